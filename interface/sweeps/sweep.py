"""What-if studies: many cases, solved on local processes or a Dask cluster, each stored as it comes."""

from __future__ import annotations

import asyncio
import hashlib
import json
import math
import re
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from schedlang.api.loader import load, load_result, to_text
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import ModelError
from schedlang.processes.limits import Limits
from schedlang.processes.pool import ProcessPool, stopping
from schedlang.runtime.errors import UsageError
from schedlang.runtime.options import Options, available_cores
from schedlang.runtime.pipeline import Listeners, solve_problem
from schedlang.runtime.progress import Cancellation
from schedlang.runtime.rescheduling.warm_start import Start
from schedlang.runtime.result import Json, Result
from schedlang.storage.files import protect, replace_file
from schedlang.sweeps.comparison import SEEDS, better_plans, costs, is_open, noise_of, with_plan

MOST_CASES = 10_000
# One case is solved with so many seeds. Then cases go on from better plans in so many rounds, which share a time limit.
SEED_COUNT, ROUNDS = 3, 2


@dataclass(frozen=True, eq=False)
class Case:
    file: str
    params: Mapping[str, str]
    problem: Problem

    @property
    def label(self) -> str:
        return " ".join([Path(self.file).stem, *(f"{name}={value}" for name, value in self.params.items())])


OnDone = Callable[[Case, Result | str], None]


def _values(text: str) -> Iterator[str]:
    """`1,2,5..8`. Commas inside brackets or quotes belong to the value."""
    for item in map(str.strip, re.findall(r'(?:"[^"]*"|\([^)]*\)|[^,])+', text) or [text]):
        limits = re.fullmatch(r"(-?\d{1,12})\.\.(-?\d{1,12})", item)
        if limits and not 0 <= int(limits[2]) - int(limits[1]) < MOST_CASES:
            raise UsageError(f"the range {item} must hold from 1 to {MOST_CASES:,} values")
        yield from map(str, range(int(limits[1]), int(limits[2]) + 1)) if limits else [item]


def cases_of(files: Sequence[str], params: Sequence[tuple[str, str]], encoding: str | None = None) -> list[Case]:
    """Every file with every combination of values. All are read first, so that no fault shows up hours later."""
    grid: dict[str, dict[str, None]] = {}
    for name, text in params:
        grid.setdefault(name, {}).update(dict.fromkeys(_values(text)))
    if len(files) * math.prod(map(len, grid.values())) > MOST_CASES:
        raise UsageError(f"a sweep has at most {MOST_CASES:,} cases")
    points = [dict(zip(grid, values)) for values in product(*grid.values())]
    return [
        Case(file, point, load(file, point, encoding=encoding)) for file in dict.fromkeys(files) for point in points
    ]


def solve_case(problem: Problem, options: Mapping[str, Any], start: Json | None = None) -> str:
    """The start need not fit the problem."""
    hint = None if start is None else Start(problem, start, "another case", problem.now).plan
    return solve_problem(problem, Options(**options), Listeners(), Cancellation(), hint).to_json()


class Attempt(NamedTuple):
    case: Case
    options: Mapping[str, Any]
    start: Json | None = None


def _outcome(future: Any) -> Result | str:
    try:
        return Result.from_dict(json.loads(future.result()))
    except Exception as error:  # Whatever went wrong in another process must not end the other cases.
        return f"failed: {str(error) or type(error).__name__}"


def _cluster(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError('a sweep on a cluster needs Dask; install it with `pip install ".[dask]"`') from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None


class Sweep:
    """A result's file name covers the model, its data and the options, so a changed case is solved again."""

    def __init__(self, cases: Sequence[Case], options: Mapping[str, Any], folder: Path) -> None:
        self.cases = cases
        self.options = {**options, "workers": options.get("workers") or 1}
        Options(**self.options)
        self.paths = {case: folder / self._file_name(case) for case in cases}
        self.outcomes: dict[Case, Result | str] = {}
        self.faults: list[UsageError] = []
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot make the folder {folder}: {error.strerror}") from None
        for case, path in self.paths.items():
            with suppress(ModelError):
                stored = load_result(path)
                # A changed comment or column leaves the problem as it was, but not always its warnings.
                self.outcomes[case] = result = replace(stored, problem=case.problem)
                if result.warnings != stored.warnings:
                    self._store(case, result.to_json())

    def _file_name(self, case: Case) -> str:
        digest = hashlib.sha256(f"{to_text(case.problem)}{sorted(self.options.items())}".encode()).hexdigest()
        return re.sub(r"[^\w.=-]+", "_", case.label)[:60] + f"-{digest[:10]}.json"

    def run(self, jobs: int | None, dask: str | None, stop: Cancellation, on_done: OnDone) -> None:
        """A case that fails gets its reason as its outcome, and is tried again in the next run."""
        if waiting := [case for case in self.cases if case not in self.outcomes]:
            count = jobs or max(1, available_cores() // self.options["workers"])
            with _cluster(dask) if dask else nullcontext() as cluster:
                asyncio.run(self._run(waiting, count, cluster, stop, on_done))

    async def _run(self, cases: list[Case], jobs: int, cluster: Any, stop: Cancellation, on_done: OnDone) -> None:
        pool = ProcessPool(jobs, Limits(memory_megabytes=math.inf), __name__)

        async def locally(*arguments: Any) -> Any:
            async with pool.lent() as worker:
                return await worker.call(solve_case, arguments, math.inf, stopping(), None)

        async def outcomes_of(attempts: list[Attempt]) -> AsyncIterator[tuple[Case, Result | str]]:
            running = {
                cluster.submit(solve_case, case.problem, *rest, pure=False)
                if cluster
                else asyncio.create_task(locally(case.problem, *rest)): case
                for case, *rest in attempts
            }
            while running and not stop.cancelled:
                await asyncio.sleep(0.02)
                for future in [future for future in running if future.done()]:
                    yield running.pop(future), _outcome(future)
            for future in running:
                future.cancel()

        async for case, outcome in outcomes_of([Attempt(case, self.options) for case in cases]):
            self._keep(case, outcome)
            on_done(case, outcome)
        if len(self.cases) > 1 and self.options.get("engine") != "list" and not self.options.get("rule"):
            await self._compare(outcomes_of)
        await pool.close()

    async def _compare(self, outcomes_of: Callable[[list[Attempt]], AsyncIterator[tuple[Case, Result | str]]]) -> None:
        """Measures the noise with other seeds, and lets each case go on from a better plan of another."""
        if noise_of(list(self.results.values())) is None:
            first = next((case for case, own in self.results.items() if is_open(own) and own.objectives), None)
            seeds = [self.options.get("seed", 0) + more for more in range(1, SEED_COUNT)]
            found = [self.results[first]] if first else []
            async for _, outcome in outcomes_of(
                [Attempt(c, {**self.options, "seed": s}) for c in [first] if c for s in seeds]
            ):
                found += [outcome] if isinstance(outcome, Result) and outcome.objectives else []
            if first and len(found) > 1:
                best = min(found, key=costs)
                self._keep(first, replace(best, statistics=best.statistics | {SEEDS: [own.objective for own in found]}))
        options = {**self.options, "time_limit": self.options.get("time_limit", 10) / ROUNDS}
        tried: set[tuple[Case, int]] = set()
        for _ in range(ROUNDS):
            self._exchange()
            starts = {case: plans[0] for case in self.results if (plans := self._better_plans(case))}
            attempts = [Attempt(c, options, own.to_dict()) for c, own in starts.items() if (c, id(own)) not in tried]
            tried |= {(case, id(own)) for case, own in starts.items()}
            async for case, outcome in outcomes_of(attempts):
                if isinstance(outcome, Result) and costs(outcome) < costs(own := self.results[case]):
                    seconds, seeds_tried = own.seconds + outcome.seconds, own.statistics.get(SEEDS)
                    statistics = outcome.statistics | ({SEEDS: seeds_tried} if seeds_tried else {})
                    self._keep(case, replace(outcome, seconds=seconds, statistics=statistics))
        self._exchange()

    @property
    def results(self) -> dict[Case, Result]:
        return {case: own for case in self.cases if isinstance(own := self.outcomes.get(case), Result)}

    def _better_plans(self, case: Case) -> list[Result]:
        results = self.results
        others = [(other.params, own) for other, own in results.items()]
        return better_plans(case.params, results[case], others) if is_open(results[case]) else []

    def _exchange(self) -> None:
        """Until no case has a better plan from another that fits it as it is."""
        changed = True
        while changed:
            changed = False
            for case, own in self.results.items():
                adopted = (with_plan(own, case.problem, plan) for plan in self._better_plans(case))
                if better := next((result for result in adopted if result is not own), None):
                    self._keep(case, better)
                    changed = True

    def _keep(self, case: Case, outcome: Result | str) -> None:
        self.outcomes[case] = outcome
        if isinstance(outcome, Result):
            self._store(case, outcome.to_json())

    def _store(self, case: Case, text: str) -> None:
        """A result that cannot be stored still counts in the table."""
        try:
            protect(case.problem.files, self.paths[case])
            replace_file(self.paths[case], text)
        except UsageError as fault:
            self.faults.append(fault)
