"""The frozen zone of a replanning: steps keep their machine and start, or else their order, and slip as little as they can.

The slip is settled first, by a whole schedule that has passed the checker. The steps are then pinned where that has
them, so a freeze cannot take a model's last schedule away.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise, product
from typing import Any

from schedlang.compiler.problem import Precedence, Problem, Requirement, Step
from schedlang.compiler.problem.formulas import Comparison, Done, Event, Sum, Work
from schedlang.compiler.problem.windows import within
from schedlang.grammar.diagnostics import whole_file
from schedlang.runtime.checker.relaxed_times import Outlook
from schedlang.runtime.rescheduling.quick_repair import allows, repaired, with_witness
from schedlang.runtime.rescheduling.warm_start import Start
from schedlang.runtime.schedule import ABSENT, Schedule, bounds_of, core_of


def frozen(problem: Problem, earlier: Any, until: int, origin: str) -> Problem:
    """`problem` is replanned from `earlier`, so the steps that have not begun are `planned`."""
    start = Start(problem, earlier, origin, problem.now)
    plan, machines = start.plan, {item["id"]: item.get("on") for item in earlier["operations"]}
    zone = [
        at
        for at, step in enumerate(problem.steps)
        if plan.choices[at] != ABSENT and core_of(plan.starts[at]) < until
        if at not in problem.hidden_steps and not _waits_for_a_repair(problem, plan, problem.first_shares.get(at))
        if step.pinned is None and at not in start.facts and problem.jobs[step.job].kind != "running"
        if machines[step.name] is None or _machine(problem, step, plan.choices[at]) == machines[step.name]
    ]
    if not zone:
        return problem
    kept = _on_their_machines(problem, zone, plan)
    in_order = replace(kept, precedences=(*kept.precedences, *_order(problem, zone, plan)))
    free, file = _no_sooner(problem, zone, plan), whole_file(origin)
    # Pins keep the order themselves, and are quicker to search without it.
    for searched, pinned in ((in_order, in_order if problem.fuzziness else kept), (free, free)):
        if (witness := _least_slip(searched, zone, earlier, origin)) is None:
            continue
        result = _pinned(pinned, zone, witness)
        if searched is free:
            message = "no schedule was found in which the frozen steps keep their machines and order, so some do not"
            result = result.with_warning(file, message)
        elif slipped := [at for at in zone if core_of(witness.starts[at]) > core_of(plan.starts[at])]:
            result = result.with_warning(file, f"{_named(problem, slipped)} cannot start as frozen, and will slip")
        if allows(result, witness):
            return with_witness(result, witness)
    return problem.with_warning(file, "no schedule was found with the frozen steps, so none is frozen")


def _waits_for_a_repair(problem: Problem, plan: Schedule, first_share: int | None) -> bool:
    """No share starts before the first, so freezing them would hold up machines that are in order."""
    if first_share is None or plan.choices[first_share] == ABSENT or problem.steps[first_share].pinned is not None:
        return False
    machine = problem.resources[problem.steps[first_share].modes[plan.choices[first_share]].on or 0]
    return bool(within(machine.breakdowns, plan.starts[first_share], plan.ends[first_share]))


def _machine(problem: Problem, step: Step, choice: int) -> str | None:
    on = step.modes[choice].on
    return None if on is None else problem.resources[on].name


def _named(problem: Problem, steps: list[int]) -> str:
    more = f" and {len(steps) - 3} more" * (len(steps) > 3)
    return ", ".join(f"`{problem.steps[at].name}`" for at in steps[:3]) + more


def _no_sooner(problem: Problem, zone: list[int], plan: Schedule) -> Problem:
    """The steps take place, and not before their planned starts."""
    steps, rules = list(problem.steps), list[Requirement]()
    for at in zone:
        step, start = steps[at], bounds_of(plan.starts[at])[0]
        # A release would hold back a setup `on_arrival` too.
        if any(mode.on is not None and problem.resources[mode.on].on_arrival for mode in step.modes):
            early = Sum(((Fraction(-1), Event(Work(at), False)),), start * problem.resolution)
            rules.append(Requirement(Comparison(early, "<="), step.span))
        else:
            steps[at] = replace(step, dates=step.dates._replace(release=max(step.dates.release, start)))
        rules += [Requirement(Done(Work(at)), step.span)] * problem.may_be_absent(step)
    return replace(problem, steps=tuple(steps), requirements=(*problem.requirements, *rules))


def _on_their_machines(problem: Problem, zone: list[int], plan: Schedule) -> Problem:
    problem = _no_sooner(problem, zone, plan)
    steps = list(problem.steps)
    for at in zone:
        on = steps[at].modes[plan.choices[at]].on
        steps[at] = replace(steps[at], modes=tuple(mode for mode in steps[at].modes if mode.on == on))
    return replace(problem, steps=tuple(steps))


def _order(problem: Problem, zone: list[int], plan: Schedule) -> Iterator[Precedence]:
    """Steps that start together, as a load does, have no order among them."""
    queues: dict[int, list[int]] = {}
    for at in sorted(zone, key=plan.position):
        if (on := problem.steps[at].modes[plan.choices[at]].on) is not None:
            queues.setdefault(on, []).append(at)
    for on, queue in queues.items():
        turns = [list(turn) for _, turn in groupby(queue, lambda at: core_of(plan.starts[at]))]
        for first, second in (pair for neighbours in pairwise(turns) for pair in product(*neighbours)):
            in_turn = problem.resources[on].is_single and plan.position(first)[1] <= plan.position(second)[0]
            yield Precedence(Event(Work(first), in_turn), Event(Work(second), False), problem.steps[second].span)


def _pinned(problem: Problem, zone: list[int], witness: Schedule) -> Problem:
    """A pin is crisp, so a fuzzy start is held between a release and a deadline."""
    steps = list(problem.steps)
    for at in zone:
        step, start, end = steps[at], bounds_of(witness.starts[at]), bounds_of(witness.ends[at])[-1]
        if start[0] == start[-1]:
            steps[at] = replace(step, pinned=start[0])
        else:
            deadline = end if step.dates.deadline is None else min(end, step.dates.deadline)
            steps[at] = replace(step, dates=step.dates._replace(release=start[0], deadline=deadline))
    return replace(problem, steps=tuple(steps))


def _least_slip(problem: Problem, zone: list[int], earlier: Any, origin: str) -> Schedule | None:
    def least(ahead: Problem) -> Fraction:
        soonest = Outlook(ahead, {}).starts
        return sum(soonest[at] for at in zone) * ahead.resolution

    starts = Sum(tuple((Fraction(1), Event(Work(at), False)) for at in zone))
    return repaired(problem, Start(problem, earlier, origin, problem.now).plan, starts, least)
