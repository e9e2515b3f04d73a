"""Exports made from a seed, in the five files that examples/erp/plant.sched reads.

python -m benchmarks.erp FOLDER ORDERS [SEED] writes one, with that model beside it.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import schedlang

MODEL = Path(__file__).parents[1] / "examples" / "erp" / "plant.sched"
# Each operation with its work centre, and what that centre's machines are called.
CENTRES = {
    "cut": ("cutting", "saw"),
    "machine": ("milling", "mill"),
    "weld": ("welding", "welder"),
    "paint": ("painting", "booth"),
    "fit": ("assembly", "bench"),
}
COLOURS = ("white", "grey", "red", "black", "blue", "green")
BEGINS, MINUTES_PAST, OPEN_MINUTES = datetime(2027, 3, 1, 6), 360, 960
HEADERS = {
    "machines": "Machine;Work centre",
    "changeovers": "Work centre;From;To;Minutes",
    "routings": "Item;Seq;Operation;Resource;Minutes per piece",
    "orders": "Order;Item;Quantity;Colour;Due;Priority;Customer",
    "feedback": "Order;Operation;Machine;Started;Ended;Minutes left",
}
Line = tuple[object, ...]
# An operation, its Seq, and the minutes per piece on each machine or work centre.
Routing = list[tuple[str, int, dict[str, float]]]


def write_export(folder: Path, orders: int, seed: int, width: int | None = None) -> Path:
    """Gives the model's path. A work centre has `width` machines: by default one for every 100 orders, and 2 or more."""
    random = Random(seed)
    width = width or max(2, orders // 100)
    machines = {centre: [f"{kind}{n}" for n in range(1, width + 1)] for centre, kind in CENTRES.values()}
    items = {f"P-{1000 + n}": _routing(random, machines) for n in range(max(5, orders // 4))}
    # An order brings a centre about 70 minutes of work. The due dates are a little tighter than that.
    days = max(2, math.ceil(orders * 70 / (width * OPEN_MINUTES) * 7 / 5))
    book = [(f"WO-{4100 + n}", random.choice(list(items)), random.randint(4, 24)) for n in range(orders)]
    pairs = [(a, b) for a in COLOURS[:-1] for b in COLOURS[:-1] if a != b and random.random() < 0.8]
    files: dict[str, list[Line]] = {
        "machines": [(name, centre) for centre, names in machines.items() for name in names],
        "changeovers": [("painting", *pair, 5 * random.randint(3, 12)) for pair in pairs],
        "routings": [
            (item, seq, operation, resource, f"{minutes:g}".replace(".", ","))
            for item, routing in items.items()
            for operation, seq, ways in routing
            for resource, minutes in ways.items()
        ],
        "orders": [(*order, *_terms(random, days)) for order in book],
        "feedback": list(_feedback(random, book, items, machines)),
    }
    random.shuffle(files["routings"])
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in files.items():
        lines = [HEADERS[name], *(";".join(map(str, row)) for row in rows)]
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    (folder / MODEL.name).write_bytes(MODEL.read_bytes())
    return folder / MODEL.name


def as_text(orders: int, seed: int) -> str:
    """The model of an export, with its data written out."""
    with TemporaryDirectory() as folder:
        return schedlang.to_text(schedlang.load(write_export(Path(folder), orders, seed)))


def _terms(random: Random, days: int) -> Line:
    due = BEGINS + timedelta(days=random.randrange(days))
    return random.choice(COLOURS), f"{due:%d/%m/%Y}", random.randint(1, 3), f"Customer {random.randint(1, 40)}"


def _routing(random: Random, machines: dict[str, list[str]]) -> Routing:
    operations = ["cut", *(name for name in list(CENTRES)[1:] if random.random() < 0.75)]
    routing: Routing = []
    for operation, seq in zip(operations, sorted(random.sample(range(5, 130, 5), len(operations)))):
        centre = CENTRES[operation][0]
        named = random.sample(machines[centre], min(len(machines[centre]), random.randint(2, 3)))
        (resources,) = random.choices([[centre], named, [centre, named[0]]], [7, 2, 1])
        routing.append((operation, seq, {resource: random.randint(4, 20) / 2 for resource in resources}))
    return routing


def _feedback(
    random: Random, book: list[tuple[str, str, int]], items: dict[str, Routing], machines: dict[str, list[str]]
) -> Iterator[Line]:
    """The morning's work, which keeps to no planned time."""
    free = {name: random.randint(-10, 20) for names in machines.values() for name in names}
    for order, item, quantity in random.sample(book, min(len(book), len(free) // 2)):
        ready = -10
        for operation, _, ways in items[item]:
            options = [(name, minutes) for way, minutes in ways.items() for name in machines.get(way, [way])]
            machine, minutes = min(options, key=lambda option: free[option[0]])
            start = max(ready, free[machine])
            if start >= MINUTES_PAST:
                break
            ready = free[machine] = start + math.ceil(quantity * minutes * random.uniform(0.8, 1.5))
            started, ended = (f"{BEGINS + timedelta(minutes=time):%d/%m/%Y %H:%M}" for time in (start, ready))
            outcome = (ended, "") if ready <= MINUTES_PAST else ("", ready - MINUTES_PAST)
            yield order, operation, machine, started, *outcome


if __name__ == "__main__":
    if not 3 <= len(sys.argv) <= 4:
        raise SystemExit(__doc__)
    print(write_export(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 1))
