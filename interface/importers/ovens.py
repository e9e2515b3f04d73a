"""The oven scheduling problem of Lackner, Mrkvicka, Musliu, Walkiewicz and Winter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from schedlang.compiler.lowering.limits import MOST_TABLE_LABELS
from schedlang.compiler.problem import Window
from schedlang.compiler.problem.windows import gaps, merged
from schedlang.grammar.diagnostics import Source, fault
from schedlang.importers.dzn import Data
from schedlang.importers.shops import MOST_MACHINES
from schedlang.importers.tables import table

_FACTORS = {
    "busy_time": "mult_factor_total_runtime",
    "late_jobs": "mult_factor_finished_toolate",
    "setup_time": "mult_factor_total_setuptimes",
    "setup_cost": "mult_factor_total_setupcosts",
}
_DERIVED = (
    *("upper_bound_integer_objective", "running_time_bound"),
    *("min_duration", "max_duration", "max_setup_time", "max_setup_cost"),
)


def from_oven(source: Source) -> Iterator[str]:
    data = Data(source)
    horizon, families = data.whole("l", 1), data.whole("a", 1, MOST_TABLE_LABELS)
    machines, jobs = data.whole("m", 1, MOST_MACHINES), data.whole("n", 1)
    yield f"horizon {horizon}"
    for name in ("setup_times", "setup_costs"):
        *rows, from_no_state = data.table(name, families + 1, families)
        if any(from_no_state):
            raise fault(data.place(name), f"the last row of `{name}` stands for no first state, and must be all 0")
        yield from table(name, rows, "a")
    open_times = _open_times(data, machines, horizon)
    yield from _machines(data, families, horizon, open_times)
    eligible = data.row("eligible_machine", jobs, lambda value: value.members("a machine", machines))
    yield from _tasks(data, families, eligible)
    for machine, stretches in enumerate(open_times, 1):
        own = ", ".join(f"j{job}" for job, allowed in enumerate(eligible, 1) if machine in allowed)
        for seam in _seams(stretches) if own else ():
            yield f"require all(j on oven{machine} implies end(j) <= {seam} or start(j) >= {seam} for j in {own})"
    terms = [f"{factor} * {measure}" for measure, name in _FACTORS.items() if (factor := data.whole(name))]
    data.finish(_DERIVED)
    yield f"minimize {' + '.join(terms)}" if terms else "satisfy"


def _open_times(data: Data, machines: int, horizon: int) -> list[list[Window]]:
    count = data.whole("s", 1)
    starts, ends = (data.table(name, machines, count, horizon) for name in ("m_a_s", "m_a_e"))
    open_times = []
    for machine, edges in enumerate(zip(starts, ends), 1):
        # Empty intervals only fill the rows up.
        stretches = sorted((start, end) for start, end in zip(*edges) if start != end)
        if any(later < earlier for earlier, later in pairwise(edge for stretch in stretches for edge in stretch)):
            raise fault(data.place("m_a_e"), f"the intervals of machine {machine} overlap, or end before they begin")
        open_times.append(stretches)
    return open_times


def _seams(stretches: Sequence[Window]) -> list[int]:
    """Where one interval ends as the next begins. The oven stays open, yet no load with its setup may lie across."""
    return [end for (_, end), (start, _) in pairwise(stretches) if end == start]


def _windows(windows: Sequence[Window]) -> str:
    return f" unavailable {', '.join(f'{start}..{end}' for start, end in windows)}" if windows else ""


def _machines(data: Data, families: int, horizon: int, open_times: Sequence[Sequence[Window]]) -> Iterator[str]:
    count = len(open_times)
    least, most = data.wholes("min_cap", count), data.wholes("max_cap", count, 1)
    states = data.wholes("initState", count, 1, families + 1) if "initState" in data else [families + 1] * count
    for number, (low, high, state, stretches) in enumerate(zip(least, most, states, open_times), 1):
        if low > high:
            raise fault(data.place("min_cap"), f"machine {number} has a `min_cap` above its `max_cap`")
        setups = "attended"
        if seams := _seams(stretches):
            yield f"# Intervals of oven{number} touch. A setup that ran up to such a moment would have its load beyond it."
            yield f"resource door{number}{_windows([(seam - 1, seam) for seam in seams])}"
            setups = f"setup_uses door{number}"
        yield (
            f"machine oven{number} batches {f'{low}..' if low else ''}{high} setup setup_times setup_cost setup_costs"
            + f" starts a{state}" * (state <= families)
            + f" {setups}{_windows(gaps(merged(stretches), 0, horizon))}"
        )


def _tasks(data: Data, families: int, eligible: Sequence[Sequence[int]]) -> Iterator[str]:
    count = len(eligible)
    releases, dues, sizes = (data.wholes(name, count) for name in ("earliest_start", "latest_end", "size"))
    shortest, longest = (data.wholes(name, count, 1) for name in ("min_time", "max_time"))
    for at, family in enumerate(data.wholes("attribute", count, 1, families)):
        if not eligible[at]:
            raise fault(data.place("eligible_machine"), f"job {at + 1} has no machine")
        if longest[at] < shortest[at]:
            raise fault(data.place("max_time"), f"job {at + 1} has a `max_time` below its `min_time`")
        yield (
            f"task j{at + 1} on {' | '.join(f'oven{machine}' for machine in eligible[at])}"
            f" takes {shortest[at]}..{longest[at]} size {sizes[at]} family a{family}"
            f" release {releases[at]} due {dues[at]}"
        )
