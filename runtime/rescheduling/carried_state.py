"""What the past leaves behind beside pinned steps: the members of holds and setups, machines' states, and stocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Holding, Problem, Stock, Window
from schedlang.compiler.problem.changes import edit
from schedlang.compiler.problem.history import after_past_work
from schedlang.compiler.problem.windows import merged, within
from schedlang.runtime.checker import Layout, Verdict, check
from schedlang.runtime.checker.constructs import changeovers
from schedlang.runtime.current_state import present_of
from schedlang.runtime.rescheduling.started_work import StartedWork
from schedlang.runtime.rescheduling.warm_start import Start
from schedlang.runtime.schedule import Schedule


def with_traces(problem: Problem, begun: StartedWork) -> Problem:
    """`problem` has the begun steps pinned."""
    problem = replace(problem, holdings=tuple(_holdings(problem, begun)))
    past = [item for item in begun.start.data["operations"] if begun.start.began(item)]
    for number, machine in enumerate(problem.resources):
        if machine.first_family is not None:
            problem = _with_state(problem, number, past, begun)
        if machine.service or machine.campaigns:
            problem = _with_history(problem, number, past, begun)
    for load in (load for load in begun.loads if load[0] in begun.modes):
        limits, first = problem.resources[begun.modes[load[0]].on or 0].loads, problem.steps[load[0]]
        lacking = limits.least - sum(problem.steps[step].size for step in load) if limits else 0
        # What has been taken out of the model did fill the load.
        if lacking > 0:
            message = f"the load of `{first.name}` has begun with less than the least load, and counts as that"
            problem = edit("steps", load[0], size=first.size + lacking)(problem).with_warning(first.span, message)
    undone = [item for item in past if begun.start.reading.step_named.get(item["id"]) not in begun.modes]
    for number, stock in enumerate(problem.stocks):
        if undone and stock.counted is None:
            problem = _with_past_level(problem, number, undone, begun)
        if stock.lead is not None:
            problem = _with_past_purchases(problem, number, begun)
        if not undone or stock.counted is not None:
            continue
        forgotten = [item for item in undone if item["id"] not in begun.start.reading.step_named]
        stock, (gave, took) = problem.stocks[number], _flows(problem.stocks[number], forgotten, begun)
        if gave != took:
            change = f"{written(abs(gave - took) * stock.unit)} {'higher' if gave > took else 'lower'}"
            message = f"work that is no longer in the model left `{stock.name}` {change}"
            problem = problem.with_warning(stock.span, message, "see that its `amount` has this")
    return problem


def with_past_services(problem: Problem, start: Start) -> Problem:
    """No `actual` books a service. One of the plan counts as done if it is over, and the facts have left it its time."""
    serviced = [(number, machine) for number, machine in enumerate(problem.resources) if machine.service]
    if not serviced or (present := present_of(problem)) is None:
        return problem
    for number, machine in serviced:
        worked = (own for fact in present.facts.values() if fact.mode.on == number for own in fact.work)
        taken = merged((*machine.unavailable, *worked))
        done = merged(
            own for own in _services(start, machine.name) if own[1] <= problem.now and not within(taken, *own)
        )
        if done:
            problem = edit("resources", number, history=machine.history._replace(services=done))(problem)
    return problem


def _services(start: Start, machine: str) -> Iterator[Window]:
    items = start.reading.items(start.data, "services", start.reading.origin)
    return (_times(start, item) for item in items if item.get("machine") == machine)


def _times(start: Start, item: dict[str, Any]) -> Window:
    return start.reading.ticks(item.get("start"), "a start"), start.reading.ticks(item.get("end"), "an end")


def _with_history(problem: Problem, number: int, past: list[dict[str, Any]], begun: StartedWork) -> Problem:
    """The wear and the campaign that the plan has left by `now`. A service that is under way goes on, in open time."""
    machine, reading = problem.resources[number], begun.start.reading
    started = (window for window in _services(begun.start, machine.name) if window[0] < begun.now)
    services = merged(own for own in started if own[1] <= begun.now or not within(machine.unavailable, *own))
    rest = [(begun.now, end) for _, end in services if end > begun.now]
    closed = {
        "unavailable": merged((*machine.unavailable, *rest)),
        "breakdowns": merged((*machine.breakdowns, *rest * bool(machine.setup))),
    }
    problem = edit("resources", number, history=machine.history._replace(services=services), **closed)(problem)
    work: dict[object, tuple[str | None, int, int]] = {}
    for item in (item for item in past if item.get("on") == machine.name):
        (start, end), step = _times(begun.start, item), reading.step_named.get(item["id"])
        if step in begun.modes:
            own = problem.steps[step].family, start, begun.modes[step].duration
        else:
            own = item.get("family"), start, reading.ticks(item["takes"], "`takes`") if "takes" in item else end - start
        if step is None or step in begun.modes:
            work[start if machine.loads else item["id"]] = own
    worn = after_past_work(problem, number, sorted(work.values(), key=lambda own: own[1]), begun.modes)
    return edit("resources", number, service=worn.service, history=worn.history)(problem)


def _with_past_purchases(problem: Problem, number: int, begun: StartedWork) -> Problem:
    """What begun steps took beyond the stated supplies must have been bought."""
    stock = problem.stocks[number]
    changes, bought = Counter(dict(stock.deliveries)), Counter[int]()
    for step in begun.modes:
        mode = problem.steps[step].modes[0]
        changes[begun.plan.starts[step]] -= dict(mode.consumes).get(number, 0)
        changes[begun.end(step)] += dict(mode.gives).get(number, 0)
    level = stock.amount
    for time in sorted(time for time in changes if time < begun.now):
        bought[time] = max(0, -(level + changes[time]))
        level += changes[time] + bought[time]
    if not bought.total():
        return problem
    message = f"the steps that have begun took {written(bought.total() * stock.unit)} of `{stock.name}` that was to be ordered"
    problem = problem.with_warning(stock.span, message, "it counts as delivered; state that `delivery`")
    deliveries = tuple(sorted((Counter(dict(stock.deliveries)) + bought).items()))
    return edit("stocks", number, deliveries=deliveries)(problem)


def _flows(stock: Stock, operations: list[dict[str, Any]], begun: StartedWork) -> tuple[int, int]:
    """What they gave and took, by the plan."""
    stated = ([begun.start.reading.amounts(item, key) or {} for item in operations] for key in ("gives", "uses"))
    gave, took = (round(sum(amounts.get(stock.name, 0) for amounts in own) / stock.unit) for own in stated)
    return gave, took


def _holdings(problem: Problem, begun: StartedWork) -> Iterator[Holding]:
    """One that has begun names its members."""
    for number, holding in enumerate(problem.holdings):
        step, members = holding.begin.work.number, begun.plan.hold_crews.get(number, ())
        times = begun.plan.ends if holding.begin.at_end else begun.plan.starts
        if step in begun.modes and times[step] < begun.now and len(members) == holding.amount:
            yield from (
                replace(holding, amount=problem.resources[member].parts(), resource=member, group=None)
                for member in members
            )
        else:
            yield holding


def _with_state(problem: Problem, number: int, past: list[dict[str, Any]], begun: StartedWork) -> Problem:
    """A machine whose first steps are no longer in the model starts as they left it."""
    machine, family = problem.resources[number], None
    for item in sorted((item for item in past if item.get("on") == machine.name), key=lambda item: item["start"]):
        if begun.start.reading.step_named.get(item["id"]) in begun.modes:
            break
        family = item.get("family")
    tables = [table for table in (machine.setup, machine.setup_cost) if table]
    if not isinstance(family, str) or family == machine.first_family or any(family not in t.index for t in tables):
        return problem
    message = f"`{machine.name}` starts set up for `{family}`, as work that is no longer in the plan left it"
    problem = problem.with_warning(machine.span, message, "say so in its `starts`, for the next replanning")
    return edit("resources", number, first_family=family)(problem)


def _with_past_level(problem: Problem, number: int, undone: list[dict[str, Any]], begun: StartedWork) -> Problem:
    """Work that is forgotten or planned again no longer gives or takes, except as far as the begun steps relied on it."""
    stock = problem.stocks[number]
    gave, took = _flows(stock, undone, begun)
    deliveries, changes = Counter(dict(stock.deliveries)), Counter(dict(stock.deliveries))
    givers: dict[int, list[int]] = {}
    for step, mode in begun.modes.items():
        changes[begun.plan.starts[step]] -= dict(mode.consumes).get(number, 0)
        changes[begun.end(step)] += dict(mode.gives).get(number, 0)
        givers.setdefault(begun.end(step), []).append(step)
    level, added, lost = stock.amount, 0, 0
    for time in sorted(time for time in changes if time < begun.now):
        level += changes[time]
        short = max(0, min(-level, gave - added))
        over = 0 if stock.capacity is None else max(0, min(level - stock.capacity, took - lost))
        level, added, lost = level + short - over, added + short, lost + over
        undelivered = min(over, deliveries[time])
        deliveries[time] += short - undelivered
        over -= undelivered
        for step in givers.get(time, ()) if over else ():
            mode = problem.steps[step].modes[0]
            gives = Counter(dict(mode.gives)) - Counter({number: over})
            over -= min(over, dict(mode.gives).get(number, 0))
            problem = edit("steps", step, modes=(mode._replace(gives=tuple(gives.items())),))(problem)
    for amount, verb in ((added, "gave"), (lost, "took")):
        if amount:
            message = (
                f"`{stock.name}` counts {written(amount * stock.unit)} that work {verb} which is no longer in the plan"
            )
            advice = "the begun steps relied on it; correct the stock's `amount` or deliveries"
            problem = problem.with_warning(stock.span, message, advice)
    return edit("stocks", number, deliveries=tuple(sorted((+deliveries).items())))(problem)


def with_begun_setters(verdict: Verdict, earlier: Schedule) -> tuple[Verdict, list[str]]:
    """Gives the setups that began before `now` their members from the earlier plan, which a Problem cannot pin.

    Also names the steps for which that fails: their setup is under way, and its members have got other work.
    """
    layout, problem = verdict.layout, verdict.layout.problem
    if not problem.now or not earlier.setup_crews:
        return verdict, []
    load_of = {load[0]: load for loads in layout.loads.values() for load in loads}
    begun = [setup for setup in changeovers.attended(layout) if setup.stretches[0][0] < problem.now]
    before = {(own.machine, own.stretches[0][0]): own for own in changeovers.attended(Layout(problem, earlier))}
    wanted: dict[int, tuple[int, ...]] = {}
    for setup in begun:
        old = before.get((setup.machine, setup.stretches[0][0]))
        named = len(problem.resources[setup.machine].setup_uses)
        if old and len(old.uses) == len(setup.uses) and set(old.uses) != set(setup.uses):
            wanted[setup.step] = tuple(use.resource for use in old.uses[named:])
    ended = {step: members for step, members in wanted.items() if layout.starts[step] <= problem.now}
    for kept in filter(None, (wanted, ended)):
        picks = {other: members for step, members in kept.items() for other in load_of.get(step, [step])}
        trial = check(problem, replace(layout.schedule, setup_crews={**layout.schedule.setup_crews, **picks}))
        if _is_as_good(trial, verdict):
            return trial, [problem.steps[step].name for step in wanted if step not in kept]
    return verdict, [problem.steps[step].name for step in wanted]


def with_past_turns(verdict: Verdict, earlier: Schedule) -> tuple[Verdict, bool]:
    """Gives the steps that have begun their turns from the earlier plan, at least until `now`. False if that fails."""
    schedule, problem, now = verdict.layout.schedule, verdict.layout.problem, verdict.layout.problem.now
    begun = {at: own for at, own in earlier.turns.items() if problem.has_begun(at) and at in schedule.turns}
    until_now = {
        at: (
            *(turn._replace(end=min(turn.end, now)) for turn in own if turn.start < now),
            *(turn._replace(start=max(turn.start, now)) for turn in schedule.turns[at] if turn.end > now),
        )
        for at, own in begun.items()
    }
    for turns in filter(None, (begun, until_now)):
        trial = check(problem, replace(schedule, turns={**schedule.turns, **turns}))
        if _is_as_good(trial, verdict):
            return trial, True
    return verdict, not begun


def _is_as_good(trial: Verdict, verdict: Verdict) -> bool:
    costs = (criterion.cost for criterion in verdict.layout.problem.goal.criteria)
    return not trial.violations and all(trial.measures.total(cost) == verdict.measures.total(cost) for cost in costs)
