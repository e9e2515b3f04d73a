"""python -m benchmarks SUITE... DATA_FOLDER: runs suites beside their peers, and prints Markdown tables."""

from __future__ import annotations

import argparse
import fnmatch
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import schedlang
from benchmarks import answers
from benchmarks.answers import Answer, Record
from benchmarks.peers import PEERS
from benchmarks.suites import SUITES
from benchmarks.table import cells, table
from schedlang.runtime.engines.kernels import compilation
from schedlang.runtime.portfolio.engine_catalogue import KERNEL_PACKAGES


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; then the data folder")
    parser.add_argument("--time-limit", type=float, help="default: the suite's own")
    parser.add_argument("--peer-time-limit", type=float, help="default: the same")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--peer-workers", type=int, metavar="N", help="default: CP-SAT runs with 2 and with 8")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--engine", default="auto", help="or none, to run only the peer")
    parser.add_argument("--only", nargs="+", metavar="PATTERN", help="any instances of the folder, such as 'ta*'")
    parser.add_argument("--every", type=int, nargs=2, default=(1, 0), metavar=("N", "FIRST"), help="every Nth instance")
    parser.add_argument("--peer", choices=PEERS, help="default: the suite's own")
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--until-reference", action="store_true", help="stop each run at the reference value")
    parser.add_argument("--record", type=Path, metavar="FILE", help="append each answer as a line of JSON")
    parser.add_argument("--table", type=Path, metavar="FILE", help="run nothing, and print the answers recorded there")
    options = parser.parse_args()
    options.data = Path()
    if len(options.suites) > 1 and options.suites[-1] not in SUITES and Path(options.suites[-1]).is_dir():
        options.data = Path(options.suites.pop())
    for name in options.suites:
        if name not in SUITES:
            parser.error(f"{name} is no suite, nor a data folder after the suites: {', '.join(SUITES)}")
    if not options.suites and not options.table:
        parser.error("name a suite")
    return options


def own_answer(problem: schedlang.Problem, options: argparse.Namespace, limit: float, enough: float | None) -> Answer:
    for package in KERNEL_PACKAGES:
        if not compilation.is_compiled(package):
            compilation.compile_package(package)
    began, stop = time.monotonic(), schedlang.Cancellation()

    def watch(progress: schedlang.Progress) -> None:
        if enough is not None and progress.value is not None and progress.value <= enough:
            stop.cancel()

    settings = {"engine": options.engine, "workers": options.workers, "seed": options.seed}
    result = schedlang.solve(problem, limit, on_progress=watch, cancellation=stop, **settings)
    seconds = time.monotonic() - began
    if result.operations and (violations := schedlang.verify(problem, result)):
        raise SystemExit(f"an invalid schedule: {violations[0]}")
    if not result.objectives:
        return Answer(None, False, seconds)
    goal = result.objectives[0]
    sign = -1 if goal.maximized else 1
    return Answer(sign * goal.value, result.status == "optimal", seconds, goal.bound and sign * goal.bound)


def run(name: str, options: argparse.Namespace) -> Iterator[Record]:
    suite = SUITES[name]
    limit, seed = options.time_limit or suite.time_limit, options.seed
    peer, peer_limit = "none" if options.no_peer else options.peer or suite.peer, options.peer_time_limit or limit
    patterns = options.only or suite.usual
    cases = [case for case in suite.cases(options.data) if any(fnmatch.fnmatch(case.name, p) for p in patterns)]
    for case in cases[options.every[1] :: options.every[0]]:
        problem = schedlang.loads(case.text())
        # What is maximized is recorded with a minus sign, so that less is always better.
        if case.reference and problem.goal.criteria[0].maximized:
            case = case._replace(reference=-case.reference)
        if options.engine != "none":
            own_limit = options.time_limit or case.time_limit or limit
            answer = own_answer(problem, options, own_limit, case.reference if options.until_reference else None)
            setting = own_limit, seed, options.workers
            yield Record(name, case.name, options.engine, *answer[:3], *setting, case.reference, answer.bound)
        if peer != "none":
            for workers in [options.peer_workers] if options.peer_workers else PEERS[peer].workers:
                answer = PEERS[peer].solve(problem, peer_limit, workers, seed)
                yield Record(
                    name, case.name, peer, *answer[:3], peer_limit, seed, workers, case.reference, answer.bound
                )


def main() -> None:
    options = arguments()
    recorded = answers.read(options.table) if options.table else []
    for name in options.suites or dict.fromkeys(record.suite for record in recorded):
        records = [record for record in recorded if record.suite == name]
        for record in () if options.table else run(name, options):
            records.append(record)
            if options.record:
                answers.append(options.record, record)
            print(
                name,
                record.instance,
                f"{record.who}/{record.workers}",
                *cells(record),
                f"bound {record.bound}",
                file=sys.stderr,
            )
        print(f"## {name}\n", *table(records), "", sep="\n", flush=True)


main()
