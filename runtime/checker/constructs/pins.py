"""Pinned starts, and `now`, before which nothing else starts."""

from __future__ import annotations

from schedlang.compiler.problem import Problem
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import Time, bounds_of


def check_start(problem: Problem, activity: int, start: Time, judge: Judge) -> None:
    pinned = problem.pinned_start(activity)
    if pinned is not None and set(bounds_of(start)) != {pinned}:
        judge.fail("pin", f"{problem.activity_name(activity)} is pinned at {judge.shown(pinned)}")
    if problem.now and pinned is None and problem.job_of(activity).kind != "running":
        judge.in_order(problem.now, start, "now", "now <= start({})", activity)
