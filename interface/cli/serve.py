"""`sched serve`."""

from __future__ import annotations

import ipaddress
import json
import os
import re
import socket
from argparse import Namespace
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path

from schedlang.cli.common import on_interrupt, tell
from schedlang.cli.status import OK
from schedlang.compiler.lowering.files import read_bytes
from schedlang.grammar.diagnostics import listed
from schedlang.processes.limits import Limits
from schedlang.runtime.errors import UsageError


def serve(arguments: Namespace) -> int:
    if missing := [name for name in ("fastapi", "uvicorn", "psutil") if find_spec(name) is None]:
        raise UsageError(
            f"`sched serve` needs the extra `serve`, for {listed(missing, 'and')}; "
            'in a clone of schedlang, run: pip install ".[serve]"'
        )
    from schedlang.service.app import create_app
    from schedlang.service.guard import Access
    from schedlang.service.server import Server
    from schedlang.service.solves import Solves

    host, token, model = arguments.host, _token(arguments), _model(arguments)
    stated = {own.name: getattr(arguments, own.name) for own in fields(Limits) if hasattr(arguments, own.name)}
    solves = Solves(Limits(**stated), arguments.encoding)
    names = (host, *arguments.allow_host, *([] if _is_loopback(host) else [socket.gethostname()]))
    server = Server(create_app(solves, Access(token, names), model, dict(arguments.params), _start(arguments)), solves)
    with _listening(host, arguments.port) as listener, on_interrupt(server.stop):
        bound, port = listener.getsockname()[:2]
        # No browser opens the address that stands for all.
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(bound, bound)
        address = f"http://[{shown}]:{port}" if ":" in shown else f"http://{shown}:{port}"
        print(address, flush=True)
        if token and model:
            tell(f"for the board, open {address}/?token=TOKEN with this server's token")
        server.run([listener])
    return OK


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _token(arguments: Namespace) -> str | None:
    token: str | None = os.environ.get("SCHEDLANG_TOKEN") or None if arguments.token is None else arguments.token
    if token is None and not _is_loopback(arguments.host):
        raise UsageError(f"listening on `{arguments.host}` needs a token: set SCHEDLANG_TOKEN, or add --token")
    if token is not None and not re.fullmatch(r"[!-~]+", token):
        raise UsageError("a token is one or more ASCII letters, digits and signs, with no spaces")
    return token


def _model(arguments: Namespace) -> Path | None:
    """Faults in it are for the board to show, since the next save may mend them."""
    if arguments.model is None:
        if arguments.params or arguments.encoding or arguments.start_from:
            raise UsageError("-D, --encoding and --start-from go with a MODEL; a posted model brings its own `params`")
        return None
    read_bytes(Path(arguments.model))
    return Path(arguments.model)


def _start(arguments: Namespace) -> bytes | None:
    if arguments.start_from is None:
        return None
    from schedlang.api.loader import read_json
    from schedlang.api.planner import as_plan

    as_plan(plan := read_json(arguments.start_from), arguments.start_from)
    return json.dumps(plan).encode()


def _listening(host: str, port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise UsageError("a port is a number from 0 to 65535")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno).lower() if error.errno and error.errno > 0 else "there is no such address"
        raise UsageError(f"cannot listen on {host}, port {port}: {reason}; --port 0 picks a free port") from None
    # Connections inherit this. Without it, each answer on a lasting connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
