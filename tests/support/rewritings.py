"""Other ways to write a random model, whose best values follow from the original's."""

import math
import re
from fractions import Fraction
from random import Random

_NAME = re.compile(
    r"\b([a-hpxyz]|[jsw]\d+|crew|tool|jig|steel|agv|main|side|road|haul|change|price|early|late"
    r"|ann|bob|cat|welders|fitters|cell|rovers|pool|rack|resin)\b"
)


def renamed_and_reordered(model):
    random, lines = Random(model.text), model.text.splitlines()
    names = sorted(set(_NAME.findall(model.text)))
    new = {name: f"ż{number}" for number, name in enumerate(random.sample(names, len(names)))}
    shuffled = random.sample(lines, len(lines))
    if model.fuzzy:
        # Fuzzy uses that begin together are ordered by declaration.
        jobs = [line for line in lines if line.startswith(("route", "project", "task", "holds"))]
        shuffled = jobs + [line for line in shuffled if line not in jobs]
    return _NAME.sub(lambda name: new[name[0]], "\n".join(shuffled))


def scaled(model, number):
    """With every time and the grid multiplied by one factor, which is returned too. Shifts go from hours to minutes."""
    factor = "60" if "shifts" in model.on else ("7", "0.01", "1000")[number % 3]
    return type(model)(model.seed, model.features, model.size, factor).text, Fraction(factor)


def on_a_finer_grid(model):
    return "\n".join([*re.findall("^(?!resolution).+", model.text, re.M), f"resolution {model.tick / 2}"])


def ending_with(model, result):
    """With the least horizon that all of the result's schedules keep."""
    ends = [0]
    for point in result.front or [result]:
        ends += [work.end for work in (*point.operations, *point.transports)] + [tour.back for tour in point.tours]
    last = max(max(map(max, end)) if isinstance(end, list) else end for end in ends)
    return model.text_with(
        min(math.ceil(round(last / float(model.tick), 6)), math.inf if model.slack is None else model.horizon)
    )
