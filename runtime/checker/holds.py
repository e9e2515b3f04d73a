"""What is held across steps. It counts against capacities, but heeds no unavailable window."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.problem import Crew
from schedlang.runtime.checker import groups
from schedlang.runtime.checker.judge import Judge
from schedlang.runtime.checker.layout import Claim, Layout


def _name(layout: Layout, number: int) -> str:
    holding, problem = layout.problem.holdings[number], layout.problem
    return f"the hold from {problem.name_of(holding.begin.work)} to {problem.name_of(holding.end.work)}"


def check_crews(layout: Layout, judge: Judge) -> None:
    for number in dict.fromkeys(kept.holding for kept in layout.kept):
        holding, members = layout.problem.holdings[number], layout.schedule.hold_crews.get(number, ())
        if holding.group is not None:
            groups.check_picks(
                layout.problem, [Crew(holding.group, holding.amount)], (), members, _name(layout, number), judge
            )


def claims(layout: Layout) -> Iterator[tuple[int, Claim]]:
    return (
        (kept.resource, Claim(_name(layout, kept.holding), kept.amount, kept.begin, kept.end)) for kept in layout.kept
    )
