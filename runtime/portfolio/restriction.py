"""A relaxed problem with dates that stand in for the rules that were dropped, taken from a schedule that meets them.

Every schedule of it then meets those rules too, so a specialist can go on where it could not begin.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.formulas import (
    MAKESPAN,
    Comparison,
    Condition,
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Logic,
    Measure,
    Sum,
    Term,
    Usage,
    work_named,
)
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.features import Feature as F
from schedlang.runtime.portfolio.presolve import with_dates
from schedlang.runtime.portfolio.relaxation import RELAXATIONS
from schedlang.runtime.schedule import Schedule

# Keeping the steps of these where they are keeps their rules.
_BY_STAYING = frozenset(
    {F.NO_WAIT, F.PINS, F.SEVERAL_RESOURCES, F.PARTIAL_USES, F.STOCKS, F.BUDGETS, F.CREWS, F.HOLDS, F.FLOWS}
)
RESTRICTABLE = _BY_STAYING | {F.REQUIREMENTS, F.MAXIMUM_LAGS, F.START_LAGS, F.WINDOWS, F.CAPACITIES}
_NO_LATER, _NO_SOONER = frozenset({1}), frozenset({-1})
_NEITHER = _NO_LATER | _NO_SOONER


def _risks(formula: Term | Sum, signs: frozenset[int]) -> Iterator[tuple[Term, frozenset[int]]]:
    """Each time in a formula, with the ways in which it must not change. A condition counts as its falsehood."""
    flipped = frozenset(-sign for sign in signs)
    if isinstance(formula, Event | Measure | Usage | HighestLevel):
        yield formula, signs
    elif isinstance(formula, Lateness):
        yield Event(formula.work, True), flipped if formula.early else signs
    elif isinstance(formula, Sum):
        for factor, term in formula.terms:
            is_number = not isinstance(term, Condition)
            yield from _risks(term, signs if (factor > 0) == is_number else flipped)
    elif isinstance(formula, Greatest):
        yield from (risk for option in formula.options for risk in _risks(option, signs))
    elif isinstance(formula, Comparison):
        yield from _risks(formula.difference, signs if formula.relation in ("<", "<=") else _NEITHER)
    elif isinstance(formula, Logic):
        yield from (
            risk for part in formula.parts for risk in _risks(part, flipped if formula.operator == "not" else signs)
        )


def _times_at_risk(problem: Problem, dropped: frozenset[F]) -> Iterator[tuple[Term, frozenset[int]]]:
    for requirement in problem.requirements if F.REQUIREMENTS in dropped else ():
        yield from _risks(requirement.condition, _NO_LATER)
    for rule in problem.precedences:
        if F.START_LAGS in dropped and not rule.end_to_start:
            yield from ((rule.earlier, _NO_LATER), (rule.later, _NO_SOONER))
        if F.MAXIMUM_LAGS in dropped and rule.most is not None:
            yield from ((rule.earlier, _NO_SOONER), (rule.later, _NO_LATER))


def can_restrict(problem: Problem, dropped: frozenset[F]) -> bool:
    """The makespan only falls, but nothing holds any other measure in place."""
    risks = _times_at_risk(problem, dropped)
    are_times = all(isinstance(time, Event) or (time, signs) == (MAKESPAN, _NO_LATER) for time, signs in risks)
    return dropped <= RESTRICTABLE and not problem.fuzziness and not problem.transports and are_times


def restricted(
    network: Network, loose: Problem, dropped: frozenset[F], schedule: Schedule
) -> tuple[Problem, Schedule, Callable[[Schedule], Schedule]]:
    """The problem, the schedule as one of it, and the way back. The steps that get dates keep their modes and crews."""
    problem, steps = network.problem, list(loose.steps)
    held = {at: set(_NEITHER) for feature in dropped & _BY_STAYING for at in RELAXATIONS[feature].touched(problem)}
    for work in (work for rule in problem.requirements for work in work_named(rule.condition) if not work.whole_job):
        held.setdefault(work.number, set())
    for time, signs in _times_at_risk(problem, dropped):
        for at in network.first_and_last(time.work, time.at_end) if isinstance(time, Event) else ():
            held.setdefault(at, set()).update(signs)
    for at, own in held.items():
        steps[at] = with_dates(steps[at], schedule.starts[at] * (-1 in own), schedule.ends[at] if 1 in own else None)
    for at, step in enumerate(problem.steps) if F.WINDOWS in dropped else ():
        if any(problem.resources[use.resource].unavailable for mode in step.modes for use in mode.uses):
            windows = [
                w for use in step.modes[schedule.choices[at]].uses for w in problem.resources[use.resource].unavailable
            ]
            opens = max((end for _, end in windows if end <= schedule.starts[at]), default=0)
            closes = min((start for start, _ in windows if start >= schedule.ends[at]), default=None)
            steps[at], held[at] = with_dates(steps[at], opens, closes), set()
    for at in held:
        steps[at] = replace(steps[at], modes=(steps[at].modes[schedule.choices[at]],))

    def with_choices(other: Schedule, choice: Callable[[int], int]) -> Schedule:
        choices = [choice(at) if at in held else own for at, own in enumerate(other.choices)]
        return replace(other, choices=choices, crews=schedule.crews, hold_crews=schedule.hold_crews)

    return (
        replace(loose, steps=tuple(steps)),
        with_choices(schedule, lambda at: 0),
        lambda found: with_choices(found, schedule.choices.__getitem__),
    )
