"""Whether `sched serve` stands a burst of solves, and whether its memory stays flat over many.

    python -m benchmarks.serving [--burst 50] [--series 500] [--size 4]

Each solve is a job shop of its own, with `size` jobs on 3 machines. Many of those with 4 need CP for their proof.
Memory is resident, of the server with all its children.
It fails if a solve ends with neither a result nor a 429, or if the peak of the last two fifths of the series is over a
tenth above that of the first two fifths.
"""

from __future__ import annotations

import json
import subprocess
import sys
import time
from argparse import ArgumentParser
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from random import Random
from statistics import median
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil

import schedlang
from schedlang.reports.formats import columns

HEADER = ("solves", "server MB", "with children, least", "most", "processes", "median ms")
PARTS = 5
_open = build_opener(ProxyHandler({})).open


def small_shop(seed: int, size: int) -> str:
    random, lines = Random(seed), ["machine m0, m1, m2"]
    for job in range(size):
        steps = (f"  s{at} on m{at} takes {random.randint(1, 9)}" for at in random.sample(range(3), 3))
        lines += [f"route j{job} {{", *steps, "}"]
    return "\n".join(lines)


def outcome(address: str, seed: int, size: int) -> str:
    """`result` only for a schedule that the checker accepts."""
    model = small_shop(seed, size)
    body = json.dumps({"model": model, "time_limit": 5}).encode()
    try:
        with _open(Request(f"{address}/api/solves", body, {"Content-Type": "application/json"})) as answer:
            events = f"{address}{answer.headers['Location']}/events"
    except HTTPError as refusal:
        return str(refusal.code)
    with _open(events) as stream:
        solve = json.loads(stream.read().rpartition(b"\ndata: ")[2])
    if solve["state"] != "done":
        return str(solve["state"])
    return "invalid" if schedlang.verify(schedlang.loads(model), solve["result"]) else "result"


def megabytes(server: psutil.Process) -> list[float]:
    """The server's first."""
    sizes = []
    for process in (server, *server.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            sizes.append(process.memory_info().rss / 2**20)
    return sizes


def stands_burst(address: str, count: int, size: int) -> bool:
    began = time.monotonic()
    with ThreadPoolExecutor(count) as threads:
        outcomes = Counter(threads.map(lambda seed: outcome(address, seed, size), range(count)))
    print(f"{count} at once, in {time.monotonic() - began:.1f} s: {dict(outcomes)}", flush=True)
    return set(outcomes) <= {"result", "429"}


def stays_flat(address: str, server: psutil.Process, count: int, size: int) -> bool:
    outcomes, rows, peaks = Counter[str](), [], []
    for part in range(PARTS):
        seeds, seconds, totals = range(count * part // PARTS, count * (part + 1) // PARTS), [], []
        for seed in seeds:
            began = time.monotonic()
            outcomes[outcome(address, seed, size)] += 1
            seconds.append(time.monotonic() - began)
            totals.append(sum(megabytes(server)))
        sizes = megabytes(server)
        figures = (seeds.stop, sizes[0], min(totals), max(totals), len(sizes), 1000 * median(seconds))
        rows.append([round(figure) for figure in figures])
        peaks.append(max(totals))
    print(f"{count} in a row: {dict(outcomes)}", *columns(HEADER, rows), sep="\n")
    return set(outcomes) == {"result"} and max(peaks[-2:]) <= 1.1 * max(peaks[:2])


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--burst", type=int, default=50)
    parser.add_argument("--series", type=int, default=500)
    parser.add_argument("--size", type=int, default=4)
    arguments = parser.parse_args()
    command = [sys.executable, "-m", "schedlang", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        try:
            address = server.stdout.readline().strip()
            met = [stands_burst(address, arguments.burst, arguments.size)]
            met.append(stays_flat(address, psutil.Process(server.pid), arguments.series, arguments.size))
        finally:
            server.terminate()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
