import copy
import json
from random import Random

import pytest

import schedlang

MODEL = """table wash { w k; w 0 2; k 5 0 }; table near = straight(dock, a, b); place dock
machine a setup wash unavailable 20..22; machine b; resource crew capacity 2; stock steel amount 3
fleet agv empty near; executor e base dock travel near; horizon 40
route r via agv release 1 deadline 30 { x on a takes 2 family w uses crew 2; y on b takes 3 or on b takes 1 uses steel 9 }
task z on a takes 1 family k uses crew
task v at b on e takes 1
require start(v) <= start(z) + 10
"""
VALID = {
    "operations": [
        {"id": "r.x", "start": 1, "end": 3},
        {"id": "r.y", "start": 4, "end": 7},
        {"id": "z", "start": 5, "end": 6},
        {"id": "v", "start": 2, "end": 3},
    ],
    "transports": [{"before": "r.y", "vehicle": "agv.1", "from": "a", "to": "b", "start": 3, "end": 4}],
    "tours": [{"executor": "e", "operations": ["v"], "back": 5}],
    "objectives": [{"name": "makespan", "value": 7}],
}


def changed(key, at, **changes):
    data = copy.deepcopy(VALID)
    data[key][at].update(changes)
    return data


def test_a_valid_schedule_needs_only_ids_and_times():
    assert schedlang.verify(schedlang.loads(MODEL), VALID) == []


@pytest.mark.parametrize(
    ("rule", "data"),
    [
        ("release", changed("operations", 0, start=0, end=2)),
        ("duration", changed("operations", 2, end=9)),
        ("precedence", changed("operations", 1, start=3, end=6)),
        ("deadline", changed("operations", 1, start=28, end=31)),
        ("stock", changed("operations", 1, end=5)),
        ("capacity", changed("operations", 2, start=2, end=3)),
        ("setup", changed("operations", 2, start=4, end=5)),
        ("unavailable", changed("operations", 2, start=21, end=22)),
        ("horizon", changed("operations", 2, start=40, end=41)),
        ("drive", changed("operations", 3, start=1, end=2)),
        ("require", changed("operations", 3, start=16, end=17)),
        ("alternative", changed("operations", 2, on="b")),
        ("presence", changed("operations", 2, id="r.x")),
        ("presence", {**VALID, "operations": VALID["operations"][:3]}),
        ("grid", changed("operations", 2, start=5.5, end=6.5)),
        ("transport", {**VALID, "transports": []}),
        ("transport", changed("transports", 0, vehicle="agv.2")),
        ("transport", changed("transports", 0, to="dock")),
        ("tour", changed("tours", 0, back=4)),
        ("objective", changed("objectives", 0, value=6)),
    ],
)
def test_each_broken_rule_is_named(rule, data):
    assert rule in [violation.rule for violation in schedlang.verify(schedlang.loads(MODEL), data)]


def test_damaged_results_give_only_violations_or_diagnostics(examples):
    random, junk = (
        Random(1),
        [None, -1, 1e300, float("nan"), "", "x", [], {}, [[1]], True, 10**40, [None], {"a": []}, 0.5],
    )
    pairs = [
        (schedlang.loads(MODEL), VALID),
        (schedlang.load(examples / "robots.sched"), json.loads((examples / "robots.published.json").read_text())),
    ]
    caught = 0
    for _ in range(1500):
        problem, data = random.choice(pairs)
        inner = data = copy.deepcopy(data)
        while True:
            key = random.choice(
                [*inner, "uses", "on", "front", "rejected"] if isinstance(inner, dict) else range(len(inner))
            )
            if (
                not isinstance(below := inner.get(key) if isinstance(inner, dict) else inner[key], dict | list)
                or random.random() < 0.2
            ):
                break
            inner = below
        inner[key] = random.choice(junk)
        try:
            caught += bool(schedlang.verify(problem, data))
        except schedlang.ModelError:
            caught += 1
    assert caught > 600
