"""Lags in working time, as one implication for each stretch in which the lag's end follows its start evenly."""

from __future__ import annotations

from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.problem import WorkingLag
from schedlang.compiler.problem.lags import Piece, pieces


class Lags:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities

    def pieces_of(self, rule: WorkingLag) -> list[Piece]:
        """Times beyond the horizon are all alike."""
        work, problem = self.activities, self.activities.problem
        first = min(work.earliest[at] for at in problem.activities_of(rule.earlier.work))
        found = pieces(problem, rule.parts, max(0, min(first, work.horizon)), work.horizon)
        return [Piece(since, work.clipped(later), work.clipped(most)) for since, later, most in found]
