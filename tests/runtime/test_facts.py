"""Random models with facts: some true to a valid schedule, and some as wild as a shop floor's."""

from dataclasses import replace
from random import Random

import pytest

import schedlang
from schedlang.compiler.formulas import HighestLevel, Usage, terms_in
from schedlang.compiler.problem import Actual
from support.agreement import costs_of
from support.series import IS_ASKED, cases, tiny_model, whole_series

each_model = pytest.mark.parametrize(("series", "number"), cases(lambda own: own.asked if IS_ASKED else range(40)))


def searched(problem):
    try:
        return schedlang.solve(problem, 60, engine="general", iterations=300, workers=1)
    except schedlang.UsageError as refusal:
        assert "does not support" in str(refusal)
        return schedlang.Result()


def looks_at_the_past_as_a_whole(problem):
    formulas = [*(rule.condition for rule in problem.requirements), *(own.cost for own in problem.goal.criteria)]
    terms = [term for formula in formulas for term in terms_in(formula)]
    return any(isinstance(term, HighestLevel) or (isinstance(term, Usage) and term.name != "busy") for term in terms)


@whole_series
@each_model
def test_facts_that_follow_a_plan_leave_only_schedules_that_the_model_allows(series, number):
    _, problem, _ = tiny_model(number, None, series)
    # These know more of the past than an `actual` says, or look at it afresh from `now`.
    has_more = problem.fuzziness or problem.lines or problem.transports or problem.has_pins or problem.now
    has_more = has_more or problem.holdings or any(r.no_idle or r.attended for r in problem.resources)
    plan = schedlang.Result() if has_more or looks_at_the_past_as_a_whole(problem) else searched(problem)
    ticks = [
        (own, round(own.start / problem.resolution), round(own.end / problem.resolution)) for own in plan.operations
    ]
    now = Random(number).randint(1, max([1, *(end for *_, end in ticks)]))
    steps, resources = ({own.name: at for at, own in enumerate(part)} for part in (problem.steps, problem.resources))
    actuals = []
    for own, start, end in (entry for entry in ticks if entry[1] < now):
        paused = sum(
            max(0, round(b / problem.resolution) - max(now, round(a / problem.resolution))) for a, b in own.pauses or ()
        )
        times = (start, end, None) if end <= now else (start, None, (end - now - paused,))
        members = tuple(
            resources[name]
            for name in own.uses
            if name in resources and problem.resources[resources[name]].kind != "resource"
        )
        if len({(mode.on, mode.crews and mode) for mode in problem.steps[steps[own.id]].modes}) < len(
            problem.steps[steps[own.id]].modes
        ):
            return
        actuals.append(Actual(steps[own.id], problem.steps[steps[own.id]].span, *times, resources.get(own.on), members))
    if actuals:
        result = searched(replace(problem, now=now, actuals=tuple(actuals)))
        if result.operations and not any("after what has happened" in note for note in result.notes):
            assert schedlang.verify(problem, result.to_json()) == []


@whole_series
@each_model
def test_no_facts_make_a_model_invalid_and_none_that_cover_all_work_make_it_infeasible(series, number):
    (_, problem, _), random = tiny_model(number, None, series), Random(number)
    has_schedule = bool(costs_of(searched(problem))) and not problem.lines
    now, actuals = random.randint(problem.now, problem.now + 6), []
    for at, step in enumerate(problem.steps if not problem.lines else ()):
        start = random.randint(-3, now)
        times = random.choice([(random.randint(start, now), None), (None, (random.randint(0, 4),)), (None, None)])
        actuals.append(Actual(at, step.span, start, *times, random.choice([None, *range(len(problem.resources))])))
    for facts in (actuals, random.sample(actuals, len(actuals) // 2)):
        with_facts = schedlang.loads(schedlang.to_text(replace(problem, now=now, actuals=tuple(facts))))
        result = searched(with_facts)
        if costs_of(result):
            # With a `spread`, a result does not tell when the marker of a fact that came out of order lay.
            has_spread = problem.fuzziness and problem.fuzziness.spread is not None
            told = result.to_dict() | ({"objectives": []} if has_spread else {})
            assert schedlang.verify(with_facts, told) == []
            facts_told = {own.id for own in result.operations if own.actual}
            assert facts_told == {problem.steps[own.step].name for own in facts}
        else:
            assert not (has_schedule and facts is actuals and not problem.transports)
