"""A goal as prices on each way, and a guide of further prices that are no part of it.

A goal sees only a job's last step, so without a guide nothing would reward bringing the earlier ones forward.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from schedlang.compiler.formulas import MEASURES, REGULAR_MEASURES, Sum
from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.factory import Factory
from schedlang.runtime.engines.general.own_prices import OwnPrices
from schedlang.runtime.engines.general.program import measure_scale
from schedlang.runtime.engines.general.tables import NEVER, Plant
from schedlang.runtime.engines.kernels.records import NONE, Array, records

# The rest of a job is expected to take this many times its work, and so many usual steps more.
WAITING, MARGIN = 2.5, 2.5
# A step's urgency falls to a third with this many usual steps of work behind it.
FADING_STEPS = 1.8
# The jobs share this many times the price of a makespan or a worst tardiness. A makespan presses from this part of it on.
SHARED_PRICE, SPAN_DUE = 10, 0.9
# Towards a makespan, the rest of a job is expected to take this many times its work.
SPAN_WAITING = 1.5
# A late job counts as being late by so many steps.
LATE_STEPS = 4
# Where time costs nothing, a step's delay still counts this share of a usual price, which keeps schedules compact.
LEAST_SLOPE = 0.05
_JOB_MEASURES = [the.TARDINESS, the.EARLINESS, the.LATE_JOBS, the.FLOW_TIME, the.VALUE, the.ACCEPTED]


class Prices:
    """`slope` is about what it costs to delay a job by one grid step, and `usual_loss` what a poor move loses."""

    def __init__(self, factory: Factory, board: Board, lengths: Array) -> None:
        self.factory = factory
        plant, rows = factory.plant, [(board.cost or Sum(), Fraction(0)), *board.caps]
        scales = [measure_scale(measure, board.problem.resolution) for measure in range(len(MEASURES))]
        self.weights = np.array([[float(cost.weights.get(name, 0)) for name in MEASURES] for cost, _ in rows]) * scales
        self.totals = [cost.own_part for cost, _ in rows]
        self.caps = records(len(rows), most=float, size=float)
        self.caps["most"] = [float(most - cost.constant) + 1e-9 * (abs(float(most)) + 1e-3) for cost, most in rows]
        own_sizes = [
            float(max((abs(n) for n, _ in own.terms), default=0) * board.problem.resolution) for own in self.totals
        ]
        self.caps["size"] = np.abs(self.weights).sum(axis=1) + own_sizes + 1e-9
        self.goal = self.weights[0]
        self.lengths = lengths
        self.shortest = np.array(factory.network.shortest(-1), float)
        self.usual_length = max(1.0, float(self.shortest.mean()))
        self.tails = np.array(factory.network.tails(self.shortest.tolist()))
        self.jobs = plant.jobs[plant.tasks["job"]]
        self.is_last = self.jobs["last"] == np.arange(factory.count)
        self.due = np.minimum(plant.tasks["due"], self.jobs["due"])
        self.weight = np.where(plant.tasks["due"] < self.jobs["due"], plant.tasks["weight"], self.jobs["weight"])
        is_priced = self.goal[[the.TARDINESS, the.EARLINESS, the.LATE_JOBS]].any()
        dues = np.where(
            plant.tasks["due"] != NEVER, plant.tasks["due"], np.where(self.is_last, self.jobs["due"], NEVER)
        )
        self.owns = [
            OwnPrices(factory, total, dues if is_priced else np.full_like(dues, NEVER), self.usual_length)
            for total in self.totals
        ]
        self.own = self.owns[0]
        self.waiting = sorted(set[int]().union(*(own.waiting for own in self.owns)))
        own_due = np.min([own.job_dues for own in self.owns], axis=0)[plant.tasks["job"]]
        self.due = np.minimum(self.due, own_due) if is_priced else np.where(own_due < NEVER, own_due, self.due)
        self.has_span = bool(
            self.weights[:, the.MAKESPAN].any() or any(own.slopes["greatest"].any() for own in self.owns)
        )
        self._set_slopes()

    def _set_slopes(self) -> None:
        """A capped measure is guided too, as if it weighed as much as the goal."""
        plant, wishes = self.factory.plant, np.maximum(self.goal, 0)
        usual_price = self._usual_price(self.goal) + self.own.usual_price
        own = self._own_slopes(self.own)
        slopes, self._is_all_guide = self._slopes(wishes) + own, bool((self.goal[_JOB_MEASURES] < 0).any())
        for cap, its_own in zip(np.maximum(self.weights[1:], 0), self.owns[1:]) if not slopes[0].any() else ():
            if mean := (capped := self._slopes(cap) + self._own_slopes(its_own))[0].mean():
                slopes = slopes + capped * (usual_price or 1) / self.usual_length / mean
                self._is_all_guide |= bool(capped[1:].any())
        self.slopes, self._by_date, self._by_flow = slopes
        self.has_own_dates = bool(own[1:].any() or (self.own.job_dues < NEVER).any())
        if own[1:].any():
            self.weight = self._by_date + self._by_flow
        against = (
            np.abs(self.goal[[the.DISPLACEMENT]]).sum()
            + abs(self.goal[the.EARLINESS]) * plant.jobs["weight"].mean() / 2
        )
        delaying = self._slopes(np.maximum(-self.goal, 0))[0].mean()
        self.usual_loss = float((self.slopes.mean() + against + delaying) * self.usual_length + usual_price) or 1.0
        self.slope = max(float(self.slopes.mean()), LEAST_SLOPE * self.usual_loss / self.usual_length)

    def _slopes(self, wishes: Array) -> Array:
        """For each task, what a delay of its job costs: in all, for its due date, and for its flow time."""
        is_dated, shared = self.due < NEVER, SHARED_PRICE / max(SHARED_PRICE, len(self.factory.plant.jobs))
        by_date = (
            is_dated * self.weight * (wishes[the.TARDINESS] + wishes[the.LATE_JOBS] / (LATE_STEPS * self.usual_length))
        )
        by_flow = wishes[the.FLOW_TIME] * self.jobs["weight"]
        in_all = by_date + by_flow + (is_dated * wishes[the.MAX_TARDINESS] + wishes[the.MAKESPAN]) * shared
        return np.array([in_all, by_date, by_flow])

    def _own_slopes(self, own: OwnPrices) -> Array:
        late, greatest = own.slopes["late_jobs"] / (LATE_STEPS * self.usual_length), own.slopes["greatest"]
        by_date, by_flow = (own.slopes["tardiness"] + late).clip(0), (own.slopes["end"] + own.slopes["start"]).clip(0)
        shared = SHARED_PRICE / max(SHARED_PRICE, int(np.count_nonzero(greatest)))
        return np.array([by_date + by_flow + greatest * shared, by_date, by_flow])[:, self.factory.plant.tasks["job"]]

    def _usual_price(self, goal: Array) -> float:
        """Of what a task's way and its neighbours decide."""
        plant, extras = self.factory.plant, self.factory.plant.extras
        on_lane, cells = (
            extras["lane"] != NONE,
            plant.ways["row"] + np.roll(plant.ways["column"], 1) * (np.roll(extras["lane"], 1) == extras["lane"]),
        )
        homes = np.array(self.factory.equipment.free)[plant.ways["last_row"]]
        gaps = np.maximum(plant.gaps[cells], plant.gaps[homes + plant.ways["column"]]).clip(0)
        if on_lane.any() and not gaps.any():
            gaps = on_lane * plant.gaps.clip(0).mean()
        per_gap = np.where(extras["drives"], goal[the.TRAVEL], goal[the.SETUP_TIME])
        problem = self.factory.problem
        costs = [*(machine.setup_cost for machine in problem.resources), *(line.setup_cost for line in problem.lines)]
        tables = [table for table in costs if table]
        setups = np.mean([float(table.unit) * table.cells.clip(0).mean() for table in tables]) if tables else 0
        charged = np.abs(plant.windows["rate"]).max(initial=0) * self.usual_length
        prices = np.abs(per_gap * gaps).mean() + abs(goal[the.SETUP_COST]) * setups * on_lane.mean()
        wages = plant.gear["rate"][plant.rosters].mean() * self.usual_length if len(plant.rosters) else 0
        prices += abs(goal[the.COST]) * (extras["cost"].mean() + charged + wages) / 4
        worth = np.abs(goal[the.VALUE] * plant.jobs["value"] + goal[the.ACCEPTED]) * plant.jobs["optional"]
        return float(prices / 2 + worth.mean() / 4)

    @cached_property
    def adds_up(self) -> bool:
        """Whether the tasks' own prices make up the whole goal, and no rule needs a measure."""
        plant, goal = self.factory.plant, self.goal
        has_two_dues = self.is_last & (plant.tasks["due"] != NEVER) & (self.jobs["due"] != NEVER)
        has_no_last = (plant.jobs["last"] == NONE) & (
            (plant.jobs["due"] != NEVER) * goal[[the.TARDINESS, the.EARLINESS, the.LATE_JOBS]].any()
            | goal[[the.FLOW_TIME, the.VALUE, the.ACCEPTED]].any()
        )
        returns = self.factory.equipment.lanes.array()["returns"]
        beyond = (
            has_two_dues,
            has_no_last,
            plant.jobs["budget"] < np.inf,
            goal[[the.MAKESPAN, the.MAX_TARDINESS]],
            returns,
        )
        return len(self.weights) == 1 and self.own.is_whole and not any(map(np.any, beyond))

    @property
    def rewards_waiting(self) -> bool:
        names = (*REGULAR_MEASURES, "displacement")
        delays = any((self.weights[:, MEASURES.index(name)] < 0).any() for name in names)
        gear = self.factory.plant.gear
        charged = (
            len(self.factory.plant.charges)
            or (gear["first_rate"] < gear["rate_stop"])[self.factory.plant.rosters].any()
        ) and (self.weights[:, the.COST].any() or (self.jobs["budget"] < np.inf).any())
        return bool(delays or charged or self.weights[:, the.EARLINESS].any())

    def plant(self) -> Plant:
        """With ways and calendars of its own, for one worker."""
        plant, goal = self.factory.plant, self.goal
        ways, extras = plant.ways.copy(), plant.extras.copy()
        tasks, jobs, is_last = (array[extras["task"]] for array in (plant.tasks, self.jobs, self.is_last))
        has_own = (tasks["due"] != NEVER) & (ways["flags"] & the.ABSENT == 0)
        weight = np.where(has_own, tasks["weight"], jobs["weight"] * is_last * (jobs["due"] != NEVER))
        ways["length"] = self.lengths
        ways["due"] = np.where(has_own, tasks["due"], jobs["due"] * (jobs["due"] != NEVER))
        ways["tardy_price"] = goal[the.TARDINESS] * weight
        ways["price"] = (
            goal[the.COST] * extras["cost"] * (ways["flags"] & the.FITTED == 0)
            + goal[the.DISPLACEMENT] * extras["moved"]
        )
        ways["gap_price"] = np.where(extras["drives"], goal[the.TRAVEL], goal[the.SETUP_TIME])
        extras["late_price"], extras["early_price"] = goal[the.LATE_JOBS] * weight, goal[the.EARLINESS] * weight
        extras["end_price"] = goal[the.FLOW_TIME] * jobs["weight"] * jobs["counts"] * is_last
        worth = goal[the.VALUE] * jobs["value"] + goal[the.ACCEPTED] * jobs["optional"]
        extras["job_price"] = worth * is_last - extras["end_price"] * jobs["release"]
        extras["move_price"] = goal[the.DISPLACEMENT] * (tasks["planned"] != NONE)
        extras["cost_price"] = goal[the.SETUP_COST] * extras["cost_unit"]
        gear = plant.gear.copy()
        if self.totals[0].terms:
            self._add_own_prices(ways, extras, gear)
        further = [extras[f"{name}_price"] != 0 for name in ("late", "early", "start", "end", "job", "move", "cost")]
        ways["flags"] |= the.PRICED * (np.any(further, axis=0) | (ways["flags"] & (the.RIDE | the.CHARGED) != 0))
        return replace(plant, ways=ways, extras=extras, gear=gear, calendars=plant.calendars.copy())

    def _add_own_prices(self, ways: Array, extras: Array, gear: Array) -> None:
        own, tasks, claims = self.own, extras["task"], self.factory.plant.claims
        by_way = {
            kind: of_step[tasks] * (ways["flags"] & the.ABSENT == 0) + of_job[tasks]
            for kind, (of_step, of_job) in own.prices.items()
        }
        ways["due"] = np.where(own.due[tasks] < NEVER, own.due[tasks], ways["due"])
        ways["tardy_price"] += by_way.get("tardiness", 0)
        for field, kind in {
            "early": "earliness",
            "late": "late_jobs",
            "end": "end",
            "start": "start",
            "job": "done",
        }.items():
            extras[f"{field}_price"] += by_way.get(kind, 0)
        gear["busy_price"] = own.busy_prices
        # Each claim is priced for the whole step or for its own stretch, and a way's claims are summed from running totals.
        prices, is_whole = own.busy_prices[claims["resource"]], claims["until"] < 0
        totals = [
            np.append(0, (prices * part).cumsum()) for part in (is_whole, claims["until"] * ~is_whole - claims["begin"])
        ]
        by_length, fixed = (total[extras["claim_stop"]] - total[extras["first_claim"]] for total in totals)
        ways["price"] += (by_length * extras["mean"] + fixed) * (ways["length"] > 0) * (ways["flags"] & the.FITTED == 0)

    def guide(self, plant: Plant, span: int) -> None:
        """Gives each way an urgency on its time past a target. `span` is the makespan so far."""
        deadline, horizon = plant.tasks["deadline"], self.factory.problem.horizon
        has_deadline = deadline < (NEVER if horizon is None else horizon)
        own = self._by_date + self._by_flow
        fading = np.exp(-self.tails / (FADING_STEPS * self.usual_length))
        urgency = own * fading * (~self.is_last | self._is_all_guide) + (self.slopes - own)
        is_dated = (self.due < NEVER) & (
            (self._by_date > 0) | bool(self.weights[:, the.MAX_TARDINESS].any() or self.has_own_dates)
        )
        target = np.where(is_dated, self.due, np.where(self._by_flow > 0, 0, SPAN_DUE * span))
        presses = has_deadline & ((urgency == 0) | (deadline < target))
        urgency, target = (
            np.where(presses, self.slope * fading * ~self.is_last, urgency),
            np.where(presses, deadline, target),
        )
        ahead = WAITING * self.tails + MARGIN * self.usual_length * (self.tails > 0)
        target = target - np.where(is_dated | presses, ahead, SPAN_WAITING * self.tails)
        if self.goal[the.EARLINESS] > 0 or (self.own.slopes["earliness"] > 0).any():
            target = np.maximum(target, np.where(is_dated, self.due - self.tails, 0))
        plant.ways["urgency"], plant.ways["urgent_from"] = urgency[plant.extras["task"]], target[plant.extras["task"]]
