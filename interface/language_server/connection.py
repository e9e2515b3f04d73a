"""The protocol's life cycle and edits, where pygls departs from the specification."""

from __future__ import annotations

import os
from collections.abc import Generator
from pathlib import Path
from typing import Any, BinaryIO

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method

from schedlang import __version__
from schedlang.compiler.lowering.files import read_bytes, read_source
from schedlang.language_server.documents import Document, edited


class _Protocol(LanguageServerProtocol):
    began = False

    def encoding(self) -> str:
        return str(getattr(self.workspace.position_encoding, "value", self.workspace.position_encoding or "utf-16"))

    def handle_message(self, message: Any) -> None:
        """Before `initialize` and after `shutdown`, requests get an error and notifications are dropped."""
        method = getattr(message, "method", None)
        self.began |= method == types.INITIALIZE
        if method in (None, types.EXIT) or (self.began and not self._shutdown):
            super().handle_message(message)
        elif hasattr(message, "id"):
            code = types.ErrorCodes.InvalidRequest if self.began else types.ErrorCodes.ServerNotInitialized
            reason = "the server is shut down" if self.began else "the server is not initialized"
            self._send_response(message.id, error=types.ResponseError(code, reason))

    @lsp_method(types.TEXT_DOCUMENT_DID_CHANGE)
    def lsp_text_document__did_change(self, params: types.DidChangeTextDocumentParams) -> Generator[Any, Any, None]:
        """pygls would count a form feed or U+2028 as a line end, so it gets only whole texts."""
        text = self.workspace.get_text_document(params.text_document.uri).source
        for change in params.content_changes:
            text = edited(text, change, self.encoding())
        params.content_changes = [types.TextDocumentContentChangeWholeDocument(text)]
        yield from super().lsp_text_document__did_change(params)


class Server(LanguageServer):
    protocol: _Protocol

    def __init__(self) -> None:
        super().__init__("schedlang", __version__, protocol_cls=_Protocol)

    def start_io(self, stdin: BinaryIO | None = None, stdout: BinaryIO | None = None) -> None:
        """Exits with 1 unless the client asked for a shutdown first."""
        if stdin is None:
            # On Windows, loading NumPy hangs while a thread reads standard input. Reading a workbook loads it.
            stdin = os.fdopen(os.dup(0), "rb")
            with open(os.devnull, "rb") as nothing:
                os.dup2(nothing.fileno(), 0)
        # pygls closes the stream that it writes to.
        super().start_io(stdin, stdout or os.fdopen(os.dup(1), "wb"))
        if not self.protocol._shutdown:
            raise SystemExit(1)

    def buffers(self) -> dict[str, str]:
        """The texts of the open files, by real path."""
        documents = self.workspace.text_documents.values()
        return {os.path.realpath(found.path): found.source for found in documents if found.uri.startswith("file:")}

    def document(self, uri: str) -> Document:
        held = self.workspace.get_text_document(uri)
        path = Path(held.path)
        text = held.source if held.version is not None else self.buffers().get(os.path.realpath(path))
        if text is None:
            try:
                text = read_bytes(path).decode("utf-8-sig")
            except UnicodeError:
                text = read_source(path).text
        return Document(uri, path, text, self.protocol.encoding())
