"""Executors and their tasks as arrays. Tasks are nodes 0 to count - 1, and executor e's base is node count + e."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.runtime.engines.kernels.records import Array
from schedlang.runtime.schedule import Schedule

NEIGHBOURS = 48
UNFIT = -1
Tours = Sequence[Sequence[int]]


class Distances(NamedTuple):
    """`drives[table_of[e], a, b]` is between places. `work[e, task]` is UNFIT where the task does not suit."""

    drives: Array
    table_of: Array
    places: Array
    work: Array
    neighbours: Array


class TourInstance:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.count = len(problem.steps)
        self.numbers = [number for number, resource in enumerate(problem.resources) if resource.travel]
        executors = [problem.resources[number] for number in self.numbers]
        stops = [*(step.place for step in problem.steps), *(executor.base for executor in executors)]
        labels = {label: at for at, label in enumerate(dict.fromkeys(stops))}
        tables = list({id(executor.travel): executor.travel for executor in executors if executor.travel}.values())
        self.places = np.array([labels[stop] for stop in stops], np.uint32)
        self.table_of = np.array([[id(table) for table in tables].index(id(e.travel)) for e in executors], np.uint32)
        self.work = np.full((len(executors), self.count), UNFIT)
        self.choices = np.zeros_like(self.work)
        row = {number: at for at, number in enumerate(self.numbers)}
        for task, step in enumerate(problem.steps):
            for choice, mode in sorted(enumerate(step.modes), key=lambda item: -item[1].duration):
                self.work[row[mode.on or 0], task], self.choices[row[mode.on or 0], task] = mode.duration, choice
        drives = np.stack([table.among(list(labels)) for table in tables])
        self.may_fail = bool((drives == FORBIDDEN).any()) or problem.horizon is not None
        # A forbidden drive takes longer than any tour without one.
        self.penalty = (self.count + 1) * (int(drives.max()) + int(self.work.max()) + 2)
        self.drives = np.ascontiguousarray(np.where(drives == FORBIDDEN, self.penalty, drives))

    @cached_property
    def map(self) -> Distances:
        return Distances(self.drives, self.table_of, self.places, self.work, self._neighbours())

    def _neighbours(self) -> Array:
        """For each task, the nearest other tasks."""
        there_and_back = self.drives.sum(0, float) + self.drives.sum(0, float).T
        places, wanted, rows = self.places[: self.count], min(NEIGHBOURS, self.count - 1), []
        for first in range(0, self.count, 256):
            distances = there_and_back[places[first : first + 256]][:, places]
            distances[np.arange(len(distances)), first + np.arange(len(distances))] = np.inf
            nearest = np.argpartition(distances, wanted, axis=1)[:, :wanted]
            rows.append(np.take_along_axis(nearest, np.take_along_axis(distances, nearest, 1).argsort(1), 1))
        return np.vstack(rows).astype(np.uint32)

    def table(self, executor: int, tasks: Sequence[int]) -> Array:
        """The executor's drives between these tasks and, last, its base."""
        places = self.places[[*tasks, self.count + executor]]
        return self.drives[self.table_of[executor]][np.ix_(places, places)]

    def legs(self, executor: int, tour: Sequence[int]) -> Array:
        places = self.places[[self.count + executor, *tour, self.count + executor]]
        return self.drives[self.table_of[executor], places[:-1], places[1:]]

    def makespan(self, tours: Tours) -> int:
        return max(
            int(self.legs(e, tour).sum() + self.work[e, list(tour)].sum()) for e, tour in enumerate(tours) if len(tour)
        )

    def schedule_of(self, tours: Tours) -> Schedule:
        choices, ends, lengths, ranks = np.zeros((4, self.count), np.int64)
        for executor, tour in enumerate(map(list, tours)):
            choices[tour], lengths[tour], ranks[tour] = (
                self.choices[executor, tour],
                self.work[executor, tour],
                range(len(tour)),
            )
            ends[tour] = np.cumsum(self.legs(executor, tour)[:-1] + lengths[tour])
        return Schedule(choices.tolist(), (ends - lengths).tolist(), ends.tolist(), ranks.tolist())
