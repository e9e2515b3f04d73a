"""Times a whole list with fuzzy times: each start as early and as narrow as the certainty and the spread allow."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import PICKS, ActivityList, FuzzyTimes, InstanceData
from schedlang.runtime.engines.general.constraints.fuzzy import excess_and_size, no_later
from schedlang.runtime.engines.general.constraints.routes import previous_present
from schedlang.runtime.engines.general.constraints.violations import overrun
from schedlang.runtime.engines.general.fuzzy.limits import (
    LAST,
    LONGEST,
    NOTES,
    TIME,
    ZERO,
    add_limit,
    choose_units,
    closed_until,
    push_floor,
    release_unit,
    wait_for_unit,
)
from schedlang.runtime.engines.general.fuzzy.side_constraints import (
    close_holds,
    members_closed_until,
    open_holds,
    reduced_until,
    wait_for_members,
)
from schedlang.runtime.engines.kernels.jit import compact, inlined, kernel, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record

# Rules that point backward are met by timing all again, at most this often.
MOST_PASSES = 8
# Unless a step's `lean` names a shape for its start, it takes the best of this many.
USUAL_SHAPES = 4


@kernel
def time_best_fuzzily(data: InstanceData, fuzzy: FuzzyTimes, solution: ActivityList) -> None:
    time_fuzzily(
        data, fuzzy, solution.states[0], solution.steps[the.BEST], solution.notes[the.BEST], solution.order[the.BEST]
    )


@inlined
def _narrow(state: Record, limits: Array, start: Array, outer_first: bool) -> None:
    """Cuts the late tail. Each point that is cut costs a limit some size, and excess too once it is below that limit's."""
    first = len(start) // 2 + 1
    for turn in range(first, len(start)):
        bound = len(start) - 1 - (turn - first) if outer_first else turn
        cut = start[bound] - start[bound - 1]
        for limit in limits[: state.fuzzy.limits]:
            excess, size = excess_and_size(limit, start, 0)
            room, beyond = state.fuzzy.doubt * size - state.fuzzy.out_of * excess, max(0, start[bound] - limit[bound])
            if limit[bound] > start[bound - 1] or excess:
                left = room - beyond * state.fuzzy.doubt
                cut = min(
                    cut,
                    beyond + left // (state.fuzzy.doubt + state.fuzzy.out_of)
                    if left >= 0
                    else room // state.fuzzy.doubt,
                )
        start[bound] -= max(0, cut)


@inlined
def _least_core(state: Record, limits: Array, shape: Array, core: int) -> int:
    for limit in limits[: state.fuzzy.limits]:
        if not no_later(state, limit, shape, core):
            high = limit[len(shape) - 1] - shape[0]
            core = max(core + 1, limit[0] - shape[len(shape) - 1])
            while core < high:
                middle = (core + high) >> 1
                core, high = (core, middle) if no_later(state, limit, shape, middle) else (middle + 1, high)
    return core


@compact
def _earliest(state: Record, limits: Array, shapes: Array, shares: Array, start: Array, lean: int) -> None:
    if state.fuzzy.guarded:
        for bound in range(len(start)):
            start[bound] = start[bound - 1] if bound else 0
            for limit in limits[: state.fuzzy.limits]:
                start[bound] = max(start[bound], limit[bound])
        if state.fuzzy.doubt and lean % 3 < 2:
            _narrow(state, limits, start, lean % 3 == 1)
        return
    least = float(INFINITE)
    for shape in shapes[lean - 1 : lean] if lean else shapes[:USUAL_SHAPES]:
        core = _least_core(state, limits, shape, max(state.fuzzy.least_core, -shape[0]))
        expected = float(core)
        for bound in range(len(start)):
            expected += shares[bound] * shape[bound]
        if expected < least:
            least = expected
            for bound in range(len(start)):
                start[bound] = shape[bound] + core


@inlined
def _next_core(fuzzy: FuzzyTimes, at: int) -> int:
    core = fuzzy.times.shape[2] // 2 - 1
    least: int = fuzzy.times[at, 0, core] + (fuzzy.times[at, 1, core] > fuzzy.times[at, 0, core])
    return least


@inlined
def _gather(data: InstanceData, fuzzy: FuzzyTimes, state: Record, steps: Array, at: int) -> None:
    step, activity, mode = steps[at], data.activities[at], data.modes[steps[at].mode]
    gap, time = max(0, data.gaps[step.cell]), fuzzy.spare[TIME]
    state.fuzzy.limits = state.fuzzy.least_core = 0
    release = max(mode.release, step.not_before, min(state.traits.now + gap, data.extras[step.mode].limit))
    add_limit(state, fuzzy.limits, fuzzy.spare[ZERO], release)
    add_limit(state, fuzzy.limits, fuzzy.floors[at], whole(0))
    earlier = previous_present(data.activities, steps, at)
    if earlier < len(data.activities):
        add_limit(state, fuzzy.limits, fuzzy.times[earlier, 1], whole(0))
        state.fuzzy.least_core = _next_core(fuzzy, earlier)
    for arc in data.arcs[activity.first_in : activity.first_out]:
        if steps[arc.other].position < step.position and steps[arc.other].start != NONE:
            for bound in range(len(time)):
                time[bound] = fuzzy.times[arc.other, arc.from_end, bound] - arc.to_end * _length(
                    fuzzy, step, mode, bound
                )
            add_limit(state, fuzzy.limits, time, arc.lag)
            if arc.from_end and not arc.to_end and arc.lag >= 0:
                state.fuzzy.least_core = max(state.fuzzy.least_core, _next_core(fuzzy, arc.other))
    if mode.machine != NONE:
        wait_for_unit(state, fuzzy.limits, fuzzy.units[mode.machine], gap)


@inlined
def _length(fuzzy: FuzzyTimes, step: Record, mode: Record, bound: int) -> int:
    length: int = step.end - step.start if mode.flags & the.TRANSPORT else fuzzy.lengths[step.mode, bound]
    return length


@inlined
def _settle(data: InstanceData, fuzzy: FuzzyTimes, state: Record, step: Record, picks: Array, at: int) -> None:
    """Sets the activity's times from its limits, and from the windows that it meets."""
    mode, start, end = data.modes[step.mode], fuzzy.times[at, 0], fuzzy.times[at, 1]
    while True:
        _earliest(state, fuzzy.limits, fuzzy.shapes, fuzzy.shares, start, whole(step.lean))
        for bound in range(len(start)):
            end[bound] = start[bound] + _length(fuzzy, step, mode, bound)
        opens = closed_until(data, fuzzy, state, data.calendars[mode.calendar], start, whole(0), end, whole(0))
        for use in data.uses[mode.first_use : mode.use_stop]:
            if opens == NONE:
                base, until = (end, 0) if use.until < 0 else (start, use.until)
                opens = closed_until(data, fuzzy, state, data.calendars[use.calendar], start, use.begin, base, until)
                opens = reduced_until(data, fuzzy, state, use, start, base, until) if opens == NONE else opens
                opens = opens if opens == NONE else opens - use.begin
        if len(picks) and opens == NONE:
            opens = members_closed_until(data, fuzzy, state, data.specs[data.extras[step.mode].spec], picks, start, end)
        if opens == NONE:
            return
        add_limit(state, fuzzy.limits, fuzzy.spare[ZERO], opens)


@inlined
def _place(data: InstanceData, fuzzy: FuzzyTimes, state: Record, steps: Array, notes: Array, at: int) -> float:
    """Returns the activity's violations."""
    step, mode, start, end = steps[at], data.modes[steps[at].mode], fuzzy.times[at, 0], fuzzy.times[at, 1]
    uses, high, violation = data.uses[mode.first_use : mode.use_stop], len(start) - 1, 0.0
    _gather(data, fuzzy, state, steps, at)
    picks, spec = notes[:0], data.extras[step.mode].spec
    if mode.flags & the.CONSTRAINED and not step.violation:
        picks = notes[step.first_note + PICKS : step.first_note + PICKS + data.specs[spec].places * (mode.length > 0)]
        open_holds(data, fuzzy, state, steps, notes, at)
    if len(picks):
        wait_for_members(data, fuzzy, state, data.specs[spec], picks)
    for turn in range(2 if len(uses) else 1):
        for use in uses:
            latest = start[high] + use.begin if turn else NONE
            choose_units(state, fuzzy, use.first_unit, use.unit_stop, use.amount, use.begin, 2 * at + turn, latest)
        _settle(data, fuzzy, state, step, picks, at)
    if mode.flags & the.PINNED:
        for bound in range(len(start)):
            start[bound] = data.activities[at].pinned
            end[bound] = start[bound] + _length(fuzzy, step, mode, bound)
        for limit in fuzzy.limits[: state.fuzzy.limits]:
            violation += 0 if no_later(state, limit, start, whole(0)) else overrun(state, limit[high] - start[0])
    if end[high] > data.activities[at].deadline and not no_later(
        state, end, fuzzy.spare[ZERO], data.activities[at].deadline
    ):
        violation += overrun(state, end[high] - data.activities[at].deadline)
    if mode.machine != NONE:
        release_unit(fuzzy.units[mode.machine], end, whole(0), _next_core(fuzzy, at))
    for use in uses:
        for cell in range(use.first_unit, use.unit_stop):
            if fuzzy.units[cell, NOTES, 1] == 2 * at + 1:
                base, until = (end, 0) if use.until < 0 else (start, use.until)
                release_unit(fuzzy.units[cell], base, until, start[high // 2] + use.begin + 1)
    for crew in data.crews[data.specs[spec].first_crew : data.specs[spec].crew_stop] if len(picks) else data.crews[:0]:
        base, until = (end, 0) if crew.until < 0 else (start, crew.until)
        for member in picks[crew.first_place : crew.first_place + crew.size]:
            release_unit(fuzzy.units[data.resources[member].first_unit], base, until, start[high // 2] + crew.begin + 1)
    return violation


@inlined
def _look_back(data: InstanceData, fuzzy: FuzzyTimes, state: Record, steps: Array, at: int) -> float:
    activity, violation = data.activities[at], 0.0
    for arc in data.arcs[activity.first_out : activity.arc_stop]:
        if steps[arc.other].position < steps[at].position and steps[arc.other].start != NONE:
            violation += push_floor(fuzzy, state, fuzzy.times[at, arc.from_end], arc.lag, arc.other, arc.to_end)
    earlier = previous_present(data.activities, steps, at)
    if data.modes[steps[at].mode].flags & the.NO_WAIT and earlier < len(data.activities):
        violation += push_floor(fuzzy, state, fuzzy.times[at, 0], whole(0), earlier, whole(1))
    return violation


@compact
def time_fuzzily(
    data: InstanceData, fuzzy: FuzzyTimes, state: Record, steps: Array, notes: Array, order: Array
) -> float:
    """Fills `times` from the order and the modes of a crisply timed list. Returns the violations."""
    width, violation = len(fuzzy.shares), 0.0
    for at in range(len(order)):
        for bound in range(width):
            fuzzy.floors[at, bound] = steps[at].floor * state.fuzzy.keeps_floors
    for _ in range(MOST_PASSES):
        for cell in range(len(fuzzy.units)):
            for bound in range(width):
                fuzzy.units[cell, LAST, bound] = fuzzy.units[cell, LONGEST, bound] = 0
            fuzzy.units[cell, NOTES, 0], fuzzy.units[cell, NOTES, 1] = 0, NONE
        violation = pushed = 0.0
        for activity in order:
            if steps[activity].start != NONE:
                violation += _place(data, fuzzy, state, steps, notes, whole(activity))
                pushed += close_holds(data, fuzzy, state, steps, notes, whole(activity))
                pushed += _look_back(data, fuzzy, state, steps, whole(activity))
        violation += pushed
        if not pushed:
            break
    return violation
