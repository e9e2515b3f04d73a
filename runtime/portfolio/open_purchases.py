"""Once the goal is settled, work waits for a supply that is on its way, so that the plan does not buy it again."""

from __future__ import annotations

from schedlang.runtime.current_state import as_written
from schedlang.runtime.engines.run import Candidate, Run
from schedlang.runtime.materials.pegging import TO_ORDER, Peg, plan_supplies
from schedlang.runtime.materials.supply_chain import SupplyChain
from schedlang.runtime.portfolio.compaction import if_no_worse
from schedlang.runtime.retiming.slot_insertion import Insertion, can_move
from schedlang.runtime.schedule import Schedule

# Each step that is tried costs a check of the whole plan. The pass has this long, of which so much past the limit.
MOST_SECONDS, GRACE_SECONDS = 2.0, 0.5


def with_supplies_awaited(run: Run, candidate: Candidate) -> Candidate:
    """A schedule that is no worse by the goal, and buys no more of any item."""
    problem = run.problem
    if problem.fuzziness or problem.just_in_time is not None or all(stock.lead is None for stock in problem.stocks):
        return candidate
    chain, tried = SupplyChain(candidate.verdict.layout), set[tuple[int, int]]()
    stop_at = run.elapsed + min(MOST_SECONDS, run.remaining + GRACE_SECONDS)
    waits = _waits(chain)
    while run.elapsed < stop_at and waits - tried:
        tried.add(wait := max(waits - tried, key=lambda own: (chain.layout.starts[own[0]], own)))
        later = if_no_worse(run, candidate, _put_off(chain, candidate.schedule, *wait))
        if later and not as_written(later.verdict).violations:
            new = SupplyChain(later.verdict.layout)
            savings = [_bought(before) - _bought(after) for before, after in zip(chain.pegs, new.pegs)]
            if min(savings) >= 0 < max(savings):
                candidate, chain, waits = later, new, _waits(new)
    return candidate


def _bought(pegs: list[Peg]) -> int:
    return sum(peg.amount for peg in pegs if peg.supply.source == TO_ORDER)


def _waits(chain: SupplyChain) -> set[tuple[int, int]]:
    """Each step that buys an item, with the time of the first supply of it that nothing takes."""
    problem, layout, waits = chain.problem, chain.layout, set()
    for stock, pegs, supplies in zip(problem.stocks, chain.pegs, plan_supplies(problem, layout.modes, layout.ends)):
        buyers = [peg.step for peg in pegs if peg.supply.source == TO_ORDER]
        taken = sum(peg.amount for peg in pegs if peg.supply.source != TO_ORDER) - stock.amount
        for supply in sorted(supplies, key=lambda own: own.time) if buyers else ():
            if (taken := taken - supply.amount) < 0:
                waits |= {(step, int(supply.time)) for step in buyers}
                break
    return waits


def _put_off(chain: SupplyChain, plan: Schedule, step: int, time: int) -> Schedule | None:
    """With the later steps of its job, and of the jobs which that feeds."""
    problem, layout = chain.problem, chain.layout
    links = {(chain.job_of(earlier), chain.job_of(later)) for earlier, later in chain.links}
    jobs = {problem.steps[step].job}
    while fed := {later for earlier, later in links if earlier in jobs} - jobs:
        jobs |= fed
    floors = {at: layout.starts[at] for job in jobs for at in layout.paths[job] if at in layout.modes}
    floors = {at: start for at, start in floors.items() if start >= floors[step] and can_move(problem, at)}
    if step not in floors:
        return None
    insertion = Insertion(problem, plan, floors)
    is_placed = insertion.place(sorted(insertion.pending, key=plan.position), floors | {step: time})
    return insertion.table.schedule() if is_placed else None
