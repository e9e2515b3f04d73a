"""The known answers of the five papers' examples."""

import json
from fractions import Fraction

import pytest

import schedlang
from schedlang.runtime.checker.violations import degree_equal, degree_greater
from schedlang.runtime.schedule import Fuzzy
from support.agreement import SOLVERS, costs_of
from support.marks import slow


# Both solvers get each kind of model, and take turns at its variants.
@pytest.mark.parametrize(
    ("name", "params", "best", "solver"),
    [
        *((f"orders{number}", {}, best, "chuffed") for number, best in (("", 11), (2, 10), (4, 9))),
        *((f"orders{number}", {}, best, "gecode") for number, best in ((1, 6), (3, 9))),
        ("agv", {"vehicles": 1}, 54, "chuffed"),
        ("agv", {"vehicles": 2}, 35, "gecode"),
        ("agv", {"vehicles": 3}, 30, "chuffed"),
        *((name, {}, best, solver) for name, best in (("executors", 46), ("accept", 97)) for solver in SOLVERS),
    ],
)
def test_both_solvers_prove(name, params, best, solver, examples):
    result = schedlang.solve(schedlang.load(examples / f"{name}.sched", params), 120, engine="cp", solver=solver)
    assert (result.status, result.objective, result.engine) == ("optimal", best, solver)
    assert result.rejected == ["C"] * (name == "accept")


@pytest.mark.parametrize(("rule", "makespan"), [("lpt", 13), ("lwr", 11)])
def test_the_list_rules_on_example_2(rule, makespan, examples):
    assert schedlang.solve(schedlang.load(examples / "orders2.sched"), rule=rule).objective == makespan


@pytest.mark.parametrize(
    ("rule", "first"), [("lpt", "long"), ("spt", "short"), ("edd", "urgent"), ("fifo", "early"), ("lwr", "r.x")]
)
def test_each_rule_picks_its_own_step(rule, first):
    text = """machine m unavailable 0..9; task early on m takes 3; task long on m takes 5 release 1
    task short on m takes 1 release 1; task urgent on m takes 3 due 4 release 1; route r release 1 { x on m takes 2; y takes 9 }"""
    operations = schedlang.solve(schedlang.loads(text), rule=rule).operations
    assert min(operations, key=lambda operation: operation.start).id == first


@pytest.mark.parametrize(("number", "horizon", "count", "solver"), [(1, 6, 39, "gecode"), (2, 10, 51, "chuffed")])
def test_all_schedules(number, horizon, count, solver, examples):
    problem = schedlang.loads((examples / f"orders{number}.sched").read_text() + f"horizon {horizon}")
    result = schedlang.solve(problem, 60, all_schedules=True, solver=solver)
    assert (len(result.solutions), result.complete, result.status) == (count, True, "optimal")
    assert schedlang.verify(problem, result) == []


def test_a_few_schedules_and_the_two_labelling_orders(examples):
    problem = schedlang.load(examples / "orders2.sched")
    few = schedlang.solve(problem, 60, all_schedules=5)
    assert (len(few.solutions), few.complete) == (5, False)
    by_objective, by_starts = (
        schedlang.solve(problem, 60, first=True, labelling=order) for order in ("objective", "starts")
    )
    assert by_objective.objective == 10
    assert [operation.start for operation in by_starts.operations[:4]] == [0, 2, 4, 2]
    assert schedlang.solve(problem, 60, labelling="starts").statistics["chuffed"]["nodes"] > 0


def test_the_degrees_of_fuzzy_relations():
    first, second = Fuzzy((5, 6, 7, 7, 8, 9)), Fuzzy((5, 6, 7, 7, 7, 7))
    assert 1 - degree_greater(first, second) == Fraction(4, 5)
    assert degree_greater(first, second) + degree_equal(first, second) + degree_greater(second, first) == 1


def test_the_published_robot_schedule_has_certainty_exactly_0_8(examples, sched):
    files = examples / "robots.sched", examples / "robots.published.json"
    assert sched("verify", *files)[:2] == (0, "valid; makespan 18; certainty 0.8\n")
    assert sched("verify", *files, "-D", "sure=0.81")[0] == 3
    assert json.loads(sched("verify", *files, "--json")[1])["valid"]


@pytest.mark.parametrize(
    ("spread", "horizon", "certainty", "best"),
    [
        *((True, 20, certainty, best) for certainty, best in ((0.8, 17.625), (0.9, None), (1, None))),
        *(slow(True, 40, certainty, best) for certainty, best in ((0.9, 22), (1, 24))),
        *(slow(False, 40, certainty, best) for certainty, best in ((0.8, 16.875), (0.9, 17.5), (1, 19.75))),
    ],
)
def test_the_optima_of_the_robot_cell(spread, horizon, certainty, best, examples):
    text = (examples / "robots.sched").read_text(encoding="utf-8").replace("spread 2", "spread 2" * spread)
    result = schedlang.solve(schedlang.loads(text, {"sure": certainty, "limit": horizon}), 120, engine="cp")
    assert (result.status, result.objective) == ("optimal" if best else "infeasible", best)
    if best and certainty < 1:
        assert result.certainty >= certainty
        assert result.fuzzy["set_by"]
        assert result.fuzzy["full_expected"] >= 19.75


def test_gecode_finds_a_robot_schedule(examples):
    result = schedlang.solve(schedlang.load(examples / "robots.sched"), 120, engine="cp", solver="gecode", first=True)
    assert result.certainty >= 0.8


@pytest.mark.parametrize("engine", ["multistage", slow("cp")])
def test_the_assembly_line(engine, examples):
    chosen = schedlang.solve(schedlang.load(examples / "line.sched"), 120, engine=engine)
    assert (chosen.status, costs_of(chosen)) == ("optimal", [(23, 136)])
    assert [batch["id"][5:] for batch in chosen.lines[0]["batches"]] == [
        "pickup",
        "van",
        "sedan",
        "wagon",
        "coupe",
        "hatch",
    ]
    front = schedlang.solve(schedlang.load(examples / "line_front.sched"), 120, engine=engine)
    assert (front.status, costs_of(front)) == ("optimal", [(19, 156), (23, 136), (34, 133), (36, 130)])
    assert front.pick(2).operations == chosen.operations
