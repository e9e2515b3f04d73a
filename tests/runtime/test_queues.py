"""The `general` engine's queue, whose quick arithmetic has to match the checker's."""

import re
from random import Random

import pytest

import schedlang
from schedlang.runtime.checker import check
from schedlang.runtime.engines.general import engine
from schedlang.runtime.engines.general.queue_engine import Cooling
from support.random_models import RandomModel

FEATURES = (
    *("alternatives", "crew", "partial", "windows", "pauses", "precedences", "setups", "forbidden", "executors"),
    *("choices", "variants", "zero", "goals", "pins"),
)
GOALS = (
    *("tardiness + setup_time", "flow_time + 3 * late_jobs + setup_cost + cost", "makespan + travel"),
    *("max_tardiness then flow_time", "tardiness + displacement", "flow_time then displacement"),
)


def larger_model(seed):
    random = Random(seed)
    model = RandomModel(seed, [*random.sample(FEATURES, 6), "goals"])
    model.lines = [line for line in model.lines if not re.match("horizon|minimize|satisfy|.* of ", line)]
    model.budget = 40
    while model.budget > 0:
        model.job()
    for step in model.steps[4::3]:
        model.lines.append(f"prefer {step} at {random.randint(0, 40)} on {model.machines[step][0]}")
    text = "\n".join(model.lines).replace("resource crew", "resource crew rate 2")
    return schedlang.loads(f"{text}\nminimize {GOALS[seed % len(GOALS)]}")


def test_every_best_queue_is_valid_and_rated_as_the_checker_rates_it(monkeypatch):
    rated = []

    class Checked(Cooling):
        def advance(self, *arguments):
            super().advance(*arguments)
            if self.best < float("inf"):
                verdict = check(problem, self.best_schedule())
                costs = [pytest.approx(float(verdict.measures.total(c.cost))) for c in problem.goal.criteria]
                rated.append((verdict.violations, self.best in costs))

    monkeypatch.setattr(engine, "Cooling", Checked)
    for seed in range(24):
        problem = larger_model(seed)
        assert schedlang.solve(problem, 60, engine="general", workers=1, iterations=4000).notes == []
    assert len(rated) > 100
    assert all(entry == ([], True) for entry in rated)


def test_the_queue_beats_the_list_on_a_plant(monkeypatch):
    random = Random(1)
    lines = [
        "table t { x y z; x 0 9 9; y 9 0 9; z 9 9 0 }; machine a[1..3] setup t; machine b[1..3]; minimize tardiness"
    ]
    for job in range(100):
        steps = (f"{kind} on {kind}[1..3] takes {random.randint(5, 15)}" for kind in "ab")
        lines.append(
            f"route j{job} family {random.choice('xyz')} due {random.randint(0, 300)} {{ {'; '.join(steps)} }}"
        )
    problem = schedlang.loads("\n".join(lines))
    quick = schedlang.solve(problem, 60, engine="general", workers=1, iterations=150_000).objective
    monkeypatch.setattr(engine, "MOST_UNITS", 0)
    assert quick < schedlang.solve(problem, 60, engine="general", workers=1, iterations=10_000).objective
