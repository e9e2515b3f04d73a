"""Why a problem has no schedule: a minimal set of its rules that conflict, and how far each would have to give."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from schedlang.compiler.formulas import Goal
from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Number, Problem
from schedlang.compiler.units import measure_unit
from schedlang.grammar.diagnostics import Span
from schedlang.runtime.analyses.shifts import Shifts, longest_stretch
from schedlang.runtime.results.describing import as_limit, date_at

Change = Callable[[Problem], Problem]
# Whether a problem has a schedule; None if that could not be decided in time.
Test = Callable[[Problem], bool | None]
# Shifts are not unrolled further than this past the horizon.
MOST_WEEKS = 520


@dataclass(frozen=True, eq=False)
class Rule:
    """`loosened(n)` gives way by n steps, and says how, where the rule is one number."""

    span: Span
    meaning: str
    dropped: Change
    loosened: Callable[[int], tuple[Change, str]] | None = None


class Remedy(NamedTuple):
    """A change that was tried. `suffices` says whether the whole problem then has a schedule, if that was decided."""

    span: Span
    change: str
    suffices: bool | None


def _edit(field: str, number: int, **changes: Any) -> Change:
    """Changes fields of one member of a Problem's tuple. A `dates_` prefix reaches into its dates."""

    def change(problem: Problem) -> Problem:
        members = list(getattr(problem, field))
        dates = {name.removeprefix("dates_"): value for name, value in changes.items() if name.startswith("dates_")}
        members[number] = replace(
            members[number], **({"dates": members[number].dates._replace(**dates)} if dates else changes)
        )
        return replace(problem, **{field: tuple(members)})  # type: ignore[arg-type]

    return change


def _remove(span: Span) -> Change:
    """Every rule that one statement made."""
    fields = ("precedences", "requirements", "successions", "same_orders")
    return lambda p: replace(p, **{f: tuple(rule for rule in getattr(p, f) if rule.span != span) for f in fields})  # type: ignore[arg-type]


def _number_rule(
    span: Span,
    subject: str,
    word: str,
    value: Number,
    step: Number,
    shown: Callable[[Any], str],
    setter: Callable[[Any], Change],
    unlimited: Any,
) -> Rule:
    def loosened(steps: int) -> tuple[Change, str]:
        new = max(0, value + steps * step) if step < 0 else value + steps * step
        return setter(new), f"{word} {shown(value)} would have to be {shown(new)}"

    return Rule(span, f"{subject} has {word} {shown(value)}", setter(unlimited), loosened)


def rules_of(problem: Problem, shifts: Shifts) -> Iterator[Rule]:
    """Those that come first are preferred in a conflict."""

    def time(ticks: int) -> str:
        return date_at(problem, ticks) or written(ticks * problem.resolution)

    def limit(ticks: int) -> str:
        return as_limit(time(ticks))

    def setter(field: str, number: int, name: str) -> Callable[[Any], Change]:
        return lambda value: _edit(field, number, **{name: value})

    def scaled(unit: Number) -> Callable[[Number], str]:
        return lambda amount: written(amount * unit)

    for work, dates in problem.dated_work:
        field, name = "jobs" if work.whole_job else "steps", problem.name_of(work)
        span = getattr(problem, field)[work.number].span
        if dates.deadline is not None:
            yield _number_rule(
                span, name, "deadline", dates.deadline, 1, limit, setter(field, work.number, "dates_deadline"), None
            )
        if dates.release:
            yield _number_rule(
                span, name, "release", dates.release, -1, time, setter(field, work.number, "dates_release"), 0
            )
    if problem.horizon is not None and problem.horizon_span:
        yield _number_rule(
            problem.horizon_span,
            "the plan",
            "horizon",
            problem.horizon,
            1,
            limit,
            lambda new: lambda p: replace(p, horizon=None) if new is None else shifts.until(p, new),
            None,
        )
    rules: tuple[Any, ...] = (*problem.precedences, *problem.requirements, *problem.successions, *problem.same_orders)
    yield from (
        Rule(span, f"`{' '.join(span.text.split())}` holds", _remove(span))
        for span in dict.fromkeys(rule.span for rule in rules)
    )
    for number, job in enumerate(problem.jobs):
        if job.budget is not None:
            unit = measure_unit(problem, "cost")
            yield _number_rule(
                job.span, job.name, "budget", job.budget, unit, written, setter("jobs", number, "budget"), None
            )
        if job.no_wait:
            yield Rule(job.span, f"{job.name} may not wait", _edit("jobs", number, no_wait=False))
    modes = [mode for step in problem.steps for mode in step.modes]
    for number, stock in enumerate(problem.stocks):
        enough = sum(amount for mode in modes for taken, amount in mode.consumes if taken == number)
        yield _number_rule(
            stock.span,
            stock.name,
            "amount",
            stock.amount,
            1,
            scaled(stock.unit),
            setter("stocks", number, "amount"),
            enough,
        )
    for number, resource in enumerate(problem.resources):
        if resource.unavailable:
            yield Rule(
                resource.span, f"{resource.name} is unavailable at times", _edit("resources", number, unavailable=())
            )
        if resource.no_idle:
            yield Rule(resource.span, f"{resource.name} may not idle", _edit("resources", number, no_idle=False))
        if resource.setup or resource.setup_cost:
            yield Rule(
                resource.span, f"{resource.name} has setups", _edit("resources", number, setup=None, setup_cost=None)
            )
        if resource.kind == "resource":
            enough = sum(use.amount for mode in modes for use in mode.uses if use.resource == number)
            capacity = setter("resources", number, "capacity")
            yield _number_rule(
                resource.span, resource.name, "capacity", resource.capacity, 1, scaled(resource.unit), capacity, enough
            )
    for number, fleet in enumerate(problem.fleets):
        enough = max(fleet.count, len(problem.transports))
        yield _number_rule(
            fleet.span, fleet.name, "count", fleet.count, 1, str, setter("fleets", number, "count"), enough
        )
    yield from _work_rules(problem, time)


def _work_rules(problem: Problem, time: Callable[[int], str]) -> Iterator[Rule]:
    for number, step in enumerate(problem.steps):
        job = problem.jobs[step.job]
        if step.pinned is not None:
            yield Rule(step.span, f"{step.name} is pinned at {time(step.pinned)}", _edit("steps", number, pinned=None))
        if step.blocking:
            yield Rule(step.span, f"{step.name} blocks its machine", _edit("steps", number, blocking=False))
        if len(problem.steps_of(job)) > 1 and job.variants == 1 and not step.optional:
            yield Rule(step.span, f"{step.name} must be done", _skippable(number))
        elif number == problem.steps_of(job)[0] and not job.optional and job.kind != "running":
            yield Rule(job.span, f"{job.name} must be done", _edit("jobs", step.job, optional=True))


def _skippable(number: int) -> Change:
    def change(problem: Problem) -> Problem:
        problem = _edit("steps", number, optional=True)(problem)
        job = problem.steps[number].job
        nothing_left = all(problem.steps[step].optional for step in problem.steps_of(problem.jobs[job]))
        return _edit("jobs", job, optional=True)(problem) if nothing_left else problem

    return change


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
        if self.shifts.closed and self.horizon in self.rules:
            # Without a horizon the shifts ended too, which may be all that helped.
            others = [rule for rule in self.rules if rule is not self.horizon]
            problem = self._keeping(others)
            if self.shifts.ample(problem) <= self._furthest:
                answer = self._ask(("for ever", *others), self._unhurried(problem))
                self.minimal &= answer is not None
                self.rules = others if answer is False else self.rules

    @property
    def _furthest(self) -> int:
        return self.shifts.monday + MOST_WEEKS * self.shifts.week

    def _unhurried(self, problem: Problem) -> Problem:
        """If the horizon was dropped, shifts go on for as long as the work could need."""
        if problem.horizon is not None or not self.shifts.closed:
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
        if self.shifts.closed:
            problem = self.shifts.until(problem, self.shifts.monday + 2 * self.shifts.week)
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

    def remedies(self) -> Iterator[Remedy]:
        """Each was tried: on the whole problem, or else on just the rules in conflict."""
        core, misfits = self._unhurried(self._keeping(self.rules)), [number for number, _ in self.misfits()]
        for number, step in enumerate(core.steps):
            breaks = any(core.resources[use.resource].unavailable for mode in step.modes for use in mode.uses)
            in_parts = any(use.begin or use.until is not None for mode in step.modes for use in mode.uses)
            needed = not (step.optional or core.jobs[step.job].optional)
            if (number in misfits or (breaks and needed and self.minimal)) and not (
                step.pausable or in_parts or core.fuzziness
            ):
                change = _edit("steps", number, pausable=True)
                suffices = self._ask(("pausable", number), change(self.problem))
                if suffices or self._ask(("pausable", number, *self.rules), change(core)):
                    yield Remedy(step.span, f"{step.name} would have to be `pausable`", suffices)
        for rule in (rule for rule in self.rules if rule.loosened):
            suffices = self._ask(rule, self._unhurried(rule.dropped(self.problem)))
            if suffices:
                text = self._least_change(rule, self.problem, ())
            else:
                helps = self._ask((rule, *self.rules), self._unhurried(rule.dropped(core)))
                text = None if helps is False else self._least_change(rule, core, tuple(self.rules))
            if text:
                yield Remedy(rule.span, text, suffices)

    def _least_change(self, rule: Rule, problem: Problem, scope: tuple[Rule, ...]) -> str | None:
        assert rule.loosened is not None
        most = self._furthest if rule is self.horizon and self.shifts.closed else 2**40
        too_little, enough, steps = 0, None, 1
        while (enough is None and too_little < most) or (enough is not None and enough - too_little > 1):
            answer = self._ask((rule, steps, scope), rule.loosened(steps)[0](problem))
            if answer is None:
                return f"{rule.loosened(enough)[1]}, or perhaps less far" if enough else None
            too_little, enough = (too_little, steps) if answer else (steps, enough)
            steps = min(most, 4 * steps) if enough is None else (too_little + enough) // 2
        return rule.loosened(enough)[1] if enough else None
