"""The names that the package exports."""

from .api.capable_to_promise import Promise as Promise
from .api.explanation import Explanation as Explanation, explain as explain
from .api.loader import (
    load as load,
    load_result as load_result,
    loads as loads,
    to_minizinc as to_minizinc,
    to_text as to_text,
)
from .api.planner import diff as diff, promise as promise
from .api.solver import (
    replan as replan,
    simulate as simulate,
    solve as solve,
    solve_async as solve_async,
    verify as verify,
)
from .building import Builder as Builder
from .compiler.problem import Problem as Problem
from .grammar.diagnostics import Diagnostic as Diagnostic, ModelError as ModelError
from .importers import import_model as import_model
from .reports import save as save
from .runtime.analyses.differences import Difference as Difference, Move as Move
from .runtime.checker import Violation as Violation
from .runtime.errors import EngineError as EngineError, UsageError as UsageError
from .runtime.progress import Cancellation as Cancellation, Progress as Progress
from .runtime.result import (
    Hold as Hold,
    Load as Load,
    Objective as Objective,
    Operation as Operation,
    Result as Result,
    Solution as Solution,
    Tour as Tour,
    Transport as Transport,
)

__version__: str
