"""Fills the templates."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from schedlang import models
from schedlang.compiler.cp.breaks import as_arguments, open_time
from schedlang.compiler.cp.constructs.arrivals import arrivals
from schedlang.compiler.cp.constructs.calendars import Calendars
from schedlang.compiler.cp.constructs.campaigns import with_campaigns
from schedlang.compiler.cp.constructs.capacities import Capacities
from schedlang.compiler.cp.constructs.changeovers import Changeovers
from schedlang.compiler.cp.constructs.costs import Costs
from schedlang.compiler.cp.constructs.dates import Dates
from schedlang.compiler.cp.constructs.duties import Duties
from schedlang.compiler.cp.constructs.fuzzy import useful_spread
from schedlang.compiler.cp.constructs.groups import Groups
from schedlang.compiler.cp.constructs.holds import Holds
from schedlang.compiler.cp.constructs.lags import Lags
from schedlang.compiler.cp.constructs.lines import Lines
from schedlang.compiler.cp.constructs.loads import Loads
from schedlang.compiler.cp.constructs.lots import Lots
from schedlang.compiler.cp.constructs.measures import Measures, measures_needed, terms_asked
from schedlang.compiler.cp.constructs.orders import Orders
from schedlang.compiler.cp.constructs.pins import Pins
from schedlang.compiler.cp.constructs.requirements import Requirements
from schedlang.compiler.cp.constructs.resources import Resources
from schedlang.compiler.cp.constructs.routes import Routes
from schedlang.compiler.cp.constructs.sequences import Sequences
from schedlang.compiler.cp.constructs.services import serviced
from schedlang.compiler.cp.constructs.splits import Splits
from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.cp.constructs.stocks import Stocks
from schedlang.compiler.cp.constructs.transports import Transports
from schedlang.compiler.cp.constructs.unmixed import mixtures
from schedlang.compiler.cp.constructs.usage import Usages
from schedlang.compiler.cp.dead_code import pruned
from schedlang.compiler.cp.goals import Goals
from schedlang.compiler.cp.pools import GroupUnions
from schedlang.compiler.cp.query import Query, fitting
from schedlang.compiler.cp.symmetry import SymmetryBreaking
from schedlang.compiler.cp.workloads import Workloads
from schedlang.compiler.interruption import watched
from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.formulas import Event, Greatest, Usage, work_named
from schedlang.compiler.problem.units import measure_unit
from schedlang.compiler.structure.network import Network
from schedlang.grammar.cache import cache_folder
from schedlang.grammar.diagnostics import printable


@dataclass(frozen=True)
class Model:
    """The text, with what it takes to read a solution back."""

    text: str
    activities: Activities
    sequences: Sequences
    groups: Groups
    duties: Duties


def _literal(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, range):
        return f"{value.start}..{value.stop - 1}"
    if isinstance(value, set):
        return f"{{{', '.join(map(str, sorted(value)))}}}"
    return str(value)


def _array(values: Iterable[Any]) -> str:
    """An array literal. Strings in it are expressions."""
    items = [_literal(value) for value in watched(values)]
    if sum(map(len, items)) + 2 * len(items) < 70:
        return f"[{', '.join(items)}]"
    width = max(1, 110 // (max(map(len, items)) + 2))
    return "[\n  " + ",\n  ".join(", ".join(items[at : at + width]) for at in range(0, len(items), width)) + "]"


def _quoted(text: str) -> str:
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _members(numbers: Iterable[int]) -> range | set[int]:
    """A set of the model's indices, from numbers that count from 1."""
    members = set(numbers)
    return range(min(members), max(members) + 1) if members and max(members) - min(members) < len(members) else members


def _grouped(items: Iterable[Any], key: str, groups: Iterable[Any]) -> list[range | set[int]]:
    """For each group, the positions from 1 of the items whose attribute `key` names it."""
    positions: dict[Any, list[int]] = {}
    for at, item in enumerate(items, 1):
        positions.setdefault(getattr(item, key), []).append(at)
    return [_members(positions.get(group, ())) for group in groups]


@cache
def _environment() -> jinja2.Environment:
    folder = cache_folder()
    environment = jinja2.Environment(
        bytecode_cache=jinja2.FileSystemBytecodeCache(str(folder)) if folder else None,
        loader=jinja2.FileSystemLoader(Path(models.__file__).parent),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        line_statement_prefix="#",
        extensions=["jinja2.ext.do"],
    )
    environment.filters |= {
        "array": _array,
        "literal": _literal,
        "quoted": _quoted,
        "members": _members,
        "grouped": _grouped,
        "written": written,
        "comment": lambda text: textwrap.shorten(printable(text[:300]), 110, placeholder=" ..."),
        "column": lambda rows, key: [row[key] if isinstance(key, int) else getattr(row, key) for row in rows],
        "from_1": lambda numbers: [number + 1 for number in numbers],
        "each": lambda items, function: [function(item) for item in items],
    }
    environment.globals |= {
        "zip": zip,
        "Event": Event,
        "work_named": work_named,
        "fitting": fitting,
        "useful_spread": useful_spread,
        "as_arguments": as_arguments,
        "open_time": open_time,
    }
    return environment


class _Times:
    """Lets one template serve crisp and fuzzy times. In its expressions, `@` marks where a bound's index goes."""

    def __init__(self, problem: Problem) -> None:
        self.fuzzy = problem.fuzziness is not None
        self.bounds = range(1, len(problem.bound_weights) + 1)

    def bound(self, text: str) -> str:
        return text.replace("@", ", z" if self.fuzzy else "")

    def le(self, first: str, second: str) -> str:
        if self.fuzzy:
            return self.bound(f"no_later([{first} | z in BOUND], [{second} | z in BOUND])")
        return self.bound(f"{first} <= {second}")

    def each(self, text: str) -> str:
        return self.bound(f"forall(z in BOUND)({text})" if self.fuzzy else text)

    def expected(self, text: str) -> str:
        return self.bound(f"sum(z in BOUND)(share[z] * ({text}))" if self.fuzzy else text)

    def define(self, name: str, index: str, members: str, text: str) -> str:
        if self.fuzzy:
            cells = f"[{text} | {index} in {members}, z in BOUND]"
            return self.bound(f"array[{members}, BOUND] of var int: {name} = array2d({members}, BOUND, {cells});")
        return self.bound(f"array[{members}] of var int: {name} = [{text} | {index} in {members}];")

    def listed(self, name: str, members: str, texts: Iterable[str]) -> str:
        if self.fuzzy:
            cells = _array(text.replace("@", f", {z}") for text in texts for z in self.bounds)
            return f"array[{members}, BOUND] of var int: {name} = array2d({members}, BOUND, {cells});"
        return f"array[{members}] of var int: {name} = array1d({members}, {_array(map(self.bound, texts))});"


def render(network: Network, query: Query, for_people: bool = False) -> Model:
    """Raises TooLarge if the model does not fit a CP solver."""
    problem = network.problem
    activities = Activities(network, query)
    asked = terms_asked(problem, query)
    needed = measures_needed(problem, asked)
    transports, groups, loads = Transports(activities), Groups(activities), Loads(activities)
    idling = {term.resource for term in asked if isinstance(term, Usage) and term.name == "idle"}
    sequences = Sequences(activities, transports, loads, needed, idling)
    capacities, holdings = Capacities(activities), Holds(activities, groups)
    changeovers, duties = Changeovers(activities, sequences, groups), Duties(activities)
    claims = (*capacities.claims, *holdings.claims, *changeovers.claims, *duties.claims)
    resources = Resources(activities, sequences, groups, claims)
    calendars = Calendars(activities, resources, groups, duties)
    costs = Costs(activities, resources, calendars)
    pins, routes = Pins(activities, sequences), Routes(activities)
    stocks, usage = Stocks(activities, asked), Usages(calendars, changeovers, asked)
    measures = Measures(activities, sequences, costs, pins, needed)
    requirements = Requirements(measures, groups, stocks, usage)
    times = _Times(problem)
    pieces = (
        _environment()
        .get_template("model.mzn.j2")
        .generate(
            problem=problem,
            query=query,
            work=activities,
            dates=Dates(activities),
            pins=pins,
            lags=Lags(activities),
            routes=routes,
            lots=Lots(routes, calendars),
            groups=groups,
            pools=GroupUnions(groups, resources),
            symmetry=SymmetryBreaking(groups, asked),
            workloads=Workloads(activities),
            holdings=holdings,
            capacities=capacities,
            loads=loads,
            changeovers=changeovers,
            duties=duties,
            splits=Splits(activities),
            mixtures=mixtures(resources),
            serviced=list(serviced(sequences)),
            with_campaigns=list(with_campaigns(sequences)),
            arrivals=list(arrivals(sequences)),
            usage=usage,
            resources=resources,
            calendars=calendars,
            stocks=stocks,
            sequences=sequences,
            orders=Orders(activities, sequences),
            transports=transports,
            lines=Lines(activities),
            costs=costs,
            requirements=requirements,
            goals=Goals(requirements),
            skips_absent=any(isinstance(term, Greatest) and term.of_present for term in asked),
            measures=measures,
            unit_of=lambda name: measure_unit(problem, name),
            for_people=for_people,
            fuzzy=problem.fuzziness,
            spread=problem.fuzziness is not None and problem.fuzziness.spread is not None,
            blocking=any(step.blocking for step in problem.steps),
            pausable=[number for number, step in enumerate(problem.steps) if step.pausable],
            **{name: getattr(times, name) for name in ("bound", "le", "each", "expected", "define", "listed")},
        )
    )
    text = "".join(watched(pieces))
    return Model(pruned(text) if for_people else text, activities, sequences, groups, duties)


def standalone_model(problem: Problem) -> str:
    """One file that any MiniZinc runs. It minimizes the first criterion, and declares the others."""
    costs = [criterion.cost for criterion in problem.goal.criteria]
    return render(Network(problem), Query(costs[0] if costs else None, shown=costs[1:]), for_people=True).text
