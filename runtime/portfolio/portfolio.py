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
from schedlang.runtime.engines.contract import Engine, Search
from schedlang.runtime.engines.features import Feature as F
from schedlang.runtime.engines.incumbent import NOTHING, Incumbent
from schedlang.runtime.engines.kernels import compilation
from schedlang.runtime.engines.list_scheduling.engine import first_schedule, offer_guesses
from schedlang.runtime.errors import UsageError
from schedlang.runtime.portfolio import cp_policy, lagrangian_bounds
from schedlang.runtime.portfolio.engine_catalogue import (
    ENGINES,
    GENERAL,
    LIST,
    MULTISTAGE,
    PRICES,
    SHAVING,
    TABU,
    TOURS,
)
from schedlang.runtime.portfolio.engine_selection import EngineSelection, Stage
from schedlang.runtime.portfolio.shaving_bounds import Shaver
from schedlang.runtime.portfolio.side_incumbent import bounds_for
from schedlang.runtime.portfolio.threads import POLL_SECONDS, run_together, surviving

# In seconds: a start that is long enough to matter, and what Numba takes to load.
LONG_START, LOADING_SECONDS = 0.15, 2
# From so many steps on, a list schedule takes longer than loading the tabu search.
LARGE_SHOP = 20_000
# A list schedule knows nothing of these, but may well meet them, and comes long before a kernel has loaded.
GUESSED = frozenset({F.REQUIREMENTS, F.START_LAGS, F.MAXIMUM_LAGS, F.NO_WAIT, F.BLOCKING, F.SAME_ORDER})


def search(incumbent: Incumbent, stages: list[Stage] | None = None) -> None:
    """Works on the incumbent until it is settled or its time is up. Given `stages` bring their own first schedule."""
    with until(lambda: incumbent.is_overdue):
        portfolio = _Portfolio(incumbent, stages)
        if portfolio.stages and portfolio.stages[0].engine.whole_goal:
            incumbent.closes = incumbent.opened + incumbent.run.remaining
        portfolio.run()


class _Portfolio:
    def __init__(self, incumbent: Incumbent, stages: list[Stage] | None) -> None:
        self.incumbent = incumbent
        self.options = incumbent.run.options
        self.auto = self.options.engine == "auto"
        self.stages = stages or self._stages()
        self.opens_with_list = not stages and self.options.engine in ("auto", "lns")
        self.heuristic = self.stages[0].engine if self.stages else None
        serial = self.options.engine == "cp" or (not self.auto and self.heuristic and not self.heuristic.parallel)
        self.workers = 1 if serial else self.options.worker_count
        self.policy = cp_policy.CpPolicy(incumbent, alone=self.workers == 1)
        self.cp_usable = self.options.engine in ("auto", "cp", "lns")
        self.cp_running = False
        is_timed = self.auto and self.options.iterations is None and not self.options.first
        raises_bounds = is_timed and not self.policy.is_tiny and self.heuristic not in (None, MULTISTAGE)
        # On a large model a list schedule takes seconds, and the search has a better one almost as soon.
        is_worth_waiting = LONG_START < self.policy.starting_seconds < (incumbent.run.remaining - LOADING_SECONDS) / 2
        is_large_shop = self.heuristic is TABU and len(incumbent.problem.steps) >= LARGE_SHOP
        self.defers_list = is_timed and (is_large_shop or (self.heuristic is GENERAL and is_worth_waiting))
        self.charges = lagrangian_bounds.charges_of(incumbent) if raises_bounds else None
        self.shaver = Shaver(incumbent) if raises_bounds and Shaver.suits(incumbent) else None
        self.engines = [stage.engine for stage in self.stages]
        self.engines += [PRICES] * bool(self.charges) + [SHAVING] * bool(self.shaver)
        self.kernels_ready = threading.Event()
        self.compiling = threading.Lock()

    def _stages(self) -> list[Stage]:
        incumbent, name = self.incumbent, self.options.engine
        if name not in ENGINES:
            return EngineSelection(incumbent).stages() if self.auto else []
        return EngineSelection(incumbent).named(ENGINES[name])

    def run(self) -> None:
        incumbent = self.incumbent
        if all(engine.kernels is None or compilation.is_compiled(engine.kernels) for engine in self.engines):
            self.kernels_ready.set()
        self._open()
        tasks: list[Callable[[], None]] = [partial(self._work, worker) for worker in range(self.workers)]
        if not incumbent.settled:
            run_together(incumbent, tasks if self.kernels_ready.is_set() else [*tasks, self._prepare])

    def _open(self) -> None:
        """What is quick comes first: bounds, and a list schedule."""
        incumbent, run = self.incumbent, self.incumbent.run
        # A named engine stands on its own proofs.
        if self.options.engine != "cp":
            bounds = bounds_for(run)
            if incumbent.cost and (bound := bounds.of(incumbent.cost)) is not None:
                incumbent.prove(bound, "bounds")
            if bounds.rule_out_everything:
                incumbent.prove(NOTHING, "bounds")
        self.defers_list &= self.kernels_ready.is_set()
        if not self.defers_list:
            self._offer_list_schedule()

    def _offer_list_schedule(self) -> None:
        incumbent, run = self.incumbent, self.incumbent.run
        if self.opens_with_list and not incumbent.settled and self.heuristic not in (TOURS, MULTISTAGE):
            with surviving(incumbent, LIST.name):
                if not LIST.lacks(incumbent):
                    first_schedule(incumbent)
                elif not self.stages or run.features - LIST.serves <= GUESSED:
                    offer_guesses(incumbent)

    def _prepare(self) -> None:
        try:
            self._compile(self.engines, cp_policy.CP_HEAD_START_SECONDS * self.policy.is_tiny)
        finally:
            self.kernels_ready.set()

    def _compile(self, engines: list[Engine], head_start: float = 0) -> None:
        """The clock waits for it, unless `auto` has a schedule to go on with."""
        incumbent, wait_until = self.incumbent, time.monotonic() + head_start
        packages = dict.fromkeys((engine.kernels, engine.name) for engine in engines if engine.kernels)
        with self.compiling:
            incumbent.run.clock.pause()
            try:
                while (self.cp_usable or self.cp_running) and not incumbent.done and time.monotonic() < wait_until:
                    time.sleep(POLL_SECONDS)
                # Once one goes on behind the search, all do, so that a later run has them.
                is_behind = False
                for package, name in packages:
                    if package and (is_behind or not incumbent.done) and not compilation.is_compiled(package):
                        with surviving(incumbent, name):
                            is_behind = self._compile_package(package, name)
            finally:
                incumbent.run.clock.resume()

    def _compile_package(self, package: str, name: str) -> bool:
        incumbent, run = self.incumbent, self.incumbent.run
        is_behind = self.auto and self.options.iterations is None and compilation.may_go_on_alone(package)

        def stopped() -> bool:
            if is_behind and incumbent.best is not None:
                run.clock.resume()
            return incumbent.done

        if is_behind:
            run.note(
                f"the kernels of `{name}` are being compiled, behind a slower search; a later run is at full speed"
            )
        else:
            note = f"compiling the kernels of `{name}` while the clock waits; `sched doctor` does it for good"
            run.shared(note, partial(run.on_note, note))
        compilation.compile_package(package, stopped, alone=is_behind)
        return is_behind

    def _work(self, worker: int) -> None:
        incumbent = self.incumbent
        has_cp, searches = worker == self.workers - 1, self._searches(worker)
        searching, stopgap = True, self._neighbourhood_search(worker) if self.auto and has_cp else iter(())
        while not incumbent.done:
            may_bound = has_cp or (worker == 0 and self.cp_running)
            if may_bound and self.charges and self.kernels_ready.is_set() and lagrangian_bounds.is_due(incumbent):
                charges, self.charges = self.charges, None
                with surviving(incumbent, PRICES.name):
                    lagrangian_bounds.raise_bound(incumbent, charges)
            elif has_cp and (shaver := self._due_shaver()):
                with surviving(incumbent, SHAVING.name):
                    shaver.shave()
            elif has_cp and self.defers_list and incumbent.best is None and self._cp_turn(searching):
                self.defers_list = False
                self._offer_list_schedule()
            elif has_cp and self.cp_usable and self._cp_turn(searching):
                self._run_cp(worker, lambda: not self._cp_turn(searching))  # noqa: B023
            elif not self.kernels_ready.wait(POLL_SECONDS):
                if incumbent.best and self.options.iterations is None and not self.policy.is_tiny:
                    next(stopgap, None)
            elif searching:
                searching = next(searches, False) is None
            else:
                return
        # Lets a search that has begun hand in what it has not yet offered.
        if searching and self.kernels_ready.is_set() and not incumbent.settled:
            for _ in searches:
                pass

    def _searches(self, worker: int) -> Search:
        """The plan. Should it fail, or end early with nothing, the general search; and should that fail, CP in parts."""
        incumbent, failures = self.incumbent, self.incumbent.run.failures
        yield from self._run_stages(self.stages, worker)
        last = self.stages[-1].engine if self.stages else None
        if self.auto and last and last is not GENERAL and not incumbent.done:
            is_cut_short = not self.options.iterations and (len(self.stages) > 1 or incumbent.best is None)
            if last.name in failures or (is_cut_short and incumbent.progress < cp_policy.LATEST_NEW_START):
                spare = incumbent.run.shared(("spare stages", incumbent), EngineSelection(incumbent).general)
                self._compile([stage.engine for stage in spare])
                yield from self._run_stages(spare, worker)
                last = spare[0].engine if spare else None
        if self.options.engine in ("auto", "lns") and not incumbent.done and (last is None or last.name in failures):
            yield from self._neighbourhood_search(worker)

    def _run_stages(self, stages: list[Stage], worker: int) -> Search:
        incumbent = self.incumbent
        for stage in stages:
            engine = stage.engine
            if incumbent.run.cancellation.cancelled or (incumbent.done and incumbent.best):
                return
            if engine.name not in incumbent.run.failures and (engine.parallel or worker == 0):
                with surviving(incumbent, engine.name):
                    own = incumbent.run.shared(stage, stage.make)
                    if own and not (own.done and own.best):
                        yield from engine.search(own, worker)

    def _neighbourhood_search(self, worker: int) -> Search:
        """It waits for a first schedule. On a tiny model it leaves the field to the complete search."""
        incumbent, limit = self.incumbent, self.options.iterations
        waits_until = cp_policy.NEIGHBOURHOODS_WAIT * (self.auto and self.policy.is_tiny)
        while not incumbent.done and (incumbent.best is None or incumbent.progress < waits_until):
            if not self.cp_usable and not self.cp_running:
                break
            time.sleep(POLL_SECONDS)
            yield
        if incumbent.done or incumbent.best is None:
            return
        from schedlang.runtime.engines.cp.lns import NAME, Neighbourhoods

        neighbourhoods = Neighbourhoods(incumbent, worker)
        with surviving(incumbent, NAME), suppress(TooLarge):
            while not incumbent.done and NAME not in incumbent.run.failures and neighbourhoods.rounds != limit:
                neighbourhoods.improve()
                yield

    def _due_shaver(self) -> Shaver | None:
        is_ready = self.kernels_ready.is_set() and SHAVING.name not in self.incumbent.run.failures
        return self.shaver if is_ready and self.shaver and self.shaver.has_news and self.policy.stands_still else None

    def _cp_turn(self, searching: bool) -> bool:
        incumbent = self.incumbent
        if self.options.engine == "cp" or (self.heuristic is None and incumbent.best is None):
            return True
        if self.options.iterations is not None or not self.auto:
            return False
        if not searching:
            return True
        if not self.kernels_ready.is_set():
            return self.policy.in_reach
        cp_leads = incumbent.best is not None and incumbent.best.engine not in (*ENGINES, "lns", "start")
        return self.policy.wants_core(self.heuristic is not None, cp_leads)

    def _run_cp(self, worker: int, interrupted: Callable[[], bool]) -> None:
        from schedlang.runtime.engines.cp.complete_search import search_exactly

        incumbent, run, name = self.incumbent, self.incumbent.run, self.options.solver or "chuffed"
        self.cp_running, self.cp_usable = True, False
        limits = self.shaver.limits if self.shaver and SHAVING.name not in run.failures else {}
        with surviving(incumbent, name):
            try:
                self.cp_usable = name not in run.failures and search_exactly(incumbent, worker, interrupted, limits)
            except TooLarge as reason:
                if self.heuristic is None and (incumbent.best is None or not self.auto):
                    raise UsageError(reason.refusal) from None
                run.note(f"the complete search stays out: {reason}")
        self.cp_running = False
