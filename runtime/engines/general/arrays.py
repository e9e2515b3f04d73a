"""The arrays that the kernels work on. A `first_x` and an `x_stop` delimit an owner's part of the array of x.

An activity is a step or a transport, and a mode is one of its modes or vehicles, or its absence. A sequence is a machine, executor,
vehicle or line on which it matters who came before. The gap before a mode is `gaps[the sequence's last row + its column]`.
"""

from __future__ import annotations

from dataclasses import dataclass

from schedlang.compiler.problem.formulas import MEASURES
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.records import INFINITE, Array

MAKESPAN, TARDINESS, EARLINESS, LATE_JOBS, FLOW_TIME, MAX_TARDINESS, SETUP_TIME, SETUP_COST = range(8)
COST, VALUE, ACCEPTED, TRAVEL, DISPLACEMENT = range(8, len(MEASURES))

# The versions of a list: the current one, the one on trial, the best, and one bound of a fuzzy one.
CURRENT, TRIAL, BEST, LAYER = range(4)

# A mode's flags. Timing looks at its extras only if one is set.
ABSENT, TRANSPORT, BATCH, LINKED, PAUSES, FROM_NOW, PINNED, BLOCKS, TRACKED, NO_IDLE = (1 << bit for bit in range(10))
NO_WAIT, AFTER_BLOCKING, PRICED, CHARGED = (1 << bit for bit in range(10, 14))
# A CONSTRAINED mode has a row of `specs`, and is timed by `timing/constrained.py`.
CONSTRAINED, LOAD, STRETCHES, LOTS = (1 << bit for bit in range(14, 18))
# Its end may be that of a project, which has a price.
ENDS_PROJECT = 1 << 18
# It is tied to other activities, and cannot be deferred once one of those has begun.
BOUND = 1 << 19
# Its machine has setups, and breaks down.
OUTAGES = 1 << 20
# Its machine has services, campaigns, or setups that wait for their work.
SERVICED, IN_CAMPAIGN, ARRIVES = (1 << bit for bit in range(21, 24))
PREPARED = SERVICED | IN_CAMPAIGN | ARRIVES
# It is a share of a split step whose pieces are open, or the step that joins the shares.
SHARE, JOINS_SHARES = 1 << 24, 1 << 25
# The goal has a price on its work within some windows.
TOLLED = 1 << 26

# Far enough for any schedule, and small enough to add to and subtract from. A unit that a hold keeps is free NEVER.
NEVER = INFINITE >> 2
FAR = NEVER >> 1
# The start and end of an activity that is left for a later window of a rolling horizon.
DEFERRED = FAR >> 2

# A step's decisions: to share the load before it in the list, to wait for its members, to keep its holds empty,
# and to have its machine serviced before that is due.
JOINS, INSISTS, BARE, SERVICE_FIRST = 1, 2, 4, 8
# A constrained activity's notes. CREW and SETUP_CREW say for which crews its members were picked. They follow from PICKS on.
# DIGEST stands for all that its START and END came from, and WAITED says that it had to wait for members.
# A share has PIECES, and its STRETCH is how many it asks for. A step with duties has so many TURNS.
STRETCH, SETUP_BEGIN, FIRST_PART, WORK, SPENT, START, END, DIGEST, WAITED, PIECES, TURNS, CREW, SETUP_CREW, PICKS = (
    range(14)
)

# The first cells of `free`, for modes with no machine: one that nothing reads, one that stays 0, and the row of a gap of 0.
UNREAD, ALWAYS_FREE, NO_GAP, FIRST_CELL = range(4)
# A use lasts until an offset from the start, or else until the step ends or leaves.
UNTIL_END, UNTIL_LEAVING = -1, -2
# A fuzzy start heeds so many limits at once.
MOST_LIMITS = 12


@dataclass(frozen=True)
class InstanceData(Bundle):
    """`modes` has what each timing needs, and `extras` the rest of the same rows. Arcs in come before arcs out.

    `links` says where in `linked` each activity's predecessors and successors stand: by route, by arc and by pegging.
    The arrays from `resources` on are described in `constraints`.
    """

    activities: Array
    jobs: Array
    modes: Array
    extras: Array
    uses: Array
    arcs: Array
    links: Array
    linked: Array
    calendars: Array
    windows: Array
    charges: Array
    gaps: Array
    resources: Array
    specs: Array
    claims: Array
    crews: Array
    rosters: Array
    holds: Array
    flows: Array
    channels: Array
    changes: Array
    phases: Array
    duties: Array
    candidates: Array
    splits: Array
    services: Array
    campaigns: Array


@dataclass(frozen=True)
class Rules(Bundle):
    """What is judged on a whole schedule, with room to work in. `members` holds lists of activities, and of modes.

    `roles` says whether each activity may gain from waiting, and with which others it is named in a rule. Row 0 of `suspects`
    is for the list that was last judged, and row 1 for the current one.
    Row 0 of `weights` prices the measures; each further row is a sum that is to stay within its entry of `caps`.
    The program adds each row's own terms into `totals`. `profile_of` goes by resource, and then by stock.
    """

    program: Array
    members: Array
    roles: Array
    variants: Array
    takes: Array
    stocks: Array
    sequences: Array
    machine_pairs: Array
    weights: Array
    caps: Array
    measures: Array
    job_costs: Array
    ranks: Array
    stack: Array
    suspects: Array
    totals: Array
    profiles: Array
    current_profiles: Array
    profile_of: Array
    entries: Array


@dataclass(frozen=True)
class FuzzyTimes(Bundle):
    """Fuzzy times, whose last axis is the bound. `times` holds each activity's start and end. In a crisp model all are empty."""

    lengths: Array
    shares: Array
    shapes: Array
    times: Array
    floors: Array
    units: Array
    limits: Array
    spare: Array


@dataclass(frozen=True)
class ActivityList(Bundle):
    """All activities in the order of time, each behind all that its resources have served before.

    `free` holds when each unit of each resource is free, and each sequence's last row of gaps. `marks` holds `free` as it is
    after every 2 ** `stride` activities, and `losses` what the trial has lost by then. `steps` ends with a blank for missing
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
    visits: Array
    found: Array
    costly: Array
    latest: Array


@dataclass(frozen=True)
class Agenda(Bundle):
    """For dispatching. An entry is ready once none is `waiting`; `gates` lists those that wait for each.

    `ready` is a stack of them. `tickets` keep jobs in one order on the machines that ask for it.
    """

    entries: Array
    gates: Array
    ready: Array
    tickets: Array
