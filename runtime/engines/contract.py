"""What the portfolio needs to know of an engine."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from schedlang.grammar.diagnostics import listed
from schedlang.runtime.engines.features import Feature
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.schedule import Schedule

SLICE_SECONDS = 0.03
# A search does a slice of work between yields, and ends if it has nothing more to try.
Search = Iterator[None]


@dataclass(frozen=True)
class Engine:
    """`module` has `search(incumbent, worker)`, and is imported only when needed. `kernels` names its Numba package.

    `measures` are those that it can minimize, alone or, if it `combines` them, in sums and under caps.
    """

    name: str
    module: str
    serves: frozenset[Feature]
    measures: frozenset[str] | None = None
    combines: bool = False
    kernels: str | None = None
    needs: Feature | None = None
    parallel: bool = True
    whole_goal: bool = False
    settings: tuple[str, ...] = ()
    objects: Callable[[Incumbent], str | None] = lambda incumbent: None

    def lacks(self, incumbent: Incumbent) -> str | None:
        """What keeps the engine from this search, if anything."""
        features = incumbent.run.features
        if self.needs and self.needs not in features:
            return f"models without {self.needs.value}"
        if missing := sorted(feature.value for feature in features - self.serves):
            return listed(missing, "and")
        return self.lacks_goal(incumbent) or self.objects(incumbent)

    def lacks_goal(self, incumbent: Incumbent) -> str | None:
        if self.measures is not None:
            if unknown := sorted(incumbent.measures - self.measures):
                return f"the measure {listed([f'`{name}`' for name in unknown], 'and')}"
            costs = [incumbent.cost, *(cost for cost, _ in incumbent.caps)]
            if any(factor < 0 for cost in costs if cost for factor in cost.weights.values()):
                return "maximizing"
            if not self.combines and (incumbent.caps or len(incumbent.measures) > 1):
                return "goals with several measures"
        return None

    def search(self, incumbent: Incumbent, worker: int) -> Search:
        search: Search = importlib.import_module(self.module).search(incumbent, worker)
        return search


class Pacer:
    """Sizes a heuristic's slices, counts them against the iteration limit, and spaces out its offers."""

    def __init__(self, incumbent: Incumbent, engine: str, first_slice: int = 20) -> None:
        self.incumbent = incumbent
        self.engine = engine
        self.limit = incumbent.run.options.iterations
        self.spent = 0
        self._size = first_slice
        self._began = self._next_offer = 0.0
        self._offered: float | None = None

    @property
    def exhausted(self) -> bool:
        return self.incumbent.done or (self.limit is not None and self.spent >= self.limit)

    @property
    def progress(self) -> float:
        return self.spent / self.limit if self.limit else self.incumbent.progress

    @property
    def least_makespan(self) -> int:
        """For a search of the makespan: the whole value at which it can stop, or -1."""
        incumbent = self.incumbent
        return (
            min(incumbent.whole.at_least(incumbent.bound), 2**60)
            if incumbent.cost and incumbent.bound is not None
            else -1
        )

    def forget_pace(self) -> None:
        """Before iterations of another kind, which may take much longer."""
        self._size = 1

    def forget_offers(self) -> None:
        """Before scores of another kind."""
        self._offered = None

    def start_slice(self) -> int:
        """How many iterations to do now. Under an iteration limit the clock has no say, so that runs repeat."""
        self._began = time.monotonic()
        return self._size if self.limit is None else min(self.limit - self.spent, max(1, min(self.limit // 200, 200)))

    def end_slice(self, iterations: int, whole: bool = True) -> None:
        """A slice that was cut short says nothing about the pace."""
        self.spent += iterations
        self.incumbent.run.count(self.engine, iterations=iterations)
        pace = max(1, iterations) / max(1e-6, time.monotonic() - self._began)
        if whole or iterations >= self._size:
            self._size = max(1, min(4 * self._size, int(pace * SLICE_SECONDS)))

    def offer(
        self, score: float, schedule: Callable[[], Schedule], urgent: bool = False, may_fail: bool = False
    ) -> None:
        """Offers a schedule if its score is this worker's best, but keeps checking to a small share of the time."""
        if self._offered is not None and score >= self._offered:
            return
        if urgent or self.limit or self.exhausted or time.monotonic() >= self._next_offer:
            began = time.monotonic()
            offered, incumbent = schedule(), self.incumbent
            if not incumbent.offer(offered, self.engine, may_fail) and incumbent.problem.fuzziness:
                from schedlang.runtime.results.fuzzy_starts import narrowed

                # With its late tails cut, it may yet meet the horizon.
                if narrow := narrowed(incumbent.problem, offered, lambda: incumbent.run.remaining < -0.3):
                    incumbent.offer(narrow, self.engine, may_fail=True)
            self._offered, self._next_offer = score, time.monotonic() + 30 * (time.monotonic() - began)
