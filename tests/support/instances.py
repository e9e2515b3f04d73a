"""Seeded instances of a size that brute force cannot reach."""

from random import Random


def job_shop(jobs, machines, seed=1, fuzzy=False, terms=""):
    random, lines = Random(seed), [f"machine m[1..{machines}]"]
    for job in range(jobs):
        times = [random.randint(5, 50) for _ in range(machines)]
        durations = [
            f"~({time - random.randint(0, 4)}, {time}, {time + random.randint(0, 9)})" if fuzzy else time
            for time in times
        ]
        order = random.sample(range(1, machines + 1), machines)
        lines.append(
            f"route j{job} {terms} {{ {'; '.join(f's{m} on m{m} takes {d}' for m, d in zip(order, durations))} }}"
        )
    return "\n".join(lines) + "\n"


def table(name, labels, random, most):
    rows = (f"{a} {' '.join(str(random.randint(1, most) * (a != b)) for b in labels)}" for a in labels)
    return f"table {name} {{ {' '.join(labels)}; {'; '.join(rows)} }}\n"


def line(batches, seed, goal, dated=True):
    random, members = Random(seed), ["running b0 cycle 2"] * (seed % 4 > 0)
    for at in range(1, batches + 1):
        terms = [
            f"release {random.randint(0, 60)}",
            f"deadline {random.randint(25, 35 * batches)}",
            f"after b{random.randint(1, max(1, at - 1))}",
        ]
        chosen = " ".join(term for term in terms[: 3 if at > 1 else 2] if dated and random.random() < 0.3)
        members.append(
            f"batch b{at} size {random.randint(2, 6)} cycle {random.randint(1, 5)} due {random.randint(10, 90)} {chosen}"
        )
    changes = table("change", [f"b{at}" for at in range(batches + 1)], random, 20)
    return f"{changes}line main stations 2 setup_cost change {{ {'; '.join(members)} }}\nminimize {goal}\n"


def executors(tasks, count, seed):
    """Bases, tables and times all differ, tasks share places, and some suit only some executors."""
    random = Random(seed)
    places = [f"p{at}" for at in range(max(2, tasks - 1))]
    text = f"place {', '.join(places)}\n"
    for number in range(count):
        text += (
            table(f"road{number}", places, random, 12)
            + f"executor e{number} base {random.choice(places)} travel road{number}\n"
        )
    for task in range(tasks):
        suited = random.sample(range(count), random.randint(1, count))
        text += f"task t{task} at {random.choice(places)} {' or '.join(f'on e{e} takes {random.randint(0, 9)}' for e in suited)}\n"
    return text


def week(orders, seed=1):
    """Four work centres of two machines on a day shift, with setups, a crew and due dates. Each order has four steps."""
    random = Random(seed)
    lines = [
        "begins 2027-03-01 06:00; horizon 20w; shift day on mon..fri from 06:00 to 22:00; minimize tardiness",
        table("change", "xyz", random, 30),
        "machine a[1..2] works day setup change; machine b[1..2], c[1..2], d[1..2] works day",
        "resource crew capacity 2 works day",
    ]
    for order in range(orders):
        steps = (
            f"s{at} on {centre}[1..2] takes {random.randint(20, 110)}{' uses crew' * (random.random() < 0.3)}"
            for at, centre in enumerate(random.sample("abcd", 4) if order > 1 else "abcd")
        )
        terms = f"due {random.randint(200, 25 * orders)} weight {random.randint(1, 4)} family {random.choice('xyz')}"
        lines.append(f"route j{order} {terms} {{ {'; '.join(steps)} }}")
    return "\n".join(lines) + "\n"


# A line to add, or after `=>` what a part of the text becomes.
RULES_ON_A_WEEK = {
    "maximum lag": "j0.s0 before j0.s1 lag 0..20",
    "no wait": "route j0 => route j0 no_wait",
    "blocking": "route j0 => route j0 blocking",
    "same machine": "same machine j0.s1, j1.s1",
    "direct succession": "j0.s2 directly before j1.s2",
    "same order": "same order on a1, d1",
    "disjunction": "require end(j0) <= start(j1) or end(j1) <= start(j0)",
    "sum of times": "require start(j0) + 2 * start(j1) >= 900",
    "pin": "pin j0.s1 at 300",
    "vehicle": "route j0 => table road = straight(a[1..2], b[1..2], c[1..2], d[1..2]); fleet agv count 1 empty road\nroute j0 via agv",
    "line": "line main stations 2 { batch p size 9 cycle 3; batch q size 4 cycle 5 due 90 }; j0 before main.p",
    "fuzzy": "task extra on b1 takes ~(9, 10, 12)",
    "a crew from a group": "worker u, v in setters; task extra on b1 takes 30 uses 1 of setters",
    "a hold": "resource mould; holds mould from j0.s0 to j0.s1; holds mould from j1.s0 to j1.s1",
    "changing capacity": "resource crew capacity 2 => resource crew capacity 2, 1 during 100..200",
    "a stock that fills": "stock resin; task mix on b1 takes 30 gives resin 2; task fill on c1 takes 30 uses resin 2",
    "a load": "machine oven batches 2; task x, y on oven takes 40 after j1.s1",
    "a first state": "setup change; machine => setup change starts x; machine",
    "a setter": "worker u in setters; machine booth setup change starts x setup_uses 1 of setters; task extra on booth takes 5 family y",
    "lots": "route j0 => route j0 lots 4",
    "a limit on busy time": "require busy(b1) <= busy(b2) + 5000",
    "a fact": "now 40; actual j0.s0 started 0 remaining 20 on a1",
}


def with_rule(text, rule):
    old, arrow, new = rule.partition(" => ")
    return text.replace(f"{old} ", f"{new} ", 1) if arrow else f"{text}{rule}\n"


def flow_shop(jobs, machines, seed=1, terms="", width=1):
    """`width` machines stand side by side at each stage."""
    random, lines = Random(seed), [f"machine m{stage}_[1..{width}]" for stage in range(machines)]
    for job in range(jobs):
        steps = (f"s{stage} on m{stage}_[1..{width}] takes {random.randint(1, 30)}" for stage in range(machines))
        lines.append(f"route j{job} {terms} {{ {'; '.join(steps)} }}")
    return "\n".join(lines) + "\n"


def project(steps, seed, modes=1, lags=False):
    random, lines = Random(seed), [f"resource r, q capacity 6; stock steel amount {4 * steps}"]
    for at in range(steps):
        ways = (
            f"takes {random.randint(1, 8)} uses r {random.randint(1, 4)}, q {random.randint(1, 4)}, steel {1 + 4 * mode}"
            for mode in range(modes)
        )
        lines.append(f"task t{at} {' or '.join(ways)}")
        if at and random.random() < 0.6:
            lag = f"lag 0..{random.randint(8, 16)}" if lags and random.random() < 0.5 else ""
            lines.append(f"t{random.randrange(max(0, at - 4), at)} before t{at} {lag}")
    return "\n".join(lines) + "\n"
