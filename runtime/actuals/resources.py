"""Stand-ins for what facts keep of the resources on which order does not matter."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from schedlang.compiler.problem import Holding, Mode, Reduction, Use, Window
from schedlang.compiler.problem.formulas import Usage
from schedlang.compiler.problem.windows import gaps, merged, without
from schedlang.runtime.actuals.remaining_problem import Remainder
from schedlang.runtime.actuals.resource_history import Trace, Traces

_FOR_EVER = 10**18


class Segment(NamedTuple):
    """A stretch of time in which nothing changes."""

    begin: int
    end: int
    amount: int
    missing: int = 0
    is_work: bool = False
    step: int | None = None


def pieces(traces: Sequence[Trace], reductions: Iterable[Reduction] = ()) -> Iterator[Segment]:
    held, missing, working = Counter[int](), Counter[int](), Counter[int]()
    spans = [(held, trace.begin, trace.end, trace.amount) for trace in traces]
    spans += [(working, *stretch, 1) for trace in traces for stretch in trace.work]
    spans += [(missing, start, _FOR_EVER if end is None else end, amount) for start, end, amount in reductions]
    for changes, begin, end, amount in spans:
        changes[begin] += amount
        changes[end] -= amount
    steps = {trace.end: trace.step for trace in traces}
    times = sorted({*held, *missing, *working})
    levels = (accumulate(map(own.__getitem__, times)) for own in (held, missing, working))
    for (begin, end), amount, lacking, work in zip(pairwise(times), *levels):
        yield Segment(begin, end, amount, lacking, work > 0, steps.get(end))


def keep_resources(rest: Remainder, traces: Traces) -> None:
    reach = _reach_of_setups(rest, traces)
    for number, held in enumerate(traces.held):
        if held and number not in traces.sequences:
            _Keeper(rest, traces, number, reach.get(number, rest.now)).keep()


def _reach_of_setups(rest: Remainder, traces: Traces) -> dict[int, int]:
    """How far before `now` a setup that is under way may have each resource."""
    model, reach = rest.model, dict[int, int]()
    steps = (model.steps[at] for at in rest.open_steps)
    planned = {mode.on for step in steps if (step.planned, step.pinned) != (None, None) for mode in step.modes}
    for number, facts in traces.sequences.items():
        machine, free = model.resources[number], max([0, *(fact.end for fact in facts)])
        members = (member for crew in machine.setup_crews for member in model.groups[crew.group].members)
        for setter in (*members, *(use.resource for use in machine.setup_uses)) if number in planned else ():
            reach[setter] = min(free, reach.get(setter, rest.now))
    return reach


class _Keeper:
    """Nothing new can meet what was held before `since`."""

    def __init__(self, rest: Remainder, traces: Traces, number: int, since: int) -> None:
        self.rest, self.traces, self.number, self.since = rest, traces, number, since
        self.resource = rest.resources[number]
        self.held = [trace for trace in traces.held[number] if trace.end > since and trace.amount]
        self.is_single = self.resource.capacity == 1 and not self.resource.reductions
        self.worked: list[Window] = []

    def keep(self) -> None:
        rest, number = self.rest, self.number
        looked_at = {name for name in ("busy", "idle", "peak") if Usage(name, number) in rest.watched}
        if rest.model.fuzziness and (self._keep_fuzzy() or not self.held):
            return
        # A member of a crew is there or away, so a part of one is taken by a use.
        is_shared = self.resource.kind == "worker" and self.resource.capacity > 1
        if (looked_at or self.resource.unmixed or is_shared) and not rest.model.fuzziness:
            self._keep_exactly()
        elif self.is_single:
            last = {trace.end: trace for trace in self.held}
            # Among fuzzy times it comes first only if it begins before `now`.
            since = max(0, self.since - (rest.width > 1))
            for begin, end in merged((max(since, trace.begin), trace.end) for trace in self.held):
                ends = [trace.ends for trace in self.held if begin < trace.end <= end] if rest.width > 1 else [(end,)]
                self._use(begin, tuple(map(max, zip(*ends))), 1, last[end].step)
        elif self.held:
            self._reduce()
        windows = tuple(without(self.resource.unavailable, merged(self.worked)))
        if "idle" in looked_at:
            windows = self._keep_last_work(windows)
        rest.resources[number] = replace(self.resource, unavailable=windows)

    def _pieces(self) -> Iterator[Segment]:
        """Facts may hold more than there is, but no less than nothing is left."""
        for piece in pieces(self.held, self.resource.reductions):
            if piece.end > self.since:
                amount = min(piece.amount, self.resource.capacity - piece.missing)
                yield piece._replace(begin=max(self.since, piece.begin), amount=amount)

    def _reduce(self) -> None:
        left = ((own.begin, own.end, own.amount + own.missing) for own in self._pieces())
        reductions = tuple(Reduction(begin, None if end == _FOR_EVER else end, n) for begin, end, n in left if n)
        self.resource = replace(self.resource, reductions=reductions)

    def _keep_exactly(self) -> None:
        """Work is a use, and all else a hold. A use cannot lie in closed time, unless it has all of the resource."""
        for piece in (piece for piece in self._pieces() if piece.amount):
            families = {
                self.rest.model.steps[own.step].family for own in self.held if own.begin <= piece.begin < own.end
            }
            # Where facts have mixed families, no other work may join them.
            family = (families.pop() if len(families) == 1 else "mixed") if self.resource.unmixed else None
            is_whole = piece.amount + piece.missing == self.resource.capacity
            work = gaps(() if is_whole else self.resource.unavailable, piece.begin, piece.end) * piece.is_work
            for begin, end in work:
                self._use(begin, (end,), piece.amount, piece.step, family)
            for begin, end in gaps(work, piece.begin, piece.end):
                events = self.rest.moment(begin), self.rest.moment(end)
                self.rest.holdings.append(Holding(*events, piece.amount, self.rest.span, self.number, family=family))

    def _keep_fuzzy(self) -> bool:
        """Each use has its own fuzzy end, unless they come to more than there is."""
        rest = self.rest
        if any(
            own.amount + own.missing > self.resource.capacity for own in pieces(self.held, self.resource.reductions)
        ):
            return False
        for trace in self.held:
            begin = max(0, trace.begin, rest.now - 1)
            marker = rest.steps[trace.step]
            is_open = gaps(self.resource.unavailable, begin, trace.end) == [(begin, trace.end)]
            (mode,) = marker.modes
            if (
                is_open
                and marker.pinned == trace.begin == rest.now
                and mode.lengths == rest.lasting(rest.now, trace.ends).lengths
            ):
                # Among uses that begin together, it keeps the turn that its declaration gives it.
                mode = mode._replace(uses=(*mode.uses, Use(self.number, trace.amount)))
                rest.steps[trace.step] = replace(marker, modes=(mode,))
            elif is_open:
                self._use(begin, trace.ends, trace.amount, trace.step)
            else:
                end = rest.end_of(rest.facts[trace.step]) if len(set(trace.ends)) > 1 else rest.moment(trace.end)
                rest.holdings.append(Holding(rest.moment(begin), end, trace.amount, rest.span, self.number))
        return True

    def _use(self, begin: int, ends: tuple[int, ...], amount: int, step: int | None, family: str | None = None) -> None:
        """A use that reaches past the end of all facts must not lengthen the plan."""
        rest, name = self.rest, f"the work under way on {self.resource.name}"
        self.worked.append((begin, ends[-1]))
        if ends[-1] > rest.last_end > 0:
            rest.stand_in(
                name, Mode((1,) * rest.width, uses=(Use(self.number, amount, begin, ends[-1]),)), 0, step, family=family
            )
        else:
            on = self.number if self.is_single and self.resource.kind != "resource" else None
            rest.stand_in(
                name,
                rest.lasting(begin, ends)._replace(on=on, uses=(Use(self.number, amount),)),
                begin,
                step,
                family=family,
            )

    def _keep_last_work(self, windows: tuple[Window, ...]) -> tuple[Window, ...]:
        """Idle time goes on from the last moment of work, but for the setups since then."""
        stretches = (stretch for trace in self.traces.held[self.number] for stretch in trace.work)
        end = max((min(end, self.since) for begin, end in stretches if begin < self.since), default=0)
        if end <= 0:
            return windows
        self._use(end - 1, (end,), 1, None)
        later = [own for own in self.resource.reductions if own.end is None or own.end > end]
        self.resource = replace(
            self.resource, reductions=tuple(own._replace(start=max(end, own.start)) for own in later)
        )
        setups = merged((max(end, begin), stop) for begin, stop in self.traces.overhead[self.number])
        return merged([*without(windows, [(end - 1, end)]), *without(setups, merged(self.worked))])


def highest_so_far(rest: Remainder, traces: Traces, resource: int) -> list[tuple[int, list[tuple[int, int]]]]:
    """The peaks that facts may have caused: each an amount, and what holds add to it if their last steps are done."""
    blocked = (fact for fact in traces.blocking.get(resource, ()) if fact.end < rest.now)
    waiting = [Trace(fact.end, (rest.now,), fact.mode.uses[0].amount, fact.step) for fact in blocked]
    levels, unsure = list(pieces([*traces.held[resource], *waiting])), sorted(traces.unsure.get(resource, ()))
    peaks = [(max((piece.amount for piece in levels), default=0), list[tuple[int, int]]())]
    for count, (begin, *_) in enumerate(unsure, 1):
        since = (piece.amount for piece in levels if piece.end > begin and piece.begin < rest.now)
        peaks.append((max(since, default=0), [(amount, step) for _, amount, step in unsure[:count]]))
    return peaks
