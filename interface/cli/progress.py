"""The line that shows a search while it runs."""

from __future__ import annotations

import shutil
import sys
import threading
import time

from schedlang.cli.common import tell
from schedlang.compiler.problem import Clock
from schedlang.reports.durations import is_time, spoken
from schedlang.reports.formats import gap_text
from schedlang.runtime.progress import Progress
from schedlang.runtime.result import Result


class LiveLine:
    """Draws only on a terminal. Notes are shown either way. With a `clock`, times carry their units."""

    def __init__(self, began: float, enabled: bool, clock: Clock | None = None) -> None:
        self.began, self.clock = began, clock
        self.latest: Progress | None = None
        self._drawing = enabled and sys.stderr.isatty()
        self._lock = threading.Lock()
        self._closed = threading.Event()

    def __enter__(self) -> LiveLine:
        if self._drawing:
            threading.Thread(target=self._keep_drawing, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed.set()
            self._draw("")

    def update(self, progress: Progress) -> None:
        self.latest = progress

    def note(self, text: str) -> None:
        with self._lock:
            self._draw("")
            tell(text)

    def _keep_drawing(self) -> None:
        while not self._closed.wait(0.1):
            with self._lock:
                if not self._closed.is_set():
                    self._draw(self._text())

    def _text(self) -> str:
        parts, latest = [], self.latest
        if latest is None or latest.value is None:
            parts.append("no schedule yet")
        else:
            parts.append(f"{latest.criterion}: best {self._said(latest.criterion, latest.value)} ({latest.engine})")
        if latest and latest.bound:
            parts.append(f"bound {self._said(latest.criterion, latest.bound)}")
            parts += filter(None, [gap_text(latest.value or 0, latest.bound)])
        return "   ".join([*parts, f"{time.monotonic() - self.began:.1f} s"])

    def _said(self, criterion: str, value: float) -> str:
        timed = Result(clock={"unit_seconds": float(self.clock.unit_seconds)} if self.clock else None)
        return spoken(timed, value) if is_time(timed, criterion) else f"{value:.10g}"

    def _draw(self, text: str) -> None:
        if self._drawing:
            print(f"\r\x1b[K{text[: shutil.get_terminal_size().columns - 1]}", end="", file=sys.stderr, flush=True)
