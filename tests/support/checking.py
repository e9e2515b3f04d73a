"""A model with many rules, and a valid schedule to break them in."""

import copy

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


def broken_rules(data):
    return [violation.rule for violation in schedlang.verify(schedlang.loads(MODEL), data)]
