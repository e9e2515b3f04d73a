"""Faults that show only in the whole Problem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from schedlang.compiler.problem import Group, Mode, Problem, Step
from schedlang.compiler.problem.formulas import Event, Measure
from schedlang.compiler.structure.matching import can_be_filled
from schedlang.grammar.diagnostics import Diagnostic, Span


def findings(problem: Problem) -> Iterator[Diagnostic]:
    yield from _cycle(problem)
    yield from _sequenced_resources(problem)
    yield from _loads(problem)
    if problem.fuzziness:
        yield from _fuzzy_pairs(problem)
    yield from _impossible_work(problem)
    yield from _holds_of_own_machine(problem)
    yield from _doubtful_holds(problem)
    yield from _impossible_setups(problem)


def _cycle(problem: Problem) -> Iterator[Diagnostic]:
    arcs: dict[tuple[Event | int, Event | int], Span | None] = {}
    for line in problem.lines:
        arcs.update({(earlier, b.step): problem.steps[b.step].span for b in line.batches for earlier in b.after})
    for precedence in problem.precedences:
        if precedence.end_to_start:
            ends = [e if e.work.whole_job else e.work.number for e in (precedence.earlier, precedence.later)]
            arcs[ends[0], ends[1]] = precedence.span
    if not arcs:
        return
    for event in {node for arc in arcs for node in arc if isinstance(node, Event)}:
        for step in problem.steps_of(problem.jobs[event.work.number]):
            arcs[(step, event) if event.at_end else (event, step)] = None
    for job in problem.jobs:
        for first, second in pairwise(problem.steps_of(job) if job.kind == "route" else ()):
            if problem.steps[first].variant == problem.steps[second].variant:
                arcs.setdefault((first, second), None)
    sorter: TopologicalSorter[Event | int] = TopologicalSorter()
    for earlier, later in arcs:
        sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError as error:
        nodes = error.args[1]
        span = max((span for arc in pairwise(nodes) if (span := arcs[arc])), key=lambda span: span.start)
        names = [problem.steps[node].name for node in nodes[:-1] if isinstance(node, int)]
        message = f"these steps wait for each other in a cycle: {' -> '.join([*names, names[0]])}"
        yield Diagnostic(span, message, "remove one of these precedences")


def _sequenced_resources(problem: Problem) -> Iterator[Diagnostic]:
    for succession in problem.successions:
        for mode in problem.steps[succession.first].modes:
            if mode.on in problem.sequenced and (resource := problem.resources[mode.on]).kind == "resource":
                message = f"`directly before` needs a machine, and `{resource.name}` is a resource"
                yield Diagnostic(succession.span, message, "declare it with `machine`")
    for step in problem.steps if problem.sequenced else ():
        for mode in (mode for mode in step.modes if mode.on is None or len(mode.uses) > 1):
            for use in mode.uses[mode.on is not None :]:
                if use.resource in problem.sequenced:
                    name = problem.resources[use.resource].name
                    message = f"the order of steps on `{name}` matters, so `uses` cannot name it"
                    yield Diagnostic(step.span, message, f"write `on {name}`")
    for keyword, span, held in _held_beside_steps(problem) if problem.sequenced else ():
        for number in (number for number in held if number in problem.sequenced):
            own = problem.resources[number]
            reason = f"`{own.name}` has `batches`" if own.loads else f"the order of steps on `{own.name}` matters"
            message = f"{reason}, so `{keyword}` cannot take it"
            yield Diagnostic(span, message, "such a machine, or an executor, is named with `on`")
            break


def _held_beside_steps(problem: Problem) -> Iterator[tuple[str, Span, Sequence[int]]]:
    for step in problem.steps if problem.groups else ():
        for group in {crew.group for mode in step.modes for crew in mode.crews}:
            yield "uses", step.span, problem.groups[group].members
    for holding in problem.holdings:
        yield "holds", holding.span, problem.candidates_for(holding)
    for machine in problem.resources:
        yield "setup_uses", machine.span, [use.resource for use in machine.setup_uses]
        yield from (("setup_uses", machine.span, problem.groups[crew.group].members) for crew in machine.setup_crews)


def _loads(problem: Problem) -> Iterator[Diagnostic]:
    ovens = {at: machine for at, machine in enumerate(problem.resources) if machine.loads}
    if not ovens:
        return
    ordered = [("same order on", rule.span, set(rule.machines)) for rule in problem.same_orders]
    for rule in problem.successions:
        first, second = ({mode.on for mode in problem.steps[at].modes} for at in (rule.first, rule.second))
        ordered.append(("directly before", rule.span, {at for at in first & second if at is not None}))
    for keyword, span, machines in ordered:
        for at in sorted(machines & set(ovens))[:1]:
            yield Diagnostic(
                span,
                f"`{keyword}` does not combine with the `batches` of `{ovens[at].name}`, where steps run side by side",
            )
    asked = {term.job for term in problem.terms() if isinstance(term, Measure)}
    for step in problem.steps:
        job = problem.jobs[step.job]
        for oven in (ovens[mode.on] for mode in step.modes if mode.on in ovens):
            if (oven.rate or oven.special_rates) and (job.budget is not None or step.job in asked):
                word = "a `budget`" if job.budget is not None else f"`cost({job.name})`"
                message = f"{word} does not combine with the `rate` of `{oven.name}`, which a whole load of its `batches` pays"
                yield Diagnostic(job.span, message, "limit the whole `cost` with `require`")


def _fuzzy_pairs(problem: Problem) -> Iterator[Diagnostic]:
    reason = "fuzzy times do not combine with"
    for line in problem.lines:
        yield Diagnostic(line.span, f"{reason} a `line`, whose batches start at exact moments")
    for resource in problem.resources:
        if resource.no_idle:
            yield Diagnostic(resource.span, f"{reason} `no_idle`, which needs exact ends")
    for step in problem.steps:
        if step.pausable or step.blocking:
            yield Diagnostic(
                step.span, f"{reason} `{'pausable' if step.pausable else 'blocking'}`, which needs exact ends"
            )
        if any(mode.gives for mode in step.modes):
            yield Diagnostic(step.span, f"{reason} `gives`, which needs exact ends")
        if any(mode.stretch for mode in step.modes):
            yield Diagnostic(step.span, f"{reason} a range of durations, from which the solver picks")
    for machine in problem.resources:
        if machine.loads:
            yield Diagnostic(machine.span, f"{reason} `batches`, whose steps start and end at exact moments")
        if machine.attended:
            word = "setup_uses" if machine.setup_uses or machine.setup_crews else "attended"
            yield Diagnostic(machine.span, f"{reason} `{word}`, whose setup ends at an exact moment")
    for span in dict.fromkeys(rule.span for rule in problem.working_lags):
        yield Diagnostic(span, f"{reason} a lag in working time, which needs exact times")
    for machine in (machine for machine in problem.resources if machine.setup_outages):
        yield Diagnostic(machine.span, f"{reason} `down` on a machine with setups", "write `unavailable`")
    if problem.just_in_time is not None and problem.steps:
        yield Diagnostic(problem.steps[0].span, f"{reason} `just_in_time`, which needs exact times")
    for stock in (stock for stock in problem.stocks if stock.deliveries):
        yield Diagnostic(
            stock.span, f"{reason} a `{'delivery' if stock.purchases else 'lead'}`, which needs exact starts"
        )
    yield from (
        Diagnostic(j.span, f"{reason} `lots`, whose parts need exact times") for j in problem.jobs if j.lots > 1
    )


def exceeded_by(problem: Problem, mode: Mode) -> str | None:
    """The resource, group or stock that has too little for this mode even when nothing else runs."""
    for stock, amount in mode.consumes:
        if amount > problem.stocks[stock].amount and stock not in problem.flowing:
            return problem.stocks[stock].name
    for use in mode.uses if mode.duration else ():
        held = sum(
            other.amount
            for other in mode.uses
            if other.resource == use.resource
            and other.begin <= use.begin < (mode.duration if other.until is None else other.until)
        )
        if held > problem.resources[use.resource].capacity:
            return problem.resources[use.resource].name
    for duty in (duty for duty in mode.duties if duty.resource is not None):
        if (own := problem.resources[duty.resource or 0]).parts(duty.amount) > own.capacity:
            return own.name
    if mode.crews and not can_be_filled(problem, mode.crews, {use.resource for use in mode.uses}):
        return "` and `".join(dict.fromkeys(problem.groups[crew.group].name for crew in mode.crews))
    return None


def is_too_large(problem: Problem, step: Step, mode: Mode) -> bool:
    """For a load of the mode's machine."""
    limits = None if mode.on is None else problem.resources[mode.on].loads
    return limits is not None and step.size > limits.most


def _holds_of_own_machine(problem: Problem) -> Iterator[Diagnostic]:
    for holding in problem.holdings:
        covered = [e.work.number for e, at_end in ((holding.begin, False), (holding.end, True)) if e.at_end == at_end]
        if holding.resource is not None and holding.amount >= (held := problem.resources[holding.resource]).capacity:
            for step in (problem.steps[at] for at in covered):
                if all(mode.duration and mode.involves(holding.resource) for mode in step.modes):
                    message = f"`{step.name}` needs `{held.name}` itself, and this hold comes on top of that"
                    advice = "hold it only in between, as in `from end(a) to start(b)`"
                    yield Diagnostic(holding.span, message, advice, "warning")


def _doubtful_holds(problem: Problem) -> Iterator[Diagnostic]:
    for holding in problem.holdings:
        begin, end = ((event.work.number, event.at_end) for event in (holding.begin, holding.end))
        job = problem.job_of(begin[0])
        is_in_order = begin[0] == end[0] or (job is problem.job_of(end[0]) and job.kind == "route" and job.lots == 1)
        held = problem.groups[holding.group or 0] if holding.resource is None else problem.resources[holding.resource]
        if is_in_order and end <= begin:
            yield Diagnostic(holding.span, "this hold ends before it begins", "it holds nothing", "warning")
        elif holding.amount > (len(held.members) if isinstance(held, Group) else held.capacity):
            yield Diagnostic(holding.span, f"this holds more of `{held.name}` than there is", "", "warning")


def _impossible_setups(problem: Problem) -> Iterator[Diagnostic]:
    for machine in problem.resources:
        if name := exceeded_by(problem, Mode((1,), uses=machine.setup_uses, crews=machine.setup_crews)):
            message = f"a setup of `{machine.name}` needs more of `{name}` than there is"
            yield Diagnostic(machine.span, message, "only setups that take no time can be done", "warning")


def _impossible_work(problem: Problem) -> Iterator[Diagnostic]:
    """Such models are sound, and `solve` says what follows. But they are rarely meant."""
    for step in problem.steps:
        if all(exceeded_by(problem, mode) for mode in step.modes):
            message = f"`{step.name}` needs more of `{exceeded_by(problem, step.modes[0])}` than there is"
            yield Diagnostic(step.span, message, "it can never be done", "warning")
        elif step.size != 1 and all(is_too_large(problem, step, mode) for mode in step.modes):
            yield Diagnostic(step.span, f"`{step.name}` is larger than any load", "it can never be done", "warning")
    if not any(resource.loads for resource in problem.resources):
        for step in [step for step in problem.steps if step.size != 1][:1]:
            yield Diagnostic(step.span, "`size` counts only in a load, and no machine has `batches`", "", "warning")
    for work, dates in problem.dated_work:
        if dates.deadline is not None and dates.deadline < dates.release:
            span = (problem.jobs if work.whole_job else problem.steps)[work.number].span
            yield Diagnostic(span, f"the deadline of `{problem.name_of(work)}` lies before its release", "", "warning")
