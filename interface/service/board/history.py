"""The board's plan and edits, with the states that Undo brings back. Every change is stored before it is shown."""

from __future__ import annotations

import secrets
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

from schedlang.processes.limits import Json
from schedlang.runtime.errors import UsageError
from schedlang.service.board.edits import KINDS, Entry
from schedlang.service.board.model_queries import Premises
from schedlang.storage.boards import BoardFile

MOST_UNDOS = 50


def new_id() -> str:
    return secrets.token_hex(8)


@dataclass(eq=False)
class Plan:
    """A result as JSON. The page's data for it is not stored, but drawn again when it is needed."""

    result: bytes
    premises: Premises
    drawing: bytes = b""
    id: str = field(default_factory=new_id)


@dataclass(frozen=True)
class BoardState:
    """The plan `is_current` if it was made for these edits. New plans are compared with the `baseline`."""

    entries: tuple[Entry, ...] = ()
    plan: Plan | None = None
    is_current: bool = False
    baseline: Plan | None = None

    def with_edits(self, entries: tuple[Entry, ...]) -> BoardState:
        return BoardState(entries, self.plan, False, self.plan)


class Version(NamedTuple):
    """The states, oldest first, for the files that have this `fingerprint`. `start` stands for the last `--start-from`."""

    states: tuple[BoardState, ...] = (BoardState(),)
    fingerprint: str = ""
    start: str = ""


class BoardHistory:
    """`fault` says why the last change could not be stored."""

    def __init__(self, file: BoardFile) -> None:
        self._file, self.fault = file, ""
        self.version = _restored(*stored) if (stored := file.read()) else Version()

    @property
    def state(self) -> BoardState:
        return self.version.states[-1]

    @property
    def can_undo(self) -> bool:
        return len(self.version.states) > 1

    def set(self, version: Version) -> None:
        self.version = version
        plans = {own.id: own for state in version.states for own in (state.plan, state.baseline) if own}
        stored = version._asdict() | {"states": list(map(_as_json, version.states))}
        stored["premises"] = {id_: plan.premises._asdict() for id_, plan in plans.items()}
        try:
            self._file.write(stored, {id_: plan.result for id_, plan in plans.items()})
            self.fault = ""
        except UsageError as error:
            self.fault = f"The plan and the edits will be lost when the server stops: {error}"

    def amend(self, **changes: object) -> None:
        states = (*self.version.states[:-1], replace(self.state, **changes))  # type: ignore[arg-type]
        self.set(self.version._replace(states=states))

    def advance(self, state: BoardState) -> None:
        self.set(self.version._replace(states=(*self.version.states[-MOST_UNDOS:], state)))

    def go_back(self) -> None:
        self.set(self.version._replace(states=self.version.states[:-1]))

    def begin(self, state: BoardState, fingerprint: str) -> None:
        """The earlier plans were made for another model."""
        self.set(self.version._replace(states=(state,), fingerprint=fingerprint))


def _as_json(state: BoardState) -> Json:
    entries = [entry._asdict() | {"edit": asdict(entry.edit)} for entry in state.entries]
    plan, baseline = (own and own.id for own in (state.plan, state.baseline))
    return {"entries": entries, "plan": plan, "is_current": state.is_current, "baseline": baseline}


def _restored(stored: Json, results: dict[str, bytes]) -> Version:
    plans = {id_: Plan(result, Premises(**stored["premises"][id_]), id=id_) for id_, result in results.items()}
    states = (
        BoardState(
            tuple(Entry(**own | {"edit": KINDS[own["mark"]["kind"]](**own["edit"])}) for own in state["entries"]),
            plans.get(state["plan"]),
            state["is_current"],
            plans.get(state["baseline"]),
        )
        for state in stored["states"]
    )
    return Version(tuple(states), stored["fingerprint"], stored["start"])
