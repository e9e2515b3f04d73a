"""Machines with setups, executors, fleets and lines: all are sequences in which direct successors matter."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, permutations
from typing import NamedTuple

from schedlang.compiler.cp.breaks import ALWAYS, Break
from schedlang.compiler.cp.constructs.loads import Loads
from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.cp.constructs.transports import Transports
from schedlang.compiler.cp.query import LARGEST_INTEGER, TooLarge
from schedlang.compiler.problem import Line, Resource
from schedlang.compiler.problem.tables import FORBIDDEN, Table
from schedlang.compiler.problem.units import measure_unit

MOST_ARCS = 400_000


class Visit(NamedTuple):
    """An activity's possible place in a sequence. `condition` says whether it has it."""

    number: int
    activity: int
    condition: str


class Arc(NamedTuple):
    """Visit `target` directly follows `source`. Visit 0 stands for the sequence's two open ends."""

    source: int
    target: int
    gap: int | str
    cost: int


@dataclass
class Chain:
    """`lanes` identical sequences that share their visits. A fleet's vehicles have no numbers, so none are symmetric."""

    kind: str
    owner: int
    lanes: int = 1
    visits: list[Visit] = field(default_factory=list)
    ranked: bool = False
    no_idle: bool = False
    longest_gap: int = 0


# The gap between two activities (None is an open end), the least that it can be, and the cost; or None if forbidden.
Step = Callable[[int | None, int | None], tuple[int | str, int, int] | None]


class Sequences:
    def __init__(
        self, activities: Activities, transports: Transports, loads: Loads, measures: set[str], watched: Collection[int]
    ) -> None:
        """The idle time of the `watched` machines is asked for."""
        self.loads = loads
        self.watched = watched
        self.activities = activities
        self.problem = problem = activities.problem
        self.transports = transports
        self.chains: list[Chain] = []
        self.visits: list[Visit] = []
        self.arcs: list[Arc] = []
        self.cost_unit = measure_unit(problem, "setup_cost") if "setup_cost" in measures else None
        self.members = {number: dict[int, list[int]]() for number in sorted(problem.sequenced)}
        for option in activities.options:
            if option.mode.on in self.members and loads.may_lead(option.mode.on, option.step):
                self.members[option.mode.on].setdefault(option.step, []).append(option.number)
        # For each machine with setups: the least time between two families, whatever comes between them.
        self.least_gaps: dict[int, Table] = {}
        for number, members in self.members.items():
            if members and self._needs_chain(number, members, measures):
                self._add_resource(number, problem.resources[number], members)
        for number in range(len(problem.fleets)):
            self._add_fleet(number)
        for number, line in enumerate(problem.lines):
            self._add_line(number, line)

    @property
    def kinds(self) -> set[str]:
        return {chain.kind for chain in self.chains}

    @property
    def machines(self) -> list[tuple[Chain, Resource]]:
        return [(chain, self.problem.resources[chain.owner]) for chain in self.chains if chain.kind == "machine"]

    def to_come(self, chain: Chain) -> list[Visit]:
        """The visits that the machine's history does not have in it."""
        machine = self.problem.resources[chain.owner]
        return [visit for visit in chain.visits if not self.problem.is_history(visit.activity, machine)]

    @property
    def outages(self) -> list[tuple[Chain, list[Break]]]:
        """The machines on which a breakdown holds up a setup that nobody attends."""
        clipped = self.activities.clipped
        return [
            (chain, [Break(clipped(start), clipped(end), ALWAYS) for start, end in machine.setup_outages])
            for chain, machine in self.machines
            if machine.setup_outages
        ]

    def visits_on(self, *kinds: str) -> str:
        """The model's set of the visits to chains of these kinds, or "" if there are none."""
        return " union ".join(f"ON_{kind.upper()}" for kind in kinds if kind in self.kinds)

    def on_machine(self, machine: int, step: int) -> str:
        """A load has one place in the sequence, which is its leader's."""
        if seat := self.loads.leaders.get((machine, step)):
            return f"leading[{seat}]"
        return " \\/ ".join(f"chosen[{option}]" for option in self.members[machine][step])

    def _needs_chain(self, number: int, members: dict[int, list[int]], measures: set[str]) -> bool:
        """Keeping every pair apart is exact only if no detour is quicker and nothing depends on who is next."""
        problem, machine = self.problem, self.problem.resources[number]
        shortest = {s: min(self.activities.options[o - 1].mode.lengths[0] for o in own) for s, own in members.items()}
        exact = True
        if table := machine.setup or machine.travel:
            self.least_gaps[number], exact = _with_detours(
                table, [(self._label(machine, s), shortest[s]) for s in members]
            )
        return bool(
            not exact
            or machine.travel
            or machine.no_idle
            or machine.attended
            or (machine.service or machine.campaigns or machine.on_arrival)
            or any(stay.step in members for stay in problem.stays)
            or machine.setup_outages
            or machine.first_family is not None
            or (machine.setup and any(map(problem.has_begun, members)))
            or not all(shortest.values())
            or (machine.setup and (problem.fuzziness or "setup_time" in measures or number in self.watched))
            or (machine.setup_cost and (machine.setup_cost.forbids or "setup_cost" in measures))
            or (problem.fuzziness and problem.fuzziness.spread is not None)
            or any(rule.first in members and rule.second in members for rule in problem.successions)
        )

    def _label(self, machine: Resource, step: int | None) -> str | None:
        if step is None:
            return machine.base
        return self.problem.steps[step].place if machine.travel else self.problem.steps[step].family

    def least_gap(self, machine: int, first: int, second: int) -> int:
        table, resource = self.least_gaps.get(machine), self.problem.resources[machine]
        gap = table.between(self._label(resource, first), self._label(resource, second)) if table else 0
        return self.activities.clipped(max(0, gap))

    def _cost(self, table: Table | None, first: str | None, second: str | None) -> int:
        cell = table.between(first, second) if table else 0
        if table is None or cell == FORBIDDEN or self.cost_unit is None:
            return min(cell, 0)
        return int(cell * table.unit / self.cost_unit)

    def _add_resource(self, number: int, machine: Resource, members: dict[int, list[int]]) -> None:
        table = machine.travel or machine.setup

        def step(first: int | None, second: int | None) -> tuple[int, int, int] | None:
            before = machine.first_family if first is None and not machine.travel else self._label(machine, first)
            labels = before, self._label(machine, second)
            gap, cost = table.between(*labels) if table else 0, self._cost(machine.setup_cost, *labels)
            return None if FORBIDDEN in (gap, cost) else (gap, gap, cost)

        chain = Chain("executor" if machine.travel else "machine", number, no_idle=machine.no_idle)
        self._add(chain, {member: self.on_machine(number, member) for member in members}, step)

    def _add_fleet(self, number: int) -> None:
        problem, fleet, transports = self.problem, self.problem.fleets[number], self.transports
        members = [
            a
            for a in transports.numbers
            if problem.job_of(a).fleet == number and transports.rides[a] and self.activities.is_possible(a)
        ]
        # A vehicle's pinned transports come first, in the order of their times.
        pinned_before: dict[int, int | None] = {}
        for vehicle in {problem.transport(a).pinned_vehicle for a in members} - {None}:
            run = sorted((a for a in members if problem.transport(a).pinned_vehicle == vehicle), key=self._pin_order)
            pinned_before.update(zip(run, [None, *run]))

        def step(first: int | None, second: int | None) -> tuple[int | str, int, int] | None:
            if second is None:
                return 0, 0, 0
            gap, least = transports.empty_run(fleet.empty, fleet.home, first, second)
            return None if least == FORBIDDEN or pinned_before.get(second, first) != first else (gap, least, 0)

        self._add(Chain("fleet", number, fleet.count), {a: f"present[{a + 1}]" for a in members}, step)

    def _pin_order(self, activity: int) -> tuple[int, int]:
        return self.problem.pinned_start(activity) or 0, self.activities.shortest[activity]

    def _add_line(self, number: int, line: Line) -> None:
        batches = {batch.step: batch for batch in (line.running, *line.batches) if batch}
        running = line.running.step if line.running else None

        def step(first: int | None, second: int | None) -> tuple[int, int, int] | None:
            if second is None:
                return 0, 0, 0
            if (first is None) != (second == running) and running is not None:
                return None
            if first is not None and second in batches[first].after:
                return None
            cost = 0 if first is None else self._cost(line.setup_cost, batches[first].label, batches[second].label)
            return None if cost == FORBIDDEN else (0, 0, cost)

        self._add(Chain("line", number, ranked=True), {a: f"present[{a + 1}]" for a in batches}, step)

    def _add(self, chain: Chain, conditions: dict[int, str], step: Step) -> None:
        activities = self.activities
        if not conditions:
            return
        chain.visits = [Visit(len(self.visits) + at, *member) for at, member in enumerate(conditions.items(), 1)]
        self.visits += chain.visits
        self.chains.append(chain)
        # Time alone rules out closed loops, unless it can stand still.
        chain.ranked |= not all(activities.shortest[activity] for activity in conditions)
        number = {None: 0} | {visit.activity: visit.number for visit in chain.visits}
        for first, second in self._candidates(chain, list(conditions)):
            if (found := step(first, second)) is None:
                continue
            gap, least, cost = found
            if least > activities.clipped(least) or self._cannot_follow(chain, first, second, least):
                continue
            chain.longest_gap = max(chain.longest_gap, gap if isinstance(gap, int) else self._longest_run(chain))
            self.arcs.append(Arc(number[first], number[second], gap, cost))
            if len(self.arcs) > MOST_ARCS:
                raise TooLarge(f"its sequences allow more than {MOST_ARCS:,} direct successions")

    def _longest_run(self, chain: Chain) -> int:
        return self.problem.fleets[chain.owner].empty.largest

    def _cannot_follow(self, chain: Chain, first: int | None, second: int | None, least: int) -> bool:
        activities, problem = self.activities, self.problem
        if first is None or second is None or chain.kind == "line" or problem.fuzziness:
            return False
        job = problem.job_of(first)
        if job is problem.job_of(second) and job.kind == "route" and second < first and activities.shortest[first]:
            return True
        return activities.earliest[first] + activities.shortest[first] + least > activities.latest[second]

    def _candidates(self, chain: Chain, members: Sequence[int]) -> Iterator[tuple[int | None, int | None]]:
        """Every ordered pair, but kept activities follow each other only as they did."""
        frame = self.activities.query.frame
        lanes: dict[int, list[int]] = {}
        free: list[int] = []
        for activity in members:
            if frame and activity in frame.positions:
                lanes.setdefault(frame.choices[activity] if chain.kind == "fleet" else 0, []).append(activity)
            elif activity not in self.activities.kept:
                free.append(activity)
        kept = [activity for lane in lanes.values() for activity in lane]
        for lane in lanes.values():
            assert frame is not None
            lane.sort(key=frame.positions.__getitem__)
            yield from pairwise([None, *lane, None])
        yield from permutations(free, 2)
        for activity in free:
            for other in (None, *kept):
                yield activity, other
                yield other, activity

    def load_fits(self, chain: Chain) -> bool:
        return (len(chain.visits) + chain.lanes) * (self.activities.horizon + 2 * chain.longest_gap) <= LARGEST_INTEGER


def _with_detours(table: Table, members: Sequence[tuple[str | None, int]]) -> tuple[Table, bool]:
    """The least time between the members' labels, going through other members, and whether that changes nothing."""
    import numpy as np

    shortest: dict[str, int] = {}
    for label, length in members:
        shortest[label or ""] = min(shortest.get(label or "", length), length)
    direct = table.among(list(shortest))
    unreachable = 2**61
    least = np.where(direct == FORBIDDEN, unreachable, direct)
    for through, length in enumerate(shortest.values()):
        least = np.minimum(least, least[:, through, None] + length + least[through])
    return Table(tuple(shortest), np.where(least >= unreachable, FORBIDDEN, least), table.unit), bool(
        (least == direct).all()
    )
