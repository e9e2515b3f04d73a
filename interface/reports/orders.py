"""The orders of a plan: their carried columns, and where the time of the late ones went, in numbers and in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import itemgetter

from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import printable
from schedlang.reports.durations import spoken, when
from schedlang.reports.formats import columns
from schedlang.runtime.analyses.lateness import KINDS, MOST_LEVELS, Cause, Delay, DelayShare, Tracer, late_jobs
from schedlang.runtime.checker import Verdict
from schedlang.runtime.materials.pegging import DELIVERY, TO_ORDER
from schedlang.runtime.result import JobSummary, Json, Result, Solution
from schedlang.runtime.results.clock_times import as_limit, moment, plain
from schedlang.runtime.results.description import as_result
from schedlang.runtime.results.verification import Reading

MOST_NAMED = 5
_OF_RESOURCES = ("busy", "gaps", "load", "away", "service")
_WORDS = {
    ("work", ""): "work",
    ("transport", ""): "transport",
    ("setup", ""): "setups",
    ("setup", "service"): "the service of {}",
    ("closed", ""): "closed hours",
    ("closed", "away"): "closed hours of {}",
    ("closed", "too short"): "too little time left before closing",
    ("breakdown", ""): "the breakdown of {}",
    ("waiting", "busy"): "waiting for {}",
    ("waiting", "gaps"): "gaps on {} between the orders ahead",
    ("waiting", "load"): "waiting for the rest of its load on {}",
    ("waiting", "stock"): "waiting for the stock {}",
    ("waiting", "step"): "waiting for {} of another order",
    ("other", "release"): "waiting for the release of {}",
    ("other", "lag"): "the lag after {}",
    ("other", ""): "held back by another rule or the goal",
    ("unrecorded", ""): "before now, and no fact explains it",
}


def titles(solution: Solution) -> list[str]:
    """Of the carried columns."""
    return list(dict.fromkeys(title for job in solution.jobs for title in job.columns or ()))


def carried(job: JobSummary | None, wanted: Sequence[str]) -> list[str | None]:
    own = (job and job.columns) or {}
    return [own.get(title) for title in wanted]


def late_first(jobs: Sequence[JobSummary]) -> list[JobSummary]:
    return sorted(jobs, key=lambda job: -(job.late or 0))


def due_text(result: Result, due: float) -> str:
    return as_limit(when(result, due))


def verdict_on(problem: Problem | None, data: Json) -> Verdict | None:
    """None if there is no model at hand, or the schedule does not fit it."""
    verdict = Reading(problem, data).verdict if problem and data["operations"] else None
    return verdict if verdict and not verdict.violations else None


def late_orders(verdict: Verdict | None, solution: Solution, only: Sequence[int] = ()) -> list[Json]:
    """The latest first. The times of an order's `parts` add up to `end - release`."""
    late = only or (late_jobs(verdict.layout) if verdict else [])
    if verdict is None or not late:
        return []
    teller, jobs = _DelayReport(Tracer(verdict.layout)), {job.name: job for job in solution.jobs}
    orders = [teller.order(number, jobs[teller.problem.jobs[number].name]) for number in late]
    return sorted(orders, key=lambda order: -order["late"])


def bottleneck(orders: list[Json]) -> Json | None:
    """The resource or material to which the greatest `share` of the late orders' weighted lateness is owed."""
    owed, whole = Counter[tuple[str, str]](), sum(order["late"] * order["weight"] for order in orders)
    for order in orders:
        for cause in (cause for cause in order["causes"] if cause["kind"] != "other"):
            owed[cause["for"], cause["kind"]] += cause["time"] * order["weight"]
    if not +owed or not whole:
        return None
    (name, kind), time = owed.most_common(1)[0]
    return {"name": name, "kind": kind, "share": min(1.0, time / whole)}


class _DelayReport:
    def __init__(self, tracer: Tracer) -> None:
        self.tracer, self.problem = tracer, tracer.problem
        self.timed = as_result(Solution(), self.problem)

    def order(self, number: int, job: JobSummary) -> Json:
        problem, delay, dates = self.problem, self.tracer.delay(number), self.problem.jobs[number].dates
        owed = self.tracer.owed(delay, delay.end - (dates.due or 0))
        return self._delay(delay, 0) | {
            "columns": job.columns or {},
            "due": job.due,
            "late": job.late,
            "weight": plain(dates.weight),
            "causes": [self._cause(*key, number) | {"time": moment(problem, time)} for key, time in owed.most_common()],
        }

    def _delay(self, delay: Delay, level: int) -> Json:
        """Below the order's own parts, only the longest wait for another job is followed."""
        problem = self.problem
        shares = sorted(delay.shares.items(), key=lambda item: (KINDS.index(item[0].kind), -item[1].time))
        followed = [cause for cause, _ in shares if cause.source is not None][: 1 if level else None]
        parts = []
        for cause, share in shares:
            behind = self.tracer.behind(cause) if cause in followed and level < MOST_LEVELS else None
            parts.append(self._part(cause, share) | ({"because": self._delay(behind, level + 1)} if behind else {}))
        return {
            "name": problem.jobs[delay.job].name,
            "release": moment(problem, delay.release),
            "end": moment(problem, delay.end),
            "path": [problem.activity_name(activity) for activity in delay.path],
            "parts": parts,
        }

    def _origin(self, cause: Cause) -> str:
        if (supply := cause.supply) is None:
            return ""
        if supply.source >= 0:
            return f", from {self.problem.steps[supply.source].name}"
        at = when(self.timed, moment(self.problem, int(supply.time)))
        about = ", ".join(text for _, text in supply.purchase.columns) if supply.purchase else ""
        return {
            DELIVERY: f", from the delivery{f' {about}' * bool(about)} at {at}",
            TO_ORDER: f", which can be bought to arrive at {at}",
        }[supply.source]

    def _cause(self, cause: Cause, held: int, order: int) -> Json:
        kind = "material" if cause.why == "stock" else "resource" if cause.why in _OF_RESOURCES else "other"
        kind = "breakdown" if cause.kind == "breakdown" else kind
        text = _WORDS[cause.kind, cause.why].format(cause.about) + self._origin(cause)
        job = self.problem.jobs[held].name
        return {"kind": kind, "for": cause.about, "job": job, "text": text if held == order else f"{job}: {text}"}

    def _part(self, cause: Cause, share: DelayShare) -> Json:
        text = _WORDS[cause.kind, cause.why].format(cause.about) + self._origin(cause)
        part: Json = {"kind": cause.kind, "time": moment(self.problem, share.time)}
        part |= {"for": cause.about} if cause.about else {}
        if share.behind:
            jobs = list(dict.fromkeys(map(itemgetter(1), sorted(share.behind, key=itemgetter(0), reverse=True))))
            names, more = [self.problem.jobs[job].name for job in jobs[:MOST_NAMED]], len(jobs) - MOST_NAMED
            part |= {"behind": names, "behind_count": len(jobs)}
            text += f", behind {', '.join(names)}" + f" and {more:,} more" * (more > 0)
        return part | {"text": text}


def _lines(result: Result, parts: list[Json], indent: str) -> Iterator[str]:
    rows = [(spoken(result, part["time"]), part["text"]) for part in parts]
    for part, line in zip(parts, columns(("", ""), rows, headed=False)):
        yield indent + line
        if behind := part.get("because"):
            yield printable(f"{indent}    {behind['name']} took until {when(result, behind['end'])}:")
            yield from _lines(result, behind["parts"], f"{indent}      ")


def told(result: Result, order: Json) -> Iterator[str]:
    """One of `late_orders` for the terminal."""
    about = ", ".join(f"{title}: {text}" for title, text in order["columns"].items())
    yield printable(
        f"{order['name']}{f' ({about})' * bool(about)} is {spoken(result, order['late'])} late"
        f"{' (expected)' * bool(result.levels)}: due {due_text(result, order['due'])}, ends {when(result, order['end'])}."
    )
    whole = spoken(result, round(order["end"] - order["release"], 9))
    yield f"  The {whole} from its release at {when(result, order['release'])}:"
    yield from _lines(result, order["parts"], "    ")
    if order["causes"]:
        yield printable(f"  The main cause of its lateness: {order['causes'][0]['text']}.")
