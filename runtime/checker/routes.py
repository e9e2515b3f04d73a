"""The order within a job, and `no_wait`. Blocking lengthens a hold in the layout."""

from __future__ import annotations

from itertools import pairwise

from schedlang.runtime.checker import lots
from schedlang.runtime.checker.judge import Judge
from schedlang.runtime.checker.layout import Layout


def check_routes(layout: Layout, judge: Judge) -> None:
    problem, starts, ends = layout.problem, layout.starts, layout.ends
    spread = problem.fuzziness is not None and problem.fuzziness.spread is not None
    for job, path in zip(problem.jobs, layout.paths):
        for first, second in pairwise(path if job.kind == "route" else ()):
            if job.lots > 1:
                lots.check_overlap(layout, first, second, job.lots, judge)
                continue
            judge.in_order(ends[first], starts[second], "precedence", "end({}) <= start({})", first, second)
            if job.no_wait:
                judge.in_order(starts[second], ends[first], "no_wait", "no wait between {} and {}", first, second)
            if spread:
                names = problem.activity_name(first), problem.activity_name(second)
                judge.check_follows(starts[first], ends[first], starts[second], names)
