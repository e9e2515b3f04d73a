"""The Builder's arguments as the clauses of a statement."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from schedlang.building.values import Formula, Fuzzy, Named, Number, Thing, Time, Use, Uses, Way, text_of

_KEYWORDS = {"origin": "from", "destination": "to", "begin": "from", "until": "to"}


def clauses_text(terms: Mapping[str, object]) -> str:
    texts = []
    for key, value in terms.items():
        if key == "rates" and isinstance(value, Mapping):
            texts += [f" rate {text_of(rate)} during {text_of(window)}" for window, rate in value.items()]
        elif key in ("unavailable", "works", "after") and isinstance(value, Iterable):
            texts += [f" {key} {text_of(item)}" for item in value]
        elif value is not None and value is not False:
            texts.append(f" {_KEYWORDS.get(key, key)}" + ("" if value is True else f" {text_of(value)}"))
    return "".join(texts)


def _way(way: Way) -> str:
    machines = [way.on] if isinstance(way.on, Thing | str) else way.on or []
    if way.on is not None and not machines:
        raise ValueError("`on` lists no machine")
    given = [way.uses] if isinstance(way.uses, Thing | str | Use) else way.uses
    if isinstance(given, Mapping):
        uses = [Use(*item) for item in given.items()]
    else:
        uses = [use if isinstance(use, Use) else Use(use) for use in given]
    held = (
        f" uses {text_of(u.resource)} {text_of(u.amount)}{clauses_text({'begin': u.begin, 'until': u.until})}"
        for u in uses
    )
    return f" on {' | '.join(map(text_of, machines))}" * bool(machines) + f" takes {text_of(way.takes)}{''.join(held)}"


def ways_text(takes: Time | Fuzzy | Sequence[Way], on: Named | Sequence[Named] | None, uses: Uses) -> str:
    if isinstance(takes, str):
        raise TypeError("`takes` is a number, a timedelta, a fuzzy time or a list of ways")
    if isinstance(takes, Sequence) and (on or uses):
        raise TypeError("with a list of ways, each way has its own `on` and `uses`")
    return " or".join(map(_way, takes if isinstance(takes, Sequence) else [Way(takes, on, uses)]))


def point_text(at: tuple[Number, Number] | None) -> str:
    return f" at ({text_of(at[0])}, {text_of(at[1])})" if at else ""


def criterion_text(formula: Formula) -> str:
    """Without the brackets round the whole, since this becomes the objective's name."""
    if not isinstance(formula, Formula):
        raise TypeError(f'a criterion is made of measures, such as measure("makespan"), not {formula!r}')
    return formula.text[1:-1] if formula.operator else formula.text
