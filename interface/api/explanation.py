"""Why a model has no schedule, or what holds its schedule back."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace

from schedlang.api.solver import Stored, as_data
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import Span, listed, printable
from schedlang.reports.durations import is_time, measured, spoken, when
from schedlang.reports.formats import columns
from schedlang.reports.orders import late_orders, told
from schedlang.runtime.analyses.bottlenecks import critical_chain, fillings, loads
from schedlang.runtime.analyses.conflicts import Conflict, Remedy
from schedlang.runtime.checker import Verdict
from schedlang.runtime.engines.solvers.session import Sessions
from schedlang.runtime.options import Options
from schedlang.runtime.pipeline import Listeners, solve_problem
from schedlang.runtime.progress import Cancellation, Progress
from schedlang.runtime.result import Json, Result
from schedlang.runtime.results.description import as_result, describe
from schedlang.runtime.results.moments import date_at, moment
from schedlang.runtime.results.verification import Reading

# A question first gets this share of the whole time. Those left open are asked again with what remains.
QUESTION_SHARE = 1 / 6
MOST_LATE_ORDERS = 20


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

    def to_dict(self) -> Json:
        return asdict(self)

    def __str__(self) -> str:
        if self.status == "unknown":
            return "Neither a schedule nor a proof that there is none was found in time."
        return "\n".join(self._refusal() if self.status == "infeasible" else self._obstacles())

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
        if self.loads:
            yield from ("", printable(f"The bottleneck is {self.loads[0]['name']}."))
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
    problem: Problem, result: Stored | None = None, *, time_limit: float = 60, cancellation: Cancellation | None = None
) -> Explanation:
    """Solves the problem first, unless it is given a result with a schedule."""
    Options(time_limit)
    with closing(Sessions()) as sessions:
        return _Explainer(problem, time_limit, cancellation or Cancellation(), sessions).explain(result)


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

    def explain(self, result: Stored | None) -> Explanation:
        data = as_data(result) if result is not None else None
        if data is None or (isinstance(data, dict) and data.get("status") in ("infeasible", "unknown")):
            data = self._solve(self.problem, self.left).to_dict()
            if data["status"] in ("infeasible", "unknown"):
                return self._refusal() if data["status"] == "infeasible" else Explanation("unknown")
        verdict = Reading(self.problem, data).valid()
        return self._obstacles(verdict, "optimal" if data.get("status") == "optimal" else "feasible")

    def _refusal(self) -> Explanation:
        conflict, remedies = Conflict(self.problem, self._has_schedule), list[Remedy]()
        for _ in self._rounds():
            conflict.narrow()
            remedies = list(conflict.remedies()) or [remedy for remedy in remedies if remedy.suffices]

        def place(span: Span) -> Json:
            return {"file": span.source.name, "line": span.line}

        return Explanation(
            "infeasible",
            [
                place(rule.span) | {"text": rule.span.line_text.strip()[:200], "meaning": rule.meaning}
                for rule in conflict.rules
            ],
            conflict.minimal,
            [place(span) | {"change": change, "suffices": suffices} for span, change, suffices in remedies],
            causes=[place(self.problem.steps[step].span) | {"cause": cause} for step, cause in conflict.misfits()],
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
        return Explanation(
            status,
            objectives=[{"name": objective.name, "value": objective.value} for objective in solution.objectives],
            loads=[load._asdict() for load in loads(verdict)],
            fillings=[{"name": name, "filling": filling} for name, filling in fillings(verdict)],
            critical_chain=chain,
            rejected=list(takings.values()),
            late_orders=late_orders(verdict, solution),
            clock=solution.clock,
            levels=solution.levels,
        )

    def _taking(self, number: int, plan: Result, sharers: int) -> Json:
        jobs, value, rejected = list(self.problem.jobs), plan.objective, plan.rejected
        jobs[number] = replace(jobs[number], optional=False)
        goal = replace(self.problem.goal, pareto=False)
        result = self._solve(replace(self.problem, jobs=tuple(jobs), goal=goal), self.left / sharers)
        facts: Json = {"name": jobs[number].name, "status": result.status}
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
