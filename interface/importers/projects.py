"""Resource-constrained projects, and Patterson's format for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from schedlang.grammar.diagnostics import Source
from schedlang.importers.numbers import Numbers

_FLOWS = ("taken of", "given to")


class Mode(NamedTuple):
    duration: int
    text: str


def read_mode(numbers: Numbers, resources: Sequence[str]) -> Mode:
    duration = numbers.whole("a duration")
    uses = [f"{name} {amount}" for name in resources if (amount := numbers.whole(f"a demand for {name}"))]
    return Mode(duration, f"takes {duration}" + (f" uses {', '.join(uses)}" if uses else ""))


def read_successors(numbers: Numbers, count: int) -> list[int]:
    return [numbers.whole("a successor", 1, count) for _ in range(numbers.whole("the number of successors"))]


def project(modes: Sequence[Sequence[Mode]], successors: Sequence[Sequence[int]], clauses: str = "") -> Iterator[str]:
    predecessors: list[list[str]] = [[] for _ in modes]
    for earlier, following in enumerate(successors, 1):
        for later in following:
            predecessors[later - 1].append(f"a{earlier}")
    yield f"project p{clauses} {{"
    for number, (own, before) in enumerate(zip(modes, predecessors), 1):
        yield (
            f"  a{number} "
            + "\n    or ".join(mode.text for mode in own)
            + (f" after {', '.join(before)}" if before else "")
        )
    yield from ("}", "minimize makespan")


def from_patterson(source: Source) -> Iterator[str]:
    numbers = Numbers.of(source)
    count = numbers.whole("the number of activities", 1)
    resources = [f"R{at + 1}" for at in range(numbers.whole("the number of resources", 0, numbers.left))]
    yield from (f"resource {name} capacity {numbers.whole('a capacity')}" for name in resources)
    activities = [([read_mode(numbers, resources)], read_successors(numbers, count)) for _ in range(count)]
    numbers.finish(f"the header announces {count} activities")
    yield from project([modes for modes, _ in activities], [following for _, following in activities])


def from_stocks(source: Source) -> Iterator[str]:
    """Koné, Artigues, Lopez and Mongeau's form of it, in which activities take from stocks and give to them."""
    numbers = Numbers.of(source)
    count = numbers.whole("the number of activities", 1)
    resources = [f"R{at + 1}" for at in range(numbers.whole("the number of resources", 0, numbers.left))]
    stocks = [f"S{at + 1}" for at in range(numbers.whole("the number of stocks", 0, numbers.left))]
    yield from (f"resource {name} capacity {numbers.whole('a capacity')}" for name in resources)
    yield from (f"stock {name} amount {numbers.whole('a first amount')}" for name in stocks)
    modes, successors = [], []
    for at in range(count):
        duration = numbers.whole("a duration")
        uses = [f"{name} {amount}" for name in resources if (amount := numbers.whole(f"a demand for {name}"))]
        flows = [(name, *(numbers.whole(f"what is {verb} {name}") for verb in _FLOWS)) for name in stocks]
        # The first and the last activity only mark the project's ends, and their pairs mean nothing.
        if not 0 < at < count - 1:
            flows = []
        uses += [f"{name} {taken}" for name, taken, _ in flows if taken]
        gives = [f"{name} {given}" for name, _, given in flows if given]
        clauses = "".join(f" {word} {', '.join(items)}" for word, items in (("uses", uses), ("gives", gives)) if items)
        modes.append([Mode(duration, f"takes {duration}{clauses}")])
        successors.append(read_successors(numbers, count))
    numbers.finish(f"the header announces {count} activities")
    yield from project(modes, successors)
