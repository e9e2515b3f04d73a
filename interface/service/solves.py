"""The queue of solves, and what is kept of each. All of it is used from the server's event loop only."""

from __future__ import annotations

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from schedlang.processes.limits import MEGABYTE, Json, Limits, Refusal, refusal
from schedlang.processes.pool import Abandoned, ProcessPool, Worker
from schedlang.service import tasks
from schedlang.service.tasks import TaskSource

Answer = TypeVar("Answer")
State = Literal["queued", "running", "done", "failed"]
READERS = 2
# A search ends by itself at its limit. Beyond that, this is for compiling kernels and for writing a large result.
OVERTIME_SECONDS = 120


@dataclass(eq=False)
class Solve:
    """`result` is the best so far, as JSON. `diagnostics` are the model's warnings, and then why it failed, if it did."""

    id: str
    diagnostics: list[Json]
    state: State = "queued"
    stopped: bool = False
    result: bytes | None = None
    view: Any = None
    progress: Json | None = None
    notes: list[str] = field(default_factory=list)
    _changed: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def has_ended(self) -> bool:
        return self.state in ("done", "failed")

    async def changes(self, at_least_every: float | None = None) -> AsyncIterator[Solve]:
        """Yields now, and after each change up to the end. A slow reader skips to the latest."""
        while True:
            changed, has_ended = self._changed, self.has_ended
            yield self
            if has_ended:
                return
            try:
                async with asyncio.timeout(at_least_every):
                    await changed.wait()
            except TimeoutError:
                continue

    async def ended(self) -> Solve:
        while not self.has_ended:
            await self._changed.wait()
        return self

    def hear(self, kind: str, content: Any) -> None:
        if kind == "result":
            self.result, self.view = content
        else:
            setattr(self, kind, content)
        self._changed.set()
        self._changed = asyncio.Event()


class Solves:
    """Models are read in processes other than those that solve, so that a fault is told at once however long the queue is.

    `encoding` is for trusted models that name none.
    """

    def __init__(self, limits: Limits, encoding: str | None = None) -> None:
        self.limits, self.encoding = limits, encoding
        self._readers = ProcessPool(READERS, limits, "schedlang.api.loader", "schedlang.service.forms")
        self._solvers = ProcessPool(limits.jobs, limits, "schedlang.api.solver", "schedlang.service.forms")
        self._arriving = 0
        self._under_way: dict[Solve, asyncio.Task[None]] = {}
        self._workers: dict[Solve, Worker] = {}
        self._kept: dict[str, Solve] = {}

    async def open(self) -> None:
        await self._readers.precompile()
        await self._solvers.precompile()

    async def close(self) -> None:
        await asyncio.gather(self._readers.close(), self._solvers.close())
        await asyncio.gather(*self._under_way.values(), return_exceptions=True)

    async def call(self, function: Callable[..., Answer], *arguments: Any) -> Answer:
        """Calls a function in a worker, under the limits of reading. Whatever it raises comes as a Refusal."""
        seconds = self.limits.reading_seconds
        advice = f"the limit is {seconds:g} s, which --max-reading sets"
        late = refusal(422, "this model takes too long to read", advice)
        async with self._readers.lent() as worker:
            answer: Answer = await worker.call(function, arguments, seconds, late, None)
        return answer

    @contextmanager
    def place(self) -> Iterator[None]:
        """Holds a place in the queue while a request arrives or is read, so that these are bounded too."""
        if self._arriving + len(self._under_way) >= self.limits.jobs + self.limits.queue:
            advice = f"try again later; {self.limits.queue} solves may wait, which --max-queue sets"
            raise refusal(429, "the queue is full", advice)
        self._arriving += 1
        try:
            yield
        finally:
            self._arriving -= 1

    async def submit(self, work: TaskSource) -> Solve:
        """Reads the model, and queues its solve. Raises Refusal if it is faulty or the queue is full."""
        with self.place():
            seconds, warnings = await self.call(tasks.check, work)
        if seconds > (most := self.limits.solving_seconds):
            raise refusal(422, "`time_limit` is too long", f"the limit is {most:g} s, which --max-time sets")
        return self.queue(work, seconds, warnings)

    def queue(self, work: TaskSource, seconds: float, warnings: list[Json]) -> Solve:
        """For a model that is known to be sound."""
        solve = Solve(secrets.token_hex(12), warnings)
        running = self._under_way[solve] = asyncio.create_task(self._run(solve, work, seconds))
        running.add_done_callback(lambda _: self._end(solve, running))
        return solve

    def find(self, id_: str) -> Solve:
        if solve := self._kept.get(id_) or next((own for own in self._under_way if own.id == id_), None):
            return solve
        advice = f"only the last {self.limits.kept} that ended are kept, up to {self.limits.kept_megabytes:g} MB in all"
        raise refusal(404, "there is no such solve", advice)

    def stop(self, solve: Solve) -> None:
        """It soon becomes `done`, and keeps its best. `await solve.ended()` waits for that."""
        if solve in self._under_way and not solve.stopped:
            solve.stopped = True
            if solve in self._workers:
                self._workers[solve].stop()
            elif solve.state == "queued":
                self._under_way[solve].cancel()

    async def _run(self, solve: Solve, work: TaskSource, seconds: float) -> None:
        late = refusal(500, "the search ran far past its time limit, and was ended")
        async with self._solvers.lent() as worker:
            self._workers[solve] = worker
            solve.hear("state", "running")
            try:
                allowed = self.limits.reading_seconds + seconds + OVERTIME_SECONDS
                await worker.call(tasks.solve, (work,), allowed, late, solve.hear)
            finally:
                del self._workers[solve]

    def _end(self, solve: Solve, running: asyncio.Task[None]) -> None:
        del self._under_way[solve]
        error = None if running.cancelled() else running.exception()
        if error is None or isinstance(error, Abandoned):
            solve.hear("state", "done")
        else:
            reason = error if isinstance(error, Refusal) else refusal(500, f"internal fault, {error!r}")
            solve.diagnostics += reason.diagnostics
            solve.hear("state", "failed")
        self._kept[solve.id] = solve
        while len(self._kept) > 1 and self._keeps_too_much():
            del self._kept[next(iter(self._kept))]

    def _keeps_too_much(self) -> bool:
        size = sum(len(solve.result or b"") for solve in self._kept.values())
        return len(self._kept) > self.limits.kept or size > self.limits.kept_megabytes * MEGABYTE
