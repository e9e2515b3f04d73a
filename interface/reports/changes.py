"""What changed since an older plan, as the charts draw and word it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from schedlang.compiler.problem.wall_clock import WallClock
from schedlang.reports.bars import NO_RESOURCE, Bar
from schedlang.reports.durations import date_of, spoken
from schedlang.runtime.analyses.differences import Difference, Move, differences
from schedlang.runtime.result import Moment, Result


class Changes(NamedTuple):
    """`old` has its times on the new plan's clock. `ghosts` are where the steps were that have moved or gone."""

    old: Result
    difference: Difference
    ghosts: list[Bar]


def changes(old: Result, new: Result) -> Changes:
    old = _on_clock_of(new, old)
    difference = differences(old, new)
    gone = {*difference.removed, *(move.id for move in difference.moved)}
    ghosts = [
        Bar(row, "old", step.id, step.job or step.id.partition(".")[0], step.start, step.end)
        for step in old.operations
        if step.id in gone
        for row in ([step.on] if step.on else list(step.uses or ())[:1] or [NO_RESOURCE])
    ]
    return Changes(old, difference, ghosts)


def _on_clock_of(new: Result, old: Result) -> Result:
    """Tomorrow's plan may begin tomorrow. Only the times that are compared are carried over."""
    scale = old.clock["unit_seconds"] / new.clock["unit_seconds"] if old.clock and new.clock else 1
    then, now = date_of(old, 0), WallClock.of_result(new.clock)
    offset = now.seconds_at(then) / new.clock["unit_seconds"] if then and now and new.clock else 0

    def carried(time: Moment) -> Moment:
        return list(map(carried, time)) if isinstance(time, list) else round(time * scale + offset, 9)

    if (scale, offset) == (1, 0):
        return old
    steps = [replace(step, start=carried(step.start), end=carried(step.end)) for step in old.operations]
    jobs = [replace(job, end=carried(job.end), late=job.late and job.late * scale) for job in old.jobs]
    # Its measures are on the other clock.
    return replace(old, operations=steps, jobs=jobs, measures={}, objectives=[])


def move_text(result: Result, move: Move) -> str:
    shift = f"{spoken(result, abs(move.by))} {'later' if move.by > 0 else 'sooner'}" * bool(move.by)
    machines = f"from {move.origin or 'no machine'} to {move.destination or 'no machine'}"
    return ", ".join(filter(None, (shift, machines * (move.origin != move.destination))))


def summary_lines(difference: Difference) -> Iterator[str]:
    moved, switched = len(difference.moved), sum(move.origin != move.destination for move in difference.moved)
    counts = [f"{moved:,} step{'s' * (moved != 1)} moved" + f", {switched:,} to another machine" * bool(switched)]
    counts += [f"{len(names):,} {how}" for how in ("added", "removed") if (names := getattr(difference, how))]
    yield "; ".join(counts)
    for title, names in (("Newly late", difference.newly_late), ("No longer late", difference.no_longer_late)):
        if names:
            yield f"{title}: {', '.join(names[:8])}" + f" and {len(names) - 8:,} more" * (len(names) > 8)
