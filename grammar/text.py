"""Bytes to text, and back. Every model and every imported file comes through here."""

from __future__ import annotations

import codecs
import json
import re
from collections import Counter
from typing import NamedTuple

from schedlang.grammar.diagnostics import Source, Span, fault, whole_file

_LINE_END = re.compile("\r+\n|[\r\u2028\u2029\x85]")


def tidied(text: str) -> str:
    """One kind of line end, and no byte-order mark or end-of-file character."""
    return _LINE_END.sub("\n", text.lstrip("\ufeff").rstrip("\x1a"))


def on_one_line(text: str) -> str:
    """Each line break becomes a space. Other spaces, such as the wide one of East Asian names, stay as they are."""
    return " ".join(filter(None, map(str.strip, text.splitlines())))


class SavedText(NamedTuple):
    """Every character of a file, with its byte-order mark and its own line ends."""

    text: str
    encoding: str

    @property
    def line_end(self) -> str:
        """The most frequent one."""
        ends = Counter(re.findall("\r*\n|\r", self.text))
        return max(ends, key=ends.__getitem__, default="\n")

    def rewritten(self, tidy: str) -> bytes:
        """Another text, saved as this one was."""
        mark, ending = "\ufeff" * self.text.startswith("\ufeff"), "\x1a" * self.text.endswith("\x1a")
        return (mark + tidy.replace("\n", self.line_end) + ending).encode(self.encoding)


def decoded(content: bytes, name: str, legacy_encoding: str | None = None) -> str:
    return tidied(as_saved(content, name, legacy_encoding).text)


def as_saved(content: bytes, name: str, legacy_encoding: str | None = None) -> SavedText:
    """Unicode is recognised. A legacy code page cannot be told from the bytes, so the user has to name it."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise fault(whole_file(name), "this is a workbook or an archive, not text", "read an .xlsx file with `xlsx`")
    try:
        try:
            text = content.decode(encoding := _unicode_form(content))
        except UnicodeDecodeError:
            if legacy_encoding is None:
                raise
            text = content.decode(encoding := legacy_encoding)
    except LookupError:
        raise fault(whole_file(name), f"there is no encoding `{legacy_encoding}`", "try cp1252 or cp1250") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        readable = tidied(content[:start].decode("utf-8", "replace"))
        source = Source(name, readable + tidied(content[start : start + 200].decode("utf-8", "replace")))
        raise fault(
            Span(source, len(readable), len(readable) + 1),
            f"this file is not in {legacy_encoding or 'UTF-8'}",
            "save it as UTF-8, or name its code page, as in `--encoding cp1252`",
        ) from None
    if "\0" in text:
        raise fault(whole_file(name), "this is not a text file", "if it is UTF-16, save it with a byte-order mark")
    return SavedText(text, encoding)


def _unicode_form(content: bytes) -> str:
    """As a codec that leaves the byte-order mark in the text, so that it can be written back."""
    form = json.detect_encoding(content).removesuffix("-sig")
    order = "le" if content.startswith(codecs.BOM_LE) else "be"
    return f"{form}-{order}" if form in ("utf-16", "utf-32") else form
