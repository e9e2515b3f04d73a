"""What every request has to pass: its Host, its Origin, the token, and the size of its body."""

from __future__ import annotations

import asyncio
import json
import re
import secrets
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from schedlang.processes.limits import MEGABYTE, Limits, Refusal, refusal

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
DISCARDING_SECONDS = 2
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^\s:/@\[\]]+))(?::[0-9]+)?")
_FURTHER_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}
_SAFETY_HEADERS = {"X-Frame-Options": "SAMEORIGIN", "X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}


@dataclass(frozen=True)
class Access:
    """`hosts` are the names that the server goes by, beside those of loopback and the address that was called."""

    token: str | None = None
    hosts: tuple[str, ...] = ()


class BodyRefused(HTTPException):
    """FastAPI turns any other exception that comes while it reads a body into a bare 400."""

    def __init__(self, reason: Refusal) -> None:
        super().__init__(reason.status)
        self.reason = reason


def refused(reason: Refusal) -> Response:
    content = json.dumps({"diagnostics": reason.diagnostics})
    return Response(content, reason.status, _FURTHER_HEADERS.get(reason.status), "application/json")


class _Body:
    """Counts what arrives, since a request need not state its length."""

    def __init__(self, request: HTTPConnection, receive: Receive, limits: Limits) -> None:
        self._receive, self._limits = receive, limits
        self._deadline = asyncio.get_running_loop().time() + limits.upload_seconds
        self._size, self._is_complete = 0, False
        self._is_coming = "expect" not in request.headers

    def check_size(self, size: int) -> None:
        if size > (most := self._limits.body_megabytes) * MEGABYTE:
            advice = f"the limit is {most:g} MB, which --max-body sets"
            raise BodyRefused(refusal(413, "this request is too large", advice))

    async def receive(self) -> Message:
        self._is_coming = True
        try:
            async with asyncio.timeout_at(None if self._is_complete else self._deadline):
                message = await self._receive()
        except TimeoutError:
            advice = f"the limit is {self._limits.upload_seconds:g} s"
            raise BodyRefused(refusal(408, "this request takes too long to arrive", advice)) from None
        self._is_complete = not message.get("more_body")
        self._size += len(message.get("body", b""))
        self.check_size(self._size)
        return message

    async def discard(self) -> None:
        """A client that is still sending would see a broken connection in place of the refusal."""
        with suppress(TimeoutError):
            async with asyncio.timeout(DISCARDING_SECONDS):
                while self._is_coming and not self._is_complete:
                    self._is_complete = not (await self._receive()).get("more_body")


class Guard:
    def __init__(self, app: ASGIApp, access: Access, limits: Limits) -> None:
        self._app, self._access, self._limits = app, access, limits
        self._hosts = {*LOOPBACK_NAMES, *(host.lower().strip("[]") for host in access.hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)
        body = _Body(request, receive, self._limits)

        async def answer(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _SAFETY_HEADERS.items():
                    headers.setdefault(name, value)
                if message["status"] >= 400:
                    await body.discard()
            await send(message)

        try:
            self._check_site(request)
            responder = self._check_token(request) or self._app
            body.check_size(int(request.headers.get("content-length", 0)))
        except (Refusal, BodyRefused) as error:
            responder = refused(error if isinstance(error, Refusal) else error.reason)
        await responder(scope, body.receive, answer)

    def _check_site(self, request: HTTPConnection) -> None:
        """Another site's page can send requests here, and can point its own name at this address."""
        host = request.headers.get("host", "").lower()
        named, called = _HOST.fullmatch(host), (request.scope.get("server") or [None])[0]
        if not named or (named[1] or named[2]) not in {*self._hosts, called}:
            raise refusal(403, "this server does not go by that Host", "--allow-host adds a name")
        is_foreign = any(
            origin.lower() not in (f"http://{host}", f"https://{host}") for origin in request.headers.getlist("origin")
        )
        # Images and scripts are fetched with no Origin. A link may lead here from anywhere.
        is_link = request.headers.get("sec-fetch-dest") == "document" and request.scope.get("method") == "GET"
        if is_foreign or (request.headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link):
            raise refusal(403, "this request comes from another site's Origin")

    def _check_token(self, request: HTTPConnection) -> Response | None:
        """A browser gives the token once, in the address, and is sent on with a cookie in its place."""
        if (token := self._access.token) is None:
            return None
        # Servers on one host share their cookies.
        cookie = f"schedlang-{(request.scope.get('server') or [0, 0])[1]}"
        ticket = sha256(f"{cookie} {token}".encode()).hexdigest()
        if request.scope["path"] == "/" and _same(request.query_params.get("token", ""), token):
            response = RedirectResponse("/", 303)
            response.set_cookie(cookie, ticket, httponly=True, samesite="lax")
            return response
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if (scheme.lower() == "bearer" and _same(given, token)) or _same(request.cookies.get(cookie, ""), ticket):
            return None
        advice = "send `Authorization: Bearer TOKEN`, or open /?token=TOKEN in a browser"
        raise refusal(401, "this server needs its token", advice)


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
