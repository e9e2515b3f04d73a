"""The values in a result's JSON, whoever wrote it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import ModelError, fault, whole_file
from schedlang.runtime.checker import Violation
from schedlang.runtime.schedule import Fuzzy, Time

Amounts = dict[str, Fraction | int]


class Fields:
    """A value of the wrong kind raises ModelError. One that does not fit the model joins the `violations`."""

    def __init__(self, problem: Problem, origin: str) -> None:
        self.problem = problem
        self.origin = origin
        self.violations: list[Violation] = []

    @staticmethod
    def items(data: Mapping[str, Any], key: str, origin: str) -> list[dict[str, Any]]:
        items = data.get(key) or []
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise fault(whole_file(origin), f"`{key}` must be a list of objects")
        return items

    def malformed(self, message: str) -> ModelError:
        return fault(whole_file(self.origin), message)

    def fail(self, rule: str, message: str) -> None:
        self.violations.append(Violation(rule, message))

    def text(self, item: Mapping[str, Any], key: str, where: str) -> str:
        text = item.get(key)
        if not isinstance(text, str):
            raise self.malformed(f"{where} needs `{key}`, a text")
        return text

    def number(self, value: Any, where: str) -> Fraction | int:
        if type(value) not in (int, float) or not abs(value) < 1e30:
            raise self.malformed(f"{where} must be a number")
        return value if type(value) is int else Fraction(repr(value))

    def ticks(self, value: Any, where: str) -> int:
        number, resolution = self.number(value, where), self.problem.resolution
        if type(number) is int and resolution.numerator == resolution.denominator:
            return number
        ticks = round(number / resolution)
        if not math.isclose(ticks, number / resolution, rel_tol=1e-14, abs_tol=1e-9):
            self.fail("grid", f"{where} is {value}, which is not on the time grid of {float(resolution):g}")
        return ticks

    def time(self, value: Any, where: str) -> Time:
        fuzziness = self.problem.fuzziness
        if fuzziness is None:
            return self.ticks(value, where)
        cuts = value if isinstance(value, list) else [[value, value]] * len(fuzziness.levels)
        if len(cuts) != len(fuzziness.levels) or not all(isinstance(cut, list) and len(cut) == 2 for cut in cuts):
            raise self.malformed(f"{where} must be a list of {len(fuzziness.levels)} cuts, each [low, high]")
        return Fuzzy(self.ticks(bound, where) for bound in (*(cut[0] for cut in cuts), *(cut[1] for cut in cuts[::-1])))

    def ids(self, item: Mapping[str, Any], where: str) -> list[str]:
        names = item.get("operations")
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise self.malformed(f"{where} needs `operations`, a list of ids")
        return names

    def amounts(self, item: Mapping[str, Any], key: str) -> Amounts | None:
        """An operation's `uses`, or the like, if it states them."""
        if (stated := item.get(key)) is None:
            return None
        if not isinstance(stated, dict):
            raise self.malformed(f"`{key}` of {item['id']} must be an object")
        where = f"a use of {item['id']}" if key == "uses" else f"an amount in `{key}` of {item['id']}"
        return {name: self.number(amount, where) for name, amount in stated.items()}
