"""Flow shops: with one order of jobs, without waiting, and with identical machines at each stage."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.grammar.diagnostics import Source, Span, fault
from schedlang.importers.numbers import Numbers
from schedlang.importers.shops import MOST_MACHINES, job_lines, route


def _flow(times: list[list[int]], clauses: str, same_order: bool) -> Iterator[str]:
    last = len(times[0]) - 1
    yield f"machine m[0..{last}]"
    for number, own in enumerate(times, 1):
        yield from route(number, [f"on m{at} takes {time}" for at, time in enumerate(own)], clauses)
    if same_order and last and len(times) > 1:
        yield f"same order on m[0..{last}]"
    yield "minimize makespan"


def from_flowshop(source: Source) -> Iterator[str]:
    machines, lines = job_lines(source)
    times: list[list[int]] = []
    for line in lines:
        times.append([])
        for machine in range(machines):
            if line.whole("a machine") != machine:
                raise fault(line.last, f"machine {machine} should come here", "a job shop has the format `jsplib`")
            times[-1].append(line.whole("a time"))
        line.finish(f"the header announces {machines} machines")
    yield from _flow(times, "", same_order=True)


def _times(header: Numbers, jobs: int, stages: int) -> list[list[int]]:
    """A line to each job, so that a table with a line to each machine is not misread."""
    source = header.span.source
    lines = list(Numbers.by_line(Span(source, header.last.end, len(source.text))))
    if len(lines) != jobs:
        raise fault(header.last, f"the header announces {jobs} jobs, but {len(lines)} lines follow")
    times = []
    for line in lines:
        times.append([line.whole("a time") for _ in range(stages)])
        line.finish(f"the header announces {stages} steps to a job")
    return times


def from_nowait_flowshop(source: Source) -> Iterator[str]:
    header = Numbers.of(source)
    jobs, machines = header.whole("the number of jobs", 1), header.whole("the number of machines", 1, MOST_MACHINES)
    times = _times(header, jobs, machines)
    # Without waiting, one job can pass another only in a step that takes no time.
    yield from _flow(times, " no_wait", same_order=not all(map(all, times)))


def from_hybrid_flowshop(source: Source) -> Iterator[str]:
    header = Numbers.of(source)
    jobs, stages = header.whole("the number of jobs", 1), header.whole("the number of stages", 1)
    widths = [header.whole("a stage's number of machines", 1, MOST_MACHINES) for _ in range(stages)]
    machines = [f"m{stage}_[1..{width}]" for stage, width in enumerate(widths, 1)]
    yield from (f"machine {names}" for names in machines)
    for number, own in enumerate(_times(header, jobs, stages), 1):
        yield from route(number, [f"on {names} takes {time}" for names, time in zip(machines, own)])
    yield "minimize makespan"
