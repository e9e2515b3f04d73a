"""An old and a new plan in one chart."""

from __future__ import annotations

from schedlang.reports.changes import changes
from schedlang.reports.chart import chart
from schedlang.reports.page import page
from schedlang.runtime.errors import UsageError
from schedlang.runtime.result import Result

_DRAWERS = {".html": page, ".svg": chart}


def comparison(old: Result, new: Result, suffix: str) -> bytes:
    """Neither result needs its model."""
    if suffix.lower() not in _DRAWERS:
        raise UsageError(f"two plans are drawn as .html or .svg, not as {suffix or 'a file without an ending'}")
    return _DRAWERS[suffix.lower()](new, changes(old, new)).encode()
