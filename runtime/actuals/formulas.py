"""Rules and goals, with what is known put in."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from schedlang.compiler.problem.formulas import (
    ALWAYS,
    NEVER,
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Logic,
    Measure,
    RunsOn,
    SameMachine,
    Sum,
    Term,
    Usage,
    Work,
    work_named,
)
from schedlang.runtime.actuals.remaining_problem import Remainder
from schedlang.runtime.actuals.resource_history import Traces
from schedlang.runtime.actuals.resources import highest_so_far
from schedlang.runtime.actuals.started_jobs import put_off_by

# What the past has added to these stays added.
ADDING_UP = ("cost", "setup_time", "setup_cost", "travel", "busy", "idle")


class Substitution:
    def __init__(
        self,
        rest: Remainder,
        traces: Traces,
        highest_levels: list[int],
        share_of_past: Callable[[Measure | Usage], Fraction],
    ) -> None:
        self.rest, self.traces, self.highest_levels = rest, traces, highest_levels
        self.share_of_past = share_of_past
        self.tick = rest.model.resolution
        self._whole: dict[Term, Sum] = {}

    def sum(self, total: Sum) -> Sum:
        return Sum.total((Sum(constant=total.constant), *(self._term(term) * factor for factor, term in total.terms)))

    def requirement(self, condition: Condition) -> Condition:
        """It stays void if open work that it names is absent, even where the facts have taken that name out."""
        known = self.condition(condition)
        named = set(work_named(known))
        lost = (work for work in work_named(condition) if work not in named and not self.rest.has_begun(work))
        absent = tuple(Logic("not", (Done(work),)) for work in lost)
        return Logic("or", (known, *absent)) if absent else known

    def condition(self, condition: Condition) -> Condition:
        facts = self.rest.facts
        if isinstance(condition, Logic):
            return Logic(condition.operator, tuple(map(self.condition, condition.parts)))
        if isinstance(condition, Comparison):
            return Comparison(self.sum(condition.difference), condition.relation)
        if isinstance(condition, Done):
            return ALWAYS if self.rest.has_begun(condition.work) else condition
        if isinstance(condition, RunsOn):
            return (
                _known(facts[condition.step].mode.involves(condition.resource))
                if condition.step in facts
                else condition
            )
        return self._same_machine(condition)

    def _same_machine(self, condition: SameMachine) -> Condition:
        facts = self.rest.facts
        known, other = sorted((condition.first, condition.second), key=lambda step: step not in facts)
        if known not in facts:
            return condition
        on = facts[known].mode.on
        if on is None or other in facts or all(mode.on != on for mode in self.rest.steps[other].modes):
            return _known(on is not None and other in facts and on == facts[other].mode.on)
        if all(mode.on == on or not self.rest.model.may_involve(mode, on) for mode in self.rest.steps[other].modes):
            return RunsOn(other, on)
        # It may also use that machine beside another one.
        others = {mode.on for mode in self.rest.steps[other].modes} - {on}
        return Logic(
            "and", (RunsOn(other, on), *(Logic("not", (RunsOn(other, at),)) for at in others if at is not None))
        )

    def _term(self, term: Term) -> Sum:
        rest = self.rest
        if isinstance(term, Event | Lateness):
            anchored = rest.anchored(term if isinstance(term, Event) else Event(term.work, True))
            if anchored is None:
                return Sum.of(term)
            event, time = anchored
            if isinstance(term, Event):
                return Sum(constant=time * self.tick) if event == rest.origin() else Sum.of(event)
            if event != rest.origin():
                return Sum.of(Lateness(event.work, term.due, term.early))
            return Sum(constant=max(0, term.due - time if term.early else time - term.due) * self.tick)
        if isinstance(term, Greatest):
            return Sum.of(Greatest(tuple(map(self.sum, term.options)), term.of_present))
        if isinstance(term, Measure | Usage | HighestLevel):
            if term not in self._whole:
                self._whole[term] = self._with_past(term)
            return self._whole[term]
        condition = self.condition(term)
        return Sum(constant=Fraction(condition == ALWAYS)) if condition in (ALWAYS, NEVER) else Sum.of(condition)

    def _with_past(self, term: Measure | Usage | HighestLevel) -> Sum:
        rest = self.rest
        if isinstance(term, HighestLevel):
            stock, level = rest.stocks[term.stock], self.highest_levels[term.stock]
            return _greatest(term, [Sum(constant=Fraction(level * stock.unit))] * (level > stock.amount))
        if isinstance(term, Usage) and term.name == "peak":
            peaks = (
                Sum.total((Sum(constant=Fraction(level)), *(Sum.of(Done(Work(step))) * n for n, step in holds)))
                for level, holds in highest_so_far(rest, self.traces, term.resource)
                if level or holds
            )
            return _greatest(term, [peak * rest.resources[term.resource].unit for peak in peaks])
        if term.name in ADDING_UP:
            return Sum(((Fraction(1), term),), self.share_of_past(term))
        if term.name == "displacement":
            return Sum.of(term) + self._displacement() * self.tick
        if term.name == "flow_time":
            jobs = ((rest.model.jobs[at].dates, rest.jobs[at].dates, put_off_by(rest, at)) for at in rest.begun)
            moved = sum(true.weight * (own.release - true.release - later) for true, own, later in jobs)
            return Sum(((Fraction(1), term),), moved * self.tick)
        if term.name == "makespan" and not rest.open_steps and all(map(rest.is_over, rest.begun)):
            return Sum(((Fraction(1), term),), min(0, rest.last_end) * self.tick)
        return Sum.of(term)

    def _displacement(self) -> Sum:
        """Facts count as they were. They also count for the latest preferred end, which a step adds if it is left out."""
        model, moved = self.rest.model, 0
        for step, fact in ((model.steps[at], fact) for at, fact in self.rest.facts.items()):
            if step.planned is not None:
                mode = step.modes[fact.way.choice]
                mode = mode if fact.mode.on in (None, mode.on) else fact.mode
                moved += abs(fact.start - step.planned) + model.displacement_by_choice(step, mode)
        ahead, parts = self.rest.problem(), [Sum(constant=Fraction(moved))]
        for at, step in enumerate(model.steps):
            if at not in self.rest.facts and model.may_be_absent(step):
                more = model.displacement_by_choice(step, None) - ahead.displacement_by_choice(step, None)
                parts.append((Sum(constant=Fraction(1)) - Sum.of(Done(Work(at)))) * more)
        return Sum.total(tuple(parts))


def _greatest(term: Term, others: list[Sum]) -> Sum:
    return Sum.of(Greatest((Sum.of(term), *others))) if others else Sum.of(term)


def _known(holds: bool) -> Condition:
    return ALWAYS if holds else NEVER
