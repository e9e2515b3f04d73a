"""A cell of predecessors as project tools write it: `1, 2FS+3 days; 4SS`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from schedlang.compiler.lowering.data.cells import Ambiguous, Column, as_literal, listed_names
from schedlang.compiler.lowering.data.sheets import Cell
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.grammar.diagnostics import fault

# Whether each end of a link is its step's finish, in English, German and French.
_TYPES = {
    **dict.fromkeys(("FS", "EA", "FD", ""), (True, False)),
    **dict.fromkeys(("SS", "AA", "DD"), (False, False)),
    **dict.fromkeys(("FF", "EE"), (True, True)),
    **dict.fromkeys(("SF", "AE", "DF"), (False, True)),
}
_KIND = "|".join(filter(None, _TYPES))
_LAG = r"(?P<lag>\d[\d.,]* ?(?:%|[^\W\d][\w .?]*)|\d[\d.]*)"
_TYPED = re.compile(rf"(?P<name>.+?)[ :]*(?P<kind>{_KIND})(?: ?(?P<sign>[-+−]?) ?{_LAG})?", re.IGNORECASE)
# Without a type a minus needs a unit, since `A-1` is more likely a name than `A` with a lag.
_UNTYPED = re.compile(rf"(?P<name>.+?)(?P<kind>) ?(?P<sign>\+|[-−](?= ?[\d.,]+ ?[^\W\d])) ?{_LAG}")


class Link(NamedTuple):
    name: str
    from_end: bool = True
    to_end: bool = False
    lag: int = 0


def links_in(draft: Draft, cell: Cell, is_known: Callable[[str], bool]) -> Iterator[Link]:
    def parsed(text: str) -> re.Match[str] | None:
        found = (pattern.fullmatch(text) for pattern in (_TYPED, _UNTYPED) if len(text) < 200)
        return next((link for link in found if link and is_known(link["name"])), None)

    for text in listed_names(cell.text, lambda text: is_known(text) or bool(parsed(text))):
        if is_known(text) or not (link := parsed(text)):
            yield Link(text)
        else:
            lag = _lag(draft, link["lag"], cell) if link["lag"] else 0
            yield Link(link["name"], *_TYPES[link["kind"].upper()], -lag if link["sign"] in ("-", "−") else lag)


def _lag(draft: Draft, text: str, cell: Cell) -> int:
    try:
        literal = as_literal(text, Column((), cell.peers.delimiter), draft.evaluator.reader.conventions)
    except Ambiguous as doubt:
        raise fault(cell.span, doubt.message, doubt.advice) from None
    if literal is None or text.endswith("%"):
        raise fault(cell.span, f"`{text}` is no lag", "write a length of time, as in `1FS+2 days`")
    lag = draft.evaluator.literal(*literal, cell.span)
    return draft.grid.ticks(lag.amount if isinstance(lag, Time) else lag, cell.span)
