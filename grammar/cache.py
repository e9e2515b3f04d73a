"""Where results that are slow to make are kept between runs."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path


def usual_cache_folder() -> Path:
    from platformdirs import user_cache_path

    stated = os.environ.get("SCHEDLANG_CACHE")
    return Path(stated) if stated else user_cache_path("schedlang", appauthor=False)


def cache_folder() -> Path | None:
    """A private folder that can be written to, or None. The install itself may be read-only."""
    first = usual_cache_folder()
    if _usable(first):
        return first
    if hasattr(os, "getuid"):
        # The cache holds code, so a folder that somebody else prepared in a shared place will not do.
        fallback = Path(tempfile.gettempdir()) / f"schedlang-{os.getuid()}"
        if _usable(fallback) and fallback.lstat().st_uid == os.getuid() and not fallback.lstat().st_mode & 0o022:
            return fallback
    return None


def _usable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK | os.X_OK)
