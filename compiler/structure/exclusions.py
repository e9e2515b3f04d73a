"""Work that cannot overlap, and work that machines have to share, whatever is chosen."""

from __future__ import annotations

from schedlang.compiler.problem import Crew, Mode, Use
from schedlang.compiler.structure.network import Network


def is_whole(need: Use | Crew) -> bool:
    return not need.begin and need.until is None


def whole_amount(mode: Mode, resource: int) -> int:
    return sum([use.amount for use in mode.uses if use.resource == resource and is_whole(use)])


def sure_exclusions(network: Network) -> list[list[int]]:
    """For each resource with several, the steps that are sure to take time and over half of it all the while."""
    problem = network.problem
    sets: list[list[int]] = [[] for _ in problem.resources]
    for number, step in enumerate(problem.steps):
        if network.certain[number] and number not in problem.batches and all(mode.lengths[0] for mode in step.modes):
            for at in {use.resource for use in step.modes[0].uses}:
                resource = problem.resources[at]
                if not resource.loads and all(2 * whole_amount(mode, at) > resource.capacity for mode in step.modes):
                    sets[at].append(number)
    return [own for own in sets if len(own) > 1]
