"""What a planner can do on the board. It lives in the event loop."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

from schedlang.processes.limits import Json, Refusal
from schedlang.service.board import admission, model_queries
from schedlang.service.board.edited_model import BoardTask
from schedlang.service.board.edits import Release, in_force, objection, statements
from schedlang.service.board.file_watcher import stamps_of
from schedlang.service.board.forms import Request
from schedlang.service.board.history import BoardHistory, BoardState, Plan
from schedlang.service.board.model_file import append
from schedlang.service.board.readings import ModelReader
from schedlang.service.board.searches import Search, Searcher
from schedlang.service.solves import Solves
from schedlang.service.tasks import DEFAULT_SECONDS
from schedlang.storage.boards import BoardFile

WATCH_SECONDS = 0.2


class Desk:
    def __init__(self, path: Path, params: Mapping[str, str], solves: Solves, start: bytes | None = None) -> None:
        """`start` is a result to begin with. Raises UsageError if the board's file cannot be read."""
        seconds = min(DEFAULT_SECONDS, solves.limits.solving_seconds)
        task = BoardTask(path=path, encoding=solves.encoding, params=params, time_limit=seconds)
        self.path, self._solves = path, solves
        self.history = BoardHistory(BoardFile.beside(path, params))
        self._searcher = Searcher(task, solves, self.history)
        self._reader = ModelReader(solves, self.history, self._searcher, start)

    @property
    def _is_current(self) -> bool:
        return self.history.state.is_current and self._reader.is_sound

    def state(self) -> Json:
        own, searcher, found = self.history.state, self._searcher, self._reader.found
        released = {entry.edit.line for entry in in_force(own.entries) if isinstance(entry.edit, Release)}
        loss = found and found.loss and f"The plan is kept, since {found.loss}."
        is_drawn = own.plan is None or bool(own.plan.drawing)
        return {
            "file": self.path.name,
            "solving": searcher.search is not None or found is None or not is_drawn,
            "planned": own.plan is not None,
            "current": self._is_current,
            "drawing": own.plan.id if own.plan and is_drawn else "",
            "edits": [entry.mark | {"statement": entry.statement} for entry in in_force(own.entries)],
            "aside": [{"statement": entry.statement, "reason": entry.aside} for entry in own.entries if entry.aside],
            "saved": [line for line in (found.saved if found else ()) if line not in released],
            "statements": statements(own.entries),
            "undo": self.history.can_undo,
            "errors": found.errors if found else "",
            "warnings": [*(found.warnings if found else ()), *filter(None, [self.history.fault])],
            "failure": f"{loss} If that work is really gone, press Plan afresh." if loss else searcher.failure,
            "news": searcher.news,
        }

    async def watch(self) -> None:
        """Until it is cancelled. A file that is still being written is left until it has settled."""
        seen = self._reader.stamps
        try:
            while True:
                last, seen = seen, stamps_of(self._reader.stamps)
                if seen == last:
                    async with self._searcher.turn:
                        await self._reader.catch_up()
                        await self._draw()
                await asyncio.sleep(WATCH_SECONDS)
        finally:
            self._searcher.close()

    async def _draw(self) -> None:
        """A plan that comes from the board's file has no drawing yet."""
        plan, baseline = self.history.state.plan, self.history.state.baseline
        if plan and not plan.drawing:
            plan_before = baseline.result if baseline and baseline is not plan else None
            drawing = b"null"
            with suppress(Refusal):
                drawing = await self._solves.call(model_queries.redrawn, self._searcher.task, plan.result, plan_before)
            plan.drawing = drawing or b"null"

    def plan(self) -> Plan:
        if self.history.state.plan is None:
            raise objection("plan", "There is no plan yet.")
        return self.history.state.plan

    async def export(self, suffix: str) -> bytes | str:
        asked = self._searcher.task, self.plan().result, self._is_current, suffix
        return await self._solves.call(model_queries.exported, *asked)

    async def edit(self, request: Request) -> None:
        async with self._action():
            entries, gone = await self._solves.call(admission.admit, self._searcher.task, request)
            state = self.history.state
            self._advance(state.with_edits(entries), Search(on_trial=state.plan is not None))
            self._searcher.tell_of_pins(gone)

    async def remove(self, statement: str) -> None:
        """A pending edit, or a pin that the board has saved."""
        async with self._action():
            state = self.history.state
            gone = [entry for entry in state.entries if entry.statement == statement]
            steps = {entry.edit.step for entry in gone if isinstance(entry.edit, Release)}
            # A saved pin that comes back takes the place of the step's new one.
            entries = tuple(own for own in state.entries if own not in gone and own.mark.get("step") not in steps)
            if not gone:
                entries = await self._solves.call(admission.release, self._searcher.task, statement)
            if gone and not in_force(gone):
                self.history.advance(replace(state, entries=entries))
            else:
                self._advance(state.with_edits(entries), Search())

    async def solve(self, afresh: bool) -> None:
        """Solving again keeps the baseline, so that the board still shows all that the last edit has moved."""
        async with self._action(accepts_loss=afresh):
            state = self.history.state
            if afresh or state.baseline is None:
                state = replace(state, baseline=state.plan)
            self._advance(state, Search(afresh))

    async def stop(self) -> None:
        self._searcher.stop()

    async def undo(self) -> None:
        async with self._action():
            if not self.history.can_undo:
                raise objection("undo", "There is nothing to undo.")
            self.history.go_back()
            self._searcher.resume()
            await self._draw()

    async def save(self, seen: str) -> None:
        async with self._action():
            state, searcher = self.history.state, self._searcher
            if not in_force(state.entries):
                raise objection("edit", "There are no edits to save.")
            if seen != statements(state.entries):
                raise objection("edit", "The edits have changed meanwhile. Look at them, and try again.")
            if not state.is_current:
                raise objection("plan", "There is no plan with these edits yet. Append them once there is one.")
            # A search that is still reading the file would find each edit twice.
            goes_on = searcher.search is not None and not searcher.search.stopped
            searcher.begin(None)
            try:
                stamp = await self._solves.call(append, searcher.task, self._reader.stamps[self.path])
                await self._reader.note_own_change(stamp)
                searcher.tell(f"The edits are now in {self.path.name}.", bad=False)
            finally:
                if goes_on and self._reader.is_sound:
                    searcher.begin(Search())

    @asynccontextmanager
    async def _action(self, accepts_loss: bool = False) -> AsyncIterator[None]:
        async with self._searcher.turn:
            await self._reader.catch_up()
            found = self._reader.found
            if found and found.errors:
                raise objection("model", "The model has errors. Mend them first.")
            if found and found.loss and not accepts_loss:
                raise objection("model", self.state()["failure"])
            if found and found.loss:
                self._reader.accept_loss()
            yield
            self._reader.forget_missing_work()

    def _advance(self, state: BoardState, search: Search) -> None:
        self.history.advance(state)
        self._searcher.tell("")
        self._searcher.begin(search)
