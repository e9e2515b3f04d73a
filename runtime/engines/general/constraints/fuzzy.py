"""The relations between two fuzzy times, each an array of its bounds."""

from __future__ import annotations

from schedlang.runtime.engines.general.constraints.instructions import AT_MOST, BELOW, EQUAL
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import Array, Record


@inlined
def excess_and_size(first: Array, second: Array, shift: int) -> tuple[int, int]:
    """Their ratio is the degree to which the first is later than the second plus the shift."""
    excess, size, last = 0, 0, len(first) - 1
    for level in range(len(first) // 2):
        low, high, other_low, other_high = (
            first[level],
            first[last - level],
            second[level] + shift,
            second[last - level] + shift,
        )
        excess += max(0, high - max(other_high, low - 1)) + max(0, min(low, other_high + 1) - other_low)
        size += high - low + other_high - other_low + 2
    return excess, size


@compact
def no_later(state: Record, first: Array, second: Array, shift: int) -> bool:
    """Whether the first is no later than the second plus the shift, to the model's certainty."""
    for bound in range((len(first) // 2 + 1) * state.fuzzy.guarded):
        if first[bound] > second[bound] + shift:
            return False
    excess, size = excess_and_size(first, second, shift)
    return bool(excess * state.fuzzy.out_of <= state.fuzzy.doubt * size)


@compact
def distance_from(state: Record, left: Array, right: Array, relation: int) -> float:
    """Above 0 if the relation does not hold, and below if it does."""
    last, shared, apart = len(left) - 1, 0, 0.0
    for level in range(len(left) // 2):
        shared += max(0, min(left[last - level], right[last - level]) - max(left[level], right[level]) + 1)
        apart += abs(left[level] - right[level]) + abs(left[last - level] - right[last - level])
    excess, size = excess_and_size(right, left, 0)
    if relation == AT_MOST:
        is_true = no_later(state, left, right, whole(0))
    else:
        points = excess if relation == BELOW else 2 * shared if relation == EQUAL else size - 2 * shared
        is_true = points * state.fuzzy.out_of >= (state.fuzzy.out_of - state.fuzzy.doubt) * size
    distance: float = (1 + apart / len(left)) / state.traits.usual_length
    return -distance if is_true else distance
