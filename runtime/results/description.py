"""A checked schedule in the model's own names and units."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from schedlang.compiler.problem import Batch, Line, Number, Problem, Window
from schedlang.compiler.problem.formulas import Event, Usage, Work, terms_in
from schedlang.compiler.problem.windows import between, gaps, total_length
from schedlang.runtime.checker import Verdict
from schedlang.runtime.checker.timeline import Setup
from schedlang.runtime.current_state import layout_ahead
from schedlang.runtime.result import JobSummary, Json, Moment, Objective, Operation, Result, Solution, Tour, Transport
from schedlang.runtime.results import occupancy, staffing
from schedlang.runtime.results.clock_times import clock_of, date_at, dates_of, moment, plain
from schedlang.runtime.results.crew_members import held, named_in, stocked
from schedlang.runtime.results.hidden_steps import as_holds, last_shares
from schedlang.runtime.results.materials import Materials
from schedlang.runtime.schedule import Time, as_time, bounds_of, core_of


def describe(verdict: Verdict, bounds: Sequence[Fraction | None] = ()) -> Solution:
    """Takes a verdict on the model as written."""
    solution, layout = _Description(verdict).solution(bounds), verdict.layout
    if not layout.facts:
        return solution
    ends = {layout.problem.steps[step].name: bounds_of(layout.ends[step])[-1] for step in layout.facts}
    marked = (
        _as_fact(own, ends[own.id] > layout.problem.now) if own.id in ends else own for own in solution.operations
    )
    return replace(solution, operations=list(marked))


def _as_fact(operation: Operation, is_running: bool) -> Operation:
    """No one has told when its setup was done."""
    unknown: Json = dict.fromkeys(("setup", "drive", "setup_start", "setup_start_date", "setup_pauses", "setup_uses"))
    return replace(operation, actual="running" if is_running else "ended", **unknown)


def as_result(solution: Solution, problem: Problem, **search: Any) -> Result:
    """`search` gives the fields that tell of the search."""
    ends = (job.end[0][-1] if isinstance(job.end, list) else job.end for job in solution.jobs)
    last = round(max(ends, default=0) / problem.resolution)
    zone = ZoneInfo(problem.clock.zone) if problem.clock and problem.clock.zone else None
    return Result(
        **vars(solution),
        model=problem.name,
        resolution=plain(problem.resolution),
        clock=clock_of(problem),
        now=moment(problem, problem.now),
        created=datetime.now().astimezone(zone).isoformat(" ", "seconds"),
        closed=_hours(problem, [own.unavailable for own in problem.resources], last),
        down=_hours(problem, [own.breakdowns for own in problem.resources], last),
        problem=problem,
        **search,
    )


def _hours(problem: Problem, calendars: list[tuple[Window, ...]], last: int) -> list[Json]:
    """Each calendar once, up to the plan's end."""
    names: dict[tuple[Window, ...], list[str]] = {}
    for resource, windows in zip(problem.stated_resources, calendars):
        names.setdefault(windows[: bisect_left(windows, (last,))], []).append(resource.name)
    return [
        {"resources": own, "windows": [[moment(problem, edge) for edge in window] for window in windows]}
        for windows, own in names.items()
        if windows
    ]


def _plain(amounts: dict[str, Number]) -> dict[str, float]:
    return {name: plain(amount) for name, amount in amounts.items()}


class _Description:
    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict
        self.layout = verdict.layout
        self.problem = verdict.layout.problem
        self.materials = Materials(self.layout)
        self.priced = any(resource.rate or resource.special_rates for resource in self.problem.resources)

    def at(self, time: Time) -> Moment:
        return moment(self.problem, time)

    def _dates(self, start: Time, end: Time) -> Json:
        return dates_of(self.problem, start, end)

    def solution(self, bounds: Sequence[Fraction | None]) -> Solution:
        problem, layout, measures = self.problem, self.layout, self.verdict.measures
        objectives = []
        for criterion, bound in zip(problem.goal.criteria, [*bounds, *[None] * len(problem.goal.criteria)]):
            sign = -1 if criterion.maximized else 1
            value, limit = plain(sign * measures.total(criterion.cost)), None if bound is None else plain(sign * bound)
            objectives.append(Objective(criterion.name, value, limit, criterion.maximized or None))
        operations = dict(zip(layout.modes, self._operations()))
        for join, share in last_shares(layout).items():
            operations[share] = replace(operations[share], gives=operations[join].gives)
        return Solution(
            objectives=objectives,
            operations=[own for at, own in operations.items() if at not in problem.hidden_steps],
            transports=list(self._transports()),
            tours=list(self._tours()),
            rejected=[job.name for job, path in zip(problem.jobs, layout.paths) if not path],
            jobs=list(self._jobs()),
            lines=[self._line(line, order) for line, order in zip(problem.lines, layout.line_orders)],
            holds=[*occupancy.holds(layout), *as_holds(problem, operations)],
            turns=list(staffing.turns(layout)),
            services=list(staffing.services(layout)),
            overtime=list(staffing.overtime(self.verdict)),
            loads=list(occupancy.loads(layout)),
            stocks=list(occupancy.stock_levels(layout, self.materials.bought)),
            pegging=list(self.materials.pegging()),
            to_order=self.materials.to_order(),
            short=list(self.materials.short()),
            overdue=list(self.materials.overdue()),
            capacities=list(occupancy.capacities(layout, core_of(measures.last_end))),
            measures={name: plain(measures[name]) for name in self._relevant_measures()}
            | self._busy_time()
            | self._overtime(),
            late=list(self._late()),
            weighted=list(self._weighted()),
            levels=list(map(plain, problem.fuzziness.levels)) if problem.fuzziness else None,
            certainty=plain(self.verdict.certainty) if problem.fuzziness else None,
            fuzzy=self._fuzzy() if problem.fuzziness else None,
        )

    def _late(self) -> Iterator[str]:
        for work, dates in self.problem.dated_work:
            if dates.due is not None and self.layout.activities(work):
                if bounds_of(self.layout.time_of(Event(work, True)))[-1] > dates.due:
                    yield self.problem.name_of(work)

    def _weighted(self) -> Iterator[str]:
        if any(dates.due is not None and dates.weight != 1 for _, dates in self.problem.dated_work):
            yield from ("tardiness", "late_jobs", "earliness")
        if any(job.dates.weight != 1 for job in self.problem.jobs):
            yield "flow_time"

    def _relevant_measures(self) -> Iterator[str]:
        problem = self.problem
        yield "makespan"
        if any(dates.due is not None for _, dates in problem.dated_work):
            yield from ("tardiness", "max_tardiness", "late_jobs", "earliness")
        applies = {
            "flow_time": True,
            "setup_time": any(resource.setup for resource in problem.resources),
            "setup_cost": any(owner.setup_cost for owners in (problem.resources, problem.lines) for owner in owners),
            "travel": problem.fleets or self.layout.drives,
            "cost": self.priced,
            "value": any(job.value for job in problem.jobs),
            "accepted": any(job.optional for job in problem.jobs),
            "displacement": any(problem.displaced_from(step) is not None for step in problem.steps),
        }
        yield from (name for name, there in applies.items() if there)

    def _busy_time(self) -> dict[str, float]:
        """Where loads make it differ from the steps' times, or the goal looks at how busy something is."""
        problem = self.problem
        terms = (term for criterion in problem.goal.criteria for term in terms_in(criterion.cost))
        if not self.layout.loads and not any(
            isinstance(term, Usage) and term.name == "busy" and not term.windows for term in terms
        ):
            return {}
        machines = [number for number, resource in enumerate(problem.resources) if resource.kind == "machine"]
        times = [self.verdict.measures.of(Usage("busy", machine)) for machine in machines]
        return {"busy_time": plain(sum(times))} if machines else {}

    def _overtime(self) -> dict[str, float]:
        terms = [Usage("busy", at, own.overtime) for at, own in enumerate(self.problem.resources) if own.overtime]
        return {"overtime": plain(sum(map(self.verdict.measures.of, terms)))} if terms else {}

    def _operations(self) -> Iterator[Operation]:
        problem, layout = self.problem, self.layout
        orders = [*layout.sequences.values(), *([batch.step for batch in order] for order in layout.line_orders)]
        load_of = {step: at for own in layout.loads.values() for at, load in enumerate(own, 1) for step in load}
        positions = {step: at for order in orders for at, step in enumerate(order, 1)} | load_of
        setups = {setup.step: setup for setup in layout.setups if setup.length}
        for number, mode in layout.modes.items():
            step, start, end = problem.steps[number], layout.starts[number], layout.ends[number]
            machine = None if mode.on is None else problem.resources[mode.on]
            uses = _plain(
                held(problem, named_in(problem, mode)[machine is not None :]) | stocked(problem, mode.consumes)
            )
            quantity = layout.schedule.pieces.get(number, step.quantity)
            position, setup = positions.get(number), setups.get(number)
            stretches = layout.stretches(number) if layout.pauses(number) or mode.stretch != 0 else ()
            work = mode.duration if mode.stretch == 0 else total_length(stretches)
            pauses = between(stretches)
            dates = self._dates(start, end)
            yield Operation(
                step.name,
                self.at(start),
                self.at(end),
                machine.name if machine else problem.batches[number][0].name if number in problem.batches else None,
                uses,
                problem.jobs[step.job].name,
                step.place,
                step.family,
                position,
                self.at(setup.length) if setup else None,
                self.at(layout.drives[mode.on][position - 1]) if mode.on in layout.drives and position else None,
                self.at(layout.leaves[number]) if step.blocking else None,
                [list(map(self.at, pause)) for pause in pauses] or None,
                **dates,
                pause_dates=[[date_at(problem, t) for t in pause] for pause in pauses] if pauses and dates else None,
                takes=None if problem.fuzziness or number in problem.batches else self.at(work),
                gives=_plain(stocked(problem, mode.gives)) or None,
                load=load_of.get(number),
                quantity=None if quantity is None else plain(quantity),
                **self._attended(setup) if setup and machine and machine.attended else {},
            )

    def _attended(self, setup: Setup) -> Json:
        begins = setup.stretches[0][0]
        pauses = gaps(setup.stretches, setup.stretches[0][0], self.layout.starts[setup.step])
        return {
            "setup_start": self.at(begins),
            "setup_start_date": date_at(self.problem, begins),
            "setup_pauses": [list(map(self.at, pause)) for pause in pauses] or None,
            "setup_uses": _plain(held(self.problem, setup.uses)) or None,
        }

    def _transports(self) -> Iterator[Transport]:
        problem, layout = self.problem, self.layout
        for previous, activity, here, drive in layout.empty_runs():
            job, (origin, target) = problem.job_of(activity), layout.rides[activity]
            free = layout.ends[previous] if previous is not None else as_time(problem, 0)
            empty = {"from": here, "to": origin, "start": self.at(free), "end": self.at(free + drive)}
            yield Transport(
                problem.fed_name(activity),
                f"{problem.fleets[job.fleet or 0].name}.{layout.schedule.choices[activity] + 1}",
                origin,
                target,
                self.at(layout.starts[activity]),
                self.at(layout.ends[activity]),
                job.name,
                empty | self._dates(free, free + drive) if drive else None,
                **self._dates(layout.starts[activity], layout.ends[activity]),
                takes=None if problem.fuzziness else self.at(layout.ends[activity] - layout.starts[activity]),
            )

    def _tours(self) -> Iterator[Tour]:
        for number, drives in self.layout.drives.items():
            steps = [self.problem.steps[step].name for step in self.layout.sequences[number]]
            name, back = self.problem.resources[number].name, self.layout.returns[number]
            yield Tour(name, steps, self.at(back), self.at(sum(drives)), date_at(self.problem, back))

    def _jobs(self) -> Iterator[JobSummary]:
        problem, measures = self.problem, self.verdict.measures
        for number, job in enumerate(problem.jobs):
            if self.layout.paths[number] and number not in problem.hidden_jobs:
                start, end = (self.layout.time_of(Event(Work(number, True), at_end)) for at_end in (False, True))
                due, deadline = job.dates.due, job.dates.deadline
                late = None if due is None else measures.expected(end + -due, lambda over: max(0, over))
                yield JobSummary(
                    job.name,
                    self.at(start),
                    self.at(end),
                    None if due is None else self.at(due),
                    None if deadline is None else self.at(deadline),
                    None if late is None else plain(late * problem.resolution),
                    plain(measures.job_costs[number]) if self.priced else None,
                    date_at(problem, end),
                    None if due is None else date_at(problem, due),
                    dict(job.columns) or None,
                    date_at(problem, start),
                    **self.materials.of_job(number),
                )

    def _line(self, line: Line, order: list[Batch]) -> Json:
        """A cycle of 0 is a stoppage, or the empty line."""
        layout, batches = self.layout, []
        changes: list[tuple[int, int]] = []
        gate = cycle = 0
        for batch in order:
            start, due = layout.starts[batch.step], self.problem.job_of(batch.step).dates.due
            entry = {
                "id": self.problem.steps[batch.step].name,
                "entry": self.at(start),
                "exit": self.at(layout.ends[batch.step]),
            }
            late = 0 if due is None else max(0, layout.ends[batch.step] - due)
            batches.append(entry | {"stoppage": self.at(start - gate), "late": self.at(late)})
            if batch is not line.running:
                filled = start + line.stations * max(cycle, batch.cycle)
                changes += [(gate, 0), (start, max(cycle, batch.cycle)), (filled, batch.cycle)]
                gate = filled + (batch.size - line.stations) * batch.cycle
            cycle = batch.cycle
        changes += [(gate, cycle), (gate + line.stations * cycle, 0)]
        lasting = list(dict(changes).items())
        kept = [change for before, change in pairwise([(0, -1), *lasting]) if change[1] != before[1]]
        return {
            "name": line.name,
            "batches": batches,
            "cycles": [{"time": self.at(t), "cycle": self.at(c)} for t, c in kept],
        }

    def _fuzzy(self) -> Json:
        from schedlang.runtime.results.replay import Replay

        problem, verdict = self.problem, self.verdict
        assert problem.fuzziness is not None
        facts = {
            "required_certainty": plain(problem.fuzziness.certainty),
            "set_by": verdict.weakest_rules[:20],
            "makespan": self.at(verdict.measures.last_end or as_time(problem, 0)),
        }
        if verdict.certainty < 1 or problem.fuzziness.certainty < 1:
            full = Replay(layout_ahead(self.layout)).fuzzy_makespan()
            facts |= {
                "full_makespan": self.at(full),
                "full_expected": plain(verdict.measures.expected(full) * problem.resolution),
            }
        return facts
