"""A horizon for a model that states none, but has a resource that is closed for ever after its last `available`."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.cp.horizon import reach
from schedlang.compiler.cp.query import Query
from schedlang.compiler.lowering.constructs.calendars import FOR_EVER
from schedlang.compiler.problem import Problem, Window
from schedlang.compiler.structure.network import Network
from schedlang.grammar.diagnostics import fault


def with_an_end(problem: Problem) -> Problem:
    """It lies so far out that a best schedule ends before it."""
    rostered = [own for own in problem.resources if own.unavailable and own.unavailable[-1][1] == FOR_EVER]
    if not rostered:
        return problem
    short, costs = _closed_until(problem, 0), [criterion.cost for criterion in problem.goal.criteria]
    reaches = [reach(Network(short), Query(cost)) for cost in costs] or [reach(Network(short), Query(None))]
    if not all(own.holds_best for own in reaches):
        raise fault(
            rostered[0].span, f"`{rostered[0].name}` closes for ever, so the plan needs an end", "state a `horizon`"
        )
    horizon = max(own.horizon for own in reaches)
    return replace(_closed_until(problem, 2 * horizon + 1), horizon=horizon)


def _closed_until(problem: Problem, time: int) -> Problem:
    def cut(windows: tuple[Window, ...]) -> tuple[Window, ...]:
        return tuple((start, max(start + 1, time) if end == FOR_EVER else end) for start, end in windows)

    resources = tuple(replace(own, unavailable=cut(own.unavailable)) for own in problem.resources)
    calendars = tuple(replace(own, closed=cut(own.closed)) for own in problem.calendars)
    return replace(problem, resources=resources, calendars=calendars)
