"""A problem without the few rules that keep a specialist from it. What the specialist finds there is a draft."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from schedlang.compiler.problem import Mode, Precedence, Problem, Step
from schedlang.compiler.problem.formulas import work_named
from schedlang.runtime.engines.features import Feature as F

# A departure is small if it touches no more than this share of the steps, or else one job of at least this many.
SMALL_SHARE, LEAST_JOBS = 0.06, 8
# An unavailable window disturbs about as much as a rule on this many steps.
STEPS_PER_WINDOW = 2


class RuleRelaxation(NamedTuple):
    """`touched` lists the steps that a feature bears on, or as many numbers."""

    touched: Callable[[Problem], Iterable[int]]
    dropped: Callable[[Problem], Problem]


def _of_steps(
    bears_on: Callable[[Problem, Step], object], change: Callable[[Step], dict[str, Any]], **whole: Any
) -> RuleRelaxation:
    def touched(problem: Problem) -> list[int]:
        return [at for at, step in enumerate(problem.steps) if bears_on(problem, step)]

    def dropped(problem: Problem) -> Problem:
        steps = (replace(step, **change(step)) if bears_on(problem, step) else step for step in problem.steps)
        parts = {name: tuple(map(alter, getattr(problem, name))) for name, alter in whole.items()}
        return replace(problem, steps=tuple(steps), **parts)  # type: ignore[arg-type]

    return RuleRelaxation(touched, dropped)


def _of_dates(name: str, blank: int | None) -> RuleRelaxation:
    def without(work: Any) -> Any:
        return work.dates._replace(**{name: blank})

    return _of_steps(
        lambda problem, step: any(getattr(work.dates, name) != blank for work in (step, problem.jobs[step.job])),
        lambda step: {"dates": without(step)},
        jobs=lambda job: replace(job, dates=without(job)),
    )


def _of_modes(bears_on: Callable[[Any], object], change: Callable[[Any], Any]) -> RuleRelaxation:
    return _of_steps(
        lambda _, step: any(map(bears_on, step.modes)), lambda step: {"modes": tuple(map(change, step.modes))}
    )


def _of_precedences(
    is_meant: Callable[[Precedence], bool], without: Callable[[Precedence], list[Precedence]]
) -> RuleRelaxation:
    return RuleRelaxation(
        lambda p: [
            p.activities_of(e.work)[-e.at_end]
            for rule in p.precedences
            if is_meant(rule)
            for e in (rule.earlier, rule.later)
        ],
        lambda p: replace(
            p,
            precedences=tuple(kept for rule in p.precedences for kept in (without(rule) if is_meant(rule) else [rule])),
        ),
    )


def _on_machines(is_meant: Callable[[Problem, int], object]) -> Callable[[Problem], list[int]]:
    return lambda p: [
        at for at, step in enumerate(p.steps) if any(m.on is not None and is_meant(p, m.on) for m in step.modes)
    ]


def _of_resources(touched: Callable[[Problem], Iterable[int]], **blanks: Any) -> RuleRelaxation:
    return RuleRelaxation(
        touched, lambda p: replace(p, resources=tuple(replace(resource, **blanks) for resource in p.resources))
    )


def _crisp(problem: Problem) -> Problem:
    steps = (
        replace(s, modes=tuple(mode._replace(lengths=mode.lengths[-1:]) for mode in s.modes)) for s in problem.steps
    )
    return replace(problem, fuzziness=None, steps=tuple(steps))


def _without_flows(problem: Problem) -> Problem:
    def dry(mode: Mode) -> Mode:
        return mode._replace(consumes=tuple(own for own in mode.consumes if own[0] not in problem.flowing), gives=())

    steps = (replace(step, modes=tuple(map(dry, step.modes))) for step in problem.steps)
    return replace(problem, steps=tuple(steps), stocks=tuple(replace(own, deliveries=()) for own in problem.stocks))


def _with_flows(problem: Problem) -> list[int]:
    moved = ({stock for mode in step.modes for stock, _ in mode.consumes + mode.gives} for step in problem.steps)
    return [at for at, stocks in enumerate(moved) if stocks & problem.flowing]


def _without_loads(problem: Problem) -> Problem:
    """The steps leave their machine, which one at a time would be a false bottleneck. Vehicles need it as a place."""

    def alone(mode: Mode) -> Mode:
        if mode.on is None or not problem.resources[mode.on].loads:
            return mode
        return mode._replace(stretch=0) if problem.transports else mode._replace(on=None, uses=mode.uses[1:], stretch=0)

    steps = (replace(step, modes=tuple(map(alone, step.modes))) for step in problem.steps)
    return replace(problem, steps=tuple(steps), resources=tuple(replace(own, loads=None) for own in problem.resources))


def _after_attended_setups(problem: Problem) -> list[int]:
    """Without a setter, only the steps beside a window notice."""
    windows = sum(len(machine.unavailable) for machine in problem.resources if machine.attended)
    with_setters = _on_machines(lambda p, at: p.resources[at].setup_uses or p.resources[at].setup_crews)
    return [*range(STEPS_PER_WINDOW * windows), *with_setters(problem)]


_UNATTENDED: dict[str, Any] = {"attended": False, "setup_uses": (), "setup_crews": ()}
RELAXATIONS = {
    F.REQUIREMENTS: RuleRelaxation(
        lambda p: [p.activities_of(work)[0] for rule in p.requirements for work in work_named(rule.condition)],
        lambda p: replace(p, requirements=()),
    ),
    F.MAXIMUM_LAGS: _of_precedences(lambda rule: rule.most is not None, lambda rule: [replace(rule, most=None)]),
    F.START_LAGS: _of_precedences(lambda rule: not rule.end_to_start, lambda rule: []),
    F.PRECEDENCES: _of_precedences(lambda rule: rule.end_to_start, lambda rule: []),
    F.WORKING_LAGS: RuleRelaxation(
        lambda p: [p.activities_of(rule.later.work)[0] for rule in p.working_lags],
        lambda p: replace(p, working_lags=()),
    ),
    F.SETUP_OUTAGES: _of_resources(lambda p: range(sum(len(r.setup_outages) for r in p.resources)), breakdowns=()),
    F.RELEASES: _of_dates("release", 0),
    F.DEADLINES: _of_dates("deadline", None),
    F.NO_WAIT: _of_steps(
        lambda p, step: p.jobs[step.job].no_wait, lambda _: {}, jobs=lambda job: replace(job, no_wait=False)
    ),
    F.BUDGETS: _of_steps(
        lambda p, step: p.jobs[step.job].budget is not None, lambda _: {}, jobs=lambda job: replace(job, budget=None)
    ),
    F.BLOCKING: _of_steps(lambda _, step: step.blocking, lambda _: {"blocking": False}),
    F.PAUSES: _of_steps(lambda _, step: step.pausable, lambda _: {"pausable": False}),
    F.PINS: _of_steps(lambda _, step: step.pinned is not None, lambda _: {"pinned": None}),
    F.OPTIONAL_STEPS: _of_steps(lambda _, step: step.optional, lambda _: {"optional": False}),
    F.OPTIONAL_JOBS: _of_steps(
        lambda p, step: p.jobs[step.job].optional, lambda _: {}, jobs=lambda job: replace(job, optional=False)
    ),
    F.STOCKS: _of_modes(lambda mode: mode.consumes, lambda mode: mode._replace(consumes=())),
    F.FLOWS: RuleRelaxation(_with_flows, _without_flows),
    F.CREWS: _of_modes(lambda mode: mode.crews, lambda mode: mode._replace(crews=())),
    F.HOLDS: RuleRelaxation(
        lambda p: [event.work.number for holding in p.holdings for event in (holding.begin, holding.end)],
        lambda p: replace(p, holdings=()),
    ),
    F.LOADS: RuleRelaxation(_on_machines(lambda p, machine: p.resources[machine].loads), _without_loads),
    F.RANGES: _of_modes(lambda mode: mode.stretch, lambda mode: mode._replace(stretch=0)),
    F.LOTS: _of_steps(lambda p, step: p.jobs[step.job].lots > 1, lambda _: {}, jobs=lambda job: replace(job, lots=1)),
    F.SEVERAL_RESOURCES: _of_modes(lambda mode: len(mode.uses) > 1, lambda mode: mode._replace(uses=mode.uses[:1])),
    F.PARTIAL_USES: _of_modes(
        lambda mode: any(use.begin or use.until is not None for use in mode.uses),
        lambda mode: mode._replace(uses=tuple(use for use in mode.uses if not use.begin and use.until is None)),
    ),
    F.SUCCESSIONS: RuleRelaxation(
        lambda p: [at for rule in p.successions for at in (rule.first, rule.second)],
        lambda p: replace(p, successions=()),
    ),
    F.SAME_ORDER: RuleRelaxation(
        _on_machines(lambda p, machine: any(machine in rule.machines for rule in p.same_orders)),
        lambda p: replace(p, same_orders=()),
    ),
    F.NO_IDLE: _of_resources(_on_machines(lambda p, machine: p.resources[machine].no_idle), no_idle=False),
    F.SETUPS: _of_resources(
        _on_machines(lambda p, machine: machine in p.sequenced),
        setup=None,
        setup_cost=None,
        first_family=None,
        **_UNATTENDED,
    ),
    F.DUTIES: _of_modes(lambda mode: mode.duties, lambda mode: mode._replace(duties=())),
    F.UNMIXED: _of_resources(_on_machines(lambda p, at: any(own.unmixed for own in p.resources)), unmixed=False),
    F.SERVICES: _of_resources(_on_machines(lambda p, at: p.resources[at].service), service=None),
    F.CAMPAIGNS: _of_resources(_on_machines(lambda p, at: p.resources[at].campaigns), campaigns=None),
    F.ARRIVALS: _of_resources(_on_machines(lambda p, at: p.resources[at].on_arrival), on_arrival=False),
    F.FIRST_STATES: _of_resources(
        lambda p: range(sum(r.first_family is not None for r in p.resources)), first_family=None
    ),
    F.ATTENDED_SETUPS: _of_resources(_after_attended_setups, **_UNATTENDED),
    F.CHANGING_CAPACITY: _of_resources(
        lambda p: range(STEPS_PER_WINDOW * sum(len(r.reductions) for r in p.resources)), reductions=()
    ),
    F.WINDOWS: _of_resources(
        lambda p: range(STEPS_PER_WINDOW * sum(len(r.unavailable) for r in p.resources)), unavailable=()
    ),
    F.FUZZY: RuleRelaxation(
        lambda p: [at for at, step in enumerate(p.steps) if any(len(set(m.lengths)) > 1 for m in step.modes)], _crisp
    ),
}
# These go if what brings them goes; if they are still there afterwards, the specialist says so.
_SIDE_EFFECTS = {F.CAPACITIES, F.SPREAD, F.FORBIDDEN}


def relaxed(problem: Problem, features: frozenset[F]) -> Problem | None:
    """Without these features, or a horizon that could hide a draft. None unless they are a small departure."""
    dropped = [feature for feature in RELAXATIONS if feature in features]
    if not dropped or features - _SIDE_EFFECTS - set(dropped):
        return None
    touched = len({at for feature in dropped for at in RELAXATIONS[feature].touched(problem)})
    one_job = max(len(job.activities) for job in problem.jobs) * (len(problem.jobs) >= LEAST_JOBS)
    if touched > max(SMALL_SHARE * len(problem.steps), one_job):
        return None
    for feature in dropped:
        problem = RELAXATIONS[feature].dropped(problem)
    return replace(problem, horizon=None)
