"""All machines' setup times in one array."""

from __future__ import annotations

import numpy as np

from schedlang.compiler.problem import Problem, Step


class Setups:
    """A setup is `gaps[the earlier step's row + the later one's column]`. Row 0 and column 0 stand for no step."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        tables = {id(resource.setup): resource.setup for resource in problem.resources if resource.setup}
        blocks = [np.zeros(1 + max((len(table.labels) for table in tables.values()), default=0), np.int64)]
        self._offsets = {}
        for key, table in tables.items():
            self._offsets[key] = sum(map(len, blocks))
            blocks.append(np.pad(table.cells, ((0, 0), (1, 0))).ravel())
        self.gaps = np.concatenate(blocks)

    def row_and_column(self, step: Step, machine: int | None) -> tuple[int, int]:
        table = None if machine is None else self.problem.resources[machine].setup
        if table is None:
            return 0, 0
        label = table.index[step.family or ""]
        return self._offsets[id(table)] + label * (len(table.labels) + 1), label + 1
