"""Why a problem has no schedule: a minimal set of its rules that conflict, and how far each would have to give."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.changes import edit
from schedlang.compiler.problem.formulas import Goal
from schedlang.compiler.structure.exclusions import is_whole
from schedlang.grammar.diagnostics import Span
from schedlang.runtime.analyses.conflict_rules import rules_of
from schedlang.runtime.analyses.relaxable_rule import Rule
from schedlang.runtime.analyses.shifts_beyond_horizon import Shifts, longest_stretch

# Whether a problem has a schedule; None if that could not be decided in time.
Test = Callable[[Problem], bool | None]
# Shifts are not unrolled further than this past the horizon.
MOST_PERIODS = 520


class Relaxation(NamedTuple):
    """A change that was tried. `suffices` says whether the whole problem then has a schedule, if that was decided."""

    span: Span
    change: str
    suffices: bool | None


class Conflict:
    """`minimal` is false while some rules may be in the set needlessly. Each `narrow` asks only what is still open."""

    def __init__(self, problem: Problem, has_schedule: Test) -> None:
        self.problem = replace(problem, goal=Goal(()))
        self.has_schedule = has_schedule
        self.shifts = Shifts(problem)
        self.all_rules = list(rules_of(problem, self.shifts))
        self.horizon = next((rule for rule in self.all_rules if rule.span is problem.horizon_span), None)
        self.rules = self.all_rules
        self.minimal = False
        self._answers: dict[Hashable, bool | None] = {}

    def _ask(self, question: Hashable, problem: Problem) -> bool | None:
        if self._answers.get(question) is None:
            self._answers[question] = self.has_schedule(problem)
        return self._answers[question]

    def narrow(self) -> None:
        if self.minimal:
            return
        self.minimal = True
        self.rules = self._needed([], self.rules, True) if self.rules else []
        if self.shifts.go_on and self.horizon in self.rules:
            # Without a horizon the shifts ended too, which may be all that helped.
            others = [rule for rule in self.rules if rule is not self.horizon]
            problem = self._keeping(others)
            if self.shifts.ample(problem) <= self._furthest:
                answer = self._ask(("for ever", *others), self._unhurried(problem))
                self.minimal &= answer is not None
                self.rules = others if answer is False else self.rules

    @property
    def _furthest(self) -> int:
        return self.shifts.listed + MOST_PERIODS * self.shifts.period

    def _unhurried(self, problem: Problem) -> Problem:
        """If the horizon was dropped, shifts go on for as long as the work could need."""
        if problem.horizon is not None or not self.shifts.go_on:
            return problem
        return self.shifts.until(problem, min(self._furthest, self.shifts.ample(problem)))

    def _keeping(self, kept: Iterable[Rule]) -> Problem:
        problem, staying = self.problem, set(kept)
        for rule in self.all_rules:
            problem = problem if rule in staying else rule.dropped(problem)
        return problem

    def _needed(self, settled: list[Rule], open_rules: Sequence[Rule], worth_testing: bool) -> list[Rule]:
        """Junker's QuickXplain: which of the open rules the settled ones need to make a conflict."""
        if worth_testing:
            answer = self._ask(frozenset(settled), self._keeping(settled))
            self.minimal &= answer is not None
            if answer is False:
                return []
        if len(open_rules) == 1:
            return list(open_rules)
        first, second = open_rules[: len(open_rules) // 2], open_rules[len(open_rules) // 2 :]
        of_second = self._needed([*settled, *first], second, True)
        return self._needed(settled + of_second, first, bool(of_second)) + of_second

    def misfits(self) -> Iterator[tuple[int, str]]:
        """The steps in the conflict that are longer than any stretch in which their resources are open."""
        core = self._keeping(self.rules)
        # Later weeks count too, so that a horizon which is merely short is not mistaken for this.
        problem = self.problem
        if self.shifts.go_on:
            problem = self.shifts.until(problem, self.shifts.listed + 2 * self.shifts.period)
        for number, step in enumerate(core.steps):
            if step.pausable or step.optional or core.jobs[step.job].optional:
                continue
            fits = [(longest_stretch(problem, mode), mode) for mode in step.modes]
            short = [(room, mode) for room, mode in fits if room is not None and room < mode.lengths[0]]
            if len(short) == len(fits):
                room, mode = min(short, key=lambda fit: fit[1].duration - fit[0])
                names = [r.name for use in mode.uses if (r := problem.resources[use.resource]).unavailable]
                needs, longest = (written(ticks * problem.resolution) for ticks in (mode.lengths[0], room))
                where = " and ".join(dict.fromkeys(names))
                yield (
                    number,
                    f"{step.name} fits no open stretch of {where}: it takes {needs}, and the longest is {longest}",
                )

    def remedies(self) -> Iterator[Relaxation]:
        """Each was tried: on the whole problem, or else on just the rules in conflict."""
        core, misfits = self._unhurried(self._keeping(self.rules)), [number for number, _ in self.misfits()]
        closing = [number for number, resource in enumerate(core.resources) if resource.unavailable]
        for number, step in enumerate(core.steps):
            breaks = any(core.may_involve(mode, resource) for mode in step.modes for resource in closing)
            in_parts = not all(is_whole(use) for mode in step.modes for use in mode.needs)
            needed = not (step.optional or core.jobs[step.job].optional)
            if (number in misfits or (breaks and needed and self.minimal)) and not (
                step.pausable or in_parts or core.fuzziness
            ):
                change = edit("steps", number, pausable=True)
                suffices = self._ask(("pausable", number), change(self.problem))
                if suffices or self._ask(("pausable", number, *self.rules), change(core)):
                    yield Relaxation(step.span, f"{step.name} would have to be `pausable`", suffices)
        for rule in (rule for rule in self.rules if rule.loosened):
            suffices = self._ask(rule, self._unhurried(rule.dropped(self.problem)))
            if suffices:
                text = self._least_change(rule, self.problem, ())
            else:
                helps = self._ask((rule, *self.rules), self._unhurried(rule.dropped(core)))
                text = None if helps is False else self._least_change(rule, core, tuple(self.rules))
            if text:
                yield Relaxation(rule.span, text, suffices)

    def _least_change(self, rule: Rule, problem: Problem, scope: tuple[Rule, ...]) -> str | None:
        assert rule.loosened is not None
        most = self._furthest if rule is self.horizon and self.shifts.go_on else rule.most
        too_little, enough, steps = 0, None, 1
        while (enough is None and too_little < most) or (enough is not None and enough - too_little > 1):
            answer = self._ask((rule, steps, scope), rule.loosened(steps)[0](problem))
            if answer is None:
                return f"{rule.loosened(enough)[1]}, or perhaps less far" if enough else None
            too_little, enough = (too_little, steps) if answer else (steps, enough)
            steps = min(most, 4 * steps) if enough is None else (too_little + enough) // 2
        return rule.loosened(enough)[1] if enough else None
