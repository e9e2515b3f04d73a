"""What turns, shares of people and process equipment ask of the work, and what they do not combine with."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.problem import Mode, Problem, Step
from schedlang.compiler.problem.formulas import RunsOn
from schedlang.grammar.diagnostics import Diagnostic


def refusals(problem: Problem) -> Iterator[Diagnostic]:
    resources = problem.resources
    special = {
        at for at, r in enumerate(resources) if r.unmixed or r.service or r.campaigns or r.on_arrival or r.overtime
    }
    for step in problem.steps if special or problem.duties else ():
        reasons = (reason for mode in step.modes for reason in _of_mode(problem, step, mode))
        if reason := next(reasons, None):
            yield Diagnostic(step.span, reason)
    for holding in problem.holdings:
        if holding.resource is not None and resources[holding.resource].unmixed and holding.family is None:
            name, first = resources[holding.resource].name, problem.name_of(holding.begin.work)
            yield Diagnostic(holding.span, f"`{name}` is `unmixed`, so `{first}` needs a `family`")
    for machine in (own for own in resources if any(resources[use.resource].unmixed for use in own.setup_uses)):
        yield Diagnostic(machine.span, "`setup_uses` does not combine with `unmixed`, since a setup has two families")
    yield from _questions_about_turns(problem)
    if problem.fuzziness:
        yield from _with_fuzzy_times(problem)


def _of_mode(problem: Problem, step: Step, mode: Mode) -> Iterator[str]:
    resources, lots = problem.resources, problem.jobs[step.job].lots
    machine = None if mode.on is None else resources[mode.on]
    for own in (resources[use.resource] for use in mode.uses):
        if step.family is None and (own.unmixed or own.campaigns):
            yield f"`{own.name}` {'is `unmixed`' if own.unmixed else 'has `campaigns`'}, so `{step.name}` needs a `family`"
    if machine and machine.on_arrival and lots > 1:
        yield f"`lots` does not combine with the `on_arrival` of `{machine.name}`"
    if machine and machine.loads and step.pausable and (machine.service or machine.campaigns or machine.overtime):
        yield f"`pausable` in the `batches` of `{machine.name}` does not combine with its `service`, `campaigns` or `overtime`"
    what = "`relieved`, or `from` and `to` on a `pausable` step,"
    if mode.duties and (lots > 1 or any(own.stretch != 0 for own in step.modes) or (machine and machine.loads)):
        yield f"{what} does not combine with a range of durations, `split`, `batches` or `lots`"
    for at in (at for duty in mode.duties for at in problem.candidates_for(duty)):
        if at in problem.sequenced:
            yield f"the order of steps on `{resources[at].name}` matters, so `uses` cannot take it"
        elif resources[at].unmixed:
            yield f"{what} does not combine with the `unmixed` of `{resources[at].name}`"


def _questions_about_turns(problem: Problem) -> Iterator[Diagnostic]:
    for term in problem.terms() if problem.duties else ():
        if isinstance(term, RunsOn):
            step, name = problem.steps[term.step], problem.resources[term.resource].name
            if any(term.resource in problem.candidates_for(duty) for mode in step.modes for duty in mode.duties):
                message = f"`{step.name} on {name}` does not combine with the turns that `{name}` may take in it"
                yield Diagnostic(step.span, message, f"ask for `busy({name})`")


def _with_fuzzy_times(problem: Problem) -> Iterator[Diagnostic]:
    reason = "fuzzy times do not combine with"
    for own in problem.resources:
        stated = {"overtime": own.overtime, "unmixed": own.unmixed, "service": own.service, "campaigns": own.campaigns}
        for keyword in (keyword for keyword, value in (stated | {"on_arrival": own.on_arrival}).items() if value):
            yield Diagnostic(own.span, f"{reason} `{keyword}`, which needs exact times")
        if own.kind == "worker" and own.capacity > 1:
            yield Diagnostic(own.span, f"{reason} shares of a person")
    for step in (step for step in problem.steps if any(mode.duties for mode in step.modes)):
        yield Diagnostic(step.span, f"{reason} `relieved`, which needs exact times")
    yield from (Diagnostic(own.holding.span, f"{reason} a hold on a machine with setups") for own in problem.stays)
    yield from (Diagnostic(problem.steps[own.join].span, f"{reason} `split`") for own in problem.splits)
