"""Simulation, replanning and explanations."""

import json
import shlex
from dataclasses import replace

import pytest

import schedlang
from schedlang.sweeps import comparison

pytestmark = pytest.mark.usefixtures("one_worker")


def test_simulation_follows_the_fuzzy_shapes():
    problem = schedlang.loads("task a takes ~(0, 10, 20) due 5 deadline 20; task b takes 10")
    plan = schedlang.solve(problem, engine="list")
    facts = schedlang.simulate(problem, plan, 40_000, seed=3).simulation
    assert [date["chance"] for date in facts["deadlines"]] == pytest.approx([1, 1 / 8], abs=0.01)
    assert facts["critical"] == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.01)
    assert facts["percentiles"]["75"] == pytest.approx(20 - 50**0.5, abs=0.1)
    assert facts == schedlang.simulate(problem, plan, 40_000, seed=3).simulation


def test_a_replay_keeps_order_setups_and_windows():
    text = "table t { w k; w 0 2; k 9 0 }; machine m setup t unavailable 6..8; task a on m takes 3 family w; task b on m takes 2 family k"
    problem = schedlang.loads(text)
    facts = schedlang.simulate(problem, schedlang.solve(problem, engine="list"), 10).simulation
    assert (facts["mean"], facts["critical"]) == (10, {"a": 1, "b": 1})


SHOP = "machine m BREAK; machine n; route a { x on m takes 4; y on n takes 2 }; task b on m takes 3; task c on n takes 1 release 9\n"
PLAN = {
    "operations": [
        {"id": name, "start": start, "end": end}
        for name, start, end in (("a.x", 0, 4), ("a.y", 6, 8), ("b", 5, 8), ("c", 9, 10))
    ]
}


def replanned(text, now=2):
    problem = schedlang.replan(schedlang.loads(text), PLAN, now)
    result = schedlang.solve(problem, 60, start_from=PLAN)
    assert result.status == "optimal"
    assert schedlang.loads(schedlang.to_text(problem)) == problem
    return problem, {operation.id: operation.start for operation in result.operations}


def test_a_new_order_moves_as_little_as_it_can():
    assert replanned(SHOP.replace("BREAK", "") + "task new on m takes 2")[1] == {
        "a.x": 0,
        "a.y": 6,
        "b": 5,
        "c": 9,
        "new": 8,
    }


def plan_of(*operations):
    rows = [dict(zip(("id", "on", "start", "end"), operation)) for operation in operations]
    return {"format": 1, "operations": rows}


@pytest.mark.parametrize("options", [{"engine": "cp"}, {"engine": "general", "iterations": 3000, "workers": 1}])
@pytest.mark.parametrize(
    ("text", "before", "after"),
    [
        (
            "machine m unavailable 4..5; task a, b, c on m takes 4 optional value 10; horizon 9; maximize value",
            [("a", "m", 0, 4), ("b", "m", 4, 8)],
            [("a", "m", 0, 4), ("b", "m", 5, 9)],
        ),
        (
            "machine m, n; task a, b on m | n takes 2; task c on m takes 1; minimize tardiness",
            [("a", "n", 5, 7), ("b", "m", 6, 8), ("c", "m", 1, 2)],
            [("a", "n", 5, 7), ("b", "m", 6, 8), ("c", "m", 1, 2)],
        ),
    ],
    ids=["orders", "machines"],
)
def test_replanning_keeps_what_was_promised(text, before, after, options):
    problem = schedlang.replan(schedlang.loads(text), plan_of(*before), 1)
    result = schedlang.solve(problem, 60, **options)
    assert [(step.id, step.on, step.start, step.end) for step in result.operations] == after
    assert schedlang.loads(schedlang.to_text(problem)) == problem


def test_a_replay_begins_no_setup_before_now():
    text = "table t { w k; w 0 5; k 5 0 }; now 10; machine m setup t; task x on m takes 2 family w; task y on m takes 2 family k; pin x at 0"
    problem = schedlang.loads(text)
    plan = schedlang.solve(problem, engine="general", iterations=100, workers=1)
    assert schedlang.simulate(problem, plan, 10).simulation["mean"] == plan.objective == 17
    assert "setup" in schedlang.explain(problem, plan).critical_chain[-1]["reason"]


def test_now_needs_its_date():
    with pytest.raises(schedlang.UsageError, match="needs its date"):
        schedlang.replan(schedlang.loads("begins 2027-03-01 06:00; task a takes 1"), plan_of(), "12:00")


@pytest.mark.slow
def test_an_overrun_in_the_past_is_explained(sched, write):
    model = write("machine m\nroute r { a on m takes 6; b on m takes 2 }")
    plan = write(json.dumps(plan_of(("r.a", "m", 0, 4), ("r.b", "m", 4, 6))), "plan.json")
    status, _, advice = sched("solve", model, "--start-from", plan, "--now", 5)
    status_of_advice, explanation, _ = sched(*shlex.split(advice.partition("run: sched ")[2]))
    assert status == status_of_advice == 3
    assert "r.b is pinned at 4" in explanation


def test_work_that_has_begun_must_still_fit_the_model():
    with pytest.raises(schedlang.ModelError, match="no longer allows"):
        replanned(SHOP.replace("BREAK", "").replace("route a", "route a release 1"))


def test_a_breakdown_has_interrupted_work_done_again():
    problem, starts = replanned(SHOP.replace("BREAK", "unavailable 2..3"))
    assert starts == {"a.x": 3, "a.y": 7, "b": 7, "c": 9}
    assert "planned again" in problem.warnings[0].message


@pytest.mark.parametrize("options", [{"engine": "cp"}, {"engine": "general", "iterations": 3000, "workers": 1}])
def test_transports_that_have_begun_keep_their_vehicle(options, examples):
    problem = schedlang.load(examples / "agv.sched")
    plan = schedlang.solve(problem, engine="list")
    result = schedlang.solve(schedlang.replan(problem, plan, 12), 60, start_from=plan, **options)
    begun = [
        {(ride.before, ride.vehicle, ride.start) for ride in own.transports if ride.start < 12}
        for own in (plan, result)
    ]
    assert begun[0] == begun[1] != set()
    assert schedlang.verify(problem, result) == []


def test_a_conflict_is_minimal_and_says_what_has_to_give():
    text = "machine m, n\nroute r deadline 5 {\n  a on m takes 3\n  b on n takes 3\n}\ntask other on m takes 1 deadline 50\nhorizon 99"
    explanation = schedlang.explain(schedlang.loads(text), time_limit=240)
    assert [(rule["line"], rule["meaning"]) for rule in explanation.conflict] == [
        (2, "r has deadline 5"),
        (3, "r.a must be done"),
        (4, "r.b must be done"),
    ]
    assert "<model>:2: deadline 5 would have to be 6" in str(explanation)


def test_a_shortage_is_named_with_the_amount_needed():
    explanation = schedlang.explain(
        schedlang.loads("stock steel amount 3\ntask a, b takes 1 uses steel 4"), time_limit=240
    )
    assert [(change["change"], change["suffices"]) for change in explanation.relaxations[:1]] == [
        ("amount 3 would have to be 8", True)
    ]


def test_a_solved_model_is_explained():
    text = """machine m, n; route r { a on m takes 4; b on n takes 1 }; horizon 6
    task good optional value 9 on m takes 2 release 1; task poor optional value 4 on m takes 2; task huge optional value 99 on m takes 7
    maximize value"""
    explanation = schedlang.explain(schedlang.loads(text), time_limit=240)
    assert explanation.loads[0] == {"name": "m", "work": 1, "overhead": 0}
    assert [link["id"] for link in explanation.critical_chain] == ["r.a", "good"]
    poor, huge = explanation.rejected
    assert (poor["change"], poor["displaces"], huge["status"]) == (-5, ["good"], "infeasible")


def test_more_capacity_never_looks_worse_and_noise_is_named(sched, write, tmp_path):
    work = "; ".join(
        f"task t{at} on g takes {3 + at * 7 % 11} due {at * 5 % 23} weight {1 + at % 4}" for at in range(40)
    )
    model = write(f"param spare = 0; machine a, b in g; resource unused capacity 1 + spare; {work}; minimize tardiness")
    flags = ["-D", "spare=0,1", "--engine", "general", "--iterations", 30, "--results", tmp_path / "results", "--json"]
    first, second = json.loads(sched("sweep", model, *flags)[1])
    assert (second["tardiness"], second["against_first"]) == (first["tardiness"], "the same")
    one = schedlang.load_result(tmp_path / "results" / first["result"])
    assert len(one.statistics[comparison.SEEDS]) == 3
    other = replace(one, objectives=[replace(one.objectives[0], value=one.objective * 0.98)])
    told = [comparison.difference(one, other, noise) for noise in (0.05, 0.01)]
    assert told == ["within the noise of 5.0%", "2.0% better"]
