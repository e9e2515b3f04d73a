"""Where the translation of facts meets the checker: engines search the one, and only what the other passes is shown."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

from schedlang.compiler.memo import memo_of, memoised
from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.formulas import Measure, Usage
from schedlang.runtime.actuals.facts import Execution, Recorder, ways_in, with_facts
from schedlang.runtime.actuals.mode_inference import Guesses
from schedlang.runtime.actuals.translation import Translation
from schedlang.runtime.checker import Layout, Measures, Verdict, check
from schedlang.runtime.checker.waived_constraints import past_alone, waivers_of
from schedlang.runtime.schedule import ABSENT, Schedule, as_time

_PRESENT = "present"


def present_of(problem: Problem) -> Present | None:
    """Of a model with facts, or of the problem that was made from one."""
    memo = memo_of(problem)
    if problem.actuals and _PRESENT not in memo:
        guesses = Guesses(problem)
        memo[_PRESENT] = Present(problem, guesses.ways, guesses.notes)
    return memo.get(_PRESENT)


def from_now(problem: Problem) -> Problem:
    """What engines take."""
    return present.ahead if (present := present_of(problem)) else problem


def to_engines(problem: Problem, schedule: Schedule) -> Schedule:
    """A schedule of the model as one of the problem from `now` on."""
    return present.translation.ahead(schedule) if (present := present_of(problem)) else schedule


def from_engines(problem: Problem, schedule: Schedule | None) -> Schedule | None:
    """The reverse of `to_engines`, if there is a schedule."""
    return present.translation.back(schedule) if schedule and (present := present_of(problem)) else schedule


def as_written(verdict: Verdict) -> Verdict:
    """The verdict on an engine's schedule by the model and its facts."""
    present = None if verdict.layout.problem.actuals else present_of(verdict.layout.problem)
    return verdict if present is None else _checked_again(verdict, present)


@memoised
def _checked_again(verdict: Verdict, present: Present) -> Verdict:
    return check(present.model, present.translation.back(verdict.layout.schedule))


def layout_ahead(layout: Layout) -> Layout:
    """A valid schedule as one of the problem from `now` on, in which a replay leaves the past where it is."""
    if not layout.facts or (present := present_of(layout.problem)) is None:
        return layout
    ways = ways_in(layout.problem, layout.schedule)
    if any(fact.way != ways[step] for step, fact in present.facts.items()):
        present = Present(layout.problem, ways, [])
    return Layout(present.ahead, present.translation.ahead(layout.schedule))


class Present:
    """A model whose facts are read in these `ways`. `ahead` is its problem from `now` on."""

    def __init__(self, model: Problem, ways: Mapping[int, Execution], guessed: list[str]) -> None:
        self.model, self.facts, self._guessed = model, Recorder(model).facts(ways), guessed
        count, zero = model.activity_count, as_time(model, 0)
        self._past = self.with_facts(Schedule([ABSENT] * count, [zero] * count, [zero] * count, range(count)))

    def with_facts(self, schedule: Schedule) -> Schedule:
        return with_facts(self.model, self.facts, schedule)

    @property
    def notes(self) -> list[str]:
        return self._guessed + self.translation.rest.waivers.notes

    @cached_property
    def is_exact(self) -> bool:
        """False where `ahead` may rule out more than the facts do, so that nothing proved of it holds of the model."""
        model, running = self.model, [fact for fact in self.facts.values() if fact.end > self.model.now]
        for number, begun in self.translation.rest.begun.items():
            job = model.jobs[number]
            is_tied = job.no_wait or job.lots > 1 or any(model.steps[at].blocking for at in model.steps_of(job))
            if is_tied and job.kind == "route" and any(f.end > model.now for f in begun.facts[len(begun.in_order) :]):
                return False
        held = Counter[int]()
        for use in (use for fact in running for use in fact.mode.uses) if model.fuzziness else ():
            held[use.resource] += use.amount
        return all(amount <= model.resources[at].capacity for at, amount in held.items())

    @cached_property
    def _translated(self) -> tuple[Translation, Problem]:
        translation = Translation(self.facts, waivers_of(self.model, self._past))
        measures: list[Measures] = []

        def share_of_past(term: Measure | Usage) -> Fraction:
            if not measures:
                stand_ins = Layout(translation.rest.problem(), translation.ahead(self._past))
                stand_ins.rides = {
                    at: own for at, own in stand_ins.rides.items() if stand_ins.schedule.choices[at] != ABSENT
                }
                measures.extend(map(Measures, (past_alone(self.model, self._past), stand_ins)))
            return measures[0].of(term) - measures[1].of(term)

        ahead = translation.finished(share_of_past)
        memo_of(ahead)[_PRESENT] = self
        return translation, ahead

    @property
    def translation(self) -> Translation:
        return self._translated[0]

    @property
    def ahead(self) -> Problem:
        return self._translated[1]
