"""Precedences, requirements, budgets and the goal, with what is known put in."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.problem import Precedence, WorkingLag
from schedlang.compiler.problem.formulas import ALWAYS, Measure
from schedlang.compiler.problem.lags import latest_before, soonest_after
from schedlang.runtime.actuals.formulas import Substitution
from schedlang.runtime.actuals.remaining_problem import Remainder


def carry_precedences(rest: Remainder) -> None:
    """Each that names a known time leads from it, so that none closes a loop."""
    for rule in rest.model.precedences:
        earlier, later = rest.anchored(rule.earlier), rest.anchored(rule.later)
        if later:
            known, time = later
            least = -rest.last_end * (known != rest.origin()) if rule.most is None else time - rule.most
            rest.precedences.append(
                Precedence(known, rule.earlier, rule.span, min(least, time - rule.least), time - rule.least)
            )
        elif earlier is None:
            rest.precedences.append(rule)
        elif rule.most is not None or earlier[0] != rest.origin() or not _is_met(rest, rule, earlier[1] + rule.least):
            most = None if rule.most is None else earlier[1] + rule.most
            rest.precedences.append(Precedence(earlier[0], rule.later, rule.span, earlier[1] + rule.least, most))


def carry_working_lags(rest: Remainder) -> None:
    """One with a known time at either end is a plain date for the other."""
    model = rest.model
    for rule in model.working_lags:
        earlier, later = (rest.time_of(event) for event in (rule.earlier, rule.later))
        if later is not None:
            latest = latest_before(model, rule.parts, later)
            rest.precedences.append(Precedence(rest.origin(), rule.earlier, rule.span, min(0, latest), latest))
        elif earlier is None:
            rest.working_lags.append(rule)
        elif not _is_met(rest, rule, soonest := soonest_after(model, rule.parts, earlier)):
            rest.precedences.append(Precedence(rest.origin(), rule.later, rule.span, soonest))


def _is_met(rest: Remainder, rule: Precedence | WorkingLag, time: int) -> bool:
    model, work = rest.model, rule.later.work
    is_new = not rest.has_begun(work) and not any(model.has_begun(at) for at in model.activities_of(work))
    return time <= rest.now and is_new and model.job_of(model.activities_of(work)[0]).kind != "running"


def carry_formulas(rest: Remainder, known: Substitution) -> None:
    for rule in rest.model.requirements:
        if (condition := known.requirement(rule.condition)) != ALWAYS:
            rest.require(condition, rule.span)
    criteria = tuple(replace(criterion, cost=known.sum(criterion.cost)) for criterion in rest.goal.criteria)
    rest.goal = replace(rest.goal, criteria=criteria)
    for number in rest.begun:
        if (budget := rest.jobs[number].budget) is not None:
            rest.jobs[number] = replace(rest.jobs[number], budget=budget - known.share_of_past(Measure("cost", number)))
