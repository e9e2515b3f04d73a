"""Where the time of a late job went, from its release to its end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from schedlang.compiler.problem import Window
from schedlang.compiler.problem.windows import gaps
from schedlang.runtime.analyses.queues import Queue, Queues
from schedlang.runtime.checker import Layout, Verdict
from schedlang.runtime.results import handovers
from schedlang.runtime.results.waits import Order, Wait
from schedlang.runtime.schedule import bounds_of, core_of

KINDS = ("work", "transport", "setup", "closed", "waiting", "other", "unrecorded")


class Cause(NamedTuple):
    """`kind` is one of KINDS. `why` tells its forms apart, and `about` names a resource, a stock or a step."""

    kind: str
    why: str = ""
    about: str = ""


@dataclass
class DelayShare:
    """`behind` has the jobs that were in the way, by number, each with the length of its turn."""

    time: int = 0
    behind: list[tuple[int, int]] = field(default_factory=list)


class Delay(NamedTuple):
    """The shares add up to `end - release`. `path` has the job's own activities that its end hangs on."""

    job: int
    release: int
    end: int
    path: list[int]
    shares: dict[Cause, DelayShare]


def delays(verdict: Verdict) -> list[Delay]:
    """Of each job that ends, or may end, after its due date. Fuzzy times count at their cores."""
    layout = verdict.layout
    late = [
        number
        for number, (job, path) in enumerate(zip(layout.problem.jobs, layout.paths))
        if job.dates.due is not None and any(bounds_of(layout.ends[a])[-1] > job.dates.due for a in path)
    ]
    return list(map(_Tracer(layout).delay, late)) if late else []


class _Stretch:
    """Some time, which causes claim in turn, so that no moment counts twice."""

    def __init__(self, start: int, end: int, shares: dict[Cause, DelayShare]) -> None:
        self.start, self.shares = start, shares
        self.left: list[Window] = [(start, end)] * (start < end)

    def claim(self, cause: Cause, windows: Sequence[Window], queue: Queue | None = None) -> None:
        if not self.left or not windows:
            return
        before, self.left = self.left, [free for window in self.left for free in gaps(windows, *window)]
        if time := sum(b - a for a, b in before) - sum(b - a for a, b in self.left):
            share = self.shares.setdefault(cause, DelayShare())
            share.time += time
            if queue:
                share.behind += queue.turns(before[0][0], before[-1][1])

    def claim_until(self, cause: Cause, time: int) -> None:
        self.claim(cause, [(self.start, time)] * (self.start < time))


class _Tracer:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.problem = layout, layout.problem
        self.starts, self.ends = list(map(core_of, layout.starts)), list(map(core_of, layout.ends))
        self.queues = Queues(layout)
        self.waits: dict[int, list[Wait]] = {}
        if self.problem.precedences or self.problem.flowing:
            order = Order(layout)
            for later, wait in (*order.precedences(), *handovers.stocks(order)):
                self.waits.setdefault(later, []).append(wait)

    def delay(self, number: int) -> Delay:
        path, shares = self._path(number), dict[Cause, DelayShare]()
        release = min(max(0, self.problem.jobs[number].dates.release), self.starts[path[0]])
        time, end = release, self.ends[path[-1]]
        for activity, until in zip(path, [*(self.starts[a] for a in path[1:]), end]):
            self._wait(activity, _Stretch(time, self.starts[activity], shares))
            time = min(until, self.ends[activity])
            self._work(activity, _Stretch(self.starts[activity], time, shares))
        return Delay(number, release, end, path, shares)

    def _path(self, number: int) -> list[int]:
        """Back from its last end, each time to what kept it longest among its own work that began before."""
        own = sorted(self.layout.paths[number], key=lambda a: (self.starts[a], self.ends[a]))
        place = {activity: at for at, activity in enumerate(own)}
        last_so_far = [own[at] for _, at in accumulate(((self.ends[a], at) for at, a in enumerate(own)), max)]
        path = [last_so_far[-1]]
        while at := place[path[-1]]:
            if self.problem.jobs[number].kind == "route":
                path.append(last_so_far[at - 1])
                continue
            waits = [(self._allowed(w, path[-1]), w.earlier) for w in self.waits.get(path[-1], ())]
            earlier = [(time, a) for time, a in waits if a is not None and place.get(a, at) < at]
            if not earlier:
                break
            path.append(max(earlier)[1])
        return path[::-1]

    def _allowed(self, wait: Wait, activity: int) -> int:
        time = 0 if wait.earlier is None else (self.ends if wait.at_end else self.starts)[wait.earlier]
        return time + wait.lag - (self.ends[activity] - self.starts[activity]) * wait.for_end

    def _work(self, activity: int, stretch: _Stretch) -> None:
        is_step = self.problem.is_step(activity)
        if is_step and self.layout.pauses(activity):
            for queue, _ in self.queues.of_step(activity):
                stretch.claim(Cause("closed"), queue.closed)
        stretch.claim_until(Cause("work" if is_step else "transport"), self.ends[activity])

    def _wait(self, activity: int, stretch: _Stretch) -> None:
        """First its machine's closed hours, then what other work and rules ask of it, then each thing that it needs."""
        if not stretch.left:
            return
        needs = self.queues.needed_by(activity)
        stretch.claim(Cause("closed"), needs[0][0].closed if needs else ())
        self._rules(activity, stretch)
        for at, (queue, amount) in enumerate(needs):
            stretch.claim(Cause("closed", "away", queue.name), queue.closed)
            if not at:
                stretch.claim(Cause("setup"), self.queues.setups.get(activity, ()))
                stretch.claim(Cause("transport"), self.queues.drives.get(activity, ()))
            stretch.claim(Cause("waiting", "busy", queue.name), queue.full(amount), queue)
        if self.problem.now:
            stretch.claim_until(Cause("unrecorded"), self.problem.now)
        self._idle(activity, stretch, [queue for queue, _ in needs])

    def _rules(self, activity: int, stretch: _Stretch) -> None:
        problem = self.problem
        if problem.is_step(activity) and (release := problem.steps[activity].dates.release) > 0:
            stretch.claim_until(Cause("other", "release", problem.steps[activity].name), release)
        for wait in sorted(self.waits.get(activity, ()), key=lambda wait: -self._allowed(wait, activity)):
            if wait.about or wait.earlier is None:
                cause = Cause("waiting", "stock", wait.about)
            elif problem.job_of(wait.earlier) is problem.job_of(activity):
                cause = Cause("other", "lag", problem.activity_name(wait.earlier))
            else:
                cause = Cause("waiting", "step", problem.activity_name(wait.earlier))
            stretch.claim_until(cause, self._allowed(wait, activity))

    def _idle(self, activity: int, stretch: _Stretch, queues: list[Queue]) -> None:
        """What is left is time in which all that it needs stood free."""
        if self.problem.is_step(activity) and not self.layout.pauses(activity):
            stretch.claim(Cause("closed", "too short"), list(self._too_short(activity, stretch.left, queues)))
        for queue in queues if stretch.left else ():
            stretch.claim_until(Cause("waiting", "gaps", queue.name), queue.last_turn_before(self.starts[activity]))
        if activity in self.queues.in_company:
            stretch.claim_until(Cause("waiting", "load", queues[0].name), self.starts[activity])
        stretch.claim_until(Cause("other"), self.starts[activity])

    def _too_short(self, step: int, windows: list[Window], queues: list[Queue]) -> Iterator[Window]:
        length = self.ends[step] - self.starts[step] + self.queues.attended.get(step, 0)
        for start, end in windows:
            if end - start < length and any(end in queue.closings for queue in queues):
                yield start, end
