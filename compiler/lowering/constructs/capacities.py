"""A resource's capacity, which may change with time."""

from __future__ import annotations

from schedlang.compiler.lowering.constructs.calendars import Calendars
from schedlang.compiler.lowering.draft import Clauses
from schedlang.compiler.problem import Reduction, Resource


def read_capacity(resource: Resource, clauses: Clauses, calendars: Calendars) -> tuple[int, tuple[Reduction, ...]]:
    """The greatest that it ever is, and what is missing of that at other times."""
    stated, special = calendars.by_time(clauses, "capacity")
    usual = clauses.draft.counted(resource.name, 1 if stated is None else stated, resource.span)
    stretches: list[tuple[int, int | None, int]] = []
    time = 0
    for (start, end), amount in special:
        stretches += [(time, start, usual), (start, end, clauses.draft.counted(resource.name, amount, resource.span))]
        time = end
    stretches = [stretch for stretch in (*stretches, (time, None, usual)) if stretch[0] != stretch[1]]
    greatest = max(amount for *_, amount in stretches)
    reductions: list[Reduction] = []
    for begin, until, there in stretches:
        if reductions and reductions[-1][1:] == (begin, greatest - there):
            reductions[-1] = reductions[-1]._replace(end=until)
        elif there < greatest:
            reductions.append(Reduction(begin, until, greatest - there))
    return greatest, tuple(reductions)
