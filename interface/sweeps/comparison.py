"""What the cases of a sweep learn from one another's plans, and whether two of them really differ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import ModelError
from schedlang.runtime.result import Result
from schedlang.runtime.results.description import describe
from schedlang.runtime.results.verification import Reading

# A case looks at the plans of so many others, the most alike first.
MOST_NEIGHBOURS = 24
# The key in a result's `statistics` for the values that other seeds reached.
SEEDS = "values_by_seed"


def costs(result: Result) -> tuple[float, ...]:
    """Less is better, and no schedule is worst."""
    if result.status not in ("optimal", "feasible"):
        return (float("inf"),)
    return tuple(-own.value if own.maximized else own.value for own in result.objectives)


def is_open(result: Result) -> bool:
    """Whether another plan could be better, and would take the place of this one."""
    return result.status in ("feasible", "unknown") and not result.front


def better_plans(
    params: Mapping[str, str], own: Result, others: Sequence[tuple[Mapping[str, str], Result]]
) -> list[Result]:
    """Best first."""
    better = [(its, result) for its, result in others if result.operations and costs(result) < costs(own)]
    better.sort(key=lambda pair: sum(pair[0].get(name) != value for name, value in params.items()))
    return sorted((result for _, result in better[:MOST_NEIGHBOURS]), key=costs)


def with_plan(own: Result, problem: Problem, plan: Result) -> Result:
    """The other case's plan, if that is valid here and better."""
    try:
        reading = Reading(problem, {name: part for name, part in plan.to_dict().items() if name != "objectives"})
    except ModelError:
        return own
    if reading.violations or reading.verdict is None:
        return own
    solution = describe(reading.verdict)
    bounds = {objective.name: objective.bound for objective in own.objectives[:1]}
    objectives = [replace(objective, bound=bounds.get(objective.name)) for objective in solution.objectives]
    adopted = replace(own, **vars(replace(solution, objectives=objectives)), status="feasible", history=[])
    return adopted if costs(adopted) < costs(own) else own


def noise_of(results: Sequence[Result]) -> float | None:
    """The spread of one case's values over several seeds, as a share of their mean."""
    values = next((own.statistics[SEEDS] for own in results if SEEDS in own.statistics), None)
    return None if not values else (max(values) - min(values)) / (abs(sum(values)) / len(values) or 1)


def difference(first: Result, other: Result, noise: float | None) -> str | None:
    """Of the other case from the first, by the first criterion."""
    if first.objective is None or other.objective is None or first.objectives[0].name != other.objectives[0].name:
        return None
    if not (gain := costs(first)[0] - costs(other)[0]):
        return "the same"
    size = max(abs(first.objective), abs(other.objective))
    worse = other if gain < 0 else first
    bound = worse.objectives[0].bound
    is_proved = bound is not None and abs(worse.objectives[0].value - bound) < abs(gain)
    if not is_proved and noise is not None and abs(gain) <= noise * size:
        return f"within the noise of {noise:.1%}"
    amount = f"{abs(gain / first.objective):.1%}" if first.objective else f"{abs(gain):g}"
    return f"{amount} {'better' if gain > 0 else 'worse'}"
