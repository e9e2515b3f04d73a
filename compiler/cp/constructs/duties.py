"""Duties: the phases of a step's work, and a Boolean for each member who may take each turn."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise, product
from typing import NamedTuple

from schedlang.compiler.cp.breaks import ALWAYS, Break, Spell
from schedlang.compiler.cp.constructs.claims import Claim
from schedlang.compiler.cp.constructs.steps import Activities, Option
from schedlang.compiler.cp.query import TooLarge
from schedlang.compiler.problem import Window
from schedlang.compiler.problem.duties import changes_of_shift, off_duty, phases_of, understaffed
from schedlang.compiler.problem.windows import gaps, merged, within

MOST_TURNS = 40_000


class Phase(NamedTuple):
    number: int
    option: Option
    begin: int
    until: int
    duties: tuple[int, ...]
    breaks: list[Break]

    @property
    def spell(self) -> Spell:
        times = f"phase_begin[{self.number}]", f"phase_end[{self.number}]"
        return Spell(*times, f"chosen[{self.option.number}]", self.breaks)


class Slot(NamedTuple):
    """Open time of a phase in which nobody comes or leaves. `turns` has a number for each member who is at work."""

    number: int
    phase: Phase
    duty: int
    opens: int
    closes: int
    turns: dict[int, int]

    @property
    def size(self) -> int:
        return self.phase.option.mode.duties[self.duty].size


class Stint(NamedTuple):
    """The work that a resource does in a duty."""

    option: Option
    amount: int
    spell: Spell


class Duties:
    def __init__(self, activities: Activities) -> None:
        self.activities, self.problem = activities, activities.problem
        self.phases: list[Phase] = []
        self.phases_of: dict[int, list[Phase]] = {}
        self.slots: list[Slot] = []
        self.claims: list[Claim] = []
        self.work_of: dict[int, list[Stint]] = {}
        self.turn_count = 0
        # Slots whose crew stays if the one ends as the other begins, unless that is at the given change of shift.
        self.continuations: list[tuple[Slot, Slot, int | None]] = []
        # A member fills one place at a time.
        self.rivals: list[tuple[Claim, Claim]] = []
        options = activities.options if self.problem.duties else ()
        self.steps = dict.fromkeys(option.step for option in options if option.mode.duties)
        for option in (own for step in self.steps for own in activities.options_of[step]):
            self._add(option)

    def _add(self, option: Option) -> None:
        problem, mode, phases = self.problem, option.mode, self.phases_of.setdefault(option.number, [])
        reach = self.activities.earliest[option.step], self.activities.horizon + 1
        for begin, until, duties, closed in phases_of(problem, mode):
            if not problem.steps[option.step].pausable:
                closed = merged(window for at in duties for window in understaffed(problem, mode.duties[at]))
            breaks = [Break(*window, ALWAYS) for window in within(closed, *reach)]
            phases.append(Phase(len(self.phases) + 1, option, begin, until, duties, breaks))
            self.phases.append(phases[-1])
        places: list[tuple[int, Window, Claim]] = []
        for number, duty in enumerate(mode.duties):
            own = [phase for phase in phases if number in phase.duties]
            found = self._named(number, own, reach) if duty.group is None else self._relieved(number, own, reach)
            places += [(number, window, claim) for window, claim in found]
        self.claims += [claim for *_, claim in places]
        for (one, times, claim), (other, its_times, rival) in combinations(places, 2) if mode.duties[1:] else ():
            is_picked = any(mode.duties[at].group is not None for at in (one, other))
            if is_picked and one != other and claim.resource == rival.resource and within([times], *its_times):
                self.rivals.append((claim, rival))

    def _named(self, number: int, phases: list[Phase], reach: Window) -> Iterator[tuple[Window, Claim]]:
        option, first, last = phases[0].option, phases[0].spell, phases[-1].spell
        resource = option.mode.duties[number].resource or 0
        amount = self.problem.resources[resource].parts(option.mode.duties[number].amount)
        self.work_of.setdefault(resource, []).extend(Stint(option, amount, own.spell) for own in phases)
        yield reach, Claim("turn", resource, amount, first.begin, last.finish, first.condition)

    def _relieved(self, number: int, phases: list[Phase], reach: Window) -> Iterator[tuple[Window, Claim]]:
        problem, option = self.problem, phases[0].option
        duty = option.mode.duties[number]
        changes = sorted(changes_of_shift(problem, duty))
        away = {at: off_duty(problem, duty, at) for at in problem.candidates_for(duty) if not option.mode.involves(at)}
        by_phase = [list(self._slots(phase, number, reach, changes, away)) for phase in phases]
        for earlier, later in (pair for neighbours in pairwise(by_phase) for pair in product(*neighbours)):
            change = later.opens if later.opens in changes else None
            if earlier.opens < later.closes and later.opens + (change is not None) <= earlier.closes:
                self.continuations.append((earlier, later, change))
        for slot in (slot for slots in by_phase for slot in slots):
            for member, turn in slot.turns.items():
                amount = problem.resources[member].parts(duty.amount)
                spell = Spell(f"slot_begin[{slot.number}]", f"slot_end[{slot.number}]", f"on_turn[{turn}]")
                self.work_of.setdefault(member, []).append(Stint(option, amount, spell))
                yield (
                    (slot.opens, slot.closes),
                    Claim("turn", member, amount, spell.begin, spell.finish, spell.condition),
                )

    def _slots(
        self, phase: Phase, duty: int, reach: Window, changes: list[int], away: Mapping[int, Sequence[Window]]
    ) -> Iterator[Slot]:
        for opens, closes in gaps([(own.closes, own.opens) for own in phase.breaks], *reach):
            inner = changes[bisect_right(changes, opens) : bisect_left(changes, closes)]
            for window in pairwise([opens, *inner, closes]):
                members = (member for member, windows in away.items() if not within(windows, *window))
                turns = {member: turn for turn, member in enumerate(members, self.turn_count + 1)}
                self.turn_count += len(turns)
                if self.turn_count > MOST_TURNS:
                    raise TooLarge(f"its relieved crews have more than {MOST_TURNS:,} possible turns")
                self.slots.append(Slot(len(self.slots) + 1, phase, duty, *window, turns))
                yield self.slots[-1]
