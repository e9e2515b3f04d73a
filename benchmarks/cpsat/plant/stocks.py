"""Stocks that fill and empty."""

from __future__ import annotations

from typing import Any

from benchmarks.cpsat.plant.shop import Shop

# CP-SAT expands a reservoir into a Boolean for each pair of changes. Above this many, cumulatives are smaller.
MOST_CHANGES_IN_PAIRS = 100


def add_stocks(shop: Shop) -> None:
    model = shop.model
    for number, stock in enumerate(shop.problem.stocks):
        changes: list[tuple[Any, int, Any]] = [(time, amount, True) for time, amount in stock.deliveries]
        for start, end, modes in zip(shop.starts, shop.ends, shop.modes):
            for time, sign, field in ((start, -1, "consumes"), (end, 1, "gives")):
                amounts = [dict(getattr(mode, field)).get(number, 0) for mode, _ in modes]
                for amount in sorted(set(amounts) - {0}):
                    flags = [flag for own, (_, flag) in zip(amounts, modes) if own == amount]
                    changes.append((time, sign * amount, len(flags) == len(modes) or shop.any_of(flags)))
        room = sum(max(0, change[1]) for change in changes) if stock.capacity is None else stock.capacity - stock.amount
        if len(changes) > MOST_CHANGES_IN_PAIRS and all(when is True for _, _, when in changes):
            _keep_above_zero(shop, stock.amount, [(time, amount) for time, amount, _ in changes])
            if stock.capacity is not None:
                _keep_above_zero(shop, room, [(time, -amount) for time, amount, _ in changes])
        elif changes:
            model.add_reservoir_constraint_with_active(*map(list, zip(*changes)), -stock.amount, room)


def _keep_above_zero(shop: Shop, first: int, changes: list[tuple[Any, int]]) -> None:
    """What is added is missing until it comes, and what is taken is missing from then on."""
    # An end is a start plus a length, so its domain reaches past the horizon.
    last = max([2 * shop.horizon, *(time for time, _ in changes if isinstance(time, int))]) + 1
    intervals = [
        shop.model.new_interval_var(*((0, time, time) if amount > 0 else (time, last - time, last)), "")
        for time, amount in changes
    ]
    total = first + sum(max(0, amount) for _, amount in changes)
    shop.model.add_cumulative(intervals, [abs(amount) for _, amount in changes], total)
