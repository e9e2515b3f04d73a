"""What holds back a setup `on_arrival`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from schedlang.compiler.cp.constructs.sequences import Sequences, Visit
from schedlang.compiler.problem import Event, Precedence, Work, WorkingLag


class Arrival(NamedTuple):
    """`earlier` are the activities before it in its route."""

    machine: int
    visit: Visit
    release: int
    earlier: tuple[int, ...]
    precedences: list[Precedence]
    working_lags: list[WorkingLag]


def arrivals(sequences: Sequences) -> Iterator[Arrival]:
    problem = sequences.problem
    for chain in (chain for chain, machine in sequences.machines if machine.on_arrival):
        for visit in chain.visits:
            at, job = visit.activity, problem.job_of(visit.activity)
            own = {
                Event(Work(problem.first_shares.get(at, at)), False),
                Event(Work(problem.steps[at].job, True), False),
            }
            yield Arrival(
                chain.owner,
                visit,
                sequences.activities.clipped(max(job.dates.release, problem.steps[at].dates.release)),
                job.activities[: job.activities.index(at)] if job.kind == "route" else (),
                [rule for rule in problem.precedences if rule.later in own and rule.least >= 0],
                [
                    rule
                    for rule in problem.working_lags
                    if rule.later in own and rule.is_forward and rule.elapsed.least >= 0
                ],
            )
