"""The earliest end that a new job can be promised, without harm to the promises that a plan has made."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from schedlang.compiler.problem import Problem, Requirement
from schedlang.compiler.problem.formulas import Criterion, Done, Event, Goal, Greatest, Lateness, Logic, Sum, Work
from schedlang.grammar.diagnostics import did_you_mean, first_few
from schedlang.runtime.analyses.differences import Move, differences
from schedlang.runtime.checker import Layout, check
from schedlang.runtime.checker.relaxed_times import Outlook
from schedlang.runtime.current_state import from_now, present_of
from schedlang.runtime.errors import UsageError
from schedlang.runtime.options import Options
from schedlang.runtime.pipeline import Listeners, solve_problem
from schedlang.runtime.portfolio.cp_policy import starting_seconds
from schedlang.runtime.portfolio.plan_stability import STABILITY
from schedlang.runtime.progress import Cancellation
from schedlang.runtime.rescheduling.new_orders import brought_forward, family_of, in_gaps
from schedlang.runtime.rescheduling.quick_repair import repaired, with_witness
from schedlang.runtime.rescheduling.warm_start import Start
from schedlang.runtime.result import Json, Moment, Result
from schedlang.runtime.results.description import as_result, describe
from schedlang.runtime.results.verification import Reading
from schedlang.runtime.schedule import ABSENT, Schedule, bounds_of

# The end matters far more than the moves that it takes.
PRICE = 0.002
# The end is searched for in this share of the time. The rest takes back the moves that it does not need.
SEARCHING_SHARE = 0.7
# If a search takes longer than this to start, and longer than is left, the free slots are the answer.
QUICK_START = 0.5
MOST_NAMES = 5


@dataclass(frozen=True)
class Promise:
    """`result` is the new plan. If there is none, `end` is None, and `proved` says that there can be none."""

    job: str
    end: Moment
    end_date: str | None
    proved: bool
    moved: list[Move]
    result: Result = field(repr=False)

    def to_dict(self) -> Json:
        data: Json = {"job": self.job, "end": self.end, **({"end_date": self.end_date} if self.end_date else {})}
        data |= {"proved": self.proved, "moved": [move.to_dict() for move in self.moved]}
        return data | {name: said for name in ("notes", "warnings") if (said := getattr(self.result, name))}


def new_job(problem: Problem, earlier: Result, name: str) -> int:
    """Raises UsageError unless the job is in the model and not in the plan."""
    numbers = {job.name: number for number, job in enumerate(problem.jobs)}
    if name not in numbers:
        raise UsageError(f"the model has no job `{name}`; {did_you_mean(name, numbers, 'add it to the model first')}")
    planned = {operation.id for operation in earlier.operations}
    if any(problem.steps[at].name in planned for at in problem.steps_of(problem.jobs[numbers[name]])):
        raise UsageError(f"`{name}` is in the plan already; a promise is for a job that is not")
    return numbers[name]


def promised(
    problem: Problem,
    earlier: Result,
    job: int,
    options: Options,
    listeners: Listeners,
    cancellation: Cancellation,
    spent: Callable[[], float],
) -> Promise:
    """`problem` is replanned from `earlier`. `spent` tells how much of the time limit has gone."""
    data, name = earlier.to_dict(), problem.jobs[job].name
    plan = Start(problem, data, "result", problem.now).plan
    limits, kept = _limits(problem, data, job), _with_the_same_jobs(problem, plan, job)
    overruns = Sum(tuple((Fraction(1), Lateness(Work(at, True), limit)) for at, limit in limits.items()))
    family = family_of(problem, plan, job)
    plan = repaired(_without(kept, family), plan, overruns, lambda _: Fraction(0)) or plan
    unkept = {at: end for at, end in _ends(problem, plan).items() if end > limits.get(at, end)}
    notes = [_slipping(problem, list(unkept))] if unkept else []
    if notes and listeners.on_note:
        listeners.on_note(notes[0])
    question = _asking_for(_with_deadlines(kept, limits | unkept), job)
    if (filled := in_gaps(question, plan, family)) is not None:
        plan, soonest = filled, Outlook(from_now(question), {}).time_of(Event(Work(job, True), True))
        if (end := _ends(question, plan)[job]) > soonest and (sooner := brought_forward(question, plan, family)):
            plan = sooner if _ends(question, sooner)[job] < end else plan
        question = with_witness(question, plan)
    if filled is not None and options.time_limit - spent() < starting_seconds(problem) > QUICK_START:
        verdict = check(problem, present.with_facts(plan) if (present := present_of(problem)) else plan)
        result = as_result(describe(verdict), problem, status="feasible", engine="start", seconds=round(spent(), 3))
        result = replace(result, notes=notes, started_from=[own.id for own in earlier.operations])
        return _promise(name, earlier, result, False)
    answer, is_earliest = _answer(question, job, plan, options, listeners, cancellation, spent())
    result = replace(
        answer, notes=notes + answer.notes, problem=problem, started_from=[own.id for own in earlier.operations]
    )
    if not answer.operations:
        return Promise(name, None, None, answer.status == "infeasible" and not unkept, [], result)
    proved = is_earliest and not unkept
    # The new plan is told in the model's own terms, of which nothing has been proved.
    verdict = Reading(problem, answer.to_dict() | {"objectives": []}).valid()
    result = replace(result, **vars(describe(verdict)), status="feasible", history=[])
    return _promise(name, earlier, result, proved)


def _promise(name: str, earlier: Result, result: Result, proved: bool) -> Promise:
    summary = next(summary for summary in result.jobs if summary.name == name)
    return Promise(name, summary.end, summary.end_date, proved, differences(earlier, result).moved, result)


def _answer(
    question: Problem,
    job: int,
    plan: Schedule,
    options: Options,
    listeners: Listeners,
    cancellation: Cancellation,
    spent: float,
) -> tuple[Result, bool]:
    """The new plan, and whether the job's end in it is proved to be the earliest."""
    first = replace(options, time_limit=spent + SEARCHING_SHARE * (options.time_limit - spent))
    answer = solve_problem(question, first, listeners, cancellation, plan, spent, price=PRICE)
    if answer.status == "unknown" and not cancellation.cancelled:
        answer = solve_problem(question, options, listeners, cancellation, plan, first.time_limit, price=PRICE)
    if answer.status != "feasible":
        return answer, answer.status == "optimal"
    is_earliest = answer.objectives[0].bound == answer.objectives[0].value
    if answer.seconds < options.time_limit and not cancellation.cancelled:
        found = Start(question, answer.to_dict(), "result", question.now).plan
        calm = replace(_with_deadlines(question, {job: _ends(question, found)[job]}), goal=Goal((STABILITY,)))
        calmer = solve_problem(with_witness(calm, found), options, listeners, cancellation, plan, answer.seconds)
        # A fuzzy end can meet that deadline and still be later.
        if _end_in(calmer, question.jobs[job].name) == _end_in(answer, question.jobs[job].name):
            return calmer, is_earliest
        if calmer.operations and not question.fuzziness:
            return calmer, False
    return answer, is_earliest


def _end_in(result: Result, job: str) -> Moment:
    return next((summary.end for summary in result.jobs if summary.name == job), None)


def _limits(problem: Problem, earlier: Any, job: int) -> dict[int, int]:
    """For each planned job with a due date, the later of that and its planned end."""
    ends = {item["id"]: item["end"] for item in earlier["operations"]}
    rides = {own["before"]: own["end"] for own in earlier["transports"]}
    limits = {}
    for number, own in enumerate(problem.jobs):
        times = [ends.get(problem.steps[at].name) for at in problem.steps_of(own)] + [rides.get(own.name)]
        latest = [time[0][1] if isinstance(time, list) else time for time in times if time is not None]
        if latest and own.dates.due is not None and number != job:
            limits[number] = max(own.dates.due, round(max(latest) / problem.resolution))
    return limits


def _ends(problem: Problem, schedule: Schedule) -> dict[int, int]:
    paths = enumerate(Layout(problem, schedule).paths)
    return {number: max(bounds_of(schedule.ends[at])[-1] for at in path) for number, path in paths if path}


def _slipping(problem: Problem, jobs: list[int]) -> str:
    names = first_few([problem.jobs[at].name for at in jobs], MOST_NAMES)
    return f"even without the new job, {names} will end later than due and planned; the promise adds nothing to that"


def _requiring(problem: Problem, wanted: dict[int, bool]) -> Problem:
    rules = (
        Requirement(done if is_wanted else Logic("not", (done,)), problem.jobs[number].span)
        for number, is_wanted in wanted.items()
        if problem.jobs[number].optional
        for done in [Done(Work(number, True))]
    )
    return replace(problem, requirements=(*problem.requirements, *rules))


def _with_the_same_jobs(problem: Problem, plan: Schedule, job: int) -> Problem:
    """No accepted job is dropped to make room."""
    planned = (at for at, own in enumerate(problem.jobs) if any(plan.choices[a] != ABSENT for a in own.activities))
    return _requiring(problem, {at: True for at in planned if at != job})


def _without(problem: Problem, family: set[int]) -> Problem:
    """But for those that have begun already."""
    gone = family - {problem.steps[actual.step].job for actual in problem.actuals}
    jobs = tuple(replace(own, optional=True) if at in gone else own for at, own in enumerate(problem.jobs))
    steps = tuple(replace(step, pinned=None) if step.job in gone else step for step in problem.steps)
    return _requiring(replace(problem, jobs=jobs, steps=steps), dict.fromkeys(gone, False))


def _with_deadlines(problem: Problem, limits: dict[int, int]) -> Problem:
    jobs = list(problem.jobs)
    for at, limit in limits.items():
        dates = jobs[at].dates
        deadline = limit if dates.deadline is None else min(limit, dates.deadline)
        jobs[at] = replace(jobs[at], dates=dates._replace(deadline=deadline))
    return replace(problem, jobs=tuple(jobs))


def _asking_for(problem: Problem, job: int) -> Problem:
    end = Sum.of(Event(Work(job, True), True))
    if problem.jobs[job].optional:
        end = Sum.of(Greatest((end,), of_present=True))
    criterion = Criterion(f"end({problem.jobs[job].name})", end)
    return replace(_requiring(problem, {job: True}), goal=Goal((criterion, STABILITY)), just_in_time=None)
