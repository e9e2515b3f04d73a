"""Seeded tiny models that mix the language's features at random."""

import re
from random import Random

import schedlang

FEATURES = (
    *("alternatives", "crew", "partial", "stock", "windows", "pauses", "dates", "precedences", "lags", "setups"),
    *("forbidden", "fleet", "executors", "line", "fuzzy", "optional", "choices", "variants", "rates", "require"),
    *("no_wait", "blocking", "no_idle", "succession", "same_order", "pins", "zero", "goals"),
)
_NOT_FUZZY = {"line", "pauses", "blocking", "no_idle", "variants"}


class RandomModel:
    """`text` is the model, and every schedule that matters ends by `horizon`."""

    def __init__(self, seed, features=None):
        self.random = random = Random(seed)
        self.on = set(random.sample(FEATURES, random.randint(1, 7)) if features is None else features)
        self.fuzzy = "fuzzy" in self.on
        if self.fuzzy:
            self.on -= _NOT_FUZZY
        self.lines, self.steps, self.jobs, self.optional, self.machines = [], [], [], [], {}
        self.budget = 2 if self.fuzzy else 3 if self.on & {"fleet", "line"} else 4
        self.horizon = 5 if self.fuzzy else 12 if self.on & {"line", "executors"} else random.randint(7, 10)
        self.equipment()
        while self.budget > 0:
            self.job()
        self.line()
        self.rules()
        self.lines += [f"horizon {self.horizon}", self.goal()]
        if self.fuzzy:
            self.fuzziness()
        self.text = "\n".join(self.lines)

    def has(self, feature, chance=0.6):
        return feature in self.on and self.random.random() < chance

    def number(self, least, most):
        return self.random.randint(least, most)

    def window(self):
        start = self.number(0, 6) if self.random.random() < 0.85 else self.number(10, 13)
        return f"{start}..{start + self.number(1, 2)}"

    def table(self, name, labels, most):
        def cell(a, b):
            return "-" if self.has("forbidden", 0.15) else self.number(0, most) * (a != b or self.random.random() < 0.2)

        rows = (f"{a} {' '.join(str(cell(a, b)) for b in labels)}" for a in labels)
        self.lines.append(f"table {name} {{ {' '.join(labels)}; {'; '.join(rows)} }}")

    def calendar(self):
        rate = f" rate {self.number(0, 3)}, {self.number(0, 5)} during {self.window()}"
        return f" unavailable {self.window()}" * (self.has("windows") or self.has("pauses")) + rate * self.has(
            "rates", 0.8
        )

    def equipment(self):
        self.table("change", "xyz", 3)
        self.table("price", "xyz", 5)
        self.table("road", ["a", "b", "p"], 2)
        self.table("haul", ["a", "b", "p"], 2)
        for machine in "ab":
            setups = " setup change" * self.has("setups", 0.8) + " setup_cost price" * self.has("setups", 0.5)
            self.lines.append(f"machine {machine}{self.calendar()}{setups}{' no_idle' * self.has('no_idle')}")
        self.lines += ["place p", f"resource crew capacity {self.number(1, 3)}{self.calendar()}"]
        self.lines.append(f"stock steel amount {self.number(2, 5)}")
        self.lines.append(
            f"fleet agv count {self.number(1, 2)} empty road loaded haul{' at p' * self.has('fleet', 0.4)}"
        )
        self.lines += [f"executor e base p travel road{self.calendar()}", "executor f base a travel haul"]

    def duration(self):
        if self.has("zero", 0.35):
            return "0"
        if self.has("fuzzy", 0.8):
            return f"~{tuple(sorted(self.number(0 if 'zero' in self.on else 1, 3) for _ in range(self.random.choice((3, 4)))))}"
        return str(self.number(1, 2 if self.fuzzy else 3))

    def alternative(self, machine, pausable):
        uses = []
        if self.has("crew") or self.has("partial"):
            limits = f" from {self.number(0, 1)} to {self.random.choice((1, 2, 3, 3, 9))}" * (
                not pausable and self.has("partial", 0.7)
            )
            uses.append(f"crew {self.number(1, 2)}{limits}")
        uses += [f"steel {self.number(1, 2)}"] * self.has("stock")
        return f"on {machine} takes {self.duration()}" + f" uses {', '.join(uses)}" * bool(uses)

    def dates(self):
        dates = [f" release {self.number(0, 3)}", f" deadline {self.number(3, 9)}"]
        chosen = "".join(date for date in dates if self.has("dates", 0.3))
        return chosen + f" due {self.number(1, 7)} weight {self.number(1, 3)}" * self.has("goals", 0.5)

    def step(self, job, name):
        self.budget -= 1
        self.steps.append(f"{job}.{name}")
        moving, pausable = self.has("executors", 0.8), self.has("pauses")
        machines = self.random.sample(
            "ef" if moving else "ab", 2 if self.has("alternatives") or self.has("executors", 0.4) else 1
        )
        self.machines[self.steps[-1]] = machines
        text = f"{name} " + " or ".join(self.alternative(machine, pausable) for machine in machines)
        text += (
            f" family {self.random.choice('xyz')}"
            + f" at {self.random.choice('abp')}" * moving
            + " pausable" * pausable
        )
        if self.has("choices", 0.5):
            text += " optional"
            self.optional.append(self.steps[-1])
        return text + (self.dates() if self.random.random() < 0.3 else "")

    def job(self):
        name, count = f"j{len(self.jobs)}", min(self.budget, self.number(1, 3))
        self.jobs.append(name)
        is_route = self.random.random() < 0.8
        head = f"{'route' if is_route else 'project'} {name}{self.dates()}"
        if self.has("optional"):
            head += f" optional value {self.number(1, 15)}"
            self.optional.append(name)
        head += f" budget {self.number(2, 12)}" * self.has("rates", 0.3)
        if is_route:
            head += " no_wait" * self.has("no_wait") + " blocking" * self.has("blocking")
            if self.has("fleet", 0.9):
                head += " via agv" + self.random.choice(("", "", " from p", " to p")) * (count < 3 and not self.fuzzy)
        steps = [self.step(name, f"s{at}") for at in range(count)]
        split = self.number(1, count - 1) if count > 1 and self.has("variants", 0.8) else count
        self.lines.append(
            f"{head} {{ {'; '.join(steps[:split])} }}" + f" or {{ {'; '.join(steps[split:])} }}" * (split < count)
        )

    def line(self):
        self.batches = []
        if "line" in self.on:
            stations = self.number(1, 2)
            members = [f"running z cycle {self.number(1, 2)}"] * self.has("line")
            for label in "xy":
                terms = (
                    f"size {stations + self.number(0, 1)} cycle {self.number(1 - ('zero' in self.on), 2)}{self.dates()}"
                )
                members.append(f"batch {label} {terms}" + " optional value 4" * self.has("optional", 0.3))
                self.batches.append(f"main.{label}")
            members[-1] += " after x" * self.has("precedences", 0.3)
            self.lines.append(f"line main stations {stations} setup_cost price {{ {'; '.join(members)} }}")

    def rules(self):
        random, steps = self.random, self.steps
        first, second = sorted(random.sample(steps, 2))
        if self.has("precedences", 0.9):
            pair = (
                sorted(random.sample(self.jobs, 2)) if len(self.jobs) > 1 and random.random() < 0.4 else (first, second)
            )
            self.lines.append(f"{pair[0]} before {pair[1]} lag {self.number(0, 2)}")
        if self.batches and random.random() < 0.6:
            pair = random.sample([random.choice(steps + self.jobs), random.choice(self.batches)], 2)
            self.lines.append(f"{pair[0]} before {pair[1]} lag {self.number(0, 1)}")
        if self.has("lags", 0.9):
            sides = [
                f"{random.choice(('start', 'end'))}({name})"
                for name in (random.choice([first, *self.jobs[:1]]), second)
            ]
            least = self.number(-2, 2)
            lag = random.choice((f"{least}", f"{least}..{least + self.number(0, 2)}"))
            self.lines.append(f"{sides[0]} {random.choice(('before', 'before', 'at'))} {sides[1]} lag {lag}")
        if self.has("succession", 0.9):
            self.lines.append(f"{first} directly before {second}")
        if self.has("same_order", 0.9):
            self.lines.append("same order on a, b")
        if len(self.optional) > 1 and random.random() < 0.6:
            phrase = random.choice(("exactly one", "at least one", "at most one", "all or none"))
            self.lines.append(f"{phrase} of {', '.join(random.sample(self.optional, 2))}")
        if self.has("pins", 0.9):
            pin, machine = random.choice((0, self.number(0, 4))), random.choice(self.machines[second])
            preference = f"prefer {second} at {self.number(2, 4)}" + f" on {machine}" * self.has("pins")
            self.lines += random.sample(
                [f"pin {first} at {pin}", preference, f"now {self.number(1, 3)}"], self.number(2, 3)
            )
        if self.has("require", 0.9):
            self.lines.append(
                random.choice(
                    (f"require {self.condition()}",) * 6
                    + tuple(f"{rule} {first}, {second}" for rule in ("same machine", "different machines"))
                )
            )

    def condition(self, depth=0):
        random = self.random
        if depth < 2 and random.random() < 0.4:
            return f"{'not ' * (random.random() < 0.3)}({self.condition(depth + 1)} {random.choice(('and', 'or', 'implies'))} {self.condition(depth + 1)})"
        one, two = (
            f"{random.choice(('start', 'end'))}({random.choice(self.steps + self.jobs + self.batches)})" for _ in "12"
        )
        relation, step = random.choice(("<", "<=", "=", "!=", ">=", ">")), random.choice(self.steps)
        forms = [
            f"{one} + {self.number(0, 2)} {relation} {two}",
            f"{one} {relation} {self.number(1, 6)}",
            f"{step} on a",
        ]
        forms += [
            f"done({step})",
            f"makespan {relation} {self.number(3, 7)}",
            f"machine({step}) != machine({self.steps[0]})",
        ]
        if not self.fuzzy:
            forms += [
                f"2 * {one} {relation} {two} + 1",
                f"abs({one} - {two}) {relation} 2",
                f"min({one}, {two}) + cost / 2 <= 6",
            ]
        return random.choice(forms)

    def goal(self):
        measures = ["makespan"]
        wanted = {
            "goals": ["tardiness", "earliness", "late_jobs", "flow_time", "max_tardiness"],
            "setups": ["setup_time", "setup_cost"],
            "line": ["setup_cost"],
            "rates": ["cost"],
            "fleet": ["travel"],
            "executors": ["travel"],
            "optional": ["-value", "-accepted"],
            "pins": ["displacement"],
        }
        measures += [name for feature, names in wanted.items() if feature in self.on for name in names]
        one, two = self.random.choice(measures), self.random.choice(measures)
        if "goals" not in self.on:
            return f"minimize {one}" if self.random.random() < 0.6 else "minimize makespan"
        forms = (
            one,
            f"{one} + 2.5 * {two}",
            f"{one} tolerance {self.number(0, 2)} then {two}",
            f"pareto({one}, {two})",
            f"-{one}",
        )
        return f"minimize {self.random.choice(forms)}" if self.random.random() < 0.95 else "satisfy"

    def fuzziness(self):
        """Below certainty 1 the late tail may pass the horizon, so brute force has to look further."""
        certainty = self.random.choice((1, 1, 0.9, 0.8, 0.75))
        self.lines += [
            "levels 0, 1",
            f"certainty {certainty}",
            *[f"spread {self.number(0, 2)}"] * (self.random.random() < 0.4),
        ]
        self.lines[self.lines.index(f"horizon {self.horizon}")] = f"horizon {self.horizon - (certainty < 1)}"
        self.horizon += {1: 0, 0.9: 0, 0.8: 2, 0.75: 3}[certainty]


def sound_model(seed, features=None):
    """Some random rules are refused, such as a cycle. Those seeds draw again."""
    for attempt in range(50):
        model = RandomModel(f"{seed}.{attempt}", features)
        try:
            return model, schedlang.loads(model.text)
        except schedlang.ModelError as error:
            assert re.search(
                "cycle|share no machine|begins after the step|already on the line|fuzzy times", str(error)
            ), error
    raise AssertionError("no sound model")
