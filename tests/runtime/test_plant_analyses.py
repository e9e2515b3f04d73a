"""Replanning, replay and explanations of what plants say."""

import json
from dataclasses import replace

import pytest

import schedlang
from schedlang.runtime.analyses.bottlenecks import critical_chain, loads
from schedlang.runtime.analyses.conflict_rules import rules_of
from schedlang.runtime.analyses.shifts_beyond_horizon import Shifts
from schedlang.runtime.checker import check
from schedlang.runtime.rescheduling.carried_state import with_begun_setters
from schedlang.runtime.results.fuzzy_starts import narrowed
from schedlang.runtime.results.replay import Replay
from support.plans import POTTERY, POTTERY_PLAN, described, operation, verdict_of

KILN = "machine kiln batches 2..3; task a, b on kiln takes 4..8"
FIRED = {"operations": [("a", 0, 6), ("b", 0, 6)]}
RINSE = "table rinse { white black; white 0 3; black 4 0 }\n"


def stored(text=POTTERY, plan=POTTERY_PLAN):
    return json.loads(described(text, plan).to_json())


def solved(text, plan, now):
    return schedlang.solve(schedlang.replan(schedlang.loads(text), plan, now), 60, engine="cp", start_from=plan)


def times(result):
    return {step.id: (step.start, step.end) for step in result.operations}


@pytest.mark.parametrize("now", range(1, 15))
def test_a_plan_still_stands_at_any_moment(now):
    problem = schedlang.replan(schedlang.loads(POTTERY), plan := stored(), now)
    assert (problem.warnings, schedlang.verify(problem, plan)) == ((), [])


def test_what_has_begun_keeps_its_members():
    problem, plan = schedlang.replan(schedlang.loads(POTTERY), stored(), 1), stored()
    operation(plan, "bowl.cast")["uses"] = {"ann": 1}
    assert schedlang.verify(problem, plan) == []
    plan["holds"][0]["resource"], plan["holds"][1]["resource"] = "mould2", "mould1"
    assert "no hold of mould2 from vase.cast" in str(schedlang.verify(problem, plan)[0])
    operation(plan, "vase.cast")["uses"] = {"bob": 1}
    assert "vase.cast uses just what is stated" in str(schedlang.verify(problem, plan)[0])


def test_a_begun_setup_gets_its_members_back():
    earlier = verdict_of(POTTERY, POTTERY_PLAN).layout.schedule
    problem = schedlang.replan(schedlang.loads(POTTERY), stored(), 7)
    ((step, (bob,)),) = earlier.setup_crews.items()
    verdict, changed = with_begun_setters(check(problem, replace(earlier, setup_crews={step: (bob - 1,)})), earlier)
    assert (verdict.layout.schedule.setup_crews, changed) == ({step: (bob,)}, [])


@pytest.mark.parametrize(("now", "end"), [(1, 4), (5, 5), (6, 6), (9, 6)])
def test_a_load_keeps_its_length_once_it_has_ended(now, end):
    assert times(solved(KILN, stored(KILN, FIRED), now)) == {"a": (0, end), "b": (0, end)}


def test_the_end_of_a_load_is_edited_as_a_whole():
    operation(plan := stored(KILN, FIRED), "a")["end"] = 9
    with pytest.raises(schedlang.ModelError, match="one load, but end apart"):
        solved(KILN, plan, 2)
    operation(plan, "b")["end"] = 9
    assert times(solved(KILN, plan, 2)) == {"a": (0, 9), "b": (0, 9)}


def test_a_member_that_the_model_no_longer_allows_is_refused():
    with pytest.raises(schedlang.ModelError, match="has begun with `ann`, but the model asks for 1 of `potters`"):
        solved(POTTERY.replace("worker ann, bob", "worker ann; worker bob"), stored(), 1)


TANK = "machine m; stock s amount 5 capacity 5; delivery s 5 at 1; task a on m takes 4 uses s 5"
MIXED = "stock s; task a takes 1 gives s 5; task b takes 3 uses s 5"
BOOTH = RINSE + "machine m setup rinse starts white; task a on m takes 1 family black; task b on m takes 1 family black"
LOTS = "route r lots 2 { a takes 4; b takes 4 }"
CREW = "resource r capacity 2; task a, b takes 4 uses r"
WORKER = "worker w; machine kiln batches 2..3; task a on kiln takes 6 uses w; task b on kiln takes 6"


@pytest.mark.parametrize(
    ("text", "plan", "change", "then", "said"),
    [
        (KILN, FIRED["operations"], ("a, b", "a"), {"a": (0, 4)}, "less than the least load"),
        (WORKER, FIRED["operations"], ("worker w", "worker w unavailable 3..4"), {"b": (4, 10)}, "shares a load"),
        (TANK, [("a", 0, 4)], ("machine m", "machine m unavailable 3..4"), {"a": (4, 8)}, "counts 5 that work took"),
        (MIXED, [("a", 0, 1), ("b", 1, 4)], ("task a takes 1 gives s 5;", ""), {"b": (1, 4)}, "5 that work gave"),
        (LOTS, [("r.a", 0, 4), ("r.b", 2, 6)], ("a takes 4", "a takes 8"), {"r.b": (6, 10)}, "come too late"),
        (CREW, [("a", 0, 4), ("b", 1, 5)], ("capacity 2", "capacity 2, 1 during 3..9"), {"b": (4, 8)}, "too little"),
    ],
)
@pytest.mark.slow
def test_a_change_to_the_past_leaves_a_schedule(text, plan, change, then, said):
    result = solved(text.replace(*change), stored(text, {"operations": plan}), 3)
    assert then.items() <= times(result).items()
    assert said in str(result.problem.warnings)


def test_a_machine_starts_as_forgotten_work_left_it():
    plan = stored(BOOTH, {"operations": [("a", 3, 4), ("b", 4, 5)]})
    result = solved(BOOTH.replace("task a on m takes 1 family black;", ""), plan, 4)
    assert (times(result), result.operations[0].setup) == ({"b": (4, 5)}, None)


@pytest.mark.parametrize(
    ("text", "plan", "starts", "reason"),
    [
        (
            "worker w in g; task a, b takes 2 uses 1 of g",
            [("a", 1, 3, {"uses": {"w": 1}}), ("b", 5, 7, {"uses": {"w": 1}})],
            [0, 2],
            "waits for a",
        ),
        (
            "machine k batches 2; task a on k takes 2; task b on k takes 2 release 3",
            [("a", 5, 8), ("b", 5, 8)],
            [3, 3],
            "shares a load with b",
        ),
        (
            "stock s; delivery s 1 at 3; task a takes 1 gives s 1; task b takes 1 uses s 2",
            [("a", 0, 1), ("b", 7, 8)],
            [0, 3],
            "waits for more s",
        ),
        (
            "stock s amount 1 capacity 1; task a takes 1 uses s 1 release 4; task b takes 2 gives s 1",
            [("a", 6, 7), ("b", 8, 10)],
            [4, 2],
            "waits for room for s, after a",
        ),
        ("resource r capacity 2, 1 during 0..4; task a takes 1 uses r 2", [("a", 9, 10)], [4], "waits for more r"),
        (
            "route r lots 4 { a takes 8; b takes 4 }",
            [("r.a", 0, 8), ("r.b", 8, 12)],
            [0, 5],
            "waits for the last lot, after r.a",
        ),
        (
            RINSE + "machine m unavailable 2..5 setup rinse starts white attended; task a on m takes 1 family black",
            [("a", 8, 9)],
            [8],
            "its setup to fit",
        ),
        (
            RINSE
            + "machine m unavailable 2..5 setup rinse starts white attended; task a on m takes 1 family black pausable",
            [("a", 9, 10)],
            [6],
            "first setup",
        ),
        (
            "resource m; route p { a takes 1; b takes 3; holds m from a to b }; route q { a takes 1; b takes 1; holds m from end(a) to b }",
            [("p.a", 0, 1), ("p.b", 1, 4), ("q.a", 6, 7), ("q.b", 7, 8)],
            [0, 1, 3, 4],
            "waits for m, after p.b",
        ),
    ],
)
def test_a_replay_keeps_every_construct_and_the_chain_names_it(text, plan, starts, reason):
    verdict = verdict_of(text, {"operations": plan})
    replay = Replay(verdict.layout)
    assert replay.run(replay.planned_lengths())[0][:, 0].tolist() == starts
    assert any(reason in link.reason for link in critical_chain(verdict))


def test_fuzzy_plans_keep_members_holds_and_capacity():
    text = """levels 0, 1; worker w, v in g; resource r capacity 1, 0 during 3..20
    task a takes ~(1, 2, 4) uses r; task b takes 1 uses 1 of g; holds 1 of g from a to a"""
    plan = {
        "operations": [("a", 20, [[21, 24], [22, 22]]), ("b", 30, 31, {"uses": {"v": 1}})],
        "holds": [{"resource": "v", "from": "a", "to": "a"}],
    }
    layout = verdict_of(text, plan).layout
    narrow = narrowed(layout.problem, layout.schedule, lambda: False)
    assert (check(layout.problem, narrow).violations, narrow.starts[1]) == ([], (21, 22, 22, 24))
    assert 22 < schedlang.simulate(layout.problem, described(text, plan), 200).simulation["percentiles"]["50"] < 25


def test_utilisation_counts_a_load_once_and_knows_groups_holds_and_setters():
    shares = {
        load.name: (round(13 * load.work, 6), round(13 * load.overhead, 6))
        for load in loads(verdict_of(POTTERY, POTTERY_PLAN))
    }
    assert [shares[name] for name in ("kiln", "mould1", "bob", "potters (group)")] == [(6, 0), (5, 0), (2, 3), (2, 1.5)]
    assert "kiln runs 1 load, 83% full" in str(schedlang.explain(schedlang.loads(POTTERY), stored()))


conflicts = pytest.mark.parametrize(
    ("text", "meaning", "change"),
    [
        ("worker w in g; task a, b takes 2 uses 1 of g; horizon 2", "g has only w", "g would need 1 more member"),
        (
            "resource m; task a takes 2; task b takes 2 uses m; holds m from a to a; horizon 2",
            "`holds m from a to a` keeps",
            "capacity 1 would have to be 2",
        ),
        (
            "machine k batches 3; task a, b on k takes 2 size 2; horizon 2",
            "k has batches 3",
            "batches 3 would have to be 4",
        ),
        ("machine k batches 2..3; task a on k takes 2", "a least load of 2", "would have to be 1"),
        (
            "machine k batches 3; task a on k takes 1..2; task b on k takes 4; horizon 4",
            "a takes at most 2",
            "would have to be 4",
        ),
        (
            "stock s; delivery s 1 at 5; task a takes 1 uses s 1; horizon 4",
            "a delivery of 1 at 5",
            "would have to come at 3",
        ),
        ("stock s capacity 1; task a takes 1 gives s 2", "s has capacity 1", "capacity 1 would have to be 2"),
        (
            "resource r capacity 1, 0 during 0..2; task a takes 2 uses r; horizon 3",
            "less capacity at times",
            "1 higher at all times",
        ),
        (
            RINSE + "machine m setup rinse starts white; task a on m takes 1 family black; horizon 2",
            "starts set up for white",
            "horizon 2 would have to be 4",
        ),
        (LOTS + "; horizon 5", "r has lots 2", "lots 2 would have to be 4"),
    ],
)


@conflicts
def test_each_construct_is_a_rule(text, meaning, change):
    problem = schedlang.loads(text)
    rules = list(rules_of(problem, Shifts(problem)))
    assert any(meaning in rule.meaning and rule.dropped(problem) != problem for rule in rules)
    assert any(change in rule.loosened(steps)[1] for rule in rules if rule.loosened for steps in (1, 2))


@pytest.mark.slow
@conflicts
def test_a_conflict_names_and_relaxes_each_construct(text, meaning, change):
    explanation = schedlang.explain(schedlang.loads(text), time_limit=240)
    assert any(meaning in rule["meaning"] for rule in explanation.conflict)
    assert any(change in remedy["change"] and remedy["suffices"] for remedy in explanation.relaxations)
