"""No resource is held beyond its capacity."""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import accumulate, islice
from operator import gt, itemgetter

from schedlang.compiler.problem import Resource
from schedlang.runtime.checker.constructs import calendars, capacities, changeovers, holds, unmixed
from schedlang.runtime.checker.timeline import Claim, Hold, Layout, earliest
from schedlang.runtime.checker.violations import CERTAIN, Judge
from schedlang.runtime.schedule import core_of


def claims_on(layout: Layout) -> list[list[Claim]]:
    """By resource: the steps' uses, then what is held across steps, then what setups use."""
    steps = layout.problem.steps
    if layout.facts:
        claims = [[claim for hold in own for claim in _claims_of(layout, hold)] for own in layout.holds]
    else:
        claims = [
            [Claim(steps[h.step].name, h.use.amount, h.begin, h.release, False, steps[h.step].family) for h in own]
            for own in layout.holds
        ]
    for resource, claim in (*holds.claims(layout), *changeovers.claims(layout)):
        claims[resource].append(claim)
    return claims


def _claims_of(layout: Layout, hold: Hold) -> list[Claim]:
    """A fact stands, but how long it blocks its machine from `now` on is up to the schedule."""
    step = layout.problem.steps[hold.step]
    claim = Claim(step.name, hold.use.amount, hold.begin, hold.release, hold.step in layout.facts, step.family)
    if not claim.stands or hold.release == hold.end or hold.release <= (known := max(hold.end, layout.problem.now)):
        return [claim]
    return [claim._replace(release=known), claim._replace(begin=known, stands=False)]


def check_resources(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for resource, uses, claims in zip(problem.resources, layout.holds, claims_on(layout)):
        if resource.unmixed:
            unmixed.check_families(resource, claims, judge)
        claims = [*capacities.claims(resource, judge), *claims] if resource.reductions else claims
        (_check_fuzzy_capacity if problem.fuzziness else _check_capacity)(resource, claims, judge)
        if resource.unavailable:
            calendars.check_holds(layout, resource, uses, judge)


def _check_capacity(resource: Resource, claims: list[Claim], judge: Judge) -> None:
    claims = sorted(claims, key=itemgetter(2))
    active: dict[int, Claim] = {}
    planned: dict[int, Claim] = {}
    releases: list[tuple[int, int]] = []
    held = 0
    for at, claim in enumerate(claims):
        if claim.release <= claim.begin:
            continue
        while releases and releases[0][0] <= claim.begin:
            if over := active.pop(number := heappop(releases)[1], None):
                held -= over.amount
                planned.pop(number, None)
        active[at], held = claim, held + claim.amount
        heappush(releases, (claim.release, at))
        if not claim.stands and claim.amount:
            planned[at] = claim
        if held > resource.capacity and planned:
            names = ", ".join([other.name for other in islice(reversed(active.values()), 8)][::-1])
            judge.fail("capacity", f"{resource.name} is over its capacity at {judge.shown(claim.begin)}, with {names}")
            held -= active.pop(planned.popitem()[0]).amount


def _check_fuzzy_capacity(resource: Resource, claims: list[Claim], judge: Judge) -> None:
    claims = sorted((claim for claim in claims if claim.begin != claim.release), key=lambda claim: core_of(claim.begin))
    # A release that is no later than this in any bound is certain to precede all that follow.
    soonest_to_come = list(accumulate((claim.begin for claim in reversed(claims)), lambda *two: earliest(two)))[::-1]
    earlier: list[Claim] = []
    for claim, soonest in zip(claims, soonest_to_come):
        earlier = [other for other in earlier if any(map(gt, other.release, soonest))]
        room = resource.capacity - claim.amount
        if room < 0 and not claim.stands:
            judge.fail("capacity", f"{claim.name} needs more of {resource.name} than there is")
            continue
        # The least certain releases are counted as not having happened, for as long as there is room.
        for degree, other in sorted(((judge.degree(o.release, claim.begin), o) for o in earlier), key=itemgetter(0)):
            room -= other.amount
            if room < 0 and degree < CERTAIN and not (claim.stands and other.stands):
                frees = f"{other.name} frees {resource.name} for {claim.name}"
                judge.rely_on(degree, "capacity", frees, "their earliest or likeliest times overlap")
        earlier.append(claim)
