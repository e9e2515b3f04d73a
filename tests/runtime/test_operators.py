"""Single moves of the general search."""

import pytest

from schedlang.runtime.engines.general.arrays import DEFERRED, TRIAL
from schedlang.runtime.engines.general.operators.admit import admit
from schedlang.runtime.engines.general.operators.change_mode import change_mode
from schedlang.runtime.engines.general.operators.delay import start_at
from schedlang.runtime.engines.general.operators.edits import carry, move
from schedlang.runtime.engines.general.operators.move_block import move_block
from schedlang.runtime.engines.general.operators.presence import toggle_step
from schedlang.runtime.engines.general.operators.relocate import relocate
from schedlang.runtime.engines.general.operators.relocate_job import shift_order
from schedlang.runtime.engines.general.operators.swap import swap
from schedlang.runtime.engines.general.timing.right_shift import shift_right
from support.activity_lists import Listed

QUEUE = "machine m, n; task a, b, c on m takes 2; task d on n | m takes 3; task e on m | n takes 1"
ASSEMBLY = "machine m, n; task x, y on m takes 2; task part on n takes 1; task whole on m takes 2; part before whole"
EARLY = "machine m; task a on m takes 2 due 10; task b on m takes 3 due 10; minimize earliness + 9 * tardiness"


def test_relocate_passes_only_neighbours_on_the_machine():
    listed = Listed(QUEUE, "a d b c e")
    assert listed.apply(relocate, listed["a"], 2)
    assert listed.starts() == {"b": 0, "c": 2, "a": 4, "e": 6, "d": 0}


def test_relocate_cannot_pass_the_end_of_the_machine():
    listed = Listed(QUEUE, "d a b c e")
    assert not listed.apply(relocate, listed["a"], -1)
    assert listed.order == "d a b c e"


def test_swap_on_one_machine_leaves_those_between():
    listed = Listed(QUEUE, "a b c d e")
    assert listed.apply(swap, listed["a"], listed.mode("a", 0), 2)
    assert listed.order == "c b a d e"


def test_swap_between_machines_exchanges_them_too():
    listed = Listed(QUEUE, "d e a b c")
    assert listed.apply(swap, listed["d"], listed.mode("d", 1), 1)
    assert listed.starts() == {"e": 0, "d": 0, "a": 3, "b": 5, "c": 7}


def test_change_mode_moves_a_step_to_another_machine():
    listed = Listed(QUEUE, "a b c d e")
    assert listed.apply(change_mode, listed["e"], listed.mode("e", 1), 0)
    assert listed.starts()["e"] == 3


@pytest.mark.parametrize(("edit", "order"), [(move, "x y part whole"), (carry, "part whole x y")])
def test_a_predecessor_stops_a_move_unless_it_is_carried_along(edit, order):
    listed = Listed(ASSEMBLY, "x y part whole")
    listed.apply(edit, listed["whole"], 0)
    assert listed.order == order


def test_an_order_is_shifted_with_its_parts():
    orders = set()
    for seed in range(8):
        listed = Listed(ASSEMBLY, "x y part whole")
        listed.apply(shift_order, listed["whole"], seed=seed)
        orders.add(listed.order)
    assert orders == {"x y part whole", "part whole x y"}


def test_a_block_goes_to_its_own_family():
    text = """table change { red blue; red 0 9; blue 9 0 }; machine m setup change
    task r1, r2 on m takes 1 family red; task b1, b2 on m takes 1 family blue"""
    lasts = set()
    for seed in range(12):
        listed = Listed(text, "r1 b1 b2 r2")
        listed.annealer.state["shares"]["setup_noise"] = 0
        listed.apply(move_block, listed["r2"], seed=seed)
        lasts.add(max(listed.starts().values()))
    assert min(lasts) == 3 + 9


def test_a_deferred_step_is_admitted_among_the_others():
    listed = Listed(QUEUE, "a b c d e")
    listed.annealer.solution.steps["start"][TRIAL, listed["e"]] = DEFERRED
    assert listed.apply(admit, listed["e"], listed.mode("e", 0))
    assert listed.starts()["e"] < 6


def test_an_optional_step_is_left_out():
    listed = Listed("machine m; route r { a on m takes 2 optional; b on m takes 1 }", "r.a r.b")
    assert listed.apply(toggle_step, listed["r.a"])
    assert listed.starts()["r.b"] == 0


def test_a_right_shift_packs_early_work_against_its_due_date():
    listed = Listed(EARLY, "a b")
    listed.apply(shift_right)
    assert listed.starts() == {"a": 5, "b": 7}


def test_a_step_that_starts_sooner_pulls_its_neighbour_forward():
    listed = Listed(EARLY, "a b")
    listed.apply(shift_right)
    listed.starts()
    listed.apply(start_at, listed["b"], 4)
    assert listed.starts() == {"a": 2, "b": 4}
