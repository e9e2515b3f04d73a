"""The steps that a result does not list: the joins of split steps, and the stays that stand for holds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from schedlang.compiler.problem import Event, Problem, Stay
from schedlang.runtime.checker import Layout
from schedlang.runtime.result import Hold, Json, Operation
from schedlang.runtime.results.clock_times import moment
from schedlang.runtime.results.crew_members import steps_of
from schedlang.runtime.results.json_fields import Fields

_OF_A_SETUP = ("family", "position", "setup", "setup_start", "setup_uses")


def as_holds(problem: Problem, operations: Mapping[int, Operation]) -> list[Hold]:
    """A hold that is under way has a step for its past and one for its rest, and is shown whole."""
    holds: list[Hold] = []
    for step, holding in problem.stays:
        if (own := operations.get(step)) and own.on is not None:
            ends = steps_of(problem, holding)
            if (
                holds
                and (step - 1, holding) in problem.stays
                and (holds[-1].resource, holds[-1].end) == (own.on, own.start)
            ):
                holds[-1] = replace(holds[-1], end=own.end, end_date=own.end_date)
                continue
            job = problem.job_of(holding.begin.work.number).name
            group = None if holding.group is None else problem.groups[holding.group].name
            setup = {key: getattr(own, key) for key in _OF_A_SETUP}
            holds.append(Hold(own.on, 1, *ends, own.start, own.end, job, group, own.start_date, own.end_date, **setup))
    return holds


def last_shares(layout: Layout) -> dict[int, int]:
    """By join, the share that ends last. A result lists what the whole step gives with that share."""
    done = ((split.join, [at for at in split.shares if at in layout.modes]) for split in layout.problem.splits)
    return {join: max(shares, key=lambda at: (layout.ends[at], at)) for join, shares in done if shares}


def with_hidden_steps(fields: Fields, data: Json) -> Json:
    """The data with an operation for each, and without the holds that these stand for."""
    problem = fields.problem
    if not problem.hidden_steps:
        return data
    operations = fields.items(data, "operations", fields.origin)
    listed = {item["id"]: item for item in operations if isinstance(item.get("id"), str)}
    holds = list(fields.items(data, "holds", fields.origin))
    added = [*_joins(fields, listed)]
    listed |= {item["id"]: item for item in added}
    added += _stays(fields, listed, holds)
    shares = {problem.steps[at].name for at in problem.first_shares}
    operations = [item | {"gives": None} if str(item.get("id")) in shares else item for item in operations]
    names = {item.get("id") for item in operations if isinstance(item.get("id"), str)}
    return data | {"operations": [*operations, *(item for item in added if item["id"] not in names)], "holds": holds}


def _joins(fields: Fields, listed: Mapping[str, Json]) -> Iterator[Json]:
    steps = fields.problem.steps
    for split in fields.problem.splits:
        if shares := [listed[steps[at].name] for at in split.shares if steps[at].name in listed]:
            end = max(shares, key=lambda item: fields.number(item.get("end"), f"the end of {item['id']}"))["end"]
            gives = next((item["gives"] for item in shares if item.get("gives")), None)
            yield {"id": steps[split.join].name, "start": end, "end": end, "gives": gives}


def _stays(fields: Fields, listed: Mapping[str, Json], holds: list[Json]) -> Iterator[Json]:
    problem, facts = fields.problem, {actual.step: actual for actual in fields.problem.actuals}
    for stay in problem.stays:
        step = problem.steps[stay.step]
        if fact := facts.get(stay.step):
            times = [moment(problem, time or 0) for time in (fact.start, fact.end)]
            entry = {} if (stay.step + 1, stay.holding) in problem.stays else _taken(problem, stay, holds)
        else:
            times = [_time_of(problem, event, listed) for event in (stay.holding.begin, stay.holding.end)]
            times[0] = times[0] if step.pinned is None or times[0] is None else moment(problem, step.pinned)
            entry = _taken(problem, stay, holds) if None not in times or step.pinned is not None else {}
            # It has begun, but the step at which it was to end is left out.
            times[1] = entry.get("end", times[0]) if times[1] is None and step.pinned is not None else times[1]
        if None not in times:
            setup = {key: entry[key] for key in ("position", "setup_uses") if key in entry and not fact}
            yield {
                "id": step.name,
                "start": times[0],
                "end": times[1],
                "on": None if fact or times[0] == times[1] else entry.get("resource"),
            } | setup
        for anchor in problem.jobs[step.job].activities[1:]:
            yield {"id": problem.steps[anchor].name} | dict.fromkeys(("start", "end"), moment(problem, problem.now))


def _time_of(problem: Problem, event: Event, listed: Mapping[str, Json]) -> Any:
    return listed.get(problem.name_of(event.work), {}).get("end" if event.at_end else "start")


def _taken(problem: Problem, stay: Stay, holds: list[Json]) -> Json:
    """Takes the entry of this stay out of the holds."""
    names = [problem.resources[at].name for at in problem.candidates_for(stay.holding)]
    ends = steps_of(problem, stay.holding)
    for at, entry in enumerate(holds):
        if entry.get("resource") in names and (entry.get("from"), entry.get("to")) == ends:
            return holds.pop(at)
    return {}
