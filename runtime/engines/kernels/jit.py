"""How kernels are compiled, and the random numbers that they share."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from schedlang.runtime.engines.kernels import numba_linker
from schedlang.runtime.engines.kernels.cache_folders import folder_for
from schedlang.runtime.engines.kernels.numba_cache import keep_in
from schedlang.runtime.engines.kernels.records import Array

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels allocate nothing, so they can do without Numba's reference counts, which cost more than many a loop.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_LINKED, _COMPACT = numba_linker.pipeline(), numba_linker.pipeline("noinline", "optsize")


def kernel(function: Function) -> Function:
    """For functions that Python calls. They are cached, along with the helpers that they call."""
    dispatcher, folder = numba.njit(**_OPTIONS)(function), folder_for(function.__module__.split(".")[3])
    if folder and dispatcher is not function:
        keep_in(folder, dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """For functions that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, pipeline_class=_LINKED, **_OPTIONS)(function))


def compact(function: Function) -> Function:
    """For helpers whose loops are short or seldom run. Copying them into callers and unrolling would only slow compiling."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=False, pipeline_class=_COMPACT, **_OPTIONS)(function)
    )


def inlined(function: Function) -> Function:
    """For helpers on the hottest paths, where passing the arrays would cost more than the work."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, pipeline_class=_LINKED, **_OPTIONS)(function)
    )


def random_state(*seeds: int) -> NDArray[np.uint64]:
    return np.random.SeedSequence([seed % 2**63 for seed in seeds]).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def random_bits(state: Array) -> int:
    """32 bits, by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed >> np.uint64(32))  # type: ignore[return-value]


@inlined
def below(state: Array, limit: int) -> int:
    return (random_bits(state) * limit) >> 32


@inlined
def uniform(state: Array) -> float:
    """Between 0 and 1, and never either."""
    return (random_bits(state) + 0.5) / 4294967296.0


@inlined
def allowed_loss(state: Array, temperature: float) -> float:
    """How much worse a move may be for annealing to accept it. Drawn first, it lets an evaluation stop early."""
    return -temperature * math.log(uniform(state))


@inlined
def any_size(state: Array, most: int) -> int:
    """From 1 to about `most`, every order of magnitude alike, with a random sign."""
    return int((most + 1.0) ** uniform(state)) * (2 * below(state, 2) - 1)


# Numba compiles a function anew for each type of integer that it is given, constants included.
whole: Any = np.int64
flag: Any = np.bool_
# An unsigned index need not be tested for being negative.
unsigned: Any = np.uint32
