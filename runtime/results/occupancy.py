"""What a checked schedule holds, loads and stores over time, in the model's own names and units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from schedlang.compiler.problem.supplies import purchases_of
from schedlang.runtime.checker import Layout
from schedlang.runtime.checker.constructs import resources, stocks
from schedlang.runtime.result import Hold, Json, Load
from schedlang.runtime.results.clock_times import dated, dates_of, moment, plain
from schedlang.runtime.schedule import core_of


def holds(layout: Layout) -> Iterator[Hold]:
    problem = layout.problem
    # Nobody knows which members a hold had that is over.
    for kept in (kept for kept in layout.kept if kept.amount):
        holding, resource = problem.holdings[kept.holding], problem.resources[kept.resource]
        yield Hold(
            resource.name,
            plain(kept.amount * resource.unit),
            problem.name_of(holding.begin.work),
            problem.name_of(holding.end.work),
            moment(problem, kept.begin),
            moment(problem, kept.end),
            problem.job_of(holding.begin.work.number).name,
            None if holding.group is None else problem.groups[holding.group].name,
            **dates_of(problem, kept.begin, kept.end),
        )


def loads(layout: Layout) -> Iterator[Load]:
    problem = layout.problem
    for number, own in layout.loads.items():
        machine = problem.resources[number]
        assert machine.loads is not None
        for load in own:
            steps, start, end = [problem.steps[step] for step in load], layout.starts[load[0]], layout.ends[load[0]]
            yield Load(
                machine.name,
                moment(problem, start),
                moment(problem, end),
                [step.name for step in steps],
                plain(sum(step.size for step in steps)),
                plain(machine.loads.most),
                steps[0].family,
                **dates_of(problem, start, end),
            )


def projected(layout: Layout, bought: Sequence[Counter[int]]) -> Iterator[dict[int, int]]:
    """Each stock's level from time 0, and from each moment at which it changes. Fuzzy times count at their cores.

    What is `bought` comes just when it is needed, and not all at once after the `lead`, as it does for a search.
    """
    problem = layout.problem
    for stock, course, own in zip(problem.stocks, stocks.levels(layout), bought):
        changes = Counter(own)
        for time, amount in stock.deliveries:
            changes[time] -= amount
        for purchase in purchases_of(stock, problem.now):
            changes[purchase.arrives] += purchase.amount
        shifts = accumulate(changes[time] for time, _ in course)
        yield {0: stock.amount} | {time: level + shift for (time, level), shift in zip(course, shifts)}


def stock_levels(layout: Layout, bought: Sequence[Counter[int]]) -> Iterator[Json]:
    problem = layout.problem
    for stock, course in zip(problem.stocks, projected(layout, bought)):
        levels: list[Json] = []
        for time, level in course.items():
            if not levels or levels[-1]["level"] != plain(level * stock.unit):
                levels.append(dated(problem, "time", time) | {"level": plain(level * stock.unit)})
        limit = {} if stock.capacity is None else {"capacity": plain(stock.capacity * stock.unit)}
        yield {"name": stock.name, "amount": plain(stock.amount * stock.unit), **limit, "levels": levels}


def capacities(layout: Layout, last_end: int) -> Iterator[Json]:
    """For each resource whose capacity changes, what there is and what is held of it, until the last end."""
    problem = layout.problem
    changing = any(resource.reductions for resource in problem.resources)
    for resource, claims in zip(problem.resources, resources.claims_on(layout)) if changing else ():
        if not resource.reductions:
            continue
        missing, taken = Counter[int](), Counter[int]()
        for start, end, amount in resource.reductions:
            missing[start] += amount
            missing[last_end + 1 if end is None else end] -= amount
        for claim in claims:
            taken[core_of(claim.begin)] += claim.amount
            taken[max(core_of(claim.begin), core_of(claim.release))] -= claim.amount
        there, held, levels = resource.capacity, 0, []
        for time in sorted(time for time in {0, *missing, *taken} if time <= last_end):
            there, held = there - missing[time], held + taken[time]
            if not time or missing[time] or taken[time]:
                amounts = {"capacity": plain(there * resource.unit), "held": plain(held * resource.unit)}
                levels.append(dated(problem, "time", time) | amounts)
        yield {"name": resource.name, "levels": levels}
