"""What an expression can stand for, and the variables in force where it stands."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from schedlang.compiler.lowering.data.sheets import Cell, Row
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.lowering.values import Cuts, Trapezoid
from schedlang.compiler.problem import Number
from schedlang.grammar.syntax import Expression

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.matrices import Matrix

    Value = Number | Time | str | bool | Trapezoid | Cuts | Matrix | Row


class LoopRound(NamedTuple):
    """A round of a loop with `by`. Those with equal keys have the same `tie`, in which `number` counts them."""

    tie: object
    number: int
    key: Expression


@dataclass(frozen=True)
class Scope:
    """The loop variables and product arguments in force, and a phrase that says which round this is."""

    variables: Mapping[str, Value] = field(default_factory=dict)
    context: str = ""
    # Product arguments that are cells. They stay cells, so that a fault in one is reported in the data.
    cells: Mapping[str, Cell] = field(default_factory=dict)
    turn: LoopRound | None = None
    # The other product arguments as they were written, since days in them depend on where they are used.
    arguments: Mapping[str, tuple[Expression, Scope]] = field(default_factory=dict)

    def bind(self, name: str, value: Value, context: str) -> Scope:
        cells = {other: cell for other, cell in self.cells.items() if other != name}
        arguments = self.arguments and {other: given for other, given in self.arguments.items() if other != name}
        return Scope({**self.variables, name: value}, context, cells, self.turn, arguments)

    def in_turn(self, turn: LoopRound) -> Scope:
        return Scope(self.variables, self.context, self.cells, turn, self.arguments)


TOP = Scope()
