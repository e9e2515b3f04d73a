"""Dates as spreadsheets and ERP systems spell them."""

from __future__ import annotations

import re
from datetime import date, datetime

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-./ ]+(\d{1,2}|[a-z]{3,9})"
    r"(?:st|nd|rd|th)?[-./, ]+(\d{1,4})\.?(?:[t, ]+(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(am|pm)?"
    r"(?: ?(z|utc|[-+][01]\d(?::?[0-5]\d)?))?)?",
    re.IGNORECASE | re.ASCII,
)
# The first and last years of databases, which stand for no date.
_OUTERMOST_YEARS = (1, 2999, 3000, 4000, 4712, 9998, 9999)


def is_shaped_like_date(text: str) -> bool:
    return _DATE.fullmatch(text) is not None


def seconds_of(hour: str, minute: str, second: str | None, half: str | None) -> int:
    """To the nearest second, since a computed time is often a hair off."""
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return hours * 3_600 + int(minute) * 60 + int(float((second or "0").replace(",", ".")) + 0.5)


def spelled_clock(seconds: int) -> str:
    return f"{seconds // 3_600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def time_of_day(text: str) -> int | None:
    """In seconds, for a date that has one."""
    found = _DATE.fullmatch(text)
    return seconds_of(*found.groups()[3:7]) if found and found[4] else None


def dates_in(text: str) -> dict[str, str]:
    """What the text may mean, by the part that comes first. A part number such as `100-20-1` means no date.

    The key is empty where the spelling settles the order, and begins with `short` for a year of two digits.
    """
    if not (found := _DATE.fullmatch(text)):
        return {}
    one, two, three = found.groups()[:3]
    if len(one) == 4 and one.isdigit():
        orders = {"": (one, two, three)}
    else:
        orders = {"day": (three, two, one), "month": (three, one, two)}
        if len(three) == 2:
            orders = {f"short {key}": (f"20{y}", m, d) for key, (y, m, d) in orders.items()}
            orders["short year"] = f"20{one}", two, three
        elif len(three) != 4:
            return {}
        elif one.isalpha() or two.isalpha():
            orders = {"": orders["month" if one.isalpha() else "day"]}
    clock = f" {spelled_clock(seconds_of(*found.groups()[3:7]))}" if found[4] else ""
    if offset := found[8]:
        clock += "Z" if offset.isalpha() else f"{offset[:3]}:{offset[3:].lstrip(':') or '00'}"
    return {key: day + clock for key, parts in orders.items() if (day := _day(*parts))}


def _day(year: str, month: str, day: str) -> str | None:
    if month.isalpha():
        month = str(_MONTHS.index(month[:3].lower()) + 1) if month[:3].lower() in _MONTHS else "0"
    if not (year + day).isdigit() or not (1753 <= int(year) < 2300 or int(year) in _OUTERMOST_YEARS):
        return None
    return f"{year}-{int(month):02d}-{int(day):02d}" if 0 < int(month) <= 12 and 0 < int(day) <= 31 else None


def stands_for_no_date(spelled: str, begins: datetime) -> bool:
    """ERP systems write `9999-12-31` or `1900-01-01` where they have none."""
    years = int(spelled[:4]) - begins.year
    return years > 50 or (years < -50 and spelled[5:10] in ("01-01", "12-30", "12-31"))


def looks_like_serial_date(text: str, begins: datetime | None) -> bool:
    """Spreadsheets count days from the end of 1899, and save that count if a date has lost its format.

    Other programs write 20270305, with or without the time of day, or 05032027, or the seconds since 1970.
    """
    if not begins or not (found := re.fullmatch(r"([0-9]{5,14})(?:[.,][0-9]+)?", text)):
        return False
    if len(digits := found[1]) == 5:
        return abs(int(digits) - (begins.date() - date(1899, 12, 30)).days) < 400
    if len(digits) == 10:
        return abs(int(digits) // 86_400 - (begins.date() - date(1970, 1, 1)).days) < 400
    years = "|".join(str(begins.year + later) for later in range(-5, 6))
    packed = rf"(?:{years})[01]\d[0-3]\d(?:\d{{4}}|\d{{6}})?|[0-3]?\d[0-3]\d(?:{years})|99991231|2958465"
    return re.fullmatch(packed, digits) is not None
