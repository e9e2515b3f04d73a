"""python -m benchmarks SUITE DATA_FOLDER: runs a suite beside its peer, and prints a Markdown table."""

from __future__ import annotations

import argparse
import fnmatch
import time
from pathlib import Path
from statistics import mean

import schedlang
from benchmarks.peers import PEERS, Answer
from benchmarks.suites import SUITES, Case
from schedlang.runtime.engines.kernels import compiling
from schedlang.runtime.search.catalogue import KERNEL_PACKAGES


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("data", type=Path, nargs="?", default=Path(), help="the folder of public instances")
    parser.add_argument("--time-limit", type=float, help="default: the suite's own")
    parser.add_argument("--peer-time-limit", type=float, help="default: the same")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--engine", default="auto", help="or none, to run only the peer")
    parser.add_argument("--only", nargs="+", metavar="PATTERN", help="any instances of the folder, such as 'ta*'")
    parser.add_argument("--every", type=int, nargs=2, default=(1, 0), metavar=("N", "FIRST"), help="every Nth instance")
    parser.add_argument("--no-peer", action="store_true")
    return parser.parse_args()


def own_answer(problem: schedlang.Problem, options: argparse.Namespace, limit: float) -> Answer:
    began = time.monotonic()
    result = schedlang.solve(problem, limit, engine=options.engine, workers=options.workers, seed=options.seed)
    seconds = time.monotonic() - began
    if result.operations and (violations := schedlang.verify(problem, result)):
        raise SystemExit(f"an invalid schedule: {violations[0]}")
    return Answer(result.objective, result.status == "optimal", seconds)


def gap(answer: Answer, case: Case) -> float | None:
    return None if answer.value is None or not case.reference else 100 * (answer.value / case.reference - 1)


def cells(answer: Answer, case: Case) -> list[str]:
    value = "none" if answer.value is None else f"{answer.value:.10g}{'*' * answer.proved}"
    return [value, "" if (percent := gap(answer, case)) is None else f"{percent:.2f}%", f"{answer.seconds:.1f}"]


def main() -> None:
    options = arguments()
    suite = SUITES[options.suite]
    limit = options.time_limit or suite.time_limit
    for package in KERNEL_PACKAGES:
        if not compiling.is_compiled(package):
            compiling.compile_package(package)
    patterns = options.only or suite.usual
    cases = [case for case in suite.cases(options.data) if any(fnmatch.fnmatch(case.name, p) for p in patterns)]
    names = [name for name in (options.engine, "none" if options.no_peer else suite.peer) if name != "none"]
    answers: dict[str, list[tuple[Answer, Case]]] = {name: [] for name in names}
    print("| instance | reference |" + "".join(f" {name} | gap | s |" for name in names))
    print("|---|--:|" + "--:|" * 3 * len(names))
    for case in cases[options.every[1] :: options.every[0]]:
        problem, row = schedlang.loads(case.text()), [case.name, f"{case.reference:.10g}" if case.reference else ""]
        for name in names:
            peer = PEERS.get(name)
            answer = (
                peer(problem, options.peer_time_limit or limit, options.workers)
                if peer
                else own_answer(problem, options, limit)
            )
            answers[name].append((answer, case))
            row += cells(answer, case)
        print(f"| {' | '.join(row)} |", flush=True)
    print("\n* proved optimal")
    for name, found in answers.items():
        if gaps := [percent for pair in found if (percent := gap(*pair)) is not None]:
            reached = sum(percent < 1e-3 for percent in gaps)
            print(
                f"{name}: mean gap {mean(gaps):.2f}% over {len(gaps)} of {len(found)}; {reached} at or below the reference"
            )
    if len(names) == 2:
        values = [
            [float("inf") if answer.value is None else answer.value for answer, _ in answers[name]] for name in names
        ]
        behind = [case.name for (_, case), own, peer in zip(answers[names[0]], *values) if own > peer + 1e-6]
        print(f"behind the peer on: {', '.join(behind) or 'none'}")


main()
