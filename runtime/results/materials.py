"""A plan's pegging, what it needs to have bought, and what is overdue, in the model's own names and units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from schedlang.compiler.problem import Purchase
from schedlang.runtime.checker import Layout
from schedlang.runtime.materials.pegging import DELIVERY, ON_HAND, TO_ORDER
from schedlang.runtime.materials.supply_chain import SupplyChain
from schedlang.runtime.result import Json
from schedlang.runtime.results.clock_times import dated, plain
from schedlang.runtime.results.hidden_steps import last_shares

SOURCES = {ON_HAND: "stock", DELIVERY: "delivery", TO_ORDER: "to_order"}
# In a long chain each job feeds all that follow. A result names about so many in all, and at least so many for each job.
MOST_FED, LEAST_FED = 500_000, 20


class Materials:
    def __init__(self, layout: Layout) -> None:
        self.problem, self.chain = layout.problem, SupplyChain(layout)
        self._needs = self.chain.needed_by()

    @cached_property
    def _feeds(self) -> dict[int, list[int]]:
        return self.chain.feeds(max(LEAST_FED, MOST_FED // max(1, len(self.problem.jobs))))

    def of_job(self, job: int) -> Json:
        """The fields of its summary. A model in which nothing can feed anything has none."""
        if not self.problem.precedences and not self.problem.stocks:
            return {}
        feeds = {"feeds": [self.problem.jobs[at].name for at in self._feeds.get(job, ())]}
        return feeds | (dated(self.problem, "needed_by", self._needs[job]) if job in self._needs else {})

    def pegging(self) -> Iterator[Json]:
        steps, shown = self.problem.steps, last_shares(self.chain.layout)
        for stock, pegs in zip(self.problem.stocks, self.chain.pegs):
            for supply, step, amount in pegs:
                origin = SOURCES.get(supply.source) or steps[shown.get(supply.source, supply.source)].name
                peg = {
                    "stock": stock.name,
                    "from": origin,
                    "to": steps[step].name,
                    "amount": plain(amount * stock.unit),
                }
                yield peg | (
                    dated(self.problem, "time", supply.purchase.arrives) | _carried(supply.purchase)
                    if supply.purchase
                    else {}
                )

    @cached_property
    def bought(self) -> list[Counter[int]]:
        """By stock, the amounts beyond its stated supplies, by when they are needed."""
        bought = [Counter[int]() for _ in self.problem.stocks]
        for own, pegs in zip(bought, self.chain.pegs):
            for peg in (peg for peg in pegs if peg.supply.source == TO_ORDER):
                own[int(peg.supply.time)] += peg.amount
        return bought

    def to_order(self) -> list[Json]:
        """The most urgent first."""
        orders = [
            {"item": stock.name, "amount": plain(amount * stock.unit)}
            | dated(self.problem, "needed", time)
            | dated(self.problem, "order_by", time - (stock.lead or 0))
            for stock, own in zip(self.problem.stocks, self.bought)
            for time, amount in own.items()
        ]
        return sorted(orders, key=lambda order: order["order_by"])

    def overdue(self) -> Iterator[Json]:
        problem = self.problem
        for stock, pegs in zip(problem.stocks, self.chain.pegs):
            for purchase in filter(stock.is_overdue, stock.purchases):
                takers = (peg.step for peg in pegs if peg.supply.purchase is purchase)
                jobs = dict.fromkeys(job for step in takers for job in self._orders_behind(problem.steps[step].job))
                yield (
                    {"item": stock.name, "amount": plain(purchase.amount * stock.unit)}
                    | dated(self.problem, "due", purchase.time)
                    | dated(self.problem, "expected", purchase.arrives)
                    | _carried(purchase)
                    | {"orders": [problem.jobs[job].name for job in jobs]}
                )

    def short(self) -> Iterator[Json]:
        """The jobs that scrap leaves short, and the orders that they feed."""
        for number, job in enumerate(self.problem.jobs):
            if job.shortfall:
                feeds = [self.problem.jobs[at].name for at in self._feeds.get(number, ())]
                quantity = plain(1 if job.quantity is None else job.quantity)
                yield {"job": job.name, "quantity": quantity, "short": plain(job.shortfall), "feeds": feeds}

    def _orders_behind(self, job: int) -> list[int]:
        return [job, *self._feeds.get(job, ())]


def _carried(purchase: Purchase) -> Json:
    return {"carries": dict(purchase.columns)} if purchase.columns else {}
