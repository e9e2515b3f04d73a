"""A model with facts as a problem that every engine can take, and the way between the schedules of the two."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from schedlang.compiler.formulas import Measure, Sum, Usage
from schedlang.compiler.problem import Problem
from schedlang.runtime.checker import Layout, Measures, Verdict
from schedlang.runtime.checker.layout import latest
from schedlang.runtime.past.equipment import Equipment
from schedlang.runtime.past.facts import Facts, as_time
from schedlang.runtime.past.formulas import Substitution
from schedlang.runtime.past.markers import mark_jobs
from schedlang.runtime.past.remainder import Remainder
from schedlang.runtime.past.rules import Rules
from schedlang.runtime.schedule import ABSENT, Schedule, Time

_PRESENT = "_present"


def present_of(problem: Problem) -> Present | None:
    """Of a model with facts, or of the problem that was made from one. It is kept with them, as a cached property is."""
    if problem.actuals and _PRESENT not in vars(problem):
        present = Present(problem)
        vars(problem)[_PRESENT] = vars(present.ahead)[_PRESENT] = present
    found: Present | None = vars(problem).get(_PRESENT)
    return found


def from_now(problem: Problem) -> Problem:
    """What engines and the checker take."""
    return present.ahead if (present := present_of(problem)) else problem


def retold(verdict: Verdict) -> Verdict:
    """With the past as it was, for describing."""
    return present.retold(verdict) if (present := present_of(verdict.layout.problem)) else verdict


class Present:
    """`stated` has the model's steps, each fact as its step's one way. `ahead` is the problem from `now` on."""

    def __init__(self, model: Problem) -> None:
        facts = Facts(model)
        self.model, self.facts = model, facts.by_step
        self._rest = rest = Remainder(model, self.facts)
        self.stated = rest.stated
        mark_jobs(rest)
        equipment = Equipment(rest)
        equipment.carry_over()
        Rules(rest, equipment.busy).relax(Substitution(rest, self._share_of_past))
        self.ahead = rest.problem()
        self.notes = facts.notes + rest.notes

    @cached_property
    def _past_alone(self) -> tuple[Measures, Measures]:
        """As it was, and as its stand-ins have it."""
        ahead = self._rest.problem()
        count, zero = self.stated.activity_count, as_time(self.stated, 0)
        nothing = Schedule([ABSENT] * count, [zero] * count, [zero] * count, range(count))
        past, stand_ins = (
            Layout(self.stated, self.with_facts(nothing)),
            Layout(ahead, self._with_stand_ins(nothing, ahead)),
        )
        past.rides = stand_ins.rides = {}
        return Measures(past), Measures(stand_ins)

    def _share_of_past(self, term: Measure | Usage) -> Fraction:
        past, stand_ins = self._past_alone
        return past.of(term) - stand_ins.of(term)

    def with_facts(self, schedule: Schedule) -> Schedule:
        choices, starts, ends = list(schedule.choices), list(schedule.starts), list(schedule.ends)
        for step, fact in self.facts.items():
            choices[step], starts[step], ends[step] = (
                0,
                as_time(self.stated, fact.start),
                as_time(self.stated, fact.ends),
            )
        crews = {step: members for step, members in schedule.crews.items() if step not in self.facts}
        return replace(schedule, choices=choices, starts=starts, ends=ends, crews=crews)

    def schedule_ahead(self, stated: Schedule) -> Schedule:
        return self._with_stand_ins(stated, self.ahead)

    def _with_stand_ins(self, stated: Schedule, ahead: Problem) -> Schedule:
        count, added, now = len(self.stated.steps), len(ahead.steps) - len(self.stated.steps), as_time(ahead, ahead.now)
        columns = (stated.choices, 0), (stated.starts, now), (stated.ends, now), (stated.ranks, -1)
        choices, starts, ends, ranks = ([*own[:count], *[blank] * added, *own[count:]] for own, blank in columns)
        floating = set(self._rest.floating)
        for at in (*self.facts, *range(count, count + added)):
            step = ahead.steps[at]
            choices[at] = 0 if step.pinned is not None or at in floating else ABSENT
            starts[at] = as_time(ahead, ahead.now if step.pinned is None else step.pinned)
            ends[at] = starts[at] + as_time(ahead, step.modes[0].lengths)
        schedule = replace(stated, choices=choices, starts=starts, ends=ends, ranks=ranks)
        for at in sorted(floating):
            starts[at] = ends[at] = self._floating_time(schedule, ahead, at)
        for at in (at for at in range(count, count + added) if ahead.steps[at].modes[0].stretch is None):
            ends[at] = max(ends[at], self._until_next(schedule, ahead, at))
        return schedule

    def _floating_time(self, schedule: Schedule, ahead: Problem, at: int) -> Time:
        """As soon as it can be, but with `no_wait` as what follows it starts."""
        job, layout = ahead.jobs[ahead.steps[at].job], Layout(ahead, schedule)
        path = layout.paths[ahead.steps[at].job]
        later = [own for own in path[path.index(at) :] if own not in self.facts]
        if job.no_wait and later and all(own in self.facts for own in path[: path.index(at)]):
            return schedule.starts[later[0]]
        has_spread = ahead.fuzziness and ahead.fuzziness.spread is not None
        if has_spread and later:
            return schedule.starts[later[0]]
        rules = (rule for rule in ahead.precedences if not rule.later.work.whole_job and rule.later.work.number == at)
        times = [layout.time_of(rule.earlier) for rule in rules if layout.activities(rule.earlier.work)]
        time = latest([schedule.starts[at], *times, *(schedule.ends[own] for own in path[: path.index(at)])])
        return as_time(ahead, time[-1]) if has_spread else time

    @staticmethod
    def _until_next(schedule: Schedule, ahead: Problem, at: int) -> int:
        on = ahead.steps[at].modes[0].on or 0
        later, table = [own for own in Layout(ahead, schedule).sequences[on] if own != at], ahead.resources[on].setup
        if not later:
            return 0
        return int(
            schedule.starts[later[0]]
            - (table.between(ahead.steps[at].family, ahead.steps[later[0]].family) if table else 0)
        )

    def retold(self, verdict: Verdict) -> Verdict:
        own, count, added = (
            verdict.layout.schedule,
            len(self.stated.steps),
            len(self.ahead.steps) - len(self.stated.steps),
        )
        choices, starts, ends, ranks = (
            [*column[:count], *column[count + added :]] for column in (own.choices, own.starts, own.ends, own.ranks)
        )
        layout = Layout(
            self.stated, self.with_facts(replace(own, choices=choices, starts=starts, ends=ends, ranks=ranks))
        )
        # No one has told of the transports so far.
        layout.rides = {ride - added: places for ride, places in verdict.layout.rides.items()}
        goals = zip(self.stated.goal.criteria, self.ahead.goal.criteria)
        return replace(
            verdict,
            layout=layout,
            measures=_Retold(layout, {id(a.cost): verdict.measures.total(b.cost) for a, b in goals}),
        )


class _Retold(Measures):
    """The goal has the values that were searched for."""

    def __init__(self, layout: Layout, totals: dict[int, Fraction]) -> None:
        super().__init__(layout)
        self._totals = totals

    def total(self, cost: Sum) -> Fraction:
        return self._totals[id(cost)] if id(cost) in self._totals else super().total(cost)
