"""Stocks that all their supplies cannot cover, whatever the schedule."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Condition, Problem, Work
from schedlang.compiler.problem.formulas import Comparison, Done, Logic, Term
from schedlang.grammar.diagnostics import Diagnostic, first_few, listed
from schedlang.runtime.current_state import from_now

MOST_NAMES = 6


class Shortage(NamedTuple):
    """`missing` counts the stock's units."""

    stock: int
    missing: int
    error: Diagnostic


def shortages(model: Problem) -> list[Shortage]:
    """Every choice is made in each stock's favour, so a shortage proves that there is no schedule."""
    problem = from_now(model) if model.stocks else model
    if not problem.stocks:
        return []
    sure = {work for rule in problem.requirements for work in _required(rule.condition)}
    sure |= {Work(at) for at, step in enumerate(problem.steps) if step.pinned is not None}
    balances = [_balance(problem, number, sure) for number in range(len(problem.jobs))]
    done = {at for at, job in enumerate(problem.jobs) if not job.optional}
    done |= set(map(problem.job_around, sure))
    spare = [stock.amount + sum(amount for _, amount in stock.deliveries) for stock in problem.stocks]
    for job, balance in enumerate(balances):
        for stock, change in balance.items():
            spare[stock] += change if job in done else max(0, change)
    # An optional job has to be done if a stock cannot do without it, and then it needs its own materials.
    while min(spare) >= 0 and (
        needed := {
            job for job, own in enumerate(balances) if job not in done and any(n > spare[s] for s, n in own.items())
        }
    ):
        done |= needed
        for stock, change in (pair for job in needed for pair in balances[job].items()):
            spare[stock] += min(0, change)
    # By stock, the job that needs least of it in each choice.
    chosen, counted = [set[int]() for _ in spare], set(done)
    for rule in problem.requirements:
        if (jobs := set(map(problem.job_around, _choice(rule.condition)))) and counted.isdisjoint(jobs):
            counted |= jobs
            for stock in balances[min(jobs)]:
                change, job = max((balances[job][stock], job) for job in jobs)
                spare[stock] += min(0, change)
                chosen[stock].add(job)
    return [
        _shortage(model, problem, stock, -left, +Counter({job: -balances[job][stock] for job in done | chosen[stock]}))
        for stock, left in enumerate(spare)
        if left < 0
    ]


def _choice(condition: Condition) -> list[Work]:
    """The work of an `at least one of` or an `exactly one of`."""
    match condition:
        case Logic("or", parts):
            options: Sequence[Term] = parts
        case Comparison(surplus, "=") if surplus.constant == -1:
            options = [term for _, term in surplus.terms]
        case _:
            return []
    work = [term.work for term in options if isinstance(term, Done)]
    return work if len(work) == len(options) else []


def _required(condition: Condition) -> Iterator[Work]:
    if isinstance(condition, Done):
        yield condition.work
    elif isinstance(condition, Logic) and condition.operator == "and":
        yield from (work for part in condition.parts for work in _required(part))


def _balance(problem: Problem, job: int, sure: set[Work]) -> Counter[int]:
    """The most that doing the job can add to each stock."""
    by_variant = [Counter[int]() for _ in range(problem.jobs[job].variants)]
    possible = set(range(len(by_variant)))
    for at in problem.steps_of(problem.jobs[job]):
        step, is_sure = problem.steps[at], Work(at) in sure
        if is_sure and step.variant is not None:
            possible = {step.variant}
        flows = [(dict(mode.gives), dict(mode.consumes)) for mode in step.modes if mode.gives or mode.consumes]
        may_skip = len(flows) < len(step.modes) or (step.optional and not is_sure)
        for stock in {stock for gives, takes in flows for stock in (*gives, *takes)}:
            change = max([gives.get(stock, 0) - takes.get(stock, 0) for gives, takes in flows] + [0] * may_skip)
            for balance in by_variant if step.variant is None else [by_variant[step.variant]]:
                balance[stock] += change
    stocks = {stock for balance in by_variant for stock in balance}
    return Counter({stock: max(by_variant[variant][stock] for variant in possible) for stock in stocks})


def _shortage(model: Problem, problem: Problem, number: int, missing: int, needs: dict[int, int]) -> Shortage:
    stock, total = problem.stocks[number], sum(needs.values())
    names = [f"{problem.jobs[job].name} ({written(needs[job] * stock.unit)})" for job in sorted(needs)]
    short, needed, there = (written(amount * stock.unit) for amount in (missing, total, total - missing))
    message = f"`{stock.name}` is {short} short: its supplies come to {there}, and {needed} is needed by {first_few(names, MOST_NAMES)}"
    givers = (model.jobs[step.job] for step in model.steps if any(number in dict(mode.gives) for mode in step.modes))
    if scrapped := list(dict.fromkeys(job.name for job in givers if job.shortfall))[:MOST_NAMES]:
        message += f"; scrap leaves {listed(scrapped, 'and')} short"
    lead = f"`lead {'10d' if problem.clock else 10}`" + " in place of its `capacity`" * (stock.capacity is not None)
    advice = f"add a `delivery`, or say how soon more can be bought, with a clause such as {lead}"
    return Shortage(number, missing, Diagnostic(stock.span, message, advice))
