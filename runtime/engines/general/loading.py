"""A load is a run of neighbours in the queue, each but the first of which has the whim to join."""

from __future__ import annotations

from schedlang.runtime.engines.general.tables import JOINS, TRIED, Plant, Queue
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned


@inlined
def joins_at(queue: Queue, position: int) -> bool:
    return bool(
        position < queue.states[0].size and queue.steps[TRIED, queue.order[TRIED, unsigned(position)]].whims & JOINS
    )


@inlined
def first_of_load(queue: Queue, position: int) -> int:
    while position > 0 and joins_at(queue, position):
        position -= 1
    return position


@inlined
def load_stop(queue: Queue, position: int) -> int:
    while joins_at(queue, position + 1):
        position += 1
    return position + 1


@compact
def has_room(plant: Plant, queue: Queue, first: int, stop: int, number: int, without: int) -> bool:
    """Whether this way can join the load at these positions, if the task `without` leaves it."""
    way, spec = plant.ways[number], plant.specs[plant.extras[number].spec]
    size, least, most = spec.size, way.length, spec.most
    for at in queue.order[TRIED, first:stop]:
        other = queue.steps[TRIED, at].way
        if plant.ways[other].machine != way.machine or plant.specs[plant.extras[other].spec].family != spec.family:
            return False
        if at != without:
            its = plant.specs[plant.extras[other].spec]
            size, least, most = size + its.size, max(least, plant.ways[other].length), min(most, its.most)
    return bool(size <= spec.most_load and least <= most)


@inlined
def follows_any(plant: Plant, queue: Queue, at: int, first: int) -> bool:
    """Whether the task has to wait for one from this position on."""
    steps, task = queue.steps[TRIED], plant.tasks[at]
    found: bool = steps[task.previous].position >= first
    for arc in plant.arcs[task.first_in : task.first_out]:
        is_later = arc.lag > 0 or (arc.from_end > arc.to_end and arc.lag == 0)
        found |= is_later and first <= steps[arc.other].position < steps[at].position
    return found
