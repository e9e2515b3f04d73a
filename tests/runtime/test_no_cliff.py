"""One more line never costs a model its fast search. Runs are bounded by iterations, so no result depends on the clock."""

import re
from functools import cache

import pytest

import schedlang
from support import instances

RULES = instances.RULES_ON_A_WEEK
SLACK = 120
# The proved optima of the job shop and the flow shop below. No rule can lower them.
JOB_SHOP, FLOW_SHOP = 462, 602


def solved(text, iterations):
    problem = schedlang.loads(text)
    result = schedlang.solve(problem, 600, iterations=iterations, workers=1)
    assert result.notes == []
    assert result.operations and schedlang.verify(problem, result) == []
    assert not {"lns", "chuffed"} & set(result.statistics)
    return result


def due_as_in(plan, text):
    """Each order is due soon after its end in the plan, so the optimum is 0."""
    ends = {job.name: job.end for job in plan.jobs}
    return re.sub(r"(route (j\d+) [a-z_ ]*due) \d+", lambda found: f"{found[1]} {ends[found[2]] + SLACK}", text)


@cache
def week_that_can_be_on_time(orders):
    """Also the tardiness that the rule of the earliest due date leaves."""
    text = instances.week(orders)
    text = due_as_in(schedlang.solve(schedlang.loads(text), 600, rule="spt"), text)
    return text, schedlang.solve(schedlang.loads(text), 600, rule="edd").objective


def with_room_for_its_rules(text):
    """For rules that bind so many jobs that the list schedule's dates cannot be met."""
    return due_as_in(solved(text.replace("minimize tardiness", "minimize flow_time"), 5_000), text)


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
@pytest.mark.slow
def test_one_rule_leaves_a_week_of_1000_steps_all_but_on_time(rule):
    text, by_edd = week_that_can_be_on_time(250)
    text = instances.with_rule(text, rule)
    # `same order on` binds a quarter of all jobs.
    text = with_room_for_its_rules(text) if rule.startswith("same order") else text
    assert solved(text, 60_000).objective < 0.01 * by_edd


def test_a_line_may_run_through_all_the_windows_of_a_rolling_horizon():
    text, by_edd = week_that_can_be_on_time(100)
    batches = "; ".join(f"batch b{at} size 9 cycle {3 + at % 4} after j{9 * at}" for at in range(10))
    assert solved(f"{text}line main stations 3 {{ running old cycle 2; {batches} }}", 60_000).objective < 0.02 * by_edd


def test_rules_on_a_fifth_of_the_jobs_leave_a_week_all_but_on_time():
    text, by_edd = week_that_can_be_on_time(100)
    for job in range(0, 100, 5):
        rules = (
            f"route j{job} => route j{job} no_wait",
            f"route j{job} => route j{job} blocking",
            f"j{job}.s1 before j{job}.s2 lag 0..30",
        )
        text = instances.with_rule(text, rules[job % 3])
    assert solved(with_room_for_its_rules(text), 60_000).objective < 0.1 * by_edd


@pytest.mark.parametrize(
    "rule",
    [
        "require end(j1) <= 480",
        "require end(j1) + end(j2) <= 1050",
        "require end(j1.s3) <= start(j2.s5) or end(j2.s5) <= start(j1.s3)",
        "unavailable m3 during 200..215",
        "route j1 => route j1 no_wait",
        "route j1 => route j1 lots 4",
        "worker u, v in g; task x, y, z on m1 takes 3 uses 1 of g",
        "resource mould; holds mould from j1.s1 to j1.s1; holds mould from j2.s2 to j2.s2",
        "resource crew capacity 1, 0 during 0..50; task x takes 5 uses crew",
        "stock resin; task x on m1 takes 3 gives resin 2; task y on m2 takes 3..4 uses resin 2",
        "machine oven batches 2; task x, y on oven takes 40 after j1.s1",
        "table t { p q; p 0 9; q 9 0 }; machine booth setup t starts p attended; task x on booth takes 5 family q",
    ],
)
def test_a_job_shop_keeps_its_tabu_search(rule):
    shop = instances.job_shop(12, 10)
    result = solved(instances.with_rule(shop, rule), 20_000)
    assert "tabu" in result.statistics
    assert result.objective <= (1.05 if "no_wait" in rule else 1.02) * JOB_SHOP


@pytest.mark.parametrize("terms", ["", "no_wait"])
@pytest.mark.parametrize("rule", ["unavailable m2_1 during 200..210", "route j3 => route j3 release 250"])
def test_a_flow_shop_keeps_its_search_of_one_order(terms, rule):
    shop = instances.flow_shop(30, 6, terms=terms) + f"same order on {', '.join(f'm{stage}_1' for stage in range(6))}\n"
    result = solved(instances.with_rule(shop, rule), 10_000)
    assert ("tours" if terms else "flow") in result.statistics
    assert result.objective <= (1.05 * 716 if terms else 1.01 * FLOW_SHOP)  # 716 is the best known with `no_wait`


def test_fuzzy_times_are_searched_at_the_stated_certainty(examples):
    result = schedlang.solve(
        schedlang.load(examples / "robots.sched"), 600, engine="general", iterations=20_000, workers=1
    )
    assert result.objective == 17.625


@pytest.mark.parametrize("spread", ["", "spread 8"])
def test_a_horizon_that_only_a_lower_certainty_meets_leaves_200_steps_a_schedule(spread):
    shop = instances.job_shop(20, 10, fuzzy=True)
    problem = schedlang.loads(shop)
    longest = max(sum(s.modes[0].duration for s in problem.steps if s.modes[0].on == machine) for machine in range(10))
    assert len(solved(f"{shop}certainty 0.7; horizon {longest - 1}; {spread}", 10_000).operations) == 200


@pytest.mark.parametrize(
    "text",
    [
        instances.job_shop(30, 6, terms="blocking") + "pin j3.s2 at 300",
        instances.job_shop(30, 6, terms="no_wait") + "pin j3.s2 at 300; pin j9.s4 at 900",
        instances.flow_shop(60, 6) + "; ".join(f"j{at}.s3 directly before j{at + 30}.s3" for at in range(0, 30, 2)),
        instances.job_shop(40, 6) + "same order on m1, m2",
    ],
    ids=["blocking and a pin", "no wait and pins", "direct successions", "same order"],
)
def test_rules_that_dispatching_has_to_foresee_leave_a_schedule(text):
    assert solved(text, 2000).status in ("feasible", "optimal")
