"""Random models of plants: crews, holds, tanks, ovens, changeovers, lots and sums of one's own, among all other clauses."""

import re

from support.random_models import RandomModel

PLANT_FEATURES = (
    *("groups", "crews", "holds", "capacities", "flows", "loads", "ranges", "first_states", "attended", "setters"),
    *("lots", "sums", "own"),
)
# Those that meet the plant's features most often stand twice.
_OTHERS = (
    *("windows", "pauses", "alternatives", "optional", "fleet", "pins", "fuzzy", "goals", "rates", "setups") * 2,
    *("dates", "precedences", "lags", "forbidden", "executors", "line", "choices", "variants", "require", "no_wait"),
    *("blocking", "no_idle", "succession", "same_order", "zero", "zero", "shifts", "shifts", "decimals", "releases"),
    *("partial", "machine_rules", "bare", "stock"),
)
# What a feature cannot do without, and what it needs to make much difference.
_NEEDS = {"first_states": "setups", "attended": "setups", "setters": "setups", "sums": "goals", "own": "goals"}
_LIKES = {
    "attended": ("windows", "windows", "pauses", "shifts", "first_states"),
    "ranges": ("loads", "own", "no_wait", "no_idle"),
    "setters": ("crews", "pauses", "first_states"),
    "capacities": ("shifts", "holds", "bare"),
    "loads": ("ranges", "rates", "pauses"),
    "lots": ("pauses", "ranges", "choices"),
    "holds": ("crews", "windows", "bare"),
    "own": ("optional", "flows"),
    "crews": ("windows", "rates", "partial", "bare"),
}
_CRISP = {"flows", "loads", "ranges", "attended", "setters", "lots"}
_ONE_BY_ONE = {"blocking", "same_order", "succession"}
_RELATIONS = ("<", "<=", "<=", "=", "!=", ">=", ">")


class RandomPlant(RandomModel):
    """The machine `a` is the oven. Steps, holds and setups all compete for the `pool` and for the workers."""

    REFUSALS = (
        f"{RandomModel.REFUSALS}|does not combine with (the )?`|order of steps on `.*` matters|state a `horizon`"
        "|begins after the step has ended"
    )

    def __init__(self, seed, features, size=4, scale=1):
        features = {*features, *(_NEEDS[feature] for feature in features if feature in _NEEDS)}
        self.in_oven, self.flow, self.level = False, "", 0
        super().__init__(seed, features - (_ONE_BY_ONE if "loads" in features and size > 8 else set()), size, scale)

    @staticmethod
    def draw_features(random):
        own = random.sample(PLANT_FEATURES, random.choice((1, 2, 2, 3, 3, 4, 6)))
        liked = [other for feature in own for other in _LIKES.get(feature, ()) if random.random() < 0.35]
        own += ["own"] * (random.random() < 0.25)
        features = {*own, *liked, *random.sample(_OTHERS, random.randint(0, 4))}
        if "fuzzy" in features:
            features -= _CRISP if set(own) - _CRISP else {"fuzzy"}
        return sorted(features)

    def equipment(self):
        super().equipment()
        on, lines = self.on, self.lines
        self.workers = ["ann", "bob", "cat", *(f"w{at}" for at in range(self.size // 20))] * ("crews" in on)
        for worker in self.workers:
            skills = {"ann": "welders, fitters", "bob": "welders"}.get(worker)
            skills = skills or self.pick("fitters", "fitters", "fitters, welders")
            lines.append(f"worker {worker} in {skills}{self.calendar() * self.chance(0.6)}")
        self.has_pool = bool(on & {"holds", "capacities", "setters"})
        if self.has_pool:
            lines.append(f"resource pool capacity {self.capacities()}{self.calendar() * self.chance(0.5)}")
        if "holds" in on:
            lines.append(f"machine rack{self.calendar()}")
        if "flows" in on:
            self.tank()
        for at, line in enumerate(lines):
            if declared := re.match(r"machine ([a-h])\b", line):
                lines[at] = self.machine(declared[1], line)
            lines[at] += " in rovers" * line.startswith("executor")

    def capacities(self):
        usual = self.amount(2, 3) if self.large else self.amount(1, self.pick(1, 2, 2))
        if "capacities" not in self.on:
            return usual
        if self.has("shifts", 0.8):
            return f"{usual}, {self.amount(0, 3)} during {self.pick('early', 'late')}"
        edges = [self.moment(-1, 2)]
        for _ in range(self.pick(1, 1, 3)):
            edges.append(edges[-1] + self.moment(len(edges) % 2, 3))
        windows = (f"{self.time(start)}..{self.time(end)}" for start, end in zip(edges[::2], edges[1::2]))
        return ", ".join([usual, *(f"{self.pick(0, 1, 1, 3, self.amount(0, 3))} during {own}" for own in windows)])

    def tank(self):
        self.level = self.number(2, 4) if self.large else self.count(0, 2)
        capacity = f" capacity {6 if self.large else self.level + self.pick(0, 0, 1, 2)}" * self.chance(0.7)
        self.lines.append(f"stock resin{f' amount {self.level}' * (self.level > 0 or self.chance(0.5))}{capacity}")
        for _ in range(self.pick(0, 1, 1, 2)):
            self.lines.append(f"delivery resin {self.amount(1, 2)} at {self.time(self.moment(-1, 5))}")

    def machine(self, name, line):
        line += " in cell" * (name in "ab")
        if "loads" in self.on and (name == "a" or (name == "b" and self.chance(0.2))):
            most = self.number(2, 4)
            least = f"{self.pick(0, 1, 2, 2, most)}.." * self.seldom("loads", 0.35)
            line = f"{line.replace(' no_idle', '')} batches {least}{most}{'.5' * self.has('decimals', 0.3)}"
        if " setup" in line and self.has("first_states", 0.85):
            line += f" starts {self.pick(*'xyz')}"
        if " setup " in line:
            setters = [
                "pool",
                f"pool {self.amount(1, 2)}",
                *["ann", "1 of fitters", "1 of welders, pool"] * self.crewed,
            ]
            setters += ["2 of welders", "1 of welders"] * self.crewed
            line += " attended" * self.has("attended", 0.85)
            line += f" setup_uses {self.pick(*setters)}" * self.has("setters", 0.85)
        return line

    @property
    def crewed(self):
        return "crews" in self.on

    def duration(self):
        least, text = super().duration()
        if self.in_oven and not least:
            least, text = 1, self.time(1)
        return least, f"{text}..{self.time(least + self.count(0, 2))}" if self.has("ranges") else text

    def uses(self, shortest, pausable):
        uses = [own for own in [super().uses(shortest, pausable).removeprefix(" uses ")] if own]
        begin = self.number(0, max(0, min(1, shortest - 1)))
        since, until = f" from {self.time(begin)}", f" to {self.time(begin + self.pick(0, 1, 1, 2, 4))}"
        part = self.pick(since, until, since + until) * (not pausable and self.has("partial"))
        if self.has("crews", 0.7):
            crews = ("1 of welders", "1 of fitters", "fitters", "2 of welders", f"{self.count(1, 2)} of fitters", "ann")
            uses += [self.pick(*crews) + part, *[self.pick(*crews[:3], "bob")] * self.seldom("crews", 0.3)]
        if self.has("capacities", 0.8) or (self.has_pool and self.chance(0.3)):
            uses.append(f"pool {self.amount(1, self.pick(1, 2))}{part * self.chance(0.5)}")
        if not self.on & {"setups", "loads", "no_idle", *_ONE_BY_ONE} and self.has("groups", 0.15):
            uses.append("1 of cell")
        flow = (
            self.flow if self.large else self.pick("", "uses", "uses", "gives", "gives", "both") * ("flows" in self.on)
        )
        amounts = (2, 2) if self.large else (self.amount(1, 2), self.amount(1, 2))
        uses += [f"resin {amounts[0]}"] * (flow in ("uses", "both"))
        return f" uses {', '.join(uses)}" * bool(uses) + f" gives resin {amounts[1]}" * (flow in ("gives", "both"))

    def alternatives(self, machines, pausable, placed):
        """`machines` is the step's own list, by which the rules know where it may run."""
        if "loads" in self.on and machines[0] in self.shop and "a" not in machines and self.seldom("loads", 0.6):
            machines[0] = "a"
        group = (
            {"a": "cell", "b": "cell", "e": "rovers", "f": "rovers"}.get(machines[0]) if self.has("groups") else None
        )
        if placed and self.has("crews", 0.08):
            group = "welders"
        if group:
            machines[:] = {"cell": "ab", "rovers": "ef", "welders": ("ann", "bob")}[group]
        self.in_oven = "loads" in self.on and bool({"a", "b"} & set(machines))
        # A large plant has a schedule only if its tank stays in balance.
        if self.large and "flows" in self.on:
            self.flow = self.pick("", "", "both", "gives" if self.level <= 2 else "uses")
            self.level += 2 * ((self.flow == "gives") - (self.flow == "uses"))
        return super().alternatives([group] if group else machines, pausable, placed)

    def step(self, *arguments, **options):
        text = super().step(*arguments, **options)
        if "loads" in self.on:
            text = text.replace("family z", "family x") + f" size {self.amount(1, 2)}" * self.chance(0.6)
            text += f" family {self.pick(*'xxy')}" * ("setups" not in self.on and self.chance(0.25))
        return text

    def job(self):
        super().job()
        line = self.lines[-1]
        if line.startswith("route") and not re.search("via|no_wait|blocking", line) and self.has("lots", 0.9):
            self.lines[-1] = re.sub(r"^route \w+", rf"\g<0> lots {self.pick(1, 2, 2, 2, 3, 3, 10)}", line)

    def block(self, job, kind, numbers, *shared):
        text = super().block(job, kind, numbers, *shared)
        return f"{text[:-2]}; {self.hold([f's{at}' for at in numbers])} }}" if self.has("holds", 0.7) else text

    def hold(self, steps):
        """Now and then it runs backward, and so is empty."""
        first, last = self.pair(steps) if len(steps) > 1 and self.chance(0.85) else self.random.choices(steps, k=2)
        first = self.pick(first, first, f"start({first})", f"end({first})")
        last = self.pick(last, last, f"end({last})", f"start({last})")
        held = ["pool", "pool", f"pool {self.amount(1, 2)}", "rack", "pool, rack"]
        held += ["1 of welders", "1 of fitters", "2 of fitters", "ann"] * self.crewed
        held += ["a", "1 of cell"] * (not self.large and not self.on & {"setups", "loads"} and self.chance(0.5))
        return f"holds {self.pick(*held)} from {first} to {last}"

    def rules(self):
        super().rules()
        if self.has("holds", 0.5):
            self.lines.append(self.hold(self.steps[:5]))
        if "sums" in self.on:
            self.lines.append(f"require {self.own_condition()}")
        crewed = [
            step for step in self.steps if re.search(rf"{step.split('.')[-1]} [^;}}]*welders", self.line_of(step))
        ]
        if crewed and self.has("pins", 0.7):
            step, worker = self.pick(*crewed), self.pick("ann", "bob")
            preferred = f"prefer {step} at {self.time(self.moment(0, 3))} on {worker}"
            is_free = not any(line.startswith(f"prefer {step} ") for line in self.lines)
            self.lines.append(preferred if is_free and self.chance(0.6) else f"pin {step} on {worker}")

    def line_of(self, step):
        return next(line for line in self.lines if re.match(rf"(route|project|task) {step.split('.')[0]} ", line))

    def condition(self, depth=0):
        return self.own_condition() if self.chance(0.3) else super().condition(depth)

    def own_condition(self):
        pick, relation, step = self.pick, self.pick(*_RELATIONS), self.pick(*self.steps)
        limit, group = self.time(self.moment(0, 5)), pick("cell", *["welders", "fitters"] * self.crewed)
        of_job = pick("end(o)", "start(o)", "tardiness(o)", "duration(o)")
        of_member = pick("busy(m)", "busy(m)" if self.fuzzy else "idle(m)")
        forms = [
            *[f"{self.term()} {relation} {limit}"] * 3,
            f"{self.term()} {relation} {self.term()}",
            f"{pick('all', 'any')}({of_job} {relation} {limit} for o in jobs)",
            f"{pick('all', 'any')}({of_member} {relation} {limit} for m in {group})",
            f"{pick('', 'not ')}{pick('all', 'any')}({step} on m for m in {group})",
            f"{pick('', 'not ')}{step} on {pick(group, *self.workers[:3])}",
        ]
        return pick(*forms)

    def measure(self):
        return f"({self.term()})" if self.has("own", 0.8) else super().measure()

    def term(self):
        """It grows with `scale`, even if it is no time."""
        pick, scale, date = self.pick, self.scale, self.time(self.moment(0, 5))
        one, two = (pick(*self.steps, *self.jobs, *self.batches) for _ in "12")
        dated = [job for job in self.jobs if " due " in self.line_of(job).partition("{")[0]] or [one]
        group = pick("cell", *["welders"] * self.crewed, *["rovers"] * ("executors" in self.on))
        unary = ["a", "a", "b", *self.workers[:2], *"e" * ("executors" in self.on)]
        shared = ["pool", "pool"] * self.has_pool + ["crew"] * bool(self.on & {"partial", "bare"})
        stocks = ["steel"] * ("stock" in self.on)
        of_job = pick("end(o)", "start(o)", "duration(o)", "tardiness(o)", "earliness(o)", f"{scale} * done(o)")
        forms = [
            f"{pick('start', 'end', 'duration')}({one})",
            f"{pick('tardiness', 'earliness')}({pick(*dated)}) + {self.amount(1, 3)} * tardiness({two})",
            f"earliness({pick(*dated)}) + tardiness({pick(*dated)})",
            pick("busy_time", f"busy({pick(*unary)})"),
            f"sum({of_job} for o in jobs)",
            f"{pick('max', 'max', 'min')}({of_job} for o in jobs)",
            f"{pick('max', 'min', 'sum')}(busy(m) for m in {group})",
            f"sum(k * max(0, end({one}) - k * {date}) for k in 1..3 where k != 2)",
            f"sum({scale} * (end(o) > {date}) for o in jobs)",
            f"{scale} * sum({pick(*self.steps)} on m for m in {group})",
            pick(f"start({one}) - end({two})", f"abs(end({one}) - {pick(date, f'start({two})')})"),
            "max(end(o) for o in jobs) - min(start(o) for o in jobs)",
            *[f"cost({pick(*self.jobs)})"] * ("rates" in self.on),
        ]
        if not self.fuzzy:
            forms += [f"{scale} * peak(resin)"] * 3 * ("flows" in self.on)
            forms += [f"{word}({pick(*unary, *shared)})" for word in ("busy", "idle", "idle")]
            forms += [f"sum(idle(m) for m in {group})"]
            forms += [f"{scale} * peak({pick('a', *shared, *shared, *stocks)})"] * (1 + 4 * bool(shared or stocks))
        return pick(*forms)
