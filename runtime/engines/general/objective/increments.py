"""One activity's share of the goal and of the surrogate, so that a move is valued by what it changes."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import CURRENT, DEFERRED, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.costs import surcharge, tolls
from schedlang.runtime.engines.kernels.jit import compact, inlined
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def set_price(data: InstanceData, state: Record, at: int, step: Record, mode: Record, gap: int, idle: int) -> None:
    """`price` is the step's part of the goal. `cost` adds the surrogate, and the penalty for its violations."""
    late, energy = step.end - mode.due, state.energy
    price = mode.price + mode.gap_price * gap + mode.tardy_price * max(0, late)
    if mode.flags & the.PRICED:
        extra = data.extras[step.mode]
        if step.end != NONE:
            price += extra.job_price + extra.end_price * step.end
            price += extra.late_price * (late > 0) + extra.early_price * max(0, -late)
        if step.start != NONE:
            price += extra.start_price * step.start + extra.move_price * abs(step.start - data.activities[at].planned)
            price += extra.cost_price * data.gaps[step.cell + extra.costs_at]
            if mode.flags & the.TRANSPORT:
                price += mode.gap_price * (step.end - step.start)
            if mode.flags & the.CHARGED:
                price += state.traits.cost_weight * surcharge(data, step)
            if mode.flags & the.TOLLED:
                price += tolls(data, step)
    surrogate = energy.pressure * step.end + energy.surrogate_weight * mode.urgency * max(
        0, step.end - mode.urgent_from
    )
    surrogate += energy.utilisation_penalty * (mode.load + mode.rent * (gap + energy.idle_share * idle))
    step.price, step.cost = price, price + surrogate * (step.start != NONE) + energy.penalty * step.violation


@compact
def _is_called_for(data: InstanceData, steps: Array, at: int) -> bool:
    activity, position = data.activities[at], steps[at].position
    for index in range(activity.first_bound - (activity.leader != NONE), activity.bound_stop):
        other = steps[activity.leader if index < activity.first_bound else index]
        if other.position < position and NONE < other.start < DEFERRED:
            return True
    return False


@inlined
def deferred_from(data: InstanceData, state: Record, steps: Array, at: int, mode: Record) -> int:
    """The start from which the activity is left for a later window."""
    if mode.flags & the.BOUND and _is_called_for(data, steps, at):
        return DEFERRED // 2
    end: int = state.window.end
    return end


@inlined
def defer(data: InstanceData, state: Record, step: Record) -> None:
    """Leaves the activity for a later window, at the price that the capacity plan gives for that."""
    step.start = step.end = DEFERRED
    step.violation = step.price = 0.0
    step.cost = data.extras[step.mode].deferral + state.energy.pressure * state.window.end


@inlined
def _project_price(job: Record, steps: Array) -> float:
    end = NONE
    for at in range(job.first_step, job.step_stop):
        end = max(end, steps[at].end)
    late = end - job.priced_due
    price = job.job_price + job.end_price * end + job.tardy_price * max(0, late) + job.early_price * max(0, -late)
    total: float = (price + job.late_price * (late > 0)) * (end != NONE)
    return total


@compact
def project_prices(data: InstanceData, solution: ActivityList, is_change: bool) -> float:
    """What the ends of projects cost, or how the trial changes that. A project has no one step that could pay."""
    state, total, trial, current = solution.states[0], 0.0, solution.steps[TRIAL], solution.steps[CURRENT]
    state.stamp += 1
    for at in solution.order[TRIAL, state.first * is_change : state.stop if is_change else state.size]:
        if data.modes[trial[at].mode].flags & the.ENDS_PROJECT and not (is_change and trial[at].end == current[at].end):
            job = data.jobs[data.activities[at].job]
            if solution.visits[job.first_step] != state.stamp:
                solution.visits[job.first_step] = state.stamp
                total += _project_price(job, trial) - (_project_price(job, current) if is_change else 0.0)
    return total
