"""Rules that hold in every schedule anyway. Their writers nearly always meant something else."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from schedlang.compiler.problem import Precedence, Problem, SameOrder
from schedlang.compiler.problem.formulas import Comparison, Condition, Done, Event, Logic, RunsOn, SameMachine, Work
from schedlang.compiler.structure.network import Network, topological_order
from schedlang.grammar.diagnostics import Span

# Looking for chains of precedences stops after this many arcs in all, so that large models load no slower.
MOST_ARCS_FOLLOWED = 200_000


class IdleRule(NamedTuple):
    span: Span
    reason: str
    advice: str = ""


def idle_rules(problem: Problem) -> Iterator[IdleRule]:
    """A statement in a loop or a product counts only if it is idle in every round."""
    if not (problem.precedences or problem.requirements or problem.same_orders):
        return
    facts = _Facts(Network(problem))
    # `directly before` brings a precedence along, which its route may well imply.
    verdicts: list[tuple[Span, IdleRule | None]] = [(rule.span, None) for rule in problem.successions]
    working = {rule.span for rule in problem.working_lags} | {actual.span for actual in problem.actuals}
    verdicts += [(rule.span, facts.idle_precedence(rule)) for rule in problem.precedences if rule.span not in working]
    verdicts += [(rule.span, facts.idle_order(rule)) for rule in problem.same_orders]
    for requirement in problem.requirements:
        always = IdleRule(requirement.span, "it holds whatever is chosen")
        verdicts.append((requirement.span, always if facts.truth(requirement.condition) else None))
    matters = {span for span, idle in verdicts if idle is None}
    yield from {span: idle for span, idle in verdicts if idle and span not in matters}.values()


class _Facts:
    """What is so in every schedule in which the work asked about is done."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.problem = problem = network.problem
        self.arcs_left = MOST_ARCS_FOLLOWED
        # Below certainty 1, or with a spread, degrees do not carry over a chain.
        self.chains = problem.fuzziness is None or problem.fuzziness.certainty == 1

    @cached_property
    def lengths(self) -> list[int]:
        return self.network.shortest()

    def idle_precedence(self, rule: Precedence) -> IdleRule | None:
        problem, works = self.problem, (rule.earlier.work, rule.later.work)
        if not any(work.whole_job for work in works):
            first, second = (problem.steps[work.number] for work in works)
            if first.job == second.job and first.variant != second.variant:
                return IdleRule(rule.span, "its steps lie on alternative routes, so they are never both done")
        if rule.most is not None:
            return None
        gap, source = self.least_gap(rule.earlier, rule.later), "the order within the job"
        if gap is None and not rule.end_to_start:
            gap, source = self._least_gap_by_arcs(rule.earlier, rule.later), "other precedences"
        if gap is None or gap < rule.least:
            return None
        advice = "to let steps overlap, write them in a `project`, with this rule alone between them"
        return IdleRule(rule.span, f"it follows from {source}", advice * (rule.least < 0))

    def least_gap(self, earlier: Event, later: Event) -> int | None:
        """From one event of a job to another, if the job's own order settles which comes first."""
        problem = self.problem
        job, other = (problem.job_of(problem.activities_of(event.work)[0]) for event in (earlier, later))
        if job is not other or (
            not self.chains and earlier.work != later.work and not self._neighbours(earlier, later)
        ):
            return None
        named = [event.work.number for event in (earlier, later) if not event.work.whole_job]
        if job.kind != "route" and len(set(named)) > 1:
            return None
        path = list(job.activities) if job.kind == "route" else named[:1]
        if (earlier.work.whole_job and earlier.at_end) or (later.work.whole_job and not later.at_end):
            return None
        if len(named) == 2 and (path.index(named[0]), earlier.at_end) > (path.index(named[1]), later.at_end):
            return None
        if job.lots > 1 and not (len(named) == 2 and named[0] == named[1]):
            # Starts keep their order, and so do ends, but an end may come after any later start.
            return None if earlier.at_end and not later.at_end else 0
        first = 0 if earlier.work.whole_job else path.index(earlier.work.number) + earlier.at_end
        stop = len(path) if later.work.whole_job else path.index(later.work.number) + later.at_end
        sure = (a for a in path[first:stop] if a in named or (job.variants == 1 and not self.network.may_be_skipped(a)))
        return sum(self.lengths[activity] for activity in sure) if first <= stop else None

    @staticmethod
    def _neighbours(earlier: Event, later: Event) -> bool:
        return earlier.at_end and not later.at_end and later.work == Work(earlier.work.number + 1)

    @cached_property
    def _graph(self) -> tuple[dict[int, int], dict[int, list[tuple[int, int]]]]:
        successors: dict[int, list[tuple[int, int]]] = {}
        for earlier, later, lag in self.network.sure_arcs:
            successors.setdefault(earlier, []).append((later, lag))
        order = topological_order(self.problem.activity_count, self.network.sure_arcs)
        return {activity: rank for rank, activity in enumerate(order)}, successors

    def _least_gap_by_arcs(self, earlier: Event, later: Event) -> int | None:
        if earlier.work.whole_job or later.work.whole_job or not self.chains:
            return None
        (rank, successors), source, target = self._graph, earlier.work.number, later.work.number
        starts, waiting = {source: -self.lengths[source] * earlier.at_end}, [(rank[source], source)]
        while waiting and waiting[0][0] < rank[target] and self.arcs_left > 0:
            activity = heapq.heappop(waiting)[1]
            for following, lag in successors.get(activity, ()):
                self.arcs_left -= 1
                if following not in starts:
                    heapq.heappush(waiting, (rank[following], following))
                starts[following] = max(starts.get(following, 0), starts[activity] + self.lengths[activity] + lag)
        return starts[target] + self.lengths[target] * later.at_end if target in starts and target != source else None

    def idle_order(self, rule: SameOrder) -> IdleRule | None:
        visits: list[Counter[int]] = [
            Counter(step.job for step in self.problem.steps if any(mode.on == machine for mode in step.modes))
            for machine in rule.machines
        ]
        revisited = any(len(jobs) > 1 and max(jobs.values()) > 1 for jobs in visits)
        if revisited or any(len(one.keys() & other.keys()) > 1 for one, other in combinations(visits, 2)):
            return None
        return IdleRule(rule.span, "no two jobs meet on more than one of these machines")

    def truth(self, condition: Condition) -> bool | None:
        """None if it depends on the schedule."""
        steps = self.problem.steps
        if isinstance(condition, Logic):
            truths = {self.truth(part) for part in condition.parts}
            if condition.operator == "not":
                return None if None in truths else False in truths
            decisive = condition.operator == "or"
            return decisive if decisive in truths else None if None in truths else not decisive
        if isinstance(condition, Comparison):
            return self._compared(condition)
        if isinstance(condition, Done):
            work = condition.work
            doubtful = (
                self.problem.jobs[work.number].optional
                if work.whole_job
                else self.problem.may_be_absent(steps[work.number])
            )
            return None if doubtful else True
        if isinstance(condition, RunsOn):
            resource, modes = condition.resource, steps[condition.step].modes
            answers = {
                answer for m in modes for answer in (m.involves(resource), self.problem.may_involve(m, resource))
            }
        else:
            assert isinstance(condition, SameMachine)
            one, other = ({mode.on for mode in steps[step].modes} for step in (condition.first, condition.second))
            answers = {a is not None and a == b for a in one for b in other}
        return answers.pop() if len(answers) == 1 else None

    def _compared(self, comparison: Comparison) -> bool | None:
        terms, constant = comparison.difference.terms, comparison.difference.constant
        if not terms:
            return {"<": constant < 0, "<=": constant <= 0, "=": constant == 0, "!=": constant != 0}[
                comparison.relation
            ]
        added, taken = ([t for f, t in terms if f == sign and isinstance(t, Event)] for sign in (1, -1))
        if len(added) + len(taken) < len(terms) or self.problem.fuzziness or comparison.relation == "=":
            return None
        gap = 0 if not added else self.least_gap(added[0], taken[0]) if len(added) == len(taken) == 1 else None
        if gap is None:
            return None
        most = constant - gap * self.problem.resolution
        return True if most < 0 or (most == 0 and comparison.relation == "<=") else None
