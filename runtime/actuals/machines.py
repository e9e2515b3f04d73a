"""The state in which facts leave the machines on which order matters, and those that they block."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from schedlang.compiler.problem import Mode, Precedence, Resource, Succession, Table, Use
from schedlang.compiler.problem.formulas import Comparison, Event, Logic, RunsOn, Sum, Usage, Work
from schedlang.compiler.problem.history import after_past_work, with_family, without_setup
from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.compiler.problem.windows import merged, total_length, without
from schedlang.runtime.actuals.facts import Fact
from schedlang.runtime.actuals.remaining_problem import Remainder
from schedlang.runtime.actuals.resource_history import Traces

# The family or the place of a stand-in. Nothing lies before it, and from it all is as from the machine's last fact.
_HERE = "where it is now"


class Machines:
    def __init__(self, rest: Remainder, traces: Traces) -> None:
        self.rest, self.model, self.traces = rest, rest.model, traces
        self.candidates: dict[int | None, list[int]] = {}
        for step in rest.open_steps:
            for on in dict.fromkeys(mode.on for mode in self.model.steps[step].modes):
                self.candidates.setdefault(on, []).append(step)
        # By machine, the step that comes last of its past. By such a step that lets it idle, what ends the idling.
        self.lasts: dict[int, int] = {}
        self.restarts: dict[int, int] = {}

    def carry_over(self) -> None:
        rest, followed = self.rest, dict[int, list[Succession]]()
        for rule in self.model.successions:
            if rule.first in rest.facts and rule.second not in rest.facts:
                followed.setdefault(rule.first, []).append(rule)
            elif rule.first not in rest.facts and rule.second in rest.facts:
                rest.leave_out(rule.first, rule.span)
            elif rule.first not in rest.facts:
                rest.successions.append(rule)
        for step in self.model.steps_without_setup:
            for on in {mode.on for mode in rest.steps[step].modes if mode.on is not None}:
                relabelled, rest.resources[on] = without_setup(self.model.steps[step], rest.resources[on])
                rest.steps[step] = replace(rest.steps[step], family=relabelled.family)
        for number, facts in sorted(self.traces.sequences.items()):
            rules = followed.get(facts[-1].step, []) if facts else []
            self._leave(number, facts[-1] if facts else None, bool(rules))
            if facts and (rest.resources[number].service or rest.resources[number].campaigns):
                self._wear(number, facts)
            for rule in [rule for rule in rules if any(mode.on == number for mode in rest.steps[rule.second].modes)]:
                rest.successions.append(replace(rule, first=self.lasts[number]))
                rules.remove(rule)
        for rule in (rule for rules in followed.values() for rule in rules):
            rest.leave_out(rule.second, rule.span)
        for number, facts in self.traces.blocking.items():
            for fact in facts if number not in self.traces.sequences else ():
                self._block(fact, rest.instant._replace(on=number, uses=fact.mode.uses[:1]), max(0, fact.end), {})
        if self.model.successions:
            self._keep_sequences()

    def _wear(self, number: int, facts: list[Fact]) -> None:
        rest, steps = self.rest, self.model.steps
        past = [(steps[own.step].family, own.start, total_length(own.work)) for own in facts]
        worn = after_past_work(self.model, number, past, rest.facts)
        # Its stand-ins must not count again.
        pins = (step.pinned or 0 for step in rest.steps[len(steps) :] if step.modes[0].on == number)
        history = worn.history._replace(since=max(pins, default=-1) + 1)
        rest.resources[number] = replace(rest.resources[number], service=worn.service, history=history)

    def _leave(self, number: int, last: Fact | None, is_followed: bool) -> None:
        """A machine that is free needs no stand-in if only its family matters."""
        rest, machine, held = self.rest, self.rest.resources[number], self.traces.held[number]
        if last is None and not held:
            return
        leaves = [self.traces.leaves.get(fact.step, fact.end) for fact in self.traces.sequences[number]]
        crisp = [(time,) * rest.width for time in leaves if rest.width == 1 or time <= rest.now]
        ends = tuple(map(max, zip(*crisp, *(trace.ends for trace in held))))
        steps = (self.model.steps[at] for at in self.candidates.get(number, ()))
        has_setup_under_way = machine.setup and any((step.planned, step.pinned) != (None, None) for step in steps)
        goes_on = machine.no_idle and number not in rest.waivers.idling
        matters = has_setup_under_way or Usage("idle", number) in rest.watched
        is_bound = machine.travel or goes_on or is_followed or number in self.traces.blocking
        if ends[-1] > rest.now or (last and (is_bound or (matters and ends[-1] > 0))):
            self._occupy(number, last, ends)
        elif last and (machine.setup or machine.setup_cost):
            family = self.model.steps[last.step].family
            rest.resources[number] = replace(with_family(machine, family), first_family=family)

    def _labelled(self, number: int, last: Fact | None, is_alone: bool) -> dict[str, Any]:
        """Gives the machine's tables what its stand-ins need, and returns their fields."""
        machine, step = self.rest.resources[number], self.model.steps[last.step] if last else None
        family = step.family if step else machine.first_family
        fields: dict[str, Any] = {"family": family, "size": machine.loads.most if machine.loads else 1}
        if machine.setup or machine.setup_cost:
            fields["family"] = family if family and is_alone else _HERE
            machine = with_family(machine, fields["family"], family)
        if machine.travel:
            fields["place"], machine = _HERE, _driving_on(machine, step.place if step else None)
        self.rest.resources[number] = replace(machine, first_family=None)
        return fields

    def _occupy(self, number: int, last: Fact | None, ends: tuple[int, ...]) -> None:
        """The stand-in begins before `now` if it can, so that it comes first and is a load of its own."""
        rest, held, until = self.rest, self.traces.held[number], ends[-1]
        machine, start = rest.resources[number], max(0, min(rest.now, ends[0]) - 1)
        name, fact = f"the work under way on {machine.name}", last.step if last else held[-1].step
        work = merged(stretch for trace in held for stretch in trace.work)
        last_work = max(0, work[-1][1]) if work else 0
        is_idle_watched, is_busy_watched = (Usage(own, number) in rest.watched for own in ("idle", "busy"))
        # A step that took no time, or blocked waiting, must not pass for work.
        would_count = is_idle_watched or (not held and Usage("peak", number) in rest.watched)
        is_work = until > 0 and (last_work == until or not would_count or bool(machine.loads))
        fields = self._labelled(number, last, is_work)
        use = Use(number, max((trace.amount for trace in held if trace.end > start), default=1))
        mode, stretches = rest.lasting(start, ends)._replace(on=number, uses=(use,)), [(start, until)]
        herald = None
        if not is_work:
            start, mode = max(0, until), mode._replace(lengths=rest.instant.lengths)
            stretches = [(last_work - 1, last_work)]
            herald = self._lead_up(mode, last_work, start, fact, fields)
        elif (is_idle_watched or is_busy_watched) and rest.width == 1 and last_work == until:
            stretches = list(merged([(start, start + 1), *((max(start, begin), end) for begin, end in work)]))
            if stretches[1:]:
                mode, fields["pausable"] = rest.paced(mode, stretches), True
        setups = [(max(last_work, begin), end) for begin, end in self.traces.overhead[number] if not is_work]
        windows = merged([*without(machine.unavailable, merged(stretches)), *setups])
        rest.resources[number] = replace(rest.resources[number], unavailable=windows)
        if number in self.traces.blocking:
            self.lasts[number] = self._block(self.traces.blocking[number][-1], mode, start, fields)
        else:
            may_idle = number in rest.waivers.idling
            self.lasts[number] = rest.stand_in(name, mode, start, fact, blocking=may_idle, **fields)
            if may_idle:
                self.restarts[rest.follow(self.lasts[number], f"the restart of {machine.name}")] = self.lasts[number]
        if herald is not None:
            rest.successions.append(Succession(herald, self.lasts[number], rest.span))
        if start == rest.now < until:
            self._come_first(number, self.lasts[number])

    def _lead_up(self, instant: Mode, last_work: int, until: int, fact: int, fields: dict[str, Any]) -> int | None:
        """For a stand-in that takes no time: the last moment of work, and a step that it has to follow directly.

        That keeps new steps that take no time from going first at `now`.
        """
        rest, machine, herald = self.rest, self.rest.resources[instant.on or 0], None
        earlier = [(last_work - 1, instant._replace(lengths=(1,)))] * (last_work > 0)
        earlier += [(until - 1, instant)] * (until == rest.now > 0)
        for (start, mode), following in zip(earlier, [*(start for start, _ in earlier[1:]), until]):
            herald = rest.stand_in(f"the past of {machine.name}", mode, start, fact, blocking=machine.no_idle, **fields)
            if machine.no_idle:
                rest.follow(herald, f"the clearing of {machine.name}", following)
        return herald if until == rest.now else None

    def _block(self, fact: Fact, mode: Mode, start: int, fields: dict[str, Any]) -> int:
        """The fact's own marker keeps the machine. If it cannot, a stand-in does until the route goes on."""
        rest, marker = self.rest, self.rest.steps[fact.step]
        job, begun = rest.jobs[marker.job], rest.begun[marker.job]
        if marker.pinned is not None and (job.fleet is None or (marker.place and "place" not in fields)):
            for own in begun.in_order:
                rest.steps[own.step] = replace(rest.steps[own.step], pinned=start)
            rest.steps[fact.step] = replace(rest.steps[fact.step], modes=(mode,), blocking=True, **fields)
            return fact.step
        name = rest.resources[mode.on or 0].name
        stand_in = rest.stand_in(f"the work that blocks {name}", mode, start, fact.step, blocking=True, **fields)
        cleared = Event(Work(rest.follow(stand_in, f"the clearing of {name}")), False)
        rest.stands_for[cleared.work.number] = fact.step
        for step in [fact.step] if marker.pinned is None else begun.left:
            rest.precedences.append(Precedence(Event(Work(step), False), cleared, job.span))
            if not rest.steps[step].optional:
                break
        return stand_in

    def _come_first(self, number: int, stand_in: int) -> None:
        """At time 0, a step that takes no time could otherwise slip in before it."""
        for step in self.candidates.get(number, ()):
            if any(mode.on == number and not mode.duration for mode in self.model.steps[step].modes):
                follows = Comparison(Sum.of(Event(Work(stand_in), True)) - Sum.of(Event(Work(step), False)), "<=")
                self.rest.require(Logic("or", (Logic("not", (RunsOn(step, number),)), follows)), self.rest.span)

    def _keep_sequences(self) -> None:
        """Order goes on to matter where only a `directly before` of the past says so. Two stand-ins repeat it."""
        rest = self.rest
        for number in sorted(self.model.sequenced - rest.problem().sequenced):
            modes = (mode for at in self.candidates.get(number, ()) for mode in self.model.steps[at].modes)
            if rest.resources[number].capacity > 1 or any(mode.on == number and not mode.duration for mode in modes):
                mode = rest.instant._replace(on=number, uses=(Use(number, 1),))
                first, second = (
                    rest.stand_in(f"the {own} on {rest.resources[number].name}", mode, 0) for own in ("first", "second")
                )
                rest.successions.append(Succession(first, second, rest.span))


def _driving_on(executor: Resource, place: str | None) -> Resource:
    """A fact may leave it where the table allows no way home. It then has a base of its own, which it reaches at once."""
    assert executor.travel is not None
    table = executor.travel.with_label(_HERE, place)
    if table.between(_HERE, executor.base) != FORBIDDEN:
        return replace(executor, travel=table)
    cells, base = table.among([*table.labels, executor.base]), f"the base of {executor.name}"
    cells[table.index[_HERE], -1] = 0
    return replace(executor, travel=Table((*table.labels, base), cells, table.unit), base=base)
