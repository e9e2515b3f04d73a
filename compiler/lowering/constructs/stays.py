"""Holds on machines with setups. Each becomes a step of its own, which has a place in its machine's sequence."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

from schedlang.compiler.lowering.constructs.acceptance import may_be_absent
from schedlang.compiler.lowering.draft import Draft, require_label
from schedlang.compiler.lowering.open_tables import counts
from schedlang.compiler.problem import (
    Actual,
    Dates,
    Event,
    Holding,
    Job,
    Mode,
    Precedence,
    Requirement,
    Stay,
    Step,
    Work,
)
from schedlang.compiler.problem.formulas import Done, Logic
from schedlang.grammar.diagnostics import fault


def add_stays(draft: Draft) -> None:
    """They come after all other work, and nothing names them."""
    holdings, draft.holdings, before = draft.holdings, [], len(draft.steps)
    for holding in holdings:
        members = draft.groups[holding.group or 0].members if holding.resource is None else (holding.resource,)
        machines = [draft.resources[at] for at in members]
        has_setups = any(own.setup or own.setup_cost for own in machines)
        if not has_setups or any(
            own.loads or own.travel or own.service or own.campaigns or own.on_arrival for own in machines
        ):
            draft.holdings.append(holding)
            continue
        with draft.report.within():
            named = _booked_members(draft, holding, members) if holding.resource is None else []
            others = tuple(at for at in members if at not in named) or members
            for own in [*((at,) for at in named), *[others] * (holding.amount - len(named))]:
                _add(draft, replace(holding, amount=1), own)
    if draft.stays and draft.transports:
        # Transports are numbered on from the steps.
        added = len(draft.steps) - before
        for number, job in enumerate(draft.jobs):
            if job.fleet is not None:
                activities = tuple(at + added * (at >= before) for at in job.activities)
                draft.jobs[number] = replace(job, activities=activities)


def _booked_members(draft: Draft, holding: Holding, members: tuple[int, ...]) -> list[int]:
    """Those that the bookings of its steps name with `uses`. They are no uses of those facts, and bind a hold that has begun."""
    first, last = (
        draft.first_bookings.get(holding.begin.work.number, holding.begin.work.number),
        holding.end.work.number,
    )
    is_one_job = first <= last and draft.steps[first].job == draft.steps[last].job
    steps = range(first, last + 1) if is_one_job else (first, last)
    facts = [draft.actuals[at] for at in steps if at in draft.actuals]
    named = list(dict.fromkeys(at for fact in facts for at in fact.members if at in members))[: holding.amount]
    for fact in facts:
        draft.actuals[fact.step] = replace(fact, members=tuple(at for at in fact.members if at not in named))
    if _past_time(draft, holding.begin) is None:
        return []
    if len(named) < holding.amount < len(members):
        group, step = draft.groups[holding.group or 0].name, draft.steps[first].name
        message = f"no booking says which of `{group}` `{step}` has held, so their next setups may be planned wrongly"
        draft.report.warn(facts[0].span, message, f"add, for example, `uses {draft.resources[members[0]].name}`")
    return list(members) if holding.amount == len(members) else named


def _add(draft: Draft, holding: Holding, members: tuple[int, ...]) -> None:
    first = draft.steps[holding.begin.work.number]
    for machine in (draft.resources[at] for at in members):
        for table in filter(counts, (machine.setup, machine.setup_cost)):
            if first.family is None:
                raise fault(holding.span, f"`{machine.name}` has setups, so `{first.name}` needs a `family`")
            require_label(table, first.family, holding.span, f"`{machine.name}`")
    begun, over = (_past_time(draft, event) for event in (holding.begin, holding.end))
    until, is_known = draft.now if over is None else over, len(members) == 1
    if begun is not None and over is None and is_known and _is_held(draft, members[0]):
        message = (
            f"`{draft.resources[members[0]].name}` is held twice at `now`, so the hold from `{first.name}` is dropped"
        )
        draft.report.warn(holding.span, message, "correct the bookings")
        return
    if begun is not None and (over is None or (is_known and begun < over)):
        step = _add_step(draft, holding, (Mode((until - begun,), members[0] if is_known and begun < until else None),))
        draft.actuals[step] = Actual(step, holding.span, begun, until, goes_on=over is None)
    if over is None:
        _add_tied(draft, holding, members, begun is not None)


def _is_held(draft: Draft, machine: int) -> bool:
    steps = (draft.steps[stay.step] for stay in draft.stays)
    return any(step.pinned is not None and {mode.on for mode in step.modes} <= {machine, None} for step in steps)


def _past_time(draft: Draft, event: Event) -> int | None:
    """None unless it has happened."""
    if (actual := draft.actuals.get(event.work.number)) is None or event.at_end:
        return actual.end if actual else None
    if actual.start is not None:
        return actual.start
    return draft.now if actual.end is None else actual.end - draft.steps[actual.step].modes[0].lengths[0]


def _add_tied(draft: Draft, holding: Holding, members: tuple[int, ...], has_begun: bool) -> None:
    least = 0 if has_begun else _least_length(draft, holding)
    modes = [Mode((max(1, least),), on, stretch=None) for on in members] + [Mode((0,))] * (not least)
    step, span = _add_step(draft, holding, tuple(modes)), holding.span
    if has_begun:
        draft.steps[step] = replace(draft.steps[step], pinned=draft.now)
    else:
        if (first := holding.begin.work.number) in draft.actuals or first in draft.continuations:
            # It begins as a running step ends, which cannot wait, so its setup may be under way.
            draft.steps[step] = replace(draft.steps[step], planned=draft.now)
        draft.precedences.append(Precedence(holding.begin, Event(Work(step), False), span, 0, 0))
    draft.precedences.append(Precedence(Event(Work(step), True), holding.end, span, 0, 0))
    ends = dict.fromkeys(event.work for event in (holding.begin, holding.end))
    if not has_begun and (unsure := tuple(Done(work) for work in ends if may_be_absent(draft, work.number))):
        # An optional job would count as `accepted`, so this one has a second step, at `now`, to be done by.
        draft.steps[step] = replace(draft.steps[step], optional=True)
        draft.steps.append(Step(f"{draft.steps[step].name}, if any", len(draft.jobs) - 1, (Mode((0,)),), span))
        draft.jobs[-1] = replace(draft.jobs[-1], kind="project", activities=(step, step + 1))
        both, done = Logic("and", unsure) if unsure[1:] else unsure[0], Done(Work(step))
        for one, other in ((both, done), (done, both)):
            draft.requirements.append(Requirement(Logic("or", (Logic("not", (one,)), other)), span))


def _add_step(draft: Draft, holding: Holding, modes: tuple[Mode, ...]) -> int:
    first, last = (draft.steps[event.work.number] for event in (holding.begin, holding.end))
    number, name = len(draft.steps), f"the hold from {first.name} to {last.name}"
    name = next(own for at in count(1) if (own := name + f" ({at})" * (at > 1)) not in draft.work.entries)
    draft.work.add(name, "step", number, holding.span)
    draft.steps.append(Step(name, len(draft.jobs), modes, holding.span, family=first.family))
    draft.jobs.append(Job(name, "task", (number,), holding.span, Dates(weight=0)))
    draft.stays.append(Stay(number, holding))
    return number


def _least_length(draft: Draft, holding: Holding) -> int:
    """The work that is sure to lie within it."""
    first, last = holding.begin.work.number, holding.end.work.number
    job = draft.jobs[draft.steps[first].job]
    if first != last and (last not in job.activities or job.kind != "route" or job.lots > 1):
        return 0
    covered = (draft.steps[at] for at in range(first + holding.begin.at_end, last + holding.end.at_end))
    lengths = (min(mode.lengths[0] for mode in step.modes) for step in covered if not step.optional and step.modes)
    return 0 if not draft.actuals.keys().isdisjoint(job.activities) else sum(lengths)
