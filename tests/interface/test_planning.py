"""A planner's day: the frozen zone, the difference between plans, promises, and a steady replanning."""

import json
from datetime import timedelta
from random import Random
from types import SimpleNamespace

import pytest

import schedlang
from schedlang.runtime.rescheduling import quick_repair

pytestmark = pytest.mark.usefixtures("one_worker")

SHOP = """
machine saw{saw}
machine spare
machine lathe
route a due 6 {{ cut on saw takes 2 or on spare takes 5; turn on lathe takes 2 }}
route b due 9 {{ cut on saw takes 3 or on spare takes 9; turn on lathe takes 2 }}
task c on saw takes 2
minimize tardiness
"""


def plan_of(*rows):
    return {"operations": [dict(zip(("id", "on", "start", "end"), row)) for row in rows]}


PLAN = plan_of(
    ("a.cut", "saw", 0, 2),
    ("b.cut", "saw", 2, 5),
    ("c", "saw", 5, 7),
    ("a.turn", "lathe", 2, 4),
    ("b.turn", "lathe", 5, 7),
)
RUSH = "task rush on saw takes 2 due 1 weight 9\n"


@pytest.fixture(autouse=True)
def patient_repairs(monkeypatch):
    """So that a slow machine proves the least harm too."""
    monkeypatch.setattr(quick_repair, "PROVING_SECONDS", 60)
    monkeypatch.setattr(quick_repair.repaired, "__defaults__", (60,))


def shop(more="", saw=""):
    return schedlang.loads(SHOP.format(saw=saw) + more)


def replanned(problem, plan, now, freeze, **options):
    later = schedlang.replan(problem, plan, now, freeze=freeze)
    result = schedlang.solve(later, 30, start_from=plan, **options)
    assert schedlang.verify(problem, result) == []
    return later, result, {own.id: (own.on, own.start) for own in result.operations}


@pytest.mark.slow
def test_a_rush_order_waits_for_the_frozen_steps_only():
    assert replanned(shop(RUSH), PLAN, 0, None)[2]["rush"] == ("saw", 0)
    assert replanned(shop(RUSH), PLAN, 0, 2)[2]["rush"] == ("saw", 2)
    _, result, places = replanned(shop(RUSH), PLAN, 0, 3)
    assert (result.status, places["b.cut"], places["rush"]) == ("optimal", ("saw", 2), ("saw", 5))


def test_after_a_breakdown_frozen_steps_keep_machine_and_order_and_slip_least():
    later, _, places = replanned(shop(RUSH, " unavailable 1..4"), PLAN, 1, 5)
    assert [places[name] for name in ("a.cut", "b.cut", "c")] == [("saw", 4), ("saw", 6), ("saw", 9)]
    assert (places["a.turn"][1], places["b.turn"][1]) == (6, 9)
    assert "will slip" in later.warnings[-1].message


def test_an_overrun_makes_frozen_steps_slip_from_the_models_own_now():
    _, _, places = replanned(shop(RUSH + "now 2\nactual a.cut started 0 remaining 1 on saw"), PLAN, None, 2)
    assert (places["b.cut"], places["a.turn"], places["rush"]) == (("saw", 3), ("lathe", 3), ("saw", 6))


def test_a_freeze_gives_way_to_a_deadline():
    later, _, places = replanned(shop("task rush on saw takes 2 deadline 2\nrequire end(b) <= 7"), PLAN, 0, 9)
    assert (places["rush"], places["b.cut"], places["c"]) == (("saw", 0), ("saw", 2), ("saw", 5))
    assert places["a.cut"] == ("spare", 0)
    assert "some do not" in later.warnings[-1].message


def test_fuzzy_steps_are_frozen_beside_facts():
    text = "machine m\ntask a on m takes ~(1, 2, 4)\ntask b on m takes ~(1, 2, 3)\ntask c on m takes 2\n"
    plan = schedlang.solve(schedlang.loads(text + "a before b\nb before c"), 30)
    problem = schedlang.loads(
        text + "task rush on m takes 1 due 0\nminimize tardiness\nnow 1\nactual a started 0 remaining 2"
    )
    _, _, places = replanned(problem, plan, None, 2)
    assert places["b"][1][-1][0] == 3 and places["rush"][1][-1][0] >= 5


def test_a_freeze_is_a_duration(sched, write):
    for wrong in (-1, "soon", "2027-03-01"):
        with pytest.raises(schedlang.UsageError, match="will not do for freeze"):
            schedlang.replan(shop("begins 2027-03-01 06:00"), PLAN, 0, freeze=wrong)
    later = schedlang.replan(shop(), PLAN, freeze=timedelta(minutes=3))
    assert [step.name for step in later.steps if step.pinned is not None] == ["a.cut", "a.turn", "b.cut"]
    status, _, errors = sched("solve", write(SHOP.format(saw="")), "--freeze", "2")
    assert status == 2 and "--start-from" in errors


def test_the_difference_between_two_plans(sched, write):
    old = plan_of(("a", "m", 0, 1), ("b", "m", 1.1, 2), ("c", "m", 2, 3), ("gone", "m", 3, 4)) | {"late": ["c", "gone"]}
    new = plan_of(("a", "n", 0, 1), ("b", "m", 0.8, 2), ("c", "m", 2, 3), ("new", "m", 3, 4)) | {"late": ["a"]}
    moved = [{"id": "a", "by": 0, "from": "m", "to": "n"}, {"id": "b", "by": -0.3}]
    told = {"moved": moved, "added": ["new"], "removed": ["gone"], "newly_late": ["a"], "no_longer_late": ["c"]}
    paths = write(json.dumps(old), "old.json"), write(json.dumps(new), "new.json")
    assert schedlang.diff(old, new).to_dict() == json.loads(sched("diff", *paths, "--json")[1]) == told
    status, output, _ = sched("diff", *paths, "-o", chart := paths[0].with_suffix(".svg"))
    assert status == 0 and "2 of 4 steps, 1 to another machine" in output and "<svg" in chart.read_text()


@pytest.mark.parametrize("data", [[], {"operations": []}, {"operations": [1]}, plan_of(("a", "m", "noon", 1))])
def test_only_plans_are_compared(data, sched, write):
    status, _, errors = sched("diff", write(json.dumps(PLAN), "old.json"), write(json.dumps(data), "bad.json"))
    assert status == 2 and "bad.json" in errors


def test_a_promise_uses_slack_and_lets_undated_work_slip(sched, write):
    model, plan = write(SHOP.format(saw="") + "task rush on saw takes 3"), write(json.dumps(PLAN), "plan.json")
    status, output, _ = sched(
        "promise", model, plan, "rush", "-t", 60, "--json", "-o", new := plan.with_name("new.json")
    )
    answer = json.loads(output)
    # `a` needs the saw by 2, and `b` by 4, so only `c` can make room.
    assert (status, answer["end"], answer["proved"], answer["moved"]) == (0, 8, True, [{"id": "c", "by": 3}])
    assert sched("verify", model, new)[0] == 0
    short = shop("task rush on saw takes 2 optional")
    assert [schedlang.promise(short, PLAN, "rush", 30, freeze=freeze).end for freeze in (None, 3)] == [2, 7]


def test_no_promise_is_made_at_the_cost_of_another(sched, write):
    model, plan = (
        write(SHOP.format(saw="") + "task rush on saw takes 3 deadline 4"),
        write(json.dumps(PLAN), "plan.json"),
    )
    status, output, _ = sched("promise", model, plan, "rush", "-t", 60, "-o", plan)
    assert status == 3 and "cannot be promised" in output and json.loads(plan.read_text()) == PLAN
    for job, message in (("a", "in the plan already"), ("rsh", "rush")):
        status, _, errors = sched("promise", model, plan, job)
        assert status == 2 and message in errors


def test_a_promise_adds_nothing_to_what_a_breakdown_has_done():
    answer = schedlang.promise(shop("task rush on lathe takes 1", " unavailable 2..8"), PLAN, "rush", 30, now=2)
    assert (answer.end, answer.proved) == (3, False) and "b will end later" in answer.result.notes[0]


@pytest.fixture(scope="module")
def week():
    random = Random(1)
    routes = "".join(
        f"route j{job} release {9 * job} due {9 * job + 50} {{\n"
        + "".join(f"s{at} on m{at}_1 takes {random.randint(5, 20)} or on m{at}_2 takes 15\n" for at in range(3))
        + "}\n"
        for job in range(70)
    )
    text = "machine m0_[1..2], m1_[1..2], m2_1\nminimize tardiness\n" + routes
    plan = schedlang.solve(schedlang.loads("machine m2_2\n" + text), 30, workers=1, iterations=100_000)
    return SimpleNamespace(
        plan=plan, broken="machine m2_2 unavailable 100..140\n" + text, whole="machine m2_2\n" + text
    )


def test_a_large_plan_is_left_alone_far_from_a_breakdown(week):
    _, result, _ = replanned(schedlang.loads(week.broken), week.plan, 100, None, workers=1, iterations=40_000)
    starts = {own.id: own.start for own in week.plan.operations}
    moved = schedlang.diff(week.plan, result).moved
    assert 0 < len(moved) < 50 and sum(starts[move.id] > 350 for move in moved) < 10


def test_a_large_frozen_zone_keeps_its_order(week):
    _, _, places = replanned(schedlang.loads(week.broken), week.plan, 100, 100, workers=1, iterations=2_000)
    zone = sorted((own for own in week.plan.operations if own.start < 200), key=lambda own: own.start)
    free = {}
    for own in zone:
        start = max(own.start, free.get(own.on, 0), free.get(own.job, 0))
        start = 140 if own.on == "m2_2" and start < 140 and start + own.takes > 100 else start
        free[own.on] = free[own.job] = start + own.takes
        assert places[own.id] == (own.on, start)


def test_a_promise_in_a_large_plan_keeps_the_others(week):
    problem = schedlang.loads(week.whole + "route rush { a on m0_1 takes 12; b on m1_1 takes 12 }")
    answer = schedlang.promise(problem, week.plan, "rush", 1, now=100)
    ends = {job.name: job.end for job in answer.result.jobs}
    assert all(ends[job.name] <= max(job.end, job.due) for job in week.plan.jobs)
    assert answer.end < 350 and schedlang.verify(problem, answer.result) == []


def test_where_a_search_could_not_start_in_time_the_free_slots_are_the_promise(week, monkeypatch):
    monkeypatch.setattr("schedlang.api.capable_to_promise.starting_seconds", lambda problem: 99)
    problem = schedlang.loads(week.whole + "route rush { a on m0_1 takes 12; b on m1_1 takes 12 }")
    answer = schedlang.promise(problem, week.plan, "rush", 60, now=100)
    ends = {job.name: job.end for job in answer.result.jobs}
    assert all(ends[job.name] <= max(job.end, job.due) for job in week.plan.jobs)
    assert (answer.end, answer.result.statistics, schedlang.verify(problem, answer.result)) == (ends["rush"], {}, [])


def test_with_no_time_to_search_a_job_is_promised_after_the_plan():
    answer = schedlang.promise(shop("task rush on saw takes 3", " unavailable 9..12"), PLAN, "rush", 0)
    assert answer.end is not None and answer.end <= 15


def test_a_rush_order_goes_first_and_the_others_keep_their_machines():
    text = "machine a, b in g; for i in 1..150 { task t[i] on g takes 2 + i / 50 due 999 }; minimize tardiness"
    plan = schedlang.solve(schedlang.loads(text), 20, engine="list")
    answer = schedlang.promise(schedlang.loads(f"{text}; task rush on a takes 7"), plan, "rush", 1)
    assert answer.end == 7 and not [move for move in answer.moved if move.origin != move.destination]
