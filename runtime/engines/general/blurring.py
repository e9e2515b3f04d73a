"""Times a whole queue with fuzzy times: each start as early and as narrow as the certainty and the spread allow.

The times that a start has to follow are gathered in `limits`. Each unit of a resource remembers two releases, its last
and the one with the longest tail, because degrees do not carry over a chain.
"""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.calendars import first_ending_after
from schedlang.runtime.engines.general.degrees import excess_and_size, no_later
from schedlang.runtime.engines.general.placing import overrun, previous_present
from schedlang.runtime.engines.general.tables import NEVER, PICKS, Blur, Plant
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record

# Rules that point backward are met by timing all again, at most this often.
MOST_PASSES = 8
# Unless a step's `lean` names a shape for its start, it takes the best of this many.
USUAL_SHAPES = 4
# A unit's rows. The last has its least next core first, and the step that it is promised to after that.
_LAST, _LONGEST, _NOTES = range(3)
# Rows of `spare`.
_ZERO, _TIME = 2, 3
# A unit that a hold keeps is promised to this less the hold's number.
_KEPT = -2


@compact
def _limit(state: Record, limits: Array, time: Array, shift: int) -> None:
    """A limit that ends before another begins cannot bind. When there is no room, two are made one."""
    if state.limits and time[len(time) - 1] + shift <= limits[0, 0]:
        return
    is_new = state.limits < len(limits)
    state.limits += is_new
    row = limits[state.limits - 1]
    for bound in range(len(row)):
        row[bound] = time[bound] + shift if is_new else max(row[bound], time[bound] + shift)


@inlined
def _narrow(state: Record, limits: Array, start: Array, outer_first: bool) -> None:
    """Cuts the late tail. Each point that is cut costs a limit some size, and excess too once it is below that limit's."""
    first = len(start) // 2 + 1
    for turn in range(first, len(start)):
        bound = len(start) - 1 - (turn - first) if outer_first else turn
        cut = start[bound] - start[bound - 1]
        for limit in limits[: state.limits]:
            excess, size = excess_and_size(limit, start, 0)
            room, beyond = state.doubt * size - state.out_of * excess, max(0, start[bound] - limit[bound])
            if limit[bound] > start[bound - 1] or excess:
                left = room - beyond * state.doubt
                cut = min(cut, beyond + left // (state.doubt + state.out_of) if left >= 0 else room // state.doubt)
        start[bound] -= max(0, cut)


@inlined
def _least_core(state: Record, limits: Array, shape: Array, core: int) -> int:
    for limit in limits[: state.limits]:
        if not no_later(state, limit, shape, core):
            high = limit[len(shape) - 1] - shape[0]
            core = max(core + 1, limit[0] - shape[len(shape) - 1])
            while core < high:
                middle = (core + high) >> 1
                core, high = (core, middle) if no_later(state, limit, shape, middle) else (middle + 1, high)
    return core


@compact
def _earliest(state: Record, limits: Array, shapes: Array, shares: Array, start: Array, lean: int) -> None:
    if state.guarded:
        for bound in range(len(start)):
            start[bound] = start[bound - 1] if bound else 0
            for limit in limits[: state.limits]:
                start[bound] = max(start[bound], limit[bound])
        if state.doubt and lean % 3 < 2:
            _narrow(state, limits, start, lean % 3 == 1)
        return
    least = float(INFINITE)
    for shape in shapes[lean - 1 : lean] if lean else shapes[:USUAL_SHAPES]:
        core = _least_core(state, limits, shape, max(state.least_core, -shape[0]))
        expected = float(core)
        for bound in range(len(start)):
            expected += shares[bound] * shape[bound]
        if expected < least:
            least = expected
            for bound in range(len(start)):
                start[bound] = shape[bound] + core


@inlined
def _next_core(blur: Blur, at: int) -> int:
    core = blur.times.shape[2] // 2 - 1
    least: int = blur.times[at, 0, core] + (blur.times[at, 1, core] > blur.times[at, 0, core])
    return least


@compact
def _wait_for_unit(state: Record, limits: Array, unit: Array, shift: int) -> None:
    _limit(state, limits, unit[_LAST], shift)
    if unit[_LONGEST, unit.shape[1] - 1] > unit[_LAST, unit.shape[1] - 1]:
        _limit(state, limits, unit[_LONGEST], shift)
    state.least_core = max(state.least_core, unit[_NOTES, 0] + min(0, shift))


@compact
def _choose_units(
    state: Record, blur: Blur, first: int, stop: int, amount: int, begin: int, stamp: int, latest: int
) -> None:
    """Those that come free last but by `latest`, as in crisp times, or else the first. They get the stamp."""
    high = blur.units.shape[2] - 1
    for _ in range(amount * (first < stop)):
        chosen, least = NONE, 2 * INFINITE
        for cell in range(first, stop):
            free = blur.units[cell, _LAST, high]
            distance = latest - free if free <= latest else INFINITE + free
            if distance < least and _KEPT < blur.units[cell, _NOTES, 1] != stamp:
                chosen, least = cell, distance
        if chosen != NONE:
            blur.units[chosen, _NOTES, 1] = stamp
            _wait_for_unit(state, blur.limits, blur.units[chosen], -begin)


@compact
def _release(unit: Array, time: Array, shift: int, next_core: int) -> None:
    high = len(time) - 1
    for bound in range(len(time) * (unit[_LAST, high] >= unit[_LONGEST, high])):
        unit[_LONGEST, bound] = unit[_LAST, bound]
    for bound in range(len(time)):
        unit[_LAST, bound] = time[bound] + shift
    unit[_NOTES, 0] = next_core


@compact
def _closed_until(
    plant: Plant, blur: Blur, state: Record, calendar: Record, start: Array, begin: int, end: Array, until: int
) -> int:
    """The end of the first window that the time from `start` + `begin` to `end` + `until` runs into, or NONE."""
    zero = blur.spare[_ZERO]
    first = first_ending_after(plant.windows, calendar.first_window, calendar.window_stop, start[0] + begin)
    for window in plant.windows[first : calendar.window_stop]:
        if no_later(state, end, zero, window.start - until):
            break
        if not no_later(state, zero, start, begin - window.end):
            opens: int = window.end
            return opens
    return NONE


@compact
def _reduced_until(plant: Plant, blur: Blur, state: Record, hold: Record, start: Array, end: Array, until: int) -> int:
    """When a use that may meet a lower capacity can try again, or NONE. A unit counts as held to its latest bound."""
    gear, zero, high = plant.gear[hold.resource], blur.spare[_ZERO], len(start) - 1
    first = first_ending_after(plant.windows, gear.first_reduction, gear.reduction_stop, start[0] + hold.begin)
    for window in plant.windows[first : gear.reduction_stop]:
        if no_later(state, end, zero, window.start - until):
            break
        room, soonest = hold.unit_stop - hold.first_unit - hold.amount - window.amount, window.end
        for unit in blur.units[hold.first_unit : hold.unit_stop]:
            free = NEVER if unit[_NOTES, 1] <= _KEPT else max(unit[_LAST, high], unit[_LONGEST, high])
            if free > window.start and (free == NEVER or not no_later(state, unit[_LAST], start, hold.begin)):
                room, soonest = room - 1, min(soonest, max(free, start[0] + hold.begin + 1))
        if room < 0 and soonest < NEVER and not no_later(state, zero, start, hold.begin - window.end):
            opens: int = soonest
            return opens
    return NONE


@compact
def _wait_for_members(plant: Plant, blur: Blur, state: Record, spec: Record, picks: Array) -> None:
    for need in plant.needs[spec.first_need : spec.need_stop]:
        for member in picks[need.first_place : need.first_place + need.size]:
            _wait_for_unit(state, blur.limits, blur.units[plant.gear[member].first_unit], -need.begin)


@compact
def _members_closed_until(
    plant: Plant, blur: Blur, state: Record, spec: Record, picks: Array, start: Array, end: Array
) -> int:
    for need in plant.needs[spec.first_need : spec.need_stop]:
        base, until = (end, 0) if need.until < 0 else (start, need.until)
        for member in picks[need.first_place : need.first_place + need.size]:
            opens = _closed_until(
                plant, blur, state, plant.calendars[plant.gear[member].calendar], start, need.begin, base, until
            )
            if opens != NONE:
                wanted: int = opens - need.begin
                return wanted
    return NONE


@compact
def _open_holds(plant: Plant, blur: Blur, state: Record, steps: Array, notes: Array, at: int) -> None:
    """Those that the crisp timing has served. One that closes here may first lend its units."""
    step, task = steps[at], plant.tasks[at]
    for opens in range(2):
        for keep in plant.keeps[task.first_keep : task.keep_stop]:
            for unit in blur.units[: len(blur.units) * (keep.lends and not opens)]:
                if unit[_NOTES, 1] == _KEPT - keep.holding:
                    unit[_NOTES, 1] = 2 * len(steps) + keep.holding
            first, begin = step.first_note + keep.slot, blur.lengths[step.way, 0] * keep.at_end
            for index in range((1 if keep.need == NONE else keep.units) * (opens and keep.opens and notes[first])):
                gear = plant.gear[keep.resource if keep.need == NONE else notes[first + 1 + index]]
                units = keep.units if keep.need == NONE else 1
                _choose_units(
                    state, blur, gear.first_unit, gear.unit_stop, units, begin, _KEPT - keep.holding, whole(NONE)
                )


@compact
def _close_holds(plant: Plant, blur: Blur, state: Record, steps: Array, notes: Array, at: int) -> float:
    """Those of which both steps are now timed. One that was not served has to be empty. Returns the faults until then."""
    fault = 0.0
    for keep in plant.keeps[plant.tasks[at].first_keep : plant.tasks[at].keep_stop]:
        if steps[keep.other].position > steps[at].position or steps[keep.other].start == NONE:
            continue
        opener, begins_at_end = (at, keep.at_end) if keep.opens else (keep.other, keep.other_at_end)
        time = blur.times[keep.other, keep.other_at_end] if keep.opens else blur.times[at, keep.at_end]
        if not notes[steps[opener].first_note + keep.slot]:
            fault += _push(blur, state, time, whole(0), opener, begins_at_end)
        for unit in blur.units:
            if unit[_NOTES, 1] == _KEPT - keep.holding or unit[_NOTES, 1] == 2 * len(steps) + keep.holding:
                for bound in range(len(time)):
                    blur.spare[_TIME, bound] = max(time[bound], unit[_LAST, bound])
                _release(unit, blur.spare[_TIME], whole(0), blur.times[opener, begins_at_end, len(time) // 2 - 1] + 1)
                unit[_NOTES, 1] = NONE
    return fault


@inlined
def _gather(plant: Plant, blur: Blur, state: Record, steps: Array, at: int) -> None:
    step, task, way = steps[at], plant.tasks[at], plant.ways[steps[at].way]
    gap, time = max(0, plant.gaps[step.cell]), blur.spare[_TIME]
    state.limits = state.least_core = 0
    release = max(way.release, step.not_before, min(state.now + gap, plant.extras[step.way].limit))
    _limit(state, blur.limits, blur.spare[_ZERO], release)
    _limit(state, blur.limits, blur.floors[at], whole(0))
    earlier = previous_present(plant.tasks, steps, at)
    if earlier < len(plant.tasks):
        _limit(state, blur.limits, blur.times[earlier, 1], whole(0))
        state.least_core = _next_core(blur, earlier)
    for arc in plant.arcs[task.first_in : task.first_out]:
        if steps[arc.other].position < step.position and steps[arc.other].start != NONE:
            for bound in range(len(time)):
                time[bound] = blur.times[arc.other, arc.from_end, bound] - arc.to_end * _length(blur, step, way, bound)
            _limit(state, blur.limits, time, arc.lag)
            if arc.from_end and not arc.to_end and arc.lag >= 0:
                state.least_core = max(state.least_core, _next_core(blur, arc.other))
    if way.machine != NONE:
        _wait_for_unit(state, blur.limits, blur.units[way.machine], gap)


@inlined
def _length(blur: Blur, step: Record, way: Record, bound: int) -> int:
    length: int = step.end - step.start if way.flags & the.RIDE else blur.lengths[step.way, bound]
    return length


@inlined
def _settle(plant: Plant, blur: Blur, state: Record, step: Record, picks: Array, at: int) -> None:
    """Sets the task's times from its limits, and from the windows that it meets."""
    way, start, end = plant.ways[step.way], blur.times[at, 0], blur.times[at, 1]
    while True:
        _earliest(state, blur.limits, blur.shapes, blur.shares, start, whole(step.lean))
        for bound in range(len(start)):
            end[bound] = start[bound] + _length(blur, step, way, bound)
        opens = _closed_until(plant, blur, state, plant.calendars[way.calendar], start, whole(0), end, whole(0))
        for hold in plant.holds[way.first_hold : way.hold_stop]:
            if opens == NONE:
                base, until = (end, 0) if hold.until < 0 else (start, hold.until)
                opens = _closed_until(
                    plant, blur, state, plant.calendars[hold.calendar], start, hold.begin, base, until
                )
                opens = _reduced_until(plant, blur, state, hold, start, base, until) if opens == NONE else opens
                opens = opens if opens == NONE else opens - hold.begin
        if len(picks) and opens == NONE:
            opens = _members_closed_until(
                plant, blur, state, plant.specs[plant.extras[step.way].spec], picks, start, end
            )
        if opens == NONE:
            return
        _limit(state, blur.limits, blur.spare[_ZERO], opens)


@inlined
def _place(plant: Plant, blur: Blur, state: Record, steps: Array, notes: Array, at: int) -> float:
    """Returns the task's faults."""
    step, way, start, end = steps[at], plant.ways[steps[at].way], blur.times[at, 0], blur.times[at, 1]
    holds, high, fault = plant.holds[way.first_hold : way.hold_stop], len(start) - 1, 0.0
    _gather(plant, blur, state, steps, at)
    picks, spec = notes[:0], plant.extras[step.way].spec
    if way.flags & the.FITTED and not step.fault:
        picks = notes[step.first_note + PICKS : step.first_note + PICKS + plant.specs[spec].places * (way.length > 0)]
        _open_holds(plant, blur, state, steps, notes, at)
    if len(picks):
        _wait_for_members(plant, blur, state, plant.specs[spec], picks)
    for turn in range(2 if len(holds) else 1):
        for hold in holds:
            latest = start[high] + hold.begin if turn else NONE
            _choose_units(state, blur, hold.first_unit, hold.unit_stop, hold.amount, hold.begin, 2 * at + turn, latest)
        _settle(plant, blur, state, step, picks, at)
    if way.flags & the.PINNED:
        for bound in range(len(start)):
            start[bound] = plant.tasks[at].pinned
            end[bound] = start[bound] + _length(blur, step, way, bound)
        for limit in blur.limits[: state.limits]:
            fault += 0 if no_later(state, limit, start, whole(0)) else overrun(state, limit[high] - start[0])
    if end[high] > plant.tasks[at].deadline and not no_later(state, end, blur.spare[_ZERO], plant.tasks[at].deadline):
        fault += overrun(state, end[high] - plant.tasks[at].deadline)
    if way.machine != NONE:
        _release(blur.units[way.machine], end, whole(0), _next_core(blur, at))
    for hold in holds:
        for cell in range(hold.first_unit, hold.unit_stop):
            if blur.units[cell, _NOTES, 1] == 2 * at + 1:
                base, until = (end, 0) if hold.until < 0 else (start, hold.until)
                _release(blur.units[cell], base, until, start[high // 2] + hold.begin + 1)
    for need in (
        plant.needs[plant.specs[spec].first_need : plant.specs[spec].need_stop] if len(picks) else plant.needs[:0]
    ):
        base, until = (end, 0) if need.until < 0 else (start, need.until)
        for member in picks[need.first_place : need.first_place + need.size]:
            _release(blur.units[plant.gear[member].first_unit], base, until, start[high // 2] + need.begin + 1)
    return fault


@compact
def _push(blur: Blur, state: Record, time: Array, lag: int, target: int, at_end: int) -> float:
    """Raises the target's floor so that its start or end follows the time and lag. Returns the fault until then."""
    if no_later(state, time, blur.times[target, at_end], -lag):
        return 0.0
    most = 1
    for bound in range(len(time)):
        amount = time[bound] + lag - blur.times[target, at_end, bound]
        blur.floors[target, bound] = max(blur.floors[target, bound], blur.times[target, 0, bound] + amount)
        most = max(most, amount)
    return overrun(state, most)


@inlined
def _look_back(plant: Plant, blur: Blur, state: Record, steps: Array, at: int) -> float:
    task, fault = plant.tasks[at], 0.0
    for arc in plant.arcs[task.first_out : task.arc_stop]:
        if steps[arc.other].position < steps[at].position and steps[arc.other].start != NONE:
            fault += _push(blur, state, blur.times[at, arc.from_end], arc.lag, arc.other, arc.to_end)
    earlier = previous_present(plant.tasks, steps, at)
    if plant.ways[steps[at].way].flags & the.NO_WAIT and earlier < len(plant.tasks):
        fault += _push(blur, state, blur.times[at, 0], whole(0), earlier, whole(1))
    return fault


@compact
def time_fuzzily(plant: Plant, blur: Blur, state: Record, steps: Array, notes: Array, order: Array) -> float:
    """Fills `times` from the order and the ways of a crisply timed queue. Returns the faults."""
    width, fault = len(blur.shares), 0.0
    for at in range(len(order)):
        for bound in range(width):
            blur.floors[at, bound] = steps[at].floor * state.keeps_floors
    for _ in range(MOST_PASSES):
        for cell in range(len(blur.units)):
            for bound in range(width):
                blur.units[cell, _LAST, bound] = blur.units[cell, _LONGEST, bound] = 0
            blur.units[cell, _NOTES, 0], blur.units[cell, _NOTES, 1] = 0, NONE
        fault = pushed = 0.0
        for task in order:
            if steps[task].start != NONE:
                fault += _place(plant, blur, state, steps, notes, whole(task))
                pushed += _close_holds(plant, blur, state, steps, notes, whole(task))
                pushed += _look_back(plant, blur, state, steps, whole(task))
        fault += pushed
        if not pushed:
            break
    return fault
