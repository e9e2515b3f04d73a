"""The state in which facts leave machines, resources, holds and stocks."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

from schedlang.compiler.formulas import Event, Work
from schedlang.compiler.problem import Holding, Mode, Precedence, Reduction, Stock, Succession, Use
from schedlang.runtime.past.facts import Fact
from schedlang.runtime.past.remainder import Remainder

# An executor's stand-in is at this place, which lies at its base, and from which drives are as from where it really is.
_HERE = "where it is now"
_FOR_EVER = 10**18


class Equipment:
    """`busy` says until when each machine, worker and executor is taken."""

    def __init__(self, rest: Remainder) -> None:
        self.rest, self.stated = rest, rest.stated
        self.busy: dict[int, tuple[int, ...]] = {}
        self.last: dict[int, Fact] = {}
        self.blocked: dict[int, list[int]] = {}
        self.missing: dict[int, list[Reduction]] = {}
        for fact in sorted(rest.facts.values(), key=lambda fact: (fact.start, fact.end)):
            self._note(fact)

    def _note(self, fact: Fact) -> None:
        now, step = self.rest.now, self.stated.steps[fact.step]
        for use, begin, ends in (span for span in fact.spans() if span[2][-1] > now):
            if self.stated.resources[use.resource].kind == "resource" and use.resource not in self.stated.sequenced:
                self.missing.setdefault(use.resource, []).append(Reduction(max(now, begin), ends[-1], use.amount))
            else:
                self.busy[use.resource] = tuple(map(max, ends, self.busy.get(use.resource, ends)))
        if (on := fact.mode.on) is not None:
            self.last[on] = fact
            # Whatever was blocked there before must have been taken off.
            self.blocked.pop(on, None)
            if step.blocking and all(other.step <= fact.step for other in self.rest.begun[step.job]):
                self._block(on, [at for at in self.stated.jobs[step.job].activities if self._is_later(at, fact.step)])

    def _is_later(self, activity: int, step: int) -> bool:
        problem = self.stated
        return (
            problem.is_step(activity)
            and activity > step
            and problem.steps[activity].variant == problem.steps[step].variant
        )

    def _block(self, machine: int, later: list[int]) -> None:
        """Until the first of these steps that takes place."""
        sure = next((at for at, step in enumerate(later) if not self.stated.steps[step].optional), len(later))
        if later:
            self.blocked[machine] = later[: sure + 1]

    def carry_over(self) -> None:
        rest, successions = self.rest, []
        followed = {rule.first: rule for rule in self.stated.successions if rule.second not in rest.facts}
        for number in sorted({*self.busy, *self.last}):
            machine, last = rest.resources[number], self.last.get(number)
            rule = followed.get(last.step) if last else None
            if rule and not any(mode.on == number for mode in rest.steps[rule.second].modes):
                rule = None
            if number in self.busy or number in self.blocked or machine.travel or rule:
                stand_in = self._occupy(number, last)
                successions += [Succession(stand_in, rule.second, rule.span)] if rule else []
            elif last and (machine.setup or machine.setup_cost):
                rest.resources[number] = replace(machine, first_family=self.stated.steps[last.step].family)
        successions += [
            rule for rule in self.stated.successions if rest.facts.keys().isdisjoint((rule.first, rule.second))
        ]
        for number, missing in self.missing.items():
            self._reduce(number, missing)
        rest.changes |= {"successions": tuple(successions), "holdings": self._holdings(), "stocks": self._stocks()}

    def _occupy(self, number: int, last: Fact | None) -> int:
        rest, machine = self.rest, self.rest.resources[number]
        lengths = rest.lasting(self.busy.get(number, (0,) * rest.width))
        until, step = rest.now + lengths[-1], self.stated.steps[last.step] if last else None
        windows = tuple((max(closes, until), opens) for closes, opens in machine.unavailable if opens > until)
        machine = replace(machine, first_family=None, unavailable=windows)
        fields: dict[str, Any] = {"family": step and step.family, "size": machine.loads.most if machine.loads else 1}
        if (machine.setup or machine.setup_cost) and not fields["family"]:
            setup, setup_cost = (table and table.with_label(_HERE) for table in (machine.setup, machine.setup_cost))
            fields["family"], machine = _HERE, replace(machine, setup=setup, setup_cost=setup_cost)
        if machine.travel:
            fields["place"], machine = (
                _HERE,
                replace(machine, travel=machine.travel.with_label(_HERE, step.place if step else None)),
            )
        rest.resources[number] = machine
        # Nothing may have to follow it at once on a machine that must not idle.
        stretch = None if machine.no_idle and lengths[-1] else 0
        # It begins a moment early, so that it comes first among fuzzy times and is a load of its own.
        lead = int(bool(rest.now and lengths[-1]))
        fields["pinned"], lengths = rest.now - lead, tuple(length + lead for length in lengths)
        if last and not lengths[-1]:
            fields["pinned"] = max(0, last.end)
        mode = Mode(lengths, number, (Use(number, machine.capacity),), stretch=stretch)
        stand_in = rest.stand_in(
            f"the work under way on {machine.name}", mode, blocking=number in self.blocked, **fields
        )
        if number in self.blocked:
            cleared = Event(Work(rest.follow(stand_in, f"the clearing of {machine.name}")), False)
            rest.precedences += [
                Precedence(Event(Work(at), False), cleared, machine.span) for at in self.blocked[number]
            ]
        return stand_in

    def _reduce(self, number: int, missing: list[Reduction]) -> None:
        """Facts may hold more than there is, but no less than nothing is left."""
        resource, changes = self.rest.resources[number], Counter[int]()
        for start, end, amount in (*resource.reductions, *missing):
            changes[start] += amount
            changes[_FOR_EVER if end is None else end] -= amount
        times = sorted(changes)
        stretches = zip(pairwise(times), accumulate(map(changes.__getitem__, times)))
        reductions = (
            Reduction(a, None if b == _FOR_EVER else b, min(resource.capacity, n)) for (a, b), n in stretches if n
        )
        self.rest.resources[number] = replace(resource, reductions=tuple(reductions))

    def _holdings(self) -> tuple[Holding, ...]:
        """Each keeps its number. One that is over, or for which facts leave no room, holds nothing."""
        rest, holdings, held = self.rest, [], Counter[int]()
        for holding in self.stated.holdings:
            begin, end = rest.anchored(holding.begin), rest.anchored(holding.end)
            own = replace(holding, end=end[0] if end else holding.end)
            if end and end[0] == rest.origin():
                own = replace(own, begin=own.end)
            elif begin:
                own = replace(own, begin=rest.moment(rest.now) if begin[0] == rest.origin() else begin[0])
                is_empty = end and rest.time_of(own.end) <= rest.time_of(own.begin)
                if not is_empty and not self._has_room(own, held):
                    name = self.stated.name_of(holding.begin.work)
                    rest.notes.append(
                        f"what has happened leaves no room for the hold from {name}, so it is not counted"
                    )
                    own = replace(own, end=own.begin)
            holdings.append(own)
        return tuple(holdings)

    def _has_room(self, holding: Holding, held: Counter[int]) -> bool:
        """A hold that begins later may take over from one that ends before then."""
        rest, room = self.rest, {}
        time = rest.time_of(holding.begin)
        for at in self.stated.candidates_for(holding):
            resource, is_taken = rest.resources[at], self.busy.get(at, (0,))[-1] > time or at in self.blocked
            missing = (r.amount for r in resource.reductions if r.start <= time and (r.end is None or time < r.end))
            room[at] = max(0, resource.capacity - sum(missing) - held[at] * (time == rest.now)) * (not is_taken)
        if sum(room.values()) < holding.amount:
            return False
        left = holding.amount * (time == rest.now)
        for at, free in room.items():
            held[at], left = held[at] + min(left, free), left - min(left, free)
        return True

    def _stocks(self) -> tuple[Stock, ...]:
        rest, changes, stocks = self.rest, Counter[int](), []
        for fact in rest.facts.values():
            changes.subtract(dict(fact.mode.consumes))
            changes.update(dict(fact.mode.gives if fact.end <= rest.now else ()))
        for number, stock in enumerate(self.stated.stocks):
            level = stock.amount + changes[number] + sum(amount for time, amount in stock.deliveries if time < rest.now)
            amount = max(0, level if stock.capacity is None else min(level, stock.capacity))
            if amount != level:
                taken, true = (f"{float(own * stock.unit):g}" for own in (amount, level))
                rest.notes.append(f"what has happened leaves {true} of {stock.name}, which counts as {taken}")
            stocks.append(
                replace(stock, amount=amount, deliveries=tuple(d for d in stock.deliveries if d[0] >= rest.now))
            )
        return tuple(stocks)
