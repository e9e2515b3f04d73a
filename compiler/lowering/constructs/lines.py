"""Synchronous lines and their batches."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.constructs.dates import DATE_CLAUSES
from schedlang.compiler.lowering.constructs.jobs import with_order_terms
from schedlang.compiler.lowering.draft import Draft, require_label
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.limits import LARGEST_NUMBER
from schedlang.compiler.problem import Batch, Job, Line, Mode, Precedence, Step
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Statement

CLAUSES = {
    "batch": ("size", "cycle", "after", "family", *DATE_CLAUSES, "optional", "value", "carries"),
    "running": ("cycle", "family"),
}


def read_line(draft: Draft, name: str, span: Span, statement: Statement, scope: Scope) -> None:
    draft.work.add(name, "line", len(draft.lines), span)
    stations, table = 1, None
    with draft.report.within(scope):
        clauses = draft.clauses(statement.clauses, scope, ("stations", "setup_cost"), "line")
        clauses.require("stations", span, "a line", "3")
        stations, table = clauses.count("stations"), clauses.table("setup_cost", of_times=False)
    running, batches = None, []
    for member, inner in draft.unroller.unrolled(statement.blocks[0], scope):
        kind = member.keyword
        with draft.report.within(inner):
            for own_name, own_span in draft.declared(member, inner):
                number, full_name = len(draft.steps), f"{name}.{own_name}"
                draft.work.add(full_name, "step", number, own_span)
                # A batch's length depends on its neighbours, so its one mode says nothing.
                draft.steps.append(Step(full_name, len(draft.jobs), (Mode((0,)),), own_span))
                draft.jobs.append(Job(full_name, kind, (number,), own_span))
                clauses = draft.clauses(member.clauses, inner, CLAUSES[kind], kind.replace("running", "running batch"))
                draft.jobs[-1] = with_order_terms(draft.jobs[-1], clauses)
                clauses.require("cycle", own_span, "a batch", "2")
                if kind == "batch":
                    clauses.require("size", own_span, "a batch", "10")
                label = clauses.name("family") or own_name
                require_label(table, label, own_span, f"`{name}`")
                batch = Batch(number, label, clauses.count("size", stations), draft.own_time(*clauses.value("cycle")))
                if batch.size < stations:
                    message = f"`{own_name}` has {batch.size} objects, fewer than the line's {stations} stations"
                    raise fault(
                        clauses.span("size"), message, "a batch has to fill the line before the next one enters"
                    )
                if batch.size * batch.cycle > LARGEST_NUMBER:
                    raise fault(own_span, "this batch takes too long for the time grid", "use a larger unit")
                draft.afters += [(number, *item) for item in clauses.values("after")]
                if kind == "batch":
                    batches.append(batch)
                elif running is None:
                    running = batch
                else:
                    raise fault(own_span, "a line has only one running batch")
    draft.line_of.update((batch.step, len(draft.lines)) for batch in (running, *batches) if batch)
    draft.lines.append(Line(name, span, stations, tuple(batches), running, table))


def absorbs(draft: Draft, precedence: Precedence) -> bool:
    """Between two batches of one line, a precedence becomes part of that line's order."""
    earlier, later = precedence.earlier.work, precedence.later.work
    line = None if later.whole_job else draft.line_of.get(later.number)
    if line is None:
        return False
    if not precedence.later.at_end and _is_running(draft, later.number):
        raise fault(precedence.span, "the running batch is already on the line, so nothing can come before it")
    if earlier.whole_job or draft.line_of.get(earlier.number) != line:
        return False
    if not precedence.end_to_start or precedence.least or precedence.most is not None:
        message = "a lag cannot go between batches of one line, which never wait for each other"
        raise fault(precedence.span, message, "use `after` for their order, and `require` for their times")
    if not _is_running(draft, earlier.number):
        draft.earlier_batches.setdefault(later.number, {})[earlier.number] = None
    return True


def order_batches(draft: Draft) -> None:
    for at, line in enumerate(draft.lines):
        batches = (b._replace(after=tuple(sorted(draft.earlier_batches.get(b.step, ())))) for b in line.batches)
        draft.lines[at] = replace(line, batches=tuple(batches))


def _is_running(draft: Draft, step: int) -> bool:
    return draft.jobs[draft.steps[step].job].kind == "running"
