"""Exact methods for few tasks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from schedlang.runtime.engines.kernels.records import INFINITE, Array
from schedlang.runtime.engines.mtsp.arrays import UNFIT, TourInstance

MOST_STOPS = 17


def _shortest_paths(drives: Array) -> Array:
    """Held and Karp: for each set of stops and each last one, the shortest way through them from the base."""
    count = len(drives) - 1
    sets = np.arange(1 << count)
    members = (sets[:, None] >> np.arange(count)) & 1
    paths = np.full((len(sets), count), INFINITE)
    paths[1 << np.arange(count), np.arange(count)] = drives[count, :count]
    for size in range(2, count + 1):
        layer = sets[members.sum(1) == size]
        for last in range(count):
            own = layer[members[layer, last] == 1]
            paths[own, last] = (paths[own ^ (1 << last)] + drives[:count, last]).min(1)
    return paths


def best_tour(drives: Array) -> list[int]:
    """The best order of all stops but the last, which is the base."""
    paths, count = _shortest_paths(drives), len(drives) - 1
    order, left = [count], (1 << count) - 1
    while left:
        order.append(int(np.argmin(paths[left] + drives[:count, order[-1]])))
        left ^= 1 << order[-1]
    return order[:0:-1]


def best_assignment(times: Array, returns: Array, start: Array, stopped: Callable[[], bool]) -> tuple[Array, bool]:
    """Branch and bound for the least greatest load on unrelated machines. Also says whether it finished."""
    order = np.argsort(-times.min(0), kind="stable").tolist()
    options, ways_home = times.T.tolist(), returns.tolist()
    to_come = np.cumsum(times.min(0)[order][::-1])[::-1].tolist()
    best = start
    least = max(int(times[e, start == e].sum()) + home for e, home in enumerate(ways_home) if (start == e).any())
    stack: list[tuple[tuple[int, ...], tuple[int, ...]]] = [((), (0,) * len(times))]
    while stack and not stopped():
        chosen, loads = stack.pop()
        if max(loads) >= least:
            continue
        if len(chosen) == len(order):
            best, least = np.array(chosen)[np.argsort(order)], max(loads)
        elif sum(loads) + to_come[len(chosen)] <= (least - 1) * len(loads):
            grown = [
                load + time + ways_home[e] * (e not in chosen)
                for e, (load, time) in enumerate(zip(loads, options[order[len(chosen)]]))
            ]
            for executor in sorted(range(len(loads)), key=grown.__getitem__, reverse=True):
                stack.append(((*chosen, executor), (*loads[:executor], grown[executor], *loads[executor + 1 :])))
    return best, not stack


def optimum(instance: TourInstance) -> int:
    """The least makespan, over all ways to share out the tasks."""
    sets = np.arange(1 << instance.count)
    members = (sets[:, None] >> np.arange(instance.count)) & 1
    best = np.where(sets == 0, 0, INFINITE)
    for executor, work in enumerate(instance.work):
        drives = instance.table(executor, range(instance.count))
        lengths = (_shortest_paths(drives) + drives[:-1, -1]).min(1) + members @ work
        lengths[members @ (work == UNFIT) > 0] = INFINITE
        before = best.copy()
        for own in sets[1:]:
            wholes = sets[sets & own == own]
            best[wholes] = np.minimum(best[wholes], np.maximum(before[wholes ^ own], lengths[own]))
    return int(best[-1])
