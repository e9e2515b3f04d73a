"""What all engines share during one call of `solve`: the clock, the schedules found, and what there is to tell."""

from __future__ import annotations

import copy
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import le
from typing import Any, TypeVar

from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.formulas import Sum
from schedlang.compiler.structure.network import Network
from schedlang.runtime.checker import Verdict
from schedlang.runtime.engines.features import Feature, features_of
from schedlang.runtime.engines.minizinc.session import Sessions
from schedlang.runtime.options import Options
from schedlang.runtime.progress import Cancellation, Progress
from schedlang.runtime.schedule import Schedule

Shared = TypeVar("Shared")
# A run without a schedule may go on for this long past its limit.
GRACE_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class Candidate:
    """A schedule that has passed the checker. `costs` go with the goal's criteria."""

    schedule: Schedule
    verdict: Verdict
    engine: str
    costs: tuple[Fraction, ...]

    def cost(self, cost: Sum | None) -> Fraction:
        return self.verdict.measures.total(cost) if cost else Fraction(0)

    def meets(self, caps: Sequence[tuple[Sum, Fraction]]) -> bool:
        return all(self.cost(cost) <= most for cost, most in caps)


class Clock:
    def __init__(self, began: float) -> None:
        self._began = began
        self._paused_at: float | None = None

    @property
    def elapsed(self) -> float:
        return (self._paused_at or time.monotonic()) - self._began

    def pause(self) -> None:
        self._paused_at = time.monotonic()

    def resume(self) -> None:
        if self._paused_at is not None:
            self._began, self._paused_at = self._began + time.monotonic() - self._paused_at, None


class Run:
    def __init__(
        self, problem: Problem, options: Options, cancellation: Cancellation, sessions: Sessions, spent: float
    ) -> None:
        self.problem = problem
        self.options = options
        self.cancellation = cancellation
        self.sessions = sessions
        self.network = Network(problem)
        self.lock = threading.RLock()
        self.cleanup = ExitStack()
        self.on_candidate: Callable[[Candidate], None] = lambda candidate: None
        self.on_progress: Callable[[Progress], None] = lambda progress: None
        self.on_note: Callable[[str], None] = lambda note: None
        # No schedule here is at least as good as another on every criterion.
        self.archive: list[Candidate] = []
        # A schedule to start from. It may be one that the problem no longer allows.
        self.hint: Schedule | None = None
        self.tree: str | None = None
        self.history: list[Progress] = []
        self.notes: list[str] = []
        self.failures: dict[str, str] = {}
        self.statistics: dict[str, dict[str, Any]] = {}
        self._shared: dict[object, Any] = {}
        self._sharing = threading.RLock()
        self.began = time.monotonic() - spent
        self.clock = Clock(self.began)

    def derived(self, problem: Problem) -> Run:
        """For another form of the problem. It shares the clock and what there is to tell, but no schedules."""
        if problem is self.problem:
            return self
        run = copy.copy(self)
        run.problem, run.network, run.archive, run._shared = problem, Network(problem), [], {}
        run.on_candidate, run.hint = (
            lambda candidate: None,
            self.hint if problem.activity_count == self.problem.activity_count else None,
        )
        vars(run).pop("features", None)
        return run

    @cached_property
    def features(self) -> frozenset[Feature]:
        return features_of(self.network)

    @property
    def elapsed(self) -> float:
        """The seconds that count against the limit. Waiting for kernels to compile does not."""
        return self.clock.elapsed

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancellation.cancelled else self.options.time_limit - self.elapsed

    @property
    def is_overdue(self) -> bool:
        return self.cancellation.cancelled or self.remaining < -GRACE_SECONDS

    def shared(self, key: object, make: Callable[[], Shared]) -> Shared:
        """Something that is made once for all workers and all stages."""
        with self._sharing:
            if key not in self._shared:
                self._shared[key] = make()
            made: Shared = self._shared[key]
            return made

    def note(self, text: str) -> None:
        with self.lock:
            if text not in self.notes:
                self.notes.append(text)
                self.on_note(text)

    def fail(self, engine: str, reason: str) -> None:
        if engine not in self.failures:
            self.failures[engine] = reason
            self.note(f"{engine} failed: {reason}")

    def count(self, engine: str, **counts: int) -> None:
        with self.lock:
            own = self.statistics.setdefault(engine, {})
            own.update({name: own.get(name, 0) + int(count) for name, count in counts.items()})

    def keep(self, candidate: Candidate) -> None:
        with self.lock:
            if not any(all(map(le, other.costs, candidate.costs)) for other in self.archive):
                self.archive = [other for other in self.archive if not all(map(le, candidate.costs, other.costs))]
                self.archive.append(candidate)
                self.on_candidate(candidate)
