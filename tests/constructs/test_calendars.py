import pytest

import schedlang
from support.cases import AB, WASH, assert_best, each_of
from support.checking import broken_rules, changed

MONDAY = "unit hour; begins 2027-03-01 06:00; horizon 4w; shift day on mon..fri from 06:00 to 14:00\n"
NIGHT = 'unit hour; zone "Europe/Berlin"; horizon 1w; shift night from 22:00 to 06:00; machine a works night\n'

CASES = {
    "window": ("machine a unavailable 3..5; task x on a takes 5", 10),
    "pause": ("machine a unavailable 3..5; task x on a takes 5 pausable", 7),
    "shifts": (
        "unit hour; begins 2027-03-05; horizon 1w; shift day on mon..fri from 08:00 to 16:00; machine a works day; task x on a takes 10 pausable",
        82,
    ),
    "holiday": ("unit day; begins 2027-03-01; holiday 2027-03-02; machine a; task x on a takes 2", 4),
    "breakdowns": (AB + "unavailable a, b during 1..2; unavailable a during 4..5; task x on a takes 3", 8),
    "every second week": (
        MONDAY + "shift odd on 1..5 every 2w from 06:00 to 14:00; machine a works odd; task x on a takes 41 pausable",
        337,
    ),
    "a cycle since a date": (
        MONDAY + "shift four on 1..4 every 8d since 2027-02-25 from 06:00 to 18:00\n"
        "machine a works four; task x on a takes 1",
        97,
    ),
    "extra hours": (MONDAY + "machine a works day available 8..10; task x on a takes 10", 10),
    "a roster": ("worker a; for d in 1..3 { available a during 10*d..10*d + d }; task x on a takes 2", 22),
    "nothing after the roster": ("worker a available 2..4; task x on a takes 3", None),
    "unavailable wins": ("worker a available 0..9 unavailable 1..2; task x on a takes 2", 4),
    "a holiday does not": (MONDAY + "holiday 2027-03-01; machine a works day available 2..4; task x on a takes 2", 4),
    "a short night": (NIGHT + "begins 2027-03-27 22:00; task x on a takes 8 pausable", 24),
    "a long night": (NIGHT + "begins 2027-10-30 22:00; task x on a takes 9", 9),
    "no setup in a breakdown": (
        WASH + "machine a setup wash; task x on a takes 1 family w; task y on a takes 1 family k; down a during 2..6",
        8,
    ),
    "but in closed hours": (
        WASH + "machine a setup wash unavailable 2..6; task x on a takes 1 family w; task y on a takes 1 family k",
        7,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_broken_rule_is_named():
    assert "unavailable" in broken_rules(changed("operations", 2, start=21, end=22))


BERLIN = 'unit hour; zone "Europe/Berlin"\n'


@pytest.mark.parametrize(
    ("begins", "release", "hours"),
    [
        ("2027-03-27 12:00", "2027-03-27 12:00 + 1d", 23),
        ("2027-03-27 12:00", "2027-03-27 12:00 + 24h", 24),
        ("2027-03-28 00:00", "2027-03-28 02:30", 2.5),
        ("2027-10-31 00:00", "2027-10-31 02:30", 2.5),
        ("2027-10-31 00:00", "2027-10-31 03:00", 4),
    ],
    ids=["whole days keep the time of day", "hours elapse", "a skipped time", "a repeated time", "after it"],
)
def test_dates_are_local_and_durations_elapse(begins, release, hours):
    problem = schedlang.loads(f"{BERLIN}begins {begins}; task x takes 1 release {release}")
    assert problem.jobs[0].dates.release * problem.resolution == hours


def test_a_moment_with_an_offset_is_converted_and_needs_a_zone(write):
    write("id,release\nx,2027-07-01T06:00:00Z\ny,2027-07-01T06:00+05:00\n", "rows.csv")
    text = 'begins 2027-07-01; for r in csv("rows.csv") { task r.id takes 1 release r.release }'
    problem = schedlang.load(write(BERLIN + text))
    assert [job.dates.release for job in problem.jobs] == [8, 3]
    assert schedlang.solve(problem, 20, engine="list").to_dict()["clock"]["zone"] == "Europe/Berlin"
    with pytest.raises(schedlang.ModelError, match="zone"):
        schedlang.load(write("unit hour\n" + text))


def test_someone_with_only_days_off_in_the_roster_is_not_at_work():
    rows = [{"who": "ann", "from": "", "to": ""}, {"who": "bob", "from": 5, "to": 9}]
    text = """worker ann, bob; task x on ann | bob takes 3
    for r in csv("roster.csv") { available r.who during r.from..r.to }"""
    assert schedlang.solve(schedlang.loads(text, data={"roster.csv": rows}), 60).objective == 8


def test_a_breakdown_without_an_end_is_asked_for_one():
    text = 'machine m; task x on m takes 3; for r in csv("down.csv") { down m during r.from..r.to }'
    with pytest.raises(schedlang.ModelError, match="this window has no end"):
        schedlang.loads(text, data={"down.csv": [{"from": 1, "to": ""}]})
