"""The numbered series of cuts: a tiny random model and a valid plan, whose past is stated once as facts and once as pins."""

import os
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count
from random import Random
from typing import NamedTuple

from schedlang.compiler.problem import Actual, Problem, Requirement
from schedlang.compiler.problem.formulas import Comparison, Criterion, Goal, HighestLevel, Sum, Usage, terms_in
from schedlang.runtime.checker import Layout, Measures, check
from schedlang.runtime.checker.constructs import changeovers
from schedlang.runtime.current_state import from_now
from schedlang.runtime.schedule import Schedule, bounds_of
from support.brute_force import candidates
from support.random_models import NoSoundModel, sound_model
from support.series import FLOORS, MODELS, PLANTS, WORKS, Effort, TooMuch

# SCHEDLANG_CUTS=0:2000 asks for that part of the series.
NUMBERS = range(*map(int, os.environ.get("SCHEDLANG_CUTS", "0:40").split(":")))
HORIZONS, FUZZY_HORIZONS = (6, 11), (5,)
MOST_TRIES, TRIES_PER_CHECK = 1_500, 100


class Cut(NamedTuple):
    """`futures` are the candidates of the `pinned` model that have the plan's past."""

    text: str
    plan: Schedule
    with_facts: Problem
    pinned: Problem
    futures: list[Schedule]


def usages(problem):
    """Every `busy`, `idle` and `peak` that the model could name."""
    if problem.fuzziness:
        return [Usage("busy", at) for at, own in enumerate(problem.resources) if own.kind != "resource"]
    terms = [Usage(name, at) for at in range(len(problem.resources)) for name in ("busy", "idle", "peak")]
    return terms + [HighestLevel(at) for at in range(len(problem.stocks))]


def _series_of(number):
    return (MODELS, PLANTS, FLOORS)[number % 3]


def numbered_cuts(number):
    """Of one plan, at several moments.

    A model is drawn anew until it has a plan, and brute force can take what is left of it.
    """
    random, series = Random(f"cut {number}"), _series_of(number)
    for attempt in count():
        if attempt % 6 == 0:
            features = series.kind.draw_features(random)
        size = random.choice((2, 3) if {"fuzzy", "wide", "line"} & set(features) else (3, 3, 4, 4, 5))
        with suppress(TooMuch, NoSoundModel):
            model, problem = sound_model(f"cut {number}.{attempt}", features, size, series.kind)
            found = _some_plan(problem, random)
            if found and (cuts := list(filter(None, (_cut(model.text, *found, random) for _ in range(3))))):
                return cuts


def wild_model(number):
    """A tiny model with facts that heed none of its rules, and the candidates of its problem from `now` on."""
    random, series = Random(f"wild {number}"), WORKS if number % 4 == 3 else _series_of(number)
    for attempt in count():
        features = set(series.kind.draw_features(random)) - {"line", "stays", "splits"}
        with suppress(TooMuch, NoSoundModel):
            _, problem = sound_model(f"wild {number}.{attempt}", features, random.choice((3, 4, 4, 5)), series.kind)
            model = _with_wild_facts(problem, random)
            ahead = from_now(model)
            return model, list(candidates(ahead, ahead.horizon, Effort(MOST_TRIES).spend))


def _with_wild_facts(problem, random):
    now, actuals = problem.now + random.randint(0, 4), []
    for at in random.sample(range(len(problem.steps)), max(1, len(problem.steps) - random.randint(1, 2))):
        start, step = random.randint(-2, now), problem.steps[at]
        times = random.choice([(random.randint(start, now), None), (None, (random.randint(0, 3),)), (None, None)])
        on = random.choice([None, step.modes[-1].on, step.modes[0].on, random.randrange(len(problem.resources))])
        actuals.append(Actual(at, step.span, start, *times, on))
    return replace(problem, now=now, horizon=now + (4 if problem.fuzziness else 7), actuals=tuple(actuals))


def _some_plan(problem, random):
    """With a horizon that leaves it a little room."""
    for horizon in FUZZY_HORIZONS if problem.fuzziness else HORIZONS:
        bounded, plans = replace(problem, horizon=problem.now + horizon), []
        effort = Effort(MOST_TRIES)
        with suppress(TooMuch):
            for schedule in candidates(bounded, bounded.horizon, effort.spend, random):
                effort.spend(TRIES_PER_CHECK)
                if not (verdict := check(bounded, schedule)).violations:
                    plans.append(verdict)
                if len(plans) == 2:
                    break
        if plans:
            verdict = random.choice(plans)
            last = bounds_of(verdict.measures.last_end)[-1]
            return replace(bounded, horizon=min(bounded.horizon, last + random.randint(0, 3))), verdict.layout.schedule
    return None


def _moment(layout, random):
    """Most often a start, an end or a delivery. A fuzzy time has to lie wholly on one side of it."""
    problem, present = layout.problem, [at for path in layout.paths for at in path]
    times = [bounds_of(own[at]) for at in present for own in (layout.starts, layout.ends)]
    edges = [time for bounds in times for time in bounds] + [
        time for own in problem.stocks for time, _ in own.deliveries
    ]
    pool = [*edges, *edges, *range(max(edges, default=0) + 2)]
    pool = [now for now in pool if now >= problem.now and all(own[0] >= now or own[0] == own[-1] for own in times)]
    first, last = (min(edges, default=0), max((bounds_of(layout.starts[at])[0] for at in present), default=0))
    amid = [now for now in pool if first <= now <= last]
    return random.choice(amid if amid and random.random() < 0.85 else pool) if pool else None


def _cut(text, problem, plan, random):
    layout = Layout(problem, plan)
    if (now := _moment(layout, random)) is None:
        return None
    # What starts at that very moment has begun in half of the cuts.
    last = now - (not problem.fuzziness and random.random() < 0.5)
    begun = {at for path in layout.paths for at in path if bounds_of(plan.starts[at])[-1] <= last}
    facts = sorted((at for at in begun if problem.is_step(at) and at not in problem.batches), key=plan.position)
    if not facts or (len(facts) == len(problem.steps) and random.random() < 0.8):
        return None
    problem, plan = _with_past_holds(_with_pinned_rest(replace(problem, now=now), layout, begun), layout)
    actuals = [_actual(problem, layout, at, random) for at in facts]
    problem, plan = _without_doubt(problem, plan, layout, actuals)
    problem = _watching(problem, plan, random)
    if _needs_setters_of_the_past(problem, layout, begun):
        return None
    steps = [
        replace(step, pinned=bounds_of(plan.starts[at])[0]) if at in facts else step
        for at, step in enumerate(problem.steps)
    ]
    pinned = replace(problem, steps=tuple(steps))
    futures = [
        own
        for own in candidates(pinned, pinned.horizon, Effort(MOST_TRIES).spend)
        if _has_past(pinned, own, plan, facts)
    ]
    return Cut(
        f"{text}\n# now {now}, horizon {problem.horizon}",
        plan,
        replace(problem, actuals=tuple(actuals)),
        pinned,
        futures,
    )


def _with_pinned_rest(problem, layout, begun):
    """An `actual` is for steps. A batch or a transport that has begun is pinned, and `prefer` tells of a setup or drive."""
    steps, transports, starts = list(problem.steps), list(problem.transports), layout.starts
    for at in begun:
        if not problem.is_step(at):
            pin = {"pinned": bounds_of(starts[at])[0], "pinned_vehicle": layout.schedule.choices[at]}
            transports[at - len(steps)] = replace(problem.transport(at), **pin)
        elif at in problem.batches and problem.job_of(at).kind != "running":
            steps[at] = replace(steps[at], pinned=starts[at])
    lengths = {setup.step: setup.length for setup in layout.setups}
    lengths |= {own.step: starts[own.step] - own.stretches[0][0] for own in changeovers.attended(layout)}
    lengths |= {step: drive for at, own in layout.drives.items() for step, drive in zip(layout.sequences[at], own)}
    loads = {load[0]: load for own in layout.loads.values() for load in own}
    for step, length in lengths.items():
        if step not in begun and (start := bounds_of(starts[step])[0]) - length < problem.now:
            for at in loads.get(step, [step]):
                steps[at] = replace(steps[at], planned=start, planned_on=layout.modes[at].on)
    return replace(problem, steps=tuple(steps), transports=tuple(transports))


def _with_past_holds(problem, layout):
    """No fact tells which members a hold had that is over, so the model names them."""
    holdings, crews = list(problem.holdings), dict(layout.schedule.hold_crews)
    for number, kept in {kept.holding: kept for kept in layout.kept}.items():
        if holdings[number].group is not None and bounds_of(kept.end)[-1] <= problem.now:
            named = [replace(holdings[number], group=None, resource=member, amount=1) for member in crews.pop(number)]
            holdings[number], holdings[len(holdings) :] = named[0], named[1:]
    return replace(problem, holdings=tuple(holdings)), replace(layout.schedule, hold_crews=crews)


def _actual(problem, layout, at, random):
    """Half of the time it leaves out what goes without saying."""
    step, mode, now = problem.steps[at], layout.modes[at], problem.now
    start, ends = bounds_of(layout.starts[at])[0], bounds_of(layout.ends[at])
    members = tuple(dict.fromkeys(use.resource for use in mode.uses[mode.on is not None :]))
    is_alone, is_brief = len(step.modes) == 1, random.random() < 0.5
    on = None if is_alone and is_brief else mode.on
    members = () if is_alone and is_brief and not step.modes[0].crews else members
    load = next((load for load in layout.loads.get(mode.on, ()) if at in load), [at])
    work = tuple(end - start for end in ends) if problem.fuzziness else (_work(layout, at, start),)
    is_usual = work == mode.lengths
    if ends[-1] <= now:
        return Actual(
            at, step.span, None if is_usual and is_brief and len(load) == 1 else start, ends[-1], None, on, members
        )
    remaining = tuple(end - now for end in ends) if problem.fuzziness else (_work(layout, at, now),)
    # One step of a load tells when it ends.
    is_told = is_usual or at != load[0]
    return Actual(at, step.span, start, None, None if is_told and is_brief else remaining, on, members)


def _work(layout, step, since):
    return sum(max(0, end - max(since, start)) for start, end in layout.stretches(step))


def _without_doubt(problem, plan, layout, actuals):
    """Alternatives that an `actual` cannot tell from the plan's are taken out of the model."""
    steps, choices = list(problem.steps), list(plan.choices)
    for actual in actuals:
        step, true = steps[actual.step], layout.stated_modes[actual.step]
        has_length = actual.start is not None and (actual.end, actual.remaining) != (None, None)
        has_length = has_length and not step.pausable and not problem.fuzziness

        def is_alike(mode, actual=actual, true=true, has_length=has_length):
            is_other_length = has_length and mode.stretch == true.stretch == 0 and mode.lengths != true.lengths
            could_be = all(problem.may_involve(mode, member) for member in actual.members)
            return (
                actual.on in (None, mode.on) and could_be and not (is_other_length and _people(mode) >= _people(true))
            )

        modes = tuple(mode for mode in step.modes if mode is true or not is_alike(mode))
        steps[actual.step], choices[actual.step] = replace(step, modes=modes), modes.index(true)
    return replace(problem, steps=tuple(steps)), replace(plan, choices=choices)


def _people(mode):
    return len(mode.uses) + sum(crew.size for crew in mode.crews)


def _watching(problem, plan, random):
    """Random models seldom ask how busy or full something is, so half of the cuts add that to the goal or as a rule."""
    measures = Measures(Layout(problem, plan))
    terms = [term for term in usages(problem) if measures.of(term) or getattr(term, "name", "") == "idle"]
    if not terms or random.random() < 0.5:
        return problem
    total = Sum.total(
        tuple(Sum.of(term) * random.choice((1, 2, 5)) for term in random.sample(terms, min(3, len(terms))))
    )
    if random.random() < 0.6:
        return replace(problem, goal=Goal((*problem.goal.criteria[:1], Criterion("usage", total))))
    limit = Comparison(total - Sum(constant=Fraction(measures.total(total))), "<=")
    return replace(problem, requirements=(*problem.requirements, Requirement(limit, problem.steps[0].span)))


def _needs_setters_of_the_past(problem, layout, begun):
    """Nothing tells who did a setup that is over, so it counts for no member of a group."""
    machines = [problem.resources[own.machine] for own in changeovers.attended(layout) if own.step in begun]
    setters = {at for machine in machines for crew in machine.setup_crews for at in problem.groups[crew.group].members}
    formulas = [*(rule.condition for rule in problem.requirements), *(own.cost for own in problem.goal.criteria)]
    terms = (term for formula in formulas for term in terms_in(formula) if isinstance(term, Usage))
    return any(term.name != "busy" and term.resource in setters for term in terms)


def _has_past(problem, schedule, plan, facts):
    """A pin alone would let new work join a load that starts at `now`, or go before a step that does."""
    for at in facts:
        if any(one[at] != other[at] for one, other in ((schedule.choices, plan.choices), (schedule.ends, plan.ends))):
            return False
        if schedule.crews.get(at) != plan.crews.get(at):
            return False
    layout = Layout(problem, schedule)
    routes = (path for job, path in zip(problem.jobs, layout.paths) if job.kind == "route")
    if any(at not in facts and at < last for path in routes for last in path if last in facts for at in path):
        return False
    if any(len({at in facts for at in load}) > 1 for own in layout.loads.values() for load in own):
        return False
    ranks = {at: rank for rank, at in enumerate(facts)}
    orders = ([ranks.get(at, len(ranks)) for at in steps] for steps in layout.sequences.values())
    return all(order == sorted(order) for order in orders)
