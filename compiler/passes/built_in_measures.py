"""Finds the built-in measures in a goal of one's own, so that their engines and bounds serve it. The value stays the same."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.passes.unbounded_goals import may_fall_for_ever
from schedlang.compiler.problem import Number, Problem
from schedlang.compiler.problem.formulas import (
    MAKESPAN,
    Comparison,
    Done,
    Event,
    Greatest,
    Lateness,
    Logic,
    Measure,
    Sum,
    Term,
    Work,
)
from schedlang.compiler.structure.network import Network


class Share(NamedTuple):
    """What one piece of work adds to a measure, unweighted. `end` is its end, and `done` 1. All are 0 if it is absent."""

    kind: str
    work: Work
    due: int = 0


def in_measures(problem: Problem) -> Problem:
    criteria = (replace(own, cost=_restated(problem, own.cost)) for own in problem.goal.criteria)
    return replace(problem, goal=replace(problem.goal, criteria=tuple(criteria)))


def shares_of(problem: Problem, term: Term) -> dict[Share, Fraction] | None:
    """The term as a sum of shares, if it is one."""
    if isinstance(term, Greatest) and len(term.options) == 1:
        return _shares_if_present(problem, term)
    share, factor = None, Fraction(1)
    if isinstance(term, Lateness):
        share = Share("earliness" if term.early else "tardiness", term.work, term.due)
    elif isinstance(term, Done):
        share = Share("done", term.work)
    elif isinstance(term, Event):
        share = Share("end" if term.at_end else "start", term.work)
    elif isinstance(term, Measure) and term.job is not None:
        share = Share("cost", Work(term.job, True))
    elif (problem.fuzziness is None or isinstance(term, Greatest)) and (limit := _limit_in(problem, term)):
        share, factor = limit
    return None if share is None else {share._replace(work=_whole(problem, share)): factor}


def _whole(problem: Problem, share: Share) -> Work:
    """A route's last step goes by its job, as does a task or a batch."""
    is_long = (
        share.kind == "start" and not share.work.whole_job and len(problem.job_of(share.work.number).activities) > 1
    )
    return share.work if is_long else Network(problem).job_ended_by(share.work)


def _shares_if_present(problem: Problem, term: Greatest) -> dict[Share, Fraction] | None:
    shares: dict[Share, Fraction] = {}
    for factor, inner in term.options[0].terms:
        if (found := shares_of(problem, inner)) is None:
            return None
        for share, own in found.items():
            shares[share] = shares.get(share, Fraction(0)) + factor * own
    works = {share.work for share in shares}
    if len(works) != 1 or not term.of_present:
        return None
    done = Share("done", works.pop())
    return shares | {done: shares.get(done, Fraction(0)) + term.options[0].constant}


def _limit_in(problem: Problem, term: Term) -> tuple[Share, Fraction] | None:
    """Reads `max(0, end(x) - 9)`, `max(0, 9 - end(x))`, `end(x) > 9`, `end(x) >= 10` and `tardiness(x) > 0`."""
    if isinstance(term, Logic) and term.operator == "not" and isinstance(inner := term.parts[0], Comparison):
        return _limit_in(problem, Comparison(inner.difference * -1, "<")) if inner.relation == "<=" else None
    if isinstance(term, Greatest) and len(term.options) == 2 and Sum() in term.options and not term.of_present:
        excess = term.options[term.options[0] == Sum()]
    elif isinstance(term, Comparison) and term.relation in ("<", "<="):
        excess = term.difference * -1
    else:
        return None
    if len(excess.terms) != 1:
        return None
    ((factor, time),) = excess.terms
    due, is_count = -excess.constant / factor / problem.resolution, isinstance(term, Comparison)
    if isinstance(term, Comparison) and term.relation == "<=":
        # To end at a time or later is to end after the point of the grid before it.
        due -= 1
    if isinstance(time, Lateness) and is_count and factor > 0 and not due and not time.early:
        return Share("late_jobs", time.work, time.due), Fraction(1)
    if not isinstance(time, Event) or not time.at_end or due.denominator != 1 or (is_count and factor < 0):
        return None
    if is_count:
        return Share("late_jobs", time.work, int(due)), Fraction(1)
    return Share("tardiness" if factor > 0 else "earliness", time.work, int(due)), abs(factor)


def _definitions(problem: Problem) -> Iterator[tuple[str, dict[Share, Number]]]:
    """Each measure that is a sum of shares, with their weights."""
    for name in ("tardiness", "earliness", "late_jobs"):
        weights: dict[Share, Number] = {}
        for work, dates in problem.dated_work:
            if dates.due is not None:
                share = Share(name, Network(problem).job_ended_by(work), dates.due)
                weights[share] = weights.get(share, 0) + dates.weight
        yield name, weights
    jobs = [(Work(at, True), job) for at, job in enumerate(problem.jobs)]
    yield "flow_time", {Share("end", work): job.dates.weight for work, job in jobs if job.kind != "running"}
    yield "cost", {Share("cost", work): 1 for work, _ in jobs}
    yield "value", {Share("done", work): job.value for work, job in jobs}
    yield "accepted", {Share("done", work): 1 for work, job in jobs if job.optional}


def _restated(problem: Problem, cost: Sum) -> Sum:
    """All of the own terms or none: a part would gain nothing."""
    own = cost.own_part
    if not own.terms:
        return cost
    found, shares = [cost - own], dict[Share, Fraction]()
    for factor, term in own.terms:
        if measure := _extreme_measure(problem, term):
            found.append(Sum.of(measure) * factor)
        elif (parts := shares_of(problem, term)) is None:
            return cost
        else:
            shares |= {share: shares.get(share, Fraction(0)) + factor * part for share, part in parts.items()}
    for name, weights in _definitions(problem):
        ratios = {shares.get(share, Fraction(0)) / weight for share, weight in weights.items() if weight}
        if len(ratios) == 1 and (ratio := ratios.pop()):
            found.append(Sum.of(Measure(name)) * ratio)
            for share, weight in weights.items():
                shares[share] = shares.get(share, Fraction(0)) - ratio * weight
                if name == "flow_time":
                    release, done = problem.jobs[share.work.number].dates.release, Share("done", share.work)
                    shares[done] = shares.get(done, Fraction(0)) + ratio * weight * release * problem.resolution
    for share, factor in shares.items():
        is_sure = share.kind == "done" and share.work.whole_job and not problem.jobs[share.work.number].optional
        if factor and not is_sure:
            return cost
        found.append(Sum(constant=factor))
    restated = Sum.total(tuple(found))
    # As a measure, a time that the goal subtracts would call for a horizon even where other terms make up for it.
    return cost if may_fall_for_ever(problem, restated) and not may_fall_for_ever(problem, cost) else restated


def _extreme_measure(problem: Problem, term: Term) -> Measure | None:
    if not isinstance(term, Greatest):
        return None
    shares: set[Share] = set()
    for option in (option for option in term.options if option != Sum()):
        is_plain = not option.constant and len(option.terms) == 1 and option.terms[0][0] == 1
        parts = shares_of(problem, option.terms[0][1]) if is_plain else None
        if not parts or list(parts.values()) != [1]:
            return None
        shares |= set(parts)
    if shares and shares == set(dict(_definitions(problem))["tardiness"]) and problem.fuzziness is None:
        return Measure("max_tardiness")
    if any(share.kind != "end" for share in shares) or any(resource.travel for resource in problem.resources):
        return None
    ends = {share.work for share in shares}
    if any(Work(number, True) not in ends for number in range(len(problem.jobs))):
        return None
    return MAKESPAN if shares else None
