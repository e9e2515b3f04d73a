"""The surrogate: prices that are no part of the goal.

A goal sees only an order's last step, so without them nothing would reward bringing its parts forward.
"""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import NEVER, InstanceData
from schedlang.runtime.engines.general.objective.custom_objectives import OwnSum
from schedlang.runtime.engines.general.objective.prices import Objective
from schedlang.runtime.engines.general.parameters import SURROGATE
from schedlang.runtime.engines.kernels.records import Array
from schedlang.runtime.materials.need_dates import NOBODY

_JOB_MEASURES = [the.TARDINESS, the.EARLINESS, the.LATE_JOBS, the.FLOW_TIME, the.VALUE, the.ACCEPTED]


class Urgencies:
    """By activity: the `due` date and the `weight` of the orders that it feeds, and the work on the way there.

    `slope` is about what it costs to delay a job by one grid step, and `usual_loss` what a poor move loses.
    """

    def __init__(self, objective: Objective) -> None:
        self.objective, self.instance = objective, objective.instance
        instance, activities, jobs = self.instance, self.instance.data.activities, objective.jobs
        self.usual_length = objective.usual_length
        own_due = np.min([own.job_dues for own in objective.owns], axis=0)[activities["job"]]
        job_due = np.where((own_due < NEVER) & (not objective.prices_dates), own_due, np.minimum(jobs["due"], own_due))
        step_due = np.minimum(activities["due"], np.min([own.step_dues for own in objective.owns], axis=0))
        self.stated_due = np.minimum(step_due, np.where(instance.is_sink, job_due, NEVER))
        self.has_span = bool(
            objective.weights[:, the.MAKESPAN].any() or any(own.slopes["greatest"].any() for own in objective.owns)
        )
        heeds_dates = objective.weights[:, [*_JOB_MEASURES[:3], the.MAX_TARDINESS]].any() or not self.has_span
        self.needs = instance.needs_for(self.stated_due if heeds_dates or objective.own.is_dated else None)
        self.due, self.tails = self.stated_due[self.needs.orders], np.array(self.needs.tails)
        is_dated = self.stated_due < NEVER
        stated = np.where(activities["due"] < jobs["due"], activities["weight"], jobs["weight"]) * is_dated
        self.weight = np.where(self.due < NEVER, self._inherited(stated), jobs["weight"])
        self._set_slopes()

    def _inherited(self, weights: Array) -> Array:
        return np.array(self.needs.inherited(weights.tolist())) if weights.any() else weights

    def _set_slopes(self) -> None:
        """A capped measure counts too, as if it weighed as much as the goal."""
        objective, goal, usual_length = self.objective, self.objective.goal, self.usual_length
        usual_price, own = objective.usual_price, self._own_slopes(objective.own)
        slopes, self._covers_last = self._slopes(np.maximum(goal, 0)) + own, bool((goal[_JOB_MEASURES] < 0).any())
        for cap, its_own in zip(objective.weights[1:].clip(0), objective.owns[1:]) if not slopes[0].any() else ():
            if mean := (capped := self._slopes(cap) + self._own_slopes(its_own))[0].mean():
                slopes = slopes + capped * (usual_price or 1) / usual_length / mean
                self._covers_last |= bool(capped[1:].any())
        self.slopes, self.by_date, self.by_flow = slopes
        self.has_own_dates = bool(own[1:].any() or objective.own.is_dated)
        if own[1:].any():
            self.weight = self.by_date + self.by_flow
        against = abs(goal[the.DISPLACEMENT]) + abs(goal[the.EARLINESS]) * self.instance.data.jobs["weight"].mean() / 2
        delaying = self._slopes(np.maximum(-goal, 0))[0].mean()
        self.usual_loss = float((self.slopes.mean() + against + delaying) * usual_length + usual_price) or 1.0
        self.slope = max(float(self.slopes.mean()), SURROGATE.least_slope * self.usual_loss / usual_length)

    def _slopes(self, wishes: Array) -> Array:
        """For each activity, what a delay of its order costs: in all, for its due date, and for its flow time."""
        is_dated, share = self.due < NEVER, self._share(len(self.instance.data.jobs))
        late = wishes[the.LATE_JOBS] / (SURROGATE.late_lengths * self.usual_length)
        by_date = is_dated * self.weight * (wishes[the.TARDINESS] + late)
        by_flow = wishes[the.FLOW_TIME] * self.objective.jobs["weight"]
        in_all = by_date + by_flow + (is_dated * wishes[the.MAX_TARDINESS] + wishes[the.MAKESPAN]) * share
        return np.array([in_all, by_date, by_flow])

    @staticmethod
    def _share(jobs: int) -> float:
        return SURROGATE.shared_price / max(SURROGATE.shared_price, jobs)

    def _own_slopes(self, own: OwnSum) -> Array:
        jobs, greatest = self.instance.data.activities["job"], own.slopes["greatest"]
        lengths = SURROGATE.late_lengths * self.usual_length
        of_jobs = (own.slopes["tardiness"] + own.slopes["late_jobs"] / lengths).clip(0)[jobs] * self.instance.is_sink
        of_steps = (own.step_slopes["tardiness"] + own.step_slopes["late_jobs"] / lengths).clip(0)
        by_date, by_flow = self._inherited(of_jobs + of_steps), (own.slopes["end"] + own.slopes["start"]).clip(0)[jobs]
        return np.array(
            [by_date + by_flow + greatest[jobs] * self._share(int(np.count_nonzero(greatest))), by_date, by_flow]
        )

    def set_surrogate(self, data: InstanceData, span: int) -> None:
        """Gives each mode an urgency on its time past a target. `span` is the makespan so far."""
        objective, tails, working = self.objective, self.tails, self.instance.working_time
        deadline, horizon = data.activities["deadline"], self.instance.problem.horizon
        own, fading = self.by_date + self.by_flow, np.exp(-tails / (SURROGATE.fading * self.usual_length))
        fading = np.maximum(fading, SURROGATE.least_urgency)
        is_priced = objective.is_last & (self.due == self.stated_due) | (self.stated_due < NEVER) & (tails == 0)
        urgency = own * fading * (~is_priced | self._covers_last) + (self.slopes - own)
        is_dated = (self.due < NEVER) & (
            (self.by_date > 0) | bool(objective.weights[:, the.MAX_TARDINESS].any() or self.has_own_dates)
        )
        target = np.where(is_dated, self.due, np.where(self.by_flow > 0, 0, SURROGATE.span_due * span))
        presses = (deadline < (NEVER if horizon is None else horizon)) & ((urgency == 0) | (deadline < target))
        urgency = np.where(presses, self.slope * fading * ~objective.is_last, urgency)
        ahead = SURROGATE.waiting * tails + SURROGATE.margin * self.usual_length * (tails > 0)
        ahead = np.where(is_dated | presses, ahead, SURROGATE.span_waiting * tails)
        if objective.goal[the.EARLINESS] > 0 or objective.own.prices_earliness:
            ahead = np.where(is_dated, tails, ahead)
        target = working.clock(working.of(np.where(presses, deadline, target)) - ahead, at_end=True)
        of_modes = data.extras["activity"]
        data.modes["urgency"], data.modes["urgent_from"] = urgency[of_modes], target[of_modes]

    def ideal_ends(self, data: InstanceData) -> Array:
        """Until when each activity gains from waiting, together with the parts that would then wait too. 0 if it does not."""
        first = data.activities["first_mode"].clip(0, len(data.modes) - 1)
        modes, extras, jobs = data.modes[first], data.extras[first], data.jobs[data.activities["job"]]
        ends_project = modes["flags"] & the.ENDS_PROJECT != 0
        early = extras["early_price"] + jobs["early_price"] * ends_project
        slopes = extras["start_price"] + extras["end_price"] + jobs["end_price"] * ends_project
        if self.instance.problem.fuzziness or not ((early > 0).any() or (slopes < 0).any()):
            return np.zeros(len(first), np.int64)
        totals, parents = slopes.tolist(), self.needs.parents
        for activity in self.needs.sequence:
            if parents[activity] != NOBODY:
                totals[parents[activity]] += min(0, totals[activity])
        tardy = (
            modes["tardy_price"] + jobs["tardy_price"] * ends_project + np.where(extras["late_price"] > 0, np.inf, 0)
        )
        due = np.where(ends_project & (extras["early_price"] == 0), jobs["priced_due"], modes["due"])
        gains = np.array(totals) < early - 1e-9
        return np.where(totals + tardy < -1e-9, NEVER, due * gains) * (modes["flags"] & the.BATCH == 0)
