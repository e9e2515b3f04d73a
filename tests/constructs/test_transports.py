import pytest

from support.cases import NEAR, assert_best, each_of
from support.checking import VALID, broken_rules, changed

CASES = {
    "fleet": (NEAR + "fleet v empty near loaded 2 * near; route r via v { x on a takes 1; y on c takes 1 }", 6),
    "from, to and at": (NEAR + "fleet v empty near at c; route r via v from dock to dock { x on a takes 1 }", 6),
    "own loaded times": (
        NEAR + "fleet v empty near; route r via v loaded 6 * near { x on a takes 1; y on b takes 1 }",
        8,
    ),
    "place follows choice": (
        NEAR + "fleet v empty 9 * near; route r via v { x on a takes 1; y on b takes 1 or on a takes 5 }",
        6,
    ),
    "two fleets": (
        NEAR
        + "fleet u, v empty near; route r via u { x on a takes 0; y on c takes 0 }; route s via v { x on a takes 0; y on c takes 0 }",
        2,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("rule", "data"),
    [
        ("transport", {**VALID, "transports": []}),
        ("transport", changed("transports", 0, vehicle="agv.2")),
        ("transport", changed("transports", 0, to="dock")),
    ],
)
def test_each_broken_rule_is_named(rule, data):
    assert rule in broken_rules(data)
