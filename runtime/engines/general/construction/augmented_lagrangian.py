"""An augmented Lagrangian of the capacities: each order in turn takes its cheapest way against the load of all others.

An order is a tree of activities, and its subproblem is solved by dynamic programming on a grid of working time. The
grid's last point stands for all later time, in which resources are free.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import helper, inlined, kernel, unsigned
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

single: Any = np.float32
IMPOSSIBLE = np.float32(1e30)
# The rows of `costs` for an activity, by point: the least cost of its subtree if its parent may start then; the sum of
# that over its children; and the least cost of all but its subtree if it starts then.
SUBTREE, CHILDREN, REST = range(3)


@dataclass(frozen=True)
class Relaxation(Bundle):
    """`nodes` lie tree by tree, each behind its children, and `others` lists their predecessors in other trees.

    A node's `options` each have `draws` on resources. `buckets` go by resource and stretch of time, and `prices` hold for
    each resource the price at each point and the sum of those before it. `points` has each point's time on the clock
    and the open time that is left from it. `costs` and `spare` are room to work in.
    """

    settings: Array
    trees: Array
    nodes: Array
    others: Array
    options: Array
    draws: Array
    resources: Array
    buckets: Array
    prices: Array
    points: Array
    costs: Array
    spare: Array


@inlined
def _refresh(plan: Relaxation, number: int) -> None:
    own, resource = plan.settings[0], plan.resources[number]
    if resource.stamp != own.stamp:
        resource.stamp, paid, each = own.stamp, 0.0, own.points_per_bucket
        prices, sums = plan.prices[number, 0], plan.prices[number, 1]
        for index in range(own.now // each, plan.buckets.shape[1]):
            bucket = plan.buckets[number, index]
            excess = (bucket.load + own.own_load - bucket.capacity) / resource.scale
            price = bucket.mean_price if own.is_settled else max(0.0, bucket.multiplier + own.congestion * excess)
            for point in range(each):
                prices[unsigned(index * each + point)] = price
                sums[unsigned(index * each + point)] = paid + price * point
            paid += price * each


@helper
def _add_costs(plan: Relaxation, node: Record, option: Record, first: int, costs: Array) -> None:
    """Adds what the option costs at each start from the first on."""
    own, count = plan.settings[0], len(costs)
    fixed, delay, clock, room = single(option.price), single(own.delay), plan.points[0, first:], plan.points[1, first:]
    unbroken = single(option.unbroken)
    for index in range(count):
        costs[index] += fixed + delay * single(first + index) if room[index] >= unbroken else IMPOSSIBLE
    for draw in plan.draws[option.first_draw : option.draw_stop]:
        _refresh(plan, draw.resource)
        whole_points, amount, part = int(option.length), single(draw.amount * own.step), single(option.length % 1)
        before, sums = plan.prices[draw.resource, 1, first:], plan.prices[draw.resource, 1, first + whole_points :]
        prices = plan.prices[draw.resource, 0, first + whole_points :]
        for index in range(count):
            costs[index] += amount * (sums[index] - before[index] + part * prices[index])
    if node.is_priced:
        clock, rest = clock[option.paused :], single((option.length - option.paused) * own.step)
        due, deadline, zero = single(node.due), single(node.deadline), single(0)
        tardy, late, per_end, overdue = single(node.tardy), single(node.late), single(node.per_end), single(own.overdue)
        for index in range(count):
            end = clock[index] + rest
            costs[index] += per_end * end + (tardy * (end - due) + late if end > due else zero)
            costs[index] += overdue * (end - deadline) if end > deadline else zero


@inlined
def _fill(row: Array, value: float | np.float32) -> None:
    for index in range(len(row)):
        row[index] = value


@inlined
def _copy(target: Array, source: Array) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@inlined
def _lower(target: Array, source: Array) -> None:
    for index in range(len(target)):
        target[index] = source[index] if source[index] < target[index] else target[index]


@inlined
def _cost_at(plan: Relaxation, node: Record, option: Record, start: int) -> float:
    plan.spare[1, 0] = 0
    _add_costs(plan, node, option, start, plan.spare[1, :1])
    cost: float = plan.spare[1, 0]
    return cost


@inlined
def _cost_beyond(plan: Relaxation, node: Record) -> float:
    """Of a start at the last point."""
    last = plan.settings[0].last
    end = plan.points[0, last] + plan.options[node.first_option].length * plan.settings[0].step
    cost: float = plan.options[node.first_option].price + plan.settings[0].delay * last + node.per_end * end
    total: float = (
        cost
        + (node.tardy * (end - node.due) + node.late) * (end > node.due)
        + plan.settings[0].overdue * max(0.0, end - node.deadline)
    )
    return total


@helper
def _work_forward(plan: Relaxation, tree: Record) -> None:
    own, last = plan.settings[0], plan.settings[0].last
    for node in plan.nodes[tree.first : tree.stop]:
        node.children, node.earliest = 0, max(own.now, node.release)
    for number in range(tree.first, tree.stop):
        node, row = plan.nodes[number], plan.costs[number - tree.first]
        if node.is_done:
            continue
        for other in plan.others[node.first_other : node.other_stop]:
            node.earliest = max(node.earliest, 0 if plan.nodes[other].is_done else plan.nodes[other].end)
        first = node.earliest = min(last, node.earliest)
        if not node.children:
            _fill(row[CHILDREN, first : last + 1], single(0))
        least, soonest = row[SUBTREE], last
        _fill(least[own.now : last + 1], IMPOSSIBLE)
        for option in plan.options[node.first_option : node.option_stop]:
            costs, soonest = plan.spare[0, : max(0, last - option.span - first)], min(soonest, first + option.span)
            _copy(costs, row[CHILDREN, first:])
            _add_costs(plan, node, option, first, costs)
            _lower(least[first + option.span : last], costs)
        least[last], lowest = row[CHILDREN, last] + _cost_beyond(plan, node), IMPOSSIBLE
        for point in range(soonest, last + 1):
            lowest = least[unsigned(point)] = min(lowest, least[unsigned(point)])
        if node.parent != NONE:
            parent, sums = plan.nodes[node.parent], plan.costs[node.parent - tree.first, CHILDREN, soonest : last + 1]
            if parent.children:
                mine = least[soonest:]
                for index in range(len(sums)):
                    sums[index] += mine[index]
            else:
                _copy(sums, least[soonest:])
            parent.children, parent.earliest = parent.children + 1, max(parent.earliest, soonest)


@inlined
def _trace_back(plan: Relaxation, tree: Record) -> None:
    last = plan.settings[0].last
    for number in range(tree.stop - 1, tree.first - 1, -1):
        node, row = plan.nodes[number], plan.costs[number - tree.first]
        if node.is_done:
            continue
        end, least = last if node.parent == NONE else plan.nodes[node.parent].start, np.inf
        while end > node.earliest and row[SUBTREE, end - 1] <= row[SUBTREE, end]:
            end -= 1
        node.start, node.end, node.option = end, end, node.first_option
        for index in range(node.first_option, node.option_stop * (end < last)):
            option = plan.options[index]
            if end - option.span >= node.earliest:
                cost = row[CHILDREN, end - option.span] + _cost_at(plan, node, option, end - option.span)
                if cost < least:
                    least, node.start, node.option = cost, end - option.span, index


@helper
def _book(plan: Relaxation, tree: Record, sign: float) -> None:
    each = plan.settings[0].points_per_bucket
    for node in plan.nodes[tree.first : tree.stop]:
        option = plan.options[node.option]
        end = min(node.start + option.length, plan.settings[0].last)
        for draw in plan.draws[option.first_draw : option.draw_stop * (node.start != NONE)]:
            for index in range(node.start // each, int(np.ceil(end / each))):
                share = min(end, (index + 1) * each) - max(node.start, index * each)
                plan.buckets[draw.resource, index].load += sign * draw.amount * share / each


@kernel
def sweep(plan: Relaxation, order: Array, smoothing: float) -> None:
    """Each of these trees plans anew. Then the multipliers follow the excess load, and the mean prices by this share."""
    own = plan.settings[0]
    own.is_settled = False
    for row in plan.buckets:
        for bucket in row:
            bucket.load = 0
    for tree in plan.trees:
        _book(plan, tree, 1.0)
    for number in order:
        tree, own.stamp = plan.trees[number], own.stamp + 1
        _book(plan, tree, -1.0)
        _work_forward(plan, tree)
        _trace_back(plan, tree)
        _book(plan, tree, 1.0)
    for number in range(len(plan.resources)):
        for bucket in plan.buckets[number, own.now // own.points_per_bucket :]:
            excess = own.congestion * (bucket.load - bucket.capacity) / plan.resources[number].scale
            bucket.multiplier = max(0.0, bucket.multiplier + own.multiplier_step * excess)
            bucket.mean_price += smoothing * (max(0.0, bucket.multiplier + excess) - bucket.mean_price)


@inlined
def _cost_after(plan: Relaxation, tree: Record, number: int, first: int, after: Array) -> None:
    """For each point at which the node's parent may start, the least cost of all but the node's subtree."""
    node, last = plan.nodes[number], plan.settings[0].last
    if node.parent == NONE:
        _fill(after[first : last + 1], single(0))
        return
    parent, row, lowest = plan.nodes[node.parent], plan.costs[node.parent - tree.first], IMPOSSIBLE
    for point in range(last, first - 1, -1):
        if parent.children == 1:
            lowest = min(lowest, row[REST, point])
        elif point >= parent.earliest and row[CHILDREN, point] < IMPOSSIBLE / 2:
            siblings = row[CHILDREN, point] - plan.costs[number - tree.first, SUBTREE, point]
            lowest = min(lowest, row[REST, point] + siblings)
        after[point] = lowest


@kernel
def value_deferrals(plan: Relaxation, order: Array, first: int) -> None:
    """At the mean prices: what each activity's order loses if it is left until this point, and for each moment more."""
    own, last, after = plan.settings[0], plan.settings[0].last, plan.spare[2]
    own.is_settled, own.stamp = True, own.stamp + 1
    for index in order:
        tree = plan.trees[index]
        _work_forward(plan, tree)
        for number in range(tree.stop - 1, tree.first - 1, -1):
            node, rest = plan.nodes[number], plan.costs[number - tree.first, REST]
            if node.is_done:
                continue
            _cost_after(plan, tree, number, first, after)
            _fill(rest[first : last + 1], IMPOSSIBLE)
            start = min(last, max(first, node.release))
            for option in plan.options[node.first_option : node.option_stop]:
                costs = plan.spare[0, : max(0, last - option.span - start)]
                _copy(costs, after[start + option.span :])
                _add_costs(plan, node, option, start, costs)
                _lower(rest[start : start + len(costs)], costs)
            rest[last], least = after[last] + _cost_beyond(plan, node), IMPOSSIBLE
            for cost in rest[first : last + 1]:
                least = min(least, cost)
            ahead = min(last, first + own.points_per_bucket // 2)
            node.deferral = least - after[first]
            node.slope = (after[ahead] - after[first]) / max(1, ahead - first) / own.step
