"""The `tours` engine: several coolings, the first from the two-stage answer."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import INFINITE, Array
from schedlang.runtime.engines.mtsp.annealing import improve, new_tours, set_tour
from schedlang.runtime.engines.mtsp.arrays import TourInstance
from schedlang.runtime.engines.mtsp.asymmetric import BEST, new_ring, reduced_drives, swap_stretches
from schedlang.runtime.engines.mtsp.two_stage_engine import heuristic_tours, instance_of
from schedlang.runtime.schedule import Schedule

# Temperatures are shares of the mean time that a task adds to its tour.
HOT, COLD = 5.0, 0.005
# Drives that differ by direction, as setups do, have no coarse and fine structure to settle one after the other.
ASYMMETRIC = 1.0, 0.04
# The target is this share of the best makespan, and the mean tour counts this much beside the time past it.
TIGHTNESS, THRIFT = 0.997, 0.5
ROUNDS_PER_TASK_SQUARED = 20
# One tour with such drives, of a size in this range, has a search of its own. Its temperatures are shares of what a usual
# candidate costs above the cheapest assignment.
ONE_WAY_STOPS, ONE_WAY_HEATS, SWAPS_PER_TASK_SQUARED = range(8, 700), (0.5, 0.08), 2_000


def _tours_in(successors: Array, count: int) -> list[list[int]]:
    following, tours = successors.tolist(), []
    for base in range(count, len(following)):
        tours.append([following[base]])
        while tours[-1][-1] != base:
            tours[-1].append(following[tours[-1][-1]])
    return [tour[:-1] for tour in tours]


def _one_way(incumbent: Incumbent, instance: TourInstance, tour: list[int], pacer: Pacer, bits: Array) -> Search:
    drives, work = instance.table(0, range(instance.count)), int(instance.work.sum())
    reduced = incumbent.run.shared("reduced drives", lambda: reduced_drives(drives))
    ring, (hot, cold) = new_ring(drives, reduced, np.array([*tour, instance.count])), ONE_WAY_HEATS
    state, usual = ring.states[0], max(1e-3, np.take_along_axis(reduced, ring.candidates, 1).mean())

    def schedule() -> Schedule:
        order = ring.orders[BEST]
        return instance.schedule_of([np.roll(order, -1 - int(order.argmax()))[:-1].tolist()])

    enough = SWAPS_PER_TASK_SQUARED * instance.count**2
    while not pacer.exhausted:
        began, spent, cooled = pacer.progress, pacer.spent, 0.0
        while not pacer.exhausted and cooled < 1:
            state["temperature"], rounds = (
                usual * hot * (cold / hot) ** cooled,
                min(pacer.start_slice(), enough // instance.count // 50),
            )
            swap_stretches(ring, bits, rounds * instance.count)
            pacer.end_slice(rounds)
            cooled = max(
                (pacer.spent - spent) * instance.count / enough, (pacer.progress - began) / max(1e-9, 1 - began)
            )
            yield
            if state["best"] < INFINITE:
                pacer.offer(state["best"] + work, schedule)
    if state["best"] < INFINITE:
        pacer.offer(state["best"] + work, schedule)


def search(incumbent: Incumbent, worker: int) -> Search:
    instance, pacer = instance_of(incumbent), Pacer(incumbent, "tours")
    tours = incumbent.run.shared("two-stage tours", lambda: heuristic_tours(instance))
    pacer.offer(instance.makespan(tours), lambda: instance.schedule_of(tours), True, instance.may_fail)
    is_symmetric = (instance.drives == instance.drives.swapaxes(1, 2)).all()
    if len(tours) == 1 and not is_symmetric and instance.count in ONE_WAY_STOPS and not instance.may_fail:
        yield from _one_way(incumbent, instance, tours[0], pacer, random_state(incumbent.run.options.seed, worker))
        return
    area = incumbent.run.shared("map", lambda: instance.map)
    plan, bits = new_tours(instance.count, len(tours)), random_state(incumbent.run.options.seed, worker)
    state, enough = plan.states[0], ROUNDS_PER_TASK_SQUARED * instance.count**2
    state["tightness"], state["thrift"] = TIGHTNESS, THRIFT / len(tours)
    state["goal"] = pacer.least_makespan
    for executor, tour in enumerate(tours):
        set_tour(area, plan, executor, np.array(tour, np.uint32))
    hot, cold = (HOT, COLD) if is_symmetric else ASYMMETRIC
    while not pacer.exhausted:
        began, spent, state["best"] = pacer.progress, pacer.spent, INFINITE
        while (
            not pacer.exhausted
            and (cooled := max((pacer.spent - spent) / enough, (pacer.progress - began) / max(1e-9, 1 - began))) < 1
        ):
            usual_step = min(plan.lengths[0].sum(), instance.penalty) / instance.count
            state["temperature"] = state["thrift"] * usual_step * hot * (cold / hot) ** cooled
            rounds = min(pacer.start_slice(), enough // 50 + 1)
            improve(area, plan, bits, rounds)
            pacer.end_slice(rounds)
            urgent = state["best"] <= state["goal"] or pacer.spent - spent >= enough
            pacer.offer(
                state["best"],
                lambda: instance.schedule_of(_tours_in(plan.best, instance.count)),
                urgent,
                instance.may_fail,
            )
            yield
        if pacer.spent:
            pacer.offer(
                state["best"],
                lambda: instance.schedule_of(_tours_in(plan.best, instance.count)),
                True,
                instance.may_fail,
            )
        yield
