"""Small changes to a Problem, which is immutable."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from schedlang.compiler.problem import Problem

Change = Callable[[Problem], Problem]


def edit(field: str, number: int, **changes: Any) -> Change:
    """Changes fields of one member of a Problem's tuple. A `dates_` prefix reaches into its dates."""

    def change(problem: Problem) -> Problem:
        members = list(getattr(problem, field))
        dates = {name.removeprefix("dates_"): value for name, value in changes.items() if name.startswith("dates_")}
        members[number] = replace(
            members[number], **({"dates": members[number].dates._replace(**dates)} if dates else changes)
        )
        return replace(problem, **{field: tuple(members)})  # type: ignore[arg-type]

    return change
