"""Numbers, durations and dates as spreadsheets spell them. What could be read two ways is refused."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from difflib import SequenceMatcher
from functools import cached_property, lru_cache
from typing import NamedTuple

from schedlang.compiler.lowering.data.dates import dates_in, seconds_of, spelled_clock, time_of_day
from schedlang.compiler.lowering.data.marks import Duration, Exact, Stored, is_null
from schedlang.grammar.scanner import DURATION, NUMBER

_NUMBER = re.compile(rf"-?(?:{NUMBER})")
_DURATION = re.compile(DURATION)
_TIME = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(am|pm)?", re.ASCII | re.IGNORECASE)
_DAYS_AND_TIME = re.compile(r"(\d{1,6}) days?,? (\d+:.*)", re.ASCII)
_ISO_DURATION = re.compile(r"P(?:0Y)?(?:0M)?((?:[\d.,]+[WD])*(?:T(?:[\d.,]+[HMS])+)?)", re.ASCII)
_DASHED = re.compile(r"\d[-/]\w+[-/]\d|^\d+\.\d\d?\.\d")
_AMOUNT = re.compile(r"[0-9][0-9.,]*")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,](\d+))?")
_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_UNIT_WORDS = {
    "w": "weeks?|wks?|wochen?|semaines?|semanas?",
    "d": "days?|dys?|tage?|jours?|días?|dias?|giorni|dagen",
    "h": "hours?|hrs?|std|stunden?|heures?|horas?|ore|uur",
    "m": "minutes?|mins?|minuten|minutos?|minuti",
    "s": "seconds?|secs?|sek|sekunden?",
}
_UNIT = re.compile("|".join(rf"(?P<{unit}>(?<![a-z])(?:{words})(?![a-z])\.?)" for unit, words in _UNIT_WORDS.items()))
# Project tools write `3 edays` for elapsed time, which no calendar shortens.
_ELAPSED = re.compile(r"(?<=[\d ])e(?=[mhdw][a-z]*\??$)")
# The kind of a value, and its spelling in the language.
Spelled = tuple[str, str]


class Conventions(NamedTuple):
    """What a model states about its data files."""

    first: str | None = None
    midnights: str | None = None
    decimal_mark: str | None = None
    trusts_formulas: bool = False


UNSTATED = Conventions()


class Ambiguous(ValueError):
    def __init__(self, message: str, advice: str, readings: Iterable[Spelled]) -> None:
        super().__init__(message)
        self.message, self.advice, self.readings = message, advice, list(readings)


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
    def date_orders(self) -> set[str]:
        """`day` or `month`, for each date that can be read in one way only."""
        readings = (dates_in(text) for text in self.distinct)
        return {order for dates in readings if len(dates) == 1 for order in dates} & {"day", "month"}

    @cached_property
    def holds_codes(self) -> bool:
        """Beside `100-20-1`, `10-11-12` is a part number too."""
        dashed = [text for text in self.distinct if _DASHED.search(text) and not is_null(text)]
        return 0 < len(dashed) <= 2 * sum(not dates_in(text) for text in dashed)

    @cached_property
    def has_only_midnights(self) -> bool:
        """Programs that have no type for a plain date write it so."""
        # A placeholder such as `9999-12-31 23:59:59` tells nothing about the real dates.
        real = (text for text in self.distinct if any("1971" < date < "2079" for date in dates_in(text).values()))
        return set(map(time_of_day, real)) == {0}


def as_literal(text: str, column: Column, conventions: Conventions = UNSTATED) -> Spelled | None:
    """None for plain text. The `column` and the `conventions` settle the decimal mark and the order of a date."""
    if isinstance(text, Stored):
        return "number", text if type(text) is Exact else _without_noise(text)
    if type(text) is Duration:
        return "elapsed", text
    text = _tidied(text)
    if number := _number(text, column, conventions):
        return "number", _without_noise(number)
    if text.endswith("%") and len(text) < 20 and (number := _number(text[:-1].strip(), column, conventions)):
        return None if "e" in number.lower() else ("number", f"{Decimal(number) / 100:f}")
    if time := _TIME.fullmatch(text):
        return spelled_time(seconds_of(*time.groups()))
    if (days := _DAYS_AND_TIME.fullmatch(text)) and (time := _TIME.fullmatch(days[2])):
        return "elapsed", f"{days[1]}d" + f"{(seconds := seconds_of(*time.groups()))}s" * bool(seconds)
    if dates := dates_in(text):
        return _settled_date(text, dates, column, conventions.first)
    if packed := packed_duration(text):
        packed = _AMOUNT.sub(lambda amount: _number(amount[0], column, conventions) or amount[0], packed)
    return ("elapsed" if _ELAPSED.search(text.lower()) else "duration", packed) if _DURATION.fullmatch(packed) else None


def spelled_time(seconds: int) -> Spelled:
    return ("clock", spelled_clock(seconds)) if 0 <= seconds < 360_000 else ("duration", f"{seconds}s")


def listed_names(text: str, is_known: Callable[[str], bool]) -> list[str]:
    """A cell may list names: `mill | lathe`, `cut, drill` or `Smith, Ann; Jones, Bob`."""
    if is_known(text):
        return [text]
    names = [text]
    for separators in ("[|;]", "[\n]", "[,]"):
        whole = [" ".join(map(str.strip, name.split("\n"))) for name in names]
        pieces = ([joined] if is_known(joined) else re.split(separators, name) for name, joined in zip(names, whole))
        names = [name.strip() for own in pieces for name in own if name.strip()]
    return list(dict.fromkeys(names))


def folded(name: str) -> str:
    """Without letter case, and without the width that East Asian keyboards give to letters."""
    return unicodedata.normalize("NFKC", name).casefold()


@lru_cache(4_096)
def loosely(text: str) -> str:
    """Without what a slip of the hand changes: case, spacing, and a point at the end."""
    return " ".join(folded(text).split()).rstrip(".,;: ")


def is_slip(text: str, meant: str) -> bool:
    """Whether it is nearly that name. `line2` is not nearly `line1`."""
    one, other = loosely(text), loosely(meant)
    if one == other or re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return one == other
    return SequenceMatcher(None, one[:100], other[:100]).ratio() >= 0.85


def _tidied(text: str) -> str:
    return " ".join(text.replace("−", "-").removeprefix("+").split())


def packed_duration(text: str) -> str:
    """`1,5 hours` or `PT1,5H` as `1,5h`; empty if the text is not of that shape."""
    if iso := _ISO_DURATION.fullmatch(text):
        text = iso[1].replace("T", "")
    if not text[:1].isdigit():
        return ""
    # A question mark is how project tools say that a duration is an estimate.
    packed = _UNIT.sub(lambda word: str(word.lastgroup), _ELAPSED.sub("", text.lower()).removesuffix("?"))
    packed = packed.replace(" ", "")
    return packed if _DURATION.fullmatch(_AMOUNT.sub("1", packed)) else ""


def _number(text: str, column: Column, conventions: Conventions) -> str | None:
    if _EITHER_WAY.fullmatch(text):
        return _settled_number(text, column, conventions.decimal_mark)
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
    amounts = (amount for text in typed for amount in _AMOUNT.findall(packed_duration(text)) or [text])
    numbers = (_plain_number(amount) for amount in amounts if not _EITHER_WAY.fullmatch(amount))
    return {number[1] for number in numbers if number and number[1]}


def _settled_number(text: str, column: Column, stated: str | None) -> str:
    sign = text[-4]
    whole, decimal = text.replace(sign, ""), text.replace(sign, ".")
    is_mixed = len(column.decimal_signs) > 1 or len(column.undecided_signs) > 1
    if len(column.decimal_signs) == 1:
        return decimal if sign in column.decimal_signs else whole
    if sign == "." and column.delimiter == "," and not is_mixed:
        return decimal
    if stated:
        return decimal if sign == stated else whole
    if sign == "." and column.delimiter != ";" and not is_mixed and column.decimal_signs_of_file == {"."}:
        # Whoever writes 800 and not 800.000 would hardly write 1.500 for 1.5.
        if not (text.endswith("0") and column.has_whole_numbers):
            return decimal
    doubt = f"`{text}` may mean {whole} or {decimal}" + ", since its column has both points and commas" * is_mixed
    raise Ambiguous(doubt, "state `decimal point` or `decimal comma`", [("number", whole), ("number", decimal)])


def _without_noise(number: str) -> str:
    """Binary arithmetic leaves 89.9999999965 where a formula takes one time from another for 90 minutes."""
    if not 12 < len(number) < 40 or "." not in number or not abs(value := float(number)) < 1e9:
        return number
    near = round(value, 3)
    if sum(map(str.isdigit, number.lstrip("-0."))) > 11 and abs(value - near) < min(1e-6, 2e-8 * max(1, abs(near))):
        return f"{near or 0:.12g}"
    return number


def _settled_date(text: str, dates: dict[str, str], column: Column, stated: str | None) -> Spelled | None:
    readings = [("date", date) for date in dates.values()]
    if "" in dates:
        return readings[0]
    if next(iter(dates)).startswith("short"):
        if column.holds_codes:
            return None
        raise Ambiguous(f"`{text}` has no four-digit year", "write year-month-day, as in 2027-03-05", readings)
    if stated:
        if stated not in dates:
            message = f"`{text}` is no date with the {stated} first"
            raise Ambiguous(message, f"the model says `dates {stated} first`", readings)
        return "date", dates[stated]
    # Dates with points have the day first.
    if "day" in dates and (re.match(r"\d+\.", text) or dates["day"] == dates.get("month")):
        return readings[0]
    if len(column.date_orders) != 1:
        advice = "write it as year-month-day, or state `dates day first` or `dates month first`"
        raise Ambiguous(f"in `{text}` either the day or the month may come first", advice, readings)
    return "date", dates[min(column.date_orders)]
