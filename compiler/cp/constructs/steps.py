"""Steps and transports as the model sees them: their open choices and their domains."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.cp.constructs import fuzzy
from schedlang.compiler.cp.horizon import reach
from schedlang.compiler.cp.query import Query, fitting
from schedlang.compiler.passes.validation import exceeded_by
from schedlang.compiler.problem import Mode, Window
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.structure.network import Network


class Option(NamedTuple):
    """A mode that is open to the solver. `number` counts through the model's modes from 1."""

    number: int
    step: int
    choice: int
    mode: Mode


class Activities:
    def __init__(self, network: Network, query: Query) -> None:
        self.network = network
        self.problem = problem = network.problem
        self.query = query
        self.reach = reach(network, query)
        self.horizon = self.reach.horizon
        self.kept = query.frame.choices if query.frame else {}
        self.options: list[Option] = []
        self.options_of: list[list[Option]] = []
        for number, step in enumerate(problem.steps):
            first = len(self.options)
            for choice, mode in enumerate(step.modes):
                if self.kept.get(number, choice) == choice and not exceeded_by(problem, mode):
                    self.options.append(Option(len(self.options) + 1, number, choice, mode))
            self.options_of.append(self.options[first:])
        self.required = [
            certain or self.kept.get(activity, -1) >= 0 or problem.pinned_start(activity) is not None
            for activity, certain in enumerate(network.certain)
        ]
        self.shortest = network.shortest()
        self.earliest, self.latest = self._domains()
        longest = max((option.mode.duration for option in self.options), default=0)
        fitting((self.horizon + longest) * fuzzy.scale(problem.fuzziness), "a time")

    def _domains(self) -> tuple[list[int], list[int]]:
        """The earliest and latest start of each activity that takes place."""
        problem, network, horizon = self.problem, self.network, self.horizon
        if problem.fuzziness:
            earliest, latest = [0] * problem.activity_count, [horizon] * problem.activity_count
        else:
            earliest, tails = network.heads(self.shortest), network.tails(self.shortest)
            ends = (min(horizon - tail, network.deadlines.get(a, horizon)) for a, tail in enumerate(tails))
            latest = [end - length for end, length in zip(ends, self.shortest)]
        limits = dict(self.query.limits)
        for activity in range(problem.activity_count) if problem.has_pins else ():
            if (pinned := problem.pinned_start(activity)) is not None:
                limits[activity] = pinned, pinned
        for activity, (first, last) in limits.items():
            earliest[activity], latest[activity] = max(earliest[activity], first), min(latest[activity], last)
        return [min(time, horizon + 1) for time in earliest], [max(time, -1) for time in latest]

    def clipped(self, time: int, overhang: int = 0) -> int:
        """A date or lag far past the horizon, and a use's `overhang`, acts like one just past it, and fits the solver."""
        far = (self.horizon + overhang + 1) * (
            1 if self.problem.fuzziness is None else 2 * len(self.problem.bound_weights) + 2
        )
        return max(-far, min(far, time))

    def is_forced(self, option: Option) -> bool:
        return self.required[option.step] and len(self.options_of[option.step]) == 1

    def is_possible(self, activity: int) -> bool:
        if self.problem.is_step(activity):
            return bool(self.options_of[activity])
        return self.kept.get(activity, 0) >= 0 and bool(self.network.real_rides(activity))

    @cached_property
    def has_choices(self) -> bool:
        return len(self.options) != len(self.problem.steps) or not all(map(self.is_forced, self.options))

    @cached_property
    def has_absences(self) -> bool:
        return not all(self.required)

    @cached_property
    def elastic(self) -> list[int]:
        """The steps for which the solver picks how long they work."""
        return list(dict.fromkeys(option.step for option in self.options if option.mode.stretch != 0))

    def most_work(self, option: Option) -> int:
        mode = option.mode
        return max(
            mode.duration, min(self.horizon, self.horizon if mode.stretch is None else mode.duration + mode.stretch)
        )

    @cached_property
    def last_moment(self) -> int:
        """A use may reach past its step's end, and so past the horizon."""
        return self.horizon + max((use.until or 0 for option in self.options for use in option.mode.needs), default=0)

    def may_touch(self, step: int, window: Window, length: int | None) -> bool:
        """Whether the step, if it lasts at most `length`, can overlap the window."""
        last_end = self.horizon if length is None else self.latest[step] + length
        return window[1] > self.earliest[step] and window[0] < last_end

    def machine_name(self, option: Option) -> str:
        return "" if option.mode.on is None else self.problem.resources[option.mode.on].name

    def last_activities(self) -> list[int]:
        """Those that nothing is sure to follow."""
        followed = {earlier for earlier, _, _ in self.network.sure_arcs}
        return [activity for activity in range(self.problem.activity_count) if activity not in followed]

    def presence(self, *works: Work) -> list[str]:
        """The conditions, where there are any, under which all this work takes place."""
        doubtful = (w for w in works if not any(self.required[a] for a in self.problem.activities_of(w)))
        return [f"{'done' if work.whole_job else 'present'}[{work.number + 1}]" for work in doubtful]

    def event(self, event: Event) -> str:
        """The model's expression for an event; `@` stands where a fuzzy time has its bound."""
        side = "end" if event.at_end else "start"
        if not event.work.whole_job:
            return f"{side}[{event.work.number + 1}@]"
        # Below certainty 1, the late tail of an earlier step can outlast the last one.
        whole = self.problem.fuzziness is not None
        members = (
            self.problem.activities_of(event.work) if whole else self.network.first_and_last(event.work, event.at_end)
        )
        times = [
            f"{side}[{a + 1}@]"
            if event.at_end or self.required[a]
            else f"start[{a + 1}@] + horizon * (not present[{a + 1}])"
            for a in members
        ]
        return (
            f"({times[0]})" if len(times) == 1 and "*" in times[0] else extreme("max" if event.at_end else "min", times)
        )


def extreme(function: str, times: list[str]) -> str:
    return times[0] if len(times) == 1 else f"{function}([{', '.join(times)}])"
