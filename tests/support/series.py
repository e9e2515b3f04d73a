"""The numbered series of random models: tiny ones that brute force can settle, and larger ones."""

import os
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import count
from random import Random
from typing import NamedTuple

import pytest

import schedlang
from schedlang.compiler.problem import Problem
from schedlang.runtime.checker import check
from schedlang.runtime.engines.features import Feature as F
from schedlang.runtime.portfolio.relaxation import RELAXATIONS
from support.brute_force import best_costs, candidates
from support.random_floors import RandomFloor
from support.random_models import RandomModel, sound_model
from support.random_plants import RandomPlant
from support.random_works import RandomWorks


class Series(NamedTuple):
    """By default its first `count` tiny models go through the heuristics, and the first `through_cp` through CP too.

    Brute force looks for a first schedule up to the horizon `longest`. A model is drawn anew up to `redraws` times
    while its answer would be the same without what plants say.
    """

    name: str
    kind: type[RandomModel]
    seed: str
    count: int
    through_cp: int
    longest: int
    infeasible_share: float
    redraws: int = 0

    @property
    def asked(self):
        """SCHEDLANG_MODELS=0:2000, or the same with PLANTS, FLOORS or WORKS, asks for that part of a series, and for nothing else."""
        return range(*map(int, os.environ.get(f"SCHEDLANG_{self.name.upper()}S", "0").split(":")))


MODELS = Series("model", RandomModel, "", 120, 6, 24, 0.15)
PLANTS = Series("plant", RandomPlant, "plant ", 30, 4, 14, 0.04, redraws=3)
FLOORS = Series("floor", RandomFloor, "floor ", 30, 4, 14, 0.04)
WORKS = Series("work", RandomWorks, "work ", 30, 4, 14, 0.04)
SERIES = MODELS, PLANTS, FLOORS, WORKS
IS_ASKED = any(series.asked for series in SERIES)
# Finding a tiny model takes brute force, so the tests that go through all of them stay in one process and share them.
whole_series = pytest.mark.xdist_group("series")
SIZES = 20, 24, 60, 20, 30, 200, 20, 100
# Limits on brute force. They count work, not time, so that a number stands for the same model everywhere.
MOST_TRIES, TRIES_PER_CHECK = 4_000, 8


OF_PLANTS = F.CREWS, F.HOLDS, F.CHANGING_CAPACITY, F.FIRST_STATES, F.FLOWS, F.LOADS, F.RANGES, F.ATTENDED_SETUPS, F.LOTS


class Tiny(NamedTuple):
    """Brute force looks as far as `reach`, which is the horizon if there is one."""

    text: str
    problem: Problem
    reach: int


class TooMuch(Exception):
    pass


class Effort:
    def __init__(self, tries=MOST_TRIES):
        self.left = tries

    def spend(self, tries=1):
        self.left -= tries
        if self.left < 0:
            raise TooMuch


def _least_horizon(problem, series):
    """None if there is no schedule as far as brute force can look. Also how far that is."""
    effort, horizon, hopeless = Effort(), 0, set()
    with suppress(TooMuch):
        for horizon in range(series.longest + 1):
            bounded = replace(problem, horizon=horizon)
            for schedule in candidates(bounded, horizon, effort.spend):
                effort.spend(TRIES_PER_CHECK)
                # Each horizon brings the candidates of the last one again.
                if (key := repr(schedule)) in hopeless:
                    continue
                if not (violations := check(bounded, schedule).violations):
                    return horizon, horizon
                if any(violation.rule != "horizon" for violation in violations):
                    hopeless.add(key)
    return None, horizon - 1


def _is_small(problem, horizon):
    with suppress(TooMuch):
        for _ in candidates(problem, horizon, Effort().spend):
            pass
        return True
    return False


def plant_rules_bind(problem, horizon):
    """Whether the answer would be another without them. A goal of one's own counts as binding."""
    if any(criterion.cost.own_part.terms for criterion in problem.goal.criteria):
        return True
    plain = replace(problem, resources=tuple(replace(resource, loads=None) for resource in problem.resources))
    for feature in OF_PLANTS:
        plain = RELAXATIONS[feature].dropped(plain)
    return best_costs(plain, horizon) != best_costs(problem, horizon)


def cases(numbers_of):
    """Parameters for a test of `series` and `number`."""
    return [pytest.param(own, number, id=f"{own.name}{number}") for own in SERIES for number in numbers_of(own)]


@cache
def tiny_model(number, features=None, series=MODELS):
    """As many steps as brute force can take, and a horizon at or near the least one that leaves a schedule."""
    random = Random(f"tiny {series.seed}{number}")
    features = series.kind.draw_features(random) if features is None else features
    may_be_infeasible = random.random() < series.infeasible_share
    most = 3 if {"fuzzy", "wide", "line"} & set(features) and "only" not in features else random.choice((3, 4, 4, 5))
    most -= "wide" in features and random.random() < 0.7
    redrawn = 0
    for attempt in count():
        failed = attempt - redrawn
        size = max(2 - failed // 8, most - failed // 2, 1)
        model, problem = sound_model(f"{series.seed}{number}.{attempt}", features, size, series.kind)
        least, reach = _least_horizon(problem, series)
        if least is None and not may_be_infeasible and failed < 12:
            continue
        # A grid that is not stated may be coarser than the one that the times were drawn on.
        ratio = problem.resolution / Fraction(model.tick)
        if model.slack is None:
            horizons = range(reach + 6, reach - 1, -2)
        else:
            horizons = range(reach + model.slack, reach + min(0, model.slack) - 1, -1)
        for horizon in (horizon for horizon in horizons if horizon >= 0):
            bounded = problem if model.slack is None else replace(problem, horizon=horizon)
            if _is_small(bounded, horizon):
                if redrawn < series.redraws and not plant_rules_bind(bounded, horizon):
                    redrawn += 1
                    break
                text = model.text_with(None if model.slack is None else int(horizon * ratio))
                return Tiny(text, schedlang.loads(text), horizon)


def larger_model(number, series=MODELS):
    """Of 20 to 200 steps. Most are near 20, where the solvers prove something."""
    seed = f"larger {series.seed}{number}"
    return sound_model(seed, series.kind.draw_features(Random(seed)), SIZES[number % len(SIZES)], series.kind)
