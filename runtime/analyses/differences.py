"""What changed between two schedules. It needs no model."""

from __future__ import annotations

from dataclasses import dataclass

from schedlang.runtime.result import Json, Operation, Solution, core, late_work


@dataclass(frozen=True, slots=True)
class Move:
    """A step starts `by` later, or sooner if that is negative. The machines are given only if they differ."""

    id: str
    by: float
    origin: str | None = None
    destination: str | None = None

    def to_dict(self) -> Json:
        machines = {"from": self.origin, "to": self.destination} if self.origin != self.destination else {}
        return {"id": self.id, "by": self.by, **machines}


@dataclass(frozen=True)
class Difference:
    """`added` and `removed` name steps. The last two name what has a due date and is in the new schedule."""

    moved: list[Move]
    added: list[str]
    removed: list[str]
    newly_late: list[str]
    no_longer_late: list[str]

    def to_dict(self) -> Json:
        return {**vars(self), "moved": [move.to_dict() for move in self.moved]}


def differences(old: Solution, new: Solution) -> Difference:
    before, after = ({operation.id: operation for operation in own.operations} for own in (old, new))
    moves = (_move(before[name], operation) for name, operation in after.items() if name in before)
    was_late, is_late = (dict.fromkeys(late_work(own)) for own in (old, new))
    present = {*after, *(job.name for job in new.jobs), *(operation.job for operation in new.operations)}
    return Difference(
        [move for move in moves if move.by or move.origin != move.destination],
        [name for name in after if name not in before],
        [name for name in before if name not in after],
        [name for name in is_late if name not in was_late],
        [name for name in was_late if name not in is_late and name in present],
    )


def _move(old: Operation, new: Operation) -> Move:
    # Rounding takes out what subtracting decimal fractions leaves over.
    by = round(core(new.start) - core(old.start), 9)
    return Move(new.id, by, old.on, new.on) if old.on != new.on else Move(new.id, by)
