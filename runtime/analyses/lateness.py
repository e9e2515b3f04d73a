"""Where the time of a late job went, from its release to its end, and what its lateness is owed to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from operator import itemgetter
from typing import NamedTuple

from schedlang.compiler.problem import Window
from schedlang.compiler.problem.windows import after_work, total_length, without
from schedlang.runtime.analyses.queues import Queue, Queues
from schedlang.runtime.checker import Layout
from schedlang.runtime.current_state import layout_ahead
from schedlang.runtime.materials.pegging import ON_HAND, TO_ORDER, Supply, plan_pegs
from schedlang.runtime.results import handovers
from schedlang.runtime.results.waits import Sequencing, Wait
from schedlang.runtime.retiming.slot_insertion import Insertion, can_move
from schedlang.runtime.schedule import bounds_of, core_of

KINDS = ("work", "transport", "setup", "closed", "breakdown", "waiting", "other", "unrecorded")
# Lateness is followed down through so many levels of parts.
MOST_LEVELS = 8


class Cause(NamedTuple):
    """`kind` is one of KINDS. `why` tells its forms apart, and `about` names a resource, a stock or a step.

    A wait for a stock has the `supply` that came last. `source` is the activity of another job that was waited for.
    """

    kind: str
    why: str = ""
    about: str = ""
    supply: Supply | None = None
    source: int | None = None


@dataclass
class DelayShare:
    """`behind` has the jobs that were in the way, by number, each with the length of its turn."""

    time: int = 0
    behind: list[tuple[int, int]] = field(default_factory=list)


class Delay(NamedTuple):
    """The shares add up to `end - release`. `path` has the job's own activities that its end hangs on.

    `waits` are the times in which it stood, closed hours included, each with its main cause.
    """

    job: int
    release: int
    end: int
    path: list[int]
    shares: dict[Cause, DelayShare]
    waits: list[tuple[int, int, Cause]]


def late_jobs(layout: Layout) -> list[int]:
    """Those that end, or may end, after their due dates."""
    return [
        number
        for number, (job, path) in enumerate(zip(layout.problem.jobs, layout.paths))
        if job.dates.due is not None and any(bounds_of(layout.ends[a])[-1] > job.dates.due for a in path)
    ]


class _Stretch:
    """Some time, which causes claim in turn, so that no moment counts twice."""

    def __init__(self, start: int, end: int, shares: dict[Cause, DelayShare]) -> None:
        self.start, self.shares = start, shares
        self.left: list[Window] = [(start, end)] * (start < end)

    def claim(self, cause: Cause, windows: Sequence[Window], queue: Queue | None = None) -> None:
        if not self.left or not windows:
            return
        before, self.left = self.left, without(self.left, windows)
        if time := total_length(before) - total_length(self.left):
            share = self.shares.setdefault(cause, DelayShare())
            share.time += time
            if queue:
                share.behind += queue.turns(before[0][0], before[-1][1])

    def claim_until(self, cause: Cause, time: int) -> None:
        self.claim(cause, [(self.start, time)] * (self.start < time))


class Tracer:
    """Fuzzy times count at their cores."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.problem = layout, layout.problem
        self.starts, self.ends = list(map(core_of, layout.starts)), list(map(core_of, layout.ends))
        self.queues = Queues(layout)
        self.waits: dict[int, list[tuple[Wait, Supply | None]]] = {}
        self._traced: dict[tuple[int, int | None], Delay] = {}
        if self.problem.precedences or self.problem.flowing:
            order = Sequencing(layout)
            for later, wait in (*order.precedences(), *(own for own in handovers.stocks(order) if own[1].for_end)):
                self.waits.setdefault(later, []).append((wait, None))
        for stock, pegs in zip(self.problem.stocks, plan_pegs(self.problem, layout.modes, layout.starts, layout.ends)):
            for supply, step, _ in (peg for peg in pegs if peg.supply.source != ON_HAND):
                time = self.problem.now + (stock.lead or 0) if supply.source == TO_ORDER else int(supply.time)
                wait = Wait(supply.source, True) if supply.source >= 0 else Wait(None, lag=time)
                came = supply._replace(time=time, amount=0)
                self.waits.setdefault(step, []).append((wait._replace(about=stock.name), came))

    def delay(self, number: int, last: int | None = None) -> Delay:
        """Of a job, up to its end or to that of its activity `last`."""
        if (number, last) not in self._traced:
            path, shares, waits = self._path(number, last), dict[Cause, DelayShare](), []
            release = min(max(0, self.problem.jobs[number].dates.release), self.starts[path[0]])
            time, end = release, self.ends[path[-1]]
            for activity, until in zip(path, [*(self.starts[a] for a in path[1:]), end]):
                before = {cause: share.time for cause, share in shares.items()}
                self._wait(activity, _Stretch(time, self.starts[activity], shares))
                waits += self._stands(
                    activity, time, {own: share.time - before.get(own, 0) for own, share in shares.items()}
                )
                time = min(until, self.ends[activity])
                self._work(activity, _Stretch(self.starts[activity], time, shares))
                for queue, _ in self.queues.of_step(activity) if activity in self.layout.modes else ():
                    within = ((max(a, self.starts[activity]), min(b, time)) for a, b in queue.down)
                    waits += [(a, b, Cause("breakdown", "", queue.name)) for a, b in within if a < b]
            self._traced[number, last] = Delay(number, release, end, path, shares, waits)
        return self._traced[number, last]

    def behind(self, cause: Cause) -> Delay | None:
        """Of the other job that was waited for."""
        if cause.source is None:
            return None
        return self.delay(self.problem.job_number(cause.source), cause.source)

    def owed(self, delay: Delay, lateness: int, since: int = 0, depth: int = 0) -> Counter[tuple[Cause, int]]:
        """Lateness is owed to the last waits before the end, and through parts to theirs. Each cause has the job that it held up."""
        owed = Counter[tuple[Cause, int]]()
        for start, end, cause in reversed(delay.waits):
            start = max(start, since)
            if (share := min(lateness - owed.total(), end - start)) <= 0:
                continue
            part = self.behind(cause) if depth < MOST_LEVELS else None
            owed += self.owed(part, share, start, depth + 1) if part else Counter({(cause, delay.job): share})
        return owed

    def _stands(self, activity: int, since: int, times: dict[Cause, int]) -> list[tuple[int, int, Cause]]:
        """Until the last rule lets it start, and from then on."""
        start, rules = self.starts[activity], list(self._rules(activity))
        ready, first = max(rules, key=itemgetter(0)) if rules else (since, Cause("other"))
        ready = min(max(since, ready), start)
        others = {own: time for own, time in times.items() if time and own not in map(itemgetter(1), rules)}
        second = max(others, key=lambda own: (bool(own.about), others[own]), default=Cause("closed"))
        return [own for own in ((since, ready, first), (ready, start, second)) if own[0] < own[1]]

    def _path(self, number: int, last: int | None) -> list[int]:
        """Back from its last end, each time to what kept it longest among its own work that began before."""
        own = sorted(self.layout.paths[number], key=lambda a: (self.starts[a], self.ends[a]))
        place = {activity: at for at, activity in enumerate(own)}
        last_so_far = [own[at] for _, at in accumulate(((self.ends[a], at) for at, a in enumerate(own)), max)]
        path = [last_so_far[-1] if last is None else last]
        while at := place[path[-1]]:
            if self.problem.jobs[number].kind == "route":
                path.append(last_so_far[at - 1])
                continue
            waits = [(self._allowed(w, path[-1]), w.earlier) for w, _ in self.waits.get(path[-1], ())]
            earlier = [(time, a) for time, a in waits if a is not None and place.get(a, at) < at]
            if not earlier:
                break
            path.append(max(earlier)[1])
        return path[::-1]

    @cached_property
    def _held_back(self) -> dict[int, int]:
        """By step, how much sooner it could end. A part that `just_in_time` has put off is no cause of lateness."""
        if self.problem.just_in_time is None:
            return {}
        ahead = layout_ahead(self.layout)
        steps = [at for at in self.layout.modes if at not in self.layout.facts and can_move(ahead.problem, at)]
        insertion = Insertion(ahead.problem, ahead.schedule)
        insertion.advance(steps)
        return {step: self.ends[step] - insertion.table.ends[step] for step in steps}

    def _allowed(self, wait: Wait, activity: int) -> int:
        time = 0 if wait.earlier is None else (self.ends if wait.at_end else self.starts)[wait.earlier]
        if wait.earlier is not None and self.problem.job_of(wait.earlier) is not self.problem.job_of(activity):
            time -= self._held_back.get(wait.earlier, 0)
        return after_work(wait.breaks, time, wait.lag) - (self.ends[activity] - self.starts[activity]) * wait.for_end

    def _work(self, activity: int, stretch: _Stretch) -> None:
        is_step = self.problem.is_step(activity)
        if is_step and self.layout.pauses(activity):
            # A duty pauses it only in its own part of the work.
            stretch.claim(Cause("work"), self.layout.stretches(activity) if self.layout.modes[activity].duties else ())
            for queue, _ in self.queues.of_step(activity):
                stretch.claim(Cause("breakdown", "", queue.name), queue.down)
                stretch.claim(Cause("closed"), queue.closed)
        stretch.claim_until(Cause("work" if is_step else "transport"), self.ends[activity])

    def _wait(self, activity: int, stretch: _Stretch) -> None:
        """First its machine's closed hours, then what other work and rules ask of it, then each thing that it needs."""
        if not stretch.left:
            return
        needs = self.queues.needed_by(activity)
        down = [queue for queue, _ in needs if queue.down]
        own = needs[0][0] if needs else None
        closed = without(own.closed, own.down) if own and own.down else own and own.closed
        stretch.claim(Cause("closed"), closed or ())
        for time, cause in sorted(self._rules(activity), key=lambda rule: -rule[0]):
            stretch.claim_until(cause, time)
        for queue in (*down, *self._left_behind(activity)):
            stretch.claim(Cause("breakdown", "", queue.name), queue.down)
        for at, (queue, amount) in enumerate(needs):
            stretch.claim(Cause("closed", "away", queue.name), queue.closed)
            stretch.claim(Cause("setup", "service", queue.name), self.queues.services.get(queue.name, ()))
            if not at:
                stretch.claim(Cause("setup"), self.queues.setups.get(activity, ()))
                stretch.claim(Cause("transport"), self.queues.drives.get(activity, ()))
            stretch.claim(Cause("waiting", "busy", queue.name), queue.full(amount), queue)
        if self.problem.now:
            stretch.claim_until(Cause("unrecorded"), self.problem.now)
        self._idle(activity, stretch, [queue for queue, _ in needs])

    def _left_behind(self, activity: int) -> list[Queue]:
        """The rest of a step that a breakdown has stopped waits because of that, wherever it goes on."""
        steps, before = self.problem.steps, activity - 1
        if not self.problem.is_step(activity) or before not in self.layout.facts:
            return []
        is_booking = steps[before].name.rpartition(".")[0] == steps[activity].name
        return [queue for queue, _ in self.queues.of_step(before) if is_booking and queue.down]

    def _rules(self, activity: int) -> Iterator[tuple[int, Cause]]:
        """Until when each holds it back."""
        problem = self.problem
        if problem.is_step(activity) and (release := problem.steps[activity].dates.release) > 0:
            yield release, Cause("other", "release", problem.steps[activity].name)
        for wait, supply in self.waits.get(activity, ()):
            is_own = wait.earlier is not None and problem.job_of(wait.earlier) is problem.job_of(activity)
            source = None if is_own or wait.for_end else wait.earlier
            if wait.about or wait.earlier is None:
                cause = Cause("waiting", "stock", wait.about, supply, source)
            elif is_own:
                cause = Cause("other", "lag", problem.activity_name(wait.earlier))
            else:
                cause = Cause("waiting", "step", problem.activity_name(wait.earlier), None, source)
            yield self._allowed(wait, activity), cause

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
