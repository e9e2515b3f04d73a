"""Where each transport begins and ends, as numbers of places or as expressions for them."""

from __future__ import annotations

from functools import cached_property

from schedlang.compiler.cp.constructs.steps import Activities, Option
from schedlang.compiler.cp.query import fitting
from schedlang.compiler.problem.tables import Table


class Transports:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.problem = problem = activities.problem
        rides = activities.network.rides
        named = {place for pairs in rides.values() for pair in pairs for place in pair}
        named.update(fleet.home for fleet in problem.fleets)
        # Place 0 is nowhere.
        self.places = [None, *sorted(place for place in named if place is not None)]
        self.number = {place: at for at, place in enumerate(self.places)}
        self.numbers = range(len(problem.steps), problem.activity_count)
        self.tables: list[Table] = []

    def table_name(self, table: Table) -> str:
        if table not in self.tables:
            fitting(table.largest + self.activities.horizon, "a travel time")
            self.tables.append(table)
        return f"road_{self.tables.index(table) + 1}"

    def mode_place(self, option: Option) -> int:
        return self.number.get(self.problem.place_of(self.problem.steps[option.step], option.mode), 0)

    @cached_property
    def rides(self) -> dict[int, list[tuple[str, str]]]:
        """The real rides that each transport can be, with the modes that are left."""
        rides = {}
        for activity in self.numbers:
            sources = [self._open_places(step) for step in self._steps_before(activity)]
            origins = set[str | None]().union({self.problem.job_of(activity).origin}, *sources)
            if sources and self.activities.required[self._steps_before(activity)[0]]:
                origins = set[str | None]().union(*sources)
            feeds = self.problem.transport(activity).feeds
            targets = self._open_places(feeds) if feeds is not None else {self.problem.job_of(activity).destination}
            real = self.activities.network.real_rides(activity)
            rides[activity] = [ride for ride in real if ride[0] in origins and ride[1] in targets]
        return rides

    def _open_places(self, step: int) -> set[str | None]:
        return {self.problem.place_of(self.problem.steps[step], o.mode) for o in self.activities.options_of[step]}

    def _steps_before(self, activity: int) -> list[int]:
        """The steps that may be the last one done before the transport, in route order."""
        path = self.problem.job_of(activity).activities
        steps = [a for a in path[: path.index(activity)] if self.problem.is_step(a)]
        sure = [at for at, s in enumerate(steps) if self.activities.required[s]]
        return steps[sure[-1] :] if sure else steps

    def origin(self, activity: int) -> str:
        steps = self._steps_before(activity)
        may_be_first = not (steps and self.activities.required[steps[0]])
        places = [str(self.number[self.problem.job_of(activity).origin])] * may_be_first
        places += [f"place[{step + 1}]" for step in steps]
        return places[0] if len(places) == 1 else f"last_place([{', '.join(places)}])"

    def target(self, activity: int) -> str:
        transport = self.problem.transport(activity)
        if transport.feeds is not None:
            return f"place[{transport.feeds + 1}]"
        job = self.problem.jobs[transport.job]
        return f"{self.number[job.destination]}" + (f" * done[{transport.job + 1}]" if job.optional else "")

    def loaded(self, activity: int) -> str:
        table = self.problem.job_of(activity).loaded
        assert table is not None
        return f"{self.table_name(table)}[origin[{activity + 1}], target[{activity + 1}]]"

    def empty_run(self, table: Table, home: str | None, previous: int | None, activity: int) -> tuple[int | str, int]:
        """The drive before a transport, as a number where the places are settled, and the least it can take."""
        origins = {home} if previous is None else {ride[1] for ride in self.rides[previous]}
        drives = {table.between(here, ride[0]) for here in origins for ride in self.rides[activity]}
        least = min((drive for drive in drives if drive >= 0), default=-1)
        if len(drives) == 1:
            return least, least
        here = self.number[home] if previous is None else f"target[{previous + 1}]"
        return f"{self.table_name(table)}[{here}, origin[{activity + 1}]]", least
