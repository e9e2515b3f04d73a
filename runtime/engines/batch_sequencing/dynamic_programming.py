"""Marecki's multistage programming: the making of one stage's states from those of the stage before."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.batch_sequencing.arrays import BARRED, Front, LineData
from schedlang.runtime.engines.batch_sequencing.costs import add_to_front, ending_cost, entering, is_hopeless
from schedlang.runtime.engines.kernels.jit import helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record, records

# What becomes of a state that is made. The first four also index the counts.
KEPT, EXHAUSTED, DOMINATED, BOUNDED, FINAL = range(5)
NO_STATE = -1


class Stages(NamedTuple):
    """Row `s` of `states` and `done` holds states with `s` batches done, of which `sizes[s]` are in use.

    A state's `cursor` is the next batch to try after it. `buckets` chains the states of the stage that is being filled
    by their batches done and last batch. `log` records the first states made, for drawing the tree.
    """

    states: Array
    done: Array
    sizes: Array
    buckets: Array
    counts: Array
    log: Array
    open_batches: Array
    work: Array


def new_stages(count: int, limit: int, logged: int = 0) -> Stages:
    wide = dict.fromkeys(("gate", "first", "second", "first_bound", "second_bound", "values"), np.int64)
    narrow = dict.fromkeys(("last", "parent", "chain", "cursor", "number"), np.int32)
    # The last stage is never stored: its states go straight to the front.
    return Stages(
        records((count, limit + 1), **wide, key=np.uint64, **narrow),
        np.zeros((count, limit + 1, count // 64 + 1), np.uint64),
        np.zeros(count + 1, np.int64),
        np.zeros(1 << limit.bit_length(), np.int32),
        np.zeros(5, np.int64),
        records(logged + 1, **dict.fromkeys(("parent", "batch", "fate", "first", "second"), np.int64)),
        np.zeros(count + 1, np.int64),
        np.zeros((2, count + 1), np.int64),
    )


def state_bytes(count: int) -> int:
    return 88 + 8 * (count // 64 + 1)


@inlined
def _has(bits: Array, batch: int) -> bool:
    return bool((bits[batch >> 6] >> np.uint64(batch & 63)) & np.uint64(1))


@inlined
def _is_free(data: LineData, bits: Array, batch: int) -> bool:
    missing = np.uint64(0)
    for word in range(len(bits)):
        missing |= data.before[batch, word] & ~bits[word]
    return not missing


@helper
def _bound_times(data: LineData, remaining: Array, new: Record) -> bool:
    """Adds what the remaining batches must cost in time to the bounds. False if one cannot meet its deadline."""
    one, two, stations, last = data.factors[0], data.factors[1], data.facts[0].stations, data.batches[new.last]
    end = new.gate + stations * last.cycle
    if end > last.deadline:
        return False
    first, second, work, slowest, makespan = (
        ending_cost(one, last, end),
        ending_cost(two, last, end),
        0,
        last.cycle,
        end,
    )
    for at in remaining:
        if at != new.last:
            batch = data.batches[at]
            end = max(new.gate, batch.release) + batch.work + stations * batch.cycle
            if end > batch.deadline:
                return False
            first, second = first + ending_cost(one, batch, end), second + ending_cost(two, batch, end)
            work, slowest, makespan = work + batch.work, max(slowest, batch.cycle), max(makespan, end)
    makespan = max(makespan, new.gate + work + stations * slowest)
    new.first_bound += first + one.makespan * makespan
    new.second_bound += second + two.makespan * makespan
    return True


@helper
def _reduction(data: LineData, remaining: Array, last: int, least: Array) -> int:
    """The sum of row and column reductions (31, 32), with a free end column. BARRED or more if no order is left."""
    end, total = len(data.before), 0
    for index in range(len(remaining) + 1):
        least[index] = BARRED
    for origin in remaining:
        row = data.reduced[origin]
        closing = BARRED if origin == last else row[end]
        lowest = closing
        for target in remaining:
            lowest = min(lowest, BARRED if target == last else row[target])
        if lowest >= BARRED:
            return BARRED
        total += lowest
        for index in range(len(remaining)):
            least[index] = min(least[index], row[remaining[index]] - lowest)
        least[len(remaining)] = min(least[len(remaining)], closing - lowest)
    for index in range(len(remaining)):
        total += least[index] * (remaining[index] != last)
    return int(total + least[len(remaining)])


@inlined
def _bucket(stages: Stages, state: Record) -> int:
    return np.int64((state.key + np.uint64(state.last * 40503)) & np.uint64(len(stages.buckets) - 1))  # type: ignore[return-value]


@inlined
def _in_group(stages: Stages, stage: int, one: int, other: int) -> bool:
    same = stages.states[stage, one].last == stages.states[stage, other].last
    for word in range(stages.done.shape[2]):
        same = same and stages.done[stage, one, word] == stages.done[stage, other, word]
    return bool(same)


@inlined
def _dominates(data: LineData, one: Record, other: Record) -> bool:
    return bool(
        one.first <= other.first and one.second <= other.second and (one.gate <= other.gate or not data.facts[0].timed)
    )


@helper
def _judge(data: LineData, front: Front, stages: Stages, stage: int, remaining: Array, reducing: bool) -> int:
    """Applies the three rules to the state in the stage's first free slot, the cheapest tests first."""
    slot, states, one, two = stages.sizes[stage], stages.states[stage], data.factors[0], data.factors[1]
    new = states[slot]
    new.first_bound, new.second_bound = (
        new.first + one.setup_cost * new.values,
        new.second + two.setup_cost * new.values,
    )
    if data.facts[0].timed and not _bound_times(data, remaining, new):
        return EXHAUSTED
    if is_hopeless(data, front, new.first_bound, new.second_bound):
        return BOUNDED
    other = stages.buckets[_bucket(stages, new)]
    while other != NO_STATE:
        if _dominates(data, states[other], new) and _in_group(stages, stage, slot, other):
            return DOMINATED
        other = states[other].chain
    if reducing:
        extra = _reduction(data, remaining, new.last, stages.work[0])
        if extra >= BARRED // 2:
            return EXHAUSTED
        new.first_bound += one.setup_cost * extra
        new.second_bound += two.setup_cost * extra
        if is_hopeless(data, front, new.first_bound, new.second_bound):
            return BOUNDED
    return KEPT


@helper
def _keep(data: LineData, stages: Stages, stage: int) -> None:
    """A group may hold any number of states. The new one takes the slot of the first that it dominates."""
    slot, states = stages.sizes[stage], stages.states[stage]
    new, replaced = states[slot], False
    other = stages.buckets[_bucket(stages, new)]
    while other != NO_STATE:
        old = states[other]
        if old.cursor == 0 and _dominates(data, new, old) and _in_group(stages, stage, slot, other):
            stages.counts[DOMINATED] += 1
            stages.log[min(old.number, len(stages.log) - 1)].fate = DOMINATED
            if replaced:
                old.cursor, old.first_bound = len(data.before), INFINITE
            else:
                new.chain, replaced = old.chain, True
                states[other] = new
        other = old.chain
    if not replaced:
        new.chain, stages.buckets[_bucket(stages, new)] = stages.buckets[_bucket(stages, new)], slot
        stages.sizes[stage] += 1


@helper
def _finish(data: LineData, front: Front, stages: Stages, index: int, new: Record) -> int:
    last, order = data.batches[new.last], stages.work[1][: len(data.before)]
    end = new.gate + data.facts[0].stations * last.cycle
    if end > last.deadline:
        return EXHAUSTED
    new.first_bound = new.first + ending_cost(data.factors[0], last, end) + data.factors[0].makespan * end
    new.second_bound = new.second + ending_cost(data.factors[1], last, end) + data.factors[1].makespan * end
    order[len(order) - 1] = new.last
    for stage in range(len(order) - 1, 0, -1):
        order[stage - 1], index = stages.states[stage, index].last, stages.states[stage, index].parent
    add_to_front(data, front, order, new.first_bound, new.second_bound)
    return FINAL


@helper
def _branch(data: LineData, front: Front, stages: Stages, stage: int, index: int, limit: int, reducing: bool) -> bool:
    """Makes the state's successors for as long as there is room. False if it has to wait with some still to make."""
    count, state, bits = len(data.before), stages.states[stage, index], stages.done[stage, index]
    left, final = 0, stage + 1 == count
    for batch in range(count):
        stages.open_batches[left] = batch
        left += not _has(bits, batch)
    remaining = stages.open_batches[:left]
    for batch in remaining:
        change = data.changes[state.last, batch]
        if batch < state.cursor or change == BARRED or not _is_free(data, bits, batch):
            continue
        if not final and stages.sizes[stage + 1] >= limit:
            state.cursor = batch
            return False
        new = stages.states[0, 1] if final else stages.states[stage + 1, stages.sizes[stage + 1]]
        leaving, one, two = data.batches[state.last], data.factors[0], data.factors[1]
        # Only now is the end of the previous batch known.
        end, new.gate = entering(data, state.gate, state.last, batch)
        new.first = new.first_bound = state.first + one.setup_cost * change + ending_cost(one, leaving, end)
        new.second = new.second_bound = state.second + two.setup_cost * change + ending_cost(two, leaving, end)
        new.values = state.values - leaving.leaving - data.batches[batch].entering
        new.last, new.parent, new.cursor, new.key = batch, index, 0, state.key ^ data.batches[batch].key
        stages.counts[KEPT] += 1
        new.number = min(stages.counts[KEPT], len(stages.log) - 1)
        if end > leaving.deadline:
            fate = EXHAUSTED
        elif final:
            fate = _finish(data, front, stages, index, new)
        else:
            new_bits = stages.done[stage + 1, stages.sizes[stage + 1]]
            for word in range(len(bits)):
                new_bits[word] = bits[word]
            new_bits[batch >> 6] |= np.uint64(1) << np.uint64(batch & 63)
            fate = _judge(data, front, stages, stage + 1, remaining, reducing)
        entry = stages.log[new.number]
        entry.parent, entry.batch, entry.fate, entry.first, entry.second = (
            state.number,
            batch,
            fate,
            new.first_bound,
            new.second_bound,
        )
        if fate == KEPT:
            _keep(data, stages, stage + 1)
        else:
            stages.counts[fate] += 1
    state.cursor = count
    return True


@kernel
def expand(
    data: LineData, front: Front, stages: Stages, stage: int, selected: Array, limit: int, reducing: bool
) -> int:
    """Branches on the selected states in turn. Returns how many are through; fewer than all if the next stage is full."""
    for through in range(len(selected)):
        state = stages.states[stage, selected[through]]
        if state.cursor < len(data.before) and is_hopeless(data, front, state.first_bound, state.second_bound):
            stages.counts[BOUNDED] += 1
            state.cursor = len(data.before)
        if state.cursor < len(data.before) and not _branch(
            data, front, stages, stage, selected[through], limit, reducing
        ):
            return through
    return len(selected)


@kernel
def index_stage(stages: Stages, stage: int) -> None:
    """Makes this the stage that is being filled."""
    for bucket in range(len(stages.buckets)):
        stages.buckets[bucket] = NO_STATE
    for slot in range(stages.sizes[stage]):
        state = stages.states[stage, slot]
        state.chain, stages.buckets[_bucket(stages, state)] = stages.buckets[_bucket(stages, state)], slot
