"""Times a whole queue with fuzzy times: each start as early and as narrow as the certainty and the spread allow."""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.degrees import excess_and_size, no_later
from schedlang.runtime.engines.general.fuzzy_fittings import (
    close_holds,
    members_closed_until,
    open_holds,
    reduced_until,
    wait_for_members,
)
from schedlang.runtime.engines.general.fuzzy_limits import (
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
from schedlang.runtime.engines.general.placing import overrun, previous_present
from schedlang.runtime.engines.general.tables import PICKS, Blur, Plant
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record

# Rules that point backward are met by timing all again, at most this often.
MOST_PASSES = 8
# Unless a step's `lean` names a shape for its start, it takes the best of this many.
USUAL_SHAPES = 4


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


@inlined
def _gather(plant: Plant, blur: Blur, state: Record, steps: Array, at: int) -> None:
    step, task, way = steps[at], plant.tasks[at], plant.ways[steps[at].way]
    gap, time = max(0, plant.gaps[step.cell]), blur.spare[TIME]
    state.limits = state.least_core = 0
    release = max(way.release, step.not_before, min(state.now + gap, plant.extras[step.way].limit))
    add_limit(state, blur.limits, blur.spare[ZERO], release)
    add_limit(state, blur.limits, blur.floors[at], whole(0))
    earlier = previous_present(plant.tasks, steps, at)
    if earlier < len(plant.tasks):
        add_limit(state, blur.limits, blur.times[earlier, 1], whole(0))
        state.least_core = _next_core(blur, earlier)
    for arc in plant.arcs[task.first_in : task.first_out]:
        if steps[arc.other].position < step.position and steps[arc.other].start != NONE:
            for bound in range(len(time)):
                time[bound] = blur.times[arc.other, arc.from_end, bound] - arc.to_end * _length(blur, step, way, bound)
            add_limit(state, blur.limits, time, arc.lag)
            if arc.from_end and not arc.to_end and arc.lag >= 0:
                state.least_core = max(state.least_core, _next_core(blur, arc.other))
    if way.machine != NONE:
        wait_for_unit(state, blur.limits, blur.units[way.machine], gap)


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
        opens = closed_until(plant, blur, state, plant.calendars[way.calendar], start, whole(0), end, whole(0))
        for hold in plant.holds[way.first_hold : way.hold_stop]:
            if opens == NONE:
                base, until = (end, 0) if hold.until < 0 else (start, hold.until)
                opens = closed_until(plant, blur, state, plant.calendars[hold.calendar], start, hold.begin, base, until)
                opens = reduced_until(plant, blur, state, hold, start, base, until) if opens == NONE else opens
                opens = opens if opens == NONE else opens - hold.begin
        if len(picks) and opens == NONE:
            opens = members_closed_until(
                plant, blur, state, plant.specs[plant.extras[step.way].spec], picks, start, end
            )
        if opens == NONE:
            return
        add_limit(state, blur.limits, blur.spare[ZERO], opens)


@inlined
def _place(plant: Plant, blur: Blur, state: Record, steps: Array, notes: Array, at: int) -> float:
    """Returns the task's faults."""
    step, way, start, end = steps[at], plant.ways[steps[at].way], blur.times[at, 0], blur.times[at, 1]
    holds, high, fault = plant.holds[way.first_hold : way.hold_stop], len(start) - 1, 0.0
    _gather(plant, blur, state, steps, at)
    picks, spec = notes[:0], plant.extras[step.way].spec
    if way.flags & the.FITTED and not step.fault:
        picks = notes[step.first_note + PICKS : step.first_note + PICKS + plant.specs[spec].places * (way.length > 0)]
        open_holds(plant, blur, state, steps, notes, at)
    if len(picks):
        wait_for_members(plant, blur, state, plant.specs[spec], picks)
    for turn in range(2 if len(holds) else 1):
        for hold in holds:
            latest = start[high] + hold.begin if turn else NONE
            choose_units(state, blur, hold.first_unit, hold.unit_stop, hold.amount, hold.begin, 2 * at + turn, latest)
        _settle(plant, blur, state, step, picks, at)
    if way.flags & the.PINNED:
        for bound in range(len(start)):
            start[bound] = plant.tasks[at].pinned
            end[bound] = start[bound] + _length(blur, step, way, bound)
        for limit in blur.limits[: state.limits]:
            fault += 0 if no_later(state, limit, start, whole(0)) else overrun(state, limit[high] - start[0])
    if end[high] > plant.tasks[at].deadline and not no_later(state, end, blur.spare[ZERO], plant.tasks[at].deadline):
        fault += overrun(state, end[high] - plant.tasks[at].deadline)
    if way.machine != NONE:
        release_unit(blur.units[way.machine], end, whole(0), _next_core(blur, at))
    for hold in holds:
        for cell in range(hold.first_unit, hold.unit_stop):
            if blur.units[cell, NOTES, 1] == 2 * at + 1:
                base, until = (end, 0) if hold.until < 0 else (start, hold.until)
                release_unit(blur.units[cell], base, until, start[high // 2] + hold.begin + 1)
    for need in (
        plant.needs[plant.specs[spec].first_need : plant.specs[spec].need_stop] if len(picks) else plant.needs[:0]
    ):
        base, until = (end, 0) if need.until < 0 else (start, need.until)
        for member in picks[need.first_place : need.first_place + need.size]:
            release_unit(blur.units[plant.gear[member].first_unit], base, until, start[high // 2] + need.begin + 1)
    return fault


@inlined
def _look_back(plant: Plant, blur: Blur, state: Record, steps: Array, at: int) -> float:
    task, fault = plant.tasks[at], 0.0
    for arc in plant.arcs[task.first_out : task.arc_stop]:
        if steps[arc.other].position < steps[at].position and steps[arc.other].start != NONE:
            fault += push_floor(blur, state, blur.times[at, arc.from_end], arc.lag, arc.other, arc.to_end)
    earlier = previous_present(plant.tasks, steps, at)
    if plant.ways[steps[at].way].flags & the.NO_WAIT and earlier < len(plant.tasks):
        fault += push_floor(blur, state, blur.times[at, 0], whole(0), earlier, whole(1))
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
                blur.units[cell, LAST, bound] = blur.units[cell, LONGEST, bound] = 0
            blur.units[cell, NOTES, 0], blur.units[cell, NOTES, 1] = 0, NONE
        fault = pushed = 0.0
        for task in order:
            if steps[task].start != NONE:
                fault += _place(plant, blur, state, steps, notes, whole(task))
                pushed += close_holds(plant, blur, state, steps, notes, whole(task))
                pushed += _look_back(plant, blur, state, steps, whole(task))
        fault += pushed
        if not pushed:
            break
    return fault
