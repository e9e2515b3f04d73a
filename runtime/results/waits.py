"""What each activity of a schedule waits for, if its choices and its order are to stay."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from schedlang.compiler.problem import Precedence, Use, Window, WorkingLag
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.lags import closed_in
from schedlang.compiler.problem.windows import after_work, closed_for
from schedlang.compiler.structure.network import Network
from schedlang.runtime.checker import Layout
from schedlang.runtime.checker.constructs import changeovers
from schedlang.runtime.results.working_time import work_between


class Wait(NamedTuple):
    """A start, or with `for_end` an end, comes `lag` after the start or end of `earlier`, or after time 0.

    The lag does not run during `breaks`. `about` names what is handed over, where the steps do not show it.
    """

    earlier: int | None
    at_end: bool = False
    lag: int = 0
    for_end: bool = False
    breaks: tuple[Window, ...] = ()
    about: str = ""


Waiting = Iterator[tuple[int, Wait]]


class Sequencing:
    """The waits of routes, precedences and sequences. `avoided` has further windows that a step keeps a use out of."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.problem = problem = layout.problem
        self.releases = list(Network(problem).releases)
        present = sorted((a for path in layout.paths for a in path), key=layout.schedule.position)
        self.place = {activity: at for at, activity in enumerate(present)}
        self.avoided: dict[int, list[tuple[Window, Use]]] = {}
        self.setup_breaks: dict[int, tuple[Window, ...]] = {}
        for setup in layout.setups if any(own.setup_outages for own in problem.resources) else ():
            self.setup_breaks[setup.step] = problem.resources[setup.machine].setup_outages
        for setup in changeovers.attended(layout):
            used = setup.machine, *(use.resource for use in setup.uses)
            closed = closed_for(problem, used)
            if problem.steps[setup.step].pausable:
                self.setup_breaks[setup.step] = closed
            else:
                self.avoided[setup.step] = [(window, Use(setup.machine, 1, -setup.length, 0)) for window in closed]

    def routes(self) -> Waiting:
        for job, path in zip(self.problem.jobs, self.layout.paths):
            for earlier, later in pairwise(path) if job.kind == "route" else ():
                if job.lots == 1:
                    yield later, Wait(earlier, True)
                else:
                    yield later, self._part(earlier, job.lots, Wait(earlier, False, about="the first lot"))
                    yield later, self._part(later, job.lots, Wait(earlier, True, for_end=True, about="the last lot"))

    def _part(self, step: int, lots: int, wait: Wait) -> Wait:
        layout, mode = self.layout, self.layout.modes[step]
        work = work_between(self.problem, step, mode, layout.starts[step], layout.ends[step])
        return wait._replace(lag=-(-work // lots), breaks=pauses_of(self.problem, step, mode, layout.starts[step]))

    def precedences(self) -> Waiting:
        layout = self.layout
        lags: list[tuple[Precedence | WorkingLag, int, tuple[Window, ...]]] = [
            (rule, rule.least, ()) for rule in self.problem.precedences
        ]
        for own in self.problem.working_lags:
            # A wait has one calendar, so of a lag in two parts each is heeded by itself.
            if all(part.length > 0 for part in own.parts):
                lags += [(own, part.length, closed_in(self.problem, part)) for part in own.parts]
        for rule, least, breaks in lags:
            earlier, later = layout.activities(rule.earlier.work), layout.activities(rule.later.work)
            if not rule.earlier.at_end:
                earlier = sorted(earlier, key=self.place.__getitem__)[:1]
            if not rule.later.at_end:
                yield from (
                    (b, Wait(a, rule.earlier.at_end, least, breaks=breaks)) for a in earlier for b in later if a != b
                )

    def sequences(self) -> Waiting:
        layout, problem = self.layout, self.problem
        setups = {setup.step: setup.length for setup in layout.setups}
        for number, steps in layout.sequences.items():
            drives = layout.drives.get(number)
            for at, (first, second) in enumerate(zip([None, *steps], steps)):
                gap, breaks = drives[at] if drives else setups.get(second, 0), self.setup_breaks.get(second, ())
                if problem.has_begun(first) if first is not None else drives or gap:
                    soonest = problem.earliest_after_gap(problem.steps[second], number, gap)
                    outages = problem.resources[number].setup_outages
                    self.releases[second] = max(self.releases[second], after_work(outages, soonest - gap, gap))
                if first is not None or gap:
                    yield (
                        second,
                        (Wait(None) if first is None else self.leaving(first))._replace(lag=gap, breaks=breaks),
                    )
        for previous, activity, _, drive in layout.empty_runs():
            yield activity, Wait(previous, True, drive)
        for order in layout.line_orders:
            for a, b in pairwise(order):
                yield b.step, Wait(a.step, False, layout.starts[b.step] - layout.starts[a.step])

    def leaving(self, step: int) -> Wait:
        """A blocking step lets go of its machine when what follows it in its route starts."""
        path = self.layout.paths[self.problem.steps[step].job]
        if self.problem.steps[step].blocking and step != path[-1]:
            return Wait(path[path.index(step) + 1])
        return Wait(step, True)
