"""To state the past of a valid plan as facts changes nothing. The yardstick is the same model with that past pinned."""

from random import Random

import pytest

import schedlang
from schedlang.compiler.problem.formulas import MEASURES, Measure
from schedlang.runtime.checker import check
from schedlang.runtime.current_state import as_written, present_of
from schedlang.runtime.results.description import as_result, describe
from support.brute_force import candidates, costs_by, expected_answer
from support.cuts import NUMBERS, numbered_cuts, usages, wild_model


def measures_of(verdict):
    problem = verdict.layout.problem
    return {term: verdict.measures.of(term) for term in (*map(Measure, MEASURES), *usages(problem))}


@pytest.mark.parametrize("number", NUMBERS)
def test_a_plan_that_is_cut_stays_valid_and_the_optimum_is_that_with_its_past_pinned(number):
    for cut in numbered_cuts(number):
        assert_changes_nothing(*cut)


@pytest.mark.parametrize("number", NUMBERS)
def test_whatever_the_facts_the_checker_passes_what_their_translation_allows(number):
    model, schedules = wild_model(number)
    ahead = present_of(model).ahead
    verdicts = [check(ahead, schedule) for schedule in Random(number).sample(schedules, min(20, len(schedules)))]
    found = [own for verdict in verdicts if not verdict.violations for own in as_written(verdict).violations]
    assert found == [], schedlang.to_text(model)


def assert_changes_nothing(text, plan, model, pinned, futures):
    told = f"{text}\n{model.actuals}"
    true, verdict = check(pinned, plan), check(model, plan)
    assert true.violations == verdict.violations == [], told
    assert measures_of(verdict) == measures_of(true), told
    assert schedlang.verify(model, as_result(describe(true), pinned, status="feasible").to_dict()) == [], told
    present = present_of(model)
    assert present.notes == [], told

    costs = set()
    for schedule in futures:
        true, verdict = check(pinned, schedule), check(model, schedule)
        assert bool(verdict.violations) == bool(true.violations), (told, schedule, verdict.violations, true.violations)
        if not true.violations:
            assert costs_by(model, verdict.measures) == costs_by(pinned, true.measures), (told, schedule)
            costs.add(costs_by(pinned, true.measures))

    ahead, searched = present.ahead, set()
    assert check(ahead, present.translation.ahead(plan)).violations == [], told
    for schedule in candidates(ahead, ahead.horizon):
        if not (found := check(ahead, schedule)).violations:
            assert as_written(found).violations == [], (told, schedule)
            assert costs_by(ahead, found.measures) == costs_by(model, as_written(found).measures), (told, schedule)
            searched.add(costs_by(ahead, found.measures))
    # Not just the best value is the same, but all that a schedule can have.
    assert searched == costs, told
    assert expected_answer(model, searched) == expected_answer(pinned, costs) != []
