"""Who runs on which core, and when."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from schedlang.compiler.cp.query import TooLarge
from schedlang.runtime import kernels
from schedlang.runtime.board import NOTHING, Board
from schedlang.runtime.catalogue import ENGINES, LIST, MULTISTAGE, SPECIALISTS, TOURS
from schedlang.runtime.engine import Engine, Search
from schedlang.runtime.errors import UsageError
from schedlang.runtime.listing import first_schedule, offer_guesses

# Sizes are those of `cp_size`. CP closes a tiny model before the heuristics have loaded.
TINY = 45
SIZE_PER_CUBE_ROOT_SECOND = 70
NEARLY_PROVED, NEARLY_PROVED_SIZE = 0.01, 400
CP_HEAD_START = 5.0


def cp_size(board: Board) -> float:
    """A rough measure of how hard the model is for CP. A step of a job shop counts 1."""
    problem = board.problem
    members = [0] * len(problem.resources)
    modes = 0
    for step in problem.steps:
        modes += len(step.modes)
        for on in problem.sequenced & {mode.on for mode in step.modes} if problem.sequenced else ():
            members[on] += 1
    chains = [*members, len(problem.transports), *(len(line.batches) for line in problem.lines)]
    size = (len(problem.steps) + modes) / 2 + sum(count**2 for count in chains) / 8
    return size * (1.5 if problem.fuzziness else 1)


def search(board: Board) -> None:
    """Works on the board until it is settled or its time is up."""
    portfolio = _Portfolio(board)
    if portfolio.heuristic and portfolio.heuristic.whole_goal:
        board.closes = board.opened + board.run.remaining
    portfolio.run()


class _Portfolio:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.options = board.run.options
        self.auto = self.options.engine == "auto"
        self.size = board.run.shared("cp size", lambda: cp_size(board))
        self.heuristic = self._heuristic()
        self.cp_usable = self.options.engine in ("auto", "cp", "lns")
        self.cp_running = False
        self.kernels_ready = threading.Event()
        self.errors: list[BaseException] = []

    def _heuristic(self) -> Engine | None:
        board, name = self.board, self.options.engine
        if name in ENGINES:
            if lacking := ENGINES[name].lacks(board):
                raise UsageError(f"the engine `{name}` does not support {lacking}; use `auto`")
            return ENGINES[name]
        fitting = (e for e in SPECIALISTS if self.auto and e.name not in board.run.failures and not e.lacks(board))
        return next(fitting, None)

    def run(self) -> None:
        board, heuristic = self.board, self.heuristic
        if heuristic is None or heuristic.kernels is None or kernels.is_compiled(heuristic.kernels):
            self.kernels_ready.set()
        self._open()
        count = (
            1
            if self.options.engine == "cp" or (not self.auto and heuristic and not heuristic.parallel)
            else self.options.worker_count
        )
        tasks: list[Callable[[], None]] = [lambda worker=worker: self._work(worker, count) for worker in range(count)]  # type: ignore[misc]
        if not self.kernels_ready.is_set():
            tasks.append(self._compile)
        threads = [threading.Thread(target=self._catching, args=(task,), daemon=True) for task in tasks]
        try:
            for thread in threads if not board.settled else ():
                thread.start()
            for thread in threads:
                while thread.is_alive():
                    thread.join(0.05)
        except BaseException:
            board.abandoned = True
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(1)
            raise
        if self.errors:
            raise self.errors[0]

    def _catching(self, task: Callable[[], None]) -> None:
        try:
            task()
        except BaseException as error:
            self.errors.append(error)
            self.board.abandoned = True

    @contextmanager
    def _surviving(self, engine: str) -> Iterator[None]:
        """An engine's failure, even for lack of memory, leaves the others running."""
        try:
            yield
        except UsageError:
            raise
        except Exception as error:
            self.board.run.fail(engine, str(error) or type(error).__name__)

    def _open(self) -> None:
        """What is quick comes first: bounds, and a list schedule."""
        board, run = self.board, self.board.run
        # A named engine stands on its own proofs.
        if self.options.engine != "cp":
            if board.cost and (bound := run.bounds.of(board.cost)) is not None:
                board.prove(bound, "bounds")
            if run.bounds.rule_out_everything:
                board.prove(NOTHING, "bounds")
        if self.options.engine in ("auto", "lns") and not board.settled and self.heuristic not in (TOURS, MULTISTAGE):
            with self._surviving(LIST.name):
                (offer_guesses if LIST.lacks(board) else first_schedule)(board)

    def _compile(self) -> None:
        board, heuristic = self.board, self.heuristic
        assert heuristic is not None and heuristic.kernels is not None
        began = time.monotonic()
        board.run.pause_clock()
        try:
            while (self.cp_usable or self.cp_running) and self.size <= TINY and not board.done:
                if time.monotonic() > began + CP_HEAD_START:
                    break
                time.sleep(0.02)
            if not board.done and not kernels.is_compiled(heuristic.kernels):
                note = f"compiling the kernels of `{heuristic.name}` while the clock waits; `sched doctor` does it for good"
                board.run.shared(note, lambda: board.run.on_note(note))
                with self._surviving(heuristic.name):
                    kernels.compile_package(heuristic.kernels, lambda: board.done)
        finally:
            board.run.resume_clock()
            self.kernels_ready.set()

    def _work(self, worker: int, count: int) -> None:
        board = self.board
        has_cp, searches = worker == count - 1, self._searches(worker)
        searching = True
        while not board.done:
            if has_cp and self.cp_usable and self._cp_turn(searching, count == 1):
                self._run_cp(worker, lambda: not self._cp_turn(searching, count == 1))  # noqa: B023
            elif not self.kernels_ready.wait(0.02):
                continue
            elif searching:
                searching = next(searches, False) is None
            else:
                return
        # Lets a search that has begun hand in what it has not yet offered.
        if searching and self.kernels_ready.is_set() and not board.settled:
            for _ in searches:
                pass

    def _searches(self, worker: int) -> Search:
        """The heuristic and, should it fail, the next that fits."""
        board, heuristic = self.board, self.heuristic
        while heuristic and not board.run.cancellation.cancelled and not (board.done and board.best):
            if heuristic.name not in board.run.failures and (heuristic.parallel or worker == 0):
                with self._surviving(heuristic.name):
                    yield from heuristic.search(board, worker)
            if heuristic.name not in board.run.failures or not self.auto:
                return
            heuristic = self._heuristic()
            if heuristic and heuristic.kernels and not kernels.is_compiled(heuristic.kernels):
                break
        if self.options.engine in ("auto", "lns") and not board.done:
            yield from self._neighbourhood_search(worker)

    def _neighbourhood_search(self, worker: int) -> Search:
        """It waits for a first schedule. On a tiny model it leaves the field to the complete search."""
        board, limit = self.board, self.options.iterations
        while not board.done and (board.best is None or (self.auto and self.size <= TINY and board.progress < 0.2)):
            if not self.cp_usable and not self.cp_running:
                break
            time.sleep(0.01)
            yield
        if board.done or board.best is None:
            return
        from schedlang.runtime.cp.lns import NAME, Neighbourhoods

        neighbourhoods = Neighbourhoods(board, worker)
        with self._surviving(NAME), suppress(TooLarge):
            while not board.done and NAME not in board.run.failures and neighbourhoods.rounds != limit:
                neighbourhoods.improve()
                yield

    def _cp_turn(self, searching: bool, alone: bool) -> bool:
        """CP gets a core while the heuristics stand still on a model that it has a chance to close."""
        board = self.board
        if self.options.engine == "cp" or (self.heuristic is None and board.best is None):
            return True
        if self.options.iterations is not None or not self.auto:
            return False
        if not searching:
            return True
        length, now = board.closes - board.opened, board.run.elapsed - board.opened
        in_reach: bool = self.size <= SIZE_PER_CUBE_ROOT_SECOND * min(length, 3600) ** (1 / 3)
        if not self.kernels_ready.is_set():
            return in_reach
        if self.size <= TINY:
            return not alone or board.progress < 0.5 or board.progress > 0.7
        if self.heuristic is None and not alone:
            return in_reach
        if board.value is None:
            return now > (length / 2 if alone else min(2.0, length / 4))
        gap = (board.value - board.bound) / max(abs(board.value), board.whole.unit) if board.bound is not None else 1
        stalled = now > max(0.7, 1.5 * (board.improved - board.opened), min(length / 2, 20) * alone)
        ours = board.best is not None and board.best.engine not in (*ENGINES, "lns", "start")
        return (stalled or ours) and (in_reach or (gap <= NEARLY_PROVED and self.size <= NEARLY_PROVED_SIZE))

    def _run_cp(self, worker: int, interrupted: Callable[[], bool]) -> None:
        from schedlang.runtime.cp.exact import search_exactly

        run, name = self.board.run, self.options.solver or "chuffed"
        self.cp_running, self.cp_usable = True, False
        with self._surviving(name):
            try:
                self.cp_usable = name not in run.failures and search_exactly(self.board, worker, interrupted)
            except TooLarge as reason:
                if self.heuristic is None and (self.board.best is None or not self.auto):
                    raise UsageError(reason.refusal) from None
                run.note(f"the complete search stays out: {reason}")
        self.cp_running = False
