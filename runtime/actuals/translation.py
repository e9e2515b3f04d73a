"""A model with facts as a problem that every engine can take, and the way between the schedules of the two."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.problem import Precedence, Problem
from schedlang.compiler.problem.formulas import Measure, Usage
from schedlang.compiler.problem.windows import total_length
from schedlang.runtime.actuals import constraints, resources, same_order, started_jobs, supplies
from schedlang.runtime.actuals.facts import Fact, with_facts
from schedlang.runtime.actuals.formulas import Substitution
from schedlang.runtime.actuals.machines import Machines
from schedlang.runtime.actuals.remaining_problem import Remainder
from schedlang.runtime.actuals.resource_history import Traces
from schedlang.runtime.schedule import ABSENT, Schedule, Time, as_time, bounds_of
from schedlang.runtime.waivers import Waivers


class Translation:
    def __init__(self, facts: dict[int, Fact], waivers: Waivers) -> None:
        self.rest = rest = Remainder(facts, waivers)
        self._traces = traces = Traces(rest)
        self._machines = Machines(rest, traces)
        started_jobs.mark_jobs(rest)
        self._machines.carry_over()
        started_jobs.date_jobs(rest)
        resources.keep_resources(rest, traces)
        supplies.carry_holds(rest)
        self._highest_levels = supplies.carry_stocks(rest)
        constraints.carry_precedences(rest)
        constraints.carry_working_lags(rest)
        same_order.keep_orders(rest, traces)

    def finished(self, share_of_past: Callable[[Measure | Usage], Fraction]) -> Problem:
        """`share_of_past` is how much more the facts add to a measure than their stand-ins do."""
        constraints.carry_formulas(
            self.rest, Substitution(self.rest, self._traces, self._highest_levels, share_of_past)
        )
        return self.rest.problem()

    def activity_behind(self, activity: int) -> int | None:
        """The model's number of an activity, or of the fact or transport that a stand-in is there for."""
        rest, count = self.rest, len(self.rest.model.steps)
        if activity < len(rest.steps):
            return activity if activity < count else rest.stands_for.get(activity)
        ride = activity - len(rest.steps)
        return (
            count + ride
            if ride < len(rest.model.transports)
            else [*rest.rides.values()][ride - len(rest.model.transports)]
        )

    def back(self, schedule: Schedule) -> Schedule:
        """As a schedule of the model."""
        rest, count = self.rest, len(self.rest.model.steps)
        first, last = len(rest.steps), len(rest.steps) + len(rest.model.transports)
        columns = schedule.choices, schedule.starts, schedule.ends, schedule.ranks
        choices, starts, ends, ranks = own = [[*column[:count], *column[first:last]] for column in columns]
        for repeated, ride in enumerate(rest.rides.values(), last):
            for new, old in zip(own, columns):
                new[ride] = old[repeated]
        return with_facts(
            rest.model, rest.facts, replace(schedule, choices=choices, starts=starts, ends=ends, ranks=ranks)
        )

    def ahead(self, schedule: Schedule) -> Schedule:
        """A schedule of the model, with markers and stand-ins for whatever it says of the past."""
        rest, model, count = self.rest, self.rest.model, len(self.rest.model.steps)
        added, now = len(rest.steps) - count, as_time(model, rest.now)
        columns = (schedule.choices, 0), (schedule.starts, now), (schedule.ends, now), (schedule.ranks, 0)
        choices, starts, ends, ranks = (
            [*own[:count], *[blank] * added, *own[count:], *(own[ride] for ride in rest.rides.values())]
            for own, blank in columns
        )
        floating = set(rest.floating)
        for at in (*rest.facts, *range(count, count + added)):
            step, start = rest.steps[at], rest.now if (pin := rest.steps[at].pinned) is None else pin
            choices[at] = 0 if step.pinned is not None or at in floating else ABSENT
            pauses = rest.resources[step.modes[0].uses[-1].resource].unavailable if step.pausable else ()
            starts[at], ranks[at] = as_time(model, start), at - 2 * len(choices) if at >= count else -1
            ends[at] = starts[at] + as_time(model, step.modes[0].lengths) + total_length(pauses)
        for at, (job, ride) in enumerate(rest.rides.items(), len(choices) - len(rest.rides)):
            transport, arrival = model.transport(ride), starts[rest.jobs[job].activities[0]]
            choices[at] = transport.pinned_vehicle or 0
            starts[at] = as_time(model, transport.pinned or 0)
            ends[at] = arrival
            choices[ride + added] = ABSENT
        crews = {step: members for step, members in schedule.crews.items() if step not in rest.facts}
        ahead = replace(
            schedule, choices=choices, starts=starts, ends=ends, ranks=ranks, crews=crews, untold=frozenset()
        )
        waits: dict[int, list[Precedence]] = {}
        for rule in (rule for rule in rest.precedences if not rule.later.work.whole_job):
            waits.setdefault(rule.later.work.number, []).append(rule)
        for at in rest.floating:
            starts[at] = ends[at] = self._floating_time(ahead, at, waits.get(at, []))
        return ahead

    def _floating_time(self, schedule: Schedule, at: int, waits: list[Precedence]) -> Time:
        """As soon as it can be, but with `no_wait` or `no_idle` as late as what follows it needs."""
        rest, model, count = self.rest, self.rest.model, len(self.rest.model.steps)
        job, shift = rest.jobs[rest.steps[at].job], (len(rest.steps) - count) * (at < count)
        path = [own for own in (a + shift * (a >= count) for a in job.activities) if schedule.choices[own] != ABSENT]
        before, later = path[: path.index(at)], [own for own in path[path.index(at) + 1 :] if own not in rest.facts]
        has_spread = model.fuzziness and model.fuzziness.spread is not None
        if later and (has_spread or (job.no_wait and all(own in rest.facts for own in before))):
            return schedule.starts[later[0]]
        events = (rule.earlier for rule in waits if schedule.choices[rule.earlier.work.number] != ABSENT)
        times = [(schedule.ends if event.at_end else schedule.starts)[event.work.number] for event in events]
        times += [schedule.starts[at], *(schedule.ends[own] for own in before)]
        times += [schedule.ends[step] for step in self._orders_passed(schedule, at)]
        if at in self._machines.restarts:
            times.append(self._next_setup(schedule, self._machines.restarts[at]))
        bounds = tuple(map(max, zip(*map(bounds_of, times))))
        return as_time(model, bounds[-1] if has_spread else bounds)

    def _orders_passed(self, schedule: Schedule, gate: int) -> list[int]:
        machine, steps = self.rest.gates.get(gate, (None, []))
        done = (step for step in steps if schedule.choices[step] != ABSENT)
        return [step for step in done if self.rest.steps[step].modes[schedule.choices[step]].on in (machine, None)]

    def _next_setup(self, schedule: Schedule, stand_in: int) -> int:
        """When the setup begins for what follows a stand-in on its machine."""
        steps, on = self.rest.steps, self.rest.steps[stand_in].modes[0].on
        done = (at for at in self._machines.candidates.get(on, ()) if schedule.choices[at] != ABSENT)
        later = min(
            (at for at in done if steps[at].modes[schedule.choices[at]].on == on), key=schedule.position, default=None
        )
        if later is None:
            return 0
        table = self.rest.resources[on or 0].setup
        return int(
            schedule.starts[later] - (table.between(steps[stand_in].family, steps[later].family) if table else 0)
        )
