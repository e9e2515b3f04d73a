import shutil
from functools import cache

import pytest

import schedlang
from schedlang.runtime import pipeline
from schedlang.runtime.engines.minizinc.discovery import find_solver
from schedlang.runtime.portfolio.engine_catalogue import ENGINES
from support.agreement import SOLVERS, assert_engines_agree, chosen, solvers_for
from support.brute_force import all_costs, best_costs, expected_answer
from support.series import IS_ASKED, PLANTS, SERIES, cases, tiny_model, whole_series


@pytest.mark.parametrize(("series", "number"), cases(lambda own: own.asked if IS_ASKED else range(own.through_cp)))
def test_every_engine_agrees_on_a_mix_of_features(series, number, monkeypatch):
    text, problem, reach = tiny_model(number, None, series)
    print(text)
    # `auto` mostly repeats Chuffed's proof, and tidying a schedule takes a solver run that changes no value.
    in_full = number % 8 == 0
    if not in_full:
        monkeypatch.setattr(pipeline, "tidied", lambda run, candidate: candidate)
    solvers = chosen(SOLVERS) if IS_ASKED else solvers_for(text)
    ran, _ = assert_engines_agree(problem, reach, solvers, chosen([*ENGINES, *["auto"] * in_full]))
    assert set(solvers) <= set(ran)


@cache
def through_heuristics(series, number):
    text, problem, reach = tiny_model(number, None, series)
    print(text)
    return assert_engines_agree(problem, reach, solvers=(), engines=ENGINES)


@whole_series
@pytest.mark.parametrize(("series", "number"), cases(lambda own: () if IS_ASKED else range(own.through_cp, own.count)))
def test_no_heuristic_beats_brute_force_or_proves_another_answer(series, number):
    through_heuristics(series, number)


@whole_series
def test_the_general_search_mostly_matches_brute_force_on_plants():
    runs = [through_heuristics(PLANTS, number) for number in range(PLANTS.through_cp, PLANTS.count)]
    tried, matched = (sum("general" in names for names in side) for side in zip(*runs))
    assert tried >= 16
    assert matched >= 0.8 * tried


@whole_series
@pytest.mark.slow
def test_brute_force_loses_nothing_by_skipping_what_is_beaten():
    for _, problem, reach in (tiny_model(number, None, series) for series in SERIES for number in range(12)):
        assert expected_answer(problem, best_costs(problem, reach)) == expected_answer(
            problem, all_costs(problem, reach)
        )


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("levels 0.8, 1; spread 100; route r { a takes ~(0, 1, 30); b takes 1 }; horizon 7", 3.25),
        ("levels 0, 1; certainty 0.6; task a takes ~(1, 1, 3); horizon 1", 1.5),
        ("machine m; task a on m takes 2; task b on m takes 0; pin a at 0; pin b at 1; horizon 2", 2),
        ("machine m batches 2; task a on m takes 1; task b on m takes 3; horizon 4", 3),
        ("task a takes 1..3; horizon 4; maximize duration(a)", -3),
        ("route r lots 2 { a takes 4; b takes 2 }; horizon 6", 5),
        ("worker u in g, h; worker v in g; task a takes 2 uses 1 of g; task b takes 2 uses 1 of h; horizon 4", 2),
        ("worker u, v in g; task a takes 2 uses u; holds 1 of g from a to a; horizon 3", 2),
        (
            "table t { x y; x 0 2; y 2 0 }; worker u, v in g; machine m setup t starts x setup_uses 1 of g\n"
            "task a on m takes 1 family y; task b takes 3 uses u; horizon 5",
            3,
        ),
    ],
    ids=[
        "feet outside the lowest cut",
        "a tail past the horizon",
        "an instant within a step",
        "a step that stays for its load",
        "the long end of a range",
        "neighbours that overlap",
        "the second member for a step",
        "for a hold",
        "for a setup",
    ],
)
def test_brute_force_reaches_the_corners(text, best):
    problem = schedlang.loads(text)
    assert best_costs(problem, problem.horizon) == {(best,)}


@pytest.mark.parametrize(
    ("engine", "features"),
    [
        ("tabu", []),
        ("tabu", ["alternatives", "setups", "forbidden", "zero"]),
        ("tabu", ["fleet", "alternatives", "precedences"]),
        ("tsam", ["fleet"]),
        ("general", ["crew", "partial", "windows", "alternatives", "stock", "dates"]),
        ("general", ["optional", "rates", "goals", "variants", "pauses"]),
        ("general", ["executors", "fleet", "pins", "choices", "setups"]),
    ],
)
def test_a_heuristic_never_beats_brute_force_and_mostly_matches_it(engine, features):
    tried = matched = 0
    for seed in range(10):
        _, problem, reach = tiny_model(seed, tuple(features))
        ran, found_best = assert_engines_agree(problem, reach, solvers=(), engines=[engine])
        tried, matched = tried + len(ran), matched + len(found_best)
    assert tried >= 2
    assert matched >= 0.7 * tried


@pytest.mark.parametrize("number", [383, 1217, 1935])
def test_a_batch_is_timed_anew_when_work_that_it_is_tied_to_moves(number):
    _, problem, reach = tiny_model(number, None, PLANTS)
    assert assert_engines_agree(problem, reach, solvers=(), engines=["general"])[0] == ["general"]


# Chuffed reports a failure before its search in plain text.
FAILS_AT_ONCE = """table road { a b p; a 0 0 -; b 0 0 0; p 2 0 2 }; table haul { a b p; a 2 2 2; b 1 0 2; p 2 2 0 }
machine a unavailable 2..4; machine b; place p; fleet agv count 2 empty road loaded haul at p; horizon 8
route j0 via agv to p { s0 on b takes 2; s1 on b takes 2 }; route j1 via agv to p { s0 on a takes 3 }"""
# Gecode's cumulative loses the schedules in which the batch x is absent.
ABSENT_HOLD = """machine b; horizon 12; project j0 optional { s0 on b takes 3 } or { s1 on b takes 1; s2 on b takes 3 }
line main stations 2 { running z cycle 2; batch x size 2 cycle 2 optional; batch y size 2 cycle 2 }; j0.s1 before main.y"""


@pytest.mark.parametrize(
    ("text", "best", "solver"), [(FAILS_AT_ONCE, None, "chuffed"), (ABSENT_HOLD, 8, "gecode")], ids=SOLVERS
)
def test_solver_quirks_do_not_become_wrong_answers(text, best, solver):
    result = schedlang.solve(schedlang.loads(text), 60, engine="cp", solver=solver)
    assert (result.status, result.objective) == ("optimal" if best else "infeasible", best)


DROPPED_WINDOW = """machine a; machine b unavailable 0..2; horizon 7
route j0 blocking { s0 on b takes 1 optional release 1 }; route j1 deadline 7 blocking { s0 on a takes 1 }
route j2 blocking { s0 on a takes 2; s1 on b takes 3 }"""
SAME_PLACE = """table road { a b p; a 1 0 2; b 2 2 0; p 1 2 0 }; table haul { a b p; a 0 0 2; b 0 0 0; p 2 1 1 }
machine a, b; place p; fleet agv count 1 empty road loaded haul at p; executor e base p travel road; executor f base a travel haul
route j0 via agv { s0 on f takes 2 or on e takes 2 at p deadline 6; s1 on e takes 3 or on f takes 1 at p; s2 on a takes 2 }
horizon 12; minimize travel"""


@pytest.mark.skipif(not shutil.which("minizinc"), reason="no MiniZinc is installed")
@pytest.mark.parametrize(("text", "best"), [(DROPPED_WINDOW, 6), (SAME_PLACE, 2)], ids=["chains", "unequal"])
@pytest.mark.parametrize("minizinc", ["embedded", "minizinc"])
def test_an_old_minizinc_gives_right_answers_too(text, best, minizinc, monkeypatch):
    monkeypatch.setenv("SCHEDLANG_MINIZINC", minizinc)
    result = schedlang.solve(schedlang.loads(text), 60, engine="cp", solver="gecode")
    assert (result.status, result.objective, result.notes) == ("optimal", best, [])


@pytest.mark.parametrize(("version", "is_used"), [("2.6.4", False), ("2.10.0", True)])
def test_an_installed_minizinc_is_preferred_only_if_it_is_new(version, is_used, write, monkeypatch):
    solvers = '[{"id": "org.gecode.gecode", "name": "Gecode", "version": "6", "extraInfo": {}}]'
    program = write(
        f"#!/bin/sh\ncase \"$*\" in *--version*) echo 'version {version}';; *) echo '{solvers}';; esac", "minizinc"
    )
    program.chmod(0o755)
    monkeypatch.delenv("SCHEDLANG_MINIZINC")
    monkeypatch.setenv("PATH", str(program.parent))
    assert (str(program) in find_solver("gecode").command) == is_used


def test_no_more_of_a_tolerance_is_spent_than_is_needed():
    text = """machine a no_idle; machine b no_idle; now 3; pin j1.s0 at 0; horizon 7
    route j0 due 6 weight 3 { s0 on a | b takes 1 due 1 weight 3 }; route j1 { s0 on a takes 2 or on b takes 1 }
    route j2 { s0 on b | a takes 1 due 4 } or { s1 on a | b takes 1 }; minimize flow_time tolerance 2 then late_jobs"""
    result = schedlang.solve(schedlang.loads(text), 60, engine="cp")
    assert [objective.value for objective in result.objectives] == [18, 3]


JOINS_A_PLANNED_LOAD = """table change { x z; x 0 2; z 3 0 }; machine a setup change batches 2 starts z
task new on a takes 2 family x; task planned on a takes 1 family x
now 3; prefer planned at 4 on a; horizon 12"""


def test_a_step_that_joins_a_planned_load_gets_no_setup_from_the_past():
    result = schedlang.solve(schedlang.loads(JOINS_A_PLANNED_LOAD), 60, engine="general", iterations=2000, workers=1)
    assert result.objective == 7
    assert not [note for note in result.notes if "failed" in note]
