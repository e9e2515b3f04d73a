"""The board's state, and what changes it: the planner, the search, and saved files. It lives in the event loop."""

from __future__ import annotations

import asyncio
import json
import secrets
import time
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from schedlang.processes.limits import Json, Refusal
from schedlang.service.board import model_queries
from schedlang.service.board.edits import Entry, objection, statements
from schedlang.service.board.file_watcher import as_read, stamps_of
from schedlang.service.board.forms import DownRequest, PinRequest
from schedlang.service.board.model_file import append
from schedlang.service.solves import Solve, Solves
from schedlang.service.tasks import DEFAULT_SECONDS, Task

MOST_UNDOS = 50
WATCH_SECONDS = 0.2


def _new_id() -> str:
    return secrets.token_hex(8)


@dataclass(frozen=True)
class Plan:
    """A result, and the page's data for it, both as JSON."""

    result: bytes
    drawing: bytes
    footing: model_queries.Premises
    id: str = field(default_factory=_new_id)


@dataclass(frozen=True)
class BoardState:
    """All that undo brings back. The plan `is_current` if it was made for these edits and the files as they are.

    `baseline` is the result that new plans are compared with.
    """

    entries: tuple[Entry, ...] = ()
    plan: Plan | None = None
    is_current: bool = False
    baseline: bytes | None = None

    def with_edits(self, entries: tuple[Entry, ...]) -> BoardState:
        return BoardState(entries, self.plan, False, self.plan.result if self.plan else None)


@dataclass(eq=False)
class Search:
    """One that is `on_trial` takes the last edit back if it ends without a plan."""

    afresh: bool = False
    on_trial: bool = False
    stopped: bool = False
    solve: Solve | None = None


class Desk:
    def __init__(self, path: Path, params: Mapping[str, str], solves: Solves) -> None:
        seconds = min(DEFAULT_SECONDS, solves.limits.solving_seconds)
        self.path, self._solves = path, solves
        self._task = Task(path=path, encoding=solves.encoding, params=params, time_limit=seconds)
        self.sheet = BoardState()
        self._earlier: deque[BoardState] = deque(maxlen=MOST_UNDOS)
        self._footing: model_queries.Premises | None = None
        self._stamps = stamps_of([path])
        self._is_read = False
        self._errors = self._failure = ""
        self._warnings: tuple[str, ...] = ()
        # A reading that has lost the plan's work waits here, until the planner accepts it or a file changes again.
        self._doubted: model_queries.Survey | None = None
        self._news: Json | None = None
        self._search: Search | None = None
        self._following: set[asyncio.Task[None]] = set()
        # Conflicts are explained one at a time, which leaves a worker free for the next drag.
        self._turn, self._explaining = asyncio.Lock(), asyncio.Lock()

    def state(self) -> Json:
        sheet = self.sheet
        return {
            "file": self.path.name,
            "solving": self._search is not None or not self._is_read,
            "planned": sheet.plan is not None,
            "current": sheet.is_current,
            "drawing": sheet.plan.id if sheet.plan else "",
            "edits": [entry.mark | {"statement": entry.statement} for entry in sheet.entries],
            "statements": statements(sheet.entries),
            "undo": bool(self._earlier),
            "errors": self._errors,
            "warnings": self._warnings,
            "failure": self._failure,
            "news": self._news,
        }

    async def watch(self) -> None:
        """Until it is cancelled. A file that is still being written is left until it has settled."""
        seen = self._stamps
        try:
            while True:
                last, seen = seen, stamps_of(self._stamps)
                if seen == last:
                    async with self._turn:
                        await self._catch_up()
                await asyncio.sleep(WATCH_SECONDS)
        finally:
            for following in self._following:
                following.cancel()

    async def edit(self, request: PinRequest | DownRequest) -> None:
        async with self._sound_model():
            entries = await self._solves.call(model_queries.admit, self._task, self.sheet.entries, request)
            self._advance(self.sheet.with_edits(entries), Search(on_trial=self.sheet.plan is not None))

    async def remove(self, statement: str) -> None:
        async with self._sound_model():
            entries = tuple(entry for entry in self.sheet.entries if entry.statement != statement)
            if entries == self.sheet.entries:
                raise objection("edit", "That edit is no longer on the board.")
            self._advance(self.sheet.with_edits(entries), Search())

    async def solve(self, afresh: bool) -> None:
        """Solving again keeps the baseline, so that the board still shows all that the last edit has moved."""
        async with self._sound_model(accepts_loss=afresh):
            sheet = self.sheet
            if sheet.plan and (afresh or sheet.baseline is None):
                sheet = replace(sheet, baseline=sheet.plan.result)
            self._advance(sheet, Search(afresh))

    async def stop(self) -> None:
        if search := self._search:
            search.stopped = True
            if search.solve:
                self._solves.stop(search.solve)

    async def undo(self) -> None:
        async with self._sound_model():
            if not self._earlier:
                raise objection("undo", "There is nothing to undo.")
            self._go_back()

    async def save(self, seen: str) -> None:
        async with self._sound_model():
            if not self.sheet.entries:
                raise objection("edit", "There are no edits to save.")
            if seen != statements(self.sheet.entries):
                raise objection("edit", "The edits have changed meanwhile. Look at them, and try again.")
            # A search that is still reading the file would find each edit twice.
            search = self._search
            self._begin(None)
            try:
                self._stamps[self.path] = await self._solves.call(append, self._task, seen, self._stamps[self.path])
                self.sheet = replace(self.sheet, entries=())
                self._earlier.clear()
                self._tell(f"The edits are now in {self.path.name}.", bad=False)
            finally:
                self._begin(Search() if search and not search.stopped else None)

    @asynccontextmanager
    async def _sound_model(self, accepts_loss: bool = False) -> AsyncIterator[None]:
        async with self._turn:
            await self._catch_up()
            if self._errors:
                raise objection("model", "The model has errors. Mend them first.")
            if self._doubted and not accepts_loss:
                raise objection("model", self._failure)
            if self._doubted:
                self._accept(self._doubted)
            yield

    async def _catch_up(self) -> None:
        before, began = stamps_of(self._stamps), time.time_ns()
        if self._is_read and before == self._stamps:
            return
        self._begin(None)
        self._is_read, self._doubted = False, None
        # The earlier plans were made for another model.
        self._earlier.clear()
        self.sheet = replace(self.sheet, is_current=False)
        try:
            plan = self.sheet.plan.result if self.sheet.plan else None
            found = await self._solves.call(model_queries.survey, self._task, self.sheet.entries, plan)
        except Refusal as reason:
            found = model_queries.Survey(set(), str(reason))
        files = {*found.files, *(before if found.errors or found.loss else ())} - {self.path.resolve()} | {self.path}
        self._stamps, self._errors, self._is_read = as_read(files, before, began), found.errors, True
        self._warnings = found.warnings
        if found.loss:
            self._doubted = found
            self._failure = f"The plan is kept, since {found.loss}. If that work is really gone, press Plan afresh."
        elif not found.errors:
            self._accept(found)
            self._begin(Search())

    def _accept(self, found: model_queries.Survey) -> None:
        if found.lapsed:
            self._tell("\n".join(found.lapsed))
        self._footing, self.sheet, self._doubted = found.footing, self.sheet.with_edits(found.entries), None

    def _tell(self, text: str, bad: bool = True) -> None:
        self._news = {"id": _new_id(), "text": text, "bad": bad}

    def _advance(self, sheet: BoardState, search: Search) -> None:
        self._earlier.append(self.sheet)
        self.sheet = sheet
        self._begin(search)

    def _go_back(self) -> None:
        self.sheet = self._earlier.pop()
        self._begin(None if self.sheet.is_current else Search())

    def _begin(self, search: Search | None) -> None:
        """Whatever the search before it still finds is ignored."""
        if self._search and self._search.solve:
            self._solves.stop(self._search.solve)
        self._search, self._failure = search, ""
        if search:
            following = asyncio.create_task(self._follow(search, self.sheet))
            self._following.add(following)
            following.add_done_callback(self._following.discard)

    async def _submit(self, task: Task, plan: Plan | None, footing: model_queries.Premises) -> Solve:
        if plan and footing.follows(plan.footing):
            # The model may have changed so that the plan is no start for it.
            with suppress(Refusal):
                start = json.loads(plan.result)
                return await self._solves.submit(replace(task, start_from=start, replan=footing.can_replan))
        return await self._solves.submit(task)

    async def _follow(self, search: Search, sheet: BoardState) -> None:
        footing, shown = self._footing, None
        assert footing is not None
        task = replace(self._task, extra=statements(sheet.entries), view=partial(model_queries.drawing, sheet.baseline))
        try:
            solve = search.solve = await self._submit(task, None if search.afresh else sheet.plan, footing)
        except Refusal as reason:
            if self._search is search:
                self._search, self._failure = None, str(reason)
            return
        if search.stopped or self._search is not search:
            self._solves.stop(solve)
        async for _ in solve.changes():
            if self._search is not search:
                return
            if solve.result and solve.view and solve.view is not shown:
                shown = solve.view
                self.sheet = replace(self.sheet, plan=Plan(solve.result, shown, footing), is_current=True)
        if solve.state == "done" and not self.sheet.is_current and not search.stopped:
            await self._give_up(search, task, json.loads(solve.result or b"{}").get("status") == "infeasible")
        else:
            self._search = None
            self._failure = "\n".join(own["message"] for own in solve.diagnostics if own["severity"] == "error")

    async def _give_up(self, search: Search, task: Task, is_proved: bool) -> None:
        """Says so at once, and then why."""
        reason = "No plan exists" if is_proved else f"No plan was found in {task.time_limit:g} s"
        async with self._turn:
            if self._search is not search:
                return
            if search.on_trial:
                reason += f" with `{self.sheet.entries[-1].statement}`, so that is taken back."
                self._go_back()
                self._tell(reason)
            else:
                reason += f" for the model{' with the edits below' * bool(self.sheet.entries)}."
                self._search, self._failure = None, reason
        with suppress(Refusal):
            async with self._explaining:
                rules = await self._solves.call(model_queries.conflict, task) if is_proved else ""
            if rules and self._failure is reason:
                self._failure = f"{reason}\n{rules}"
            elif rules and self._news and self._news["text"] is reason:
                self._tell(f"{reason}\n{rules}")
