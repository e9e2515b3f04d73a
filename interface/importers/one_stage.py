"""Jobs of one step: weighted tardiness on one machine, and unrelated machines with setups."""

from __future__ import annotations

import re
from collections.abc import Iterator

from schedlang.compiler.lowering.limits import MOST_TABLE_LABELS
from schedlang.grammar.diagnostics import Source, Span, fault, whole_file
from schedlang.importers.numbers import Numbers
from schedlang.importers.shops import MOST_MACHINES
from schedlang.importers.tables import table


def from_wt(source: Source) -> Iterator[str]:
    lines = list(Numbers.by_line(Span(source, 0, len(source.text))))
    if len(lines) != 3:
        place = lines[3].span if len(lines) > 3 else whole_file(source.name)
        raise fault(place, "the file must have three lines: times, weights and due dates", "it holds one problem")
    (times, weights, dates), jobs = lines, lines[0].left
    yield "machine m"
    for number in range(1, jobs + 1):
        time, weight, due = times.whole("a time"), weights.whole("a weight"), dates.whole("a due date")
        yield f"task j{number} on m takes {time} due {due} weight {weight}"
    for line in lines:
        line.finish(f"the first line has {jobs} times")
    yield "minimize tardiness"


def from_unrelated_setups(source: Source) -> Iterator[str]:
    lines = Numbers.by_line(Span(source, 0, len(source.text)))
    last = whole_file(source.name)

    def following(what: str) -> Numbers:
        nonlocal last
        if (line := next(lines, None)) is None:
            raise fault(last, f"the file ends where {what} should follow")
        last = line.span
        return line

    def expect(title: str) -> None:
        if [word[0].upper() for word in following(f"`{title}`").words] != [title]:
            raise fault(last, f"expected `{title}`", f"the header announces {jobs} jobs")

    head = following("the number of jobs")
    jobs = head.whole("the number of jobs", 1, MOST_TABLE_LABELS)
    machines = head.whole("the number of machines", 1, MOST_MACHINES)
    if head.left and head.whole("the number of stages") != 1:
        raise fault(head.last, "only one stage is supported")
    head.finish()
    # Published files differ in this number, and it means nothing.
    spare = following("a line of one number")
    spare.whole("a number")
    spare.finish("the second line has one number, and the jobs follow it")
    tasks = []
    for number in range(1, jobs + 1):
        line = following("a job's times")
        ways = [f"on m{line.whole('the machine', at, at)} takes {line.whole('a time')}" for at in range(machines)]
        line.finish(f"the header announces {machines} machines")
        tasks.append(f"task j{number} family j{number} {' or '.join(ways)}")
    expect("SSD")
    for machine in range(machines):
        expect(f"M{machine}")
        rows = []
        for _ in range(jobs):
            line = following("a row of setup times")
            rows.append([line.whole("a setup time") for _ in range(jobs)])
            line.finish(f"the header announces {jobs} jobs")
        yield from table(f"change{machine}", rows, "j")
        yield f"machine m{machine} setup change{machine}"
    for line in lines:
        line.finish(f"the header announces {machines} machines")
    yield from (*tasks, "minimize makespan")


def from_wtsds(source: Source) -> Iterator[str]:
    """Cicirello's labelled sections. Jobs count from 0, and a setup from job -1 is the first."""
    sections = {}
    for title in ("Process Times:", "Weights:", "Duedates:", "Setup Times:"):
        pattern = rf"^{title}([-\d\s]*)".replace(" ", r"\s+")
        if not (found := re.search(pattern, source.text, re.MULTILINE | re.IGNORECASE)):
            raise fault(whole_file(source.name), f"the section `{title}` is missing")
        sections[title] = Numbers(Span(source, *found.span(1)), "the section")
    times, weights, dates, setups = sections.values()
    jobs = times.left
    if not 0 < jobs < MOST_TABLE_LABELS:
        raise fault(times.span, f"expected from 1 to {MOST_TABLE_LABELS - 1:,} times")
    rows, pairs = [[0] * (jobs + 1) for _ in range(jobs + 1)], set[tuple[int, int]]()
    while setups.left:
        earlier, later = setups.whole("a job", -1, jobs - 1), setups.whole("a job", 0, jobs - 1)
        rows[earlier][later] = setups.whole("a setup time")
        pairs |= {(earlier, later)} if earlier != later else set()
    if len(pairs) < jobs * jobs:
        raise fault(setups.last, f"expected {jobs * jobs} setups, one for each job after each other and as the first")
    yield from table("change", rows, "j")
    yield f"machine m setup change starts j{jobs + 1}"
    for number in range(1, jobs + 1):
        time, weight, due = times.whole("a time"), weights.whole("a weight"), dates.whole("a due date")
        yield f"task j{number} on m takes {time} family j{number} due {due} weight {weight}"
    for section in (weights, dates):
        section.finish(f"there are {jobs} times")
    yield "minimize tardiness"
