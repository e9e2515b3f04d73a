"""Keeps the board up with its files, which may be saved at any time, half written, or saved again unchanged."""

from __future__ import annotations

import asyncio
import time
from dataclasses import replace
from hashlib import sha256

from schedlang.processes.limits import Refusal
from schedlang.service.board import model_queries
from schedlang.service.board.file_watcher import Stamp, Watcher, fingerprint, stamps_of
from schedlang.service.board.history import BoardHistory, Plan, Version
from schedlang.service.board.model_queries import Survey
from schedlang.service.board.searches import Search, Searcher
from schedlang.service.solves import Solves

# Steps that leave the files and are back within this time were missing only while an export was written.
WRITING_SECONDS = 120


class ModelReader:
    """`found` is the last reading. One that has errors, or has lost the plan's work, leaves the history as it was."""

    def __init__(self, solves: Solves, history: BoardHistory, searcher: Searcher, start: bytes | None) -> None:
        self._solves, self._history, self._searcher, self._start = solves, history, searcher, start
        self._path = searcher.task.path
        self.stamps = stamps_of([self._path])
        self.found: Survey | None = None
        self._fingerprint = ""
        # The history before steps went missing, and until when it counts.
        self._whole: tuple[Version, float] | None = None

    @property
    def is_sound(self) -> bool:
        return self.found is not None and not (self.found.errors or self.found.loss)

    def forget_missing_work(self) -> None:
        self._whole = None

    async def catch_up(self) -> None:
        watcher = Watcher(*self.stamps)
        if self.found and watcher.before == self.stamps:
            return
        if self.is_sound and await asyncio.to_thread(fingerprint, self.stamps) == self._fingerprint:
            self.stamps = watcher.before
            return
        self._searcher.begin(None)
        self.found, history = None, self._history
        version = self._whole[0] if self._whole and time.monotonic() < self._whole[1] else history.version
        state = version.states[-1]
        try:
            task = replace(self._searcher.task, entries=state.entries)
            found = await self._solves.call(model_queries.survey, task, state.plan.result if state.plan else None)
        except Refusal as reason:
            found = Survey(set(), str(reason))
        files = {*found.files, *(self.stamps if found.errors or found.loss else ())} - {self._path.resolve()}
        self.stamps = watcher.as_read(files | {self._path})
        content = await asyncio.to_thread(fingerprint, self.stamps)
        self._fingerprint = content if watcher.matches(self.stamps) else ""
        if not found.errors and not found.loss:
            self._take(found, version)
        if not found.errors and self._is_new_start():
            found = await self._start_from(found, version)
        self.found = found

    def _take(self, found: Survey, version: Version) -> None:
        history, searcher = self._history, self._searcher
        searcher.premises = found.premises
        if version.fingerprint == self._fingerprint != "":
            if version is not history.version:
                history.set(version)
                searcher.tell("")
            self._whole = None
            searcher.resume()
            return
        self._whole = (version, time.monotonic() + WRITING_SECONDS) if found.lost_steps else None
        searcher.tell("\n".join(found.news))
        history.begin(version.states[-1].with_edits(found.entries), self._fingerprint)
        searcher.begin(Search())

    def accept_loss(self) -> None:
        assert self.found is not None
        self.found = self.found._replace(loss=None, lost_steps=False)
        self._take(self.found, self._history.version)

    def _is_new_start(self) -> bool:
        """A server that is started again with the same command goes on from the stored board."""
        return self._start is not None and sha256(self._start).hexdigest() != self._history.version.start

    async def _start_from(self, found: Survey, version: Version) -> Survey:
        history, searcher, start = self._history, self._searcher, self._start
        premises = found.premises
        assert start is not None and premises is not None
        if found.loss:
            self._take(found := found._replace(loss=None), version)
        searcher.begin(None)
        try:
            fits = await self._solves.call(model_queries.fits, searcher.task, start)
        except Refusal as reason:
            return found._replace(errors=str(reason))
        state = replace(history.state, plan=Plan(start, premises), is_current=fits, baseline=None)
        kept = history.version.states if history.state.plan else ()
        history.set(Version((*kept, state), self._fingerprint, sha256(start).hexdigest()))
        searcher.resume()
        return found

    async def note_own_change(self, stamp: Stamp) -> None:
        """The edits have been appended, so the plan fits the files as they are now."""
        state = self._history.state
        self.stamps[self._path] = stamp
        content = await asyncio.to_thread(fingerprint, self.stamps)
        aside = tuple(entry for entry in state.entries if entry.aside)
        self._history.begin(replace(state, entries=aside), content if stamps_of(self.stamps) == self.stamps else "")
        self.found = None
        await self.catch_up()
