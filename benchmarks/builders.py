"""Machine builders that are generated around a schedule with no late order, each written in several equivalent ways."""

from __future__ import annotations

from bisect import insort
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

WAYS = ("before", "stocks", "projects", "own_sum", "require")
CENTRES = ("saws", "lathes", "mills", "welders")
DAY, OPEN_MINUTES = 1440, 960


class Job(NamedTuple):
    """Its steps are pairs of a work centre and a time. `parts` are the jobs that it is assembled from."""

    name: str
    steps: list[tuple[str, int]]
    parts: list[Job]

    def tree(self) -> Iterator[Job]:
        for part in self.parts:
            yield from part.tree()
        yield self


def _product(random: Random, name: str, level: int) -> Job:
    if level == 0:
        return Job(
            name, [(centre, random.randint(30, 100)) for centre in random.sample(CENTRES, random.randint(2, 4))], []
        )
    parts = [_product(random, f"{name}_{at}", random.randrange(level)) for at in range(random.randint(3, 5))]
    return Job(name, [("benches", random.randint(40, 160))], parts)


def _load(job: Job, bookings: dict[str, list[list[tuple[int, int]]]]) -> int:
    """Books each step into the first gap that fits within a day. Returns the job's end in working time."""

    def first_gap(machine: list[tuple[int, int]], start: int, time: int) -> int:
        for begin, end in [*machine, (10**9, 0)]:
            start += -start % OPEN_MINUTES * (start % OPEN_MINUTES + time > OPEN_MINUTES)
            if start + time <= begin:
                break
            start = max(start, end)
        return start

    ready = max((_load(part, bookings) for part in job.parts), default=0)
    for centre, time in job.steps:
        start, at = min((first_gap(machine, ready, time), at) for at, machine in enumerate(bookings[centre]))
        insort(bookings[centre][at], (start, ready := start + time))
    return ready


def _on_the_clock(end: int) -> int:
    day, minute = divmod(end - 1, OPEN_MINUTES)
    return (day + day // 5 * 2) * DAY + minute + 1


def builder(orders: int, seed: int, way: str, tightness: float = 1.0) -> str:
    """The least tardiness is 0. With a `tightness` below 1 the due dates come that much sooner, and it is unknown."""
    random, width = Random(seed), 2 + orders // 50
    bookings: dict[str, list[list[tuple[int, int]]]] = {
        own: [[] for _ in range(width)] for own in (*CENTRES, "benches")
    }
    products = [_product(random, f"o{order}", 2) for order in range(orders)]
    dues = {own.name: _on_the_clock(max(1, int(tightness * _load(own, bookings)))) for own in products}
    random.shuffle(products)
    lines = ["begins 2027-03-01 06:00", f"horizon {3 * max(dues.values()) + 14 * DAY}"]
    lines += ["shift open on mon..fri from 06:00 to 22:00"]
    lines += [f"machine {centre[:-1]}[1..{width}] in {centre} works open" for centre in bookings]
    for product in products:
        lines += (_as_project if way == "projects" else _as_routes)(product, dues[product.name], way)
    goal = f"sum({', '.join(f'tardiness({name})' for name in dues)})" if way == "own_sum" else "tardiness"
    return "\n".join([*lines, f"minimize {goal}", ""])


def _as_project(product: Job, due: int, way: str) -> Iterator[str]:
    yield f"project {product.name} due {due} {{"
    for job in product.tree():
        earlier = [f"{part.name}s{len(part.steps)}" for part in job.parts]
        for at, (centre, time) in enumerate(job.steps, 1):
            yield f"  {job.name}s{at} on {centre} takes {time}" + f" after {', '.join(earlier)}" * bool(earlier)
            earlier = [f"{job.name}s{at}"]
    yield "}"


def _as_routes(product: Job, due: int, way: str) -> Iterator[str]:
    for job in product.tree():
        steps = [f"s{at} on {centre} takes {time}" for at, (centre, time) in enumerate(job.steps, 1)]
        if way == "stocks":
            steps[0] += f" uses {', '.join(f'{part.name}_item 1' for part in job.parts)}" * bool(job.parts)
            steps[-1] += f" gives {job.name}_item 1" * (job is not product)
        yield f"route {job.name}{f' due {due}' * (job is product)} {{ {'; '.join(steps)} }}"
        for part in job.parts:
            link = (
                f"require end({part.name}) <= start({job.name})"
                if way == "require"
                else f"{part.name} before {job.name}"
            )
            yield f"stock {part.name}_item" if way == "stocks" else link
