"""Lags between the starts and ends of any work."""

from __future__ import annotations

from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def event_name(problem: Problem, event: Event) -> str:
    return f"{'end' if event.at_end else 'start'}({problem.name_of(event.work)})"


def check_precedences(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for rule in problem.precedences:
        if not layout.activities(rule.earlier.work) or not layout.activities(rule.later.work):
            continue
        earlier, later = layout.time_of(rule.earlier), layout.time_of(rule.later)
        first, second = event_name(problem, rule.earlier), event_name(problem, rule.later)
        lag = f" + {judge.shown(rule.least)}" if rule.least else ""
        judge.in_order(earlier + rule.least, later, "precedence", "{} <= {}", first + lag, second)
        if rule.most is not None:
            judge.in_order(
                later, earlier + rule.most, "precedence", "{} <= {} + {}", second, first, judge.shown(rule.most)
            )
        if rule.end_to_start and problem.fuzziness and problem.fuzziness.spread is not None:
            works: tuple[Work, Work] = rule.earlier.work, rule.later.work
            began = layout.time_of(Event(works[0], False))
            judge.check_follows(began, earlier, later, (problem.name_of(works[0]), problem.name_of(works[1])))
