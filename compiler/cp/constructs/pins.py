"""What `now` and an earlier plan ask for. A pin itself only narrows the domain of a start."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from schedlang.compiler.cp.constructs.sequences import Sequences
from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.problem.formulas import Work
from schedlang.compiler.problem.units import bound_shares
from schedlang.compiler.problem.windows import after_work


class Pins:
    def __init__(self, activities: Activities, sequences: Sequences) -> None:
        self.activities = activities
        self.sequences = sequences
        self.problem = activities.problem

    def gaps_from_now(self) -> Iterator[tuple[int, int, int]]:
        """The arcs whose setup or drive might otherwise lie in the past, each with its step and that one's first start."""
        if not self.problem.now:
            return
        problem, chains = self.problem, (c for c in self.sequences.chains if c.kind in ("machine", "executor"))
        visits = {visit.number: (visit.activity, chain.owner) for chain in chains for visit in chain.visits}
        for number, arc in enumerate(self.sequences.arcs, 1):
            if arc.target in visits and arc.gap and (arc.source == 0 or problem.has_begun(visits[arc.source][0])):
                step, machine = visits[arc.target]
                soonest = problem.earliest_after_gap(problem.steps[step], machine, int(arc.gap))
                soonest = after_work(problem.resources[machine].setup_outages, soonest - int(arc.gap), int(arc.gap))
                yield number, step, self.activities.clipped(soonest)

    @cached_property
    def planned_steps(self) -> list[int]:
        return [
            number for number, step in enumerate(self.problem.steps) if self.problem.displaced_from(step) is not None
        ]

    @cached_property
    def displacement_by_choices(self) -> list[tuple[int, str]]:
        """What each change of machine, and each absence, adds to the displacement."""
        problem, activities = self.problem, self.activities
        distance, steps = problem.displacement_by_choice, problem.steps
        terms = [
            (distance(steps[o.step], o.mode), "1" if activities.is_forced(o) else f"chosen[{o.number}]")
            for o in activities.options
        ]
        for number in self.planned_steps:
            terms += [(distance(steps[number], None), f"(not {there})") for there in activities.presence(Work(number))]
        return [(sum(bound_shares(problem)) * amount, condition) for amount, condition in terms if amount]
