"""Whether a goal has a least value. One that may have none needs a horizon, or no schedule could be called optimal."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

from schedlang.compiler.formulas import MAKESPAN, Event, Greatest, Lateness, Measure, Sum, Term, Usage, Work, terms_in
from schedlang.compiler.network import Network, variant_paths
from schedlang.compiler.problem import Problem

_GROWING = ("makespan", "tardiness", "flow_time", "max_tardiness", "displacement")
# A time that grows no slower than any other, and one that may outgrow all.
_LATEST, _UNKNOWN = Work(-1), Work(-2)


def may_fall_for_ever(problem: Problem, cost: Sum) -> bool:
    if problem.horizon is not None:
        return False
    if any(cost.weights.get(name, 0) < 0 for name in _GROWING):
        return True
    return not _Growth(problem).is_bounded_below(cost)


class _Growth:
    """A time that the goal subtracts does no harm if the goal also adds one that cannot come sooner."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.network = Network(problem)
        self.is_stretchy = any(resource.loads for resource in problem.resources)

    def is_bounded_below(self, total: Sum) -> bool:
        slopes: dict[Event, Fraction] = {}
        for factor, event in self._slopes(total):
            slopes[event] = slopes.get(event, Fraction(0)) + factor
        for event in [event for event, slope in slopes.items() if slope < 0]:
            if event.work == _UNKNOWN:
                return False
            for later in self._no_sooner(event) if not self._has_limit(event) else ():
                paid = min(-slopes[event], max(Fraction(0), slopes.get(later, Fraction(0))))
                slopes[event], slopes[later] = slopes[event] + paid, slopes.get(later, Fraction(0)) - paid
                if not slopes[event]:
                    break
            if slopes[event] and not self._has_limit(event):
                return False
        return True

    def _slopes(self, total: Sum) -> Iterator[tuple[Fraction, Event]]:
        """Times whose sum, give or take a constant, is at most the total."""
        for factor, term in total.terms:
            if isinstance(term, Event):
                yield factor, term
            elif term == MAKESPAN:
                yield factor, Event(_LATEST, True)
            elif isinstance(term, Lateness) and not term.early:
                yield factor, Event(term.work, True)
            elif isinstance(term, Greatest):
                yield from self._slopes_of_greatest(factor, term)
            elif factor < 0 and self._grows(term):
                yield factor, Event(_UNKNOWN, True)

    def _slopes_of_greatest(self, factor: Fraction, term: Greatest) -> Iterator[tuple[Fraction, Event]]:
        options = [option * factor for option in term.options]
        if len(options) == 1 and (not term.of_present or len(self._jobs_in(options[0])) == 1):
            yield from self._slopes(options[0])
        elif factor > 0 and not term.of_present and not any(map(self.is_bounded_below, options)):
            yield from self._slopes(Sum.total(tuple(options)) * Fraction(1, len(options)))
        elif (factor < 0 or term.of_present) and not all(map(self.is_bounded_below, options)):
            yield Fraction(-1), Event(_UNKNOWN, True)
        elif factor > 0 and self._covers_all(term):
            yield factor, Event(_LATEST, True)

    def _jobs_in(self, total: Sum) -> set[int]:
        works = (term.work for term in terms_in(total) if isinstance(term, Event))
        return {work.number if work.whole_job else self.problem.steps[work.number].job for work in works}

    def _covers_all(self, term: Greatest) -> bool:
        ends = {option.terms[0][1] for option in term.options if len(option.terms) == 1 and option.terms[0][0] >= 1}
        return all(
            Event(Work(at, True), True) in ends or Event(Work(job.activities[-1]), True) in ends
            for at, job in enumerate(self.problem.jobs)
        )

    def _grows(self, term: Term) -> bool:
        if isinstance(term, Usage):
            return term.name == "idle" or (term.name == "busy" and self.is_stretchy)
        return isinstance(term, Measure) and (term.name in _GROWING or (term.name == "cost" and self.is_stretchy))

    def _has_limit(self, event: Event) -> bool:
        own = () if event.work == _LATEST else self.problem.activities_of(event.work)
        return bool(own) and all(
            at in self.network.deadlines or self.problem.pinned_start(at) is not None for at in own
        )

    @cached_property
    def _successors(self) -> dict[int, list[int]]:
        """Those that take place whenever the activity does."""
        problem, network, successors = self.problem, self.network, dict[int, list[int]]()
        for job in (job for job in problem.jobs if job.kind == "route"):
            for path in variant_paths(problem, job):
                sure = None
                for activity in reversed(path):
                    successors.setdefault(activity, []).extend([] if sure is None else [sure])
                    sure = sure if network.may_be_skipped(activity) else activity
        for rule in problem.precedences:
            first, second = rule.earlier.work, rule.later.work
            for earlier, later in ((first, second), (second, first))[: 1 + (rule.most is not None)]:
                sources, targets = problem.activities_of(earlier), problem.activities_of(later)
                at_end = (rule.earlier if earlier == first else rule.later).at_end
                at_start = not (rule.later if later == second else rule.earlier).at_end
                if (at_end or len(sources) == 1) and (at_start or len(targets) == 1):
                    for source in sources:
                        successors.setdefault(source, []).extend(at for at in targets if network.certain[at])
        return successors

    def _no_sooner(self, event: Event) -> Iterator[Event]:
        """The nearest first."""
        if event.work == _LATEST:
            return
        problem, own = self.problem, self.problem.activities_of(event.work)
        job = problem.job_of(own[0])
        if not event.at_end or not self.is_stretchy:
            yield Event(event.work, not event.at_end) if not (event.at_end and len(own) > 1) else event
        is_route = job.kind == "route" and job.variants == 1
        edge = own[-1] if event.at_end else own[0]
        reached = [edge] if len(own) == 1 or (is_route and not self.network.may_be_skipped(edge)) else []
        seen = set(reached)
        for activity in reached:
            if problem.is_step(activity):
                number = problem.steps[activity].job
                if activity != edge or not event.at_end or not self.is_stretchy:
                    yield Event(Work(activity), False)
                    if problem.jobs[number].kind == "route" and problem.jobs[number].activities[0] == activity:
                        yield Event(Work(number, True), False)
                yield from (Event(Work(activity), True), Event(Work(number, True), True))
            later = [at for at in self._successors.get(activity, ()) if at not in seen]
            seen.update(later)
            reached += later
        yield Event(_LATEST, True)
