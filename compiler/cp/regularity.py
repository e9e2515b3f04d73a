"""Which goals and rules lose nothing when idle time after the model's last date is closed up.

Closing up moves no two times further apart and reverses no order. It shortens no work, other than a load that lasts
longer than it must. `room` is the time that has to stay for the sake of constants.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

from schedlang.compiler.problem.formulas import (
    MAKESPAN,
    REGULAR_MEASURES,
    Comparison,
    Condition,
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Logic,
    Measure,
    Sum,
    Term,
    Usage,
    is_time,
    terms_in,
)
from schedlang.compiler.structure.network import Network

_GROWING = (REGULAR_MEASURES - {"late_jobs"}) | {"displacement"}


class Regularity:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.problem = network.problem

    @cached_property
    def endless_steps(self) -> list[int]:
        """Those that may stay in a load for as long as they like."""
        steps = self.problem.steps if any(resource.loads for resource in self.problem.resources) else ()
        return [at for at, step in enumerate(steps) if any(mode.stretch is None for mode in step.modes)]

    @cached_property
    def _own_terms(self) -> list[Term]:
        return [term for criterion in self.problem.goal.criteria for term in terms_in(criterion.cost.own_part)]

    @cached_property
    def settled_times(self) -> dict[Event, int]:
        """The goal's times that have a deadline, with it. These deadlines count as dates, so the times stay put."""
        settled = {}
        for event in (term for term in self._own_terms if isinstance(term, Event) and not self.problem.fuzziness):
            limits = [self.network.deadlines.get(a) for a in self.problem.activities_of(event.work)]
            if None not in limits:
                settled[event] = max(limit or 0 for limit in limits)
        return settled

    def room(self) -> int:
        terms = [term for rule in self.problem.requirements for term in terms_in(rule.condition)] + self._own_terms
        constants = (constant for term in terms for constant in self._constants(term))
        # A peak needs its moment.
        peaks = {t for t in terms if isinstance(t, HighestLevel) or (isinstance(t, Usage) and t.name == "peak")}
        return len(peaks) + sum(math.ceil(abs(constant) / self.problem.resolution) + 1 for constant in constants)

    def _constants(self, term: Term) -> Iterator[Fraction]:
        sums = (
            (term.difference,) if isinstance(term, Comparison) else term.options if isinstance(term, Greatest) else ()
        )
        if factors := [abs(factor) for total in sums for factor, inner in total.terms if self._moves(inner)]:
            least = min(factors)
            yield from (total.constant / least for total in sums if total.terms or total.constant)

    def _moves(self, term: Term) -> bool:
        """Whether the term can change. Conditions within it are looked at apart."""
        if isinstance(term, Greatest):
            return any(self._moves(inner) for option in term.options for _, inner in option.terms)
        if isinstance(term, Usage):
            return term.name == "idle" or (term.name == "busy" and bool(self.endless_steps))
        if isinstance(term, Measure):
            return term.name in _GROWING or (term.name == "cost" and bool(self.endless_steps))
        return isinstance(term, Event) or (isinstance(term, Lateness) and not term.early)

    def never_raises(self, total: Sum) -> bool:
        times: dict[Term, Fraction] = {}
        for factor, term in total.terms:
            if isinstance(term, Comparison | Logic):
                if not self.keeps(term, factor < 0):
                    return False
            elif isinstance(term, Greatest):
                options = [option * factor for option in term.options]
                if not (all(map(self.never_raises, options)) or (factor > 0 and self._is_distance(options))):
                    return False
            elif is_time(term):
                times[term] = factor
            elif factor < 0 and self._moves(term):
                return False
        return self._are_spans(times)

    def _are_spans(self, times: dict[Term, Fraction]) -> bool:
        """Whether each time that is subtracted is subtracted from one that comes no sooner."""
        for earlier in [term for term, factor in times.items() if factor < 0 and term not in self.settled_times]:
            if self.problem.fuzziness or not isinstance(earlier, Event):
                return False
            for later in self._no_sooner(earlier):
                if times.get(later, 0) > 0:
                    paid = min(times[later], -times[earlier])
                    times[later], times[earlier] = times[later] - paid, times[earlier] + paid
                    if not times[earlier]:
                        break
            else:
                return False
        return True

    @cached_property
    def _followers(self) -> dict[Event, list[Event]]:
        """The times that a precedence puts no sooner than each one."""
        followers: dict[Event, list[Event]] = {}
        for rule in self.problem.precedences:
            if rule.least >= 0:
                followers.setdefault(rule.earlier, []).append(rule.later)
        return followers

    def _no_sooner(self, event: Event) -> Iterator[Term]:
        """The nearest first. A term that names absent work is 0, so only work that is always done leads on."""
        problem, certain = self.problem, self.network.certain
        reached, seen = [event], {event}
        for time in reached:
            work = time.work
            job = problem.job_around(work)
            route = problem.steps_of(problem.jobs[job])
            found = [Event(work, True), *self._followers.get(time, ())]
            if work.whole_job and not time.at_end:
                found += [Event(work._replace(number=step, whole_job=False), False) for step in route]
            elif not work.whole_job:
                if problem.jobs[job].kind == "route":
                    at_end = time.at_end and problem.jobs[job].lots > 1
                    found += [Event(work._replace(number=step), at_end) for step in route if step > work.number]
                found.append(Event(work._replace(number=job, whole_job=True), True))
            for later in (later for later in dict.fromkeys(found) if later not in seen):
                seen.add(later)
                yield later
                if later.work == event.work or any(certain[a] for a in problem.activities_of(later.work)):
                    reached.append(later)
        yield MAKESPAN

    def _is_distance(self, options: list[Sum]) -> bool:
        """Whether their greatest is like `abs(end(a) - 9)` or `abs(end(a) - start(b))`, and so grows away from a constant."""
        slopes = {frozenset(option.terms) for option in options if option.terms}
        first = next((option for option in options if option.terms), Sum())
        both = {frozenset(first.terms), frozenset((first * -1).terms)}
        if self.problem.fuzziness or not _is_difference(first) or not slopes <= both:
            return False
        return slopes == both or any(not option.terms for option in options)

    def keeps(self, condition: Condition, wanted: bool | None = True) -> bool:
        """Whether the condition keeps its truth, or if one is `wanted`, keeps that."""
        if isinstance(condition, Logic):
            inner = wanted if wanted is None or condition.operator != "not" else not wanted
            return all(self.keeps(part, inner) for part in condition.parts)
        if not isinstance(condition, Comparison):
            return True
        difference, is_order = condition.difference, condition.relation in ("<", "<=")
        if self.problem.fuzziness and difference.has_times:
            is_bound = all(factor > 0 for factor, _ in difference.terms)
            return bool(wanted) and condition.relation == "<=" and (is_bound or _is_difference(difference))
        if _is_difference(difference) or _compares_with_greatest(difference):
            return True
        signs = (1 if wanted else -1,) if is_order and wanted is not None else (1, -1)
        return all(self.never_raises(difference * sign) for sign in signs)


def _compares_with_greatest(total: Sum) -> bool:
    """One time less the greatest of some others. Its sign follows from those of plain differences."""
    for factor, term in total.terms:
        if isinstance(term, Greatest):
            rest = total - Sum.of(term) * factor
            return all(_is_difference(rest + option * factor) for option in (Sum(), *term.options))
    return False


def _is_difference(total: Sum) -> bool:
    """One time, or one less another, give or take a factor and a constant."""
    factors = [factor for factor, _ in total.terms]
    is_plain = all(isinstance(term, Event) or term == MAKESPAN for _, term in total.terms)
    return is_plain and (len(factors) == 1 or (len(factors) == 2 and sum(factors) == 0))
