"""The orders of a plan: their carried columns, and where the time of the late ones went, in numbers and in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import itemgetter

from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import printable
from schedlang.reports.durations import spoken, when
from schedlang.reports.formats import columns
from schedlang.runtime.analyses.lateness import KINDS, Cause, DelayShare, delays
from schedlang.runtime.checker import Verdict
from schedlang.runtime.result import JobSummary, Json, Result, Solution
from schedlang.runtime.results.moments import as_limit, moment
from schedlang.runtime.results.verification import Reading

MOST_NAMED = 5
_WORDS = {
    ("work", ""): "work",
    ("transport", ""): "transport",
    ("setup", ""): "setups",
    ("closed", ""): "closed hours",
    ("closed", "away"): "closed hours of {}",
    ("closed", "too short"): "too little time left before closing",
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


def late_orders(verdict: Verdict | None, solution: Solution) -> list[Json]:
    """The latest first. The times of an order's `parts` add up to `end - release`."""
    if verdict is None:
        return []
    problem, jobs, orders = verdict.layout.problem, {job.name: job for job in solution.jobs}, []
    for delay in delays(verdict):
        job = jobs[problem.jobs[delay.job].name]
        shares = sorted(delay.shares.items(), key=lambda item: (KINDS.index(item[0].kind), -item[1].time))
        orders.append(
            {
                "name": job.name,
                "columns": job.columns or {},
                "release": moment(problem, delay.release),
                "due": job.due,
                "end": moment(problem, delay.end),
                "late": job.late,
                "path": [problem.activity_name(activity) for activity in delay.path],
                "parts": [_part(problem, *item) for item in shares],
            }
        )
    return sorted(orders, key=lambda order: -order["late"])


def _part(problem: Problem, cause: Cause, share: DelayShare) -> Json:
    text = _WORDS[cause.kind, cause.why].format(cause.about)
    part: Json = {"kind": cause.kind, "time": moment(problem, share.time)}
    part |= {"for": cause.about} if cause.about else {}
    if share.behind:
        jobs = list(dict.fromkeys(map(itemgetter(1), sorted(share.behind, key=itemgetter(0), reverse=True))))
        names, more = [problem.jobs[job].name for job in jobs[:MOST_NAMED]], len(jobs) - MOST_NAMED
        part |= {"behind": names, "behind_count": len(jobs)}
        text += f", behind {', '.join(names)}" + f" and {more:,} more" * (more > 0)
    return part | {"text": text}


def told(result: Result, order: Json) -> Iterator[str]:
    """One of `late_orders` for the terminal."""
    about = ", ".join(f"{title}: {text}" for title, text in order["columns"].items())
    yield printable(
        f"{order['name']}{f' ({about})' * bool(about)} is {spoken(result, order['late'])} late"
        f"{' (expected)' * bool(result.levels)}: due {due_text(result, order['due'])}, ends {when(result, order['end'])}."
    )
    whole = spoken(result, round(order["end"] - order["release"], 9))
    yield f"  The {whole} from its release at {when(result, order['release'])}:"
    rows = [(spoken(result, part["time"]), part["text"]) for part in order["parts"]]
    yield from (f"    {line}" for line in columns(("", ""), rows, headed=False))
