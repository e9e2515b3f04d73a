"""Who holds which resource when."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, pairwise, product
from typing import NamedTuple

from schedlang.compiler.cp.query import TooLarge, fitting
from schedlang.compiler.cp.sequences import Sequences
from schedlang.compiler.cp.steps import Activities, Option
from schedlang.compiler.problem import Use

MOST_PAIRS = 400_000
# Up to this many uses of a machine, a Boolean for each pair pays even where a global constraint would do.
FEW_USES = 60


class Hold(NamedTuple):
    """A use in the model. `settled` holds are certain and have a known length."""

    number: int
    option: Option
    use: Use
    blocks: bool
    settled: bool

    @property
    def step(self) -> int:
        return self.option.step

    @property
    def length(self) -> int:
        return (self.option.mode.duration if self.use.until is None else self.use.until) - self.use.begin


class Pair(NamedTuple):
    """Two holds on a resource of capacity 1, with the least gap for each order."""

    first: int
    second: int
    gap: int
    reverse_gap: int


class Resources:
    def __init__(self, activities: Activities, sequences: Sequences) -> None:
        self.activities = activities
        self.sequences = sequences
        self.problem = problem = activities.problem
        self.holds: list[Hold] = []
        self.holds_of: list[list[Hold]] = [[] for _ in problem.resources]
        for option in activities.options:
            step = problem.steps[option.step]
            for at, use in enumerate(option.mode.uses):
                blocks = step.blocking and at == 0 and option.mode.on is not None
                if option.mode.duration or blocks:
                    settled = activities.is_forced(option) and not (blocks or step.pausable)
                    self.holds.append(Hold(len(self.holds) + 1, option, use, blocks, settled))
                    self.holds_of[use.resource].append(self.holds[-1])
                    fitting(activities.horizon + (use.until or 0), "a time")
        self.exclusive: list[int] = []
        self.shared: list[int] = []
        for number, holds in enumerate(self.holds_of):
            capacity, amounts = problem.resources[number].capacity, sorted(hold.use.amount for hold in holds)
            if sum(amounts) > capacity:
                fitting(sum(amounts), f"the demand for {problem.resources[number].name}")
                (self.exclusive if sum(amounts[:2]) > capacity else self.shared).append(number)

    @cached_property
    def pairs(self) -> list[Pair]:
        pairs: list[Pair] = []
        for number in self.exclusive:
            for first, second in self._pairs_on(number):
                if first.step != second.step or first.option == second.option:
                    steps = first.step, second.step
                    least = self.sequences.least_gap
                    pairs.append(Pair(first.number, second.number, least(number, *steps), least(number, *steps[::-1])))
                if len(pairs) > MOST_PAIRS:
                    raise TooLarge(f"its machines have more than {MOST_PAIRS:,} pairs of steps to put in order")
        return pairs

    def is_paired(self, number: int) -> bool:
        """Setups need a Boolean for each pair. Optional holds gain from one, and so does a solver that does not learn."""
        holds, query = self.holds_of[number], self.activities.query
        useful = not query.learning_solver or not all(hold.settled for hold in holds)
        few = sum(hold.step not in self.activities.kept for hold in holds) <= FEW_USES
        return number in self.sequences.least_gaps or (
            useful and few and not query.labelling and not query.every_schedule
        )

    @cached_property
    def cumulated(self) -> set[int]:
        """Those that get a cumulative constraint: the shared ones, and machines that a disjunctive does not cover."""
        learns = self.activities.query.learning_solver
        unsettled = (number for number in self.exclusive if not all(hold.settled for hold in self.holds_of[number]))
        return {*self.shared, *(number for number in unsettled if learns or not self.is_paired(number))}

    def _pairs_on(self, number: int) -> Iterator[tuple[Hold, Hold]]:
        holds = self.holds_of[number]
        if self.problem.fuzziness:
            yield from combinations(holds, 2)
            return
        kept = [hold for hold in holds if hold.step in self.activities.kept]
        free = [hold for hold in holds if hold.step not in self.activities.kept]
        if self.is_paired(number):
            yield from combinations(free, 2)
            yield from (pair for pair in product(kept, free) if not self._apart(*pair))
            yield from pairwise(sorted(kept, key=self._kept_order)) if number in self.sequences.least_gaps else ()

    def _kept_order(self, hold: Hold) -> tuple[int, ...]:
        frame = self.activities.query.frame
        assert frame is not None
        return frame.positions[hold.step][0] + hold.use.begin, *frame.positions[hold.step][1:]

    def _apart(self, kept: Hold, free: Hold) -> bool:
        """Whether their domains already keep the two further apart than any setup."""
        activities, resource = self.activities, self.problem.resources[kept.use.resource]
        gap = max(table.largest if table else 0 for table in (resource.setup, resource.travel))
        return any(
            not (first.blocks or self.problem.steps[first.step].pausable)
            and activities.latest[first.step] + first.use.begin + first.length + gap <= activities.earliest[second.step]
            for first, second in ((kept, free), (free, kept))
        )

    @cached_property
    def kept_order(self) -> list[tuple[int, int]]:
        """For each kept hold, the last kept one that had let go of the resource before it began."""
        frame, order = self.activities.query.frame, list[tuple[int, int]]()
        for number in (*self.exclusive, *self.shared) if frame and not self.problem.fuzziness else ():
            assert frame is not None
            kept = sorted((h for h in self.holds_of[number] if h.step in frame.spans), key=self._kept_order)
            running: list[tuple[int, int]] = []
            last = None
            for hold in kept:
                start, end = frame.spans[hold.step]
                if hold.blocks and not hold.length:
                    continue
                last = max(((until, n) for until, n in running if until <= start + hold.use.begin), default=last)
                running = [(until, n) for until, n in running if until > start + hold.use.begin]
                if last is not None and (number in self.exclusive or not self.holds[last[1] - 1].blocks):
                    order.append((last[1], hold.number))
                running.append((end if hold.use.until is None else start + hold.use.until, hold.number))
        return order
