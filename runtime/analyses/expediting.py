"""What would get a late order on time. Each remedy comes with a schedule that the checker has passed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from schedlang.compiler.problem import Event, Problem, Window, Work
from schedlang.compiler.problem.changes import edit
from schedlang.compiler.problem.formulas import Lateness, Sum
from schedlang.compiler.problem.supplies import stock_changes
from schedlang.compiler.problem.windows import gaps, merged, without
from schedlang.runtime.checker import Layout, Verdict, check
from schedlang.runtime.checker.constructs.usage import Usages
from schedlang.runtime.current_state import from_engines, from_now, to_engines
from schedlang.runtime.materials.supply_chain import SupplyChain
from schedlang.runtime.rescheduling.quick_repair import SMALL, repaired
from schedlang.runtime.rescheduling.warm_start import Start
from schedlang.runtime.retiming.slot_insertion import Insertion, can_move, expedited
from schedlang.runtime.schedule import Schedule, bounds_of, core_of

# A search gets this share of the time that is left.
SEARCH_SHARE = 0.15
# A stock, and the time of one of its deliveries.
Arrival = tuple[int, int]


class Concession(NamedTuple):
    """When deliveries come `sooner`, and in which closed hours resources are `opened`."""

    sooner: Mapping[Arrival, int] = {}
    opened: Mapping[int, tuple[Window, ...]] = {}


class Remedy(NamedTuple):
    """`giving_way` has the other jobs that end later than both due and planned, each with how much."""

    change: Concession
    layout: Layout
    giving_way: dict[int, int]


class Expediter:
    """`soonest` is the earliest end that any of its tries gave the job. `left` tells the seconds that remain."""

    def __init__(self, verdict: Verdict, data: Any, job: int, left: Callable[[], float]) -> None:
        self.layout, self.problem = verdict.layout, verdict.layout.problem
        self.data, self.job, self.left = data, job, left
        self.due = self.problem.jobs[job].dates.due or 0
        self.soonest = _end(self.layout, job)
        dated = (at for at, own in enumerate(self.problem.jobs) if own.dates.due is not None and self.layout.paths[at])
        self.limits = {
            at: max(self.problem.jobs[at].dates.due or 0, _end(self.layout, at)) for at in dated if at != job
        }
        tree = SupplyChain(self.layout).leading_to(job)
        self.tree = {at for at in tree if at in self.layout.modes and at not in self.layout.facts}

    def remedies(self) -> Iterator[Remedy]:
        """Any one of them is enough. Where another order of work will do, the others are given if they harm nobody."""
        if plain := self._attempt(Concession(), insists=True):
            yield plain
            if not plain.giving_way:
                return
        sooner, opened = self._all_deliveries(), self._all_hours()
        is_helped = plain is not None
        for change in (
            Concession(sooner),
            Concession(opened=opened),
            *[Concession(sooner, opened)] * bool(sooner and opened),
        ):
            if not any(change) or (all(change) and is_helped) or (found := self._attempt(change)) is None:
                continue
            if plain is None or not found.giving_way:
                is_helped = True
                yield self._fewest_hours(self._latest_deliveries(found))

    def further_hours(self, remedy: Remedy) -> dict[int, tuple[Window, ...]]:
        """By resource, the closed hours that it opens, and the `overtime` that it works beyond the plan's."""
        hours, after, before = dict(remedy.change.opened), Usages(remedy.layout), Usages(self.layout)
        for number, resource in enumerate(self.problem.resources):
            if resource.overtime:
                more = without(after.within(number, resource.overtime), before.within(number, resource.overtime))
                hours[number] = merged((*hours.get(number, ()), *more))
        return {number: windows for number, windows in hours.items() if windows}

    def _all_deliveries(self) -> dict[Arrival, int]:
        problem = self.problem
        stocks = {stock for step in self.tree for stock, _ in self.layout.modes[step].consumes}
        arrivals = ((stock, time) for stock in sorted(stocks) for time, _ in problem.stocks[stock].deliveries)
        return {arrival: problem.now for arrival in arrivals if arrival[1] > problem.now}

    def _all_hours(self) -> dict[int, tuple[Window, ...]]:
        problem, opened = self.problem, {}
        modes = [self.layout.modes[step] for step in self.tree]
        on_duty = (at for mode in modes for duty in mode.duties for at in problem.candidates_for(duty))
        for number in sorted({*(use.resource for mode in modes for use in mode.uses), *on_duty}):
            resource = problem.resources[number]
            # No overtime mends a breakdown.
            usable = merged(
                (*gaps(resource.unavailable, problem.now, max(problem.now, self.due)), *resource.breakdowns)
            )
            if closed := gaps(usable, problem.now, self.due) if problem.now < self.due else ():
                opened[number] = tuple(closed)
        return opened

    def _changed(self, change: Concession) -> Problem:
        problem = self.problem
        for number in {stock for stock, _ in change.sooner}:
            deliveries = Counter[int]()
            for time, amount in problem.stocks[number].deliveries:
                deliveries[change.sooner.get((number, time), time)] += amount
            problem = edit("stocks", number, deliveries=tuple(sorted(deliveries.items())))(problem)
        for number, windows in change.opened.items():
            closed = without(problem.resources[number].unavailable, windows)
            problem = edit("resources", number, unavailable=tuple(closed))(problem)
        return problem

    def _guesses(self, problem: Problem, change: Concession) -> Iterator[Schedule | None]:
        ahead, plan = from_now(problem), to_engines(problem, self.layout.schedule)
        tree = {at for at in self.tree if can_move(ahead, at)}
        # New hours change the ends of other work that pauses, so they need a whole new pass.
        if not change.opened and not problem.fuzziness:
            insertion = Insertion(ahead, plan)
            insertion.advance(tree)
            yield from_engines(problem, insertion.table.schedule())
        yield from_engines(problem, expedited(ahead, plan, tree))

    def _attempt(self, change: Concession, insists: bool = False) -> Remedy | None:
        """A search has the word where insertion gives no valid schedule, or if one `insists`."""
        if self.left() <= 0:
            return None
        problem, best, is_valid = self._changed(change), None, False
        for guess in self._guesses(problem, change):
            layout = self._checked(problem, guess)
            is_valid = layout is not None
            if (best := self._as_remedy(change, layout)) is not None:
                break
        is_small = problem.activity_count <= SMALL
        if (best is None and (insists or not is_valid)) or (best and best.giving_way and insists and is_small):
            found = self._as_remedy(change, self._checked(problem, self._searched(problem)))
            best = min(filter(None, (best, found)), key=_harm, default=None)
        return best

    def _searched(self, problem: Problem) -> Schedule | None:
        dates = problem.jobs[self.job].dates
        hurried = edit("jobs", self.job, dates=dates._replace(deadline=self.due), optional=False)(problem)
        for job in (at for at, path in enumerate(self.layout.paths) if path and problem.jobs[at].optional):
            hurried = edit("jobs", job, optional=False)(hurried)
        overruns = Sum(tuple((Fraction(1), Lateness(Work(at, True), limit)) for at, limit in self.limits.items()))
        seconds = max(0.0, min(self.left(), max(2.0, SEARCH_SHARE * self.left())))
        hurried = replace(hurried, just_in_time=None)
        plan = Start(hurried, self.data, "result", hurried.now).plan
        return repaired(hurried, plan, overruns, lambda _: Fraction(0), seconds)

    def _checked(self, problem: Problem, schedule: Schedule | None) -> Layout | None:
        if schedule is None or (verdict := check(problem, schedule)).violations:
            return None
        self.soonest = min(self.soonest, _end(verdict.layout, self.job))
        return verdict.layout

    def _as_remedy(self, change: Concession, layout: Layout | None) -> Remedy | None:
        if layout is None or _end(layout, self.job) > self.due:
            return None
        overruns = ((job, _end(layout, job) - limit) for job, limit in self.limits.items())
        return Remedy(change, layout, {job: overrun for job, overrun in overruns if overrun > 0})

    def _if_as_good(self, best: Remedy, change: Concession) -> Remedy | None:
        found = self._attempt(change)
        return found if found and len(found.giving_way) <= len(best.giving_way) else None

    def _furthest(self, best: Remedy, good: int, bad: int, change: Callable[[Concession, int], Concession]) -> Remedy:
        """Bisects between a value that is known to help and one that does not."""
        while abs(good - bad) > 1 and self.left() > 0:
            found = self._if_as_good(best, change(best.change, middle := (good + bad) // 2))
            best, good, bad = (found, middle, bad) if found else (best, good, middle)
        return best

    def _latest_deliveries(self, best: Remedy) -> Remedy:
        needed = {own: time for own, time in best.change.sooner.items() if self.shortfall(best, own[0])}
        best = (
            self._if_as_good(best, best.change._replace(sooner=needed)) or best
            if needed != best.change.sooner
            else best
        )
        for arrival in sorted(best.change.sooner, key=lambda own: -own[1]):
            others = {own: time for own, time in best.change.sooner.items() if own != arrival}
            best = self._if_as_good(best, best.change._replace(sooner=others)) or best
        for arrival, time in best.change.sooner.items():

            def coming(change: Concession, time: int, arrival: Arrival = arrival) -> Concession:
                return change._replace(sooner={**change.sooner, arrival: time})

            best = self._furthest(best, time, min(arrival[1], self.due + 1), coming)
        return best

    def shortfall(self, remedy: Remedy, stock: int) -> int:
        """How much of it the remedy's schedule would lack with the deliveries as they are."""
        layout = remedy.layout
        work = ((mode, core_of(layout.starts[step]), core_of(layout.ends[step])) for step, mode in layout.modes.items())
        changes = stock_changes(self.problem.stocks, work)[stock]
        changes.update(layout.waivers.corrections.get(stock, {}))
        levels = accumulate((changes[time] for time in sorted(changes)), initial=self.problem.stocks[stock].amount)
        return max([0, *(-level for time, level in zip([0, *sorted(changes)], levels) if time >= self.problem.now)])

    def _fewest_hours(self, best: Remedy) -> Remedy:
        if not best.change.opened:
            return best
        best = self._worked(best)
        for resource in sorted(best.change.opened, key=lambda at: self.problem.resources[at].kind != "machine"):
            others = {at: windows for at, windows in best.change.opened.items() if at != resource}
            best = self._worked(self._if_as_good(best, best.change._replace(opened=others)) or best)
        whole = best.change.opened

        def until(change: Concession, time: int) -> Concession:
            cut = {at: merged((a, min(b, time)) for a, b in windows) for at, windows in whole.items()}
            return change._replace(opened={at: windows for at, windows in cut.items() if windows})

        edges = [edge for windows in whole.values() for window in windows for edge in window]
        return self._worked(self._furthest(best, max(edges), min(edges), until)) if edges else best

    def _worked(self, remedy: Remedy) -> Remedy:
        """With only the new hours that its schedule uses, if it is still valid then."""
        layout, opened = remedy.layout, {}
        for number, windows in remedy.change.opened.items():
            busy = [(core_of(a), bounds_of(b)[-1]) for hold in layout.holds[number] for a, b in layout.working(hold)]
            setups = (own for own in layout.setups if number in (own.machine, *(use.resource for use in own.uses)))
            busy += [
                stretch for own in setups if layout.problem.resources[own.machine].attended for stretch in own.stretches
            ]
            idle = merged(without(windows, merged(busy)))
            if worked := tuple(without(windows, idle)):
                opened[number] = worked
        change = remedy.change._replace(opened=opened)
        return self._as_remedy(change, self._checked(self._changed(change), layout.schedule)) or remedy


def _end(layout: Layout, job: int) -> int:
    return int(bounds_of(layout.time_of(Event(Work(job, True), True)))[-1])


def _harm(remedy: Remedy) -> tuple[int, int]:
    return len(remedy.giving_way), sum(remedy.giving_way.values())
