"""How much a resource is used: `busy`, `idle` and `peak`, and a stock's highest level."""

from __future__ import annotations

from collections import Counter
from functools import cached_property
from itertools import accumulate

from schedlang.compiler.problem import Number, Window
from schedlang.compiler.problem.formulas import HighestLevel, Usage
from schedlang.compiler.problem.windows import gaps, merged, within
from schedlang.runtime.checker.constructs import resources, stocks
from schedlang.runtime.checker.timeline import Claim, Layout


def _length(windows: list[Window] | tuple[Window, ...]) -> int:
    return sum(end - start for start, end in windows)


def highest(claims: list[Claim]) -> int:
    changes: Counter[int] = Counter()
    for claim in claims:
        changes[claim.begin] += claim.amount
        changes[claim.release] -= claim.amount
    return max(accumulate(changes[time] for time in sorted(changes)), default=0)


class Usages:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.problem = layout.problem
        self._known: dict[int, tuple[Window, ...]] = {}

    def of(self, term: Usage | HighestLevel) -> Number:
        if isinstance(term, HighestLevel):
            stock = self.problem.stocks[term.stock]
            return max([stock.amount, *(level for _, level in self._levels[term.stock])]) * stock.unit
        if term.name == "peak":
            return highest(self._claims[term.resource]) * self.problem.resources[term.resource].unit
        if term.windows:
            return _length(self.within(term.resource, term.windows)) * self.problem.resolution
        return (self._busy if term.name == "busy" else self.idle)(term.resource) * self.problem.resolution

    @cached_property
    def _levels(self) -> list[list[tuple[int, int]]]:
        return stocks.levels(self.layout)

    @cached_property
    def _claims(self) -> list[list[Claim]]:
        return resources.claims_on(self.layout)

    def _work(self, resource: int) -> tuple[Window, ...]:
        if resource not in self._known:
            holds = self.layout.holds[resource]
            self._known[resource] = merged(stretch for hold in holds for stretch in self.layout.working(hold))
        return self._known[resource]

    def within(self, resource: int, windows: tuple[Window, ...]) -> list[Window]:
        """When it works in these windows."""
        return [stretch for window in windows for stretch in within(self._work(resource), *window)]

    def _busy(self, resource: int) -> Number:
        if self.problem.fuzziness is None:
            return _length(self._work(resource))
        bounds = (zip(self.problem.bound_weights, hold.begin, hold.end) for hold in self.layout.holds[resource])
        return sum(weight * (end - begin) for own in bounds for weight, begin, end in own)

    def idle(self, resource: int, until: int | None = None, goes_on: bool = False) -> int:
        """From time 0, and at most `until` then. If more work `goes_on` afterwards, the time after the last counts too.

        A setup or a drive lies just before its step.
        """
        layout, work = self.layout, [(max(0, begin), end) for begin, end in self._work(resource) if end > 0]
        if not work:
            return 0
        setups = (s for s in layout.setups if s.machine == resource or any(use.resource == resource for use in s.uses))
        drives = zip(layout.sequences.get(resource, ()), layout.drives.get(resource, ()))
        taken = [
            *work,
            *self.problem.resources[resource].unavailable,
            *(s for setup in setups for s in setup.stretches),
        ]
        taken += [(layout.starts[step] - drive, layout.starts[step]) for step, drive in drives]
        end = work[-1][1] if until is None else until if goes_on else min(until, work[-1][1])
        return _length(gaps(merged(taken), work[0][0], max(work[0][0], end)))
