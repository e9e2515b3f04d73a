"""Writing files so that a reader sees the old content or the new, and never half."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from schedlang.runtime.errors import UsageError
from schedlang.runtime.result import path_digest

_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Under any spelling, and through any link."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def protect(inputs: Collection[str | Path], output: str | os.PathLike[str], digests: Collection[str] = ()) -> None:
    """`digests` are the `data_files` of stored results."""
    if path_digest(output) in digests or any(same_file(output, path) for path in inputs):
        raise UsageError(f"will not write over {output}, which is an input")


def _sync_folder(folder: Path) -> None:
    """Makes a rename outlast a power cut, on the systems that allow it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Also called before a search, so that no result is lost to a mistyped path."""
    if "\0" in os.fspath(path):
        raise UsageError(f"cannot write {os.fspath(path)!r}: this is no file name")
    folder, exists = os.path.dirname(os.path.realpath(path)), os.path.exists(path)
    if os.path.isdir(path):
        raise UsageError(f"cannot write {path}: it is a folder")
    if not exists and not os.path.isdir(folder):
        raise UsageError(f"cannot write {path}: there is no such folder")
    # Renaming would replace even a read-only file.
    if not os.access(path if exists else folder, os.W_OK):
        raise UsageError(f"cannot write {path}: {'it' if exists else 'its folder'} is read-only")


def replace_file(path: str | os.PathLike[str], content: bytes | str) -> None:
    """A text is written as UTF-8."""
    check_writable(path)
    # A file's name in a text may hold bytes that are no characters. JSON reads this spelling of them back.
    content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        if os.path.abspath(path).startswith(_STREAMS) or (os.path.exists(path) and not os.path.isfile(path)):
            # A device or a pipe cannot be replaced, only written to. Nor may a log that standard output is added to.
            with open(path, "ab") as stream:
                stream.write(content)
            return
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
            _sync_folder(target.parent)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {(error.strerror or str(error)).lower()}") from None
