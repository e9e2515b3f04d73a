"""Numbers, durations and dates as spreadsheets spell them. What could be read two ways is refused."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from datetime import datetime

from schedlang.grammar.scanner import CLOCK, DATE, DURATION, NUMBER

_PLAIN = {"number": re.compile(rf"-?(?:{NUMBER})"), "date": re.compile(DATE), "clock": re.compile(CLOCK)}
_DURATION = re.compile(DURATION)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-./ ]+(\d{1,2}|[a-z]{3,9})"
    r"(?:st|nd|rd|th)?[-./, ]+(\d{1,4})\.?(?:[t, ]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)? ?(am|pm)?)?"
)
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,](\d+))?")
_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_UNIT_WORDS = (("weeks?", "w"), ("days?", "d"), ("hours?|hrs?", "h"), ("minutes?|mins", "m"), ("seconds?|secs?", "s"))
Column = Callable[[], Iterable[str]]


class Ambiguous(ValueError):
    """Carries a message and advice."""


def as_literal(text: str, delimiter: str, column: Column) -> tuple[str, str] | None:
    """The kind of value in a cell and its spelling in the language; None for plain text.

    Other cells of the `column` settle whether a comma is a decimal sign, and whether the day comes first.
    """
    text = " ".join(text.replace("−", "-").removeprefix("+").split())
    if _EITHER_WAY.fullmatch(text) and ("," in text or delimiter == ";"):
        return "number", _settled_number(text, column)
    for kind, pattern in _PLAIN.items():
        if pattern.fullmatch(text):
            return kind, text
    if grouped := _GROUPED.fullmatch(text):
        return "number", text.replace(grouped[1], "").replace(",", ".")
    if re.fullmatch(r"-?\d*,\d+(?:[eE][-+]?\d+)?", text, re.ASCII):
        return "number", text.replace(",", ".")
    if date := _DATE.fullmatch(text.lower()):
        return _settled_date(date, column)
    packed = text.lower().replace(",", ".")
    for words, suffix in _UNIT_WORDS:
        packed = re.sub(rf"(?<![a-z])(?:{words})\b", suffix, packed)
    packed = packed.replace(" ", "")
    return ("duration", packed) if _DURATION.fullmatch(packed) else None


def looks_like_serial_date(text: str, begins: datetime | None) -> bool:
    """Spreadsheets count days from the end of 1899, and save that count if a date has lost its format.

    Other programs write 20270305.
    """
    if begins and re.fullmatch(r"20[0-9]{2}[01][0-9][0-3][0-9]", text):
        return abs(int(text[:4]) - begins.year) <= 1
    days = re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?", text)
    return bool(days and begins and abs(int(days[1]) - (begins - datetime(1899, 12, 30)).days) < 400)


def _settled_number(text: str, column: Column) -> str:
    sign = text[-4]
    for other in column():
        if not _EITHER_WAY.fullmatch(other) and (decimal := re.fullmatch(r"-?\d+([.,])\d+", other)):
            return text.replace(sign, "." if decimal[1] == sign else "")
        if not _EITHER_WAY.fullmatch(other) and (grouped := _GROUPED.fullmatch(other)) and grouped[1] in ".,":
            return text.replace(sign, "" if grouped[1] == sign else ".")
    whole, decimal_form = text.replace(sign, ""), text.replace(sign, ".")
    raise Ambiguous(f"`{text}` may mean {whole} or {decimal_form}", f"write {whole}, or add a 0 to the decimals")


def _settled_date(date: re.Match[str], column: Column) -> tuple[str, str] | None:
    first, second, third, hour, minute, seconds, half = date.groups()
    if any(part.isalpha() and part[:3] not in _MONTHS for part in (first, second)):
        return None
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif len(third) != 4:
        raise Ambiguous(f"`{date[0]}` has no four-digit year", "write year-month-day, as in 2027-03-05")
    elif first.isalpha() or (second.isdigit() and not _day_comes_first(date, column)):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    if not day.isdigit():
        return None
    spelled = f"{year}-{_MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month):02d}-{int(day):02d}"
    if hour:
        spelled += f" {int(hour) % 12 + 12 * (half == 'pm') if half else hour}:{minute}:{seconds or '00'}"
    return "date", spelled


def _day_comes_first(date: re.Match[str], column: Column) -> bool:
    if f"{date[1]}." in date[0][:3] or int(date[1]) == int(date[2]):
        return True
    others = (found for text in column() if (found := _DATE.fullmatch(text.lower())))
    pairs = [(int(found[1]), int(found[2])) for found in others if found[1].isdigit() and found[2].isdigit()]
    orders = {one > 12 for one, two in pairs if 12 < max(one, two) < 32}
    if len(orders) != 1:
        raise Ambiguous(f"in `{date[0]}` either the day or the month may come first", "write it as year-month-day")
    return orders.pop()
