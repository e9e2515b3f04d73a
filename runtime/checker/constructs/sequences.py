"""Rules between direct successors: setups, executors' drives, and `no_idle`."""

from __future__ import annotations

from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.compiler.problem.windows import after_work
from schedlang.runtime.checker.constructs import changeovers
from schedlang.runtime.checker.timeline import Layout, cell
from schedlang.runtime.checker.violations import Judge


def check_sequences(layout: Layout, judge: Judge) -> None:
    # An attended setup may pause, and so take longer than its table says.
    began = {setup.step: setup.stretches[0][0] for setup in changeovers.attended(layout)}
    for number, steps in layout.sequences.items():
        _check_machine(layout, number, steps, began, judge)


def _check_machine(layout: Layout, number: int, steps: list[int], began: dict[int, int], judge: Judge) -> None:
    problem = layout.problem
    machine, drives = problem.resources[number], layout.drives.get(number)
    if drives and steps[0] not in layout.facts:
        check_gap(layout, None, steps[0], drives[0], "drive", machine.name, judge)
    if drives:
        if drives[-1] == FORBIDDEN:
            judge.fail("travel", f"{machine.name} cannot return to its base from {layout.place(steps[-1])}")
        elif problem.horizon is not None:
            judge.in_order(layout.returns[number], problem.horizon, "horizon", "return({}) <= horizon", machine.name)
    for at, (first, second) in enumerate(zip([None, *steps], steps)):
        if second in layout.facts or (first is None and machine.first_family is None):
            continue
        before = machine.first_family if first is None else problem.steps[first].family
        families = before, problem.family_to_set_up(second)
        gap = drives[at] if drives else cell(machine.setup, *families)
        if cell(machine.setup_cost, *families) == FORBIDDEN:
            gap = FORBIDDEN
        elif second in began:
            gap = layout.starts[second] - began[second]
        check_gap(layout, first, second, gap, "drive" if drives else "setup", machine.name, judge)
        if machine.setup_outages and gap > 0:
            _check_outages(layout, number, first, second, gap, judge)
        if first is None or not machine.no_idle or (first in layout.facts and number in layout.waivers.idling):
            continue
        if layout.starts[second] > layout.freed(number, first) + gap:
            judge.fail("no_idle", f"{machine.name} stands idle before {problem.steps[second].name}")


def _check_outages(layout: Layout, number: int, first: int | None, second: int, gap: int, judge: Judge) -> None:
    problem, machine = layout.problem, layout.problem.resources[number]
    since = 0 if first is None else layout.freed(number, first)
    if first is None or problem.has_begun(first) or first in layout.facts:
        since = max(since, problem.earliest_after_gap(problem.steps[second], number, gap) - gap)
    if since + gap <= layout.starts[second] < after_work(machine.breakdowns, since, gap):
        judge.fail("setup", f"the setup for {problem.steps[second].name} cannot pass while {machine.name} is down")


def check_gap(layout: Layout, first: int | None, second: int, gap: int, kind: str, owner: str, judge: Judge) -> None:
    problem, start = layout.problem, layout.starts[second]
    if gap == FORBIDDEN:
        before = "come first" if first is None else f"directly follow {problem.activity_name(first)}"
        judge.fail(kind, f"{problem.activity_name(second)} may not {before} on {owner}")
        return
    if (
        gap
        and problem.now
        and problem.is_step(second)
        and (first is None or problem.has_begun(first) or first in layout.facts)
    ):
        soonest = problem.earliest_after_gap(problem.steps[second], layout.modes[second].on, gap)
        judge.in_order(soonest, start, kind, "now + {} of {} <= start({})", kind, owner, second)
    if first is None:
        judge.in_order(gap, start, kind, "the first {} of {} <= start({})", kind, owner, second)
    else:
        free = layout.freed(layout.modes[first].on or 0, first) if first in layout.facts else layout.leaves[first]
        judge.in_order(free + gap, start, kind, "end({}) + {} of {} <= start({})", first, kind, owner, second)
        if problem.fuzziness and problem.fuzziness.spread is not None and first not in layout.facts:
            names = problem.activity_name(first), problem.activity_name(second)
            judge.check_follows(layout.starts[first], layout.ends[first], start, names)
