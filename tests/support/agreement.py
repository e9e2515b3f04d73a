"""Holds every engine against brute force on one model."""

import schedlang
from schedlang.runtime.catalogue import ENGINES
from support.brute_force import all_costs, expected_answer

SOLVERS = ("chuffed", "gecode")


def costs_of(result):
    points = result.front or ([result] if result.status in ("optimal", "feasible") else [])
    return [tuple(-o.value if o.maximized else o.value for o in point.objectives) for point in points]


def assert_engines_agree(problem, horizon, solvers=SOLVERS, engines=("auto", *ENGINES)):
    """Returns the engines that ran, and those of them that found the best."""
    possible = all_costs(problem, horizon)
    expected = [tuple(map(float, point)) for point in expected_answer(problem, possible)]
    possible = {tuple(map(float, point)) for point in possible}
    runs = [{"engine": "cp", "solver": solver} for solver in solvers]
    runs += [{"engine": name} | ({} if name == "auto" else {"iterations": 600, "workers": 1}) for name in engines]
    ran, found_best = [], []
    for options in runs:
        name = options.get("solver", options["engine"])
        try:
            result = schedlang.solve(problem, 60, **options)
        except schedlang.UsageError as refusal:
            assert "does not support" in str(refusal)
            continue
        assert not [note for note in result.notes if "failed" in note], name
        found = costs_of(result)
        if options["engine"] in ("auto", "cp") or result.status in ("optimal", "infeasible"):
            assert (result.status, found) == ("optimal" if expected else "infeasible", expected), name
        if found:
            assert set(found) <= possible, name
            assert schedlang.verify(problem, result.to_json()) == [], name
        if not expected and options["engine"] != "cp":
            continue
        ran.append(name)
        found_best += [name] * (found == expected)
    return ran, found_best
