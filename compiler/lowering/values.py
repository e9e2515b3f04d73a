"""Exact numbers, crisp and fuzzy: their range, and how a model spells them."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.lowering.limits import LARGEST_NUMBER
from schedlang.compiler.problem import Number
from schedlang.grammar.diagnostics import Span, fault


class Trapezoid(NamedTuple):
    corners: tuple[Number, ...]


class Cuts(NamedTuple):
    """The low bounds by rising level, then the high bounds by falling level."""

    bounds: tuple[Number, ...]


def exact(number: Number) -> Number:
    return number.numerator if number.denominator == 1 else number


def in_range(number: Number, span: Span) -> Number:
    if not -LARGEST_NUMBER <= number <= LARGEST_NUMBER:
        raise fault(span, "this number is too large", f"numbers go up to {LARGEST_NUMBER:.0e}")
    if number.denominator > 10**36:
        raise fault(span, "this number has too many digits")
    return exact(number)


def read_number(text: str, span: Span) -> Number:
    if text.isdigit() and len(text) < 12:
        return int(text)
    # The exponent is checked first: 1e999999999 would take minutes to work out.
    if len(text) > 40 or abs(int(text.lower().partition("e")[2] or 0)) > 30:
        raise fault(span, "this number has too many digits", f"numbers go up to {LARGEST_NUMBER:.0e}")
    return in_range(Fraction(text), span)


def decimals_of(number: Number) -> int | None:
    """How many decimals write the number exactly; None if they never end."""
    return next((count for count in range(37) if 10**count % number.denominator == 0), None)


def written(number: Number) -> str:
    """The number as a model would write it."""
    decimals = decimals_of(number)
    if decimals is None:
        return f"{number.numerator}/{number.denominator}"
    if decimals == 0:
        return str(number.numerator)
    whole, rest = divmod(abs(number.numerator) * 10**decimals // number.denominator, 10**decimals)
    return f"{'-' if number < 0 else ''}{whole}.{rest:0{decimals}d}"


def spelled_number(number: float | Fraction) -> str:
    """A float counts to 15 digits, so that 0.1 + 0.2 is 0.3."""
    return f"{number:.15g}" if isinstance(number, float) else written(Fraction(number))
