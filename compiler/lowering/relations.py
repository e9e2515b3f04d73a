"""What ties pieces of work to each other, or to a time: precedences, successions, choices and pins."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations, pairwise

from schedlang.compiler.formulas import Done, Event, Logic, SameMachine, Work, selections
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.values import Scope
from schedlang.compiler.lowering.work import Rule
from schedlang.compiler.problem import Precedence, Requirement, SameOrder, Succession, Transport
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Call, Expression, operands_of

MOST_DIFFERENT = 300


class Relations:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.precedences: list[Precedence] = []
        self.requirements: list[Requirement] = []
        self.successions: list[Succession] = []
        self.same_orders: list[SameOrder] = []
        self.transports: list[Transport] = []
        self._line_of = {b.step: at for at, line in enumerate(draft.lines) for b in (line.running, *line.batches) if b}
        self._earlier_batches: dict[int, dict[int, None]] = {}

    def read(self, inner: list[Rule]) -> None:
        draft = self.draft
        self._add_transports()
        for step, item, scope in draft.afters:
            with draft.report.within(scope):
                self._after(step, item, scope)
        readers = dict.fromkeys(("before", "at", "directly before"), self._precedence)
        readers |= {"same order on": self._same_order, "pin": self._pin, "prefer": self._pin}
        readers |= dict.fromkeys(selections(()), self._selection)
        readers |= dict.fromkeys(("same machine", "different machines"), self._machine_choice)
        rules = (*inner, *(Rule(*placed) for placed in draft.statements(*readers)))
        # Precedences come first: a pin takes away alternatives that `directly before` looks at.
        for rule in sorted(rules, key=lambda rule: readers[rule.statement.keyword] != self._precedence):
            with draft.report.within(rule.scope):
                readers[rule.statement.keyword](rule)
        for at, line in enumerate(draft.lines):
            batches = (b._replace(after=tuple(sorted(self._earlier_batches.get(b.step, ())))) for b in line.batches)
            draft.lines[at] = replace(line, batches=tuple(batches))

    def _add_transports(self) -> None:
        draft = self.draft
        for number, job in enumerate(draft.jobs):
            if job.fleet is None:
                continue
            path: list[int] = []
            for step in (*job.activities, None):
                if job.destination if step is None else (path or job.origin):
                    path.append(len(draft.steps) + len(self.transports))
                    self.transports.append(Transport(number, step))
                if step is not None:
                    path.append(step)
            draft.jobs[number] = replace(job, activities=tuple(path))

    def _lags(self, lag: Expression | None, scope: Scope) -> tuple[int, int | None]:
        if lag is None:
            return 0, None
        least, *most = (self.draft.time(limit, scope, signed=True) for limit in operands_of(lag, "..") or (lag,))
        if most and most[0] < least:
            raise fault(lag.span, "this lag ends before it begins")
        return least, most[0] if most else None

    def _after(self, step: int, item: Expression, scope: Scope) -> None:
        draft = self.draft
        subject, lag = operands_of(item, "lag") or (item, None)
        job = draft.jobs[draft.steps[step].job]
        within = draft.lines[self._line_of[step]].name if step in self._line_of else None
        for earlier in draft.all_work(subject, scope, job.name if job.kind in ("route", "project") else within):
            self._add(Precedence(Event(earlier, True), Event(Work(step), False), item.span, *self._lags(lag, scope)))

    def _event(self, expression: Expression, scope: Scope, within: str | None, at_end: bool) -> Event:
        if isinstance(expression, Call):
            if expression.function.lower() not in ("start", "end") or len(expression.arguments) != 1:
                raise fault(expression.span, "expected a step, a route, `start(...)` or `end(...)`")
            at_end, expression = expression.function.lower() == "end", expression.arguments[0]
        return Event(self.draft.find_work(expression, scope, within), at_end)

    def _precedence(self, rule: Rule) -> None:
        statement, scope, within, _ = rule
        first, second = statement.subjects
        earlier, later = self._event(first, scope, within, True), self._event(second, scope, within, False)
        least, most = self._lags(statement.clauses[0].values[0] if statement.clauses else None, scope)
        if statement.keyword == "at" and most is None:
            most = least
        if statement.keyword == "directly before":
            if not earlier.at_end or later.at_end:
                raise fault(statement.span, "`directly before` takes two steps")
            steps = self._on_machines(earlier.work, first.span), self._on_machines(later.work, second.span)
            machines = [{mode.on for mode in self.draft.steps[step].modes} - {None} for step in steps]
            if all(machines) and not machines[0] & machines[1]:
                raise fault(statement.span, "these steps share no machine, so neither can directly follow the other")
            self.successions.append(Succession(*steps, statement.span))
        self._add(Precedence(earlier, later, statement.span, least, most))

    def _add(self, precedence: Precedence) -> None:
        earlier, later = precedence.earlier.work, precedence.later.work
        line = None if later.whole_job else self._line_of.get(later.number)
        if line is not None and not precedence.later.at_end and self._is_running(later.number):
            raise fault(precedence.span, "the running batch is already on the line, so nothing can come before it")
        if line is None or earlier.whole_job or self._line_of.get(earlier.number) != line:
            self.precedences.append(precedence)
        elif not precedence.end_to_start or precedence.least or precedence.most is not None:
            message = "a lag cannot go between batches of one line, which never wait for each other"
            raise fault(precedence.span, message, "use `after` for their order, and `require` for their times")
        elif not self._is_running(earlier.number):
            self._earlier_batches.setdefault(later.number, {})[earlier.number] = None

    def _is_running(self, step: int) -> bool:
        return self.draft.jobs[self.draft.steps[step].job].kind == "running"

    def _on_machines(self, work: Work, span: Span) -> int:
        modes = () if work.whole_job else self.draft.steps[work.number].modes
        if work.whole_job or (modes and all(mode.on is None for mode in modes)):
            raise fault(span, "expected a step that runs `on` a machine")
        return work.number

    def _members(self, rule: Rule) -> list[tuple[Work, Span]]:
        statement, scope, within, _ = rule
        members = {work: item.span for item in statement.subjects for work in self.draft.all_work(item, scope, within)}
        if len(members) < 2:
            raise fault(statement.span, f"`{statement.keyword}` needs at least two different names")
        return list(members.items())

    def _selection(self, rule: Rule) -> None:
        draft, statement, members = self.draft, rule.statement, self._members(rule)
        for work, span in members:
            step = None if work.whole_job else draft.steps[work.number]
            job = draft.jobs[step.job if step else work.number]
            if not (job.optional or (step and (step.optional or step.variant is not None))):
                draft.report.warn(span, "this is always done", "mark it `optional` if it may be left out")
        condition = selections(tuple(Done(work) for work, _ in members))[statement.keyword]
        if rule.block and self._may_go_as_a_whole(rule.block[0]):
            untouched = (Logic("not", (Done(Work(step)),)) for step in rule.block)
            condition = Logic("or", (Logic("and", tuple(untouched)), condition))
        elif statement.keyword in ("exactly one of", "at least one of"):
            self._warn_of_forcing([work for work, _ in members], statement.span)
        self.requirements.append(Requirement(condition, statement.span))

    def _may_go_as_a_whole(self, number: int) -> bool:
        """Whether the step's job, or its alternative route, may be left out."""
        step = self.draft.steps[number]
        return step.variant is not None or self.draft.jobs[step.job].optional

    def _warn_of_forcing(self, members: list[Work], span: Span) -> None:
        draft = self.draft
        steps = [draft.steps[work.number] for work in members if not work.whole_job]
        alike = len(steps) == len(members) and len({(step.job, step.variant) for step in steps}) == 1
        if alike and self._may_go_as_a_whole(members[0].number):
            name = draft.jobs[steps[0].job].name
            advice = f"write it among the steps of `{name}` if it is to hold only when they are done"
            draft.report.warn(span, f"this rule makes a choice of `{name}` compulsory", advice)

    def _machine_choice(self, rule: Rule) -> None:
        statement, steps = rule.statement, [self._on_machines(*member) for member in self._members(rule)]
        same = statement.keyword == "same machine"
        # A chain of pairs would break wherever a step is left out.
        chained = same and not any(self._may_be_absent(step) for step in steps)
        if not chained and len(steps) > MOST_DIFFERENT:
            raise fault(statement.span, f"this rule takes at most {MOST_DIFFERENT} steps")
        for pair in pairwise(steps) if chained else combinations(steps, 2):
            condition = SameMachine(*pair)
            self.requirements.append(Requirement(condition if same else Logic("not", (condition,)), statement.span))

    def _may_be_absent(self, number: int) -> bool:
        return self.draft.steps[number].optional or self._may_go_as_a_whole(number)

    def _same_order(self, rule: Rule) -> None:
        draft, statement, scope = self.draft, rule.statement, rule.scope
        machines = dict.fromkeys(
            draft.equipment.find(name, ("machine", "executor"), "machine", item.span)[1]
            for item in statement.subjects
            for name in draft.evaluator.names(item, scope)
        )
        if len(machines) < 2:
            raise fault(statement.span, "`same order on` needs at least two machines")
        self.same_orders.append(SameOrder(tuple(machines), statement.span))

    def _pin(self, rule: Rule) -> None:
        statement, scope = rule.statement, rule.scope
        draft, subject, pins = self.draft, statement.subjects[0], statement.keyword == "pin"
        clauses = draft.clauses(statement.clauses, scope, ("at", "on"), statement.keyword)
        if "on" not in clauses or not pins:
            clauses.require("at", statement.span, f"`{statement.keyword}`", "12")
        time = draft.moment(*clauses.value("at")) if "at" in clauses else None
        if isinstance(subject, Call):
            if not pins or subject.function.lower() != "transport" or len(subject.arguments) != 1 or time is None:
                raise fault(subject.span, "expected a step, or `pin transport(step) at` a time")
            self._pin_transport(draft.find_work(subject.arguments[0], scope), time, clauses.name("on"), statement.span)
            return
        work = draft.find_work(subject, scope)
        if work.whole_job:
            raise fault(subject.span, f"`{statement.keyword}` takes a step, not a whole route")
        step = draft.steps[work.number]
        if time is not None:
            if (step.pinned if pins else step.planned) is not None:
                raise fault(statement.span, f"`{step.name}` already has a `{statement.keyword}`")
            step = replace(step, pinned=time) if pins else replace(step, planned=time)
        machines = [draft.machine(*item) for item in clauses.values("on")]
        if machines and not pins:
            if len(machines) > 1:
                raise fault(clauses.span("on"), "`prefer` takes one machine")
            step = replace(step, planned_on=machines[0])
        elif machines and step.modes:
            step = replace(step, modes=tuple(mode for mode in step.modes if any(map(mode.involves, machines))))
            if not step.modes:
                raise fault(clauses.span("on"), f"`{step.name}` has no alternative on this machine")
        draft.steps[work.number] = step

    def _pin_transport(self, fed: Work, time: int, vehicle: str | None, span: Span) -> None:
        draft = self.draft
        wanted = (fed.number, None) if fed.whole_job else (draft.steps[fed.number].job, fed.number)
        fleet = draft.jobs[wanted[0]].fleet
        found = [at - len(draft.steps) for at in draft.jobs[wanted[0]].activities if at >= len(draft.steps)]
        found = [at for at in found if self.transports[at].feeds == wanted[1]]
        if not found or fleet is None:
            raise fault(span, "no transport leads there")
        vehicles = [f"{draft.fleets[fleet].name}.{number + 1}" for number in range(draft.fleets[fleet].count)]
        if vehicle not in vehicles:
            raise fault(span, "a pinned transport needs its vehicle", f"add, for example, `on {vehicles[0]}`")
        if time > draft.now:
            raise fault(span, "only a transport that began by `now` can be pinned")
        pinned = replace(self.transports[found[0]], pinned=time, pinned_vehicle=vehicles.index(vehicle))
        self.transports[found[0]] = pinned
