"""Routes, projects, tasks and the products that they are made from."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from schedlang.compiler.lowering.alternatives import ALTERNATIVE_CLAUSES, read_modes
from schedlang.compiler.lowering.draft import DATE_CLAUSES, Clauses, Draft, Names, require_label, with_order_terms
from schedlang.compiler.lowering.limits import MOST_ALTERNATIVES
from schedlang.compiler.lowering.lines import read_line
from schedlang.compiler.lowering.values import TOP, Scope
from schedlang.compiler.problem import NO_DATES, Job, Step
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Call, Statement, bare_word

_ORDER = (*DATE_CLAUSES, "optional", "value", "budget")
_PROJECT = (*_ORDER, "family", "pausable", "makes")
_STEP = (*ALTERNATIVE_CLAUSES, "after", "at", "family", "pausable")
CLAUSES = {
    "route": (*_PROJECT, "via", "loaded", "from", "to", "no_wait", "blocking"),
    "project": _PROJECT,
    "task": (*_STEP, *_ORDER),
    "step": (*_STEP, *DATE_CLAUSES, "optional", "blocking"),
}
_MODE_KEYWORDS = {*ALTERNATIVE_CLAUSES, "or"}


class Rule(NamedTuple):
    """A statement about work. Inside a job it has that job's name, and the steps of its block."""

    statement: Statement
    scope: Scope
    within: str | None = None
    block: range = range(0)


class WorkReader:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.product_names = Names()
        self.products: list[Statement] = []
        self.inner_rules: list[Rule] = []
        self.mode_count = 0

    def read(self) -> None:
        draft = self.draft
        for statement, _ in draft.statements("product"):
            with draft.report.within():
                head = statement.subjects[0]
                name = head.function if isinstance(head, Call) else draft.evaluator.name(head, TOP)
                self.product_names.add(name, "product", len(self.products), head.span)
                self.products.append(statement)
        for statement, scope in draft.statements("route", "project", "task", "line"):
            with draft.report.within(scope):
                for name, span in draft.declared(statement, scope):
                    if statement.keyword == "line":
                        read_line(draft, name, span, statement, scope)
                    elif statement.keyword == "task":
                        self._task(name, span, statement, scope)
                    else:
                        self._job(name, span, statement, scope)

    def _task(self, name: str, span: Span, statement: Statement, scope: Scope) -> None:
        draft = self.draft
        number = self._reserve_step(name, span)
        draft.jobs.append(Job(name, "task", (number,), span))
        clauses = self._whole_step_clauses(statement, scope, "task")
        draft.jobs[-1] = with_order_terms(draft.jobs[-1], clauses)
        draft.steps[number] = replace(self._step(number, statement, scope, clauses), dates=NO_DATES, optional=False)

    def _job(self, name: str, span: Span, statement: Statement, scope: Scope) -> None:
        draft, kind = self.draft, statement.keyword
        draft.work.add(name, kind, len(draft.jobs), span)
        job, first_step, blocks = Job(name, kind, (), span), len(draft.steps), statement.blocks
        errors_before = draft.report.error_count
        clauses = draft.clauses((), scope, (), kind)
        with draft.report.within(scope):
            clauses = draft.clauses(statement.clauses, scope, CLAUSES[kind], kind)
            if "makes" in clauses:
                if blocks:
                    raise fault(clauses.span("makes"), f"a {kind} has either steps of its own or those of a product")
                product, scope = self._product(clauses)
                blocks = product.blocks
                own = [word for word in CLAUSES[kind] if word != "makes"]
                clauses.inherit(draft.clauses(product.clauses, scope, own, f"product made by a {kind}").found)
            job = self._with_transport(with_order_terms(job, clauses), clauses)
        inherited = {word: clauses.found[word] for word in ("family", "pausable", "blocking") if word in clauses}
        for variant, block in enumerate(blocks or [()]):
            count, rules = len(draft.steps), []
            for inner, inner_scope in draft.unroller.unrolled(block, scope):
                if inner.keyword != "step":
                    rules.append((inner, inner_scope))
                    continue
                with draft.report.within(inner_scope):
                    numbers = [
                        self._reserve_step(f"{name}.{own}", at) for own, at in draft.declared(inner, inner_scope)
                    ]
                    given = self._whole_step_clauses(inner, inner_scope, "step")
                    if "blocking" in given and kind != "route":
                        raise fault(given.span("blocking"), "only a step of a route has a next step to wait for")
                    given.inherit(inherited)
                    for number in numbers:
                        step = self._step(number, inner, inner_scope, given, variant if len(blocks) > 1 else None)
                        draft.steps[number] = step
                        if job.fleet is not None:
                            self._check_carriage(job, step, inner.span)
            self.inner_rules += [Rule(*placed, name, range(count, len(draft.steps))) for placed in rules]
            if len(draft.steps) == count and draft.report.error_count == errors_before:
                with draft.report.within(scope):
                    raise fault(span, f"the {kind} `{name}` has no steps", "add some between `{` and `}`")
        draft.jobs.append(replace(job, activities=tuple(range(first_step, len(draft.steps))), variants=len(blocks)))

    def _product(self, clauses: Clauses) -> tuple[Statement, Scope]:
        draft = self.draft
        (recipe, scope), *arguments = clauses.values("makes")
        product = self.products[draft.find(self.product_names, recipe, scope, ("product",), "product")]
        head = product.subjects[0]
        parameters = [bare_word(parameter) or "" for parameter in head.arguments] if isinstance(head, Call) else []
        if not all(parameters):
            raise fault(head.span, "a product's parameters are plain names")
        if len(parameters) != len(arguments):
            message = f"`{head.span.text}` takes {len(parameters)} values, but is given {len(arguments)}"
            raise fault(clauses.span("makes"), message)
        origins = {name: cell for name, given in zip(parameters, arguments) if (cell := draft.evaluator.cell(*given))}
        values = {
            name: 0 if name in origins else draft.evaluator.value(*given) for name, given in zip(parameters, arguments)
        }
        return product, Scope(values, scope.context, origins)

    def _with_transport(self, job: Job, clauses: Clauses) -> Job:
        draft = self.draft
        job = replace(job, no_wait="no_wait" in clauses)
        if "via" not in clauses:
            for keyword in ("loaded", "from", "to"):
                if keyword in clauses:
                    raise fault(clauses.span(keyword), f"`{keyword}` needs a fleet to carry the route", "add `via`")
            return job
        number = draft.find(draft.fleet_names, *clauses.value("via"), ("fleet",), "fleet")
        if len(draft.fleets) < len(draft.fleet_loaded):
            return job
        loaded = clauses.table("loaded") or draft.fleet_loaded[number]
        job = replace(job, fleet=number, loaded=loaded, origin=clauses.place("from"), destination=clauses.place("to"))
        for keyword in ("from", "to"):
            if keyword in clauses:
                self._check_stop(job, clauses.name(keyword), clauses.span(keyword))
        return job

    def _check_stop(self, job: Job, place: str | None, span: Span) -> None:
        assert job.fleet is not None
        fleet = self.draft.fleets[job.fleet]
        require_label(fleet.empty, place, span, f"`{fleet.name}`")
        require_label(job.loaded, place, span, f"loaded times of `{job.name}`")

    def _check_carriage(self, job: Job, step: Step, span: Span) -> None:
        for mode in step.modes:
            machine = None if mode.on is None else self.draft.resources[mode.on]
            if step.place is None and (machine is None or machine.kind != "machine"):
                raise fault(span, f"`{step.name}` has no place for the vehicle to go to", "add `on` a machine, or `at`")
            self._check_stop(job, step.place or (machine.name if machine else None), span)

    def _reserve_step(self, name: str, span: Span) -> int:
        """Names the step before its clauses are read, so that a fault in them makes no second one elsewhere."""
        draft = self.draft
        draft.work.add(name, "step", len(draft.steps), span)
        draft.steps.append(Step(name, len(draft.jobs), (), span))
        return len(draft.steps) - 1

    def _whole_step_clauses(self, statement: Statement, scope: Scope, kind: str) -> Clauses:
        shared = [clause for clause in statement.clauses if clause.keyword not in _MODE_KEYWORDS]
        return self.draft.clauses(shared, scope, CLAUSES[kind], kind)

    def _step(
        self, number: int, statement: Statement, scope: Scope, clauses: Clauses, variant: int | None = None
    ) -> Step:
        draft, reserved = self.draft, self.draft.steps[number]
        modes = read_modes(draft, statement.clauses, scope, reserved.span)
        self.mode_count += len(modes)
        if self.mode_count > MOST_ALTERNATIVES:
            draft.unroller.refuse(statement.span, f"a model's steps have at most {MOST_ALTERNATIVES:,} alternatives")
        step = Step(reserved.name, reserved.job, modes, reserved.span, variant=variant)
        if clauses.found:
            draft.afters += [(number, *item) for item in clauses.values("after")]
            step = replace(
                step,
                dates=clauses.dates(),
                family=clauses.name("family"),
                place=clauses.place("at"),
                optional="optional" in clauses,
                pausable="pausable" in clauses,
                blocking="blocking" in clauses,
            )
        for mode in modes:
            if step.pausable and any(use.begin or use.until is not None for use in mode.uses):
                raise fault(clauses.span("pausable"), "a `pausable` step cannot use a resource `from` or `to` a time")
            if mode.on is not None:
                self._check_machine(step, mode.on, clauses)
        return step

    def _check_machine(self, step: Step, on: int, clauses: Clauses) -> None:
        machine = self.draft.resources[on]
        if machine.setup or machine.setup_cost:
            if step.family is None:
                raise fault(step.span, f"`{machine.name}` has setups, so `{step.name}` needs a `family`")
            for table in (machine.setup, machine.setup_cost):
                require_label(
                    table, step.family, self.draft.evaluator.span(*clauses.value("family")), f"`{machine.name}`"
                )
        if machine.travel:
            if step.place is None:
                raise fault(step.span, f"`{machine.name}` drives to its work, so `{step.name}` needs `at` a place")
            require_label(
                machine.travel, step.place, self.draft.evaluator.span(*clauses.value("at")), f"`{machine.name}`"
            )
