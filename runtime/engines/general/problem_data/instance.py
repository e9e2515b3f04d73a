"""A Problem as flat arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from schedlang.compiler.problem import Dates, Job, Lag
from schedlang.compiler.problem.formulas import SameMachine
from schedlang.compiler.problem.lags import closed_in
from schedlang.compiler.structure.network import Network, route_links, topological_order
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import NEVER, InstanceData
from schedlang.runtime.engines.general.constraints.equipment import Equipment
from schedlang.runtime.engines.general.problem_data.modes import ModeTable
from schedlang.runtime.engines.general.problem_data.side_constraints import SideConstraints
from schedlang.runtime.engines.general.problem_data.working_time import WorkingTime
from schedlang.runtime.engines.kernels.activity_order import Ordering
from schedlang.runtime.engines.kernels.arcs import Arcs, groups_of
from schedlang.runtime.engines.kernels.records import NONE, Array, Rows, appended, records
from schedlang.runtime.engines.run import Run
from schedlang.runtime.materials.need_dates import Needs


def instance_for(run: Run) -> Instance:
    return run.shared("instance", lambda: Instance(run.network))


def link_arrays(count: int, pairs: Sequence[tuple[int, int]]) -> tuple[Array, Array]:
    """For each activity, where its predecessors and then its successors stand in the second array."""
    earlier, later = np.array(pairs, np.int64).reshape(-1, 2).T
    keys, others = np.concatenate((2 * later, 2 * earlier + 1)), np.concatenate((earlier, later))
    order = np.argsort(keys, kind="stable")
    edges = np.searchsorted(keys[order], np.arange(2 * count + 1))
    links = records(count, first_in=np.int64, first_out=np.int64, stop=np.int64)
    links["first_in"], links["first_out"], links["stop"] = edges[:-1:2], edges[1::2], edges[2::2]
    return links, others[order]


def _due(dates: Dates) -> dict[str, float]:
    return {"due": NEVER if dates.due is None else dates.due, "weight": float(dates.weight)}


class Instance:
    """Activities that can push each other later are a *cluster*, and steps that have to share a machine are *mates*."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.problem = problem = network.problem
        self.count = problem.activity_count
        self.chains = [(earlier, b.step) for line in problem.lines for b in line.batches for earlier in b.after]
        self.chains += [(line.running.step, b.step) for line in problem.lines if line.running for b in line.batches]
        self.arcs = Arcs(network, self.chains)
        self.ordering = Ordering(self.count, self.arcs.ordering_arcs)
        self.is_complete = not self.arcs.misses_a_batch and len(self.ordering.natural) == self.count
        self.holdbacks = self._holdbacks()
        self.equipment = equipment = Equipment(network)
        self.constraints = SideConstraints(equipment)
        self.modes = modes = ModeTable(network, self.constraints)
        self.members: list[int] = []
        self.variants = Rows("first_step step_stop")
        activities, arcs = self._activities()
        jobs = self._jobs(activities)
        mode_rows, extras = modes.arrays()
        self.data = InstanceData(
            *(activities, jobs, mode_rows, extras, modes.uses.array(), arcs, *link_arrays(self.count, [])),
            *(equipment.calendars.array(), equipment.windows.array(), modes.charges.array(), equipment.gaps),
            **self.constraints.arrays(),
        )
        # Whether some job that has to be done has no way in which it can be.
        self.is_hopeless = bool(((jobs["first_variant"] == jobs["variant_stop"]) & (jobs["droppable"] == 0)).any())

    @cached_property
    def working_time(self) -> WorkingTime:
        return WorkingTime(self.data)

    @cached_property
    def shortest(self) -> list[int]:
        """But a split step counts as whole."""
        lengths, splits = list(self.network.shortest(-1)), self.constraints.splits
        for first in (split.first for split in self.problem.splits):
            lengths[first] = min(splits.as_usual(first, mode).duration for mode in self.problem.steps[first].modes)
        return lengths

    @cached_property
    def end_to_start_arcs(self) -> list[tuple[int, int, int]]:
        """All that orders the list, as if each activity took its shortest time."""
        lengths, arcs = self.shortest, [*route_links(self.problem), *((*pair, 0) for pair in self.chains)]
        for source, target, lag, from_end, to_end in self.arcs.forward:
            arcs.append((source, target, lag - lengths[source] * (not from_end) - lengths[target] * to_end))
        return arcs

    @cached_property
    def is_sink(self) -> Array:
        """Whether each activity's end may be that of its job."""
        jobs, certain = self.data.activities["job"], self.network.certain
        is_sink = (self.data.jobs["last"][jobs] == NONE) | (self.data.jobs["last"][jobs] == np.arange(self.count))
        for source, target, lag, from_end, to_end in self.arcs.forward:
            if from_end and not to_end and lag >= 0 and certain[target] and jobs[source] == jobs[target]:
                is_sink[source] = False
        return is_sink

    def needs_for(self, dues: Array | None) -> Needs:
        """In working time."""
        work = (
            np.full(self.count, np.inf) if dues is None else np.where(dues < NEVER, self.working_time.of(dues), np.inf)
        )
        heads = self.network.heads(self.shortest) if self.problem.flowing else []
        ends = [head + length for head, length in zip(heads, self.shortest)]
        return Needs(self.problem, self.end_to_start_arcs, self.shortest, work.tolist(), ends)

    def _holdbacks(self) -> list[tuple[int, int, int]]:
        """For dispatching: a step that another is to follow directly waits until that one waits for nothing else."""
        leaders = {rule.second: rule.first for rule in self.problem.successions}
        arcs, holdbacks = self.arcs.ordering_arcs if leaders else [], []
        for earlier, later, _ in (arc for arc in arcs if arc[1] in leaders):
            row = [later]
            while row[-1] in leaders and len(row) <= len(leaders):
                row.append(leaders[row[-1]])
            if earlier not in row:
                holdbacks.append((earlier, row[-1], 0))
        loose = set(topological_order(self.count, [*arcs, *holdbacks])) if holdbacks else set()
        return [arc for arc in holdbacks if arc[1] in loose]

    def _ties(self) -> Iterator[tuple[int, int]]:
        problem = self.problem
        yield from (arc[:2] for arc in self.arcs.backward)
        forward = set(self.arcs.forward) if self.arcs.working else set()
        yield from (arc[:2] for arc, _ in self.arcs.working if arc not in forward)
        for job in problem.jobs:
            steps = [problem.steps[step] for step in problem.steps_of(job)]
            if job.kind == "route" and (job.no_wait or any(step.blocking for step in steps)):
                is_plain = not job.no_wait and job.fleet is None and not any(map(problem.may_be_absent, steps))
                yield from (
                    pair for pair in pairwise(job.activities) if not is_plain or problem.steps[pair[0]].blocking
                )
        for number in (number for number, resource in enumerate(problem.resources) if resource.no_idle):
            yield from pairwise(at for at, step in enumerate(problem.steps) if any(m.on == number for m in step.modes))
        yield from (pair for split in problem.splits for pair in pairwise(range(split.first, split.join + 1)))
        for line in problem.lines:
            yield from pairwise(batch.step for batch in (line.running, *line.batches) if batch)

    def _grouped(self, groups: list[list[int]]) -> dict[int, tuple[int, int]]:
        parts = [appended(self.members, group) for group in groups]
        return {member: part for group, part in zip(groups, parts) for member in group}

    def _arc_lists(self) -> tuple[list[list[dict[str, int]]], list[list[dict[str, int]]]]:
        """Each activity's arcs in and out. One that `orders` holds the list's order too."""
        incoming: list[list[dict[str, int]]] = [[] for _ in range(self.count)]
        outgoing: list[list[dict[str, int]]] = [[] for _ in range(self.count)]
        chains = [(*pair, -NEVER, False, False) for pair in self.chains]
        forward, working = set(self.arcs.forward), {arc for arc, _ in self.arcs.working}
        arcs: list[tuple[tuple[int, int, int, bool, bool], bool, dict[str, int]]] = [
            (arc, True, {}) for arc in (*self.arcs.forward, *chains) if arc not in working
        ]
        arcs += [(arc, False, {}) for arc in self.arcs.backward]
        arcs += [(arc, arc in forward, self._parts(parts)) for arc, parts in self.arcs.working]
        for (source, target, lag, from_end, to_end), orders, more in arcs:
            fields = {"lag": lag, "from_end": from_end, "to_end": to_end, "orders": orders} | more
            incoming[target].append(fields | {"other": source})
            outgoing[source].append(fields | {"other": target})
        return incoming, outgoing

    def _parts(self, parts: tuple[Lag, ...]) -> dict[str, int]:
        first, *second = (self.equipment.calendar_of(closed_in(self.problem, part)) for part in parts)
        return {"parts": len(parts), "first": parts[0].length, "calendar": first, "second_calendar": sum(second)}

    def _activities(self) -> tuple[Array, Array]:
        problem, network, count = self.problem, self.network, self.count
        activities = Rows(
            "job first_mode mode_stop absent previous following first_in first_out arc_stop first_tied tied_stop"
            " first_mate mate_stop leader follower optional pinned planned feeds deadline due first_hold hold_stop first_bound bound_stop"
            " released arrives_with pieces",
            "weight",
        )
        arcs = Rows("other lag from_end to_end orders parts first calendar second_calendar")
        incoming, outgoing = self._arc_lists()
        clusters = self._grouped(groups_of(self._ties()))
        leaders = {rule.second: rule.first for rule in problem.successions}
        followers = {rule.first: rule.second for rule in problem.successions}
        shared = (rule.condition for rule in problem.requirements)
        mates = self._grouped(
            groups_of([*leaders.items(), *((c.first, c.second) for c in shared if isinstance(c, SameMachine))])
        )
        links = [pair for job in problem.jobs if job.kind == "route" for pair in pairwise(job.activities)]
        following, previous = dict(links), {later: earlier for earlier, later in links}
        blocking = {step.job for step in problem.steps if step.blocking}
        horizon = NEVER if problem.horizon is None else problem.horizon
        for at in range(count):
            step = problem.steps[at] if problem.is_step(at) else None
            job, feeds = (step.job, None) if step else (problem.transport(at).job, problem.transport(at).feeds)
            pinned, first_in = problem.pinned_start(at), len(arcs)
            for arc in (*incoming[at], *outgoing[at]):
                arcs.add(**arc)
            flags = the.LINKED * (first_in < len(arcs)) | the.PINNED * (pinned is not None)
            flags |= (the.NO_WAIT * problem.jobs[job].no_wait | the.AFTER_BLOCKING * (job in blocking)) * (
                at in previous
            )
            neighbours = {"previous": previous.get(at, count), "following": following.get(at, count)}
            dates = {"release": network.releases[at], "deadline": min(network.deadlines.get(at, NEVER), horizon)}
            ranges = *self.modes.add(at, flags, neighbours | dates), *clusters.get(at, (0, 0)), *mates.get(at, (0, 0))
            activities.add(
                **dict(
                    zip(
                        ("first_mode", "mode_stop", "absent", "first_tied", "tied_stop", "first_mate", "mate_stop"),
                        ranges,
                    )
                ),
                **neighbours,
                **_due(step.dates if step else Dates()),
                **dict(zip(("first_hold", "hold_stop"), self.constraints.holds.ranges.get(at, (0, 0)))),
                job=job,
                released=max(problem.jobs[job].dates.release, step.dates.release if step else 0),
                arrives_with=problem.first_shares.get(at, at),
                pieces=int(step.quantity or 0) if step and at in self.constraints.splits.numbers else 0,
                deadline=dates["deadline"],
                first_in=first_in,
                first_out=first_in + len(incoming[at]),
                arc_stop=len(arcs),
                leader=leaders.get(at, NONE),
                follower=followers.get(at, NONE),
                optional=bool(step and step.optional and pinned is None),
                pinned=NONE if pinned is None else pinned,
                planned=NONE if step is None or problem.displaced_from(step) is None else step.planned,
                feeds=NONE if feeds is None else feeds,
            )
        return activities.array(), arcs.array()

    def _add_variants(self, job: Job, can_be_done: list[bool]) -> tuple[int, int]:
        """The job's alternative routes that can be done, and leave out no pinned step."""
        steps, first = self.problem.steps, len(self.variants)
        pinned = {steps[at].variant for at in self.problem.steps_of(job) if steps[at].pinned is not None}
        for variant, members in groupby(self.problem.steps_of(job), lambda at: steps[at].variant):
            own = list(members)
            needed = (at for at in own if not steps[at].optional or steps[at].pinned is not None)
            if pinned <= {variant} and all(can_be_done[at] for at in needed) and any(can_be_done[at] for at in own):
                self.variants.add(first_step=own[0], step_stop=own[-1] + 1)
        return first, len(self.variants)

    def _jobs(self, activities: Array) -> Array:
        """`last` is the activity whose end is the job's, if one is sure to be."""
        problem, equipment = self.problem, self.equipment
        jobs = Rows(
            "first_activity activity_stop first_step step_stop first_variant variant_stop last optional droppable counts release due"
            " priced_due interlocks loaded width origin destination",
            "weight value budget tardy_price early_price late_price end_price job_price",
        )
        can_be_done = (activities["first_mode"] < activities["mode_stop"]).tolist()
        for job in problem.jobs:
            steps, stops = (
                problem.steps_of(job),
                (equipment.place_number.get(p or "", NONE) for p in (job.origin, job.destination)),
            )
            ranges = (
                *appended(self.members, job.activities),
                steps[0],
                steps[-1] + 1,
                *self._add_variants(job, can_be_done),
            )
            jobs.add(
                **dict(
                    zip(
                        ("first_activity", "activity_stop", "first_step", "step_stop", "first_variant", "variant_stop"),
                        ranges,
                    )
                ),
                **dict(zip(("origin", "destination"), stops)),
                **_due(job.dates),
                last=job.activities[-1] if job.kind == "route" or len(steps) == 1 else NONE,
                optional=job.optional,
                droppable=job.optional and all(problem.pinned_start(at) is None for at in job.activities),
                counts=job.kind != "running",
                release=job.dates.release,
                interlocks=job.fleet is not None
                or job.lots > 1
                or not self.constraints.splits.numbers.keys().isdisjoint(steps),
                loaded=0 if job.fleet is None else equipment.block(equipment.places, None, job.loaded),
                width=len(equipment.places) + 1,
                value=float(job.value),
                budget=np.inf if job.budget is None else float(job.budget / problem.resolution),
            )
        return jobs.array()
