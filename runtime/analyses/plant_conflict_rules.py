"""The rules of stocks, setups, loads, capacities, groups, ranges and lots. Dropping one never rules a schedule out."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Crew, Mode, Number, Problem, Resource
from schedlang.compiler.problem.changes import Change, edit
from schedlang.compiler.problem.units import common_unit
from schedlang.runtime.analyses.relaxable_rule import Rule, number_rule, scaled, setter
from schedlang.runtime.results.clock_times import length_text

# A range with no upper end, or a route in endless lots, is taken to be this many times the work of the model.
AMPLE = 4


def stock_rules(problem: Problem, time: Callable[[int], str]) -> Iterator[Rule]:
    for number, stock in enumerate(problem.stocks):
        shown = scaled(stock.unit)
        if stock.deliveries:
            (first, amount), last = stock.deliveries[0], stock.deliveries[-1][0]
            said = f"a delivery of {shown(amount)} at {time(first)}" if first == last else "deliveries at fixed times"
            if stock.lead is not None:
                said = f"a lead that ends at {time(problem.now + stock.lead)}" + ", and deliveries" * bool(
                    stock.purchases
                )
            delivered = _topped_up(number, sum(amount for _, amount in stock.deliveries), deliveries=())
            yield Rule(stock.span, f"{stock.name} has {said}", delivered, partial(_sooner, problem, number, time), last)
        taken = sum(dict(mode.consumes).get(number, 0) for step in problem.steps for mode in step.modes)
        said = f"{stock.name} has amount {shown(stock.amount)}"
        yield Rule(stock.span, said, _topped_up(number, taken), partial(_fuller, problem, number), max(1, taken))
        if stock.capacity is not None and number in problem.flowing:
            capacity = setter("stocks", number, "capacity")
            yield number_rule(stock.span, stock.name, "capacity", stock.capacity, 1, shown, capacity, None)


def _topped_up(number: int, more: int, **changes: object) -> Change:
    """The capacity grows along, or more at the start could be too much later."""

    def change(problem: Problem) -> Problem:
        stock = problem.stocks[number]
        capacity = None if stock.capacity is None else stock.capacity + more
        return edit("stocks", number, amount=stock.amount + more, capacity=capacity, **changes)(problem)

    return change


def _fuller(problem: Problem, number: int, more: int) -> tuple[Change, str]:
    stock = problem.stocks[number]
    shown, room = scaled(stock.unit), ", with as much more capacity" * (stock.capacity is not None)
    return _topped_up(number, more), f"amount {shown(stock.amount)} would have to be {shown(stock.amount + more)}{room}"


def _sooner(problem: Problem, number: int, time: Callable[[int], str], by: int) -> tuple[Change, str]:
    stock, moved = problem.stocks[number], Counter[int]()
    for arrival, amount in stock.deliveries:
        moved[max(0, arrival - by)] += amount
    said = f"the deliveries of {stock.name} would have to come {length_text(problem, by)} sooner"
    if len(stock.deliveries) == 1:
        said = (
            f"the delivery of {stock.name} at {time(stock.deliveries[0][0])} would have to come at {time(min(moved))}"
        )
    return edit("stocks", number, deliveries=tuple(moved.items())), said


def equipment_rules(problem: Problem, number: int) -> Iterator[Rule]:
    own = problem.resources[number]
    if own.service:
        said = f"{own.name} needs a service after {length_text(problem, own.service.every)} of work"
        yield Rule(own.span, said, edit("resources", number, service=None))
    if own.campaigns:
        least, most = (length_text(problem, ticks) for ticks in own.campaigns)
        yield Rule(
            own.span, f"{own.name} has campaigns of {least} to {most}", edit("resources", number, campaigns=None)
        )
    if own.unmixed:
        yield Rule(own.span, f"{own.name} serves one family at a time", edit("resources", number, unmixed=False))
    if own.on_arrival:
        yield Rule(
            own.span, f"the setups of {own.name} wait for their work", edit("resources", number, on_arrival=False)
        )


def setup_rules(problem: Problem, number: int) -> Iterator[Rule]:
    machine = problem.resources[number]
    unstaffed = partial(edit, "resources", number, setup_uses=(), setup_crews=())
    if machine.first_family is not None:
        said = f"{machine.name} starts set up for {machine.first_family}"
        yield Rule(machine.span, said, edit("resources", number, first_family=None))
    if machine.setup_uses or machine.setup_crews:
        names = [problem.resources[use.resource].name for use in machine.setup_uses]
        names += [f"{crew.size} of {problem.groups[crew.group].name}" for crew in machine.setup_crews]
        yield Rule(machine.span, f"the setups of {machine.name} use {' and '.join(names)}", unstaffed())
    if machine.attended:
        yield Rule(machine.span, f"the setups of {machine.name} are attended", unstaffed(attended=False))
    if machine.setup or machine.setup_cost:
        without = unstaffed(setup=None, setup_cost=None, attended=False, first_family=None)
        yield Rule(machine.span, f"{machine.name} has setups", without)


def load_rules(problem: Problem, number: int) -> Iterator[Rule]:
    machine = problem.resources[number]
    if machine.loads is None:
        return

    def limit(name: str, value: Number) -> Change:
        def change(problem: Problem) -> Problem:
            limits = problem.resources[number].loads
            return edit("resources", number, loads=limits and limits._replace(**{name: value}))(problem)

        return change

    sizes = [step.size for step in problem.steps if any(mode.on == number for mode in step.modes)]
    (least, most), unit = machine.loads, common_unit([*sizes, *machine.loads])
    if least:
        yield number_rule(
            machine.span, machine.name, "a least load of", least, -unit, written, partial(limit, "least"), 0
        )
    yield number_rule(
        machine.span, machine.name, "batches", most, unit, written, partial(limit, "most"), most + sum(sizes)
    )


def capacity_rules(problem: Problem, number: int) -> Iterator[Rule]:
    resource = problem.resources[number]
    if resource.reductions:
        yield Rule(
            resource.span, f"{resource.name} has less capacity at times", edit("resources", number, reductions=())
        )
    if resource.kind != "resource":
        return
    uses = [use for step in problem.steps for mode in step.modes for use in mode.uses]
    uses += [use for machine in problem.resources for use in machine.setup_uses]
    enough = sum(use.amount for use in uses if use.resource == number)
    duties = (duty for step in problem.steps for mode in step.modes for duty in mode.duties)
    enough += sum(resource.parts(duty.amount) for duty in duties if duty.resource == number)
    enough += sum(holding.amount for holding in problem.holdings if holding.resource == number)
    enough += max((reduction.amount for reduction in resource.reductions), default=0)
    shown, capacity = scaled(resource.unit), setter("resources", number, "capacity")
    rule = number_rule(resource.span, resource.name, "capacity", resource.capacity, 1, shown, capacity, enough)

    def throughout(more: int) -> tuple[Change, str]:
        said = f"the capacity of {resource.name} would have to be {shown(more)} higher at all times"
        return capacity(resource.capacity + more), said

    yield replace(rule, loosened=throughout) if resource.reductions else rule


def group_rules(problem: Problem) -> Iterator[Rule]:
    places = Counter[int]()
    for step in problem.steps if problem.groups else ():
        for mode in step.modes:
            setters = () if mode.on is None else problem.resources[mode.on].setup_crews
            for crew in (*mode.crews, *setters):
                places[crew.group] += crew.size
            places.update(duty.group for duty in mode.duties if duty.group is not None for _ in range(duty.size))
    for holding in problem.holdings:
        if holding.group is not None:
            places[holding.group] += holding.amount
    for number, count in sorted(places.items()):
        group = problem.groups[number]
        names = [problem.resources[member].name for member in group.members]
        said = f"{group.name} has only {', '.join(names) if len(names) <= 4 else f'{len(names)} members'}"
        # A `require` may ask who does a step, so with one the places have to stay.
        dropped = _hiring(problem, number, count)[0] if problem.requirements else partial(_without_crews, number)
        yield Rule(problem.resources[group.members[0]].span, said, dropped, partial(_hiring, problem, number), count)


def _hiring(problem: Problem, number: int, count: int) -> tuple[Change, str]:
    def change(problem: Problem) -> Problem:
        group, first = problem.groups[number], len(problem.resources)
        span = problem.resources[group.members[0]].span
        parts = math.lcm(*(problem.resources[at].capacity for at in group.members))
        hired = tuple(
            Resource(f"{group.name} +{at + 1}", "worker", span, parts, unit=Fraction(1, parts)) for at in range(count)
        )
        problem = replace(problem, resources=problem.resources + hired)
        return edit("groups", number, members=(*group.members, *range(first, first + count)))(problem)

    return change, f"{problem.groups[number].name} would need {count} more member{'s' * (count > 1)}, always available"


def _without_crews(group: int, problem: Problem) -> Problem:
    def others(crews: tuple[Crew, ...]) -> tuple[Crew, ...]:
        return tuple(crew for crew in crews if crew.group != group)

    def without(mode: Mode) -> Mode:
        return mode._replace(crews=others(mode.crews), duties=tuple(own for own in mode.duties if own.group != group))

    return replace(
        problem,
        steps=tuple(replace(step, modes=tuple(map(without, step.modes))) for step in problem.steps),
        resources=tuple(replace(own, setup_crews=others(own.setup_crews)) for own in problem.resources),
        holdings=tuple(holding for holding in problem.holdings if holding.group != group),
    )


def _has_limit(problem: Problem, mode: Mode) -> bool:
    """Whether a range was stated. On a machine with loads even `takes 7..7` is one."""
    in_loads = mode.on is not None and problem.resources[mode.on].loads is not None
    return mode.stretch is not None and not mode.pace and (mode.stretch > 0 or in_loads)


def length_rules(problem: Problem) -> Iterator[Rule]:
    work = sum(max(mode.duration + (mode.stretch or 0) for mode in step.modes) for step in problem.steps)
    ample = problem.horizon or AMPLE * (work + max((dates.release for _, dates in problem.dated_work), default=0))
    for number, step in enumerate(problem.steps):
        limits = [mode.duration + (mode.stretch or 0) for mode in step.modes if _has_limit(problem, mode)]
        if limits and not problem.has_begun(number):
            loosened = partial(_longer, problem, number, max(limits))
            said = f"{step.name} takes at most {length_text(problem, max(limits))}"
            yield Rule(step.span, said, loosened(ample)[0], loosened, ample)
    for number, job in enumerate(problem.jobs):
        if job.lots > 1:
            lots = setter("jobs", number, "lots")
            rule = number_rule(job.span, job.name, "lots", job.lots, 1, str, lots, max(job.lots, ample, work))
            yield replace(rule, most=max(ample, work))


def _longer(problem: Problem, number: int, limit: int, by: int) -> tuple[Change, str]:
    def change(problem: Problem) -> Problem:
        modes = problem.steps[number].modes
        longer = (own._replace(stretch=(own.stretch or 0) + by) if _has_limit(problem, own) else own for own in modes)
        return edit("steps", number, modes=tuple(longer))(problem)

    old, new = (length_text(problem, ticks) for ticks in (limit, limit + by))
    return change, f"the longest time of {problem.steps[number].name}, {old}, would have to be {new}"
