"""Steps and tasks, and the ways to do each: `on`, `takes` and `or`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from schedlang.compiler.lowering import workdays
from schedlang.compiler.lowering.alternatives import Alternatives
from schedlang.compiler.lowering.constructs import duties, fuzzy, loads, resources, sequences
from schedlang.compiler.lowering.constructs.dates import DATE_CLAUSES, read_dates
from schedlang.compiler.lowering.constructs.jobs import ORDER_CLAUSES, with_order_terms
from schedlang.compiler.lowering.constructs.quantities import ONE, Lot, pace_of, read_quantity, times_of
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.limits import MOST_ALTERNATIVES
from schedlang.compiler.lowering.values import Cuts, Trapezoid
from schedlang.compiler.problem import NO_DATES, Crew, Job, Mode, Number, Step, Use
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.scanner import PLAIN_WAY
from schedlang.grammar.syntax import Clause, Expression, Statement
from schedlang.grammar.tree import plain_clauses

ALTERNATIVE_CLAUSES = ("on", "takes", "each", "uses", "gives")
_MODE_KEYWORDS = {*ALTERNATIVE_CLAUSES, "or", "ways"}
_STEP = (*ALTERNATIVE_CLAUSES, "after", "at", "family", "pausable", "size", "waits", "split")
CLAUSES = {"task": (*_STEP, *ORDER_CLAUSES), "step": (*_STEP, *DATE_CLAUSES, "optional", "blocking", "quantity")}


def read_task(draft: Draft, name: str, span: Span, statement: Statement, scope: Scope, ways: Alternatives) -> None:
    job_count = len(draft.jobs)
    number = number_of(draft, name, span, statement, scope, ways)
    job, own = Job(name, "task", (number,), span), draft.steps[number].job
    draft.jobs += [job] * (own == job_count)
    clauses = shared_clauses(draft, statement, scope, "task")
    job = with_order_terms(job, clauses)
    if own == job_count:
        draft.jobs[own] = job
    elif job != draft.jobs[own]:
        raise fault(span, f"the rows of `{name}` may differ only in `on`, `takes`, `uses` and `gives`")
    step = replace(read_step(draft, number, statement, scope, clauses), dates=NO_DATES, optional=False)
    draft.steps[number] = ways.joined(step, scope)


def number_of(draft: Draft, name: str, span: Span, statement: Statement, scope: Scope, ways: Alternatives) -> int:
    """Of a new step, or of the one that this round is a further alternative of."""
    if (number := ways.known(name, statement, scope)) is None:
        number = reserve(draft, name, span)
        ways.begin(number, statement, scope)
    return number


def reserve(draft: Draft, name: str, span: Span) -> int:
    """Names the step before its clauses are read, so that a fault in them makes no second one elsewhere."""
    draft.work.add(name, "step", len(draft.steps), span)
    draft.steps.append(Step(name, len(draft.jobs), (), span))
    return len(draft.steps) - 1


def shared_clauses(draft: Draft, statement: Statement, scope: Scope, kind: str) -> Clauses:
    shared = [clause for clause in statement.clauses if clause.keyword not in _MODE_KEYWORDS]
    return draft.clauses(shared, scope, CLAUSES[kind], kind)


def read_step(
    draft: Draft, number: int, statement: Statement, scope: Scope, clauses: Clauses, variant: int | None = None
) -> Step:
    reserved = draft.steps[number]
    quantity = read_quantity(clauses) if clauses.found else None
    modes = _read_modes(draft, statement.clauses, scope, reserved.span, ONE if quantity is None else Lot(quantity))
    modes = duties.with_duties(draft, modes, "pausable" in clauses, reserved.span)
    if "split" in clauses:
        draft.stated_splits[number] = clauses
    if draft.has_bookings or "split" in clauses:
        draft.recipes.setdefault(number, []).append((statement.clauses, scope))
    draft.mode_count += len(modes)
    if draft.mode_count > MOST_ALTERNATIVES:
        draft.unroller.refuse(statement.span, f"a model's steps have at most {MOST_ALTERNATIVES:,} alternatives")
    if not clauses.found:
        step = Step(reserved.name, reserved.job, modes, reserved.span, variant=variant)
    else:
        draft.afters += [(number, *item) for item in clauses.values("after")]
        draft.stated_waits.update((number, item) for item in clauses.values("waits"))
        step = Step(
            reserved.name,
            reserved.job,
            modes,
            reserved.span,
            variant=variant,
            dates=read_dates(clauses),
            family=clauses.name("family"),
            place=clauses.place("at"),
            optional="optional" in clauses,
            pausable="pausable" in clauses,
            blocking="blocking" in clauses,
            size=clauses.amount("size", 1),
            quantity=quantity,
        )
    if len(modes) == 1:
        _check_modes(draft, step, clauses)
    elif (key := (id(modes), step.family, step.place, step.pausable, step.blocking)) not in draft.suited:
        _check_modes(draft, step, clauses)
        draft.suited[key] = modes
    return step


def _check_modes(draft: Draft, step: Step, clauses: Clauses) -> None:
    for mode in step.modes:
        if mode.on in draft.particular:
            assert mode.on is not None
            sequences.check_step(draft, step, mode.on, clauses)
            loads.check_step(draft, step, mode, clauses)


def modes_for(draft: Draft, number: int, lot: Lot) -> tuple[Mode, ...]:
    """A step's alternatives for another number of pieces."""
    rounds = (_read_modes(draft, *recipe, draft.steps[number].span, lot) for recipe in draft.recipes[number])
    modes = tuple(dict.fromkeys(mode for modes in rounds for mode in modes))
    return duties.with_duties(draft, modes, draft.steps[number].pausable, draft.steps[number].span)


def _read_modes(draft: Draft, clauses: Sequence[Clause], scope: Scope, span: Span, lot: Lot) -> tuple[Mode, ...]:
    if len(clauses) == 2 and (clauses[0].keyword, clauses[1].keyword) == ("on", "takes") and not scope.variables:
        if (time := clauses[1].values[0].span.text).isdigit():
            return _plain_modes(draft, clauses[0].span.text, time, lambda: clauses, scope, lot)
    groups: list[tuple[Span, list[Clause]]] = [(span, [])]
    for clause in clauses:
        if clause.keyword in ("or", "ways"):
            groups.append((clause.span, [clause] * (clause.keyword == "ways")))
        elif clause.keyword in ALTERNATIVE_CLAUSES:
            groups[-1][1].append(clause)
    ways: list[tuple[Mode, ...]] = []
    filled = [pair for pair in groups if not _is_blank(draft, pair[1], scope)] if scope.variables else groups
    for start, group in filled or groups:
        if group and group[0].keyword == "ways":
            for found in PLAIN_WAY.finditer(start.source.text, start.start, start.end):
                stated = partial(plain_clauses, start.source, found)
                ways.append(_plain_modes(draft, found.group(2, 4), found[6], stated, scope, lot))
            continue
        given = draft.clauses(group, scope, ALTERNATIVE_CLAUSES, "step")
        if "takes" not in given and "each" not in given:
            if len(groups) == 1:
                raise fault(span, "this step needs a duration", "add, for example, `takes 3`")
            advice = "nothing carries over an `or`; for the same time on either machine, write `on a | b`"
            raise fault(start, "this alternative needs its own `takes`", advice)
        draft.evaluator.days_of_work = None
        ways.append(_modes(given, lot))
        workdays.refuse_days_in_doubt(draft, ways[-1])
    return ways[0] if len(ways) == 1 else tuple(dict.fromkeys(mode for modes in ways for mode in modes))


def _plain_modes(
    draft: Draft, names: object, time: str, clauses: Callable[[], Sequence[Clause]], scope: Scope, lot: Lot
) -> tuple[Mode, ...]:
    """Of `on m uses w takes 3`. Large shops repeat these, so each pair of names is read once, and so is each time."""
    repeats = lot is ONE and not scope.variables and not draft.efficiencies
    if repeats and names in draft.plain_needs and time in draft.plain_lengths:
        return (Mode(draft.plain_lengths[time], *draft.plain_needs[names][1:]),)
    modes = _modes(draft.clauses(clauses(), scope, ALTERNATIVE_CLAUSES, "step"), lot)
    if repeats and len(modes) == 1 and modes[0].duration:
        draft.plain_needs[names], draft.plain_lengths[time] = modes[0], modes[0].lengths
    return modes


def _is_blank(draft: Draft, alternative: Sequence[Clause], scope: Scope) -> bool:
    """Whether it takes its machine or duration from a row that gives neither."""
    return draft.is_blank(
        (v for clause in alternative if clause.keyword in ("on", "takes", "each") for v in clause.values), scope
    )


def _modes(clauses: Clauses, lot: Lot) -> tuple[Mode, ...]:
    draft = clauses.draft
    machines = [machine for choice in clauses.values("on") for machine in draft.machines(*choice)]
    if "on" in clauses and not machines:
        raise fault(clauses.span("on"), "this range of machines is empty")
    if draft.efficiencies.keys().isdisjoint(machines):
        return _modes_on(clauses, machines, lot, 1)
    runs = groupby(machines, lambda on: draft.efficiencies.get(on, 1))
    return tuple(
        dict.fromkeys(mode for efficiency, own in runs for mode in _modes_on(clauses, list(own), lot, efficiency))
    )


def _modes_on(clauses: Clauses, machines: list[int], lot: Lot, efficiency: Number) -> tuple[Mode, ...]:
    draft, (times, is_range) = clauses.draft, times_of(clauses, lot, efficiency)
    is_plain = "uses" not in clauses and "gives" not in clauses and lot.most is None
    key = (*times, is_range, *machines) if is_plain and len(machines) > 1 else ()
    if key in draft.plain_modes:
        return draft.plain_modes[key]
    modes = []
    for lengths, stretch in times:
        mode = Mode(lengths, stretch=stretch)
        if not is_plain:
            mode = resources.read_needs(clauses, lengths)._replace(stretch=stretch)
            may_stretch = bool(stretch) or any(draft.resources[on].loads for on in machines)
            if lot.most is not None:
                pace = pace_of(clauses, efficiency)
                mode = mode._replace(stretch=pace.length(lot.most) - mode.duration, pace=pace)
            if not lot.is_booked or lot.most is not None:
                _check_uses(mode, may_stretch or bool(mode.stretch), clauses)
            mode = without_late_uses(mode)
        for on in machines:
            machine = draft.resources[on]
            uses = (Use(on, draft.parts.get(machine.name, 1)), *mode.uses)
            modes.append(
                Mode(lengths, on, uses, *mode[3:6], None if machine.loads and not is_range else mode.stretch, *mode[7:])
            )
        modes += [mode] * (not machines)
    distinct = tuple(dict.fromkeys(modes)) if len(modes) > 1 else tuple(modes)
    return draft.plain_modes.setdefault(key, distinct) if key else distinct


def _check_uses(mode: Mode, may_stretch: bool, clauses: Clauses) -> None:
    for use in (use for use in mode.needs if use.until is None):
        if use.begin > mode.lengths[0] or (may_stretch and 0 < use.begin == mode.duration):
            raise fault(clauses.span("uses"), "this use begins after the step has ended")


def without_late_uses(mode: Mode) -> Mode:
    """A use that begins as the step ends is empty, and no engine is to take it for a moment that must be kept free."""

    def lasts(use: Use | Crew) -> bool:
        return use.until is not None or not use.begin or (use.begin < mode.duration and use.begin <= mode.lengths[0])

    return mode._replace(uses=tuple(filter(lasts, mode.uses)), crews=tuple(filter(lasts, mode.crews)))


def read_lengths(draft: Draft, expression: Expression, scope: Scope) -> tuple[int, ...]:
    value = draft.evaluator.own_time(expression, scope)
    if not isinstance(value, Trapezoid | Cuts):
        return (draft.ticks(value, draft.evaluator.span(expression, scope)),)
    return fuzzy.read_lengths(draft, value, expression.span)
