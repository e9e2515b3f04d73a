"""A Problem without what lowering has added for shares, stays and overtime. Reading its text adds that again."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.constructs.splits import ties_of
from schedlang.compiler.problem import Mode, Problem, Split, Step, Use
from schedlang.compiler.problem.duties import in_any_hours
from schedlang.compiler.problem.formulas import Done, terms_in
from schedlang.compiler.problem.history import without_setup


def as_stated(problem: Problem) -> Problem:
    ties = {tie for own in problem.splits for tie in ties_of(own, problem.steps[own.join].span)}
    problem = replace(problem, precedences=tuple(rule for rule in problem.precedences if rule not in ties))
    if any(own.overtime for own in problem.resources):
        problem = _without_twins(problem)
    problem = _without_stays(problem) if problem.stays else problem
    steps, resources = list(problem.steps), list(problem.resources)
    # No text can say that a step goes on from a booking.
    for step in sorted(problem.steps_without_setup):
        on = steps[step].modes[0].on or 0
        steps[step], resources[on] = without_setup(steps[step], resources[on])
    return replace(problem, steps=tuple(steps), resources=tuple(resources))


def _without_twins(problem: Problem) -> Problem:
    def named(uses: tuple[Use, ...]) -> tuple[Use, ...]:
        return tuple(use for use in uses if problem.resources[use.resource].hours_of is None)

    steps = tuple(
        replace(step, modes=tuple(dict.fromkeys(in_any_hours(problem, mode) for mode in step.modes)))
        for step in problem.steps
    )
    resources = (replace(own, setup_uses=named(own.setup_uses)) for own in problem.stated_resources)
    return replace(problem, steps=steps, resources=tuple(resources))


def _without_stays(problem: Problem) -> Problem:
    added, holdings = {stay.step for stay in problem.stays}, list(problem.holdings)
    facts = {actual.step for actual in problem.actuals}
    for stay in problem.stays:
        # A hold that is under way has a step for its past too.
        holdings += [stay.holding] * (stay.step not in facts or (stay.step + 1, stay.holding) not in problem.stays)
    first = problem.steps[min(added)].job
    actuals = {own.step: own for own in problem.actuals if own.step not in added}
    for step, holding in problem.stays:
        machines = {mode.on for mode in problem.steps[step].modes if mode.on is not None}
        if holding.group is not None and len(machines) == 1 and (fact := actuals.get(holding.begin.work.number)):
            actuals[fact.step] = replace(fact, members=tuple(dict.fromkeys((*fact.members, *machines))))
    return replace(
        problem,
        holdings=tuple(holdings),
        stays=(),
        jobs=problem.jobs[:first],
        steps=tuple(replace(step, pinned=None, planned=None) if step.job >= first else step for step in problem.steps),
        actuals=tuple(actuals.values()),
        precedences=tuple(
            rule
            for rule in problem.precedences
            if all(own.work.whole_job or own.work.number not in added for own in (rule.earlier, rule.later))
        ),
        requirements=tuple(
            rule
            for rule in problem.requirements
            if not any(
                isinstance(term, Done) and not term.work.whole_job and term.work.number in added
                for term in terms_in(rule.condition)
            )
        ),
    )


def whole_step(problem: Problem, split: Split) -> Step:
    """With every alternative that a share has."""
    first, join = problem.steps[split.first], problem.steps[split.join]
    modes: dict[Mode, Mode] = {}
    for mode in (mode for share in split.shares for mode in problem.steps[share].modes):
        modes.setdefault(mode._replace(consumes=()), mode._replace(gives=join.modes[0].gives))
    return replace(join, modes=tuple(modes.values()), pausable=first.pausable, size=first.size)
