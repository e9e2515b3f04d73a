"""Which edits the board admits, what it says of the others, and the statements that it writes."""

import os
import stat
from dataclasses import replace
from itertools import islice
from random import Random

import pytest

pytest.importorskip("fastapi")

import schedlang
from schedlang.processes.limits import Refusal
from schedlang.runtime.checker import check
from schedlang.runtime.schedule import ABSENT, bounds_of
from schedlang.service.board.admission import admit
from schedlang.service.board.edit_checks import vet
from schedlang.service.board.edited_model import BoardTask as Task
from schedlang.service.board.edits import Entry, Pin, statements, time_text
from schedlang.service.board.file_watcher import stamp_of
from schedlang.service.board.forms import DownRequest, HoursRequest, PinRequest
from schedlang.service.board.model_file import append
from schedlang.service.board.model_queries import survey
from support.brute_force import candidates
from support.series import MODELS, PLANTS, tiny_model, whole_series

SHOP = """now 10
horizon 100
machine saw, lathe
machine mill unavailable 40..50
machine booth setup rinse
table rinse {
         white  black
  white  0      3
  black  3      0
}
route old {
  cut on saw takes 6
  turn on lathe takes 2
}
route gear deadline 70 {
  cut on saw takes 4
  turn on lathe | mill takes 5
}
task rush on lathe takes 3 release 20
task soak on mill takes 4 pausable
task fixed on lathe takes 4
task done on mill takes 1
task light on booth takes 5 family white
task dark on booth takes 5 family black
pin fixed at 30
rush before dark
require start(light) <= 80
actual done started 1 ended 2
actual old.cut started 8
"""


def pin(step, start, machine=None):
    return PinRequest(step=step, start=start, machine=machine)


def down(machine, start, end):
    return DownRequest(machine=machine, start=start, end=end)


def admitted(task, *requests):
    entries = ()
    for request in requests:
        entries, _ = admit(replace(task, entries=entries), request)
    return entries


@pytest.mark.parametrize(
    ("requests", "rule", "words"),
    [
        ([pin("rush", 15)], "release", "rush is not released until 20"),
        (
            [pin("gear.turn", 37, "mill")],
            "closed",
            "mill is closed from 40 to 50. gear.turn, pinned at 37, would run until 42",
        ),
        ([pin("soak", 41, "mill")], "closed", "would start then"),
        ([pin("gear.turn", 20, "saw")], "machine", "cannot run on saw. It runs on lathe or mill"),
        ([pin("gear.turn", 17, "lathe")], "route", "gear.cut comes before it in its route, and cannot end before 18"),
        (
            [pin("old.turn", 12, "lathe")],
            "route",
            "old.cut comes before it in its route, and is under way and ends at 14",
        ),
        ([pin("gear.turn", 20, "lathe"), pin("gear.cut", 17, "saw")], "route", "is pinned and ends at 21"),
        ([pin("rush", 28, "lathe")], "pin", "rush is pinned on lathe from 28 to 31, and fixed from 30"),
        ([pin("light", 30), pin("dark", 36)], "pin", "the changeover from it to dark lasts until 38"),
        ([pin("fixed", 60)], "pin", "The model itself pins fixed at 30"),
        ([pin("soak", 9)], "now", "it is now 10"),
        ([pin("done", 20)], "fact", "has already been done"),
        ([pin("old.cut", 20)], "fact", "is under way"),
        ([pin("gear.cut", 12, "saw")], "fact", "old.cut is under way on saw until 14"),
        ([pin("gear.cut", 62, "saw")], "deadline", "gear could not end before 71, and its deadline is 70"),
        ([pin("soak", 98)], "horizon", "the horizon is 100"),
        ([pin("dark", 21)], "rule", "`rush before dark` (line 26), dark cannot start before 23"),
        ([pin("light", 81)], "rule", "`require start(light) <= 80`"),
        ([pin("nothing", 20)], "name", "no step nothing"),
        ([pin("soak", 1e300)], "time", "out of range"),
        ([down("lathe", 25, 32)], "closed", "fixed, pinned at 30"),
        ([down("saw", 30, 30)], "time", "has to end after it begins"),
        ([down("saw", 2, 8)], "now", "over already"),
        ([down("nothing", 20, 30)], "name", "no machine nothing"),
    ],
)
def test_an_edit_that_breaks_a_rule_is_told_which(requests, rule, words, write):
    task = Task(path=write(SHOP))
    entries = admitted(task, *requests[:-1])
    with pytest.raises(Refusal) as refused:
        admit(replace(task, entries=entries), requests[-1])
    assert words in str(refused.value)
    assert (refused.value.status, refused.value.diagnostics[0]["rule"]) == (409, rule)


def test_edits_may_touch_every_limit(write):
    task = Task(path=write(SHOP))
    requests = [pin("gear.cut", 14, "saw"), pin("gear.turn", 18, "lathe"), pin("rush", 27), pin("soak", 38)]
    entries = admitted(task, pin("rush", 24), *requests, pin("light", 30), pin("dark", 38), down("lathe", 34, 60))
    assert statements(entries).count("pin rush") == 1
    plan = schedlang.solve(replace(task, entries=entries).model(), 60, first=True)
    starts = {step.id: step.start for step in plan.operations}
    assert [starts[request.step] for request in requests] == [14, 18, 27, 38]


@whole_series
@pytest.mark.parametrize("numbers", [range(4), pytest.param(range(4, 30), marks=pytest.mark.slow)], ids=["few", "many"])
@pytest.mark.parametrize("series", [MODELS, PLANTS], ids=lambda series: series.name)
def test_no_pin_is_refused_that_a_valid_schedule_has(series, numbers):
    vetted = 0
    for number in numbers:
        _, problem, reach = tiny_model(number, series=series)
        valid = [own for own in islice(candidates(problem, reach), 400) if not check(problem, own).violations]
        for schedule in Random(number).sample(valid, min(8, len(valid))):
            edits = []
            for at, step in enumerate(problem.steps):
                starts = set(bounds_of(schedule.starts[at]))
                if (
                    schedule.choices[at] == ABSENT
                    or step.pinned is not None
                    or len(starts) > 1
                    or at in problem.batches
                ):
                    continue
                on = step.modes[schedule.choices[at]].on
                edit = Pin(step.name, time_text(problem, *starts), None if on is None else problem.resources[on].name)
                vet(problem, edits, edit)
                edits.append(edit)
            vetted += len(edits)
    assert vetted > len(numbers)


def test_statements_quote_names_and_write_dates(write):
    model = 'begins 2027-03-01 06:00\nmachine "Säge ""1""", "on"\nroute "WO-1.2" {\n  "machine" on "Säge ""1""" takes 1h\n}\n'
    task = Task(path=write(model))
    text = statements(admitted(task, pin("WO-1.2.machine", 90.4, 'Säge "1"'), down("on", 600, 1080)))
    assert text.splitlines() == [
        'pin "WO-1.2"."machine" at 2027-03-01 07:30 on "Säge ""1"""',
        'down "on" during 2027-03-01 16:00..2027-03-02 00:00',
    ]
    problem = schedlang.loads(model + text)
    assert (problem.steps[0].pinned, problem.resources[1].unavailable) == (90, ((600, 1080),))


def test_edits_keep_their_dates_in_a_changed_model_or_lapse(write):
    model = "begins 2027-03-01 06:00\nmachine saw\ntask a on saw takes 1h\n"
    task = Task(path=write(model + "task b on saw takes 1h\n"))
    entries = admitted(task, pin("a", 120), pin("b", 300))
    write(model.replace("06:00", "07:00"))
    found = survey(replace(task, entries=entries))
    assert (statements(found.entries), found.entries[0].mark["start"]) == ("pin a at 2027-03-01 08:00\n", 60)
    assert found.news == ("`pin b at 2027-03-01 11:00` is kept aside. The model has no step b.",)
    write(model + "task b on saw takes 1h\n")
    assert survey(replace(task, entries=found.entries)).entries == entries
    write(model + "now 2027-03-01 12:00")
    assert survey(replace(task, entries=found.entries)).entries == ()


SAVED = "machine saw, mill\ntask a, b on saw | mill takes 3\n\n# From the board\npin a at 4 on saw\npin gone at 1\n"


def test_a_breakdown_wins_and_names_the_pins_that_gave_way(write):
    task = Task(path=write(SAVED))
    task = replace(task, entries=admitted(task, pin("b", 7, "saw")))
    assert admit(task, down("saw", 0, 3))[1] == []
    entries, gone = admit(task, down("saw", 5, 9))
    assert gone == ["pin a at 4 on saw", "pin b at 7 on saw"]
    assert schedlang.solve(replace(task, entries=entries).model(), 20).objective == 3


def test_a_saved_pin_can_be_dragged_and_lapses_with_its_step(write):
    task = Task(path=(path := write(SAVED)))
    assert survey(task).saved == ("pin a at 4 on saw",)
    append(replace(task, entries=admitted(task, pin("a", 6, "mill"))), stamp_of(path))
    assert path.read_text().endswith(
        "# released: pin a at 4 on saw\npin gone at 1 lapsing\n\n# From the board\npin a at 6 on mill lapsing\n"
    )
    assert [step.pinned for step in schedlang.load(path).steps] == [6, None]


def test_extra_hours_need_shifts_and_have_to_add_something(write):
    text = "unit hour; begins 2027-03-01; horizon 1w; shift day from 06:00 to 14:00; machine a works day; machine b"
    task = Task(path=write(text))
    assert statements(admitted(task, HoursRequest(machine="a", start=14, end=16))).startswith("available a during")
    for machine, words in (("a", "adds nothing"), ("b", "has no shifts")):
        with pytest.raises(Refusal, match=words):
            admit(task, HoursRequest(machine=machine, start=7, end=8))


def test_a_plan_is_not_carried_into_a_past_that_the_model_does_not_state(write):
    def premises(more):
        return survey(Task(path=write(f"machine saw\ntask a, b on saw takes 2\n{more}"))).premises

    assert premises("task c on saw takes 1").follows(premises(""))
    assert premises("now 1\nactual a started 0").follows(premises(""))
    assert not premises("now 1").follows(premises(""))


@pytest.mark.parametrize(
    ("encoding", "mark", "line_end"), [("utf-8", "", "\n"), ("utf-16-be", "\ufeff", "\r\n"), ("cp1252", "", "\r\n")]
)
def test_appending_keeps_the_file_as_it_was_written(encoding, mark, line_end, write, tmp_path):
    before = f'{mark}machine "Säge"{line_end}task a on "Säge" takes 2 # no line end'.encode(encoding)
    real, link = write(before), tmp_path / "link.sched"
    real.chmod(0o640)
    link.symlink_to(real)
    task = Task(path=link, encoding="cp1252" if encoding == "cp1252" else None)
    append(replace(task, entries=admitted(task, pin("a", 3, "Säge"))), stamp_of(link))
    added = '\n\n# From the board\npin a at 3 on "Säge" lapsing\n'.replace("\n", line_end)
    assert real.read_bytes() == before + added.encode(encoding)
    assert link.is_symlink() and stat.S_IMODE(os.stat(real).st_mode) == 0o640
    assert task.model().steps[0].pinned == 3


def test_appending_leaves_a_file_that_has_changed_or_would_not_read(write):
    path = write("machine saw\ntask a on saw takes 2\n")
    known = stamp_of(path)
    with pytest.raises(schedlang.ModelError):
        append(Task(path=path, entries=(Entry(Pin("a", "3", None), "pin a at 3 on drill", {}),)), known)
    write(changed := "machine saw\ntask a on saw takes 25\n")
    with pytest.raises(Refusal, match="changed by someone else"):
        append(Task(path=path, entries=admitted(Task(path=path), pin("a", 3))), known)
    assert path.read_text() == changed
