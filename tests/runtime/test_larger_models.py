"""Checks that need no brute force. They hold however far a search gets in its time."""

from itertools import count, islice

import pytest

import schedlang
from schedlang.runtime.portfolio.engine_catalogue import ENGINES
from support import rewritings
from support.agreement import SOLVERS, assert_claims_hold, chosen, exact_costs, results_of
from support.marks import slow
from support.series import IS_ASKED, MODELS, PLANTS, SIZES, cases, larger_model

PATIENCE = 1
# In a longer series there is one larger model for every 100 tiny ones. By default, one that the solvers can settle.
ASKED = cases(lambda series: [number // 100 for number in series.asked if number % 100 == 0])
THROUGH_CP = ASKED if IS_ASKED else [slow(MODELS, 6, id="model6"), slow(PLANTS, 0, id="plant0")]
# The sizes up to which the models of each series are quick.
BY_SIZE = [
    (pytest.param if size <= quick else slow)(series, at, id=f"{series.name}{at}")
    for series, quick in ((MODELS, 30), (PLANTS, 20))
    for at, size in enumerate(SIZES)
]
# With these, a schedule between the points of the grid can be better than any on it.
FEEL_THE_GRID = {"require", "rates", "pauses", "pins", "lots", "sums", "own"}


def assert_rewritings_agree(series, number, solvers):
    """The original gets all the solvers, and each rewriting one of them."""
    model, problem = larger_model(number, series)
    print(model.text)

    def solved(text, turn):
        return results_of(schedlang.loads(text), (solvers * 4)[turn : turn + 1], chosen(ENGINES), PATIENCE, 200)

    scaled, factor = rewritings.scaled(model, number)
    runs = {
        "original": (results_of(problem, solvers, chosen([*ENGINES, *["auto"] * bool(solvers)]), PATIENCE, 200), 1),
        "renamed": (solved(rewritings.renamed_and_reordered(model), number % 2), 1),
        "scaled": (solved(scaled, 1 - number % 2), factor),
    }
    if not model.fuzzy and not model.on & FEEL_THE_GRID:
        runs["finer"] = (
            results_of(schedlang.loads(rewritings.on_a_finer_grid(model)), (), chosen(ENGINES), PATIENCE, 200),
            1,
        )
    known = {point for results, scale in runs.values() for r in results.values() for point in exact_costs(r, scale)}
    if found := [result for result in runs["original"][0].values() if exact_costs(result)]:
        best = min(found, key=exact_costs)
        tight = solved(rewritings.ending_with(model, best), 0)
        within = {point for result in (best, *tight.values()) for point in exact_costs(result)}
        for name, result in tight.items():
            assert_claims_hold(problem, f"{name} with a tight horizon", result, within)
        known |= within
    for rewriting, (results, scale) in runs.items():
        for name, result in results.items():
            assert_claims_hold(problem, f"{name} on the {rewriting} model", result, known, scale)


def suits_a_heuristic(series, number):
    return any(map(exact_costs, results_of(larger_model(number, series)[1], (), ENGINES, PATIENCE, 1).values()))


@pytest.mark.parametrize(("series", "number"), THROUGH_CP)
def test_no_solver_or_heuristic_contradicts_another_however_the_model_is_written(series, number):
    assert_rewritings_agree(series, number, chosen(SOLVERS))


@pytest.mark.parametrize(("series", "number"), ASKED if IS_ASKED else BY_SIZE)
def test_no_heuristic_contradicts_another_however_the_model_is_written(series, number):
    of_this_size = islice(count(1000 * len(SIZES) * number + number, len(SIZES)), 40)
    assert_rewritings_agree(series, next(own for own in of_this_size if suits_a_heuristic(series, own)), ())
