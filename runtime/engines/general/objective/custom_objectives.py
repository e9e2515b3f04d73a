"""A goal of one's own as prices on activities and resources, as far as it goes, and as slopes for the surrogate."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from schedlang.compiler.passes.built_in_measures import Share, shares_of
from schedlang.compiler.problem.formulas import (
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Sum,
    Term,
    Usage,
    Work,
    terms_in,
)
from schedlang.runtime.engines.general.arrays import NEVER
from schedlang.runtime.engines.general.problem_data.instance import Instance
from schedlang.runtime.engines.general.problem_data.profiles import Profiles
from schedlang.runtime.engines.kernels.records import NONE, Array

KINDS = ("tardiness", "earliness", "late_jobs", "end", "start", "done")
_DATED, _COUNTED = KINDS[:3], ("late_jobs", "done")


class OwnSum:
    """`prices` go by kind, then by whether they are a step's or a whole job's, then by activity. An activity has one `due`.

    Projects follow on from the activities. `slopes` go by kind and job, or step,
    and `greatest` says for each job by how much its end presses on a maximum.
    """

    def __init__(self, instance: Instance, total: Sum, dues: Array, usual_length: float) -> None:
        """`dues` are those that the built-in measures have already given to activities."""
        self.instance = instance
        self.problem = problem = instance.problem
        self.tick = float(problem.resolution)
        self.usual_length = usual_length
        self.due = dues.copy()
        self.prices = defaultdict[str, Array](lambda: np.zeros((2, len(dues))))
        self.slopes = defaultdict[str, Array](lambda: np.zeros(len(problem.jobs)))
        self.step_slopes = defaultdict[str, Array](lambda: np.zeros(instance.count))
        self.step_dues = np.full(instance.count, NEVER)
        self.job_dues = np.full(len(problem.jobs), NEVER)
        self.busy_prices = np.zeros(len(problem.resources))
        # By resource, how the price of being busy changes over time.
        self.tolls = defaultdict[int, defaultdict[int, float]](lambda: defaultdict(float))
        # Whether the prices make up all of the sum.
        self.is_whole = True
        self.waiting: set[int] = set()
        self._effects: list[float] = []
        for factor, term in total.terms:
            self._add(float(factor), term)

    @property
    def usual_price(self) -> float:
        """Of a poor move, apart from what it delays."""
        return float(np.mean(self._effects)) if self._effects else 0.0

    @property
    def is_dated(self) -> bool:
        return bool((self.job_dues < NEVER).any() or (self.step_dues < NEVER).any())

    @property
    def prices_earliness(self) -> bool:
        return bool((self.slopes["earliness"] > 0).any() or (self.step_slopes["earliness"] > 0).any())

    def _job(self, work: Work) -> int:
        return work.number if work.whole_job else self.problem.steps[work.number].job

    def _add(self, factor: float, term: Term) -> None:
        if isinstance(term, Usage) and term.name == "busy" and self.problem.resources[term.resource].is_single:
            self._add_busy(factor * self.tick, term)
            self._effects.append(abs(factor) * self.tick * self.usual_length / 4)
        elif (shares := shares_of(self.problem, term)) is not None:
            for share, part in shares.items():
                self._add_share(factor * float(part), share)
        else:
            self.is_whole = False
            self._guess(factor, term, False)

    def _add_busy(self, price: float, term: Usage) -> None:
        problem, resource = self.problem, term.resource
        self.busy_prices[resource] += price * (not term.windows)
        for start, end in term.windows:
            self.tolls[resource][start] += price
            self.tolls[resource][end] -= price
        # Work keeps out of overtime by its mode.
        if term.windows and (price < 0 or term.windows != problem.resources[resource].overtime):
            self.waiting.update(Profiles(self.instance).activities_on(resource))

    def _add_share(self, factor: float, share: Share) -> None:
        price = factor * (1 if share.kind in _COUNTED else self.tick)
        if not price:
            return
        self._add_slope(price, share)
        activity = self._activity_of(share)
        if activity == NONE or (share.kind in _DATED and self.due[activity] not in (NEVER, share.due)):
            self.is_whole = False
            return
        self.due[activity] = share.due if share.kind in _DATED else self.due[activity]
        self.prices[share.kind][int(share.work.whole_job and share.kind != "start"), activity] += price

    def _add_slope(self, price: float, share: Share) -> None:
        job = self._job(share.work)
        if share.kind in ("done", "cost"):
            self._effects.append(
                abs(price) / 4 * (1 if share.kind == "done" else self.instance.data.extras["cost"].mean())
            )
            return
        is_step = share.kind in _DATED and not share.work.whole_job
        slopes, dues, at = (
            (self.step_slopes, self.step_dues, share.work.number) if is_step else (self.slopes, self.job_dues, job)
        )
        slopes[share.kind][at] += price
        if share.kind in _DATED:
            dues[at] = min(dues[at], share.due)
        if (price < 0) != (share.kind == "earliness"):
            self.waiting.update(self.problem.activities_of(share.work))
            self._effects.append(abs(price) * (1 if share.kind == "late_jobs" else self.usual_length) / 2)

    def _activity_of(self, share: Share) -> int:
        if share.kind == "cost":
            return NONE
        if not share.work.whole_job:
            return share.work.number
        if share.kind != "start":
            last = int(self.instance.data.jobs["last"][share.work.number])
            return self.instance.count + share.work.number if last == NONE else last
        activities = self.instance.network.first_and_last(share.work, False)
        return activities[0] if len(activities) == 1 else NONE

    def _guess(self, factor: float, term: Term, in_greatest: bool) -> None:
        """At what a term does that has no prices."""
        if isinstance(term, Greatest):
            for own, inner in (pair for option in term.options for pair in option.terms):
                self._guess(factor * float(own), inner, in_greatest or len(term.options) > 2)
        elif isinstance(term, Event | Lateness):
            kind = ("earliness" if term.early else "tardiness") if isinstance(term, Lateness) else "end"
            share = Share(kind, term.work, term.due if isinstance(term, Lateness) else 0)
            if in_greatest and factor > 0 and kind != "earliness":
                self.slopes["greatest"][self._job(term.work)] = factor * self.tick
                self.job_dues[self._job(term.work)] = share.due if kind == "tardiness" else NEVER
            else:
                self._add_slope(factor * self.tick, share)
        elif isinstance(term, HighestLevel):
            amounts, stock = self.instance.data.flows["amount"], self.problem.stocks[term.stock]
            self._effects.append(abs(factor) * float(stock.unit) * (amounts.mean() if len(amounts) else 1) / 4)
        elif isinstance(term, Usage):
            size = (
                float(self.problem.resources[term.resource].unit)
                if term.name == "peak"
                else self.tick * self.usual_length
            )
            self._effects.append(abs(factor) * size / 4)
        else:
            self._effects.append(abs(factor) / 2)
            times = (inner for inner in terms_in(term) if isinstance(inner, Event | Lateness))
            self.waiting.update(at for inner in times for at in self.problem.activities_of(inner.work))
