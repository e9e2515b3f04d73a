"""Each job as trees of activities, one for each of its alternative routes.

An activity waits for its children, and keeps only one of its successors, which makes a job's cheapest plan quick to
find. Work that may be skipped is left out, and so are all rules between jobs but for the heads.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from schedlang.compiler.problem import Job, Mode, Step, Window
from schedlang.compiler.problem.formulas import Work
from schedlang.compiler.problem.windows import closed_for
from schedlang.compiler.structure.earliest_times import earliest_times
from schedlang.compiler.structure.network import Arc, Network, topological_order, variant_paths
from schedlang.runtime.engines.kernels.records import NONE, Rows
from schedlang.runtime.engines.lagrangian.job_costs import Charges
from schedlang.runtime.engines.lagrangian.priced_resources import Draw, Supplies

# Later than any time that gets a price, and far from overflowing.
NEVER = 2**52


class Forest:
    """Children come before their parent, and a tree's root last. `lag` lies between a node's end and its parent."""

    def __init__(self, network: Network, charges: Charges, horizon: int | None, is_pooled: bool = False) -> None:
        self.network, self.problem, self.charges = network, network.problem, charges
        self.horizon = NEVER if horizon is None else min(horizon, NEVER)
        self.supplies = Supplies(self.problem, charges.on_rates, is_pooled)
        self.jobs = Rows("first_tree tree_stop may_be_absent", "price")
        self.trees = Rows("first_node node_stop")
        self.nodes = Rows("parent lag head deadline first_mode mode_stop first_charge charge_stop")
        self.modes = Rows("length pauses first_draw draw_stop first_break", "price")
        self.draws = Rows("supply begin until", "amount")
        self.ends = Rows("due", "late early jump")
        # Each calendar ends with a break that never comes. `closed` is the time in the breaks before one.
        self.breaks = Rows("closes opens closed")
        self._calendars: dict[tuple[int, ...], int] = {}
        self._lengths = network.shortest()
        self._heads, self._tails = earliest_times(network).starts, network.tails(self._lengths)
        self._arcs: dict[int, list[Arc]] = defaultdict(list)
        for arc in network.precedence_arcs():
            if arc[2] >= 0 and self.problem.job_of(arc[0]) is self.problem.job_of(arc[1]):
                self._arcs[arc[0]].append(arc)
        for number, job in enumerate(self.problem.jobs):
            paths = [[a for a in path if not network.may_be_skipped(a)] for path in variant_paths(self.problem, job)]
            first = len(self.trees)
            for path in paths:
                self._add_tree(Work(number, True), job, path)
            absence, price = job.optional or not all(paths), charges.on_doing[number]
            self.jobs.add(first_tree=first, tree_stop=len(self.trees), may_be_absent=absence, price=price)

    def _links(self, job: Job, path: Sequence[int]) -> list[Arc]:
        """At most one from each activity."""
        if job.kind != "route":
            present = set(path)
            arcs = ([arc for arc in self._arcs.get(at, ()) if arc[1] in present] for at in path)
            return [max(own, key=lambda a: a[2] + self._lengths[a[1]] + self._tails[a[1]]) for own in arcs if own]
        if job.lots == 1:
            given = {arc[:2]: arc[2] for at in path for arc in self._arcs.get(at, ())}
            return [(*pair, given.get(pair, 0)) for pair in pairwise(path)]
        steps = self.problem.steps
        return [
            (earlier, later, min(-(-mode.duration // job.lots) - mode.duration for mode in steps[earlier].modes))
            for earlier, later in pairwise(path)
            if not steps[earlier].pausable
        ]

    def _add_tree(self, work: Work, job: Job, path: Sequence[int]) -> None:
        local = {activity: at for at, activity in enumerate(path)}
        links = self._links(job, path)
        order = [path[at] for at in topological_order(len(path), [(local[a], local[b], 0) for a, b, _ in links])]
        if len(order) < len(path):
            order, links = list(path), []
        first, following = len(self.nodes), {earlier: (later, lag) for earlier, later, lag in links}
        node_of = {activity: first + at for at, activity in enumerate(order)}
        has_root = len(path) - len(links) == 1
        ends_job = has_root and order[-1] == job.activities[-1] and job.kind != "project" and job.variants == 1
        for activity in order:
            later, lag = following.get(activity, (None, 0))
            parent = node_of[later] if later is not None else NONE if has_root else first + len(order)
            first_mode, first_charge = len(self.modes), len(self.ends)
            self._add_modes(activity)
            is_exact = self._ends_exactly(activity)
            self._add_charges(Work(activity), is_exact)
            if parent == NONE:
                self._add_charges(work, is_exact and ends_job)
            deadline = min(self.horizon, self.network.deadlines.get(activity, NEVER))
            head = self._heads[activity]
            if (pinned := self.problem.pinned_start(activity)) is not None and is_exact:
                deadline = min(deadline, pinned + max(mode.duration for mode in self.problem.steps[activity].modes))
            self._add_node(parent, lag, head, deadline, first_mode, first_charge)
        if not has_root:
            first_mode, first_charge = self.modes.add(), len(self.ends)
            if path:
                self._add_charges(work, False)
            self._add_node(NONE, 0, 0, NEVER, first_mode, first_charge)
        self.trees.add(first_node=first, node_stop=len(self.nodes))

    def _add_node(self, parent: int, lag: int, head: int, deadline: int, first_mode: int, first_charge: int) -> None:
        ranges = {"mode_stop": len(self.modes), "charge_stop": len(self.ends)}
        times = {"lag": max(-NEVER, min(lag, NEVER)), "head": min(head, NEVER), "deadline": deadline}
        self.nodes.add(parent=parent, first_mode=first_mode, first_charge=first_charge, **ranges, **times)

    def _ends_exactly(self, activity: int) -> bool:
        """Otherwise it may end later than it does here."""
        if not self.problem.is_step(activity) or activity in self.problem.batches:
            return False
        step = self.problem.steps[activity]
        is_shortened = self.supplies.centres and len({mode.duration for mode in step.modes}) > 1
        return not (step.pausable or is_shortened) and all(mode.stretch == 0 for mode in step.modes)

    def _add_charges(self, work: Work, is_exact: bool) -> None:
        for due, late, early, jump in self.charges.on_end.get(work, ()):
            self.ends.add(due=min(due, NEVER), late=late, early=early * is_exact, jump=jump)

    def _add_modes(self, activity: int) -> None:
        problem = self.problem
        if activity in problem.batches:
            self._add_mode(self._lengths[activity], [])
        elif not problem.is_step(activity):
            self._add_mode(self._lengths[activity], [self.supplies.of_fleet(problem.job_of(activity).fleet or 0)])
        else:
            step = problem.steps[activity]
            for mode in self.supplies.distinct(step):
                own = {"price": self.supplies.least_cost(step, mode), **self._pausing(step, mode)}
                self._add_mode(mode.duration, self.supplies.draws(step, mode), **own)

    def _add_mode(self, length: int, draws: Sequence[Draw], **fields: float) -> None:
        first = len(self.draws)
        for supply, amount, begin, until in draws:
            until = NONE if until is None else min(until, NEVER)
            self.draws.add(supply=supply, amount=amount, begin=min(begin, NEVER), until=until)
        self.modes.add(length=min(length, NEVER), first_draw=first, draw_stop=len(self.draws), **fields)

    def _pausing(self, step: Step, mode: Mode) -> dict[str, int]:
        if not (step.pausable and mode.duration):
            return {}
        used = tuple(use.resource for use in mode.uses)
        if used not in self._calendars:
            self._calendars[used], closed = len(self.breaks), 0
            windows: Sequence[Window] = closed_for(self.problem, used)
            for closes, opens in (window for window in windows if window[1] < NEVER):
                self.breaks.add(closes=closes, opens=opens, closed=closed)
                closed += opens - closes
            self.breaks.add(closes=8 * NEVER, opens=8 * NEVER, closed=closed)
        return {"pauses": 1, "first_break": self._calendars[used]}
