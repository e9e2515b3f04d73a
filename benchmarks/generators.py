"""Instances as .sched text: made from a seed, or from formats that `sched import` does not read."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from random import Random

from schedlang.importers import import_model

TR_INSTANCES = [
    (number, vehicles, layout, *factors)
    for number, vehicles, layout, factors in product(
        range(1, 41), (2, 3), ("straight", "loop"), ((2, 2), (2, 5), (5, 5))
    )
]


def square_table(name: str, labels: Sequence[str], cell: Callable[[int, int], object]) -> str:
    rows = (f"{label} {' '.join(str(cell(a, b)) for b in range(len(labels)))}" for a, label in enumerate(labels))
    return "\n".join([f"table {name} {{", " ".join(labels), *rows, "}"])


def _number_lines(path: Path) -> list[list[int]]:
    return [list(map(int, line.split())) for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]


def tr_instance(job_shop: Path, vehicles: int, layout: str, empty: int, loaded: int) -> str:
    """Smutnicki and Tyński's instances: Lawrence's job shops, with the machines on a line or a loop."""
    routes = re.sub(r"(route \w+)", r"\1 via agv", import_model(job_shop, "jsplib"))
    table = f"table distance = {layout}(m[0..{_number_lines(job_shop)[0][1] - 1}])"
    return f"{routes}{table}\nfleet agv count {vehicles} empty {empty} * distance loaded {loaded} * distance\n"


def bilge_ulusoy(path: Path) -> str:
    (jobs, machines, vehicles), *rows = _number_lines(path)
    lines = [f"place m0; machine m[1..{machines}]", f"fleet agv count {vehicles} empty road loaded road at m0"]
    lines.append(square_table("road", [f"m{at}" for at in range(machines + 1)], lambda a, b: rows[jobs + a][b]))
    for job, row in enumerate(rows[:jobs]):
        steps = (f"s{at} on m{machine} takes {time}" for at, (machine, time) in enumerate(zip(row[1::2], row[2::2])))
        lines.append(f"route j{job} via agv from m0 {{ {'; '.join(steps)} }}")
    return "\n".join(lines)


def fuzzy_job_shop(path: Path) -> str:
    (_, machines), *rows = _number_lines(path)
    lines = ["levels 0, 1", f"machine m[0..{machines - 1}]"]
    for job, row in enumerate(rows):
        steps = (f"s{at // 4} on m{row[at]} takes ~{tuple(row[at + 1 : at + 4])}" for at in range(0, len(row), 4))
        lines.append(f"route j{job} {{ {'; '.join(steps)} }}")
    return "\n".join(lines)


def large_job_shop(jobs: int, machines: int, seed: int) -> tuple[str, int]:
    """After Taillard. Returns the greatest machine load too."""
    random, loads = Random(seed), [0] * machines
    lines = [f"machine m[0..{machines - 1}]"]
    for job in range(jobs):
        lines.append(f"route j{job} {{")
        for at, machine in enumerate(random.sample(range(machines), machines)):
            loads[machine] += (time := random.randint(1, 99))
            lines.append(f"  s{at} on m{machine} takes {time}")
        lines.append("}")
    return "\n".join(lines), max(loads)


def assembly_line(batches: int, seed: int, goal: str) -> str:
    """A third of the batches have a release, a quarter a deadline, and a quarter a predecessor. All can be met."""
    random, stations = Random(seed), 3
    labels = [f"b{number}" for number in range(batches + 1)]
    lines = [square_table("change", labels, lambda a, b: random.randint(1, 30) * (a != b))]
    lines += [f"line main stations {stations} setup_cost change {{", "running b0 cycle 3"]
    order, time = random.sample(labels[1:], batches), 0
    for at, label in enumerate(order):
        size, cycle = random.randint(stations, 15), random.randint(1, 8)
        clauses = f" release {random.randint(0, time)}" * (random.random() < 1 / 3)
        time += (size - stations) * cycle + stations * 8
        clauses += f" deadline {time + stations * 8 + random.randint(0, 20 * batches)}" * (random.random() < 1 / 4)
        clauses += f" after {random.choice(order[:at])}" if at and random.random() < 1 / 4 else ""
        lines.append(f"batch {label} size {size} cycle {cycle}{clauses}")
    return "\n".join([*lines[:3], *sorted(lines[3:]), "}", f"minimize {goal}"])


def moving_executors(tasks: int, executors: int, seed: int, work: int = 50, travel: int = 50) -> str:
    """Unrelated executors: each has its own work times, up to `work`, and its own asymmetric table, up to about `travel`."""
    random = Random(seed)
    points = [(random.random(), random.random()) for _ in range(tasks + 1)]
    lines = [f"place p[0..{tasks}]"]
    for executor in range(executors):
        pace = travel * random.uniform(0.5, 1)

        def drive(a: int, b: int, pace: float = pace) -> int:
            return math.ceil(pace * math.dist(points[a], points[b]) * random.uniform(0.8, 1.2))

        lines.append(square_table(f"road{executor}", [f"p{at}" for at in range(tasks + 1)], drive))
        lines.append(f"executor e{executor} base p0 travel road{executor}")
    for task in range(1, tasks + 1):
        ways = (f"on e{executor} takes {random.randint(1 + work // 5, work)}" for executor in range(executors))
        lines.append(f"task t{task} at p{task} {' or '.join(ways)}")
    return "\n".join(lines)


def mixed_plant(steps: int, seed: int) -> str:
    """Five work centres on two shifts, two of them with setups, a shared crew, and weighted tardiness in minutes."""
    random, orders = Random(seed), steps // 5
    width = 2 + steps // 500
    days = steps * 70 / (5 * width * 960)
    families = [f"f{number}" for number in range(6)]
    lines = ["begins 2027-03-01 06:00", f"horizon {math.ceil(days * 3.5) + 7}d"]
    lines += ["shift day on mon..fri from 06:00 to 22:00", f"resource crew capacity {2 * width} works day"]
    lines.append(square_table("change", families, lambda a, b: random.randint(10, 40) * (a != b)))
    lines += [f"machine c{centre}_[1..{width}] works day" + " setup change" * (centre < 2) for centre in range(5)]
    for order in range(orders):
        due = random.randint(400, int(days * 1440 * 1.3) + 400)
        terms = f"release {random.randint(0, due // 2)} due {due} weight {random.randint(1, 5)} family {random.choice(families)}"
        lines.append(f"route o{order} {terms} {{")
        for at, centre in enumerate(random.sample(range(5), 5)):
            time, crew = random.randint(20, 110), " uses crew" * (random.random() < 0.4)
            machines = random.sample(range(1, width + 1), random.randint(1, min(3, width)))
            lines.append(
                f"s{at} "
                + " or ".join(
                    f"on c{centre}_{m} takes {int(time * random.uniform(0.85, 1.25))}{crew}" for m in machines
                )
            )
        lines.append("}")
    return "\n".join([*lines, "minimize tardiness"])


def fuzzy_cell(steps: int, seed: int, spread: bool) -> str:
    """Projects of ten steps, each with a robot and a worker. Only a certainty below 1 can meet the horizon.

    The horizon is below the busiest resource's load at the longest times. No time overruns by more than 6, so
    starts that are 10 wide give any schedule of the likeliest times a certainty of 0.8.
    """
    random, loads, lines = Random(seed), Counter[str](), []
    for project in range(steps // 10):
        lines.append(f"project p{project} {{")
        for at in range(10):
            time, needs = random.randint(4, 12), (f"robot{random.randint(1, 6)}", f"worker{random.randint(1, 4)}")
            loads.update(dict.fromkeys(needs, longest := time + time // 2))
            earlier = sorted({random.randrange(max(0, at - 3), at) for _ in range(2 if at else 0)})
            after = f" after {', '.join(f'o{other}' for other in earlier)}" if earlier else ""
            lines.append(f"  o{at} takes ~({time - time // 4}, {time}, {longest}) uses {', '.join(needs)}{after}")
        lines.append("}")
    head = [f"horizon {max(loads.values()) * 9 // 10}", "levels 0, 0.5, 1", "certainty 0.8", *["spread 10"] * spread]
    return "\n".join([*head, "resource robot[1..6], worker[1..4] capacity 1", *lines, "minimize makespan", ""])


def uncertain_job_shop(size: int, seed: int) -> str:
    """As many jobs as machines, with triangular times, at a certainty of 0.8."""
    draw, lines = Random(seed), ["certainty 0.8", *(f"machine m{machine}" for machine in range(size))]
    for job in range(size):
        lines.append(f"route j{job} {{")
        for machine in draw.sample(range(size), size):
            usual = draw.randint(4, 20)
            times = usual - draw.randint(0, usual // 4), usual, usual + draw.randint(0, usual // 2)
            lines.append(f"  on_m{machine} on m{machine} takes ~{times}")
        lines.append("}")
    return "\n".join(lines)
