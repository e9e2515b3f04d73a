"""The words for yes and no."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable

from schedlang.compiler.lowering.data.marks import is_null


def _key(text: str) -> str:
    """Without case and accents, which also joins the Turkish `HAYIR` and `hayır`. But `NÖ` is not `no`."""
    word = text.casefold().replace("ı", "i").strip(" .!\ufe0f") or text
    if len(word) < 3 or word.isascii():
        return word
    return "".join(c for c in unicodedata.normalize("NFKD", word) if not unicodedata.combining(c))


def _words(text: str) -> frozenset[str]:
    return frozenset(map(_key, text.split()))


_NO = _words("""
    no n false falsch nein faux non falso fals não nee neen onwaar nej nei falsk falskt usann usand epätosi
    fałsz nie nepravda hamis yanlış hayır ложь нет ні хибність хибне невярно όχι ψευδές tidak không
    否 不 不是 假 いいえ 偽 아니오 아니요 거짓 لا خطأ לא ไม่ ไม่ใช่ เท็จ नहीं - – — − ✗ ✘ ❌ ☐
""") | {""}
_YES = _words("""
    yes y true wahr ja j vrai oui o verdadero verdadeiro vero sí sì si sim s waar sant sann sand tosi kyllä prawda tak
    pravda ano igaz igen doğru evet da adevărat jah taip истина да так істина ναι αληθές ya benar có
    是 真 はい 예 네 참 نعم כן ใช่ हाँ x ok ✓ ✔ ✅ ☑ ☒ on active enabled aktiv actif activo attivo ativo
""")
# These are also regions, names or other words: `NE` among `NW` and `SE` is no answer. Each comes with its yes.
_NO_AMONG_ANSWERS = {
    _key(no): _words(yes)
    for no, yes in {
        "ne": "ano da taip jā",
        "не": "да",
        "nu": "da",
        "nem": "igen",
        "ei": "kyllä jah",
        "salah": "benar",
        "off": "on",
        "inactive": "active",
        "disabled": "enabled",
        "inaktiv": "aktiv",
        "inactif": "actif",
        "inactivo": "activo",
        "inattivo": "attivo",
        "inativo": "ativo",
    }.items()
}
_MISSING = _words("n/a n.a na none nil ? tbd unknown")
# A letter is a no only where its column holds just that and its yes: `E` is yes beside `H`, and no beside `K`.
_LETTER_PAIRS = {"ft": "f", "fv": "f", "fw": "f", "eh": "h", "ek": "e", "дн": "н"}


def means_no(text: str) -> bool:
    """For a text that stands in no column."""
    return _key(text) in _NO


class Answers:
    """What the words of one column mean."""

    def __init__(self, cells: Iterable[str]) -> None:
        texts = Counter(text for text in cells if text and not is_null(text))
        words = {_key(text) for text in texts if not text.isdigit()}
        self._no, self._yes = set(_NO), set(_YES)
        if letter := _LETTER_PAIRS.get("".join(sorted(words))):
            self._no.add(letter)
            self._yes |= words - {letter}
        others = words - self._no - self._yes - _NO_AMONG_ANSWERS.keys()
        self._no |= {no for no, yes in _NO_AMONG_ANSWERS.items() if not others or yes & words}
        # Single letters are too often codes to tell what a column is for.
        answers = {word for word in words & (self._no | self._yes) if len(word) > 1 or not word.isascii()}
        has_both = bool(words & self._no and words & self._yes)
        has_answers = has_both or bool(answers - {"ok", "on", "–", "—"}) or "0" in texts or "1" in texts
        free_count = sum(count for text, count in texts.items() if _key(text) in others)
        self._expects_answers = words == {"f"} or (has_answers and (len(others) <= 2 or 2 * free_count < texts.total()))
        # Whether answers are all that the column is meant to hold.
        self.fill_column = not others or (self._expects_answers and bool(words - others))

    def is_stray(self, text: str) -> bool:
        """Whether it is no answer, and hardly free text either."""
        return self.meaning(text) is None and (self._expects_answers or _key(text) in _MISSING)

    def meaning(self, text: str) -> bool | None:
        """None for free text."""
        word = _key(text)
        return False if word in self._no else True if word in self._yes else None
