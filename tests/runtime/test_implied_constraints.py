"""What the MiniZinc model adds for speed loses no best schedule: loads of machines, and one of all symmetric schedules."""

from random import Random

import pytest

import schedlang
from schedlang.compiler.structure.machine_prices import MachinePrices
from schedlang.compiler.structure.network import Network
from support.brute_force import best_costs

PAIR = "machine m, n in g; task a on g takes 2; task b on g takes 1; horizon 4"
ALIKE = {
    "machines": (PAIR, 2),
    "written in another order": ("machine m, n; task a on m | n takes 2; task b on n | m takes 2; horizon 4", 2),
    "machines and tools": (
        "machine m, n in g; resource p, q; task a, b on g takes 2 uses p or on g takes 2 uses q; horizon 4",
        2,
    ),
    "machines and a crew": ("machine m, n in g; worker u, v in w; task a, b on g takes 2 uses 1 of w; horizon 4", 2),
    "a rule that names neither": (f"{PAIR}; same machine a, b", 3),
    "ovens": ("machine m, n in g batches 2; task a, b, c on g takes 2; horizon 4", 2),
}
UNLIKE = {
    "a time": ("machine m, n; task a on m takes 3 or on n takes 2; task b on m | n takes 1; horizon 4", 2),
    "a break": (
        "machine m in g unavailable 1..2; machine n in g; task a on g takes 2; task b on g takes 1; horizon 4",
        2,
    ),
    "a rate": ("machine m in g rate 2; machine n in g rate 1; task a on g takes 1; horizon 2; minimize cost", 1),
    "a require": (f"{PAIR}; require a on n", 2),
    "a pin": (f"{PAIR}; pin a on n", 2),
    "a preference": (f"{PAIR}; prefer a at 0 on n; minimize displacement", 0),
    "a goal": (f"{PAIR}; minimize busy(m)", 0),
    "a hold": (f"{PAIR}; task c takes 2; holds m from c to c", 3),
    "a tool for one": (
        "machine m, n; resource r; task a on m takes 2 uses r or on n takes 2; task b takes 2 uses r; horizon 4",
        2,
    ),
    "a crew's member": ("worker u in w; worker v; task a on u | v takes 2; task b takes 2 uses 1 of w; horizon 4", 2),
    "a place": (
        "machine m, n; place p; fleet f count 1 empty straight(m, n, p); route r via f from p { a on m | n takes 1 }; horizon 4",
        2,
    ),
}


@pytest.mark.parametrize(("text", "best"), (ALIKE | UNLIKE).values(), ids=ALIKE | UNLIKE)
def test_only_resources_that_are_alike_are_ordered(text, best):
    problem = schedlang.loads(text)
    assert best_costs(problem, problem.horizon) == {(best,)}
    assert ("comes_first([chosen" in schedlang.to_minizinc(problem)) == ((text, best) in ALIKE.values())
    if (text, best) in ALIKE.values():
        result = schedlang.solve(problem, 60, engine="cp")
        assert (result.status, result.objective) == ("optimal", best)


def test_all_schedules_are_listed_although_machines_are_alike():
    result = schedlang.solve(schedlang.loads("machine m, n; task a, b on m | n takes 1"), 60, all_schedules=True)
    assert len(result.solutions) == 2


def unrelated_machines(seed, tasks, machines):
    random = Random(seed)
    times = [[random.randint(1, 9) * (1 + machine) for machine in range(machines)] for _ in range(tasks)]
    ways = (" or ".join(f"on m{machine} takes {time}" for machine, time in enumerate(row)) for row in times)
    lines = [f"machine m[0..{machines - 1}]", *(f"task t{at} {own}" for at, own in enumerate(ways))]
    loads = {(0,) * machines}
    for row in times:
        loads = {(*own[:m], own[m] + row[m], *own[m + 1 :]) for own in loads for m in range(machines)}
    return schedlang.loads("\n".join(lines)), min(map(max, loads)), sum(map(min, times)) / machines


@pytest.mark.parametrize("seed", range(6))
def test_weighted_loads_bound_the_makespan_better_than_the_mean_load(seed):
    problem, best, mean_load = unrelated_machines(seed, 9, 3)
    assert mean_load < MachinePrices(Network(problem)).least_makespan <= best


@pytest.mark.parametrize("solver", ["chuffed", "gecode"])
def test_loads_let_cp_prove_a_choice_of_machines(solver):
    problem, best, _ = unrelated_machines(0, 14, 2)
    result = schedlang.solve(problem, 60, engine="cp", solver=solver)
    assert (result.status, result.objective) == ("optimal", best)
