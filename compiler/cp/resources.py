"""Who holds which resource when, and what that costs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, pairwise, product
from typing import NamedTuple

from schedlang.compiler.cp.activities import Activities, Option
from schedlang.compiler.cp.query import TooLarge, fitting
from schedlang.compiler.cp.sequences import Sequences
from schedlang.compiler.problem import Use
from schedlang.compiler.units import bound_shares, rate_unit
from schedlang.compiler.windows import gaps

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


class Price(NamedTuple):
    """What a hold pays on top of the usual rate for each time unit within a window."""

    hold: Hold
    opens: int
    closes: int
    extra: int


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

    @cached_property
    def closures(self) -> list[tuple[int, int, int]]:
        """Each hold with each unavailable window that it could run into."""
        activities = self.activities
        return [
            (hold.number, window[0], activities.clipped(window[1], hold.use.until or 0))
            for resource, holds in zip(self.problem.resources, self.holds_of)
            for hold in (holds if resource.unavailable else ())
            if hold.length and not self.problem.steps[hold.step].pausable
            for window in resource.unavailable
            if activities.may_touch(hold.step, window, hold.use.begin + hold.length)
        ]

    @cached_property
    def mode_costs(self) -> list[int]:
        """At the usual rates."""
        unit, shares = rate_unit(self.problem), bound_shares(self.problem)
        costs = [0] * len(self.activities.options)
        for hold in self.holds:
            resource, use = self.problem.resources[hold.use.resource], hold.use
            ends = hold.option.mode.lengths if use.until is None else [use.until] * len(shares)
            time = sum(share * (end - use.begin) for share, end in zip(shares, ends))
            costs[hold.option.number - 1] += int(resource.rate * resource.unit / unit) * use.amount * time
        return costs

    @cached_property
    def prices(self) -> list[Price]:
        unit, prices = rate_unit(self.problem), []
        for hold in self.holds:
            resource, pausable = self.problem.resources[hold.use.resource], self.problem.steps[hold.step].pausable
            for window, rate in resource.special_rates if hold.length else ():
                extra = int((rate - resource.rate) * resource.unit / unit) * hold.use.amount
                pieces: Sequence[tuple[int, int]] = [window]
                if pausable:
                    pieces = gaps(self.activities.breaks(hold.option.mode), *window)
                longest = None if pausable else hold.use.begin + hold.length
                for opens, closes in pieces:
                    if extra and self.activities.may_touch(hold.step, (opens, closes), longest):
                        prices.append(Price(hold, opens, min(closes, self.activities.horizon + (longest or 0)), extra))
        return prices
