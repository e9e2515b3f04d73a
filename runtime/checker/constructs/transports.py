"""The rides that the chosen places call for, their lengths, and the empty runs between them."""

from __future__ import annotations

from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.runtime.checker.constructs.sequences import check_gap
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import ABSENT, Time


def check_presence(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for activity, transport in enumerate(problem.transports, len(problem.steps)):
        vehicle, name = layout.schedule.choices[activity], problem.fed_name(activity)
        if vehicle == ABSENT and (activity in layout.rides or transport.pinned is not None):
            judge.fail("transport", f"the transport to {name} is missing")
        elif vehicle != ABSENT and activity not in layout.rides:
            judge.fail("transport", f"there is a transport to {name}, but nothing to carry there")
        elif vehicle >= problem.fleets[problem.jobs[transport.job].fleet or 0].count:
            judge.fail("transport", f"the transport to {name} is on a vehicle that its fleet does not have")
        elif transport.pinned_vehicle not in (None, vehicle):
            judge.fail("pin", f"the transport to {name} is pinned to another vehicle")


def arrival(layout: Layout, activity: int, judge: Judge) -> Time | None:
    """When a transport must end, or None if its ride is forbidden."""
    loaded = layout.problem.job_of(activity).loaded
    assert loaded is not None
    drive = loaded.between(*layout.rides[activity])
    if drive == FORBIDDEN:
        judge.fail("transport", "no load may go from {} to {}".format(*layout.rides[activity]))
        return None
    return layout.starts[activity] + drive


def check_vehicles(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for previous, activity, _, drive in layout.empty_runs():
        vehicle = f"{problem.fleets[problem.job_of(activity).fleet or 0].name}.{layout.schedule.choices[activity] + 1}"
        check_gap(layout, previous, activity, drive, "empty run", vehicle, judge)
        if (
            previous is not None
            and problem.pinned_start(previous) is None
            and problem.pinned_start(activity) is not None
        ):
            judge.fail("pin", f"{vehicle} must do its pinned transports first")
