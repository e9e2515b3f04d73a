"""Numbers, durations and dates as spreadsheets spell them. What could be read two ways is refused."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from schedlang.compiler.lowering.data.marks import Duration, Exact, Stored
from schedlang.grammar.scanner import CLOCK, DATE, DURATION, NUMBER

_PLAIN = {"date": re.compile(DATE), "clock": re.compile(CLOCK)}
_NUMBER = re.compile(rf"-?(?:{NUMBER})")
_DURATION = re.compile(DURATION)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-./ ]+(\d{1,2}|[a-z]{3,9})"
    r"(?:st|nd|rd|th)?[-./, ]+(\d{1,4})\.?(?:[t, ]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(am|pm)?)?"
)
_TIME = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(am|pm)?", re.ASCII)
_AMOUNT = re.compile(r"[0-9][0-9.,]*")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,](\d+))?")
_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_UNIT_WORDS = (("weeks?", "w"), ("days?", "d"), ("hours?|hrs?", "h"), ("minutes?|mins", "m"), ("seconds?|secs?", "s"))
Warn = Callable[[str, str], None]


class Ambiguous(ValueError):
    """Carries a message and advice."""


@dataclass(frozen=True, eq=False)
class Column:
    """Cells that are spelled alike. `whole_file` gives the cells of all columns."""

    texts: Sequence[str]
    delimiter: str
    whole_file: Callable[[], Iterable[str]] = tuple

    @cached_property
    def distinct(self) -> frozenset[str]:
        return frozenset(self.texts)

    @cached_property
    def decimal_signs(self) -> set[str]:
        return _decimal_signs(self.texts)

    @cached_property
    def decimal_signs_of_file(self) -> set[str]:
        return _decimal_signs(self.whole_file())

    @cached_property
    def undecided_signs(self) -> set[str]:
        return {text[-4] for text in self.texts if not isinstance(text, Stored) and _EITHER_WAY.fullmatch(text)}

    @cached_property
    def has_whole_numbers(self) -> bool:
        return any(text.isdigit() and text != "0" for text in self.distinct)

    @cached_property
    def has_stored_decimals(self) -> bool:
        return any(isinstance(text, Stored) and "." in text for text in self.texts)

    @cached_property
    def day_first(self) -> set[bool]:
        dates = (found for text in self.distinct if (found := _DATE.fullmatch(text.lower())))
        pairs = [(int(found[1]), int(found[2])) for found in dates if found[1].isdigit() and found[2].isdigit()]
        return {one > 12 for one, two in pairs if 12 < max(one, two) < 32}


def as_literal(
    text: str, column: Column, warn: Warn = lambda message, advice: None, day_first: bool | None = None
) -> tuple[str, str] | None:
    """The kind of value in a cell and its spelling in the language; None for plain text.

    Other cells of the `column` settle whether a comma is a decimal sign, and, unless that is stated, whether the day
    comes first.
    """
    if isinstance(text, Stored):
        return "number", text if type(text) is Exact else _without_noise(text)
    if type(text) is Duration:
        return "duration", text
    text = _tidied(text)
    if number := _number(text, column, warn):
        return "number", _without_noise(number)
    for kind, pattern in _PLAIN.items():
        if pattern.fullmatch(text):
            return kind, text
    if time := _TIME.fullmatch(text.lower()):
        return spelled_time(_seconds(*time.groups()))
    if date := _DATE.fullmatch(text.lower()):
        return _settled_date(date, column, day_first)
    if packed := _packed_duration(text):
        packed = _AMOUNT.sub(lambda amount: _number(amount[0], column, warn) or amount[0], packed)
    return ("duration", packed) if _DURATION.fullmatch(packed) else None


def spelled_time(seconds: int) -> tuple[str, str]:
    hours, rest = divmod(seconds, 3_600)
    return ("clock", f"{hours:02d}:{rest // 60:02d}:{rest % 60:02d}") if hours < 100 else ("duration", f"{seconds}s")


def looks_like_serial_date(text: str, begins: datetime | None) -> bool:
    """Spreadsheets count days from the end of 1899, and save that count if a date has lost its format.

    Other programs write 20270305.
    """
    if begins and re.fullmatch(r"20[0-9]{2}[01][0-9][0-3][0-9]", text):
        return abs(int(text[:4]) - begins.year) <= 1
    days = re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?", text)
    return bool(days and begins and abs(int(days[1]) - (begins - datetime(1899, 12, 30)).days) < 400)


def _tidied(text: str) -> str:
    return " ".join(text.replace("−", "-").removeprefix("+").split())


def _packed_duration(text: str) -> str:
    """`1,5 hours` as `1,5h`; empty if the text is not of that shape."""
    if not text[:1].isdigit() or not text[-1].isalpha():
        return ""
    packed = text.lower()
    for words, suffix in _UNIT_WORDS:
        packed = re.sub(rf"(?<![a-z])(?:{words})\b", suffix, packed)
    packed = packed.replace(" ", "")
    return packed if _DURATION.fullmatch(_AMOUNT.sub("1", packed)) else ""


def _number(text: str, column: Column, warn: Warn) -> str | None:
    if _EITHER_WAY.fullmatch(text):
        return _settled_number(text, column, warn)
    plain = _plain_number(text)
    return plain[0] if plain else None


def _plain_number(text: str) -> tuple[str, str] | None:
    """A number that can mean one thing only, and the decimal sign that it shows or implies, if any."""
    if _NUMBER.fullmatch(text):
        return text, "." * ("." in text)
    if grouped := _GROUPED.fullmatch(text):
        sign = text[grouped.start(2) - 1] if grouped[2] else {".": ",", ",": "."}.get(grouped[1], "")
        return text.replace(grouped[1], "").replace(",", "."), sign
    if re.fullmatch(r"-?\d*,\d+(?:[eE][-+]?\d+)?", text, re.ASCII):
        return text.replace(",", "."), ","
    return None


def _decimal_signs(texts: Iterable[str]) -> set[str]:
    # A workbook shows its own numbers in the reader's language, so they tell nothing about its texts.
    typed = {
        _tidied(text) for text in texts if not isinstance(text, Stored | Duration) and ("." in text or "," in text)
    }
    amounts = (amount for text in typed for amount in _AMOUNT.findall(_packed_duration(text)) or [text])
    numbers = (_plain_number(amount) for amount in amounts if not _EITHER_WAY.fullmatch(amount))
    return {number[1] for number in numbers if number and number[1]}


def _settled_number(text: str, column: Column, warn: Warn) -> str:
    sign = text[-4]
    whole, decimal = text.replace(sign, ""), text.replace(sign, ".")
    if len(column.decimal_signs) == 1:
        return decimal if sign in column.decimal_signs else whole
    doubt, advice = f"`{text}` may mean {whole} or {decimal}", f"write {whole}, or add a 0 to the decimals"
    if column.decimal_signs or len(column.undecided_signs) > 1:
        raise Ambiguous(f"{doubt}, since its column has both points and commas", advice)
    if sign == "," and column.has_stored_decimals:
        warn(f"{doubt}, and is read as {whole}", advice)
        return whole
    if sign == "," or column.delimiter == ";" or (column.delimiter != "," and "," in column.decimal_signs_of_file):
        raise Ambiguous(doubt, advice)
    # The point is the language's own decimal sign, and that of most files with commas between their cells.
    # But whoever writes 800 and not 800.000 would hardly write 1.500 for 1.5.
    is_odd = (text.endswith("0") and column.has_whole_numbers) or "," in column.decimal_signs_of_file
    if is_odd or (column.delimiter != "," and not column.decimal_signs_of_file):
        warn(f"{doubt}, and is read as {decimal}", advice)
    return decimal


def _without_noise(number: str) -> str:
    """Binary arithmetic leaves 89.9999999965 where a formula takes one time from another for 90 minutes."""
    if not 12 < len(number) < 40 or "." not in number or not abs(value := float(number)) < 1e9:
        return number
    near = round(value, 3)
    if sum(map(str.isdigit, number.lstrip("-0."))) > 11 and abs(value - near) < min(1e-6, 2e-8 * max(1, abs(near))):
        return f"{near or 0:.12g}"
    return number


def _seconds(hour: str, minute: str, second: str | None, half: str | None) -> int:
    """To the nearest second, since a computed time is often a hair off."""
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return hours * 3_600 + int(minute) * 60 + int(float((second or "0").replace(",", ".")) + 0.5)


def _settled_date(date: re.Match[str], column: Column, day_first: bool | None) -> tuple[str, str] | None:
    first, second, third, hour, minute, seconds, half = date.groups()
    if any(part.isalpha() and part[:3] not in _MONTHS for part in (first, second)):
        return None
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif len(third) != 4:
        raise Ambiguous(f"`{date[0]}` has no four-digit year", "write year-month-day, as in 2027-03-05")
    elif first.isalpha() or (second.isdigit() and not _day_comes_first(date, column, day_first)):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    if not day.isdigit():
        return None
    spelled = f"{year}-{_MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month):02d}-{int(day):02d}"
    if hour and (int(minute) > 59 or int((seconds or "0")[:2]) > 59):
        return None
    if hour:
        spelled += f" {spelled_time(_seconds(hour, minute, seconds, half))[1]}"
    return "date", spelled


def _day_comes_first(date: re.Match[str], column: Column, stated: bool | None) -> bool:
    if stated is not None:
        if int(date[2 if stated else 1]) > 12:
            order = "day" if stated else "month"
            raise Ambiguous(f"`{date[0]}` is no date with the {order} first", f"the model says `dates {order} first`")
        return stated
    if f"{date[1]}." in date[0][:3] or int(date[1]) == int(date[2]):
        return True
    if len(column.day_first) != 1:
        advice = "write it as year-month-day, or state `dates day first` or `dates month first`"
        raise Ambiguous(f"in `{date[0]}` either the day or the month may come first", advice)
    return True in column.day_first
