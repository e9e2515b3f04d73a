import pytest

import schedlang
from schedlang.building import Way, all_of, any_of, busy, least, measure, total


def test_a_built_plant_is_the_written_one():
    plant = schedlang.Builder(horizon=50)
    mills = [plant.machine(name, groups="mills") for name in ("m1", "m2")]
    kiln, tank = plant.machine("kiln", batches=60), plant.stock("tank", capacity=9)
    plant.worker("ann", groups=["welders", "size"])
    part = plant.route("part", lots=2, due=9)
    cut = part.step("cut", (2, 3), "mills", {"size": 1}, gives={tank: 2})
    bake = part.step("bake", [Way((4, 4), kiln), Way(6, gives=tank)], size=5, optional=True)
    plant.hold("welders", cut.end, bake.start)
    plant.require(all_of(busy(mill) <= 9 for mill in mills))
    plant.require(any_of([cut.end <= 3, bake.end <= 8]) & all_of([]))
    plant.minimize(
        total([bake.end, 2 * part.tardiness]) + measure("busy_time"), least(cut.end, bake.end, skip_absent=True)
    )
    assert plant.build() == schedlang.loads("""
        horizon 50; machine m1, m2 in mills; machine kiln batches 60; stock tank capacity 9; worker ann in welders, size
        route part lots 2 due 9 {
          cut on mills takes 2..3 uses 1 of size gives tank 2
          bake on kiln takes 4..4 or takes 6 gives tank size 5 optional
          holds 1 of welders from end(cut) to start(bake)
        }
        require all(busy(m) <= 9 for m in mills)
        require any(end(part.cut) <= 3, end(part.bake) <= 8) and 0 = 0
        minimize end(part.bake) + 2 * tardiness(part) + busy_time then min(end(part.s) for s in cut, bake)
    """)


@pytest.mark.parametrize("takes", ["3", [1, 2], (1, 2, 3), (Way(1), 2)])
def test_a_duration_of_no_known_form_is_refused(takes):
    with pytest.raises(TypeError, match="`takes` is a number"):
        schedlang.Builder().task("t", takes)
