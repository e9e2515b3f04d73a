"""The `two-stage` engine, after Józefczyk: assign the tasks as on unrelated machines, then order each executor's."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from schedlang.runtime.engines.contract import Search
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.records import INFINITE, Array
from schedlang.runtime.engines.mtsp.arrays import UNFIT, TourInstance
from schedlang.runtime.engines.mtsp.exact import MOST_STOPS, best_assignment, best_tour, optimum

NAME = "two-stage"
# Up to this many tasks the true optimum is worked out too, for the index delta_1.
MOST_FOR_OPTIMUM = 11


def instance_of(incumbent: Incumbent) -> TourInstance:
    return incumbent.run.shared("tours instance", lambda: TourInstance(incumbent.problem))


def search(incumbent: Incumbent, worker: int) -> Search:
    instance, run = instance_of(incumbent), incumbent.run
    predecessors = provisional_predecessors(instance, run.options.word("predecessor", ("nearest", "base")))
    times, returns = _provisional_times(instance, predecessors)
    assignment = earliest_completion(times, returns)
    if run.options.word("assignment", ("ect", "exact")) == "exact":
        assignment, finished = best_assignment(times, returns, assignment, lambda: incumbent.done)
        if not finished:
            run.note("the exact assignment was cut short by the time limit")
    exact_tours = run.options.word("ordering", ("insertion", "exact")) == "exact"
    tours = []
    for executor in range(len(instance.numbers)):
        tasks = np.flatnonzero(assignment == executor).tolist()
        exact = exact_tours and len(tasks) <= MOST_STOPS and not incumbent.done
        if exact_tours and not exact:
            run.note(f"a tour was ordered by insertion: the exact method takes up to {MOST_STOPS} tasks, time allowing")
        tours.append(_ordered(instance, executor, tasks, best_tour if exact else cheapest_insertion))
        yield
    incumbent.offer(instance.schedule_of(tours), NAME, instance.may_fail)
    run.statistics[NAME] = _figures(instance, instance.makespan(tours), returns)


def heuristic_tours(instance: TourInstance) -> list[list[int]]:
    assignment = earliest_completion(*_provisional_times(instance, provisional_predecessors(instance, "nearest")))
    tasks = (np.flatnonzero(assignment == executor).tolist() for executor in range(len(instance.numbers)))
    return [_ordered(instance, executor, own, cheapest_insertion) for executor, own in enumerate(tasks)]


def _ordered(
    instance: TourInstance, executor: int, tasks: Sequence[int], method: Callable[[Array], list[int]]
) -> list[int]:
    return [tasks[at] for at in method(instance.table(executor, tasks))] if tasks else []


def _extreme_drives(instance: TourInstance) -> tuple[Array, Array, Array]:
    """For each executor and each stop (the tasks, then the base): the shortest, longest and mean drive to it."""
    everyone, others = range(instance.count), ~np.eye(instance.count + 1, dtype=bool)
    kinds = [(int(table), int(base)) for table, base in zip(instance.table_of, instance.places[instance.count :])]
    found = {}
    for kind in set(kinds):
        table = instance.table(kinds.index(kind), everyone)
        found[kind] = (
            table.min(0, where=others, initial=INFINITE),
            table.max(0, where=others, initial=0),
            table.mean(0, where=others),
        )
    shortest, longest, mean = (np.array([found[kind][part] for kind in kinds]) for part in range(3))
    return shortest, longest, mean


def provisional_predecessors(instance: TourInstance, rule: str) -> Array:
    """The drive to each stop from its provisional predecessor: the nearest stop, or the base."""
    shortest = _extreme_drives(instance)[0]
    if rule == "base":
        for executor, (table, base) in enumerate(zip(instance.table_of, instance.places[instance.count :])):
            shortest[executor, :-1] = instance.drives[table, base, instance.places[: instance.count]]
    return shortest


def _provisional_times(instance: TourInstance, drives: Array) -> tuple[Array, Array]:
    """Each task's whole time on each executor, and each executor's drive home."""
    return np.where(instance.work == UNFIT, INFINITE, instance.work + drives[:, :-1]), drives[:, -1]


def earliest_completion(times: Array, returns: Array) -> Array:
    """Again and again, the task and executor that would be done first."""
    assignment, loads = np.full(times.shape[1], -1), returns.copy()
    queues, heads, executors = (
        np.argsort(times, axis=1, kind="stable"),
        np.zeros(len(times), int),
        np.arange(len(times)),
    )
    for _ in range(times.shape[1]):
        while (taken := assignment[queues[executors, heads]] >= 0).any():
            heads += taken
        tasks = queues[executors, heads]
        executor = np.argmin(loads + times[executors, tasks])
        assignment[tasks[executor]] = executor
        loads[executor] += times[executor, tasks[executor]]
    return assignment


def cheapest_insertion(drives: Array) -> list[int]:
    """The order of all stops but the last, which is the base. Each waiting stop remembers its cheapest leg."""
    base = len(drives) - 1
    following, waiting = np.full(base + 1, base), np.arange(base)
    legs, costs, placed = np.full(base, base), drives[base, :base] + drives[:base, base], [base]

    def detours(origins: Array, stops: Array) -> Array:
        return drives[origins, stops] + drives[stops, following[origins]] - drives[origins, following[origins]]

    while len(waiting):
        stop = waiting[np.argmin(costs[waiting])]
        origin, waiting = legs[stop], waiting[waiting != stop]
        following[origin], following[stop] = stop, following[origin]
        placed.append(stop)
        lost = waiting[legs[waiting] == origin]
        # Stops that lost their leg look at the others again, unless there are so many that it would take cubic time.
        origins = np.array(placed if len(lost) * len(placed) < 20_000 else [origin, stop])
        options = detours(origins[:, None], lost)
        legs[lost], costs[lost] = origins[options.argmin(0)], options.min(0)
        for new in (origin, stop):
            better = waiting[detours(new, waiting) < costs[waiting]]
            legs[better], costs[better] = new, detours(new, better)
    order = [int(following[base])]
    while order[-1] != base:
        order.append(int(following[order[-1]]))
    return order[:-1]


def _figures(instance: TourInstance, makespan: int, returns: Array) -> dict[str, float | None]:
    """The paper's error bound, lower bound (13), indices (9) to (14), and alpha (15) and beta (16)."""
    shortest, longest, mean = _extreme_drives(instance)
    tick, suits = float(instance.problem.resolution), instance.work != UNFIT
    error = int((longest - shortest).max(0).sum() + np.ptp(returns))
    lower = float(_provisional_times(instance, shortest)[0].min(0).sum() + shortest[:, -1].min()) / len(shortest)
    best = optimum(instance) if instance.count <= MOST_FOR_OPTIMUM else 0
    return {
        "E": error * tick,
        "lower_bound": lower * tick,
        "delta_1": makespan / best - 1 if best else None,
        "delta_2": makespan * tick,
        "delta_3": error / (makespan - error) if error < makespan else None,
        "delta_4": makespan / lower - 1 if lower else None,
        "alpha": float(instance.work[suits].mean() / mean.mean()) if mean.any() else None,
        "beta": int(longest.max() - shortest.min()) * tick,
    }
