import pytest

import schedlang

PLANT = """
machine lathe, hobber, saw
resource ann capacity 1
route gears { turn on lathe takes 100; hob on hobber takes 200; wash on saw takes 10 optional; pack takes 5 }
project frame { cut on saw takes 50; weld on lathe | hobber takes 20 after cut uses ann; paint takes 9 after weld }
route either { a on saw takes 1 } or { b on saw takes 2 }
"""


def warnings_for(rule):
    return [warning.message for warning in schedlang.loads(PLANT + rule).warnings]


@pytest.mark.parametrize(
    "rule",
    [
        "gears.turn before gears.hob lag -80",
        "gears.turn before gears.hob",
        "gears.turn before gears.pack lag 200",
        "start(gears.turn) before start(gears.hob) lag 20",
        "start(gears.hob) before end(gears.hob) lag 200",
        "start(gears) before gears.hob",
        "frame.cut before frame.weld lag -10",
        "start(frame.cut) before start(frame.paint) lag 70",
        "either.a before either.b lag 5",
        "require start(gears.hob) >= start(gears.turn) + 20",
        "require not gears.turn on saw",
        "require frame.weld on ann",
        "require gears.turn on ann implies end(gears) <= 5",
        "require done(gears)",
        "require start(frame) >= 0",
        "different machines gears.turn, frame.cut",
        "same machine gears.wash, frame.cut",
        "machine x, y; task t on x takes 1; same order on x, y",
        "for n in 1..3 { gears.turn before gears.hob lag -n }",
    ],
)
def test_a_rule_that_can_never_matter_gets_one_warning(rule):
    (message,) = warnings_for(rule)
    assert message.startswith("this rule changes nothing")


@pytest.mark.parametrize(
    "rule",
    [
        "gears.turn before gears.hob lag 1",
        "gears.turn before gears.hob lag -80..10",
        "gears.turn before gears.pack lag 201",
        "gears.hob before gears.turn lag -400",
        "start(frame.cut) before start(frame.paint) lag 71",
        "gears.turn before frame.cut lag -80",
        "require start(gears.hob) > start(gears.turn) + 100",
        "require frame.weld on lathe",
        "require done(gears.wash)",
        "start(gears.hob) before end(gears.turn)",
        "different machines gears.turn, frame.weld",
        "same order on lathe, hobber",
        "for n in 0..1 { gears.turn before gears.hob lag n }",
    ],
)
def test_a_rule_that_can_matter_gets_none(rule):
    assert warnings_for(rule) == []


OVERLAPS = "worker u, v in g; route r lots 2 { a takes 4 uses 1 of g; b takes 4; c takes 2..6 }\n"


@pytest.mark.parametrize(
    ("rule", "is_idle"),
    [
        ("start(r.a) before start(r.c)", True),
        ("require end(r.a) <= end(r.b)", True),
        ("require not r.b on u", True),
        ("r.a before r.b", False),
        ("r.a before r.c lag -1", False),
        ("start(r.a) before start(r.b) lag 3", False),
        ("require end(r) >= start(r) + 10", False),
        ("require not r.a on u", False),
        ("require r.a on u", False),
    ],
)
def test_lots_and_crews_leave_fewer_rules_idle(rule, is_idle):
    assert len(warnings_for(OVERLAPS + rule)) == is_idle
