"""How far work may be put off without harm to the goal or to a `require`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from schedlang.compiler.problem import Precedence, WorkingLag
from schedlang.compiler.problem.formulas import (
    Comparison,
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Logic,
    Measure,
    Sum,
    Term,
    Usage,
    Work,
)
from schedlang.runtime.checker import Layout
from schedlang.runtime.retiming.profile import FOR_EVER
from schedlang.runtime.retiming.timetable import can_rebook

RISES, FALLS, EITHER = 1, -1, 0


def _directions(formula: Term | Sum, harm: int) -> Iterator[tuple[Term, int]]:
    """Each term, and whether harm is done when it rises or when it falls. A condition that turns false falls."""
    if isinstance(formula, Sum):
        for factor, term in formula.terms:
            yield from _directions(term, harm if factor > 0 else -harm)
    elif isinstance(formula, Greatest):
        yield from (pair for option in formula.options for pair in _directions(option, harm))
    elif isinstance(formula, Comparison):
        yield from _directions(formula.difference, -harm if formula.relation in ("<", "<=") else EITHER)
    elif isinstance(formula, Logic):
        inner = -harm if formula.operator == "not" else harm
        yield from (pair for part in formula.parts for pair in _directions(part, inner))
    else:
        yield formula, harm


class Safeguards:
    """`starts` and `ends` are the latest by activity, and `last_end` of all work.

    `terms` are all that the goal and the rules look at. No step may pay more for the resources with `tariffs`.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.problem = layout, layout.problem
        problem = self.problem
        self.last_end = FOR_EVER // 2 if problem.horizon is None else problem.horizon
        self.starts, self.ends = ([FOR_EVER // 2] * problem.activity_count for _ in range(2))
        pairs = {pair for own in problem.goal.criteria for pair in _directions(own.cost, RISES)}
        pairs |= {pair for rule in problem.requirements for pair in _directions(rule.condition, FALLS)}
        pairs |= {(Measure("cost"), RISES) for job in problem.jobs if job.budget is not None}
        self.terms = {term for term, _ in pairs}
        self.tariffs: set[int] = set()
        for term, harm in pairs:
            self._guard(term, harm)
        for work, dates in problem.dated_work:
            if dates.deadline is not None:
                self.end_by(work, dates.deadline)
        for activity in (at for path in layout.paths for at in path):
            if problem.pinned_start(activity) is not None or activity in problem.batches:
                self.starts[activity] = layout.starts[activity]
        for step in (step for step in layout.modes if not can_rebook(problem, step)):
            self.starts[step] = layout.starts[step]
        self._keep({at for at, own in enumerate(problem.resources) if own.unmixed or own.service})
        self._keep_arrivals()

    def _keep_arrivals(self) -> None:
        """What a setup `on_arrival` waits for stays ahead of where that setup begins."""
        layout, problem = self.layout, self.problem
        waiting = {own.step for own in layout.setups if own.length and problem.resources[own.machine].on_arrival}
        for step in waiting:
            path = layout.paths[problem.steps[step].job] if problem.job_of(step).kind == "route" else [step]
            for earlier in path[: path.index(step)]:
                self.ends[earlier] = min(self.ends[earlier], layout.setup_begins[step])
        waiting |= {problem.first_shares.get(step, step) for step in waiting}
        rules: tuple[Precedence | WorkingLag, ...] = (*problem.precedences, *problem.working_lags)
        for rule in rules if waiting else ():
            if not waiting.isdisjoint(layout.activities(rule.later.work)):
                for earlier in layout.activities(rule.earlier.work):
                    self.starts[earlier] = layout.starts[earlier]

    def minds(self, *measures: str) -> bool:
        return any(Measure(name) in self.terms for name in measures)

    def end_by(self, work: Work, time: int) -> None:
        """Or by its present end, if that is later."""
        if activities := self.layout.activities(work):
            time = max(time, self.layout.time_of(Event(work, True)))
            for activity in activities:
                self.ends[activity] = min(self.ends[activity], time)

    def _keep(self, resources: set[int]) -> None:
        """All work with these stays where it is."""
        layout, steps = self.layout, set[int]()
        for step, mode in layout.modes.items() if resources else ():
            steps.update(step for use in mode.uses if use.resource in resources)
        steps.update(setup.step for setup in layout.setups if any(use.resource in resources for use in setup.uses))
        for holding in (self.problem.holdings[kept.holding] for kept in layout.kept if kept.resource in resources):
            steps.update((holding.begin.work.number, holding.end.work.number))
        for path in layout.paths if resources else ():
            steps.update(
                b for a, b in pairwise(path) if a in steps and a in layout.modes and self.problem.steps[a].blocking
            )
        for step in steps:
            self.starts[step] = layout.starts[step]

    def _guard(self, term: Term, harm: int) -> None:
        layout, problem = self.layout, self.problem
        if isinstance(term, Event) and harm != FALLS and (activities := layout.activities(term.work)):
            if term.at_end:
                self.end_by(term.work, 0)
            else:
                first = min(activities, key=layout.starts.__getitem__)
                self.starts[first] = layout.starts[first]
        elif isinstance(term, Lateness) and harm != (RISES if term.early else FALLS):
            self.end_by(term.work, 0 if term.early else term.due)
        elif isinstance(term, Usage) and (
            term.name != "busy" or term.windows or problem.resources[term.resource].capacity > 1
        ):
            self._keep({term.resource})
        elif isinstance(term, Measure):
            self._guard_measure(term.name, harm)
        elif isinstance(term, HighestLevel) and harm != RISES:
            for step in (step for step, mode in layout.modes.items() if term.stock in dict(mode.gives)):
                self.starts[step] = layout.starts[step]

    def _guard_measure(self, name: str, harm: int) -> None:
        layout, problem = self.layout, self.problem
        if name == "cost" and harm == RISES:
            self.tariffs = {at for at, resource in enumerate(problem.resources) if resource.special_rates}
        elif name == "cost":
            self._keep({at for at, resource in enumerate(problem.resources) if resource.special_rates})
        elif name == "displacement":
            for step in layout.modes:
                if (planned := problem.steps[step].planned) is not None:
                    self.starts[step] = min(self.starts[step], max(planned * (harm == RISES), layout.starts[step]))
        elif name == "makespan" and harm != FALLS:
            self.last_end = max(
                [0, *(layout.ends[at] for path in layout.paths for at in path), *layout.returns.values()]
            )
        elif (name == "flow_time" and harm != FALLS) or (name == "earliness" and harm != RISES):
            for work in (
                *(Work(at, True) for at in range(len(problem.jobs))),
                *(work for work, _ in problem.dated_work),
            ):
                self.end_by(work, 0)
