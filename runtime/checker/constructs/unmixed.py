"""An unmixed resource serves one family at a time."""

from __future__ import annotations

from schedlang.compiler.problem import Resource
from schedlang.runtime.checker.timeline import Claim
from schedlang.runtime.checker.violations import Judge


def check_families(resource: Resource, claims: list[Claim], judge: Judge) -> None:
    # For each family, the claim that lasts longest so far, of those that stand and of the others.
    longest: dict[tuple[str | None, bool], Claim] = {}
    for claim in sorted((own for own in claims if own.begin < own.release), key=lambda own: own.begin):
        longest = {key: other for key, other in longest.items() if other.release > claim.begin}
        for other in longest.values():
            if other.family != claim.family and not (other.stands and claim.stands):
                names = f"{other.name} and {claim.name}"
                judge.fail("unmixed", f"{resource.name} has two families at {judge.shown(claim.begin)}, with {names}")
        key = claim.family, claim.stands
        longest[key] = max(longest.get(key, claim), claim, key=lambda own: own.release)
