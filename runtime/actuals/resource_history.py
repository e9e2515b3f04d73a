"""What facts have held of each resource, and in which order they have passed the machines."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from schedlang.compiler.problem import Resource, Table, Window
from schedlang.compiler.problem.formulas import Event
from schedlang.compiler.problem.windows import before_work, closed_for, gaps
from schedlang.runtime.actuals.facts import Fact
from schedlang.runtime.actuals.remaining_problem import Remainder


class Trace(NamedTuple):
    """So much is held from `begin` until `ends` because of a fact. Only in the stretches of `work` does it count as busy."""

    begin: int
    ends: tuple[int, ...]
    amount: int
    step: int
    work: Sequence[Window] = ()

    @property
    def end(self) -> int:
        return self.ends[-1]


class Traces:
    def __init__(self, rest: Remainder) -> None:
        self.rest, self.model = rest, rest.model
        self.held: list[list[Trace]] = [[] for _ in self.model.resources]
        # The setups and drives that have led to facts, by each resource that they kept from being idle.
        self.overhead: list[list[Window]] = [[] for _ in self.model.resources]
        # By resource, the beginning, the amount and the last step of each hold that exists only if that step is done.
        self.unsure: dict[int, list[tuple[int, int, int]]] = {}
        # When each blocking fact let go of its machine, and by machine the facts that still keep it.
        self.leaves: dict[int, int] = {}
        self.blocking: dict[int, list[Fact]] = {}
        # The facts on each machine on which order matters. A load stands there as its longest step.
        self.sequences: dict[int, list[Fact]] = {machine: [] for machine in self.model.sequenced}
        for fact in sorted(rest.facts.values(), key=lambda fact: (fact.start, fact.end)):
            self.sequences.get(-1 if fact.mode.on is None else fact.mode.on, []).append(fact)
        for number, facts in self.sequences.items():
            if self.model.resources[number].loads:
                facts[:] = [min(load, key=self._leads) for _, load in groupby(facts, lambda fact: fact.start)]
            self._add_overhead(number, facts)
        leaders = {fact.step for facts in self.sequences.values() for fact in facts}
        for fact in rest.facts.values():
            self._add_uses(fact, fact.mode.on in self.sequences and fact.step not in leaders)
        self._add_blocking()
        self._add_holds()

    def _leads(self, fact: Fact) -> tuple[int, bool, int]:
        return -fact.end, self.model.steps[fact.step].pausable, fact.step

    def _add(self, resource: int, begin: int, end: int, amount: int, step: int) -> None:
        self.held[resource] += [Trace(begin, (end,) * self.rest.width, amount, step)] * (begin < end and amount > 0)

    def _add_uses(self, fact: Fact, rides_along: bool) -> None:
        for use, begin, ends in fact.spans():
            resource, work = self.model.resources[use.resource], fact.work if fact.work[1:] else [(begin, ends[-1])]
            if resource.loads and work[1:]:
                work = gaps(resource.unavailable, begin, ends[-1])
            if not (rides_along and use.resource == fact.mode.on):
                self.held[use.resource].append(Trace(begin, ends, use.amount, fact.step, work))

    def _add_overhead(self, number: int, facts: list[Fact]) -> None:
        machine = self.model.resources[number]
        steps = [self.model.steps[fact.step] for fact in facts]
        if machine.travel:
            lengths = _cells(machine.travel, [machine.base, *(step.place for step in steps)])
        else:
            lengths = _cells(machine.setup, [machine.first_family, *(step.family for step in steps)])
        closed = _closed_for_setups(self.rest, number, machine)
        for fact, step, length in zip(facts, steps, lengths):
            breaks = closed if step.pausable else ()
            begin = before_work(breaks, fact.start, length)
            for use in machine.setup_uses:
                self._add(use.resource, begin, fact.start, use.amount, fact.step)
            for resource in (number, *(use.resource for use in machine.setup_uses)):
                self.overhead[resource] += gaps(breaks, begin, fact.start)

    def _add_blocking(self) -> None:
        rest, model = self.rest, self.model
        for job, begun in rest.begun.items():
            if not any(model.steps[fact.step].blocking for fact in begun.facts):
                continue
            rides = (model.transport(at) for at in model.jobs[job].activities if not model.is_step(at))
            pins = {ride.feeds: ride.pinned for ride in rides if ride.pinned is not None}
            for fact, following in zip(begun.in_order, [*begun.in_order[1:], None]):
                if not model.steps[fact.step].blocking or (on := fact.mode.on) is None:
                    continue
                if following:
                    self.leaves[fact.step] = max(fact.end, pins.get(following.step, following.start))
                    self._add(on, fact.end, self.leaves[fact.step], fact.mode.uses[0].amount, fact.step)
                elif fact.step not in rest.waivers.cleared and not rest.is_over(job):
                    self.blocking.setdefault(on, []).append(fact)

    def _add_holds(self) -> None:
        """As far as they lie before `now`."""
        rest = self.rest
        for holding in self.model.holdings:
            first, last = holding.begin.work.number, holding.end.work.number
            if holding.resource is None or first not in rest.facts:
                continue
            begin = self.time_of(holding.begin)
            if last in rest.facts:
                self._add(holding.resource, begin, min(rest.now, self.time_of(holding.end)), holding.amount, first)
            elif rest.is_open(last) and rest.is_sure(last):
                self._add(holding.resource, begin, rest.now, holding.amount, first)
            elif begin < rest.now:
                self.unsure.setdefault(holding.resource, []).append((begin, holding.amount, last))

    def time_of(self, event: Event) -> int:
        fact = self.rest.facts[event.work.number]
        return fact.end if event.at_end else fact.start


def _cells(table: Table | None, labels: list[str | None]) -> list[int]:
    known = [label if table and label in table.index else None for label in labels]
    return [max(0, table.between(*pair)) if table else 0 for pair in pairwise(known)]


def _closed_for_setups(rest: Remainder, number: int, machine: Resource) -> tuple[Window, ...]:
    return closed_for(rest.model, (number, *(use.resource for use in machine.setup_uses))) if machine.attended else ()
