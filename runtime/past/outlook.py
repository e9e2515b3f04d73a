"""The soonest that work can be done, each step as if it had the plant to itself, and the rules that even this breaks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from operator import itemgetter

from schedlang.compiler.formulas import (
    REGULAR_MEASURES,
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    Lateness,
    Logic,
    Measure,
    RunsOn,
    SameMachine,
    Sum,
    Term,
    Work,
    work_named,
)
from schedlang.compiler.network import Network, topological_order, variant_paths
from schedlang.compiler.problem import Mode, Problem
from schedlang.compiler.windows import after_work, first_gap
from schedlang.runtime.checker import Layout, Measures
from schedlang.runtime.past.facts import as_time, breaks_of
from schedlang.runtime.schedule import ABSENT, Schedule

Range = tuple[Fraction | float, Fraction | float]
_ANYTHING: Range = (-math.inf, math.inf)


class Outlook:
    """A fuzzy time counts with its lowest bound. `waited` are the steps that cannot start as their route lets them."""

    def __init__(self, problem: Problem, busy: Mapping[int, int]) -> None:
        self.problem, self.busy = problem, busy
        self.network = network = Network(problem)
        count = problem.activity_count
        self.starts, self.ends, self.waited = list(network.releases), list(network.releases), set[int]()
        self._lengths = network.shortest()
        arcs = [arc for arc in network.precedence_arcs() if network.certain[arc[0]]]
        links: dict[int, int] = {}
        for job in (job for job in problem.jobs if job.kind == "route"):
            for path in variant_paths(problem, job):
                steps = [
                    at for at in path if problem.is_step(at) or (job.variants == 1 and not network.may_be_skipped(at))
                ]
                links |= {b: a for a, b in pairwise(at for at in steps if not network.may_be_skipped(at))}
        self._arcs_in: dict[int, list[tuple[int, int]]] = {}
        for earlier, later, lag in arcs:
            self._arcs_in.setdefault(later, []).append((earlier, lag))
        for activity in topological_order(count, [*arcs, *((a, b, 0) for b, a in links.items())]):
            self._time(activity, links.get(activity))

    def _time(self, at: int, previous: int | None) -> None:
        problem = self.problem
        start = max([self.starts[at], *(self.ends[earlier] + lag for earlier, lag in self._arcs_in.get(at, ()))])
        if previous is not None:
            start = max(start, (self.starts if problem.job_of(at).lots > 1 else self.ends)[previous])
        times = [(start, start + self._lengths[at])]
        if problem.is_step(at) and at not in problem.batches:
            times = []
            for mode in sorted(problem.steps[at].modes, key=itemgetter(0)):
                times.append(self._fitted(mode, problem.steps[at].pausable, start))
                if times[-1] == (start, start + mode.lengths[0]):
                    break
        self.starts[at], self.ends[at] = min(own for own, _ in times), min(end for _, end in times)
        if previous is not None:
            self.ends[at] = max(self.ends[at], self.ends[previous])
            self.waited |= {at} if self.starts[at] > self.ends[previous] else set()

    def _fitted(self, mode: Mode, pauses: bool, start: int) -> tuple[int, int]:
        whole = mode._replace(uses=tuple(use for use in mode.uses if not use.begin and use.until is None))
        if not (length := mode.lengths[0]):
            return start, start
        breaks = (
            breaks_of(self.problem, whole)
            if len(whole.uses) != 1
            else self.problem.resources[whole.uses[0].resource].unavailable
        )
        start = first_gap(
            breaks, max([start, *(self.busy.get(use.resource, 0) for use in whole.uses)]), 1 if pauses else length
        )
        return start, after_work(breaks, start, length)

    def time_of(self, event: Event) -> int:
        problem, work = self.problem, event.work
        if not event.at_end:
            return min(self.starts[at] for at in problem.activities_of(work))
        if not work.whole_job:
            return self.ends[work.number]
        job = problem.jobs[work.number]
        paths = variant_paths(problem, job)
        pinned = [path for path in paths if any(problem.pinned_start(at) is not None for at in path)]
        return min(
            max((self.ends[at] for at in path if not self.network.may_be_skipped(at)), default=0)
            for path in pinned or paths
        )

    def is_needed(self, work: Work) -> bool:
        """Whether leaving it out is no way around a rule."""
        problem = self.problem
        step = None if work.whole_job else problem.steps[work.number]
        job = problem.jobs[step.job if step else work.number]
        pinned = [problem.steps[at] for at in problem.steps_of(job) if problem.steps[at].pinned is not None]
        if (
            step
            and step.pinned is None
            and (step.optional or (step.variant is not None and all(p.variant != step.variant for p in pinned)))
        ):
            return False
        return bool(pinned) or not job.optional

    @cached_property
    def _measures(self) -> Measures:
        problem = self.problem
        choices = [
            0 if problem.is_step(at) and self.is_needed(Work(at)) else ABSENT for at in range(problem.activity_count)
        ]
        starts, ends = ([as_time(problem, time) for time in times] for times in (self.starts, self.ends))
        return Measures(Layout(problem, Schedule(choices, starts, ends, range(len(choices)))))

    def truth(self, condition: Condition) -> bool | None:
        """None if it is open."""
        if isinstance(condition, Logic):
            truths = [self.truth(part) for part in condition.parts]
            if condition.operator == "not":
                return None if truths[0] is None else not truths[0]
            decisive = condition.operator == "or"
            return decisive if decisive in truths else None if None in truths else not decisive
        if isinstance(condition, RunsOn):
            modes = self.problem.steps[condition.step].modes
            if all(mode.involves(condition.resource) for mode in modes):
                return True
            return None if any(self.problem.may_involve(mode, condition.resource) for mode in modes) else False
        if not isinstance(condition, Comparison):
            return None
        low, high = self._range(condition.difference)
        if condition.relation in ("=", "!="):
            is_equal = True if low == high == 0 else False if low > 0 or high < 0 else None
            return is_equal if is_equal is None else is_equal == (condition.relation == "=")
        is_strict = condition.relation == "<"
        return (
            True
            if high < 0 or (high == 0 and not is_strict)
            else False
            if low > 0 or (low == 0 and is_strict)
            else None
        )

    def _range(self, total: Sum) -> Range:
        ranges = [sorted(factor * limit for limit in self._range_of(term)) for factor, term in total.terms]
        return total.constant + sum(low for low, _ in ranges), total.constant + sum(high for _, high in ranges)

    def _range_of(self, term: Term) -> Range:
        tick = self.problem.resolution
        if isinstance(term, Event):
            step = None if term.work.whole_job else self.problem.steps[term.work.number]
            is_fixed = (
                step
                and step.pinned is not None
                and not step.modes[0].uses
                and len(step.modes) == 1
                and not self.problem.fuzziness
            )
            return self.time_of(term) * tick, self.time_of(term) * tick if is_fixed else math.inf
        if isinstance(term, Lateness):
            late = self.time_of(Event(term.work, True)) - term.due if self.is_needed(term.work) else 0
            return (0, math.inf) if term.early else (max(0, late) * tick, math.inf)
        if isinstance(term, Measure):
            return (
                (self._measures[term.name], math.inf)
                if term.name in REGULAR_MEASURES
                else _ANYTHING
                if term.name == "value"
                else (0, math.inf)
            )
        if isinstance(term, Greatest):
            ranges = [self._range(option) for option in term.options]
            sure = [
                own
                for own, option in zip(ranges, term.options)
                if not term.of_present or all(map(self.is_needed, work_named(option)))
            ]
            return max((low for low, _ in sure), default=-math.inf), max(
                0 if not sure else -math.inf, *(high for _, high in ranges)
            )
        if isinstance(term, Logic | Comparison | RunsOn):
            return (0, 1) if (truth := self.truth(term)) is None else (int(truth), int(truth))
        return (0, 1) if isinstance(term, Done | SameMachine) else (0, math.inf)
