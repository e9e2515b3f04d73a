"""The language server: diagnostics, completion, hover, go to definition, and formatting."""

from __future__ import annotations

import re

from lsprotocol import types

from schedlang.grammar.diagnostics import ModelError, Source
from schedlang.grammar.formatter import formatted, spelled
from schedlang.language_server.completion import suggestions
from schedlang.language_server.connection import Server
from schedlang.language_server.diagnostics import Diagnostics
from schedlang.language_server.documents import Document, EditorFiles
from schedlang.language_server.glossary import FUNCTIONS, MEANINGS
from schedlang.language_server.symbols import Outline

server = Server()

_outlines: dict[str, tuple[Document, EditorFiles, Outline]] = {}
diagnostics = Diagnostics(server)


def _open(uri: str) -> tuple[Document, Source, Outline]:
    document, buffers = server.document(uri), server.buffers()
    known = _outlines.get(uri)
    if known is None or known[0].text != document.text or known[1].changed(buffers):
        files = EditorFiles(buffers=buffers)
        known = _outlines[uri] = document, files, Outline(document.source, files)
    return known[0], known[0].source, known[2]


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
def diagnose(params: types.DidOpenTextDocumentParams) -> None:
    diagnostics.renew(params.text_document.uri)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def forget(params: types.DidCloseTextDocumentParams) -> None:
    _outlines.pop(params.text_document.uri, None)
    diagnostics.forget(params.text_document.uri)


@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def notice_files(params: types.DidChangeWatchedFilesParams) -> None:
    """Diagnostics look at their files by themselves, since not every editor reports changes."""


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))
def complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    document, source, outline = _open(params.text_document.uri)
    offset = document.offset(params.position)
    typed = re.split(r"[\n;{]", source.text[max(0, offset - 500) : offset])[-1]
    words, owner = re.findall(r'"[^"]*"|\w+|\S', re.sub(r"\w*$", "", typed)), outline.owner_at(offset)
    names, keywords = suggestions(words, outline.symbols, owner)
    kinds = types.CompletionItemKind
    items = [
        types.CompletionItem(s.name, kind=kinds.Variable, detail=s.kind, insert_text=spelled(s.name)) for s in names
    ]
    return items + [
        types.CompletionItem(word, kind=kinds.Keyword, detail=MEANINGS.get(word) or FUNCTIONS.get(word))
        for word in keywords
    ]


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(params: types.HoverParams) -> types.Hover | None:
    document, _, outline = _open(params.text_document.uri)
    if (index := outline.index_at(document.offset(params.position))) is None:
        return None
    token, symbol = outline.tokens[index], outline.definition(index)
    text = MEANINGS.get(token.text)
    if token.text in FUNCTIONS and token.span.source.text.startswith("(", token.span.end):
        text = FUNCTIONS[token.text]
    elif symbol:
        text = f"{symbol.kind}, line {symbol.span.line}\n{symbol.span.line_text.strip()}"
    return (
        types.Hover(types.MarkupContent(types.MarkupKind.PlainText, text), document.range(token.span)) if text else None
    )


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def go_to_definition(params: types.DefinitionParams) -> types.Location | None:
    document, source, outline = _open(params.text_document.uri)
    index = outline.index_at(document.offset(params.position))
    if index is None or (symbol := outline.definition(index)) is None:
        return None
    home = symbol.span.source
    if home is not source and home.path is not None:
        document = server.document(home.path.resolve().as_uri())
    return types.Location(document.uri, document.range(symbol.span))


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def format_document(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    document = server.document(params.text_document.uri)
    try:
        return [document.replacement(formatted(document.source))]
    except ModelError:
        return None
