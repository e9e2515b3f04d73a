"""Lower bounds that take no search."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from schedlang.compiler.problem import Number, Resource
from schedlang.compiler.problem.formulas import OWN, Sum
from schedlang.compiler.problem.tables import Table
from schedlang.compiler.structure.earliest_times import earliest_times
from schedlang.compiler.structure.exclusions import whole_amount
from schedlang.compiler.structure.machine_prices import machine_prices
from schedlang.compiler.structure.network import Network
from schedlang.runtime.lower_bounds.energy_bounds import (
    MOST_GROUPS,
    UNREACHABLE,
    Energy,
    crew_limits,
    end_after,
    hold_limits,
    oven_limits,
    pooled,
)
from schedlang.runtime.lower_bounds.sum_bounds import OwnBounds

# Weighing the machines for more alternatives than this would delay the first schedule.
MOST_CHOICES = 30_000


class Bounds:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.problem = network.problem

    def of(self, cost: Sum) -> Fraction | None:
        total = cost.constant
        for name, factor in cost.weights.items():
            limit: Number | None
            if name == OWN:
                limit = OwnBounds(self.network, self._least, self._most).least(cost.own_part)
            else:
                limit = self._least(name) if factor > 0 else self._most(name)
            if limit is None:
                return None
            total += factor * limit
        return total

    @cached_property
    def rule_out_everything(self) -> bool:
        """Whether some work is sure to miss its deadline or the horizon. Fuzzy times are left to CP."""
        problem, network = self.problem, self.network
        if problem.fuzziness:
            return False
        if problem.horizon is not None and self.makespan > problem.horizon * problem.resolution:
            return True
        ends = earliest_times(self.network).ends if network.deadlines else []
        return any(network.certain[a] and ends[a] > deadline for a, deadline in network.deadlines.items())

    def _most(self, name: str) -> Number | None:
        jobs = self.problem.jobs
        if name == "value":
            return sum(job.value for job in jobs if job.value > 0 or not job.optional)
        return sum(job.optional for job in jobs) if name == "accepted" else None

    def _least(self, name: str) -> Number:
        problem = self.problem
        if name == "makespan":
            return self.makespan
        if name == "value":
            return sum(job.value for job in problem.jobs if job.value < 0 or not job.optional)
        if name == "flow_time" and problem.fuzziness and problem.fuzziness.spread is not None:
            return -sum(job.dates.weight * job.dates.release for job in problem.jobs) * problem.resolution
        if name == "travel":
            loaded = sum(
                min(self.network.ride_times(a), default=0) for a in self.network.rides if self.network.certain[a]
            )
            return loaded * problem.resolution
        if problem.fuzziness or name not in ("tardiness", "max_tardiness", "late_jobs", "flow_time"):
            return 0
        ends = earliest_times(self.network).ends

        def end_of(activities: Sequence[int]) -> int | None:
            return max((ends[a] for a in activities if self.network.certain[a]), default=None)

        if name == "flow_time":
            flows = ((job, end_of(job.activities)) for job in problem.jobs if job.kind != "running")
            return sum(job.dates.weight * (end - job.dates.release) for job, end in flows if end) * problem.resolution
        dated = ((dates, end_of(problem.activities_of(work))) for work, dates in problem.dated_work)
        late = [(d.weight, end - d.due) for d, end in dated if d.due is not None and end is not None and end > d.due]
        if name == "late_jobs":
            return sum(weight for weight, _ in late)
        if name == "max_tardiness":
            return max((time for _, time in late), default=0) * problem.resolution
        return sum(weight * time for weight, time in late) * problem.resolution

    @cached_property
    def makespan(self) -> Fraction:
        """Each bound of a fuzzy makespan is bounded by the crisp problem of that bound, as far as the guard goes."""
        fuzziness, problem = self.problem.fuzziness, self.problem
        if fuzziness is None:
            return self._crisp_makespan(0, shared=True) * problem.resolution
        if fuzziness.spread is not None and fuzziness.certainty < 1:
            return Fraction(0)
        core, least, total = len(fuzziness.levels) - 1, 0, Fraction(0)
        for bound, weight in enumerate(fuzziness.weights):
            if fuzziness.certainty == 1 or bound <= core + 1:
                least = max(least, self._crisp_makespan(bound, shared=bound == core))
            total += weight * least
        return total * problem.resolution

    def _crisp_makespan(self, bound: int, shared: bool) -> int:
        network, problem = self.network, self.problem
        lengths = network.shortest(bound)
        heads, tails = network.heads(lengths), network.tails(lengths)
        loads = {a: Energy(heads[a], lengths[a], tails[a]) for a, certain in enumerate(network.certain) if certain}
        steps = [a for a in loads if problem.is_step(a) and a not in problem.batches]
        limits = [0, *map(sum, loads.values())]
        limits += self._resource_limits(steps, loads, bound, shared)
        if choices := sum(len(problem.steps[step].modes) - 1 for step in steps):
            limits += self._group_limits(steps, loads)
            limits += (
                [machine_prices(network).least_makespan] if choices <= MOST_CHOICES and not problem.fuzziness else ()
            )
        limits += self._fleet_limits(loads)
        limits += self._executor_limits(steps, loads, bound)
        of_steps = {step: loads[step] for step in steps}
        limits += oven_limits(problem, of_steps)
        limits += crew_limits(problem, of_steps, bound) if shared and problem.groups else ()
        limits += () if problem.fuzziness else hold_limits(network, loads)
        for line in problem.lines:
            batches = [batch for batch in line.batches if batch.step in loads]
            if batches:
                through = sum(batch.size * batch.cycle for batch in batches)
                limits.append(
                    min(heads[b.step] for b in batches) + through + line.stations * min(b.cycle for b in batches)
                )
        return max(limits)

    def _resource_limits(self, steps: list[int], loads: dict[int, Energy], bound: int, shared: bool) -> Iterator[int]:
        """From the work that each resource has to do whatever is chosen."""
        problem = self.problem
        demands: list[list[tuple[int, int, int]]] = [[] for _ in problem.resources]
        for step in steps:
            modes = problem.steps[step].modes
            if len(modes) == 1 and len(modes[0].uses) == 1 and modes[0].on is not None:
                demands[modes[0].on].append((step, amount := modes[0].uses[0].amount, amount * loads[step].work))
                continue
            for number in {use.resource for use in modes[0].uses}:
                if all(own := [whole_amount(mode, number) for mode in modes]):
                    demands[number].append((step, min(own), min([n * m.lengths[bound] for n, m in zip(own, modes)])))
        for resource, demand in zip(problem.resources, demands):
            demand = [item for item in demand if loads[item[0]].work]
            if not demand or not resource.capacity or resource.loads:
                continue
            first, last = min(loads[s].head for s, _, _ in demand), min(loads[s].tail for s, _, _ in demand)
            alone = [step for step, amount, _ in demand if 2 * amount > resource.capacity]
            if alone:
                yield _preemptive_end([loads[step] for step in alone])
            if resource.setup:
                yield first + sum(loads[step].work for step in alone) + self._least_setups(resource, alone) + last
            if shared:
                yield end_after(Energy(first, sum(energy for _, _, energy in demand), last), [resource])

    def _least_setups(self, machine: Resource, steps: list[int]) -> int:
        """Every family but the first is entered at least once from another."""
        assert machine.setup is not None
        families = {machine.setup.index[self.problem.steps[step].family or ""] for step in steps}
        cells = machine.setup.cells.tolist()
        entries = [
            min((row[f] for at, row in enumerate(cells) if at != f and row[f] >= 0), default=0) for f in families
        ]
        return sum(entries) - max(entries, default=0)

    def _group_limits(self, steps: list[int], loads: dict[int, Energy]) -> Iterator[int]:
        """From the work that has to be shared among a set of machines."""
        problem = self.problem
        groups: dict[frozenset[int], list[Energy]] = {}
        single = {at for at, resource in enumerate(problem.resources) if resource.is_single and not resource.loads}
        for step in steps:
            machines = [mode.on for mode in problem.steps[step].modes]
            if single.issuperset(machines):
                groups.setdefault(frozenset(on for on in machines if on is not None), []).append(loads[step])
        totals = {machines: pooled(own) for machines, own in groups.items()}
        for pool in [frozenset[int]().union(*groups), *sorted(groups, key=len, reverse=True)[:MOST_GROUPS]]:
            if len(pool) > 1:
                load = pooled([total for machines, total in totals.items() if machines <= pool])
                yield load.head + -(-load.work // len(pool)) + load.tail

    def _fleet_limits(self, loads: dict[int, Energy]) -> Iterator[int]:
        """From the loaded runs, and the least empty run that leads to each but a vehicle's first."""
        problem, network = self.problem, self.network
        for number, fleet in enumerate(problem.fleets):
            rides = {a: network.real_rides(a) for a in network.rides if problem.job_of(a).fleet == number}
            sure = [activity for activity in rides if activity in loads]
            if not sure:
                continue
            arrivals: dict[str, int] = {}
            for place in (place for pairs in rides.values() for place in {target for _, target in pairs}):
                arrivals[place] = arrivals.get(place, 0) + 1
            empty: list[int] = []
            for origin in {ride[0] for activity in sure for ride in rides[activity]}:
                # Only so many loads arrive at each place, so only so many pick-ups can be reached from it.
                pickups = sum(all(ride[0] == origin for ride in rides[activity]) for activity in sure)
                offers = sorted(
                    (time, n) for here, n in arrivals.items() if (time := fleet.empty.between(here, origin)) >= 0
                )
                empty += [time for time, count in offers for _ in range(count)][:pickups]
            load = pooled([loads[activity] for activity in sure])
            driving = load.work + sum(sorted(empty)[: max(0, len(empty) - fleet.count)])
            yield load.head + -(-driving // fleet.count) + load.tail

    def _executor_limits(self, steps: list[int], loads: dict[int, Energy], bound: int) -> Iterator[int]:
        """From each task's round trip, and from all the work with the least drive to each place."""
        problem = self.problem
        executors = {n: r for n, r in enumerate(problem.resources) if r.travel and r.base}
        if not executors:
            return
        found: dict[tuple[int, str | None], tuple[list[int], list[int], list[int]]] = {}
        for executor in executors.values():
            assert executor.travel is not None and executor.base is not None
            if (id(executor.travel), executor.base) not in found:
                found[id(executor.travel), executor.base] = _drives(executor.travel, executor.base)
        # A task that shares its place may be reached without a drive.
        stops = Counter([*(step.place for step in problem.steps), *(executor.base for executor in executors.values())])
        total = 0
        for step in steps:
            place, trips, shares = problem.steps[step].place, [], []
            for mode in problem.steps[step].modes:
                if mode.on is None or (executor := problem.resources[mode.on]).travel is None:
                    break
                out, home, entry = (
                    times[executor.travel.index[place or ""]] for times in found[id(executor.travel), executor.base]
                )
                trips.append(max(out, loads[step].head) + mode.lengths[bound] + max(home, loads[step].tail))
                shares.append(mode.lengths[bound] + entry * (stops[place] == 1))
            else:
                total += min(shares)
                yield min(trips) if min(trips) < UNREACHABLE else 0
        yield -(-total // len(executors))


def _drives(table: Table, base: str) -> tuple[list[int], list[int], list[int]]:
    """By place: the shortest way out from the base, the shortest way home, and the shortest drive from elsewhere."""
    import numpy as np

    cells = np.where(table.cells < 0, UNREACHABLE, table.cells)
    np.fill_diagonal(cells, UNREACHABLE)
    ways = []
    for matrix in (cells, np.ascontiguousarray(cells.T)):
        distance, settled = np.full(len(cells), UNREACHABLE), np.zeros(len(cells), bool)
        distance[table.index[base]] = 0
        for _ in range(len(cells)):
            nearest = np.where(settled, 2 * UNREACHABLE, distance).argmin()
            settled[nearest] = True
            distance = np.minimum(distance, distance[nearest] + matrix[nearest])
        ways.append(distance.tolist())
    return ways[0], ways[1], (cells.min(axis=0) % UNREACHABLE).tolist()


def _preemptive_end(loads: list[Energy]) -> int:
    """Jackson's schedule: always run the released work with the longest tail."""
    loads.sort(reverse=True)
    waiting: list[tuple[int, int]] = []
    time = end = 0
    while loads or waiting:
        if not waiting:
            time = max(time, loads[-1].head)
        while loads and loads[-1].head <= time:
            load = loads.pop()
            heapq.heappush(waiting, (-load.tail, load.work))
        negated_tail, left = heapq.heappop(waiting)
        run = min(left, loads[-1].head - time) if loads else left
        time += run
        if run < left:
            heapq.heappush(waiting, (negated_tail, left - run))
        else:
            end = max(end, time - negated_tail)
    return end
