"""How much a broken rule counts, and which activities are to blame for it."""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import inlined
from schedlang.runtime.engines.kernels.records import Array, Record


@inlined
def suspect(state: Record, suspects: Array, at: int, amount: float) -> None:
    """`amount` is about how far in time the rule is from holding."""
    if state.suspects < suspects.shape[1]:
        suspects[0, state.suspects].activity, suspects[0, state.suspects].amount = at, amount
        state.suspects += 1


@inlined
def overrun(state: Record, excess: int) -> float:
    """Breaking a rule at all counts 1, and breaking it by more counts more."""
    violation: float = 1 + excess / state.traits.usual_length if excess > 0 else 0.0
    return violation
