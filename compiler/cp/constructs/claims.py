"""What counts against a resource's capacity: the uses of steps, and the claims of other constructs."""

from __future__ import annotations

from typing import NamedTuple

from schedlang.compiler.cp.constructs.steps import Option
from schedlang.compiler.problem import Use


class Hold(NamedTuple):
    """A use in the model. `settled` holds are certain and have a known length.

    One with a `pick` stands for a member of a crew, in any mode like `option`. One with a `seat` is a load's machine.
    """

    number: int
    option: Option
    use: Use
    blocks: bool
    settled: bool
    pick: int = 0
    seat: int = 0

    @property
    def step(self) -> int:
        return self.option.step

    @property
    def amount(self) -> int:
        return self.use.amount

    @property
    def length(self) -> int:
        """The least, if it stretches."""
        return (self.option.mode.duration if self.use.until is None else self.use.until) - self.use.begin

    @property
    def stretches(self) -> bool:
        return self.use.until is None and self.option.mode.stretch != 0

    @property
    def last_offset(self) -> int | None:
        """How long after its step's start it can end, pauses aside. None is no limit."""
        stretch = self.option.mode.stretch if self.stretches else 0
        return None if stretch is None else self.use.begin + self.length + stretch

    @property
    def condition(self) -> str:
        if self.pick:
            return f"picked[{self.pick}]"
        return f"chosen[{self.option.number}]" + (f" /\\ leading[{self.seat}]" if self.seat else "")


class Claim(NamedTuple):
    """A `reduction`, a `holding`, a `setup` or a `turn` keeps an amount between two expressions, which lie `least` or more apart.

    Its condition is false wherever that time is empty. It is numbered after the uses.
    """

    kind: str
    resource: int
    amount: int
    begin: str
    finish: str
    condition: str
    least: int = 0
    pick: int = 0
    number: int = 0
    family: str | None = None
