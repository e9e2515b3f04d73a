"""A rolling horizon: capacity prices plan all that is left, and annealing packs one window of time, which is then fixed.

What does not start in the window is deferred, at the cost that the prices give for that. So no move ripples through the
days that follow, and they get all the time that this one has saved.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.contract import Pacer
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.arrays import CURRENT, DEFERRED
from schedlang.runtime.engines.general.construction.capacity_plan import CapacityPlan
from schedlang.runtime.engines.general.construction.priority_rules import Dispatcher
from schedlang.runtime.engines.general.parameters import CAPACITY_PLANNING, WINDOWS
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import NONE, Array

# A cluster of up to so many activities begins in one window.
LARGEST_CLUSTER = 12
# A break of so many usual lengths can end a window.
LEAST_BREAK = 1.5
# What a trial counts as under a limit of iterations, where the clock has no say.
SECONDS_PER_TRIAL = 3e-6
# A time after all windows.
_OPEN_END = DEFERRED >> 2


class Window(NamedTuple):
    """In working time. What starts before `fixed` is kept."""

    start: float
    end: float
    fixed: float


def pays(annealer: Annealer, reference: Snapshot) -> bool:
    """Whether the goal is one of due dates or flow times, on a plant of several windows."""
    urgencies, working = annealer.urgencies, annealer.instance.working_time
    span = working.of(reference.steps["end"].max()) - working.of(annealer.problem.now)
    is_long = span >= WINDOWS.fewest_windows * WINDOWS.length * urgencies.usual_length
    is_plant = (
        annealer.instance.count >= WINDOWS.fewest_activities and len(np.unique(annealer.data.modes["machine"])) > 1
    )
    return bool(is_long and is_plant and not annealer.traits["by_jobs"] and _is_about_delays(annealer, reference))


def _is_about_delays(annealer: Annealer, reference: Snapshot) -> bool:
    """Capacity prices know little of setups and costs, which may be most of the goal."""
    if not (annealer.urgencies.by_date + annealer.urgencies.by_flow).any():
        return False
    steps = reference.steps[:-1][reference.steps["start"][:-1] != NONE]
    modes = annealer.data.modes[steps["mode"]]
    others = (modes["price"] + modes["gap_price"] * annealer.data.gaps[steps["cell"]]).sum()
    return bool(
        annealer.traits["has_projects"] or not annealer.adds_up or others <= WINDOWS.most_others * steps["price"].sum()
    )


class RollingHorizon:
    """It has an annealer of its own, whose prices it changes for each window."""

    def __init__(
        self, incumbent: Incumbent, pacer: Pacer, random: np.random.Generator, reference: Snapshot, varies: bool
    ) -> None:
        factors = np.exp(random.normal(0, WINDOWS.variation * varies, 3))
        self.pacer, self.random, self.reference = pacer, random, reference
        self.annealer = annealer = Annealer(incumbent, random_state(int(random.integers(2**62))))
        self.state, self.working, self.usual_length = (
            annealer.state,
            annealer.instance.working_time,
            annealer.objective.usual_length,
        )
        self.length, own = WINDOWS.length * self.usual_length * factors[0] ** 2, CAPACITY_PLANNING
        planning = replace(own, usable=own.usable * factors[1] ** 0.2, queue=own.queue * factors[2] ** 2)
        self._price_only_activities()
        self.bonds = self._bind_clusters()
        self.dispatcher, self.plan = Dispatcher(annealer), CapacityPlan(annealer, reference, planning)
        self.seconds = incumbent.closes - incumbent.opened if pacer.limit is None else pacer.limit * SECONDS_PER_TRIAL

    def _price_only_activities(self) -> None:
        """Whatever needs the whole schedule is left to the annealing that follows, as is all waiting."""
        annealer, traits, modes, extras = (
            self.annealer,
            self.annealer.traits,
            self.annealer.data.modes,
            self.annealer.data.extras,
        )
        rules, jobs = annealer.rules, annealer.data.activities["job"]
        needs_all = annealer.program.measures or (annealer.objective.totals[0].terms and not annealer.adds_up)
        traits["has_rules"] &= not (needs_all or len(rules.profiles) or len(annealer.objective.totals) > 1)
        traits["adds_up"], traits["has_projects"], traits["is_just_in_time"] = True, False, False
        rules.roles["waits"] = extras["early_price"] = extras["move_price"] = 0
        for name in ("start_price", "end_price"):
            extras[name] = extras[name].clip(0) * (extras["start_price"] >= 0).all()
        ends_project, projects = modes["flags"] & the.ENDS_PROJECT != 0, annealer.data.jobs[jobs[extras["activity"]]]
        sinks = np.bincount(jobs, annealer.instance.is_sink)[jobs[extras["activity"]]]
        modes["due"] = np.where(ends_project, projects["priced_due"], modes["due"])
        modes["tardy_price"] = np.where(
            ends_project, projects["tardy_price"] / np.sqrt(sinks.clip(1)), modes["tardy_price"]
        )
        shares = self.state["shares"]
        shares["presence"] = shares["critical"] = 0

    def _bind_clusters(self) -> Array:
        """Returns a number for each activity, which those share that have to begin in one window."""
        data, members = self.annealer.data, self.annealer.rules.members
        activities, bonds = data.activities.copy(), np.arange(len(data.activities))
        for first, stop in set(activities[["first_tied", "tied_stop"]].tolist()) - {(0, 0)}:
            low, high = members[first], members[stop - 1] + 1
            if high - low <= LARGEST_CLUSTER and activities["job"][low] == activities["job"][high - 1]:
                activities["first_bound"][low:high], activities["bound_stop"][low:high], bonds[low:high] = (
                    low,
                    high,
                    low,
                )
        is_bound = (activities["bound_stop"] > 0) | (activities["leader"] != NONE)
        data.modes["flags"] |= the.BOUND * is_bound[data.extras["activity"]]
        self.annealer.data = replace(data, activities=activities)
        return bonds

    def _with_bound(self, is_in: Array, may_be: Array) -> Array:
        """These activities, those that are bound to them, and all that those follow."""
        (earlier, later), leaders = self.plan.pairs, self.annealer.data.activities["leader"]
        while True:
            more = np.isin(self.bonds, self.bonds[is_in]) | (is_in[leaders] & (leaders != NONE))
            more[earlier[more[later]]] = True
            if not (more & may_be & ~is_in).any():
                return is_in
            is_in = is_in | (more & may_be)

    def roll(self, until: float) -> Generator[None, None, Snapshot | None]:
        """One pass, which is to end by this share of the search. None if the search ends first."""
        annealer, state, plan, pacer = self.annealer, self.state, self.plan, self.pacer
        if not plan.fits:
            return None
        snapshot = annealer.blank()._replace(order=self.reference.order)
        snapshot.steps[["mode", "machine"]] = self.reference.steps[["mode", "machine"]]
        annealer.put(snapshot)
        start, count = float(self.working.of(annealer.problem.now)), annealer.instance.count
        first_sweeps, later_sweeps = self._sweeps(until - pacer.progress)
        while state["low"] < count:
            began = pacer.progress
            window, is_done = self._window_from(start), annealer.solution.steps["position"][CURRENT, :-1] < state["low"]
            plan.fix(is_done, annealer.solution.steps[CURRENT, :-1], self.working.clock(start))
            for _ in plan.negotiate(later_sweeps if is_done.any() else first_sweeps, self.random):
                if pacer.exhausted:
                    return None
                yield
            values = plan.deferrals(self.working.clock(window.end))
            if size := self._open(window, values, is_done):
                share = np.count_nonzero(~is_done & (values["start"] < window.fixed)) / np.count_nonzero(~is_done)
                self._dispatch(window, values, size)
                # Each window to come takes about half as long to prepare as this one, unless this is the first.
                preparing = (pacer.progress - began) * is_done.any() * (1 / max(share, 0.02) - 1) / 2
                yield from self._anneal(
                    pacer.progress + share * max(until - pacer.progress - preparing, (until - pacer.progress) / 2)
                )
                self._fix(window)
            start = window.fixed
        return annealer.snapshot()

    def _sweeps(self, share: float) -> tuple[int, int]:
        """Later windows leave half as much to plan, on half as long a grid."""
        own, grid = CAPACITY_PLANNING, self.plan.grid
        windows = grid.last * grid.step / own.reach / self.length
        wanted = self.plan.seconds_per_sweep * (own.first_sweeps + own.later_sweeps * windows / 3)
        factor = min(1.0, own.share * share * self.seconds / wanted)
        return max(3, round(own.first_sweeps * math.sqrt(factor))), max(1, round(own.later_sweeps * factor))

    def _window_from(self, start: float) -> Window:
        working, length = self.working, self.length
        if start + length / 2 >= self.plan.grid.work(self.plan.grid.last):
            return Window(start, _OPEN_END, _OPEN_END)
        is_long = working.opens[:-1] - working.closes[:-1] >= LEAST_BREAK * self.usual_length
        distances = np.abs(working.breaks[:-1][is_long] - start - length * 0.9)
        if len(distances) and distances.min() <= 0.6 * length:
            end = float(working.breaks[:-1][is_long][distances.argmin()])
            return Window(start, end, end)
        return Window(start, start + length, start + WINDOWS.fixed * length)

    def _open(self, window: Window, values: Array, is_done: Array) -> int:
        """Puts the window's candidates behind what is fixed, and prices them. Returns where they end, or 0 for none."""
        annealer, state, plan, own = self.annealer, self.state, self.plan, WINDOWS
        snapshot, low, data = annealer.snapshot(), int(state["low"]), annealer.data
        is_near = (values["start"] <= window.end + own.margin * self.usual_length) & (values["earliest"] < window.end)
        is_near = self._with_bound(is_near | is_done, ~is_done)
        keys = np.where(
            is_done, snapshot.steps["position"][:-1] - len(values), np.where(is_near, values["start"].clip(0), np.inf)
        )
        order = annealer.instance.ordering.by(keys)
        size = low + int(np.argmin(np.append(is_near[order[low:]], False)))
        if size == low:
            return 0
        snapshot.steps["start"][order[low:]] = snapshot.steps["end"][order[low:]] = DEFERRED
        snapshot.steps["floor"][order[low:]], snapshot.steps["leave"][order[low:]] = 0, NONE
        annealer.put(snapshot._replace(order=order))
        start, reopens = self.working.clock(np.array([window.start, window.end]))
        state["window"]["start"], state["window"]["end"] = (
            start,
            min(_OPEN_END, self.working.clock(window.end, at_end=True)),
        )
        of_modes, prices = values[data.extras["activity"]], plan.prices_between(start, reopens)
        data.extras["deferral"], data.modes["urgent_from"] = of_modes["deferral"], min(_OPEN_END, reopens)
        data.modes["urgency"] = plan.capacities.of_modes(plan.prices_between(reopens, reopens)) + of_modes[
            "slope"
        ].clip(0)
        data.modes["load"] = plan.capacities.of_modes(prices) * data.modes["length"]
        data.modes["rent"] = plan.capacities.of_resources(prices)[data.extras["on"]]
        planned = order[low:size][values["start"][order[low:size]] < window.end]
        self.worth = max(
            values["deferral"][planned].clip(0).sum() / max(1, len(planned)), 0.05 * annealer.urgencies.usual_loss
        )
        state["round_length"] = 20 + (size - low) * annealer.trials_per_round
        return size

    def _dispatch(self, window: Window, values: Array, size: int) -> None:
        """Leaves the best of the rule's settings."""
        annealer, low, results = self.annealer, int(self.state["low"]), list[tuple[float, Snapshot]]()
        begun, (earlier, later) = annealer.snapshot(), self.plan.pairs
        positions, entries = begun.steps["position"][:-1], self.dispatcher.entries()
        links, gates = annealer.data.links, annealer.data.linked
        is_open = (positions[earlier] >= low) & (positions[earlier] < positions[later])
        entries["first_gate"], entries["gate_stop"] = links["first_out"], links["stop"]
        entries["waiting"] = (
            1 + np.bincount(later[is_open], minlength=len(entries)) + len(entries) * (positions >= size)
        )
        density = values["deferral"].clip(self.worth / 100) / (annealer.objective.shortest + self.usual_length / 4)
        self._heat_to(0)
        for by_start, by_worth in WINDOWS.rules:
            entries["base"] = by_start * values["start"] - by_worth * self.usual_length * np.log(density)
            annealer.put(begun)
            self._time(low, low)
            self.dispatcher.place(entries.copy(), gates, self.dispatcher.breadth, size)
            self._time(low, size)
            results.append((self._energy(), annealer.snapshot()))
        annealer.put(min(results, key=lambda result: result[0])[1])

    def _time(self, low: int, size: int) -> None:
        self.state["low"], self.state["size"] = low, size
        self.annealer.anneal(1)

    def _energy(self) -> float:
        solution, state = self.annealer.solution, self.state
        costs = solution.steps["cost"][CURRENT, solution.order[CURRENT, state["low"] : state["size"]]]
        return float(costs.sum() + state["energy"]["penalty"] * state["shared_violation"])

    def _heat_to(self, cooled: float) -> None:
        own, energies, fading = WINDOWS, self.annealer.energies, min(1.0, 10 * (1 - cooled))
        energies["temperature"] = self.worth * own.hot * (own.cold / own.hot) ** cooled * (0.2 if cooled > 0.97 else 1)
        energies["pressure"] = (
            own.pressure
            * self.worth
            / self.usual_length
            * max(0.05, fading)
            * (self.state["window"]["end"] < _OPEN_END)
        )
        energies["utilisation_penalty"], energies["idle_share"] = own.rent * fading, own.idle_share
        energies["surrogate_weight"], energies["leeway"] = 1, own.leeway * self.worth

    def _anneal(self, until: float) -> Iterator[None]:
        pacer, began, spent = self.pacer, self.pacer.progress, self.pacer.spent
        enough = max(100, int(WINDOWS.enough_trials * int(self.state["size"] - self.state["low"]) ** 2))
        while (
            not pacer.exhausted
            and (cooled := max((pacer.progress - began) / max(1e-9, until - began), (pacer.spent - spent) / enough)) < 1
            and until > began
        ):
            self._heat_to(cooled)
            self.annealer.anneal(2 + (trials := min(pacer.start_slice() // 4 + 1, enough // 20)))
            pacer.end_slice(trials)
            yield

    def _fix(self, window: Window) -> None:
        annealer, low, size = self.annealer, int(self.state["low"]), int(self.state["size"])
        self._time(low, size)
        snapshot = annealer.snapshot()
        steps, limit = snapshot.steps[:-1], min(DEFERRED, self.working.clock(window.fixed, at_end=True))
        is_done = (steps["position"] < size) & (np.where(steps["start"] == NONE, steps["end"], steps["start"]) < limit)
        is_done = self._with_bound(is_done, (steps["position"] < size) & (steps["end"] < DEFERRED))
        is_done |= (steps["position"] < low) | (window.end == _OPEN_END)
        order = annealer.instance.ordering.by(steps["position"] + len(steps) * ~is_done)
        annealer.put(snapshot._replace(order=order))
        self.state["window"]["end"] = _OPEN_END
        self._time(low, int(np.argmin(np.append(is_done[order], False))))
        self.state["low"] = self.state["size"]
