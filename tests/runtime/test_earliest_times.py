"""Releases pass through calendars and stocks."""

import pytest

import schedlang
from schedlang.compiler.structure.earliest_times import earliest_times
from schedlang.compiler.structure.network import Network

PARTS = """machine m unavailable 12..20
stock steel counted 1; stock shaft counted 0
delivery steel 2 at 10
task turn on m takes 3 uses steel 2 gives shaft 1 {}
task fit takes 4 uses shaft 1 due 5
task spare on m takes 1 uses steel 1
minimize tardiness
"""


@pytest.mark.parametrize(("clause", "ends"), [("", [23, 27, 1]), ("pausable", [21, 25, 1])])
def test_a_late_purchase_passes_through_a_break_to_the_order(clause, ends):
    problem = schedlang.loads(PARTS.format(clause))
    assert earliest_times(Network(problem)).ends == ends
    result = schedlang.solve(problem, 60, engine="general", iterations=200, workers=1)
    assert (result.status, result.objective) == ("optimal", ends[1] - 5)
