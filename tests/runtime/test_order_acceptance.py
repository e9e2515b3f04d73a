"""The search on one machine with releases, deadlines and optional orders."""

from functools import cache
from random import Random

import pytest

import schedlang

JOBS = range(9)


@pytest.mark.parametrize("on_arrival", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_accepts_and_orders_as_dynamic_programming_does(seed, on_arrival):
    random = Random(seed)
    times, releases, slacks, values = ([random.randint(1, most) for _ in JOBS] for most in (9, 25, 9, 20))
    setups = [[random.randint(0, 5) for _ in JOBS] for _ in JOBS]
    dues = [release + time + slack for release, time, slack in zip(releases, times, slacks)]

    @cache
    def best(left, last, free):
        """Job 0 has to be done."""
        gains = [-999 if 0 in left else 0]
        for job in left:
            begin = max(free, releases[job] * on_arrival)
            end = max(releases[job], begin + setups[last][job]) + times[job]
            if end <= dues[job] + 6:
                gains.append(values[job] - 2 * max(0, end - dues[job]) + best(left - {job}, job, end))
        return max(gains)

    rows = "; ".join(f"f{job} {' '.join(map(str, setups[job]))}" for job in JOBS)
    lines = [f"table change {{ {' '.join(f'f{job}' for job in JOBS)}; {rows} }}", "maximize value - tardiness"]
    lines.append("machine m setup change starts f0" + " on_arrival" * on_arrival)
    for job in JOBS:
        dates = f"release {releases[job]} due {dues[job]} deadline {dues[job] + 6} weight 2"
        lines.append(
            f"task t{job} on m takes {times[job]} family f{job} {dates} value {values[job]}" + " optional" * (job > 0)
        )
    result = schedlang.solve(schedlang.loads("\n".join(lines)), 600, engine="general", iterations=20_000, workers=1)
    assert (result.objective, result.notes) == (best(frozenset(JOBS), 0, 0), [])


def test_orders_that_arrive_one_by_one_are_made_in_batches():
    """Serving each family once is the only way to be on time, and taking orders as they come is far from that."""
    text = """table change { f1 f2 f3; f1 0 90 90; f2 90 0 90; f3 90 90 0 }; machine m setup change starts f2
    for i in 1..20 { task a[i] on m takes 2 family f1 release 3 * i due 440 value 50 optional }
    for i in 1..20 { task b[i] on m takes 2 family f2 release 5 * i due 440 value 50 optional }
    for i in 1..20 { task c[i] on m takes 2 family f3 release 14 * i due 362 value 50 optional }
    maximize value - tardiness"""
    assert (
        schedlang.solve(schedlang.loads(text), 600, engine="general", iterations=200_000, workers=1).objective == 3000
    )


def test_an_optional_order_that_is_pinned_is_not_rejected():
    text = "machine m; for i in 1..9 { task t[i] on m takes 2 due 1 optional value 3 }; pin t[2] at 20; maximize value - tardiness"
    result = schedlang.solve(schedlang.loads(text), 600, engine="general", iterations=3000, workers=1)
    assert (result.objective, result.notes) == (2 - 18, [])
