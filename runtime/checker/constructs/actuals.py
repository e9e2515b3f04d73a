"""A schedule tells of each step that has begun what its `actual` says, and fills in the rest as it can have been."""

from __future__ import annotations

from collections import Counter

from schedlang.compiler.problem import Actual, Mode, Problem
from schedlang.compiler.problem.windows import after_work
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import ABSENT, bounds_of

Times = tuple[int, tuple[int, ...]]


def check_facts(layout: Layout, judge: Judge) -> None:
    problem, width = layout.problem, len(layout.problem.bound_weights)
    for step in (step for step in layout.facts if step not in layout.modes):
        judge.fail("presence", f"{problem.steps[step].name} is missing")
    if judge.violations:
        return
    for step, (start, ends) in _stated_times(layout).items():
        actual, told = layout.facts[step], (bounds_of(layout.starts[step]), bounds_of(layout.ends[step]))
        if told != ((start,) * width, ends) or not _is_its_way(layout, actual):
            judge.fail("actual", f"{problem.steps[step].name} does not have the times and the machine of its `actual`")
        elif layout.stated_modes[step].crews and not _are_its_members(layout, actual):
            judge.fail("actual", f"{problem.steps[step].name} does not have members that agree with its `actual`")
    if not judge.violations:
        _check_open_choices(layout, judge)


def _stated_times(layout: Layout) -> dict[int, Times]:
    """The steps of a load start and end together, as far as their facts leave that open."""
    problem, now = layout.problem, layout.problem.now
    times = {step: _own_times(layout, actual) for step, actual in layout.facts.items()}
    together: dict[tuple[int, int | None], list[Actual]] = {}
    for step, actual in layout.facts.items():
        if (on := layout.modes[step].on) is not None and problem.resources[on].loads:
            together.setdefault((on, actual.end), []).append(actual)
    for (_, end), actuals in together.items():
        usual = now if end is None else min(times[actual.step][0] for actual in actuals)
        start = max((actual.start for actual in actuals if actual.start is not None), default=usual)
        starts = {actual.step: start if actual.start is None else actual.start for actual in actuals}
        ends: dict[int, tuple[int, ...]] = {}
        for step, own in starts.items():
            ends[own] = max(ends.get(own, ()), times[step][1])
        times |= {step: (own, ends[own]) for step, own in starts.items()}
    return times


def _own_times(layout: Layout, actual: Actual) -> Times:
    problem, usual = layout.problem, layout.stated_modes[actual.step].lengths
    now, width = problem.now, len(problem.bound_weights)
    used = [use.resource for use in layout.modes[actual.step].uses] if problem.steps[actual.step].pausable else []
    if actual.end is not None:
        if actual.start is not None:
            return actual.start, (actual.end,) * width
        worked = layout.worked_until(actual.end, usual[0], used)
        return worked[0][0] if worked else actual.end, (actual.end,) * width
    start = now if actual.start is None else actual.start
    since, work = (start, usual) if actual.remaining is None else (now, actual.remaining)
    ends = tuple(max(now, after_work(layout.closed(used), since, own)) for own in work)
    return start, ends * (width // len(ends))


def _misfit(problem: Problem, actual: Actual, mode: Mode) -> tuple[int, int]:
    """How far an alternative is from the machine and the members that are stated."""
    on = actual.on
    ways = () if on is None else (mode.on == on, mode.involves(on), problem.may_involve(mode, on))
    distance = ways.index(True) if any(ways) else len(ways)
    return distance, sum(not problem.may_involve(mode, member) for member in actual.members)


def _alternatives(problem: Problem, actual: Actual) -> list[Mode]:
    modes = problem.steps[actual.step].modes
    misfits = [_misfit(problem, actual, mode) for mode in modes]
    least = min(misfits)
    return [mode for mode, misfit in zip(modes, misfits) if misfit == least]


def _is_its_way(layout: Layout, actual: Actual) -> bool:
    modes = layout.problem.steps[actual.step].modes
    if actual.step in layout.schedule.untold:
        if actual.on is not None or actual.end is None or len({mode.on for mode in modes}) == 1:
            return False
    return len(modes) == 1 or layout.stated_modes[actual.step] in _alternatives(layout.problem, actual)


def _places(layout: Layout, step: int) -> list[tuple[tuple[int, ...], int]]:
    """The group of each place, and who fills it."""
    crews, members = layout.stated_modes[step].crews, layout.schedule.crews.get(step, ())
    groups = [layout.problem.groups[crew.group].members for crew in crews for _ in range(crew.size)]
    return list(zip(groups, [*members, *[ABSENT] * len(groups)]))


def _are_its_members(layout: Layout, actual: Actual) -> bool:
    """Nobody need know who did work that is over."""
    places, named = _places(layout, actual.step), {actual.on, *actual.members}
    known = [member for _, member in places if member != ABSENT]
    seated = {*known, *(use.resource for use in layout.stated_modes[actual.step].uses)}
    if len(known) != len(set(known)) or any(map(layout.stated_modes[actual.step].involves, known)):
        return False
    for group, member in places:
        if member != ABSENT and member not in group:
            return False
        if member not in named and not (named - seated).isdisjoint(group):
            return False
        if member == ABSENT and bounds_of(layout.ends[actual.step])[-1] > layout.problem.now:
            if not seated.issuperset(group):
                return False
    return True


def _check_open_choices(layout: Layout, judge: Judge) -> None:
    """Work under way shares no machine or worker with other such work unless it is said to, or has no other."""
    problem, now = layout.problem, layout.problem.now
    at_now, ahead = Counter[int](), Counter[int]()
    for resource, holds in enumerate(layout.holds):
        for hold in holds:
            if hold.step in layout.facts and bounds_of(hold.end)[-1] > now:
                ahead[resource] += 1
                at_now[resource] += bounds_of(hold.begin)[0] <= now and hold.use.until is None
    shared = {at for at, count in at_now.items() if count > 1 and problem.resources[at].capacity == 1}
    for resource in sorted(at for at in shared if not problem.resources[at].loads):
        for step in dict.fromkeys(hold.step for hold in layout.holds[resource] if hold.step in layout.facts):
            actual = layout.facts[step]
            if bounds_of(layout.ends[step])[-1] <= now or resource in (actual.on, *actual.members):
                continue
            if (free := _free_instead(layout, actual, resource, ahead)) is not None:
                names = problem.steps[step].name, problem.resources[resource].name, problem.resources[free].name
                judge.fail("actual", "{} is not under way on {}, which other work has, while {} is free".format(*names))


def _free_instead(layout: Layout, actual: Actual, resource: int, taken: Counter[int]) -> int | None:
    problem, mode = layout.problem, layout.stated_modes[actual.step]
    if not mode.crews:
        free = (own for own in _alternatives(problem, actual) if own.uses and not own.crews)
        return next((own.uses[0].resource for own in free if not any(taken[u.resource] for u in own.uses)), None)
    # With several places, a free member may be needed for another.
    if len(places := _places(layout, actual.step)) > 1 or places[0][1] != resource:
        return None
    if any(taken[use.resource] > 1 for use in mode.uses):
        return None
    others = (at for at in places[0][0] if not (mode.involves(at) or layout.modes[actual.step].involves(at)))
    return next((at for at in others if not taken[at]), None)
