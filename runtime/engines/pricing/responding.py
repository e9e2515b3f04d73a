"""Each job's cheapest plan at given prices, by dynamic programming over the moments."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.kernels.jit import helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import NONE, Array, Record
from schedlang.runtime.engines.pricing.market import Market

START_BITS = 32


@inlined
def _end_with_pauses(market: Market, way: Record, start: int, first: int, final: int) -> tuple[int, int, int]:
    """With the breaks that the search for the start and for the end has come to, from which a later start goes on."""
    grid, breaks = market.grids[0], market.breaks
    time = max(0, start * grid.width - grid.slack)
    while breaks[first].opens <= time:
        first += 1
    worked = min(time, breaks[first].closes) - breaks[first].closed + way.length
    while breaks[final].closes - breaks[final].closed < worked:
        final += 1
    end = (worked + breaks[final].closed + grid.slack + (grid.width - 1 - grid.slack) // 2) // grid.width
    return max(start, min(end, market.least.shape[1] - 1)), first, final


@inlined
def _length(market: Market, way: Record) -> int:
    length: int = min(market.grids[0].last, way.length // market.grids[0].width)
    return length


@helper
def _try_pausing_way(market: Market, row: int, node: Record, number: int) -> None:
    way, last = market.ways[number], market.grids[0].last
    first = final = way.first_break
    for start in range(node.head, last + 1):
        end, first, final = _end_with_pauses(market, way, start, first, final)
        if end > node.deadline:
            return
        cost = market.ready[row, start] + way.price
        for draw in market.draws[way.first_draw : way.draw_stop]:
            sums, until = market.sums[draw.supply], end if draw.until == NONE else start + draw.until
            cost += draw.amount * (sums[until] - sums[min(until, start + draw.begin)])
        if cost < market.least[row, end]:
            market.least[row, end], market.chosen[row, end] = cost, (number << START_BITS) + start


@helper
def _try_way(market: Market, row: int, node: Record, number: int) -> None:
    """Its loops go over slices from 0, which lets them be vectorised."""
    way, head = market.ways[number], node.head
    length = _length(market, way)
    count = min(market.grids[0].last, node.deadline - length) + 1 - head
    costs, ready, price = market.scratch, market.ready[row, head:], way.price
    for at in range(count):
        costs[at] = ready[at] + price
    for draw in market.draws[way.first_draw : way.draw_stop]:
        begin, until, amount = draw.begin, length if draw.until == NONE else draw.until, draw.amount
        if until > begin:
            before, after = market.sums[draw.supply, head + begin :], market.sums[draw.supply, head + until :]
            room, needed = market.room[draw.supply, head + begin :], float(until - begin)
            for at in range(count):
                costs[at] += amount * (after[at] - before[at]) + (np.inf if room[at] < needed else 0.0)
    least, chosen = market.least[row, head + length :], market.chosen[row, head + length :]
    choice = (number << START_BITS) + head
    for at in range(count):
        is_less = costs[at] < least[at]
        least[at], chosen[at] = costs[at] if is_less else least[at], choice + at if is_less else chosen[at]


@helper
def _charge(market: Market, least: Array, charge: Record) -> None:
    grid = market.grids[0]
    width, past, late, early, jump = (
        float(grid.width),
        float(grid.slack + charge.due),
        charge.late,
        charge.early,
        charge.jump,
    )
    for end in range(len(least) * (late + jump > 0)):
        overrun = end * width - past
        least[end] += late * overrun + jump if overrun > 0 else 0.0
    for end in range(grid.last * (early > 0)):
        least[end] += early * max(0.0, charge.due - grid.slack - end * width)


@helper
def _plan_node(market: Market, first: int, at: int) -> None:
    node, row, last = market.nodes[at], at - first, market.grids[0].last
    least = market.least[row]
    least[:] = np.inf
    for number in range(node.first_way, node.way_stop):
        if market.ways[number].pauses:
            _try_pausing_way(market, row, node, number)
        else:
            _try_way(market, row, node, number)
    for charge in market.ends[node.first_charge : node.charge_stop]:
        _charge(market, least, charge)
    for end in range(last + 1, len(least)):
        if least[end] < least[last]:
            least[last], market.chosen[row, last] = least[end], market.chosen[row, end]
    own, lowest = least[node.head : last + 1], np.inf
    for end in range(len(own)):
        if own[end] < lowest:
            lowest = own[end]
        own[end] = lowest
    if node.parent != NONE:
        ready, lag = market.ready[node.parent - first], max(-last, min(last, node.lag))
        opens, stop = max(0, lag), min(last, last + lag)
        ready[:opens] = np.inf
        shifted, source = ready[opens:stop], least[opens - lag :]
        for start in range(len(shifted)):
            shifted[start] += source[start]
        for start in range(stop, last + 1):
            ready[start] += lowest


@helper
def _plan_tree(market: Market, number: int) -> float:
    tree = market.trees[number]
    for row in range(tree.node_stop - tree.first_node):
        market.ready[row][:] = 0.0
    for at in range(tree.first_node, tree.node_stop):
        _plan_node(market, tree.first_node, at)
    cost: float = market.least[tree.node_stop - 1 - tree.first_node, market.grids[0].last]
    return cost


@helper
def _book_tree(market: Market, number: int) -> None:
    """Follows the tree that was planned last from its root down, and notes where its demand rises and falls."""
    tree, last, starts = market.trees[number], market.grids[0].last, market.starts
    for at in range(tree.node_stop - 1, tree.first_node - 1, -1):
        node, row = market.nodes[at], at - tree.first_node
        following = last if node.parent == NONE else starts[node.parent - tree.first_node]
        limit = last if following == last else min(last, following - node.lag)
        least, low, end = market.least[row], node.head, limit
        while low < end:
            middle = (low + end) // 2
            low, end = (low, middle) if least[middle] <= least[limit] else (middle + 1, end)
        way, start = market.ways[market.chosen[row, end] >> START_BITS], market.chosen[row, end] & (2**START_BITS - 1)
        starts[row], end = start, start + _length(market, way)
        if way.pauses:
            end = _end_with_pauses(market, way, start, way.first_break, way.first_break)[0]
        for draw in market.draws[way.first_draw : way.draw_stop]:
            until = end if draw.until == NONE else start + draw.until
            market.excess[draw.supply, min(until, start + draw.begin)] += draw.amount
            market.excess[draw.supply, until] -= draw.amount


@helper
def _unsold_worth(market: Market, number: int) -> float:
    """A machine with setups offers the families in the order that earns it most. What it cannot offer is taken back.

    `worked` is the most that it earns up to a moment at which it works on a family, and `ready` if it is set up for it.
    """
    first, count, last = market.changers[number].first, market.changers[number].count, market.grids[0].last
    gaps, worked, ready, prices = market.gaps[number], market.earned[0], market.earned[1], market.prices[first:]
    for moment in range(last):
        for family in range(count):
            most = 0.0
            for other in range(count):
                most = max(most, worked[max(0, moment - gaps[other, family]), other])
            ready[moment, family], worked[moment + 1, family] = most, most + prices[family, moment]
    worth = 0.0
    chosen, moment = 0, last
    for family in range(count):
        chosen = family if worked[last, family] > worked[last, chosen] else chosen
        excess, capacities = market.excess[first + family], market.capacities[first + family]
        for at in range(last):
            excess[at] += capacities[at]
            worth += prices[family, at] * capacities[at]
    worth -= worked[last, chosen]
    while moment > 0:
        moment -= 1
        market.excess[first + chosen, moment] -= market.capacities[first + chosen, moment]
        before = chosen
        for other in range(count):
            if worked[max(0, moment - gaps[before, chosen]), before] < ready[moment, chosen]:
                before = other
        moment, chosen = moment - gaps[before, chosen], before
    return float(worth)


@kernel
def respond(market: Market) -> float:
    """What all jobs pay together, less what all capacity is worth. It is infinite if a job has no plan."""
    total, last = 0.0, market.grids[0].last
    for supply in range(len(market.sums)):
        sums, prices, paid = market.sums[supply], market.prices[supply], 0.0
        for moment in range(last):
            sums[moment] = paid
            paid += prices[moment]
        sums[last:] = paid
        market.excess[supply][:] = 0.0
    for job in market.jobs:
        cheapest, best = 0.0 if job.may_be_absent else np.inf, NONE
        for tree in range(job.first_tree, job.tree_stop):
            cost = _plan_tree(market, tree) + job.price
            if cost < cheapest:
                cheapest, best = cost, tree
        if best != NONE:
            if best != job.tree_stop - 1:
                _plan_tree(market, best)
            _book_tree(market, best)
        total += cheapest
    for supply in range(len(market.sums)):
        excess, prices, capacities, drawn = market.excess[supply], market.prices[supply], market.capacities[supply], 0.0
        for moment in range(last):
            drawn += excess[moment]
            excess[moment] = drawn - capacities[moment]
            total -= prices[moment] * capacities[moment]
    for changer in range(len(market.changers)):
        total += _unsold_worth(market, changer)
    return total
