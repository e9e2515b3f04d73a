"""The `general` engine's activity list, whose quick arithmetic has to match the checker's."""

import pytest

import schedlang
from schedlang.runtime.checker import check
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.arrays import CURRENT
from schedlang.runtime.engines.general.construction.priority_rules import Dispatcher
from schedlang.runtime.engines.general.problem_data.instance import instance_for
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.sample_model import sample_incumbent
from support import instances
from support.series import larger_model


def annealer_for(text):
    incumbent = sample_incumbent(text)
    if not instance_for(incumbent.run).is_complete or instance_for(incumbent.run).is_hopeless:
        return None
    annealer = Annealer(incumbent, random_state(1))
    if incumbent.problem.fuzziness:
        annealer.time_exactly()
    dispatcher = Dispatcher(annealer)
    annealer.start_from(dispatcher.dispatch(dispatcher.usual_settings()[0]))
    return annealer


def test_every_best_list_is_valid_and_rated_as_the_checker_rates_it():
    rated = 0
    for number in range(40):
        model, problem = larger_model(number)
        annealer = annealer_for(model.text) if problem.goal.criteria else None
        for stage in range(5 if annealer else 0):
            annealer.heat_to(stage / 4, 1)
            annealer.advance(400)
            verdict = None if annealer.state["best_violation"] else check(problem, annealer.best_schedule())
            if verdict and not (problem.fuzziness and verdict.violations):
                cost = problem.goal.criteria[0].cost
                assert verdict.violations == [], number
                assert annealer.state["best"] == pytest.approx(float(verdict.measures.total(cost) - cost.constant)), (
                    number
                )
                rated += 1
    assert rated > 80


@pytest.mark.parametrize("rule", ["", *instances.RULES_ON_A_WEEK.values()], ids=["none", *instances.RULES_ON_A_WEEK])
def test_times_that_are_kept_up_to_date_equal_those_worked_out_afresh(rule):
    annealer = annealer_for(instances.with_rule(instances.week(30), rule))
    annealer.heat_to(0, 1)
    for _ in range(10):
        annealer.advance(700)
        kept, rating = annealer.snapshot(), annealer.state["rating"]
        annealer.start_from(kept)
        assert all((annealer.solution.steps[CURRENT][side] == kept.steps[side]).all() for side in ("start", "end"))
        assert annealer.state["rating"] == pytest.approx(rating)


def test_annealing_beats_the_dispatching_rule_on_a_plant():
    problem = schedlang.loads(instances.week(40))
    dispatched, annealed = (
        schedlang.solve(problem, 60, engine="general", workers=1, iterations=count).objective for count in (1, 200_000)
    )
    assert annealed < 0.95 * dispatched < 0.95 * schedlang.solve(problem, engine="list").objective


def test_a_capacity_of_very_many_units_is_shared_soundly():
    tasks = "\n".join(f"task t{at} takes 5 uses power {100_003 + at}" for at in range(45))
    problem = schedlang.loads(f"resource power capacity 999999\n{tasks}")
    assert schedlang.solve(problem, 60, engine="general", workers=1, iterations=500).objective == 25
