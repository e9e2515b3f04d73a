"""One call of `solve`, from Problem to Result."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from schedlang.compiler.cp.query import TooLarge
from schedlang.compiler.problem import Problem
from schedlang.runtime.analyses.impossible_work import errors_of
from schedlang.runtime.current_state import as_written, present_of
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.minizinc.session import Sessions
from schedlang.runtime.engines.run import Candidate, Run
from schedlang.runtime.errors import EngineError, UsageError
from schedlang.runtime.options import Options, one_of
from schedlang.runtime.portfolio.compaction import every_schedule, tidied
from schedlang.runtime.portfolio.engine_catalogue import ENGINES
from schedlang.runtime.portfolio.multi_objective import Outcome, improved, pursue, upheld
from schedlang.runtime.portfolio.open_purchases import with_supplies_awaited
from schedlang.runtime.portfolio.plan_stability import PRICE, STABILITY, pursue_stably
from schedlang.runtime.portfolio.work_release import just_in_time
from schedlang.runtime.progress import Cancellation, Progress
from schedlang.runtime.rescheduling.carried_state import with_begun_setters, with_past_turns
from schedlang.runtime.rescheduling.quick_repair import witness_of
from schedlang.runtime.result import Result, Solution
from schedlang.runtime.results.description import as_result, describe
from schedlang.runtime.schedule import Schedule

Told = TypeVar("Told")
MOST_HISTORY = 400


@dataclass(frozen=True)
class Listeners:
    on_solution: Callable[[Result], object] | None = None
    on_progress: Callable[[Progress], object] | None = None
    on_note: Callable[[str], object] | None = None


def solve_problem(
    problem: Problem,
    options: Options,
    listeners: Listeners,
    cancellation: Cancellation,
    hint: Schedule | None = None,
    spent: float = 0.0,
    sessions: Sessions | None = None,
    price: float = PRICE,
) -> Result:
    """`spent` seconds of the limit have gone before the call, in reading the model. `price` is that of a replanning's moves."""
    _check_options(options)
    is_replanning = any(criterion is STABILITY for criterion in problem.goal.criteria)
    witness, errors = witness_of(problem), errors_of(problem)
    if present := present_of(problem):
        problem = present.ahead
        hint, witness = (own and present.translation.ahead(own) for own in (hint, witness))
    run = Run(problem, options, Cancellation(cancellation), sessions or Sessions(), spent)
    if sessions is None:
        run.cleanup.callback(run.sessions.close)
    run.hint = hint or witness
    raised = _connect(run, listeners)
    for note in present.notes if present else ():
        run.note(note)
    complete = None
    with run.cleanup:
        if errors:
            for error in errors:
                run.note(f"{error.message}; {error.advice}")
            outcome = Outcome([], True, "check")
        elif not problem.steps and not problem.requirements:
            candidate = Incumbent(run, None).offer(Schedule([], [], [], []), "list")
            outcome = Outcome([candidate] if candidate else [], True, bounds=list(candidate.costs if candidate else []))
        elif options.all_schedules:
            try:
                outcome, complete = every_schedule(run, options.all_schedules)
            except TooLarge as reason:
                raise UsageError(reason.refusal) from None
        else:
            for start in filter(None, (hint, witness)):
                Incumbent(run, None).offer(start, "start", may_fail=True)
            outcome = pursue_stably(run, price) if is_replanning else pursue(run)
            if not options.labelling and options.engine != "list":
                outcome = improved(run, outcome, [_tidied(run, candidate) for candidate in outcome.candidates])
            if problem.just_in_time is not None:
                outcome = improved(run, outcome, [just_in_time(run, own, outcome.proved) for own in outcome.candidates])
            outcome = upheld(run, outcome)
    if raised:
        raise raised[0]
    if run.failures and not outcome.candidates and not outcome.proved and run.remaining > 0:
        raise EngineError("; ".join(f"{engine} failed: {reason}" for engine, reason in run.failures.items()))
    return _result(run, outcome, complete)


def _tidied(run: Run, candidate: Candidate) -> Candidate:
    tidy = tidied(run, candidate)
    return with_supplies_awaited(run, candidate if as_written(tidy.verdict).violations else tidy)


def _vouched_for(run: Run, outcome: Outcome) -> Outcome:
    """Engines search the problem from `now` on. What they prove holds only if the model as written agrees with it."""
    present = present_of(run.problem)
    if present is None:
        return outcome
    valid = [found for found in outcome.candidates if not as_written(found.verdict).violations]
    costs = [criterion.cost for criterion in present.model.goal.criteria]
    values = [tuple(map(as_written(found.verdict).measures.total, costs)) for found in valid]
    if present.is_exact and values == [found.costs for found in outcome.candidates]:
        return outcome
    return Outcome(valid, False, bounds=[None] * len(outcome.bounds))


def _check_options(options: Options) -> None:
    known = ENGINES[options.engine].settings if options.engine in ENGINES else ()
    for name in options.settings:
        if not known:
            raise UsageError(f"the engine `{options.engine}` has no settings")
        one_of(name, known, "setting")
    if options.solver is not None:
        from schedlang.runtime.engines.minizinc.discovery import find_solver

        find_solver(options.solver)


def _connect(run: Run, listeners: Listeners) -> list[BaseException]:
    """A listener's exception must not pass for an engine's failure: it stops the search, and is raised afterwards."""
    raised: list[BaseException] = []

    def guarded(listener: Callable[[Told], object]) -> Callable[[Told], None]:
        def tell(news: Told) -> None:
            try:
                if not raised:
                    listener(news)
            except BaseException as error:
                raised.append(error)
                run.cancellation.cancel()

        return tell

    if on_solution := listeners.on_solution:
        run.on_candidate = guarded(lambda found: on_solution(_result(run, Outcome([found], False), None, final=False)))
    if listeners.on_progress:
        run.on_progress = guarded(listeners.on_progress)
    if listeners.on_note:
        run.on_note = guarded(listeners.on_note)
    return raised


def _result(run: Run, outcome: Outcome, complete: bool | None, final: bool = True) -> Result:
    outcome = _vouched_for(run, outcome)
    problem, candidates = present.model if (present := present_of(run.problem)) else run.problem, outcome.candidates
    is_front = final and problem.goal.pareto and not (run.options.all_schedules or run.options.first)
    solutions = []
    for found in candidates:
        verdict, changed = with_begun_setters(found.verdict, run.hint) if run.hint else (found.verdict, [])
        verdict, has_its_turns = with_past_turns(verdict, run.hint) if run.hint else (verdict, True)
        verdict = as_written(found.verdict if as_written(verdict).violations else verdict)
        solutions.append(describe(verdict, (found.costs if outcome.proved else ()) if is_front else outcome.bounds))
        for name in changed if final and len(solutions) == 1 else ():
            run.note(f"the setup for {name} has begun, but has other members than in the earlier plan")
        if final and len(solutions) == 1 and not has_its_turns:
            run.note("some turns before `now` have other members than in the earlier plan")
    shown: dict[str, Any] = {}
    if is_front:
        shown |= {"front": solutions, "complete": outcome.proved}
        if candidates and not outcome.proved:
            run.note("the front is incomplete: there may be further points, and better ones than these")
    if complete is not None:
        shown |= {"solutions": solutions, "complete": complete}
    history = run.history[:: len(run.history) // MOST_HISTORY + 1] if final else []
    return as_result(
        solutions[0] if solutions else Solution(),
        problem,
        status=(("unknown", "infeasible"), ("feasible", "optimal"))[bool(candidates)][outcome.proved],
        engine=candidates[0].engine if candidates else outcome.prover or run.options.engine,
        seconds=round(time.monotonic() - run.began, 3),
        notes=list(run.notes),
        statistics={engine: dict(counts) for engine, counts in run.statistics.items()},
        history=[asdict(progress) for progress in dict.fromkeys(history + run.history[-1:] * final)],
        tree=run.tree,
        **shown,
    )
