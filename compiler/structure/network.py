"""The order that a Problem imposes before any choice is made, and the times that follow from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise, product

from schedlang.compiler.problem import Job, Precedence, Problem
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.problem.tables import FORBIDDEN

Ride = tuple[str | None, str | None]
Arc = tuple[int, int, int]
# Precedences may come to so many arcs, and so many more for each activity and precedence, before they need junctions.
FEW_ARCS, ARCS_PER_ITEM = 5_000, 4


def variant_paths(problem: Problem, job: Job) -> list[Sequence[int]]:
    """The job's activities, once for each of its alternative routes."""
    if job.variants == 1:
        return [job.activities]

    def variant_of(activity: int) -> int | None:
        step = activity if problem.is_step(activity) else problem.transport(activity).feeds
        return None if step is None else problem.steps[step].variant

    return [[a for a in job.activities if variant_of(a) in (variant, None)] for variant in range(job.variants)]


def route_links(problem: Problem) -> list[Arc]:
    """From each activity of a route to the next one written."""
    return [(*pair, 0) for job in problem.jobs if job.kind == "route" for pair in pairwise(job.activities)]


def topological_order(count: int, arcs: Sequence[Arc]) -> list[int]:
    """Shorter than `count` if there is a cycle."""
    waiting, successors = [0] * count, [list[int]() for _ in range(count)]
    for earlier, later, _ in arcs:
        waiting[later] += 1
        successors[earlier].append(later)
    order = [node for node in range(count) if not waiting[node]]
    for node in order:
        for later in successors[node]:
            waiting[later] -= 1
            if not waiting[later]:
                order.append(later)
    return order


def strong_components(count: int, arcs: Sequence[Arc]) -> list[int]:
    """For each node, one that stands for all that lie on a cycle with it (Kosaraju)."""
    successors, predecessors = ([list[int]() for _ in range(count)] for _ in range(2))
    for earlier, later, _ in arcs:
        successors[earlier].append(later)
        predecessors[later].append(earlier)
    finished, seen, stack = [], [False] * count, [(node, False) for node in range(count)]
    while stack:
        node, is_finished = stack.pop()
        if is_finished:
            finished.append(node)
        elif not seen[node]:
            seen[node] = True
            stack += [(node, True), *((later, False) for later in successors[node])]
    components = [-1] * count
    for root in reversed(finished):
        reached = [root]
        while reached:
            if components[node := reached.pop()] < 0:
                components[node] = root
                reached += predecessors[node]
    return components


class Network:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def places(self, step: int) -> set[str | None]:
        return {self.problem.place_of(self.problem.steps[step], mode) for mode in self.problem.steps[step].modes}

    @cached_property
    def rides(self) -> dict[int, list[Ride]]:
        """For each transport, the pairs of places that it may lie between if its route is done. None is nowhere."""
        problem, rides = self.problem, dict[int, set[Ride]]()
        for job in problem.jobs:
            for path in variant_paths(problem, job) if job.fleet is not None else ():
                origins: set[str | None] = {job.origin}
                for activity in path:
                    if problem.is_step(activity):
                        origins = self.places(activity) | (origins if problem.steps[activity].optional else set())
                        continue
                    feeds = problem.transport(activity).feeds
                    targets = {job.destination} if feeds is None else self.places(feeds)
                    if feeds is not None and problem.steps[feeds].optional:
                        targets.add(None)
                    rides.setdefault(activity, set()).update(product(origins, targets))
        return {activity: sorted(pairs, key=str) for activity, pairs in rides.items()}

    def real_rides(self, activity: int) -> list[tuple[str, str]]:
        return [(a, b) for a, b in self.rides[activity] if a is not None and b is not None and a != b]

    def may_be_skipped(self, activity: int) -> bool:
        """Whether the activity can be absent although its job and its alternative route are done."""
        if self.problem.is_step(activity):
            return self.problem.steps[activity].optional
        return len(self.real_rides(activity)) < len(self.rides[activity])

    def is_certain(self, activity: int) -> bool:
        job = self.problem.job_of(activity)
        return not (job.optional or job.variants > 1 or self.may_be_skipped(activity))

    def ride_times(self, activity: int) -> list[int]:
        loaded = self.problem.job_of(activity).loaded
        assert loaded is not None
        return [time for ride in self.real_rides(activity) if (time := loaded.between(*ride)) != FORBIDDEN]

    def shortest(self, bound: int = 0) -> list[int]:
        """The least length of each activity that takes place."""
        problem = self.problem
        lengths = [min([mode.lengths[bound] for mode in step.modes]) for step in problem.steps]
        for step, (line, batch) in problem.batches.items():
            lengths[step] = (batch.size + line.stations * (batch is not line.running)) * batch.cycle
        return lengths + [min(self.ride_times(a), default=0) for a in range(len(lengths), problem.activity_count)]

    def first_and_last(self, work: Work, last: bool) -> Sequence[int]:
        """The activities among which the work's start, or its end, is sure to be."""
        activities = self.problem.activities_of(work)
        job = self.problem.job_of(activities[0])
        if job.kind != "route" or job.variants > 1:
            return activities
        ordered = activities[::-1] if last else activities
        return ordered[: next((at + 1 for at, a in enumerate(ordered) if not self.may_be_skipped(a)), len(ordered))]

    def job_ended_by(self, work: Work) -> Work:
        """The job, if the work is done whenever the job is and ends with it. Otherwise the work itself."""
        if work.whole_job:
            return work
        step, fuzziness = self.problem.steps[work.number], self.problem.fuzziness
        job = self.problem.jobs[step.job]
        # Below certainty 1, the late tail of an earlier step may be the job's end.
        is_chain = job.kind == "route" and job.variants == 1 and (fuzziness is None or fuzziness.certainty == 1)
        is_last = is_chain and job.activities[-1] == work.number and not step.optional
        return Work(step.job, True) if is_last or len(job.activities) == 1 else work

    def side(self, event: Event) -> Sequence[int]:
        return self.first_and_last(event.work, event.at_end)

    @cached_property
    def junctions(self) -> dict[Event, int]:
        """Starts and ends of jobs that stand for so many steps that an arc for each pair would be too many.

        Each is a node of its own, numbered on from the activities. Most models have none.
        """
        problem, count = self.problem, self.problem.activity_count
        rules = [(rule.earlier, rule.later) for rule in problem.precedences]
        widths = {event: len(self.side(event)) for event in dict.fromkeys(chain(*rules)) if event.work.whole_job}
        arcs = sum(widths.get(earlier, 1) * widths.get(later, 1) for earlier, later in rules)
        if arcs <= FEW_ARCS + ARCS_PER_ITEM * (count + len(rules)):
            return {}
        return {event: node for node, event in enumerate((e for e, width in widths.items() if width > 1), count)}

    def passes_junction(self, rule: Precedence) -> bool:
        return rule.earlier in self.junctions or rule.later in self.junctions

    def precedence_arcs(self) -> Iterator[Arc]:
        """Each precedence from an end to a start that passes no junction, between single activities, with its least lag."""
        for rule in self.problem.precedences:
            if rule.earlier.at_end and not rule.later.at_end and not self.passes_junction(rule):
                sides = self.side(rule.earlier), self.side(rule.later)
                yield from ((earlier, later, rule.least) for earlier, later in product(*sides))

    def _junction_arcs(self) -> Iterator[Arc]:
        """Through the junctions of jobs that are sure to have a step."""
        nodes: dict[Event, Sequence[int]] = {}
        for event, node in self.junctions.items():
            sure = [at for at in self.side(event) if self.certain[at]]
            nodes[event] = [node] * bool(sure)
            yield from ((at, node, 0) if event.at_end else (node, at, 0) for at in sure)
        for rule in self.problem.precedences:
            if rule.end_to_start and self.passes_junction(rule):
                sides = (
                    nodes[event] if event in nodes else [at for at in self.side(event) if self.certain[at]]
                    for event in (rule.earlier, rule.later)
                )
                yield from ((earlier, later, rule.least) for earlier, later in product(*sides))

    @cached_property
    def certain(self) -> list[bool]:
        return [self.is_certain(activity) for activity in range(self.problem.activity_count)]

    @cached_property
    def _sure_links(self) -> list[tuple[Arc, int]]:
        """Between activities that are in every schedule, in topological order. Each has the lots that pass along it."""
        problem, certain = self.problem, self.certain
        links = [(arc, 1) for arc in self.precedence_arcs() if arc[2] >= 0 and certain[arc[0]] and certain[arc[1]]]
        links += [(arc, 1) for arc in self._junction_arcs()]
        for job in problem.jobs:
            if job.kind == "route":
                links += [((*pair, 0), job.lots) for pair in pairwise(filter(certain.__getitem__, job.activities))]
        if not problem.precedences:
            return links
        order = topological_order(problem.activity_count + len(self.junctions), [arc for arc, _ in links])
        position = {node: at for at, node in enumerate(order)}
        return sorted(links, key=lambda link: position[link[0][0]])

    @cached_property
    def sure_arcs(self) -> list[Arc]:
        """From an end to a start, in topological order. Neighbours in a route with `lots` have none, as they overlap."""
        return [arc for arc, lots in self._sure_links if lots == 1 and max(arc[:2]) < self.problem.activity_count]

    def has_one_length(self, step: int) -> bool:
        """Whether its end follows from its start alone."""
        own = self.problem.steps[step]
        return not own.pausable and {(mode.lengths, mode.stretch) for mode in own.modes} == {(own.modes[0].lengths, 0)}

    @cached_property
    def releases(self) -> list[int]:
        problem = self.problem
        releases = [problem.now] * problem.activity_count
        for activity in range(problem.activity_count) if problem.now or problem.has_pins else ():
            pinned = 0 if problem.job_of(activity).kind == "running" else problem.pinned_start(activity)
            releases[activity] = problem.now if pinned is None else pinned
        for work, dates in problem.dated_work:
            for activity in problem.activities_of(work):
                releases[activity] = max(releases[activity], dates.release)
        return releases

    @cached_property
    def deadlines(self) -> dict[int, int]:
        """Without the horizon."""
        deadlines: dict[int, int] = {}
        for work, dates in self.problem.dated_work:
            if (deadline := dates.deadline) is not None:
                deadlines |= {a: min(deadlines.get(a, deadline), deadline) for a in self.problem.activities_of(work)}
        return deadlines

    def heads(self, lengths: Sequence[int]) -> list[int]:
        """The earliest start of each activity."""
        heads = [*self.releases, *(self._after_machine_loads(event, lengths) for event in self.junctions)]
        lengths = [*lengths, *[0] * len(self.junctions)]
        for (earlier, later, lag), lots in self._sure_links:
            gap = lengths[earlier] + lag if lots == 1 else self._offset(earlier, later, lots, lengths)
            heads[later] = max(heads[later], heads[earlier] + gap)
        return heads[: self.problem.activity_count]

    def _after_machine_loads(self, event: Event, lengths: Sequence[int]) -> int:
        """A project cannot end before each machine has done its share of it."""
        problem, loads = self.problem, dict[int, list[int]]()
        for at in self.side(event) if event.at_end and not problem.fuzziness else ():
            if self.certain[at] and problem.is_step(at) and len(modes := problem.steps[at].modes) == 1:
                if (on := modes[0].on) is not None and problem.resources[on].capacity == 1:
                    loads.setdefault(on, []).extend([] if problem.resources[on].loads else [at])
        ends = (min(self.releases[at] for at in own) + sum(lengths[at] for at in own) for own in loads.values() if own)
        return max(ends, default=0)

    def tails(self, lengths: Sequence[int]) -> list[int]:
        """The least time from each activity's end to the end of all work."""
        lengths = [*lengths, *[0] * len(self.junctions)]
        tails = [0] * len(lengths)
        for (earlier, later, lag), lots in reversed(self._sure_links):
            gap = lag + lengths[later] if lots == 1 else self._offset(later, earlier, lots, lengths)
            tails[earlier] = max(tails[earlier], gap + tails[later])
        return tails[: self.problem.activity_count]

    def _offset(self, one: int, other: int, lots: int, lengths: Sequence[int]) -> int:
        """The least time from a step's start to that of the next, or seen backward from its end to that of the last."""
        part, other_part = (-(-lengths[step] // lots) for step in (one, other))
        return max(part, lengths[one] + other_part - lengths[other]) if self.has_one_length(other) else part
