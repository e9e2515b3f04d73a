"""Plans written out in full, so that tests of results need no solver."""

import schedlang
from schedlang.runtime.results.description import as_result, describe
from schedlang.runtime.results.verification import Reading

POTTERY = """
machine wheel
machine kiln batches 60
machine booth unavailable 8..10 setup rinse starts white setup_uses 1 of potters
machine mould1, mould2 in moulds
worker ann, bob in potters
resource power capacity 2, 1 during 4..8
stock clay amount 6 capacity 10
delivery clay 5 at 9
table rinse {
         white  black
  white  0      3
  black  4      0
}
task mix takes 2 uses power 2 gives clay 8
route vase {
  cast on wheel takes 2 uses clay 6, 1 of potters
  fire on kiln takes 4..8 size 20
  holds 1 of moulds from cast to start(fire)
}
route bowl {
  cast on wheel takes 2 uses clay 6, 1 of potters
  fire on kiln takes 6 size 30
  holds 1 of moulds from cast to start(fire)
}
task paint on booth takes 2 family black pausable
"""
POTTERY_PLAN = {
    "operations": [
        ("mix", 0, 2),
        ("vase.cast", 0, 2, {"uses": {"ann": 1}}),
        ("vase.fire", 5, 11),
        ("bowl.cast", 3, 5, {"uses": {"bob": 1}}),
        ("bowl.fire", 5, 11),
        ("paint", 11, 13, {"setup_uses": {"bob": 1}}),
    ],
    "holds": [
        {"resource": "mould1", "from": "vase.cast", "to": "vase.fire"},
        {"resource": "mould2", "from": "bowl.cast", "to": "bowl.fire"},
    ],
}


def verdict_of(text, plan):
    """Each operation is its id, start and end, and perhaps further fields."""
    operations = [
        {"id": id_, "start": start, "end": end, **dict(*more)} for id_, start, end, *more in plan["operations"]
    ]
    return Reading(schedlang.loads(text), plan | {"operations": operations}).valid()


def described(text, plan):
    verdict = verdict_of(text, plan)
    return as_result(describe(verdict), verdict.layout.problem, status="feasible")


def operation(data, name):
    return next(item for item in data["operations"] if item["id"] == name)
