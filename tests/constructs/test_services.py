import pytest

import schedlang
from schedlang.runtime.analyses.impossible_work import errors_of
from support.cases import WASH, assert_best, each_of

CASES = {
    "after so much work": ("machine m service 2 every 5 worked 1; task a, b, c on m takes 2", 8),
    "in open time, and on top of a setup": (
        WASH
        + "machine m setup wash service 2 every 3 unavailable 2..3; task a on m takes 2 family w; task b on m takes 2 family k",
        9,
    ),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("machine m service 2; task a on m takes 1", "every"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)


def test_a_service_is_in_the_result_and_its_wear_is_carried_into_a_replanning():
    problem = schedlang.loads("machine m service 2 every 5 worked 1; task a, b, c on m takes 2")
    result = schedlang.solve(problem, 60, engine="general", iterations=2000, workers=1)
    data = result.to_dict()
    assert schedlang.verify(problem, data) == []
    assert [(own["start"], own["end"]) for own in result.services] == [(4, 6)]
    for now in (3, 5, 7):
        later = schedlang.solve(schedlang.replan(problem, result, now), 60, engine="general", iterations=500, workers=1)
        assert (later.objective, [(own["start"], own["end"]) for own in later.services]) == (8, [(4, 6)])


def test_a_step_that_outlasts_the_interval_is_named_before_any_search():
    errors = errors_of(schedlang.loads("machine m service 2 every 5; task a on m takes 6"))
    assert [own.message for own in errors] == ["`a` takes 6, but `m` works at most 5 between two services"]


def test_a_service_that_a_breakdown_interrupts_is_done_again():
    text = "machine m service 2 every 10 worked 12; task a on m takes 6"
    later = schedlang.replan(schedlang.loads(text + "; down m during 1..4"), schedlang.solve(schedlang.loads(text)), 1)
    assert schedlang.solve(later, 60).objective == 12


def test_gecode_places_services_before_it_tries_starts_by_the_minute():
    problem = schedlang.loads("machine m service 90m every 10h; task a[1..7] on m takes 5h")
    result = schedlang.solve(problem, 60, engine="cp", solver="gecode")
    assert (result.status, result.objective) == ("optimal", 7 * 300 + 3 * 90)


def test_a_replanning_with_facts_keeps_the_services_that_are_done():
    text = "machine m service 2 every 10; route r { a on m takes 6; b on m takes 6; c on m takes 4 }"
    facts = "; now 14; actual r.a started 0 ended 6; actual r.b started 8 ended 14"
    later = schedlang.replan(schedlang.loads(text + facts), schedlang.solve(schedlang.loads(text), 60), 14)
    assert schedlang.solve(later, 60).objective == 18
