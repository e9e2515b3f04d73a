"""The value that any source gives as a cell: a CSV file, a workbook, a frame or a cursor."""

from __future__ import annotations

import math
import re
import sys
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any
from uuid import UUID

from schedlang.compiler.lowering.data.marks import Duration, Exact, Failed, Stored, Unusable
from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Number
from schedlang.grammar.scanner import plain_name

_LINE_BREAK = re.compile("\r+\n|[\r\v\f\x85\u2028\u2029]")
_MOST_DIGITS = 80
_TOO_LONG = 10**_MOST_DIGITS
_SECOND = timedelta(seconds=1)
_NO_ZONES = "a time of day cannot be converted without its date, so give both, or drop the zone"


def cell_of(value: Any) -> str:
    """What cannot be a cell is a fault only once it is used, since a query often brings more than a model needs."""
    if type(value) is str:
        return _text(value)
    if type(value) is int and abs(value) < _TOO_LONG:
        return str(value)
    if isinstance(value, Failed | Unusable):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Enum):
        return cell_of(value.value)
    if isinstance(value, str | UUID):
        return _text(str(value))
    if isinstance(value, float):
        return _float(value)
    if (numpy := sys.modules.get("numpy")) and isinstance(value, numpy.generic | numpy.ndarray):
        return _from_numpy(value, numpy)
    if isinstance(value, int | Integral | Rational):
        return _exact(Fraction(value))
    if isinstance(value, Decimal):
        return _decimal(value)
    if (pandas := sys.modules.get("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return ""
    if isinstance(value, time) and value.tzinfo is not None:
        return Unusable.of(str(value), "has a time zone", _NO_ZONES)
    if isinstance(value, datetime):
        return _moment(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        minutes, second = divmod(value.second + (value.microsecond >= 500_000), 60)
        hour, minute = divmod(60 * value.hour + value.minute + minutes, 60)
        return f"{hour:02d}:{minute:02d}:{second:02d}".removesuffix(":00")
    if isinstance(value, timedelta):
        return _duration(value)
    if isinstance(value, list | tuple) and not any(isinstance(item, list | tuple) for item in value):
        items = [item for item in map(cell_of, value) if item]
        unusable = next((item for item in items if type(item) is Unusable), None)
        return unusable or (items[0] if len(items) == 1 else " | ".join(items))
    return _foreign(value)


def _foreign(value: object) -> str:
    advice = "give a text, a number, a truth, a date, a time, a duration, or a list of names"
    return Unusable.of(f"<{type(value).__name__}>", "cannot be a cell", advice)


def _text(text: str) -> str:
    if not text.isprintable():
        text = _LINE_BREAK.sub("\n", text.encode(errors="replace").decode()).strip().strip("\u200b\ufeff")
    return plain_name(text).strip()


def _float(number: float) -> str:
    """A column of whole numbers with gaps arrives as floats, and 7.0 still has to name `7`."""
    if math.isnan(number):
        return ""
    if math.isinf(number):
        return Unusable.of(str(number), "is not a finite number", "leave the cell empty where there is no limit")
    return str(int(number)) if number.is_integer() and abs(number) <= 2**53 else Stored(f"{number:.15g}")


def _decimal(number: Decimal) -> str:
    if not number.is_finite():
        return "" if number.is_nan() else _float(float(number))
    # Checked first: 1e999999999 would take minutes to work out.
    return _too_long() if number and abs(number.adjusted()) > _MOST_DIGITS else _exact(Fraction(number))


def _exact(number: Fraction) -> str:
    if max(abs(number.numerator), number.denominator) >= _TOO_LONG:
        return _too_long()
    return str(number.numerator) if number.denominator == 1 else Exact(written(number))


def _too_long() -> str:
    return Unusable.of("<number>", "has too many digits", "round it, or give it as text if it is a name")


def _moment(moment: datetime) -> str:
    """To the nearest second."""
    whole = datetime(moment.year, moment.month, moment.day, moment.hour, moment.minute, moment.second)
    if moment.microsecond >= 500_000 and whole < datetime.max - _SECOND:
        whole += _SECOND
    if (offset := moment.utcoffset()) is not None:
        return whole.replace(tzinfo=timezone(offset)).isoformat(" ")
    return whole.isoformat(" ").removesuffix(":00")


def _duration(length: timedelta) -> str:
    if length < timedelta():
        return Unusable.of(f"-{_duration(abs(length))}", "is a negative duration", "subtract a positive one instead")
    minutes, seconds = divmod(length.seconds, 60)
    amounts: list[Number] = [length.days, *divmod(minutes, 60), seconds + Fraction(length.microseconds, 10**6)]
    return Duration("".join(written(amount) + unit for amount, unit in zip(amounts, "dhms") if amount) or "0s")


def _from_numpy(value: Any, numpy: Any) -> str:
    if isinstance(value, numpy.ndarray):
        return cell_of(list(value) if value.ndim == 1 else value[()]) if value.ndim < 2 else _foreign(value)
    if isinstance(value, numpy.floating):
        # By its own shortest spelling, or a float32's 0.1 would be 0.100000001490116.
        return _float(float(value) if value.is_integer() else float(str(value)))
    if not isinstance(value, numpy.datetime64 | numpy.timedelta64):
        return cell_of(value.item()) if value.dtype.kind in "biu" else _foreign(value)
    if numpy.isnat(value):
        return ""
    unit = numpy.datetime_data(value.dtype)[0]
    plain = (value.astype(f"{value.dtype.kind}8[us]") if unit in ("ns", "ps", "fs", "as") else value).item()
    if isinstance(plain, int):
        return Unusable.of(str(value), "is no date or duration that a plan can have", "")
    return cell_of(plain)
