"""Whatever lists the constructs again is held to compiler/constructs.py. Each exception is stated, with its reason."""

import ast
import dataclasses
import json
import re
from collections import Counter
from datetime import date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import get_args
from unittest.mock import patch

import pytest

import schedlang
from schedlang.building import Builder, Use, busy, fuzzy, greatest, idle, measure, overtime, peak, total, working_time
from schedlang.building.values import MeasureName
from schedlang.compiler.constructs import CONSTRUCTS, FRAME, STAGES
from schedlang.compiler.lowering.constructs.usage import SUMS
from schedlang.compiler.problem import records
from schedlang.compiler.problem.formulas import MEASURES
from schedlang.grammar.diagnostics import Source
from schedlang.grammar.parser import parse, terminals
from schedlang.language_server.glossary import MEANINGS
from schedlang.runtime.analyses.conflict_rules import rules_of
from schedlang.runtime.analyses.shifts_beyond_horizon import Shifts

ROOT = Path(__file__).parents[1]
RECORDS = {"Problem": schedlang.Problem} | {
    name: kind for name, kind in vars(records).items() if isinstance(kind, type) and kind.__module__ == records.__name__
}


def words(*texts):
    return {word for text in texts for word in text.split()}


def defaults_of(kind):
    if dataclasses.is_dataclass(kind):
        return {field.name: field.default for field in dataclasses.fields(kind)}
    return {name: kind._field_defaults.get(name, dataclasses.MISSING) for name in kind._fields}


def expanded(*texts):
    pairs = (word.split(".") for word in words(*texts))
    return {f"{kind}.{name}" for kind, own in pairs for name in (defaults_of(RECORDS[kind]) if own == "*" else [own])}


KEYWORDS = words(*(construct.keywords for construct in (FRAME, *CONSTRUCTS)))
FIELDS = expanded(*(construct.fields for construct in CONSTRUCTS))
ALL_MEASURES = (*MEASURES, *SUMS)

NOT_BUILT = words(
    "for where by param product makes",  # Python's own loops, variables and functions stand in.
    "include dates decimal formulas",  # They need a file.
)
NOT_IN_GLOSSARY = words(
    "where at from to during and not implies then",  # Connecting words.
    "directly same different machines order exactly least most one all none",  # Parts of a phrase.
    "amount base count empty loaded stations cycle precision",  # Clauses of one declaration.
)
# Fields that say what something is called or where it belongs, and so ask nothing of anyone.
STRUCTURE = {field for field in FIELDS if field.endswith((".name", "span", ".unit"))} | expanded(
    "Problem.steps Problem.jobs Problem.resources Problem.places Problem.coordinates",
    "Job.quantity Job.shortfall Step.quantity Resource.works Resource.rests Shift.* Calendar.works",
    "Step.job Step.dates Job.dates Job.activities Job.kind Job.columns Resource.kind",
)
# Fields that only a goal or a budget reads.
PRICES = expanded("Problem.goal Dates.due Dates.weight Job.value Resource.rate Resource.special_rates")
NO_FEATURE = expanded(
    "Mode.lengths Step.planned Step.planned_on",  # Every engine serves them.
    # The feature of their construct covers them.
    "Problem.stocks Stock.amount Step.pinned Step.variant Step.family Step.place Resource.base Dates.deadline",
    "Job.fleet Job.origin Job.destination Fleet.count Fleet.home Transport.* Line.stations Line.batches Line.running",
    "Batch.* Precedence.earlier Precedence.later Precedence.least Requirement.condition Succession.first",
    "Succession.second SameOrder.machines Fuzziness.levels Fuzziness.certainty",
    "Problem.actuals Actual.* Purchase.* Stock.purchases Stock.lead Stock.counted Problem.just_in_time",  # No engine sees them.
    "WorkingLag.* Lag.* Problem.calendars Calendar.closed Resource.breakdowns",
    "Duty.* Split.* Mode.pace Pace.* Stay.* Service.* Campaigns.* Resource.overtime Resource.hours_of",
    "Problem.groups Group.members Crew.* Holding.* Reduction.* LoadLimits.* Step.size Mode.gives Stock.deliveries",
)
NEVER_IN_A_CONFLICT = expanded(
    # They go with the work, which a conflict can drop.
    "Step.modes Step.family Step.size Step.place Step.variant Job.variants Mode.* Use.* Problem.lines Line.* Batch.*",
    "Problem.transports Transport.* Job.fleet Job.loaded Job.origin Job.destination",
    "Problem.calendars Calendar.* WorkingLag.* Lag.*",
    "Precedence.* Requirement.* Succession.* SameOrder.*",  # They go with their statement.
    "Problem.stocks Problem.fleets Fleet.empty Fleet.home Resource.base Resource.travel",  # The plant's layout.
    "Problem.now Step.planned Step.planned_on Problem.actuals Actual.* Problem.fuzziness Fuzziness.*",  # What is known cannot give way.
    "Problem.splits Split.* Pace.* Problem.stays Stay.*",  # They go with the work, and with the statement.
    "Step.pausable Stock.lead Problem.just_in_time Resource.overtime Resource.hours_of",  # They rule nothing out.
    "Stock.counted Stock.purchases Purchase.*",  # They go with the deliveries.
)


def shop():
    """With `foundry`, `dairy` and `uncertain`, it uses every keyword and every field. It need not have a schedule."""
    model = Builder(
        "shop",
        horizon=900,
        resolution=0.5,
        unit="hour",
        begins=datetime(2027, 3, 1),
        workday=timedelta(hours=7.5),
        zone="Europe/Berlin",
        now=2,
        unbooked="open",
    )
    early = model.shift("early", time(6), time(14), ["mon"])
    rota = model.shift("rota", time(6), time(18), [1, 2], every=timedelta(4), since=date(2027, 3, 3))
    model.holiday((30, 40))
    change = model.table(["red", "blue"], [[0, 1], [2, 0]])
    saw = model.machine("saw", setup=change, setup_cost=change, at=(0, 0), rate=1, rates={(4, 8): 2})
    mill, drill = model.machine("mill", no_idle=True, at=(0, 3)), model.machine("drill", at=(4, 0))
    dock = model.place("dock", (4, 3))
    road = model.distances(1)
    crew, resin = model.resource("crew", 2.5, works=[early], unavailable=[rota]), model.stock("resin", 9.5)
    model.unavailable(drill, (50, 60))
    model.available(crew, (70, 72))
    model.down(saw, (80, 81))
    carts = model.fleet("carts", 2, empty=road, loaded=road * 2, at=dock)
    model.task("visit", 1, model.executor("van", dock, road), at=saw)

    gear = model.route("gear", via=carts, origin=dock, destination=dock, release=1, deadline=800, due=9, weight=2)
    cut = gear.step("cut", 2, saw, [Use(crew, 1, 0.5, 1), Use(resin, 2)], family="red", blocking=True, deadline=700)
    bore = gear.step("bore", 2, [mill, drill], pausable=True, waits=working_time(1, early))
    shaft = model.route("shaft", no_wait=True, optional=True, value=3, budget=50)
    turn = shaft.step("turn", 1, [mill, drill, saw], family="red")
    shaft.otherwise()
    shaft.step("grind", 1, drill)
    fair = model.project("fair")
    pack = fair.step("pack", 1, [mill, drill], optional=True)
    wrap = fair.step("wrap", 1, [mill, drill], optional=True)
    line = model.line("belt", 2, change)
    line.running("red", 1)
    line.batch("second", 3, 1, family="red", after=[line.batch("blue", 3, 1)])

    model.before(cut, pack, (1, 90))
    model.before(bore, pack, 1)
    model.before(cut, turn, directly=True)
    model.same_order(mill, drill)
    model.same_machine(bore, pack)
    model.different_machines(turn, wrap)
    for how_many in ("exactly one", "at least one", "at most one", "all or none"):
        model.choose(how_many, pack, wrap)
    model.require((pack.done & ~wrap.done).implies(bore.on(mill)))
    model.pin(cut, 10, lapsing=True)
    model.pin_transport(cut, 1, "carts.1")
    model.prefer(bore, 20, mill)
    model.minimize(measure("makespan"), measure("cost"), tolerances=[1])
    return model


def foundry():
    model = Builder("foundry", horizon=200)
    dies = model.pairs([("iron", "brass", 1)], default=2)
    model.worker("ann", groups=["casters", "setters"])
    model.worker("bob", groups="casters", efficiency=0.8)
    crew, mould = model.resource("crew", 3, capacities={(8, 16): 1}), model.resource("mould", 2)
    press = model.machine("press", setup=dies, starts="iron", setup_uses={crew: 1, "setters": 1}, groups="presses")
    kiln = model.machine("kiln", batches=(20, 60), setup=dies, attended=True)
    resin = model.stock("resin", 10, capacity=50)
    model.delivery(resin, 30, at=12, carries={"PO": 7})
    sand, casting = model.stock("sand", counted=2, lead=5), model.stock("casting")
    model.just_in_time(buffer=2)

    part = model.route("part", lots=2, due=20, family="brass", carries={"Customer": 'The "Bell" Inn', "Note": None})
    cast = part.step("cast", 2, "presses", [Use("casters", 2, 1, 2), Use(resin, 5)])
    bake = part.step("bake", (7, 10), kiln, size=25)
    part.consumes(sand, 3, at=bake)
    part.produces(casting)
    model.task("ram", 1, uses={sand: 3})
    mix = model.task("mix", 2, gives={resin: 20}, optional=True)
    model.hold({mould: 1, "casters": 1}, cast.end, bake)
    model.actual(cast, started=-3, ended=-1, on=press, uses=["ann"])
    model.actual(bake, started=-1, remaining=4)
    trim = model.route("trim", quantity=5)
    file, buff = trim.step("file", 1, "bob", each=1), trim.step("buff", each=1)
    model.actual(file, started=-9, ended=-7, made=3, scrapped=1, finished=True)
    model.actual(buff, started=-6, stopped=-5, remaining=2)
    model.require(idle(press) + peak(crew) <= peak(resin))
    model.minimize(
        total([mix.end, 2 * part.tardiness, bake.earliness]), greatest(busy(kiln), mix.end, skip_absent=True)
    )
    return model


def dairy():
    model = Builder("dairy", horizon=99)
    rinse = model.table(["milk", "whey"], [[0, 1], [2, 0]])
    ann = model.worker("ann", groups="hands", overtime=[(8, 10)])
    model.worker("bob", groups="hands")
    filler = model.machine("filler", setup=rinse, on_arrival=True, service=1, every=20, worked=2, campaigns=(2, 9))
    tank, silo = model.machine("tank", setup=rinse), model.resource("silo", 3, unmixed=True)
    cream = model.route("cream", family="milk", quantity=6)
    whip = cream.step("whip", 4, uses=[Use("hands", 2, 1, 3, relieved=True), Use(ann, 0.5, 3)], pausable=True)
    fill = cream.step("fill", 1, filler, Use("hands", 0.5))
    cream.step("wrap", 1, [model.machine("wrapper"), model.machine("boxer")], each=1, split=(2, 2))
    model.hold([tank, silo], whip, fill)
    model.worker("cat", groups="porters")
    model.task("carry", 1, uses=Use("porters", 0.5))
    model.minimize(measure("overtime") + overtime(ann) + busy(filler, (0, 5)))
    return model


def brewery():
    model = Builder("brewery", now=2)
    tank = model.machine("tank", setup=model.table(["ale"], [[3]]))
    brew = model.route("beer", family="ale").step("brew", 4)
    model.hold([tank], brew, brew)
    model.actual(brew, started=0)
    return model


def uncertain(goal):
    model = Builder(levels=[0, 1], certainty=0.8, spread=4)
    model.task("mix", fuzzy(1, 2, 4))
    goal(model)
    return model


def builders():
    return [
        shop(),
        foundry(),
        dairy(),
        brewery(),
        uncertain(Builder.satisfy),
        uncertain(lambda model: model.maximize(measure("value"))),
    ]


@cache
def samples():
    return [builder.build() for builder in builders()]


def values_in(record):
    """Every field at any depth, with its value and its default."""
    if type(record) in RECORDS.values():
        for name, default in defaults_of(type(record)).items():
            yield f"{type(record).__name__}.{name}", getattr(record, name), default
            yield from values_in(getattr(record, name))
    elif isinstance(record, tuple):
        for member in record:
            yield from values_in(member)


def test_the_declared_keywords_are_those_of_the_grammar():
    assert {word for word in terminals() if word[:1].isalpha()} == KEYWORDS


def test_every_field_belongs_to_one_construct():
    declared = Counter(field for construct in (FRAME, *CONSTRUCTS) for field in expanded(construct.fields))
    assert dict(declared) == dict.fromkeys(expanded(*(f"{kind}.*" for kind in RECORDS)), 1)


@pytest.mark.parametrize("stage", STAGES)
def test_every_construct_has_its_file_or_says_why_not(stage):
    lacking = {c.name for c in CONSTRUCTS if not (ROOT / STAGES[stage].format(c.name)).exists()}
    assert lacking == {c.name for c in CONSTRUCTS if c.needs_no.get(stage)}


def test_the_builder_writes_every_keyword():
    tokens = []
    with patch("schedlang.building.script.loads", wraps=schedlang.loads) as loads:
        for builder in builders():
            builder.build()
            parse(Source("", loads.call_args.args[0]), tokens.append)
    assert KEYWORDS - {token.text for token in tokens if token.type != "NAME"} == NOT_BUILT


def test_the_builder_knows_every_measure():
    assert get_args(MeasureName) == ALL_MEASURES


def test_the_samples_state_every_field():
    stated = {field for problem in samples() for field, value, default in values_in(problem) if value != default}
    assert FIELDS - stated == set()


def test_printing_keeps_every_field():
    for problem in samples():
        assert schedlang.loads(schedlang.to_text(problem)) == problem


def test_the_features_look_at_every_field_that_an_engine_could_overlook():
    source = ast.parse((ROOT / "runtime/engines/features.py").read_text(encoding="utf-8"))
    read = {node.attr for node in ast.walk(source) if isinstance(node, ast.Attribute)}
    assert {field for field in FIELDS - STRUCTURE - PRICES - NO_FEATURE if field.split(".")[1] not in read} == set()


def test_a_conflict_can_name_every_field_that_restricts():
    def values(problem):
        found = {}
        for field, value, _ in values_in(problem):
            found.setdefault(field, []).append(value)
        return found

    changed = set()
    for problem in samples():
        before = values(problem)
        for rule in rules_of(problem, Shifts(problem)):
            after = values(rule.dropped(problem))
            changed |= {field for field in before if before[field] != after.get(field)}
    assert FIELDS - STRUCTURE - PRICES - NEVER_IN_A_CONFLICT - changed == set()


def test_the_glossary_explains_every_keyword_and_measure():
    assert set(MEANINGS) == (KEYWORDS | set(ALL_MEASURES)) - NOT_IN_GLOSSARY


def test_the_editor_colours_every_keyword_and_measure():
    grammar = json.loads((ROOT / "editors/vscode/sched.tmLanguage.json").read_text(encoding="utf-8"))
    patterns = [re.compile(pattern["match"]) for pattern in grammar["patterns"]]
    assert {word for word in (*KEYWORDS, *ALL_MEASURES) if not any(p.fullmatch(word) for p in patterns)} == set()
