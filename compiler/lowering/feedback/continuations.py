"""Work under way that still needs turns. Its rest is a step of its own, which goes on from its booking."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from schedlang.compiler.lowering.constructs.lags import all_precedences
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.open_tables import counts
from schedlang.compiler.problem import Actual, Event, Holding, Mode, Problem, Succession, Use, Window, Work
from schedlang.compiler.problem.duties import part_of, work_of
from schedlang.compiler.problem.windows import above, within


def continue_work(draft: Draft) -> None:
    """Each keeps what it has, and goes on without a break, as far as that is sure to leave a schedule."""
    if not draft.continuations:
        return
    plant = Problem(
        resources=tuple(draft.resources),
        groups=tuple(draft.groups),
        steps=tuple(draft.steps),
        successions=tuple(draft.successions),
        same_orders=tuple(draft.same_orders),
    )
    # The steps that cannot make way, and from when.
    under_way = [at for at, own in draft.actuals.items() if own.end is None or _lingers(draft, own)]
    fixed = {at: own.pinned for at, own in enumerate(draft.steps) if own.pinned is not None and at not in draft.actuals}
    fixed |= dict.fromkeys((*under_way, *draft.continuations), draft.now)
    waiting = {rule.later.work for rule in all_precedences(draft)} | {rule.later.work for rule in draft.working_lags}
    for rest in draft.continuations:
        step = draft.steps[rest]
        for use in (use for use in step.modes[0].uses if all(use in mode.uses for mode in step.modes)):
            asked = sum(_most_asked(draft, at, frozenset((use.resource,))) for at in (*under_way, *draft.continuations))
            if not use.begin and asked <= _units(draft, use.resource):
                _keep(draft, plant, rest, use)
        is_free = step.pinned is None and Work(rest) not in waiting and _is_next(draft, rest)
        if is_free and (start := _sure_start(draft, plant, rest, fixed)) is not None:
            draft.steps[rest] = replace(step, pinned=start)


def _keep(draft: Draft, plant: Problem, rest: int, use: Use) -> None:
    """No other work gets the resource between a booking and its rest."""
    step, resource = draft.steps[rest], draft.resources[use.resource]
    if use.resource not in plant.sequenced:
        events = Event(Work(rest - 1), True), Event(Work(rest), False)
        family = step.family if resource.unmixed else None
        draft.holdings.append(Holding(*events, use.amount, step.span, use.resource, family=family))
        return
    # The rest takes its booking's place behind the step that is to be directly before it.
    draft.successions = [replace(own, second=rest - 1) if own.second == rest else own for own in draft.successions]
    draft.successions.append(Succession(rest - 1, rest, step.span))
    # The search can leave the setup out only by giving the rest another family, which would matter to these.
    minds_family = resource.campaigns or any(draft.resources[own.resource].unmixed for own in step.modes[0].uses)
    if (counts(resource.setup) or counts(resource.setup_cost)) and not minds_family:
        draft.actuals[rest - 1] = replace(draft.actuals[rest - 1], goes_on=True)


def _is_next(draft: Draft, rest: int) -> bool:
    """Whether it is released, and all that comes before it in its route has ended."""
    step = draft.steps[rest]
    job = draft.jobs[step.job]
    earlier = (at for at in job.activities if at < rest and draft.steps[at].variant == step.variant)
    facts = (draft.actuals.get(at) for at in earlier if at in draft.actuals or not draft.steps[at].optional)
    is_over = job.kind != "route" or all(own and own.end is not None for own in facts)
    return is_over and max(step.dates.release, job.dates.release) <= draft.now


def _lingers(draft: Draft, fact: Actual) -> bool:
    """Whether a use may last beyond its end and `now`."""
    longest = max((need.until or 0 for mode in draft.steps[fact.step].modes for need in mode.needs), default=0)
    return ((fact.end or 0) if fact.start is None else fact.start) + longest > draft.now


def _sure_start(draft: Draft, plant: Problem, rest: int, fixed: dict[int, int]) -> int | None:
    """The first open moment, if from then on each need can be met beside all that the fixed steps may ask for."""
    step, resources = draft.steps[rest], draft.resources
    mode = step.modes[0]
    if mode.on is not None and (machine := resources[mode.on]):
        if machine.service or (
            machine.setup and machine.setup.cells.diagonal().any() and not draft.actuals[rest - 1].goes_on
        ):
            return None
    work = work_of(plant, mode, draft.now) if mode.duration else ()
    if not work or not (step.pausable or work == ((draft.now, draft.now + mode.duration),)):
        return None
    for members, _, part in _needs(draft, mode):
        if any(resources[at].reductions or (resources[at].overtime and work[0][0] > draft.now) for at in members):
            return None
        asked = sum(_most_asked(draft, at, members) for at, start in fixed.items() if start < work[-1][1])
        away = ((*window, _units(draft, at)) for at in members for window in resources[at].unavailable)
        spare = sum(_units(draft, at) for at in members) - asked
        short = above(max(0, spare), away)
        if spare < 0 or any(within(short, *stretch) for stretch in work_of(plant, mode, draft.now, part)):
            return None
    return work[0][0]


def _units(draft: Draft, resource: int) -> int:
    return draft.resources[resource].capacity


def _needs(draft: Draft, mode: Mode) -> Iterator[tuple[frozenset[int], int, Window | None]]:
    """Who can meet each, how much of their capacity it may take, and in which part of the work."""
    for use in mode.uses:
        yield frozenset((use.resource,)), use.amount, None
    for crew in mode.crews:
        members = draft.groups[crew.group].members
        yield frozenset(members), crew.size * max(_units(draft, at) for at in members), None
    for duty in mode.duties:
        members = draft.groups[duty.group or 0].members if duty.resource is None else (duty.resource,)
        whole = max(_units(draft, at) for at in members)
        amount = duty.size * whole if duty.resource is None else draft.resources[duty.resource].parts(duty.amount)
        yield frozenset(members), amount, part_of(duty, mode)


def _most_asked(draft: Draft, step: int, members: frozenset[int]) -> int:
    modes, fact = draft.steps[step].modes, draft.actuals.get(step)
    if fact and fact.on is not None:
        modes = tuple(mode for mode in modes if mode.involves(fact.on)) or modes
    # A fact is not staffed, and may name resources that none of its alternatives has.
    named = {fact.on, *fact.members} & members if fact else set()
    return max(
        (
            sum(amount for own, amount, _ in _needs(draft, mode._replace(duties=()) if fact else mode) if own & members)
            + sum(_units(draft, at) for at in named if at is not None and not mode.involves(at))
            for mode in modes
        ),
        default=0,
    )
