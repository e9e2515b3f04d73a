"""The family, the wear and the campaign in which past work leaves a machine."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import replace

from schedlang.compiler.problem import Problem, Resource, Step


def with_family(machine: Resource, family: str | None, like: str | None = None) -> Resource:
    """A fact may bring a family that the machine's tables lack."""
    setup, cost = (
        (table and family and table.with_label(family, like)) or table for table in (machine.setup, machine.setup_cost)
    )
    return replace(machine, setup=setup, setup_cost=cost)


def without_setup(step: Step, machine: Resource) -> tuple[Step, Resource]:
    """The step gets a family of its own, to which no setup leads."""
    label = f"more of {step.family}"
    return replace(step, family=label), with_family(machine, label, step.family)


def after_past_work(
    problem: Problem, number: int, past: Iterable[tuple[str | None, int, int]], done: Container[int]
) -> Resource:
    """`past` has each family, start and working time in order. `done` are the steps that cannot add to a campaign.

    A short campaign that the other steps cannot fill up may stay short.
    """
    machine = problem.resources[number]
    service, history = machine.service, machine.history
    serviced = max((end for _, end in history.services), default=None)
    worked = service.worked if service and serviced is None else 0
    for family, start, work in past:
        worked += work * (serviced is None or start >= serviced)
        if family != history.family:
            history = history._replace(family=family, run=0, is_first=history.family is None)
        history = history._replace(run=history.run + work)
    if machine.campaigns and history.family is not None:
        steps = (step for at, step in enumerate(problem.steps) if at not in done and step.family == history.family)
        more = sum(max((m.duration + (m.stretch or 0) for m in s.modes if m.on == number), default=0) for s in steps)
        is_first = history.is_first or history.run + more < machine.campaigns.least
        history = history._replace(run=min(history.run, machine.campaigns.most), is_first=is_first)
    return replace(machine, service=service and service._replace(worked=min(worked, service.every)), history=history)
