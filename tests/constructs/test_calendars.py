from support.cases import AB, assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "window": ("machine a unavailable 3..5; task x on a takes 5", 10),
    "pause": ("machine a unavailable 3..5; task x on a takes 5 pausable", 7),
    "shifts": (
        "unit hour; begins 2027-03-05; horizon 1w; shift day on mon..fri from 08:00 to 16:00; machine a works day; task x on a takes 10 pausable",
        82,
    ),
    "holiday": ("unit day; begins 2027-03-01; holiday 2027-03-02; machine a; task x on a takes 2", 4),
    "breakdowns": (AB + "unavailable a, b during 1..2; unavailable a during 4..5; task x on a takes 3", 8),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_broken_rule_is_named():
    assert "unavailable" in broken_rules(changed("operations", 2, start=21, end=22))
