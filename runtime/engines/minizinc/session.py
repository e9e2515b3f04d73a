"""A MiniZinc process that takes job after job. It is ours to stop, whatever it is doing."""

from __future__ import annotations

import json
import os
import queue
import subprocess
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import chain
from typing import Any

from schedlang.runtime.engines.minizinc.discovery import Solver
from schedlang.runtime.errors import EngineError

Message = dict[str, Any]


class Session:
    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self._has_served = False
        self._process: subprocess.Popen[bytes] | None = None
        self._messages: queue.Queue[Message | None] = queue.Queue()

    def start(self) -> subprocess.Popen[bytes]:
        if self._process is None:
            pipe = subprocess.PIPE
            # A session of its own keeps Ctrl-C away from it; a user's Node settings are not meant for it.
            environment = {name: value for name, value in os.environ.items() if name != "NODE_OPTIONS"}
            self._process = subprocess.Popen(
                self.solver.command,
                stdin=pipe,
                stdout=pipe,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,
            )
            self._messages = queue.Queue()
            threading.Thread(target=_read, args=(self._process, self._messages), daemon=True).start()
        return self._process

    def run(self, model: str, flags: Sequence[str], stopped: Callable[[], bool]) -> Generator[Message, None, None]:
        """MiniZinc's messages for one model. Stopping, or leaving early, ends the process."""
        # Node now and then dies after many jobs. That is no fault of this model, so a new process gets one try.
        may_retry = self._has_served
        try:
            with closing(self._attempt(model, flags, stopped)) as messages:
                for message in messages:
                    may_retry = may_retry and message.get("type") not in ("solution", "status")
                    yield message
        except EngineError:
            if not may_retry:
                raise
            yield from self._attempt(model, flags, stopped)

    def _attempt(self, model: str, flags: Sequence[str], stopped: Callable[[], bool]) -> Generator[Message, None, None]:
        process, finished, complaints = self.start(), False, list[str]()
        job = {
            "args": ["--solver", self.solver.identifier, *self.solver.precautions, *flags, "model.mzn"],
            "files": {"model.mzn": model},
        }
        try:
            with suppress(OSError):
                assert process.stdin is not None
                process.stdin.write(json.dumps(job).encode() + b"\n")
                process.stdin.flush()
            while not stopped():
                try:
                    message = self._messages.get(timeout=0.02)
                except queue.Empty:
                    continue
                if message is None or (message.get("type") == "exit" and message["code"]):
                    said = " ".join(complaints[-3:]) or (message or {}).get("message", "")
                    raise EngineError(f"MiniZinc ended unexpectedly. {said[:300]}".strip())
                if message.get("type") == "exit":
                    finished = self._has_served = True
                    return
                if message.get("type") == "stderr":
                    complaints.append(message["value"].strip())
                yield message
        finally:
            if not finished:
                self.close()

    def close(self) -> None:
        if (process := self._process) is not None:
            self._process, self._has_served = None, False
            with suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()
            try:
                process.wait(0.6)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


class Sessions:
    """Idle processes, so that a series of solves need not start one each."""

    def __init__(self) -> None:
        self._idle: dict[Solver, list[Session]] = {}

    @contextmanager
    def lent(self, solver: Solver) -> Iterator[Session]:
        idle = self._idle.setdefault(solver, [])
        session = idle.pop() if idle else Session(solver)
        try:
            yield session
        finally:
            idle.append(session)

    def close(self) -> None:
        for session in chain(*self._idle.values()):
            session.close()


def _read(process: subprocess.Popen[bytes], messages: queue.Queue[Message | None]) -> None:
    assert process.stdout is not None
    with process.stdout as output:
        for line in filter(bytes.strip, output):
            try:
                message = json.loads(line)
            except ValueError:
                message = None
            messages.put(
                message if isinstance(message, dict) else {"type": "stderr", "value": line.decode(errors="replace")}
            )
    messages.put(None)
