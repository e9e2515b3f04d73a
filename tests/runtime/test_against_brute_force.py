import os

import pytest

import schedlang
from support.agreement import assert_engines_agree
from support.random_models import sound_model

# SCHEDLANG_MODELS=0:2000 runs the whole series.
SEEDS = range(*map(int, os.environ.get("SCHEDLANG_MODELS", "0:16").split(":")))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_engine_agrees_on_a_mix_of_features(seed):
    model, problem = sound_model(seed)
    print(model.text)
    ran, _ = assert_engines_agree(problem, model.horizon)
    assert {"chuffed", "gecode"} <= set(ran)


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
    for seed in range(6):
        model, problem = sound_model(seed, features)
        ran, found_best = assert_engines_agree(problem, model.horizon, solvers=(), engines=[engine])
        tried, matched = tried + len(ran), matched + len(found_best)
    assert tried >= 2
    assert matched >= 0.7 * tried


# Chuffed reports a failure before its search in plain text.
FAILS_AT_ONCE = """table road { a b p; a 0 0 -; b 0 0 0; p 2 0 2 }; table haul { a b p; a 2 2 2; b 1 0 2; p 2 2 0 }
machine a unavailable 2..4; machine b; place p; fleet agv count 2 empty road loaded haul at p; horizon 8
route j0 via agv to p { s0 on b takes 2; s1 on b takes 2 }; route j1 via agv to p { s0 on a takes 3 }"""
# Gecode's cumulative loses the schedules in which the batch x is absent.
ABSENT_HOLD = """machine b; horizon 12; project j0 optional { s0 on b takes 3 } or { s1 on b takes 1; s2 on b takes 3 }
line main stations 2 { running z cycle 2; batch x size 2 cycle 2 optional; batch y size 2 cycle 2 }; j0.s1 before main.y"""


@pytest.mark.parametrize(("text", "best"), [(FAILS_AT_ONCE, None), (ABSENT_HOLD, 8)], ids=["chuffed", "gecode"])
@pytest.mark.parametrize("solver", ["chuffed", "gecode"])
def test_solver_quirks_do_not_become_wrong_answers(text, best, solver):
    result = schedlang.solve(schedlang.loads(text), 60, engine="cp", solver=solver)
    assert (result.status, result.objective) == ("optimal" if best else "infeasible", best)
