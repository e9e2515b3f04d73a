"""The routes under /api/solves."""

from __future__ import annotations

import json
from collections.abc import AsyncIterator
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from schedlang.service.forms import Diagnostics, Posted, SolveRequest, SolveState
from schedlang.service.solves import Solve, Solves

KEEP_ALIVE_SECONDS = 15
_REFUSALS = {
    401: "The server has a token, and it was not given.",
    403: "Another site's Origin, or an unexpected Host.",
    404: "There is no such solve, or it is no longer kept.",
    408: "The body took too long to arrive.",
    413: "The body is too large.",
    422: "The request or its model is faulty, or passes a limit of time or memory.",
    429: "The queue is full.",
    500: "The process that read the model died.",
    503: "The server is stopping.",
}
_EVENTS = (
    "Server-sent events with JSON as their data: `state` has `id` and `state`; `progress` is a Progress; `note` is "
    "text; `result` is each better Result; and the last, `done` or `failed`, is a SolveState."
)


def _refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Diagnostics, "description": _REFUSALS[status]} for status in (401, 403, *statuses)}


def described(solve: Solve) -> bytes:
    """The result is JSON already, and may be too large to parse here."""
    names = (name for name in SolveState.model_fields if name != "result")
    head = json.dumps({name: getattr(solve, name) for name in names})
    return b'%s, "result": %s}' % (head[:-1].encode(), solve.result or b"null")


def _event(name: str, content: object) -> bytes:
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    return b"event: %s\ndata: %s\n\n" % (name.encode(), data)


async def _events(solve: Solve) -> AsyncIterator[bytes]:
    state, progress, result, note_count = "", None, None, 0
    async for _ in solve.changes(KEEP_ALIVE_SECONDS):
        news = [_event("state", {"id": solve.id, "state": solve.state})] if solve.state != state else []
        news += [_event("note", note) for note in solve.notes[note_count:]]
        news += [_event("progress", solve.progress)] if solve.progress is not progress else []
        news += [_event("result", solve.result)] if solve.result is not result else []
        news += [_event(solve.state, described(solve))] if solve.has_ended else []
        state, progress, result, note_count = solve.state, solve.progress, solve.result, len(solve.notes)
        yield b"".join(news) or b": waiting\n\n"


def routes(solves: Solves) -> APIRouter:
    router = APIRouter(prefix="/api/solves", generate_unique_id_function=lambda route: route.name)
    body = {"required": True, "content": {"application/json": {"schema": SolveRequest.model_json_schema()}}}
    # Declared here, because FastAPI would list a 422 that an id never causes.
    by_id = {"parameters": [{"name": "id", "in": "path", "required": True, "schema": {"type": "string"}}]}

    @router.post(
        "",
        status_code=202,
        response_model=SolveState,
        responses=_refusals(408, 413, 422, 429, 500, 503),
        openapi_extra={"requestBody": body},
    )
    async def start_solve(request: Request) -> Response:
        """Reads a model, and queues its solve."""
        with solves.place():
            posted = Posted(b"".join([part async for part in request.stream()]), solves.limits.solving_seconds)
        solve = await solves.submit(posted)
        return Response(described(solve), 202, {"Location": f"{router.prefix}/{solve.id}"}, "application/json")

    @router.get("/{id}", response_model=SolveState, responses=_refusals(404), openapi_extra=by_id)
    async def get_solve(request: Request) -> Response:
        """The state of a solve, and its best result so far."""
        return Response(described(solves.find(request.path_params["id"])), media_type="application/json")

    @router.delete("/{id}", response_model=SolveState, responses=_refusals(404), openapi_extra=by_id)
    async def stop_solve(request: Request) -> Response:
        """Stops the search, and answers once it has ended. Its best result is kept."""
        solve = solves.find(request.path_params["id"])
        solves.stop(solve)
        return Response(described(await solve.ended()), media_type="application/json")

    stream = {"description": _EVENTS, "content": {"text/event-stream": {"schema": {"type": "string"}}}}

    @router.get(
        "/{id}/events", response_class=StreamingResponse, responses={200: stream, **_refusals(404)}, openapi_extra=by_id
    )
    async def follow_solve(request: Request) -> Response:
        """Streams a solve's progress until it ends."""
        return StreamingResponse(_events(solves.find(request.path_params["id"])), media_type="text/event-stream")

    return router
