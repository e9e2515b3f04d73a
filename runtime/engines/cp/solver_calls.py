"""Puts one Query to a solver and reads its schedules back."""

from __future__ import annotations

import json
from collections.abc import Callable, Generator
from contextlib import closing
from functools import cached_property
from itertools import count
from typing import Any

from schedlang.compiler.cp.query import FixedPart, Query
from schedlang.compiler.cp.render import Model, render
from schedlang.compiler.interruption import until
from schedlang.runtime.engines.minizinc.discovery import find_solver, minizinc_package
from schedlang.runtime.engines.minizinc.session import Session
from schedlang.runtime.engines.run import Run
from schedlang.runtime.errors import EngineError
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule, Turn, core_of

_COUNTED = ("nodes", "failures", "propagations", "restarts")


def session_for(run: Run, worker: int) -> Session:
    """Each worker keeps its process for the whole run."""
    solver = find_solver(run.options.solver or "chuffed")
    return run.shared(("session", worker), lambda: run.cleanup.enter_context(run.sessions.lent(solver)))


def fixed_part_of(schedule: Schedule, kept: range | set[int]) -> FixedPart:
    present = [activity for activity in kept if schedule.choices[activity] != ABSENT]
    spans = {a: (core_of(schedule.starts[a]), core_of(schedule.ends[a])) for a in present}
    by_kind = {"step": schedule.crews, "setup": schedule.setup_crews}
    members = {(kind, step): crew for kind, crews in by_kind.items() for step, crew in crews.items() if step in spans}
    positions = {a: schedule.position(a) for a in present}
    return FixedPart({a: schedule.choices[a] for a in kept}, positions, spans, members=members)


class Question:
    """After `schedules` has run out, `exhausted` says whether the solver searched everything."""

    def __init__(self, run: Run, session: Session, query: Query) -> None:
        self.run = run
        self.session = session
        self.query = query
        session.start()
        self.exhausted = False

    @cached_property
    def model(self) -> Model:
        """Raises TooLarge if the model does not fit a solver."""
        return render(self.run.network, self.query)

    def schedules(self, stopped: Callable[[], bool], seconds: float | None = None) -> Generator[Schedule, None, None]:
        """With `seconds` the solver stops by itself, which keeps its process alive and brings its statistics."""
        query, solver, model = self.query, self.session.solver, None
        with until(stopped):
            model = self.model
        if model is None:
            return
        flags = ["--output-mode", "item"]
        if query.every_schedule or query.cost or query.earliest_starts:
            flags.append("-a" if query.every_schedule else "-i")
        wanted = {"-s": ["-s"], "-r": ["-r", str(self.run.options.seed % 2**31 + 1)]}
        if solver.learns and not (query.labelling or query.every_schedule):
            # A free search, which tries the values of its last schedule first.
            wanted |= {"-f": ["-f"], "--sbps": ["--sbps"]}
        flags += [word for flag, words in wanted.items() if flag in solver.flags for word in words]
        if seconds is not None and seconds < 10**6:
            flags += ["--solver-time-limit", str(max(1, int(seconds * 1000)))]
        counts: dict[str, int] = {}
        try:
            with closing(self.session.run(model.text, flags, stopped)) as messages:
                for message in messages:
                    minizinc = minizinc_package()
                    if message["type"] == "solution":
                        yield _schedule(model, json.loads(message["output"]["default"]))
                    elif message["type"] == "statistics":
                        counts |= {name: int(n) for name, n in message["statistics"].items() if name in _COUNTED}
                    elif message["type"] == "error":
                        raise EngineError(str(minizinc.error.error_from_stream_obj(message)))
                    elif message["type"] == "status":
                        self._take_status(minizinc.Status.from_str(message["status"]).name)
                    elif message["type"] == "stdout" and message["value"].strip() == "=====UNSATISFIABLE=====":
                        # Chuffed says so itself, past MiniZinc, if the model fails before the search.
                        self._take_status("UNSATISFIABLE")
        finally:
            self.run.count(solver.name, runs=1, **counts)

    def _take_status(self, status: str) -> None:
        if status == "ERROR":
            raise EngineError("the solver reported an error")
        self.exhausted = status in ("OPTIMAL_SOLUTION", "ALL_SOLUTIONS", "UNSATISFIABLE")


def _schedule(model: Model, solution: dict[str, list[int]]) -> Schedule:
    problem, options = model.activities.problem, model.activities.options
    choices, ranks = [ABSENT] * problem.activity_count, [0] * problem.activity_count
    for option in (options[number - 1] for number in solution["chosen"]) if "chosen" in solution else options:
        choices[option.step] = option.choice
    starts: list[Any] = solution["start"]
    lengths: list[Any] = (
        solution["duration"] if "duration" in solution else [option.mode.duration for option in options]
    )
    if problem.fuzziness:
        width = len(problem.bound_weights)
        starts, lengths = (
            [Fuzzy(flat[at : at + width]) for at in range(0, len(flat), width)] for flat in (starts, lengths)
        )
    arcs = [model.sequences.arcs[number - 1] for number in solution.get("follows", ())]
    following = {arc.source: arc.target for arc in arcs}
    for chain in model.sequences.chains:
        activity_of = {visit.number: visit.activity for visit in chain.visits}
        openers = sorted(
            (a.target for a in arcs if not a.source and a.target in activity_of), key=lambda v: starts[activity_of[v]]
        )
        pinned = {v: problem.transport(activity_of[v]).pinned_vehicle for v in openers if chain.kind == "fleet"}
        unused = (vehicle for vehicle in count() if vehicle not in pinned.values())
        for visit in openers:
            vehicle, rank = pinned.get(visit), 0
            vehicle = next(unused) if vehicle is None else vehicle
            while visit:
                ranks[activity_of[visit]], rank = rank, rank + 1
                if chain.kind == "fleet":
                    choices[activity_of[visit]] = vehicle
                visit = following[visit]
    ends = [start + length for start, length in zip(starts, lengths)]
    crews = (model.groups.members(solution.get("picked", ()), kind) for kind in ("step", "setup", "holding"))
    shares = (share for split in problem.splits for share in split.shares)
    pieces = {share: count for share, count in zip(shares, solution.get("pieces", ())) if count}
    return Schedule(choices, starts, ends, ranks, *crews, turns=_turns(model, solution), pieces=pieces)


def _turns(model: Model, solution: dict[str, list[int]]) -> dict[int, tuple[Turn, ...]]:
    taken, turns = set(solution.get("turns", ())), dict[int, tuple[Turn, ...]]()
    for slot, start, end in zip(model.duties.slots, solution.get("slot_begin", ()), solution.get("slot_end", ())):
        if own := tuple(Turn(slot.duty, member, start, end) for member, turn in slot.turns.items() if turn in taken):
            turns[slot.phase.option.step] = turns.get(slot.phase.option.step, ()) + own
    return turns
