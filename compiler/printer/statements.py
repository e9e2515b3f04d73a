"""Any Problem as .sched text that reads back as the same Problem. Loops, params and shifts come out unrolled."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from schedlang.compiler.lowering.realtime import UNIT_SECONDS
from schedlang.compiler.lowering.values import decimals_of, written
from schedlang.compiler.printer.as_stated import as_stated, whole_step
from schedlang.compiler.printer.formulas import FormulaPrinter
from schedlang.compiler.problem import (
    Batch,
    Crew,
    Dates,
    Duty,
    Event,
    Job,
    Line,
    Mode,
    Number,
    Precedence,
    Problem,
    Resource,
    Step,
    Use,
    Window,
)
from schedlang.compiler.problem import formulas as f
from schedlang.compiler.problem.supplies import purchases_of
from schedlang.compiler.problem.tables import FORBIDDEN, Table
from schedlang.compiler.problem.windows import gaps, merged
from schedlang.grammar.diagnostics import Span
from schedlang.grammar.formatter import aligned, quoted, spelled


def to_text(problem: Problem) -> str:
    problem = as_stated(problem)
    # What is left of a task that is partly done has the name of its job, which no step of a route can.
    routes = {(number, job.name) for number, job in enumerate(problem.jobs) if job.kind in ("route", "project")}
    steps = (
        replace(step, name=f"{step.name}.rest") if (step.job, step.name) in routes else step for step in problem.steps
    )
    return _Printer(replace(problem, steps=tuple(steps)) if problem.actuals else problem).text()


def _clauses(**values: object) -> str:
    """Those that are neither None nor False. True stands for a bare keyword; a last underscore is dropped."""
    stated = (
        (keyword.rstrip("_"), value)
        for keyword, value in values.items()
        if value is not None and value is not False and value != ""
    )
    return "".join(f" {keyword}" if value is True else f" {keyword} {value}" for keyword, value in stated)


def _name(name: str | None) -> str | None:
    return None if name is None else spelled(name)


def _count(number: Number) -> str:
    return written(number) if decimals_of(number) is not None else f"({written(number)})"


def _carried(columns: Iterable[tuple[str, str]]) -> str:
    return ", ".join(f"{quoted(title)} = {quoted(text)}" for title, text in columns)


class _Printer(FormulaPrinter):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.tables: dict[Table, str] = {}
        self._splits = {problem.steps[own.join].name: own for own in problem.splits}

    def text(self) -> str:
        sections = [
            list(part) for part in (self._settings(), self._equipment(), self._work(), self._rules(), [self._goal()])
        ]
        sections.insert(1, [line for table, name in self.tables.items() for line in self._table_body(table, name)])
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def time(self, ticks: int | None) -> str | None:
        return None if ticks is None else written(ticks * self.problem.resolution)

    def window(self, window: Window) -> str:
        return f"{self.time(window[0])}..{self.time(window[1])}"

    def table(self, table: Table | None) -> str | None:
        if table is None:
            return None
        name = self.tables.setdefault(table, f"table{len(self.tables) + 1}")
        return name if decimals_of(table.unit) is not None else f"{name} * {written(table.unit)}"

    @staticmethod
    def _table_body(table: Table, name: str) -> Iterator[str]:
        unit = table.unit if decimals_of(table.unit) is not None else 1
        texts = {cell: "-" if cell == FORBIDDEN else written(cell * unit) for cell in set(table.cells.ravel().tolist())}
        labels = list(map(spelled, table.labels))
        yield f"table {name} {{"
        yield from (
            f"  {row}"
            for row in aligned(
                [
                    ["", *labels],
                    *([label, *map(texts.__getitem__, row)] for label, row in zip(labels, table.cells.tolist())),
                ]
            )
        )
        yield "}"

    def _settings(self) -> Iterator[str]:
        problem = self.problem
        values = {
            "model": _name(problem.name or None),
            "horizon": self.time(problem.horizon),
            "now": self.time(problem.now or None),
        }
        values["resolution"] = written(problem.resolution)
        if clock := problem.clock:
            values["unit"] = next(name for name, seconds in UNIT_SECONDS.items() if seconds == clock.unit_seconds)
            values["begins"] = clock.begins.isoformat(" ") if clock.begins else None
            values["zone"] = clock.zone and quoted(clock.zone)
            if workday := clock.workday_seconds:
                values["workday"] = (
                    f"{written(Fraction(workday, 3_600))}h" if workday % 900 == 0 else f"{written(workday)}s"
                )
        if fuzzy := problem.fuzziness:
            values |= {
                "levels": ", ".join(map(written, fuzzy.levels)),
                "certainty": written(fuzzy.certainty),
                "spread": self.time(fuzzy.spread),
            }
        yield from (f"{keyword} {value}" for keyword, value in values.items() if value is not None)
        facts = {actual.step for actual in problem.actuals}
        routes = (problem.steps_of(job) for job in problem.jobs if facts and job.kind == "route")
        if any(a not in facts and b in facts for steps in routes for a, b in pairwise(steps)):
            yield "unbooked open"
        if problem.just_in_time is not None:
            yield f"just_in_time{_clauses(buffer=self.time(problem.just_in_time or None))}"

    def _equipment(self) -> Iterator[str]:
        problem = self.problem
        points = {name: f"({written(x)}, {written(y)})" for name, x, y in problem.coordinates}
        yield from (f"place {spelled(place)}{_clauses(at=points.get(place))}" for place in problem.places)
        groups: dict[int, list[str]] = {}
        for group in problem.groups:
            for member in group.members:
                groups.setdefault(member, []).append(spelled(group.name))
        for number, resource in enumerate(problem.resources):
            yield self._resource(resource) + _clauses(
                **self._hours(number), at=points.get(resource.name), in_=", ".join(groups.get(number, ()))
            )
            if resource.breakdowns:
                yield f"down {spelled(resource.name)} during {', '.join(map(self.window, resource.breakdowns))}"
        for number in range(len(problem.stocks)):
            yield from self._stock(number)
        for fleet in problem.fleets:
            yield f"fleet {spelled(fleet.name)}{_clauses(count=fleet.count, empty=self.table(fleet.empty), at=_name(fleet.home))}"

    def _stock(self, number: int) -> Iterator[str]:
        stock = self.problem.stocks[number]
        is_counted = stock.counted == self.problem.now
        yield f"stock {spelled(stock.name)}" + _clauses(
            **{"counted" if is_counted else "amount": written(stock.amount * stock.unit)},
            capacity=None if stock.capacity is None else written(stock.capacity * stock.unit),
            lead=self.time(stock.lead),
        )
        for own in sorted(purchases_of(stock, self.problem.now), key=lambda own: own.time):
            time = self.time(own.arrives if stock.is_overdue(own) and not is_counted else own.time)
            yield f"delivery {self._stocked(number, own.amount)} at {time}{_clauses(carries=_carried(own.columns))}"

    def _resource(self, resource: Resource) -> str:
        rates = [
            written(resource.rate),
            *(f"{written(rate)} during {self.window(w)}" for w, rate in resource.special_rates),
        ]
        return f"{resource.kind} {spelled(resource.name)}" + _clauses(
            capacity=self._capacity(resource) if resource.kind == "resource" else None,
            base=_name(resource.base),
            travel=self.table(resource.travel),
            setup=self.table(resource.setup),
            setup_cost=self.table(resource.setup_cost),
            no_idle=resource.no_idle,
            batches=resource.loads and "..".join(map(written, resource.loads[not resource.loads.least :])),
            starts=_name(resource.first_family),
            attended=resource.attended,
            setup_uses=", ".join([*map(self._need, resource.setup_uses), *map(self._need, resource.setup_crews)]),
            on_arrival=resource.on_arrival,
            unmixed=resource.unmixed,
            **dict(zip(("service", "every", "worked"), map(self.time, resource.service or ()))),
            campaigns=resource.campaigns and self.window(resource.campaigns),
            overtime=", ".join(map(self.window, resource.overtime)),
            rate=", ".join(rates) if rates != ["0"] else None,
        )

    def _hours(self, number: int) -> dict[str, str]:
        """Work under way goes on past the end of a shift, but `unavailable` would stop it."""
        problem, closed = self.problem, self.problem.resources[number].unavailable
        if closed and problem.horizon is not None and number in self._kept_by_running_work:
            opened = gaps(
                merged((*closed, *problem.resources[number].overtime)),
                0,
                max(closed[-1][1], 2 * problem.horizon + 1) + 1,
            )
            return {"available": ", ".join(map(self.window, opened))}
        return {"unavailable": ", ".join(map(self.window, closed))}

    @cached_property
    def _kept_by_running_work(self) -> set[int]:
        steps = self.problem.steps
        running = [own for own in self.problem.actuals if own.end is None and not steps[own.step].pausable]
        used = (use.resource for own in running for mode in steps[own.step].modes for use in mode.uses)
        return {*used, *(at for own in running for at in (own.on, *own.members) if at is not None)}

    def _capacity(self, resource: Resource) -> str:
        """The usual one is that which lasts for ever."""
        missing = {(start, end): amount for start, end, amount in resource.reductions if end is not None}
        usual = resource.capacity
        for start, _, amount in resource.reductions[len(missing) :]:
            usual -= amount
            missing |= dict.fromkeys(gaps(list(missing), 0, start), 0)
        timed = (
            f", {written((resource.capacity - amount) * resource.unit)} during {self.window(window)}"
            for window, amount in sorted(missing.items())
            if resource.capacity - amount != usual
        )
        return written(usual * resource.unit) + "".join(timed)

    def _need(self, need: Use | Crew) -> str:
        limits = _clauses(from_=self.time(need.begin or None), to=self.time(need.until))
        if isinstance(need, Crew):
            return f"{_count(need.size * need.share)} of {spelled(self.problem.groups[need.group].name)}{limits}"
        resource = self.problem.resources[need.resource]
        return f"{spelled(resource.name)} {written(need.amount * resource.unit)}{limits}"

    def _duty(self, duty: Duty) -> str:
        if duty.resource is None:
            return f"{self._need(Crew(duty.group or 0, duty.size, duty.begin, duty.until, duty.amount))} relieved"
        parts = self.problem.resources[duty.resource].parts(duty.amount)
        return self._need(Use(duty.resource, parts, duty.begin, duty.until))

    def _stocked(self, number: int, amount: int) -> str:
        stock = self.problem.stocks[number]
        return f"{spelled(stock.name)} {written(amount * stock.unit)}"

    def _dates(self, dates: Dates) -> str:
        weight = written(dates.weight) if dates.weight != 1 else None
        return _clauses(
            release=self.time(dates.release or None),
            deadline=self.time(dates.deadline),
            due=self.time(dates.due),
            weight=weight,
        )

    def _terms(self, job: Job) -> str:
        budget = None if job.budget is None else written(job.budget)
        columns = _carried(job.columns)
        return self._dates(job.dates) + _clauses(
            quantity=None if job.quantity is None else written(job.quantity),
            optional=job.optional,
            value=written(job.value) if job.value else None,
            budget=budget,
            carries=columns,
        )

    def _work(self) -> Iterator[str]:
        problem, printed = self.problem, set[str]()
        shares = {share for own in problem.splits for share in own.shares}
        whole = {own.join: whole_step(problem, own) for own in problem.splits}
        for job in problem.jobs:
            steps = [whole.get(at, problem.steps[at]) for at in problem.steps_of(job) if at not in shares]
            if job.kind == "task":
                yield f"task {self._step(steps[0], job.name)}{self._terms(job)}"
            elif job.kind in ("route", "project"):
                fleet = None if job.fleet is None else problem.fleets[job.fleet].name
                carriage = _clauses(
                    via=_name(fleet), loaded=self.table(job.loaded), from_=_name(job.origin), to=_name(job.destination)
                )
                flow = _clauses(no_wait=job.no_wait, lots=job.lots if job.lots > 1 else None)
                yield f"{job.kind} {spelled(job.name)}{self._terms(job)}{flow}{carriage} {{"
                for before, step in zip([steps[0], *steps], steps):
                    yield from ["} or {"] * (before.variant != step.variant)
                    yield f"  {self._step(step, step.name[len(job.name) + 1 :])}"
                yield "}"
            elif (line := problem.batches[job.activities[0]][0]).name not in printed:
                printed.add(line.name)
                yield from self._line(line)
        for line in problem.lines:
            yield from self._line(line) if line.name not in printed else ()

    def _step(self, step: Step, name: str) -> str:
        flags = _clauses(optional=step.optional, pausable=step.pausable, blocking=step.blocking)
        modes = " or".join(map(self._mode, step.modes))
        size = written(step.size) if step.size != 1 else None
        is_own = step.quantity not in (None, self.problem.jobs[step.job].quantity)
        quantity = written(step.quantity or 0) if is_own else None
        traits = _clauses(at=_name(step.place), family=_name(step.family), size=size, quantity=quantity)
        if split := self._splits.get(step.name):
            traits += f" split {len(split.shares)} least {split.least}"
        return f"{spelled(name)}{modes}{traits}{self._dates(step.dates)}{flags}"

    def _mode(self, mode: Mode) -> str:
        uses = [*map(self._need, mode.needs[mode.on is not None :]), *map(self._duty, mode.duties)]
        uses += [self._stocked(*pair) for pair in mode.consumes]
        return _clauses(
            on=None if mode.on is None else spelled(self.problem.resources[mode.on].name),
            takes=self._takes(mode),
            uses=", ".join(uses),
            gives=", ".join(self._stocked(*pair) for pair in mode.gives),
        )

    def _takes(self, mode: Mode) -> str | None:
        """In a load a single time is only the least, so an exact one is written as a range."""
        if mode.pace:
            return " each ".join(written(time * self.problem.resolution) for time in mode.pace)
        in_load = mode.on is not None and self.problem.resources[mode.on].loads
        if mode.stretch is not None and (mode.stretch or in_load):
            return self.window((mode.duration, mode.duration + mode.stretch))
        lengths = [self.time(length) for length in mode.lengths]
        cuts = ", ".join(f"[{low}, {high}]" for low, high in zip(lengths[: len(lengths) // 2], reversed(lengths)))
        return f"cuts({cuts})" if cuts else lengths[0]

    def _line(self, line: Line) -> Iterator[str]:
        problem = self.problem

        def own_name(step: int) -> str:
            return problem.steps[step].name[len(line.name) + 1 :]

        yield f"line {spelled(line.name)}{_clauses(stations=line.stations, setup_cost=self.table(line.setup_cost))} {{"
        members: Iterable[Batch] = sorted(batch for batch in (line.running, *line.batches) if batch)
        for batch in members:
            job, after = problem.job_of(batch.step), ", ".join(spelled(own_name(step)) for step in batch.after)
            family = spelled(batch.label) if batch.label != own_name(batch.step) else None
            clauses = _clauses(
                size=batch.size if job.kind == "batch" else None,
                cycle=self.time(batch.cycle),
                family=family,
                after=after,
            )
            yield f"  {job.kind} {spelled(own_name(batch.step))}{clauses}{self._terms(job)}"
        yield "}"

    def _rules(self) -> Iterator[str]:
        problem = self.problem
        direct = {(rule.span, f.Work(rule.first), f.Work(rule.second)) for rule in problem.successions}
        brought = {rule.elapsed for rule in problem.working_lags if rule.is_forward}
        yield from self._working_lags()
        stated: dict[Span, list[Precedence]] = {}
        for rule in (rule for rule in problem.precedences if rule not in brought):
            stated.setdefault(rule.span, []).append(rule)
            plain = rule.earlier.at_end and not rule.later.at_end
            first, second = (
                self.work(event.work) if plain else self.term(event) for event in (rule.earlier, rule.later)
            )
            lag = self.time(rule.least or None) if rule.most is None else self.window((rule.least, rule.most))
            yield f"{first}{' directly' * ((rule.span, rule.earlier.work, rule.later.work) in direct)} before {second}{_clauses(lag=lag)}"
        for own in problem.successions:
            pair = Event(f.Work(own.first), True), Event(f.Work(own.second), False)
            if not any((rule.earlier, rule.later) == pair for rule in stated.get(own.span, ())):
                yield f"{self.work(pair[0].work)} directly before {self.work(pair[1].work)}"
        for hold in problem.holdings:
            held = Crew(hold.group or 0, hold.amount) if hold.resource is None else Use(hold.resource, hold.amount)
            yield f"holds {self._need(held)} from {self.term(hold.begin)} to {self.term(hold.end)}"
        for order in problem.same_orders:
            yield f"same order on {', '.join(spelled(problem.resources[machine].name) for machine in order.machines)}"
        for number, step in enumerate(problem.steps):
            for keyword, time in (("pin", step.pinned), ("prefer", step.planned)):
                if time is not None:
                    on = None if keyword == "pin" or step.planned_on is None else problem.resources[step.planned_on]
                    yield f"{keyword} {self.work(f.Work(number))}{_clauses(at=self.time(time), on=on and spelled(on.name))}"
        for split in problem.splits:
            for share in (
                at for at in split.shares if len(problem.steps[at].modes) < len(whole_step(problem, split).modes)
            ):
                machines = dict.fromkeys(problem.resources[mode.on or 0].name for mode in problem.steps[share].modes)
                yield f"pin {self.work(f.Work(share))} on {', '.join(map(spelled, machines))}"
        for actual in problem.actuals:
            times = {"started": self.time(actual.start), "ended": self.time(actual.end)}
            machine, *members = (
                at is not None and spelled(problem.resources[at].name) for at in (actual.on, *actual.members)
            )
            remaining = actual.remaining and self._takes(Mode(actual.remaining))
            uses = ", ".join(map(str, members))
            yield f"actual {self.work(f.Work(actual.step))}{_clauses(**times, remaining=remaining, on=machine, uses=uses)}"
        for ride in problem.transports:
            if ride.pinned_vehicle is not None:
                fed = f.Work(ride.job, True) if ride.feeds is None else f.Work(ride.feeds)
                fleet = problem.fleets[problem.jobs[ride.job].fleet or 0]
                yield f"pin transport({self.work(fed)}) at {self.time(ride.pinned)} on {spelled(f'{fleet.name}.{ride.pinned_vehicle + 1}')}"
        yield from (self._requirement(requirement.condition) for requirement in problem.requirements)

    def _working_lags(self) -> Iterator[str]:
        problem = self.problem
        names = [spelled(own.name) for own in problem.calendars]
        for name, calendar in zip(names, problem.calendars):
            yield f"shift {name} unavailable {', '.join(map(self.window, calendar.closed))}"
        for rule in problem.working_lags:
            first, second = self.term(rule.earlier), self.term(rule.later)
            parts = [f"{self.time(length)}" + ("" if at is None else f" of {names[at]}") for length, at in rule.parts]
            if not rule.parts[0].length:
                # A least lag of 0 is one in elapsed time, so this has to be written as the most lag that it is.
                first, second = second, first
                parts[0] = (
                    f"{self.time(-problem.calendars[rule.parts[0].calendar or 0].closed[-1][1] - (problem.horizon or 10**9))}..{parts[0]}"
                )
            yield f"{first} before {second} lag {' then '.join(parts)}"

    def _requirement(self, condition: f.Condition) -> str:
        """A long choice among optional work would have more operators than a `require` may."""
        done = tuple(dict.fromkeys(term for term in f.terms_in(condition) if isinstance(term, f.Done)))
        for phrase, meaning in f.selections(done).items() if len(done) > 20 else ():
            if meaning == condition:
                return f"{phrase} {', '.join(self.work(term.work) for term in done)}"
        return f"require {self.term(condition)}"

    def _goal(self) -> str:
        goal = self.problem.goal
        senses = ["maximize" if criterion.maximized else "minimize" for criterion in goal.criteria]
        sums = [self.sum(criterion.cost * Fraction(-1 if criterion.maximized else 1)) for criterion in goal.criteria]
        if goal.pareto:
            return f"{senses[0]} pareto({', '.join(sums)})"
        tolerances = (
            _clauses(tolerance=written(criterion.tolerance) if criterion.tolerance else None)
            for criterion in goal.criteria
        )
        return (
            " then ".join(f"{sense} {text}{tolerance}" for sense, text, tolerance in zip(senses, sums, tolerances))
            or "satisfy"
        )
