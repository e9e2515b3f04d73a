"""Job shops, plain, blocking and flexible."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.grammar.diagnostics import Source, Span, fault
from schedlang.importers.numbers import Numbers

MOST_MACHINES = 100_000


def _header(source: Source) -> tuple[int, int, Numbers, list[Numbers]]:
    head, *rest = list(Numbers.by_line(Span(source, 0, len(source.text)))) or [Numbers.of(source)]
    return head.whole("the number of jobs", 1), head.whole("the number of machines", 1, MOST_MACHINES), head, rest


def route(number: int, steps: list[str], clauses: str = "") -> Iterator[str]:
    yield f"route j{number}{clauses} {{"
    yield from (f"  s{at} {step}" for at, step in enumerate(steps, 1))
    yield "}"


def job_lines(source: Source) -> tuple[int, list[Numbers]]:
    """The number of machines, and each job's line."""
    jobs, machines, head, lines = _header(source)
    head.finish("a flexible job shop has the format `fjsp`")
    if len(lines) != jobs:
        raise fault(head.span, f"the header announces {jobs} jobs, but {len(lines)} lines follow")
    return machines, lines


def from_jsplib(source: Source, clauses: str = "") -> Iterator[str]:
    machines, lines = job_lines(source)
    yield f"machine m[0..{machines - 1}]"
    for number, line in enumerate(lines, 1):
        steps = []
        while line.left and line.peek() != "-1":
            steps.append(f"on m{line.whole('a machine', 0, machines - 1)} takes {line.whole('a time')}")
        while line.peek() == "-1":
            line.decimal("")
        line.finish()
        yield from route(number, steps, clauses) if steps else ()
    yield "minimize makespan"


def from_blocking(source: Source) -> Iterator[str]:
    return from_jsplib(source, " blocking")


def from_fjsp(source: Source) -> Iterator[str]:
    jobs, machines, head, lines = _header(source)
    if head.left:
        head.decimal("the mean number of choices")
    head.finish()
    # With a line to each job, a number too many or too few must not pass into the next job.
    by_line = len(lines) == jobs
    numbers = Numbers(Span(source, head.span.end, len(source.text)))
    yield f"machine m[1..{machines}]"
    for number in range(1, jobs + 1):
        numbers, steps = lines[number - 1] if by_line else numbers, []
        for _step in range(numbers.whole("the number of steps", 1)):
            choices = range(numbers.whole("the number of machines for a step", 1))
            steps.append(
                " or ".join(
                    f"on m{numbers.whole('a machine', 1, machines)} takes {numbers.whole('a time')}" for _ in choices
                )
            )
        if by_line:
            numbers.finish(f"the job has {len(steps)} steps")
        yield from route(number, steps)
    numbers.finish(f"the header announces {jobs} jobs")
    yield "minimize makespan"


def from_workers(source: Source) -> Iterator[str]:
    """A flexible job shop in which a step's time depends on its machine and on its worker."""
    jobs, machines, head, _ = _header(source)
    workers = head.whole("the number of workers", 1, MOST_MACHINES)
    head.finish()
    numbers = Numbers(Span(source, head.span.end, len(source.text)))

    def ways() -> Iterator[str]:
        for _ in range(numbers.whole("the number of machines for a step", 1)):
            machine = numbers.whole("a machine", 1, machines)
            for _ in range(numbers.whole("the number of workers for a machine", 1)):
                yield f"on m{machine} uses w{numbers.whole('a worker', 1, workers)} takes {numbers.whole('a time')}"

    yield from (f"machine m[1..{machines}]", f"worker w[1..{workers}]")
    for number in range(1, jobs + 1):
        yield from route(number, [" or ".join(ways()) for _ in range(numbers.whole("the number of steps", 1))])
    numbers.finish(f"the header announces {jobs} jobs")
    yield "minimize makespan"


def from_jit(source: Source) -> Iterator[str]:
    """Each step has a due date, and a price for being early and one for being late."""
    numbers, terms = Numbers.of(source), list[str]()
    jobs, machines = numbers.whole("the number of jobs", 1), numbers.whole("the number of machines", 1, MOST_MACHINES)
    yield f"machine m[0..{machines - 1}]"
    for job in range(1, jobs + 1):
        yield f"route j{job} {{"
        for step in range(1, machines + 1):
            machine, time, due = (
                numbers.whole("a machine", 0, machines - 1),
                numbers.whole("a time"),
                numbers.whole("a due date"),
            )
            yield f"  s{step} on m{machine} takes {time} due {due}"
            terms += [f"  {numbers.decimal('a price')} * {kind}(j{job}.s{step})" for kind in ("earliness", "tardiness")]
        yield "}"
    numbers.finish(f"the header announces {jobs} jobs")
    yield from ("minimize sum(", ",\n".join(terms), ")")
