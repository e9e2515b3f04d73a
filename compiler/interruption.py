"""Lets long work in plain Python end when its search does, wherever it has got to."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
ITEMS_PER_LOOK = 256
_stopped: ContextVar[Callable[[], bool]] = ContextVar("stopped", default=lambda: False)


class Interrupted(BaseException):
    """No engine's failure, so it passes the handlers of those."""


@contextmanager
def until(stopped: Callable[[], bool]) -> Iterator[None]:
    """Leaves the block at the first `checkpoint` after `stopped` has become true."""
    token = _stopped.set(stopped)
    try:
        yield
    except Interrupted:
        pass
    finally:
        _stopped.reset(token)


def checkpoint() -> None:
    if _stopped.get()():
        raise Interrupted


def watched(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, with a checkpoint now and then."""
    for count, item in enumerate(items):
        if not count % ITEMS_PER_LOOK:
            checkpoint()
        yield item
