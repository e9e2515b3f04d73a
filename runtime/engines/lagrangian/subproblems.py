"""Each job's cheapest plan at given prices, by dynamic programming over the moments."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.kernels.jit import helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import NONE, Array, Record
from schedlang.runtime.engines.lagrangian.relaxation import LagrangianRelaxation

START_BITS = 32


@inlined
def _end_with_pauses(
    relaxation: LagrangianRelaxation, mode: Record, start: int, first: int, final: int
) -> tuple[int, int, int]:
    """With the breaks that the search for the start and for the end has come to, from which a later start goes on."""
    grid, breaks = relaxation.grids[0], relaxation.breaks
    time = max(0, start * grid.width - grid.slack)
    while breaks[first].opens <= time:
        first += 1
    worked = min(time, breaks[first].closes) - breaks[first].closed + mode.length
    while breaks[final].closes - breaks[final].closed < worked:
        final += 1
    end = (worked + breaks[final].closed + grid.slack + (grid.width - 1 - grid.slack) // 2) // grid.width
    return max(start, min(end, relaxation.least.shape[1] - 1)), first, final


@inlined
def _length(relaxation: LagrangianRelaxation, mode: Record) -> int:
    length: int = min(relaxation.grids[0].last, mode.length // relaxation.grids[0].width)
    return length


@helper
def _try_pausing_mode(relaxation: LagrangianRelaxation, row: int, node: Record, number: int) -> None:
    mode, last = relaxation.modes[number], relaxation.grids[0].last
    width, slack = relaxation.grids[0].width, relaxation.grids[0].slack
    first = final = mode.first_break
    for start in range(node.head, last + 1):
        # Within a break the last start is as soon done as any other, and draws the least.
        if (
            start < last
            and relaxation.breaks[first].closes <= start * width - slack <= relaxation.breaks[first].opens - width
        ):
            continue
        end, first, final = _end_with_pauses(relaxation, mode, start, first, final)
        if end > node.deadline:
            return
        cost = relaxation.ready[row, start] + mode.price
        for draw in relaxation.draws[mode.first_draw : mode.draw_stop]:
            sums, until = relaxation.sums[draw.supply], end if draw.until == NONE else start + draw.until
            cost += draw.amount * (sums[until] - sums[max(0, min(until, start + draw.begin))])
        if cost < relaxation.least[row, end]:
            relaxation.least[row, end], relaxation.chosen[row, end] = cost, (number << START_BITS) + start


@helper
def _try_mode(relaxation: LagrangianRelaxation, row: int, node: Record, number: int) -> None:
    """Its loops go over slices from 0, which lets them be vectorised."""
    mode, head = relaxation.modes[number], node.head
    length = _length(relaxation, mode)
    count = min(relaxation.grids[0].last, node.deadline - length) + 1 - head
    costs, ready, price = relaxation.scratch, relaxation.ready[row, head:], mode.price
    for at in range(count):
        costs[at] = ready[at] + price
    for draw in relaxation.draws[mode.first_draw : mode.draw_stop]:
        begin, until, amount = draw.begin, length if draw.until == NONE else draw.until, draw.amount
        if begin < 0:
            after = relaxation.sums[draw.supply, head + until :]
            for at in range(count):
                costs[at] += amount * after[at]
        elif until > begin:
            before, after = relaxation.sums[draw.supply, head + begin :], relaxation.sums[draw.supply, head + until :]
            room, needed = relaxation.room[draw.supply, head + begin :], float(until - begin)
            for at in range(count):
                costs[at] += amount * (after[at] - before[at]) + (np.inf if room[at] < needed else 0.0)
    least, chosen = relaxation.least[row, head + length :], relaxation.chosen[row, head + length :]
    choice = (number << START_BITS) + head
    for at in range(count):
        is_less = costs[at] < least[at]
        least[at], chosen[at] = costs[at] if is_less else least[at], choice + at if is_less else chosen[at]


@helper
def _charge(relaxation: LagrangianRelaxation, least: Array, charge: Record) -> None:
    grid = relaxation.grids[0]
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
def _plan_node(relaxation: LagrangianRelaxation, first: int, at: int) -> None:
    node, row, last = relaxation.nodes[at], at - first, relaxation.grids[0].last
    least = relaxation.least[row]
    least[:] = np.inf
    for number in range(node.first_mode, node.mode_stop):
        if relaxation.modes[number].pauses:
            _try_pausing_mode(relaxation, row, node, number)
        else:
            _try_mode(relaxation, row, node, number)
    for charge in relaxation.ends[node.first_charge : node.charge_stop]:
        _charge(relaxation, least, charge)
    for end in range(last + 1, len(least)):
        if least[end] < least[last]:
            least[last], relaxation.chosen[row, last] = least[end], relaxation.chosen[row, end]
    own, lowest = least[node.head : last + 1], np.inf
    for end in range(len(own)):
        if own[end] < lowest:
            lowest = own[end]
        own[end] = lowest
    if node.parent != NONE:
        ready, lag = relaxation.ready[node.parent - first], max(-last, min(last, node.lag))
        opens, stop = max(0, lag), min(last, last + lag)
        ready[:opens] = np.inf
        shifted, source = ready[opens:stop], least[opens - lag :]
        for start in range(len(shifted)):
            shifted[start] += source[start]
        for start in range(stop, last + 1):
            ready[start] += lowest


@helper
def _plan_tree(relaxation: LagrangianRelaxation, number: int) -> float:
    tree = relaxation.trees[number]
    for row in range(tree.node_stop - tree.first_node):
        relaxation.ready[row][:] = 0.0
    for at in range(tree.first_node, tree.node_stop):
        _plan_node(relaxation, tree.first_node, at)
    cost: float = relaxation.least[tree.node_stop - 1 - tree.first_node, relaxation.grids[0].last]
    return cost


@helper
def _book_tree(relaxation: LagrangianRelaxation, number: int) -> None:
    """Follows the tree that was planned last from its root down, and notes where its demand rises and falls."""
    tree, last, starts = relaxation.trees[number], relaxation.grids[0].last, relaxation.starts
    for at in range(tree.node_stop - 1, tree.first_node - 1, -1):
        node, row = relaxation.nodes[at], at - tree.first_node
        following = last if node.parent == NONE else starts[node.parent - tree.first_node]
        limit = last if following == last else min(last, following - node.lag)
        least, low, end = relaxation.least[row], node.head, limit
        while low < end:
            middle = (low + end) // 2
            low, end = (low, middle) if least[middle] <= least[limit] else (middle + 1, end)
        mode, start = (
            relaxation.modes[relaxation.chosen[row, end] >> START_BITS],
            relaxation.chosen[row, end] & (2**START_BITS - 1),
        )
        starts[row], end = start, start + _length(relaxation, mode)
        if mode.pauses:
            end = _end_with_pauses(relaxation, mode, start, mode.first_break, mode.first_break)[0]
        for draw in relaxation.draws[mode.first_draw : mode.draw_stop]:
            until = end if draw.until == NONE else start + draw.until
            relaxation.excess[draw.supply, max(0, min(until, start + draw.begin))] += draw.amount
            relaxation.excess[draw.supply, until] -= draw.amount


@helper
def _unsold_worth(relaxation: LagrangianRelaxation, number: int) -> float:
    """A machine with setups offers the families in the order that earns it most. What it cannot offer is taken back.

    `worked` is the most that it earns up to a moment at which it works on a family, and `ready` if it is set up for it.
    """
    first, count, last = relaxation.changers[number].first, relaxation.changers[number].count, relaxation.grids[0].last
    gaps, worked, ready, prices = (
        relaxation.gaps[number],
        relaxation.earned[0],
        relaxation.earned[1],
        relaxation.prices[first:],
    )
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
        excess, capacities = relaxation.excess[first + family], relaxation.capacities[first + family]
        for at in range(last):
            excess[at] += capacities[at]
            worth += prices[family, at] * capacities[at]
    worth -= worked[last, chosen]
    while moment > 0:
        moment -= 1
        relaxation.excess[first + chosen, moment] -= relaxation.capacities[first + chosen, moment]
        before = chosen
        for other in range(count):
            if worked[max(0, moment - gaps[before, chosen]), before] < ready[moment, chosen]:
                before = other
        moment, chosen = moment - gaps[before, chosen], before
    return float(worth)


@kernel
def respond(relaxation: LagrangianRelaxation) -> float:
    """What all jobs pay together, less what all capacity is worth. It is infinite if a job has no plan."""
    total, last = 0.0, relaxation.grids[0].last
    for supply in range(len(relaxation.sums)):
        sums, prices, paid = relaxation.sums[supply], relaxation.prices[supply], 0.0
        for moment in range(last):
            sums[moment] = paid
            paid += prices[moment]
        sums[last:] = paid
        relaxation.excess[supply][:] = 0.0
    for job in relaxation.jobs:
        cheapest, best = 0.0 if job.may_be_absent else np.inf, NONE
        for tree in range(job.first_tree, job.tree_stop):
            cost = _plan_tree(relaxation, tree) + job.price
            if cost < cheapest:
                cheapest, best = cost, tree
        if best != NONE:
            if best != job.tree_stop - 1:
                _plan_tree(relaxation, best)
            _book_tree(relaxation, best)
        total += cheapest
    for supply in range(len(relaxation.sums)):
        excess, prices, capacities, drawn = (
            relaxation.excess[supply],
            relaxation.prices[supply],
            relaxation.capacities[supply],
            0.0,
        )
        for moment in range(last):
            drawn += excess[moment]
            excess[moment] = drawn - capacities[moment]
            total -= prices[moment] * capacities[moment]
    for changer in range(len(relaxation.changers)):
        total += _unsold_worth(relaxation, changer)
    return total
