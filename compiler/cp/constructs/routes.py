"""Which activities of a route may be neighbours."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.structure.network import variant_paths


class Link(NamedTuple):
    """Two activities of a route that are neighbours if all `between` are absent."""

    earlier: int
    later: int
    between: tuple[int, ...]
    no_wait: bool


class Routes:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.problem = activities.problem

    @cached_property
    def links(self) -> list[Link]:
        """Those that do not overlap."""
        return [link for link in self.neighbours if self.problem.job_of(link.earlier).lots == 1]

    @cached_property
    def neighbours(self) -> list[Link]:
        links: dict[tuple[int, int], Link] = {}
        for job in self.problem.jobs:
            for whole_path in variant_paths(self.problem, job) if job.kind == "route" else ():
                path = list(filter(self.activities.is_possible, whole_path))
                for at, earlier in enumerate(path):
                    for further in range(at + 1, len(path)):
                        later = path[further]
                        links[earlier, later] = Link(earlier, later, tuple(path[at + 1 : further]), job.no_wait)
                        if self.activities.required[later] or not self.activities.network.may_be_skipped(later):
                            break
        return list(links.values())
