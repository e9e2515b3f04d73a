"""A forest on a grid of moments, each `width` apart. A time counts as the first moment at or after it.

Work covers the moments within it, and capacities hold at each. So with lengths rounded down, every schedule is a plan
on the grid, and prices give a true bound. Lengths that are rounded to the nearest give none, but better prices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.records import NONE, Array, records
from schedlang.runtime.engines.lagrangian.job_trees import Forest
from schedlang.runtime.engines.lagrangian.priced_resources import FROM_THE_OUTSET

ENDLESS = 2**30


@dataclass(frozen=True)
class LagrangianRelaxation(Bundle):
    """Moment `last` stands for all later ones too. Nothing has a price or is unavailable from there on.

    By supply and moment: `sums` adds up the `prices` before it, `room` counts the moments until the next break, and
    `excess` is what the cheapest plans draw beyond its capacity. By node of a tree and moment: `least` is what it costs to have ended by
    then, `ready` the same for its children, and `chosen` says which mode and start does that.
    """

    grids: Array
    jobs: Array
    trees: Array
    nodes: Array
    modes: Array
    draws: Array
    ends: Array
    breaks: Array
    prices: Array
    capacities: Array
    sums: Array
    room: Array
    excess: Array
    least: Array
    ready: Array
    chosen: Array
    scratch: Array
    starts: Array
    changers: Array
    gaps: Array
    earned: Array


class TreeArrays:
    """The forest as arrays, with times still in grid steps."""

    def __init__(self, forest: Forest) -> None:
        self.supplies = forest.supplies.listed
        self.jobs, self.trees, self.nodes = forest.jobs.array(), forest.trees.array(), forest.nodes.array()
        self.modes, self.draws = forest.modes.array(), forest.draws.array()
        self.ends, self.breaks = forest.ends.array(), forest.breaks.array()
        self.changers = list(forest.supplies.changers.values())
        self.largest_tree = int((self.trees["node_stop"] - self.trees["first_node"]).max())

    @property
    def usual_length(self) -> float:
        lengths = self.modes["length"][self.modes["draw_stop"] > self.modes["first_draw"]]
        return float(np.median(lengths)) if len(lengths) else 1.0

    @property
    def work(self) -> int:
        """About how many operations a round takes for each moment."""
        changing = sum(len(changer.families) ** 2 for changer in self.changers)
        pausing = 10 * int(self.modes["pauses"].sum())
        return 2 * len(self.nodes) + len(self.modes) + len(self.draws) + 20 * len(self.supplies) + changing + pausing

    def relaxation(self, span: int, width: int, is_true: bool) -> LagrangianRelaxation:
        last, rounding = -(-span // width), 0 if is_true else width // 2
        grids = records(1, last=np.int64, width=np.int64, slack=np.int64)
        # How long before a moment a time that counts as it may lie.
        grids[0] = last, width, (width - 1) * is_true
        nodes, modes, draws = self.nodes.copy(), self.modes.copy(), self.draws.copy()
        nodes["head"] = np.minimum(last, (nodes["head"] + width - 1 - rounding) // width)
        nodes["deadline"] = (nodes["deadline"] + width - 1) // width
        nodes["lag"] = np.clip((nodes["lag"] + rounding) // width, -ENDLESS, ENDLESS)
        begin = np.minimum(last, (draws["begin"] + width - 1 - rounding) // width)
        draws["begin"] = np.where(draws["begin"] == FROM_THE_OUTSET, -ENDLESS, begin)
        until = np.minimum(last, (draws["until"] + rounding) // width)
        draws["until"] = np.where(draws["until"] == NONE, NONE, until)
        modes["length"] += rounding * (modes["pauses"] == 0)
        longest = int(min(last, max(modes["length"].max() // width, draws["until"].max(initial=0))))
        shape, tree = (len(self.supplies), last + longest + 2), (self.largest_tree, last + longest + 2)
        times = np.arange(last) * width
        capacities, prices, room = np.zeros((shape[0], last)), np.zeros((shape[0], last)), np.full(shape, ENDLESS)
        for at, supply in enumerate(self.supplies):
            if supply.tariff:
                prices[at] = supply.surcharges(times, (width - 1) * is_true) * width
                continue
            capacities[at] = supply.capacities(times)
            closed = np.where(capacities[at] > 0, ENDLESS, np.arange(last))
            room[at, :last] = np.minimum.accumulate(closed[::-1])[::-1] - np.arange(last)
        changers = records(len(self.changers), first=np.int64, count=np.int64)
        changers[:] = [(changer.first, len(changer.families)) for changer in self.changers]
        gaps = np.zeros((len(changers), *[changers["count"].max(initial=0)] * 2), np.int64)
        for own, (_, families, least) in zip(gaps, self.changers):
            own[: len(families), : len(families)] = (np.minimum(least, span + width) + rounding) // width
        return LagrangianRelaxation(
            *(grids, self.jobs, self.trees, nodes, modes, draws, self.ends, self.breaks),
            *(prices, capacities, np.zeros(shape), room.astype(float), np.zeros(shape)),
            *(np.zeros(tree), np.zeros(tree), np.zeros(tree, np.int64), np.zeros(shape[1])),
            np.zeros(self.largest_tree, np.int64),
            *(changers, gaps, np.zeros((2, last + 1, gaps.shape[1]))),
        )
