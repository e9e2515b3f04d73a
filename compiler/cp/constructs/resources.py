"""Who holds which resource when."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations, pairwise, product
from typing import NamedTuple

from schedlang.compiler.cp.constructs.claims import Claim, Hold
from schedlang.compiler.cp.constructs.groups import Groups
from schedlang.compiler.cp.constructs.sequences import Sequences
from schedlang.compiler.cp.constructs.steps import Activities, Option
from schedlang.compiler.cp.query import TooLarge, fitting
from schedlang.compiler.problem import Use

MOST_PAIRS = 400_000
# Up to this many uses of a machine, a Boolean for each pair pays even where a global constraint would do.
FEW_USES = 60


class Pair(NamedTuple):
    """Two holds on a resource of capacity 1, with the least gap for each order."""

    first: int
    second: int
    gap: int
    reverse_gap: int


class Resources:
    def __init__(self, activities: Activities, sequences: Sequences, groups: Groups, claims: Iterable[Claim]) -> None:
        self.activities = activities
        self.sequences = sequences
        self.problem = problem = activities.problem
        self.holds: list[Hold] = []
        self.holds_of: list[list[Hold]] = [[] for _ in problem.resources]
        for option in activities.options:
            for at, use in enumerate(option.mode.uses):
                if at or option.mode.on is None:
                    self._add(option, use)
                elif sequences.loads.may_lead(use.resource, option.step):
                    seat = sequences.loads.leaders.get((use.resource, option.step), 0)
                    self._add(option, use, problem.steps[option.step].blocking, seat=seat)
            for pick in groups.picks_of_option.get(option.number, ()):
                self._add(option, problem.use_of(pick.member, pick.crew), pick=pick.number)
        self.claims: list[Claim] = []
        self.claims_of: list[list[Claim]] = [[] for _ in problem.resources]
        # The conditions of the claims that ask for more than there is.
        self.excessive: list[str] = []
        for claim in claims:
            if claim.amount > problem.resources[claim.resource].capacity:
                self.excessive.append(claim.condition)
            else:
                self.claims.append(claim._replace(number=len(self.holds) + len(self.claims) + 1))
                self.claims_of[claim.resource].append(self.claims[-1])
        self.exclusive: list[int] = []
        self.shared: list[int] = []
        for number, resource in enumerate(problem.resources):
            amounts = sorted(hold.amount for hold in self.everyone(number))
            if sum(amounts) > resource.capacity:
                fitting(sum(amounts), f"the demand for {resource.name}")
                (self.exclusive if sum(amounts[:2]) > resource.capacity else self.shared).append(number)

    def _add(self, option: Option, use: Use, blocks: bool = False, pick: int = 0, seat: int = 0) -> None:
        if option.mode.duration or blocks:
            varies = self.problem.steps[option.step].pausable or (option.mode.stretch != 0 and use.until is None)
            settled = self.activities.is_forced(option) and not (blocks or varies or pick or seat)
            self.holds.append(Hold(len(self.holds) + 1, option, use, blocks, settled, pick, seat))
            self.holds_of[use.resource].append(self.holds[-1])
            fitting(self.activities.horizon + (use.until or 0), "a time")

    def keepers(self, number: int) -> list[Hold | Claim]:
        """All that holds some of the resource."""
        return [*self.holds_of[number], *(claim for claim in self.claims_of[number] if claim.kind != "reduction")]

    def everyone(self, number: int) -> list[Hold | Claim]:
        """All that counts against its capacity, in the order that settles ties between fuzzy times."""
        return [*(claim for claim in self.claims_of[number] if claim.kind == "reduction"), *self.keepers(number)]

    @cached_property
    def pairs(self) -> list[Pair]:
        pairs: list[Pair] = []
        for pair in (pair for number in self.exclusive for pair in self._all_pairs_on(number)):
            pairs.append(pair)
            if len(pairs) > MOST_PAIRS:
                raise TooLarge(f"its machines have more than {MOST_PAIRS:,} pairs of steps to put in order")
        return pairs

    def _all_pairs_on(self, number: int) -> Iterator[Pair]:
        least = self.sequences.least_gap
        for first, second in self._pairs_on(number):
            if first.step != second.step or (first.option == second.option and not (first.pick or second.pick)):
                steps = first.step, second.step
                yield Pair(first.number, second.number, least(number, *steps), least(number, *steps[::-1]))
        everyone = self.everyone(number) if self.claims_of[number] else []
        if self.problem.fuzziness or (self.is_paired(number) and len(everyone) <= FEW_USES):
            for one, other in combinations(everyone, 2):
                if isinstance(one, Claim) or isinstance(other, Claim):
                    yield Pair(one.number, other.number, 0, 0)

    def is_paired(self, number: int) -> bool:
        """Setups need a Boolean for each pair. Holds that vary gain from one, and so does a solver that does not learn.

        For holds that are only optional, the pairs take longer to flatten than they save.
        """
        holds, query, steps = self.holds_of[number], self.activities.query, self.problem.steps
        varying = (h.blocks or h.stretches or h.seat or steps[h.step].pausable for h in holds)
        useful = not query.learning_solver or any(varying)
        # The members of a group would each repeat the same pairs.
        useful &= not (query.learning_solver and any(hold.pick for hold in self.keepers(number)))
        few = sum(hold.step not in self.activities.kept for hold in holds) <= FEW_USES
        return number in self.sequences.least_gaps or (
            useful and few and not query.labelling and not query.every_schedule
        )

    @cached_property
    def cumulated(self) -> set[int]:
        """Those that get a cumulative constraint: the shared ones, and machines that a disjunctive does not cover."""
        learns = self.activities.query.learning_solver
        unsettled = (number for number in self.exclusive if not all(hold.settled for hold in self.holds_of[number]))
        claimed = (number for number in self.exclusive if self.claims_of[number])
        return {*self.shared, *claimed, *(number for number in unsettled if learns or not self.is_paired(number))}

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
            not (first.blocks or first.stretches or self.problem.steps[first.step].pausable)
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
