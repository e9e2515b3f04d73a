"""What machines can take on before the end. It is implied, but rules out choices before any step has a time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.cp.query import LARGEST_INTEGER
from schedlang.compiler.structure.machine_prices import IDLE_PRICE, MachinePrices, machine_prices


class Workload(NamedTuple):
    """The `weights` of the chosen `options`, and `base`, add up to no more than `factor` times the end of all work."""

    name: str
    options: list[int]
    weights: list[int]
    base: int
    factor: int = 1


class Workloads:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.problem = activities.problem

    @cached_property
    def _sharing(self) -> MachinePrices | None:
        if self.problem.fuzziness or self.activities.query.frame or not self.activities.has_choices:
            return None
        sharing = machine_prices(self.activities.network)
        return sharing if sharing.has_choices else None

    @cached_property
    def cheapest_first(self) -> list[int]:
        """The options in the order in which a search should try them."""
        sharing, options = self._sharing, self.activities.options
        if sharing is None or self.activities.query.labelling:
            return []
        costs = {share[:2]: (sharing.prices[share.machine] + IDLE_PRICE) * share.length for share in sharing.shares}
        least = [min((costs.get(o[1:3], 1) for o in own), default=1) for own in self.activities.options_of]
        return [o.number for o in sorted(options, key=lambda o: costs.get(o[1:3], 1) / least[o.step])]

    @cached_property
    def limits(self) -> list[Workload]:
        found = self._limits(self._sharing) if self._sharing else ()
        reach = self.activities.horizon
        return [own for own in found if sum(own.weights) + own.base + own.factor * reach <= LARGEST_INTEGER]

    def _limits(self, sharing: MachinePrices) -> Iterator[Workload]:
        numbers = {(option.step, option.choice): option.number for option in self.activities.options}
        shares = {numbers[share[:2]]: share for share in sharing.shares if share[:2] in numbers}
        for machine, margin in sharing.margins.items():
            own = {number: share.length for number, share in shares.items() if share.machine == machine}
            if not all(self.activities.is_forced(self.activities.options[number - 1]) for number in own):
                yield Workload(self.problem.resources[machine].name, [*own], [*own.values()], margin)
        extras = {
            number: extra
            for number, (step, _, machine, length) in shares.items()
            if (extra := sharing.prices[machine] * length - sharing.cheapest[step])
        }
        name = "all machines, each weighted by how scarce it is"
        yield Workload(name, [*extras], [*extras.values()], sharing.least_worth, sum(sharing.prices.values()))
