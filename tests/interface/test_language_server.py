import asyncio
import json
import subprocess
import sys
from contextlib import asynccontextmanager

import pytest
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


@pytest.mark.parametrize(
    ("methods", "status", "errors"),
    [
        ("initialize shutdown exit", 0, []),
        ("initialize exit", 1, []),
        ("initialize", 1, []),
        ("shutdown initialize shutdown shutdown exit", 0, [-32002, -32600]),
    ],
)
def test_the_life_cycle_follows_the_specification(methods, status, errors):
    sent = ""
    for number, method in enumerate(methods.split()):
        message = {"jsonrpc": "2.0", "method": method} | ({} if method == "exit" else {"id": number})
        body = json.dumps(message | ({"params": {"capabilities": {}}} if method == "initialize" else {}))
        sent += f"Content-Length: {len(body)}\r\n\r\n{body}"
    run = subprocess.run(
        [sys.executable, "-m", "schedlang", "lsp"], input=sent.encode(), capture_output=True, timeout=120
    )
    answers = [json.loads(part.partition(b"\r\n\r\n")[2]) for part in run.stdout.split(b"Content-Length")[1:]]
    assert (run.returncode, run.stderr) == (status, b"")
    assert [answer["error"]["code"] for answer in answers if "error" in answer] == errors


class Editor(LanguageClient):
    def __init__(self, uri):
        super().__init__("test", "1")
        self.uri, self.published = uri, asyncio.Queue()
        self.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.published.put_nowait(params.diagnostics) if params.uri == uri else None
        )

    def open(self, uri, text):
        self.text_document_did_open(types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "sched", 1, text)))

    def edit(self, start, end, text):
        change = types.TextDocumentContentChangePartial(between(start, end), text)
        self.text_document_did_change(
            types.DidChangeTextDocumentParams(types.VersionedTextDocumentIdentifier(2, self.uri), [change])
        )

    async def definition(self, *place):
        document = types.TextDocumentIdentifier(self.uri)
        return await self.text_document_definition_async(types.DefinitionParams(document, types.Position(*place)))


def between(start, end):
    return types.Range(types.Position(*start), types.Position(*end))


@asynccontextmanager
async def editing(folder, text, encoding="utf-16"):
    editor = Editor((folder / "model.sched").as_uri())
    await editor.start_io(sys.executable, "-m", "schedlang", "lsp")
    try:
        async with asyncio.timeout(120):
            general = types.GeneralClientCapabilities(position_encodings=[encoding])
            await editor.initialize_async(types.InitializeParams(types.ClientCapabilities(general=general)))
            editor.open(editor.uri, text)
            yield editor
    finally:
        editor.exit(None)
        await editor.stop()


@pytest.mark.parametrize(("encoding", "width", "end"), [("utf-8", 4, "\n"), ("utf-16", 2, "\r\n"), ("utf-32", 1, "\r")])
def test_lines_and_columns_are_counted_as_the_editor_does(encoding, width, end, tmp_path):
    async def talk():
        text = end.join(["\ufeff# a\fb\vc\x1c\u2028# d\x85# e", "machine m\u2029", 'task "🪚" on x takes 1', ""])
        async with editing(tmp_path, text, encoding) as editor:
            column = 11 + width
            assert [found.range for found in await editor.published.get()] == [between((2, column), (2, column + 1))]
            editor.edit((2, column), (2, 999), "m takes 2")
            editor.edit((9, 0), (9, 0), "task b on m takes 3")
            assert list(await editor.published.get()) == []
            assert (await editor.definition(3, 10)).range == between((1, 8), (1, 9))
            (edit,) = await editor.text_document_formatting_async(
                types.DocumentFormattingParams(
                    types.TextDocumentIdentifier(editor.uri), types.FormattingOptions(2, True)
                )
            )
            assert edit.range == between((0, 0), (3, 19))
            assert f"takes 2{end}task b" in edit.new_text

    asyncio.run(talk())


def test_diagnostics_follow_included_and_data_files(write, tmp_path):
    async def talk():
        text = 'include "shop.sched"\ntask t on mill takes 1\nfor row in csv("o.csv") { task u on mill takes row.time }'
        async with editing(tmp_path, text) as editor:

            async def said():
                return " ".join(found.message for found in await editor.published.get())

            assert "cannot read" in await said()
            write("name,time\na,1\n", "o.csv")
            shop = write("machine mill", "shop.sched")
            assert await said() == ""
            assert (await editor.definition(1, 11)).range.start.line == 0
            write("name,time\na,soon\n", "o.csv")
            assert "soon" in await said()
            write("name,time\na,2\n", "o.csv")
            assert await said() == ""
            editor.open(shop.as_uri(), "machine lathe")
            assert "no machine `mill`" in await said()
            assert await editor.definition(1, 11) is None
            editor.text_document_did_close(
                types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(shop.as_uri()))
            )
            assert await said() == ""

    asyncio.run(talk())


def test_groups_and_workers_are_offered_and_found(tmp_path):
    lines = [
        "machine mill in mills; stock resin",
        "worker ann in welders, fitters",
        "route r {",
        "  cut on mills takes 1 uses 1 of fitters gives resin",
        "  holds ann from end(cut) to start(b); b takes 1",
        "}",
        "minimize sum(busy(m) for m in mills)",
    ]

    async def talk():
        async with editing(tmp_path, "\n".join(lines)) as editor:
            document = types.TextDocumentIdentifier(editor.uri)

            def after(line, text):
                return line, lines[line].index(text) + len(text)

            async def offered(*place):
                asked = types.CompletionParams(document, types.Position(*after(*place)))
                return [item.label for item in await editor.text_document_completion_async(asked)]

            assert list(await editor.published.get()) == []
            assert await offered(3, " of ") == ["mills", "welders", "fitters"]
            assert await offered(3, "gives ") == ["resin"]
            assert await offered(4, "holds ") == ["mill", "mills", "ann", "welders", "fitters"]
            assert await offered(4, "from ") == ["r", "cut", "b", "start", "end"]
            assert await offered(6, "busy(") == ["mill", "ann", "m"]
            assert await offered(6, " in ") == ["mills", "welders", "fitters", "jobs"]
            for place, home in (
                ((3, "on mil"), (0, "mill in ")),
                ((3, "of fit"), (1, "welders, ")),
                ((4, "holds an"), (1, "worker ")),
                ((6, "busy(m"), (6, "for ")),
            ):
                assert (await editor.definition(*after(*place))).range.start == types.Position(*after(*home))
            hover = await editor.text_document_hover_async(types.HoverParams(document, types.Position(*after(6, "bu"))))
            assert "works on this resource" in hover.contents.value

    asyncio.run(talk())
