"""`busy`, `idle` and `peak` of the resources that a goal or a rule asks about."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from schedlang.compiler.cp.breaks import ALWAYS, Break, Spell, all_of, breaks_among
from schedlang.compiler.cp.constructs.calendars import Calendars
from schedlang.compiler.cp.constructs.changeovers import Changeovers
from schedlang.compiler.cp.constructs.claims import Hold
from schedlang.compiler.cp.constructs.resources import MOST_PAIRS
from schedlang.compiler.cp.query import TooLarge, fitting
from schedlang.compiler.problem.formulas import Term, Usage
from schedlang.compiler.problem.windows import within


class Usages:
    def __init__(self, calendars: Calendars, changeovers: Changeovers, asked: Collection[Term]) -> None:
        self.calendars = calendars
        self.changeovers = changeovers
        self.resources = calendars.resources
        self.activities = calendars.activities
        self.problem = calendars.problem
        terms = {(term.name, term.resource) for term in asked if isinstance(term, Usage) and not term.windows}
        # The parts of `busy` that lie in windows, each with its number.
        self.parts = {
            t: at for at, t in enumerate(dict.fromkeys(t for t in asked if isinstance(t, Usage) and t.windows), 1)
        }
        self.idle = sorted(at for name, at in terms if name == "idle")
        self.peak = sorted(at for name, at in terms if name == "peak")
        self.busy = sorted({at for name, at in terms if name == "busy"}.union(filter(self.is_serial, self.idle)))

    def __bool__(self) -> bool:
        return bool(self.busy or self.idle or self.peak or self.parts)

    def name_of(self, term: Usage) -> str:
        return f"busy_part_{self.parts[term]}" if term.windows else f"{term.name}_{term.resource + 1}"

    def largest(self, name: str, resource: int) -> int:
        if name == "peak":
            demand = sum(hold.amount for hold in self.resources.keepers(resource))
            return fitting(min(demand, self.problem.resources[resource].capacity), "a `peak`")
        if self.problem.fuzziness:
            return fitting(sum(self.calendars.time_at_work(hold)[1] for hold in self.work_on(resource)), "`busy`")
        return self.activities.last_moment

    def work_on(self, resource: int) -> list[Hold]:
        return [hold for hold in self.resources.holds_of[resource] if hold.length]

    def is_serial(self, resource: int) -> bool:
        """Whether it serves one at a time, so that times add up."""
        amounts = sorted(hold.amount for hold in self.resources.keepers(resource))
        capacity = self.problem.resources[resource].capacity
        return self.problem.fuzziness is not None or len(amounts) < 2 or sum(amounts[:2]) > capacity

    def keepers(self, resource: int) -> list[int]:
        numbers = [hold.number for hold in self.resources.keepers(resource)]
        _limit_pairs(len(numbers) ** 2)
        return numbers

    def closed(self, resource: int) -> list[Break]:
        return breaks_among(self.problem, [(resource, ALWAYS)], 0, self.activities.last_moment)

    def duty_spells(self, resource: int) -> list[Spell]:
        return [stint.spell for stint in self.calendars.duties.work_of.get(resource, ())]

    def work_spells(self, resource: int) -> list[Spell]:
        spells = (spell for hold in self.work_on(resource) for spell in self.calendars.spells_of(hold))
        crisp = (own._replace(begin=own.begin.replace("@", ""), finish=own.finish.replace("@", "")) for own in spells)
        return [*crisp, *self.duty_spells(resource)]

    def windows_of(self, term: Usage) -> list[tuple[int, int]]:
        windows = within(term.windows, 0, self.activities.last_moment)
        _limit_pairs(len(windows) * len(self.work_spells(term.resource)))
        return windows

    def periods_within(self, term: Usage) -> Iterator[tuple[int, int, list[Spell]]]:
        for since, until, working in self.periods(self.work_spells(term.resource)):
            yield from ((opens, closes, working) for opens, closes in within(term.windows, since, until))

    def setup_spells(self, resource: int) -> Iterator[Spell]:
        """The setups on it or with it, and its drives, as far as they lie in its available time."""
        for setup in self.changeovers.setups:
            for condition in (condition for needed, condition in setup.needs if needed == resource):
                begin, finish = f"setup_begin[{setup.number}]", f"start[{setup.visit.activity + 1}]"
                yield Spell(begin, finish, condition, setup.breaks if setup.pauses else ())
        for chain in self.changeovers.sequences.chains if not self.problem.resources[resource].attended else ():
            if chain.kind in ("machine", "executor") and chain.owner == resource and chain.longest_gap:
                closed = self.closed(resource)
                for visit in chain.visits:
                    start = f"start[{visit.activity + 1}]"
                    yield Spell(f"{start} - gap_before[{visit.number}]", start, ALWAYS, closed)

    def periods(self, spells: Sequence[Spell]) -> Iterator[tuple[int, int, list[Spell]]]:
        """Stretches of time in which no break begins or ends, each with the spells that can work in it."""
        edges = {edge for spell in spells for own in spell.breaks for edge in own[:2]}
        _limit_pairs(len(spells) ** 2 * (len(edges) + 1))
        for since, until in pairwise(sorted({0, self.activities.last_moment, *edges})):
            working = []
            for spell in spells:
                at = bisect_right(spell.breaks, since, key=lambda own: own.opens)
                if at == len(spell.breaks) or spell.breaks[at].closes > since:
                    working.append(spell)
                elif (applies := spell.breaks[at].applies) != ALWAYS:
                    working.append(spell._replace(condition=all_of([spell.condition, f"not ({applies})"])))
            if working:
                yield since, until, working


def _limit_pairs(count: int) -> None:
    if count > MOST_PAIRS:
        raise TooLarge(f"its `busy`, `idle` or `peak` has to compare more than {MOST_PAIRS:,} pairs of uses")
