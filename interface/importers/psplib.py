"""PSPLIB's .sm and .mm, and MMLIB's spelling of them. Every line is read or refused."""

from __future__ import annotations

import re
from collections.abc import Iterator

from schedlang.grammar.diagnostics import Source, Span, fault, whole_file
from schedlang.importers.numbers import Numbers
from schedlang.importers.projects import project, read_mode, read_successors

_PROJECT, _RELATIONS = "PROJECT INFORMATION", "PRECEDENCE RELATIONS"
_REQUESTS, _AMOUNTS = "REQUESTS/DURATIONS", "RESOURCE AVAILABILITIES"
_KINDS = {"R": "renewable", "N": "nonrenewable", "D": "doubly constrained"}
_COUNTS = ("projects", "jobs", "horizon", *_KINDS.values())
_REMARKS = ("file with basedata", "initial value random generator", "resources")
_RESOURCE = re.compile(r"(?i)\b([RND])\s*(\d+)")


def _letters(text: str) -> str:
    """What is left of a title or key whatever its case, spacing and remarks in brackets."""
    return re.sub(r"\([^()]*\)|[\s:/-]", "", text).lower()


class _File:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.counts: dict[str, Numbers] = {}
        self.sections: dict[str, list[Numbers]] = {}
        titles = {_letters(title): title for title in (_PROJECT, _RELATIONS, _REQUESTS, _AMOUNTS)}
        head: list[Numbers] = []
        lines = head
        for line in Numbers.by_line(Span(source, 0, len(source.text))):
            if title := titles.get(_letters(line.span.text)):
                if title in self.sections:
                    raise fault(line.span, f"this is a second section {title}", "a file holds one problem")
                lines = self.sections[title] = []
            elif line.span.text.strip().strip("*-"):
                lines.append(line)
        for title in (_RELATIONS, _REQUESTS, _AMOUNTS):
            if title not in self.sections:
                raise fault(whole_file(source.name), f"this file has no section {title}", "is it in PSPLIB's format?")
        for line in head:
            self._read_count(line.span)

    def _read_count(self, line: Span) -> None:
        key = line.text.partition(":")[0]
        if _letters(key) in map(_letters, _REMARKS):
            return
        name = next((name for name in _COUNTS if _letters(name) == _letters(key)), None)
        if name is None or name in self.counts:
            raise fault(line, f"`{key.strip()[:40]}` is " + ("stated twice" if name else "not supported"))
        self.counts[name] = Numbers(Span(self.source, min(line.end, line.start + len(key) + 1), line.end), "the line")

    def expect(self, name: str, found: int) -> None:
        if (line := self.counts.get(name)) and (stated := line.whole("a count")) != found:
            raise fault(line.last, f"the header announces {stated} for `{name}`, but the file lists {found}")

    def section(self, title: str) -> tuple[Span, list[Numbers]]:
        """The column headings under a title, and the lines of numbers below them."""
        if not self.sections[title]:
            raise fault(whole_file(self.source.name), f"the section {title} is empty")
        headings, *lines = self.sections[title]
        for line in lines:
            if line.peek()[0].isalpha():
                raise fault(line.span, f"`{line.span.text.strip()[:40]}` is not supported", f"it follows {title}")
        return headings.span, lines

    def only_line(self, title: str, advice: str) -> tuple[Span, Numbers]:
        headings, lines = self.section(title)
        if len(lines) != 1:
            raise fault(lines[1].span if lines else headings, f"{title} must have one line of numbers", advice)
        return headings, lines[0]


def _resources(headings: Span) -> list[str]:
    return [kind.upper() + number for kind, number in _RESOURCE.findall(headings.text)]


def _amounts(file: _File) -> dict[str, int]:
    headings, line = file.only_line(_AMOUNTS, "amounts that change over time are not supported")
    amounts: dict[str, int] = {}
    for name in _resources(headings):
        if name in amounts:
            raise fault(headings, f"{name} is listed twice")
        amounts[name] = line.whole(f"the amount of {name}")
        if name[0] == "D":
            raise fault(line.last, "doubly constrained resources are not supported", "state each as R and as N")
    line.finish()
    for letter, kind in _KINDS.items():
        file.expect(kind, sum(name[0] == letter for name in amounts))
    return amounts


def _dates(file: _File) -> tuple[int, str]:
    """The release date, and the project's clauses."""
    if (projects := file.counts.get("projects")) and projects.whole("the number of projects") != 1:
        raise fault(projects.last, "only a file of one project is supported")
    if _PROJECT not in file.sections:
        return 0, ""
    _, line = file.only_line(_PROJECT, "only a file of one project is supported")
    columns = ("the project's number", "the number of jobs", "the release date", "the due date", "the tardiness cost")
    _, _, release, due, cost = map(line.whole, columns)
    if line.left:
        line.whole("the length of the critical path")
    line.finish()
    # A due date that costs nothing to miss is none.
    return release, f" release {release}" * (release > 0) + f" due {due} weight {cost}" * (cost > 0)


def from_psplib(source: Source) -> Iterator[str]:
    file = _File(source)
    amounts, (release, clauses) = _amounts(file), _dates(file)
    (_, relations), (headings, requests) = file.section(_RELATIONS), file.section(_REQUESTS)
    if not relations or not requests:
        raise fault(whole_file(source.name), "this file lists no jobs")
    file.expect("jobs", len(relations))
    if sorted(columns := _resources(headings)) != sorted(amounts):
        raise fault(headings, f"these columns do not name the resources of {_AMOUNTS}")
    numbers = Numbers(requests[0].span.to(requests[-1].span), "the section")
    modes, successors = [], []
    for job, line in enumerate(relations, 1):
        line.whole("the job's number", job, job)
        own = range(1, line.whole("the number of modes", 1) + 1)
        successors.append(read_successors(line, len(relations)))
        line.finish()
        numbers.whole("the job's number", job, job)
        modes.append([read_mode(numbers, columns) for at in own if numbers.whole("the mode's number", at, at)])
    numbers.finish()
    if stated := file.counts.get("horizon"):
        horizon = stated.whole("the horizon")
        stated.finish()
        # It usually leaves room for all work in a row, and then rules nothing out.
        if horizon < release + sum(max(mode.duration for mode in own) for own in modes):
            yield f"horizon {horizon}"
    for name, amount in amounts.items():
        yield f"resource {name} capacity {amount}" if name[0] == "R" else f"stock {name} amount {amount}"
    yield from project(modes, successors, clauses)
