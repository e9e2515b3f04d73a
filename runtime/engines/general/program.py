"""`require`, and the other rules that no arc expresses, as a program for a stack machine.

A condition's value is above 0 if it is false and below if it is true, the more so the further it is from changing.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from schedlang.compiler.formulas import (
    MEASURES,
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    Logic,
    Measure,
    RunsOn,
    SameMachine,
    Sum,
    Term,
    Work,
    terms_in,
    work_named,
)
from schedlang.compiler.units import common_unit, measure_unit
from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.factory import Factory
from schedlang.runtime.engines.kernels.records import Rows, appended

CONSTANT, START, END, MEASURE, JOB_COST, ADD, GREATER, COUNT = range(8)
DONE, IN_WAY, SAME_MACHINE, FOLLOWS, COMPARE, NOT, AND, DEMAND = range(8, 16)
# With fuzzy times, a comparison of times begins with its constant, adds times to either side, and goes by its degree.
FUZZY_CONSTANT, FUZZY_TIME, FUZZY_COMPARE = range(16, 19)
RELATIONS = AT_MOST, BELOW, EQUAL, UNEQUAL = range(4)
_RELATIONS = dict(zip(("<=", "<", "=", "!="), RELATIONS))
_NOT_TIMES = (the.LATE_JOBS, the.SETUP_COST, the.VALUE, the.ACCEPTED)


def measure_scale(measure: int, resolution: Fraction) -> float:
    """What one of the kernels' units is in the model's."""
    return 1.0 if measure in _NOT_TIMES else float(resolution)


class Program:
    """An instruction's `first` and `stop` are two tasks, or a part of `members`."""

    def __init__(self, factory: Factory, usual_length: float, is_fuzzy: bool) -> None:
        self.factory = factory
        self.problem = problem = factory.problem
        self.usual_length = usual_length
        self.is_fuzzy = is_fuzzy
        self.members = list(factory.members)
        self.code = Rows("operation first stop", "value scale")
        self.measures: set[str] = set()
        # The tasks that a rule may want to start later than they could.
        self.timed: set[int] = set()
        # For each task, the part of `members` that lists those named in a rule with it.
        self.partners: dict[int, tuple[int, int]] = {}
        for condition in self._conditions():
            self._demand(condition)
        for rule in problem.successions:
            self.code.add(operation=FOLLOWS, first=rule.first, stop=rule.second)
            self._conclude((Work(rule.first), Work(rule.second)), [rule.first, rule.second])

    def _conditions(self) -> Iterator[Condition]:
        problem = self.problem
        yield from (requirement.condition for requirement in problem.requirements)
        yield from self.factory.arcs.others
        for number, job in enumerate(problem.jobs):
            if not job.optional and any(problem.steps[at].optional for at in problem.steps_of(job)):
                yield Done(Work(number, True))

    def _demand(self, condition: Condition) -> None:
        self._condition(condition)
        named, terms = work_named(condition), list(terms_in(condition))
        works = [*named, *(term.work for term in terms if isinstance(term, Done))]
        works += [Work(term.job, True) for term in terms if isinstance(term, Measure) and term.job is not None]
        self.timed.update(
            at for term in terms if isinstance(term, Event) for at in self.problem.activities_of(term.work)
        )
        self._conclude(named, [at for work in works for at in self.problem.activities_of(work)])

    def _conclude(self, named: tuple[Work, ...], suspects: list[int]) -> None:
        """A rule that names absent work is void."""
        certain = self.factory.network.certain
        for work in (work for work in named if not any(certain[at] for at in self.problem.activities_of(work))):
            self.code.add(operation=NOT)
            self._condition(Done(work))
            self.code.add(operation=AND)
            self.code.add(operation=NOT)
        self.partners |= dict.fromkeys(suspects, (len(self.members), len(self.members) + len(suspects)))
        self._add_list(DEMAND, suspects)

    def _add_list(self, operation: int, members: list[int] | tuple[int, ...], **fields: float) -> None:
        first, stop = appended(self.members, members)
        self.code.add(operation=operation, first=first, stop=stop, **fields)

    def _condition(self, condition: Condition) -> None:
        if isinstance(condition, Logic):
            for index, part in enumerate(condition.parts):
                self._condition(part)
                if condition.operator != "and":
                    self.code.add(operation=NOT)
                if index:
                    self.code.add(operation=AND)
            if condition.operator == "or":
                self.code.add(operation=NOT)
        elif isinstance(condition, Comparison):
            self._comparison(condition)
        elif isinstance(condition, Done):
            self._add_list(DONE, self.problem.activities_of(condition.work))
        elif isinstance(condition, RunsOn):
            task, modes = self.factory.plant.tasks[condition.step], self.problem.steps[condition.step].modes
            ways, choices = range(task["first_way"], task["way_stop"]), self.factory.plant.extras["choice"]
            self._add_list(
                IN_WAY, [way for way in ways if modes[choices[way]].involves(condition.resource)], value=condition.step
            )
        else:
            assert isinstance(condition, SameMachine)
            self.code.add(operation=SAME_MACHINE, first=condition.first, stop=condition.second)

    def _comparison(self, comparison: Comparison) -> None:
        """Half a unit beside the limit is never reached, so rounding errors decide nothing."""
        difference, problem = comparison.difference, self.problem
        relation = _RELATIONS[comparison.relation]
        if self.is_fuzzy and difference.has_times:
            self.code.add(operation=FUZZY_CONSTANT, first=int(difference.constant / problem.resolution))
            for factor, term in difference.terms:
                tasks = (
                    problem.activities_of(term.work)
                    if isinstance(term, Event)
                    else tuple(range(problem.activity_count))
                )
                self._add_list(FUZZY_TIME, tasks, value=float(factor), scale=not isinstance(term, Event) or term.at_end)
            self.code.add(operation=FUZZY_COMPARE, first=relation)
            return
        unit = self._sum(difference)
        usual = self.usual_length * problem.resolution
        size = max(
            (abs(f) * (usual if isinstance(t, Event | Measure | Greatest) else 1) for f, t in difference.terms),
            default=1,
        )
        self.code.add(operation=COMPARE, first=relation, value=float(unit / 2), scale=1 / float(size))

    def _sum(self, total: Sum) -> Fraction:
        """Returns a unit of which its value is always a multiple."""
        self.code.add(operation=CONSTANT, value=float(total.constant))
        units = [total.constant]
        for factor, term in total.terms:
            units.append(factor * self._term(term))
            self.code.add(operation=ADD, value=float(factor))
        return common_unit(units)

    def _term(self, term: Term) -> Fraction:
        problem = self.problem
        if isinstance(term, Event):
            tasks = list(self.factory.network.first_and_last(term.work, term.at_end))
            self._add_list(END if term.at_end else START, tasks, scale=float(problem.resolution))
            return problem.resolution
        if isinstance(term, Measure):
            measure = MEASURES.index(term.name)
            operation, first = (MEASURE, measure) if term.job is None else (JOB_COST, term.job)
            self.code.add(operation=operation, first=first, scale=measure_scale(measure, problem.resolution))
            self.measures.add(term.name)
            return measure_unit(problem, term.name)
        if isinstance(term, Greatest):
            units = [self._sum(term.options[0])]
            for option in term.options[1:]:
                units.append(self._sum(option))
                self.code.add(operation=GREATER)
            return common_unit(units)
        self._condition(term)
        self.code.add(operation=COUNT)
        return Fraction(1)
