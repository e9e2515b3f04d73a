"""Batches on a synchronous line. Their order alone decides their times."""

from __future__ import annotations

from itertools import pairwise

from schedlang.compiler.problem import Batch, Line
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_lines(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for line, order in zip(problem.lines, layout.line_orders):
        for batch, start, end in _times(layout, line, order):
            if (layout.starts[batch.step], layout.ends[batch.step]) != (start, end):
                stated = f"{judge.shown(layout.starts[batch.step])}..{judge.shown(layout.ends[batch.step])}"
                true = f"{judge.shown(start)}..{judge.shown(end)}"
                judge.fail("line", f"{problem.steps[batch.step].name} is on the line for {true}, not {stated}")
        entered: set[int] = set()
        for batch in order:
            for earlier in batch.after:
                if earlier in layout.modes and earlier not in entered:
                    judge.fail(
                        "precedence", f"{problem.steps[batch.step].name} must come after {problem.steps[earlier].name}"
                    )
            entered.add(batch.step)
        for first, second in pairwise(order):
            if line.setup_cost and line.setup_cost.between(first.label, second.label) == FORBIDDEN:
                judge.fail("setup", f"{second.label} may not directly follow {first.label} on {line.name}")


def _times(layout: Layout, line: Line, order: list[Batch]) -> list[tuple[Batch, int, int]]:
    problem, stations = layout.problem, line.stations
    releases: dict[Event, int] = {}
    for rule in problem.precedences:
        if layout.activities(rule.earlier.work):
            releases[rule.later] = max(releases.get(rule.later, 0), layout.time_of(rule.earlier) + rule.least)
    starts, ends, gate, cycle = [], [], 0, 0
    for batch in order:
        if batch is line.running:
            starts.append(0)
        else:
            pinned = problem.steps[batch.step].pinned
            outside = releases.get(Event(Work(batch.step), False), 0)
            start = max(
                gate, problem.job_of(batch.step).dates.release, outside, problem.now if pinned is None else pinned
            )
            filled = start + stations * max(batch.cycle, cycle)
            ends += [filled] if starts else []
            starts.append(start)
            gate = filled + (batch.size - stations) * batch.cycle
        cycle = batch.cycle
    return list(zip(order, starts, [*ends, gate + stations * cycle]))
