"""The machines with campaigns, and the arcs on which a campaign goes on."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.cp.constructs.sequences import Chain, Sequences


def with_campaigns(sequences: Sequences) -> Iterator[tuple[Chain, list[int]]]:
    for chain, machine in sequences.machines:
        if machine.campaigns:
            families = {own.number: sequences.problem.steps[own.activity].family for own in sequences.to_come(chain)}
            arcs = ((at, arc) for at, arc in enumerate(sequences.arcs, 1) if arc.target in families)
            past = machine.history.family
            yield chain, [at for at, arc in arcs if families.get(arc.source, past) == families[arc.target]]
