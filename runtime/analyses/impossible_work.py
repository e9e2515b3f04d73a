"""Work that cannot be done whatever the other work does, which is told before any search."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from schedlang.compiler.problem import Mode, Problem
from schedlang.compiler.problem.windows import closed_for, longest_gap
from schedlang.compiler.structure.exclusions import is_whole
from schedlang.grammar.diagnostics import Diagnostic
from schedlang.runtime.current_state import from_now
from schedlang.runtime.materials.shortages import shortages
from schedlang.runtime.results.clock_times import length_text

MOST_ERRORS = 20


def errors_of(model: Problem) -> list[Diagnostic]:
    """Each proves that there is no schedule."""
    too_long = *_longer_than_any_shift(model), *_longer_than_any_run(model)
    return [*(shortage.error for shortage in shortages(model)), *too_long][:MOST_ERRORS]


def _longer_than_any_run(model: Problem) -> Iterator[Diagnostic]:
    """A service and the end of a campaign both lie between two steps."""
    limits: dict[int | None, tuple[int, str]] = {}
    for number, machine in enumerate(model.resources):
        stated = [(machine.service.every, "between two services")] if machine.service else []
        stated += [(machine.campaigns.most, "in one campaign")] if machine.campaigns else []
        limits |= {number: min(stated)} if stated else {}
    facts = {actual.step for actual in model.actuals}
    for at, step in enumerate(model.steps) if limits else ():
        if step.modes and not (at in facts or step.pinned is not None or model.may_be_absent(step)):
            if all(mode.on in limits and mode.duration > limits[mode.on][0] for mode in step.modes):
                mode = min(step.modes, key=lambda own: own.duration)
                (most, where), name = limits[mode.on], model.resources[mode.on or 0].name
                message = f"`{step.name}` takes {length_text(model, mode.duration)}, but `{name}` works"
                yield Diagnostic(
                    step.span, f"{message} at most {length_text(model, most)} {where}", "make it several steps"
                )


def _longer_than_any_shift(model: Problem) -> Iterator[Diagnostic]:
    if model.horizon is None or model.fuzziness or not any(own.works for own in model.resources):
        return
    problem = from_now(model)

    @cache
    def longest(resources: frozenset[int]) -> int:
        return longest_gap(closed_for(problem, resources), 0, problem.horizon or 0)

    def room(mode: Mode) -> tuple[int, str]:
        """The longest time for which all that it needs throughout is open, and what that is."""
        named = [use.resource for use in mode.uses if is_whole(use)]
        names = " and ".join(f"`{problem.resources[at].name}`" for at in named if problem.resources[at].works)
        limits = [(longest(frozenset(named)), names)] * bool(names)
        for group in (problem.groups[own.group] for own in mode.crews if is_whole(own)):
            if all(problem.resources[at].works for at in group.members):
                limits.append((max(longest(frozenset([*named, at])) for at in group.members), f"`{group.name}`"))
        return min(limits, default=(mode.duration, ""))

    for step in problem.steps[: len(model.steps)] if problem.horizon is not None else ():
        if not (step.pausable or step.pinned is not None or problem.may_be_absent(step)) and step.modes:
            if all(room(mode)[0] < mode.duration for mode in step.modes):
                mode = min(step.modes, key=lambda mode: mode.duration - room(mode)[0])
                job, (most, names) = problem.jobs[step.job], room(mode)
                message = f"`{step.name}` takes {length_text(problem, mode.duration)}, but the longest shift of {names}"
                advice = "make it `pausable`, or add hours with `available`"
                yield Diagnostic(job.span, f"{message} has {length_text(problem, most)}", advice)
