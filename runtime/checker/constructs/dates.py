"""Releases and deadlines."""

from __future__ import annotations

from itertools import filterfalse

from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_dates(layout: Layout, judge: Judge) -> None:
    for work, dates in layout.problem.dated_work:
        name = layout.problem.name_of(work)
        for activity in filterfalse(layout.is_past, layout.activities(work)):
            # What a job has begun with is carried on, even if that was before its release.
            if dates.release and (
                activity in layout.modes or layout.problem.transport(activity).job not in layout.progress
            ):
                judge.in_order(
                    dates.release, layout.starts[activity], "release", "release({}) <= start({})", name, activity
                )
            if dates.deadline is not None:
                judge.in_order(
                    layout.ends[activity], dates.deadline, "deadline", "end({}) <= deadline({})", activity, name
                )
