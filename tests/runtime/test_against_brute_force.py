import os

import pytest

import schedlang
from support.agreement import assert_engines_agree
from support.random_models import RandomModel

# SCHEDLANG_MODELS=0:2000 runs the whole series.
SEEDS = range(*map(int, os.environ.get("SCHEDLANG_MODELS", "0:60").split(":")))


def sound_model(seed, features=None):
    """Some random rules are refused, such as a cycle. Those seeds draw again."""
    for attempt in range(50):
        model = RandomModel(f"{seed}.{attempt}", features)
        try:
            return model, schedlang.loads(model.text)
        except schedlang.ModelError:
            continue
    raise AssertionError("no sound model")


@pytest.mark.parametrize("seed", SEEDS)
def test_every_engine_agrees_on_a_mix_of_features(seed):
    model, problem = sound_model(seed)
    print(model.text)
    ran, _ = assert_engines_agree(problem, model.horizon)
    assert {"chuffed", "gecode"} <= set(ran)
