"""Every tuned number of the general search.

A *usual length* is the mean length of an activity, the *slope* what it usually costs to delay a job by one grid step,
and a *usual loss* what a poor move loses.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Phases:
    """Shares of the time."""

    # For first solutions, but no more than so many dispatches for each job. So many solutions are kept.
    dispatching: float = 0.05
    dispatches_per_job: int = 20
    starts: int = 32
    # The best of so many settings is varied each time.
    rivals: int = 1
    # Annealing until a first solution breaks no rule.
    first_repair: float = 0.15
    # A pass of the rolling horizon ends by then. The first one, and any further one, has to begin by these.
    rolling: float = 0.8
    first_pass: float = 0.6
    last_pass: float = 0.45
    # For measuring the pace of annealing.
    probing: float = 0.01
    # For short coolings of so many trials for each activity squared, if there is time for the fewest of them.
    recombining: float = 0.5
    short_cooling: float = 0.15
    fewest_coolings: int = 300
    # A draft that still breaks a rule by then is given up for the best schedule there is.
    repairing: float = 0.4
    # Fuzzy times are timed exactly from then on, or with so few activities from the start.
    exact_from: float = 0.55
    exact_up_to: int = 40


@dataclass(frozen=True)
class Annealing:
    # Temperatures in usual losses, and the weight of the surrogate, each at the start and the end of a cooling.
    hot: float = 1.2
    cold: float = 0.25
    guided: float = 1.0
    unguided: float = 0.3
    # In this last part of a cooling both fall by a further factor, so that only the goal counts.
    quenching: float = 0.06
    quenched: float = 0.03
    # A solution that a search has made is worth keeping, so its cooling begins this far along.
    warm: float = 0.3
    # After a rolling horizon it is this much colder too.
    polishing: float = 0.3
    # With fewer trials for each activity than this, a cooling begins further along, but no further than `coolest`.
    full_cooling: int = 1500
    coolest: float = 0.7
    # Within the changed positions a trial is given up once it has lost this many usual losses more than it may.
    leeway: float = 0.8
    # The penalty on a violation, in usual losses. It rises while there is one, and begins again when that is stuck.
    least_penalty: float = 2
    safe_penalty: float = 200
    most_penalty: float = 20_000
    penalty_rise: float = 1.3
    penalty_fall: float = 0.9
    # Up to this many activities the search may cross schedules that break a rule. On more it would seldom come back.
    small: int = 150
    # A list is slow to time if more than this share of its activities have side constraints.
    slow_share: float = 0.03
    # Trials for each activity between two sortings of the list: usually, with side constraints, and with many ties.
    rounds: tuple[int, int, int] = (8, 3, 1)
    # Workers meet this often in a long cooling. They compare a mean energy that keeps this share of itself at each slice.
    meetings: int = 30
    memory: float = 0.7
    # Fuzzy times count as slight if their longest add up to no more than this share above their expected values.
    slight: float = 0.02


@dataclass(frozen=True)
class Recombination:
    pool_size: int = 32
    # A short cooling has at least so many trials, in so many slices. With time for more than the most, they are longer.
    fewest_trials: int = 60
    slices: int = 3
    most_coolings: int = 6000
    # An offspring's cooling is colder by a factor from this range, so that it keeps what it has from its parents.
    heats: tuple[float, float] = (0.2, 0.7)
    # This share of the coolings only reheat a parent, by a factor from the range.
    reheated: float = 0.05
    reheats: tuple[float, float] = (0.2, 10)
    # Mutation shifts so many jobs on average, by up to so many usual lengths.
    shifted_jobs: float = 1
    longest_shift: float = 16
    # In this share of the offspring a costly job is expedited, to take at most so many times its work.
    expedited: float = 0.7
    slowest_pace: float = 1.6


@dataclass(frozen=True)
class Moves:
    """How often each operator is drawn, among the moves that an activity can have."""

    relocate: float = 0.28
    swap: float = 0.28
    # The rest change a mode.
    shift_order: float = 0.02
    # These are drawn before the four above.
    block: float = 0.1
    presence: float = 0.15
    delay: float = 0.25
    lean: float = 0.3
    crew: float = 0.2
    batching: float = 0.85
    resplit: float = 0.4
    service: float = 0.1
    cluster: float = 0.1
    # The share of moves that take predecessors or successors along.
    carrying: float = 0.5
    # The share of moves on the longest path to a late order, which is followed for up to so many activities.
    critical: float = 0.1
    path_length: float = 30
    # A block goes past up to so many neighbours, to a place whose setups are the least but for so many mean setups.
    reach: float = 10
    setup_noise: float = 1.0


@dataclass(frozen=True)
class Surrogate:
    # The rest of an order is expected to take this many times its work, and so many usual lengths more.
    waiting: float = 2.5
    margin: float = 2.5
    # An activity's urgency falls to a third with this many usual lengths of work behind it, but to no less than a floor.
    fading: float = 1.8
    least_urgency: float = 0.0
    # The jobs share this many times the price of a makespan or a worst tardiness.
    shared_price: float = 10
    # A makespan presses from this part of it on, and the rest of a job is expected to take this many times its work.
    span_due: float = 0.9
    span_waiting: float = 1.5
    # A late job counts as being late by so many usual lengths.
    late_lengths: float = 4
    # Where time costs nothing, a delay still counts this share of a usual price, which keeps schedules compact.
    least_slope: float = 0.05
    # Shares of the slope: on every end, which rewards any saving of time, and on the time that resources are held.
    pressure: float = 0.0035
    utilisation_penalty: float = 0.35


@dataclass(frozen=True)
class Dispatching:
    # The settings that are tried first: without side constraints, and with them.
    priority_weights: tuple[tuple[float, ...], ...] = (0.3, 0.6, 0.15), (0.15, 0.07, 0.3)
    look_aheads: tuple[tuple[float, ...], ...] = (5, 2.5, 10), (2.5, 5, 1.2)
    # The rest of an order is expected to take this many times its work.
    waiting: float = 2
    # A load waits for further steps for this share of its length.
    load_wait: float = 0.3
    # A setting is varied by about this share, or by favouring one in so many orders, or the costly ones, or by taking
    # lead times from its last schedule.
    variation: float = 0.3
    jobs_per_favour: int = 60
    favouring_the_costly: float = 0.3
    new_lead_times: float = 0.1
    # The rule looks at this many activities at a time, or at fewer so as to look this often in all.
    most_candidates: int = 1_000
    most_looks: int = 30_000_000
    # A deadline makes an order as important as this many times the heaviest weight.
    deadline_weight: float = 20


@dataclass(frozen=True)
class CapacityPlanning:
    # A bucket has one price, and lasts about so many usual lengths. Work may start at so many points in it.
    bucket: float = 1.6
    points_per_bucket: int = 4
    most_buckets: int = 200
    # The plan reaches this much further than the schedule to beat.
    reach: float = 1.3
    # Sweeps over all orders before the first window and each later one, within this share of the horizon's time.
    first_sweeps: int = 80
    later_sweeps: int = 40
    share: float = 0.25
    # The price of a resource at twice its capacity, in slopes, and the share of that which stays after a sweep.
    congestion: float = 2.0
    step: float = 0.3
    # The windows go by a mean price that takes this share from each sweep.
    smoothing: float = 0.08
    # The share of a capacity that the plan may fill, and of the mean setup that it allows each activity.
    usable: float = 0.9
    setup_share: float = 0.4
    # Usual lengths between two activities of an order, and slopes on each activity's start.
    queue: float = 0.35
    delay: float = 0.0004


@dataclass(frozen=True)
class Windows:
    """Prices are in units of the window's *worth*: what it costs on average to defer an activity that is planned in it."""

    # A window lasts about so many usual lengths. Unless it ends with a shift, this share of it is then fixed.
    length: float = 4.5
    fixed: float = 0.6
    # Work that is planned up to so many usual lengths after a window is a candidate for it.
    margin: float = 2
    # It takes at least so many activities, and so many windows, for a rolling horizon to pay.
    fewest_activities: int = 100
    fewest_windows: float = 3
    # Nor may setups and costs be more than this share of a first solution's value.
    most_others: float = 0.4
    # A window needs no more trials than this many times the square of its candidates.
    enough_trials: float = 18
    # Further passes vary the length, the usable capacity and the queue by about this share.
    variation: float = 0.25
    hot: float = 0.13
    cold: float = 0.016
    leeway: float = 0.1
    pressure: float = 0.01
    # The share of a resource's price that is charged for its use, and the share of that for leaving a machine idle.
    rent: float = 0.3
    idle_share: float = 0.8
    # The dispatching rule weighs the planned start by the first number, and the price of deferring by the second.
    rules: tuple[tuple[float, float], ...] = (0.1, 0.3), (0.3, 0.1), (0.03, 0.5)


@dataclass(frozen=True)
class OneMachine:
    most_jobs: int = 1_000
    # The search has a first look for this share of the time. It has until the second only if that beats dispatching.
    first_look: float = 0.03
    share: float = 0.85
    # The tolerance falls so many times from `hot` to `cold`: in usual losses, or if that is less in this share of the cost.
    coolings: int = 3
    hot: float = 1.0
    cold: float = 0.05
    cost_share: float = 0.1
    # In slopes.
    setup_price: float = 0.05


@dataclass(frozen=True)
class Acceptance:
    # A cooling has so many trials for each job squared, in at least so many slices, after so many random moves for each job.
    lengths: tuple[int, ...] = 10, 150, 1500
    slices: int = 20
    shuffles: int = 10
    # The share of trials that are kept at a loss, at its start and its end, and how sharply the temperature follows that.
    hot: float = 0.02
    cold: float = 0.0003
    steering: float = 0.3
    admitting_percent: int = 30
    longest_run: int = 30
    # Jobs come in batches if more than this share of all pairs need no setup.
    batched: float = 0.15
    # In usual losses for a usual length.
    setup_price: float = 0.1


PHASES, ANNEALING, RECOMBINATION, MOVES = Phases(), Annealing(), Recombination(), Moves()
SURROGATE, DISPATCHING, CAPACITY_PLANNING, WINDOWS = Surrogate(), Dispatching(), CapacityPlanning(), Windows()
ONE_MACHINE, ACCEPTANCE = OneMachine(), Acceptance()
# Activities with side constraints are slow to time, so on a large instance good starts are worth more.
SLOW_PHASES = Phases(dispatching=0.22, rivals=6, recombining=0.7, short_cooling=0.07, fewest_coolings=60)
SLOW_MOVES = Moves(shift_order=0.04, crew=0.05, critical=0.4)
# Where work should be just in time, a move shifts others both ways, and the last gains are small.
JUST_IN_TIME_PHASES = Phases(recombining=0.75, short_cooling=1.0, fewest_coolings=15)
JUST_IN_TIME_ANNEALING = Annealing(hot=0.6, cold=0.04, leeway=5)
JUST_IN_TIME_MOVES = Moves(relocate=0.5, swap=0.2, critical=0.25)
