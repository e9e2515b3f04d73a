import json
import pickle

import pytest

import schedlang
from schedlang.runtime.actuals import formulas, resources
from support.cases import AB, NEAR, WASH, assert_best, each_of

OVERRUN = """machine saw unavailable 3..4; machine mill
route gear { cut on saw takes 2; hob on mill takes 3 }; task shaft on mill takes 2
now 7; actual gear.cut started 0 ended 6; actual gear.hob started 5 remaining 6"""
ROUTE = AB + "route r { x on a takes 2; y on b takes 3; z on a takes 1 }; now 5\n"
CASES = {
    "late, through a break, and overlapping": (OVERRUN, 15),
    "its usual length": (ROUTE + "actual r.x started 4", 10),
    "or until now": (ROUTE + "actual r.x started 1", 9),
    "out of order": (ROUTE + "actual r.y started 0 remaining 4; unbooked open", 10),
    "all is over before the plan begins": (
        "task t takes 1 due -5; actual t started -9 ended -2; minimize tardiness",
        3,
    ),
    "on another machine, which it keeps": (ROUTE + "task t on b takes 1; actual r.x started 4 remaining 2 on b", 11),
    "two at once on one machine": (
        "machine m; task p, q, r on m takes 1; now 1; actual p started 0 remaining 2; actual q started 0 remaining 4",
        6,
    ),
    "the machine's state": (
        WASH + "machine m setup wash starts w; task p on m takes 1 family k; task q on m takes 1 family w\n"
        "now 3; actual p started 0 ended 1",
        9,
    ),
    "a setup waits for the work under way": (
        WASH
        + "machine m setup wash available 0..2, 9..30; task p on m takes 1 family k; task q on m takes 1 family w\n"
        "now 3; actual p started 0 remaining 3",
        12,
    ),
    "it pauses as it would": (
        "machine m unavailable 4..9; task t on m takes 2 pausable; now 3; actual t remaining 2",
        10,
    ),
    "what it uses": ("resource c capacity 3; task p, q takes 1 uses c 2; now 1; actual p started 0 remaining 4", 6),
    "who does it": (
        "worker u, v in g; task p takes 9 uses 1 of g; task q takes 1 uses v; now 1; actual p started 0 uses v",
        10,
    ),
    "a hold goes on": (
        "resource mould; for n in 1..2 { route r[n] { p takes 2; q takes 3; holds mould from p to q } }\n"
        "now 4; actual r2.p started 0 ended 2",
        12,
    ),
    "so does blocking": (
        AB
        + "route r { x on a takes 1 blocking; y on b takes 1 release 6 }; task t on a takes 3; now 2; actual r.x started 0",
        9,
    ),
    "a stock": (
        "stock s amount 5; delivery s 4 at 9; task p, q takes 1 uses s 4; now 2; actual p started 0 ended 1",
        10,
    ),
    "nothing joins a load under way": ("machine k batches 9; task p, q on k takes 4; actual p started 0", 8),
    "lots": ("route r lots 4 { p takes 8; q takes 8 }; now 3; actual r.p started 0 remaining 1", 11),
    "the work lies where it was done": (
        NEAR + "fleet agv count 1 empty near; route r via agv from dock { p on a takes 1; q on c takes 1 }\n"
        "now 5; actual r.p started 0 ended 1 on b",
        7,
    ),
    "an executor drives on from there": (
        NEAR + "executor e base dock travel near; task p on e at c takes 1; task q on e at b takes 1\n"
        "now 1; actual p started 0 remaining 1",
        6,
    ),
    "a lag from the past": ("task p, q takes 1; p before q lag 6; now 3; actual p started 0 ended 2", 9),
    "a maximum lag that can still hold": (
        "machine m; task p takes 1; task q on m takes 3; task r on m takes 1 due 0; p before q lag 0..1\n"
        "now 3; actual p started 0 ended 2; minimize tardiness",
        7,
    ),
    "no wait after work under way": (
        "machine m; route j no_wait { p takes 1; q on m takes 1 }; task t on m takes 3 due 0\n"
        "now 1; actual j.p started 0 remaining 2; minimize tardiness",
        7,
    ),
    "an optional order that has begun is done": (
        "route r optional { p takes 1; q takes 4 }; now 1; actual r.p ended 1",
        5,
    ),
    "and its route is chosen": ("route r { p takes 1; q takes 7 } or { s takes 1 }; now 1; actual r.p ended 1", 8),
    "a deadline that can still be met binds": (
        "machine m; task p takes 1; task q on m takes 3 deadline 5; task r on m takes 1 due 0\n"
        "now 2; actual p ended 1; minimize tardiness",
        6,
    ),
    "one that never could is still infeasible": ("task p takes 1; task q takes 3 deadline 2; actual p ended 0", None),
    "the past has cost something": (
        "machine m rate 2; task p, q on m takes 1; now 4; actual p started 0 remaining 1; minimize cost",
        12,
    ),
    "a goal sees the true times": (
        ROUTE + "actual r.x started 1 ended 4; minimize end(r.y) - start(r.x) + end(r.x); horizon 20",
        11,
    ),
    "the same order": (
        AB + "route p { x on a takes 1; y on b takes 5 }; route q due 0 { x on a takes 1; y on b takes 1 }\n"
        "same order on a, b; now 1; actual p.x started 0; minimize tardiness",
        7,
    ),
    "a peak that is over": (
        "resource r capacity 4; task p takes 6 uses r 3; task q takes 4 uses r 1; now 7; actual p started 0 ended 6; minimize peak(r)",
        3,
    ),
    "idle time since the last work": (
        "machine m; task p, q on m takes 2; now 5; actual p ended 2; minimize idle(m); horizon 20",
        3,
    ),
    "a setup of the past is no idle time": (
        WASH
        + "machine m setup wash no_idle; task p on m takes 1 family w; task q on m takes 0 family k; task r on m takes 1 family k\n"
        "now 3; actual p started 0 ended 1; actual q started 3 ended 3; minimize idle(m) + makespan; horizon 9",
        4,
    ),
    "work under way gives way along a chain of machines": (
        "machine l, m, n; task p on m | n takes 10; task q on l | m takes 10; task r on l takes 10; task t on n takes 4\n"
        "now 4; actual p started 0; actual q started 0; actual r started 0",
        14,
    ),
    "it was not on a machine that has had other work since": (
        "machine m, n; task p on m | n takes 10; task q on m takes 3; task r on n takes 4; now 4; actual p started 0; actual q started 0 ended 3",
        14,
    ),
    "lots from before the plan begins": (
        "route g lots 10 { p takes 100; q takes 10 or takes 500 }; now 5; actual g.p started -20",
        81,
    ),
    "what is to come stays fuzzy": (
        "levels 0, 1; machine m; task p, q on m takes ~(1, 2, 7); now 3; actual p started 0",
        7,
    ),
}


# Each has the value that it has with pins in place of its facts.
UNDER_WAY = {
    "it counts for a peak": (
        "resource r capacity 4; task a takes 6 uses r 2; task b takes 4 uses r 1\n"
        "now 4; actual a started 0; require peak(r) <= 2",
        10,
    ),
    "a load ends together": (
        "machine kiln batches 60; machine bench\n"
        "route vase { fire on kiln takes 4 size 20; pack on bench takes 5 }; task bowl on kiln takes 9 size 20\n"
        "now 3; actual vase.fire started 0; actual bowl started 0",
        14,
    ),
    "it has taken the delivery at now": (
        "stock s amount 0; delivery s 10 at 5; delivery s 10 at 12; task a, b takes 1 uses s 10\n"
        "now 5; actual a started 5",
        13,
    ),
    "the last lot goes by the machine that does it": (
        "machine lathe, fast, slow\n"
        "route g lots 10 { turn on lathe takes 100; hob on fast takes 10 or on slow takes 500 }\n"
        "now 5; actual g.turn started 0",
        101,
    ),
    "a worker is free until her part begins": (
        "worker ann; machine m; task a on m takes 10 uses ann from 8 to 10; task b takes 5 uses ann\n"
        "now 1; actual a started 0",
        10,
    ),
    "it leaves a machine to what has no other": (
        "machine m1, m2; task a on m1 | m2 takes 10; task b on m1 takes 10; task c on m1 | m2 takes 4\n"
        "now 4; actual a started 0; actual b started 0",
        14,
    ),
    "a named member tells the alternative": (
        "worker ann, bob; machine m; task a on m takes 3 uses ann or on m takes 9 uses bob; task b takes 5 uses ann\n"
        "now 1; actual a started 0 on m uses bob",
        9,
    ),
}


@each_of(CASES | UNDER_WAY)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("rule", "note"),
    [
        ("task t on b takes 1 deadline 8", "t misses its deadline of 8"),
        ("task t on b takes 1; pin t at 6", "t cannot start at 6"),
        ("r.x before r.z lag 0..4", "`r.x before r.z lag 0..4` (line 4) cannot hold"),
        ("require end(r) <= 8", "cannot hold"),
        ("require r.y on a or duration(r.x) = 2", "cannot hold"),
        ("horizon 8", "the horizon is moved"),
        ("task t on a takes 1; require peak(b) < 1", "cannot hold"),
        ("require idle(a) <= 1", "cannot hold"),
        ("task t on a takes 1; t directly before r.x", "cannot hold"),
    ],
)
def test_a_rule_that_facts_have_broken_is_reported_and_not_enforced(rule, note):
    problem = schedlang.loads(f"{ROUTE}actual r.x started 0 ended 3; actual r.y started 3 remaining 4\n{rule}")
    result = schedlang.solve(problem, first=True)
    assert result.operations
    assert schedlang.verify(problem, result) == []
    assert [own for own in result.notes if note in own]


def test_work_that_pauses_over_a_downtime_moves_no_horizon():
    text = """begins 2027-03-01 06:00; horizon 3w; shift day on mon..fri from 06:00 to 22:00; machine m works day
    route a pausable { x on m takes 3h; y takes 1h }; unavailable m during 2027-03-03 06:00..2027-03-04 14:00
    now 2027-03-03 06:00; actual a.x on m started 2027-03-02 21:00 remaining 2h"""
    result = schedlang.solve(schedlang.loads(text), 60)
    assert (result.status, result.objective, result.notes) == ("optimal", 4980, [])


def plan_of(**operations):
    return {"operations": [dict(zip(("start", "end", "on"), own), id=name) for name, own in operations.items()]}


@pytest.mark.parametrize(
    ("case", "plan", "rule"),
    [
        ("it counts for a peak", plan_of(a=(0, 6), b=(4, 8)), "require"),
        ("a load ends together", plan_of(**{"vase.fire": (0, 4), "vase.pack": (4, 9), "bowl": (0, 9)}), "actual"),
        ("it has taken the delivery at now", plan_of(a=(5, 6), b=(5, 6)), "stock"),
        ("a worker is free until her part begins", plan_of(a=(0, 10), b=(4, 9)), "capacity"),
        ("it leaves a machine to what has no other", plan_of(a=(0, 10, "m1"), b=(0, 10), c=(4, 8, "m2")), "actual"),
        ("a named member tells the alternative", plan_of(a=(0, 3), b=(3, 8)), "actual"),
    ],
)
def test_verify_holds_a_plan_to_the_facts_as_written(case, plan, rule):
    assert [own.rule for own in schedlang.verify(schedlang.loads(UNDER_WAY[case][0]), plan)] == [rule]


@pytest.mark.parametrize(("own", "other"), [("m1", "m2"), ("m2", "m1")])
def test_a_plan_may_say_which_free_machine_has_the_work(own, other):
    problem = schedlang.loads("machine m1, m2; task a, b on m1 | m2 takes 4; now 1; actual a started 0")
    assert schedlang.verify(problem, plan_of(a=(0, 4, own), b=(1, 5, other))) == []
    assert [v.rule for v in schedlang.verify(problem, plan_of(a=(0, 4, own), b=(1, 5, own)))] == ["capacity"]


def test_a_fault_in_the_translation_shows_no_wrong_schedule_and_no_proof(monkeypatch):
    monkeypatch.setattr(resources, "keep_resources", lambda rest, traces: None)
    text = "machine m; task a, b on m takes 4; now 1; actual a started 0"
    with pytest.raises(schedlang.EngineError, match="m is over its capacity"):
        schedlang.solve(schedlang.loads(text), engine="cp")
    monkeypatch.undo()
    monkeypatch.setattr(formulas, "ADDING_UP", ())
    result = schedlang.solve(schedlang.loads(text + " ended 1; minimize busy(m)"), engine="cp")
    assert (result.status, result.objective, result.objectives[0].bound) == ("feasible", 5, None)


def test_the_result_tells_the_past_as_it_was_and_verify_holds_it_to_that():
    problem = schedlang.loads(OVERRUN)
    result = schedlang.solve(problem, 60)
    assert [(o.id, o.start, o.end, o.on, o.actual) for o in result.operations] == [
        ("gear.cut", 0, 6, "saw", "ended"),
        ("gear.hob", 5, 13, "mill", "running"),
        ("shaft", 13, 15, "mill", None),
    ]
    assert [(job.name, job.start, job.end) for job in result.jobs] == [("gear", 0, 13), ("shaft", 13, 15)]
    assert schedlang.verify(problem, result) == []
    assert pickle.loads(pickle.dumps(result)) == result
    for number, rule in ((0, "actual"), (2, "capacity")):
        data = json.loads(result.to_json())
        data["operations"][number] |= {key: data["operations"][number][key] - 1 for key in ("start", "end")}
        assert rule in [violation.rule for violation in schedlang.verify(problem, data)]


@pytest.mark.parametrize("takes", ["4", "~(3, 4, 5)"])
def test_work_without_an_actual_has_not_begun_whatever_the_plan_says(takes):
    text = f"machine m; task p on m takes {takes} due 4; task q on m takes 2; minimize tardiness\n"
    plan = schedlang.solve(schedlang.loads(text), 60)
    problem = schedlang.replan(schedlang.loads(text + "now 6; actual p started 2 remaining 1"), plan, 6)
    start = schedlang.solve(problem, start_from=plan).operations[1].start
    assert start in (7, [[7, 7]] * 3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("actual r.x started 6", "after `now`"),
        ("actual r.x started 3 ended 2", "ends before it starts"),
        ("actual r.x ended 2 remaining 1", "nothing of it can remain"),
        ("actual r.x started 1; actual r.x started 0", "running in two bookings"),
        ("actual r started 1", "takes a step"),
        ("actual r.x on a", "needs a time"),
        ("actual r.w started 1", "no step"),
    ],
)
def test_a_wrong_actual_is_a_located_error(line, message):
    with pytest.raises(schedlang.ModelError, match=message) as raised:
        schedlang.loads(ROUTE + line)
    assert raised.value.diagnostics[0].span.line == 3


def test_one_loop_reads_a_shop_floor_export(write):
    write("step;machine;from;to;left\nx;a;0;3;\ny;;3;;4\nz;;;;\n", "floor.csv")
    loop = 'for f in csv("floor.csv") { actual r.f.step on f.machine started f.from ended f.to remaining f.left }'
    actuals = schedlang.load(write(ROUTE + loop)).actuals
    assert [(own.start, own.end, own.remaining, own.on) for own in actuals] == [(0, 3, None, 0), (3, None, (4,), None)]


def test_its_words_are_not_reserved():
    text = "param started = 1; resource c; task actual, ended takes 1 uses c started; actual before ended"
    assert len(schedlang.loads(text).precedences) == 1
