"""Splits a TSPLIB file into its fields and sections, and refuses those that the model would lose."""

from __future__ import annotations

import re
from collections.abc import Sequence

from schedlang.compiler.lowering.limits import MOST_TABLE_LABELS
from schedlang.grammar.diagnostics import Source, Span, fault, listed, whole_file
from schedlang.importers.numbers import Numbers

_KEYWORD = re.compile(r"(?im)^[^\S\n]*([A-Z]\w*)[^\S\n]*:?[^\S\n]*|(?<=\d)[^\S\n]+(EOF)[^\S\n]*$")
_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE", "BEST_KNOWN", "OPTIMUM")
_UNDERSTOOD = (
    *("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE"),
    *("EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"),
)
_OTHER_FORMATS = {"SOP": "sop", "TSP": "tsp", "ATSP": "tsp"}


class TsplibFile:
    def __init__(self, source: Source, kinds: Sequence[str], also: Sequence[str] = ()) -> None:
        """`kinds` are the values that TYPE may have, and `also` the further keywords that the caller reads."""
        self.source = source
        self.fields: dict[str, Span] = {}
        self.sections: dict[str, Span] = {}
        keywords, text = list(_KEYWORD.finditer(source.text)), source.text
        strays, unknown = [Span(source, 0, keywords[0].start() if keywords else len(text))], []
        for found, end in zip(keywords, [*(later.start() for later in keywords[1:]), len(text)]):
            key, place = found[found.lastindex or 0].upper(), Span(source, *found.span(found.lastindex or 0))
            body = Span(source, found.end(), end)
            if key == "EOF":
                strays.append(Span(source, found.end(), len(text)))
                break
            if key in self.fields or key in self.sections:
                raise fault(place, f"{key} is stated twice")
            if key.endswith("_SECTION"):
                self.sections[key] = body
            else:
                line_end = body.start + len(body.text.partition("\n")[0])
                strays.append(Span(source, line_end, end))
                if key not in _REMARKS:
                    self.fields[key] = Span(source, body.start, line_end)
            is_empty = key in self.sections and body.text.split() in ([], ["-1"])
            if key not in (*_REMARKS, *_UNDERSTOOD, *also) and not is_empty:
                unknown.append(place)
        self.dimension = self.whole("DIMENSION", 2, MOST_TABLE_LABELS)
        self.kind = self.choice("TYPE", kinds, optional=True)
        for place in unknown:
            advice = "the model would be another problem; remove it to import the rest"
            raise fault(place, f"{place.text.upper()[:40]} is not supported", advice)
        for stray in map(Numbers, strays):
            if stray.left:
                stray.taken = 1
                raise fault(stray.last, "this belongs to no section")

    def _field(self, key: str) -> Numbers:
        if key not in self.fields:
            raise fault(whole_file(self.source.name), f"this file states no {key}", "is it in TSPLIB's format?")
        return Numbers(self.fields[key], "the line")

    def whole(self, key: str, least: int, most: int) -> int:
        field = self._field(key)
        number = field.whole(f"the {key}", least, most)
        field.finish()
        return number

    def choice(self, key: str, known: Sequence[str], optional: bool = False) -> str:
        if optional and key not in self.fields:
            return known[0]
        word = self._field(key).peek().upper()
        if word not in known:
            other = _OTHER_FORMATS.get(word)
            advice = f"its format is `{other}`" if other else f"it may be {listed(known)}"
            raise fault(self.fields[key], f"the {key} `{word[:30]}` is not supported", advice)
        return word

    def section(self, title: str) -> Numbers:
        if title not in self.sections:
            raise fault(whole_file(self.source.name), f"this file has no {title}")
        return Numbers(self.sections[title], "the section")
