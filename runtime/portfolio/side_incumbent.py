"""A part of a search's time, perhaps on another form of its problem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.run import Candidate, Run
from schedlang.runtime.lower_bounds.quick_bounds import Bounds
from schedlang.runtime.portfolio.milestones import without_milestones
from schedlang.runtime.schedule import Fuzzy, Schedule


def bounds_for(run: Run) -> Bounds:
    return run.shared("bounds", lambda: Bounds(run.network))


class SideIncumbent(Incumbent):
    """Its schedules go on to the main incumbent, whose checker decides whether they hold there. Its proofs stay its own."""

    def __init__(
        self, main: Incumbent, run: Run, back: Callable[[Schedule], Schedule] | None = None, until: float = 1.0
    ) -> None:
        super().__init__(run, main.criterion, main.caps)
        self.main, self.back = main, back
        # Under an iteration limit the clock has no say.
        self.closes = main.opened + (1.0 if run.options.iterations else until) * (main.closes - main.opened)

    def find_bound(self) -> None:
        if self.cost and (bound := bounds_for(self.run).of(self.cost)) is not None:
            self.prove(bound, "bounds")

    @property
    def done(self) -> bool:
        return super().done or self.main.done

    def in_main(self, schedule: Schedule) -> Schedule:
        schedule, problem = self.back(schedule) if self.back else schedule, self.main.problem
        if len(schedule.choices) > problem.activity_count:
            schedule = without_milestones(problem, schedule)
        if not problem.fuzziness or self.problem.fuzziness:
            return schedule
        starts, ends = (
            [Fuzzy((time,) * len(problem.bound_weights)) for time in side] for side in (schedule.starts, schedule.ends)
        )
        for at, (step, choice) in enumerate(zip(problem.steps, schedule.choices)):
            ends[at] = starts[at] + step.modes[choice].lengths if choice >= 0 else starts[at]
        return replace(schedule, starts=starts, ends=ends)

    def offer(self, schedule: Schedule, engine: str, may_fail: bool = False) -> Candidate | None:
        candidate = super().offer(schedule, engine, may_fail)
        if candidate and self.run is self.main.run:
            self.main.post(candidate)
        elif candidate and candidate is self.best:
            self.main.offer(self.in_main(schedule), engine, may_fail=True)
        return candidate

    def _report(self) -> None:
        """The main incumbent tells of progress."""
