"""Why a model has no schedule, or what holds its schedule back."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace

from schedlang.api.solver import Stored, as_data, replan_from
from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.changes import edit
from schedlang.grammar.diagnostics import Span, did_you_mean, listed, printable
from schedlang.reports.durations import is_time, measured, spoken, when
from schedlang.reports.formats import columns
from schedlang.reports.orders import bottleneck, late_orders, told
from schedlang.reports.remedies import described
from schedlang.runtime.analyses.bottlenecks import critical_chain, fillings, loads
from schedlang.runtime.analyses.conflicts import Conflict, Relaxation
from schedlang.runtime.analyses.expediting import Expediter
from schedlang.runtime.analyses.lateness import late_jobs
from schedlang.runtime.checker import Verdict
from schedlang.runtime.engines.minizinc.session import Sessions
from schedlang.runtime.errors import UsageError
from schedlang.runtime.materials.shortages import Shortage, shortages
from schedlang.runtime.options import Options
from schedlang.runtime.pipeline import Listeners, solve_problem
from schedlang.runtime.progress import Cancellation, Progress
from schedlang.runtime.result import Json, Result
from schedlang.runtime.results.clock_times import date_at, moment, plain
from schedlang.runtime.results.description import as_result, describe
from schedlang.runtime.results.verification import Reading

# A question first gets this share of the whole time. Those left open are asked again with what remains.
QUESTION_SHARE = 1 / 6
MOST_LATE_ORDERS = 20
_BOTTLENECKS = {"material": "the material ", "breakdown": "the breakdown of "}


@dataclass(frozen=True)
class Explanation:
    """For an infeasible model, `conflict`, `causes` and `relaxations`. For a solved one, the other lists. `str` words it all."""

    status: str
    conflict: list[Json] = field(default_factory=list)
    minimal: bool = True
    relaxations: list[Json] = field(default_factory=list)
    objectives: list[Json] = field(default_factory=list)
    loads: list[Json] = field(default_factory=list)
    critical_chain: list[Json] = field(default_factory=list)
    rejected: list[Json] = field(default_factory=list)
    causes: list[Json] = field(default_factory=list)
    fillings: list[Json] = field(default_factory=list)
    late_orders: list[Json] = field(default_factory=list)
    clock: Json | None = None
    levels: list[float] | None = None
    bottleneck: Json | None = None
    # With a `job`, only that one is explained. `soonest` is the earliest end that was found for it.
    job: str | None = None
    remedies: list[Json] = field(default_factory=list)
    soonest: float | None = None

    def to_dict(self) -> Json:
        return asdict(self)

    def __str__(self) -> str:
        if self.status == "unknown":
            return "Neither a schedule nor a proof that there is none was found in time."
        if self.status == "infeasible":
            return "\n".join(self._refusal())
        return "\n".join(self._obstacles() if self.job is None else self._remedies())

    def _remedies(self) -> Iterator[str]:
        timed = Result(clock=self.clock, levels=self.levels)
        if not self.late_orders:
            yield printable(f"{self.job} is on time.")
            return
        yield from (*told(timed, self.late_orders[0]), "")
        if self.remedies:
            yield printable(f"{'Any one of these' if self.remedies[1:] else 'This'} would get {self.job} on time:")
            yield from (printable(f"  - {remedy['text']}") for remedy in self.remedies)
        else:
            yield "No other order of work, sooner deliveries or further hours were found that get it on time."
            yield f"The earliest end found with them is {when(timed, self.soonest or 0)}."

    def _refusal(self) -> Iterator[str]:
        if not self.conflict:
            yield "No schedule exists, whatever dates, limits and work are left out: look at the forbidden successions."
            return
        yield "No schedule exists. These statements conflict" + (
            ":" if self.minimal else "; time ran out, so some may be needless:"
        )
        meanings: dict[tuple[str, int, str], list[str]] = {}
        for rule in self.conflict:
            meanings.setdefault((rule["file"], rule["line"], rule["text"]), []).append(rule["meaning"])
        for (file, line, text), said in sorted(meanings.items()):
            yield from ("", printable(f"  {file}:{line}: {text}"), printable(f"      {'; '.join(said)}"))
        for cause in self.causes:
            yield from ("", printable(f"{cause['cause']}. Only a `pausable` step may stop for a break."))
        if self.relaxations:
            yield from ("", "Any one of these would end the conflict:")
        for change in self.relaxations:
            rest = {True: "", False: ", but another conflict remains", None: "; another conflict may remain"}[
                change["suffices"]
            ]
            yield printable(f"  {change['file']}:{change['line']}: {change['change']}{rest}")

    def _obstacles(self) -> Iterator[str]:
        timed = Result(clock=self.clock, levels=self.levels)
        values = (f"{o['name']} {measured(timed, o['name'], o['value'])}" for o in self.objectives)
        yield f"{self.status}: {', '.join(values) or 'a schedule'}"
        for order in self.late_orders[:MOST_LATE_ORDERS]:
            yield from ("", *told(timed, order))
        if (more := len(self.late_orders) - MOST_LATE_ORDERS) > 0:
            yield from ("", f"... and {more:,} more late order{'s' * (more > 1)}; --json gives them all")
        if owed := self.bottleneck:
            share = "" if owed["share"] is None else f": {owed['share']:.0%} of the lateness is owed to waiting for it"
            yield from (
                "",
                printable(f"The bottleneck is {_BOTTLENECKS.get(owed['kind'], '')}{owed['name']}{share}."),
            )
        if self.loads:
            yield from [""] * (owed is None)
            rows = [
                (load["name"], f"{load['work']:.0%}", f"{load['overhead']:.0%}" * bool(load["overhead"]))
                for load in self.loads
            ]
            yield from columns(("resource", "working", "setups and empty runs"), rows, 8)
        if self.fillings:
            yield from ("", *(printable(f"{own['name']} {own['filling']}.") for own in self.fillings))
        if self.critical_chain:
            yield from ("", "The critical chain:")
            rows = [
                (link["id"], link["date"] or when(timed, link["start"]), link["reason"]) for link in self.critical_chain
            ]
            yield from columns(("step", "start", "why then"), rows, 60)
        if self.rejected:
            yield from (
                "",
                "Taking a rejected order:",
                *(printable(f"  {order['name']}: {order['verdict']}") for order in self.rejected),
            )


def explain(
    problem: Problem,
    result: Stored | None = None,
    *,
    job: str | None = None,
    time_limit: float = 60,
    cancellation: Cancellation | None = None,
) -> Explanation:
    """Solves the problem first, unless it is given a result with a schedule. With a `job`, it looks for remedies."""
    Options(time_limit)
    jobs = {own.name: own for own in problem.jobs}
    if job is not None and job not in jobs:
        raise UsageError(f"the model has no job `{job}`; {did_you_mean(job, jobs, 'name a route, project or task')}")
    if job is not None and jobs[job].dates.due is None:
        raise UsageError(f"`{job}` has no due date, so it cannot be late; ask about an order that it feeds")
    with closing(Sessions()) as sessions:
        return _Explainer(problem, time_limit, cancellation or Cancellation(), sessions).explain(result, job)


def _place(span: Span) -> Json:
    return {"file": span.source.name, "line": span.line}


class _Explainer:
    def __init__(self, problem: Problem, time_limit: float, cancellation: Cancellation, sessions: Sessions) -> None:
        self.problem = problem
        self.cancellation = cancellation
        self.sessions = sessions
        self.each = time_limit * QUESTION_SHARE
        self.closes = time.monotonic() + time_limit
        self.cut_short = False

    @property
    def left(self) -> float:
        return 0 if self.cancellation.cancelled else self.closes - time.monotonic()

    def _solve(self, problem: Problem, limit: float) -> Result:
        """Takes up to `limit` to decide, but improves a schedule only for one question's share of the time."""
        if limit <= 0:
            return Result()
        stop, began = Cancellation(self.cancellation), time.monotonic()
        found, overdue = threading.Event(), threading.Event()

        def note(event: threading.Event) -> None:
            event.set()
            if found.is_set() and overdue.is_set():
                stop.cancel()

        def on_progress(progress: Progress) -> None:
            if progress.value is not None:
                note(found)

        timer = threading.Timer(min(self.each, threading.TIMEOUT_MAX), note, [overdue])
        timer.start()
        try:
            result = solve_problem(problem, Options(limit), Listeners(None, on_progress), stop, sessions=self.sessions)
        finally:
            timer.cancel()
        self.cut_short |= result.status == "unknown" and time.monotonic() - began > limit / 2
        return result

    def _has_schedule(self, problem: Problem) -> bool | None:
        status = self._solve(problem, min(self.each, self.left)).status
        return None if status == "unknown" else status != "infeasible"

    def _rounds(self) -> Iterator[None]:
        """Once, and again with more time for each question, for as long as one lacked time and some is left."""
        while True:
            self.cut_short = False
            yield
            if not self.cut_short or self.left <= 0:
                return
            self.each *= 3

    def explain(self, result: Stored | None, job: str | None) -> Explanation:
        if short := shortages(self.problem):
            return self._shortages(short)
        data = as_data(result) if result is not None else None
        if data is None or (isinstance(data, dict) and data.get("status") in ("infeasible", "unknown")):
            data = self._solve(self.problem, self.left).to_dict()
            if data["status"] in ("infeasible", "unknown"):
                return self._refusal() if data["status"] == "infeasible" else Explanation("unknown")
        verdict = Reading(self.problem, data).valid()
        status = "optimal" if data.get("status") == "optimal" else "feasible"
        return self._obstacles(verdict, status) if job is None else self._remedies(verdict, data, status, job)

    def _remedies(self, verdict: Verdict, data: Json, status: str, name: str) -> Explanation:
        problem, now = self.problem, data.get("now")
        if isinstance(now, int | float) and round(now / problem.resolution) > problem.now and not problem.actuals:
            # No remedy can change what had begun when the plan was made.
            problem = replan_from(problem, data, "result", now, None)
            data = data | {"objectives": []}
            verdict = Reading(problem, data).valid()
        plan = as_result(describe(verdict), problem)
        number = next(at for at, job in enumerate(problem.jobs) if job.name == name)
        if not verdict.layout.paths[number]:
            raise UsageError(
                f"`{name}` is rejected in this plan; without --job, `sched explain` says what taking it costs"
            )
        told = Explanation(status, clock=plan.clock, levels=plan.levels, job=name)
        if number not in late_jobs(verdict.layout):
            return told
        orders, expediter = late_orders(verdict, plan, [number]), Expediter(verdict, data, number, lambda: self.left)
        remedies = [described(expediter, remedy, plan) for remedy in expediter.remedies()]
        return replace(told, late_orders=orders, remedies=remedies, soonest=moment(problem, expediter.soonest))

    def _shortages(self, short: list[Shortage]) -> Explanation:
        """Each is a conflict by itself."""
        number, missing, error = short[0]
        stock = self.problem.stocks[number]
        room = None if stock.capacity is None else stock.capacity + missing
        fuller = edit("stocks", number, amount=stock.amount + missing, capacity=room)(self.problem)
        old, new = (f"{plain(amount * stock.unit):.12g}" for amount in (stock.amount, stock.amount + missing))
        change = f"amount {old} would have to be {new}" + ", with as much more capacity" * (room is not None)
        return Explanation(
            "infeasible",
            [
                _place(own.error.span) | {"text": own.error.span.line_text.strip()[:200], "meaning": own.error.message}
                for own in short
            ],
            True,
            [
                _place(error.span) | {"change": change, "suffices": self._has_schedule(fuller)},
                _place(error.span) | {"change": error.advice, "suffices": None if len(short) == 1 else False},
            ],
        )

    def _refusal(self) -> Explanation:
        conflict, remedies = Conflict(self.problem, self._has_schedule), list[Relaxation]()
        for _ in self._rounds():
            conflict.narrow()
            remedies = list(conflict.remedies()) or [remedy for remedy in remedies if remedy.suffices]

        return Explanation(
            "infeasible",
            [
                _place(rule.span) | {"text": rule.span.line_text.strip()[:200], "meaning": rule.meaning}
                for rule in conflict.rules
            ],
            conflict.minimal,
            [_place(span) | {"change": change, "suffices": suffices} for span, change, suffices in remedies],
            causes=[_place(self.problem.steps[step].span) | {"cause": cause} for step, cause in conflict.misfits()],
        )

    def _obstacles(self, verdict: Verdict, status: str) -> Explanation:
        layout = verdict.layout
        problem, starts, solution = layout.problem, layout.starts, as_result(describe(verdict), self.problem)
        chain = [
            {
                "id": problem.activity_name(a),
                "start": moment(problem, starts[a]),
                "date": date_at(problem, starts[a]),
                "reason": reason,
            }
            for a, reason in critical_chain(verdict)
        ]
        rejected = [number for number, path in enumerate(layout.paths) if not path]
        takings: dict[int, Json] = {}
        for _ in self._rounds():
            undecided = [job for job in rejected if job not in takings or takings[job]["status"] == "unknown"]
            for at, job in enumerate(undecided):
                takings[job] = self._taking(job, solution, len(undecided) - at)
        late, busiest = late_orders(verdict, solution), loads(verdict)
        by_load = {"name": busiest[0].name, "kind": "resource", "share": None} if busiest else None
        return Explanation(
            status,
            bottleneck=bottleneck(late) or by_load,
            objectives=[{"name": objective.name, "value": objective.value} for objective in solution.objectives],
            loads=[load._asdict() for load in busiest],
            fillings=[{"name": name, "filling": filling} for name, filling in fillings(verdict)],
            critical_chain=chain,
            rejected=list(takings.values()),
            late_orders=late,
            clock=solution.clock,
            levels=solution.levels,
        )

    def _taking(self, number: int, plan: Result, sharers: int) -> Json:
        value, rejected, goal = plan.objective, plan.rejected, replace(self.problem.goal, pareto=False)
        taken = edit("jobs", number, optional=False)(replace(self.problem, goal=goal))
        result = self._solve(taken, self.left / sharers)
        facts: Json = {"name": taken.jobs[number].name, "status": result.status}
        if result.status == "infeasible":
            reason = "its dates, its budget or other rules allow no schedule with it"
            return facts | {"verdict": f"impossible; {reason}. Without its `optional`, `sched explain` names them"}
        if result.status == "unknown":
            return facts | {"verdict": "no schedule with it was found in time"}
        displaced = [name for name in result.rejected if name not in rejected]
        verdict = "possible"
        if result.objective is not None and value is not None:
            # The order no longer counts as optional, but it is still one more accepted.
            criterion = goal.criteria[0]
            new = result.objective + float(criterion.cost.weights.get("accepted", 0)) * (
                -1 if criterion.maximized else 1
            )
            facts["change"] = new - value
            by = f"{new - value:+.6g}"
            if is_time(plan, criterion.name):
                by = "+" * (new >= value) + spoken(plan, new - value)
            by += ", not proved" * (result.status != "optimal")
            verdict = f"{criterion.name} would be {measured(plan, criterion.name, new)} ({by})"
        return facts | {
            "displaces": displaced,
            "verdict": verdict + (f", and {listed(displaced, 'and')} would have to go" if displaced else ""),
        }
