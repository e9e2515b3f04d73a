"""Rough-cut capacity planning: about when each activity is best done, and what each resource's time is worth."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.arrays import FAR, NEVER
from schedlang.runtime.engines.general.construction.augmented_lagrangian import (
    IMPOSSIBLE,
    Relaxation,
    sweep,
    value_deferrals,
)
from schedlang.runtime.engines.general.construction.capacity_buckets import Capacities, Grid
from schedlang.runtime.engines.general.parameters import DISPATCHING, CapacityPlanning
from schedlang.runtime.engines.general.problem_data.instance import link_arrays
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.kernels.records import NONE, Array, Rows, records
from schedlang.runtime.materials.need_dates import NOBODY
from schedlang.runtime.materials.pegging import DELIVERY

# Trees that would need more cells than this to work in are not planned.
MOST_CELLS = 20_000_000
# About how long the kernel takes for an option at one point.
SECONDS_PER_CELL = 2.5e-9


class CapacityPlan:
    """`data` has the goal's prices. The `reference` says which work is done, and about how long that takes."""

    def __init__(self, annealer: Annealer, reference: Snapshot, parameters: CapacityPlanning) -> None:
        self.parameters = parameters
        self.annealer, self.data, steps = annealer, annealer.data, reference.steps[:-1]
        self.grid = grid = Grid(annealer, int(steps["end"].max()))
        self.capacities = Capacities(annealer, grid)
        needs, count = annealer.urgencies.needs, len(steps)
        roots = list(range(count))
        for activity in reversed(needs.sequence):
            roots[activity] = activity if needs.parents[activity] == NOBODY else roots[needs.parents[activity]]
        sequence = np.array(needs.sequence)
        # For each node its activity, and the other way round.
        self.activities = sequence[np.argsort(np.array(roots)[sequence], kind="stable")]
        self.numbers = np.argsort(self.activities)
        edges = np.flatnonzero(np.diff(np.array(roots)[self.activities], prepend=NONE, append=NONE))
        self.trees = records(len(edges) - 1, first=np.int64, stop=np.int64)
        self.trees["first"], self.trees["stop"] = edges[:-1], edges[1:]
        self.pairs = (
            np.array([(a, b) for a, own in enumerate(needs.successors) for b, _ in own], np.int64).reshape(-1, 2).T
        )
        self.fits = np.diff(edges).max() * grid.last <= MOST_CELLS
        self._steps = steps

    @cached_property
    def relaxation(self) -> Relaxation:
        own, grid, urgencies, amounts = self.parameters, self.grid, self.annealer.urgencies, self.capacities.amounts
        settings = Rows(
            "now last stamp is_settled points_per_bucket", "step own_load congestion multiplier_step delay overdue"
        )
        settings.add(
            last=grid.last,
            points_per_bucket=grid.each,
            step=grid.step,
            own_load=min(1, urgencies.usual_length / grid.step / grid.each) / 2,
            congestion=own.congestion * urgencies.slope,
            multiplier_step=own.step,
            delay=own.delay * urgencies.slope * grid.step,
            overdue=DISPATCHING.deadline_weight * urgencies.slope,
        )
        resources = records(len(amounts), stamp=np.int64, scale=float)
        resources["scale"] = own.usable * amounts.mean(axis=1).clip(1e-9)
        buckets = records(amounts.shape, capacity=float, load=float, multiplier=float, mean_price=float)
        buckets["capacity"] = own.usable * amounts
        nodes, others = self._nodes()
        options, draws = self._options(nodes)
        work = grid.work(np.arange(grid.last + 2)) + 1e-6
        room = grid.working.breaks[np.searchsorted(grid.working.breaks, work)] - work + grid.step / 2
        points = np.array([grid.working.clock(work) - self.annealer.problem.now, room.clip(max=1e18)], np.float32)
        prices, rows = (
            np.zeros((len(resources), 2, grid.last + 2), np.float32),
            (self.trees["stop"] - self.trees["first"]).max(),
        )
        costs, spare = (np.zeros((*shape, grid.last + 2), np.float32) for shape in ((rows, 3), (3,)))
        return Relaxation(
            settings.array(),
            self.trees,
            nodes,
            others,
            options,
            draws,
            resources,
            buckets,
            prices,
            points,
            costs,
            spare,
        )

    def _nodes(self) -> tuple[Array, Array]:
        data, needs, now, steps = (
            self.data,
            self.annealer.urgencies.needs,
            self.annealer.problem.now,
            self._steps[self.activities],
        )
        counts = "parent children first_option option_stop first_other other_stop release earliest start end option is_done is_priced"
        nodes = np.zeros(len(steps), Rows(counts, "due deadline tardy late per_end deferral slope").array().dtype)
        parents, modes, extras = np.array(needs.parents), data.modes[steps["mode"]], data.extras[steps["mode"]]
        nodes["parent"] = np.where(parents == NOBODY, NONE, self.numbers[parents])[self.activities]
        earlier, later = self.pairs[:, parents[self.pairs[0]] != self.pairs[1]]
        links, others = link_arrays(len(nodes), list(zip(self.numbers[earlier], self.numbers[later])))
        nodes["first_other"], nodes["other_stop"], nodes["start"] = links["first_in"], links["first_out"], NONE
        releases, pinned = modes["release"].copy(), data.activities["pinned"][self.activities]
        for peg in (peg for peg in needs.pegs if peg.supply.source == DELIVERY):
            releases[self.numbers[peg.step]] = max(releases[self.numbers[peg.step]], peg.supply.time)
        nodes["release"] = np.ceil(self.grid.points(releases) - 1e-6)
        deadline = np.where(modes["deadline"] < (self.annealer.problem.horizon or NEVER), modes["deadline"], NEVER)
        nodes["deadline"] = np.where(pinned == NONE, deadline, steps["end"] + self.grid.step) - now
        nodes["due"], nodes["tardy"], nodes["late"] = modes["due"] - now, modes["tardy_price"], extras["late_price"]
        nodes["per_end"] = (extras["end_price"] + extras["start_price"]).clip(0)
        nodes["is_priced"] = (nodes["deadline"] < FAR) | (nodes["tardy"] + nodes["late"] + nodes["per_end"] > 0)
        return nodes, others

    def _options(self, nodes: Array) -> tuple[Array, Array]:
        """An activity's modes that are pooled in one centre are one option."""
        data, grid, own = self.data, self.grid, self.parameters
        modes, extras, steps = data.modes, data.extras, self._steps[data.extras["activity"]]
        is_absent, numbers = steps["start"] == NONE, np.arange(len(modes))
        is_fixed = is_absent | (modes["flags"] & the.TRANSPORT != 0)
        usable = np.flatnonzero(np.where(is_fixed, steps["mode"] == numbers, modes["flags"] & the.ABSENT == 0))
        kinds = np.where(self.capacities.is_pooled, self.capacities.centre_of[extras["on"]], -1 - numbers)
        usable = usable[np.lexsort((modes["length"][usable], kinds[usable], self.numbers[extras["activity"][usable]]))]
        owners = self.numbers[extras["activity"][usable]]
        firsts = np.flatnonzero(np.diff(owners, prepend=NONE) | np.diff(kinds[usable], prepend=0))
        chosen = usable[firsts]
        edges = np.searchsorted(owners[firsts], np.arange(len(nodes) + 1))
        nodes["first_option"], nodes["option_stop"], nodes["option"] = edges[:-1], edges[1:], edges[:-1]
        options = np.zeros(
            len(chosen), Rows("mode span paused first_draw draw_stop", "length unbroken price").array().dtype
        )
        timed = steps[chosen]
        is_transport, pauses = (modes["flags"][chosen] & flag != 0 for flag in (the.TRANSPORT, the.PAUSES))
        times = np.where(is_transport, timed["end"] - timed["start"], modes["length"][chosen]) * ~is_absent[chosen]
        options["mode"], options["length"] = chosen, (times / grid.step).clip(max=grid.last)
        options["span"] = np.where(
            times > 0, (times + own.queue * self.annealer.objective.usual_length) / grid.step + 0.5, 0
        )
        options["span"] = np.maximum(options["span"], options["length"].astype(np.int64))
        options["paused"] = options["length"] * pauses
        longest = np.diff(grid.working.breaks, prepend=0)[: max(1, len(grid.working.breaks) - 1)].max()
        options["unbroken"] = times * (
            ~pauses & (modes["calendar"][chosen] == grid.working.calendar) & (times <= longest)
        )
        options["price"] = modes["price"][chosen] + extras["job_price"][chosen]
        draws = Rows("resource", "amount")
        for option, time in zip(options, times.tolist()):
            option["first_draw"] = len(draws)
            for resource, amount in self.capacities.draws_of(int(option["mode"]), time) if time else ():
                draws.add(resource=resource, amount=amount)
            option["draw_stop"] = len(draws)
        return options, draws.array()

    @property
    def seconds_per_sweep(self) -> float:
        return SECONDS_PER_CELL * (len(self.relaxation.options) + len(self.activities)) * self.grid.last

    def _open_trees(self) -> Array:
        return np.flatnonzero(np.minimum.reduceat(self.relaxation.nodes["is_done"], self.trees["first"]) == 0)

    def fix(self, is_done: Array, steps: Array, now: float) -> None:
        """These activities stay as the steps have them, and the others start from `now` on."""
        nodes, (earlier, later) = self.relaxation.nodes, self.pairs[:, is_done[self.pairs[0]]]
        self.relaxation.settings["now"] = int(self.grid.points(now) + 1e-6)
        newly = is_done[self.activities] & (nodes["is_done"] == 0)
        nodes["start"][newly] = self.grid.points(steps["start"][self.activities[newly]])
        nodes["is_done"] = is_done[self.activities]
        np.maximum.at(
            nodes["release"], self.numbers[later], np.round(self.grid.points(steps["end"][earlier])).astype(np.int64)
        )

    def negotiate(self, sweeps: int, random: np.random.Generator) -> Iterator[None]:
        trees = self._open_trees()
        for count in range(sweeps):
            sweep(
                self.relaxation,
                random.permutation(trees),
                max(self.parameters.smoothing, min(1.0, 2 / (count + 1)) * (sweeps < 25), count == 0),
            )
            yield

    def deferrals(self, time: float) -> Array:
        """By activity: its planned and its earliest start in working time, its mode, and the costs of deferring it."""
        plan = self.relaxation
        value_deferrals(plan, self._open_trees(), int(np.ceil(self.grid.points(time) - 1e-6)))
        nodes = plan.nodes[self.numbers]
        values = records(len(nodes), start=float, earliest=float, mode=np.int64, deferral=float, slope=float)
        values["start"], values["earliest"] = self.grid.work(nodes["start"]), self.grid.work(nodes["earliest"])
        values["mode"] = plan.options["mode"][nodes["option"]]
        for name in ("deferral", "slope"):
            values[name] = np.where(np.abs(nodes[name]) < IMPOSSIBLE / 1e10, nodes[name], 0)
        return values

    def prices_between(self, start: float, end: float) -> Array:
        """The mean price in each row of the capacities, and a last one of 0 for work that is on none."""
        first, stop = (self.grid.points(np.array([start, end])) / self.grid.each + 1e-6).astype(int)
        return np.append(self.relaxation.buckets["mean_price"][:, first : max(stop, first + 1)].mean(axis=1), 0)
