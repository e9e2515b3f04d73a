"""The part of a goal that jobs pay each for themselves."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.problem import Number, Problem
from schedlang.compiler.problem.formulas import Done, Event, Greatest, Lateness, Measure, Sum, Term, Work, work_named


class Charge(NamedTuple):
    """On an end: `late` for each grid step past `due`, `early` for each before it, and `jump` once if it is past."""

    due: int
    late: float = 0
    early: float = 0
    jump: float = 0


class Charges:
    """No charge is negative, so leaving one out keeps a bound true. `rest` holds the terms that are not charged."""

    def __init__(self, problem: Problem, cost: Sum) -> None:
        self.problem = problem
        self.on_end: dict[Work, list[Charge]] = defaultdict(list)
        # What doing a job costs or, if negative, earns.
        self.on_doing = [0.0] * len(problem.jobs)
        # What a rate of 1 costs for a grid step.
        self.on_rates = 0.0
        self.rest = Sum(tuple(pair for pair in cost.terms if not self._take(*pair)), cost.constant)

    @property
    def depend_on_capacity(self) -> bool:
        return bool(self.on_end or self.on_rates or any(self.on_doing))

    def _take(self, factor: Fraction, term: Term) -> bool:
        per_step = float(factor * self.problem.resolution)
        match term:
            case Measure(name, None):
                return self._take_measure(name, factor)
            case Done(Work(job, True)):
                self.on_doing[job] += float(factor)
            case Event(work, True) if factor > 0:
                self.on_end[work].append(Charge(0, per_step))
            case Lateness(work, due, early) if factor > 0:
                self.on_end[work].append(Charge(due, per_step * (not early), per_step * early))
            case Greatest((Sum(((inner, Event(_, True) as end),), 0) as only,), True) if work_named(only):
                return self._take(factor * inner, end)
            case _:
                return False
        return True

    def _take_measure(self, name: str, factor: Fraction) -> bool:
        problem = self.problem
        if name in ("value", "accepted"):
            for number, job in enumerate(problem.jobs):
                self.on_doing[number] += float(factor * (job.value if name == "value" else job.optional))
            return True
        if name == "cost":
            rates = (rate for own in problem.resources for rate in (own.rate, *(r for _, r in own.special_rates)))
            self.on_rates = float(factor * problem.resolution) * (factor > 0 and all(rate >= 0 for rate in rates))
            return self.on_rates > 0
        dated: list[tuple[Work, int, Number]]
        if name == "flow_time":
            flowing = ((at, job.dates) for at, job in enumerate(problem.jobs) if job.kind != "running")
            dated = [(Work(at, True), dates.release, dates.weight) for at, dates in flowing]
        elif name in ("tardiness", "earliness", "late_jobs"):
            dated = [(work, dates.due, dates.weight) for work, dates in problem.dated_work if dates.due is not None]
        else:
            return False
        if any(factor * weight < 0 for _, _, weight in dated):
            return False
        kind = {"earliness": "early", "late_jobs": "jump"}.get(name, "late")
        unit = float(factor * (1 if kind == "jump" else problem.resolution))
        for work, due, weight in dated:
            self.on_end[work].append(Charge(due, **{kind: unit * float(weight)}))
        return True
