"""Rules between work from `now` on. One that facts have made impossible is reported, and not enforced."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from schedlang.compiler.formulas import Comparison, Event, Logic, Measure, RunsOn, Sum, Work, work_named
from schedlang.compiler.problem import Dates, Precedence, Requirement, SameOrder
from schedlang.grammar.diagnostics import Span
from schedlang.runtime.past.formulas import Substitution
from schedlang.runtime.past.outlook import Outlook
from schedlang.runtime.past.remainder import Remainder


def _quoted(span: Span) -> str:
    return f"`{' '.join(span.text.split())}` (line {span.line})"


class Rules:
    """What could not hold even without the facts stays, so that a fault in the model shows as it did."""

    def __init__(self, rest: Remainder, busy: dict[int, tuple[int, ...]]) -> None:
        self.rest, self.stated = rest, rest.stated
        self._busy = {resource: ends[0] for resource, ends in busy.items()}
        # Precedences that hold an open event no later than a known one.
        self._limits: list[Precedence] = []
        for rule in self.stated.precedences:
            self._anchor(rule)
        for same_order in self.stated.same_orders:
            self._keep_order(same_order)
        self._pins = {
            at: step.pinned
            for at, step in enumerate(self.stated.steps)
            if step.pinned is not None and at not in rest.facts
        }

    @cached_property
    def outlook(self) -> Outlook:
        """A pin says nothing of how soon its step can start."""
        problem = self.rest.problem()
        steps = (replace(step, pinned=None) if at in self._pins else step for at, step in enumerate(problem.steps))
        return Outlook(replace(problem, steps=tuple(steps)), self._busy)

    @cached_property
    def without_facts(self) -> Outlook:
        return Outlook(replace(self.rest.model, now=0), {})

    def _anchor(self, rule: Precedence) -> None:
        rest = self.rest
        earlier, later = rest.anchored(rule.earlier), rest.anchored(rule.later)
        if earlier and later:
            return
        shift = (earlier[1] if earlier else 0) - (later[1] if later else 0)
        least, most = rule.least + shift, None if rule.most is None else rule.most + shift
        if later:
            self._limits.append(
                Precedence(later[0], rule.earlier, rule.span, -(most if most is not None else 10**12), -least)
            )
        elif not earlier:
            rest.precedences.append(rule)
        elif most is not None or least > rest.now or earlier[0] != rest.origin():
            rest.precedences.append(Precedence(earlier[0], rule.later, rule.span, least))
            self._limits += [Precedence(earlier[0], rule.later, rule.span, least, most)] * (most is not None)

    def _keep_order(self, rule: SameOrder) -> None:
        """Jobs that have come to one of the machines keep that order on the others, ahead of all the rest."""
        rest, steps = self.rest, self.stated.steps
        facts = sorted((fact.start, fact.step) for fact in rest.facts.values() if fact.mode.on in rule.machines)
        ranks = {job: rank for rank, job in enumerate(dict.fromkeys(steps[step].job for _, step in facts))}
        for machine in rule.machines:
            waiting = [
                at for at, step in enumerate(steps) if at not in rest.facts and any(m.on == machine for m in step.modes)
            ]
            for first in (at for at in waiting if steps[at].job in ranks):
                for second in (at for at in waiting if ranks.get(steps[at].job, len(ranks)) > ranks[steps[first].job]):
                    end, start = Event(Work(first), True), Event(Work(second), False)
                    unsure = [at for at in (first, second) if any(mode.on != machine for mode in steps[at].modes)]
                    if not unsure:
                        rest.precedences.append(Precedence(end, start, rule.span))
                        continue
                    elsewhere = (Logic("not", (RunsOn(at, machine),)) for at in unsure)
                    in_order = Comparison(Sum.of(end) - Sum.of(start), "<=")
                    rest.requirements.append(Requirement(Logic("or", (*elsewhere, in_order)), rule.span))

    def _report(self, what: str) -> None:
        self.rest.notes.append(f"after what has happened, {what}")

    def relax(self, known: Substitution) -> None:
        """`known` may add stand-ins, so all formulas are read before the outlook is taken."""
        rest = self.rest
        rules = [(rule, known.condition(rule.condition)) for rule in self.stated.requirements]
        criteria = tuple(replace(criterion, cost=known.sum(criterion.cost)) for criterion in self.stated.goal.criteria)
        rest.changes["goal"] = replace(self.stated.goal, criteria=criteria)
        self._relax_no_wait()
        is_over = len(rest.begun) == len(self.stated.jobs) and not any(map(rest.left_to_do, rest.begun))
        for rule, condition in rules:
            truth = self.outlook.truth(condition) if all(map(self.outlook.is_needed, work_named(condition))) else None
            is_touched = is_over or any(map(rest.has_begun, work_named(rule.condition)))
            if truth is False and (is_touched or self.without_facts.truth(rule.condition) is not False):
                self._report(f"{_quoted(rule.span)} cannot hold, and is not enforced")
            elif not is_over and (not truth or work_named(condition)):
                rest.requirements.append(Requirement(condition, rule.span))
        for limit in self._limits:
            self._limit(limit)
        for work, dates in self.stated.dated_work:
            self._relax_deadline(work, dates)
        self._relax_pins()
        self._relax_budgets(known)
        self._relax_horizon()
        self._relax_stocks()

    def _relax_no_wait(self) -> None:
        rest = self.rest
        for at, rule in enumerate(rest.precedences):
            if rule.most == 0 and not rule.later.work.whole_job and rule.later.work.number in rest.floating:
                job = rest.steps[rule.later.work.number].job
                if not self.outlook.waited.isdisjoint(rest.left_to_do(job)):
                    rest.precedences[at] = replace(rule, most=None)
                    self._report(f"{rest.jobs[job].name} has to wait once, in spite of `no_wait`")

    def _limit(self, limit: Precedence) -> None:
        outlook, most = self.outlook, limit.most or 0
        soonest = outlook.time_of(limit.later) - outlook.time_of(limit.earlier)
        if soonest <= most or (not outlook.is_needed(limit.later.work) and not self.rest.has_begun(limit.later.work)):
            self.rest.precedences.append(
                replace(limit, least=max(limit.least, -outlook.time_of(limit.earlier) - self._widest))
            )
        else:
            self._report(f"{_quoted(limit.span)} cannot hold, and is not enforced")

    @cached_property
    def _widest(self) -> int:
        """So far a stand-in's end may lie after its lowest bound."""
        return max(fact.end - fact.ends[0] for fact in self.rest.facts.values())

    def _relax_deadline(self, work: Work, dates: Dates) -> None:
        rest, end, deadline = self.rest, Event(work, True), dates.deadline
        if deadline is None:
            return
        if rest.has_begun(work) and not (work.whole_job and rest.left_to_do(work.number)):
            facts = rest.begun[work.number] if work.whole_job else [rest.facts[work.number]]
            is_broken, is_dropped = max(fact.end for fact in facts) > deadline, True
        else:
            is_late = (rest.has_begun(work) or self.outlook.is_needed(work)) and self.outlook.time_of(end) > deadline
            is_broken = is_dropped = is_late and self.without_facts.time_of(end) <= deadline
        if is_broken:
            self._report(f"{self.stated.name_of(work)} misses its deadline of {rest.shown(deadline)}")
        if is_dropped and work.whole_job:
            rest.jobs[work.number] = replace(
                rest.jobs[work.number], dates=rest.jobs[work.number].dates._replace(deadline=None)
            )
        elif is_dropped:
            rest.steps[work.number] = replace(
                rest.steps[work.number], dates=rest.steps[work.number].dates._replace(deadline=None)
            )

    def _relax_pins(self) -> None:
        for at, pinned in self._pins.items():
            if self.outlook.starts[at] > pinned >= self.without_facts.starts[at]:
                step = self.rest.steps[at] = replace(self.rest.steps[at], pinned=None)
                self._report(f"{step.name} cannot start at {self.rest.shown(pinned)}, where it is pinned")

    def _relax_budgets(self, known: Substitution) -> None:
        rest, resources = self.rest, self.stated.resources
        for number in (number for number in rest.begun if rest.jobs[number].budget is not None):
            job = rest.jobs[number]
            left = (job.budget or 0) - known.share_of_past(Measure("cost", number))
            cheapest = [min([own.rate, *(rate for _, rate in own.special_rates)]) * own.unit for own in resources]
            needed = sum(
                min(
                    sum(
                        cheapest[u.resource] * u.amount * ((mode.lengths[0] if u.until is None else u.until) - u.begin)
                        for u in mode.uses
                        if mode.duration
                    )
                    for mode in rest.steps[step].modes
                )
                for step in rest.left_to_do(number)
                if not rest.steps[step].optional
            )
            is_broken = needed * self.stated.resolution > left
            rest.jobs[number] = replace(job, budget=None if is_broken else left)
            if is_broken:
                self._report(f"{job.name} goes over its budget")

    def _relax_horizon(self) -> None:
        rest, horizon = self.rest, self.stated.horizon
        if horizon is None:
            return
        fixed = (*rest.facts, *range(len(self.stated.steps), len(rest.steps)))
        ends = [
            self.outlook.ends[at] - rest.steps[at].modes[0].lengths[0] + rest.steps[at].modes[0].duration
            for at in fixed
        ]
        for end in (Event(Work(number, True), True) for number in range(len(self.stated.jobs))):
            is_late = self.outlook.time_of(end) > horizon
            if is_late and (
                rest.has_begun(end.work)
                or (self.outlook.is_needed(end.work) and self.without_facts.time_of(end) <= horizon)
            ):
                ends.append(self.outlook.time_of(end) + self._widest)
        if max(ends) > horizon:
            rest.changes["horizon"] = max(ends)
            self._report(f"work goes on until {rest.shown(max(ends))} at least, so the horizon is moved there")

    def _relax_stocks(self) -> None:
        """What is sure to come is cut to the room that there can be by then."""
        rest, stocks = self.rest, list(self.rest.changes["stocks"])
        for number, stock in enumerate(stocks):
            if stock.capacity is None or number not in self.stated.flowing:
                continue
            takes = [
                (self.outlook.starts[at], max(dict(mode.consumes).get(number, 0) for mode in step.modes))
                for at, step in enumerate(rest.steps)
            ]
            takes = [take for take in takes if take[1]]
            arrivals: list[tuple[int, int, int | None]] = [(time, amount, None) for time, amount in stock.deliveries]
            for at in range(len(self.stated.steps), len(rest.steps)):
                arrivals += [
                    (self.outlook.ends[at], n, at) for own, n in rest.steps[at].modes[0].gives if own == number
                ]
            level, deliveries = stock.amount, []
            for time, amount, giver in sorted(arrivals, key=lambda arrival: arrival[0]):
                kept = min(amount, stock.capacity - level + sum(taken for start, taken in takes if start <= time))
                level += kept
                if kept < amount:
                    self._report(
                        f"{float((amount - kept) * stock.unit):g} of {stock.name} has no room at {rest.shown(time)}"
                    )
                if giver is None:
                    deliveries += [(time, kept)] * (kept > 0)
                else:
                    (mode,) = rest.steps[giver].modes
                    gives = tuple(pair for pair in (dict(mode.gives) | {number: kept}).items() if pair[1])
                    rest.steps[giver] = replace(rest.steps[giver], modes=(mode._replace(gives=gives),))
            stocks[number] = replace(stock, deliveries=tuple(deliveries))
        rest.changes["stocks"] = tuple(stocks)
