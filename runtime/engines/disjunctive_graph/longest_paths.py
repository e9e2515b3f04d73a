"""Longest paths in the graph, kept up to date as nodes move."""

from __future__ import annotations

from schedlang.runtime.engines.disjunctive_graph.arrays import Graph, GraphInstance, Selection
from schedlang.runtime.engines.kernels.jit import below, helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import Array
from schedlang.runtime.schedule import Schedule


@inlined
def job_ready(graph: Graph, nodes: Array, at: int) -> int:
    """The earliest start that the node's release and precedences allow."""
    node = nodes[at]
    ready: int = max(node.release, nodes[node.job_previous].done)
    if node.extras:
        for index in range(graph.details[at].first_in, graph.details[at].first_out):
            ready = max(ready, nodes[graph.arcs[index].node].done + graph.arcs[index].lag)
    return ready


@inlined
def job_tail(graph: Graph, nodes: Array, at: int) -> int:
    """The longest path from the node's end, through its precedences."""
    node = nodes[at]
    tail: int = max(nodes[node.job_next].tail, node.delivery)
    if node.extras:
        for index in range(graph.details[at].first_out, graph.details[at].arc_stop):
            tail = max(tail, nodes[graph.arcs[index].node].tail + graph.arcs[index].lag)
    return tail


@inlined
def row_after(graph: Graph, nodes: Array, previous: int, sequence: int) -> int:
    row: int = graph.sequences[sequence].home_row if previous == len(nodes) - 1 else nodes[previous].row
    return row


@inlined
def path_into(graph: Graph, nodes: Array, row: int, following: int) -> int:
    """The longest path from the end of a node with this row, if `following` comes next on the sequence."""
    if following == len(nodes) - 1:
        return 0
    length: int = graph.gaps[row + nodes[following].column] + nodes[following].tail
    return length


@inlined
def may_reach(graph: Graph, nodes: Array, source: int, target: int) -> bool:
    """False only if no path leads from `source` to `target`. Only the first layer keeps positions."""
    first, second = nodes[source], nodes[target]
    return source == target or bool(
        graph.layers[0, source].position < graph.layers[0, target].position
        and first.done <= second.done - second.length
        and first.tail - first.length >= second.tail
    )


@inlined
def may_follow(graph: Graph, nodes: Array, at: int, other: int) -> bool:
    """Whether putting the node after `other` is sure to make no cycle."""
    node = nodes[at]
    if node.job_next != len(nodes) - 1 and may_reach(graph, nodes, node.job_next, other):
        return False
    if node.extras:
        for index in range(graph.details[at].first_out, graph.details[at].arc_stop):
            if may_reach(graph, nodes, graph.arcs[index].node, other):
                return False
    return True


@inlined
def may_precede(graph: Graph, nodes: Array, at: int, other: int) -> bool:
    node = nodes[at]
    if node.job_previous != len(nodes) - 1 and may_reach(graph, nodes, other, node.job_previous):
        return False
    if node.extras:
        for index in range(graph.details[at].first_in, graph.details[at].first_out):
            if may_reach(graph, nodes, other, graph.arcs[index].node):
                return False
    return True


@helper
def shifted_length(graph: Graph, nodes: Array, at: int, passed: int, forward: bool) -> int:
    """The longest path through the nodes whose order changes if `at` moves along its sequence to just past `passed`."""
    first, last = (at, passed) if forward else (passed, at)
    before, beyond = nodes[first].sequence_previous, nodes[last].sequence_next
    time, row, longest = nodes[before].done, row_after(graph, nodes, before, nodes[at].sequence), 0
    current = int(nodes[at].sequence_next) if forward else at
    while True:
        node = nodes[current]
        time = max(job_ready(graph, nodes, current), time + graph.gaps[row + node.column]) + node.length
        row, longest = node.row, max(longest, time + job_tail(graph, nodes, current))
        if current == (at if forward else nodes[at].sequence_previous):
            return max(longest, time + path_into(graph, nodes, row, beyond))
        current = at if forward and current == passed else passed if current == at else int(node.sequence_next)


@helper
def update_times(graph: Graph, first: int, last: int) -> int:
    """Heads from position `first` on, and tails up to position `last`. Returns the cost."""
    cost = 0
    for layer in range(len(graph.layers)):
        nodes = graph.layers[layer]
        for at in graph.order[first:]:
            node = nodes[at]
            node.done = max(job_ready(graph, nodes, at), nodes[node.sequence_previous].done + node.gap) + node.length
        for at in graph.order[: last + 1][::-1]:
            node = nodes[at]
            following = nodes[node.sequence_next]
            node.tail = max(job_tail(graph, nodes, at), following.gap + following.tail) + node.length
        makespan = 0
        for at in graph.sinks:
            makespan = max(makespan, nodes[at].done + nodes[at].delivery)
        graph.totals[layer].makespan = makespan
        cost += graph.totals[layer].share * makespan
    return cost


@helper
def unlink(graph: Graph, at: int) -> None:
    none = len(graph.order)
    for layer in range(len(graph.layers)):
        nodes = graph.layers[layer]
        node = nodes[at]
        previous, following = node.sequence_previous, node.sequence_next
        if previous != none:
            nodes[previous].sequence_next = following
        elif node.sequence != len(graph.sequences) - 1:
            graph.sequences[node.sequence].first = following
        if following != none:
            nodes[following].sequence_previous = previous
            nodes[following].gap = graph.gaps[
                row_after(graph, nodes, previous, node.sequence) + nodes[following].column
            ]
        node.sequence_previous = node.sequence_next = none
        node.gap = 0


@helper
def link(graph: Graph, at: int, option: int, previous: int) -> None:
    """Gives the node an option, and puts it after `previous` on that option's sequence."""
    none, chosen = len(graph.order), graph.options[option]
    graph.details[at].option = option
    on_sequence = chosen.sequence != len(graph.sequences) - 1
    following = graph.sequences[chosen.sequence].first if previous == none else graph.layers[0, previous].sequence_next
    if on_sequence and previous == none:
        graph.sequences[chosen.sequence].first = at
    for layer in range(len(graph.layers)):
        nodes = graph.layers[layer]
        node = nodes[at]
        node.sequence, node.row, node.column = chosen.sequence, chosen.row, chosen.column
        node.length = graph.option_lengths[layer, option]
        node.sequence_previous, node.sequence_next = previous, following
        node.gap = graph.gaps[row_after(graph, nodes, previous, chosen.sequence) + chosen.column]
        if previous != none:
            nodes[previous].sequence_next = at
        if following != none:
            nodes[following].sequence_previous = at
            nodes[following].gap = graph.gaps[chosen.row + nodes[following].column]


@inlined
def second_previous(graph: Graph, at: int) -> int:
    return int(graph.arcs[graph.details[at].first_in].node)


@inlined
def second_next(graph: Graph, at: int) -> int:
    return int(graph.arcs[graph.details[at].first_out].node)


@inlined
def join_on_second(graph: Graph, sequence: int, previous: int, following: int) -> None:
    none = len(graph.order)
    if previous != none:
        graph.arcs[graph.details[previous].first_out].node = following
    elif sequence != len(graph.sequences) - 1:
        graph.sequences[sequence].first = following
    if following != none:
        graph.arcs[graph.details[following].first_in].node = previous


@helper
def link_second(graph: Graph, at: int, previous: int) -> None:
    """Puts the node after `previous` on its option's second sequence."""
    sequence = int(graph.options[graph.details[at].option].second)
    following = int(graph.sequences[sequence].first) if previous == len(graph.order) else second_next(graph, previous)
    join_on_second(graph, sequence, previous, at)
    join_on_second(graph, sequence, at, following)


@helper
def _restore_order(graph: Graph, at: int, until: int) -> None:
    """Carries the node, and all that it drags along, just past position `until`, in either direction."""
    nodes, order, dragged = graph.layers[0], graph.order, graph.scratch[1]
    start = int(nodes[at].position)
    direction = 1 if until > start else -1
    count, free = 0, start
    for position in range(start, until + direction, direction):
        current = order[position]
        node, detail = nodes[current], graph.details[current]
        if direction > 0:
            follows = nodes[node.job_previous].marked | nodes[node.sequence_previous].marked
        else:
            follows = nodes[node.job_next].marked | nodes[node.sequence_next].marked
        if node.extras:
            first, stop = (detail.first_in, detail.first_out) if direction > 0 else (detail.first_out, detail.arc_stop)
            for index in range(first, stop):
                follows |= nodes[graph.arcs[index].node].marked
        if follows or current == at:
            node.marked, dragged[count] = 1, current
            count += 1
        else:
            order[free], node.position = current, free
            free += direction
    for current in dragged[:count]:
        order[free], nodes[current].position, nodes[current].marked = current, free, 0
        free += direction


@helper
def move(graph: Graph, at: int, option: int, previous: int) -> int:
    """Moves a node, which must make no cycle, and updates only the times that can change. Returns the cost."""
    nodes, none = graph.layers[0], len(graph.order)
    first = last = int(nodes[at].position)
    unlink(graph, at)
    link(graph, at, option, previous)
    following = nodes[at].sequence_next
    if previous != none and nodes[previous].position > first:
        last = int(nodes[previous].position)
        _restore_order(graph, at, last)
    elif following != none and nodes[following].position < first:
        first = int(nodes[following].position)
        _restore_order(graph, at, first)
    return update_times(graph, first, last)


@helper
def refresh_ride(graph: Graph, at: int) -> None:
    """Rewrites a ride's options for the places that the steps on either side of it have chosen."""
    none, node, detail = len(graph.order), graph.layers[0, at], graph.details[at]
    ride = graph.rides[at - none + len(graph.rides)]
    origin = ride.origin if node.job_previous == none else graph.options[graph.details[node.job_previous].option].place
    target = ride.target if node.job_next == none else graph.options[graph.details[node.job_next].option].place
    for option in range(detail.first_option, detail.option_stop):
        chosen = graph.options[option]
        if origin == target or ride.first_vehicle == len(graph.sequences) - 1:
            chosen.sequence, chosen.row, chosen.column = len(graph.sequences) - 1, 0, 0
        else:
            chosen.sequence = ride.first_vehicle + option - detail.first_option
            chosen.row, chosen.column = ride.empty + ride.width * target, origin
        for layer in range(len(graph.layers)):
            graph.option_lengths[layer, option] = graph.gaps[ride.loaded + ride.width * origin + target] * (
                origin != target
            )


@kernel
def load_selection(graph: Graph, plan: Selection) -> int:
    """Returns the plan's cost."""
    none, no_sequence = len(graph.order), len(graph.sequences) - 1
    for sequence in range(no_sequence + 1):
        graph.sequences[sequence].first = none
    for at in range(none):
        graph.details[at].option = plan.options[at]
        if at >= none - len(graph.rides):
            refresh_ride(graph, at)
    for position in range(none - 1, -1, -1):
        at = graph.order[position] = plan.order[position]
        graph.layers[0, at].position = position
        link(graph, int(at), int(plan.options[at]), none)
        if graph.totals[0].is_dual:
            link_second(graph, int(at), none)
    return update_times(graph, 0, none - 1)


def schedule_of(shop: GraphInstance, graph: Graph, plan: Selection) -> Schedule:
    """Times the plan in the graph, whose state is lost."""
    load_selection(graph, plan)
    return shop.schedule_in(graph)


@helper
def save_selection(graph: Graph, plan: Selection) -> None:
    for index in range(len(graph.order)):
        plan.order[index], plan.options[index] = graph.order[index], graph.details[index].option


@helper
def critical_path(graph: Graph, layer: int, random: Array) -> int:
    """Writes one longest path into the first row of the scratch array, from its end back. Returns its node count."""
    nodes, path, none = graph.layers[layer], graph.scratch[0], len(graph.order)
    at, ties, count = none, 0, 0
    for sink in graph.sinks:
        if nodes[sink].done + nodes[sink].delivery == graph.totals[layer].makespan:
            ties += 1
            if ties == 1 or below(random, ties) == 0:
                at = int(sink)
    while at != none:
        path[count] = at
        count += 1
        node = nodes[at]
        head, by_job = node.done - node.length, none
        if nodes[node.job_previous].done == head:
            by_job = int(node.job_previous)
        if node.extras:
            for index in range(graph.details[at].first_in, graph.details[at].first_out):
                if nodes[graph.arcs[index].node].done + graph.arcs[index].lag == head:
                    by_job = int(graph.arcs[index].node)
        by_sequence = node.sequence_previous != none and nodes[node.sequence_previous].done + node.gap == head
        at = int(node.sequence_previous) if by_sequence and (by_job == none or below(random, 2)) else by_job
    return count
