"""What every schedule has in common, as arrays: the work that is sure to be done, its order, and who does it alone.

Time is seen from both sides. Forward, an activity's `head` is its earliest start. Backward, it is the least time from
its start plus its least length to the horizon.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.compiler.structure.exclusions import sure_exclusions
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.records import Array, Rows

FORWARD, BACKWARD = range(2)
KEPT, TRIED = range(2)
# Edge finding takes the square of a set's size.
LARGEST_SET = 60


@dataclass(frozen=True)
class Domains(Bundle):
    """`heads` has the kept and the tried ones of both sides. A set's `members` are kept in the order of their heads.

    `first_arc` and `first_set` say where an activity's successors and sets begin, and `first_member` a set's members.
    """

    states: Array
    heads: Array
    lengths: Array
    first_arc: Array
    arcs: Array
    first_set: Array
    sets: Array
    first_member: Array
    members: Array
    waiting: Array
    is_waiting: Array
    scratch: Array


def _listed(lists: list[list[int]]) -> tuple[Array, Array]:
    return np.cumsum([0, *map(len, lists)]).astype(np.uint32), np.array([x for own in lists for x in own], np.uint32)


def domains_for(network: Network, horizon: int) -> Domains:
    lengths, count = network.shortest(), network.problem.activity_count
    heads = np.array([[network.heads(lengths), network.tails(lengths)]] * 2, np.int64)
    for activity, deadline in network.deadlines.items():
        heads[:, BACKWARD, activity] = np.maximum(heads[:, BACKWARD, activity], horizon - min(deadline, horizon))
    sets = [own for own in sure_exclusions(network) if len(own) <= LARGEST_SET]
    sets_of: list[list[int]] = [[] for _ in range(count)]
    for number, own in enumerate(sets):
        for activity in own:
            sets_of[activity].append(number)
    first_arc, arcs = np.zeros((2, count + 1), np.uint32), np.zeros((2, len(network.sure_arcs), 2), np.int64)
    for side in (FORWARD, BACKWARD):
        rows = sorted((arc[side], arc[1 - side], arc[2]) for arc in network.sure_arcs)
        first_arc[side] = np.searchsorted([row[0] for row in rows], np.arange(count + 1))
        arcs[side] = np.array([row[1:] for row in rows], np.int64).reshape(-1, 2)
    # An activity that may be absent is tied to nothing, and gets a length that cannot fail.
    heads[:, :, ~np.array(network.certain)] = 0
    states = Rows("horizon waiting turn unchanged probes")
    states.add(horizon=horizon)
    first_member, members = _listed(sets)
    return Domains(
        *(states.array(), heads, np.array(lengths, np.int64) * network.certain, first_arc, arcs, *_listed(sets_of)),
        *(
            first_member,
            np.array([members, members]),
            np.zeros(len(sets) + 1, np.uint32),
            np.zeros(len(sets), np.uint8),
        ),
        np.zeros((6, max(LARGEST_SET, 2 * count + 1)), np.int64),
    )
