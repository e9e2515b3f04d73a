"""Simulated annealing for one machine with releases, deadlines and orders that may be rejected.

An order that would miss its deadline, or be so late that it earns nothing, is rejected as the sequence is timed. No one
temperature suits all goals, so it is steered by the share of trials that are kept although they lose.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.contract import Pacer
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.parameters import ACCEPTANCE, ANNEALING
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
from schedlang.runtime.engines.kernels.records import NONE, Array, Rows, records

# The rows of `orders`.
TRIED, BEST = range(2)


@dataclass(frozen=True)
class Machine(Bundle):
    """`places` go by position: the machine's first state, the accepted jobs, and from the state's `size` on the rejected.

    `cost`, `late` and `spent` add up the costs, the late jobs' weights and the setups so far, and the machine next `idles` after
    that position. A trial keeps the first places, and then takes its `runs` of places. `setups` go by the rows of `jobs`.
    """

    states: Array
    jobs: Array
    setups: Array
    places: Array
    runs: Array
    orders: Array


@inlined
def _serve(machine: Machine, previous: int, number: int, time: int) -> tuple[int, float]:
    """The job's end and its cost. The end is NONE if it is better rejected."""
    job, setup = machine.jobs[unsigned(number)], machine.setups[unsigned(previous), unsigned(number)]
    end = max(job.release, max(time, job.arrival) + setup.time) + job.length
    cost = job.price + job.weight * max(0, end - job.due) + job.if_late * (end > job.due) + setup.price
    if end > job.latest:
        if job.optional:
            return NONE, 0.0
        cost += machine.states[0].penalty * (end - job.latest)
    return end, cost


@inlined
def _is_kept(machine: Machine, first: int, allowed: float) -> bool:
    """The last run is the rest of the sequence. Its cost is convex in a shift, so the late jobs in it bound the change."""
    places, state = machine.places, machine.states[0]
    last, kept = places[unsigned(state.size - 1)], places[unsigned(first - 1)]
    previous, time, loss = kept.job, kept.end, kept.cost
    for run in machine.runs[:-1]:
        for position in range(run.first, run.stop):
            number = places[unsigned(position)].job
            end, cost = _serve(machine, previous, number, time)
            if end != NONE:
                previous, time, loss = number, end, loss + cost
    for position in range(machine.runs[-1].first, state.size):
        place = places[unsigned(position)]
        end, cost = _serve(machine, previous, place.job, time)
        if end != NONE:
            previous, time, loss = place.job, end, loss + cost
            least, shift = loss - place.cost, end - place.end
            least += shift * ((last.late if shift < 0 else places[unsigned(place.idles)].late) - place.late)
            if least > allowed or not shift:
                return bool(least <= allowed)
    return bool(loss - last.cost <= allowed)


@helper
def _keep(machine: Machine, first: int) -> None:
    """Makes the trial the current sequence."""
    places, state, order, count = machine.places, machine.states[0], machine.orders[TRIED], first
    for run in machine.runs:
        for place in places[run.first : run.stop]:
            order[count], count = place.job, count + 1
    for place in places[first : state.size]:
        machine.jobs[place.job].is_placed = False
    size = first
    for number in order[first:count]:
        before, job = places[size - 1], machine.jobs[number]
        end, cost = _serve(machine, before.job, number, before.end)
        if end != NONE:
            place, size, job.is_placed = places[size], size + 1, True
            place.job, place.end, place.cost = number, end, before.cost + cost
            place.late = before.late + job.weight * (end > job.due)
            place.setup = machine.setups[before.job, number].time
            place.waits = end - job.length - place.setup > before.end
            place.spent = before.spent + place.setup
    state.size, idles = size, size - 1
    for position in range(size - 1, -1, -1):
        places[position].idles = idles
        idles = position - 1 if places[position].waits else idles
    for number in range(len(places) - 1):
        if not machine.jobs[number].is_placed:
            places[size].job, size = number, size + 1
    last = places[state.size - 1]
    cost = last.cost - state.setup_price * last.spent
    if cost < state.best - 1e-9:
        state.best, state.best_size = cost, state.size
        for position in range(len(places)):
            machine.orders[BEST, position] = places[position].job


@inlined
def _set_runs(machine: Machine, *edges: int) -> None:
    for index in range(len(machine.runs)):
        machine.runs[index].first, machine.runs[index].stop = edges[2 * index], edges[2 * index + 1]


@inlined
def _edge(machine: Machine, position: int, reach: int, by_batches: bool, random: Array) -> int:
    """A later position, which may be where a setup is."""
    size = machine.states[0].size
    position = min(size, position + abs(any_size(random, reach)))
    while by_batches and position < size and not machine.places[unsigned(position)].setup:
        position += 1
    return position


@inlined
def _reorder(machine: Machine, random: Array) -> int:
    """Two runs change places. Returns the first position that changes, as `_admit` does."""
    state, size = machine.states[0], machine.states[0].size
    # Each bit moves one of the four edges to where a batch begins.
    batches = below(random, 16) * (state.has_batches and below(random, 2))
    first, kind = 1 + below(random, size - 1), below(random, 8)
    while batches & 1 and first > 1 and not machine.places[unsigned(first)].setup:
        first -= 1
    one = first + 1 if kind < 3 and not batches else _edge(machine, first, state.reach, batches & 2 != 0, random)
    other = _edge(machine, one, size, batches & 4 != 0, random) if kind in (1, 2, 7) else one
    stop = other + 1 if 0 < kind < 4 and not batches else _edge(machine, other, state.reach, batches & 8 != 0, random)
    _set_runs(machine, other, stop, one, other, first, one, stop, size)
    return first if other < size else NONE


@inlined
def _admit(machine: Machine, random: Array) -> int:
    """Rejects a job, accepts one about when it fits, or does both."""
    places, size = machine.places, machine.states[0].size
    kind = below(random, 4) if size < len(places) else 0
    if not kind:
        out = 1 + below(random, size - 1)
        _set_runs(machine, 0, 0, 0, 0, 0, 0, out + 1, size)
        return out if out < size and machine.jobs[places[out].job].optional else NONE
    new, low, high = size + below(random, len(places) - size), 1, size
    job = machine.jobs[places[new].job]
    time = job.release + below(random, max(1, min(job.latest - job.length, places[size - 1].end) - job.release + 1))
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if places[middle].end <= time else (low, middle)
    low = min(size, low + below(random, 2))
    out = low + any_size(random, size)
    out -= out > low
    if kind == 1 or not (0 < out < size and machine.jobs[places[out].job].optional):
        _set_runs(machine, new, new + 1, 0, 0, 0, 0, low, size)
        return low
    if out < low:
        _set_runs(machine, out + 1, low, new, new + 1, 0, 0, low, size)
        return out
    _set_runs(machine, new, new + 1, low, out, 0, 0, out + 1, size)
    return low


@kernel
def resequence(machine: Machine, random: Array, trials: int, temperature: float) -> int:
    """Returns how many trials were kept at a loss."""
    state, uphill = machine.states[0], 0
    if state.best == np.inf:
        _set_runs(machine, 0, 0, 0, 0, 0, 0, 1, state.size)
        _keep(machine, whole(1))
    for _ in range(trials):
        admits = state.size < 3 or below(random, 100) < state.admitting
        first = _admit(machine, random) if admits else _reorder(machine, random)
        if first != NONE and _is_kept(machine, first, allowed_loss(random, temperature)):
            before = machine.places[state.size - 1].cost
            _keep(machine, first)
            uphill += machine.places[state.size - 1].cost > before + 1e-9
    return uphill


def has_more_than_due_dates(annealer: Annealer) -> bool:
    """Whether one machine's jobs are single steps, and have what the iterated local search does not see."""
    data, problem = annealer.data, annealer.problem
    are_dated = (data.modes["release"] > problem.now) | (data.modes["deadline"] < (problem.horizon or the.NEVER))
    more = are_dated, data.activities["absent"] != NONE, data.extras["cost_price"], data.extras["late_price"]
    return len(data.jobs) == len(data.activities) and any(map(np.any, more))


class OrderAcceptance:
    """It knows dates, values, setups and the calendar. All else is left to the decoder, and to annealing."""

    def __init__(self, annealer: Annealer, start: Snapshot) -> None:
        self.annealer, self.start = annealer, start
        data, urgencies, count = annealer.data, annealer.urgencies, len(start.order)
        modes, extras = data.modes[data.activities["first_mode"]], data.extras[data.activities["first_mode"]]
        jobs, price = self._jobs(modes, extras), ACCEPTANCE.setup_price * urgencies.usual_loss / urgencies.usual_length
        cells = (
            np.append(modes["row"], annealer.instance.equipment.free[modes["last_row"][0]])[:, None] + modes["column"]
        )
        setups, penalty = (
            records(cells.shape, time=np.int64, price=float),
            ANNEALING.safe_penalty * urgencies.usual_loss,
        )
        setups["time"] = data.gaps[cells].clip(0)
        setups["price"] = extras["cost_price"] * data.gaps[cells + extras["costs_at"]] + penalty * (
            data.gaps[cells] < 0
        )
        setups["price"] += (price + modes["gap_price"]) * setups["time"]
        states = Rows("size best_size admitting has_batches reach", "penalty best setup_price")
        states.add(
            size=count + 1,
            admitting=ACCEPTANCE.admitting_percent * jobs["optional"].any(),
            has_batches=ACCEPTANCE.batched < (setups["time"] == 0).mean() < 1,
            reach=ACCEPTANCE.longest_run,
            penalty=penalty / urgencies.usual_length,
            best=np.inf,
            setup_price=price,
        )
        places = np.zeros(count + 1, Rows("job end setup spent waits idles", "cost late").array().dtype)
        places["job"], places["end"] = [count, *start.order], annealer.instance.working_time.of(annealer.problem.now)
        runs, orders = records(4, first=np.int64, stop=np.int64), np.zeros((2, count + 1), np.int64)
        self.machine = Machine(states.array(), jobs, setups, places, runs, orders)
        self.first_temperature = urgencies.usual_loss
        resequence(self.machine, annealer.random, 0, 0.0)

    def _jobs(self, modes: Array, extras: Array) -> Array:
        activities, work = self.annealer.data.activities, self.annealer.instance.working_time.of
        fields = Rows("length release arrival due latest optional is_placed", "price weight if_late")
        jobs = np.zeros(len(modes), fields.array().dtype)
        jobs["length"], jobs["release"] = modes["length"], work(modes["release"])
        jobs["optional"] = self.annealer.data.jobs["droppable"][activities["job"]] & (activities["absent"] != NONE)
        jobs["arrival"] = work(activities["released"]) * (modes["flags"] & the.ARRIVES != 0)
        jobs["price"], jobs["if_late"] = extras["job_price"] + modes["price"], extras["late_price"]
        jobs["weight"] = modes["tardy_price"] + extras["end_price"].clip(0)
        jobs["due"] = work(modes["due"]) * (modes["tardy_price"] + jobs["if_late"] > 0)
        worth = -jobs["price"] - jobs["if_late"]
        pays_until = jobs["due"] + np.where(worth > 0, worth / jobs["weight"].clip(1e-300), 0).clip(max=the.NEVER)
        jobs["latest"] = np.minimum(work(modes["deadline"]), np.where(jobs["optional"], pays_until, the.NEVER))
        return jobs

    def search(self, pacer: Pacer, until: float) -> Iterator[None]:
        """Short coolings find the best order of batches, and long ones the best choice of jobs. Each kind has its share."""
        began, kinds = pacer.progress, len(ACCEPTANCE.lengths)
        for kind, length in enumerate(ACCEPTANCE.lengths, 1):
            while not pacer.exhausted and pacer.progress < (stop := began + (until - began) * kind / kinds):
                yield from self._cool(pacer, length * len(self.machine.places) ** 2, stop)

    def _cool(self, pacer: Pacer, length: int, until: float) -> Iterator[None]:
        own, began, spent, cooled = ACCEPTANCE, pacer.progress, pacer.spent, 0.0
        temperature, random = self.first_temperature, self.annealer.random
        resequence(self.machine, random, own.shuffles * len(self.machine.places), np.inf)
        while not pacer.exhausted and cooled < 1:
            trials = min(pacer.start_slice(), length // own.slices)
            losses = resequence(self.machine, random, trials, temperature)
            wanted = trials * own.hot * (own.cold / own.hot) ** cooled
            temperature *= min(1.5, max(0.4, ((wanted + 1) / (losses + 1)) ** own.steering))
            self.first_temperature = self.first_temperature if cooled else temperature
            pacer.end_slice(trials)
            cooled = max((pacer.spent - spent) / length, (pacer.progress - began) / (until - began))
            yield

    @property
    def best(self) -> Snapshot:
        activities, steps = self.annealer.data.activities, self.start.steps.copy()
        order, accepted = self.machine.orders[BEST, 1:], self.machine.states[0]["best_size"] - 1
        steps["mode"][:-1] = activities["first_mode"]
        steps["mode"][order[accepted:]] = activities["absent"][order[accepted:]]
        return self.start._replace(order=self.annealer.instance.ordering.by(np.argsort(order)), steps=steps)
