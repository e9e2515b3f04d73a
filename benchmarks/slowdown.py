"""python -m benchmarks.slowdown WEEK [CONSTRUCT...]: how much one line of a construct slows the general search.

The week runs with and without the line at the same time on one core, so that both get the same pace of the machine.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
from pathlib import Path

import schedlang

SECONDS = 10
_HANDS = "worker ann in hands unavailable 480..1440; worker bob in hands"
# Clauses for the first machine with setups, and then statements.
CLAUSES = {
    "service": "service 30 every 1440",
    "campaigns": "campaigns 0..900",
    "on_arrival": "on_arrival",
    "overtime": "overtime 960..1080",
    "efficiency": "efficiency 2",
}
STATEMENTS = {
    "nothing": "",
    "relieved": f"{_HANDS}; task x on c0_0 takes 100 pausable uses 1 of hands relieved",
    "share": f"{_HANDS}; task x on c0_0 takes 100 uses 0.5 of hands",
    "split": "task x on c0_0 | c0_1 takes 2 each 1 quantity 100 split 2",
    "unmixed": "resource u capacity 2 unmixed; task x on c0_0 takes 100 uses u family f0",
    "stay": "machine tank setup change_c1_0; route x family f0 { a, b on c0_0 takes 50; holds tank from a to b }",
    "delivery": "stock s; delivery s 1 at 300; task x on c0_0 takes 100 uses s 1",
    "waits": "route x { a on c0_0 takes 50 waits 60; b on c0_1 takes 50 }",
    "down": "down c1_0 during 500..700",
}


def with_construct(week: str, name: str) -> str:
    if name in CLAUSES:
        return week.replace("machine c1_0", f"machine c1_0 {CLAUSES[name]}", 1)
    return f"{week}\n{STATEMENTS[name]}\n"


def iterations(text: str) -> float:
    result = schedlang.solve(schedlang.loads(text), SECONDS, engine="general", workers=1)
    return float(result.statistics["general"]["iterations"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.slowdown", description=__doc__)
    parser.add_argument("week", type=Path)
    parser.add_argument("constructs", nargs="*", default=[*STATEMENTS, *CLAUSES])
    options = parser.parse_args()
    week = options.week.read_text()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # The kernels are loaded before the processes part.
    schedlang.solve(schedlang.loads(week), engine="general", iterations=1000, workers=1)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for name in options.constructs:
            without, within = pool.map(iterations, [week, with_construct(week, name)], 1)
            print(f"| {name} | {within / without - 1:+.0%} |", flush=True)


main()
