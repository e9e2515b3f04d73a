"""python -m benchmarks.growth: how time and memory grow with the steps, for each construct, with facts and without.

Each model is solved by `sched solve` in a process of its own, from its text to its JSON.
"""

from __future__ import annotations

import argparse
import fnmatch
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Variant(NamedTuple):
    """What a construct adds to a shop of `n` routes, each with the steps `x` on `a` and `y` on `b`."""

    statements: str = ""
    a: str = ""
    b: str = ""
    route: str = ""
    x: str = "on a takes 2"
    y: str = "on b takes 3"
    inner: str = ""
    goal: str = "tardiness"


_SETUP = "setup pairs((f0, f1, 1), (f1, f0, 2)) default 0"
_FAMILY = "family f[i - 2 * floor(i / 2)]"
_SHIFTS = "begins 2027-03-01\nhorizon (n / 20 + 14) * 1d\nshift day on mon..fri from 06:00 to 22:00"
_NEIGHBOURS = "for i in 1..n - 1 {{ {} }}".format
VARIANTS = {
    "plain": Variant(),
    "alternatives": Variant("machine c", y="on b | c takes 3"),
    "calendars": Variant(_SHIFTS, "works day", "works day", "pausable"),
    "setups": Variant(b=_SETUP, route=_FAMILY),
    "setters": Variant("worker u, v in setters", b=f"{_SETUP} setup_uses 1 of setters", route=_FAMILY),
    "resources": Variant("resource r capacity 3", x="on a takes 2 uses r 2", y="on b takes 3 uses r 1 from 0 to 1"),
    "capacities": Variant("resource r capacity 2\nresource s capacity 2, 1 during 50..99", y="on b takes 3 uses r, s"),
    "crews": Variant("worker u, v, w in g", x="on a takes 2 uses 1 of g", y="on b takes 3 uses 2 of g"),
    "holds": Variant("resource mould capacity 3", inner="holds mould from x to y"),
    "stocks": Variant("stock s capacity 50", x="on a takes 2 gives s 10", y="on b takes 3 uses s 10"),
    "deliveries": Variant(
        "stock s capacity 10 * n\nfor i in 1..n { delivery s 10 at 2 * i - 2 }", x="on a takes 2 uses s 10"
    ),
    "loads": Variant(b="batches 4"),
    "lots": Variant(route="lots 2"),
    "ranges": Variant(y="on b takes 3..5"),
    "blocking": Variant(route="blocking"),
    "no_wait": Variant(route="no_wait"),
    "no_idle": Variant(b="no_idle"),
    "lags": Variant(inner="x before y lag 0..9"),
    "precedences": Variant(_NEIGHBOURS("j[i].x before j[i + 1].x")),
    "projects": Variant(
        "machine c\n"
        + "".join(f"project {p} {{ for i in 1..n / 2 {{ z[i] on c takes 1 }} }}\n" for p in "pq")
        + "p before q"
    ),
    "deadlines": Variant(route="deadline 5 * i + 9"),
    "optional": Variant(route="optional value 9", goal="tardiness - value"),
    "vehicles": Variant("table t = straight(a, b)\nfleet agv count 2 empty t loaded t", route="via agv"),
    "fuzzy": Variant(y="on b takes ~(2, 3, 4)"),
    "same_order": Variant("same order on a, b"),
    "successions": Variant("for i in 1..n / 2 { j[2 * i - 1].y directly before j[2 * i].y }"),
    "same_machine": Variant(f"machine c\n{_NEIGHBOURS('same machine j[i].y, j[i + 1].y')}", y="on b | c takes 3"),
    "requirements": Variant(_NEIGHBOURS("require end(j[i]) <= end(j[i + 1]) + 200")),
    "disjunctions": Variant(_NEIGHBOURS("require end(j[i].x) <= start(j[i + 1].x) or end(j[i + 1]) <= start(j[i])")),
    "greatest": Variant("require all(end(k) <= max(end(l) for l in jobs) for k in jobs)"),
    "usage": Variant(
        "resource r capacity 3\nrequire peak(r) <= 2", y="on b takes 3 uses r", goal="tardiness + idle(b)"
    ),
    "costs": Variant(b="rate 2, 5 during 50..99", goal="tardiness + cost"),
    "earliness": Variant(goal="tardiness + earliness"),
    "own_sum": Variant(goal="sum(end(j[i]) - start(j[i]) for i in 1..n) + tardiness"),
}
# A tenth of the routes have done their first step, and the next is under way.
_FACTS = """now 2 * floor(n / 10) + 1
for i in 1..floor(n / 10) { actual j[i].x started 2 * i - 2 ended 2 * i }
actual j[floor(n / 10) + 1].x started 2 * floor(n / 10)"""
# With these, a first step can only be over if its second has begun.
_WHOLE_FACTS = """now 5 * floor(n / 10) + 1
for i in 1..floor(n / 10) { actual j[i].x started 5 * i - 5 ended 5 * i - 3; actual j[i].y started 5 * i - 3 ended 5 * i }
actual j[floor(n / 10) + 1].x started 5 * floor(n / 10)"""
_TIED = ("holds", "stocks", "blocking", "no_wait", "lags")


def model(name: str, steps: int, has_facts: bool) -> str:
    own = VARIANTS[name]
    return "\n".join(
        [
            f"param n = {steps // (3 if name == 'projects' else 2)}",
            f"machine a {own.a}\nmachine b {own.b}",
            f"for i in 1..n {{ route j[i] due 3 * i {own.route} {{ x {own.x}; y {own.y}; {own.inner} }} }}",
            own.statements.replace("n / 2 {", "floor(n / 2) {"),
            (_WHOLE_FACTS if name in _TIED else _FACTS) * has_facts,
            f"minimize {own.goal}\n",
        ]
    )


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    status: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB" + f", {self.status}" * (self.status != "scheduled")


def measured(text: str, flags: list[str], patience: float) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        source, plan = Path(folder, "model.sched"), Path(folder, "plan.json")
        source.write_text(text)
        command = [sys.executable, "-m", "schedlang", "solve", str(source), "--quiet", "-o", str(plan), *flags]
        began = time.monotonic()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if time.monotonic() > began + patience:
                process.kill()
            time.sleep(0.02)
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        seconds, status = time.monotonic() - began, "stopped" if process.returncode < 0 else "refused"
        if plan.exists():
            result = json.loads(plan.read_text())
            status = "scheduled" if result.get("operations") else result["status"]
        return Measurement(seconds, ended[2].ru_maxrss / 1024, status)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.growth", description=__doc__)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help=", ".join(VARIANTS))
    parser.add_argument("--steps", type=int, nargs="+", default=[500, 5_000, 50_000])
    parser.add_argument("--facts", choices=("without", "with", "both"), default="both")
    parser.add_argument("--time-limit", type=float, help="default: stop at the first schedule")
    parser.add_argument("--patience", type=float, default=60, help="seconds after which a run is stopped")
    options = parser.parse_args()
    flags = ["-t", str(options.time_limit)] if options.time_limit else ["--first", "-t", str(options.patience * 0.8)]
    print(
        f"| construct | {' | '.join(f'{steps:,} steps' for steps in options.steps)} |\n|---{'|--:' * len(options.steps)}|"
    )
    for name in (name for name in VARIANTS if any(fnmatch.fnmatch(name, own) for own in options.only)):
        for has_facts in {"without": [False], "with": [True], "both": [False, True]}[options.facts]:
            cells = (str(measured(model(name, steps, has_facts), flags, options.patience)) for steps in options.steps)
            print(f"| {name}{', with facts' * has_facts} | {' | '.join(cells)} |")
            sys.stdout.flush()


if __name__ == "__main__":
    main()
