import pytest

import schedlang
from schedlang.reports.bars import bars_of
from schedlang.reports.dispatch import dispatch_lists
from support.cases import assert_best, each_of

CASES = {
    "a handover": (
        "worker ann in hands unavailable 4..99; worker bob in hands unavailable 0..4; horizon 30\n"
        "task a takes 6 uses 1 of hands relieved",
        6,
    ),
    "shares are not pooled": ("worker ann, bob in hands; task a, b, c takes 2 uses 0.6 of hands", 4),
    "only the first hour": (
        "worker ann unavailable 1..9; machine m unavailable 2..4; task a on m takes 5 uses ann to 1 pausable",
        7,
    ),
    "a crew that its own step has emptied": (
        "worker ann, bob in welders; worker cat in fitters; task a takes 3 uses 2 of welders relieved, ann or takes 4",
        4,
    ),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("worker ann; task a takes 2 uses ann relieved", "no group"),
        ("machine m in g; task a takes 2 uses 0.5 of g", "only a `worker`"),
        ("worker ann; task a takes 2..6 uses ann to 2 pausable", "does not combine with a range"),
        ("machine m, n; worker ann; task a on m | n each 1 quantity 9 split 2 uses ann to 1 pausable", "`split`"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)


def test_each_person_has_their_own_turns():
    problem = schedlang.loads(
        "worker ann in hands unavailable 4..99; worker bob in hands unavailable 0..4; horizon 30\n"
        "task a takes 6 uses 1 of hands relieved"
    )
    result = schedlang.solve(problem, 60, engine="general", iterations=2000, workers=1)
    data = result.to_dict()
    assert schedlang.verify(problem, data) == []
    assert [(own["who"], own["start"], own["end"]) for own in result.turns] == [("ann", 0, 4), ("bob", 4, 6)]
    lists = dispatch_lists(result, result, list(bars_of(result, problem)))
    assert {who: [entry[1:3] for entry in own] for who, own in lists.items()} == {"ann": [(0, 4)], "bob": [(4, 6)]}
    assert {own.rule for own in schedlang.verify(problem, data | {"turns": data["turns"][:1]})} == {"crew"}


def test_a_replanning_starts_a_step_again_whose_crew_drops_out():
    text = "worker ann in hands available 0..4; worker bob in hands available 4..20; task a takes 8 uses 1 of hands relieved"
    plan = schedlang.solve(schedlang.loads(text), 60)
    later = schedlang.replan(schedlang.loads(text + "; unavailable ann during 3..4"), plan, 2)
    assert schedlang.solve(later, 60).objective == 12
