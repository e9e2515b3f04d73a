import copy
import json
from random import Random

import schedlang
from support.checking import MODEL, VALID


def test_a_valid_schedule_needs_only_ids_and_times():
    assert schedlang.verify(schedlang.loads(MODEL), VALID) == []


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
