import os

import pytest

from support.agreement import assert_engines_agree
from support.random_models import sound_model

# SCHEDLANG_MODELS=0:2000 runs the whole series.
SEEDS = range(*map(int, os.environ.get("SCHEDLANG_MODELS", "0:30").split(":")))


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


@pytest.mark.parametrize("seed", [28, 83])
def test_solver_quirks_do_not_become_wrong_answers(seed):
    """Chuffed reports a failure before its search in plain text; Gecode's cumulative mishandles absent holds."""
    model, problem = sound_model(seed)
    assert {"chuffed", "gecode"} <= set(assert_engines_agree(problem, model.horizon, engines=[])[1])
