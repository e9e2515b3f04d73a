"""The shape of a fuzzy start. The degrees of relations are the judge's, because every rule needs them."""

from __future__ import annotations

import math

from schedlang.compiler.problem import Problem
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import Fuzzy


def check_shape(problem: Problem, name: str, start: Fuzzy, judge: Judge) -> None:
    fuzziness = problem.fuzziness
    assert fuzziness is not None
    if list(start) != sorted(start):
        judge.fail("fuzzy", f"the cuts of the start of {name} are not nested")
    elif fuzziness.spread is not None:
        core = start[len(start) // 2]
        # Unless the lowest level is 0, the triangle's feet lie outside the widest cut. These are the nearest that can do.
        sloping = [(1 - level, cut) for level, cut in zip(fuzziness.levels, start.cuts) if level < 1]
        low = core - max((math.ceil((core - cut[0]) / share) for share, cut in sloping), default=0)
        high = core + max((math.ceil((cut[1] - core) / share) for share, cut in sloping), default=0)
        if high - low > fuzziness.spread or fuzziness.cuts((low, high), (core, core)) != start:
            judge.fail("fuzzy", f"the start of {name} is no triangle at most {judge.shown(fuzziness.spread)} wide")
