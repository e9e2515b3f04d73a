"""What the random models never draw, no engine is tested on."""

import re

import pytest

from schedlang.compiler.formulas import MEASURES, RunsOn, terms_in
from schedlang.compiler.lowering import equipment, lines, work
from schedlang.compiler.network import Network
from schedlang.grammar.diagnostics import Source
from schedlang.grammar.parser import parse, terminals
from schedlang.runtime.engines.features import Feature, features_of
from support.series import BY_DEFAULT, tiny_model, whole_series

pytestmark = whole_series

# These only abbreviate or label text. No engine can tell that they were there.
TEXTUAL = {"model", "include", "param", "product", "makes", "for", "in", "where", "=="}


@pytest.fixture(scope="module")
def models():
    return [tiny_model(number) for number in BY_DEFAULT]


def statements_in(block):
    for statement in block:
        yield statement
        for inner in statement.blocks:
            yield from statements_in(inner)


def test_every_feature_is_drawn(models):
    assert set(Feature).difference(*(features_of(Network(model.problem)) for model in models)) == set()


def test_every_keyword_and_sign_of_the_grammar_is_drawn(models):
    drawn = set()
    for model in models:
        parse(Source("", model.text), lambda token: drawn.add(token.type))
    assert {word for word, name in terminals().items() if name not in drawn} - TEXTUAL == set()


def test_every_clause_is_drawn_on_every_statement_that_takes_it(models):
    statements = (s for model in models for s in statements_in(parse(Source("", model.text))))
    drawn = {(statement.keyword, clause.keyword) for statement in statements for clause in statement.clauses}
    tables = equipment.CLAUSES | work.CLAUSES | lines.CLAUSES
    assert {(kind, word) for kind, words in tables.items() for word in words if word not in TEXTUAL} - drawn == set()


def test_every_measure_is_a_goal(models):
    assert set(MEASURES).difference(*(c.cost.weights for model in models for c in model.problem.goal.criteria)) == set()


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
