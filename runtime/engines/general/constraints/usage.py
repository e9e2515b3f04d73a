"""Follows the level of a resource or a stock through a whole schedule: for `busy`, `idle` and `peak`, and for the
limits that the order of the list does not keep by itself.
"""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import (
    CURRENT,
    JOINS,
    NEVER,
    PICKS,
    TRIAL,
    ActivityList,
    InstanceData,
    Rules,
)
from schedlang.runtime.engines.general.constraints.calendars import list_calendars, open_stretch, work_between
from schedlang.runtime.engines.general.constraints.costs import work_of
from schedlang.runtime.engines.general.constraints.duties import BEGIN, CANDIDATE, END, turns_in, work_in
from schedlang.runtime.engines.general.constraints.groups import share_of
from schedlang.runtime.engines.general.constraints.holds import other_time
from schedlang.runtime.engines.general.constraints.notes import notes_of
from schedlang.runtime.engines.general.constraints.violations import suspect
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# What an entry changes.
_HELD, _WORKING, _SETTING_UP = range(3)


@compact
def _enter(rules: Rules, profile: Record, at: int, time: int, kind: int, amount: int) -> None:
    """The list is nearly in the order of time, so an entry seldom has far to go."""
    entries, index = rules.entries, profile.stop
    if index < profile.limit:
        while index > profile.first and entries[index - 1].time > time:
            entries[index], index = entries[index - 1], index - 1
        entries[index].time, entries[index].kind, entries[index].amount, entries[index].activity = (
            time,
            kind,
            amount,
            at,
        )
        profile.stop += 1


@compact
def _enter_use(
    data: InstanceData,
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
    if rules.profile_of[resource] == NONE:
        return
    profile = rules.profiles[rules.profile_of[resource]]
    if amount and profile.has_levels and begin < leaves:
        _enter(rules, profile, at, begin, whole(_HELD), amount)
        _enter(rules, profile, at, leaves, whole(_HELD), -amount)
    while profile.has_work and begin < end:
        opens, begin = open_stretch(data, listed, begin)
        if opens < end:
            _enter(rules, profile, at, opens, kind, whole(1))
            _enter(rules, profile, at, min(begin, end), kind, whole(-1))


@inlined
def _enter_work(
    data: InstanceData,
    rules: Rules,
    solution: ActivityList,
    step: Record,
    at: int,
    resource: int,
    amount: int,
    use: Record,
    work: int,
    stays: bool,
) -> None:
    if rules.profile_of[resource] != NONE:
        mode = data.modes[step.mode]
        end = step.end if use.until < 0 else step.start + use.until * (mode.length > 0)
        rules.profiles[rules.profile_of[resource]].busy += work_of(
            data.extras[step.mode], mode, work, use.begin, use.until
        )
        leaves = max(end, step.leave) if stays else end
        _enter_use(
            data, rules, solution.listed, resource, at, amount, step.start + use.begin, end, leaves, whole(_WORKING)
        )


@inlined
def _enter_constrained(
    data: InstanceData, rules: Rules, solution: ActivityList, version: int, at: int, spec: Record, notes: Array
) -> None:
    steps, listed = solution.steps[version], solution.listed
    step, setting_up = steps[at], whole(_SETTING_UP)
    for crew in data.crews[spec.first_crew : spec.crew_stop]:
        for member in notes[PICKS + crew.first_place : PICKS + crew.first_place + crew.size]:
            if member != NONE:
                amount = share_of(data.resources[member].parts, crew)
                _enter_work(data, rules, solution, step, at, member, amount, crew, notes[the.WORK], False)
    for turn in turns_in(spec, notes):
        who, begin, end = data.candidates[notes[turn + CANDIDATE]], notes[turn + BEGIN], notes[turn + END]
        if rules.profile_of[who.member] != NONE:
            rules.profiles[rules.profile_of[who.member]].busy += work_in(data, notes, turn)
            _enter_use(data, rules, listed, who.member, at, who.amount, begin, end, end, whole(_WORKING))
    begin, picks = notes[the.SETUP_BEGIN], notes[spec.setup_slot : spec.setup_slot + spec.setup_places]
    if begin < step.start:
        list_calendars(data, listed, spec.setup_calendar, picks)
        _enter_use(data, rules, listed, data.extras[step.mode].on, at, whole(0), begin, step.start, begin, setting_up)
        for claim in data.claims[spec.first_setup_claim : spec.setup_claim_stop]:
            _enter_use(data, rules, listed, claim.resource, at, claim.amount, begin, step.start, step.start, setting_up)
        for crew in data.crews[spec.first_setup_crew : spec.setup_crew_stop]:
            for member in picks[crew.first_place : crew.first_place + crew.size]:
                if member != NONE:
                    amount = share_of(data.resources[member].parts, crew)
                    _enter_use(data, rules, listed, member, at, amount, begin, step.start, step.start, setting_up)
    for hold in data.holds[spec.first_hold : spec.hold_stop]:
        begin = step.end if hold.at_end else step.start
        for index in range((1 if hold.crew == NONE else hold.units) * (hold.opens and notes[hold.slot])):
            resource = hold.resource if hold.crew == NONE else notes[hold.slot + 1 + index]
            amount = hold.amount if hold.crew == NONE else data.resources[resource].parts
            _enter_use(data, rules, listed, resource, at, amount, begin, begin, other_time(steps, hold), setting_up)


@inlined
def _enter_flows(data: InstanceData, rules: Rules, step: Record, at: int) -> None:
    spec = data.specs[data.extras[step.mode].spec]
    for index in range(spec.first_flow, spec.flow_stop):
        flow = data.flows[index]
        channel = data.channels[flow.channel]
        number = rules.profile_of[len(data.resources) + channel.stock]
        if number != NONE and not channel.is_space:
            time, amount = (step.end, flow.amount) if flow.gives else (step.start, -flow.amount)
            _enter(rules, rules.profiles[number], at, time, whole(_HELD), amount)


@inlined
def _enter_activity(data: InstanceData, rules: Rules, solution: ActivityList, version: int, at: int) -> None:
    step, notes, listed = solution.steps[version, at], solution.notes[version, notes_of(solution, at)], solution.listed
    mode, extra = data.modes[step.mode], data.extras[step.mode]
    is_constrained, pauses = mode.flags & the.CONSTRAINED != 0, mode.flags & the.PAUSES != 0
    places, work = (data.specs[extra.spec].places, notes[the.WORK]) if is_constrained else (0, mode.length)
    if extra.on != NONE and extra.sequence != NONE and not (is_constrained and data.specs[extra.spec].attended):
        list_calendars(data, listed, whole(0), notes[:0])
        begin = step.start - max(0, data.gaps[step.cell])
        _enter_use(data, rules, listed, extra.on, at, whole(0), max(0, begin), step.start, begin, whole(_SETTING_UP))
    list_calendars(data, listed, whole(mode.calendar * pauses), notes[PICKS : PICKS + places * pauses])
    for index in range(extra.first_claim + (step.decisions & JOINS != 0), extra.claim_stop):
        claim, stays = data.claims[index], mode.flags & the.BLOCKS != 0 and index == extra.first_claim
        _enter_work(data, rules, solution, step, at, claim.resource, claim.amount, claim, work, stays)
    if is_constrained:
        _enter_constrained(data, rules, solution, version, at, data.specs[extra.spec], notes)


@compact
def _balance(data: InstanceData, rules: Rules, solution: ActivityList, profile: Record) -> float:
    """Returns the violations. A stock's fixed changes are part of its level, and a resource's are what it lacks."""
    state, entries, index, change = solution.states[0], rules.entries, profile.first, profile.first_change
    held = working = setting_up = time = busy = waited = 0
    profile.peak, profile.idle, violation, culprit = data.changes[change].total, 0, 0.0, NONE
    solution.listed[0], solution.listed[1] = 1, profile.calendar
    while True:
        fixed = data.changes[change + 1].time if change + 1 < profile.change_stop else NEVER
        following = min(fixed, entries[index].time if index < profile.stop else NEVER)
        excess = held + data.changes[change].total - profile.capacity
        if excess > 0:
            lasts = min(following - time, 4 * state.traits.usual_length)
            violation += 1 + excess / max(1, profile.capacity) + lasts / state.traits.usual_length / 4
            for at in (culprit, entries[index].activity if index < profile.stop else NONE):
                if at != NONE:
                    suspect(state, rules.suspects, at, float(lasts))
        if following == NEVER:
            break
        if working:
            busy, profile.idle, waited = busy + following - time, profile.idle + waited, 0
        elif busy and not setting_up:
            waited += work_between(data, solution.listed, time, following)
        time, change = following, change + (fixed == following)
        while index < profile.stop and entries[index].time == time:
            entry, index = entries[index], index + 1
            held += entry.amount * (entry.kind == _HELD)
            working += entry.amount * (entry.kind == _WORKING)
            setting_up += entry.amount * (entry.kind == _SETTING_UP)
            culprit = entry.activity if entry.amount > 0 else culprit
        profile.peak = max(profile.peak, held + data.changes[change].total * profile.is_stock)
    profile.busy = busy if profile.has_work else profile.busy
    return violation


@compact
def _busy_within(rules: Rules, part: Record) -> int:
    """A part of `busy` reads the entries of its `whole`. The edges of its windows stand among the members."""
    profile, edge, working, time, busy = rules.profiles[part.whole], part.first_edge, 0, 0, 0
    for entry in rules.entries[profile.first : profile.stop]:
        while working and edge < part.edge_stop and rules.members[edge] < entry.time:
            busy += max(0, min(entry.time, rules.members[edge + 1]) - max(time, rules.members[edge]))
            if rules.members[edge + 1] > entry.time:
                break
            edge += 2
        time, working = entry.time, working + entry.amount * (entry.kind == _WORKING)
    return busy


@inlined
def changes_profiles(rules: Rules, solution: ActivityList, at: int) -> bool:
    trial, current, role = solution.steps[TRIAL, at], solution.steps[CURRENT, at], rules.roles[at]
    if not role.in_profiles | role.in_levels:
        return False
    differences = (trial.start ^ current.start) | (trial.end ^ current.end) | (trial.mode != current.mode)
    if role.in_profiles:
        differences |= (
            (trial.leave ^ current.leave) | (trial.cell != current.cell) | (trial.decisions ^ current.decisions)
        )
        for note in range(trial.first_note + PICKS, solution.steps[TRIAL, at + 1].first_note):
            differences |= solution.notes[TRIAL, note] ^ solution.notes[CURRENT, note]
    return bool(differences)


@compact
def follow_profiles(data: InstanceData, rules: Rules, solution: ActivityList, version: int) -> float:
    """Returns the violations. If the trial has changed no entry, and there were none, the kept results stand."""
    violation, is_due = 0.0, solution.states[0].changes_profiles
    for number in range(len(rules.profiles)):
        rules.profiles[number] = rules.current_profiles[number]
        is_due |= rules.profiles[number].violation > 0
    if not is_due:
        return violation
    for profile in rules.profiles:
        profile.stop, profile.busy = profile.first, 0
    for at in solution.order[version]:
        role, step = rules.roles[at], solution.steps[version, at]
        if role.in_profiles and step.start != NONE:
            _enter_activity(data, rules, solution, version, whole(at))
        if role.in_levels and data.modes[step.mode].flags & the.CONSTRAINED:
            _enter_flows(data, rules, step, whole(at))
    for profile in rules.profiles:
        if profile.has_levels or profile.has_work:
            profile.violation = _balance(data, rules, solution, profile)
            violation += profile.violation
        elif profile.first_edge < profile.edge_stop:
            profile.busy = _busy_within(rules, profile)
    return violation
