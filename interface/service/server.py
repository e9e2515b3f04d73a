"""Runs the service on uvicorn."""

from __future__ import annotations

import socket

import uvicorn
from fastapi import FastAPI

from schedlang.service.solves import Solves


class Server(uvicorn.Server):
    def __init__(self, app: FastAPI, solves: Solves) -> None:
        config = uvicorn.Config(
            app,
            loop="asyncio",
            ws="none",
            lifespan="on",
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=solves.limits.connections,
            timeout_graceful_shutdown=1,
        )
        super().__init__(config)
        self._solves = solves

    def stop(self) -> None:
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """The solves end first, so that their streams do, which uvicorn waits for."""
        await self._solves.close()
        await super().shutdown(sockets)
