"""A goal with no least value is refused, and the usual ones that subtract a time are not."""

import pytest

import schedlang

PLAN = """machine m, n in mills; machine oven batches 2; resource crew capacity 2
route r due 5 {} {{ a on m takes 2; b on n takes 1 uses crew; c on m takes 1 optional; d takes 1 }}
route q {} {{ a on m takes 2; b on oven takes 1 }}
project p {{ a takes 1; b takes 2 }}
task t due 3 takes 1; task u takes 1 deadline 9
"""
KINDS = pytest.mark.parametrize("terms", ["", "optional"], ids=["sure", "optional"])


@KINDS
@pytest.mark.parametrize(
    "goal",
    [
        "minimize start(r.b) - end(r.a)",
        "minimize start(r.d) - end(r.c)",
        "minimize sum(start(o.b) - end(o.a) for o in r, q)",
        "minimize duration(r)",
        "minimize end(p) - start(p)",
        "minimize end(r) - start(r.b)",
        "minimize sum(end(o) - start(o) for o in jobs)",
        "minimize flow_time - sum(start(o) for o in jobs)",
        "minimize max(duration(o) for o in jobs)",
        "minimize abs(end(r) - end(q))",
        "minimize sum(abs(end(o) - 7) for o in jobs)",
        "minimize max(0, start(r.b) - end(t))",
        "minimize max(end(o) for o in jobs) - min(start(o) for o in jobs)",
        "minimize max(end(o) for o in jobs) - min(end(o) for o in jobs)",
        "minimize max(end(o) for o in r, q) - min(start(o) for o in r, q)",
        "minimize max(end(r), end(t)) - min(start(r), start(t))",
        "minimize sum(makespan - end(o) for o in jobs)",
        "minimize makespan - min(start(o) for o in jobs)",
        "minimize makespan - max(start(o) for o in r, q)",
        "minimize max(busy(x) for x in mills) - min(busy(x) for x in mills)",
        "minimize tardiness(t) - start(t)",
        "minimize idle(m) + earliness(t)",
        "maximize start(u)",
        "maximize min(start(t), start(u))",
        "maximize duration(r.a) + busy(m) + peak(crew) + earliness(t)",
    ],
)
def test_a_goal_with_a_least_value_needs_no_horizon(goal, terms):
    assert schedlang.loads(PLAN.format(terms, terms) + goal).horizon is None


def assert_needs_a_horizon(text):
    with pytest.raises(schedlang.ModelError, match="without end"):
        schedlang.loads(text)
    assert schedlang.loads(f"{text}; horizon 20").horizon == 20


@KINDS
@pytest.mark.parametrize(
    "goal",
    [
        "maximize end(t)",
        "maximize tardiness(r)",
        "maximize duration(r)",
        "maximize duration(q.b)",
        "maximize busy(oven)",
        "maximize idle(m)",
        "maximize abs(end(r) - end(q))",
        "maximize min(start(o) for o in r, q)",
        "minimize start(r.a) - end(r.b)",
        "minimize start(r.c) - end(r.b)",
        "minimize start(r.b) - 2 * end(r.a)",
        "minimize start(p.b) - end(p.a)",
        "minimize end(r) - end(q)",
        "minimize makespan - start(r) - start(q)",
        "minimize min(end(o) for o in jobs) - max(start(o) for o in jobs)",
        "minimize max(end(o) for o in r, q) - min(start(o) for o in p, t)",
        "minimize max(end(o) for o in r, q, p.b, t, u) - end(p.a)",
        "minimize sum(end(o.a) + end(o.c) for o in r) - end(r.a)",
        "minimize sum(2 * makespan - end(o.c) for o in r) - end(t)",
    ],
)
def test_a_goal_that_falls_for_ever_needs_a_horizon(goal, terms):
    assert_needs_a_horizon(PLAN.format(terms, terms) + goal)


OVEN = "machine oven batches 2; "


@pytest.mark.parametrize(
    "text",
    [
        OVEN + "task a on oven takes 1; pin a at 0; maximize end(a)",
        OVEN
        + "machine k batches 2; route r lots 2 { a on oven takes 2; b on k takes 2 }; minimize start(r.b) - end(r.a)",
        OVEN + "task a on oven takes 1; task b takes 1; start(a) before start(b); minimize start(b) - end(a)",
        OVEN + "task a takes 1; task b on oven takes 1; end(a) before end(b); minimize start(b) - end(a)",
        "line l stations 1 { batch x size 1 cycle 1; batch y size 1 cycle 1 }; task t takes 1; t before l.y; maximize duration(l.x)",
        "certainty 0.6; route r { a takes ~(1, 2, 3); b takes 1 }; minimize start(r.b) - end(r.a)",
    ],
    ids=["a pinned load", "lots from a load", "from a load's start", "to a load's end", "a stopped line", "late tails"],
)
def test_a_time_that_can_outgrow_its_successors_needs_a_horizon(text):
    assert_needs_a_horizon(text)
