"""Non-delay dispatching by a weighted rule, which gives a large shop a start that leaves little idle.

It sees routes and machines only. Its start times merely order the nodes, so every other rule still holds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.kernels.jit import helper, kernel
from schedlang.runtime.engines.kernels.records import Array, records

# A waiting step scores by the work that its job has after it, the same as a share of what its machine has left, its own
# length, how soon the next machines run dry, and the work that they have left. Then come the number of mean lengths that
# counts as soon, and how much less each further machine of the route counts.
FIRST_RULES = (0.5, 1, 1.5, 5, 0.01, 2, 0.3), (1, 6, 2, 0.01, 0.001, 1, 0.1), (0.1, 0.5, 0.5, 24, 0.02, 0.5, 0.3)
# The further machines of a route that are looked at, and the most steps of a queue.
LOOK_AHEAD, MOST_WAITING = 3, 400


class Floor(NamedTuple):
    """The last step is a blank, and the last machine stands for none. `events` is a heap with its size in front."""

    steps: Array
    machines: Array
    queues: Array
    events: Array


def new_floor(nodes: Array, machine_count: int, backward: bool) -> Floor:
    """With the machines that the nodes are on. Backward, routes run from their last step to their first."""
    count, whole = len(nodes) - 1, np.int64
    steps = records(count + 1, machine=whole, length=whole, following=whole, release=whole, start=whole, after=whole)
    ahead, behind = ("job_previous", "job_next") if backward else ("job_next", "job_previous")
    steps["machine"], steps["length"], steps["following"] = nodes["sequence"], nodes["length"], nodes[ahead]
    steps["release"] = np.where(nodes[behind] == count, nodes["release"].astype(whole) * (not backward), -1)
    machines = records(machine_count, first=whole, waiting=whole, queued=whole, left=whole, free=whole)
    machines["first"][1:] = np.cumsum(np.bincount(steps["machine"][:-1], minlength=machine_count))[:-1]
    return Floor(steps, machines, np.zeros(count, whole), np.zeros(count + machine_count + 2, whole))


def varied(weights: Array, random: np.random.Generator) -> Array:
    changed: Array = weights * np.exp(random.normal(size=len(weights)) * (random.random(len(weights)) < 0.5))
    changed[-1] = min(changed[-1], 1)
    return changed.clip(1e-4, 1e4)


@kernel
def dispatch(floor: Floor, weights: Array, backward: bool) -> int:
    """Fills in each step's start, and returns the makespan."""
    steps, machines, queues, events = floor
    # An event is a step that arrives, or from `count` on a machine that looks at its queue.
    count, kinds, work, makespan = len(queues), len(queues) + len(machines), 0, 0
    for machine in machines:
        machine.left = machine.free = 0
    for turn in range(count):
        step = steps[at := turn if backward else count - 1 - turn]
        step.after = steps[step.following].after + steps[step.following].length
        machines[step.machine].left += step.length
        work += step.length
        if step.release >= 0:
            _push(events, step.release * kinds + at)
    soon = weights[5] * work / count + 1
    while events[0]:
        time, event = divmod(_pop(events), kinds)
        on = steps[event].machine if event < count else event - count
        machine = machines[on]
        if event < count:
            queues[machine.first + machine.waiting] = event
            machine.waiting += 1
            machine.queued += steps[event].length
            if machine.waiting == 1:
                _push(events, max(time, machine.free) * kinds + count + on)
            continue
        place = _most_urgent(floor, weights, on, time, soon) if on < len(machines) - 1 else machine.first
        step = steps[queues[place]]
        machine.waiting -= 1
        queues[place] = queues[machine.first + machine.waiting]
        machine.queued -= step.length
        machine.left -= step.length
        end = time + step.length
        step.start, makespan = -end if backward else time, max(makespan, end)
        machine.free = end if on < len(machines) - 1 else time
        if step.following != count:
            _push(events, end * kinds + step.following)
        if machine.waiting:
            _push(events, machine.free * kinds + event)
    return makespan


@helper
def _most_urgent(floor: Floor, weights: Array, on: int, time: int, soon: float) -> int:
    steps, machines, queues, _ = floor
    machine = machines[on]
    best: int = machine.first
    top, per_left = -np.inf, weights[1] / (machine.left + soon)
    for place in range(machine.first, machine.first + min(machine.waiting, MOST_WAITING)):
        step = steps[queues[place]]
        score = step.after * (weights[0] + step.after * per_left) - weights[2] * step.length
        arrival, share = step.length, 1.0
        for _ in range(LOOK_AHEAD):
            if step.following == len(queues):
                break
            step = steps[step.following]
            there = machines[step.machine]
            arrival = max(arrival, there.queued + max(0, there.free - time))
            score += share * (weights[3] * soon * soon / (soon + arrival) + weights[4] * (there.left - machine.left))
            arrival, share = arrival + step.length, share * weights[6]
        if score > top:
            best, top = place, score
    return best


@helper
def _push(heap: Array, key: int) -> None:
    at = heap[0] = heap[0] + 1
    while at > 1 and heap[at // 2] > key:
        heap[at] = heap[at // 2]
        at //= 2
    heap[at] = key


@helper
def _pop(heap: Array) -> int:
    least: int = heap[1]
    key, size, at = heap[heap[0]], heap[0] - 1, 1
    while 2 * at <= size:
        child = 2 * at + (2 * at < size and heap[2 * at + 1] < heap[2 * at])
        if heap[child] >= key:
            break
        heap[at], at = heap[child], child
    heap[at], heap[0] = key, size
    return least
