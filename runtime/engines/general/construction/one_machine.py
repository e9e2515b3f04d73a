"""Iterated local search for weighted tardiness with setups on one machine (Subramanian, Battarra and Potts).

A move shifts at most three runs of jobs, each by one amount. Tardiness is convex in a shift, so the weight of the late
jobs in each run bounds the change in constant time, and few moves have to be added up.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.contract import Pacer
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.parameters import ONE_MACHINE
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import (
    allowed_loss,
    any_size,
    below,
    helper,
    inlined,
    kernel,
    unsigned,
    whole,
)
from schedlang.runtime.engines.kernels.records import NONE, Array, records

# Of two runs that change places, one has at most so many jobs and the other at most so many.
SHORT_RUN, LONG_RUN = 13, 80
_GAIN = -1e-7


@dataclass(frozen=True)
class Machine(Bundle):
    """`orders` are the one at work, the one that the search goes on from, and the best, with their `costs`.

    `places` go by position. The first is the machine's first state, and the last a job that costs and needs nothing.
    `setups` go by the rows of `jobs`, and `prices` has that of a moment of setup.
    """

    jobs: Array
    setups: Array
    prices: Array
    orders: Array
    costs: Array
    places: Array


@helper
def _lay_out(machine: Machine) -> float:
    time, weight, cost, previous = 0, 0.0, 0.0, machine.orders[0, 0]
    for position, number in enumerate(machine.orders[0]):
        place, job, setup = machine.places[position], machine.jobs[number], machine.setups[previous, number]
        time, previous = time + setup + job.length, number
        place.job, place.end, place.setup, place.weight, place.lateness = (
            number,
            time,
            setup,
            job.weight,
            time - job.due,
        )
        place.late_before, weight = weight, weight + job.weight * (time > job.due)
        cost += job.weight * max(0, time - job.due) + machine.prices[0] * setup
    return cost


@inlined
def _with_shift(places: Array, first: int, stop: int, shift: int, change: float) -> float:
    """The change, which has this run's bound in it, with the run's true share instead. It stops once there is no gain."""
    for position in range(stop - 1, first - 1, -1):
        place = places[unsigned(position)]
        if (place.lateness > 0) != (place.lateness + shift > 0):
            change += place.weight * abs(place.lateness + shift)
            if change > _GAIN:
                break
    return change


@helper
def _exchange(order: Array, first: int, middle: int, stop: int) -> None:
    """Two neighbouring runs change places."""
    for low, high in ((first, middle - 1), (middle, stop - 1), (first, stop - 1)):
        while low < high:
            order[low], order[high], low, high = order[high], order[low], low + 1, high - 1


@helper
def _improve_by_runs(machine: Machine, first: int) -> bool:
    places, setups, last = machine.places, machine.setups, len(machine.places) - 1
    before, head, price = places[first - 1], places[first], machine.prices[0]
    for middle in range(first + 1, min(last, first + LONG_RUN + 1)):
        tail, from_tail = places[middle - 1], setups[places[middle - 1].job]
        advance = before.end - tail.end + setups[before.job, places[middle].job] - places[middle].setup
        late, gain = places[middle].late_before - head.late_before, 0.0
        for stop in range(middle + 1, min(last, middle + (LONG_RUN if middle - first <= SHORT_RUN else SHORT_RUN)) + 1):
            passed, after = places[unsigned(stop - 1)], places[unsigned(stop)]
            gain += passed.weight * (max(0, passed.lateness + advance) - max(0, passed.lateness))
            delay = passed.end + advance - before.end + setups[passed.job, head.job] - head.setup
            rest = tail.end + delay + from_tail[after.job] - after.setup - passed.end
            change = gain + delay * late + rest * (places[last].late_before - after.late_before + price)
            if change < _GAIN:
                change = _with_shift(places, first, middle, delay, change)
                if change < _GAIN and _with_shift(places, stop, last, rest, change) < _GAIN:
                    _exchange(machine.orders[0], first, middle, stop)
                    return True
    return False


@helper
def _improve_by_swap(machine: Machine, first: int) -> bool:
    places, setups, jobs, last = machine.places, machine.setups, machine.jobs, len(machine.places) - 1
    before, one, second = places[first - 1], places[first], places[first + 1]
    for position in range(first + 2, min(last, first + LONG_RUN)):
        previous, other, after = places[position - 1], places[position], places[position + 1]
        its_end = before.end + setups[before.job, other.job] + jobs[other.job].length
        between = its_end + setups[other.job, second.job] - second.setup - one.end
        own_end = previous.end + between + setups[previous.job, one.job] + jobs[one.job].length
        rest = own_end + setups[one.job, after.job] - after.setup - other.end
        change = one.weight * (max(0, one.lateness + own_end - one.end) - max(0, one.lateness))
        change += other.weight * (max(0, other.lateness + its_end - other.end) - max(0, other.lateness))
        change += between * (other.late_before - second.late_before)
        change += rest * (places[last].late_before - after.late_before + machine.prices[0])
        if change < _GAIN:
            change = _with_shift(places, first + 1, position, between, change)
            if change < _GAIN and _with_shift(places, position + 1, last, rest, change) < _GAIN:
                machine.orders[0, first], machine.orders[0, position] = other.job, one.job
                return True
    return False


@inlined
def _keep(machine: Machine, source: int, target: int) -> None:
    machine.costs[target] = machine.costs[source]
    for position in range(machine.orders.shape[1]):
        machine.orders[target, position] = machine.orders[source, position]


@kernel
def iterate(machine: Machine, random: Array, iterations: int, tolerance: float) -> None:
    """Each iteration exchanges a few runs at random, and descends. It is kept if it is worse by about the tolerance at most."""
    count = len(machine.places) - 2
    for _ in range(iterations):
        _keep(machine, whole(1), whole(0))
        for _ in range(2 + below(random, 3)):
            first = 1 + below(random, count - 1)
            middle = min(count, first + abs(any_size(random, 2 * SHORT_RUN)))
            _exchange(machine.orders[0], first, middle, min(count + 1, middle + abs(any_size(random, 2 * SHORT_RUN))))
        machine.costs[0], first, fruitless = _lay_out(machine), 1 + below(random, count - 1), 0
        for _ in range(20 * count):
            if _improve_by_runs(machine, first) or _improve_by_swap(machine, first):
                machine.costs[0], fruitless = _lay_out(machine), 0
            elif (fruitless := fruitless + 1) == count - 1:
                break
            else:
                first = first % (count - 1) + 1
        if machine.costs[0] <= machine.costs[1] + allowed_loss(random, tolerance):
            _keep(machine, whole(0), whole(1))
        if machine.costs[0] < machine.costs[2]:
            _keep(machine, whole(0), whole(2))


def is_one_machine(annealer: Annealer) -> bool:
    """Whether all work is on one machine, with one mode for each step, and has due dates, flow times or values."""
    data, urgencies = annealer.data, annealer.urgencies
    activities, machines = data.activities, data.modes["machine"][data.modes["flags"] & the.ABSENT == 0]
    if (activities["mode_stop"] - activities["first_mode"] != 1).any() or machines[0] == NONE or annealer.problem.lines:
        return False
    has_prices = (urgencies.by_date + urgencies.by_flow).any() or data.extras["job_price"].any()
    is_plain = not (annealer.traits["has_loads"] or annealer.traits["is_just_in_time"])
    return bool(
        (machines == machines[0]).all() and is_plain and has_prices and 8 <= len(machines) <= ONE_MACHINE.most_jobs
    )


class Sequencer:
    """It knows lengths, setups, due dates and the calendar. All else is left to the decoder, and to annealing."""

    def __init__(self, annealer: Annealer, start: Snapshot) -> None:
        self.annealer, self.start = annealer, start
        modes, extras, working, count = (
            annealer.data.modes,
            annealer.data.extras,
            annealer.instance.working_time,
            len(start.order),
        )
        jobs = records(count + 2, length=np.int64, due=np.int64, weight=float)
        jobs["length"][:count], jobs["weight"][:count] = (
            modes["length"],
            modes["tardy_price"] + extras["end_price"].clip(0),
        )
        jobs["due"][:count] = (working.of(modes["due"]) - working.of(annealer.problem.now)) * (modes["tardy_price"] > 0)
        rows = np.append(modes["row"], annealer.instance.equipment.free[modes["last_row"][0]])
        setups = np.zeros((count + 2, count + 2), np.int64)
        setups[:-1, :count] = annealer.data.gaps[rows[:, None] + modes["column"]]
        setups[setups < 0] = modes["length"].sum()
        # Of two orders that are as late, the one with less setup leaves more room.
        price = (
            modes["gap_price"][0]
            + annealer.objective.goal[the.MAKESPAN]
            + ONE_MACHINE.setup_price * annealer.urgencies.slope
        )
        orders = np.tile(np.array([count, *start.order, count + 1], np.int64), (3, 1))
        places = records(
            count + 2, job=np.uint64, end=np.int64, setup=np.int64, lateness=np.int64, weight=float, late_before=float
        )
        self.machine = Machine(jobs, setups, np.array([price]), orders, np.full(3, np.inf), places)

    def search(self, pacer: Pacer, until: float) -> Iterator[None]:
        machine, own, began = self.machine, ONE_MACHINE, pacer.progress
        while not pacer.exhausted and (pacer.progress < until or machine.costs[2] == np.inf):
            cooled, trials = (pacer.progress - began) / max(1e-9, until - began) * own.coolings % 1, pacer.start_slice()
            scale = min(self.annealer.urgencies.usual_loss, own.cost_share * machine.costs[2])
            # An iteration takes about as long as this many trials of annealing.
            iterations = max(1, trials // (each := len(machine.places) * 10))
            iterate(machine, self.annealer.random, iterations, scale * own.hot * (own.cold / own.hot) ** cooled)
            pacer.end_slice(iterations * each)
            yield

    @property
    def best(self) -> Snapshot:
        return self.start._replace(order=self.annealer.instance.ordering.by(np.argsort(self.machine.orders[2, 1:-1])))
