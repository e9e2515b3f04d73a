"""Makes a worker's own arrays."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import numpy as np

from schedlang.compiler.formulas import MEASURES
from schedlang.runtime.engines.general.factory import Factory
from schedlang.runtime.engines.general.prices import Prices
from schedlang.runtime.engines.general.program import Program
from schedlang.runtime.engines.general.tables import CREW, Blur, Queue, Rules
from schedlang.runtime.engines.kernels.records import NONE, Array, Rows, records

# A mark is kept after one task for every so many cells, so that marks cost less than the timing between them.
CELLS_PER_TASK, LEAST_STRIDE = 6, 3
# Timing a fitted task takes as long as this many others on top.
FITTED_COST = 3
MOST_SUSPECTS, MOST_LIMITS = 2_000, 12
# A start's triangle may have each of its feet at this many distances from its core.
FOOT_STEPS, USEFUL_WIDTHS = 6, 2

_STATE = (
    # The positions that a trial has changed, and the tasks in all.
    "first stop size step_count stride trial patience effort round_length next_save now"
    # What kind of search it is.
    " adds_up has_rules measures_tasks measures_jobs is_plain by_jobs is_choice far_moves stir dwelling suspects culprits"
    # Fuzzy times. The certainty is 1 - doubt / out_of.
    " is_fuzzy guarded doubt out_of leans keeps_floors limits least_core"
    # Fitted tasks. A timing has troubles that are faults, and doubts that a push may settle.
    " has_notes has_loads handles_loads pays members_matter stretching changes_books stamp troubles doubts"
    # Dispatching.
    " candidates breadth clock is_tied caution",
    "focus shifting whimsy lingering usual_length temperature pressure guidance thrift penalty leeway doubted cost_weight"
    " rating own_fault shared_fault best best_fault goal",
)


def new_queue(factory: Factory) -> Queue:
    count, free, index = factory.count, np.array(factory.equipment.free, np.int64), np.uint32
    states = Rows(*_STATE)
    cells_per_task = CELLS_PER_TASK * (1 + FITTED_COST * len(factory.fittings.note_counts) // count)
    stride = max(LEAST_STRIDE, (len(free) // cells_per_task).bit_length())
    states.add(stride=stride, size=count, step_count=len(factory.problem.steps), now=factory.problem.now)
    times = dict.fromkeys(("start", "end", "floor", "leave", "not_before"), np.int64)
    small: dict[str, type] = {"way": index, "cell": index, "first_note": index}
    small |= dict.fromkeys(("position", "machine", "before", "lean", "whims"), np.int32)
    steps = records((4, count + 1), **times, price=float, cost=float, fault=float, **small)
    steps["end"] = steps["position"] = steps["leave"] = steps["before"] = NONE
    steps["first_note"] = _first_notes(factory)
    marks = np.tile(free, (2, (count >> stride) + 2, 1))
    pushes = records(count, **dict.fromkeys(("trial", "count", "source", "amount", "loosened"), np.int64))
    notes, most_notes = np.tile(blank_notes(factory), (3, 1)), max(factory.fittings.note_counts.values(), default=0) + 2
    return Queue(
        *(states.array(), np.zeros((3, count), index), steps, free, marks, np.zeros(marks.shape[1]), pushes),
        notes=notes,
        amounts=notes.view(float),
        draft=np.zeros(most_notes, np.int64),
        lent=free.copy(),
        seats=records(len(factory.problem.resources), stamp=np.int64, need=np.int64, place=np.int64),
        trail=records(most_notes, need=np.int64, place=np.int64, parent=np.int64),
        listed=np.zeros(most_notes, np.int64),
        mates=np.zeros(count, np.int64),
    )


def _first_notes(factory: Factory) -> Array:
    counts = np.zeros(factory.count + 1, np.int64)
    counts[[task + 1 for task in factory.fittings.note_counts]] = list(factory.fittings.note_counts.values())
    return counts.cumsum()


def blank_notes(factory: Factory) -> Array:
    """With no members, no stretch, and no hold served."""
    firsts = _first_notes(factory)
    notes, holdings = np.full(firsts[-1], NONE), factory.problem.holdings
    notes[firsts[list(factory.fittings.note_counts)][:, None] + np.arange(CREW)] = 0
    notes[[firsts[holdings[at].begin.work.number] + slot for at, slot in factory.fittings.hold_slots.items()]] = 0
    return notes


def new_rules(factory: Factory, prices: Prices, program: Program) -> Rules:
    problem, equipment, tasks = factory.problem, factory.equipment, factory.plant.tasks
    roles = records(
        factory.count,
        waits=np.int64,
        books_uses=np.int64,
        books_flows=np.int64,
        first_partner=np.int64,
        partner_stop=np.int64,
    )
    waits_for_plan = (tasks["planned"] != NONE) * ("displacement" in program.measures or prices.weights[:, -1].any())
    roles["waits"] = waits_for_plan | prices.rewards_waiting | bool(program.measures - {"makespan"})
    roles["waits"][[*program.timed, *program.books.timed_tasks(), *prices.waiting]] = True
    roles["books_uses"][program.books.booked_tasks(False)] = roles["books_flows"][program.books.booked_tasks(True)] = (
        True
    )
    roles["waits"][list(problem.batches)] = False
    roles["waits"] &= tasks["pinned"] == NONE
    for task, (first, stop) in program.partners.items():
        roles[task]["first_partner"], roles[task]["partner_stop"] = first, stop
    takes, stocks = factory.ways.takes.array(), Rows("amount used", "usual")
    for number, stock in enumerate(problem.stocks if len(takes) else ()):
        stocks.add(amount=stock.amount, usual=max(1, takes["amount"][takes["stock"] == number].max(initial=0)))
    pairs = Rows("first second")
    for rule in problem.same_orders:
        cells = [equipment.machines[machine].cell for machine in rule.machines]
        # If every job passes every machine, the first machine's order settles all.
        is_complete = all(
            set(rule.machines)
            <= {
                s.modes[0].on
                for s in map(problem.steps.__getitem__, problem.steps_of(job))
                if len(s.modes) == 1 and not problem.may_be_absent(s)
            }
            for job in problem.jobs
        )
        for first, second in (
            ((cells[0], cell) for cell in cells[1:]) if is_complete else combinations_with_replacement(cells, 2)
        ):
            pairs.add(first=first, second=second)
    return Rules(
        program.code.array(),
        np.array(program.members, np.int64),
        roles,
        factory.variants.array(),
        takes,
        stocks.array(),
        equipment.lanes.array(),
        pairs.array(),
        prices.weights,
        prices.caps,
        np.zeros(len(MEASURES)),
        np.zeros(len(problem.jobs)),
        np.zeros(len(problem.jobs), np.int64),
        np.zeros(len(program.code) + 1),
        records((2, MOST_SUSPECTS), task=np.int64, amount=float),
        np.zeros(len(prices.weights)),
        *program.books.arrays(),
    )


def new_blur(factory: Factory) -> Blur:
    fuzziness, whole = factory.problem.fuzziness, np.int64
    width, count = (len(fuzziness.weights), factory.count) if fuzziness else (0, 0)
    shapes: list[tuple[int, ...]] = []
    if fuzziness and (spread := fuzziness.spread) is not None:
        # A start gains nothing from being much wider than the ends that it has to follow.
        widest = max(lengths[-1] - lengths[0] for lengths in factory.ways.lengths)
        spread = min(spread, math.ceil(USEFUL_WIDTHS * widest / (1 - fuzziness.levels[0] or 1)))
        # The usual shapes come first: as wide as may be, leaning either way or neither, and a point.
        reaches = [round(spread * step / FOOT_STEPS) for step in range(FOOT_STEPS + 1)]
        feet = [*((spread - right, right) for right in (spread, spread // 2, 0)), (0, 0)]
        feet += [(left, right) for left in reaches for right in reaches if left + right <= spread]
        shapes = list(dict.fromkeys(fuzziness.cuts((-left, right), (0, 0)) for left, right in feet))
    return Blur(
        np.array(factory.ways.lengths, whole) if fuzziness else np.zeros((0, 0), whole),
        np.array(fuzziness.weights if fuzziness else (), float),
        np.array(shapes, whole).reshape(len(shapes), width),
        np.zeros((count, 2, width), whole),
        np.zeros((count, width), whole),
        np.zeros((len(factory.equipment.free), 3, width), whole),
        np.zeros((MOST_LIMITS, width), whole),
        np.zeros((4, width), whole),
    )


def crisp_lengths(factory: Factory, longest: bool) -> Array:
    """What stands in for each way's fuzzy length while only the order is searched."""
    fuzziness, lengths = factory.problem.fuzziness, factory.plant.ways["length"]
    if fuzziness is None or longest:
        return lengths
    bounds = np.array(factory.ways.lengths)
    expected = bounds @ np.array(fuzziness.weights, float)
    if fuzziness.spread is not None:
        # A narrow start cannot take over its predecessor's tail, so it has to wait for most of it.
        expected += (lengths - expected) * float(2 * fuzziness.certainty - 1) ** 2
    return np.ceil(expected).astype(np.int64)
