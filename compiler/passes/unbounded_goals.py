"""Whether a goal has a least value. One that may have none needs a horizon, or no schedule could be called optimal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.formulas import (
    MAKESPAN,
    Event,
    Greatest,
    Lateness,
    Measure,
    Sum,
    Term,
    Usage,
    Work,
    work_named,
)
from schedlang.compiler.structure.network import Network, variant_paths

_GROWING = ("makespan", "tardiness", "flow_time", "max_tardiness", "displacement")
# A time that grows no slower than any other, and one that may outgrow all.
_LATEST, _UNKNOWN = Work(-1), Work(-2)


def may_fall_for_ever(problem: Problem, cost: Sum) -> bool:
    if problem.horizon is not None:
        return False
    if any(cost.weights.get(name, 0) < 0 for name in _GROWING):
        return True
    return not _Growth(problem).is_bounded_below(cost)


def _joined(total: Sum) -> Sum:
    """At most the total, as `max(a, b) + max(c, d)` is at least `max(a + c, b + d)`. Options pair up by the work that they name."""
    rest, found = [Sum(constant=total.constant)], dict[object, Greatest]()
    for factor, term in total.terms:
        if factor < 0 or not isinstance(term, Greatest):
            rest.append(Sum.of(term) * factor)
            continue
        key = term.of_present, *(frozenset(work_named(option)) for option in term.options)
        others = found[key].options if key in found else [Sum()] * len(term.options)
        found[key] = Greatest(tuple(own * factor + other for own, other in zip(term.options, others)), term.of_present)
    return Sum.total((*rest, *map(Sum.of, found.values())))


class _Growth:
    """A time that the goal subtracts does no harm if the goal also adds one that cannot come sooner."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.network = Network(problem)
        # A load may last as long as it likes, and a batch stays on a line that has stopped.
        loaded = (at for at, step in enumerate(problem.steps) if any(mode.stretch is None for mode in step.modes))
        self.endless = {*loaded, *problem.batches}

    def is_bounded_below(self, total: Sum) -> bool:
        return self._is_paid_for(total) or ((joined := _joined(total)) != total and self._is_paid_for(joined))

    def _is_paid_for(self, total: Sum) -> bool:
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
            elif factor > 0 and term == Measure("flow_time"):
                jobs = ((at, job) for at, job in enumerate(self.problem.jobs) if job.kind != "running")
                yield from ((factor * job.dates.weight, Event(Work(at, True), True)) for at, job in jobs)
            elif isinstance(term, Lateness) and not term.early:
                yield factor, Event(term.work, True)
            elif isinstance(term, Greatest):
                yield from self._slopes_of_greatest(factor, term)
            elif factor < 0 and self._grows(term):
                yield factor, Event(_UNKNOWN, True)

    def _slopes_of_greatest(self, factor: Fraction, term: Greatest) -> Iterator[tuple[Fraction, Event]]:
        options = [option * factor for option in term.options]
        if len(options) == 1 and (not term.of_present or self._is_all_or_nothing(options[0])):
            yield from self._slopes(options[0])
        elif factor > 0 and not term.of_present and not any(map(self.is_bounded_below, options)):
            yield from self._slopes(Sum.total(tuple(options)) * Fraction(1, len(options)))
        elif (factor < 0 or term.of_present) and not all(map(self.is_bounded_below, options)):
            falls = [[pair for pair in self._slopes(option) if pair[0] < 0] for option in options]
            is_known = all(event.work != _UNKNOWN for own in falls for _, event in own)
            steepest = min(sum((slope for slope, _ in own), Fraction(0)) for own in falls)
            yield steepest, Event(_LATEST if is_known else _UNKNOWN, True)
        elif factor > 0 and self._covers_all(term):
            yield factor, Event(_LATEST, True)

    def _is_all_or_nothing(self, option: Sum) -> bool:
        """Whether it counts whenever any work is done whose time it adds."""
        problem = self.problem
        works = {*work_named(option), *(event.work for slope, event in self._slopes(option) if slope > 0)}
        if _LATEST in works:
            return False
        steps = [problem.steps[work.number] for work in works if not work.whole_job]
        jobs = {work.number for work in works if work.whole_job} | {step.job for step in steps}
        variants = {step.variant for step in steps} | {None for work in works if work.whole_job}
        return len(works) == 1 or (len(jobs) == len(variants) == 1 and not any(step.optional for step in steps))

    def _covers_all(self, term: Greatest) -> bool:
        ends = {option.terms[0][1] for option in term.options if len(option.terms) == 1 and option.terms[0][0] >= 1}
        works = {self.network.job_ended_by(end.work) for end in ends if isinstance(end, Event) and end.at_end}
        return all(Work(at, True) in works for at in range(len(self.problem.jobs)))

    def _grows(self, term: Term) -> bool:
        resources = self.problem.resources
        if isinstance(term, Usage):
            modes = (mode for at in self.endless for mode in self.problem.steps[at].modes)
            is_used = any(self.problem.may_involve(mode, term.resource) for mode in modes)
            return term.name == "idle" or (term.name == "busy" and is_used)
        has_loads = any(resource.loads for resource in resources)
        return isinstance(term, Measure) and (term.name in _GROWING or (term.name == "cost" and has_loads))

    def _has_limit(self, event: Event) -> bool:
        own = () if event.work == _LATEST else self.problem.activities_of(event.work)
        return bool(own) and all(
            at in self.network.deadlines
            or (self.problem.pinned_start(at) is not None and not (event.at_end and at in self.endless))
            for at in own
        )

    @cached_property
    def _successors(self) -> dict[int, list[int]]:
        """Those that take place whenever the activity does, and start at most a fixed time before it ends."""
        problem, network, successors = self.problem, self.network, dict[int, list[int]]()
        if problem.fuzziness and problem.fuzziness.certainty < 1 and problem.fuzziness.spread is None:
            # A wide start's late tail may reach past those of its successors by any amount.
            return successors
        for job in (job for job in problem.jobs if job.kind == "route"):
            for path in variant_paths(problem, job):
                sure = None
                for activity in reversed(path):
                    successors.setdefault(activity, []).extend(
                        [] if sure is None or (job.lots > 1 and activity in self.endless) else [sure]
                    )
                    sure = sure if network.may_be_skipped(activity) else activity
        for rule in problem.precedences:
            first, second = rule.earlier.work, rule.later.work
            for earlier, later in ((first, second), (second, first))[: 1 + (rule.most is not None)]:
                sources, targets = problem.activities_of(earlier), problem.activities_of(later)
                at_end = (rule.earlier if earlier == first else rule.later).at_end
                at_start = not (rule.later if later == second else rule.earlier).at_end
                if (at_end or self._is_brief(sources)) and (at_start or self._is_brief(targets)):
                    for source in sources:
                        successors.setdefault(source, []).extend(at for at in targets if network.certain[at])
        return successors

    def _is_brief(self, activities: Sequence[int]) -> bool:
        """Whether their start and their end lie at most a fixed time apart."""
        return len(activities) == 1 and activities[0] not in self.endless

    def _no_sooner(self, event: Event) -> Iterator[Event]:
        """The nearest first."""
        if event.work == _LATEST:
            return
        problem, own = self.problem, self.problem.activities_of(event.work)
        job = problem.job_of(own[0])
        if not event.at_end or self._is_brief(own):
            yield Event(event.work, not event.at_end)
        is_route = job.kind == "route" and job.variants == 1
        edge = own[-1] if event.at_end else own[0]
        reached = [edge] if len(own) == 1 or (is_route and not self.network.may_be_skipped(edge)) else []
        seen = set(reached)
        for activity in reached:
            if problem.is_step(activity):
                number = problem.steps[activity].job
                if activity != edge or not event.at_end or edge not in self.endless:
                    yield Event(Work(activity), False)
                    if problem.jobs[number].kind == "route" and problem.jobs[number].activities[0] == activity:
                        yield Event(Work(number, True), False)
                yield from (Event(Work(activity), True), Event(Work(number, True), True))
            later = [at for at in self._successors.get(activity, ()) if at not in seen]
            seen.update(later)
            reached += later
        yield Event(_LATEST, True)
