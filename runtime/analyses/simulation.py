"""How a schedule's order fares when durations vary."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from schedlang.runtime.checker import Layout
from schedlang.runtime.current_state import layout_ahead
from schedlang.runtime.errors import UsageError
from schedlang.runtime.result import Json
from schedlang.runtime.results.replay import Replay, Times

PERCENTILES = (5, 25, 50, 75, 90, 95, 99)
MOST_REPLAYS, CELLS_AT_ONCE, BINS = 10_000_000, 4_000_000, 30
# Sums of floats that should meet exactly may miss by this many grid steps.
SLACK = 1e-6


def draw(bounds: Times, levels: Sequence[Fraction], count: int, random: np.random.Generator) -> Times:
    """Durations whose density is the fuzzy time's membership, straight between its cuts."""
    heights = np.array([*map(float, levels), *map(float, reversed(levels))])
    widths = np.diff(bounds)
    areas = np.concatenate([[0], np.cumsum(widths * (heights[:-1] + heights[1:]) / 2)])
    if areas[-1] == 0:
        return np.full(count, bounds[0])
    area = random.uniform(0, areas[-1], count)
    piece = np.searchsorted(areas, area, "right") - 1
    area, low, slope = area - areas[piece], heights[piece], (np.diff(heights) / np.maximum(widths, SLACK))[piece]
    durations: Times = bounds[piece] + 2 * area / np.maximum(
        low + np.sqrt(np.maximum(0, low * low + 2 * slope * area)), 1e-300
    )
    return durations


def simulate_order(layout: Layout, replays: int, seed: int) -> Json:
    layout = layout_ahead(layout)
    problem = layout.problem
    if not 1 <= replays <= MOST_REPLAYS:
        raise UsageError(f"the number of replays is from 1 to {MOST_REPLAYS:,}")
    if not layout.modes:
        raise UsageError("this schedule has no work to simulate")
    replay, random = Replay(layout), np.random.default_rng(seed % 2**63)
    planned, levels = replay.planned_lengths(), problem.fuzziness.levels if problem.fuzziness else ()
    dates = [
        (problem.name_of(work), kind, date, layout.activities(work))
        for work, own in problem.dated_work
        for kind, date in (("deadline", own.deadline), ("due", own.due))
        if date is not None and layout.activities(work)
    ]
    met, critical, batches = np.zeros(len(dates)), np.zeros(problem.activity_count), []
    at_once = max(1, CELLS_AT_ONCE // problem.activity_count) if levels else replays
    for count in (min(at_once, replays - done) for done in range(0, replays, at_once)):
        # Without fuzzy times one replay stands for all.
        lengths, alike = (
            (np.array([draw(row, levels, count, random) for row in planned]), 1) if levels else (planned, count)
        )
        starts, ends = replay.run(lengths)
        batches.append(replay.makespans(ends).repeat(alike))
        met += [alike * (ends[activities].max(0) <= date + SLACK).sum() for _, _, date, activities in dates]
        critical += alike * _critical(replay, starts, ends, lengths).sum(1)
    makespans, tick = np.concatenate(batches), float(problem.resolution)
    chances = [(name, kind, date, times / replays) for (name, kind, date, _), times in zip(dates, met.tolist())]
    if problem.horizon is not None:
        chances.append(("all work", "horizon", problem.horizon, float((makespans <= problem.horizon + SLACK).mean())))
    counts, edges = np.histogram(makespans.round(6) * tick, BINS)
    shares = sorted(
        ((problem.activity_name(a), float(critical[a]) / replays) for a in replay.order), key=lambda item: -item[1]
    )
    return {
        "replays": replays,
        "seed": seed,
        "mean": round(float(makespans.mean()) * tick, 6),
        "percentiles": {
            str(p): round(float(value) * tick, 6)
            for p, value in zip(PERCENTILES, np.percentile(makespans, PERCENTILES))
        },
        "histogram": {"edges": edges.tolist(), "counts": counts.tolist()},
        "deadlines": [
            {"name": name, "kind": kind, "date": date * tick, "chance": chance} for name, kind, date, chance in chances
        ],
        "critical": dict(shares),
    }


def _critical(replay: Replay, starts: Times, ends: Times, lengths: Times) -> Times:
    """Whether each activity lies on a longest path. The steps of a load do so together."""
    critical, returns, makespans = np.zeros(starts.shape, bool), replay.returns(), replay.makespans(ends)
    for activity in (a for a in reversed(replay.order) if a not in replay.leaders):
        critical[activity] |= ends[activity] + returns.get(activity, 0) >= makespans - SLACK
        critical[replay.loads.get(activity, [activity])] = critical[activity]
        if critical[activity].any():
            ready = replay.ready(activity, starts, ends, lengths) - SLACK
            for step, wait in replay.waits_of(activity):
                if wait.earlier is not None:
                    binds = replay.allowed(step, wait, starts, ends, lengths) >= ready
                    critical[replay.leader(wait.earlier)] |= critical[activity] & binds
    return critical.astype(float)
