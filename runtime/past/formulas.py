"""Rules and goals, with what is known put in."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from schedlang.compiler.formulas import (
    ALWAYS,
    NEVER,
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    Lateness,
    Logic,
    Measure,
    RunsOn,
    SameMachine,
    Sum,
    Term,
    Usage,
)
from schedlang.runtime.past.remainder import Remainder

# What the past has added to these stays added. `idle` and `peak` look at the time from `now` alone.
ADDING_UP = ("cost", "setup_time", "setup_cost", "travel")


class Substitution:
    def __init__(self, rest: Remainder, share_of_past: Callable[[Measure | Usage], Fraction]) -> None:
        self.rest = rest
        self.share_of_past = share_of_past
        self.tick = rest.stated.resolution

    def sum(self, total: Sum) -> Sum:
        return Sum.total((Sum(constant=total.constant), *(self._term(term) * factor for factor, term in total.terms)))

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
        if on is None or other in facts:
            return _known(on is not None and on == facts[other].mode.on)
        return RunsOn(other, on)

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
        if isinstance(term, Measure | Usage) and term.name in (*ADDING_UP, "busy"):
            return Sum(((Fraction(1), term),), self.share_of_past(term))
        if isinstance(term, Logic | Comparison | Done | RunsOn | SameMachine):
            condition = self.condition(term)
            return Sum(constant=Fraction(condition == ALWAYS)) if condition in (ALWAYS, NEVER) else Sum.of(condition)
        return Sum.of(term)


def _known(holds: bool) -> Condition:
    return ALWAYS if holds else NEVER
