"""The work that machines share among them, and prices on their time under which it is hardest to fit."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.memo import memoised
from schedlang.compiler.structure.network import Network

# The dearest machine's price. Finding prices takes up to so many rounds, and looks at up to so many modes in all.
HIGHEST_PRICE, MOST_ROUNDS, MOST_LOOKS = 1000, 300, 1_000_000
# What a search adds to each price, since time on a machine that is not scarce still delays the job.
IDLE_PRICE = 100


class Assignment(NamedTuple):
    """A mode of a step that is sure to be done on one of the machines."""

    step: int
    choice: int
    machine: int
    length: int


class MachinePrices:
    """For crisp times. A machine's `margin` is the least time before its first step and after its last, together."""

    def __init__(self, network: Network) -> None:
        problem, lengths = network.problem, network.shortest()
        single = {at for at, own in enumerate(problem.resources) if own.is_single and not own.loads}
        self.shares = [
            Assignment(number, choice, mode.on or 0, mode.duration)
            for number, step in enumerate(problem.steps)
            if network.certain[number] and number not in problem.batches
            if all(mode.on in single and mode.duration for mode in step.modes)
            for choice, mode in enumerate(step.modes)
        ]
        heads, tails = network.heads(lengths), network.tails(lengths)
        ends: dict[int, tuple[int, int]] = {}
        for step, _, machine, _ in self.shares:
            head, tail = ends.get(machine, (heads[step], tails[step]))
            ends[machine] = min(head, heads[step]), min(tail, tails[step])
        self.margins = {machine: head + tail for machine, (head, tail) in sorted(ends.items())}

    @cached_property
    def prices(self) -> dict[int, int]:
        """By machine. Steps lean to their cheapest machines ever more sharply, and the price follows the load."""
        import numpy as np

        steps, _, machines, lengths = np.array(self.shares, float).T
        on = np.searchsorted(list(self.margins), machines)
        _, firsts, owners = np.unique(steps, return_index=True, return_inverse=True)
        margins, rounds = np.array(list(self.margins.values()), float), min(MOST_ROUNDS, MOST_LOOKS // len(steps))
        prices = best = np.full(len(margins), 1 / len(margins))
        highest = 0.0
        for softness in np.geomspace(0.2, 0.003, rounds):
            costs = prices[on] * lengths
            least = np.minimum.reduceat(costs, firsts)
            if (bound := least.sum() + (prices * margins).sum()) > highest:
                highest, best = bound, prices
            leaning = np.exp(np.maximum(-50, (1 - costs / least[owners]) / softness))
            loads = margins + np.bincount(on, lengths * leaning / np.add.reduceat(leaning, firsts)[owners])
            prices = prices * np.exp(np.clip(max(0.03, 4 * softness) * (loads / (prices * loads).sum() - 1), -1, 1))
            prices = np.maximum(prices / prices.sum(), 1e-9)
        return dict(zip(self.margins, np.rint(HIGHEST_PRICE * best / best.max()).astype(int).tolist()))

    @cached_property
    def cheapest(self) -> dict[int, int]:
        """By step, at these prices."""
        cheapest: dict[int, int] = {}
        for step, _, machine, length in self.shares:
            cost = self.prices[machine] * length
            cheapest[step] = min(cheapest.get(step, cost), cost)
        return cheapest

    @property
    def least_worth(self) -> int:
        """The makespan times the sum of the prices is at least this, and what the steps pay above their cheapest."""
        return sum(self.cheapest.values()) + sum(self.prices[at] * margin for at, margin in self.margins.items())

    @property
    def has_choices(self) -> bool:
        return any(share.choice for share in self.shares)

    @property
    def least_makespan(self) -> int:
        return -(-self.least_worth // sum(self.prices.values())) if self.has_choices else 0


@memoised
def machine_prices(network: Network) -> MachinePrices:
    """The bounds, the tabu search and CP share them."""
    return MachinePrices(network)
