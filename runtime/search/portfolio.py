"""Who runs on which core.

Bounds and a list schedule come first. Then every worker goes through the plan's stages, and the last one turns to CP
whenever the policy wants it. It also breaks off once to raise the bound by prices, unless CP has it: then the first one does.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from schedlang.compiler.cp.query import TooLarge
from schedlang.compiler.interruption import until
from schedlang.runtime.engines.board import NOTHING, Board
from schedlang.runtime.engines.contract import Engine, Search
from schedlang.runtime.engines.features import Feature as F
from schedlang.runtime.engines.kernels import compiling
from schedlang.runtime.engines.listing.engine import first_schedule, offer_guesses
from schedlang.runtime.errors import UsageError
from schedlang.runtime.search import policy, priced_bounds
from schedlang.runtime.search.catalogue import ENGINES, GENERAL, LIST, MULTISTAGE, PRICES, SHAVING, TOURS
from schedlang.runtime.search.planning import Plan, Stage
from schedlang.runtime.search.shaved_bounds import Shaver
from schedlang.runtime.search.side_board import bounds_for
from schedlang.runtime.search.threads import POLL_SECONDS, run_together, surviving

# A list schedule knows nothing of these, but may well meet them, and comes long before a kernel has loaded.
GUESSED = frozenset({F.REQUIREMENTS, F.START_LAGS, F.MAXIMUM_LAGS, F.NO_WAIT, F.BLOCKING, F.SAME_ORDER})


def search(board: Board, stages: list[Stage] | None = None) -> None:
    """Works on the board until it is settled or its time is up. Given `stages` bring their own first schedule."""
    with until(lambda: board.is_overdue):
        portfolio = _Portfolio(board, stages)
        if portfolio.stages and portfolio.stages[0].engine.whole_goal:
            board.closes = board.opened + board.run.remaining
        portfolio.run()


class _Portfolio:
    def __init__(self, board: Board, stages: list[Stage] | None) -> None:
        self.board = board
        self.options = board.run.options
        self.auto = self.options.engine == "auto"
        self.stages = stages or self._stages()
        self.opens_with_list = not stages and self.options.engine in ("auto", "lns")
        self.heuristic = self.stages[0].engine if self.stages else None
        serial = self.options.engine == "cp" or (not self.auto and self.heuristic and not self.heuristic.parallel)
        self.workers = 1 if serial else self.options.worker_count
        self.policy = policy.CpPolicy(board, alone=self.workers == 1)
        self.cp_usable = self.options.engine in ("auto", "cp", "lns")
        self.cp_running = False
        is_timed = self.auto and self.options.iterations is None and not self.options.first
        raises_bounds = is_timed and not self.policy.is_tiny and self.heuristic not in (None, MULTISTAGE)
        self.charges = priced_bounds.charges_of(board) if raises_bounds else None
        self.shaver = Shaver(board) if raises_bounds and Shaver.suits(board) else None
        self.engines = [stage.engine for stage in self.stages]
        self.engines += [PRICES] * bool(self.charges) + [SHAVING] * bool(self.shaver)
        self.kernels_ready = threading.Event()
        self.compiling = threading.Lock()

    def _stages(self) -> list[Stage]:
        board, name = self.board, self.options.engine
        if name not in ENGINES:
            return Plan(board).stages() if self.auto else []
        return Plan(board).named(ENGINES[name])

    def run(self) -> None:
        board = self.board
        if all(engine.kernels is None or compiling.is_compiled(engine.kernels) for engine in self.engines):
            self.kernels_ready.set()
        self._open()
        tasks: list[Callable[[], None]] = [partial(self._work, worker) for worker in range(self.workers)]
        if not board.settled:
            run_together(board, tasks if self.kernels_ready.is_set() else [*tasks, self._prepare])

    def _open(self) -> None:
        """What is quick comes first: bounds, and a list schedule."""
        board, run = self.board, self.board.run
        # A named engine stands on its own proofs.
        if self.options.engine != "cp":
            bounds = bounds_for(run)
            if board.cost and (bound := bounds.of(board.cost)) is not None:
                board.prove(bound, "bounds")
            if bounds.rule_out_everything:
                board.prove(NOTHING, "bounds")
        if self.opens_with_list and not board.settled and self.heuristic not in (TOURS, MULTISTAGE):
            with surviving(board, LIST.name):
                if not LIST.lacks(board):
                    first_schedule(board)
                elif not self.stages or run.features - LIST.serves <= GUESSED:
                    offer_guesses(board)

    def _prepare(self) -> None:
        try:
            self._compile(self.engines, policy.CP_HEAD_START_SECONDS * self.policy.is_tiny)
        finally:
            self.kernels_ready.set()

    def _compile(self, engines: list[Engine], head_start: float = 0) -> None:
        """The clock waits for it, unless `auto` has a schedule to go on with."""
        board, wait_until = self.board, time.monotonic() + head_start
        packages = dict.fromkeys((engine.kernels, engine.name) for engine in engines if engine.kernels)
        with self.compiling:
            board.run.clock.pause()
            try:
                while (self.cp_usable or self.cp_running) and not board.done and time.monotonic() < wait_until:
                    time.sleep(POLL_SECONDS)
                # Once one goes on behind the search, all do, so that a later run has them.
                is_behind = False
                for package, name in packages:
                    if package and (is_behind or not board.done) and not compiling.is_compiled(package):
                        with surviving(board, name):
                            is_behind = self._compile_package(package, name)
            finally:
                board.run.clock.resume()

    def _compile_package(self, package: str, name: str) -> bool:
        board, run = self.board, self.board.run
        is_behind = self.auto and self.options.iterations is None and compiling.may_go_on_alone(package)

        def stopped() -> bool:
            if is_behind and board.best is not None:
                run.clock.resume()
            return board.done

        if is_behind:
            run.note(
                f"the kernels of `{name}` are being compiled, behind a slower search; a later run is at full speed"
            )
        else:
            note = f"compiling the kernels of `{name}` while the clock waits; `sched doctor` does it for good"
            run.shared(note, partial(run.on_note, note))
        compiling.compile_package(package, stopped, alone=is_behind)
        return is_behind

    def _work(self, worker: int) -> None:
        board = self.board
        has_cp, searches = worker == self.workers - 1, self._searches(worker)
        searching, stopgap = True, self._neighbourhood_search(worker) if self.auto and has_cp else iter(())
        while not board.done:
            may_bound = has_cp or (worker == 0 and self.cp_running)
            if may_bound and self.charges and self.kernels_ready.is_set() and priced_bounds.is_due(board):
                charges, self.charges = self.charges, None
                with surviving(board, PRICES.name):
                    priced_bounds.raise_bound(board, charges)
            elif has_cp and (shaver := self._due_shaver()):
                with surviving(board, SHAVING.name):
                    shaver.shave()
            elif has_cp and self.cp_usable and self._cp_turn(searching):
                self._run_cp(worker, lambda: not self._cp_turn(searching))  # noqa: B023
            elif not self.kernels_ready.wait(POLL_SECONDS):
                if board.best and self.options.iterations is None and not self.policy.is_tiny:
                    next(stopgap, None)
            elif searching:
                searching = next(searches, False) is None
            else:
                return
        # Lets a search that has begun hand in what it has not yet offered.
        if searching and self.kernels_ready.is_set() and not board.settled:
            for _ in searches:
                pass

    def _searches(self, worker: int) -> Search:
        """The plan. Should it fail, or end early with nothing, the general search; and should that fail, CP in parts."""
        board, failures = self.board, self.board.run.failures
        yield from self._run_stages(self.stages, worker)
        last = self.stages[-1].engine if self.stages else None
        if self.auto and last and last is not GENERAL and not board.done:
            is_cut_short = not self.options.iterations and (len(self.stages) > 1 or board.best is None)
            if last.name in failures or (is_cut_short and board.progress < policy.LATEST_NEW_START):
                spare = board.run.shared(("spare stages", board), Plan(board).general)
                self._compile([stage.engine for stage in spare])
                yield from self._run_stages(spare, worker)
                last = spare[0].engine if spare else None
        if self.options.engine in ("auto", "lns") and not board.done and (last is None or last.name in failures):
            yield from self._neighbourhood_search(worker)

    def _run_stages(self, stages: list[Stage], worker: int) -> Search:
        board = self.board
        for stage in stages:
            engine = stage.engine
            if board.run.cancellation.cancelled or (board.done and board.best):
                return
            if engine.name not in board.run.failures and (engine.parallel or worker == 0):
                with surviving(board, engine.name):
                    own = board.run.shared(stage, stage.make)
                    if own and not (own.done and own.best):
                        yield from engine.search(own, worker)

    def _neighbourhood_search(self, worker: int) -> Search:
        """It waits for a first schedule. On a tiny model it leaves the field to the complete search."""
        board, limit = self.board, self.options.iterations
        waits_until = policy.NEIGHBOURHOODS_WAIT * (self.auto and self.policy.is_tiny)
        while not board.done and (board.best is None or board.progress < waits_until):
            if not self.cp_usable and not self.cp_running:
                break
            time.sleep(POLL_SECONDS)
            yield
        if board.done or board.best is None:
            return
        from schedlang.runtime.engines.cp.lns import NAME, Neighbourhoods

        neighbourhoods = Neighbourhoods(board, worker)
        with surviving(board, NAME), suppress(TooLarge):
            while not board.done and NAME not in board.run.failures and neighbourhoods.rounds != limit:
                neighbourhoods.improve()
                yield

    def _due_shaver(self) -> Shaver | None:
        is_ready = self.kernels_ready.is_set() and SHAVING.name not in self.board.run.failures
        return self.shaver if is_ready and self.shaver and self.shaver.has_news and self.policy.stands_still else None

    def _cp_turn(self, searching: bool) -> bool:
        board = self.board
        if self.options.engine == "cp" or (self.heuristic is None and board.best is None):
            return True
        if self.options.iterations is not None or not self.auto:
            return False
        if not searching:
            return True
        if not self.kernels_ready.is_set():
            return self.policy.in_reach
        cp_leads = board.best is not None and board.best.engine not in (*ENGINES, "lns", "start")
        return self.policy.wants_core(self.heuristic is not None, cp_leads)

    def _run_cp(self, worker: int, interrupted: Callable[[], bool]) -> None:
        from schedlang.runtime.engines.cp.exact import search_exactly

        board, run, name = self.board, self.board.run, self.options.solver or "chuffed"
        self.cp_running, self.cp_usable = True, False
        limits = self.shaver.limits if self.shaver and SHAVING.name not in run.failures else {}
        with surviving(board, name):
            try:
                self.cp_usable = name not in run.failures and search_exactly(board, worker, interrupted, limits)
            except TooLarge as reason:
                if self.heuristic is None and (board.best is None or not self.auto):
                    raise UsageError(reason.refusal) from None
                run.note(f"the complete search stays out: {reason}")
        self.cp_running = False
