"""One case for each construct, small enough to check by eye. Both solvers prove it, and no heuristic beats it."""

import pytest

import schedlang
from schedlang.runtime.search import finishing
from support.agreement import SOLVERS

AB = "machine a, b\n"
WASH = "table wash { w k; w 0 2; k 5 0 }\n"
NEAR = "machine a, b, c; place dock; table near = straight(dock, a, b, c)\n"
CASES = {
    "route": (AB + "route r { x on a takes 2; y on b takes 3 }", 5),
    "project": (AB + "project p { x on a takes 2; y on b takes 3; z takes 1 after x, y }", 4),
    "capacity": ("resource crew capacity 3; task x, y takes 2 uses crew 2; task z takes 3 uses crew", 4),
    "fractions of capacity": ("resource power capacity 1.5; task x, y, z takes 1 uses power 0.75", 2),
    "partial use": (
        AB + "resource crew; task x on a takes 5 uses crew from 0 to 1; task y on b takes 5 uses crew to 1",
        6,
    ),
    "stock": (AB + "stock s amount 5; task x, y takes 1 uses s 3 or takes 4", 4),
    "alternatives": (AB + "task x, y, z on a takes 2 or on b takes 3", 4),
    "window": ("machine a unavailable 3..5; task x on a takes 5", 10),
    "pause": ("machine a unavailable 3..5; task x on a takes 5 pausable", 7),
    "zero length": ("machine a unavailable 0..9; task x on a takes 0 release 4", 4),
    "decimals": ("machine a; task x on a takes 0.1; task y on a takes 0.25", 0.35),
    "lag": (AB + "task x, y takes 1; x before y lag 3", 5),
    "maximum lag": ("task x takes 1 deadline 1; task y takes 1 release 5; x before y lag 0..3", None),
    "whole jobs": (AB + "project p { x, y on a takes 2 }; route r { z on b takes 1 }; p before r", 5),
    "start before start": ("task x takes 9; task y takes 8; start(x) before start(y) lag 3", 11),
    "start before end": ("task x takes 1 release 5; task y takes 2; start(x) before end(y) lag 3", 8),
    "end before end": ("task x takes 5; task y takes 1; end(x) before end(y) lag 1", 6),
    "start at start": ("task x takes 1 release 4; task y takes 5; start(y) at start(x) lag 1", 8),
    "start at end": ("task x takes 9; task y takes 3; start(x) at end(y) lag 1", 11),
    "end at start": ("task x takes 1 due 0; task y takes 1 release 7; end(x) at start(y) lag 2; minimize tardiness", 5),
    "end at end": ("task x takes 1 due 0; task y takes 6; end(x) at end(y); minimize tardiness", 6),
    "setup": (WASH + "machine a setup wash; task x on a takes 1 family k; task y on a takes 1 family w", 4),
    "setup during a window": (
        WASH + "machine a setup wash unavailable 1..3; task x on a takes 1 family w; task y on a takes 1 family k",
        4,
    ),
    "no triangle inequality": (
        "table t { p q r; p 0 0 9; q 9 0 0; r 9 9 0 }; machine a setup t\n"
        + "".join(f"task {f} on a takes 1 family {f}\n" for f in "pqr"),
        3,
    ),
    "forbidden": (
        "table t { w k; w 0 -; k 7 0 }; machine a setup t; task x on a takes 1 family w; task y on a takes 1 family k",
        9,
    ),
    "setup cost": (
        WASH
        + "machine a setup_cost 1.5 * wash; task x on a takes 1 family k; task y on a takes 1 family w; minimize setup_cost",
        3,
    ),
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
    "executor": (
        NEAR + "executor e base dock travel near; task x at a on e takes 1; task y at c on e takes 1; minimize travel",
        6,
    ),
    "coordinates": (
        "place o at (0, 0); place p at (1, 1); table t = euclidean() precision 0.01; executor e base o travel t; task x at p on e takes 0",
        2.82,
    ),
    "line fed by a route": (
        "task x takes 7; line l stations 2 { running w cycle 1; batch y size 3 cycle 2 }; x before l.y",
        17,
    ),
    "no wait": (
        AB + "route r no_wait { x on a takes 1; y on b takes 1 release 5 }; task z on a takes 5 release 1 deadline 6",
        8,
    ),
    "blocking": (
        AB + "route r blocking { x on a takes 1 deadline 1; y on b takes 1 release 5 }; task z on a takes 3",
        8,
    ),
    "no idle": ("machine a no_idle; task x on a takes 1 due 0; task y on a takes 1 release 5; minimize tardiness", 5),
    "same machine": (AB + "task x, y on a | b takes 2; same machine x, y", 4),
    "different machines": (AB + "task x, y on a takes 1 or on b takes 5; different machines x, y", 5),
    "direct succession": (
        "machine a; task x on a takes 1 deadline 1; task y on a takes 1 release 5; task z on a takes 2; x directly before y",
        8,
    ),
    "same order": (
        AB
        + "route r { x on a takes 1; y on b takes 1 }; route s { x on b takes 1; y on a takes 1 }; same order on a, b",
        4,
    ),
    "linked choices": (
        AB + "task x on a takes 1 or on b takes 4; task y on a takes 9 or on b takes 1; require x on a implies y on a",
        5,
    ),
    "exactly one": ("task x optional takes 3; task y optional takes 2; exactly one of x, y", 2),
    "at least one": ("route r { x takes 1; y takes 3 optional; z takes 2 optional }; at least one of r.y, r.z", 3),
    "all or none": (
        "task x optional value 5 takes 1; task y optional value -9 takes 1; all or none of x, y; maximize value",
        0,
    ),
    "alternative routes": (AB + "route r { x on a takes 2; y on b takes 2 } or { z on a takes 3 }", 3),
    "void precedence": ("task x optional takes 9; task y takes 1; x before y; require end(y) >= end(x) + 50", 1),
    "require": ("task x, y takes 2; require start(y) >= 2 * end(x) + 1 or end(y) <= 1", 7),
    "require refines the grid": ("task x takes 1; require start(x) >= 2.5", 3.5),
    "rates": ("machine a rate 5, 1 during 6..8; task x on a takes 3; minimize cost", 7),
    "budget": ("machine a rate 5, 1 during 6..8; task x on a takes 2 budget 6", 7),
    "pinned": ("machine a; task x on a takes 2; task y on a takes 3; pin x at 2", 7),
    "earliness": ("machine a; task x, y on a takes 2 due 9 weight 3; minimize earliness + 2 * tardiness", 6),
    "late jobs": ("machine a; task x on a takes 2 due 2 weight 3; task y on a takes 2 due 2; minimize late_jobs", 1),
    "flow time": ("machine a; task x on a takes 5; task y on a takes 1 release 1; minimize flow_time", 8),
    "max tardiness": ("machine a; task x on a takes 5 due 4; task y on a takes 1 due 4; minimize max_tardiness", 2),
    "fuzzy": ("levels 0, 1; machine a; task x on a takes ~(1, 2, 7); task y on a takes 1", 4),
    "fuzzy deadline": ("certainty 0.8; task x takes ~(1, 2, 4) deadline 3", 2.375),
    "fuzzy deadline missed": ("certainty 1; task x takes ~(1, 2, 4) deadline 3", None),
    "fuzzy relation": (
        "horizon 20; levels 0, 1; task x takes ~(1, 2, 3); task y takes 1; require start(y) > end(x)",
        5,
    ),
    "shifts": (
        "unit hour; begins 2027-03-05; horizon 1w; shift day on mon..fri from 08:00 to 16:00; machine a works day; task x on a takes 10 pausable",
        82,
    ),
    "holiday": ("unit day; begins 2027-03-01; holiday 2027-03-02; machine a; task x on a takes 2", 4),
    "breakdowns": (AB + "unavailable a, b during 1..2; unavailable a during 4..5; task x on a takes 3", 8),
    "choice inside an optional route": (
        "route r optional { s takes 5; x, y takes 1 optional; exactly one of x, y }; task z takes 1",
        1,
    ),
    "choice inside an alternative route": (
        "route r { s takes 1; x takes 2 optional; y takes 3 optional; at least one of x, y } or { z takes 4 }",
        3,
    ),
    "machines inside a product": (
        AB + "product p { x, y on a takes 1 or on b takes 5; different machines x, y }; route r makes p",
        6,
    ),
    "steps named like rules": ("route r { all takes 1; same takes 1; at takes 1 after all; exactly takes 1 }", 4),
    "a setup cannot begin before now": (
        WASH + "now 10; machine a setup wash; task x on a takes 4 family k; task y on a takes 2 family w; pin x at 0",
        17,
    ),
    "a planned setup is under way": (
        WASH
        + "now 10; machine a setup wash; task x on a takes 4 family k; task y on a takes 2 family w; pin x at 0; prefer y at 11",
        13,
    ),
    "a setup on another machine is not under way": (
        WASH + "now 10; machine a setup wash; machine b unavailable 9..99; task x on a takes 4 family k; pin x at 0\n"
        "task y on a | b takes 2 family w; prefer y at 11 on b",
        17,
    ),
    "preference against a pin": (
        AB + "task x on a | b takes 3; pin x on a; prefer x at 0 on b; minimize displacement",
        3,
    ),
    "a drive cannot begin before now": (
        NEAR + "now 10; executor e base dock travel near; task x at c on e takes 1",
        17,
    ),
    "preferred machine": (
        AB + "task x on a | b takes 3; prefer x at 0 on b; unavailable b during 0..2; minimize displacement",
        2,
    ),
    "preferred work left out": ("task x takes 3 optional release 99; prefer x at 2; minimize displacement", 5),
    "use past the horizon": (
        "horizon 5; resource r unavailable 12..20; task a takes 1 uses r from 0 to 10; require start(a) >= 1",
        2,
    ),
    "grid within abs": ("horizon 9; task a takes 1; require abs(start(a) - 2.5) <= 0", 3.5),
    "fuzzy deadline missed below certainty 1": ("certainty 0.9; task x takes ~(1, 2, 9) deadline 2", None),
    "above capacity": ("resource crew capacity 2; task x takes 1 uses crew 3", None),
    "large weight": ("task x takes 10 due 0 weight 214748365; minimize tardiness", 2147483650),
}


@pytest.mark.parametrize("name", CASES)
def test_construct(name, monkeypatch):
    # Tidying the waits is a further run of the solver, and the random models cover it.
    monkeypatch.setattr(finishing, "TIDYING_SIZE", 0)
    text, best = CASES[name]
    problem = schedlang.loads(text)
    for solver in SOLVERS:
        result = schedlang.solve(problem, 60, engine="cp", solver=solver)
        assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best), solver
    try:
        found = schedlang.solve(problem, 60, engine="general", iterations=2000, workers=1).objective
    except schedlang.UsageError as refusal:
        assert "does not support" in str(refusal)
    else:
        assert found == best or problem.fuzziness
    assert schedlang.loads(schedlang.to_text(problem)) == problem


def test_only_the_chosen_route_is_in_the_result():
    result = schedlang.solve(schedlang.loads(CASES["alternative routes"][0]))
    assert ([operation.id for operation in result.operations], result.rejected) == (["r.z"], [])


def test_weights_past_32_bits_give_the_right_answer_or_a_refusal():
    problem = schedlang.loads(
        "machine a; task x on a takes 10 due 0 weight 214748365; task y on a takes 1 due 0; minimize tardiness"
    )
    assert schedlang.solve(problem, iterations=200, workers=1).objective == 2147483650 + 11
    with pytest.raises(schedlang.UsageError, match="32-bit"):
        schedlang.solve(problem, engine="cp")


def test_a_rule_that_can_put_work_off_without_limit_proves_no_infeasibility():
    problem = schedlang.loads("task x, y takes 1; require start(y) >= 1000 * end(x)")
    assert schedlang.solve(problem, engine="cp").status != "infeasible"
    assert schedlang.solve(schedlang.loads(schedlang.to_text(problem) + "horizon 2000"), engine="cp").objective == 1001


@pytest.mark.parametrize("horizon", ["", "horizon 100"])
def test_a_schedule_that_needs_wide_fuzzy_starts_is_not_called_infeasible(horizon):
    text = "certainty 0.95; task a takes 1; task b takes ~(1, 1, 9) after a; task c takes 1 after b, a lag 0..1\n"
    assert schedlang.solve(schedlang.loads(text + horizon), 60, engine="cp", first=True).status == "feasible"


def test_a_choice_that_forces_an_optional_route_warns():
    problem = schedlang.loads("route r optional { x, y takes 1 optional }; exactly one of r.x, r.y")
    assert "compulsory" in problem.warnings[0].message


def test_a_long_sum_is_no_deeper_than_a_short_one():
    terms = " - ".join(f"2 * end(t{number})" for number in range(2000))
    problem = schedlang.loads(f"task t[0..1999] takes 1; require {terms} <= 5")
    factors = [factor for factor, _ in problem.requirements[0].condition.difference.terms]
    assert factors == [2] + [-2] * 1999
    assert schedlang.loads(schedlang.to_text(problem)) == problem
