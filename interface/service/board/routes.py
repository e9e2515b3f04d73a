"""The board's page and endpoints. Only a POST changes anything."""

from __future__ import annotations

import asyncio
import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from hashlib import sha256
from pathlib import Path

from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from schedlang.grammar.diagnostics import listed
from schedlang.processes.limits import refusal
from schedlang.reports.drawing import ASSETS, templates
from schedlang.reports.page import SCRIPTS, page_data
from schedlang.runtime.result import Result
from schedlang.service.board.desk import Desk
from schedlang.service.board.forms import DownRequest, HoursRequest, PinRequest, RemoveRequest, SaveRequest
from schedlang.service.solves import Solves

HERE = Path(__file__).parent
MEDIA_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
}


def _joined(*paths: Path) -> Markup:
    return Markup("\n".join(path.read_text(encoding="utf-8") for path in paths))


def _page() -> str:
    """The report's page with no plan yet. Its script fetches that."""
    data = page_data(Result())
    return (
        templates()
        .from_string((HERE / "board.html.j2").read_text(encoding="utf-8"))
        .render(
            title=data["title"],
            style=_joined(ASSETS / "page.css", HERE / "board.css"),
            script=_joined(*(ASSETS / name for name in SCRIPTS), HERE / "dragging.js", HERE / "board.js"),
            data=Markup(json.dumps(data)),
        )
    )


def _actions(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/board")

    @router.post("/pin", status_code=204)
    async def pin(request: PinRequest) -> None:
        await desk.edit(request)

    @router.post("/down", status_code=204)
    async def down(request: DownRequest) -> None:
        await desk.edit(request)

    @router.post("/hours", status_code=204)
    async def hours(request: HoursRequest) -> None:
        await desk.edit(request)

    @router.post("/remove", status_code=204)
    async def remove(request: RemoveRequest) -> None:
        await desk.remove(request.statement)

    @router.post("/solve", status_code=204)
    async def solve() -> None:
        await desk.solve(afresh=False)

    @router.post("/afresh", status_code=204)
    async def afresh() -> None:
        await desk.solve(afresh=True)

    @router.post("/save", status_code=204)
    async def save(request: SaveRequest) -> None:
        await desk.save(request.statements)

    router.post("/stop", status_code=204)(desk.stop)
    router.post("/undo", status_code=204)(desk.undo)
    return router


def mount(app: FastAPI, model_path: Path, params: Mapping[str, str], solves: Solves, start: bytes | None) -> None:
    desk, page = Desk(model_path, params, solves, start), _page()

    @asynccontextmanager
    async def watching(_: FastAPI) -> AsyncIterator[None]:
        task = asyncio.create_task(desk.watch())
        try:
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])

    router = APIRouter(lifespan=watching)

    @router.get("/")
    async def board() -> Response:
        return HTMLResponse(page)

    @router.get("/board/state")
    async def state(version: str = "", drawing: str = "") -> Response:
        """Nothing if the caller has this version, and no `page` if it has this drawing."""
        head, plan = json.dumps(desk.state()).encode(), desk.history.state.plan
        if (own := sha256(head).hexdigest()[:16]) == version:
            return Response(status_code=204)
        data = plan.drawing if plan and plan.drawing and plan.id != drawing else b"null"
        return Response(
            b'%s, "version": "%s", "page": %s}' % (head[:-1], own.encode(), data), media_type="application/json"
        )

    @router.get("/board/plan")
    async def plan() -> Response:
        return Response(desk.plan().result, media_type="application/json")

    @router.get("/board/plan.{ending}")
    async def plan_file(ending: str) -> Response:
        if ending not in MEDIA_TYPES:
            raise refusal(404, f"a plan comes as {listed([f'.{own}' for own in MEDIA_TYPES])}")
        headers = {"Content-Disposition": f'attachment; filename="plan.{ending}"'}
        return Response(await desk.export(f".{ending}"), media_type=MEDIA_TYPES[ending], headers=headers)

    router.include_router(_actions(desk))
    app.include_router(router, include_in_schema=False)
