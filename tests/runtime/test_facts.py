"""Random models with facts as wild as a shop floor's, and shops with a long past."""

from dataclasses import replace
from random import Random

import pytest

import schedlang
from schedlang.compiler.printer.as_stated import as_stated
from schedlang.compiler.problem import Actual
from schedlang.runtime.checker import check
from schedlang.runtime.current_state import from_now, present_of
from schedlang.runtime.schedule import Schedule
from support.agreement import costs_of
from support.histories import HISTORIES, calls_for
from support.series import IS_ASKED, cases, tiny_model, whole_series

each_model = pytest.mark.parametrize(
    ("series", "number"), cases(lambda own: own.asked if IS_ASKED else range(min(own.count, 40)))
)


def searched(problem):
    try:
        return schedlang.solve(problem, 60, engine="general", iterations=300, workers=1)
    except schedlang.UsageError as refusal:
        assert "does not support" in str(refusal)
        return schedlang.Result()


@whole_series
@each_model
def test_no_facts_make_a_model_invalid_and_none_that_cover_all_work_make_it_infeasible(series, number):
    (_, problem, _), random = tiny_model(number, None, series), Random(number)
    has_schedule = bool(costs_of(searched(problem))) and not problem.lines
    now, actuals = random.randint(problem.now, problem.now + 6), []
    problem = as_stated(problem)
    shares = {at for split in problem.splits for at in range(split.first, split.join)}
    for at, step in enumerate(problem.steps if not problem.lines else ()):
        if at in shares or step.job >= len(problem.jobs):
            continue
        start = random.randint(-3, now)
        times = random.choice([(random.randint(start, now), None), (None, (random.randint(0, 4),)), (None, None)])
        actuals.append(Actual(at, step.span, start, *times, random.choice([None, *range(len(problem.resources))])))
    for facts in (actuals, random.sample(actuals, len(actuals) // 2)):
        with_facts = schedlang.loads(schedlang.to_text(replace(problem, now=now, actuals=tuple(facts))))
        result = searched(with_facts)
        if costs_of(result):
            assert schedlang.verify(with_facts, result) == []
            facts_told = {own.id for own in result.operations if own.actual}
            assert facts_told == {with_facts.steps[own.step].name for own in as_stated(with_facts).actuals}
            assert len(facts_told) == len(facts)
        else:
            assert not (has_schedule and facts is actuals and not problem.transports)


@pytest.mark.parametrize("name", HISTORIES)
def test_the_work_on_facts_grows_in_step_with_them(name):
    few, many = (calls_for(name, steps) for steps in (100, 600))
    assert many < 10 * few


def test_an_order_that_facts_have_set_takes_one_rule_for_each_step():
    text = """param n = 4000; machine a, b; for i in 1..n/2 { route j[i] { x on a takes 2; y on b takes 3 } }
    same order on a, b; now n; for i in 1..n/4 { actual j[i].x started 2*i - 2 ended 2*i }"""
    ahead = from_now(schedlang.loads(text))
    assert (len(ahead.precedences), ahead.requirements) == (1999, ())


@pytest.mark.parametrize(("first", "rules"), [(0, []), (1, ["same_order"])])
def test_that_order_passes_over_a_long_row_of_steps_that_may_be_elsewhere(first, rules):
    model = schedlang.loads(f"param n = 40\n{HISTORIES['same order, with a choice']}")
    present = present_of(model)
    # Only the first job and the tenth come to `b`, in this order or the other.
    choices, starts = [at % 2 * (at not in (1, 19)) for at in range(40)], [at + at % 2 * 21 for at in range(40)]
    starts[1] += 30 * first
    plan = present.with_facts(Schedule(choices, starts, [start + 2 for start in starts], range(40)))
    assert [own.rule for own in check(model, plan).violations] == rules
    assert bool(check(present.ahead, present.translation.ahead(plan)).violations) == bool(rules)


@pytest.mark.parametrize(
    "text",
    [
        "route r no_wait { x on a takes 2; y on b takes 9; z on a takes 1 }\nactual r.y started 1; unbooked open",
        "task x, y on a takes ~(4, 5, 6); task z on a takes 1\nactual x started 0; actual y started 1",
    ],
)
def test_nothing_is_proved_where_the_translation_may_be_stricter_than_the_facts(text):
    result = schedlang.solve(schedlang.loads(f"machine a, b\nnow 2\n{text}"), 60, engine="cp")
    assert result.status == "feasible" and result.objectives[0].bound is None
