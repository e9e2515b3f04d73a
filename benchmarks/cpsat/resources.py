"""Machines, setups, renewable resources, stocks and vehicles in the general model."""

from __future__ import annotations

from itertools import combinations, pairwise, permutations, product
from typing import Any, NamedTuple

from benchmarks.cpsat.timing import Timing
from schedlang.compiler.problem import Table


class Visit(NamedTuple):
    """A step that may run on a machine. `leaves` is later than its end if it blocks."""

    step: int
    family: str | None
    length: int
    chosen: Any
    start: Any
    leaves: Any


def add_resources(timing: Timing) -> None:
    model, problem = timing.model, timing.problem
    links = (pair for job in problem.jobs for pair in pairwise(job.activities))
    blocked_until = {step: later for step, later in links if problem.is_step(step) and problem.steps[step].blocking}
    # Nothing comes between direct successors if the first keeps the machine until the second starts.
    kept_until = blocked_until | {rule.first: rule.second for rule in problem.successions}
    visits: list[list[Visit]] = [[] for _ in problem.resources]
    holds: list[list[tuple[Any, Any]]] = [[] for _ in problem.resources]
    for number, (step, modes) in enumerate(zip(problem.steps, timing.modes)):
        start = timing.starts[number]
        leaves = timing.starts[blocked_until[number]] if number in blocked_until else timing.ends[number]
        for mode, flag in modes:
            if mode.on is None:
                continue
            visits[mode.on].append(Visit(number, step.family, mode.duration, flag, start, leaves))
            if number in kept_until:
                length = model.new_int_var(mode.duration, timing.horizon, "")
                hold = model.new_optional_interval_var(start, length, timing.starts[kept_until[number]], flag, "")
            elif mode.duration or mode.on in problem.sequenced:
                hold = model.new_optional_fixed_size_interval_var(start, mode.duration, flag, "")
            else:
                continue
            holds[mode.on].append((hold, 1))
        # One interval with a variable demand propagates before the mode is chosen.
        demands = [{u.resource: u.amount for u in m.uses if u.resource != m.on and m.duration} for m, _ in modes]
        for used in sorted(set[int]().union(*demands)):
            demand = timing.by_mode([flag for _, flag in modes], [own.get(used, 0) for own in demands])
            holds[used].append((timing.intervals[number], demand))
    for number, (resource, own) in enumerate(zip(problem.resources, holds)):
        intervals, amounts = [hold for hold, _ in own], [amount for _, amount in own]
        capacity = timing.pools.get(number, resource.capacity)
        if capacity == 1 and all(isinstance(amount, int) and amount == 1 for amount in amounts):
            model.add_no_overlap(intervals)
        else:
            model.add_cumulative(intervals, amounts, capacity)
        if resource.setup and visits[number]:
            add_setups = _setups_in_pairs if _no_detour_pays(resource.setup, visits[number]) else _setups_in_circuit
            add_setups(model, resource.setup, visits[number])
    for number, stock in enumerate(problem.stocks):
        taken = (dict(mode.consumes).get(number, 0) * flag for modes in timing.modes for mode, flag in modes)
        model.add(sum(taken) <= stock.amount)
    for rule in problem.same_orders:
        _same_order(timing, [visits[machine] for machine in rule.machines])
    if problem.fleets:
        _vehicles(timing)


def _no_detour_pays(table: Table, visits: list[Visit]) -> bool:
    """Whether a setup may be asked of all later steps, and not only of the next."""
    shortest = {visit.family: visit.length for visit in sorted(visits, key=lambda visit: -visit.length)}
    return not table.forbids and all(
        table.between(a, c) <= table.between(a, b) + shortest[b] + table.between(b, c)
        for a, b, c in product(shortest, repeat=3)
    )


def _setups_in_pairs(model: Any, table: Table, visits: list[Visit]) -> None:
    for a, b in combinations(visits, 2):
        there, back = table.between(a.family, b.family), table.between(b.family, a.family)
        if there or back:
            ahead = model.new_bool_var("")
            model.add(a.leaves + there <= b.start).only_enforce_if(ahead, a.chosen, b.chosen)
            model.add(b.leaves + back <= a.start).only_enforce_if(~ahead, a.chosen, b.chosen)


def _setups_in_circuit(model: Any, table: Table, visits: list[Visit]) -> None:
    arcs = [(0, 0, model.new_bool_var(""))]
    for node, visit in enumerate(visits, 1):
        arcs += [(node, node, ~visit.chosen), (0, node, model.new_bool_var("")), (node, 0, model.new_bool_var(""))]
        model.add_implication(visit.chosen, ~arcs[0][2])
    for (node, a), (next_node, b) in permutations(enumerate(visits, 1), 2):
        if (setup := table.between(a.family, b.family)) >= 0:
            arcs.append((node, next_node, model.new_bool_var("")))
            model.add(a.leaves + setup <= b.start).only_enforce_if(arcs[-1][2])
    model.add_circuit(arcs)


def _same_order(timing: Timing, machines: list[list[Visit]]) -> None:
    model, steps = timing.model, timing.problem.steps
    ahead = {pair: model.new_bool_var("") for pair in combinations(range(len(timing.problem.jobs)), 2)}
    for a, b in (pair for visits in machines for pair in combinations(visits, 2)):
        if (flag := ahead.get((steps[a.step].job, steps[b.step].job))) is not None:
            chosen = [visit.chosen for visit in (a, b) if len(timing.modes[visit.step]) > 1]
            model.add(a.leaves <= b.start).only_enforce_if(flag, *chosen)
            model.add(b.leaves <= a.start).only_enforce_if(~flag, *chosen)


def _vehicles(timing: Timing) -> None:
    model, network, fleet = timing.model, timing.network, timing.problem.fleets[0]
    rides = [(activity, *pairs[0]) for activity in network.rides if (pairs := network.real_rides(activity))]
    arcs, firsts = [], []
    for node, (activity, origin, _) in enumerate(rides, 1):
        firsts.append(model.new_bool_var(""))
        arcs += [(0, node, firsts[-1]), (node, 0, model.new_bool_var(""))]
        model.add(timing.starts[activity] >= fleet.empty.between(fleet.home, origin)).only_enforce_if(firsts[-1])
    for (node, first), (next_node, second) in permutations(enumerate(rides, 1), 2):
        arcs.append((node, next_node, model.new_bool_var("")))
        arrives = timing.ends[first[0]] + fleet.empty.between(first[2], second[1])
        model.add(arrives <= timing.starts[second[0]]).only_enforce_if(arcs[-1][2])
    model.add_multiple_circuit(arcs)
    model.add(sum(firsts) <= fleet.count)
    # Implied, but it propagates long before the circuit does.
    lengths = network.shortest()
    loaded = [model.new_fixed_size_interval_var(timing.starts[ride[0]], lengths[ride[0]], "") for ride in rides]
    model.add_cumulative(loaded, [1] * len(loaded), fleet.count)
