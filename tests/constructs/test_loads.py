from unittest.mock import patch

import schedlang
from schedlang.runtime.engines.cp import lns
from support.cases import WASH, assert_best, each_of

CASES = {
    "kiln": (
        "machine kiln batches 60\n"
        "task vase on kiln takes 7..10 size 25 family glaze; task bowl on kiln takes 9 size 30 family glaze\n"
        "task tile on kiln takes 3..5 size 5 family glaze; task brick on kiln takes 4 size 5 family bisque",
        16,
    ),
    "a least load waits": (
        "machine m batches 2..3; task x on m takes 2; task y on m takes 1 release 9; minimize end(x)",
        11,
    ),
    "a load has one setup and one rate": (
        WASH + "machine m batches 2 setup wash starts k rate 10; task x, y on m takes 3 family w\n"
        "minimize cost + makespan",
        38,
    ),
    "a load pauses only if all its steps can": (
        "machine m batches 3 unavailable 1..4; task x, y on m takes 2 pausable; task z on m takes 2",
        6,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_a_neighbourhood_keeps_the_other_loads_crews_and_holds():
    problem = schedlang.loads(
        WASH + "worker ann, bob in crew; machine tray[1..3] in trays; stock resin amount 4 capacity 6\n"
        "machine kiln batches 3 setup wash starts k setup_uses 1 of crew\n"
        "for n in 1..4 { route r[n] { cut takes 1..2 uses 1 of crew, resin; bake on kiln takes 3 family w gives resin\n"
        "holds 1 of trays from cut to bake } }"
    )
    with patch.object(lns, "FIRST_SIZE", 3.0):
        result = schedlang.solve(problem, 60, engine="lns", iterations=2, workers=1)
    assert result.statistics["lns"]["rounds"] == 2
    assert not result.notes and schedlang.verify(problem, result.to_json()) == []
