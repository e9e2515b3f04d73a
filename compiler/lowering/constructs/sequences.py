"""What depends on the step before: setups, the drives of executors, and `no_idle`."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.draft import Clauses, Draft, require_label
from schedlang.compiler.lowering.open_tables import counts
from schedlang.compiler.problem import Resource, Step
from schedlang.grammar.diagnostics import fault


def check_executor(resource: Resource, clauses: Clauses) -> None:
    clauses.require("base", resource.span, "an executor", "dock")
    clauses.require("travel", resource.span, "an executor", "road")


def with_sequencing(resource: Resource, clauses: Clauses) -> Resource:
    if not clauses.found:
        return resource
    resource = replace(
        resource,
        setup=clauses.table("setup"),
        setup_cost=clauses.table("setup_cost", of_times=False),
        base=clauses.place("base"),
        travel=clauses.table("travel"),
        no_idle="no_idle" in clauses,
    )
    if resource.base:
        require_label(resource.travel, resource.base, clauses.span("base"), f"`{resource.name}`")
    return resource


def check_step(draft: Draft, step: Step, on: int, clauses: Clauses) -> None:
    machine = draft.resources[on]
    if counts(machine.setup) or counts(machine.setup_cost):
        if step.family is None:
            message = f"`{machine.name}` has setups, so `{step.name}` needs a `family`"
            raise fault(clauses.blank.get("family", step.span), message)
        for table in (machine.setup, machine.setup_cost):
            require_label(table, step.family, draft.evaluator.span(*clauses.value("family")), f"`{machine.name}`")
    if machine.travel:
        if step.place is None:
            raise fault(step.span, f"`{machine.name}` drives to its work, so `{step.name}` needs `at` a place")
        require_label(machine.travel, step.place, draft.evaluator.span(*clauses.value("at")), f"`{machine.name}`")
