"""What an activity pays in rates, and for the time that it keeps resources busy."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import JOINS, PAUSES, PICKS, TRIAL, UNTIL_END, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import first_ending_after, list_calendars, work_between
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@compact
def surcharge(data: InstanceData, step: Record) -> float:
    """What the step costs above the usual rates."""
    windows, mode, extra, cost = data.windows, data.modes[step.mode], data.extras[step.mode], 0.0
    breaks = data.calendars[mode.calendar]
    for charge in data.charges[extra.first_charge : extra.charge_stop]:
        begin, end = step.start + charge.begin, step.end if charge.until == UNTIL_END else step.start + charge.until
        for rate in windows[
            first_ending_after(windows, charge.first_window, charge.window_stop, begin) : charge.window_stop
        ]:
            low, high = max(begin, rate.start), min(end, rate.end)
            if low >= high:
                break
            worked = high - low
            pause = first_ending_after(windows, breaks.first_window, breaks.window_stop, low)
            while mode.flags & PAUSES and pause < breaks.window_stop and windows[pause].start < high:
                worked, pause = worked - (min(high, windows[pause].end) - max(low, windows[pause].start)), pause + 1
            cost += rate.rate * charge.amount * worked
    return cost


@compact
def _charge(
    data: InstanceData, solution: ActivityList, resource: int, amount: int, begin: int, end: int, work: float
) -> float:
    """For a use that works that long between the times, whenever the listed calendars are open."""
    supply = data.resources[resource]
    cost = supply.rate * work
    for rate in data.windows[
        first_ending_after(data.windows, supply.first_rate, supply.rate_stop, begin) : supply.rate_stop
    ]:
        if rate.start >= end:
            break
        cost += rate.rate * work_between(data, solution.listed, max(begin, rate.start), min(end, rate.end))
    spent: float = cost * amount
    return spent


@inlined
def work_of(extra: Record, mode: Record, work: int, begin: int, until: int) -> float:
    """Of a use. A fuzzy length counts as expected."""
    length: float = (work if mode.flags & the.STRETCHES else extra.mean) if until < 0 else until
    return length - begin if mode.length else 0.0


@compact
def pay(data: InstanceData, solution: ActivityList, at: int, spec: Record, notes: Array) -> float:
    """Notes the step's cost, and returns the price of that and of the time for which it keeps resources busy."""
    step, price, spent = solution.steps[TRIAL, at], 0.0, 0.0
    mode, extra, picks = data.modes[step.mode], data.extras[step.mode], notes[PICKS : PICKS + spec.places]
    pauses = mode.flags & the.PAUSES != 0
    list_calendars(data, solution.listed, whole(mode.calendar * pauses), picks[: len(picks) * pauses])
    for claim in data.claims[extra.first_claim + (step.decisions & JOINS != 0) : extra.claim_stop * (mode.length > 0)]:
        end, work = (
            step.end if claim.until < 0 else step.start + claim.until,
            work_of(extra, mode, notes[the.WORK], claim.begin, claim.until),
        )
        spent += _charge(data, solution, claim.resource, claim.amount, step.start + claim.begin, end, work)
        price += data.resources[claim.resource].busy_price * work
    for crew in data.crews[spec.first_crew : spec.crew_stop * (mode.length > 0)]:
        end, work = (
            step.end if crew.until < 0 else step.start + crew.until,
            work_of(extra, mode, notes[the.WORK], crew.begin, crew.until),
        )
        for member in picks[crew.first_place : crew.first_place + crew.size]:
            if member != NONE:
                spent += _charge(data, solution, member, whole(1), step.start + crew.begin, end, work)
                price += data.resources[member].busy_price * work
    solution.amounts[TRIAL, step.first_note + the.SPENT] = spent
    total: float = price + solution.states[0].traits.cost_weight * spent
    return total
