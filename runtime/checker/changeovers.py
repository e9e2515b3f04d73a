"""Setups that are work, and what they use."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.runtime.checker import groups
from schedlang.runtime.checker.judge import Judge
from schedlang.runtime.checker.layout import Claim, Layout, Setup


def attended(layout: Layout) -> list[Setup]:
    machines = layout.problem.resources
    setups = layout.setups if any(machine.attended for machine in machines) else ()
    return [setup for setup in setups if setup.length and machines[setup.machine].attended]


def _name(layout: Layout, setup: Setup) -> str:
    return f"the setup for {layout.problem.steps[setup.step].name}"


def check_crews(layout: Layout, judge: Judge) -> None:
    for setup in attended(layout):
        machine = layout.problem.resources[setup.machine]
        members = [use.resource for use in setup.uses[len(machine.setup_uses) :]]
        groups.check_picks(
            layout.problem, machine.setup_crews, machine.setup_uses, members, _name(layout, setup), judge
        )


def check_windows(layout: Layout, judge: Judge) -> None:
    for setup in attended(layout):
        for resource in (layout.problem.resources[at] for at in (setup.machine, *(use.resource for use in setup.uses))):
            for closes, opens in resource.unavailable:
                if any(start < opens and closes < end for start, end in setup.stretches):
                    window = f"{judge.shown(closes)}..{judge.shown(opens)}"
                    judge.fail(
                        "unavailable", f"{_name(layout, setup)} overlaps {window}, when {resource.name} is unavailable"
                    )


def claims(layout: Layout) -> Iterator[tuple[int, Claim]]:
    for setup in attended(layout):
        for use in setup.uses:
            yield (
                use.resource,
                Claim(_name(layout, setup), use.amount, setup.stretches[0][0], layout.starts[setup.step]),
            )
