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
