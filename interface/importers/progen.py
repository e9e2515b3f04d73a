"""ProGen/max's projects, with least and greatest lags between starts."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.lowering.limits import LARGEST_NUMBER
from schedlang.grammar.diagnostics import Source, Span, fault
from schedlang.importers.numbers import Numbers
from schedlang.importers.projects import read_mode


def _lag(line: Numbers) -> int:
    if not line.left:
        raise fault(line.last, "the line ends where a lag should follow")
    line.taken += 1
    word = line.last
    if word.text[0] + word.text[-1] != "[]":
        raise fault(word, f"expected a lag in brackets, found `{word.text[:30]}`")
    return Numbers(Span(word.source, word.start + 1, word.end - 1), "the bracket").whole("a lag", -LARGEST_NUMBER)


def _begin(line: Numbers, activity: int) -> None:
    line.whole("the activity's number", activity, activity)
    if line.whole("the mode") != 1:
        raise fault(line.last, "only one mode to an activity is supported")


def from_rcpsp_max(source: Source) -> Iterator[str]:
    head, *lines = list(Numbers.by_line(Span(source, 0, len(source.text)))) or [Numbers.of(source)]
    count = head.whole("the number of activities", 1) + 2
    resources = [f"R{at + 1}" for at in range(head.whole("the number of resources", 1, len(source.text)))]
    for kind in ("non-renewable", "doubly constrained"):
        if head.left and head.whole(f"the number of {kind} resources"):
            raise fault(head.last, f"{kind} resources are not supported")
    head.finish()
    lags: list[tuple[int, int, int]] = []
    for activity, line in enumerate(lines[:count]):
        _begin(line, activity)
        successors = [line.whole("a successor", 0, count - 1) for _ in range(line.whole("the number of successors"))]
        lags += [(activity, later, _lag(line)) for later in successors]
        line.finish()
    if len(lines) != 2 * count + 1:
        raise fault(head.span, f"{count - 2} activities need {2 * count + 1} more lines, but {len(lines)} follow")
    yield from (f"resource {name} capacity {lines[-1].whole('a capacity')}" for name in resources)
    lines[-1].finish()
    yield "project p {"
    for activity, line in enumerate(lines[count:-1]):
        _begin(line, activity)
        yield f"  a{activity} {read_mode(line, resources).text}"
        line.finish()
    yield from (f"  start(a{a}) before start(a{b})" + f" lag {lag}" * (lag != 0) for a, b, lag in lags)
    yield "}"
    # The first activity stands for time 0, so a lag that leads back to it is a deadline.
    if any(later == 0 for _, later, _ in lags):
        yield "pin p.a0 at 0"
    yield "minimize makespan"
