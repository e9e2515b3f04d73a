"""One cooling of a queue, for the `general` engine."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import NONE, Factory, Sheet
from schedlang.runtime.engines.general.queues import BEST, Guide, new_queue
from schedlang.runtime.engines.general.reordering import anneal, write_out
from schedlang.runtime.engines.kernels.records import INFINITE, Array
from schedlang.runtime.schedule import Schedule

# Temperatures, in what it costs to delay a job by one step; and the guide's share of a job's price. Each from start to end.
HOT, COLD = 0.6, 0.07
GUIDED, UNGUIDED = 0.3, 0.03
PRESSURE = 0.0035
# The rest of a job is expected to take this many times its work.
WAITING = 2
# The jobs share this many times the price of a makespan or a worst tardiness. A makespan presses from this part of it on.
SHARED_PRICE, SPAN_DUE = 10, 0.6
# A late job counts as being late by so many steps.
LATE_STEPS = 4


def _guide(factory: Factory, sheet: Sheet, goal: Array) -> tuple[Guide, float]:
    """Prices on the ends of all steps, and the size of a usual loss.

    A goal sees only a job's last step, so without them nothing would reward bringing the earlier ones forward.
    """
    activities, placed = factory.plant.activities, sheet.placed
    jobs, done = factory.plant.jobs[activities["job"]], placed["choice"] != NONE
    lengths = np.where(done, factory.plant.modes["length"][placed["choice"]], 0)
    usual_length, tails = max(1.0, lengths[done].mean()), np.array(factory.network.tails(lengths.tolist()))
    due = np.minimum(activities["due"], jobs["due"])
    weight = np.where(activities["due"] < jobs["due"], activities["weight"], jobs["weight"])
    job_count = len(np.unique(activities["job"][done]))
    by_date = (due < INFINITE) * weight * (goal[the.TARDINESS] + goal[the.LATE_JOBS] / (LATE_STEPS * usual_length))
    by_flow = goal[the.FLOW_TIME] * jobs["weight"]
    by_worst = (due < INFINITE) * goal[the.MAX_TARDINESS] * SHARED_PRICE / job_count
    by_span = goal[the.MAKESPAN] * SHARED_PRICE / job_count
    urgency = (by_date + by_flow) * (tails > 0) + by_worst + by_span
    target = np.where(by_date + by_worst > 0, due, np.where(by_flow > 0, 0, SPAN_DUE * placed["end"].max()))
    slope = float((by_date + by_flow + by_worst + by_span)[done].mean())
    priced = [the.SETUP_TIME, the.SETUP_COST, the.TRAVEL, the.COST]
    usual_price = float(np.abs(goal[priced]) @ sheet.measures[priced]) / done.sum()
    guide = Guide(urgency, (target - WAITING * tails).astype(np.int64), PRESSURE * slope)
    return guide, (slope + goal[the.DISPLACEMENT]) * usual_length + 2 * usual_price


class Cooling:
    """It starts from the sheet's schedule, whose steps `order` lists by time, and keeps its optional work as it is."""

    def __init__(self, factory: Factory, sheet: Sheet, order: Array, weights: Array, caps: Array) -> None:
        self.factory, self.sheet = factory, sheet
        guide, self.usual_loss = _guide(factory, sheet, weights[0])
        self.queue = new_queue(factory, sheet.placed, order, weights, caps, guide)
        self.state = self.queue.states[0]

    @property
    def best(self) -> float:
        """Infinite if the queue cannot be timed within the rules."""
        return float(self.state["best"])

    def advance(self, cooled: float, goal: float, random: Array, trials: int) -> None:
        self.state["temperature"] = self.usual_loss * HOT * (COLD / HOT) ** cooled
        self.state["guidance"], self.state["goal"] = GUIDED * (UNGUIDED / GUIDED) ** cooled, goal
        anneal(self.factory.plant, self.sheet, self.queue, random, trials)

    def best_schedule(self) -> Schedule:
        write_out(self.factory.plant, self.sheet, self.queue, BEST)
        return self.factory.schedule_of(self.sheet)
