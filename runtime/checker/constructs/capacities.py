"""Capacity that changes. What is missing counts like a use."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.problem import Resource
from schedlang.runtime.checker.timeline import Claim
from schedlang.runtime.checker.violations import Judge

_FOR_EVER = 10**18


def claims(resource: Resource, judge: Judge) -> Iterator[Claim]:
    for start, end, amount in resource.reductions:
        begin, release = (
            judge.fuzzy(time) if judge.fuzziness else time for time in (start, _FOR_EVER if end is None else end)
        )
        yield Claim(
            f"its capacity of {float((resource.capacity - amount) * resource.unit):g}", amount, begin, release, True
        )
