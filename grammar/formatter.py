"""One layout for .sched text. Line breaks and comments stay where the writer put them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from schedlang.grammar.diagnostics import Source, display_width, fault, whole_file
from schedlang.grammar.parser import parse, terminals
from schedlang.grammar.scanner import END, END_OF_FILE, TABLE_ITEM, Token

INDENT = "  "
_TIGHT_BEFORE = {",", ")", "]", ".", ".."}
_TIGHT_AFTER = {"(", "[", ".", "..", "~"}
_OPERANDS = {"NAME", "STRING", "NUMBER", "DURATION", "DATE", "CLOCK", "RPAR", "RSQB"}


def spelled(name: str) -> str:
    """The name as it has to be written: in quotes, unless it is a plain word and no keyword."""
    plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and name.lower().replace("ise", "ize") not in terminals()
    return name if plain else quoted(name)


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [
        max(display_width(row[at]) for row in rows if at < len(row)) for at in range(max(map(len, rows), default=0))
    ]
    for row in rows:
        yield "  ".join(cell + " " * (width - display_width(cell)) for cell, width in zip(row, widths)).rstrip()


@dataclass
class _Line:
    """`head` is how many of the pieces name a step, so that the clauses of neighbouring steps can be aligned."""

    depth: int
    pieces: list[str] = field(default_factory=list)
    comment: str = ""
    head: int = 0


def _tokens(source: Source) -> list[Token]:
    tokens: list[Token] = []
    parse(source, tokens.append)
    return tokens


def _meaning(tokens: Sequence[Token]) -> list[object]:
    return [
        (
            t.type,
            [i for i in TABLE_ITEM.findall(t.text[1:-1]) if i != ";" and i[0] != "#"]
            if t.type == "TABLE_BODY"
            else t.text,
        )
        for t in tokens
    ]


def formatted(source: Source) -> str:
    """Raises ModelError for a text with syntax faults."""
    tokens = _tokens(source)
    text = "".join(f"{line}\n" for line in _rendered(_lines(source.text, tokens))).strip("\n")
    text = re.sub(r"\n{3,}", "\n\n", text) + "\n" * bool(text)
    if _meaning(_tokens(Source(source.name, text))) != _meaning(tokens):
        raise fault(whole_file(source.name), "formatting would change what this model means, so it is left as it is")
    return text


def _lines(text: str, tokens: Sequence[Token]) -> list[_Line]:
    lines, depth, position = [_Line(0)], 0, 0
    previous: Token | None = None
    statement_start, sign_is_prefix = True, False
    for token in tokens:
        if token.type == END:
            statement_start = True
            continue
        between = text[position : len(text) if token.type == END_OF_FILE else token.span.start]
        for at, part in enumerate(between.split("\n")):
            lines += [_Line(depth)] * (at > 0)
            if "#" in part:
                lines[-1].comment = part[part.index("#") :].rstrip()
        if token.type == END_OF_FILE:
            break
        line, is_sign = lines[-1], token.type not in _OPERANDS - {"RPAR", "RSQB"}
        depth -= token.type == "RBRACE"
        if not line.pieces:
            line.depth = depth + 2 * (
                not statement_start
                and token.type not in ("LBRACE", "RBRACE")
                and previous is not None
                and previous.type != "RBRACE"
            )
            line.head = int(statement_start and depth > 0 and not is_sign)
        elif previous:
            if statement_start and previous.type != "LBRACE" and token.type != "RBRACE":
                line.pieces.append(";")
            tight = (
                sign_is_prefix
                or (is_sign and token.text in _TIGHT_BEFORE)
                or (previous.type != "STRING" and previous.text in _TIGHT_AFTER)
            )
            tight = tight or (token.type in ("LPAR", "LSQB") and previous.type in ("NAME", "STRING") and not between)
            line.head *= len(line.pieces) != 1 or not tight
            line.pieces += [" "] * (not tight)
        if token.type == "TABLE_BODY":
            _add_table(lines, token.text, depth)
        else:
            lines[-1].pieces.append(token.span.text if token.type in ("STRING", "NAME") else token.text)
        sign_is_prefix = token.type == "MINUS" and not (previous and previous.type in _OPERANDS)
        depth += token.type == "LBRACE"
        previous, position, statement_start = token, token.span.end, token.type == "LBRACE"
    return lines


def _add_table(lines: list[_Line], body: str, depth: int) -> None:
    lines[-1].pieces.append("{")
    rows: list[tuple[_Line, list[str]]] = []
    for at, text in enumerate(body[1:-1].split("\n")):
        items = TABLE_ITEM.findall(text)
        comment = items.pop().rstrip() if items and items[-1][0] == "#" else ""
        own = [list(cells) for is_break, cells in groupby(items, ";".__eq__) if not is_break]
        for cells in own or [[]] * bool(comment and at):
            lines.append(_Line(depth + 1))
            rows += [(lines[-1], cells)] * bool(cells)
        lines[-1].comment = comment or lines[-1].comment
    for (line, _), text in zip(
        rows, aligned([["", *cells] if not at else cells for at, (_, cells) in enumerate(rows)])
    ):
        line.pieces.append(text)
    lines.append(_Line(depth, ["}"]))


def _rendered(lines: Sequence[_Line]) -> Iterator[str]:
    for (_, head), group in groupby(lines, lambda line: (line.depth, line.head * (len(line.pieces) > 1))):
        neighbours = list(group)
        width = max(display_width(line.pieces[0]) for line in neighbours) if head else 0
        for line in neighbours:
            pieces = (
                [line.pieces[0] + " " * (width - display_width(line.pieces[0])), *line.pieces[1:]]
                if head
                else line.pieces
            )
            code = "".join(pieces)
            yield (INDENT * line.depth + "  ".join(filter(None, (code, line.comment)))).rstrip()
