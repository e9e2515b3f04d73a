"""Seeded models of any size that mix the language's clauses at random, with a taste for edge values."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random

import schedlang

FEATURES = (
    *("alternatives", "crew", "partial", "empty", "stock", "windows", "pauses", "dates", "precedences", "lags"),
    *("setups", "forbidden", "fleet", "executors", "line", "fuzzy", "wide", "optional", "choices", "variants", "rates"),
    *("require", "no_wait", "blocking", "no_idle", "succession", "same_order", "pins", "zero", "goals", "bare"),
    *("shifts", "decimals", "releases", "machine_rules", "selections"),
)
_ANYWHERE = ("zero", "decimals")
# What is always there, and what may be. A free mix is seldom one that a specialised engine accepts, or one in which
# a rare clause decides the answer.
THEMES = (
    ((), ("alternatives", "setups", "forbidden", "fleet", "precedences", "releases", "fuzzy")),
    (("fleet",), ("alternatives", "setups", "forbidden", "pins", "releases")),
    (("executors", "only"), ("alternatives", "forbidden")),
    (("line", "only"), ("dates", "forbidden", "goals", "precedences")),
    (("crew", "goals"), ("alternatives", "partial", "windows", "pauses", "stock", "rates", "optional", "shifts")),
    (("alternatives", "empty"), ("bare", "partial", "windows", "rates", "dates", "require")),
    (("fuzzy", "wide"), ("alternatives", "precedences", "crew", "setups", "goals")),
)
_NOT_FUZZY = {"line", "pauses", "blocking", "no_idle"}
_TIMELESS = ("late_jobs", "setup_cost", "value", "accepted")
_RELATIONS = ("<", "<=", "=", "!=", ">=", ">")
_MIDNIGHT = datetime(2027, 3, 6)


class RandomModel:
    """`size` counts the steps. All times are drawn in grid steps, and written `scale` times as large.

    `horizon` is a loose one, and `slack` is how much later than necessary a horizon should be, or None for no horizon.
    """

    REFUSALS = (
        "cycle|share no machine|fuzzy times|runs `on` a machine|no alternative on this machine|needs a machine"
        "|needs its vehicle|cannot go between batches"
    )

    def __init__(self, seed, features=None, size=4, scale=1):
        self.seed, self.features, self.size, self.scale = seed, features, size, Decimal(scale)
        self.random = random = Random(seed)
        self.on = set(self.draw_features(random) if features is None else features)
        self.fuzzy = bool(self.on & {"fuzzy", "wide"})
        self.on -= _NOT_FUZZY if self.fuzzy else set()
        self.large = size > 8
        self.tick = Decimal(random.choice(("0.5", "0.1", "0.25", "2")) if "decimals" in self.on else 1)
        self.lines, self.steps, self.jobs, self.optional, self.batches, self.rides = [], [], [], [], [], []
        self.machines, self.shop = {}, "abcdgh"[: min(6, 2 + size // 12)]
        self.horizon = 12 * size + 20
        self.slack = random.choice((-1, *[0] * 6, 1, 1, 2, 3, 5, 8, *[None] * 4 * ("shifts" not in self.on)))
        self.levels = self.fuzziness() if self.fuzzy else ()
        self.equipment()
        self.budget = 0 if {"line", "only"} <= self.on else size
        while self.budget > 0:
            self.job()
        if "line" in self.on:
            self.line("main", min(size, 30) if "only" in self.on else 2 + size // 8)
            if "only" not in self.on and self.chance(0.4):
                self.line("side", 1 + size // 16)
        self.rules()
        self.goal_line = self.goal()
        if self.fuzzy and not re.search(r"~|cuts", "".join(self.lines)):
            self.lines.append(f"task j999 takes ~({self.time(0)}, {self.time(0)}, {self.time(1)})")
        # Left to itself, the grid might be coarser than the one that the times were drawn on.
        if self.large or self.tick not in (1, Decimal("0.1")):
            self.lines.append(f"resolution {self.time(1)}")
        self.text = self.text_with(None if self.slack is None else self.horizon)

    def text_with(self, horizon):
        return "\n".join([*self.lines, self.goal_line, *([] if horizon is None else [f"horizon {self.time(horizon)}"])])

    def chance(self, chance):
        return self.random.random() < chance

    def has(self, feature, chance=0.6):
        return feature in self.on and self.chance(chance)

    def seldom(self, feature, chance):
        """For what can leave no schedule: a large model gets about as many of these as a tiny one."""
        return self.has(feature, chance * min(1, 4 / self.size))

    def pick(self, *options):
        return self.random.choice(options)

    def number(self, least, most):
        return self.random.randint(least, most)

    def count(self, least, most):
        return 0 if self.has("zero", 0.25) else self.number(least, most)

    def amount(self, least, most):
        return f"{self.count(least, most)}{'.5' * self.has('decimals', 0.3)}"

    def time(self, steps):
        return f"{(steps * self.tick * self.scale).normalize():f}"

    def moment(self, least, most):
        """Spread over the length of the plan."""
        return self.number(least, most * max(1, self.size // 6))

    def date(self, steps):
        return self.begins + timedelta(hours=float(steps * self.tick))

    def window(self):
        start = self.moment(0, 6) if self.chance(0.85) else self.pick(-1, self.moment(10, 13))
        return f"{self.time(start)}..{self.time(start + self.count(1, 2))}"

    def fuzziness(self):
        if "wide" in self.on:
            levels = self.pick("0.9, 1", "0.9, 1", "0.8, 1", "0.8, 1", "0.5, 1", "0.5, 0.75, 1", "0, 1")
            spread, certainty = self.pick(4, 12, 30, 50, 50), self.pick(1, 1, 1, 1, 0.9, 0.75)
        else:
            levels = self.pick("0, 1", "0, 1", "0, 1", "0.5, 1", "1", "0, 0.5, 1")
            spread = self.pick(None, None, None, 0, 1, 2)
            certainty = self.pick(1, 1, 0.9, 0.8, *[0.75, 0.6] * (levels.count(",") < 2))
        self.lines += [f"levels {levels}"] * (levels != "0, 0.5, 1") + [f"certainty {certainty}"]
        self.lines += [] if spread is None else [f"spread {self.time(spread)}"]
        return levels.split(",")

    def table(self, name, labels, most, written):
        def cell(a, b):
            return (
                "-" if self.seldom("forbidden", 0.15) else written(self.number(0, most) * (a != b or self.chance(0.2)))
            )

        rows = (f"{a} {' '.join(cell(a, b) for b in labels)}" for a in labels)
        self.lines.append(f"table {name} {{ {' '.join(labels)}; {'; '.join(rows)} }}")

    def shifts(self):
        """The plan begins shortly before a Friday's midnight, so that a few steps reach the next day."""
        self.begins = _MIDNIGHT - timedelta(hours=float(self.number(1, 5) * self.tick))
        self.lines += [f"unit {'minute' if self.scale == 60 else 'hour'}", f"begins {self.begins:%Y-%m-%d %H:%M}"]
        opens = self.number(-2, 2)
        for name in ("early", "late"):
            closes = opens + self.number(2, 6) if name == "early" else opens + int(12 / self.tick)
            days = self.pick("", "", " on fri..sun", " on mon..fri", " on sat, tue")
            self.lines.append(f"shift {name}{days} from {self.date(opens):%H:%M} to {self.date(closes):%H:%M}")
            opens = closes + self.number(0, 2)
        self.lines += [f"holiday 2027-03-0{self.pick(5, 5, 6, 7)}"] * self.chance(0.3)

    def calendar(self):
        windows = ", ".join(self.window() for _ in range(self.number(1, 2 + self.size // 20)))
        text = f" unavailable {windows}" * (self.has("windows") or self.has("pauses"))
        text += f" works {self.pick('early', 'early, late', 'early, late')}" * self.has("shifts")
        special = f", {self.amount(0, 5)} during {self.window()}" * self.chance(0.7)
        return text + f" rate {self.amount(0, 3)}{special}" * self.has("rates", 0.8)

    def equipment(self):
        on, lines = self.on, self.lines
        if "shifts" in on:
            self.shifts()
        if "setups" in on:
            self.table("change", "xyz", 3, self.time)
        if on & {"setups", "line"}:
            self.table("price", "xyz", 5, lambda cost: f"{cost}{'.5' * self.has('decimals', 0.3)}")
        moves = bool(on & {"fleet", "executors"})
        mapped = moves and self.chance(0.2)

        def point():
            return f" at ({self.time(self.number(0, 1))}, {self.time(self.number(-1, 1))})" * mapped

        if moves:
            self.table("road", self.shop + "p", 2, self.time)
            if mapped:
                lines.append(f"table haul = {self.pick('manhattan', 'euclidean')}() precision {self.time(1)}")
            else:
                self.table("haul", self.shop + "p", 2, self.time)
            lines.append(f"place p{point()}")
        for machine in self.shop:
            setups = " setup change" * self.has("setups", 0.8) + " setup_cost price" * self.has("setups", 0.5)
            lines.append(f"machine {machine}{point()}{self.calendar()}{setups}{' no_idle' * self.has('no_idle')}")
        if on & {"crew", "partial", "empty", "bare"}:
            capacity = self.amount(2, 4) if self.large else 1 if self.has("empty", 0.8) else self.amount(1, 3)
            lines.append(f"resource crew capacity {capacity}{self.calendar()}")
            lines += [f"resource tool{self.calendar()}", "machine jig"]
        if "stock" in on:
            plenty = self.amount(self.size // 2, self.size + 1 + self.size * self.large)
            lines.append(f"stock steel amount {0 if self.seldom('stock', 0.15) else plenty}")
        if "fleet" in on:
            tables = self.pick(*["empty road loaded haul"] * 4, "empty road", "loaded road + haul")
            lines.append(f"fleet agv count {self.number(1, 2 + self.large)} {tables}{' at p' * self.chance(0.4)}")
        if "executors" in on:
            lines += [f"executor e base p travel road{self.calendar()}", "executor f base a travel haul"]
        if self.has("windows", 0.3):
            lines.append(f"unavailable {self.pick('a', 'a, b')} during {self.window()}")

    def duration(self):
        """Its least length, and its text."""
        # Tails add up along a route, and brute force can follow only one or two.
        long_tail = self.has("wide", 1 if len(self.steps) == 1 else 0.15)
        if not self.fuzzy or (self.chance(0.25) and not long_tail):
            length = self.count(1, 9 if self.large else 2 if self.fuzzy else self.pick(3, 3, 5))
            return length, self.time(length)
        form = self.pick(3, 3, 4, 3 if long_tail else "cuts")
        points = sorted(
            self.count(1, 9 if self.large else 3) for _ in range(2 * len(self.levels) if form == "cuts" else form)
        )
        if form == "cuts":
            cuts = (f"[{self.time(points[at])}, {self.time(points[-1 - at])}]" for at in range(len(self.levels)))
            return points[0], f"cuts({', '.join(cuts)})"
        if long_tail:
            points[-1] += self.number(2, 4) * round(1 / (1 - float(self.levels[0])))
        return points[0], f"~({', '.join(map(self.time, points))})"

    def uses(self, shortest, pausable):
        uses = []
        if self.has("empty", 0.85):
            uses.append("crew" + f" from {self.time(shortest)}" * (not pausable and self.chance(0.6)))
        elif self.has("crew") or self.has("partial"):
            begin = self.number(0, min(2, shortest))
            since, until = f" from {self.time(begin)}", f" to {self.time(begin + self.pick(0, 1, 1, 2, 3, 9))}"
            part = self.pick(since, until, since + until) * (not pausable and self.has("partial", 0.8))
            uses.append(f"crew {self.amount(1, 2)}{part}")
            uses += [self.pick("tool", "jig", "crew 1")] * self.seldom("crew", 0.3)
        uses += [f"steel {self.amount(1, 2)}"] * self.has("stock")
        return f" uses {', '.join(uses)}" * bool(uses)

    def alternatives(self, machines, pausable, placed):
        """Each holds the same as the others, or something of its own."""
        if len(machines) > 1 and self.chance(0.2):
            machines = [" | ".join(machines)]
        lengths, durations = zip(*(self.duration() for _ in machines))
        shared = self.uses(min(lengths), pausable) if self.chance(0.5) else None
        for machine, length, duration in zip(machines, lengths, durations):
            on = f"on {machine} "
            if self.has("bare", 0.5) and placed:
                on = self.pick("", "", "", "on tool ", "on crew ")
            yield f"{on}takes {duration}{self.uses(length, pausable) if shared is None else shared}"

    def dates(self):
        text = f" release {self.time(self.moment(-1, 3))}" * (self.has("dates", 0.3) or self.has("releases", 0.5))
        text += f" deadline {self.time(self.moment(3, 9) + self.size * self.large)}" * self.seldom("dates", 0.3)
        weight = f" weight {self.amount(1, 3)}" * self.chance(0.7)
        return text + f" due {self.time(self.moment(0, 7))}{weight}" * self.has("goals", 0.6)

    def step(self, name, full_name, earlier=(), carried=False, pausable=False, family=False):
        self.budget -= 1
        self.steps.append(full_name)
        moving = self.has("executors", 1 if "only" in self.on else 0.7)
        pauses = self.has("pauses")
        several = self.has("alternatives") or (moving and self.chance(0.4))
        machines = self.machines[full_name] = self.random.sample("ef" if moving else self.shop, 1 + several)
        placed = moving or self.has("fleet", 0.5 if "bare" in self.on else 0.1)
        text = f"{name} " + " or ".join(self.alternatives(machines, pausable or pauses, placed or not carried))
        text += f" family {self.pick(*'xyz')}" * ("setups" in self.on and (not family or self.chance(0.3)))
        text += f" at {self.pick(*self.shop, 'p')}" * placed + " pausable" * pauses
        if earlier and self.has("precedences", 0.5):
            text += f" after {self.pick(*earlier)}{self.lag()}"
        return text

    def lag(self):
        least = self.number(-2 * ("lags" in self.on), 2)
        most = f"..{self.time(least + self.number(0, 2))}" * self.has("lags", 0.4)
        return f" lag {self.time(least)}{most}" * self.chance(0.6)

    def terms(self, name, budgeted=True):
        text = self.dates()
        if self.has("optional"):
            text += " optional"
            self.optional.append(name)
        text += f" value {self.amount(1, 15)}" * self.has("optional", 0.8)
        return text + f" budget {self.time(self.count(2, 12) * (1 + 9 * self.large))}" * (
            budgeted and self.seldom("rates", 0.3)
        )

    def job(self):
        name, count = f"j{len(self.jobs)}", min(self.budget, self.number(1, 5 if self.large else 3))
        kind = "task" if "only" in self.on else self.pick(*["route"] * 4, "project", *["task"] * 4 * (count == 1))
        earlier, terms = list(self.jobs), self.terms(name)
        self.jobs.append(name)
        if kind == "task":
            if "deadline" not in terms and self.seldom("dates", 0.3):
                terms += f" deadline {self.time(self.moment(3, 9) + self.size * self.large)}"
            self.lines.append(f"task {self.step(name, name, earlier)}{terms}")
            return
        pausable, family = self.has("pauses", 0.3), self.has("setups", 0.3)
        head = f"{kind} {name}{terms}{' pausable' * pausable}" + f" family {self.pick(*'xyz')}" * family
        carried = kind == "route" and self.has("fleet", 0.9)
        if kind == "route":
            head += " no_wait" * self.has("no_wait") + " blocking" * self.has("blocking", 0.5)
        if carried:
            ends = self.pick("", "", " from p", " to p", " from p to p" * (count == 1 or self.large))
            head += f" via agv{ends}" + " loaded road" * self.chance(0.2)
            self.rides += [f"{name}.s0"] * ("from" in ends)
        split = self.number(1, count - 1) if count > 1 and self.has("variants", 0.8) else count
        blocks = (
            self.block(name, kind, part, carried, pausable, family)
            for part in (range(split), range(split, count))
            if part
        )
        self.lines.append(f"{head} {' or '.join(blocks)}")

    def block(self, job, kind, numbers, *shared):
        names, members, optional = [f"s{number}" for number in numbers], [], []
        for at, name in enumerate(names):
            text = self.step(name, f"{job}.{name}", names[:at], *shared) + self.dates() * self.chance(0.3)
            if self.has("choices", 0.5) or self.has("selections", 0.7):
                text += " optional"
                optional.append(name)
            members.append(text + " blocking" * (kind == "route" and self.has("blocking", 0.3)))
        self.optional += [f"{job}.{name}" for name in optional]
        if len(optional) > 1 and self.has("selections"):
            members.append(self.choice(optional))
        return f"{{ {'; '.join(members)} }}"

    def line(self, name, count):
        stations = self.number(1, 2)
        members = [f"running z cycle {self.time(self.count(1, 2))}{' family x' * self.chance(0.3)}"] * self.chance(0.6)
        for at in range(count):
            self.batches.append(f"{name}.s{at}")
            text = f"batch s{at} size {stations + self.number(0, 1)} cycle {self.time(self.count(1, 2))}"
            text += f" family {self.pick(*'xyz')}{self.terms(self.batches[-1], budgeted=False)}"
            members.append(
                text + f" after s{self.number(0, max(0, at - 1))}" * (at > 0 and self.has("precedences", 0.4))
            )
        self.lines.append(
            f"line {name} stations {stations}{' setup_cost price' * self.chance(0.8)} {{ {'; '.join(members)} }}"
        )

    def choice(self, optional):
        phrase = self.pick("exactly one", "at least one", "at most one", "all or none")
        return f"{phrase} of {', '.join(self.random.sample(optional, self.number(2, min(3, len(optional)))))}"

    def pair(self, names):
        """In the order of declaration, which leaves no cycle."""
        return [names[at] for at in sorted(self.random.sample(range(len(names)), 2))]

    def rules(self):
        add, steps = self.lines.append, self.steps
        if "only" in self.on:
            return
        if self.batches and self.chance(0.6):
            others = steps + self.jobs + [batch for batch in self.batches if batch.startswith("side")]
            pair = self.random.sample([self.pick(*others), self.pick(*self.batches[:2])], 2)
            add(f"{pair[0]} before {pair[1]} lag {self.time(self.number(0, 1))}")
        if len(self.optional) > 1 and self.chance(0.6):
            add(self.choice(self.optional))
        if self.has("same_order", 0.9):
            add(f"same order on {'e, f' if self.has('executors', 0.5) else 'a, b'}")
        if "pins" in self.on:
            self.pins()
        for _ in range(self.number(1, 2) * ("require" in self.on)):
            add(f"require {self.condition()}")
        for _ in range(1 + self.size // 25 if len(steps) > 1 else 0):
            first, second = self.pair(steps)
            if self.has("precedences", 0.6):
                pair = self.pair(self.jobs) if len(self.jobs) > 1 and self.chance(0.4) else (first, second)
                add(f"{pair[0]} before {pair[1]}{self.lag()}")
            if self.has("lags", 0.9):
                names = self.pick(first, first, self.jobs[0]), self.pick(second, second, self.jobs[-1])
                one, two = (f"{self.pick('start', 'end')}({name})" for name in names)
                add(f"{one} {self.pick('before', 'before', 'at')} {two}{self.lag()}")
            shared = set(self.machines[first]) & set(self.machines[second])
            if shared and self.has("succession", 0.9):
                add(f"{first} directly before {second}{self.lag() * self.chance(0.3)}")
            if self.has("machine_rules", 0.9):
                add(f"{self.pick('different machines', *['same machine'] * bool(shared))} {first}, {second}")

    def pins(self):
        now, add = self.number(0, 3), self.lines.append
        if self.chance(0.7):
            add(f"now {self.time(now)}")
            if self.rides and self.chance(0.7):
                add(f"pin transport({self.rides[0]}) at {self.time(self.number(0, now))} on agv.{self.number(1, 2)}")
        if self.chance(0.7):
            step = self.pick(self.steps[0], self.pick(*self.steps[:4], *self.batches[:1]))
            at = f" at {self.time(self.pick(0, self.number(0, 4)))}"
            on = f" on {self.pick(*self.machines[step])}" if step in self.machines else at
            add(f"pin {step}{self.pick(at, at, on, at + on * (on != at))}")
        for step in self.random.sample(self.steps, self.number(1, 1 + len(self.steps) // 3)):
            add(
                f"prefer {step} at {self.time(self.moment(0, 4))}"
                + f" on {self.pick(*self.machines[step])}" * self.chance(0.6)
            )

    def condition(self, depth=0):
        pick, time = self.pick, self.time
        if depth < 2 and self.chance(0.4):
            joined = f"{self.condition(depth + 1)} {pick('and', 'or', 'implies')} {self.condition(depth + 1)}"
            return f"{'not ' * self.chance(0.3)}({joined})"
        works = self.steps + self.jobs + self.batches
        one, two = (f"{pick('start', 'end')}({pick(*works)})" for _ in "12")
        relation, step, other = pick(*_RELATIONS), pick(*self.steps), pick(*self.steps)
        held = ["crew", "crew", "tool"] * bool(self.on & {"crew", "partial", "empty", "bare"})
        forms = [
            f"{one} + {time(self.number(0, 2))} {relation} {two}",
            f"{one} {relation} {time(self.moment(0, 6))}",
            f"{'not ' * self.chance(0.5)}{step} on {pick(*self.machines[step], *held)}",
            f"{'not ' * self.chance(0.5)}{step} on {pick('a', *held)}",
            f"done({pick(*self.optional or works)})",
            f"makespan {relation} {time(self.moment(3, 7))}",
            f"machine({step}) {pick('=', '!=')} machine({other})",
            f"2 * {one} {relation} {two} + {time(1)}",
            f"duration({pick(*works)}) {relation} {time(self.number(0, 4))}",
            f"({step} on a) + done({other}) + ({one} <= {two}) {relation} {self.number(1, 2)}",
            f"cost({pick(*self.jobs)}) {relation} {time(self.number(0, 6))}",
            f"{self.measure()} {relation} {time(self.moment(0, 4))}",
        ]
        if not self.fuzzy:
            forms += [
                f"abs({one} - {two}) {relation} {time(2)}",
                f"{pick('min', 'max')}({one}, {two}) + cost / 2 {relation} {time(self.moment(2, 6))}",
            ]
        return pick(*forms)

    def measure(self):
        """It grows with `scale`, even if it is no time."""
        wanted = {
            "goals": ["tardiness", "earliness", "late_jobs", "flow_time", "max_tardiness"],
            "setups": ["setup_time", "setup_cost"],
            "line": ["setup_cost"],
            "rates": ["cost", "cost"],
            "fleet": ["travel"],
            "executors": ["travel"] * ("only" not in self.on),
            "optional": ["value", "accepted"],
            "pins": ["displacement", "displacement"],
        }
        name = self.pick(
            "makespan", *(name for feature, names in wanted.items() if feature in self.on for name in names)
        )
        return f"{self.scale} * {name}" if name in _TIMELESS and self.scale != 1 else name

    def goal(self):
        one, two = (f"{'-' * name.endswith(('value', 'accepted'))}{name}" for name in (self.measure(), self.measure()))
        if not self.on & {"goals", "optional"}:
            return f"minimize {one if self.chance(0.6) else 'makespan'}"
        tolerance = f" tolerance {self.time(self.number(0, 2))}" * self.chance(0.7)
        forms = [f"minimize {one}", f"minimize {one} + 2.5 * {two}", f"maximize {self.time(3)} - ({one}) - ({two})"] * 2
        forms += [f"minimize {one}{tolerance} then {two}", f"minimize {one}{tolerance} then maximize -({two})"]
        forms += [f"minimize pareto({one}, {two})", *[f"maximize {one}"] * (self.slack is not None)]
        return "satisfy" if self.chance(0.06) else self.pick(*forms)

    @staticmethod
    def draw_features(random):
        if random.random() < 0.6:
            return random.sample(FEATURES, random.randint(2, 8))
        always, sometimes = random.choice(THEMES)
        return [*always, *(feature for feature in (*sometimes, *_ANYWHERE) if random.random() < 0.3)]


class NoSoundModel(Exception):
    """A few mixes of features are refused at some sizes, whatever is drawn."""


def sound_model(seed, features=None, size=4, kind=RandomModel):
    """Some random rules are refused, such as a cycle. Those seeds draw again."""
    for attempt in range(200):
        model = kind(f"{seed}.{attempt}", features, size)
        try:
            return model, schedlang.loads(model.text)
        except schedlang.ModelError as error:
            assert re.search(kind.REFUSALS, str(error)), f"{error}\n{model.text}"
    raise NoSoundModel(features)
