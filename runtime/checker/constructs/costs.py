"""What each job pays for its resources, and budgets."""

from __future__ import annotations

from functools import cached_property

from schedlang.compiler.problem import Number, Resource
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import bounds_of


class Costs:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.problem = layout.problem

    @cached_property
    def by_job(self) -> list[Number]:
        problem = self.problem
        costs: list[Number] = [0] * len(problem.jobs)
        for resource, holds in zip(problem.resources, self.layout.holds):
            for hold in holds if resource.rate or resource.special_rates else ():
                step = problem.steps[hold.step]
                if self.layout.pauses(hold.step):
                    price = sum(_price(resource, *stretch) for stretch in self.layout.working(hold))
                else:
                    bounds = zip(problem.bound_weights, bounds_of(hold.begin), bounds_of(hold.end))
                    price = sum(weight * _price(resource, begin, end) for weight, begin, end in bounds)
                costs[step.job] += price * hold.use.amount * resource.unit * problem.resolution
        return costs


def _price(resource: Resource, begin: int, end: int) -> Number:
    price = resource.rate * (end - begin)
    for (opens, closes), rate in resource.special_rates:
        price += (rate - resource.rate) * max(0, min(end, closes) - max(begin, opens))
    return price


def check_budgets(costs: Costs, judge: Judge) -> None:
    for number, job in enumerate(costs.problem.jobs):
        if job.budget is not None and (cost := costs.by_job[number]) > job.budget:
            judge.fail("budget", f"{job.name} costs {float(cost):g}, over its budget of {float(job.budget):g}")
