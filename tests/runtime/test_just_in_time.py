from dataclasses import replace

import pytest

import schedlang
from support.series import SERIES, tiny_model, whole_series


def starts(text, **options):
    options = options or {"engine": "general", "iterations": 2000, "workers": 1, "time_limit": 60}
    result = schedlang.solve(schedlang.loads(f"machine m, n\n{text}"), **options)
    assert not result.notes
    return {own.id: own.start for own in result.operations}


ORDER = "route part { a on m takes 2; b on n takes 1 }; task order on m takes 3 due 20; part before order\n"
SETUPS = "table t { x y; x 0 3; y 1 0 }; machine k setup t\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ORDER, {"part.a": 14, "part.b": 16, "order": 17}),
        ("task idle on m takes 1; task x on m takes 1 due 9", {"idle": 0, "x": 8}),
        ("stock s; route p { a takes 2; produces s 1 }; task o takes 1 uses s 1 due 9", {"p.a": 6, "o": 8}),
        ("stock s amount 1 capacity 1; delivery s 1 at 4; task o takes 1 uses s 1 due 9", {"o": 4}),
        ("route r no_wait due 9 { a on m takes 1; b on n takes 1 }; unavailable m during 5..9", {"r.a": 4, "r.b": 5}),
        ("route r due 9 { a takes 1; b takes 1; holds m from a to b }; task x on m takes 3; pin x at 6", {"r.a": 4}),
        (
            SETUPS + "task p on k takes 1 family y due 9; task q on k takes 1 family x due 9; q before p",
            {"q": 4, "p": 8},
        ),
        ("resource power rate 1, 5 during 6..20; task x takes 2 uses power due 9 budget 2", {"x": 4}),
    ],
    ids=["all steps", "unneeded work", "a stock", "a full tank", "no wait", "a hold", "a setup", "a tariff"],
)
def test_work_starts_as_late_as_it_can(text, expected):
    assert expected.items() <= starts(f"{text}\nminimize tardiness; just_in_time").items()


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("minimize tardiness; just_in_time buffer 2", [10, 12, 15]),
        ("minimize earliness + tardiness; just_in_time buffer 2", [12, 14, 17]),
        ("minimize makespan; just_in_time buffer 2", [0, 2, 3]),
        ("minimize flow_time; just_in_time", [0, 2, 3]),
    ],
)
def test_it_costs_the_goal_nothing(goal, expected):
    assert list(starts(ORDER + goal).values()) == expected


def test_an_order_of_work_that_leaves_the_buffers_is_preferred():
    text = "task a on m takes 5 due 20; task b on m takes 1 due 6; minimize tardiness; just_in_time buffer 3"
    assert starts(text, time_limit=20) == {"a": 12, "b": 2}


def test_parts_are_made_in_the_hours_before_their_assembly():
    text = """unit hour; begins 2027-03-01 06:00; horizon 24w; shift day on mon..fri from 06:00 to 14:00
    machine saw, mill, bay works day
    for i in 1..20 {
      task asm[i] on bay takes 2 due 168 * i + 8 pausable
      for p in 1..3 { route part[i, p] pausable { cut on saw takes 1; mill on mill takes 1 }; part[i, p] before asm[i] }
    }
    minimize tardiness; just_in_time"""
    result = schedlang.solve(schedlang.loads(text), 60)
    dues = {job.name: job.due for job in result.jobs}
    assert (result.status, sum(dues[job.feeds[0]] - job.start for job in result.jobs if job.feeds)) == ("optimal", 300)


@whole_series
@pytest.mark.parametrize("series", SERIES, ids=lambda series: series.seed or "models")
def test_random_models_stay_valid_and_as_good(series):
    held = 0
    for number in series.asked or range(30):
        text, problem, reach = tiny_model(number, None, series)
        if problem.fuzziness:
            continue
        dated = (replace(job, dates=job.dates._replace(due=job.dates.due or reach + 3)) for job in problem.jobs)
        problem = replace(problem, jobs=tuple(dated), horizon=reach + 4)
        options = {"engine": "general", "iterations": 300, "workers": 1}
        early, late = (schedlang.solve(replace(problem, just_in_time=own), 60, **options) for own in (None, number % 2))
        assert late.notes == early.notes, text
        if late.operations and not problem.goal.pareto:
            assert schedlang.verify(problem, late) == []
            assert [o.value * (-1 if o.maximized else 1) for o in late.objectives] <= [
                o.value * (-1 if o.maximized else 1) for o in early.objectives
            ]
            held += late.operations != early.operations
    assert held
