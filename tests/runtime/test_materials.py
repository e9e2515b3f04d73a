"""Pegging, and the need dates that parts get from their orders."""

import math

import schedlang
from schedlang.runtime.materials.need_dates import Needs
from schedlang.runtime.materials.pegging import DELIVERY, ON_HAND, Demand, Supply, pegs_of

NONE = math.inf


def test_supplies_meet_demands_first_in_first_out():
    (stock,) = schedlang.loads("stock bolts amount 3; delivery bolts 4 at 9; task t takes 1 uses bolts 1").stocks
    pegs = pegs_of(
        stock,
        [Supply(5, 0, 2), *(Supply(t, DELIVERY, n) for t, n in stock.deliveries)],
        [Demand(8, 2, 9), Demand(1, 1, 4)],
    )
    assert [(peg.supply.source, peg.step, peg.amount) for peg in pegs] == [
        (ON_HAND, 1, 3),
        (0, 1, 1),
        (0, 2, 1),
        (DELIVERY, 2, 4),
    ]


def test_a_part_is_needed_by_the_order_that_needs_it_soonest_and_weighs_as_much_as_both():
    problem = schedlang.loads("task part, short, long takes 1")
    needs = Needs(problem, [(0, 1, 0), (0, 2, 3)], [1, 2, 10], [NONE, 20, 30], [1, 3, 14])
    assert (needs.orders[0], needs.dues[0] - needs.tails[0]) == (2, 30 - 10 - 3)
    assert needs.inherited([0, 2, 5]) == [7, 2, 5]


def test_need_dates_pass_through_a_stock():
    text = "stock gears; task first, second takes 1 gives gears 1; task calm, urgent takes 4 uses gears 1"
    needs = Needs(schedlang.loads(text), [], [1, 1, 4, 4], [NONE, NONE, 50, 10], [1, 2, 5, 5])
    assert needs.orders == [3, 2, 2, 3]
    assert needs.dues == [10, 50, 50, 10]


def test_a_stock_that_goes_round_hands_on_no_date():
    text = "stock pallets amount 1; task a, b takes 1 uses pallets 1 gives pallets 1"
    assert Needs(schedlang.loads(text), [], [1, 1], [NONE, 5], [1, 1]).dues == [NONE, 5]
