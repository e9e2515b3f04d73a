"""The waits that come from sharing: who hands a resource's units over to whom, and who supplies whom with a stock."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from schedlang.compiler.problem import Use, Window
from schedlang.compiler.problem.formulas import Event
from schedlang.runtime.checker.constructs import changeovers
from schedlang.runtime.results.waits import Sequencing, Wait, Waiting
from schedlang.runtime.schedule import Time, bounds_of, core_of

_FOR_EVER = 10**18


class _Occupation(NamedTuple):
    """A use, hold, setup or loss of capacity. `takes` is its beginning as a wait's target, and `frees` its release."""

    begin: Time
    release: Time
    amount: int
    takes: Wait
    frees: Wait
    use: Use | None = None


class _Units(NamedTuple):
    """Some of a resource's capacity, by number: the last turn on it, and the last by a step."""

    numbers: range
    last: _Occupation | None = None
    worked: _Occupation | None = None


def _at(event: Event) -> Wait:
    return Wait(event.work.number, event.at_end)


def _turns(order: Sequencing) -> list[list[_Occupation]]:
    layout, problem = order.layout, order.problem
    turns = [
        [
            _Occupation(
                start, _FOR_EVER if end is None else end, amount, Wait(None), Wait(None, lag=end or 0, about=own.name)
            )
            for start, end, amount in own.reductions
        ]
        for own in problem.resources
    ]
    for step, use, begin, _, release in (hold for holds in layout.holds for hold in holds):
        frees = order.leaving(step) if use.resource == layout.modes[step].on else Wait(step, True)
        frees = frees if use.until is None else Wait(step, False, use.until)
        turns[use.resource].append(_Occupation(begin, release, use.amount, Wait(step, lag=-use.begin), frees, use))
    for number, resource, amount, begin, end in layout.kept:
        holding, name = problem.holdings[number], problem.resources[resource].name
        takes, frees = (_at(event)._replace(about=name) for event in (holding.begin, holding.end))
        turns[resource].append(_Occupation(begin, end, amount, takes, frees))
    for setup in changeovers.attended(layout):
        times = setup.stretches[0][0], layout.starts[setup.step]
        for use in setup.uses:
            frees = Wait(setup.step, about=problem.resources[use.resource].name)
            takes = frees._replace(lag=setup.length, breaks=order.setup_breaks.get(setup.step, ()))
            turns[use.resource].append(_Occupation(*times, use.amount, takes, frees))
    return turns


def _free_from(units: _Units) -> tuple[int, tuple[int, ...]]:
    return (core_of(units.last.release), bounds_of(units.last.release)) if units.last else (-1, ())


def resources(order: Sequencing) -> Waiting:
    """Each turn takes its units over from the turns that let go of them first."""
    for resource, turns in zip(order.problem.resources, _turns(order)):
        pool, uses = [_Units(range(resource.capacity))], list[tuple[range, int, Use]]()
        for turn in sorted(turns, key=lambda turn: (core_of(turn.begin), core_of(turn.release))):
            pool.sort(key=_free_from)
            needed, step, taken = turn.amount, turn.takes.earlier, []
            while needed and pool:
                units = pool.pop(0)
                numbers, rest = units.numbers[:needed], units.numbers[needed:]
                pool[:0] = [units._replace(numbers=rest)] * bool(rest)
                needed -= numbers.stop - numbers.start
                taken.append(_Units(numbers, turn, units.worked if step is None else turn))
                if step is not None:
                    yield from ((step, wait) for wait in _handed(units, turn) if wait.earlier != step)
                if step is not None and turn.use and resource.reductions:
                    uses.append((numbers, step, turn.use))
                elif step is None and order.problem.fuzziness and turn.release != _FOR_EVER:
                    _keep_out(order, uses, numbers, (turn.begin, turn.release))
            pool += taken


def _handed(units: _Units, turn: _Occupation) -> Iterator[Wait]:
    takes = turn.takes
    for frees in dict.fromkeys(holder.frees for holder in (units.last, units.worked) if holder):
        about = takes.about or frees.about
        yield frees._replace(lag=frees.lag + takes.lag, for_end=takes.at_end, breaks=takes.breaks, about=about)


def _keep_out(order: Sequencing, uses: list[tuple[range, int, Use]], missing: range, window: Window) -> None:
    """To the uses that had these units before, in case they run late, the loss is like an unavailable window."""
    for numbers, step, use in uses:
        if numbers.start < missing.stop and missing.start < numbers.stop:
            order.avoided.setdefault(step, []).append((window, use))


def stocks(order: Sequencing) -> Waiting:
    """Steps take in their order, each once enough has come. With a capacity they give in order too, once there is room."""
    layout, problem = order.layout, order.problem
    takes: dict[int, list[tuple[int, int, Wait]]] = {stock: [] for stock in sorted(problem.flowing)}
    gives = {s: [(time, n, Wait(None, lag=time)) for time, n in problem.stocks[s].deliveries] for s in takes}
    for step in (activity for activity in order.place if activity in layout.modes) if takes else ():
        for number, amount in layout.modes[step].consumes:
            takes.get(number, []).append((layout.starts[step], amount, Wait(step)))
        for number, amount in layout.modes[step].gives:
            gives[number].append((layout.ends[step], amount, Wait(step, True)))
    for number, taken in takes.items():
        stock, given = problem.stocks[number], sorted(gives[number], key=lambda change: change[0])
        yield from _covered(taken, given, stock.amount, stock.name)
        if stock.capacity is not None:
            yield from _covered(given, taken, stock.capacity - stock.amount, f"room for {stock.name}")


def _covered(
    needs: list[tuple[int, int, Wait]], supplies: list[tuple[int, int, Wait]], spare: int, about: str
) -> Waiting:
    coming, before = iter(supplies), list[Wait]()
    for _, amount, need in needs:
        spare -= amount
        while spare < 0 and (supply := next(coming, None)):
            spare += supply[1]
            before.append(supply[2])
        if need.earlier is not None:
            others = (wait for wait in before if wait.earlier != need.earlier)
            yield from ((need.earlier, wait._replace(for_end=need.at_end, about=about)) for wait in others)
            before = []
        before.append(need)
