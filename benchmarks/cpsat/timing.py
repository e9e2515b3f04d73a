"""The variables of the general model: when each activity runs, and in which mode."""

from __future__ import annotations

from typing import Any

from benchmarks.cpsat.solving import library
from schedlang import Problem
from schedlang.compiler.problem import Event, Mode
from schedlang.compiler.structure.network import Network


def _horizon(problem: Problem, network: Network) -> int:
    if problem.horizon is not None:
        return problem.horizon
    lags = [0] * problem.activity_count
    for rule in problem.precedences:
        first = problem.activities_of(rule.earlier.work)[0]
        lags[first] = max(lags[first], rule.least)
    gap = max([0, *(r.setup.largest for r in problem.resources if r.setup), *(f.empty.largest for f in problem.fleets)])
    waits = [*network.releases, *(end for r in problem.resources for _, end in r.unavailable)]
    waits += [time for stock in problem.stocks for time, _ in stock.deliveries]
    waits += [end or start for r in problem.resources for start, end, _ in r.reductions]
    work = sum(max(mode.duration + (mode.stretch or 0) for mode in step.modes) for step in problem.steps)
    return max(waits) + work + sum(network.shortest()[len(problem.steps) :]) + sum(lags) + gap * len(lags)


def _pools(problem: Problem) -> dict[int | None, int]:
    """For the first of each set of identical machines, their number. Such a set is one cumulative resource."""
    if problem.requirements or problem.fleets:
        return {}
    choices = {frozenset(use.resource for mode in step.modes for use in mode.uses) for step in problem.steps}
    unlike = {
        use.resource
        for step in problem.steps
        for mode in step.modes
        for use in mode.uses
        if len(mode.uses) > 1 or mode.on is None or mode.lengths != step.modes[0].lengths or mode.consumes
    }
    unlike |= problem.sequenced | {at for at, r in enumerate(problem.resources) if r.unavailable}
    apart = (own for own in choices if all(own == other or not own & other for other in choices))
    return {min(own): len(own) for own in apart if len(own) > 1 and not own & unlike}


class Timing:
    def __init__(self, problem: Problem, pools: bool = True) -> None:
        self.problem, self.network = problem, Network(problem)
        self.model: Any = library().CpModel()
        self.horizon, self.pools = _horizon(problem, self.network), _pools(problem) if pools else {}
        self.starts: list[Any] = []
        self.ends: list[Any] = []
        self.intervals: list[Any] = []
        self.modes: list[list[tuple[Mode, Any]]] = []
        for number, step in enumerate(problem.steps):
            self._step(number, [mode for mode in step.modes if mode.on in self.pools] or list(step.modes))
        for length in self.network.shortest()[len(problem.steps) :]:
            self.starts.append(self.time())
            self.ends.append(self.starts[-1] + length)

    def time(self) -> Any:
        return self.model.new_int_var(0, self.horizon, "")

    def event(self, event: Event) -> Any:
        activities = self.problem.activities_of(event.work)
        if not event.work.whole_job or self.problem.jobs[event.work.number].kind != "project":
            return self.ends[activities[-1]] if event.at_end else self.starts[activities[0]]
        time = self.time()
        if event.at_end:
            self.model.add_max_equality(time, [self.ends[at] for at in activities])
        else:
            self.model.add_min_equality(time, [self.starts[at] for at in activities])
        return time

    def runs_on(self, step: int, machine: int | None) -> Any:
        return sum(flag for mode, flag in self.modes[step] if mode.on == machine)

    def by_mode(self, flags: list[Any], values: list[int]) -> Any:
        if len(set(values)) == 1:
            return values[0]
        value = self.model.new_int_var_from_domain(library().Domain.from_values(values), "")
        self.model.add(value == sum(own * flag for own, flag in zip(values, flags)))
        return value

    def _open_starts(self, number: int, mode: Mode) -> Any:
        domain = library().Domain
        windows = [w for use in mode.uses for w in self.problem.resources[use.resource].unavailable if mode.duration]
        closed = domain.from_intervals([[begin - mode.duration + 1, end - 1] for begin, end in windows])
        latest = self.network.deadlines.get(number, self.horizon) - mode.duration
        return domain(self.network.releases[number], latest).intersection_with(closed.complement())

    def _step(self, number: int, modes: list[Mode]) -> None:
        model, domains = self.model, [self._open_starts(number, mode) for mode in modes]
        anywhere = domains[0]
        for domain in domains:
            anywhere = anywhere.union_with(domain)
        start = model.new_int_var_from_domain(anywhere, "")
        flags = [model.new_bool_var("") for _ in modes] if len(modes) > 1 else [model.new_constant(1)]
        model.add_exactly_one(flags)
        for flag, domain in zip(flags, domains):
            if domain.size() < anywhere.size():
                model.add_linear_expression_in_domain(start, domain).only_enforce_if(flag)
        length = self.by_mode(flags, [mode.duration for mode in modes])
        end = start + length if isinstance(length, int) else self.time()
        self.intervals.append(model.new_interval_var(start, length, end, ""))
        self.starts.append(start)
        self.ends.append(end)
        self.modes.append(list(zip(modes, flags)))
