"""Random plants with what a shop floor adds: bills of materials, rosters, breakdowns, lags in working time and quantities."""

import re

from support.random_plants import RandomPlant

FLOOR_FEATURES = ("bills", "rosters", "cycles", "breakdowns", "waits", "working_lags", "quantities")
_NEEDS = {"cycles": ("shifts",), "working_lags": ("precedences", "windows"), "waits": ("windows",)}
_LIKES = {
    "bills": ("goals", "pins", "optional"),
    "rosters": ("crews", "shifts", "pauses", "executors"),
    "breakdowns": ("setups", "setups", "pauses", "first_states"),
    "waits": ("shifts", "choices", "precedences", "fleet", "blocking"),
    "working_lags": ("lags", "lags", "shifts", "waits"),
    "quantities": ("alternatives", "ranges", "decimals", "executors"),
}


class RandomFloor(RandomPlant):
    REFUSALS = f"{RandomPlant.REFUSALS}|does not combine with|more than two parts|has no most|has no one step"
    NEEDS, LIKES, OWN = _NEEDS, _LIKES, FLOOR_FEATURES

    def __init__(self, seed, features, size=4, scale=1):
        super().__init__(
            seed, {*features, *(need for own in features for need in self.NEEDS.get(own, ()))}, size, scale
        )

    @classmethod
    def draw_features(cls, random):
        own = random.sample(cls.OWN, random.choice((1, 1, 2, 2, 3)))
        liked = [other for feature in own for other in cls.LIKES.get(feature, ()) if random.random() < 0.4]
        plant = RandomPlant.draw_features(random)
        return sorted({*own, *liked, *random.sample(plant, min(len(plant), random.randint(0, 3)))} - {"fuzzy"})

    def shifts(self):
        super().shifts()
        self.lines += ['zone "Europe/Lisbon"'] * self.chance(0.3)
        for at, line in enumerate(self.lines):
            if line.startswith("shift") and self.has("cycles", 0.8):
                cycle = f"on {self.pick('1', '2', '1..2', '1, 3')} every 3d{' since 2027-03-04' * self.chance(0.4)}"
                self.lines[at] = re.sub(r"^(shift \w+).*?(?= from)", rf"\1 {cycle}", line)

    def calendar(self):
        text = super().calendar()
        if self.has("rosters", 0.7):
            opens = self.moment(0, 3)
            text += (
                f" available {self.time(opens)}..{self.time(opens + self.number(3, 9) + 20 * self.size * self.large)}"
            )
            text += f", {self.window()}" * self.chance(0.4)
        return text

    def equipment(self):
        super().equipment()
        lines = self.lines
        for at, line in enumerate(lines):
            if re.match("machine [a-h]|worker|executor", line) and self.has("quantities", 0.4):
                lines[at] += f" efficiency {self.pick(0.8, 1.5, 2, 2)}"
        for _ in range(self.number(1, 2) * ("breakdowns" in self.on)):
            lines.append(f"down {self.pick('a', 'a', 'b', 'cell')} during {self.window()}")
        lines += [f"available a during {self.window()}"] * (" works " in "".join(lines) and self.has("rosters", 0.3))
        if "bills" in self.on:
            level = self.pick(f"amount {self.count(0, 2)}", f"counted {self.count(0, 2)}")
            lines += [f"stock gear {level}" + f" lead {self.time(self.count(1, 5))}" * (self.large or self.chance(0.7))]
            lines += [f"delivery gear {self.amount(1, 2)} at {self.time(self.moment(0, 4))}"] * self.chance(0.5)
            lines += ["just_in_time" + f" buffer {self.time(1)}" * self.chance(0.5)] * self.chance(0.3)

    def duration(self):
        least, text = super().duration()
        # An efficiency may shorten it, and no use may begin after the end.
        return least // 2 if "quantities" in self.on else least, text + f" each {self.time(1)}" * self.has(
            "quantities", 0.4
        )

    def working_time(self):
        return f" of {self.pick('a', 'a', 'b', *['early', 'late'] * ('shifts' in self.on))}"

    def lag(self):
        text = super().lag()
        return text + self.working_time() * (bool(text) and self.has("working_lags", 0.8))

    def step(self, *arguments, **options):
        text = super().step(*arguments, **options)
        if self.has("waits", 0.7):
            text += f" waits {self.time(self.count(1, 2))}{self.working_time() * self.chance(0.6)}"
        return text + f" quantity {self.count(1, 2)}" * ("." in arguments[1] and self.has("quantities", 0.1))

    def terms(self, name, budgeted=True):
        return super().terms(name, budgeted) + f" quantity {self.count(1, 2)}" * (budgeted and self.has("quantities"))

    def block(self, job, kind, numbers, *shared):
        text = super().block(job, kind, numbers, *shared)
        if not self.has("bills", 0.9):
            return text
        at = f" at s{self.pick(*numbers)}" * (kind == "project" or self.chance(0.4))
        return f"{text[:-2]}; {self.pick('consumes', 'consumes', 'produces')} gear {self.amount(1, 2)}{at} }}"
