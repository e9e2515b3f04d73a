"""`require`, other rules that no arc expresses, and goals of one's own, as a program for a stack machine.

A condition's value is above 0 if it is false and below if it is true, the more so the further it is from changing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from schedlang.compiler.problem.formulas import (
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
from schedlang.compiler.problem.units import sum_unit, term_unit
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.constraints import instructions as op
from schedlang.runtime.engines.general.problem_data.instance import Instance
from schedlang.runtime.engines.general.problem_data.profiles import Profiles
from schedlang.runtime.engines.kernels.records import NONE, Rows, appended

_RELATIONS = dict(zip(("<=", "<", "=", "!="), op.RELATIONS))
_NOT_TIMES = (the.LATE_JOBS, the.SETUP_COST, the.VALUE, the.ACCEPTED)


def measure_scale(measure: int, resolution: Fraction) -> float:
    """What one of the kernels' units is in the model's."""
    return 1.0 if measure in _NOT_TIMES else float(resolution)


class Program:
    """An instruction's `first` and `stop` are two activities, or a part of `members`. Its `detail` is a bound or a resource."""

    def __init__(self, instance: Instance, usual_length: float, is_fuzzy: bool, totals: Sequence[Sum]) -> None:
        """`totals` are the own terms of the goal and of each cap."""
        self.instance = instance
        self.problem = problem = instance.problem
        self.usual_length = usual_length
        self.is_fuzzy = is_fuzzy
        self.members = list(instance.members)
        self.code = Rows("operation first stop detail", "value scale")
        self.measures: set[str] = set()
        self.profiles = Profiles(instance)
        self.asks_for_members = False
        # The activities that a rule may want to start later than they could.
        self.timed: set[int] = set()
        # For each activity, the part of `members` that lists those named in a rule with it.
        self.partners: dict[int, tuple[int, int]] = {}
        for condition in self._conditions():
            self._demand(condition)
        for rule in problem.successions:
            self.code.add(operation=op.FOLLOWS, first=rule.first, stop=rule.second)
            self._conclude((Work(rule.first), Work(rule.second)), [rule.first, rule.second])
        for row, total in enumerate(totals):
            self._total(row, total)

    def _total(self, row: int, total: Sum) -> None:
        shares = self.problem.bound_weights if self.is_fuzzy and total.has_times else (Fraction(1),)
        for bound, share in enumerate(shares if total.terms else ()):
            self._sum(total, bound if self.is_fuzzy and total.has_times else NONE)
            self.code.add(operation=op.TOTAL, first=row, value=float(share))

    def _conditions(self) -> Iterator[Condition]:
        problem = self.problem
        yield from (requirement.condition for requirement in problem.requirements)
        yield from self.instance.arcs.others
        for number, job in enumerate(problem.jobs):
            steps, certain = problem.steps_of(job), self.instance.network.certain
            if (
                not job.optional
                and any(problem.steps[at].optional for at in steps)
                and not any(certain[at] for at in steps)
            ):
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
        if subjects := {self.profiles.subject_of(term) for term in terms if isinstance(term, Usage | HighestLevel)}:
            suspects += [activity for subject in sorted(subjects) for activity in self.profiles.activities_on(subject)]
        self._conclude(named, suspects)

    def _conclude(self, named: tuple[Work, ...], suspects: list[int]) -> None:
        """A rule that names absent work is void."""
        certain = self.instance.network.certain
        for work in (work for work in named if not any(certain[at] for at in self.problem.activities_of(work))):
            self.code.add(operation=op.NOT)
            self._condition(Done(work))
            self.code.add(operation=op.AND)
            self.code.add(operation=op.NOT)
        self.partners |= dict.fromkeys(suspects, (len(self.members), len(self.members) + len(suspects)))
        self._add_list(op.DEMAND, suspects)

    def _add_list(self, operation: int, members: list[int] | tuple[int, ...], **fields: float) -> None:
        first, stop = appended(self.members, members)
        self.code.add(operation=operation, first=first, stop=stop, **fields)

    def _condition(self, condition: Condition) -> None:
        if isinstance(condition, Logic):
            for index, part in enumerate(condition.parts):
                self._condition(part)
                if condition.operator != "and":
                    self.code.add(operation=op.NOT)
                if index:
                    self.code.add(operation=op.AND)
            if condition.operator == "or":
                self.code.add(operation=op.NOT)
        elif isinstance(condition, Comparison):
            self._comparison(condition)
        elif isinstance(condition, Done):
            self._add_list(op.DONE, self.problem.activities_of(condition.work))
        elif isinstance(condition, RunsOn):
            activity, modes = self.instance.data.activities[condition.step], self.problem.steps[condition.step].modes
            numbers, choices = range(activity["first_mode"], activity["mode_stop"]), self.instance.data.extras["choice"]
            named = [number for number in numbers if modes[choices[number]].involves(condition.resource)]
            self._add_list(op.IN_WAY, named, value=condition.step, detail=condition.resource)
            self.asks_for_members |= any(mode.crews for mode in modes)
        else:
            assert isinstance(condition, SameMachine)
            self.code.add(operation=op.SAME_MACHINE, first=condition.first, stop=condition.second)

    def _comparison(self, comparison: Comparison) -> None:
        """Half a unit beside the limit is never reached, so rounding errors decide nothing."""
        difference, problem = comparison.difference, self.problem
        relation = _RELATIONS[comparison.relation]
        if self.is_fuzzy and difference.has_times:
            self.code.add(operation=op.FUZZY_CONSTANT, first=int(difference.constant / problem.resolution))
            for factor, term in difference.terms:
                activities = (
                    problem.activities_of(term.work)
                    if isinstance(term, Event)
                    else tuple(range(problem.activity_count))
                )
                self._add_list(
                    op.FUZZY_TIME, activities, value=float(factor), scale=not isinstance(term, Event) or term.at_end
                )
            self.code.add(operation=op.FUZZY_COMPARE, first=relation)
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
        self.code.add(operation=op.COMPARE, first=relation, value=float(unit / 2), scale=1 / float(size))

    def _sum(self, total: Sum, bound: int) -> None:
        self.code.add(operation=op.CONSTANT, value=float(total.constant))
        for factor, term in total.terms:
            self._term(term, bound)
            self.code.add(operation=op.ADD, value=float(factor))

    def _term(self, term: Term, bound: int) -> None:
        problem, tick = self.problem, float(self.problem.resolution)
        if isinstance(term, Event):
            activities = list(self.instance.network.first_and_last(term.work, term.at_end))
            self._add_list(op.END if term.at_end else op.START, activities, scale=tick, detail=bound)
        elif term == MAKESPAN and bound != NONE:
            self._add_list(op.END, list(range(problem.activity_count)), scale=tick, detail=bound)
        elif isinstance(term, Measure):
            measure = MEASURES.index(term.name)
            operation, first = (op.MEASURE, measure) if term.job is None else (op.JOB_COST, term.job)
            self.code.add(operation=operation, first=first, scale=measure_scale(measure, problem.resolution))
            self.measures.add(term.name)
        elif isinstance(term, Lateness):
            activities = list(self.instance.network.first_and_last(term.work, True))
            self._add_list(op.LATENESS, activities, value=-1 if term.early else 1, scale=tick, detail=term.due)
        elif isinstance(term, HighestLevel) and term.stock not in problem.flowing:
            self.code.add(
                operation=op.CONSTANT, value=float(problem.stocks[term.stock].amount * problem.stocks[term.stock].unit)
            )
        elif isinstance(term, Usage) and term.windows:
            edges = appended(self.members, (edge for window in term.windows for edge in window))
            self.code.add(operation=op.BUSY, first=self.profiles.part_for(term, edges), scale=tick)
        elif isinstance(term, Usage | HighestLevel):
            operation = (
                {"busy": op.BUSY, "idle": op.IDLE}.get(term.name, op.PEAK) if isinstance(term, Usage) else op.PEAK
            )
            scale = float(term_unit(problem, term)) if operation == op.PEAK else tick
            self.code.add(operation=operation, first=self.profiles.profile_for(term), scale=scale)
        elif isinstance(term, Greatest):
            self._greatest(term, bound)
        else:
            self._condition(term)
            self.code.add(operation=op.COUNT)

    def _greatest(self, term: Greatest, bound: int) -> None:
        """An option that is left out counts as minus infinity."""
        for index, option in enumerate(term.options):
            self._sum(option, bound)
            for work in work_named(option) if term.of_present else ():
                self._condition(Done(work))
                self.code.add(operation=op.UNLESS)
            if index:
                self.code.add(operation=op.GREATER)
        if term.of_present:
            self.code.add(operation=op.OR_ZERO)


def _is_a_time_used(term: Term) -> bool:
    return isinstance(term, Usage) and term.name != "peak"
