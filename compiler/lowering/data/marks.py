"""Cells that are more than their text: a workbook's or a host program's own values, and those that hold no value."""

from __future__ import annotations

import re

# Excel, LibreOffice and Google Sheets write errors into text files in the user's language.
_ERROR_NAMES = """
    VALUE WERT VALEUR VALOR VALORE WAARDE VÆRDI VERDI VÄRDEFEL VÄRDE ARVO ARG HODNOTA ÉRTÉK DEĞER ЗНАЧ ЗНАЧЕН ΤΙΜΗ
    REF BEZUG RIF VERW REFERENCE REFERENS VIITTAUS ADR ODKAZ HIV BAŞV ССЫЛКА ССЫЛ ΑΝΑΦ
    NAME NOM NOMBRE NOME NAAM NAVN NAMN NIMI NAZWA NÁZEV NÁZOV NÉV AD ИМЯ ΟΝΟΜΑ
    NUM NÚM ZAHL GETAL OGILTIGT LUKU LICZBA ČÍSLO SZÁM SAYI ЧИСЛО ΑΡΙΘ
    NULL NUL NULO NULLO LEEG SKÄRNING TYHJÄ ZERO NULLA BOŞ ПУСТО ΚΕΝΟ DĚLENÍ_NULOU DELENIENULOU ZÉRÓOSZTÓ
    SPILL ÜBERLAUF PROPAGATION EPARS DESBORDAMIENTO DESPEJAR ESPANSIONE OVERLOOP ПЕРЕНОС CALC KALK FIELD FELD
    ERROR FEHLER ERREUR BLOCKED BUSY CONNECT UNKNOWN EXTERNAL PYTHON TIMEOUT SAKNAS PUUTTUU
"""
# The others need their `!` or `?`, since `#REF` alone may be a tag or an order's name.
_NOT_AVAILABLE = "N/A NV N/V N/D N/B I/T Н/Д Δ/Υ YOK HIÁNYZIK NENÍ_K_DISPOZICI NEDOSTUPNÝ NEDOSTUPNÉ GETTING_DATA FMT"
_ERROR = re.compile(
    rf"#[¡¿]?(?:(?:{'|'.join(_ERROR_NAMES.split())})[!?]|(?:{'|'.join(_NOT_AVAILABLE.split())})!?|\w+/0!)|#{{3,}}"
    r"|(?:Err|Error|Errore|Erro|Fehler|Fout|Fel|Fejl|Feil|Virhe|Błąd|Chyba|Hiba|Hata|Ошибка) ?:[57]\d\d",
    re.IGNORECASE,
)
# What databases and data frames write for an empty cell.
_NULLS = frozenset(("NULL", "null", "Null", "(null)", "<null>", "[NULL]", "\\N", "NaN", "nan", "NaT", "<NA>"))
_ZERO_DATE = re.compile(r"(?:0000([-/.])00\1(?:00)|00([-/.])00\2(?:0000))(?:[ T][0:.]+)?")
_CUT_SHORT = re.compile(r"[1-9][.,][0-9]{1,5}E\+1[1-9]")


class Stored(str):
    """A number that a workbook holds as a number, so that its point is a decimal sign in any language."""

    __slots__ = ()


class Exact(Stored):
    """A host's decimal or fraction, which has no noise to be rounded away."""

    __slots__ = ()


class Duration(str):
    """A host's length of time, as the language spells it. Its days are 24 hours in any model."""

    __slots__ = ()


class Unusable(str):
    """A value that a model has no use for, or cannot trust."""

    complaint: tuple[str, str]

    @classmethod
    def of(cls, shown: str, reason: str, advice: str) -> Unusable:
        cell = cls(shown)
        cell.complaint = f"`{shown}` {reason}", advice
        return cell


class Failed(str):
    """What a workbook itself marks as an error."""

    __slots__ = ()


def is_null(text: str) -> bool:
    return text in _NULLS or (text.startswith("00") and _ZERO_DATE.fullmatch(text) is not None)


def is_error(text: str) -> bool:
    return type(text) is Failed or (("#" in text or ":" in text) and _ERROR.fullmatch(text) is not None)


def complaint_about(text: str) -> tuple[str, str] | None:
    """A message and advice, if the cell must not be used."""
    if type(text) is Unusable:
        return text.complaint
    if "E+" in text and _CUT_SHORT.fullmatch(text):
        return (
            f"`{text}` is a long code that a spreadsheet has cut short",
            "format its column as text, and export it again",
        )
    if is_error(text):
        cause = "widen the column and save it again" if text.startswith("##") else "mend the formula, or clear the cell"
        return f"`{text}` is a spreadsheet's error, not a value", cause
    return None
