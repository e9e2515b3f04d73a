"""Tables with a `default`, which take any label. Once all work is read, each gets the rows that it needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from schedlang.compiler.lowering.data.cells import loosely
from schedlang.compiler.lowering.limits import MOST_TABLE_LABELS
from schedlang.compiler.problem import Problem, Resource
from schedlang.compiler.problem.tables import Table
from schedlang.grammar.diagnostics import Span, fault

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The last two labels of such a table. They stand for any two that it does not list, and no model can spell them.
UNLISTED = ("\none", "\nanother")


def is_open(labels: Sequence[str]) -> bool:
    return tuple(labels[-2:]) == UNLISTED


def cells_for(wanted: Sequence[str], labels: Sequence[str], cells: NDArray[Any]) -> NDArray[Any]:
    """The cells of an open table for these labels, listed or not."""
    index, one = {label: at for at, label in enumerate(labels[:-2])}, len(labels) - 2
    rows = [index.get(label, one) for label in wanted]
    found = cells[rows][:, [one + 1 if row == one else row for row in rows]]
    unlisted = [at for at, row in enumerate(rows) if row == one]
    found[unlisted, unlisted] = cells[one, one]
    return found


@dataclass(frozen=True, eq=False)
class OpenTable(Table):
    """`unlisted` collects the further labels that the model uses with it."""

    unlisted: dict[str, Span] = field(default_factory=dict)

    @cached_property
    def says_nothing(self) -> bool:
        return self.labels == UNLISTED and not self.cells.any()

    def admit(self, label: str, span: Span) -> None:
        if label not in self.index and label not in self.unlisted:
            if len(self.labels) + len(self.unlisted) - 2 >= MOST_TABLE_LABELS and not self.says_nothing:
                raise fault(span, f"a table has at most {MOST_TABLE_LABELS:,} rows")
            self.unlisted[label] = span


def counts(table: Table | None) -> bool:
    """A work centre with no changeovers in the list has no setups."""
    return table is not None and not (isinstance(table, OpenTable) and table.says_nothing)


def with_closed_tables(problem: Problem) -> Problem:
    for actual in problem.actuals:
        # A fact may put a step on a machine that is none of its alternatives.
        if actual.on is not None and (family := problem.steps[actual.step].family):
            for table in (problem.resources[actual.on].setup, problem.resources[actual.on].setup_cost):
                if isinstance(table, OpenTable):
                    table.admit(family, actual.span)

    @cache
    def completed(table: OpenTable, _identity: int) -> Table:
        spellings = {loosely(label): label for label in table.labels[:-2]}
        meant = {label: label for label in table.labels[:-2]}
        for label, span in table.unlisted.items():
            # A cell in another letter case means the same label. In the model itself, names are case-sensitive.
            other = spellings.setdefault(loosely(label), label)
            if other in table.index and not span.source.cell:
                advice = f"did you mean `{other}`? If not, list a pair with `{label}`"
                raise fault(span, f"`{label}` is not listed, so it would get the table's default", advice)
            meant[label] = other if span.source.cell else label
        labels = (*table.labels[:-2], *sorted(table.unlisted)) or ("any",)
        distinct = {label: at for at, label in enumerate(dict.fromkeys(meant.values() or labels))}
        rows = [distinct[meant.get(label, label)] for label in labels]
        return Table(labels, cells_for(list(distinct), table.labels, table.cells)[rows][:, rows], table.unit)

    def closed(owner: Any, *names: str) -> Any:
        tables = {name: table for name in names if isinstance(table := getattr(owner, name), OpenTable)}
        return replace(owner, **{name: completed(t, id(t)) for name, t in tables.items()}) if tables else owner

    return replace(
        problem,
        resources=tuple(closed(_without_idle_tables(r), "setup", "setup_cost", "travel") for r in problem.resources),
        fleets=tuple(closed(fleet, "empty") for fleet in problem.fleets),
        lines=tuple(closed(line, "setup_cost") for line in problem.lines),
        jobs=tuple(closed(job, "loaded") for job in problem.jobs),
    )


def _without_idle_tables(machine: Resource) -> Resource:
    if not counts(machine.setup):
        machine = replace(machine, setup=None, attended=False, setup_uses=(), setup_crews=())
    if not counts(machine.setup_cost):
        machine = replace(machine, setup_cost=None, first_family=machine.first_family if machine.setup else None)
    return machine
