"""`same order on`, which is judged on the whole list."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import DEFERRED, NEVER, InstanceData, Rules
from schedlang.runtime.engines.general.constraints.violations import suspect
from schedlang.runtime.engines.kernels.jit import compact, inlined
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def _is_open(state: Record, step: Record) -> bool:
    return bool(step.position >= state.size or step.start == DEFERRED)


@compact
def overtakings(data: InstanceData, rules: Rules, state: Record, steps: Array, order: Array) -> float:
    """Jobs that pass two machines in different orders, or come back to one after another job.

    What a rolling horizon leaves for later comes after all else, in an order that is still open.
    """
    ranks, violation = rules.ranks, 0.0
    for pair in rules.machine_pairs:
        for job in range(len(data.jobs)):
            ranks[job] = NONE
        count, latest = 0, NONE
        for at in order:
            if steps[at].machine == pair.first:
                job = data.activities[at].job
                if _is_open(state, steps[at]):
                    ranks[job] = len(order) if ranks[job] == NONE else ranks[job]
                elif ranks[job] == NONE:
                    ranks[job], count = count, count + 1
                elif ranks[job] != count - 1:
                    violation += 1
                    suspect(state, rules.suspects, at, 0.0)
        for is_open in range((1 + (state.window.end < NEVER)) * (pair.first != pair.second)):
            for at in order:
                if steps[at].machine == pair.second and _is_open(state, steps[at]) == is_open:
                    rank = min(count, ranks[data.activities[at].job])
                    if NONE < rank < latest:
                        violation += 1 + (latest - rank) / 4
                        suspect(state, rules.suspects, at, 0.0)
                    latest = latest if is_open else max(latest, rank)
    return violation
