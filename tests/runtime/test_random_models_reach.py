"""What the random models never draw, no engine is tested on."""

import re
from random import Random

import pytest

from schedlang.compiler.lowering import equipment, work
from schedlang.compiler.lowering.constructs import lines
from schedlang.compiler.problem.formulas import (
    MEASURES,
    Comparison,
    Greatest,
    HighestLevel,
    Lateness,
    RunsOn,
    Usage,
    terms_in,
)
from schedlang.compiler.structure.network import Network
from schedlang.grammar.diagnostics import Source
from schedlang.grammar.parser import parse, terminals
from schedlang.runtime.engines.features import Feature, features_of
from support.brute_force import best_costs
from support.random_models import sound_model
from support.series import MODELS, OF_PLANTS, PLANTS, SERIES, Tiny, plant_rules_bind, tiny_model, whole_series

pytestmark = whole_series

# These only abbreviate or label text. No engine can tell that they were there.
TEXTUAL = {"model", "include", "param", "product", "makes", "==", "by", "default", "dates", "carries"}
TEXTUAL |= {"decimal", "formulas", "workday", "lapsing"}
# test_facts.py, test_cuts.py and test_bookings.py add these to random models.
FACTS = {"actual", "started", "ended", "remaining", "stopped", "made", "scrapped", "finished", "unbooked"}


@pytest.fixture(scope="module")
def models():
    """Few models are run by default, so more are drawn here as a longer run would, without fitting a horizon."""
    drawn = (
        sound_model(f"{own.seed}{number}.0", own.kind.draw_features(Random(f"tiny {own.seed}{number}")), 3, own.kind)
        for own in SERIES
        for number in range(own.count, 300 if own is MODELS else 200)
    )
    tiny = [tiny_model(number, None, series) for series in SERIES for number in range(series.count)]
    return tiny + [Tiny(model.text, problem, model.horizon) for model, problem in drawn]


@pytest.fixture(scope="module")
def features(models):
    return [features_of(Network(model.problem)) for model in models]


def statements_in(block):
    for statement in block:
        yield statement
        for inner in statement.blocks:
            yield from statements_in(inner)


def test_every_feature_is_drawn(features):
    # Junctions take thousands of arcs, so test_growth.py has them.
    assert set(Feature).difference(*features) == {Feature.JUNCTIONS}


@pytest.fixture(scope="module")
def parsed(models):
    """The kinds of token in all the texts, and their statements."""
    tokens = set()
    blocks = [parse(Source("", model.text), lambda token: tokens.add(token.type)) for model in models]
    return tokens, [statement for block in blocks for statement in statements_in(block)]


def test_every_keyword_and_sign_of_the_grammar_is_drawn(parsed):
    drawn, _ = parsed
    assert {word for word, name in terminals().items() if name not in drawn} - TEXTUAL - FACTS == set()


def test_every_clause_is_drawn_on_every_statement_that_takes_it(parsed):
    _, statements = parsed
    drawn = {(statement.keyword, clause.keyword) for statement in statements for clause in statement.clauses}
    tables = equipment.CLAUSES | work.CLAUSES | lines.CLAUSES
    assert {(kind, word) for kind, words in tables.items() for word in words if word not in TEXTUAL} - drawn == set()


def test_every_measure_is_a_goal(models):
    assert set(MEASURES).difference(*(c.cost.weights for model in models for c in model.problem.goal.criteria)) == set()


def terms_of(problem):
    formulas = (*(rule.condition for rule in problem.requirements), *(own.cost for own in problem.goal.criteria))
    return [term for formula in formulas for term in terms_in(formula)]


def test_every_term_is_in_a_goal(models):
    terms = [term for model in models for own in model.problem.goal.criteria for term in terms_in(own.cost)]
    assert {Comparison, Greatest, HighestLevel, Lateness, RunsOn, Usage} <= set(map(type, terms))
    assert {term.name for term in terms if isinstance(term, Usage)} == {"busy", "idle", "peak"}
    assert {term.early for term in terms if isinstance(term, Lateness)} == {False, True}


@pytest.mark.parametrize("feature", OF_PLANTS)
def test_each_feature_of_a_plant_meets_the_others(feature, models, features):
    met = set().union(*(own for model, own in zip(models, features) if " in cell" in model.text and feature in own))
    others = (
        Feature.WINDOWS,
        Feature.PAUSES,
        Feature.ALTERNATIVES,
        Feature.OPTIONAL_JOBS,
        Feature.VEHICLES,
        Feature.PINS,
    )
    # No route has both lots and vehicles.
    assert {*OF_PLANTS, *others} - met <= ({Feature.VEHICLES} if feature is Feature.LOTS else set())


def test_most_plants_have_a_schedule_and_rules_that_bind():
    plants = [tiny_model(number, None, PLANTS) for number in range(PLANTS.count)]
    telling = [
        problem for _, problem, reach in plants if best_costs(problem, reach) and plant_rules_bind(problem, reach)
    ]
    assert len(telling) > len(plants) / 2


def modes_of(problem):
    return [mode for at, step in enumerate(problem.steps) if at not in problem.batches for mode in step.modes]


def held(mode):
    return mode.uses[mode.on is not None :]


def asks_for_a_used_resource(problem):
    asked = (term for rule in problem.requirements for term in terms_in(rule.condition) if isinstance(term, RunsOn))
    return any(
        use.resource == on.resource for on in asked for mode in problem.steps[on.step].modes for use in held(mode)
    )


CORNERS = {
    "a use past the end": lambda p: any((u.until or 0) > m.duration for m in modes_of(p) for u in m.uses),
    "a step of no length": lambda p: any(not mode.duration for mode in modes_of(p)),
    "a step with no machine": lambda p: any(mode.on is None for mode in modes_of(p)),
    "alternatives that hold different things": lambda p: any(len(set(map(held, s.modes))) > 1 for s in p.steps),
    "`on` for a used resource": asks_for_a_used_resource,
    "no capacity": lambda p: any(not resource.capacity for resource in p.resources),
    "an empty stock": lambda p: any(not stock.amount for stock in p.stocks),
    "no weight": lambda p: any(not dates.weight for _, dates in p.dated_work),
    "a negative lag": lambda p: any(rule.least < 0 for rule in p.precedences),
    "a decimal grid": lambda p: p.resolution < 1,
    "a decimal amount": lambda p: any(resource.unit < 1 for resource in p.resources),
    "no horizon": lambda p: p.horizon is None,
    "a pinned transport": lambda p: any(transport.pinned is not None for transport in p.transports),
    "a setter from a group": lambda p: any(resource.setup_crews for resource in p.resources),
    "a hold of a group's members": lambda p: any(holding.group is not None for holding in p.holdings),
    "two crews in a step": lambda p: any(len(mode.crews) > 1 for mode in modes_of(p)),
    "a least load": lambda p: any(resource.loads and resource.loads.least for resource in p.resources),
    "no capacity for a while": lambda p: any(gap.amount == r.capacity for r in p.resources for gap in r.reductions),
    "more capacity for a while": lambda p: any(gap.end is None for r in p.resources for gap in r.reductions),
    "a tank that begins full": lambda p: any(stock.amount == stock.capacity for stock in p.stocks),
    "a loop over work that may be absent": lambda p: any(getattr(t, "of_present", False) for t in terms_of(p)),
    "fuzzy holds": lambda p: p.fuzziness and p.holdings,
    "fuzzy crews": lambda p: p.fuzziness and any(mode.crews for mode in modes_of(p)),
    "one level": lambda p: p.fuzziness and len(p.fuzziness.levels) == 1,
    "levels above 0": lambda p: p.fuzziness and 0 < p.fuzziness.levels[0] < 1,
    "a low certainty": lambda p: p.fuzziness and p.fuzziness.certainty < 0.8,
    "no spread at all": lambda p: p.fuzziness and p.fuzziness.spread == 0,
    "a spread far past the horizon": lambda p: p.fuzziness and p.horizon and (p.fuzziness.spread or 0) > 3 * p.horizon,
}


@pytest.mark.parametrize("corner", CORNERS)
def test_edge_values_are_drawn(corner, models):
    assert any(CORNERS[corner](model.problem) for model in models)


@pytest.mark.parametrize(
    "pattern",
    [
        r"takes ([1-9]) uses crew from \1\b(?!\.| to)",
        r"from (\d) to \1\b(?!\.)",
        r"uses crew 0\b(?!\.)",
        r"\b(\d)\.\.\1\b(?!\.)",
    ],
    ids=["a use from the end", "a use of no length", "a use of nothing", "a range of no length"],
)
def test_edge_values_that_leave_no_trace_in_the_problem_are_drawn(pattern, models):
    assert any(re.search(pattern, model.text) for model in models)
