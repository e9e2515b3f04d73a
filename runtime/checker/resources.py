"""No resource is held beyond its capacity."""

from __future__ import annotations

from itertools import accumulate
from operator import itemgetter

from schedlang.compiler.problem import Resource
from schedlang.runtime.checker import calendars, capacities, changeovers, holds
from schedlang.runtime.checker.judge import CERTAIN, Judge
from schedlang.runtime.checker.layout import Claim, Layout
from schedlang.runtime.schedule import core_of


def claims_on(layout: Layout) -> list[list[Claim]]:
    """By resource: the steps' uses, then what is held across steps, then what setups use."""
    steps = layout.problem.steps
    claims = [[Claim(steps[h.step].name, h.use.amount, h.begin, h.release) for h in own] for own in layout.holds]
    for resource, claim in (*holds.claims(layout), *changeovers.claims(layout)):
        claims[resource].append(claim)
    return claims


def check_resources(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for resource, uses, claims in zip(problem.resources, layout.holds, claims_on(layout)):
        claims = [*capacities.claims(resource, judge), *claims] if resource.reductions else claims
        (_check_fuzzy_capacity if problem.fuzziness else _check_capacity)(resource, claims, judge)
        if resource.unavailable:
            calendars.check_holds(layout, resource, uses, judge)


def _check_capacity(resource: Resource, claims: list[Claim], judge: Judge) -> None:
    active: list[Claim] = []
    for claim in sorted(claims, key=itemgetter(2)):
        if claim.release <= claim.begin:
            continue
        active = [other for other in active if other.release > claim.begin]
        active.append(claim)
        if sum(other.amount for other in active) > resource.capacity:
            names = ", ".join(other.name for other in active[-8:])
            judge.fail("capacity", f"{resource.name} is over its capacity at {judge.shown(claim.begin)}, with {names}")
            active.pop()


def _check_fuzzy_capacity(resource: Resource, claims: list[Claim], judge: Judge) -> None:
    claims = sorted((claim for claim in claims if claim.begin != claim.release), key=lambda claim: core_of(claim.begin))
    soonest_to_come = list(accumulate((claim.begin[0] for claim in reversed(claims)), min))[::-1]
    earlier: list[Claim] = []
    for claim, soonest in zip(claims, soonest_to_come):
        earlier = [other for other in earlier if other.release[-1] > soonest]
        room = resource.capacity - claim.amount
        if room < 0:
            judge.fail("capacity", f"{claim.name} needs more of {resource.name} than there is")
            continue
        # The least certain releases are counted as not having happened, for as long as there is room.
        for degree, other in sorted(((judge.degree(o.release, claim.begin), o) for o in earlier), key=itemgetter(0)):
            room -= other.amount
            if room < 0 and degree < CERTAIN:
                frees = f"{other.name} frees {resource.name} for {claim.name}"
                judge.rely_on(degree, "capacity", frees, "their earliest or likeliest times overlap")
        earlier.append(claim)
