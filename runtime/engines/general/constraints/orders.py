"""`same order on`, which is judged on the whole list."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import InstanceData, Rules
from schedlang.runtime.engines.general.constraints.violations import suspect
from schedlang.runtime.engines.kernels.jit import compact
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@compact
def overtakings(data: InstanceData, rules: Rules, state: Record, steps: Array, order: Array) -> float:
    """Jobs that pass two machines in different orders, or come back to one after another job."""
    ranks, violation = rules.ranks, 0.0
    for pair in rules.machine_pairs:
        for job in range(len(data.jobs)):
            ranks[job] = NONE
        count, latest = 0, NONE
        for at in order:
            if steps[at].machine == pair.first:
                job = data.activities[at].job
                if ranks[job] == NONE:
                    ranks[job], count = count, count + 1
                elif ranks[job] != count - 1:
                    violation += 1
                    suspect(state, rules.suspects, at, 0.0)
        for at in order[: len(order) * (pair.first != pair.second)]:
            if steps[at].machine == pair.second and ranks[data.activities[at].job] != NONE:
                rank = ranks[data.activities[at].job]
                if rank < latest:
                    violation += 1 + (latest - rank) / 4
                    suspect(state, rules.suspects, at, 0.0)
                latest = max(latest, rank)
    return violation
