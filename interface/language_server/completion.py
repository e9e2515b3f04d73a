"""The names and words that may follow what has been typed of a statement."""

from __future__ import annotations

from collections.abc import Sequence

from schedlang.compiler.problem.formulas import MEASURES
from schedlang.grammar.hints import STATEMENT_WORDS, STEP_WORDS
from schedlang.language_server.glossary import FUNCTIONS, MEANINGS
from schedlang.language_server.symbols import Symbol

_RESOURCES = ("machine", "executor", "resource", "worker")
_PLACES, _JOBS = ("place", "machine"), ("route", "project", "task")
_WORK = ("step", "batch", *_JOBS)
_TERMS = (*MEASURES, "busy_time", *(function for function in FUNCTIONS if function not in ("pairs", "fill_down")))
# The kinds of name that may follow a word.
_EXPECTED = {
    **dict.fromkeys(("on", "|", "holds", "setup_uses"), (*_RESOURCES, "group")),
    **dict.fromkeys(("at", "base", "from", "to"), _PLACES),
    **dict.fromkeys(("setup", "setup_cost", "travel", "empty", "loaded"), ("table",)),
    **dict.fromkeys(("after", "before", "pin", "prefer", "actual", "("), _WORK),
    **dict.fromkeys(("takes", "capacity", "count", "amount", "due", "deadline", "release"), ("param", "for")),
    **dict.fromkeys(("batches", "size", "lots", "by", "default", "carries"), ("param", "for")),
    **dict.fromkeys(("gives", "delivery"), ("stock",)),
    **dict.fromkeys(("in", "of"), ("group",)),
    **dict.fromkeys(("works", "during"), ("shift",)),
    "uses": (*_RESOURCES, "group", "stock"),
    "via": ("fleet",),
    "makes": ("product",),
}
# Where the word before that decides.
_AFTER_TWO = {
    **dict.fromkeys((("one", "of"), ("none", "of")), _WORK),
    **dict.fromkeys((("busy", "("), ("idle", "(")), (*_RESOURCES, "for")),
    **dict.fromkeys(((name, "(") for name in ("start", "end", "tardiness", "earliness")), (*_WORK, "for")),
    ("peak", "("): (*_RESOURCES, "stock", "for"),
}


def suggestions(words: list[str], symbols: Sequence[Symbol], owner: str | None) -> tuple[list[Symbol], Sequence[str]]:
    """`owner` is the job or product in whose block the cursor stands."""
    while words[-1:] == [","] and len(words) > 2:
        words = words[:-1]
        words = words[: max((at + 1 for at, word in enumerate(words) if word in _EXPECTED), default=0)]
    if not words:
        return [s for s in symbols if s.kind in _JOBS and not owner], ["for", "holds"] if owner else STATEMENT_WORDS
    first, last, pair = words[0].lower(), words[-1].lower(), tuple(word.lower() for word in words[-2:])

    def of_kinds(*kinds: str) -> list[Symbol]:
        return [symbol for symbol in symbols if symbol.kind in kinds and symbol.owner in (None, owner)]

    if last == "." and len(words) > 1:
        return [symbol for symbol in symbols if symbol.owner == words[-2].strip('"')], []
    if len(pair) == 2 and pair in _AFTER_TWO:
        return of_kinds(*_AFTER_TWO[pair]), []
    if last == "in" and words[-3:-2] == ["for"]:
        return of_kinds("group"), ["jobs"]
    if first == "dates" and owner is None:
        ends = ["days", "moments"] if last == "as" else ["first"]
        return [], {1: ["day", "month", "as"], 2: ends}.get(len(words), [])
    if first == "decimal" and owner is None:
        return [], ["point", "comma"] * (len(words) == 1)
    if first == "formulas" and owner is None:
        return [], {1: ["as"], 2: ["saved"]}.get(len(words), [])
    if first == "for" and len(words) > 3 and last not in ("in", "where", "by", "("):
        return of_kinds("for", "param"), ["where", "by", "and", "or"]
    if first in ("minimize", "maximize"):
        return of_kinds("param"), [*_TERMS, "pareto", "tolerance", "then"]
    if first == "holds" and last in ("from", "to"):
        return of_kinds(*_WORK), ["start", "end"]
    if last in _EXPECTED and (len(words) > 1 or owner is None or first == "holds"):
        return of_kinds(*_EXPECTED[last]), []
    if first == "holds":
        return [], ["from", "to", "of"]
    if first == "require":
        return of_kinds("param"), [*_TERMS, "and", "or", "not", "implies"]
    is_step = owner is not None or first == "task"
    return [], STEP_WORDS if is_step else [word for word in MEANINGS if word not in STATEMENT_WORDS]
