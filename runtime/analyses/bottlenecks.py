"""What holds a schedule back: its busiest resources, and its critical chain."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from schedlang.compiler.problem import Resource
from schedlang.compiler.problem.windows import open_time
from schedlang.runtime.checker import Layout, Verdict
from schedlang.runtime.current_state import layout_ahead, present_of
from schedlang.runtime.results.clock_times import plain
from schedlang.runtime.results.materials import Materials
from schedlang.runtime.results.occupancy import projected
from schedlang.runtime.results.replay import Replay
from schedlang.runtime.results.waits import Wait
from schedlang.runtime.schedule import core_of


class Utilisation(NamedTuple):
    """Shares of the capacity that is available until the last end: spent on work, and on setups or empty runs."""

    name: str
    work: float
    overhead: float


class CriticalActivity(NamedTuple):
    activity: int
    reason: str


def _open_time(resource: Resource, start: int, end: int) -> int:
    return open_time(resource.unavailable, start, max(start, end))


def _spent(layout: Layout) -> tuple[list[int], list[int]]:
    """By resource, on work and on overhead. What is held across steps counts as work while the resource is available."""
    resources = layout.problem.resources
    work = [
        sum(
            hold.use.amount * (max(0, core_of(end)) - max(0, core_of(begin)))
            for hold in holds
            for begin, end in layout.working(hold)
        )
        for holds in layout.holds
    ]
    for _, number, amount, begin, end in layout.kept:
        work[number] += amount * _open_time(resources[number], core_of(begin), core_of(end))
    for step, _ in layout.problem.stays:
        if step in layout.modes and (on := layout.modes[step].on) is not None:
            work[on] += resources[on].capacity * _open_time(resources[on], layout.starts[step], layout.ends[step])
    overhead = [sum(layout.drives.get(number, ())) for number in range(len(resources))]
    for setup in layout.setups:
        overhead[setup.machine] += setup.length
        for use in setup.uses:
            overhead[use.resource] += setup.length * use.amount
    return work, overhead


def loads(verdict: Verdict) -> list[Utilisation]:
    """The busiest first, and a group before members that are no busier. Fuzzy times count at their cores."""
    layout, problem = verdict.layout, verdict.layout.problem
    end, found, (work, overhead) = core_of(verdict.measures.last_end), [], _spent(layout)
    available = [
        resource.capacity * _open_time(resource, 0, end)
        - sum(n * _open_time(resource, start, min(end, until or end)) for start, until, n in resource.reductions)
        for resource in problem.resources
    ]
    pools = [(f"{group.name} (group)", group.members) for group in problem.groups if len(group.members) > 1]
    for name, members in (*pools, *((resource.name, (at,)) for at, resource in enumerate(problem.stated_resources))):
        if room := sum(available[at] for at in members):
            found.append(
                Utilisation(name, sum(work[at] for at in members) / room, sum(overhead[at] for at in members) / room)
            )
    for number, fleet in enumerate(problem.fleets if end else ()):
        runs = [(ride, drive) for _, ride, _, drive in layout.empty_runs() if problem.job_of(ride).fleet == number]
        loaded = sum(core_of(layout.ends[ride]) - core_of(layout.starts[ride]) for ride, _ in runs)
        found.append(
            Utilisation(fleet.name, loaded / (end * fleet.count), sum(drive for _, drive in runs) / (end * fleet.count))
        )
    return sorted(found, key=lambda load: -load.work - load.overhead)


def fillings(verdict: Verdict) -> Iterator[tuple[str, str]]:
    """How full the loads of each machine are, and how low and high each stock gets that is ever filled."""
    layout, problem = verdict.layout, verdict.layout.problem
    for number, own in layout.loads.items():
        machine = problem.resources[number]
        if own and machine.loads:
            share = sum(problem.steps[step].size for load in own for step in load) / len(own) / machine.loads.most
            yield machine.name, f"runs {len(own)} load{'s' * (len(own) > 1)}, {float(share):.0%} full on average"
    for number, (stock, course) in enumerate(zip(problem.stocks, projected(layout, Materials(layout).bought))):
        if number in problem.flowing:
            levels = [plain(level * stock.unit) for level in (stock.amount, *course.values())]
            limit = "" if stock.capacity is None else f", of at most {plain(stock.capacity * stock.unit):.12g}"
            yield stock.name, f"holds between {min(levels):.12g} and {max(levels):.12g}{limit}"


def critical_chain(verdict: Verdict) -> list[CriticalActivity]:
    """From the first to the last activity that the makespan waits for, each with why it starts no sooner.

    It begins with a fact if it waits for one. Numbers are those of the model.
    """
    layout = layout_ahead(verdict.layout)
    problem, own_steps, present = layout.problem, len(verdict.layout.problem.steps), present_of(layout.problem)
    replay, chain = Replay(layout), list[CriticalActivity]()
    returns = replay.returns()
    activity = max(replay.order, key=lambda a: core_of(layout.ends[a]) + returns.get(a, 0), default=None)
    if activity is None:
        return []
    starts, ends = (np.array([[core_of(time)] for time in times], float) for times in (layout.starts, layout.ends))
    lengths = ends - starts if problem.fuzziness else replay.planned_lengths()
    while activity is not None:
        start, release = core_of(layout.starts[activity]), replay.release_of(activity)
        ready = [
            (
                replay.allowed(step, wait, starts, ends, lengths)[0],
                -1 if wait.earlier is None else wait.earlier,
                step,
                wait,
            )
            for step, wait in replay.waits_of(activity)
        ]
        load = replay.loads.get(replay.leader(activity), [])
        unbound = release, -1, max([activity, *load], key=replay.releases.__getitem__), Wait(None)
        time, _, step, wait = max((item for item in ready if item[0] >= release), default=unbound)
        if present and (activity in present.facts or own_steps <= activity < len(problem.steps)):
            if problem.steps[activity].pinned is None and wait.earlier is not None and time > release:
                activity = wait.earlier
                continue
            if (fact := present.translation.activity_behind(activity)) is not None:
                chain.append(
                    CriticalActivity(fact, "is under way" if present.facts[fact].end > problem.now else "has ended")
                )
            break
        reason = _reason(layout, step, wait, time)
        if step != activity:
            reason = f"shares a load with {problem.steps[step].name}, which {reason}"
        mode = layout.modes.get(activity)
        used = [problem.resources[use.resource] for use in (mode.uses if mode else ())]
        closed = [resource.name for resource in used if any(time < end <= start for _, end in resource.unavailable)]
        # A setup that begins just as its resources open has waited for them.
        opened = any(use.begin < 0 and opens == start + use.begin for (_, opens), use in replay.windows(activity))
        if start > time and opened:
            reason += ", then for its setup to fit into working time"
        elif start > time and closed:
            reason += f", then for {closed[0]} to be available"
        elif start > time:
            reason += ", and is held back by another rule or the goal"
        chain.append(
            CriticalActivity(present.translation.activity_behind(activity) or 0 if present else activity, reason)
        )
        activity = wait.earlier
    return chain[::-1]


def _reason(layout: Layout, activity: int, wait: Wait, time: float) -> str:
    problem, present = layout.problem, present_of(layout.problem)
    if present and wait.earlier is not None and len(present.model.steps) <= wait.earlier < len(problem.steps):
        wait = wait._replace(earlier=present.translation.activity_behind(wait.earlier))
    if wait.earlier is None and wait.about:
        return f"waits for more {wait.about}" if not wait.for_end else f"waits for {wait.about}"
    if wait.earlier is None:
        return "waits for its release, or for a first setup or drive" if time > problem.now else "can start at once"
    name = problem.activity_name(wait.earlier)
    if wait.about:
        return f"waits for {wait.about}, after {name}"
    return f"follows {name}" if problem.job_of(wait.earlier) is problem.job_of(activity) else f"waits for {name}"
