"""Lags that count only the open time of a calendar."""

from __future__ import annotations

from schedlang.compiler.problem.lags import soonest_after
from schedlang.runtime.checker.constructs.precedences import event_name
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_lags(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for rule in problem.working_lags:
        if layout.activities(rule.earlier.work) and layout.activities(rule.later.work):
            soonest = soonest_after(problem, rule.parts, layout.time_of(rule.earlier))
            later = layout.time_of(rule.later)
            if soonest > later:
                parts = (
                    judge.shown(length) + ("" if calendar is None else f" of {problem.calendars[calendar].name}")
                    for length, calendar in rule.parts
                )
                first = " + ".join([event_name(problem, rule.earlier), *parts]).replace("+ -", "- ")
                judge.in_order(soonest, later, "precedence", "{} <= {}", first, event_name(problem, rule.later))
