"""The arrays that the kernels work on. A `first_x` and an `x_stop` delimit an owner's part of the array of x.

A task is a step or a ride, and a way is one of its modes or vehicles, or its absence. A lane is a machine, executor,
vehicle or line on which it matters who came before. The gap before a way is `gaps[the lane's last row + its column]`.
"""

from __future__ import annotations

from dataclasses import dataclass

from schedlang.compiler.formulas import MEASURES
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.records import INFINITE, Array

MAKESPAN, TARDINESS, EARLINESS, LATE_JOBS, FLOW_TIME, MAX_TARDINESS, SETUP_TIME, SETUP_COST = range(8)
COST, VALUE, ACCEPTED, TRAVEL, DISPLACEMENT = range(8, len(MEASURES))

# The versions of a queue: the current one, the one on trial, the best, and one bound of a fuzzy one.
KEPT, TRIED, BEST, LAYER = range(4)

# A way's flags. Timing looks at its extras only if one is set.
ABSENT, RIDE, BATCH, LINKED, PAUSES, FROM_NOW, PINNED, BLOCKS, TRACKED, NO_IDLE = (1 << bit for bit in range(10))
NO_WAIT, AFTER_BLOCKING, PRICED, CHARGED = (1 << bit for bit in range(10, 14))
# A FITTED way has a row of `specs`, and is timed by `fitting` in place of `placing`.
FITTED, LOAD, STRETCHES, LOTS = (1 << bit for bit in range(14, 18))

# Far enough for any schedule, and small enough to add to and subtract from. A unit that a hold keeps is free NEVER.
NEVER = INFINITE >> 2
FAR = NEVER >> 1

# A step's whims: to share the load before it in the queue, to wait for its members, and to keep its holds empty.
JOINS, INSISTS, BARE = 1, 2, 4
# A fitted task's notes. CREW and SETUP_CREW say for which needs its members were picked. They follow from PICKS on.
# DIGEST stands for all that its START and END came from, and WAITED says that it had to wait for members.
STRETCH, SETUP_BEGIN, FIRST_PART, WORK, SPENT, START, END, DIGEST, WAITED, CREW, SETUP_CREW, PICKS = range(12)

# The first cells of `free`, for ways with no machine: one that nothing reads, one that stays 0, and the row of a gap of 0.
UNREAD, ALWAYS_FREE, NO_GAP, FIRST_CELL = range(4)
# An arc that `admits` so holds back only a cautious dispatch.
CAUTIOUS = 2
# A hold lasts until an offset from the start, or else until the step ends or leaves.
UNTIL_END, UNTIL_LEAVING = -1, -2


@dataclass(frozen=True)
class Plant(Bundle):
    """`ways` has what each timing needs, and `extras` the rest of the same rows. Arcs in come before arcs out.

    The arrays from `gear` on are described in `fittings`.
    """

    tasks: Array
    jobs: Array
    ways: Array
    extras: Array
    holds: Array
    arcs: Array
    calendars: Array
    windows: Array
    charges: Array
    gaps: Array
    gear: Array
    specs: Array
    claims: Array
    needs: Array
    rosters: Array
    keeps: Array
    flows: Array
    channels: Array
    changes: Array


@dataclass(frozen=True)
class Rules(Bundle):
    """What is judged on a whole schedule, with room to work in. `members` holds lists of tasks, and of ways.

    `roles` says whether each task may gain from waiting, and with which others it is named in a rule. Row 0 of `suspects`
    is for the queue that was last judged, and row 1 for the kept one.
    Row 0 of `weights` prices the measures; each further row is a sum that is to stay within its entry of `caps`.
    The program adds each row's own terms into `totals`. `ledger_of` goes by resource, and then by stock.
    """

    program: Array
    members: Array
    roles: Array
    variants: Array
    takes: Array
    stocks: Array
    lanes: Array
    machine_pairs: Array
    weights: Array
    caps: Array
    measures: Array
    job_costs: Array
    ranks: Array
    stack: Array
    suspects: Array
    totals: Array
    ledgers: Array
    kept_ledgers: Array
    ledger_of: Array
    entries: Array


@dataclass(frozen=True)
class Blur(Bundle):
    """Fuzzy times, whose last axis is the bound. `times` holds each task's start and end. In a crisp model all are empty."""

    lengths: Array
    shares: Array
    shapes: Array
    times: Array
    floors: Array
    units: Array
    limits: Array
    spare: Array


@dataclass(frozen=True)
class Queue(Bundle):
    """All tasks in the order of time, each behind all that its resources have served before.

    `free` holds when each unit of each resource is free, and each lane's last row of gaps. `marks` holds `free` as it is
    after every 2 ** `stride` tasks, and `losses` what the trial has lost by then. `steps` ends with a blank for missing
    neighbours. An absent step starts at NONE, and ends when its route's previous step does.
    `notes` has the same versions as `steps`, and `amounts` reads it as real numbers. What follows them is room to work in.
    """

    states: Array
    order: Array
    steps: Array
    free: Array
    marks: Array
    losses: Array
    pushes: Array
    notes: Array
    amounts: Array
    draft: Array
    lent: Array
    seats: Array
    trail: Array
    listed: Array
    mates: Array
