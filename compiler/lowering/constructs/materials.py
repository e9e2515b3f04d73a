"""`consumes` and `produces`: a job's bill of materials."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product

from schedlang.compiler.lowering.constructs.lags import all_precedences
from schedlang.compiler.lowering.data.cells import is_slip
from schedlang.compiler.lowering.draft import Draft, Rule
from schedlang.compiler.lowering.expansion import statements_in
from schedlang.compiler.lowering.values import decimals_of, exact
from schedlang.compiler.problem import Number
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import Statement

KEYWORDS = ("consumes", "produces")


def read_materials(draft: Draft, rules: Iterable[Rule]) -> None:
    """The precedences have to be known, since they say where a project begins and ends."""
    bills = _Bills(draft)
    for rule in rules:
        with draft.report.within(rule.scope):
            bills.read(rule)
    with draft.report.within():
        bills.refuse_cycle()
    for number, (taken, given) in bills.flows.items():
        step = draft.steps[number]
        modes = (
            mode._replace(consumes=_added(mode.consumes, taken), gives=_added(mode.gives, given)) for mode in step.modes
        )
        draft.steps[number] = replace(step, modes=tuple(modes))


def _added(amounts: tuple[tuple[int, int], ...], more: Counter[int]) -> tuple[tuple[int, int], ...]:
    return tuple((Counter(dict(amounts)) + more).items())


def _portions(amount: Number, shares: Iterable[tuple[int, Number]]) -> Iterator[tuple[int, Number]]:
    """The running total is rounded, and upwards, so that rounding never makes a shortage."""
    so_far, given = Fraction(0), Fraction(0)
    for step, share in shares:
        so_far += share
        total = amount * so_far
        if so_far != 1 and decimals_of(total) is None:
            total = min(Fraction(amount), Fraction(math.ceil(total * 1_000), 1_000))
        yield step, exact(max(total, given) - given)
        given = max(total, given)


class _Bills:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        # By step, what it takes and what it gives.
        self.flows: dict[int, tuple[Counter[int], Counter[int]]] = {}
        # By block of steps: the components that come from rows, each with its cell, and the products.
        self._components: dict[range, dict[int, Span]] = {}
        self._products: dict[range, list[int]] = {}
        self._edges: dict[tuple[range, bool], int] = {}
        links = (rule for rule in all_precedences(draft) if rule.end_to_start)
        pairs = ((rule.earlier.work, rule.later.work) for rule in links)
        self._links: dict[int, list[tuple[int, int]]] = {}
        for earlier, later in (pair for pair in pairs if not (pair[0].whole_job or pair[1].whole_job)):
            self._links.setdefault(draft.steps[earlier.number].job, []).append((earlier.number, later.number))

    def read(self, rule: Rule) -> None:
        draft, statement, scope = self.draft, rule.statement, rule.scope
        if not rule.block or draft.is_blank(statement.subjects, scope):
            return
        (subject, *stated), gives = statement.subjects, statement.keyword == "produces"
        stock = draft.find(draft.equipment, subject, scope, ("stock",), "stock")
        amount, span = draft.amount(stated[0], scope) if stated else 1, draft.evaluator.span(subject, scope)
        for step, part in _portions(amount, self._shares(self._step(rule, gives), gives, stock)):
            counted = draft.counted(draft.stocks[stock].name, part, span)
            self.flows.setdefault(step, (Counter(), Counter()))[gives][stock] += counted
        if amount and gives:
            self._products.setdefault(rule.block, []).append(stock)
        elif amount and span.source.cell:
            self._components.setdefault(rule.block, {})[stock] = span

    def _shares(self, step: int, gives: bool, stock: int) -> Iterator[tuple[int, Number]]:
        """A step's first booking takes all. Each gives what it made, unless a count of the stock has that already."""
        draft = self.draft
        first = draft.first_bookings.get(step, step)
        if not gives or step not in draft.yields:
            yield step if gives else first, 1
            return
        for at, (share, reported) in enumerate(draft.yields[step], first):
            yield at, share - reported * (draft.stocks[stock].counted is not None)

    def _step(self, rule: Rule, at_end: bool) -> int:
        draft, named = self.draft, [value for clause in rule.statement.clauses for value in clause.values]
        if not named or draft.is_blank(named, rule.scope):
            if (rule.block, at_end) not in self._edges:
                self._edges[rule.block, at_end] = self._edge(rule, at_end)
            return self._edges[rule.block, at_end]
        work = draft.find_work(named[0], rule.scope, rule.within)
        if work.whole_job or work.number not in rule.block:
            raise fault(named[0].span, f"`{rule.statement.keyword}` goes `at` one of the steps that it stands among")
        return work.number

    def _edge(self, rule: Rule, at_end: bool) -> int:
        """The step that the job is sure to begin with, or to end with."""
        steps, bookings = self.draft.steps, self.draft.first_bookings
        earlier = {at for step in rule.block if step in bookings for at in range(bookings[step], step)}
        block = [at for at in rule.block if at not in earlier]
        job, candidates = self.draft.jobs[steps[block[0]].job], [block[-at_end]]
        if job.kind == "project":
            links = (pair[::-1] if at_end else pair for pair in self._links.get(steps[block[0]].job, ()))
            inner = {
                second
                for first, second in links
                if first in rule.block and first not in earlier and not steps[first].optional
            }
            candidates = [at for at in block if at not in inner]
        if len(candidates) != 1 or (steps[candidates[0]].optional and len(block) > 1):
            message = f"`{job.name}` has no one step that it is sure to {'end' if at_end else 'begin'} with"
            example = steps[block[-at_end]].name.removeprefix(f"{job.name}.")
            raise fault(rule.statement.span, message, f"name the step, as in `at {example}`")
        return candidates[0]

    def refuse_cycle(self) -> None:
        """Among the rows of a bill. A job may well take something and give it back, if the model itself says so."""
        rows = {
            (made, component): span
            for block, components in self._components.items()
            for made, (component, span) in product(self._products.get(block, ()), components.items())
        }
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for made, component in rows:
            sorter.add(component, made)
        try:
            sorter.prepare()
        except CycleError as error:
            items, spans = error.args[1], sorted((rows[pair] for pair in pairwise(error.args[1])), key=lambda s: s.line)
            names = " needs ".join(self.draft.stocks[item].name for item in items)
            others = ", ".join(str(span.line) for span in spans[:-1])
            advice = f"correct this row, or one of the rows {others}" if others else "correct this row"
            raise fault(spans[-1], f"the bill of materials has a cycle: {names}", advice) from None


def check_parents(draft: Draft, statements: Sequence[Statement]) -> None:
    """A row of a bill whose parent is misspelt belongs to no job, and the product would be built without it."""
    loops = [
        own
        for own in statements_in(statements)
        if own.keyword == "for" and any(inner.keyword == "consumes" for inner in own.blocks[0])
    ]
    for cell, sought, loop in draft.evaluator.loops.unmatched(loops) if loops else ():
        if not cell.raw or draft.equipment.knows(cell.text) or f'"{cell.raw}"' in loop.span.text:
            continue
        near = [key for key in sought if is_slip(cell.raw, key)]
        # Where every item that is made is a stock, any other parent is unknown.
        if near or all(map(draft.equipment.knows, sought)):
            advice = did_you_mean(cell.raw, near, "declare it with `stock`")
            with draft.report.within():
                raise fault(
                    cell.span,
                    f"the bill of materials names the unknown {cell.title} `{cell.raw}`",
                    f'{advice.rstrip("?")}, or leave it out with `and {cell.reference} != "{cell.raw}"`',
                )
