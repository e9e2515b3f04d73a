"""The inside of a worker process: it makes one call after another, and ends when its input closes."""

from __future__ import annotations

import ctypes
import gc
import importlib
import os
import pickle
import queue
import signal
import struct
import sys
import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO

from schedlang.grammar.diagnostics import ModelError
from schedlang.processes.limits import Refusal, refusal
from schedlang.runtime.errors import EngineError, UsageError
from schedlang.runtime.progress import Cancellation

if TYPE_CHECKING:
    from schedlang.runtime.engines.minizinc.session import Sessions

LENGTH = struct.Struct("!Q")
NEWS_SECONDS = 0.1
_PR_SET_PDEATHSIG = 1


def framed(message: object) -> bytes:
    content = pickle.dumps(message)
    return LENGTH.pack(len(content)) + content


class Channel:
    """A call's way to the parent. Of news that comes quickly, only the latest of each kind is worked out and sent."""

    def __init__(self, output: BinaryIO) -> None:
        self.cancellation = Cancellation()
        self._output = output
        self._news: dict[str, Callable[[], object]] = {}
        self._sending = threading.Lock()
        self._has_news = threading.Event()
        self._fault: Exception | None = None

    @cached_property
    def sessions(self) -> Sessions:
        """Solver processes last from solve to solve, which saves a second each time."""
        from schedlang.runtime.engines.minizinc.session import Sessions

        return Sessions()

    def tell(self, kind: str, make: Callable[[], object]) -> None:
        self._news[kind] = make
        self._has_news.set()

    def send(self, kind: str, content: object) -> None:
        self._output.write(framed((kind, content)))
        self._output.flush()

    def pass_news_on(self) -> None:
        while self._has_news.wait():
            self._has_news.clear()
            began = time.monotonic()
            self._flush()
            # However large the results are, most of the time is left to the search.
            time.sleep(max(NEWS_SECONDS, min(2, 4 * (time.monotonic() - began))))

    def finish(self) -> Exception | None:
        """Sends the last news. Returns what went wrong in making any."""
        self._flush()
        fault, self._fault = self._fault, None
        return fault

    def _flush(self) -> None:
        with self._sending:
            for kind in list(self._news):
                try:
                    self.send(kind, self._news.pop(kind)())
                except Exception as error:
                    self._fault = error
                    self.cancellation.cancel()


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, ModelError):
        return Refusal(422, error.to_dict()["diagnostics"])
    if isinstance(error, UsageError):
        return refusal(422, str(error))
    if isinstance(error, MemoryError):
        return refusal(422, "there is not enough memory for this model")
    return refusal(500, str(error) if isinstance(error, EngineError) else f"internal fault, {error!r}")


def _listen(source: BinaryIO, calls: queue.SimpleQueue[tuple[bytes, Cancellation]]) -> None:
    """An empty message stops the call before it."""
    cancellation = Cancellation()
    while len(head := source.read(LENGTH.size)) == LENGTH.size:
        if content := source.read(LENGTH.unpack(head)[0]):
            cancellation = Cancellation()
            calls.put((content, cancellation))
        else:
            cancellation.cancel()
    os._exit(0)


def _answer(channel: Channel, call: bytes) -> None:
    fault: Exception | None = None
    answer: Any = None
    try:
        function, arguments, takes_channel = pickle.loads(call)
        answer = function(channel, *arguments) if takes_channel else function(*arguments)
    except Exception as error:
        fault = error
    if fault := channel.finish() or fault:
        channel.send("refusal", _as_refusal(fault))
    else:
        channel.send("answer", answer)


def main() -> None:
    if sys.platform == "linux":
        # The listening thread cannot act while a long call into C holds the GIL, but the kernel can.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # Nothing that a library prints or reads may touch the pipes.
    source, channel = os.fdopen(os.dup(0), "rb"), Channel(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    gc.set_threshold(200_000, 50, 50)
    calls: queue.SimpleQueue[tuple[bytes, Cancellation]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, calls), daemon=True).start()
    threading.Thread(target=channel.pass_news_on, daemon=True).start()
    for module in sys.argv[1:]:
        importlib.import_module(module)
    gc.freeze()
    channel.send("ready", None)
    while True:
        call, channel.cancellation = calls.get()
        _answer(channel, call)
        del call
        gc.collect()


if __name__ == "__main__":
    main()
