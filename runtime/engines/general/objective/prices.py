"""A goal as prices on each mode and project."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from schedlang.compiler.problem.formulas import MEASURES, REGULAR_MEASURES, Sum
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import NEVER, InstanceData
from schedlang.runtime.engines.general.objective.custom_objectives import OwnSum
from schedlang.runtime.engines.general.problem_data.instance import Instance
from schedlang.runtime.engines.general.problem_data.stack_program import measure_scale
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.records import NONE, Array, records

_PROJECT_PRICES = {"tardiness": "tardy", "earliness": "early", "late_jobs": "late", "end": "end", "done": "job"}


class Objective:
    """Row 0 of `weights` and of `totals` is the goal, and each further row a cap. `lengths` are those of the modes."""

    def __init__(self, instance: Instance, incumbent: Incumbent, lengths: Array) -> None:
        self.instance, self.toll = instance, incumbent.toll
        data, rows = instance.data, [(incumbent.cost or Sum(), Fraction(0)), *incumbent.caps]
        scales = [measure_scale(measure, incumbent.problem.resolution) for measure in range(len(MEASURES))]
        self.weights = np.array([[float(cost.weights.get(name, 0)) for name in MEASURES] for cost, _ in rows]) * scales
        self.totals = [cost.own_part for cost, _ in rows]
        self.caps = records(len(rows), most=float, size=float)
        self.caps["most"] = [float(most - cost.constant) + 1e-9 * (abs(float(most)) + 1e-3) for cost, most in rows]
        own_sizes = [
            float(max((abs(n) for n, _ in own.terms), default=0) * incumbent.problem.resolution) for own in self.totals
        ]
        self.caps["size"] = np.abs(self.weights).sum(axis=1) + own_sizes + 1e-9
        self.goal = self.weights[0]
        self.lengths = lengths
        self.shortest = np.array(instance.shortest, float)
        self.usual_length = max(1.0, float(self.shortest.mean()))
        self.jobs = data.jobs[data.activities["job"]]
        self.is_last = self.jobs["last"] == np.arange(instance.count)
        self.prices_dates = bool(self.goal[[the.TARDINESS, the.EARLINESS, the.LATE_JOBS]].any())
        dues = np.where(
            data.activities["due"] != NEVER, data.activities["due"], np.where(self.is_last, self.jobs["due"], NEVER)
        )
        dues = np.append(dues, data.jobs["due"]) if self.prices_dates else np.full(len(dues) + len(data.jobs), NEVER)
        self.owns = [OwnSum(instance, total, dues, self.usual_length) for total in self.totals]
        self.own = self.owns[0]
        self.waiting = sorted(set[int]().union(*(own.waiting for own in self.owns)))
        self.usual_price = self._usual_price(self.goal) + self.own.usual_price

    def _usual_price(self, goal: Array) -> float:
        """Of what an activity's mode and its neighbours decide."""
        data, extras = self.instance.data, self.instance.data.extras
        on_sequence, cells = (
            extras["sequence"] != NONE,
            data.modes["row"]
            + np.roll(data.modes["column"], 1) * (np.roll(extras["sequence"], 1) == extras["sequence"]),
        )
        homes = np.array(self.instance.equipment.free)[data.modes["last_row"]]
        gaps = np.maximum(data.gaps[cells], data.gaps[homes + data.modes["column"]]).clip(0)
        if on_sequence.any() and not gaps.any():
            gaps = on_sequence * data.gaps.clip(0).mean()
        per_gap = np.where(extras["drives"], goal[the.TRAVEL], goal[the.SETUP_TIME])
        problem = self.instance.problem
        costs = [*(machine.setup_cost for machine in problem.resources), *(line.setup_cost for line in problem.lines)]
        tables = [table for table in costs if table]
        setups = np.mean([float(table.unit) * table.cells.clip(0).mean() for table in tables]) if tables else 0
        charged = np.abs(data.windows["rate"]).max(initial=0) * self.usual_length
        usual = np.abs(per_gap * gaps).mean() + abs(goal[the.SETUP_COST]) * setups * on_sequence.mean()
        wages = data.resources["rate"][data.rosters].mean() * self.usual_length if len(data.rosters) else 0
        usual += abs(goal[the.COST]) * (extras["cost"].mean() + charged + wages) / 4
        worth = np.abs(goal[the.VALUE] * data.jobs["value"] + goal[the.ACCEPTED]) * data.jobs["optional"]
        return float(usual / 2 + worth.mean() / 4)

    @cached_property
    def adds_up(self) -> bool:
        """Whether the activities' own prices make up the whole goal, and no rule needs a measure."""
        data, goal = self.instance.data, self.goal
        has_two_dues = self.is_last & (data.activities["due"] != NEVER) & (self.jobs["due"] != NEVER)
        returns = self.instance.equipment.sequences.array()["returns"]
        beyond = (
            has_two_dues,
            data.jobs["budget"] < np.inf,
            goal[[the.MAKESPAN, the.MAX_TARDINESS]],
            returns,
        )
        return len(self.weights) == 1 and self.own.is_whole and not any(map(np.any, beyond))

    @property
    def rewards_waiting(self) -> bool:
        names = (*REGULAR_MEASURES, "displacement")
        delays = any((self.weights[:, MEASURES.index(name)] < 0).any() for name in names)
        supply = self.instance.data.resources
        charged = (
            len(self.instance.data.charges)
            or (supply["first_rate"] < supply["rate_stop"])[self.instance.data.rosters].any()
        ) and (self.weights[:, the.COST].any() or (self.jobs["budget"] < np.inf).any())
        return bool(delays or charged or self.weights[:, the.EARLINESS].any())

    def data(self) -> InstanceData:
        """With modes and calendars of its own, for one worker."""
        data, goal = self.instance.data, self.goal
        modes, extras = data.modes.copy(), data.extras.copy()
        activities, jobs, is_last = (array[extras["activity"]] for array in (data.activities, self.jobs, self.is_last))
        has_own = (activities["due"] != NEVER) & (modes["flags"] & the.ABSENT == 0)
        weight = np.where(has_own, activities["weight"], jobs["weight"] * is_last * (jobs["due"] != NEVER))
        modes["length"] = self.lengths
        extras["moved"] += self.toll * ((extras["moved"] > 0) & (modes["flags"] & the.ABSENT == 0))
        modes["due"] = np.where(has_own, activities["due"], jobs["due"] * (jobs["due"] != NEVER))
        modes["tardy_price"] = goal[the.TARDINESS] * weight
        modes["price"] = (
            goal[the.COST] * extras["cost"] * (modes["flags"] & the.CONSTRAINED == 0)
            + goal[the.DISPLACEMENT] * extras["moved"]
        )
        modes["gap_price"] = np.where(extras["drives"], goal[the.TRAVEL], goal[the.SETUP_TIME])
        extras["late_price"], extras["early_price"] = goal[the.LATE_JOBS] * weight, goal[the.EARLINESS] * weight
        extras["end_price"] = goal[the.FLOW_TIME] * jobs["weight"] * jobs["counts"] * is_last
        worth = goal[the.VALUE] * jobs["value"] + goal[the.ACCEPTED] * jobs["optional"]
        extras["job_price"] = worth * is_last - extras["end_price"] * jobs["release"]
        extras["move_price"] = goal[the.DISPLACEMENT] * (activities["planned"] != NONE)
        extras["cost_price"] = goal[the.SETUP_COST] * extras["cost_unit"]
        modes["rent"] = 1
        supply, projects = data.resources.copy(), self._priced_projects()
        has_price = np.any([projects[f"{name}_price"] != 0 for name in _PROJECT_PRICES.values()], axis=0)
        modes["flags"] |= the.ENDS_PROJECT * (has_price[activities["job"]] & self.instance.is_sink[extras["activity"]])
        if self.totals[0].terms:
            self._add_own_prices(modes, extras, supply)
            data = replace(data, windows=self._with_tolls(modes, extras, supply))
        further = [extras[f"{name}_price"] != 0 for name in ("late", "early", "start", "end", "job", "move", "cost")]
        modes["flags"] |= the.PRICED * (
            np.any(further, axis=0) | (modes["flags"] & (the.TRANSPORT | the.CHARGED | the.TOLLED) != 0)
        )
        return replace(
            data, jobs=projects, modes=modes, extras=extras, resources=supply, calendars=data.calendars.copy()
        )

    def _with_tolls(self, modes: Array, extras: Array, supply: Array) -> Array:
        """The windows, and after them those in which being busy has a price."""
        data, tolls = self.instance.data, list[tuple[int, int, int, float]]()
        for resource, changes in self.own.tolls.items():
            times, first = sorted(changes), len(data.windows) + len(tolls)
            prices = zip(pairwise(times), accumulate(map(changes.__getitem__, times)))
            tolls += [(*window, 0, price) for window, price in prices if abs(price) > 1e-12]
            supply["first_toll"][resource], supply["toll_stop"][resource] = first, len(data.windows) + len(tolls)
        totals = np.append(0, (supply["first_toll"] < supply["toll_stop"])[data.claims["resource"]].cumsum())
        is_plain = (modes["length"] > 0) & (modes["flags"] & the.CONSTRAINED == 0)
        modes["flags"] |= the.TOLLED * (is_plain & (totals[extras["claim_stop"]] > totals[extras["first_claim"]]))
        return np.concatenate((data.windows, np.array(tolls, data.windows.dtype)), dtype=data.windows.dtype)

    def _priced_projects(self) -> Array:
        jobs, goal, count = self.instance.data.jobs.copy(), self.goal, self.instance.count
        is_project = jobs["last"] == NONE
        weight = jobs["weight"] * is_project * (jobs["due"] != NEVER)
        for name, measure in (("tardy", the.TARDINESS), ("early", the.EARLINESS), ("late", the.LATE_JOBS)):
            jobs[f"{name}_price"] = goal[measure] * weight
        jobs["end_price"] = goal[the.FLOW_TIME] * jobs["weight"] * is_project
        worth = goal[the.VALUE] * jobs["value"] + goal[the.ACCEPTED] * jobs["optional"]
        jobs["job_price"] = worth * is_project - jobs["end_price"] * jobs["release"]
        for kind, prices in self.own.prices.items():
            if kind in _PROJECT_PRICES:
                jobs[f"{_PROJECT_PRICES[kind]}_price"] += prices[1, count:]
        jobs["priced_due"] = self.own.due[count:] * (self.own.due[count:] != NEVER)
        return jobs

    def _add_own_prices(self, modes: Array, extras: Array, supply: Array) -> None:
        own, activities, claims = self.own, extras["activity"], self.instance.data.claims
        by_mode = {
            kind: of_step[activities] * (modes["flags"] & the.ABSENT == 0) + of_job[activities]
            for kind, (of_step, of_job) in own.prices.items()
        }
        modes["due"] = np.where(own.due[activities] < NEVER, own.due[activities], modes["due"])
        modes["tardy_price"] += by_mode.get("tardiness", 0)
        for field, kind in {
            "early": "earliness",
            "late": "late_jobs",
            "end": "end",
            "start": "start",
            "job": "done",
        }.items():
            extras[f"{field}_price"] += by_mode.get(kind, 0)
        supply["busy_price"] = own.busy_prices
        # Each claim is priced for the whole step or for its own stretch, and a mode's claims are summed from running totals.
        rates, is_whole = own.busy_prices[claims["resource"]], claims["until"] < 0
        totals = [
            np.append(0, (rates * part).cumsum()) for part in (is_whole, claims["until"] * ~is_whole - claims["begin"])
        ]
        by_length, fixed = (total[extras["claim_stop"]] - total[extras["first_claim"]] for total in totals)
        modes["price"] += (
            (by_length * extras["mean"] + fixed) * (modes["length"] > 0) * (modes["flags"] & the.CONSTRAINED == 0)
        )
