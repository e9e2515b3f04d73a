"""Removes needless waiting from a solver's schedule, and lists all schedules when asked to."""

from __future__ import annotations

from contextlib import closing, suppress
from fractions import Fraction
from operator import le

from schedlang.compiler.cp.query import Query, TooLarge
from schedlang.compiler.problem.formulas import MAKESPAN, Criterion, Sum
from schedlang.runtime.checker import check
from schedlang.runtime.engines.features import Feature
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.list_scheduling.engine import left_shifted
from schedlang.runtime.engines.run import Candidate, Run
from schedlang.runtime.errors import EngineError
from schedlang.runtime.portfolio import portfolio
from schedlang.runtime.portfolio.engine_catalogue import ENGINES
from schedlang.runtime.portfolio.multi_objective import Outcome, preferred
from schedlang.runtime.schedule import Schedule, bounds_of

TIDYING_SECONDS, TIDYING_SIZE = 3.0, 3_000


def if_no_worse(run: Run, candidate: Candidate, schedule: Schedule | None) -> Candidate | None:
    if schedule is None or (verdict := check(run.problem, schedule)).violations:
        return None
    costs = tuple(verdict.measures.total(criterion.cost) for criterion in run.problem.goal.criteria)
    return Candidate(schedule, verdict, candidate.engine, costs) if all(map(le, costs, candidate.costs)) else None


def tidied(run: Run, candidate: Candidate) -> Candidate:
    """A solver may start work late where that costs nothing, and a heuristic leaves fuzzy starts wide."""
    if run.problem.fuzziness:
        from schedlang.runtime.results.fuzzy_starts import narrowed

        narrow = narrowed(run.problem, candidate.schedule, lambda: run.remaining < -0.5 or run.cancellation.cancelled)
        candidate = if_no_worse(run, candidate, narrow) or candidate
    if candidate.engine in ENGINES or candidate.engine == "start":
        return candidate
    if Feature.LINES in run.features and Feature.FIXED_WORK not in run.features:
        return candidate
    shifted = left_shifted(run.network, candidate.schedule, run.features)
    if shifted and all(map(le, shifted.starts, candidate.schedule.starts)):
        if better := if_no_worse(run, candidate, shifted):
            return better
    if run.remaining <= 0 or run.problem.activity_count > TIDYING_SIZE:
        return candidate
    from schedlang.runtime.engines.cp.solver_calls import Question, fixed_part_of, session_for

    session = session_for(run, 0 if run.options.engine == "cp" else run.options.worker_count - 1)
    schedule, stop_at = candidate.schedule, run.elapsed + min(run.remaining, TIDYING_SECONDS)
    limits = {activity: (0, bounds_of(start)[-1]) for activity, start in enumerate(schedule.starts)}
    caps = [(criterion.cost, cost) for criterion, cost in zip(run.problem.goal.criteria, candidate.costs)]
    frame = fixed_part_of(schedule, range(run.problem.activity_count))
    with suppress(TooLarge, EngineError):
        query = Query(
            None, caps, learning_solver=session.solver.learns, frame=frame, earliest_starts=True, limits=limits
        )
        for earlier in Question(run, session, query).schedules(lambda: run.elapsed > stop_at or run.remaining <= 0):
            candidate = if_no_worse(run, candidate, earlier) or candidate
    return candidate


def every_schedule(run: Run, most: int) -> tuple[Outcome, bool]:
    """Up to `most` schedules, the best first, and whether there are no more."""
    from schedlang.runtime.engines.cp.solver_calls import Question, session_for

    makespan, caps = Sum.of(MAKESPAN), list[tuple[Sum, Fraction]]()
    if run.problem.horizon is None:
        portfolio.search(shortest := Incumbent(run, Criterion("makespan", makespan), share=0.5))
        if shortest.value is None and not shortest.settled:
            portfolio.search(shortest := Incumbent(run, Criterion("makespan", makespan), share=0.8))
        if shortest.value is None:
            return Outcome([], shortest.settled, shortest.prover if shortest.settled else ""), shortest.settled
        caps.append((makespan, shortest.value))
        run.note(
            f"the model has no horizon, so these are the schedules with a makespan of at most {float(shortest.value):g}"
        )
    criteria, session = run.problem.goal.criteria, session_for(run, 0)
    incumbent, found = Incumbent(run, None), dict[object, Candidate]()
    cost = criteria[0].cost if criteria and run.options.labelling == "objective" else None
    query = Query(cost, caps, None, session.solver.learns, run.options.labelling, every_schedule=True)
    question = Question(run, session, query)
    complete = True
    with closing(question.schedules(lambda: run.remaining <= 0)) as schedules:
        for schedule in schedules:
            picks = (
                sorted(own.items())
                for own in (schedule.crews, schedule.setup_crews, schedule.hold_crews, schedule.turns, schedule.pieces)
            )
            key = tuple(map(tuple, (schedule.choices, schedule.starts, schedule.ends, schedule.ranks, *picks)))
            if key not in found and len(found) == most:
                complete = False
                break
            if candidate := incumbent.offer(schedule, session.solver.name):
                found[key] = candidate
    complete = complete and question.exhausted
    only_makespan = all(criterion.cost == makespan for criterion in criteria)
    proved = complete and (not caps or only_makespan)
    ordered = sorted(found.values(), key=lambda candidate: (candidate.costs, candidate.schedule.starts))
    if proved and ordered and not run.problem.goal.pareto:
        ordered.insert(0, ordered.pop(ordered.index(preferred(ordered, criteria))))
    bounds = [
        min(c.costs[0] for c in ordered) if proved and ordered and not rank else None for rank in range(len(criteria))
    ]
    return Outcome(ordered, proved and not (ordered and run.problem.goal.pareto), session.solver.name, bounds), complete
