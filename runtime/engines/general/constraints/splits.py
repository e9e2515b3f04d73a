"""Split steps. Each share asks for some pieces, and the first takes what is left."""

from __future__ import annotations

import math
from fractions import Fraction

from schedlang.compiler.problem import Mode, Problem
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.precedences import push_later
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record, Rows


class SplitTable:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.rows = problem, Rows("first join quantity least")
        # By share, and by the step that joins them.
        self.numbers = {at: n for n, own in enumerate(problem.splits) for at in range(own.first, own.join + 1)}
        for split in problem.splits:
            self.rows.add(**split._asdict())

    def flags_for(self, activity: int) -> int:
        if activity not in self.numbers:
            return 0
        is_join = activity == self.problem.splits[self.numbers[activity]].join
        return the.JOINS_SHARES if is_join else the.SHARE * (self.problem.steps[activity].quantity is None)

    def as_usual(self, activity: int, mode: Mode) -> Mode:
        """With the length that rules of thumb go by: the first share begins with all the pieces."""
        if mode.pace is None or self.flags_for(activity) != the.SHARE:
            return mode
        split = self.problem.splits[self.numbers[activity]]
        pieces = split.quantity if activity == split.first else max(split.least, split.quantity // 2)
        return mode._replace(lengths=(mode.pace.length(pieces),), stretch=0)

    def fields_for(self, activity: int, mode: Mode) -> dict[str, int]:
        fixed, each = mode.pace or (mode.duration, 0)
        parts = math.lcm(Fraction(fixed).denominator, Fraction(each).denominator)
        return {"split": self.numbers[activity], "fixed": int(fixed * parts), "each": int(each * parts), "parts": parts}


@inlined
def is_open_share(data: InstanceData, step: Record) -> bool:
    return bool(data.modes[step.mode].flags & the.SHARE)


@compact
def pieces_of(data: InstanceData, solution: ActivityList, split: Record, at: int) -> int:
    """For the step that joins the shares, how many pieces are too many or too few."""
    steps, left, others = solution.steps[TRIAL], whole(split.quantity), 0
    for share in range(split.first, split.join):
        others += is_open_share(data, steps[share])
        left -= data.activities[share].pieces * (steps[share].mode != data.activities[share].absent)
    for share in range(split.join - 1, split.first - 1, -1):
        if is_open_share(data, steps[share]):
            others, asked = others - 1, solution.notes[TRIAL, steps[share].first_note + the.STRETCH]
            count = min(asked if asked else left // (others + 1), left - others * split.least) if others else left
            count = max(count, split.least)
            if share == at:
                return int(count)
            left -= count
    return int(abs(left))


@inlined
def share_work(data: InstanceData, solution: ActivityList, at: int, spec: Record, notes: Array) -> int:
    notes[the.PIECES] = pieces_of(data, solution, data.splits[spec.split], at)
    work: int = -(-(spec.fixed + spec.each * notes[the.PIECES]) // spec.parts)
    return work


@compact
def join_shares(data: InstanceData, solution: ActivityList, split: Record) -> int:
    """Returns the position to go back to, if the last share has to end later."""
    steps, last = solution.steps[TRIAL], split.first
    join = steps[split.join]
    join.violation += pieces_of(data, solution, split, split.join) > 0
    for share in range(split.first, split.join):
        if steps[share].start != NONE:
            last = share if steps[share].end > steps[last].end else last
            for other in range(split.first, share):
                join.violation += data.extras[steps[other].mode].on == data.extras[steps[share].mode].on
    if join.start > steps[last].end:
        return push_later(data, solution, split.join, last, join.start - steps[last].end, whole(NONE))
    return INFINITE
