"""Holds the engines' claims against each other, and against brute force."""

import os
from fractions import Fraction
from operator import le
from threading import Lock, Timer
from zlib import crc32

import schedlang
from schedlang.runtime.portfolio.engine_catalogue import ENGINES
from support.brute_force import best_costs, expected_answer

SOLVERS = ("chuffed", "gecode")
PROVED = ("optimal", "infeasible")
# SCHEDLANG_THROUGH=heuristics or SCHEDLANG_THROUGH=chuffed,general keeps a long run of random models to those named.
_THROUGH = os.environ.get("SCHEDLANG_THROUGH", "").replace("heuristics", ",".join(ENGINES))


def chosen(names):
    named = set(_THROUGH.split(",")) - {""}
    assert named <= {"auto", *SOLVERS, *ENGINES}, f"SCHEDLANG_THROUGH names no engine or solver: {_THROUGH}"
    return tuple(name for name in names if name in named or not named)


def solvers_for(case):
    """A run costs half a second before the model is even read, so cases take turns unless SCHEDLANG_THROUGH names solvers."""
    return chosen(SOLVERS) if _THROUGH else (SOLVERS[crc32(case.encode()) % 2],)


def costs_of(result):
    points = result.front or ([result] if result.status in ("optimal", "feasible") else [])
    return [tuple(-o.value if o.maximized else o.value for o in point.objectives) for point in points]


def exact(value, scale=1):
    return (Fraction(value) / Fraction(scale)).limit_denominator(10**5)


def exact_costs(result, scale=1):
    return [tuple(exact(cost, scale) for cost in point) for point in costs_of(result)]


def solved(problem, patience, **options):
    """A search ends `patience` seconds after its first schedule, so that a busy machine still gets one."""
    if patience is None:
        return schedlang.solve(problem, 60, **options)
    cancellation = schedlang.Cancellation()
    timer = Timer(patience, cancellation.cancel)
    first = Lock()

    def on_solution(_):
        if first.acquire(blocking=False):
            timer.start()

    try:
        return schedlang.solve(problem, 8 * patience, on_solution=on_solution, cancellation=cancellation, **options)
    finally:
        timer.cancel()


def results_of(problem, solvers, engines, patience=None, iterations=600):
    """By name, from each solver and each engine that accepts the problem. Every schedule has been verified."""
    runs = {solver: {"engine": "cp", "solver": solver} for solver in solvers}
    runs |= {
        name: {"engine": name} | ({} if name == "auto" else {"iterations": iterations, "workers": 1})
        for name in engines
    }
    results = {}
    for name, options in runs.items():
        try:
            result = results[name] = solved(problem, patience, **options)
        except schedlang.UsageError as refusal:
            assert name in ENGINES and "does not support" in str(refusal), f"{name}: {refusal}"
            continue
        assert not [note for note in result.notes if "failed" in note or "contradict" in note], (name, result.notes)
        if costs_of(result):
            assert schedlang.verify(problem, result.to_json()) == [], name
    return results


def assert_claims_hold(problem, name, result, known, scale=1):
    """No schedule with the `known` costs refutes the result's proof or its bound."""
    found = exact_costs(result, scale)
    if result.status in PROVED:
        expected = expected_answer(problem, {*known, *found})
        assert found == expected, f"{name} proves {shown(found)}, but there is {shown(expected)}"
    if found and not problem.goal.pareto:
        # A later criterion's bound holds only among the schedules that are best in the earlier ones.
        rivals = [*known, *found]
        for rank, objective in enumerate(result.objectives):
            least = min(point[rank] for point in rivals)
            if objective.bound is not None:
                bound = exact(-objective.bound if objective.maximized else objective.bound, scale)
                assert bound <= least, f"{name} has the bound {float(bound)}, but there is {float(least)}"
            if objective.bound is None or bound < least:
                break
            rivals = [point for point in rivals if point[rank] <= least + problem.goal.criteria[rank].tolerance]


def shown(points):
    return [tuple(map(float, point)) for point in points] or "no schedule"


def assert_engines_agree(problem, horizon, solvers=SOLVERS, engines=("auto", *ENGINES)):
    """Returns the engines that ran, and those of them that found the best.

    Brute force looks as far as `horizon` if the problem states none. An engine may then do better, but never prove worse.
    """
    best, results = best_costs(problem, horizon), results_of(problem, solvers, engines)
    known = best.union(*map(exact_costs, results.values()))
    for name, result in results.items():
        assert_claims_hold(problem, name, result, known)
        if problem.horizon is not None:
            for point in exact_costs(result):
                assert any(all(map(le, other, point)) for other in best), f"{name} beats brute force: {shown([point])}"
        if name not in ENGINES and not any("state a `horizon`" in note for note in result.notes):
            assert result.status in PROVED, f"{name} proves nothing: {result.notes}"
    expected = expected_answer(problem, known)
    ran = [name for name in results if expected or name in solvers]
    return ran, [name for name in ran if exact_costs(results[name]) == expected]
