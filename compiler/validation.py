"""Faults that show only in the whole Problem."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from schedlang.compiler.formulas import Event
from schedlang.compiler.problem import Mode, Problem
from schedlang.grammar.diagnostics import Diagnostic, Span


def findings(problem: Problem) -> Iterator[Diagnostic]:
    yield from _cycle(problem)
    yield from _sequenced_resources(problem)
    if problem.fuzziness:
        yield from _fuzzy_pairs(problem)
    yield from _impossible_work(problem)


def _cycle(problem: Problem) -> Iterator[Diagnostic]:
    arcs: dict[tuple[Event | int, Event | int], Span | None] = {}
    for line in problem.lines:
        arcs.update({(earlier, b.step): problem.steps[b.step].span for b in line.batches for earlier in b.after})
    for precedence in problem.precedences:
        if precedence.end_to_start:
            ends = [e if e.work.whole_job else e.work.number for e in (precedence.earlier, precedence.later)]
            arcs[ends[0], ends[1]] = precedence.span
    if not arcs:
        return
    for event in {node for arc in arcs for node in arc if isinstance(node, Event)}:
        for step in problem.steps_of(problem.jobs[event.work.number]):
            arcs[(step, event) if event.at_end else (event, step)] = None
    for job in problem.jobs:
        for first, second in pairwise(problem.steps_of(job) if job.kind == "route" else ()):
            if problem.steps[first].variant == problem.steps[second].variant:
                arcs.setdefault((first, second), None)
    sorter: TopologicalSorter[Event | int] = TopologicalSorter()
    for earlier, later in arcs:
        sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError as error:
        nodes = error.args[1]
        span = max((span for arc in pairwise(nodes) if (span := arcs[arc])), key=lambda span: span.start)
        names = [problem.steps[node].name for node in nodes[:-1] if isinstance(node, int)]
        message = f"these steps wait for each other in a cycle: {' -> '.join([*names, names[0]])}"
        yield Diagnostic(span, message, "remove one of these precedences")


def _sequenced_resources(problem: Problem) -> Iterator[Diagnostic]:
    for succession in problem.successions:
        for mode in problem.steps[succession.first].modes:
            if mode.on in problem.sequenced and (resource := problem.resources[mode.on]).kind == "resource":
                message = f"`directly before` needs a machine, and `{resource.name}` is a resource"
                yield Diagnostic(succession.span, message, "declare it with `machine`")
    for step in problem.steps if problem.sequenced else ():
        for mode in step.modes:
            for use in mode.uses[mode.on is not None :]:
                if use.resource in problem.sequenced:
                    name = problem.resources[use.resource].name
                    message = f"the order of steps on `{name}` matters, so `uses` cannot name it"
                    yield Diagnostic(step.span, message, f"write `on {name}`")


def _fuzzy_pairs(problem: Problem) -> Iterator[Diagnostic]:
    reason = "fuzzy times do not combine with"
    for line in problem.lines:
        yield Diagnostic(line.span, f"{reason} a `line`, whose batches start at exact moments")
    for resource in problem.resources:
        if resource.no_idle:
            yield Diagnostic(resource.span, f"{reason} `no_idle`, which needs exact ends")
    for step in problem.steps:
        if step.pausable or step.blocking:
            yield Diagnostic(
                step.span, f"{reason} `{'pausable' if step.pausable else 'blocking'}`, which needs exact ends"
            )


def exceeded_by(problem: Problem, mode: Mode) -> str | None:
    """The resource or stock that has too little for this mode even when nothing else runs."""
    for stock, amount in mode.consumes:
        if amount > problem.stocks[stock].amount:
            return problem.stocks[stock].name
    for use in mode.uses if mode.duration else ():
        held = sum(
            other.amount
            for other in mode.uses
            if other.resource == use.resource
            and other.begin <= use.begin < (mode.duration if other.until is None else other.until)
        )
        if held > problem.resources[use.resource].capacity:
            return problem.resources[use.resource].name
    return None


def _impossible_work(problem: Problem) -> Iterator[Diagnostic]:
    """Such models are sound, and `solve` says what follows. But they are rarely meant."""
    for step in problem.steps:
        if all(exceeded_by(problem, mode) for mode in step.modes):
            message = f"`{step.name}` needs more of `{exceeded_by(problem, step.modes[0])}` than there is"
            yield Diagnostic(step.span, message, "it can never be done", "warning")
    for work, dates in problem.dated_work:
        if dates.deadline is not None and dates.deadline < dates.release:
            span = (problem.jobs if work.whole_job else problem.steps)[work.number].span
            yield Diagnostic(span, f"the deadline of `{problem.name_of(work)}` lies before its release", "", "warning")
