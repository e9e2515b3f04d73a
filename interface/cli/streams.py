"""Standard streams that cannot stop a command, so that its files and its exit status do not depend on who is reading."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import IO, Any, TextIO, cast

# Windows reports a closed pipe as EINVAL.
_NO_READER = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)


class _Outlet:
    """Drops what the stream will not take. `faults` gets each reason but that the reader has gone."""

    def __init__(self, stream: IO[Any], faults: list[OSError]) -> None:
        self._stream, self._faults = stream, faults

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._stream, name)
        return _Outlet(found, self._faults) if name == "buffer" else found

    def write(self, content: str | bytes) -> int:
        with self._tolerantly():
            self._stream.write(content)
        return len(content)

    def flush(self) -> None:
        with self._tolerantly():
            self._stream.flush()

    @contextmanager
    def _tolerantly(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not isinstance(error, BrokenPipeError) and error.errno not in _NO_READER:
                self._faults.append(error)
            # Python flushes once more as it exits, and would change the status if that failed.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def steady_streams() -> Iterator[list[OSError]]:
    """Gives the faults of standard output, as they come."""
    # In this order, each that was closed from the start gets its own number back, which a file would otherwise take.
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, mode, closefd=False))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", encoding=None if stream.isatty() else "utf-8")
    faults: list[OSError] = []
    output, errors = cast(TextIO, _Outlet(sys.stdout, faults)), cast(TextIO, _Outlet(sys.stderr, []))
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            yield faults
        finally:
            output.flush()
            errors.flush()
