"""`workday`, and days of work in cells."""

from datetime import timedelta

import pytest

import schedlang
from schedlang.building import Builder
from schedlang.grammar.diagnostics import Source
from schedlang.grammar.formatter import formatted

HEAD = """unit hour; begins 2027-03-01 08:00; horizon 6w
shift day on mon..fri from 08:00 to 16:00; shift weekdays on mon..fri from 00:00 to 24:00
worker ann works day in people; machine oven works weekdays; machine kiln unavailable 1..2, 3..4, 5..6
resource crew capacity 0, 2 during day
"""


def load(text, cell="3 days"):
    return schedlang.loads(HEAD + text.replace("ROWS", 'r in csv("rows")'), data={"rows": [{"x": cell}]})


def test_days_of_work_end_on_friday():
    rows = [{"id": 1, "time": "3 days", "after": None}, {"id": 2, "time": "2 days", "after": 1}]
    text = HEAD + 'workday 8h; for r in csv("rows") { task r.id on ann takes r.time after r.after pausable }'
    assert schedlang.solve(schedlang.loads(text, data={"rows": rows}), 30).objective == 104


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("task a takes 1w2d3h", "task a takes 59"),
        ("task a takes 1d..2d", "task a takes 8..16"),
        ("task a takes ~(1d, 2d, 3d) + 1d", "task a takes ~(16, 24, 32)"),
        ("task a takes max(1d, 10h) + ceil(1d / 3h)", "task a takes 13"),
        ("task a takes 2d uses crew from 0.5d to 1d", "task a takes 16 uses crew from 4 to 8"),
        ("param t = 2 * 1d; task a takes t due t", "task a takes 16 due 48"),
        ("for t in 1d { task a takes t due t }", "task a takes 8 due 24"),
        ("product p(t) { s takes t }; route a makes p(~(1d, 2d, 3d))", "route a { s takes ~(8, 16, 24) }"),
        ("task a takes 2027-03-04 - 1d - 2027-03-02", "task a takes 24"),
        ("task a, b takes 1 due 2027-03-02 + 1w; a before b lag 1d", "task a, b takes 1 due 208; a before b lag 24"),
        (
            "now 9; task a takes 1; actual a started 0 remaining 1d",
            "now 9; task a takes 1; actual a started 0 remaining 8",
        ),
        ("for ROWS { task a takes r.x release r.x }", "task a takes 24 release 72"),
    ],
)
def test_days_are_workdays_in_a_steps_own_time_only(text, meant):
    assert load(f"workday 8h; {text}") == load(f"workday 8h; {meant}")


@pytest.mark.parametrize(
    ("cell", "hours"),
    [("1 wk", 40), ("P0Y0M1DT2H", 10), ("1,5 Tage", 12), ("2 days?", 16), ("2 edays", 48), ("PT24H0M0S", 24)],
)
def test_spellings_of_days(cell, hours):
    assert load("workday 8h; for ROWS { task a on ann takes r.x }", cell).steps[0].modes[0].duration == hours


@pytest.mark.parametrize("cell", ["3 days", "1w", "P3D", "0.5d"])
@pytest.mark.parametrize(
    "text",
    [
        "for ROWS { task a on ann takes r.x }",
        "for ROWS { task a on oven | ann takes 2 * r.x + 1h }",
        "for ROWS { task a takes 1..r.x uses 1 of people }",
        "for ROWS { task a takes r.x uses crew }",
        "product p(t) { s on ann takes t }; for ROWS { route a makes p(r.x + 1) }",
        "now 1; task a on ann takes 1; for ROWS { actual a started 0 remaining r.x }",
    ],
)
def test_without_it_days_in_a_cell_are_refused_where_the_resource_closes_daily(text, cell):
    with pytest.raises(schedlang.ModelError, match=r"column `x`.*working days or days of 24 hours.*`workday 8h`"):
        load(text, cell)


@pytest.mark.parametrize("work", ["takes r.x", "on oven takes r.x", "on kiln takes r.x", "on ann takes 3d due r.x"])
def test_otherwise_a_day_has_24_hours(work):
    assert load(f"for ROWS {{ task a {work} }}").steps[0].modes[0].duration == 72


def test_a_plain_number_of_days_in_a_cell_is_refused_too():
    text = HEAD.replace("unit hour", "unit day; workday 8h") + 'for r in csv("rows") { task a on ann takes r.x }'
    with pytest.raises(schedlang.ModelError, match=r"write `row.x \* 1d`"):
        schedlang.loads(text, data={"rows": [{"x": 3}]})
    problem = schedlang.loads(text.replace("r.x", "r.x * 1d"), data={"rows": [{"x": 3}]})
    assert problem.steps[0].modes[0].duration * problem.resolution == 1


@pytest.mark.parametrize("length", ["8", "0h", "25h", "2027-03-01"])
def test_a_workday_is_a_duration_within_a_day(length):
    with pytest.raises(schedlang.ModelError, match="write `workday 8h`"):
        schedlang.loads(f"workday {length}")


def test_it_is_built_printed_and_formatted():
    problem = Builder(workday=timedelta(hours=7.5)).build()
    assert problem == schedlang.loads("param hours = 7h30m; workday hours")
    assert "workday 7.5h" in schedlang.to_text(problem)
    assert formatted(Source("", "WORKDAY   8h")) == "workday 8h\n"
