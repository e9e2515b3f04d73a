"""Notices when files are saved. Looking at them now and then works on every system, and on network drives."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

# None stands for a file that is not there.
Stamp = tuple[int, ...] | None
Stamps = dict[Path, Stamp]


def stamp_of(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def stamps_of(paths: Iterable[Path]) -> Stamps:
    return {path: stamp_of(path) for path in paths}


def as_read(paths: Iterable[Path], before: Stamps, began_ns: int) -> Stamps:
    """The stamps that files had when a reading began. One that was written meanwhile will count as changed."""
    stamps = {path: () if stamp and stamp[0] >= began_ns else stamp for path, stamp in stamps_of(paths).items()}
    return {path: before.get(path, stamp) for path, stamp in stamps.items()}
