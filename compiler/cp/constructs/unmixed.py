"""The holds that an unmixed resource cannot serve at once."""

from __future__ import annotations

from itertools import combinations, islice

from schedlang.compiler.cp.constructs.claims import Claim, Hold
from schedlang.compiler.cp.constructs.resources import MOST_PAIRS, Resources
from schedlang.compiler.cp.query import TooLarge


def mixtures(resources: Resources) -> list[tuple[int, int]]:
    problem = resources.problem

    def family(hold: Hold | Claim) -> str | None:
        return hold.family if isinstance(hold, Claim) else problem.steps[hold.step].family

    pairs = (
        (one.number, other.number)
        for number, resource in enumerate(problem.resources)
        if resource.unmixed and number not in resources.exclusive
        for one, other in combinations(resources.keepers(number), 2)
        if family(one) != family(other)
    )
    if len(found := list(islice(pairs, MOST_PAIRS + 1))) > MOST_PAIRS:
        raise TooLarge(f"its `unmixed` resources have more than {MOST_PAIRS:,} pairs of uses to keep apart")
    return found
