"""A quick repair of an earlier plan, by which a question about it is settled before the real search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.memo import memo_of
from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.formulas import Criterion, Goal, Sum
from schedlang.runtime.checker import check
from schedlang.runtime.current_state import as_written, from_now, present_of, to_engines
from schedlang.runtime.engines.minizinc.session import Sessions
from schedlang.runtime.engines.run import Run
from schedlang.runtime.options import Options
from schedlang.runtime.portfolio import portfolio
from schedlang.runtime.portfolio.cp_policy import cp_size
from schedlang.runtime.portfolio.plan_stability import STABILITY, StableIncumbent, can_repair, mend
from schedlang.runtime.progress import Cancellation
from schedlang.runtime.schedule import Schedule

# A schedule is looked for this long. Once there is one, a small model has the first of the other times to prove the
# least harm, and a large one the second to lessen it.
MOST_SECONDS, PROVING_SECONDS, LESSENING_SECONDS = 8.0, 3.0, 0.4
SMALL = 100
# Beside the harm, moving steps has only so much of a price.
PRICE = Fraction(1, 1000)
_WITNESS = "witness"


def allows(problem: Problem, schedule: Schedule) -> bool:
    present = present_of(problem)
    return not check(problem, present.with_facts(schedule) if present else schedule).violations


def with_witness(problem: Problem, schedule: Schedule) -> Problem:
    """Keeps a valid schedule with the problem, so that no search ends without one."""
    memo_of(problem)[_WITNESS] = schedule
    return problem


def witness_of(problem: Problem) -> Schedule | None:
    return memo_of(problem).get(_WITNESS)


def repaired(
    problem: Problem, plan: Schedule, harm: Sum, least: Callable[[Problem], Fraction], seconds: float = MOST_SECONDS
) -> Schedule | None:
    """The plan if it is still valid, or else a schedule of little `harm`.

    `least` gives a bound on that, for the problem from `now` on.
    """
    problem = replace(problem, goal=Goal((Criterion("harm", harm), STABILITY)))
    if allows(problem, plan):
        return plan
    run = Run(from_now(problem), Options(seconds), Cancellation(), Sessions(), 0.0)
    run.hint = to_engines(problem, plan)
    with run.cleanup:
        run.cleanup.callback(run.sessions.close)
        is_small = cp_size(run.problem) <= SMALL or not can_repair(run)
        incumbent = _FirstIncumbent(run, least(run.problem), is_small)
        if is_small:
            portfolio.search(incumbent)
        else:
            mend(incumbent)
    return as_written(incumbent.best.verdict).layout.schedule if incumbent.best else None


class _FirstIncumbent(StableIncumbent):
    """It ends at the least harm that there can be, or soon after its first schedule."""

    is_hasty = True

    def __init__(self, run: Run, least: Fraction, is_small: bool) -> None:
        super().__init__(run, run.problem.goal.criteria[0], Fraction(0) if is_small else PRICE)
        self.least, self.patience = least, PROVING_SECONDS if is_small else LESSENING_SECONDS
        self.found_at: float | None = None

    @property
    def done(self) -> bool:
        if self.best is None:
            return super().done
        self.found_at = self.found_at or self.run.elapsed
        return super().done or self.best.costs[0] <= self.least or self.run.elapsed > self.found_at + self.patience
