"""Random plants with people who take turns, split steps, and process equipment."""

import re

from support.random_floors import RandomFloor

_NEEDS = {
    "relieved": ("crews", "windows"),
    "shares": ("crews",),
    "phases": ("crews", "pauses", "windows"),
    "overtime": (),
    "limits": ("goals",),
    "splits": ("alternatives",),
    "stays": ("holds", "setups"),
    "unmixed": ("holds", "setups"),
    "services": (),
    "campaigns": ("setups",),
    "arrivals": ("setups", "releases"),
}
_LIKES = {
    "relieved": ("pauses", "pauses", "shifts", "rates", "own", "partial"),
    "shares": ("setters", "holds", "rates", "own"),
    "phases": ("rates", "own", "precedences"),
    "overtime": ("shifts", "shifts", "pauses", "crews", "goals", "goals", "attended", "executors"),
    "limits": ("pauses", "crews", "loads"),
    "splits": ("pauses", "setups", "precedences", "dates", "rates", "crews"),
    "stays": ("first_states", "attended", "optional"),
    "unmixed": ("capacities", "bare"),
    "services": ("windows", "setups", "pauses", "attended", "pins", "loads", "breakdowns", "blocking"),
    "campaigns": ("ranges", "pins", "loads"),
    "arrivals": ("first_states", "first_states", "precedences", "attended", "fleet", "waits"),
}


class RandomWorks(RandomFloor):
    REFUSALS = f"{RandomFloor.REFUSALS}|needs a `family`|not whole|each alternative needs `on`|only a `worker` can"
    REFUSALS += "|longest campaign|a time above 0"
    NEEDS, LIKES, OWN = RandomFloor.NEEDS | _NEEDS, _LIKES, tuple(_NEEDS)

    def calendar(self):
        hours = self.pick("early", "late") if "shifts" in self.on else self.window()
        return super().calendar() + f" overtime {hours}" * self.has("overtime", 0.6)

    def equipment(self):
        super().equipment()
        lines, scale = self.lines, 1 + 4 * self.large
        for at, line in enumerate(lines):
            if re.match("machine [a-h]\\b", line):
                if self.has("services", 0.8) and "no_idle" not in line:
                    lines[at] += (
                        f" service {self.time(self.count(1, 2))} every {self.time(self.count(3, 4) * scale * 2**self.large)}"
                    )
                    lines[at] += f" worked {self.time(self.count(1, 3))}" * self.chance(0.6)
                if self.has("campaigns", 0.8):
                    lines[at] += f" campaigns {self.time(self.count(0, 3))}..{self.time(self.count(3, 5) * scale**2)}"
                lines[at] += " on_arrival" * (" setup " in line and self.has("arrivals", 0.9))
                if self.has("shares"):
                    lines[at] = lines[at].replace("setup_uses 1 of", "setup_uses 0.5 of")
            if line.startswith("resource pool") and "unmixed" in self.on:
                lines[at] = re.sub(r"capacity [\d.]+", "capacity 3", line, count=1) + " unmixed"
        tables = [own[1] for line in lines if (own := re.search(r" setup (\w+)", line))]
        if tables and "stays" in self.on:
            starts = f" starts {self.pick(*'xyz')}" * self.chance(0.7)
            lines[:] = [line for line in lines if not line.startswith("machine rack")]
            lines.append(f"machine rack, vat in vats setup {tables[0]}{starts}{self.calendar()}")

    def hold(self, steps):
        text = super().hold(steps)
        return (
            re.sub("holds .* from", f"holds {self.pick('rack', '1 of vats')} from", text)
            if self.has("stays", 0.8) and any(" in vats" in line for line in self.lines)
            else text
        )

    def uses(self, shortest, pausable):
        text = super().uses(shortest, pausable and not self.has("phases", 0.9))
        if self.has("phases", 0.7) and pausable and " from " not in text and " to " not in text:
            part = self.pick(f" to {self.time(1)}", f" from {self.time(min(1, shortest // 2))}")
            text = re.sub(r"\b(ann|bob|\d of \w+ers)", rf"\1{part}", text, count=1)
        if self.has("relieved", 0.85):
            text = re.sub(r"(\d of \w+ers)", r"\1 relieved", text, count=self.pick(1, 2))
        if self.has("shares", 0.8):
            share = self.pick(0.5, 0.5, 0.4, 0.6)
            text = re.sub(r"\b1 (of \w+ers)", rf"{share} \1", re.sub(r"\bann\b", f"ann {share}", text))
        return text + " uses pool" * ("pool" not in text and self.has("unmixed", 0.6))

    def step(self, name, full_name, *arguments, **options):
        text = super().step(name, full_name, *arguments, **options)
        if not self.has("splits", 0.6) or (re.search(r"\.\.|quantity|each| of | ann| bob", text) and self.chance(0.8)):
            return text
        self.budget -= 1
        text = (
            re.sub(r"( takes [\d.]+\w*)(?![\d.]| each)", rf"\1 each {self.time(1)}", text)
            if " each " not in text
            else text
        )
        quantity = f" quantity {self.pick(2, 3, 4)}" * ("quantity" not in text and "quantities" not in self.on)
        return f"{text}{quantity} split {self.pick(2, 2, 3)}" + f" least {self.pick(1, 2)}" * self.chance(0.3)

    def rules(self):
        super().rules()
        if self.has("limits", 0.7):
            self.lines.append(f"require {self.part_of_busy()} <= {self.time(self.count(0, 2))}")

    def part_of_busy(self):
        return f"busy({self.pick('a', 'a', 'b', *self.workers[:2], *['pool'] * self.has_pool)}, {self.window()})"

    def measure(self):
        if self.has("overtime", 0.7):
            return f"({self.pick('overtime', 'overtime', 'overtime(a)')} + {super().measure()})"
        return f"({self.part_of_busy()} + {super().measure()})" if self.has("limits", 0.6) else super().measure()
