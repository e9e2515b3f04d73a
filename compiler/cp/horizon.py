"""How far in time a CP model has to reach."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.cp.query import Query
from schedlang.compiler.formulas import (
    REGULAR_MEASURES,
    Comparison,
    Condition,
    Greatest,
    Logic,
    Measure,
    Sum,
    Term,
    is_time,
    terms_in,
)
from schedlang.compiler.network import Network
from schedlang.compiler.problem import Problem

_GROWING = (REGULAR_MEASURES - {"late_jobs"}) | {"displacement"}


def latest_end_within(problem: Problem, cost: Sum, most: Fraction) -> int | None:
    """The time by which any schedule has ended whose cost is at most `most`, if the cost implies one."""
    weights = cost.weights
    if weights.get("makespan", 0) <= 0 or any(factor < 0 or name == "value" for name, factor in weights.items()):
        return None
    # With a spread, the early side of an end may lie before the release.
    if "flow_time" in weights and problem.fuzziness and problem.fuzziness.spread is not None:
        return None
    return math.floor((most - cost.constant) / (weights["makespan"] * problem.resolution * problem.bound_weights[-1]))


class Reach(NamedTuple):
    """A horizon, and whether it is sure to hold a best schedule, and any schedule, if there is one."""

    horizon: int
    holds_best: bool
    holds_any: bool


def reach(network: Network, query: Query) -> Reach:
    problem, fuzziness = network.problem, network.problem.fuzziness
    limits = [limit for cap in query.caps if (limit := latest_end_within(problem, *cap)) is not None]
    if problem.horizon is not None:
        limits.append(_with_late_tail(problem, problem.horizon))
    costs = [cost for cost in (query.cost, *(cost for cost, _ in query.caps)) if cost]
    wants_delay = any(cost.weights.get(name, 0) < 0 for cost in costs for name in _GROWING)
    serial = serial_length(network)
    # Rules that scale times, such as start(b) >= 3 * end(a), can push work arbitrarily far.
    hasty = not (wants_delay or query.every_schedule) and all(
        _allows_haste(problem, r.condition) for r in problem.requirements
    )
    # So can widening a fuzzy start, which buys degree.
    widens = fuzziness is not None and fuzziness.certainty < 1 and fuzziness.spread is None
    if hasty and not widens:
        limits.append(serial)
    if limits:
        return Reach(max(0, min(limits)), True, True)
    latest_deadline = _with_late_tail(problem, max([0, *network.deadlines.values()])) if widens else 0
    generous = max(8, math.ceil(1 / problem.bound_weights[-1])) * serial + latest_deadline
    return Reach(generous, False, hasty and not query.caps and not _limits_gaps(problem))


def _limits_gaps(problem: Problem) -> bool:
    """Whether a rule can force a late tail to overlap, other than a deadline."""
    timed = any(is_time(term) for rule in problem.requirements for term in terms_in(rule.condition))
    bounded = any(rule.most is not None or not rule.end_to_start for rule in problem.precedences)
    return timed or bounded or problem.has_pins or any(job.no_wait or job.budget is not None for job in problem.jobs)


def _with_late_tail(problem: Problem, horizon: int) -> int:
    """Below certainty 1 the high bounds may pass the horizon."""
    if problem.fuzziness is None or problem.fuzziness.certainty == 1:
        return horizon
    certainty, levels = problem.fuzziness.certainty, len(problem.fuzziness.levels)
    return horizon + math.ceil((1 - certainty) / certainty * levels * (horizon + 2))


def serial_length(network: Network) -> int:
    """Past the last date that the model names, all the work in a row. No longest path is longer."""
    problem = network.problem
    dates = [0, *network.releases, *(d.due + 1 for _, d in problem.dated_work if d.due is not None)]
    dates += [step.planned for step in problem.steps if step.planned is not None]
    for resource in problem.resources:
        dates += [end for _, end in resource.unavailable[-1:]] + [end for (_, end), _ in resource.special_rates]
    gaps = [max(t.largest if t else 0 for t in (r.setup, r.travel)) for r in problem.resources]
    slack = 0 if problem.fuzziness is None or problem.fuzziness.spread is None else problem.fuzziness.spread + 1
    work = sum(gaps) + slack * problem.activity_count
    for step in problem.steps:
        work += max(
            max([mode.duration, *(use.until or 0 for use in mode.uses)]) + (0 if mode.on is None else gaps[mode.on])
            for mode in step.modes
        )
    for activity in network.rides:
        work += max(network.ride_times(activity), default=0)
        work += problem.fleets[problem.job_of(activity).fleet or 0].empty.largest
    for line in problem.lines:
        batches = [batch for batch in (line.running, *line.batches) if batch]
        slowest = max((batch.cycle for batch in batches), default=0)
        work += sum(batch.size * batch.cycle + line.stations * slowest for batch in batches)
    work += sum(max(0, rule.least) + max(0, -(rule.most or 0)) for rule in problem.precedences)
    work += sum(math.ceil(abs(constant) / problem.resolution) + 1 for constant in _time_constants(problem))
    return max(dates) + work


def _time_constants(problem: Problem) -> Iterator[Fraction]:
    for requirement in problem.requirements:
        for term in terms_in(requirement.condition):
            sums = (
                (term.difference,)
                if isinstance(term, Comparison)
                else term.options
                if isinstance(term, Greatest)
                else ()
            )
            for total in sums:
                if factors := [abs(factor) for factor, inner in total.terms if _moves(inner)]:
                    yield total.constant / min(factors)


def _moves(term: Term) -> bool:
    """Whether the term changes when idle time after the last date is closed up."""
    if isinstance(term, Greatest):
        return any(_moves(inner) for option in term.options for _, inner in option.terms)
    return is_time(term) or (isinstance(term, Measure) and term.name in _GROWING)


def _allows_haste(problem: Problem, condition: Condition, wanted: bool | None = True) -> bool:
    """Whether the condition keeps its truth (or, if only `wanted`, keeps that) when idle time is closed up."""
    if isinstance(condition, Logic):
        inner = wanted if wanted is None or condition.operator != "not" else not wanted
        return all(_allows_haste(problem, part, inner) for part in condition.parts)
    if not isinstance(condition, Comparison):
        return True
    terms = condition.difference.terms
    nested = (term for term in terms_in(condition.difference) if isinstance(term, Comparison))
    if not all(_allows_haste(problem, term, None) for term in nested):
        return False
    moving = [(factor, term) for factor, term in terms if _moves(term)]
    if not moving:
        return True
    if any(isinstance(term, Greatest) for _, term in moving):
        return False
    if problem.fuzziness and (condition.relation != "<=" or not wanted):
        return False
    if wanted and condition.relation in ("<", "<=") and all(factor > 0 for factor, _ in moving):
        return True
    factors = [factor for factor, _ in moving]
    is_difference = len(factors) == 1 or (len(factors) == 2 and sum(factors) == 0)
    return is_difference and len(moving) == len(terms) and all(is_time(term) for _, term in moving)
