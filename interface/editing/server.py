"""The language server: diagnostics, completion, hover, go to definition, and formatting."""

from __future__ import annotations

import asyncio
import re
from functools import lru_cache
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.workspace import TextDocument

from schedlang import __version__
from schedlang.compiler.formulas import MEASURES
from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.pipeline import read_problem
from schedlang.editing.glossary import MEANINGS
from schedlang.editing.symbols import Outline
from schedlang.grammar.diagnostics import Diagnostic, ModelError, Source, Span
from schedlang.grammar.formatter import formatted, spelled
from schedlang.grammar.hints import STATEMENT_WORDS, STEP_WORDS
from schedlang.grammar.text import tidied

server = LanguageServer("schedlang", __version__)
TYPING_PAUSE = 0.15
_MACHINES, _PLACES, _WORK = ("machine", "executor", "resource"), ("place", "machine"), ("route", "project", "task")
# The kinds of name that may follow a word.
_EXPECTED = {
    **dict.fromkeys(("on", "|"), _MACHINES),
    **dict.fromkeys(("at", "base", "from", "to"), _PLACES),
    **dict.fromkeys(("setup", "setup_cost", "travel", "empty", "loaded"), ("table",)),
    **dict.fromkeys(("after", "before", "of", "pin", "prefer", "("), ("step", "batch", *_WORK)),
    **dict.fromkeys(("takes", "capacity", "count", "amount", "due", "deadline", "release"), ("param", "for")),
    "uses": (*_MACHINES, "stock"),
    "via": ("fleet",),
    "works": ("shift",),
    "makes": ("product",),
}


@lru_cache(maxsize=8)
def _outline(uri: str, path: str, text: str) -> tuple[Source, Outline]:
    source = Source(uri, tidied(text), Path(path))
    return source, Outline(source)


def _open(uri: str) -> tuple[TextDocument, Source, Outline]:
    document = server.workspace.get_text_document(uri)
    return document, *_outline(uri, document.path, document.source)


def _offset(document: TextDocument, source: Source, position: types.Position) -> int:
    own = document.position_codec.position_from_client_units(document.lines, position)
    return min(len(source.text), source.line_starts[min(own.line, len(source.line_starts) - 1)] + own.character)


def _range(document: TextDocument, span: Span) -> types.Range:
    def position(offset: int) -> types.Position:
        line, column = span.source.position(offset)
        return types.Position(
            line, document.position_codec.client_num_units(span.source.text[offset - column : offset])
        )

    return types.Range(position(span.start), position(span.end))


def _findings(source: Source) -> tuple[Diagnostic, ...]:
    try:
        return read_problem(source, {}, FileAccess()).warnings
    except ModelError as error:
        return error.diagnostics


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
async def diagnose(params: types.DidOpenTextDocumentParams) -> None:
    document = server.workspace.get_text_document(params.text_document.uri)
    version = document.version
    await asyncio.sleep(TYPING_PAUSE)
    if document.version != version:
        return
    source, found = Source(document.uri, tidied(document.source), Path(document.path)), []
    for finding in await asyncio.to_thread(_findings, source):
        # A fault in an included or a data file shows at the top, with its own place.
        here = finding.span.source is source
        said = "; ".join(filter(None, (finding.message, finding.advice)))
        place = _range(document, finding.span if here else Span(source, 0, 0))
        severity = types.DiagnosticSeverity.Error if finding.severity == "error" else types.DiagnosticSeverity.Warning
        found.append(
            types.Diagnostic(
                place,
                said if here or not finding.span.source.text else f"{finding.span}: {said}",
                severity,
                source="schedlang",
            )
        )
    if document.version == version:
        server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(document.uri, found, version))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def forget(params: types.DidCloseTextDocumentParams) -> None:
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))
def complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    document, source, outline = _open(params.text_document.uri)
    offset = _offset(document, source, params.position)
    typed = re.split(r"[\n;{]", source.text[max(0, offset - 500) : offset])[-1]
    words, owner = re.findall(r'"[^"]*"|\w+|\S', re.sub(r"\w*$", "", typed)), outline.owner_at(offset)
    while words[-1:] == [","] and len(words) > 2:
        words = words[:-1]
        words = words[: max((at + 1 for at, word in enumerate(words) if word in _EXPECTED), default=0)]
    last, keywords = words[-1].lower() if words else "", list[str]()
    if last == "." and len(words) > 1:
        names = [symbol for symbol in outline.symbols if symbol.owner == words[-2].strip('"')]
    elif words and words[0].lower() in ("minimize", "maximize"):
        names, keywords = [s for s in outline.symbols if s.kind == "param"], [*MEASURES, "pareto", "tolerance", "then"]
    elif last in _EXPECTED and (len(words) > 1 or owner is None):
        names = [s for s in outline.symbols if s.kind in _EXPECTED[last] and s.owner in (None, owner)]
    elif words:
        is_step = owner is not None or words[0] == "task"
        names, keywords = [], STEP_WORDS if is_step else [word for word in MEANINGS if word not in STATEMENT_WORDS]
    else:
        names, keywords = (
            [s for s in outline.symbols if s.kind in _WORK and not owner],
            ["for"] if owner else STATEMENT_WORDS,
        )
    kinds = types.CompletionItemKind
    items = [
        types.CompletionItem(s.name, kind=kinds.Variable, detail=s.kind, insert_text=spelled(s.name)) for s in names
    ]
    return items + [types.CompletionItem(word, kind=kinds.Keyword, detail=MEANINGS.get(word)) for word in keywords]


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(params: types.HoverParams) -> types.Hover | None:
    document, source, outline = _open(params.text_document.uri)
    if (index := outline.index_at(_offset(document, source, params.position))) is None:
        return None
    token, symbol = outline.tokens[index], outline.definition(index)
    text = (
        f"{symbol.kind}, line {symbol.span.line}\n{symbol.span.line_text.strip()}"
        if symbol
        else MEANINGS.get(token.text)
    )
    return (
        types.Hover(types.MarkupContent(types.MarkupKind.PlainText, text), _range(document, token.span))
        if text
        else None
    )


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def go_to_definition(params: types.DefinitionParams) -> types.Location | None:
    document, source, outline = _open(params.text_document.uri)
    index = outline.index_at(_offset(document, source, params.position))
    if index is None or (symbol := outline.definition(index)) is None:
        return None
    home = symbol.span.source
    return types.Location(
        document.uri if home is source or home.path is None else home.path.as_uri(), _range(document, symbol.span)
    )


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def format_document(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    document, source, _ = _open(params.text_document.uri)
    try:
        return [types.TextEdit(_range(document, Span(source, 0, len(source.text))), formatted(source))]
    except ModelError:
        return None
