"""A project as arrays. What is free of several resources is packed into one word, so that one subtraction tests all."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from schedlang.compiler.passes.validation import exceeded_by
from schedlang.compiler.structure.network import Network, route_links
from schedlang.runtime.engines.kernels.activity_order import Ordering
from schedlang.runtime.engines.kernels.arcs import Arc, Arcs
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Rows, records
from schedlang.runtime.engines.run import Run
from schedlang.runtime.schedule import Schedule

FORWARD, BACKWARD = range(2)
WORD_BITS = 63


@dataclass(frozen=True)
class Project(Bundle):
    """`steps` and `arcs` have a row for each direction of time. In `demands` each resource has a field of bits.

    The bit above each field is set in `guards` and in what is free, and a demand that is too large borrows it.
    `opening` is what is free before anything is booked, from each of `opening_times` on.
    """

    steps: Array
    arcs: Array
    modes: Array
    demands: Array
    takes: Array
    stocks: Array
    guards: Array
    opening: Array
    opening_times: Array


@dataclass(frozen=True)
class PartialSchedule(Bundle):
    """A schedule as it is built. `pieces` is a linked list of stretches of time, in each of which `free` is the same."""

    placed: Array
    pieces: Array
    free: Array
    used: Array


class ProjectInstance:
    def __init__(self, network: Network) -> None:
        self.problem = problem = network.problem
        self.network = network
        self.count = len(problem.steps)
        arcs = Arcs(network)
        self.ordering = Ordering(self.count, arcs.ordering_arcs)
        usable = [[(at, m) for at, m in enumerate(step.modes) if not exceeded_by(problem, m)] for step in problem.steps]
        self.is_complete = not arcs.others and all(usable)
        self.has_ties = bool(arcs.backward)
        self.firsts = np.cumsum([0, *map(len, usable)])
        self.modes = [mode for own in usable for _, mode in own]
        self.choices = np.array([choice for own in usable for choice, _ in own], np.int64)
        self.amounts = np.zeros((len(self.modes), len(problem.resources)), np.int64)
        takes = np.zeros((len(self.modes), len(problem.stocks)), np.int64)
        for number, mode in enumerate(self.modes):
            for use in mode.uses if mode.duration else ():
                self.amounts[number, use.resource] += use.amount
            for stock, amount in mode.consumes:
                takes[number, stock] = amount
        modes = records(len(self.modes), length=np.int64, worth=float)
        modes["length"] = [mode.duration for mode in self.modes]
        self._lay_out_fields()
        forward = [*arcs.forward, *(Arc(earlier, later, 0, True, False) for earlier, later, _ in route_links(problem))]
        tables = [self._directed(forward, arcs.backward, direction) for direction in (FORWARD, BACKWARD)]
        stocks = np.array([stock.amount for stock in problem.stocks], np.int64)
        steps, links = (np.stack(part) for part in zip(*tables))
        self.project = Project(
            steps, links, modes, self.amounts @ self._places, takes, stocks, self._guards, *self._opening()
        )

    def _lay_out_fields(self) -> None:
        fields, word, bit = [], 0, 0
        for resource in self.problem.resources:
            width = resource.capacity.bit_length() + 1
            word, bit = (word + 1, 0) if bit + width > WORD_BITS else (word, bit)
            fields.append((word, bit, width))
            bit += width
        self._places, self._guards = np.zeros((len(fields), word + 1), np.int64), np.zeros(word + 1, np.int64)
        for number, (word, bit, width) in enumerate(fields):
            self._places[number, word] = 1 << bit
            self._guards[word] |= 1 << (bit + width - 1)

    def _opening(self) -> tuple[Array, Array]:
        changes: dict[int, Counter[int]] = {0: Counter()}
        for number, resource in enumerate(self.problem.resources):
            changes[0][number] += resource.capacity
            for closes, opens in resource.unavailable:
                changes.setdefault(closes, Counter())[number] -= resource.capacity
                changes.setdefault(opens, Counter())[number] += resource.capacity
        times = sorted(changes)
        steps = [
            sum((amount * self._places[at] for at, amount in changes[time].items()), 0 * self._guards) for time in times
        ]
        return np.cumsum(steps, 0) + self._guards, np.array(times, np.int64)

    def _directed(self, forward: list[Arc], backward: list[Arc], direction: int) -> tuple[Array, Array]:
        """Backward in time, every arc turns round, starts and ends swap, and dates are left out."""
        lists: list[list[list[dict[str, int]]]] = [[[], []] for _ in range(self.count)]
        for orders, arcs in ((True, forward), (False, backward)):
            for source, target, lag, from_end, to_end in arcs:
                if direction == BACKWARD:
                    source, target, from_end, to_end = target, source, not to_end, not from_end
                fields = {"lag": lag, "from_end": from_end, "to_end": to_end, "orders": orders}
                lists[target][0].append(fields | {"other": source})
                lists[source][1].append(fields | {"other": target})
        steps = Rows("first_mode mode_stop first_in first_out arc_stop looks_back release deadline")
        table, horizon = Rows("other lag from_end to_end orders"), self.problem.horizon
        for at, (incoming, outgoing) in enumerate(lists):
            deadline = min(self.network.deadlines.get(at, INFINITE), INFINITE if horizon is None else horizon)
            steps.add(
                first_mode=self.firsts[at],
                mode_stop=self.firsts[at + 1],
                first_in=len(table),
                first_out=len(table) + len(incoming),
                arc_stop=len(table) + len(incoming) + len(outgoing),
                looks_back=not all(arc["orders"] for arc in outgoing),
                release=self.network.releases[at] * (direction == FORWARD),
                deadline=deadline if direction == FORWARD else INFINITE,
            )
            for arc in (*incoming, *outgoing):
                table.add(**arc)
        return steps.array(), table.array()

    def new_partial_schedule(self) -> PartialSchedule:
        room, project = 2 * self.count + len(self.project.opening) + 2, self.project
        names = ("start", "end", "floor", "position", "first_piece", "end_piece", "pieces_before")
        return PartialSchedule(
            records(self.count, **dict.fromkeys(names, np.int64)),
            records(room, time=np.int64, next=np.uint32, parent=np.uint32),
            np.zeros((room, len(project.guards)), np.int64),
            np.zeros(len(project.stocks), np.int64),
        )

    def schedule_of(self, starts: Array, modes: Array) -> Schedule:
        ends = starts + self.project.modes["length"][modes]
        return Schedule(self.choices[modes].tolist(), starts.tolist(), ends.tolist(), [0] * self.count)


def instance_for(run: Run) -> ProjectInstance:
    return run.shared("projects instance", lambda: ProjectInstance(run.network))
