"""Notices when files are saved. Looking at them now and then works on every system, and on network drives."""

from __future__ import annotations

import time
from collections.abc import Iterable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from schedlang.compiler.lowering.files import stamp_of

# None stands for a file that is not there.
Stamp = tuple[int, ...] | None
Stamps = dict[Path, Stamp]
# A file's times may lag so far behind the clock.
CLOCK_TICK_NS = 20_000_000


def stamps_of(paths: Iterable[Path]) -> Stamps:
    return {path: stamp_of(path) for path in paths}


def fingerprint(paths: Iterable[Path]) -> str:
    """Of what the files hold, wherever they lie."""
    digests = []
    for path in paths:
        with suppress(OSError):
            digests.append(sha256(path.name.encode(errors="replace") + path.read_bytes()).digest())
    return sha256(b"".join(sorted(digests))).hexdigest()


class Watcher:
    """It is made before a reading, with the files that this is known to need."""

    def __init__(self, *paths: Path) -> None:
        self.before, self._began = stamps_of(paths), time.time_ns()

    def matches(self, stamps: Stamps) -> bool:
        return stamps_of(stamps) == stamps

    def as_read(self, paths: Iterable[Path]) -> Stamps:
        """The stamps that files had when the reading began. One that was written meanwhile will count as changed."""
        stamps = stamps_of(paths)
        fresh = {
            path for path, stamp in stamps.items() if stamp and 0 <= stamp[1] - self._began + CLOCK_TICK_NS < 10**12
        }
        return {path: self.before.get(path, () if path in fresh else stamp) for path, stamp in stamps.items()}
