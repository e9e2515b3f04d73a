"""Routes and projects: their steps in order, `no_wait` and `blocking`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from schedlang.compiler.lowering.alternatives import Alternatives
from schedlang.compiler.lowering.constructs import lots, steps, transports
from schedlang.compiler.lowering.constructs.jobs import ORDER_CLAUSES, with_order_terms
from schedlang.compiler.lowering.draft import Draft, Rule
from schedlang.compiler.lowering.expressions.joins import equations_in
from schedlang.compiler.lowering.expressions.loops import conditions_of
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.products import Products
from schedlang.compiler.problem import Job
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Statement

_PROJECT = (*ORDER_CLAUSES, "family", "pausable", "makes")
CLAUSES = {"route": (*_PROJECT, "via", "loaded", "from", "to", "no_wait", "blocking", "lots"), "project": _PROJECT}


def read_job(draft: Draft, name: str, span: Span, statement: Statement, scope: Scope, products: Products) -> None:
    kind = statement.keyword
    draft.work.add(name, kind, len(draft.jobs), span)
    job, first_step, blocks = Job(name, kind, (), span), len(draft.steps), statement.blocks
    failures_before = draft.report.failures
    clauses = draft.clauses((), scope, (), kind)
    with draft.report.within(scope):
        clauses = draft.clauses(statement.clauses, scope, CLAUSES[kind], kind)
        if "makes" in clauses:
            if blocks:
                raise fault(clauses.span("makes"), f"a {kind} has either steps of its own or those of a product")
            product, scope = products.made_by(clauses)
            blocks = product.blocks
            own = [word for word in CLAUSES[kind] if word != "makes"]
            clauses.inherit(draft.clauses(product.clauses, scope, own, f"product made by a {kind}").found)
        job = replace(with_order_terms(job, clauses), no_wait="no_wait" in clauses, lots=lots.read_lots(clauses))
        job = transports.with_carriage(draft, job, clauses)
    inherited = {
        word: clauses.found[word] for word in ("family", "pausable", "blocking", "quantity") if word in clauses
    }
    for variant, block in enumerate(blocks or [()]):
        count, rules = len(draft.steps), []
        ways = Alternatives(draft, scope.turn, in_sequence=kind == "route")
        for inner, inner_scope in draft.unroller.unrolled(block, scope):
            if inner.keyword != "step":
                rules.append((inner, inner_scope))
                continue
            with draft.report.within(inner_scope):
                numbers = [
                    steps.number_of(draft, f"{name}.{own}", at, inner, inner_scope, ways)
                    for own, at in draft.declared(inner, inner_scope)
                ]
                given = steps.shared_clauses(draft, inner, inner_scope, "step")
                if "blocking" in given and kind != "route":
                    raise fault(given.span("blocking"), "only a step of a route has a next step to wait for")
                lots.check_clauses(job.lots, given)
                given.inherit(inherited)
                given.blank = {word: at for word, at in clauses.blank.items() if word == "family"} | given.blank
                for number in numbers:
                    step = steps.read_step(
                        draft, number, inner, inner_scope, given, variant if len(blocks) > 1 else None
                    )
                    draft.steps[number] = ways.joined(step, inner_scope)
                    if job.fleet is not None:
                        transports.check_step(draft, job, step, inner.span)
        draft.inner_rules += [Rule(*placed, name, range(count, len(draft.steps))) for placed in rules]
        if len(draft.steps) == count and draft.report.failures == failures_before:
            with draft.report.within(scope):
                raise fault(span, f"the {kind} `{name}` has no steps", _why_empty(draft, block, scope))
    draft.jobs.append(replace(job, activities=tuple(range(first_step, len(draft.steps))), variants=len(blocks)))


def _why_empty(draft: Draft, block: Iterable[Statement], scope: Scope) -> str:
    for loop in (statement for statement in block if statement.keyword == "for"):
        for condition in conditions_of(loop):
            equations = equations_in(condition, loop.subjects[0].span.text)
            sought = [cell for _, other in equations if (cell := draft.evaluator.cell(other, scope))]
            wanted = " and ".join(f"the {cell.title} `{cell.raw}`" for cell in sought)
            source = loop.clauses[0].values[0].span.text
            return f"nothing in `{source}` meets `{condition.span.text}`" + f" for {wanted}" * bool(wanted)
    return "add some between `{` and `}`"
