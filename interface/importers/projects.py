"""Resource-constrained projects, in Patterson's format and PSPLIB's."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from schedlang.grammar.diagnostics import Source, Span, fault, whole_file
from schedlang.importers.numbers import Numbers


def _mode(numbers: Numbers, resources: Sequence[str]) -> str:
    duration = numbers.whole("a duration")
    uses = [f"{name} {amount}" for name in resources if (amount := numbers.whole(f"a demand for {name}"))]
    return f"takes {duration}" + (f" uses {', '.join(uses)}" if uses else "")


def _successors(numbers: Numbers, count: int) -> list[int]:
    return [numbers.whole("a successor", 1, count) for _ in range(numbers.whole("the number of successors"))]


def _project(modes: Sequence[Sequence[str]], successors: Sequence[Sequence[int]]) -> Iterator[str]:
    predecessors: list[list[str]] = [[] for _ in modes]
    for earlier, following in enumerate(successors, 1):
        for later in following:
            predecessors[later - 1].append(f"a{earlier}")
    yield "project p {"
    for number, (own, before) in enumerate(zip(modes, predecessors), 1):
        yield f"  a{number} " + "\n    or ".join(own) + (f" after {', '.join(before)}" if before else "")
    yield from ("}", "minimize makespan")


def from_patterson(source: Source) -> Iterator[str]:
    numbers = Numbers.of(source)
    count = numbers.whole("the number of activities", 1)
    resources = [f"R{at + 1}" for at in range(numbers.whole("the number of resources", 0, numbers.left))]
    yield from (f"resource {name} capacity {numbers.whole('a capacity')}" for name in resources)
    activities = [([_mode(numbers, resources)], _successors(numbers, count)) for _ in range(count)]
    numbers.finish(f"the header announces {count} activities")
    yield from _project([modes for modes, _ in activities], [following for _, following in activities])


def _section(source: Source, title: str) -> tuple[str, list[Numbers]]:
    """The column headings under a title, and the lines of numbers below them."""
    found = re.search(rf"(?i){title.replace(' ', '.')}[^\S\n]*:\s*(.*)\n(?:\s*-+[^\S\n]*\n)?([^*]*)", source.text)
    if found is None:
        raise fault(whole_file(source.name), f"this file has no section {title}", "is it in PSPLIB's format?")
    return found[1], list(Numbers.by_line(Span(source, *found.span(2))))


def from_psplib(source: Source) -> Iterator[str]:
    headings, lines = _section(source, "RESOURCEAVAILABILITIES")
    resources = [kind.upper() + number for kind, number in re.findall(r"(?i)([RND])\s*(\d+)", headings)]
    limits = lines[0] if lines else Numbers(whole_file(source.name))
    for name in resources:
        limit = limits.whole(f"the amount of {name}")
        if name[0] == "D":
            raise fault(limits.last, "doubly constrained resources are not supported", "state each as R and as N")
        yield f"resource {name} capacity {limit}" if name[0] == "R" else f"stock {name} amount {limit}"
    limits.finish()
    relations = _section(source, "PRECEDENCE RELATIONS")[1]
    _, requests = _section(source, "REQUESTS/DURATIONS")
    if not relations or not requests:
        raise fault(whole_file(source.name), "this file lists no jobs")
    numbers = Numbers(requests[0].span.to(requests[-1].span), "the section")
    modes, successors = [], []
    for job, line in enumerate(relations, 1):
        line.whole("the job's number", job, job)
        mode_count = line.whole("the number of modes", 1)
        successors.append(_successors(line, len(relations)))
        line.finish()
        numbers.whole("the job's number", job, job)
        modes.append(
            [_mode(numbers, resources) for at in range(1, mode_count + 1) if numbers.whole("the mode's number", at, at)]
        )
    numbers.finish()
    yield from _project(modes, successors)
