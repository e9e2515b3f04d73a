"""Makes room in a draft for the steps that stand for earlier bookings, and for shares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.problem import Batch, Step


def insert_steps(draft: Draft, added: dict[int, list[Step]]) -> Sequence[int]:
    """Each list goes before the step of that number. Returns the new number of each old step."""
    if not added:
        return range(len(draft.steps))
    lasts = [count - 1 for count in accumulate(1 + len(added.get(at, ())) for at in range(len(draft.steps)))]
    firsts = [last - len(added.get(at, ())) for at, last in enumerate(lasts)]

    def block(steps: Sequence[int]) -> range:
        return range(firsts[steps[0]], lasts[steps[-1]] + 1) if steps else range(0)

    def moved(batch: Batch) -> Batch:
        return batch._replace(step=lasts[batch.step])

    draft.steps = [own for at, step in enumerate(draft.steps) for own in (*added.get(at, ()), step)]
    entries = draft.work.entries
    entries.update({name: (kind, lasts[at], span) for name, (kind, at, span) in entries.items() if kind == "step"})
    for at, steps in added.items():
        draft.first_bookings[lasts[at]] = firsts[at]
        for number, step in enumerate(steps, firsts[at]):
            with draft.report.within():
                draft.work.add(step.name, "step", number, step.span)
    draft.jobs = [replace(job, activities=tuple(block(job.activities))) for job in draft.jobs]
    draft.lines = [
        replace(line, batches=tuple(map(moved, line.batches)), running=line.running and moved(line.running))
        for line in draft.lines
    ]
    draft.line_of = {lasts[at]: line for at, line in draft.line_of.items()}
    draft.afters = [(lasts[at], item, scope) for at, item, scope in draft.afters]
    draft.inner_rules = [rule._replace(block=block(rule.block)) for rule in draft.inner_rules]
    draft.stated_waits = {lasts[at]: wait for at, wait in draft.stated_waits.items()}
    draft.yields = {lasts[at]: own for at, own in draft.yields.items()}
    return lasts
