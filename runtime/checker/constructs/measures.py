"""The measures of a schedule, exact and in the model's own units."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from schedlang.compiler.problem import Number, Resource
from schedlang.compiler.problem.formulas import OWN, Event, HighestLevel, Lateness, Measure, Sum, Usage, Work
from schedlang.runtime.checker.constructs.costs import Costs
from schedlang.runtime.checker.constructs.usage import Usages
from schedlang.runtime.checker.expressions import Reader
from schedlang.runtime.checker.timeline import Layout, cell, latest
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import Time, bounds_of


class Measures:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.problem = layout.problem
        self.costs = Costs(layout)
        self.usages = Usages(layout)
        self._known: dict[str, Fraction] = {}
        self._own: dict[int, tuple[Sum, Fraction]] = {}

    def __getitem__(self, name: str) -> Fraction:
        if name not in self._known:
            self._known[name] = Fraction(getattr(self, f"_{name}")())
        return self._known[name]

    def of(self, term: Measure | Lateness | Usage | HighestLevel) -> Fraction:
        if isinstance(term, Measure):
            return self[term.name] if term.job is None else Fraction(self.job_costs[term.job])
        if not isinstance(term, Lateness):
            return Fraction(self.usages.of(term))
        if not self.layout.activities(term.work):
            return Fraction(0)
        end, sign = self.layout.time_of(Event(term.work, True)), -1 if term.early else 1
        return self.expected(end, lambda bound: max(0, sign * (bound - term.due))) * self.problem.resolution

    def total(self, cost: Sum) -> Fraction:
        parts = (self._own_part(cost) if name == OWN else factor * self[name] for name, factor in cost.weights.items())
        return sum(parts, cost.constant)

    def _own_part(self, cost: Sum) -> Fraction:
        # By identity, since hashing a long sum costs as much as working it out.
        if id(cost) not in self._own:
            self._own[id(cost)] = cost, Reader(self.layout, self, Judge(self.problem)).expected(cost.own_part)
        return self._own[id(cost)][1]

    def expected(self, time: Time, measure: Callable[[int], Number] = int) -> Number:
        """The measure, taken of each bound of the time and averaged."""
        if isinstance(time, tuple):
            return sum(weight * measure(bound) for weight, bound in zip(self.problem.bound_weights, time))
        return measure(time)

    @cached_property
    def last_end(self) -> Time:
        layout = self.layout
        return latest([*(layout.ends[a] for path in layout.paths for a in path), *layout.returns.values()])

    def _makespan(self) -> Number:
        return self.expected(self.last_end) * self.problem.resolution

    @cached_property
    def _overruns(self) -> list[tuple[Number, Time]]:
        """The weight of each piece of work with a due date, and its end less that date."""
        dated = ((work, dates) for work, dates in self.problem.dated_work if self.layout.activities(work))
        return [(d.weight, self.layout.time_of(Event(work, True)) + -d.due) for work, d in dated if d.due is not None]

    def _weighted(self, measure: Callable[[int], Number]) -> Number:
        return sum(weight * self.expected(overrun, measure) for weight, overrun in self._overruns)

    def _tardiness(self) -> Number:
        return self._weighted(lambda late: max(0, late)) * self.problem.resolution

    def _earliness(self) -> Number:
        return self._weighted(lambda late: max(0, -late)) * self.problem.resolution

    def _late_jobs(self) -> Number:
        return self._weighted(lambda late: int(late > 0))

    def _max_tardiness(self) -> Number:
        worst = latest(overrun for _, overrun in self._overruns)
        return self.expected(worst, lambda late: max(0, late)) * self.problem.resolution

    def _flow_time(self) -> Number:
        total: Number = 0
        for number, (job, path) in enumerate(zip(self.problem.jobs, self.layout.paths)):
            if path and job.kind != "running":
                end = self.layout.time_of(Event(Work(number, True), True))
                total += job.dates.weight * (self.expected(end) - job.dates.release)
        return total * self.problem.resolution

    def _displacement(self) -> Number:
        planned = ((number, self.problem.displaced_from(self.problem.steps[number])) for number in self.layout.modes)
        moves = (self.layout.starts[number] + -start for number, start in planned if start is not None)
        steps, modes = self.problem.steps, dict(self.layout.stated_modes)
        for at in (at for at in self.layout.facts if at in modes):
            # A fact may name a machine that is none of its alternatives.
            if (done := self.layout.modes[at]).on not in (None, modes[at].on):
                modes[at] = done._replace(lengths=modes[at].lengths)
        changes = sum(self.problem.displacement_by_choice(step, modes.get(at)) for at, step in enumerate(steps))
        return (changes + sum(self.expected(move, abs) for move in moves)) * self.problem.resolution

    def _successions(self) -> Iterable[tuple[Resource, str | None, str | None]]:
        for number, steps in self.layout.sequences.items():
            machine = self.problem.resources[number]
            for before, step in zip([machine.first_family, *(self.problem.steps[at].family for at in steps)], steps):
                yield machine, before, self.problem.family_to_set_up(step)

    def _setup_time(self) -> Number:
        return sum(max(0, cell(m.setup, a, b)) for m, a, b in self._successions()) * self.problem.resolution

    def _setup_cost(self) -> Number:
        total = sum(
            max(0, cell(m.setup_cost, a, b)) * m.setup_cost.unit for m, a, b in self._successions() if m.setup_cost
        )
        for line, order in zip(self.problem.lines, self.layout.line_orders):
            if table := line.setup_cost:
                total += sum(table.between(first.label, second.label) for first, second in pairwise(order)) * table.unit
        return total

    def _travel(self) -> Number:
        layout = self.layout
        loaded = sum(bounds_of(layout.ends[ride])[0] - bounds_of(layout.starts[ride])[0] for ride in layout.rides)
        empty = sum(drive for *_, drive in layout.empty_runs())
        return (loaded + empty + sum(map(sum, layout.drives.values()))) * self.problem.resolution

    def _value(self) -> Number:
        return sum(job.value for job, path in zip(self.problem.jobs, self.layout.paths) if path)

    def _accepted(self) -> Number:
        return sum(job.optional for job, path in zip(self.problem.jobs, self.layout.paths) if path)

    def _cost(self) -> Number:
        return sum(self.job_costs)

    @property
    def job_costs(self) -> list[Number]:
        return self.costs.by_job
