"""The members that are picked from groups."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from schedlang.compiler.problem import Crew, Problem, Use
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_crews(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for step, mode in layout.stated_modes.items() if problem.groups else ():
        if mode.crews and step not in layout.facts:
            check_picks(
                problem, mode.crews, mode.uses, layout.schedule.crews.get(step, ()), problem.steps[step].name, judge
            )


def check_picks(
    problem: Problem, crews: Sequence[Crew], named: Iterable[Use], members: Sequence[int], owner: str, judge: Judge
) -> None:
    places = [problem.groups[crew.group] for crew in crews for _ in range(crew.size)]
    if len(members) != len(places):
        needs = " and ".join(f"{crew.size} of {problem.groups[crew.group].name}" for crew in crews)
        judge.fail("crew", f"{owner} needs {needs}, but has {len(members)}")
        return
    taken = {use.resource for use in named}
    for group, member in zip(places, members):
        if member not in group.members:
            judge.fail("crew", f"{owner} needs one of {group.name}, and {problem.resources[member].name} is none")
        elif member in taken:
            judge.fail("crew", f"{problem.resources[member].name} fills two places in {owner}")
        taken.add(member)
