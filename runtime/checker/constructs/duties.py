"""The turns of relieved crews."""

from __future__ import annotations

from collections import Counter
from itertools import combinations

from schedlang.compiler.problem.duties import changes_of_shift, off_duty
from schedlang.compiler.problem.windows import merged, within
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import Turn


def check_turns(layout: Layout, judge: Judge) -> None:
    problem, changes = layout.problem, dict[int, set[int]]()
    for step, turns in layout.turns.items():
        mode, name = layout.modes[step], problem.steps[step].name
        for number, duty in enumerate(mode.duties):
            if duty.group is not None:
                if duty.group not in changes:
                    changes[duty.group] = changes_of_shift(problem, duty)
                own = [turn for turn in turns if turn.duty == number]
                _check_crew(layout, step, number, own, changes[duty.group], judge)
        for one, other in combinations(turns, 2):
            is_picked = any(mode.duties[own.duty].group is not None for own in (one, other))
            if is_picked and one.member == other.member and one.start < other.end and other.start < one.end:
                judge.fail("crew", f"{problem.resources[one.member].name} fills two places in {name}")


def _check_crew(layout: Layout, step: int, number: int, turns: list[Turn], changes: set[int], judge: Judge) -> None:
    problem, mode, name = layout.problem, layout.modes[step], layout.problem.steps[step].name
    duty, missing = mode.duties[number], Counter[int]()
    group, stretches = problem.groups[duty.group or 0], layout.on_duty(step, duty)
    for start, end in stretches:
        missing[start] += duty.size
        missing[end] -= duty.size
    for _, member, start, end in turns:
        missing[start] -= 1
        missing[end] += 1
        who = problem.resources[member].name
        if member not in group.members or mode.involves(member) or start >= end:
            judge.fail("crew", f"{name} needs one of {group.name}, and {who} cannot take that turn")
        elif away := within(off_duty(problem, duty, member), start, end):
            judge.fail("unavailable", f"{who} has a turn in {name} at {judge.shown(away[0][0])}, but is not at work")
    if wrong := [time for time, count in missing.items() if count]:
        judge.fail("crew", f"{name} does not have just {duty.size} of {group.name} at {judge.shown(min(wrong))}")
        return
    breaks = {edge for stretch in stretches for edge in stretch}
    for member in {turn.member for turn in turns}:
        for time in (edge for window in merged(turn[2:] for turn in turns if turn.member == member) for edge in window):
            if time not in breaks and time not in changes:
                message = (
                    f"the crew of {name} changes at {judge.shown(time)}, when nobody in {group.name} comes or leaves"
                )
                judge.fail("crew", message)
