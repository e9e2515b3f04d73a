"""The room that facts leave: on machines for blocked work, on resources for holds, and in stocks for what is to come."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections import Counter
from dataclasses import replace
from itertools import accumulate

from schedlang.compiler.problem import Crew, Group, Holding
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.structure.matching import can_be_filled
from schedlang.runtime.checker.constructs import resources, stocks
from schedlang.runtime.checker.relaxed_times import Outlook
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import bounds_of
from schedlang.runtime.waivers import Waivers


def taken_until(past: Layout) -> dict[int, int]:
    """For each resource that work under way has to itself."""
    now, until = past.problem.now, dict[int, int]()
    for number, (resource, holds) in enumerate(zip(past.problem.resources, past.holds)):
        for hold in holds:
            end, is_all = bounds_of(hold.end)[0], hold.use.amount >= resource.capacity
            if is_all and bounds_of(hold.begin)[0] <= now < end:
                until[number] = max(end, until.get(number, end))
    return until


def cleared(past: Layout) -> set[int]:
    """A blocking step has been taken off if its job or its machine has gone on to other work."""
    problem, found = past.problem, set[int]()
    blocking = [step for step in past.facts if problem.steps[step].blocking]
    if not blocking:
        return found
    last_ends = [max((hold.end for hold in holds if hold.begin <= problem.now), default=None) for holds in past.holds]
    for step in blocking:
        progress, on, end = past.progress[problem.steps[step].job], past.modes[step].on, past.ends[step]
        is_last = step == progress.facts[-1] and progress.in_order == progress.facts
        if on is None or not is_last or any(past.ends[own] > end for own in progress.facts):
            found.add(step)
            continue
        is_taken = problem.resources[on].capacity == 1 and (last := last_ends[on]) is not None and last > end
        if is_taken or past.sequences.get(on, [step])[-1] != step:
            found.add(step)
    return found


def still_blocks(past: Layout, step: int, waivers: Waivers) -> bool:
    own = past.problem.steps[step]
    return own.blocking and step not in waivers.cleared and not past.is_settled(Event(Work(own.job, True), True))


class _Levels:
    """How much of a resource is missing or taken, over time."""

    def __init__(self, changes: Counter[int]) -> None:
        self.times = sorted(changes)
        self.levels = dict(zip(self.times, accumulate(changes[time] for time in self.times)))

    def _between(self, begin: int, end: int) -> list[int]:
        return self.times[max(0, bisect_right(self.times, begin) - 1) : bisect_left(self.times, end)]

    def most(self, begin: int, end: int) -> int:
        return max((self.levels[time] for time in self._between(begin, end)), default=0) if begin < end else 0

    def add(self, begin: int, end: int, amount: int) -> None:
        for time in (time for time in (begin, end) if time not in self.levels):
            self.levels[time] = self.most(time, time + 1)
            insort(self.times, time)
        for time in self._between(begin, end) if begin < end else ():
            self.levels[time] += amount


def _levels(past: Layout) -> list[_Levels]:
    """Of holds, only those that are over count."""
    levels, now = [], past.problem.now
    for resource, claims in zip(past.problem.resources, resources.claims_on(past)):
        changes = Counter[int]()
        for start, end, amount in resource.reductions:
            changes[start] += amount
            changes.subtract({} if end is None else {end: amount})
        for claim in (claim for claim in claims if claim.stands or bounds_of(claim.release)[0] <= now):
            changes[bounds_of(claim.begin)[0]] += claim.amount
            changes[max(bounds_of(claim.begin)[0], bounds_of(claim.release)[0])] -= claim.amount
        levels.append(_Levels(changes))
    return levels


def for_holds(outlook: Outlook, waivers: Waivers) -> None:
    """A hold that begins with a fact is not counted if there is no room for as long as it is sure to last."""
    past, problem, now = outlook.past, outlook.problem, outlook.problem.now
    levels, before, after = _levels(past), list[tuple[Group, int]](), list[tuple[Group, int]]()
    families: dict[int | None, str | None] = {}

    def may_keep(holding: Holding, begin: int, end: int) -> bool:
        """Beside the holds of groups that lasted up to `now`, and beside those that last beyond it."""
        free = tuple(at for at in problem.candidates_for(holding) if _is_free(outlook, levels, at, begin, end))
        own = Group("", free), holding.amount
        beside = [others for others, meets in ((before, begin < now), (after, begin <= now < end)) if meets]
        for others in beside or [[]]:
            groups, amounts = zip(*others, own)
            if not can_be_filled(replace(problem, groups=groups), [Crew(*pair) for pair in enumerate(amounts)]):
                return False
        for others in beside:
            others.append(own)
        return True

    for number, holding in sorted(enumerate(problem.holdings), key=lambda pair: pair[1].resource is None):
        if holding.begin.work.number not in past.facts:
            continue
        begin, end = (outlook.time_of(event) for event in (holding.begin, holding.end))
        if past.is_settled(holding.end) and bounds_of(past.time_of(holding.end))[-1] <= now:
            continue
        is_sure, since = outlook.is_needed(holding.end.work), max(begin, now)
        if holding.resource is not None:
            capacity = problem.resources[holding.resource].capacity
            if not is_sure and begin < now and levels[holding.resource].most(begin, now) + holding.amount > capacity:
                waivers.keepers[number] = ()
            if not is_sure or end <= since:
                levels[holding.resource].add(
                    begin, now, holding.amount * (is_sure and not past.is_settled(holding.end))
                )
                continue
            spare = capacity - levels[holding.resource].most(since, end)
            has_room = holding.amount <= spare and _is_unmixed(past, holding, since, families)
            first = since if past.is_settled(holding.end) else begin
            levels[holding.resource].add(first, end if has_room else now, holding.amount)
        elif begin < now and (not is_sure or may_keep(holding, begin, end)):
            members = problem.candidates_for(holding)
            waivers.keepers[number] = tuple(at for at in members if _is_free(outlook, levels, at, begin, now))
            continue
        else:
            has_room = not is_sure or end <= since or may_keep(holding, since, end)
        if not has_room:
            waivers.unheld.add(number)
            name = problem.name_of(holding.begin.work)
            waivers.notes.append(f"what has happened leaves no room for the hold from {name}, so it is not counted")


def _is_unmixed(past: Layout, holding: Holding, since: int, families: dict[int | None, str | None]) -> bool:
    """`families` has that of the first hold that is counted on each resource."""
    if holding.family is None:
        return True
    running = {past.problem.steps[own.step].family for own in past.holds[holding.resource or 0] if own.end > since}
    return running <= {holding.family} and families.setdefault(holding.resource, holding.family) == holding.family


def _is_free(outlook: Outlook, levels: list[_Levels], member: int, begin: int, end: int) -> bool:
    return levels[member].most(begin, end) < outlook.problem.resources[member].capacity


def in_stocks(outlook: Outlook, waivers: Waivers) -> None:
    """The level is brought within its limits at `now`, and what is sure to come is cut to the room that there can be."""
    problem, now, shown = outlook.problem, outlook.problem.now, Judge(outlook.problem).shown
    takes: list[list[tuple[int, int]]] = [[] for _ in problem.stocks]
    for at in filter(outlook.is_open, range(len(problem.steps))):
        most = dict(sorted(pair for mode in problem.steps[at].modes for pair in mode.consumes))
        for number, amount in most.items():
            takes[number].append((outlook.starts[at], amount))
    for number, (stock, course) in enumerate(zip(problem.stocks, stocks.levels(outlook.past))):
        before = next((level for time, level in reversed(course) if time < now), stock.amount)
        at_now = dict(course).get(now, before)
        shift = 0 if stock.capacity is None else min(0, stock.capacity - before)
        shift = max(shift, -at_now)
        corrections = Counter({now: shift})
        if shift:
            true = at_now if shift > 0 else before
            told, taken = (f"{float(level * stock.unit):g}" for level in (true, true + shift))
            waivers.notes.append(f"what has happened leaves {told} of {stock.name}, which counts as {taken}")
        possible, spare = sorted(takes[number], reverse=True), stock.capacity
        for time, level in course:
            if time < now or spare is None:
                continue
            while possible and possible[-1][0] <= time:
                spare += possible.pop()[1]
            if (excess := level + shift - spare) > 0:
                shift, corrections[time] = shift - excess, corrections[time] - excess
                what = f"{float(excess * stock.unit):g} of {stock.name} has no room at {shown(time)}"
                waivers.notes.append(f"after what has happened, {what}")
        waivers.corrections[number] = {time: change for time, change in corrections.items() if change}
