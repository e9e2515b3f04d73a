import asyncio
import sys

from lsprotocol import types
from pygls.lsp.client import LanguageClient

TEXT = 'include "shop.sched"\nmachine "🪚", lathe\nroute r {\n  cut on lathe takes 2\n  turn on lathee takes 1\n}\nr.cut before r.\n'


async def conversation(folder):
    client, published, uri = LanguageClient("test", "1"), asyncio.Queue(), (folder / "model.sched").as_uri()
    client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: published.put_nowait(params.diagnostics))
    await client.start_io(sys.executable, "-m", "schedlang", "lsp")
    await client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
    client.text_document_did_open(types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "sched", 1, TEXT)))
    document = types.TextDocumentIdentifier(uri)

    async def offered(line, column):
        items = await client.text_document_completion_async(
            types.CompletionParams(document, types.Position(line, column))
        )
        return [item.label for item in items]

    assert [found.range.start.line for found in await published.get()] == [6]
    assert await offered(4, 10) == ["mill", "🪚", "lathe"]
    assert await offered(6, 15) == ["cut", "turn"]
    assert "takes" in await offered(3, 15)
    hover = await client.text_document_hover_async(types.HoverParams(document, types.Position(3, 16)))
    assert "duration" in hover.contents.value
    for place, target in (((3, 10), (1, 14)), ((6, 3), (3, 2))):
        found = await client.text_document_definition_async(types.DefinitionParams(document, types.Position(*place)))
        assert (found.uri, found.range.start) == (uri, types.Position(*target))

    change = types.TextDocumentContentChangeWholeDocument(TEXT.replace("r.\n", "r.turn\n").replace("  cut", "cut"))
    client.text_document_did_change(
        types.DidChangeTextDocumentParams(types.VersionedTextDocumentIdentifier(2, uri), [change])
    )
    assert [found.message for found in await published.get()] == ["no machine `lathee`; did you mean `lathe`?"]
    (edit,) = await client.text_document_formatting_async(
        types.DocumentFormattingParams(document, types.FormattingOptions(2, True))
    )
    assert "\n  cut  on lathe" in edit.new_text
    await client.shutdown_async(None)
    client.exit(None)
    await client.stop()


def test_a_real_client_gets_diagnostics_completion_hover_and_definitions(write, tmp_path):
    write("machine mill", "shop.sched")
    asyncio.run(asyncio.wait_for(conversation(tmp_path), 120))
