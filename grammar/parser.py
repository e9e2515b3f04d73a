"""Runs Lark's LALR parser over the scanner's tokens, and goes on after a faulty statement."""

from __future__ import annotations

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lark

from schedlang.grammar.cache import cache_folder
from schedlang.grammar.diagnostics import MOST_DIAGNOSTICS, Diagnostic, ModelError, Source, fault
from schedlang.grammar.hints import syntax_fault
from schedlang.grammar.scanner import END, END_OF_FILE, Scanner, Token
from schedlang.grammar.syntax import Expression, Statement
from schedlang.grammar.tree import TreeBuilder

MOST_OPERATORS = 20_000
_OPERATORS = {"+", "-", "*", "/", "and", "or", "not", "implies"}


class _OutsideLexer(lark.lexer.Lexer):
    """Tells Lark to build no lexer of its own."""

    __future_interface__ = 2

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, lexer_state: Any, parser_state: Any) -> Any:
        return iter(())


@cache
def _lark() -> lark.Lark:
    """The parser. Its tables take longer to build than a small model takes to check, so they are cached."""
    grammar = (Path(__file__).parent / "sched.lark").read_text(encoding="utf-8")
    key = hashlib.sha256(f"{grammar}{lark.__version__}{sys.version}".encode()).hexdigest()[:16]
    folder = cache_folder()
    stored = folder / f"grammar-{key}.pickle" if folder else None
    if stored:
        try:
            with stored.open("rb") as file:
                return lark.Lark.__new__(lark.Lark)._load(file, transformer=TreeBuilder())
        except (OSError, EOFError, ValueError, KeyError, pickle.UnpicklingError):
            logging.getLogger(__name__).debug("building the parser tables")
    parser = lark.Lark(grammar, parser="lalr", lexer=_OutsideLexer, transformer=TreeBuilder(), maybe_placeholders=False)
    if stored:
        draft = stored.with_suffix(f".{os.getpid()}")
        with suppress(OSError):
            with draft.open("wb") as file:
                parser.save(file, exclude_options=["transformer"])
            draft.replace(stored)
    return parser


@cache
def terminals() -> Mapping[str, str]:
    """Each keyword and sign, with the grammar's name for it."""
    return {terminal.pattern.value: terminal.name for terminal in _lark().terminals}


def parse(source: Source, on_token: Callable[[Token], None] | None = None) -> tuple[Statement, ...]:
    """The statements of a text. Raises ModelError with every syntax fault in it."""
    state: Any = _lark().parse_interactive("").parser_state
    actions, states, values = state.parse_conf.states, state.state_stack, state.value_stack
    scanner = Scanner(source, terminals(), whole_steps=on_token is None)
    faults: list[Diagnostic] = []
    opened: list[Token] = []
    statement: list[Token] = []
    # Where to resume after a fault, for each block that is open: the two stacks, and the statement's offset.
    marks = [(list(states), list(values), 0)]
    operators = 0
    while len(faults) < MOST_DIAGNOSTICS:
        try:
            token = scanner.next(actions[states[-1]])
            if token.type == END_OF_FILE and opened:
                faults.append(Diagnostic(opened[-1].span, "this block is never closed", "end it with `}`"))
                break
            try:
                tree = state.feed_token(token, token.type == END_OF_FILE)
            except lark.UnexpectedToken:
                raise syntax_fault(token, statement, actions[states[-1]], terminals(), opened) from None
            if token.text in _OPERATORS and (operators := operators + 1) > MOST_OPERATORS:
                raise fault(token.span, f"a statement holds at most {MOST_OPERATORS:,} operators", "split it up")
        except ModelError as error:
            faults += error.diagnostics
            states[:], values[:], start = marks[-1]
            scanner.skip_statement(start)
            marks[-1] = (list(states), list(values), scanner.position)
            statement, operators = [], 0
            continue
        if on_token:
            on_token(token)
        kind = token.type
        if kind == END_OF_FILE:
            if not faults:
                return tuple(tree)
            break
        if kind == END or kind == "LBRACE":
            if kind == END:
                marks.pop()
            else:
                opened.append(token)
            marks.append((list(states), list(values), scanner.position))
            statement, operators = [], 0
        else:
            statement.append(token)
            if kind == "RBRACE":
                opened.pop()
                marks.pop()
        scanner.open_blocks = len(opened)
    raise ModelError(faults)


def parse_value(text: str, origin: str) -> Expression:
    """One value, as given with `-D`."""
    statements = parse(Source(origin, f"param value = {text}"))
    if len(statements) != 1:
        raise fault(statements[1].span, "expected one value")
    return statements[0].subjects[1]
