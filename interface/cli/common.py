"""What several commands do alike."""

from __future__ import annotations

import json
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from schedlang.api.loader import load, loads
from schedlang.cli.status import BAD_INPUT
from schedlang.compiler.lowering.limits import MOST_FILE_BYTES
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import fault, printable, whole_file
from schedlang.grammar.text import decoded
from schedlang.runtime.errors import UsageError
from schedlang.storage.files import protect


def standard_input() -> bytes:
    content = sys.stdin.buffer.read(MOST_FILE_BYTES + 1)
    if len(content) > MOST_FILE_BYTES:
        raise fault(whole_file("<stdin>"), "this model is too large", f"the limit is {MOST_FILE_BYTES // 2**20} MB")
    return content


def _protect_standard_input(output: str) -> None:
    with suppress(OSError):
        if os.path.isfile(output) and os.path.samestat(os.fstat(sys.stdin.fileno()), os.stat(output)):
            protect([output], output)


def read_model(arguments: Namespace) -> Problem:
    params, encoding = dict(arguments.params), arguments.encoding
    if arguments.file == "-":
        problem = loads(decoded(standard_input(), "<stdin>", encoding), params, name="<stdin>", encoding=encoding)
    else:
        problem = load(arguments.file, params, encoding=encoding)
    outputs = getattr(arguments, "output", None) or []
    for output in [outputs] if isinstance(outputs, str) else outputs:
        protect(problem.files, output)
        if arguments.file == "-":
            _protect_standard_input(output)
    for warning in problem.warnings:
        print(warning, file=sys.stderr)
    return problem


def print_json(data: Any, problem: Problem | None = None) -> None:
    """With the warnings of the problem, if it has any."""
    if problem and problem.warnings:
        data = data | {"warnings": [warning.to_dict() for warning in problem.warnings]}
    print(json.dumps(data, ensure_ascii=False, indent=2))


def write_each(paths: Iterable[str], write: Callable[[str], None]) -> list[UsageError]:
    """A file that cannot be written costs neither the other files nor the answer that is printed after them."""
    faults = []
    for path in paths:
        try:
            write(path)
        except UsageError as error:
            faults.append(error)
    return faults


def told(faults: list[UsageError], status: int) -> int:
    """Returns the exit status."""
    for error in faults:
        tell(f"error: {error}")
    return BAD_INPUT if faults else status


def tell(text: str) -> None:
    print(f"sched: {printable(text)}", file=sys.stderr, flush=True)


@contextmanager
def on_interrupt(react: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C and a polite kill call `react`, and do not end the program."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = [signal.signal(number, lambda *_: react()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, usual):
            signal.signal(number, handler)
