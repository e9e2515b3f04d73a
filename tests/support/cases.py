"""The cases of a construct: each a model and its best value, small enough to check by eye."""

from unittest.mock import patch

import pytest

import schedlang
from schedlang.runtime.portfolio import compaction
from support.agreement import solvers_for

AB = "machine a, b\n"
WASH = "table wash { w k; w 0 2; k 5 0 }\n"
NEAR = "machine a, b, c; place dock; table near = straight(dock, a, b, c)\n"


def each_of(cases):
    return pytest.mark.parametrize(("text", "best"), cases.values(), ids=list(cases))


def _value(result, best):
    return tuple(own.value for own in result.objectives) if isinstance(best, tuple) else result.objective


# Tidying the waits is a further run of the solver, and the random models cover it.
@patch.object(compaction, "TIDYING_SIZE", 0)
def assert_best(text, best):
    """CP proves it, the general search finds it, and the model survives printing. None stands for infeasible.

    A ranked goal may have a tuple, with a value for each criterion.
    """
    problem = schedlang.loads(text)
    for solver in solvers_for(text):
        result = schedlang.solve(problem, 60, engine="cp", solver=solver)
        assert (result.status, _value(result, best)) == ("infeasible" if best is None else "optimal", best), solver
    try:
        found = _value(schedlang.solve(problem, 60, engine="general", iterations=2000, workers=1), best)
    except schedlang.UsageError as refusal:
        assert "does not support" in str(refusal)
    else:
        assert found == best or problem.fuzziness
    assert schedlang.loads(schedlang.to_text(problem)) == problem
