"""The wording of syntax faults."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence

from schedlang.grammar.diagnostics import ModelError, did_you_mean, fault, listed
from schedlang.grammar.scanner import END, Token

STATEMENT_WORDS = [
    *("model", "param", "include", "resolution", "horizon", "levels", "certainty", "spread", "unit", "begins"),
    *("holiday", "shift", "now", "machine", "resource", "stock", "place", "table", "fleet", "executor", "route"),
    *("project", "task", "line", "product", "for", "require", "pin", "prefer", "minimize", "maximize", "satisfy"),
    *("unavailable", "worker", "holds", "delivery", "actual", "dates", "decimal", "formulas", "workday"),
    *("just_in_time", "zone", "available", "down", "unbooked"),
]
STEP_WORDS = [
    *("on", "takes", "uses", "or", "after", "at", "release", "deadline", "due", "weight", "family", "optional"),
    *("pausable", "blocking", "gives", "size", "each", "waits", "quantity"),
]
# Words that people bring from other tools.
_OTHER_NAMES = {
    "job": "route",
    "order": "route",
    "machines": "machine",
    "vehicle": "fleet",
    "workers": "worker",
    "operator": "worker",
    "hold": "holds",
    "produces": "gives",
    "constraint": "require",
    "duration": "takes",
    "time": "takes",
    "needs": "uses",
    "requires": "uses",
    "using": "uses",
    "skill": "in",
    "skills": "in",
    "group": "in",
    "until": "to",
    "if": "where",
    "sorted": "by",
    "else": "default",
}
# What to say of a word that stands in the wrong statement.
_HOMES = {
    "holds": "`holds` is a statement of its own, as in `holds mould from cast to strip`",
    "consumes": "`consumes` is a statement of its own among a job's steps; a single step `uses` a stock",
    "lots": "`lots` goes on a route, as in `route gears lots 10 {`",
    **{word: f"`{word}` goes on a step or a task" for word in ("gives", "size", "takes")},
    **{word: f"`{word}` goes on a machine" for word in ("batches", "starts", "attended", "setup_uses")},
}
_UNIT = re.compile(r"(?i)[wdhms]|(week|day|hour|hr|minute|min|second|sec)s?")
_SHOWN_SIGNS = ("=", "{", ")", "]")


def syntax_fault(
    token: Token,
    statement: Sequence[Token],
    acceptable: Collection[str],
    terminals: Mapping[str, str],
    open_blocks: Sequence[Token],
) -> ModelError:
    """Explains why `token` cannot follow the tokens of its statement."""
    keywords = [word for word, name in terminals.items() if name in acceptable and word[0].isalpha()]
    first = statement[0] if statement else None
    if first and first.type == "NAME":
        word = first.text.lower()
        if not open_blocks and len(statement) == 1 and token.text.lower() not in ("after", ","):
            advice = _suggestion(word, STATEMENT_WORDS)
            if word in ("group", "skill"):
                advice = "a group needs no declaration; write `machine mill1 in mills` or `worker ann in welders`"
            if advice or not did_you_mean(token.text, ["before"]):
                return fault(first.span, f"no statement begins with `{first.text}`", advice or _what_begins(token))
        if open_blocks and len(statement) == 1 and word in STEP_WORDS:
            return fault(first.span, f"`{word}` belongs to a step", "write it on that step's line")
        if open_blocks and len(statement) == 1 and word in STATEMENT_WORDS and token.type == "NAME":
            return fault(first.span, f"`{word}` cannot stand in this block", "is a `}` missing above?")
        if open_blocks and len(statement) == 1 and word in ("hold", "keep", "keeps") and token.type == "NAME":
            return fault(first.span, f"no statement begins with `{first.text}`", "did you mean `holds`?")
    if token.text == "}" and not open_blocks:
        return fault(token.span, "this `}` closes nothing")
    found = "the end of the statement" if token.type == END else f"`{token.span.text[:40]}`"
    return fault(
        token.span,
        f"expected {_expectation(acceptable, keywords, terminals)}, found {found}",
        _advice(token, statement, keywords),
    )


def _what_begins(token: Token) -> str:
    if token.text.lower() in STEP_WORDS:
        return "a step belongs in a route, or begins with `task`"
    return "most begin with `machine`, `resource`, `route`, `project`, `task` or `minimize`"


def _suggestion(word: str, keywords: Collection[str]) -> str:
    if _OTHER_NAMES.get(word) in keywords:
        return f"did you mean `{_OTHER_NAMES[word]}`?"
    return "" if word in keywords else did_you_mean(word, keywords)


def _expectation(acceptable: Collection[str], keywords: Sequence[str], terminals: Mapping[str, str]) -> str:
    if END in acceptable:
        return "a clause or the end of the statement"
    if "NUMBER" in acceptable:
        return "a value"
    if "NAME" in acceptable:
        return "a name"
    options = [sign for sign in _SHOWN_SIGNS if terminals[sign] in acceptable] + list(keywords)
    return listed([f"`{option}`" for option in options[:6]]) if options else "something else"


def _has_begun_with_its_names(statement: Sequence[Token]) -> bool:
    """Whether it declares something, and has not just ended on a word that wants its value."""
    declares = statement[0].type in ("NAME", "STRING", "MACHINE", "ROUTE", "PROJECT", "PRODUCT", "TASK")
    return declares and statement[-1].type in ("NAME", "STRING", "NUMBER", "DURATION", "RPAR", "RSQB")


def _advice(token: Token, statement: Sequence[Token], keywords: Collection[str]) -> str:
    texts = [earlier.text for earlier in statement]
    previous = statement[-1] if statement else None
    if token.text == "if" and "for" in texts:
        return "did you mean `where`?"
    if texts[:1] == ["dates"]:
        return "write `dates day first`, `dates month first`, `dates as days` or `dates as moments`"
    if texts[:1] == ["decimal"]:
        return "write `decimal point` or `decimal comma`"
    if texts[:1] == ["formulas"]:
        return "write `formulas as saved`"
    if token.text.lower() in ("order", "sort", "sorted") and texts[:1] == ["for"]:
        return "rows are put in order with `by`, as in `by row.seq`"
    if previous and previous.type == "NAME" and texts[-2:] == ["(", "for"]:
        return "the loop comes last, as in `sum(tardiness(j) for j in jobs)`"
    if texts.count("(") > texts.count(")") and token.type in (END, "NAME"):
        return "is a `)` missing?"
    if token.text.lower() in _HOMES and token.text.lower() not in keywords and texts:
        if _has_begun_with_its_names(statement):
            return _HOMES[token.text.lower()]
    if token.text == "of" and texts[-2:-1] == ["on"]:
        return "a step runs `on` one member of a group; for several, write `uses 2 of mills`"
    if token.text in ("+", "*", "/") and texts[-2:-1] in (["uses"], ["holds"], ["setup_uses"]):
        return "a count that is worked out goes in brackets: `(n + 1) of welders`"
    if token.text == "," and texts[:1] == ["delivery"] and "at" in texts:
        return "each delivery is a statement of its own; decimals take a point"
    if token.text.lower() == "after" and len(statement) in (1, 3):
        return "between whole statements, write `first before second`"
    if previous and (previous.type == "DURATION" or (previous.type == "NUMBER" and _UNIT.fullmatch(token.text))):
        return "a duration has no spaces, as in `2h` or `1h30m`"
    if token.text.lower() in ("before", ",") and statement[:1] and statement[0].type in ("NAME", "STRING"):
        if "before" in texts or len(statement) == 1:
            return "`before` relates one pair; write a statement for each"
    if token.text in ("<", "<=", ">", ">=", "=") and "require" in texts[:1]:
        return "join two comparisons with `and`"
    if token.text == ".." and "during" in texts:
        return "each window has its own rate, as in `5 during 8..16, 5 during 20..24`"
    if token.text == "=" and previous and previous.text in ("capacity", "takes", "horizon", "count", "amount"):
        return f"leave out the `=`: `{previous.text} 3`"
    if previous and previous.text == "," and len(texts) > 1 and texts[-2].isdigit() and token.text[:1].isdigit():
        return "decimals take a point: `2.5`"
    if token.text == "," and previous and previous.type == "NUMBER":
        return "decimals take a point (`2.5`), and clauses need no comma between them"
    if token.text == "," and len(texts) > 1 and texts[-2] == "on":
        return "write `on a | b` for either machine, or `on a uses b` for both"
    if token.type == "NAME":
        if suggestion := _suggestion(token.text.lower(), keywords):
            return suggestion
        # A misspelt keyword may already have been taken for a name.
        if previous and previous.type == "NAME":
            return _suggestion(previous.text.lower(), keywords) or "a name with spaces needs double quotes"
    if token.type == "NUMBER" and previous and previous.type == "NAME":
        return _suggestion(previous.text.lower(), keywords)
    if token.text == "-" and previous and previous.type == "NAME":
        return "a name with `-` in it needs double quotes"
    return ""
