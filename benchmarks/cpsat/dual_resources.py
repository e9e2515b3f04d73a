"""A machine and a worker for each step: an optional interval for each step and resource, and a Boolean for each pair."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from benchmarks.cpsat.timing import Timing
from schedlang import Problem


def is_dual_resource_shop(problem: Problem) -> bool:
    are_plain = all(own.capacity == 1 and not own.setup for own in problem.resources)
    return are_plain and all(len(mode.uses) == 2 for step in problem.steps for mode in step.modes)


def add_dual_resources(timing: Timing) -> None:
    model, holds = timing.model, defaultdict[int, list[Any]](list)
    for start, end, interval, modes in zip(timing.starts, timing.ends, timing.intervals, timing.modes):
        flags = defaultdict[int, list[Any]](list)
        for mode, flag in modes:
            for use in mode.uses:
                flags[use.resource].append(flag)
        for resource, own in flags.items():
            is_held = model.new_bool_var("")
            model.add_exactly_one(~is_held, *own)
            holds[resource].append(model.new_optional_interval_var(start, interval.size_expr(), end, is_held, ""))
    for intervals in holds.values():
        model.add_no_overlap(intervals)
