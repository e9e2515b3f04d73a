"""Runs a search's tasks side by side, and leaves none behind."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from schedlang.compiler.interruption import until
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.errors import UsageError

# How often a waiting thread looks up, so that Ctrl-C and the time limit take effect at once.
POLL_SECONDS = 0.02
# After an interrupt, a kernel ends its slice well within this time.
PARTING_SECONDS = 1


def run_together(incumbent: Incumbent, tasks: Sequence[Callable[[], None]]) -> None:
    """An exception in one task stops the others, and is raised here."""
    errors: list[BaseException] = []

    def catching(task: Callable[[], None]) -> None:
        try:
            with until(lambda: incumbent.is_overdue):
                task()
        except BaseException as error:
            errors.append(error)
            incumbent.abandoned = True

    threads = [threading.Thread(target=catching, args=(task,), daemon=True) for task in tasks]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(POLL_SECONDS)
    except BaseException:
        incumbent.abandoned = True
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(PARTING_SECONDS)
        raise
    if errors:
        raise errors[0]


@contextmanager
def surviving(incumbent: Incumbent, engine: str) -> Iterator[None]:
    """An engine's failure, even for lack of memory, leaves the others running."""
    try:
        yield
    except UsageError:
        raise
    except Exception as error:
        incumbent.run.fail(engine, str(error) or type(error).__name__)
