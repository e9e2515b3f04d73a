"""`same order on`, for the jobs that facts have put in an order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

from schedlang.compiler.problem import Precedence, SameOrder
from schedlang.compiler.problem.formulas import Comparison, Condition, Event, Logic, RunsOn, Sum, Work
from schedlang.runtime.actuals.remaining_problem import Remainder
from schedlang.runtime.actuals.resource_history import Traces

# Steps that may be absent or elsewhere do not pass an order on. Once there are more, a stand-in waits for them all.
MOST_UNSURE = 6


def keep_orders(rest: Remainder, traces: Traces) -> None:
    for number, rule in enumerate(rest.model.same_orders):
        _Order(rest, traces, rule).keep(number in rest.waivers.overtaken)


class _Order:
    def __init__(self, rest: Remainder, traces: Traces, rule: SameOrder) -> None:
        self.rest, self.rule, steps = rest, rule, rest.model.steps
        # By machine, the jobs that have come to it in their order, and by job the open steps that may still.
        self.come = {
            at: list(dict.fromkeys(steps[own.step].job for own in traces.sequences[at])) for at in rule.machines
        }
        self.waiting: dict[int, dict[int, list[int]]] = {machine: {} for machine in rule.machines}
        for step in rest.open_steps:
            for on in dict.fromkeys(mode.on for mode in steps[step].modes):
                if on is not None and on in self.waiting:
                    self.waiting[on].setdefault(steps[step].job, []).append(step)
        self._linked: set[tuple[int, int, int]] = set()

    def keep(self, is_overtaken: bool) -> None:
        if is_overtaken:
            begun = sorted((own.start, own.step) for own in self.rest.facts.values() if own.mode.on in self.waiting)
            arrivals = list(dict.fromkeys(self.rest.model.steps[step].job for _, step in begun))
            for machine, waiting in self.waiting.items():
                self._chain(machine, arrivals, dict.fromkeys(waiting, ()))
            return
        kept: list[tuple[list[int], set[int]]] = []
        for source in sorted(self.come, key=lambda machine: -len(self.come[machine])):
            order, waiting = self.come[source], self.waiting[source]
            self._bar_overtaken(source)
            # In a flow shop the first machine says it all.
            if not order or any(own[: len(order)] == order and known.issuperset(waiting) for own, known in kept):
                continue
            followers = {
                job: () if any(self._is_sure(at, source) for at in own) else own for job, own in waiting.items()
            }
            kept.append((order, {*order, *(job for job, unsure in followers.items() if not unsure)}))
            for machine in self.waiting:
                self._chain(machine, order, dict.fromkeys(waiting, ()) if machine == source else followers, source)

    def _is_sure(self, step: int, machine: int) -> bool:
        return self.rest.is_sure(step) and all(mode.on == machine for mode in self.rest.steps[step].modes)

    def _elsewhere(self, step: int, machine: int) -> list[Condition]:
        is_there = step in self.rest.gates or all(mode.on == machine for mode in self.rest.steps[step].modes)
        return [] if is_there else [self._not_on(step, machine)]

    def _chain(self, machine: int, order: list[int], followers: Mapping[int, Sequence[int]], source: int = 0) -> None:
        """A follower with steps comes after the jobs in order only if one of those steps runs on the `source`."""
        waiting, before = self.waiting[machine], list[int]()
        for steps in (waiting[job] for job in order if job in waiting):
            self._link(before, steps, machine)
            before = list(steps) if any(self._is_sure(step, machine) for step in steps) else before + steps
            if len(before) > MOST_UNSURE:
                gate = self.rest.stand_in(f"the turn after {self.rest.steps[before[-1]].name}", self.rest.instant, None)
                self.rest.gates[gate] = machine, before
                self._link(before, [gate], machine)
                before = [gate]
        in_order = set(order)
        for job in (job for job in followers if before and job in waiting and job not in in_order):
            for step in followers[job]:
                self._link(before, waiting[job], machine, [self._not_on(step, source)])
            if not followers[job]:
                self._link(before, waiting[job], machine)

    def _not_on(self, step: int, machine: int) -> Condition:
        return Logic("not", (RunsOn(step, machine),))

    def _link(self, firsts: list[int], seconds: list[int], machine: int, unless: Sequence[Condition] = ()) -> None:
        for first, second in product(firsts, seconds):
            if (first, second, machine) in self._linked:
                continue
            end, start = Event(Work(first), True), Event(Work(second), False)
            if excuses := [*unless, *self._elsewhere(first, machine), *self._elsewhere(second, machine)]:
                in_order = Comparison(Sum.of(end) - Sum.of(start), "<=")
                self.rest.require(Logic("or", (*excuses, in_order)), self.rule.span)
            else:
                self.rest.precedences.append(Precedence(end, start, self.rule.span))
            if not unless:
                self._linked.add((first, second, machine))

    def _bar_overtaken(self, source: int) -> None:
        """A job that came to the source before another cannot come to a machine that the other has reached."""
        ranks = {job: rank for rank, job in enumerate(self.come[source])}
        for machine, waiting in self.waiting.items():
            latest = max((ranks.get(job, -1) for job in self.come[machine]), default=-1)
            crossing = [
                at for job in self.come[machine] if job not in ranks for at in self.waiting[source].get(job, ())
            ]
            for job, step in ((job, step) for job, steps in waiting.items() if job in ranks for step in steps):
                if ranks[job] < latest:
                    self.rest.require(self._not_on(step, machine), self.rule.span)
                for other in crossing if ranks[job] >= latest else ():
                    either = self._not_on(step, machine), self._not_on(other, source)
                    self.rest.require(Logic("or", either), self.rule.span)
