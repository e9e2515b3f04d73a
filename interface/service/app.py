"""Puts the service together."""

from __future__ import annotations

import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from schedlang import __version__
from schedlang.processes.limits import Json, Refusal, refusal
from schedlang.service import api
from schedlang.service.guard import Access, BodyRefused, Guard, refused
from schedlang.service.solves import Solves


def create_app(
    solves: Solves, access: Access, model_path: Path | None, params: Mapping[str, str], start: bytes | None = None
) -> FastAPI:
    """With a model, / is its board, which may `start` from a result. A route may raise Refusal."""
    # FastAPI's documentation pages load their scripts from another host.
    app = FastAPI(title="schedlang", version=__version__, docs_url=None, redoc_url=None, redirect_slashes=False)
    app.add_middleware(Guard, access=access, limits=solves.limits)
    for kind in (Refusal, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _answer_error)
    app.include_router(api.routes(solves))
    if model_path is None:
        app.add_api_route("/", _signpost, include_in_schema=False)
    else:
        from schedlang.service import board

        board.mount(app, model_path, params, solves, start)
    _complete_description(app.openapi(), solves, access)
    inner = app.router.lifespan_context

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            await solves.open()
            async with inner(app):
                yield
        finally:
            await solves.close()

    app.router.lifespan_context = lifespan
    return app


async def _signpost() -> dict[str, str]:
    return {"solves": "/api/solves", "description": "/openapi.json", "board": "start `sched serve MODEL` to get one"}


async def _answer_error(request: Request, error: Exception) -> Response:
    """Every refusal has the same form."""
    if isinstance(error, Refusal | BodyRefused):
        return refused(error if isinstance(error, Refusal) else error.reason)
    if isinstance(error, HTTPException):
        response = refused(refusal(error.status_code, str(error.detail)))
        response.headers.update(error.headers or {})
        return response
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return refused(refusal(422, f"`{'.'.join(map(str, first['loc']))}` has the wrong form", first["msg"]))
    return refused(refusal(400, "the request broke off"))


def _complete_description(description: Json, solves: Solves, access: Access) -> None:
    """Adds what FastAPI cannot see: the schema of a result, this server's longest time limit, and the token."""
    text = files("schedlang").joinpath("result.schema.json").read_text(encoding="utf-8")
    result = json.loads(text.replace("#/$defs/", "#/components/schemas/result_"))
    del result["$schema"]
    schemas: dict[str, Any] = description["components"]["schemas"]
    schemas |= {f"result_{name}": part for name, part in result.pop("$defs").items()} | {"Result": result}
    asked = description["paths"]["/api/solves"]["post"]["requestBody"]["content"]["application/json"]["schema"]
    for holder in (schemas["SolveState"]["properties"]["result"], asked["properties"]["start_from"]):
        holder["anyOf"] = [{"$ref": "#/components/schemas/Result"}, {"type": "null"}]
    asked["properties"]["time_limit"]["anyOf"][0]["maximum"] = solves.limits.solving_seconds
    if access.token is not None:
        description["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        description["security"] = [{"token": []}]
