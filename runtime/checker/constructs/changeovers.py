"""Setups that are work, and what they use."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import itemgetter

from schedlang.runtime.checker.constructs import groups
from schedlang.runtime.checker.timeline import Claim, Layout, Setup
from schedlang.runtime.checker.violations import Judge


def attended(layout: Layout) -> list[Setup]:
    machines = layout.problem.resources
    setups = layout.setups if any(machine.attended for machine in machines) else ()
    return [setup for setup in setups if setup.length and machines[setup.machine].attended]


def _planned(layout: Layout) -> list[Setup]:
    """Nobody has told how the setup for a fact was done."""
    return [setup for setup in attended(layout) if setup.step not in layout.facts]


def _name(layout: Layout, setup: Setup) -> str:
    return f"the setup for {layout.problem.steps[setup.step].name}"


def check_crews(layout: Layout, judge: Judge) -> None:
    for setup in _planned(layout):
        machine = layout.problem.resources[setup.machine]
        members = [use.resource for use in setup.uses[len(machine.setup_uses) :]]
        groups.check_picks(
            layout.problem, machine.setup_crews, machine.setup_uses, members, _name(layout, setup), judge
        )


def check_windows(layout: Layout, judge: Judge) -> None:
    for setup in _planned(layout):
        for resource in (layout.problem.resources[at] for at in (setup.machine, *(use.resource for use in setup.uses))):
            first = bisect_right(resource.unavailable, setup.stretches[0][0], key=itemgetter(1))
            last = bisect_left(resource.unavailable, setup.stretches[-1][1], key=itemgetter(0))
            for closes, opens in resource.unavailable[first:last]:
                if any(start < opens and closes < end for start, end in setup.stretches):
                    window = f"{judge.shown(closes)}..{judge.shown(opens)}"
                    judge.fail(
                        "unavailable", f"{_name(layout, setup)} overlaps {window}, when {resource.name} is unavailable"
                    )


def claims(layout: Layout) -> Iterator[tuple[int, Claim]]:
    for setup in attended(layout):
        for use in setup.uses:
            begin, release = setup.stretches[0][0], layout.starts[setup.step]
            yield use.resource, Claim(_name(layout, setup), use.amount, begin, release, setup.step in layout.facts)
