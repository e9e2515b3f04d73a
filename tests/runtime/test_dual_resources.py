"""The tabu search for shops in which a step holds a machine and a worker."""

from random import Random

import pytest

import schedlang
from support import instances


def shop(seed, jobs, steps, machines=2, workers=2):
    """Some steps need no worker, no machine or no time, and a lag links two jobs."""
    random, lines = Random(seed), [f"machine m[1..{machines}]; worker w[1..{workers}]"]

    def way():
        machine, worker = f"on m{random.randint(1, machines)}", f"uses w{random.randint(1, workers)}"
        needs = random.choice([f"{machine} {worker}"] * 5 + [machine, worker])
        return f"{needs} takes {random.choice([0, *range(1, 15)])}"

    for job in range(jobs):
        body = "; ".join(f"s{at} {' or '.join(way() for _ in range(3))}" for at in range(steps))
        lines.append(f"route j{job} release {random.randint(0, 5)} {{ {body} }}")
    return "\n".join([*lines, "j0.s0 before j1.s1 lag 2\n"])


def solved(text, engine, iterations):
    problem = schedlang.loads(text)
    result = schedlang.solve(problem, 600, engine=engine, iterations=iterations, workers=1)
    assert result.notes == [] and schedlang.verify(problem, result) == []
    return result


@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_optimum_that_cp_proves(seed):
    text = shop(seed, 4, 4) + "require end(j3) <= 60" * (seed == 0)
    proved, found = schedlang.solve(schedlang.loads(text), 600, engine="cp"), solved(text, "auto", 3000)
    assert (proved.status, found.objective, list(found.statistics)) == ("optimal", proved.objective, ["tabu"])


@pytest.mark.parametrize("seed", range(20))
def test_no_move_makes_a_cycle_or_a_clash(seed):
    assert solved(shop(seed, 7, 5, 3, 3), "tabu", 400).statistics["tabu"]["iterations"] > 0


@pytest.mark.parametrize(
    "task", ["task x on m1 uses w1 uses w2 takes 3", "task x on m1 uses m2 takes 3", "task x uses w1 uses w2 takes 3"]
)
def test_other_pairings_are_left_to_other_engines(task):
    with pytest.raises(schedlang.UsageError, match="more than a machine and one other resource"):
        solved(shop(1, 4, 4) + task, "tabu", 10)
    assert solved(shop(1, 4, 4) + task, "auto", 100).operations


def test_one_step_with_a_worker_leaves_a_job_shop_the_quicker_moves():
    result = solved(instances.job_shop(12, 10) + "worker w; task x on m1 uses w takes 1", "auto", 5000)
    assert {"tabu", "general"} <= set(result.statistics)
