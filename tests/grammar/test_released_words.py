"""No word is reserved: a model means the same whether a name in it is a later keyword or any other word."""

import re
from functools import cache

import pytest

import schedlang

WORDS = [
    *("holds", "jobs", "worker", "sum", "busy_time", "gives", "of", "lots", "starts", "attended", "batches"),
    *("delivery", "all", "any", "idle", "busy", "peak", "setup_uses", "Holds"),
    *("by", "default", "carries", "dates", "pairs", "workday", "decimal", "formulas", "fill_down"),
    *("consumes", "produces", "lead", "counted", "just_in_time", "buffer"),
    *("zone", "every", "since", "available", "down", "waits", "quantity", "each", "efficiency"),
    *("stopped", "made", "scrapped", "finished", "unbooked", "lapsing"),
    *("relieved", "overtime", "split", "unmixed", "service", "worked", "campaigns", "on_arrival"),
]
CREW = "resource r capacity 9; "
# X stands for the word.
MODELS = [
    "machine a, X unavailable 1..2; task t on X | a takes 1",
    "resource X capacity 3; param X = 2; task t takes 1 uses X X due X",
    CREW + "param X = 2; task t uses r X takes 3; task u takes 3 uses r X from 1; task v takes 1 uses r X + 1",
    CREW + "param X = 2; task t takes 3 uses r X or takes 5 uses r X optional",
    CREW + "param X = 2; param weight = 1; task t takes 3 uses r weight X due 3",
    CREW + "for X in 1..2 { route t[X] { a uses r X takes 3; b takes X uses r X } }",
    CREW + "product X(X) { a takes X uses r X\n b uses r X after a takes 1 }; route X makes X(2) due 3",
    CREW + 'for X in csv("rows.csv") { task X.name takes X.n uses r X.n due X.n }',
    CREW + 'for row in csv("rows.csv") where row.X > 0 { task row.name takes row.X uses r row.X due row.X }',
    'resource "2" capacity 5; param X = 1; task t takes 3 uses 2 X due 3',
    "machine m; route r { X on m takes 1; b takes 2 after X }; route s { X, b takes 1 }; route t { X[1..2] takes 1 }",
    CREW + "route j { X takes 3 uses r from 0 to 1\n}; route k { X uses r from 0 to max(1,\n 2) takes 3 }",
    CREW + 'machine "a#b"; route j { X uses r from 0 to 1 on "a#b" takes 3 }',
    "project p { X takes 3; y takes 1; X before y lag 2; X before end(y) }",
    "machine m; task X, y on m takes 1 optional; X directly before y; exactly one of X, y; pin X at 2",
    "route X { X takes 1 }; task z takes 1; X.X before z; X before z; require end(X) <= 4",
    "param X = 3; task t takes X; require end(t) <= X + 1; minimize makespan + X",
    "task b takes 1; for n in X { task n takes 1; n before b }",
    "task b takes 1; for n in X { task t[n] takes 1; require end(t[n]) <= 4; b before t[n] }",
    "task X, b takes 1; for n in X { pin n at 3 }",
    "task b takes 1; project p { X takes 1; c takes 1; for n in X { n before c } }",
    "task b takes 1; project p { for n in X { n takes 1 }; c takes 1; for n in X { n before c } }",
    "task b takes 1; line X stations 1 { batch c size 1 cycle 1 }; for n in X { b before n.c }",
    "table X { X; X 1 }; machine m setup X setup_cost X; task t on m takes 1 family X",
    "param X = 2; resource r capacity X rate X, X during X..5; stock s amount X; task t takes 1 uses r, s X",
    "place X; machine m; table d = straight(X, m); fleet X empty d at X; route r via X from X { a on m takes 1 }",
    "begins 2027-03-01; horizon 3d; shift X from 06:00 to 14:00; machine X works X; task t on X takes 1",
]


@pytest.fixture(scope="module")
def meanings(tmp_path_factory):
    """Of each model, with a name for X."""
    folder = tmp_path_factory.mktemp("words")

    @cache
    def with_name(name):
        (folder / "rows.csv").write_text(f"name,n,{name}\na,3,1\nb,4,2\n")
        printed = (schedlang.to_text(schedlang.loads(model.replace("X", name), files=folder)) for model in MODELS)
        return [re.sub(' +|"', "", text) for text in printed]

    return with_name


@pytest.mark.parametrize("word", WORDS)
def test_a_later_keyword_is_a_name_like_any_other(word, meanings):
    for model, meaning, usual in zip(MODELS, meanings(word), meanings("xyzzy")):
        assert meaning == usual.replace("xyzzy", word), model


def test_a_group_or_what_is_held_may_be_called_like_a_keyword():
    problem = schedlang.loads(
        "worker ann in size; resource value\nroute r {\n a takes 1 uses 1 of size due 3\n holds value from a to end(a)\n}"
    )
    assert (problem.steps[0].modes[0].crews[0].size, problem.steps[0].dates.due, len(problem.holdings)) == (1, 3, 1)
