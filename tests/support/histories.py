"""Shops of `n` steps, half-way through a plan: job `i` has `x` from `2i - 2` and `y` from `2i`, each for 2."""

import cProfile
import pstats

import schedlang
from schedlang.runtime.checker import check
from schedlang.runtime.current_state import present_of
from schedlang.runtime.schedule import Schedule

_ROUTES = "for i in 1..n/2 {{ route j[i] {} {{ x on a takes 2 {}; y on b takes 2 {} }} }}\n"
_FACTS = """now n/2 + 1
for i in 1..n/4 { actual j[i].x started 2*i - 2 ended 2*i }
for i in 1..n/4 - 1 { actual j[i].y started 2*i ended 2*i + 2 }
actual j[n/4].y started n/2; actual j[n/4 + 1].x started n/2
"""
# Half of the jobs have passed `a`, and none has come to `b`.
_QUEUE = "now n/2; for i in 1..n/4 { actual j[i].x started 2*i - 2 ended 2*i }\n"
_AB = "machine a, b\n"


def _shop(equipment=_AB, job="", x="", y="", rules="", facts=_FACTS):
    return equipment + _ROUTES.format(job, x, y) + facts + rules


HISTORIES = {
    "same order": _shop(rules="same order on a, b", facts=_QUEUE),
    "same order, with a choice": _shop(
        "machine a, b, c\n", y="or on c takes 2", rules="same order on a, b", facts=_QUEUE
    ),
    "dates and lags": _shop(
        job="due 2*i deadline 3*n",
        rules="horizon 3*n; for i in 2..n/2 { j[i-1].x before j[i].y lag 0..9; require end(j[i]) <= 3*n }",
    ),
    "setups": _shop(
        "table t { u v; u 0 1; v 1 0 }; worker w; machine a, b setup t setup_uses w\n",
        x="family u",
        y="family v",
        rules="minimize idle(a) + peak(w) + setup_time",
    ),
    "stocks": _shop(
        _AB + "stock s amount 1 capacity 3; for i in 1..n/2 { delivery s 1 at 2*i }\n",
        x="uses s 1 gives s 1",
        y="uses s 1",
        rules="minimize peak(s)",
    ),
    "holds and crews": _shop(
        _AB + "worker u, v in g; resource r capacity 2\n",
        x="uses 1 of g",
        rules="for i in 1..n/2 { holds r from j[i].x to j[i].y }; minimize peak(r) + busy(u)",
    ),
    "loads and lots": _shop("machine a, b batches 2 rate 1\n", job="lots 2", rules="minimize cost"),
    "blocking": _shop(job="no_wait", x="blocking"),
    "calendars": _shop(_AB + "for i in 1..n/10 { unavailable a, b during 2*n + 2*i..2*n + 2*i + 1 }\n", job="pausable"),
    "all under way at once": "machine a, b; resource r capacity n\n"
    "for i in 1..n/2 { route j[i] { x takes 2 uses r 1 or takes 3 uses r 1; y on b takes 2 }; actual j[i].x started 0 }\n"
    "now 1",
}


def _go_through(model, name):
    """Makes the problem from `now` on, checks a plan, and carries that there and back."""
    present, steps = present_of(model), len(model.steps)
    starts = [at + at % 2 * (steps // 2 * ("same order" in name) + 1) for at in range(steps)]
    crews = {at: (model.groups[0].members[0],) for at in range(0, steps, 2) if model.groups}
    plan = present.with_facts(Schedule([0] * steps, starts, [start + 2 for start in starts], range(steps), crews))
    assert check(model, plan).violations == []
    assert present.translation.back(present.translation.ahead(plan)).starts == plan.starts


def calls_for(name, steps):
    """Unlike seconds, calls count the same on a busy machine."""
    model, profile = schedlang.loads(f"param n = {steps}\n{HISTORIES[name]}"), cProfile.Profile()
    profile.runcall(_go_through, model, name)
    return pstats.Stats(profile).total_calls
