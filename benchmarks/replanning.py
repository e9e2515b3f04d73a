"""How much of a week's plan one breakdown moves, and what sparing the rest costs against planning afresh.

    python -m benchmarks.replanning [--steps 1000] [--seeds 1 2 3] [--time-limit 10] [--first-limit 10] [--freeze 480]

The week is planned. On its second morning, the machine with the most work in the next eight hours fails for that long.
Planning afresh keeps what has begun, and knows nothing else of the old plan.
"""

from __future__ import annotations

from argparse import ArgumentParser
from collections import Counter
from dataclasses import replace
from pathlib import Path

import schedlang
from benchmarks import generators
from schedlang import Problem, Result
from schedlang.compiler.problem.windows import merged
from schedlang.reports.formats import columns

NOW, DOWN = 1560, 480
HEADER = ("seed", "way", "goal", "loss %", "to come", "moved", "by over 1 h", "to another machine", "seconds")


def broken(problem: Problem, plan: Result) -> Problem:
    work = Counter[str]()
    for own in (own for own in plan.operations if own.on):
        work[own.on or ""] += max(0, min(own.end, NOW + DOWN) - max(own.start, NOW))
    ((name, _),) = work.most_common(1)
    resources = (
        replace(own, unavailable=merged([*own.unavailable, (NOW, NOW + DOWN)])) if own.name == name else own
        for own in problem.resources
    )
    return replace(problem, resources=tuple(resources))


def afresh(problem: Problem, plan: Result) -> Problem:
    later = schedlang.replan(problem, plan, NOW)
    steps = (replace(step, planned=None, planned_on=None) for step in later.steps)
    return replace(later, steps=tuple(steps), goal=problem.goal)


def measured(problem: Problem, first_limit: float, limit: float, freeze: int, seed: int) -> list[list[object]]:
    plan = schedlang.solve(problem, first_limit, seed=seed)
    down, to_come = broken(problem, plan), sum(own.start >= NOW for own in plan.operations)
    results = {
        "afresh": schedlang.solve(afresh(down, plan), limit, seed=seed),
        "replan": schedlang.solve(schedlang.replan(down, plan, NOW), limit, seed=seed, start_from=plan),
        "frozen": schedlang.solve(schedlang.replan(down, plan, NOW, freeze=freeze), limit, seed=seed, start_from=plan),
    }
    rows: list[list[object]] = [
        [seed, "before", plan.objective, None, to_come, None, None, None, round(plan.seconds, 1)]
    ]
    for way, result in results.items():
        moved, goal, least = schedlang.diff(plan, result).moved, result.objective or 0, results["afresh"].objective
        loss = round(100 * (goal - least) / abs(least), 1) if least else None
        far, elsewhere = sum(abs(move.by) > 60 for move in moved), sum(move.origin is not None for move in moved)
        rows.append([seed, way, goal, loss, to_come, len(moved), far, elsewhere, round(result.seconds, 1)])
    return rows


def main() -> None:
    parser = ArgumentParser(description="Measures how steady a replanning is.")
    parser.add_argument("--model", type=Path, help="a model in minutes, in place of a generated week")
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--first-limit", type=float, default=10, help="seconds for the first plan")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each later one")
    parser.add_argument("--freeze", type=int, default=480, help="minutes")
    given, rows = parser.parse_args(), []
    for seed in given.seeds:
        problem = (
            schedlang.load(given.model) if given.model else schedlang.loads(generators.mixed_plant(given.steps, seed))
        )
        rows += measured(problem, given.first_limit, given.time_limit, given.freeze, seed)
    print(*columns(HEADER, rows), sep="\n")


if __name__ == "__main__":
    main()
