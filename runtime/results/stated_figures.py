"""What a result says about a valid schedule has to be true as well."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from schedlang.runtime.checker import Verdict, Violation
from schedlang.runtime.results.crew_members import hold_entries
from schedlang.runtime.results.json_fields import Fields


def false_claims(data: Mapping[str, Any], verdict: Verdict, fields: Fields) -> Iterator[Violation]:
    layout, problem = verdict.layout, verdict.layout.problem
    rides = {problem.fed_name(activity): ride for activity, ride in layout.rides.items()}
    for item in fields.items(data, "transports", fields.origin):
        if item["before"] not in rides:
            continue
        origin, target = rides[item["before"]]
        if (item.get("from", origin), item.get("to", target)) != (origin, target):
            yield Violation("transport", f"the transport to {item['before']} must go from {origin} to {target}")
    executors = {problem.resources[n].name: n for n in layout.sequences if problem.resources[n].travel}
    for tour in fields.items(data, "tours", fields.origin):
        number = executors.get(tour["executor"])
        if number is None or tour["operations"] != [problem.steps[step].name for step in layout.sequences[number]]:
            yield Violation("tour", f"the tour of {tour['executor']} does not list its operations in their order")
        elif "back" in tour and fields.time(tour["back"], "`back`") != layout.returns.get(number, fields.time(0, "")):
            yield Violation("tour", f"{tour['executor']} is not back at the time stated")
    done = {job.name for job, path in zip(problem.jobs, layout.paths) if path}
    for name in data.get("rejected") or () if isinstance(data.get("rejected"), list) else ():
        if isinstance(name, str) and name in done:
            yield Violation("presence", f"{name} is said to be rejected, but is in the schedule")
    yield from _false_quantities(data, verdict, fields)
    yield from _false_holds(data, verdict, fields)
    yield from _false_loads(data, verdict, fields)
    yield from false_objectives(data, verdict, fields)


def false_objectives(data: Mapping[str, Any], verdict: Verdict, fields: Fields) -> Iterator[Violation]:
    criteria = {criterion.name: criterion for criterion in verdict.layout.problem.goal.criteria}
    for objective in fields.items(data, "objectives", fields.origin):
        if (criterion := criteria.get(str(objective.get("name")))) and objective.get("value") is not None:
            true = verdict.measures.total(criterion.cost) * (-1 if criterion.maximized else 1)
            if not math.isclose(fields.number(objective["value"], "an objective's value"), true, rel_tol=1e-12):
                yield Violation("objective", f"{criterion.name} is {float(true):g}, not {objective['value']}")


def _false_quantities(data: Mapping[str, Any], verdict: Verdict, fields: Fields) -> Iterator[Violation]:
    true = {step.name: step.quantity for step in verdict.layout.problem.steps if step.quantity is not None}
    for item in fields.items(data, "operations", fields.origin) if true else ():
        if item.get("quantity") is not None and (quantity := true.get(name := item["id"])) is not None:
            if not math.isclose(fields.number(item["quantity"], f"the quantity of {name}"), quantity, abs_tol=1e-6):
                yield Violation("quantity", f"{name} has {float(quantity):g} pieces, not {item['quantity']}")


def _false_holds(data: Mapping[str, Any], verdict: Verdict, fields: Fields) -> Iterator[Violation]:
    problem, kept = verdict.layout.problem, {own.holding: own for own in verdict.layout.kept}
    for number, entries in hold_entries(problem, fields.items(data, "holds", fields.origin), kept).items():
        for entry in entries:
            name = f"the hold of {entry['resource']} from {entry['from']} to {entry['to']}"
            if (own := kept.get(number)) is None:
                yield Violation("hold", f"{name} is listed, but at these times of its steps it holds nothing")
                continue
            times = {"start": own.begin, "end": own.end}
            if any(key in entry and fields.time(entry[key], f"the {key} of {name}") != times[key] for key in times):
                yield Violation("hold", f"{name} does not have the times of its steps; correct them, or leave them out")
            amount = own.amount * problem.resources[own.resource].unit
            if "amount" in entry and not math.isclose(fields.number(entry["amount"], f"the amount of {name}"), amount):
                yield Violation("hold", f"{name} keeps {float(amount):g}, not {entry['amount']}")


def _false_loads(data: Mapping[str, Any], verdict: Verdict, fields: Fields) -> Iterator[Violation]:
    problem = verdict.layout.problem
    true = {
        (problem.resources[machine].name, *sorted(problem.steps[step].name for step in load))
        for machine, loads in verdict.layout.loads.items()
        for load in loads
    }
    for load in fields.items(data, "loads", fields.origin):
        machine, names = fields.text(load, "machine", "a load"), fields.ids(load, "a load")
        if (machine, *sorted(names)) not in true:
            message = (
                f"a load on {machine} lists {', '.join(names) or 'nothing'}, but a load is all that starts together"
            )
            yield Violation("load", f"{message} there; correct `loads`, or leave it out")
