"""What an activity pays in rates, and for the time that it keeps resources busy."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import JOINS, PAUSES, PICKS, TRIAL, UNTIL_END, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import first_ending_after, list_calendars, work_between
from schedlang.runtime.engines.general.constraints.duties import BEGIN, CANDIDATE, END, turns_in, work_in
from schedlang.runtime.engines.general.constraints.groups import share_of
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def _rated(data: InstanceData, mode: Record, first: int, stop: int, begin: int, end: int) -> float:
    """The work between two times, at the rates of these windows."""
    windows, breaks, cost = data.windows, data.calendars[mode.calendar], 0.0
    for rate in windows[first_ending_after(windows, first, stop, begin) : stop]:
        low, high = max(begin, rate.start), min(end, rate.end)
        if low >= high:
            break
        worked = high - low
        pause = first_ending_after(windows, breaks.first_window, breaks.window_stop, low)
        while mode.flags & PAUSES and pause < breaks.window_stop and windows[pause].start < high:
            worked, pause = worked - (min(high, windows[pause].end) - max(low, windows[pause].start)), pause + 1
        cost += rate.rate * worked
    return cost


@compact
def surcharge(data: InstanceData, step: Record) -> float:
    """What the step costs above the usual rates."""
    mode, extra, cost = data.modes[step.mode], data.extras[step.mode], 0.0
    for charge in data.charges[extra.first_charge : extra.charge_stop]:
        begin, end = step.start + charge.begin, step.end if charge.until == UNTIL_END else step.start + charge.until
        cost += charge.amount * _rated(data, mode, charge.first_window, charge.window_stop, begin, end)
    return cost


@compact
def tolls(data: InstanceData, step: Record) -> float:
    """The goal's price for keeping resources busy within windows."""
    mode, extra, price = data.modes[step.mode], data.extras[step.mode], 0.0
    for claim in data.claims[extra.first_claim : extra.claim_stop]:
        supply, end = data.resources[claim.resource], step.end if claim.until < 0 else step.start + claim.until
        price += _rated(data, mode, supply.first_toll, supply.toll_stop, step.start + claim.begin, end)
    return price


@inlined
def _rated_when_open(data: InstanceData, listed: Array, first: int, stop: int, begin: int, end: int) -> float:
    cost = 0.0
    for rate in data.windows[first_ending_after(data.windows, first, stop, begin) : stop]:
        if rate.start >= end:
            break
        cost += rate.rate * work_between(data, listed, max(begin, rate.start), min(end, rate.end))
    return cost


@compact
def _charge(
    data: InstanceData,
    solution: ActivityList,
    step: Record,
    resource: int,
    amount: int,
    begin: int,
    end: int,
    work: float,
) -> float:
    """For a use that works that long between the times, whenever the listed calendars are open.

    Adds its cost to the step's notes, and returns the price of keeping the resource busy.
    """
    supply, listed = data.resources[resource], solution.listed
    cost = supply.rate * work + _rated_when_open(data, listed, supply.first_rate, supply.rate_stop, begin, end)
    solution.amounts[TRIAL, step.first_note + the.SPENT] += cost * amount
    price: float = supply.busy_price * work + _rated_when_open(
        data, listed, supply.first_toll, supply.toll_stop, begin, end
    )
    return price


@inlined
def work_of(extra: Record, mode: Record, work: int, begin: int, until: int) -> float:
    """Of a use. A fuzzy length counts as expected."""
    length: float = (work if mode.flags & (the.STRETCHES | the.SHARE) else extra.mean) if until < 0 else until
    return length - begin if mode.length else 0.0


@compact
def pay(data: InstanceData, solution: ActivityList, at: int, spec: Record, notes: Array) -> float:
    """Notes the step's cost, and returns the price of that and of the time for which it keeps resources busy."""
    step, price = solution.steps[TRIAL, at], 0.0
    solution.amounts[TRIAL, step.first_note + the.SPENT] = 0
    mode, extra, picks = data.modes[step.mode], data.extras[step.mode], notes[PICKS : PICKS + spec.places]
    pauses = mode.flags & the.PAUSES != 0
    list_calendars(data, solution.listed, whole(mode.calendar * pauses), picks[: len(picks) * pauses])
    for claim in data.claims[extra.first_claim + (step.decisions & JOINS != 0) : extra.claim_stop * (mode.length > 0)]:
        end, work = (
            step.end if claim.until < 0 else step.start + claim.until,
            work_of(extra, mode, notes[the.WORK], claim.begin, claim.until),
        )
        price += _charge(data, solution, step, claim.resource, claim.amount, step.start + claim.begin, end, work)
    for crew in data.crews[spec.first_crew : spec.crew_stop * (mode.length > 0)]:
        end, work = (
            step.end if crew.until < 0 else step.start + crew.until,
            work_of(extra, mode, notes[the.WORK], crew.begin, crew.until),
        )
        for member in picks[crew.first_place : crew.first_place + crew.size]:
            if member != NONE:
                amount = share_of(data.resources[member].parts, crew)
                price += _charge(data, solution, step, member, amount, step.start + crew.begin, end, work)
    for turn in turns_in(spec, notes):
        who, work = data.candidates[notes[turn + CANDIDATE]], float(work_in(data, notes, turn))
        price += _charge(data, solution, step, who.member, who.amount, notes[turn + BEGIN], notes[turn + END], work)
    total: float = price + solution.states[0].traits.cost_weight * solution.amounts[TRIAL, step.first_note + the.SPENT]
    return total
