"""`require`, other rules that no arc expresses, and goals of one's own, as a program for a stack machine.

A condition's value is above 0 if it is false and below if it is true, the more so the further it is from changing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from schedlang.compiler.formulas import (
    MAKESPAN,
    MEASURES,
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Logic,
    Measure,
    RunsOn,
    SameMachine,
    Sum,
    Term,
    Usage,
    Work,
    terms_in,
    work_named,
)
from schedlang.compiler.units import sum_unit, term_unit
from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.bookkeeping import Books
from schedlang.runtime.engines.general.factory import Factory
from schedlang.runtime.engines.kernels.records import NONE, Rows, appended

CONSTANT, START, END, LATENESS, BUSY, IDLE, PEAK, MEASURE, JOB_COST, ADD, GREATER, UNLESS, OR_ZERO, TOTAL, COUNT = (
    range(15)
)
DONE, IN_WAY, SAME_MACHINE, FOLLOWS, COMPARE, NOT, AND, DEMAND = range(15, 23)
# With fuzzy times, a comparison of times begins with its constant, adds times to either side, and goes by its degree.
FUZZY_CONSTANT, FUZZY_TIME, FUZZY_COMPARE = range(23, 26)
RELATIONS = AT_MOST, BELOW, EQUAL, UNEQUAL = range(4)
_RELATIONS = dict(zip(("<=", "<", "=", "!="), RELATIONS))
_NOT_TIMES = (the.LATE_JOBS, the.SETUP_COST, the.VALUE, the.ACCEPTED)


def measure_scale(measure: int, resolution: Fraction) -> float:
    """What one of the kernels' units is in the model's."""
    return 1.0 if measure in _NOT_TIMES else float(resolution)


class Program:
    """An instruction's `first` and `stop` are two tasks, or a part of `members`. Its `detail` is a bound or a resource."""

    def __init__(self, factory: Factory, usual_length: float, is_fuzzy: bool, totals: Sequence[Sum]) -> None:
        """`totals` are the own terms of the goal and of each cap."""
        self.factory = factory
        self.problem = problem = factory.problem
        self.usual_length = usual_length
        self.is_fuzzy = is_fuzzy
        self.members = list(factory.members)
        self.code = Rows("operation first stop detail", "value scale")
        self.measures: set[str] = set()
        self.books = Books(factory)
        self.asks_for_members = False
        # The tasks that a rule may want to start later than they could.
        self.timed: set[int] = set()
        # For each task, the part of `members` that lists those named in a rule with it.
        self.partners: dict[int, tuple[int, int]] = {}
        for condition in self._conditions():
            self._demand(condition)
        for rule in problem.successions:
            self.code.add(operation=FOLLOWS, first=rule.first, stop=rule.second)
            self._conclude((Work(rule.first), Work(rule.second)), [rule.first, rule.second])
        for row, total in enumerate(totals):
            self._total(row, total)

    def _total(self, row: int, total: Sum) -> None:
        shares = self.problem.bound_weights if self.is_fuzzy and total.has_times else (Fraction(1),)
        for bound, share in enumerate(shares if total.terms else ()):
            self._sum(total, bound if self.is_fuzzy and total.has_times else NONE)
            self.code.add(operation=TOTAL, first=row, value=float(share))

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
        dated = [term.work for term in terms if isinstance(term, Event | Lateness)]
        self.timed.update(at for work in dated for at in self.problem.activities_of(work))
        works += [Work(term.step) for term in terms if isinstance(term, RunsOn)]
        suspects = [at for work in dict.fromkeys((*works, *dated)) for at in self.problem.activities_of(work)]
        if subjects := {self.books.subject_of(term) for term in terms if isinstance(term, Usage | HighestLevel)}:
            suspects += [task for subject in sorted(subjects) for task in self.books.tasks_on(subject)]
        self._conclude(named, suspects)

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
            named = [way for way in ways if modes[choices[way]].involves(condition.resource)]
            self._add_list(IN_WAY, named, value=condition.step, detail=condition.resource)
            self.asks_for_members |= any(mode.crews for mode in modes)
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
        self._sum(difference, NONE)
        unit = sum_unit(problem, difference)
        usual = self.usual_length * problem.resolution
        size = max(
            (
                abs(f) * (usual if isinstance(t, Event | Measure | Greatest | Lateness) or _is_a_time_used(t) else 1)
                for f, t in difference.terms
            ),
            default=1,
        )
        self.code.add(operation=COMPARE, first=relation, value=float(unit / 2), scale=1 / float(size))

    def _sum(self, total: Sum, bound: int) -> None:
        self.code.add(operation=CONSTANT, value=float(total.constant))
        for factor, term in total.terms:
            self._term(term, bound)
            self.code.add(operation=ADD, value=float(factor))

    def _term(self, term: Term, bound: int) -> None:
        problem, tick = self.problem, float(self.problem.resolution)
        if isinstance(term, Event):
            tasks = list(self.factory.network.first_and_last(term.work, term.at_end))
            self._add_list(END if term.at_end else START, tasks, scale=tick, detail=bound)
        elif term == MAKESPAN and bound != NONE:
            self._add_list(END, list(range(problem.activity_count)), scale=tick, detail=bound)
        elif isinstance(term, Measure):
            measure = MEASURES.index(term.name)
            operation, first = (MEASURE, measure) if term.job is None else (JOB_COST, term.job)
            self.code.add(operation=operation, first=first, scale=measure_scale(measure, problem.resolution))
            self.measures.add(term.name)
        elif isinstance(term, Lateness):
            tasks = list(self.factory.network.first_and_last(term.work, True))
            self._add_list(LATENESS, tasks, value=-1 if term.early else 1, scale=tick, detail=term.due)
        elif isinstance(term, HighestLevel) and term.stock not in problem.flowing:
            self.code.add(
                operation=CONSTANT, value=float(problem.stocks[term.stock].amount * problem.stocks[term.stock].unit)
            )
        elif isinstance(term, Usage | HighestLevel):
            operation = {"busy": BUSY, "idle": IDLE}.get(term.name, PEAK) if isinstance(term, Usage) else PEAK
            scale = float(term_unit(problem, term)) if operation == PEAK else tick
            self.code.add(operation=operation, first=self.books.ledger_for(term), scale=scale)
        elif isinstance(term, Greatest):
            self._greatest(term, bound)
        else:
            self._condition(term)
            self.code.add(operation=COUNT)

    def _greatest(self, term: Greatest, bound: int) -> None:
        """An option that is left out counts as minus infinity."""
        for index, option in enumerate(term.options):
            self._sum(option, bound)
            for work in work_named(option) if term.of_present else ():
                self._condition(Done(work))
                self.code.add(operation=UNLESS)
            if index:
                self.code.add(operation=GREATER)
        if term.of_present:
            self.code.add(operation=OR_ZERO)


def _is_a_time_used(term: Term) -> bool:
    return isinstance(term, Usage) and term.name != "peak"
