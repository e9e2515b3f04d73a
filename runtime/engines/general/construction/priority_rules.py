"""The settings of the dispatching rule, and how they are varied."""

from __future__ import annotations

from functools import cache, cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from schedlang.compiler.interruption import checkpoint
from schedlang.compiler.structure.network import Arc, strong_components
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.arrays import NEVER, Agenda
from schedlang.runtime.engines.general.construction.dispatching import dispatch
from schedlang.runtime.engines.general.construction.from_schedule import first_choices
from schedlang.runtime.engines.general.parameters import DISPATCHING
from schedlang.runtime.engines.general.problem_data.instance import link_arrays
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.kernels.records import NONE, Array, records
from schedlang.runtime.materials.pegging import DELIVERY

_ENTRY = "latest waiting ready origin shortest is_fixed ticket load began soonest first_gate gate_stop first_placed"
ACTIVITIES_PER_CALL = 200
# Placing an activity may push others this many times as often as a move may.
PATIENCE = 2


class Setting(NamedTuple):
    """`priority_weight` weighs priority against a soon start, and need dates are felt `look_ahead` usual lengths ahead.

    `favours` adds to each order's priority, and `waits` to the lead time that it has from each activity on. The rule
    looks at `breadth` activities at a time; with 1 it goes job by job. With `pegs` a step waits for its own supplies,
    and if it `is_cautious` also for all that could push it later.
    """

    priority_weight: float
    look_ahead: float
    favours: Array
    breadth: int
    waits: Array
    waiting: float
    load_wait: float
    takes_all: bool = True
    pegs: bool = True
    is_cautious: bool = False


class Dispatcher:
    def __init__(self, annealer: Annealer) -> None:
        self.annealer, self.patience = annealer, PATIENCE
        data, urgencies, count = annealer.data, annealer.urgencies, annealer.instance.count
        activities, self.needs = data.activities, urgencies.needs
        self.is_span = (
            urgencies.has_span and not annealer.objective.goal[the.MAKESPAN + 1 :].any() and not urgencies.has_own_dates
        )
        self.due, weight = (
            np.full(count, NEVER) if self.is_span else urgencies.due,
            np.ones(count) if self.is_span else urgencies.weight,
        )
        if (has_deadline := activities["deadline"] < (annealer.problem.horizon or NEVER)).any():
            stated = np.minimum(
                np.where(has_deadline, activities["deadline"], NEVER), NEVER if self.is_span else urgencies.stated_due
            )
            self.needs = annealer.instance.needs_for(stated)
            self.due, presses = stated[self.needs.orders], np.array(self.needs.inherited(has_deadline.tolist())) > 0
            weight = np.where(presses, DISPATCHING.deadline_weight * urgencies.weight.max(), weight)
        self.path = np.array(self.needs.tails) + annealer.objective.shortest + 1
        left = np.where(self.due < NEVER, np.array(self.needs.work_left()) + 1, self.path)
        worth = np.log((weight + 1e-9) * self.path if self.is_span else (weight + 1e-9) / left)
        self.is_free, self.low_priority = activities["pinned"] == NONE, worth.max() - worth
        self.orders = activities["job"][self.needs.orders]
        is_planned = (activities["planned"] != NONE) & (annealer.rules.roles["waits"] == 1)
        self.not_before = np.where(
            is_planned & annealer.objective.weights[:, the.DISPLACEMENT].any(), activities["planned"], 0
        )
        looks = min(DISPATCHING.most_candidates, DISPATCHING.most_looks // len(data.modes) + 1)
        self.breadth = 1 if annealer.traits["by_jobs"] else looks
        self.first_pins = np.full(len(data.jobs), NEVER)
        np.minimum.at(self.first_pins, activities["job"][~self.is_free], activities["pinned"][~self.is_free])
        self.modes, self._gates = cache(partial(first_choices, annealer)), cache(self._gated_entries)

    def usual_settings(self) -> list[Setting]:
        """The likeliest first."""
        annealer, own, kind = self.annealer, DISPATCHING, self.annealer.traits["has_notes"]
        blank = np.zeros(len(annealer.data.jobs)), self.breadth, np.zeros(len(self.path)), own.waiting, own.load_wait
        first, *others = (
            Setting(weight, ahead, *blank)
            for ahead, weight in product(own.look_aheads[kind], own.priority_weights[kind])
        )
        settings = [first._replace(is_cautious=True)] * bool(self._cautions)
        settings += [first, first._replace(breadth=1, is_cautious=True)]
        settings += [first._replace(takes_all=False)] * bool(annealer.data.jobs["droppable"].any())
        settings += [first._replace(pegs=False)] * bool(self.needs.pegs)
        if len(np.unique(self.orders)) < len(annealer.data.jobs):
            # Orders with parts do best one after another.
            settings += [
                first._replace(look_ahead=first.look_ahead / n, waiting=waiting)
                for n, waiting in ((4, 1), (4, 4), (1, 0.5))
            ]
        return [*settings, *others]

    def varied(self, setting: Setting, outcome: Snapshot, random: np.random.Generator) -> Setting:
        own, steps, kind = DISPATCHING, outcome.steps[:-1], random.random()
        late = (steps["end"] - self.due).clip(0) * (np.array(self.needs.orders) == np.arange(len(steps)))
        costs = np.bincount(self.orders, np.maximum(steps["price"], late > 0), len(setting.favours))
        if kind < own.new_lead_times and not self.is_span:
            return setting._replace(
                waits=(setting.waits + self._waits_in(steps)) / 2, waiting=(setting.waiting + 1) / 2
            )
        if costs.any() and kind < own.new_lead_times + own.favouring_the_costly:
            return setting._replace(favours=setting.favours + random.random(len(costs)) * np.sqrt(costs / costs.max()))
        if random.random() < 0.5:
            factors = np.exp(random.normal(0, own.variation, 4) * (1, 1, 1, 2))
            names = "priority_weight", "look_ahead", "waiting", "load_wait"
            return setting._replace(**{name: getattr(setting, name) * factor for name, factor in zip(names, factors)})
        favours = setting.favours.copy()
        favours[random.choice(self.orders, 1 + len(favours) // own.jobs_per_favour)] += random.normal(0, 1)
        return setting._replace(favours=favours)

    def _waits_in(self, steps: Array) -> Array:
        """The working time that each activity's order spent in queues from it on."""
        working, (earlier, later) = self.annealer.instance.working_time, self._pairs
        ready = self.annealer.data.modes["release"][steps["mode"]].copy()
        np.maximum.at(ready, later, steps["end"][earlier])
        return np.array(self.needs.along_tails((working.of(steps["start"]) - working.of(ready)).clip(0).tolist()))

    def without_pushing(self) -> Snapshot:
        """It breaks rules that point backward, but shows how long the work takes better than a first try at keeping them."""
        self.patience = 0
        try:
            return self.dispatch(self.usual_settings()[0]._replace(is_cautious=False))
        finally:
            self.patience = PATIENCE

    def dispatch(self, setting: Setting) -> Snapshot:
        annealer, working = self.annealer, self.annealer.instance.working_time
        entries, snapshot = self.entries(setting.pegs, setting.is_cautious), annealer.blank()
        weight, is_dated = setting.priority_weight * self.is_free, self.due < NEVER
        entries["base"] = weight * annealer.objective.usual_length * (self.low_priority - setting.favours[self.orders])
        entries["slack_weight"] = weight / setting.look_ahead
        latest = working.clock(working.of(self.due * is_dated) - setting.waiting * self.path - setting.waits)
        entries["latest"] = np.where(is_dated, latest, 0 if self.is_span else self.due[is_dated].max(initial=0))
        snapshot.steps["mode"][:-1] = self.modes(setting.takes_all)
        snapshot.steps["not_before"][:-1] = snapshot.steps["floor"][:-1] = self.not_before
        annealer.state["dispatch"]["load_wait"] = setting.load_wait
        return self.run(snapshot, entries, setting.breadth, (setting.pegs, setting.is_cautious))

    @cached_property
    def _pairs(self) -> Array:
        return (
            np.array([(at, later) for at, own in enumerate(self.needs.successors) for later, _ in own], np.int64)
            .reshape(-1, 2)
            .T
        )

    def _off_cycles(self, fixed: list[Arc], arcs: list[Arc]) -> list[Arc]:
        components = strong_components(self.annealer.instance.count, [*fixed, *arcs]) if arcs else []
        return [arc for arc in arcs if components[arc[0]] != components[arc[1]]]

    @cached_property
    def _cautions(self) -> list[Arc]:
        """The backward arcs on no cycle. A dispatch that follows these too has nothing to push for them."""
        instance = self.annealer.instance
        return self._off_cycles(
            [*instance.arcs.ordering_arcs, *instance.holdbacks], [arc[:3] for arc in instance.arcs.backward]
        )

    def _gated_entries(self, pegs: bool, is_cautious: bool) -> tuple[Array, Array]:
        instance = self.annealer.instance
        entries = records(instance.count, base=float, slack_weight=float, **dict.fromkeys(_ENTRY.split(), np.int64))
        entries["shortest"] = instance.shortest
        entries["ticket"] = entries["load"] = entries["first_placed"] = NONE
        arcs = [*instance.arcs.ordering_arcs, *instance.holdbacks, *(self._cautions if is_cautious else ())]
        pegged = [(peg.supply.source, peg.step, 0) for peg in self.needs.pegs if pegs and peg.supply.source >= 0]
        for peg in self.needs.pegs if pegs else ():
            if peg.supply.source == DELIVERY:
                entries["ready"][peg.step] = max(entries["ready"][peg.step], peg.supply.time)
        is_safe = len(arcs) == len(instance.arcs.ordering_arcs)
        links, gates = link_arrays(
            instance.count, [arc[:2] for arc in arcs + (pegged if is_safe else self._off_cycles(arcs, pegged))]
        )
        entries["first_gate"], entries["gate_stop"] = links["first_out"], links["stop"]
        entries["waiting"] = 1 + links["first_out"] - links["first_in"]
        return entries, gates

    def entries(self, pegs: bool = False, is_cautious: bool = False) -> Array:
        return self._gates(pegs, is_cautious)[0].copy()

    def run(
        self, snapshot: Snapshot, entries: Array, breadth: int, gating: tuple[bool, bool] = (False, False)
    ) -> Snapshot:
        """Dispatches all activities. `gating` has the arguments that the entries were made with."""
        annealer, activities = self.annealer, self.annealer.data.activities
        urgency = np.where(self.is_free, entries["base"] + entries["slack_weight"] * entries["latest"], -np.inf)
        # Job by job, nothing can make room for a pin later on, so the jobs with pins go first.
        pins = (
            self.first_pins[activities["job"]] if breadth == 1 else np.where(self.is_free, NEVER, activities["pinned"])
        )
        annealer.put(snapshot._replace(order=np.lexsort((urgency, pins))))
        annealer.solution.free[:] = annealer.solution.marks[the.CURRENT, 0]
        self.place(entries, self._gates(*gating)[1], breadth, len(entries))
        return annealer.snapshot(the.TRIAL)

    def place(self, entries: Array, gates: Array, breadth: int, size: int) -> None:
        """Fills the list from the state's `low` up to the size."""
        annealer, state, own = self.annealer, self.annealer.state, self.annealer.state["dispatch"]
        tickets = records(len(annealer.solution.free), is_ordered=np.int64, issued=np.int64, served=np.int64)
        tickets["is_ordered"][annealer.rules.machine_pairs.view(np.int64)] = True
        agenda = Agenda(entries, gates, np.zeros(len(entries), np.int64), tickets)
        own["candidates"] = own["clock"] = own["is_tied"] = 0
        state["size"], state["patience"], own["breadth"] = state["low"], self.patience, breadth
        while state["size"] < size:
            checkpoint()
            dispatch(
                annealer.data,
                annealer.rules,
                annealer.solution,
                agenda,
                min(ACTIVITIES_PER_CALL, size - int(state["size"])),
            )
