"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.runtime.engines.general.engine import search
from schedlang.runtime.engines.sample import sample_board


def warm_up() -> None:
    list(search(sample_board("machine m; task a, b on m takes ~(1, 2, 3)"), 0))
