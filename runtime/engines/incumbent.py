"""The best schedule and the best bound of one search. Engines post theirs here, and nothing gets past the checker."""

from __future__ import annotations

import time
from collections.abc import Sequence
from fractions import Fraction

from schedlang.compiler.cp.query import Cap
from schedlang.compiler.problem.formulas import Criterion, Sum
from schedlang.compiler.problem.units import WholeCost
from schedlang.runtime.checker import check
from schedlang.runtime.current_state import as_written
from schedlang.runtime.engines.run import Candidate, Run
from schedlang.runtime.progress import Progress
from schedlang.runtime.schedule import Schedule

# Stands for the bound of a search that has been proved to have no schedule.
NOTHING = Fraction(10**60)
SECONDS_TO_WRITE_A_STEP, SECONDS_TO_HOLD_A_STEP_BACK = 3e-5, 1.5e-4


class WrongSchedule(Exception):
    pass


class Incumbent:
    # A step that leaves its planned machine counts as moved by so many grid steps more.
    toll = 0

    def __init__(self, run: Run, criterion: Criterion | None, caps: Sequence[Cap] = (), share: float = 1.0) -> None:
        self.run = run
        self.problem = run.problem
        self.criterion = criterion
        self.cost = criterion.cost if criterion else None
        self.whole = WholeCost(run.problem, self.cost or Sum())
        self.caps = tuple(caps)
        self.opened = run.elapsed
        self.closes = self.opened + share * max(0.0, run.remaining)
        self.improved = self.opened
        self.best: Candidate | None = None
        self.value: Fraction | None = None
        # A good schedule that may break some rules, for a search to mend.
        self.draft: Schedule | None = None
        self.check_seconds = 0.0
        self.abandoned = False
        self._proofs: dict[str, Fraction] = {} if criterion else {"": Fraction(0)}
        self.bound = self._proofs.get("")
        for candidate in list(run.archive):
            self._consider(candidate)

    @property
    def measures(self) -> set[str]:
        return {name for cost in (self.cost or Sum(), *(cost for cost, _ in self.caps)) for name in cost.weights}

    @property
    def settled(self) -> bool:
        """Whether the best schedule, or that there is none, has been proved."""
        return self.bound is not None and self.bound >= (NOTHING if self.value is None else self.value)

    @property
    def done(self) -> bool:
        if self.abandoned or self.settled or self.run.cancellation.cancelled:
            return True
        if self.best is not None and self.run.options.first:
            return True
        # The last schedule has to be checked, narrowed if it is fuzzy, and written out within the limit too.
        finishing = self.check_seconds * (8 if self.problem.fuzziness else 2)
        each = SECONDS_TO_WRITE_A_STEP + SECONDS_TO_HOLD_A_STEP_BACK * (self.problem.just_in_time is not None)
        writing = self.problem.activity_count * each * (self.best is not None)
        return self.run.elapsed + finishing >= min(self.closes, self.run.options.time_limit - writing)

    @property
    def is_overdue(self) -> bool:
        """Whether work that is under way should be dropped. A first schedule is worth a moment more."""
        return self.done and (self.best is not None or self.abandoned or self.run.is_overdue)

    @property
    def progress(self) -> float:
        """The share of this search's time that has gone."""
        return min(1.0, (self.run.elapsed - self.opened) / max(1e-9, self.closes - self.opened))

    @property
    def contradicted(self) -> bool:
        """Whether a schedule that was found later disproves this search's bound."""
        bound = self.bound
        return bound is not None and any(c.meets(self.caps) and c.cost(self.cost) < bound for c in self.run.archive)

    @property
    def prover(self) -> str:
        return max(self._proofs, key=self._proofs.__getitem__)

    def offer(self, schedule: Schedule, engine: str, may_fail: bool = False) -> Candidate | None:
        """Raises WrongSchedule for one that breaks a rule, unless the engine knows that it `may_fail`."""
        began = time.monotonic()
        verdict = check(self.problem, schedule)
        if violations := verdict.violations or as_written(verdict).violations:
            if may_fail:
                return None
            raise WrongSchedule(f"the checker turned down its schedule: {violations[0]}")
        costs = tuple(verdict.measures.total(criterion.cost) for criterion in self.problem.goal.criteria)
        candidate = Candidate(schedule, verdict, engine, costs)
        self.check_seconds = time.monotonic() - began
        self.post(candidate)
        return candidate

    def post(self, candidate: Candidate) -> None:
        with self.run.lock:
            if self._consider(candidate):
                self._report()
            self.run.keep(candidate)

    def value_of(self, candidate: Candidate) -> Fraction:
        return candidate.cost(self.cost)

    def _consider(self, candidate: Candidate) -> bool:
        value = self.value_of(candidate)
        if not candidate.meets(self.caps) or (self.value is not None and value >= self.value):
            return False
        self._drop_proofs_above(value)
        self.best, self.value, self.improved = candidate, value, self.run.elapsed
        return True

    def prove(self, bound: Fraction, engine: str) -> None:
        """No schedule costs less than `bound`."""
        with self.run.lock:
            if engine not in self.run.failures and (self.bound is None or bound > self.bound):
                self._proofs[engine] = bound if bound == NOTHING else self.whole.value(self.whole.at_least(bound))
                self._drop_proofs_above(NOTHING if self.value is None else self.value)
                self._report()

    def _drop_proofs_above(self, value: Fraction) -> None:
        for engine in [engine for engine, bound in self._proofs.items() if bound > value]:
            del self._proofs[engine]
            self.run.fail(engine, "a checked schedule contradicts its proof")
        self.bound = max(self._proofs.values(), default=None)

    def _report(self) -> None:
        if self.criterion and self.bound != NOTHING:
            sign = -1 if self.criterion.maximized else 1
            value, bound = (None if number is None else float(sign * number) for number in (self.value, self.bound))
            engine = self.best.engine if self.best else ""
            self.run.history.append(Progress(round(self.run.elapsed, 3), self.criterion.name, value, bound, engine))
            self.run.on_progress(self.run.history[-1])
