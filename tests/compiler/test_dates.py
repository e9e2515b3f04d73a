"""Dates, times of day and durations mean the same however they reach their place."""

import json

import pytest

import schedlang

HEAD = "unit hour; begins 2027-03-01 06:00; horizon 2w\n"


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("task a takes 1 due 2027-03-01", 18),
        ("task a takes 1 due 2027-03-01 + 00:00 + 18h", 12),
        ("task a takes 1 due 2027-03-01 + 24:00 + 2h", 20),
        ("task a takes 1 due 2027-03-01 + 14:00", 8),
        ("task a takes 1 due 2027-03-01 + 2 * 1d", 66),
        ("task a takes 1 due 2027-03-01 - 2h", 16),
        ("task a takes 1 due 2027-03-01 08:00 + 1d", 26),
        ("task a takes 1 due min(2027-03-01, 2027-03-01 20:00)", 14),
        ("task a takes 1 due 2027-03-03 - 2027-03-02", 24),
        ("param d = 2027-03-01; task a takes 1 due d", 18),
        ("product p(d) due d { s takes 1 }; route a makes p(2027-03-01)", 18),
        ("for d in 2027-03-01 { task a takes 1 due d }", 18),
    ],
)
def test_a_due_date(text, hours):
    assert schedlang.loads(HEAD + text).jobs[0].dates.due == hours


@pytest.mark.parametrize(
    ("text", "windows"),
    [
        ("machine m unavailable 2027-03-01 + 12h .. 2027-03-01 + 13h", ((6, 7),)),
        ("machine m; for d in 2027-03-01..2027-03-02 { unavailable m during d + 12h .. d + 13h }", ((6, 7), (30, 31))),
        ("machine m; for d in 2027-03-02, 2027-03-04 { holiday d }", ((18, 42), (66, 90))),
    ],
)
def test_a_window(text, windows):
    assert schedlang.loads(HEAD + text).resources[0].unavailable == windows


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("param x = 14:00; task a takes 1 release x", "needs its date"),
        ("product p(t) release t + 1h { s takes 1 }; route a makes p(14:00)", "needs its date"),
        ("task a takes 1; require start(a) >= 14:00", "needs its date"),
        ("task a takes 2027-03-06", "not a date"),
        ("task a takes ~(1, 2, 3) + 2027-03-06", "does not work"),
        ("task a takes 1 due 2 * 2027-03-06", "does not work on a date"),
        ("task a takes 1 due 2027-03-06 + 2027-03-06", "does not work on a date"),
        ("task a takes 1 due 2027-03-01 + 18h", "start or its end"),
        ("param slack = 0; task a takes 1 deadline max(0, 2027-03-01 + slack + 1d)", "start or its end"),
        ("for d in 2027-03-02 08:00..2027-03-02 10:00 { task a takes 1 }", "not a date"),
        ("task a takes 1h * 1h", "a time by a time"),
        ("for d in 2027-03-02 { task a takes d }", "d = 2027-03-02"),
    ],
)
def test_a_time_of_the_wrong_kind_is_refused(text, said):
    with pytest.raises(schedlang.ModelError, match=said):
        schedlang.loads(HEAD + text)


def test_a_clock_time_may_be_a_length():
    problem = schedlang.loads("task a takes 2 * 01:30; task b takes 1h / 30m; require start(b) - end(a) >= 00:10")
    assert [step.modes[0].duration for step in problem.steps] == [180, 2]


def test_plain_numbers_in_a_shift_are_hours_only_if_the_unit_is():
    text = "begins 2027-03-01; horizon 1d; shift s from 8 to 16; machine m works s"
    assert schedlang.loads(f"unit hour; {text}").resources[0].unavailable[0] == (0, 8)
    with pytest.raises(schedlang.ModelError, match="not hours"):
        schedlang.loads(text)


def test_runs_and_pauses_have_dates_in_the_output(sched, write, tmp_path):
    model = write(
        HEAD + "machine a unavailable 1..3; machine b; table t = straight(a, b); fleet v empty t at b\n"
        "route r via v { x on a takes 2 pausable; y on b takes 1 }"
    )
    _, printed, _ = sched("solve", model, "--engine", "list", "-o", tmp_path / "out.csv", "--json")
    assert json.loads(printed)["operations"][0]["pause_dates"] == [["2027-03-01 07:00", "2027-03-01 09:00"]]
    table = (tmp_path / "out.csv").read_text()
    assert "2027-03-01 07:00..2027-03-01 09:00" in table
    assert "2027-03-01 10:00:00,2027-03-01 11:00:00" in table.splitlines()[-1]
    assert "2027-03-01 06:00  2027-03-01 07:00" in sched("solve", model, "--engine", "list")[1]


@pytest.mark.parametrize(
    ("head", "hours", "takes", "end"),
    [
        ("begins 2027-03-01 07:00", "07:00 to 16:59:59", "24h", 3120 + 2 / 60),
        ("unit hour; begins 2027-03-06 01:55", "18:00 to 06:00", "3h", 3),
        ("unit day; begins 2027-03-01", "08:00 to 16:00", "10h", 1 + 10 / 24),
    ],
)
def test_the_grid_is_as_fine_as_the_minutes_and_seconds_need(head, hours, takes, end):
    text = (
        f"{head}; horizon 2w; shift s on mon..fri from {hours}; machine m works s; task a on m takes {takes} pausable"
    )
    problem = schedlang.loads(text)
    assert schedlang.solve(problem, 30, engine="list").objective == pytest.approx(end)
    assert schedlang.loads(schedlang.to_text(problem)) == problem


def test_the_resolution_that_is_advised_works():
    with pytest.raises(schedlang.ModelError, match="such as `resolution 1/7`"):
        schedlang.loads("unit hour; task a takes 2/7")
    assert schedlang.loads("unit hour; resolution 1/7; task a takes 2/7").steps[0].modes[0].duration == 2
