"""Keeps each open document's diagnostics true to its text, and to the files that it reads."""

from __future__ import annotations

import asyncio

from lsprotocol import types

from schedlang.compiler.pipeline import read_problem
from schedlang.grammar.diagnostics import Diagnostic, ModelError, Span
from schedlang.language_server.connection import Server
from schedlang.language_server.documents import Document, EditorFiles
from schedlang.runtime.analyses.impossible_work import errors_of

TYPING_PAUSE = 0.15
LOOKING_PAUSE = 0.3


def _shown(document: Document, finding: Diagnostic) -> types.Diagnostic:
    """A fault in an included or a data file shows at the top, with its own place."""
    here = finding.span.source is document.source
    said = "; ".join(filter(None, (finding.message, finding.advice)))
    return types.Diagnostic(
        document.range(finding.span if here else Span(document.source, 0, 0)),
        said if here or not finding.span.source.text else f"{finding.span}: {said}",
        types.DiagnosticSeverity.Error if finding.severity == "error" else types.DiagnosticSeverity.Warning,
        source="schedlang",
    )


def _findings(document: Document, files: EditorFiles) -> list[types.Diagnostic]:
    try:
        problem = read_problem(document.source, {}, files)
        found = (*errors_of(problem), *problem.warnings)
    except ModelError as error:
        found = error.diagnostics
    return [_shown(document, finding) for finding in found]


class Diagnostics:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._watchers: dict[str, asyncio.Task[None]] = {}

    def renew(self, uri: str) -> None:
        self._stop(uri)
        self._watchers[uri] = asyncio.create_task(self._watch(uri))

    def forget(self, uri: str) -> None:
        self._stop(uri)
        self._server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

    def _stop(self, uri: str) -> None:
        if watcher := self._watchers.pop(uri, None):
            watcher.cancel()

    async def _watch(self, uri: str) -> None:
        """Looks at the files itself, because not every editor reports changes, and few do outside their project."""
        server = self._server
        while True:
            await asyncio.sleep(TYPING_PAUSE)
            files, version = EditorFiles(buffers=server.buffers()), server.workspace.get_text_document(uri).version
            found = await asyncio.to_thread(_findings, server.document(uri), files)
            server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found, version))
            if not files.states:
                return
            while not files.changed(server.buffers()):
                await asyncio.sleep(LOOKING_PAUSE)
