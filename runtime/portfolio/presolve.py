"""The same problem, with each `require` that is a plain date or lag stated as one, which more engines serve."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.problem import Precedence, Problem, Requirement, Step
from schedlang.compiler.problem.formulas import MAKESPAN, Comparison, Condition, Event, Logic, work_named
from schedlang.compiler.structure.network import Network, topological_order
from schedlang.grammar.diagnostics import Span


def with_dates(step: Step, release: int = 0, deadline: int | None = None) -> Step:
    """Within these dates as well as its own."""
    deadlines = [date for date in (deadline, step.dates.deadline) if date is not None]
    return replace(
        step, dates=step.dates._replace(release=max(release, step.dates.release), deadline=min(deadlines, default=None))
    )


def simplified(network: Network) -> Problem:
    """The problem itself, if there is nothing to simplify."""
    problem = network.problem
    if not problem.requirements or problem.batches or (problem.fuzziness and problem.fuzziness.spread is not None):
        return problem
    # A date or a precedence would hold such a setup back, and a `require` does not.
    if any(machine.on_arrival for machine in problem.resources):
        return problem
    simplifier = _Simplifier(network)
    kept = [
        Requirement(part, requirement.span)
        for requirement in problem.requirements
        for part in simplifier.conjuncts(requirement.condition)
        if not simplifier.absorb(part, requirement.span)
    ]
    changes = {
        "steps": tuple(simplifier.steps),
        "precedences": tuple(simplifier.precedences),
        "horizon": simplifier.horizon,
    }
    simple = replace(problem, requirements=tuple(kept), **changes)  # type: ignore[arg-type]
    # A loop of precedences is a fault in a model, and the engines rely on there being none.
    arcs = [arc for arc in Network(simple).precedence_arcs() if arc[2] >= 0]
    arcs += [
        (*pair, 0) for job in problem.jobs if job.kind == "route" for pair in zip(job.activities, job.activities[1:])
    ]
    has_loop = len(topological_order(problem.activity_count, arcs)) < problem.activity_count
    return simple if simplifier.has_absorbed and not has_loop else problem


class _Simplifier:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.problem = problem = network.problem
        self.steps, self.precedences, self.horizon = list(problem.steps), list(problem.precedences), problem.horizon
        self.has_absorbed = False

    def conjuncts(self, condition: Condition) -> Iterator[Condition]:
        """A rule is void if any work that it names is absent, so only one that names none such can be taken apart."""
        is_sure = all(
            any(self.network.certain[at] for at in self.problem.activities_of(work)) for work in work_named(condition)
        )
        if is_sure and isinstance(condition, Logic) and condition.operator == "and":
            yield from (inner for part in condition.parts for inner in self.conjuncts(part))
        else:
            yield condition

    def absorb(self, condition: Condition, span: Span) -> bool:
        if not isinstance(condition, Comparison) or condition.relation == "!=":
            return False
        terms, relation = condition.difference.terms, condition.relation
        sizes = {abs(factor) for factor, _ in terms}
        if len(sizes) != 1 or (self.problem.fuzziness and (relation != "<=" or sizes != {1})):
            return False
        # What is added, less what is subtracted, is at most this many grid steps.
        limit = -condition.difference.constant / sizes.pop() / self.problem.resolution
        most = math.ceil(limit) - 1 if relation == "<" else math.floor(limit)
        added, taken = ([term for factor, term in terms if factor * sign > 0] for sign in (1, -1))
        if relation == "=" and (limit != Fraction(most) or len(terms) != 2):
            return False
        is_absorbed = True
        match added, taken:
            case [Event() as earlier], [Event() as later] if earlier.work != later.work:
                self.precedences.append(Precedence(earlier, later, span, -most, -most if relation == "=" else None))
            case [Event() as event], []:
                is_absorbed = most >= 0 and self._limit(event, None, most)
            case [], [Event() as event]:
                is_absorbed = self._limit(event, -most, None)
            case [term], [] if term == MAKESPAN and most >= 0:
                self.horizon = most if self.horizon is None else min(most, self.horizon)
            case _:
                is_absorbed = False
        self.has_absorbed |= is_absorbed
        return is_absorbed

    def _limit(self, event: Event, least: int | None, most: int | None) -> bool:
        """A limit on the other side of a step than its dates have needs the step to have one length."""
        problem, shift = self.problem, 0
        tasks = self.network.first_and_last(event.work, event.at_end)
        if not all(map(problem.is_step, tasks)):
            return False
        if event.at_end != (most is not None):
            if len(tasks) > 1 or not self.network.has_one_length(tasks[0]) or problem.fuzziness:
                return False
            shift = self.steps[tasks[0]].modes[0].duration
        for at in tasks:
            self.steps[at] = with_dates(
                self.steps[at], 0 if least is None else least - shift, None if most is None else most + shift
            )
        return True
