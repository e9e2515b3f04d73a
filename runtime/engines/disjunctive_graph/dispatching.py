"""Non-delay dispatching by a weighted rule, which gives a large shop a start that leaves little idle.

With a target for the makespan it backtracks as soon as a machine has been idle too long for that, or a job has waited too
long. In a re-entrant shop with about one job for each machine, choices are few and a wrong one soon shows.

It sees routes and machines only. Its start times merely order the nodes, so every other rule still holds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.kernels.jit import helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import NONE, Array, records

# A waiting step scores by the work that its job has after it, the same as a share of what its machine has left, its own
# length, how soon the next machines run dry, and the work that they have left. Then come the number of mean lengths that
# counts as soon, and how much less each further machine of the route counts.
MOST_WORK_REMAINING = 1, 0, 0, 0, 0, 1, 0
FIRST_RULES = (0.5, 1, 1.5, 5, 0.01, 2, 0.3), (1, 6, 2, 0.01, 0.001, 1, 0.1), (0.1, 0.5, 0.5, 24, 0.02, 0.5, 0.3)
# The further machines of a route that are looked at, and the most steps of a queue.
LOOK_AHEAD, MOST_WAITING = 3, 400
NEVER = 2**32
_STEP_FIELDS = "machine", "length", "following", "release", "arrival", "start", "after"


class Queues(NamedTuple):
    """The last step is a blank, and the last machine stands for none. A step is `waiting` once its arrival is known.

    `tournament` is a tree of the machines by their next start, and `trail` lists what has been dispatched.
    """

    steps: Array
    machines: Array
    waiting: Array
    tournament: Array
    trail: Array


def new_queues(nodes: Array, machine_count: int, backward: bool) -> Queues:
    """With the machines that the nodes are on. Backward, routes run from their last step to their first."""
    count, whole = len(nodes) - 1, np.int64
    steps = records(count + 1, **dict.fromkeys(_STEP_FIELDS, np.int32))
    ahead, behind = ("job_previous", "job_next") if backward else ("job_next", "job_previous")
    steps["machine"], steps["length"], steps["following"] = nodes["sequence"], nodes["length"], nodes[ahead]
    steps["release"] = np.where(nodes[behind] == count, nodes["release"] * (not backward), NONE)
    machines = records(machine_count, first=whole, count=whole, queued=whole, left=whole, free=whole)
    machines["first"][1:] = np.cumsum(np.bincount(steps["machine"][:-1], minlength=machine_count))[:-1]
    trail = records(count, step=whole, free=whole, score=float)
    return Queues(steps, machines, np.zeros(count, whole), np.zeros(2 * machine_count, whole), trail)


def varied(weights: Array, random: np.random.Generator) -> Array:
    changed: Array = weights * np.exp(random.normal(size=len(weights)) * (random.random(len(weights)) < 0.5))
    changed[-1] = min(changed[-1], 1)
    return changed.clip(1e-4, 1e4)


@kernel
def dispatch(queues: Queues, weights: Array, backward: bool, target: int, patience: int) -> int:
    """Fills in each step's start, and returns the makespan. It is NEVER if `patience` looks at steps miss the target."""
    steps, machines, waiting, tournament, trail = queues
    soon, depth, below_score, below_step = weights[5] * _begin(queues, backward, target) + 1, 0, np.inf, NONE
    while depth < len(waiting):
        time, on = divmod(tournament[1], len(machines))
        machine, is_machine = machines[on], on < len(machines) - 1
        place, score, patience = NONE, 0.0, patience - 1 - machine.count
        if time + machine.left * is_machine <= target:
            place, score = _most_urgent(queues, weights, on, time, soon, below_score, below_step)
        if place == NONE or time + steps[waiting[place]].length + steps[waiting[place]].after > target:
            if (depth := depth - 1) < 0 or patience < 0:
                return NEVER
            _take_back(queues, depth, target)
            below_score, below_step = trail[depth].score, trail[depth].step
            continue
        step, done = steps[waiting[place]], trail[depth]
        done.step, done.free, done.score, step.start = waiting[place], machine.free, score, time
        depth, below_score = depth + 1, np.inf
        machine.free, machine.left = (time + step.length) * is_machine, machine.left - step.length
        _leave(queues, place, target)
        if step.following != len(waiting):
            steps[step.following].arrival = time + step.length
            _join(queues, int(step.following), target)
    makespan = 0
    for step in steps[:-1]:
        end = step.start + step.length
        step.start, makespan = -end if backward else step.start, max(makespan, end)
    return makespan


@helper
def _begin(queues: Queues, backward: bool, target: int) -> float:
    """Returns the mean length."""
    steps, machines, count, work = queues.steps, queues.machines, len(queues.waiting), 0
    for machine in machines:
        machine.left = machine.free = machine.count = machine.queued = 0
    for turn in range(count):
        step = steps[at := turn if backward else count - 1 - turn]
        step.after, step.arrival = steps[step.following].after + steps[step.following].length, step.release
        machines[step.machine].left += step.length
        work += step.length
        if step.release != NONE:
            _join(queues, at, target)
    for on in range(len(machines)):
        _rank(queues, on, target)
    return work / count


@helper
def _rank(queues: Queues, on: int, target: int) -> None:
    """By its next start, or by the moment at which it would be too late for the target."""
    machine, tournament, count = queues.machines[on], queues.tournament, len(queues.machines)
    time = target - machine.left + 1 if machine.left and on < count - 1 else 2 * NEVER
    for at in queues.waiting[machine.first : machine.first + machine.count]:
        time = min(time, max(machine.free, queues.steps[at].arrival))
        if time <= machine.free:
            break
    node = count + on
    tournament[node] = time * count + on
    while node > 1:
        node //= 2
        tournament[node] = min(tournament[2 * node], tournament[2 * node + 1])


@inlined
def _join(queues: Queues, at: int, target: int) -> None:
    step = queues.steps[at]
    machine = queues.machines[step.machine]
    queues.waiting[machine.first + machine.count] = at
    machine.count, machine.queued = machine.count + 1, machine.queued + step.length
    _rank(queues, int(step.machine), target)


@inlined
def _leave(queues: Queues, place: int, target: int) -> None:
    step = queues.steps[queues.waiting[place]]
    machine = queues.machines[step.machine]
    machine.count, machine.queued = machine.count - 1, machine.queued - step.length
    queues.waiting[place] = queues.waiting[machine.first + machine.count]
    _rank(queues, int(step.machine), target)


@helper
def _take_back(queues: Queues, depth: int, target: int) -> None:
    done = queues.trail[depth]
    step = queues.steps[done.step]
    if step.following != len(queues.waiting):
        place = queues.machines[queues.steps[step.following].machine].first
        while queues.waiting[place] != step.following:
            place += 1
        _leave(queues, place, target)
    machine = queues.machines[step.machine]
    machine.free, machine.left = done.free, machine.left + step.length
    _join(queues, done.step, target)


@helper
def _most_urgent(
    queues: Queues, weights: Array, on: int, time: int, soon: float, below_score: float, below_step: int
) -> tuple[int, float]:
    """Of the steps that have arrived and rank below the one given: its place and its score."""
    steps, machines, waiting = queues.steps, queues.machines, queues.waiting
    machine, best, top, seen = machines[on], NONE, -np.inf, 0
    per_left = weights[1] / (machine.left + soon)
    for place in range(machine.first, machine.first + machine.count):
        step = steps[waiting[place]]
        if step.arrival > time:
            continue
        score = step.after * (weights[0] + step.after * per_left) - weights[2] * step.length
        arrival, share = int(step.length), 1.0
        for _ in range(LOOK_AHEAD):
            if step.following == len(waiting):
                break
            step = steps[step.following]
            there = machines[step.machine]
            arrival = max(arrival, there.queued + max(0, there.free - time))
            score += share * (weights[3] * soon * soon / (soon + arrival) + weights[4] * (there.left - machine.left))
            arrival, share = arrival + step.length, share * weights[6]
        is_left = score < below_score or (score == below_score and waiting[place] > below_step)
        if is_left and (score > top or (score == top and waiting[place] < waiting[best])):
            best, top = place, score
        if (seen := seen + 1) == MOST_WAITING:
            break
    return best, top
