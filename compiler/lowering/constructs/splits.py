"""`split`: a step's pieces, shared among several machines. Each share is a step, and the named step joins them."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import count, islice

from schedlang.compiler.lowering.constructs.quantities import Lot
from schedlang.compiler.lowering.constructs.steps import modes_for
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.problem import Condition, Dates, Event, Mode, Precedence, Split, Step, Work
from schedlang.compiler.problem.formulas import Comparison, Greatest, RunsOn, Sum
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import operands_of

MOST_SHARES = 50


def limits_of(clauses: Clauses) -> tuple[int, int]:
    """The most shares, and the least pieces in one."""
    (item, scope), draft = clauses.value("split"), clauses.draft
    given = operands_of(item, "least") or (item,)
    most, *least = (1 if draft.is_blank((own,), scope) else draft.evaluator.whole_number(own, scope) for own in given)
    if not 1 <= most <= MOST_SHARES or min(least, default=1) < 0:
        raise fault(item.span, f"a step is split into 1 to {MOST_SHARES} shares, of whole pieces")
    return most, max([1, *least])


def shares_of(draft: Draft, number: int, step: Step, taken: Container[str], takes_stocks: bool) -> list[Step]:
    """The shares of what is left of a step, and then their join. Just the step, if no two shares are possible."""
    clauses, quantity = draft.stated_splits[number], 1 if step.quantity is None else step.quantity
    span, (most, least) = clauses.span("split"), limits_of(clauses)
    if not isinstance(quantity, int):
        raise fault(span, f"shares are whole pieces, and `{step.name}` has a quantity that is not whole")
    modes = modes_for(draft, number, Lot(least, True, most=max(least, quantity)))
    _check(draft, step, modes, span)
    most = min(most, quantity // least, len({mode.on for mode in modes}))
    if most < 2:
        return [step]
    names = (f"{step.name}.{at}" for at in count(1))
    free = (name for name in names if name not in taken and name not in draft.work.entries)
    shares = []
    for at, name in enumerate(islice(free, most)):
        own = (mode._replace(consumes=mode.consumes * (takes_stocks and not at), gives=()) for mode in modes)
        dates = Dates(release=step.dates.release)
        shares.append(replace(step, name=name, modes=tuple(own), dates=dates, optional=at > 0, quantity=None))
    join = Mode((0,), gives=modes[0].gives)
    return [*shares, replace(step, modes=(join,), pausable=False, quantity=quantity, size=1)]


def _check(draft: Draft, step: Step, modes: tuple[Mode, ...], span: Span) -> None:
    job, machines = draft.jobs[step.job], [draft.resources[mode.on] for mode in modes if mode.on is not None]
    if len(machines) < len(modes):
        raise fault(span, "`split` shares a step among machines, so each alternative needs `on`")
    if len({mode.gives for mode in modes}) > 1:
        raise fault(span, "`split` does not combine with alternatives that give different amounts")
    excluded = {
        "optional": step.optional,
        "no_wait": job.no_wait,
        "lots": job.lots > 1,
        "via": job.fleet is not None,
        "blocking": any(draft.steps[at].blocking for at in job.activities),
        "batches": any(own.loads for own in machines),
    }
    for keyword in (keyword for keyword, is_there in excluded.items() if is_there):
        raise fault(span, f"`split` does not combine with `{keyword}`")


def ties_of(split: Split, span: Span) -> Iterator[Precedence]:
    for share in split.shares:
        if share != split.first:
            yield Precedence(Event(Work(split.first), False), Event(Work(share), False), span)
        yield Precedence(Event(Work(share), True), Event(Work(split.join), False), span)


def runs_on(split: Split, machines: list[int]) -> Condition:
    """Whether any share does."""
    options = tuple(Sum.of(RunsOn(share, machine)) for share in split.shares for machine in machines)
    return Comparison(Sum.of(Greatest(options, True)) * -1, "<")


def open_routes(draft: Draft) -> None:
    """Shares run side by side, so their route becomes a project, with its order as precedences."""
    for number in dict.fromkeys(draft.steps[join].job for join in draft.splits):
        job = draft.jobs[number]
        if job.kind != "route":
            continue
        draft.jobs[number], before = replace(job, kind="project"), list[int]()
        shares = {share for at in job.activities if at in draft.splits for share in draft.splits[at].shares}
        for at in (at for at in job.activities if at not in shares):
            step, start = draft.steps[at], Event(Work(draft.shares_of(at)[0]), False)
            earlier = [own for own in before if draft.steps[own].variant == step.variant]
            draft.precedences += [Precedence(Event(Work(own), True), start, job.span) for own in earlier]
            before = [*earlier * step.optional, at]
