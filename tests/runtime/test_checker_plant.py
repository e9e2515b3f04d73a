"""The checker on schedules of plants that are written by hand, right and wrong. Brute force takes its word for both."""

import pytest

import schedlang
from schedlang.runtime.checker import check
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule


def verdict_on(text, plan):
    """A plan has `step 0..4` for each step that is done, then `#1` for its alternative and the members of its crews.

    `setup step ann` and `hold 0 ann` name the other crews.
    """
    problem = schedlang.loads(text)
    steps, members = ({own.name: at for at, own in enumerate(kind)} for kind in (problem.steps, problem.resources))
    choices, starts, ends = [ABSENT] * len(steps), [0] * len(steps), [0] * len(steps)
    crews = {"step": {}, "setup": {}, "hold": {}}
    for name, detail, *rest in map(str.split, plan.split(";")):
        picked = tuple(members[word] for word in rest if word in members)
        if name in ("setup", "hold"):
            crews[name][steps[detail] if name == "setup" else int(detail)] = picked
            continue
        at = steps[name]
        starts[at], ends[at] = map(int, detail.split(".."))
        choices[at], crews["step"][at] = next((int(word[1:]) for word in rest if word[0] == "#"), 0), picked
        if problem.fuzziness:
            starts[at] = Fuzzy((starts[at],) * len(problem.bound_weights))
            ends[at] = starts[at] + problem.steps[at].modes[choices[at]].lengths
    return check(problem, Schedule(choices, starts, ends, [0] * len(steps), *crews.values()))


SKILLS = """worker ann in welders, fitters; worker bob in welders unavailable 4..6; worker cat in fitters
task frame takes 2 uses 2 of welders, 1 of fitters; task latch takes 2 uses 1 of fitters"""
PAUSING = "worker u in g unavailable 1..3; worker v in g; task a takes 2 pausable uses 1 of g"
PARTS = "worker u, v in g; task a takes 4 uses 1 of g from 1 to 2; task b takes 1 uses u"
MOULD = """resource mould unavailable 1..2
route p { a takes 1; b takes 1; holds mould from a to b }; route q { a takes 1; b takes 1 optional; holds mould from a to b }"""
BUFFER = "machine rack; route p { a, b takes 1; holds rack from end(a) to start(b) }; task t on rack takes 3"
MINDED = "worker u, v in g; route p { a, b takes 1; holds 1 of g from a to b }; task t takes 1 uses u"
NIGHT = "resource crew capacity 2, 1 during 2..4; task a, b takes 2 uses crew"
SHIFT = """unit hour; begins 2027-03-01 00:00; horizon 48; shift day from 08:00 to 16:00
resource crew capacity 1, 2 during day; task a takes 2 uses crew 2"""
TANK = """stock resin amount 10 capacity 30; delivery resin 20 at 6
task mix takes 2 gives resin 20; task fill takes 3 uses resin 25"""
KILN = """machine kiln batches 60; task vase on kiln takes 7..10 size 25 family glaze
task bowl on kiln takes 9 size 30 family glaze"""
LOADED = "machine kiln batches 2..2; resource crew; task a on kiln takes 1 uses crew; task b on kiln takes 3; task c takes 1 uses crew"
RINSE = "table rinse { w k; w 0 2; k 4 0 }; "
BOOTH = "machine booth unavailable 3..5 setup rinse starts w {}; task a on booth takes 1 family k {}"
SETTER = (
    "worker u in g unavailable 8..9; worker v in g; machine press setup rinse setup_uses {}\n"
    "task a on press takes 1 family w; task b on press takes 1 family k; task c takes 2 uses u"
)
LOTS = "machine m unavailable 1..3; route r lots 3 {{ a takes 4 {}; b takes 5 {} }}"
FUZZY = "levels 0, 1; resource r; route p { a takes ~(1, 2, 3); holds r from a to a }; task t takes 1 uses r"
OVERFULL = "machine kiln batches 60; task a, b on kiln takes 1 size 31"
OPTIONAL = "task a takes 1 optional; task b takes 1; require {}"

CASES = [
    (SKILLS, "frame 0..2 ann bob cat; latch 2..4 ann", None),
    (SKILLS, "frame 0..2 ann bob ann; latch 2..4 cat", "crew"),
    (SKILLS, "frame 0..2 ann cat bob; latch 2..4 cat", "crew"),
    (SKILLS, "frame 0..2 ann bob; latch 2..4 cat", "crew"),
    (SKILLS, "frame 0..2 ann bob cat; latch 1..3 cat", "capacity"),
    (SKILLS, "frame 3..5 ann bob cat; latch 0..2 cat", "unavailable"),
    (SKILLS + "; require not latch on ann", "frame 0..2 ann bob cat; latch 2..4 ann", "require"),
    (SKILLS + "; require latch on ann", "frame 0..2 ann bob cat; latch 2..4 ann", None),
    ("worker u, v in g; task a on u takes 1 uses 1 of g", "a 0..1 u", "crew"),
    ("worker u, v in g; task a, b on g takes 1", "a 0..1; b 0..1 #1", None),
    ("worker u, v in g; task a, b on g takes 1", "a 0..1; b 0..1", "capacity"),
    (PAUSING, "a 0..4 u", None),
    (PAUSING, "a 0..2 v", None),
    (PAUSING, "a 0..2 u", "duration"),
    (PARTS, "a 0..4 u; b 2..3", None),
    (PARTS, "a 0..4 u; b 1..2", "capacity"),
    (MOULD, "p.a 0..1; p.b 2..3; q.a 3..4; q.b 4..5", None),
    (MOULD, "p.a 0..1; p.b 3..4; q.a 1..2; q.b 2..3", "capacity"),
    (MOULD, "p.a 0..1; p.b 3..4; q.a 1..2", None),
    (BUFFER, "p.a 0..1; p.b 1..2; t 0..3", None),
    (BUFFER, "p.a 0..1; p.b 2..3; t 0..3", "capacity"),
    (BUFFER, "p.a 0..1; p.b 2..3; t 2..5", None),
    ("machine m; task a, b takes 1; task t on m takes 5; holds m from a to b", "a 3..4; b 0..1; t 0..5", None),
    (MINDED, "p.a 0..1; p.b 2..3; t 1..2; hold 0 v", None),
    (MINDED, "p.a 0..1; p.b 2..3; t 1..2; hold 0 u", "capacity"),
    (MINDED, "p.a 0..1; p.b 2..3; t 1..2", "crew"),
    (FUZZY, "p.a 0..3; t 3..4", None),
    (FUZZY, "p.a 0..3; t 2..3", "capacity"),
    (NIGHT, "a 0..2; b 0..2", None),
    (NIGHT, "a 0..2; b 1..3", None),
    (NIGHT, "a 1..3; b 1..3", "capacity"),
    (NIGHT, "a 4..6; b 3..5", None),
    (SHIFT, "a 14..16", None),
    (SHIFT, "a 32..34", None),
    (SHIFT, "a 15..17", "capacity"),
    (SHIFT, "a 7..9", "capacity"),
    (TANK, "mix 0..2; fill 2..5", None),
    (TANK, "mix 0..2; fill 1..4", "stock"),
    (TANK, "mix 0..2; fill 6..9", None),
    (TANK, "mix 0..2; fill 7..10", "stock"),
    (TANK, "mix 7..9; fill 6..9", None),
    ("stock s capacity 1; delivery s 2 at 9; task a takes 1", "a 0..1", "stock"),
    ("stock s; task a takes 0 uses s gives s", "a 0..0", None),
    ("stock s; task a takes 1 uses s gives s", "a 0..1", "stock"),
    (KILN, "vase 0..9; bowl 0..9", None),
    (KILN, "vase 0..7; bowl 7..30", None),
    (KILN, "vase 0..11; bowl 0..11", "duration"),
    (KILN, "vase 0..8; bowl 0..8", "duration"),
    (KILN, "vase 0..7; bowl 0..9", "load"),
    (KILN, "vase 2..9; bowl 0..9", "capacity"),
    (KILN.replace("30 family glaze", "30"), "vase 0..9; bowl 0..9", "load"),
    (OVERFULL, "a 0..1; b 0..1", "load"),
    (LOADED, "a 0..3; b 0..3; c 3..4", None),
    (LOADED, "a 0..3; b 0..3; c 2..3", "capacity"),
    (LOADED, "a 0..1; b 1..4; c 3..4", "load"),
    ("task a takes 2..3", "a 0..3", None),
    ("task a takes 2..3", "a 0..4", "duration"),
    ("task a takes 2..3", "a 0..1", "duration"),
    ("machine m unavailable 1..3; task a on m takes 1..2 pausable", "a 0..4", None),
    ("machine m unavailable 1..3; task a on m takes 1..2 pausable", "a 0..3", "unavailable"),
    (RINSE + BOOTH.format("", ""), "a 2..3", None),
    (RINSE + BOOTH.format("", ""), "a 1..2", "setup"),
    (RINSE + BOOTH.format("", ""), "a 5..6", None),
    (RINSE + BOOTH.format("attended", ""), "a 6..7", "unavailable"),
    (RINSE + BOOTH.format("attended", ""), "a 7..8", None),
    (RINSE + BOOTH.format("attended", "pausable"), "a 6..7", None),
    (RINSE + BOOTH.format("attended", "pausable") + "; now 3", "a 6..7", "setup"),
    (RINSE + SETTER.format("u"), "a 0..1; b 4..5; c 0..2", None),
    (RINSE + SETTER.format("u"), "a 0..1; b 3..4; c 0..2", "capacity"),
    (RINSE + SETTER.format("u"), "a 0..1; b 10..11; c 0..2", "unavailable"),
    (RINSE + SETTER.format("1 of g"), "a 0..1; b 3..4; c 0..2; setup b v", None),
    (RINSE + SETTER.format("1 of g"), "a 0..1; b 3..4; c 0..2; setup b u", "capacity"),
    (RINSE + SETTER.format("1 of g"), "a 0..1; b 3..4; c 0..2", "crew"),
    (LOTS.format("", ""), "r.a 0..4; r.b 2..7", None),
    (LOTS.format("", ""), "r.a 0..4; r.b 1..6", "precedence"),
    ("route r lots 3 { a takes 5; b takes 2 }", "r.a 0..5; r.b 4..6", None),
    ("route r lots 3 { a takes 5; b takes 2 }", "r.a 0..5; r.b 3..5", "precedence"),
    (LOTS.format("on m pausable", ""), "r.a 0..6; r.b 4..9", None),
    (LOTS.format("on m pausable", ""), "r.a 0..6; r.b 3..8", "precedence"),
    ("machine m unavailable 4..6; route r lots 2 { a takes 4; b on m takes 3 pausable }", "r.a 0..4; r.b 2..7", "precedence"),
    ("machine m unavailable 4..6; route r lots 2 { a takes 4; b on m takes 3 pausable }", "r.a 0..4; r.b 3..8", None),
    (OPTIONAL.format("all(start(o) >= 2 for o in jobs)"), "b 2..3", None),
    (OPTIONAL.format("all(start(o) >= 2 for o in jobs)"), "b 1..2", "require"),
    (OPTIONAL.format("any(start(o) < 2 for o in jobs)"), "b 2..3", "require"),
    (OPTIONAL.format("any(start(o) < 2 for o in jobs)"), "a 0..1; b 2..3", None),
    (OPTIONAL.format("sum(end(o) for o in jobs) <= 2"), "b 2..3", "require"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "plan", "broken"), CASES, ids=[f"{at}: {case[1]}" for at, case in enumerate(CASES)])
def test_a_schedule_breaks_just_the_rule_that_it_should(text, plan, broken):
    rules = [violation.rule for violation in verdict_on(text, plan).violations]
    assert rules[:1] == ([broken] if broken else [])


WORKS = (
    RINSE
    + """machine kiln in ovens batches 3 rate 2 setup rinse setup_cost rinse starts k
machine mill in ovens unavailable 2..4; worker u in g rate 1; resource crew capacity 4; stock resin amount 1
task a due 5 weight 3 on kiln takes 2 family w uses crew 2; task b due 9 on kiln takes 3 family w uses crew gives resin 4
task c on kiln takes 1 family k uses 1 of g, resin 2
task d on mill takes 3 pausable; task e on mill takes 1 uses crew
task f due 0 optional takes 1; holds crew from end(d) to start(e)
"""
)
PLAN = "a 4..7; b 4..7; c 10..11 u; d 0..5; e 8..9"


@pytest.mark.parametrize(
    ("term", "value"),
    {
        "tardiness(a)": 2,
        "earliness(a) + earliness(b)": 2,
        "tardiness(f) + end(f)": 0,
        "busy(kiln)": 4,
        "busy(mill)": 4,
        "busy(crew)": 4,
        "busy(u)": 1,
        "busy_time": 8,
        "idle(kiln)": 1,
        "idle(mill)": 3,
        "idle(u)": 0,
        "peak(crew)": 4,
        "peak(kiln)": 1,
        "peak(resin)": 5,
        "setup_time": 6,
        "setup_cost": 6,
        "cost": 9,
        "sum(start(o) for o in jobs)": 26,
        "min(end(o) for o in jobs)": 5,
        "max(idle(m) for m in ovens)": 3,
        "sum(k * end(a) for k in 1..3 where k != 2)": 28,
        "sum(c on w for w in g)": 1,
    }.items(),
)
def test_a_term_has_the_value_worked_out_by_hand(term, value):
    verdict = verdict_on(f"{WORKS}minimize {term}", PLAN)
    assert verdict.violations == []
    assert verdict.measures.total(verdict.layout.problem.goal.criteria[0].cost) == value
