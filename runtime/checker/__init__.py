"""The judge of every schedule. It is written from docs/semantics.md and shares no logic with any engine."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from schedlang.compiler.problem import Problem
from schedlang.runtime.checker.constructs import (
    acceptance,
    actuals,
    arrivals,
    campaigns,
    changeovers,
    costs,
    dates,
    duties,
    groups,
    holds,
    lags,
    lines,
    loads,
    orders,
    precedences,
    requirements,
    resources,
    routes,
    sequences,
    services,
    splits,
    steps,
    stocks,
    transports,
)
from schedlang.runtime.checker.constructs.measures import Measures
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge, Violation
from schedlang.runtime.checker.waived_constraints import waivers_of
from schedlang.runtime.schedule import Schedule

__all__ = ["Layout", "Measures", "Verdict", "Violation", "check"]


@dataclass(frozen=True)
class Verdict:
    violations: list[Violation]
    layout: Layout
    measures: Measures
    certainty: Fraction
    weakest_rules: list[str]


def check(problem: Problem, schedule: Schedule) -> Verdict:
    layout, judge = Layout(problem, schedule), Judge(problem)
    if not problem.actuals:
        return _verdict(layout)
    actuals.check_facts(layout, judge)
    if judge.violations:
        return Verdict(judge.violations, layout, Measures(layout), judge.certainty, [])
    waivers = waivers_of(problem, schedule)
    verdict = _verdict(Layout(waivers.in_force, schedule, waivers))
    # What is told of the schedule goes by the model as written, broken rules and all.
    layout = Layout(problem, schedule, waivers)
    return replace(verdict, layout=layout, measures=Measures(layout))


def _verdict(layout: Layout) -> Verdict:
    judge, measures = Judge(layout.problem), Measures(layout)
    acceptance.check_presence(layout, judge)
    if not judge.violations:
        transports.check_presence(layout, judge)
        groups.check_crews(layout, judge)
    if not judge.violations:
        holds.check_crews(layout, judge)
        changeovers.check_crews(layout, judge)
    # The other rules take for granted that the right work and the right people are there.
    if not judge.violations:
        steps.check_activities(layout, judge)
        dates.check_dates(layout, judge)
        routes.check_routes(layout, judge)
        precedences.check_precedences(layout, judge)
        lags.check_lags(layout, judge)
        resources.check_resources(layout, judge)
        stocks.check_stocks(layout, judge)
        loads.check_loads(layout, judge)
        changeovers.check_windows(layout, judge)
        sequences.check_sequences(layout, judge)
        duties.check_turns(layout, judge)
        splits.check_splits(layout, judge)
        services.services_of(layout, judge)
        campaigns.check_campaigns(layout, judge)
        arrivals.check_arrivals(layout, judge)
        transports.check_vehicles(layout, judge)
        orders.check_orders(layout, judge)
        lines.check_lines(layout, judge)
        costs.check_budgets(measures.costs, judge)
        requirements.check_requirements(layout, measures, judge)
    return Verdict(judge.violations, layout, measures, judge.certainty, list(judge.weakest_rules))
