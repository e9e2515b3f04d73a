"""Holds and stocks from `now` on."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.problem import Holding
from schedlang.compiler.problem.formulas import Event
from schedlang.compiler.problem.supplies import stock_changes
from schedlang.runtime.actuals.remaining_problem import Remainder


def carry_holds(rest: Remainder) -> None:
    """Each keeps its number, so one that is over holds nothing."""
    # A hold that begins at `now` would lengthen a plan that is over by then.
    since = rest.now if any(map(rest.is_sure, rest.open_steps)) else max(0, min(rest.now, rest.last_end))
    for number, holding in enumerate(rest.model.holdings):
        begin, end = rest.anchored(holding.begin), rest.anchored(holding.end)
        if number in rest.waivers.unheld or (end and end[0] == rest.origin()):
            rest.holdings[number] = replace(holding, begin=rest.origin(), end=rest.origin())
            continue
        first: Event = holding.begin if begin is None else begin[0]
        if begin and first == rest.origin():
            first = rest.moment(max(begin[1], 0 if number in rest.waivers.keepers else since))
        own = replace(holding, begin=first, end=end[0] if end else holding.end)
        rest.holdings[number] = (
            _kept_by(rest, own, rest.waivers.keepers[number]) if number in rest.waivers.keepers else own
        )


def _kept_by(rest: Remainder, holding: Holding, members: tuple[int, ...]) -> Holding:
    if len(members) < holding.amount:
        rest.leave_out(holding.end.work.number, holding.span)
    elif holding.group is not None and members != (group := rest.groups[holding.group]).members:
        rest.groups.append(replace(group, members=members))
        return replace(holding, group=len(rest.groups) - 1)
    return holding


def carry_stocks(rest: Remainder) -> list[int]:
    """What work under way has yet to give comes as a delivery. Returns each stock's highest level before `now`."""
    changes = stock_changes(rest.stocks, ((fact.mode, fact.start, fact.end) for fact in rest.facts.values()))
    highest = []
    for number, (stock, own) in enumerate(zip(rest.model.stocks, changes)):
        own.update(rest.waivers.corrections.get(number, {}))
        level = most = stock.amount
        for time in sorted(time for time in own if time < rest.now):
            level += own[time]
            most = max(most, level)
        # All that changes at `now` counts together, also with what new work takes and gives then.
        at_now = level + own[rest.now]
        amount = max(0, min(level, at_now, level if stock.capacity is None else stock.capacity))
        own[rest.now] = at_now - amount
        deliveries = tuple((time, own[time]) for time in sorted(own) if time >= rest.now and own[time])
        rest.stocks[number] = replace(stock, amount=amount, deliveries=deliveries)
        highest.append(most)
    return highest
