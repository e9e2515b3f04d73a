"""Foundries made from a seed, in which all that a plant can say comes together. Times are minutes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from random import Random

from benchmarks.generators import square_table

FAMILIES = [f"alloy{number}" for number in range(1, 5)]
SKILLS = ("casters", "machinists", "finishers", "inspectors", "setters")
# An order has six steps, and every fifth brings a task that fills the tank.
ORDERS_PER_MIX = 5
DAY, OPEN_HOURS = 1440, 960


def foundry(steps: int, seed: int) -> str:
    """It has a schedule: the horizon is several times the work, and the tank has room for a mix beside any need."""
    random = Random(seed)
    orders = round(steps / (6 + 1 / ORDERS_PER_MIX))
    width = 2 + steps // 333
    # The mills are the busiest work centre, with about 115 minutes for an order and its setup.
    days = orders * 115 / (width * OPEN_HOURS)
    lines = [
        f'model "Foundry of {steps} steps, seed {seed}"',
        "begins 2027-03-01 06:00",
        f"horizon {math.ceil(days * 4) + 10}d",
        "shift early on mon..fri from 06:00 to 14:00",
        "shift late on mon..fri from 14:00 to 22:00",
        *_equipment(random, width),
        *_workers(random, max(14, steps // 20)),
    ]
    needs = [random.randint(10, 30) for _ in range(orders)]
    lines += _binder(needs, days)
    penalties = []
    for order, binder in enumerate(needs, 1):
        lines += _order(random, f"o{order}", binder, days)
        penalties.append(f"  {random.choice((1, 1, 2, 3, 5, 8))} * tardiness(o{order})")
    return "\n".join([*lines, "minimize sum(", ",\n".join(penalties), ")", ""])


def _equipment(random: Random, width: int) -> Iterator[str]:
    for name, least, most in (("dies", 15, 45), ("tools", 10, 30), ("heat", 20, 60)):
        yield square_table(name, FAMILIES, lambda a, b: random.randint(least, most) * (a != b))  # noqa: B023
    for at in range(1, width + 1):
        caster, mill, oven = (random.choice(FAMILIES) for _ in range(3))
        yield f"machine caster{at} in casting works early, late setup dies starts {caster} setup_uses 1 of setters"
        yield f"machine mill{at} in milling works early, late setup tools starts {mill} attended"
        yield f"machine oven{at} in ovens batches {random.choice((80, 100, 120))} setup heat starts {oven}"
    yield f"machine grinder[1..{width}] in grinding works early, late"
    yield f"machine bench[1..{width}] in benches works early, late"
    yield "machine mixer works early, late"
    yield f"resource mould[1..{len(FAMILIES)}] capacity {width}"
    yield f"resource rack capacity {3 * width}"
    yield f"resource helpers capacity {width + 1}, {(width + 2) // 2} during late works early, late"


def _workers(random: Random, count: int) -> Iterator[str]:
    """Each shift has every skill, and most people have a second or a third."""
    for at in range(count):
        skills = dict.fromkeys([SKILLS[at // 2 % len(SKILLS)], *random.sample(SKILLS, random.choice((0, 1, 1, 2)))])
        yield f"worker w{at + 1} in {', '.join(skills)} works {'late' if at % 2 else 'early'}"


def _binder(needs: list[int], days: float) -> Iterator[str]:
    """Mixes turn powder, which is delivered each morning, into just the binder that the orders need."""
    shares = [sum(needs[at : at + ORDERS_PER_MIX]) for at in range(0, len(needs), ORDERS_PER_MIX)]
    mornings = max(2, math.floor(days))
    daily = math.ceil(sum(shares) / mornings)
    yield "stock binder amount 60 capacity 300"
    yield f"stock powder amount {daily}"
    yield from (f"delivery powder {daily} at {_on_the_clock(day * OPEN_HOURS)}" for day in range(1, mornings))
    for at, share in enumerate(shares, 1):
        yield f"task mix{at} on mixer takes {20 + share // 5} uses powder {share}, helpers gives binder {share}"


def _on_the_clock(open_minutes: float) -> int:
    """The moment by which the plant has been open for so long."""
    day, minute = divmod(int(open_minutes), OPEN_HOURS)
    return (day + day // 5 * 2) * DAY + minute


def _order(random: Random, name: str, binder: int, days: float) -> Iterator[str]:
    """Most are cast in a mould and hardened. The others are series, which move on in lots."""
    family, due = random.randrange(len(FAMILIES)), random.uniform(480, 480 + days * OPEN_HOURS)
    dates = f"release {_on_the_clock(random.uniform(0, due / 3))} due {_on_the_clock(due)}"
    head = f"route {name} family {FAMILIES[family]} {dates} weight {random.randint(1, 5)}"
    cast = f"  cast on casting takes {random.randint(30, 70)} uses 1 of casters, binder {binder}"
    mill = f"  mill on milling takes {random.randint(60, 140)} uses 1 of machinists"
    grind = f"  grind on grinding takes {random.randint(30, 90)} uses 1 of finishers"
    check = f"  check on benches takes {random.randint(15, 40)} uses 1 of inspectors"
    if random.random() < 0.6:
        soak = random.randint(120, 240)
        yield from (f"{head} {{", cast, f"  cool takes {random.randint(45, 120)}")
        yield f"  strip on benches takes {random.randint(15, 35)} uses 1 of finishers, helpers"
        yield f"  harden on ovens takes {soak}..{soak + random.randint(30, 120)} size {random.randint(15, 50)}"
        yield from (f"{mill} pausable" if random.random() < 0.3 else mill, check)
        yield f"  holds mould{family + 1} from cast to strip"
        yield "  holds rack from end(strip) to start(harden)"
    else:
        yield from (f"{head} lots {random.choice((2, 4, 5))} {{", cast, mill, grind)
        yield f"  fit on benches takes {random.randint(20, 50)} uses 1 of finishers, 1 of machinists"
        yield from (check, f"  pack takes {random.randint(15, 30)} uses helpers {random.randint(1, 2)}")
    yield "}"
