"""The machines with services, and the time in which none can be done."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.cp.breaks import ALWAYS, Break
from schedlang.compiler.cp.constructs.sequences import Chain, Sequences
from schedlang.compiler.problem.windows import merged, within


def serviced(sequences: Sequences) -> Iterator[tuple[Chain, list[Break]]]:
    for chain, machine in sequences.machines:
        if machine.service:
            closed = within(merged((*machine.unavailable, *machine.overtime)), 0, sequences.activities.horizon + 1)
            yield chain, [Break(*window, ALWAYS) for window in closed]
