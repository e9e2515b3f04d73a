"""Corners in which a proof was once false, and the guard that stands behind all proofs."""

from fractions import Fraction

import pytest

import schedlang
from schedlang.runtime import pipeline
from support.agreement import solvers_for

EMPTY_USE = """
machine press, lathe
resource fitter capacity 1
task stamp on press takes 3 uses fitter from 3 or on lathe takes 5 uses fitter from 3 deadline 5
task turn takes 10 uses fitter
"""
TWO_WORKERS = """
machine lathe
resource ann, bob capacity 1
task turn on lathe takes 2 uses ann or on lathe takes 5 uses bob
"""
WIDE = "horizon 7; levels 0.8, 1; spread {}; machine m; route r {{ a on m takes ~(0, 1, 30); b on m takes 1 }}"


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (EMPTY_USE, 10),
        (EMPTY_USE + "horizon 10", 10),
        (WIDE.format(100), 3.25),
        (WIDE.format(10**9), 3.25),
        (TWO_WORKERS + "require not turn on ann", 5),
        (TWO_WORKERS + "require turn on bob and turn on lathe", 5),
        (TWO_WORKERS + "pin turn on bob", 5),
        (TWO_WORKERS + "prefer turn at 0 on bob; minimize displacement", 0),
    ],
)
def test_the_optimum_is_proved(text, optimum):
    for options in ({}, *({"engine": "cp", "solver": solver} for solver in solvers_for(text))):
        result = schedlang.solve(schedlang.loads(text), 30, **options)
        assert (result.status, result.objective, result.objectives[0].bound) == ("optimal", optimum, optimum)


def test_a_bound_that_a_checked_schedule_passes_is_withdrawn(monkeypatch):
    honest = pipeline.pursue

    def overstating(run):
        outcome = honest(run)
        outcome.bounds = [Fraction(13)]
        return outcome

    monkeypatch.setattr(pipeline, "pursue", overstating)
    result = schedlang.solve(schedlang.loads(EMPTY_USE), 30)
    assert (result.status, result.objective, result.objectives[0].bound) == ("feasible", 10, None)
    assert any("contradicts" in note for note in result.notes)
