"""What the general search has to reach on plants. Runs are bounded by iterations, so no result depends on the clock."""

from itertools import permutations
from random import Random

import pytest

import schedlang
from benchmarks.builders import WAYS, builder
from schedlang.runtime.engines.general import engine
from support import instances

PARTS = """unit hour; machine saw, mill, bay
for i in 1..40 {
  task asm[i] on bay takes 2 due 24 * (41 - i) + 6
  for p in 1..12 { route part[i, p] { cut on saw takes 1; mill on mill takes 2 }; part[i, p] before asm[i] }
}
minimize tardiness"""
JUST_IN_TIME = """unit hour; begins 2027-03-01 06:00; horizon 24w
shift day on mon..fri from 06:00 to 14:00
machine saw, mill, bay works day
for i in 1..20 {
  task asm[i] on bay takes 2 due 168 * i + 8 pausable
  for p in 1..3 { route part[i, p] pausable { cut on saw takes 1; mill on mill takes 1 }; part[i, p] before asm[i] }
}
minimize 20 * tardiness + earliness + sum(end(asm[i]) - start(part[i, p]) for i in 1..20 for p in 1..3)"""
ENDS_TOGETHER = """unit hour; begins 2027-03-01 08:00; horizon 6w
shift day on mon..fri from 08:00 to 16:00
worker ann, bob works day
task a on ann takes 96h pausable; task b on bob takes 64h pausable
end(a) before end(b)"""
HOLD_AND_SETTER = """machine a setup pairs((y, x, 1)) default 0 setup_uses 1 of g; worker u, v in g
route j[1..30] { s0 on a takes 4 family y; s1 on a takes 1 family x uses 1 of g; holds 1 of g from s0 to start(s1) }"""


def searched(text, iterations):
    problem = schedlang.loads(text)
    result = schedlang.solve(problem, 600, engine="general", workers=1, iterations=iterations)
    assert not [note for note in result.notes if "failed" in note]
    assert result.operations and schedlang.verify(problem, result) == []
    return result.objective


@pytest.mark.parametrize(
    ("text", "best"),
    [(PARTS, 0), (JUST_IN_TIME, 300), (ENDS_TOGETHER, 368), (HOLD_AND_SETTER, 180)],
    ids=["parts", "just in time", "a lag between ends that pause", "a hold and a setter from one group"],
)
def test_it_reaches_the_known_best(text, best):
    assert searched(text, 100_000) == best


@pytest.mark.parametrize("way", WAYS)
def test_due_dates_reach_the_parts_however_the_product_is_written(way):
    assert searched(builder(12, 1, way), 400_000) <= 10 * 12


def test_a_rolling_horizon_beats_annealing_the_whole_week(monkeypatch):
    rolled = searched(instances.week(100), 50_000)
    monkeypatch.setattr(engine, "pays", lambda *_: False)
    assert rolled < 0.95 * searched(instances.week(100), 50_000)


@pytest.mark.parametrize("seed", range(3))
def test_one_machine_with_setups_gets_the_best_order(seed):
    random, jobs = Random(seed), range(7)
    times, weights, dues = ([random.randint(1, most) for _ in jobs] for most in (9, 5, 40))
    setups = [[random.randint(0, 6) for _ in jobs] for _ in jobs]

    def tardiness(order):
        end = total = 0
        for earlier, job in zip((None, *order), order):
            end += times[job] + (0 if earlier is None else setups[earlier][job])
            total += weights[job] * max(0, end - dues[job])
        return total

    rows = "; ".join(f"f{job} {' '.join(map(str, setups[job]))}" for job in jobs)
    lines = [f"table change {{ {' '.join(f'f{job}' for job in jobs)}; {rows} }}", "machine m setup change"]
    lines += [f"task t{j} on m takes {times[j]} family f{j} due {dues[j]} weight {weights[j]}" for j in jobs]
    assert searched("\n".join([*lines, "minimize tardiness"]), 5_000) == min(map(tardiness, permutations(jobs)))
