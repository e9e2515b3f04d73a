"""The Builder's arguments as the clauses of a statement."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from schedlang.building.values import Duration, Formula, Named, Number, Thing, Use, Uses, Way, text_of
from schedlang.grammar.formatter import quoted
from schedlang.grammar.text import on_one_line

_KEYWORDS = {"origin": "from", "destination": "to", "begin": "from", "until": "to", "groups": "in"}


def clauses_text(terms: Mapping[str, object]) -> str:
    texts = []
    for key, value in terms.items():
        if key == "rates" and isinstance(value, Mapping):
            texts += [f" rate {rate}" for rate in timed_text(value)]
        elif key in ("unavailable", "available", "works", "overtime", "after") and isinstance(value, Iterable):
            texts += [f" {key} {text_of(item)}" for item in value]
        elif key == "split" and isinstance(value, tuple):
            texts.append(f" split {text_of(value[0])} least {text_of(value[1])}")
        elif key == "carries" and isinstance(value, Mapping):
            texts += [f" carries {_in_quotes(title)} = {_in_quotes(text)}" for title, text in value.items()]
        elif key == "groups" and isinstance(value, Iterable) and not isinstance(value, str):
            texts += [f" in {text_of(group)}" for group in value]
        elif value is not None and value is not False:
            texts.append(f" {_KEYWORDS.get(key, key)}" + ("" if value is True else f" {text_of(value)}"))
    return "".join(texts)


def _in_quotes(value: object) -> str:
    return quoted("" if value is None else on_one_line(str(value)))


def items_of(uses: Uses) -> list[str]:
    given = [uses] if isinstance(uses, Thing | str | Use) else uses
    if isinstance(given, Mapping):
        items = [Use(*item) for item in given.items()]
    else:
        items = [use if isinstance(use, Use) else Use(use) for use in given]
    return [
        f"{text_of(u.resource)} {text_of(u.amount)}{clauses_text({'begin': u.begin, 'until': u.until, 'relieved': u.relieved})}"
        for u in items
    ]


def uses_text(keyword: str, uses: Uses) -> str:
    return "".join(f" {keyword} {item}" for item in items_of(uses))


def timed_text(amounts: Mapping[Any, Number]) -> list[str]:
    return [f"{text_of(amount)} during {text_of(window)}" for window, amount in amounts.items()]


def _way(way: Way) -> str:
    machines = [way.on] if isinstance(way.on, Thing | str) else way.on or []
    if way.on is not None and not machines:
        raise ValueError("`on` lists no machine")
    on = f" on {' | '.join(map(text_of, machines))}" * bool(machines)
    return f"{on}{clauses_text({'takes': way.takes, 'each': way.each})}{uses_text('uses', way.uses)}{uses_text('gives', way.gives)}"


def ways_text(
    takes: Duration | Sequence[Way] | None,
    on: Named | Sequence[Named] | None,
    uses: Uses,
    gives: Uses,
    each: Duration | None,
) -> str:
    ways = [way for way in takes if isinstance(way, Way)] if isinstance(takes, Sequence) else []
    is_range = isinstance(takes, tuple) and len(takes) == 2 and not ways
    if not isinstance(takes, Sequence) or is_range:
        return _way(Way(cast("Duration", takes), on, uses, gives, each))
    if isinstance(takes, str) or len(ways) < len(takes):
        raise TypeError("`takes` is a number, a timedelta, a pair of these, a fuzzy time or a list of ways")
    if on or uses or gives or each is not None:
        raise TypeError("with a list of ways, each way has its own `on`, `uses` and `gives`")
    return " or".join(map(_way, ways))


def point_text(at: tuple[Number, Number] | None) -> str:
    return f" at ({text_of(at[0])}, {text_of(at[1])})" if at else ""


def criterion_text(formula: Formula) -> str:
    """Without the brackets round the whole, since this becomes the objective's name."""
    if not isinstance(formula, Formula):
        raise TypeError(f'a criterion is made of measures, such as measure("makespan"), not {formula!r}')
    return formula.text[1:-1] if formula.operator else formula.text
