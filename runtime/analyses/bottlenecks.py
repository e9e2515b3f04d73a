"""What holds a schedule back: its busiest resources, and its critical chain."""

from __future__ import annotations

from typing import NamedTuple

from schedlang.compiler.windows import gaps
from schedlang.runtime.checker import Verdict
from schedlang.runtime.results.replay import Replay
from schedlang.runtime.schedule import core_of


class Load(NamedTuple):
    """Shares of the capacity that is available until the last end: spent on work, and on setups or empty runs."""

    name: str
    work: float
    overhead: float


class Link(NamedTuple):
    activity: int
    reason: str


def loads(verdict: Verdict) -> list[Load]:
    """The busiest first. Fuzzy times count at their cores."""
    layout, problem = verdict.layout, verdict.layout.problem
    end, found = core_of(verdict.measures.last_end), []
    for number, (resource, holds) in enumerate(zip(problem.resources, layout.holds)):
        available = resource.capacity * sum(closes - opens for opens, closes in gaps(resource.unavailable, 0, end))
        lengths = (
            layout.modes[h.step].duration if problem.steps[h.step].pausable else core_of(h.end) - core_of(h.begin)
            for h in holds
        )
        work, steps = (
            sum(length * hold.use.amount for length, hold in zip(lengths, holds)),
            layout.sequences.get(number, []),
        )
        families = [problem.steps[step].family for step in steps]
        overhead = (
            sum(map(resource.setup.between, families, families[1:]))
            if resource.setup
            else sum(layout.drives.get(number, ()))
        )
        if available:
            found.append(Load(resource.name, work / available, overhead / available))
    for number, fleet in enumerate(problem.fleets if end else ()):
        runs = [(ride, drive) for _, ride, _, drive in layout.empty_runs() if problem.job_of(ride).fleet == number]
        loaded = sum(core_of(layout.ends[ride]) - core_of(layout.starts[ride]) for ride, _ in runs)
        found.append(
            Load(fleet.name, loaded / (end * fleet.count), sum(drive for _, drive in runs) / (end * fleet.count))
        )
    return sorted(found, key=lambda load: -load.work - load.overhead)


def critical_chain(verdict: Verdict) -> list[Link]:
    """From the first to the last activity that the makespan waits for, each with why it starts no sooner."""
    layout, problem = verdict.layout, verdict.layout.problem
    replay, chain = Replay(layout), list[Link]()
    returns = replay.returns()
    activity = max(replay.order, key=lambda a: core_of(layout.ends[a]) + returns.get(a, 0), default=None)
    while activity is not None:
        start, release = core_of(layout.starts[activity]), replay.releases[activity]
        ready = [
            (core_of((layout.ends if at_end else layout.starts)[a]) + lag, a)
            for a, at_end, lag in replay.waits[activity]
        ]
        time, before = max((item for item in ready if item[0] >= release), default=(release, None))
        if before is None:
            reason = "waits for its release, or for a first setup or drive" if release else "can start at once"
        elif problem.job_of(before) is problem.job_of(activity):
            reason = f"follows {problem.activity_name(before)}"
        else:
            reason = f"waits for {problem.activity_name(before)}"
        mode = layout.modes.get(activity)
        used = [problem.resources[use.resource] for use in (mode.uses if mode else ())]
        closed = [resource.name for resource in used if any(time < end <= start for _, end in resource.unavailable)]
        if start > time:
            reason += (
                f", then for {closed[0]} to be available"
                if closed
                else ", and is held back by another rule or the goal"
            )
        chain.append(Link(activity, reason))
        activity = before
    return chain[::-1]
