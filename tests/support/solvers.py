"""The real solvers, in processes that go from test to test. A new process takes three times as long over a small model."""

import time
from contextlib import contextmanager
from math import inf
from queue import Empty, Queue
from threading import Thread

from schedlang.runtime.engines.minizinc.session import Session

# A job that nobody waits for any more has this long to end by itself, before its process is ended.
GRACE_SECONDS = 1.5


class LastingSession(Session):
    """A search often ends just before its solver would have. That is not to cost the process."""

    _job = None

    def run(self, model, flags, stopped):
        while self._job and self._job.is_alive():
            if stopped():
                return
            self._job.join(0.02)
        told, deadline = Queue(), inf
        messages = super().run(model, flags, lambda: time.monotonic() > deadline)
        self._job = Thread(target=_pass_on, args=(messages, told), daemon=True)
        self._job.start()
        try:
            while not stopped():
                try:
                    message = told.get(timeout=0.02)
                except Empty:
                    continue
                if message is None:
                    return
                if isinstance(message, Exception):
                    raise message
                yield message
        finally:
            deadline = time.monotonic() + GRACE_SECONDS

    def end(self):
        if self._job:
            self._job.join(2 * GRACE_SECONDS)
        self.close()


def _pass_on(messages, told):
    try:
        for message in messages:
            told.put(message)
    except Exception as error:
        told.put(error)
    told.put(None)


class SharedSessions:
    """Stands in for `Sessions`. One process serves all the solvers behind a command."""

    def __init__(self):
        self._idle = {}

    @contextmanager
    def lent(self, solver):
        idle = self._idle.setdefault(solver.command, [])
        session = idle.pop() if idle else LastingSession(solver)
        session.solver = solver
        try:
            yield session
        finally:
            idle.append(session)

    def close(self):
        """A run calls this as it ends, but the next one needs them too."""

    def end(self):
        for idle in self._idle.values():
            for session in idle:
                session.end()
