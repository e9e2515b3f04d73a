"""How far in time a CP model has to reach."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.cp.query import Query
from schedlang.compiler.cp.regularity import Regularity
from schedlang.compiler.problem import Mode, Problem
from schedlang.compiler.problem.formulas import Greatest, Lateness, Measure, Sum, Usage, is_time, terms_in
from schedlang.compiler.structure.network import Network


def latest_end_within(problem: Problem, cost: Sum, most: Fraction) -> int | None:
    """The time by which any schedule has ended whose cost is at most `most`, if the cost implies one."""
    weights = cost.weights
    if weights.get("makespan", 0) <= 0 or not _is_never_negative(Sum(cost.terms)):
        return None
    # With a spread, the early side of an end may lie before the release.
    if problem.fuzziness and problem.fuzziness.spread is not None and Measure("flow_time") in terms_in(cost):
        return None
    return math.floor((most - cost.constant) / (weights["makespan"] * problem.resolution * problem.bound_weights[-1]))


def _is_never_negative(total: Sum) -> bool:
    for factor, term in total.terms:
        if factor < 0 or term == Measure("value"):
            return False
        if isinstance(term, Greatest) and not (all if term.of_present else any)(map(_is_never_negative, term.options)):
            return False
    return total.constant >= 0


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
    regularity, serial = Regularity(network), serial_length(network)
    # Rules that scale times, such as start(b) >= 3 * end(a), can push work arbitrarily far.
    hasty = (
        not query.every_schedule
        and all(map(regularity.never_raises, query.pressed))
        and all(regularity.keeps(rule.condition) for rule in problem.requirements)
        # A part of a load that may last any time scales times too.
        and not any(problem.job_of(step).lots > 1 for step in regularity.endless_steps)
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
    terms = (term for rule in problem.requirements for term in terms_in(rule.condition))
    timed = any(is_time(term) or isinstance(term, Lateness) for term in terms)
    if problem.holdings or any(resource.reductions for resource in problem.resources):
        return True
    bounded = any(rule.most is not None or not rule.end_to_start for rule in problem.precedences)
    return timed or bounded or problem.has_pins or any(job.no_wait or job.budget is not None for job in problem.jobs)


def _with_late_tail(problem: Problem, horizon: int) -> int:
    """Below certainty 1 the high bounds may pass the horizon."""
    if problem.fuzziness is None or problem.fuzziness.certainty == 1:
        return horizon
    certainty, levels = problem.fuzziness.certainty, len(problem.fuzziness.levels)
    return horizon + math.ceil((1 - certainty) / certainty * levels * (horizon + 2))


def _longest(mode: Mode) -> int:
    length = mode.lengths[-1] + (mode.stretch or 0)
    if len(mode.uses) == 1 and mode.uses[0].until is None and not mode.crews:
        return length
    return max([length, *(use.until or 0 for use in mode.needs)])


def serial_length(network: Network) -> int:
    """Past the last date that the model names, all the work in a row. No longest path is longer."""
    problem, regularity = network.problem, Regularity(network)
    dates = [0, *network.releases, *(d.due + 1 for _, d in problem.dated_work if d.due is not None)]
    dates += [step.planned for step in problem.steps if step.planned is not None]
    dates += [
        *regularity.settled_times.values(),
        *(time for stock in problem.stocks for time, _ in stock.deliveries[-1:]),
    ]
    dates += [calendar.closed[-1][1] for calendar in problem.calendars]
    dates += [term.windows[-1][1] for term in problem.terms() if isinstance(term, Usage) and term.windows]
    for resource in problem.resources:
        dates += [start if end is None else end for start, end, _ in resource.reductions[-1:]]
        dates += [end for _, end in (*resource.unavailable[-1:], *resource.overtime[-1:])] + [
            end for (_, end), _ in resource.special_rates
        ]
    gaps = [max(t.largest if t else 0 for t in (r.setup, r.travel)) for r in problem.resources]
    gaps = [gap + (r.service.length if r.service else 0) for gap, r in zip(gaps, problem.resources)]
    slack = 0 if problem.fuzziness is None or problem.fuzziness.spread is None else problem.fuzziness.spread + 1
    work = sum(gaps) + slack * problem.activity_count
    # Fuzzy holds are ordered by their cores, so these may have to differ.
    work += len(problem.holdings) if problem.fuzziness else 0
    for step in problem.steps:
        work += max([_longest(mode) + (0 if mode.on is None else gaps[mode.on]) for mode in step.modes])
    for activity in network.rides:
        work += max(network.ride_times(activity), default=0)
        work += problem.fleets[problem.job_of(activity).fleet or 0].empty.largest
    for line in problem.lines:
        batches = [batch for batch in (line.running, *line.batches) if batch]
        slowest = max((batch.cycle for batch in batches), default=0)
        work += sum(batch.size * batch.cycle + line.stations * slowest for batch in batches)
    work += sum(max(0, rule.least) + max(0, -(rule.most or 0)) for rule in problem.precedences)
    work += sum(abs(part.length) for rule in problem.working_lags for part in rule.parts)
    return max(dates) + work + regularity.room()
