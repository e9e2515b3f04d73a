"""Nothing grows with the square of a model's size, and long work ends when its search does. Nothing here is timed."""

import pytest

import schedlang
from schedlang import loads, solve, verify
from schedlang.compiler.cp.query import Query
from schedlang.compiler.cp.render import render
from schedlang.compiler.interruption import until
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.problem.formulas import terms_in
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.general.problem_data.instance import Instance


def projects(count, rule="p before q", p="", q=""):
    return loads(f"""machine a, b
        project p {p} {{ for i in 1..{count} {{ x[i] on a takes 2 }} }}
        project q {q} {{ for i in 1..{count} {{ x[i] on b takes 2 }} }}
        {rule}""")


def test_a_precedence_between_large_projects_is_no_arc_for_each_pair():
    problem = projects(600)
    assert not list(Network(problem).precedence_arcs())
    result = solve(problem, 60)
    assert (result.status, result.objective) == ("optimal", 2400)


@pytest.mark.parametrize("engine", ["list", "tabu", "general"])
@pytest.mark.parametrize(
    ("rule", "makespan"), [("p before q lag 7", 407), ("q before p; task z on a takes 5 after p", 405)]
)
def test_every_engine_keeps_a_precedence_between_large_projects(engine, rule, makespan):
    problem = projects(100, rule)
    assert Network(problem).junctions
    result = solve(problem, 60, engine=engine, iterations=50)
    assert result.objective == makespan and not verify(problem, result)


def test_a_large_project_that_is_left_out_holds_nothing_back():
    problem = projects(100, p="optional")
    assert Network(problem).heads(Network(problem).shortest())[-1] == 0
    assert solve(problem, 60, iterations=2000, workers=1).objective == 200


def test_an_earlier_plan_carries_over_to_large_projects():
    problem = projects(100)
    first = solve(problem, 60, engine="list")
    assert solve(problem, 60, engine="general", iterations=5, start_from=first).objective == 400


@pytest.mark.parametrize(
    "rule",
    [
        "require all(end(j) + 1 <= max(start(k) for k in jobs) + 4 for j in jobs)",
        "for j in jobs { require end(j) + 1 <= max(start(k) for k in jobs) + 4 }",
        "require all(min(start(k) for k in jobs) + 900 >= end(j) for j in jobs)",
    ],
)
def test_a_max_that_is_the_same_in_every_round_stands_once(rule):
    problem = loads(f"machine m\nfor i in 1..300 {{ task t[i] on m takes 3 }}\n{rule}")
    assert sum(1 for own in problem.requirements for _ in terms_in(own.condition)) < 700
    assert solve(problem, 60, first=True).objective == 900


def test_rounds_that_share_a_max_each_keep_their_own_side():
    text = "machine m\nfor i in 1..25 {{ task t[i] on m takes 1 }}\nrequire all(end(t[i]) + {} * i <= max(end(k) for k in jobs) + 25 for i in 1..25)"
    plan = solve(loads(text.split("require")[0].format()), 60, engine="list")
    assert not verify(loads(text.format(1)), plan)
    assert [violation.rule for violation in verify(loads(text.format(2)), plan)] == ["require"]


@pytest.mark.parametrize(
    "loops",
    [
        "for i in 1..2300 { for j in 1..2300 where i + j < 0 { task t[i, j] on m takes 1 } }",
        "for i in 1..3300 { for j in i..3300 where i + j < 0 { task t[i, j] on m takes 1 } }",
        "for i in 1..2300 { route r[i] { for j in 1..2300 where j < 2 { s[j] on m takes 1 } } }",
        "require all(end(a) <= i + j for i in 1..2300 for j in 1..2300 where i + j < 0)",
    ],
)
def test_too_many_rounds_are_refused_before_they_are_made(loops, monkeypatch):
    asked, truth = [], Operands.truth
    monkeypatch.setattr(Operands, "truth", lambda *given: asked.append(1) or truth(*given))
    with pytest.raises(schedlang.ModelError, match="at most 5,000,000 rounds") as caught:
        loads(f"machine m\ntask a on m takes 1\n{loops}")
    assert caught.value.diagnostics[0].span.line == 3 and len(asked) < 60_000


def test_cp_refuses_too_many_pairs_in_one_order():
    problem = loads(
        "machine a, b\nfor i in 1..700 { route r[i] { x on a takes 3; y on b takes 4 } }\nsame order on a, b"
    )
    with pytest.raises(schedlang.UsageError, match="400,000"):
        solve(problem, 60, engine="cp")


@pytest.mark.parametrize("work", [Instance, lambda network: render(network, Query())])
def test_laying_out_a_model_ends_when_its_search_does(work):
    network, done = Network(projects(10)), []
    for is_stopped in (True, False):
        with until(lambda: is_stopped):  # noqa: B023
            work(network)
            done.append(is_stopped)
    assert done == [False]


def test_steps_wait_for_their_own_among_many_deliveries():
    problem = loads("""machine a; stock s capacity 3000
        for i in 1..300 { task u[i] on a takes 3 uses s 10; delivery s 10 at 4 * i }""")
    assert solve(problem, 60, engine="general", iterations=1).objective == 1203


@pytest.mark.parametrize("engine", ["auto", "general"])
def test_a_long_chain_of_rules_gets_a_schedule_at_once(engine):
    routes = "for i in 0..149 { route j[i] due 900 - 6 * i { x on a | b takes 9; y on c | d takes 7 } }"
    chain = "for i in 0..148 { require end(j[i]) <= end(j[i + 1]) + 2 }"
    problem = loads(f"machine a, b, c, d\n{routes}\n{chain}\nminimize tardiness")
    result = solve(problem, 60, engine=engine, iterations=1, workers=1)
    assert result.operations and not verify(problem, result)


def test_a_crowd_of_steps_with_setups_and_nights_is_listed_by_family():
    problem = loads("""machine m unavailable 500..600 setup pairs((f0, f1, 5), (f1, f0, 5)) default 0
        for i in 1..800 { task t[i] on m takes 1 family f[i - 2 * floor(i / 2)] }""")
    assert solve(problem, 60, engine="list").objective == 905
