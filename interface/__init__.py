"""A language for production scheduling, with its solvers included.

    problem = schedlang.load("shop.sched")
    result = schedlang.solve(problem, time_limit=10)

Names are imported when first used, which keeps `import schedlang` and `sched check` quick.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from schedlang.api.capable_to_promise import Promise
    from schedlang.api.explanation import Explanation, explain
    from schedlang.api.loader import load, load_result, loads, to_minizinc, to_text
    from schedlang.api.planner import diff, promise
    from schedlang.api.solver import replan, simulate, solve, solve_async, verify
    from schedlang.building import Builder
    from schedlang.compiler.problem import Problem
    from schedlang.grammar.diagnostics import Diagnostic, ModelError
    from schedlang.importers import import_model
    from schedlang.reports import save
    from schedlang.runtime.analyses.differences import Difference, Move
    from schedlang.runtime.checker import Violation
    from schedlang.runtime.errors import EngineError, UsageError
    from schedlang.runtime.progress import Cancellation, Progress
    from schedlang.runtime.result import Hold, Load, Objective, Operation, Result, Solution, Tour, Transport

__version__ = "0.1.0"
__all__ = [
    "Builder",
    "Cancellation",
    "Diagnostic",
    "Difference",
    "EngineError",
    "Explanation",
    "Hold",
    "Load",
    "ModelError",
    "Move",
    "Objective",
    "Operation",
    "Problem",
    "Progress",
    "Promise",
    "Result",
    "Solution",
    "Tour",
    "Transport",
    "UsageError",
    "Violation",
    "diff",
    "explain",
    "import_model",
    "load",
    "load_result",
    "loads",
    "promise",
    "replan",
    "save",
    "simulate",
    "solve",
    "solve_async",
    "to_minizinc",
    "to_text",
    "verify",
]
_HOMES = {
    "compiler.problem": ("Problem",),
    "grammar.diagnostics": ("Diagnostic", "ModelError"),
    "api.loader": ("load", "load_result", "loads", "to_minizinc", "to_text"),
    "building": ("Builder",),
    "api.explanation": ("Explanation", "explain"),
    "importers": ("import_model",),
    "api.planner": ("diff", "promise"),
    "reports": ("save",),
    "runtime.analyses.differences": ("Difference", "Move"),
    "api.capable_to_promise": ("Promise",),
    "runtime.checker": ("Violation",),
    "runtime.errors": ("EngineError", "UsageError"),
    "runtime.result": ("Hold", "Load", "Objective", "Operation", "Result", "Solution", "Tour", "Transport"),
    "runtime.progress": ("Cancellation", "Progress"),
    "api.solver": ("replan", "simulate", "solve", "solve_async", "verify"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"schedlang.{module}"), name)
        raise AttributeError(f"module 'schedlang' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
