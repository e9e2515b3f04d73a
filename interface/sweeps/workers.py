"""Local worker processes. Unlike in the standard pool, one that dies fails only the call that it was making."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any


class CallFailed(Exception):
    """The call raised an error, or its process died."""


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(connection: Connection) -> None:
    """The parent handles Ctrl-C, and its workers go when it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    while True:
        try:
            function, arguments = connection.recv()
        except (EOFError, OSError):
            return
        try:
            answer = True, function(*arguments)
        except Exception as error:
            answer = False, str(error) or type(error).__name__
        connection.send(answer)


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with far_end:
            self.process.start()

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            self.connection.send((function, arguments))
            succeeded, answer = self.connection.recv()
        except (EOFError, OSError):
            self.process.join(5)
            self.connection.close()
            code = self.process.exitcode or 0
            how = f"of signal {-code}" if code < 0 else f"with status {code}"
            raise CallFailed(f"its worker process died {how}") from None
        if not succeeded:
            raise CallFailed(answer)
        return answer


class Workers:
    """Each thread waits on a process of its own, and replaces it when it has died."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._workers: dict[int, _Worker] = {}
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._threads.submit(lambda: self._own_worker().call(function, arguments))

    def _own_worker(self) -> _Worker:
        with self._starting:
            if self._closed:
                raise CallFailed("stopped")
            worker = self._workers.get(threading.get_ident())
            if worker is None or worker.connection.closed or not worker.process.is_alive():
                worker = self._workers[threading.get_ident()] = _Worker()
            return worker

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *error: object) -> None:
        with self._starting:
            self._closed = True
        for worker in self._workers.values():
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.process.join()
            worker.connection.close()
