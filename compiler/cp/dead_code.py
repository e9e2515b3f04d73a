"""Takes out of a model what nothing in it uses, so that no template has to know who needs its declarations.

It relies on the templates' layout: an item begins in the first column, and goes on in lines that begin with no letter.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

_PIECE = re.compile(r"^(?:%.*\n|\n|.+\n(?:[^a-z%\n].*\n)*)", re.MULTILINE)
# A variable with a domain constrains even if nothing reads it, so it is not among these.
_DEFINITION = re.compile(
    r'include "(\w+)\.mzn"|predicate (\w+)|function [^:]+: (\w+)'
    r"|(?:array\[[^]]*\] of )?(?:var (?:int|bool)|(?:set of )?\w+): (\w+) ="
)
# The name under which a further criterion is offered to the reader.
_OFFERED = "criterion_"
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_INTERPOLATION = re.compile(r"\\\\|\\\(([^)]*)")
_NAME = re.compile(r"[A-Za-z]\w*")
_HEADING = "% ----"


def pruned(text: str) -> str:
    pieces: list[str] = _PIECE.findall(text)
    kept = "".join(_without(pieces, _unused(pieces)))
    sections = re.split(f"^(?={_HEADING})", kept, flags=re.MULTILINE)
    filled = (section.strip() for section in sections if section is sections[0] or re.search("(?m)^[a-z]", section))
    # Jinja swallows the blank lines after a statement, so each comment gets its own here.
    return re.sub(r"\n{3,}|(?<=;)\n(?=%)", "\n\n", "\n\n".join(filled)) + "\n"


def _names_in(item: str) -> set[str]:
    code = _STRING.sub(lambda string: " ".join(["", *_INTERPOLATION.findall(string[0]), ""]), item)
    return set(_NAME.findall(code))


def _unused(pieces: list[str]) -> set[int]:
    """The positions of the definitions that no constraint, search or output needs, however indirectly."""
    defined = {at: "".join(found.groups("")) for at, piece in enumerate(pieces) if (found := _DEFINITION.match(piece))}
    names = {at: _names_in(piece) - {defined.get(at)} for at, piece in enumerate(pieces) if not piece.startswith("%")}
    users = Counter(name for own in names.values() for name in own)
    candidates = {at for at, name in defined.items() if not name.startswith(_OFFERED)}
    unused: set[int] = set()
    while idle := {at for at in candidates - unused if not users[defined[at]]}:
        unused |= idle
        users.subtract(name for at in idle for name in names[at])
    return unused


def _without(pieces: list[str], unused: set[int]) -> Iterator[str]:
    """A comment goes with the function below it, or else with the rest of its paragraph."""
    comments: list[str] = []
    orphaned = False
    for at, piece in enumerate(pieces):
        if at in unused:
            comments = [] if piece.startswith(("predicate", "function")) else comments
            orphaned = True
        elif piece.startswith("%"):
            comments = [piece] if orphaned else [*comments, piece]
            orphaned = False
        else:
            if piece.strip() or not orphaned:
                yield from comments
            yield piece
            comments, orphaned = [], False
