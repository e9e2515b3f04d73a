"""What an order costs, and the front of the best orders."""

from __future__ import annotations

from schedlang.runtime.engines.batch_sequencing.arrays import BARRED, Front, LineData
from schedlang.runtime.engines.kernels.jit import helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import Array, Record


@inlined
def ending_cost(factors: Record, batch: Record, end: int) -> int:
    """What a criterion charges for a batch that leaves the line at `end`."""
    late = max(0, end - batch.due)
    flow = factors.flow_time * batch.flow_weight * (end - batch.own_release)
    cost: int = flow + batch.weight * (factors.tardiness * late + factors.late_jobs * (late > 0))
    return cost


@inlined
def entering(data: LineData, gate: int, last: int, batch: int) -> tuple[int, int]:
    """When `last` has left the line, and when the gate opens again, if `batch` comes next."""
    new, stations = data.batches[batch], data.facts[0].stations
    filled = max(gate, new.release) + stations * max(new.cycle, data.batches[last].cycle)
    return filled, filled + new.work - stations * new.cycle


@inlined
def costs_of(data: LineData, order: Array) -> tuple[int, int, int, int]:
    """Both criteria, the time by which deadlines are missed, and how many successions are barred."""
    one, two, last = data.factors[0], data.factors[1], len(order)
    first = second = setups = overrun = barred = gate = 0
    for index in range(len(order) + 1):
        batch = order[index] if index < len(order) else len(order)
        change = data.changes[last, batch]
        setups, barred = setups + change * (change != BARRED), barred + (change == BARRED)
        if data.facts[0].timed:
            leaving = data.batches[last]
            end = gate + data.facts[0].stations * leaving.cycle
            if index < len(order):
                end, gate = entering(data, gate, last, batch)
            else:
                first, second = first + one.makespan * end, second + two.makespan * end
            first, second = first + ending_cost(one, leaving, end), second + ending_cost(two, leaving, end)
            overrun += max(0, end - leaving.deadline)
        last = batch
    return first + one.setup_cost * setups, second + two.setup_cost * setups, overrun, barred


@inlined
def is_hopeless(data: LineData, front: Front, first: int, second: int) -> bool:
    """Whether an order that costs at least this is of no use. Both criteria count: the best first one may yet fall."""
    for point in range(front.size[0]):
        least = front.costs[point, 0]
        if least <= first and (front.costs[point, 1] <= second or first - least > data.facts[0].tolerance):
            return True
    return False


@helper
def add_to_front(data: LineData, front: Front, order: Array, first: int, second: int) -> None:
    if is_hopeless(data, front, first, second):
        return
    kept = 0
    for point in range(front.size[0]):
        if front.costs[point, 0] < first or front.costs[point, 1] < second:
            if kept < point:
                _store(front, kept, front.orders[point], front.costs[point, 0], front.costs[point, 1])
            kept += 1
    if kept == len(front.costs):
        front.size[1] += 1
    else:
        _store(front, kept, order, first, second)
        front.size[0] = kept + 1


@inlined
def _store(front: Front, point: int, order: Array, first: int, second: int) -> None:
    front.costs[point, 0], front.costs[point, 1] = first, second
    for index in range(len(order)):
        front.orders[point, index] = order[index]


@kernel
def learn_order(data: LineData, front: Front, order: Array) -> None:
    """Adds an order, known to respect the precedences, if it is valid."""
    first, second, overrun, barred = costs_of(data, order)
    if overrun == 0 and barred == 0:
        add_to_front(data, front, order, first, second)
