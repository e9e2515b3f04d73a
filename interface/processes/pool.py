"""Worker processes as their parent sees them: kept warm, held to their limits, and replaced when they are worn."""

from __future__ import annotations

import asyncio
import os
import pickle
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

import psutil

from schedlang.processes.limits import MEGABYTE, Limits, Refusal, refusal
from schedlang.processes.worker import LENGTH, framed

WATCH_SECONDS = 0.1
STARTING_SECONDS = 120
STOPPING_SECONDS = 5
LEAVING_SECONDS = 1
# A worker is replaced after this many calls, or when it holds this much between two.
MOST_CALLS, MOST_IDLE_MEGABYTES = 200, 768
News = Callable[[str, Any], None]


class Abandoned(Exception):
    """A call was asked to stop and did not, so its process was ended."""


def stopping() -> Refusal:
    return refusal(503, "the server is stopping")


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


class Worker:
    def __init__(self, process: asyncio.subprocess.Process, limits: Limits) -> None:
        assert process.stdin and process.stdout
        self._process, self._input, self._output, self._limits = process, process.stdin, process.stdout, limits
        self._family = [psutil.Process(process.pid)]
        self._calls = 0
        self._is_ready = False
        self._deadline = self._stop_by = float("inf")
        self._ended_for: Exception | None = None

    @staticmethod
    async def started(limits: Limits, modules: tuple[str, ...]) -> Worker:
        environment = {name: value for name, value in os.environ.items() if name != "SCHEDLANG_TOKEN"}
        # With `wait`, a process that compiles kernels ends with its parent.
        environment |= {"SCHEDLANG_COMPILING": "wait", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        command = [sys.executable, "-P", "-m", "schedlang.processes.worker", *modules]
        pipe = asyncio.subprocess.PIPE
        try:
            # A session of its own keeps Ctrl-C away from it.
            process = await asyncio.create_subprocess_exec(
                *command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True
            )
            return Worker(process, limits)
        except (OSError, psutil.Error) as error:
            raise refusal(500, f"no worker process could be started: {error}") from None

    @property
    def is_alive(self) -> bool:
        return self._ended_for is None and self._process.returncode is None and not self._output.at_eof()

    @property
    def is_worn(self) -> bool:
        most = min(MOST_IDLE_MEGABYTES, self._limits.memory_megabytes / 2)
        return self._calls >= MOST_CALLS or self._megabytes() > most

    async def call(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float, late: Refusal, news: News | None
    ) -> Any:
        """With `news`, the function gets a Channel as its first argument. `late` is raised if it outlasts `seconds`."""
        self._input.write(framed((function, arguments, news is not None)))
        self._calls += 1
        self._stop_by = float("inf")
        self._deadline = time.monotonic() + seconds + (0 if self._is_ready else STARTING_SECONDS)
        watching = asyncio.create_task(self._watch(late))
        try:
            while True:
                (length,) = LENGTH.unpack(await self._output.readexactly(LENGTH.size))
                kind, content = pickle.loads(await self._output.readexactly(length))
                if kind in ("answer", "refusal"):
                    break
                if kind == "ready":
                    self._is_ready, self._deadline = True, time.monotonic() + seconds
                elif news:
                    news(kind, content)
        except (asyncio.IncompleteReadError, ConnectionError):
            code = await self._process.wait()
            how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
            raise self.kill(refusal(500, f"the process for this model {how}")) from None
        except BaseException:
            # Its answer would be taken for that of the next call.
            self.kill(stopping())
            raise
        finally:
            watching.cancel()
        if kind == "refusal":
            raise content
        return content

    def stop(self) -> None:
        """Asks the call at hand to return what it has."""
        if self.is_alive and self._stop_by == float("inf"):
            self._input.write(LENGTH.pack(0))
            self._stop_by = time.monotonic() + STOPPING_SECONDS

    def kill(self, reason: Exception) -> Exception:
        """Returns the first reason given. `close` sees to what the process started."""
        if self._ended_for is None:
            self._ended_for = reason
            with suppress(psutil.Error):
                self._members()[0].kill()
        return self._ended_for

    async def close(self) -> None:
        self.kill(stopping())
        self._input.close()
        try:
            await self._process.wait()
            # Its children leave when their input closes, and an installed MiniZinc's guard removes its files first.
            deadline = time.monotonic() + LEAVING_SECONDS
            while any(map(_is_alive, self._family)) and time.monotonic() < deadline:
                await asyncio.sleep(0.02)
        finally:
            for member in self._family:
                with suppress(psutil.Error):
                    member.kill()

    async def _watch(self, late: Refusal) -> None:
        most = self._limits.memory_megabytes
        while self._ended_for is None:
            await asyncio.sleep(WATCH_SECONDS)
            if self._megabytes() > most:
                advice = f"the limit is {most:g} MB, which --max-memory sets"
                self.kill(refusal(422, "this model needs too much memory", advice))
            elif time.monotonic() > self._stop_by:
                self.kill(Abandoned())
            elif time.monotonic() > self._deadline:
                self.kill(late)

    def _members(self) -> list[psutil.Process]:
        """Once the worker is dead, the children that it was last seen with."""
        with suppress(psutil.Error):
            if self._process.returncode is None:
                self._family[1:] = self._family[0].children(recursive=True)
        return self._family

    def _megabytes(self) -> float:
        """Resident memory, since Node and Numba reserve far more address space than they use."""
        total = 0
        for member in self._members():
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total / MEGABYTE


class ProcessPool:
    """Lends up to `count` workers at a time, in the order of asking. Each has imported `modules`."""

    def __init__(self, count: int, limits: Limits, *modules: str) -> None:
        self._limits, self._modules = limits, modules
        self._turns = asyncio.Semaphore(count)
        self._idle: list[Worker] = []
        self._lent: set[Worker] = set()
        self._is_closed = False

    async def precompile(self) -> None:
        self._idle.append(await Worker.started(self._limits, self._modules))

    @asynccontextmanager
    async def lent(self) -> AsyncIterator[Worker]:
        async with self._turns:
            while self._idle and not self._idle[-1].is_alive:
                await self._idle.pop().close()
            if self._is_closed:
                raise stopping()
            worker = self._idle.pop() if self._idle else await Worker.started(self._limits, self._modules)
            self._lent.add(worker)
            try:
                if self._is_closed:
                    raise stopping()
                yield worker
            finally:
                self._lent.remove(worker)
                if worker.is_alive and not worker.is_worn and not self._is_closed:
                    self._idle.append(worker)
                else:
                    await worker.close()

    async def close(self) -> None:
        self._is_closed = True
        workers, self._idle = [*self._idle, *self._lent], []
        await asyncio.gather(*(worker.close() for worker in workers))
