"""The `sched` command. Results go to standard output, progress and diagnostics to standard error."""

from __future__ import annotations

import gc
import importlib
import json
import os
import sys
import time
from collections.abc import Sequence

from schedlang.cli.arguments import parse
from schedlang.cli.status import BAD_INPUT, ENGINE_FAILED, INTERRUPTED
from schedlang.cli.streams import steady_streams
from schedlang.grammar.diagnostics import ModelError, printable
from schedlang.runtime.errors import EngineError, UsageError


def main(argv: Sequence[str] | None = None) -> int:
    with steady_streams() as faults:
        status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
        if argv is None:
            # Python would otherwise go through a large model once more as it exits.
            gc.freeze()
        if faults:
            return _report(
                UsageError(f"cannot write standard output: {(faults[0].strerror or 'it failed').lower()}"), False
            )
        return status


def _run(argv: Sequence[str]) -> int:
    began = time.monotonic()
    # A large model is millions of small objects with no cycles among them.
    gc.set_threshold(200_000, 50, 50)
    arguments = parse(argv)
    arguments.began = began
    module, function = arguments.handler.split(":")
    try:
        status: int = getattr(importlib.import_module(f"schedlang.cli.{module}"), function)(arguments)
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("SCHEDLANG_DEBUG"):
            raise
        return _report(error, getattr(arguments, "json", False))


def _report(error: Exception, as_json: bool) -> int:
    if isinstance(error, ModelError):
        print(error, file=sys.stderr)
        details = error.to_dict()
    else:
        message = str(error)
        if isinstance(error, MemoryError):
            message = "there is not enough memory for this model"
        elif not isinstance(error, UsageError | EngineError | OSError):
            message = f"internal fault, {error!r}; set SCHEDLANG_DEBUG=1 to see where"
        print(f"sched: error: {printable(message)}", file=sys.stderr)
        details = {"diagnostics": [{"severity": "error", "message": message}]}
    if as_json:
        print(json.dumps(details, ensure_ascii=False, indent=2))
    return BAD_INPUT if isinstance(error, ModelError | UsageError) else ENGINE_FAILED
