"""python -m benchmarks.executors: Józefczyk's experiment, quality against tasks, executors and alpha, for both engines."""

from __future__ import annotations

import argparse

import schedlang
from benchmarks.generators import moving_executors

# Tasks, executors, and the longest work time, which sets alpha.
SERIES = [
    *((tasks, 4, 50) for tasks in (10, 50, 100, 200)),
    *((150, executors, 50) for executors in (2, 4, 6, 10)),
    *((200, 10, work) for work in (10, 50, 250, 1000)),
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.executors", description=__doc__)
    parser.add_argument("--time-limit", type=float, default=2)
    limit = parser.parse_args().time_limit
    print("| tasks | executors | α | two-stage | δ3 | δ4 | tours | δ4 |\n|" + "--:|" * 8)
    for tasks, executors, work in SERIES:
        problem = schedlang.loads(moving_executors(tasks, executors, 1, work))
        figures = schedlang.solve(problem, limit, engine="two-stage").statistics["two-stage"]
        toured = schedlang.solve(problem, limit, engine="tours", workers=2).objective or 0
        error_index = "none" if figures["delta_3"] is None else f"{figures['delta_3']:.2f}"
        staged = f"{figures['delta_2']:g} | {error_index} | {figures['delta_4']:.2f}"
        print(
            f"| {tasks} | {executors} | {figures['alpha']:.1f} | {staged} | {toured} | {toured / figures['lower_bound'] - 1:.2f} |"
        )


main()
