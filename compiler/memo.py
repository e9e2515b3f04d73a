"""Keeps what is worked out from an immutable object with that object, as `cached_property` does for its own class."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def memo_of(owner: object) -> dict[object, Any]:
    """It ends with its owner, and a copy made by `replace` starts without it."""
    memo: dict[object, Any] = vars(owner).setdefault("_memo", {})
    return memo


def memoised(function: Function) -> Function:
    """Each answer is kept with the first argument, which is never hashed, by the others."""
    name = f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def remembering(owner: object, *arguments: object) -> Any:
        memo, key = memo_of(owner), (name, *arguments)
        return memo[key] if key in memo else memo.setdefault(key, function(owner, *arguments))

    return cast(Function, remembering)
