"""The `list` engine: non-delay schedules by a priority rule."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product

from schedlang.compiler.interruption import checkpoint
from schedlang.compiler.problem import Mode, WorkingLag
from schedlang.compiler.problem.lags import soonest_after
from schedlang.compiler.structure.network import Network, topological_order, variant_paths
from schedlang.runtime.checker import check
from schedlang.runtime.engines.contract import Search
from schedlang.runtime.engines.features import Feature
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.list_scheduling.schedule_generation import Dispatcher, Slot
from schedlang.runtime.materials.need_dates import Needs
from schedlang.runtime.schedule import ABSENT, Schedule

DEFAULT_RULE = "lwr"
MOST_ROUNDS = 6
NEVER = 2**62
# With more jobs and first steps than this, looking at every waiting step again and again would take too long.
CROWD, MOST_FAMILIES = 1_500, 40


def search(incumbent: Incumbent, worker: int) -> Search:
    """Takes every optional job at first, and tries again without those that miss a deadline or a budget."""
    run, problem = incumbent.run, incumbent.problem
    rejected: set[int] = set()
    optional = {number for number, job in enumerate(problem.jobs) if job.optional}
    for attempt in range(MOST_ROUNDS):
        rule = _ListSchedule(run.network, run.options.rule or DEFAULT_RULE, rejected)
        for _ in rule.dispatch():
            if run.is_overdue or (incumbent.best and run.options.engine == "auto"):
                return
            yield
        schedule = rule.dispatcher.schedule()
        if incumbent.offer(schedule, "list", may_fail=True) or rejected == optional:
            break
        culprits = (_jobs_at_fault(run.network, schedule) | rule.unfinished()) & optional - rejected
        rejected = rejected | culprits if culprits and attempt < MOST_ROUNDS - 2 else optional
    if incumbent.best is None and run.options.engine == "list":
        run.note("the rule's schedule breaks a constraint, such as a deadline")


def first_schedule(incumbent: Incumbent) -> Schedule | None:
    """A start for a heuristic: the best schedule so far, or else a list schedule."""
    if incumbent.best is None and not incumbent.run.archive:
        incumbent.run.shared("first schedule", lambda: list(search(incumbent, 0)))
    best = incumbent.best or next(iter(incumbent.run.archive), None)
    return best.schedule if best else None


def offer_guesses(incumbent: Incumbent) -> None:
    """For rules that no heuristic knows, the checker may still accept a list schedule, or one job after another."""
    if Feature.LINES not in incumbent.run.features:
        first_schedule(incumbent)
    if incumbent.best is None and Feature.LINES not in incumbent.run.features:
        incumbent.offer(_ListSchedule(incumbent.run.network, "edd", set()).one_job_at_a_time(), "list", may_fail=True)


def _jobs_at_fault(network: Network, schedule: Schedule) -> set[int]:
    problem = network.problem
    verdict, faulty = check(problem, schedule), set()
    for number, (job, path) in enumerate(zip(problem.jobs, verdict.layout.paths)):
        ends = ((a, max(schedule.ends[a]) if problem.fuzziness else schedule.ends[a]) for a in path)
        late = any(end > min(network.deadlines.get(a, NEVER), problem.horizon or NEVER) for a, end in ends)
        if late or (job.budget is not None and verdict.measures.job_costs[number] > job.budget):
            faulty.add(number)
    return faulty


class _ListSchedule:
    """At the earliest time at which any step can start, the one with the highest priority does."""

    def __init__(self, network: Network, rule: str, rejected: set[int]) -> None:
        self.problem = problem = network.problem
        self.dispatcher = Dispatcher(network)
        self.singles = {at for at, resource in enumerate(problem.resources) if resource.capacity == 1}
        lengths = network.shortest(-1)
        self.successors: list[list[tuple[int, int]]] = [[] for _ in problem.steps]
        self.waiting = [0] * len(problem.steps)
        self.ready = [0] * len(problem.steps)
        self.paths: dict[int, list[int]] = {}
        for number, job in enumerate(problem.jobs):
            if number not in rejected:
                path = min(variant_paths(problem, job), key=lambda path: sum(lengths[a] for a in path))
                steps = [activity for activity in path if problem.is_step(activity)]
                self.paths[number] = [step for step in steps if not problem.steps[step].optional] or steps[:1]
                for earlier, later in zip(self.paths[number], self.paths[number][1:] if job.kind == "route" else ()):
                    self._link(earlier, later, 0)
        taken = {step for path in self.paths.values() for step in path}
        for earlier, later, lag in network.precedence_arcs():
            earlier, later = self._stand_in(earlier, -1), self._stand_in(later, 0)
            if earlier in taken and later in taken:
                self._link(earlier, later, lag)
        self.working_lags: dict[tuple[int, int], list[WorkingLag]] = {}
        for own in problem.working_lags:
            for earlier, later in product(network.side(own.earlier), network.side(own.later)):
                self.working_lags.setdefault((self._stand_in(earlier, -1), self._stand_in(later, 0)), []).append(own)
        self.priority = self._priorities(rule, network, lengths)

    def _stand_in(self, activity: int, end: int) -> int:
        """A route's first and last ride are placed along with its first and last step."""
        return (
            activity
            if self.problem.is_step(activity)
            else self.paths.get(self.problem.transport(activity).job, [-1])[end]
        )

    def _link(self, earlier: int, later: int, lag: int) -> None:
        self.successors[earlier].append((later, lag))
        self.waiting[later] += 1

    def _priorities(self, rule: str, network: Network, lengths: list[int]) -> Callable[[int], int]:
        """Lower goes first."""
        problem = self.problem
        if rule in ("lpt", "spt"):
            return lambda step: lengths[step] if rule == "spt" else -lengths[step]
        if rule == "fifo":
            return lambda step: max(self.ready[step], network.releases[step])
        keys = [0] * len(problem.steps)
        chains = network.tails(lengths) if rule == "lwr" and problem.precedences else None
        for number, path in self.paths.items():
            job, left = problem.jobs[number], 0
            for step in reversed(path):
                left = lengths[step] + (left if job.kind == "route" else chains[step] if chains else 0)
                dates = (date for d in (problem.steps[step].dates, job.dates) for date in (d.due, d.deadline))
                keys[step] = (
                    -left if rule == "lwr" else min((date for date in dates if date is not None), default=NEVER)
                )
        if rule == "edd" and (problem.precedences or problem.flowing):
            return self._need_dates(network, keys, lengths).__getitem__
        return keys.__getitem__

    def _need_dates(self, network: Network, dues: list[int], lengths: list[int]) -> list[int]:
        """A part has the due date of the order that it is needed for."""
        arcs = [(step, later, lag) for step, own in enumerate(self.successors) for later, lag in own]
        if len(topological_order(len(dues), arcs)) < len(dues):
            return dues
        ends = [head + length for head, length in zip(network.heads(lengths), lengths)]
        needs = Needs(
            self.problem, arcs, lengths[: len(dues)], [math.inf if due == NEVER else due for due in dues], ends
        )
        return [int(min(due, NEVER)) for due in needs.dues]

    def unfinished(self) -> set[int]:
        return {
            job for job, path in self.paths.items() if any(self.dispatcher.choices[step] == ABSENT for step in path)
        }

    def _best_slot(self, step: int) -> Slot | None:
        """The earliest, and of those the first to end. Most alternatives are ruled out by their machine alone."""
        dispatcher, own = self.dispatcher, self.problem.steps[step]
        if len(own.modes) == 1:
            return dispatcher.slot(step, 0, self.ready[step])
        ready, best = max(self.ready[step], dispatcher.releases[step], dispatcher.job_ready[own.job]), None
        free_at, singles, limits = dispatcher.free_at, self.singles, []
        for choice, mode in enumerate(own.modes):
            length = mode.lengths[-1]
            start = free if mode.on in singles and length and (free := free_at[mode.on or 0]) > ready else ready
            limits.append((start, start + length, choice))
        for limit in sorted(limits):
            if best and limit > best[:3]:
                break
            if (slot := dispatcher.slot(step, limit[2], self.ready[step])) and (not best or slot[:3] < best[:3]):
                best = slot
        return best

    def dispatch(self) -> Iterator[None]:
        """Steps that wait for the same machines queue there, and only the first of each queue is looked at again.

        In a crowd, so do steps of one family that wait for a setup, for a window or for another resource.
        """
        problem, dispatcher = self.problem, self.dispatcher
        agenda = [(0, self.priority(s), s) for path in self.paths.values() for s in path if not self.waiting[s]]
        heapq.heapify(agenda)
        queues: dict[object, list[tuple[int, int]]] = {}
        callers: dict[object, int] = {}
        barred: list[tuple[int, int, int]] = []
        # By stock, the steps that wait for more of it than is sure to come.
        starved: dict[int, set[int]] = {}
        wanted = list(map(cache(_machines), (step.modes for step in problem.steps)))
        by_family = len({step.family for step in problem.steps}) <= MOST_FAMILIES
        crowded, needs = len(self.paths) + len(agenda) > CROWD, cache(_resources)
        while agenda:
            time, priority, step = heapq.heappop(agenda)
            machines, slot, own = wanted[step], self._best_slot(step), problem.steps[step]
            key: object = (needs(own.modes), by_family and own.family) if crowded else machines
            if slot is None and (lacking := dispatcher.lacking(step)) is not None:
                starved.setdefault(lacking, set()).add(step)
            elif slot is None:
                barred.append((time, priority, step))
            elif slot.start <= time:
                self._place(step, slot, agenda)
                for stock, _ in own.modes[slot.choice].gives:
                    for taker in starved.pop(stock, ()):
                        heapq.heappush(agenda, (time, self.priority(taker), taker))
                while barred:
                    heapq.heappush(agenda, barred.pop())
                if dispatcher.placed % 64 == 0:
                    dispatcher.forget_before(time)
                    yield
            elif (crowded and dispatcher.releases[step] <= time and not own.modes[0].consumes) or (
                machines and slot.start == min(map(dispatcher.free_at.__getitem__, machines))
            ):
                caller = callers.get(key, step)
                if (self.priority(caller), caller) < (priority, step):
                    heapq.heappush(queues.setdefault(key, []), (priority, step))
                else:
                    heapq.heappush(agenda, (slot.start, priority, step))
                    callers[key] = step
                continue
            else:
                heapq.heappush(agenda, (slot.start, priority, step))
            if callers.get(key) == step:
                del callers[key]
                if queue := queues.get(key):
                    callers[key] = queue[0][1]
                    heapq.heappush(agenda, (time, *heapq.heappop(queue)))

    def one_job_at_a_time(self) -> Schedule:
        """Nothing is ever in a job's way, so it need not wait, and blocks nobody."""
        problem, dispatcher, free = self.problem, self.dispatcher, 0
        gap = max((table.largest for r in problem.resources for table in (r.setup, r.travel) if table), default=0)
        agenda = [(problem.steps[s].job, 0, s) for path in self.paths.values() for s in path if not self.waiting[s]]
        heapq.heapify(agenda)
        current, opens = None, 0
        while agenda:
            checkpoint()
            job, _, step = heapq.heappop(agenda)
            current, opens = job, opens if job == current else free
            self.ready[step] = max(self.ready[step], opens)
            if slot := self._best_slot(step):
                released: list[tuple[int, int, int]] = []
                self._place(step, slot, released)
                free = max(free, slot.end + gap)
                for _, _, later in released:
                    heapq.heappush(agenda, (problem.steps[later].job, 0, later))
        return dispatcher.schedule()

    def _place(self, step: int, slot: Slot, agenda: list[tuple[int, int, int]]) -> None:
        dispatcher, job = self.dispatcher, self.problem.steps[step].job
        dispatcher.place(step, slot)
        end = slot.end
        if step == self.paths[job][-1] and self.problem.jobs[job].destination and dispatcher.deliver(job):
            end = max(end, dispatcher.ends[self.problem.jobs[job].activities[-1]])
        for later, lag in self.successors[step]:
            lagged = (soonest_after(self.problem, own.parts, end) for own in self.working_lags.get((step, later), ()))
            self.ready[later] = max(self.ready[later], end + lag, *lagged)
            self.waiting[later] -= 1
            if not self.waiting[later]:
                heapq.heappush(agenda, (self.ready[later], self.priority(later), later))


def _machines(modes: tuple[Mode, ...]) -> frozenset[int]:
    """Those of which a step needs one; none if it can do without."""
    held = [mode.on for mode in modes if mode.on is not None and mode.duration]
    return frozenset(held if len(held) == len(modes) else ())


def _resources(modes: tuple[Mode, ...]) -> frozenset[int]:
    return frozenset(use.resource for mode in modes for use in mode.uses)


def left_shifted(network: Network, schedule: Schedule, features: frozenset[Feature]) -> Schedule | None:
    """The same choices in the same order, each step as early as it can go. The checker has the last word on it."""
    dispatcher = Dispatcher(network)
    if features & {Feature.FUZZY, Feature.LINES, Feature.VEHICLES}:
        return None
    predecessors: dict[int, list[tuple[int, int]]] = {}
    for earlier, later, lag in network.precedence_arcs():
        predecessors.setdefault(later, []).append((earlier, lag))
    for step in sorted((s for s, choice in enumerate(schedule.choices) if choice != ABSENT), key=schedule.position):
        ends = (dispatcher.ends[s] + lag for s, lag in predecessors.get(step, ()) if schedule.choices[s] != ABSENT)
        slot = dispatcher.slot(step, schedule.choices[step], max(ends, default=0))
        if slot is None:
            return None
        dispatcher.place(step, slot)
    return replace(schedule, starts=dispatcher.starts, ends=dispatcher.ends, ranks=dispatcher.ranks)
