"""What is held across steps."""

from __future__ import annotations

from schedlang.compiler.cp.breaks import all_of
from schedlang.compiler.cp.constructs.claims import Claim
from schedlang.compiler.cp.constructs.groups import Groups
from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.problem import Crew, Holding


class Holds:
    def __init__(self, activities: Activities, groups: Groups) -> None:
        self.activities = activities
        self.problem = activities.problem
        self.claims: list[Claim] = []
        for at, holding in enumerate(self.problem.holdings):
            begin, finish, keeps = f"keep_from[{at + 1}@]", f"keep_until[{at + 1}@]", f"keeps[{at + 1}]"
            claim = Claim("holding", holding.resource or 0, holding.amount, begin, finish, keeps, self.least(holding))
            if holding.group is None:
                self.claims.append(claim._replace(family=holding.family))
                continue
            for pick in groups.staff(("holding", at), [Crew(holding.group, holding.amount)], (), keeps):
                condition, whole = f"picked[{pick.number}]", self.problem.resources[pick.member].parts()
                self.claims.append(
                    claim._replace(resource=pick.member, amount=whole, condition=condition, pick=pick.number)
                )

    def has_its_steps(self, holding: Holding) -> str:
        return all_of(dict.fromkeys(self.activities.presence(holding.begin.work, holding.end.work)))

    def least(self, holding: Holding) -> int:
        """The work that is sure to lie within it, one piece after the other."""
        problem, activities = self.problem, self.activities
        first, last = holding.begin.work.number, holding.end.work.number
        job = problem.job_of(first)
        in_a_row = first == last or (job is problem.job_of(last) and job.kind == "route" and job.lots == 1)
        if problem.fuzziness or not in_a_row:
            return 0
        within = job.activities[
            job.activities.index(first) + holding.begin.at_end : job.activities.index(last) + holding.end.at_end
        ]
        least = sum(activities.shortest[a] for a in within if activities.required[a] or a in (first, last))
        return min(least, activities.horizon)
