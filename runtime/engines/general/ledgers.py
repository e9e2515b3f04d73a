"""Follows the level of a resource or a stock through a whole schedule: for `busy`, `idle` and `peak`, and for the
limits that the order of the queue does not keep by itself.
"""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.calendars import list_calendars, open_stretch, work_between
from schedlang.runtime.engines.general.fitting import work_of
from schedlang.runtime.engines.general.judging import suspect
from schedlang.runtime.engines.general.keeping import notes_of, other_time
from schedlang.runtime.engines.general.tables import JOINS, KEPT, NEVER, PICKS, TRIED, Plant, Queue, Rules
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# What an entry changes.
_HELD, _WORKING, _SETTING_UP = range(3)


@compact
def _enter(rules: Rules, ledger: Record, at: int, time: int, kind: int, amount: int) -> None:
    """The queue is nearly in the order of time, so an entry seldom has far to go."""
    entries, index = rules.entries, ledger.stop
    if index < ledger.limit:
        while index > ledger.first and entries[index - 1].time > time:
            entries[index], index = entries[index - 1], index - 1
        entries[index].time, entries[index].kind, entries[index].amount, entries[index].task = time, kind, amount, at
        ledger.stop += 1


@compact
def _enter_use(
    plant: Plant,
    rules: Rules,
    listed: Array,
    resource: int,
    at: int,
    amount: int,
    begin: int,
    end: int,
    leaves: int,
    kind: int,
) -> None:
    """It holds the amount until it `leaves`, and is of its kind until the end whenever the listed calendars are open."""
    if rules.ledger_of[resource] == NONE:
        return
    ledger = rules.ledgers[rules.ledger_of[resource]]
    if amount and ledger.has_levels and begin < leaves:
        _enter(rules, ledger, at, begin, whole(_HELD), amount)
        _enter(rules, ledger, at, leaves, whole(_HELD), -amount)
    while ledger.has_work and begin < end:
        opens, begin = open_stretch(plant, listed, begin)
        if opens < end:
            _enter(rules, ledger, at, opens, kind, whole(1))
            _enter(rules, ledger, at, min(begin, end), kind, whole(-1))


@inlined
def _enter_work(
    plant: Plant,
    rules: Rules,
    queue: Queue,
    step: Record,
    at: int,
    resource: int,
    amount: int,
    use: Record,
    work: int,
    stays: bool,
) -> None:
    if rules.ledger_of[resource] != NONE:
        way = plant.ways[step.way]
        end = step.end if use.until < 0 else step.start + use.until * (way.length > 0)
        rules.ledgers[rules.ledger_of[resource]].busy += work_of(
            plant.extras[step.way], way, work, use.begin, use.until
        )
        leaves = max(end, step.leave) if stays else end
        _enter_use(
            plant, rules, queue.listed, resource, at, amount, step.start + use.begin, end, leaves, whole(_WORKING)
        )


@inlined
def _enter_fitted(plant: Plant, rules: Rules, queue: Queue, version: int, at: int, spec: Record, notes: Array) -> None:
    steps, listed = queue.steps[version], queue.listed
    step, setting_up = steps[at], whole(_SETTING_UP)
    for need in plant.needs[spec.first_need : spec.need_stop]:
        for member in notes[PICKS + need.first_place : PICKS + need.first_place + need.size]:
            if member != NONE:
                _enter_work(plant, rules, queue, step, at, member, whole(1), need, notes[the.WORK], False)
    begin, picks = notes[the.SETUP_BEGIN], notes[spec.setup_slot : spec.setup_slot + spec.setup_places]
    if begin < step.start:
        list_calendars(plant, listed, spec.setup_calendar, picks)
        _enter_use(plant, rules, listed, plant.extras[step.way].on, at, whole(0), begin, step.start, begin, setting_up)
        for claim in plant.claims[spec.first_setup_claim : spec.setup_claim_stop]:
            _enter_use(
                plant, rules, listed, claim.resource, at, claim.amount, begin, step.start, step.start, setting_up
            )
        for member in picks:
            if member != NONE:
                _enter_use(plant, rules, listed, member, at, whole(1), begin, step.start, step.start, setting_up)
    for keep in plant.keeps[spec.first_keep : spec.keep_stop]:
        begin = step.end if keep.at_end else step.start
        for index in range((1 if keep.need == NONE else keep.units) * (keep.opens and notes[keep.slot])):
            resource, amount = (keep.resource, keep.amount) if keep.need == NONE else (notes[keep.slot + 1 + index], 1)
            _enter_use(plant, rules, listed, resource, at, amount, begin, begin, other_time(steps, keep), setting_up)


@inlined
def _enter_flows(plant: Plant, rules: Rules, step: Record, at: int) -> None:
    spec = plant.specs[plant.extras[step.way].spec]
    for index in range(spec.first_flow, spec.flow_stop):
        flow = plant.flows[index]
        channel = plant.channels[flow.channel]
        number = rules.ledger_of[len(plant.gear) + channel.stock]
        if number != NONE and not channel.is_space:
            time, amount = (step.end, flow.amount) if flow.gives else (step.start, -flow.amount)
            _enter(rules, rules.ledgers[number], at, time, whole(_HELD), amount)


@inlined
def _enter_task(plant: Plant, rules: Rules, queue: Queue, version: int, at: int) -> None:
    step, notes, listed = queue.steps[version, at], queue.notes[version, notes_of(queue, at)], queue.listed
    way, extra = plant.ways[step.way], plant.extras[step.way]
    is_fitted, pauses = way.flags & the.FITTED != 0, way.flags & the.PAUSES != 0
    places, work = (plant.specs[extra.spec].places, notes[the.WORK]) if is_fitted else (0, way.length)
    if extra.on != NONE and extra.lane != NONE and not (is_fitted and plant.specs[extra.spec].attended):
        list_calendars(plant, listed, whole(0), notes[:0])
        begin = step.start - max(0, plant.gaps[step.cell])
        _enter_use(plant, rules, listed, extra.on, at, whole(0), max(0, begin), step.start, begin, whole(_SETTING_UP))
    list_calendars(plant, listed, whole(way.calendar * pauses), notes[PICKS : PICKS + places * pauses])
    for index in range(extra.first_claim + (step.whims & JOINS != 0), extra.claim_stop):
        claim, stays = plant.claims[index], way.flags & the.BLOCKS != 0 and index == extra.first_claim
        _enter_work(plant, rules, queue, step, at, claim.resource, claim.amount, claim, work, stays)
    if is_fitted:
        _enter_fitted(plant, rules, queue, version, at, plant.specs[extra.spec], notes)


@compact
def _balance(plant: Plant, rules: Rules, queue: Queue, ledger: Record) -> float:
    """Returns the faults. A stock's fixed changes are part of its level, and a resource's are what it lacks."""
    state, entries, index, change = queue.states[0], rules.entries, ledger.first, ledger.first_change
    held = working = setting_up = time = busy = waited = 0
    ledger.peak, ledger.idle, fault, culprit = plant.changes[change].total, 0, 0.0, NONE
    queue.listed[0], queue.listed[1] = 1, ledger.calendar
    while True:
        fixed = plant.changes[change + 1].time if change + 1 < ledger.change_stop else NEVER
        following = min(fixed, entries[index].time if index < ledger.stop else NEVER)
        excess = held + plant.changes[change].total - ledger.capacity
        if excess > 0:
            lasts = min(following - time, 4 * state.usual_length)
            fault += 1 + excess / max(1, ledger.capacity) + lasts / state.usual_length / 4
            for at in (culprit, entries[index].task if index < ledger.stop else NONE):
                if at != NONE:
                    suspect(state, rules.suspects, at, float(lasts))
        if following == NEVER:
            break
        if working:
            busy, ledger.idle, waited = busy + following - time, ledger.idle + waited, 0
        elif busy and not setting_up:
            waited += work_between(plant, queue.listed, time, following)
        time, change = following, change + (fixed == following)
        while index < ledger.stop and entries[index].time == time:
            entry, index = entries[index], index + 1
            held += entry.amount * (entry.kind == _HELD)
            working += entry.amount * (entry.kind == _WORKING)
            setting_up += entry.amount * (entry.kind == _SETTING_UP)
            culprit = entry.task if entry.amount > 0 else culprit
        ledger.peak = max(ledger.peak, held + plant.changes[change].total * ledger.is_stock)
    ledger.busy = busy if ledger.has_work else ledger.busy
    return fault


@inlined
def changes_books(rules: Rules, queue: Queue, at: int) -> bool:
    tried, kept, role = queue.steps[TRIED, at], queue.steps[KEPT, at], rules.roles[at]
    if not role.books_uses | role.books_flows:
        return False
    differences = (tried.start ^ kept.start) | (tried.end ^ kept.end) | (tried.way != kept.way)
    if role.books_uses:
        differences |= (tried.leave ^ kept.leave) | (tried.cell != kept.cell) | (tried.whims ^ kept.whims)
        for note in range(tried.first_note + PICKS, queue.steps[TRIED, at + 1].first_note):
            differences |= queue.notes[TRIED, note] ^ queue.notes[KEPT, note]
    return bool(differences)


@compact
def keep_ledgers(plant: Plant, rules: Rules, queue: Queue, version: int) -> float:
    """Returns the faults. If the trial has changed no entry, and there were none, the kept results stand."""
    fault, is_due = 0.0, queue.states[0].changes_books
    for number in range(len(rules.ledgers)):
        rules.ledgers[number] = rules.kept_ledgers[number]
        is_due |= rules.ledgers[number].fault > 0
    if not is_due:
        return fault
    for ledger in rules.ledgers:
        ledger.stop, ledger.busy = ledger.first, 0
    for at in queue.order[version]:
        role, step = rules.roles[at], queue.steps[version, at]
        if role.books_uses and step.start != NONE:
            _enter_task(plant, rules, queue, version, whole(at))
        if role.books_flows and plant.ways[step.way].flags & the.FITTED:
            _enter_flows(plant, rules, step, whole(at))
    for ledger in rules.ledgers:
        if ledger.has_levels or ledger.has_work:
            ledger.fault = _balance(plant, rules, queue, ledger)
            fault += ledger.fault
    return fault
