"""A plan that a run starts from is never lost, and no edit to it passes unnoticed."""

import json
import os

import pytest

import schedlang

SHOP = """unit hour; begins 2027-03-01 00:00; machine m, n
route r { a on m | n takes 4; b on m takes 2 }; task c on n takes 1 release 20
"""
IMPOSSIBLE = SHOP + "task rush on m takes 5 deadline 3"


def planned(text=SHOP):
    return schedlang.solve(schedlang.loads(text), engine="list").to_dict()


def edited(plan, name, **changes):
    next(item for item in plan["operations"] if item["id"] == name).update(changes)
    return plan


def replanned(plan, now, text=SHOP):
    problem = schedlang.replan(schedlang.loads(text), plan, now)
    return schedlang.solve(problem, 60, engine="cp", start_from=plan)


def times(result):
    return {step.id: (step.start, step.end) for step in result.operations}


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_no_schedule_never_replaces_the_start(link, sched, write, tmp_path):
    text = json.dumps(planned())
    plan, output = write(text, "plan.json"), tmp_path / ".." / tmp_path.name / "plan.json"
    if link:
        link(plan, output := tmp_path / "link.json")
    flags = "--start-from", plan, "--now", 1, "-o", output, "-o", tmp_path / "new.json"
    status, _, errors = sched("solve", write(IMPOSSIBLE), *flags)
    assert (status, plan.read_text(), output.read_text(), "left as it was" in errors) == (3, text, text, True)
    for command in ("solve", "explain"):
        status, _, errors = sched(command, write(SHOP), "--start-from", tmp_path / "new.json")
        assert (status, "holds no schedule" in errors) == (2, True)


def test_save_keeps_the_start_too(write, tmp_path):
    path, problem = write(json.dumps(planned()), "plan.json"), schedlang.loads(IMPOSSIBLE)
    plan = schedlang.load_result(path)
    for result in (
        schedlang.solve(problem, 60, start_from=plan),
        schedlang.solve(schedlang.replan(problem, plan, 1), 60),
    ):
        with pytest.raises(schedlang.UsageError, match="without a schedule"):
            schedlang.save(result, path)
        schedlang.save(result, tmp_path / "other.json")
        with pytest.raises(schedlang.ModelError, match="holds no schedule"):
            schedlang.replan(problem, result, 1)
    assert schedlang.load_result(path) == plan


def test_a_plan_that_rejects_everything_is_a_start():
    problem = schedlang.loads("horizon 1; task a takes 2 optional")
    assert schedlang.solve(problem, 60, start_from=schedlang.solve(problem, 60)).status == "optimal"


@pytest.mark.parametrize(("end", "then"), [(6, (6, 8)), (3, (4, 6))])
def test_an_edited_end_is_honoured_and_stays(end, then):
    first = replanned(edited(planned(), "r.a", end=end), 2)
    assert "as the plan says" in str(first.problem.warnings[0])
    for result in (first, replanned(first.to_dict(), 3)):
        assert (times(result)["r.a"], times(result)["r.b"]) == ((0, end), then)


def test_an_overrun_may_span_a_break():
    text = "machine m unavailable 5..8; route r { a on m takes 4 pausable; b on m takes 1 }"
    assert times(replanned(edited(planned(text), "r.a", end=9), 2, text)) == {"r.a": (0, 9), "r.b": (9, 10)}
    with pytest.raises(schedlang.ModelError, match="during a break"):
        replanned(edited(planned(text), "r.a", end=7), 2, text)


def test_a_longer_time_in_the_model_still_counts():
    assert times(replanned(planned(), 2, SHOP.replace("takes 4", "takes 7")))["r.a"] == (0, 7)


@pytest.mark.parametrize(
    ("name", "changes", "said"),
    [
        ("c", {"end": 25}, "has not begun"),
        ("r.a", {"end_date": "2027-03-01 06:00"}, "`end_date` means 6"),
        ("r.a", {"end_date": "noon"}, "cannot be read"),
        ("r.a", {"end": -1}, "ends before it starts"),
        ("r.a", {"end": 4.5}, "not on the time grid"),
        ("r.a", {"on": "lathe"}, "no longer allows"),
        ("r.b", {"id": "r.a"}, "twice"),
    ],
)
def test_other_edits_are_refused(name, changes, said):
    with pytest.raises(schedlang.ModelError, match=said):
        replanned(edited(planned(), name, **changes), 2)


def test_the_length_of_a_transport_cannot_be_edited(examples):
    problem = schedlang.load(examples / "agv.sched")
    plan = schedlang.solve(problem, engine="list").to_dict()
    plan["transports"][0]["end"] += 1
    with pytest.raises(schedlang.ModelError, match="its length comes from the model"):
        schedlang.replan(problem, plan, 12)


def test_edits_that_cannot_count_are_named():
    plan, problem = edited(planned(), "c", id="typo"), schedlang.loads(SHOP)
    plan["jobs"][0]["end"] = 9
    said = "".join(map(str, schedlang.replan(problem, plan, 2).warnings))
    assert "no step typo" in said
    assert "under `jobs`" in said
    assert "does not fit" in schedlang.solve(problem, engine="list", start_from=plan).notes[0]
    with pytest.raises(schedlang.ModelError, match="has not begun"):
        schedlang.solve(problem, start_from=edited(planned(), "r.a", end=6))


def test_all_is_written_before_it_is_synced(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size))
    schedlang.save(schedlang.Result(), tmp_path / "plan.json")
    assert sizes[0] == (tmp_path / "plan.json").stat().st_size > 0
