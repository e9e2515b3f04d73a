"""What is held across steps. It counts against capacities, but heeds no unavailable window."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.problem import Crew
from schedlang.runtime.checker.constructs import groups
from schedlang.runtime.checker.timeline import Claim, Kept, Layout, earliest
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import ABSENT, as_time, bounds_of, core_of


def name_of(layout: Layout, number: int) -> str:
    holding, problem = layout.problem.holdings[number], layout.problem
    return f"the hold from {problem.name_of(holding.begin.work)} to {problem.name_of(holding.end.work)}"


def _has_begun(layout: Layout, kept: Kept) -> bool:
    return layout.problem.holdings[kept.holding].begin.work.number in layout.facts


def _goes_on(layout: Layout, kept: Kept) -> bool:
    if not _has_begun(layout, kept):
        return True
    return bounds_of(kept.end)[-1] > layout.problem.now and kept.holding not in layout.waivers.unheld


def check_crews(layout: Layout, judge: Judge) -> None:
    """Nobody need know which members a hold had that is over."""
    problem = layout.problem
    for number, kept in {kept.holding: kept for kept in layout.kept}.items():
        holding, members = problem.holdings[number], layout.schedule.hold_crews.get(number, ())
        if holding.resource is not None and number in layout.waivers.keepers:
            judge.fail("capacity", f"what has happened has left no room for {name_of(layout, number)}")
        elif holding.group is not None and (members or _goes_on(layout, kept)):
            groups.check_picks(
                problem, [Crew(holding.group, holding.amount)], (), members, name_of(layout, number), judge
            )
            for member in (at for at in members if at not in layout.waivers.keepers.get(number, members)):
                name = problem.resources[member].name
                judge.fail(
                    "crew", f"{name_of(layout, number)} cannot have {name}, who has had other work since it began"
                )


def claims(layout: Layout) -> Iterator[tuple[int, Claim]]:
    """What a hold has kept until `now` stands."""
    now = as_time(layout.problem, layout.problem.now)
    for kept in (kept for kept in layout.kept if kept.resource != ABSENT):
        name, begin, family = name_of(layout, kept.holding), kept.begin, layout.problem.holdings[kept.holding].family
        if _has_begun(layout, kept) and core_of(begin) < layout.problem.now:
            yield kept.resource, Claim(name, kept.amount, begin, earliest([now, kept.end]), True, family)
            begin = now
        if _goes_on(layout, kept):
            yield kept.resource, Claim(name, kept.amount, begin, kept.end, False, family)
