"""The files that a model may read, through `include`, `csv` and `xlsx`."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from schedlang.compiler.lowering.limits import MOST_FILE_BYTES
from schedlang.grammar.diagnostics import Source, Span, fault, whole_file
from schedlang.grammar.text import decoded


def read_bytes(path: Path, span: Span | None = None, most: int = MOST_FILE_BYTES) -> bytes:
    where = span or whole_file(str(path))
    what = f"`{path}`" if span else "this file"
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise fault(where, f"cannot read {what}: {reason[:1].lower()}{reason[1:]}") from None
    if len(content) > most:
        raise fault(where, f"{what} is too large", f"the limit is {most // 2**20} MB")
    return content


def read_source(path: Path, span: Span | None = None, encoding: str | None = None) -> Source:
    return Source(str(path), decoded(read_bytes(path, span), str(path), encoding), path)


def stamp_of(path: Path) -> tuple[int, ...] | None:
    """It changes whenever the file is saved, and is None for one that is not there."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


@dataclass(frozen=True)
class FileAccess:
    """`allowed` is True for any file, False for none, or the folder that files must lie in."""

    allowed: bool | Path = True
    encoding: str | None = None
    located: set[Path] = field(default_factory=set)

    def _path(self, name: str, span: Span) -> Path:
        if "\0" in name:
            raise fault(span, "this is no file name")
        default = self.allowed if isinstance(self.allowed, Path) else Path()
        return (span.source.path.parent if span.source.path else default) / name.replace("\\", "/")

    def real_path(self, name: str, span: Span) -> Path:
        """The file that a name stands for, whether or not the model may read it."""
        return Path(os.path.realpath(self._path(name, span)))

    def locate(self, name: str, span: Span) -> Path:
        if self.allowed is False:
            raise fault(span, "this model may not read files")
        # Links are followed first, so that none leads out of the folder.
        path, real = self._path(name, span), self.real_path(name, span)
        if isinstance(self.allowed, Path) and not real.is_relative_to(os.path.realpath(self.allowed)):
            raise fault(span, f"`{name}` lies outside the folder that this model may read")
        if os.path.exists(real) and not os.path.isfile(real):
            raise fault(span, f"`{name}` is not an ordinary file")
        self.located.add(real)
        return path
