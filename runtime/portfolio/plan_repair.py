"""The general search on an earlier plan: it repairs that, anneals it with a price on moving, and settles it.

After a small upset it is best to stay close to the repair, and after a large one to rework it. Workers take turns
at the two, and all settle the better outcome.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.general import engine as general
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.construction.from_schedule import from_schedule
from schedlang.runtime.engines.general.elite_pool import Member
from schedlang.runtime.engines.general.parameters import ANNEALING
from schedlang.runtime.engines.general.problem_data.instance import instance_for
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import NONE
from schedlang.runtime.portfolio.plan_stability import StableIncumbent
from schedlang.runtime.portfolio.redispatch import Redispatcher
from schedlang.runtime.schedule import ABSENT, Schedule, bounds_of, core_of

# Temperatures in usual losses, at the start and the end of staying close to a plan, and at the start of settling it.
CLOSE, COLD, SETTLING = 0.1, 0.003, 0.02
# New work is tried at so many places in the plan. All first lists take at most this share of the time.
PLACES, REPAIRING_SHARE = 24, 0.15
# From this share of the time on, the best plan is settled.
SETTLING_FROM = 0.8
# A plan that still breaks a rule after this share of the time is given up, and planned afresh.
PLAN_REPAIR_SHARE = 0.35


def search(incumbent: StableIncumbent, worker: int) -> Search:
    if instance_for(incumbent.run).is_hopeless:
        return
    repairer = _Repairer(incumbent, worker)
    yield from repairer.repair()
    if worker % 2 or incumbent.is_hasty:
        yield from repairer.stay_close(CLOSE, SETTLING_FROM)
    else:
        yield from repairer.rework()
    if incumbent.best is None and not repairer.pacer.exhausted:
        yield from general.search(incumbent, worker)
    elif incumbent.best and not repairer.pacer.exhausted:
        repairer.annealer.start_from(from_schedule(repairer.annealer, incumbent.best.schedule))
        yield from repairer.stay_close(SETTLING, 1.0)


class _Repairer:
    def __init__(self, incumbent: Incumbent, worker: int) -> None:
        self.incumbent, self.problem = incumbent, incumbent.problem
        self.annealer = Annealer(incumbent, random_state(incumbent.run.options.seed, worker))
        self.state, self.pacer = self.annealer.state, Pacer(incumbent, general.NAME, first_slice=50)
        if self.problem.fuzziness:
            self.annealer.time_exactly()

    def repair(self) -> Search:
        """Leaves the annealer with the best of the first lists."""
        incumbent, starts, began = self.incumbent, list[Member](), self.pacer.progress
        for snapshot in self._first_lists():
            self.annealer.start_from(snapshot)
            starts.append(Member(self.annealer.energy, self.annealer.snapshot()))
            self._offer(incumbent.best is None)
            if len(starts) > 2 and (incumbent.done or self.pacer.progress > began + REPAIRING_SHARE):
                break
            yield
        self.annealer.start_from(min(starts, key=lambda start: start.energy).snapshot)
        self._offer(True)

    def _first_lists(self) -> Iterator[Snapshot]:
        incumbent, plan = self.incumbent, self.incumbent.run.hint
        if incumbent.best:
            yield from_schedule(self.annealer, incumbent.best.schedule)
        assert plan is not None
        yield (in_order := self._in_order_of(plan))
        yield self._in_order_of(plan, fixed_first=True)
        starts = np.where(np.array(plan.choices) == ABSENT, NONE, [bounds_of(start)[0] for start in plan.starts])
        yield from Redispatcher(self.annealer, in_order, starts).lists()
        new = self._new_work(plan)
        span = max(0, max(core_of(end) for end in plan.ends) - self.problem.now)
        # Soon matters most, so the places lie closer together there.
        for place in range(PLACES) if new else ():
            yield self._in_order_of(self._with(plan, new, self.problem.now + span * place**2 // PLACES**2), True)

    def _new_work(self, plan: Schedule) -> list[list[int]]:
        """The steps of each job that has to be done and is not in the plan."""
        problem = self.problem
        jobs = (job for job in problem.jobs if all(plan.choices[at] == ABSENT for at in job.activities))
        needed = ([at for at in problem.steps_of(job) if not problem.may_be_absent(problem.steps[at])] for job in jobs)
        return [steps for steps in needed if steps and all(problem.steps[at].modes for at in steps)]

    def _with(self, plan: Schedule, new: list[list[int]], time: int) -> Schedule:
        choices, starts, ends = list(plan.choices), list(plan.starts), list(plan.ends)
        for steps in new:
            ready = max(time, self.problem.job_of(steps[0]).dates.release)
            for at in steps:
                length, choices[at] = min((mode.duration, k) for k, mode in enumerate(self.problem.steps[at].modes))
                starts[at], ends[at] = ready, (ready := ready + length)
        return replace(plan, choices=choices, starts=starts, ends=ends)

    def _in_order_of(self, plan: Schedule, fixed_first: bool = False) -> Snapshot:
        """No step starts before its planned time. What has begun or is frozen can go ahead of all else."""
        problem, annealer = self.problem, self.annealer
        times = [core_of(start) for start in plan.starts]
        behind = fixed_first * (1 + max(times + [step.pinned or 0 for step in problem.steps]))
        starts = [time + behind for time in times]
        for at in range(problem.activity_count):
            if (pinned := problem.pinned_start(at)) is not None:
                is_fixed = pinned <= problem.now or (problem.is_step(at) and problem.steps[at].planned is not None)
                starts[at] = pinned + behind * (not is_fixed)
        ends = [start + core_of(end) - time for start, end, time in zip(starts, plan.ends, times)]
        snapshot = from_schedule(annealer, replace(plan, starts=starts, ends=ends), is_whole=False)
        # A fuzzy start is planned by its core, but may begin as early as it did.
        planned = np.minimum(annealer.data.activities["planned"], [bounds_of(start)[0] for start in plan.starts])
        waits = (annealer.rules.roles["waits"] == 1) & (planned != NONE)
        snapshot.steps["not_before"][:-1] = snapshot.steps["floor"][:-1] = np.where(waits, planned, 0)
        return snapshot

    def _slices(self, until: float) -> Iterator[float]:
        """Yields how far the cooling has come, and anneals a slice at the heat that is then set."""
        annealer, pacer, began = self.annealer, self.pacer, self.pacer.progress
        while not pacer.exhausted and pacer.progress < until:
            if self.incumbent.best is None and pacer.progress > PLAN_REPAIR_SHARE:
                break
            yield (pacer.progress - began) / (until - began)
            annealer.advance(trials := pacer.start_slice())
            annealer.adapt_penalty(ANNEALING.safe_penalty)
            pacer.end_slice(trials)
            self._offer(self.incumbent.best is None)
        self._offer(True)

    def stay_close(self, heat: float, until: float) -> Search:
        """Without the surrogate's prices, which would move work that the goal does not care about."""
        for cooled in self._slices(until):
            energies = self.annealer.energies
            energies["temperature"] = self.annealer.urgencies.usual_loss * heat * (COLD / heat) ** cooled
            energies["surrogate_weight"] = energies["utilisation_penalty"] = energies["pressure"] = 0
            yield

    def rework(self) -> Search:
        """No step waits for its planned start meanwhile, so that time which is freed can be used at once."""
        annealer, roles, snapshot = self.annealer, self.annealer.rules.roles, self.annealer.snapshot()
        waits = roles["waits"].copy()
        if not annealer.objective.rewards_waiting:
            roles["waits"] = 0
            snapshot.steps["floor"] = snapshot.steps["not_before"] = 0
            annealer.start_from(snapshot)
        if self.state["best_violation"] and self.incumbent.best:
            roles["waits"] = waits
            annealer.start_from(from_schedule(annealer, self.incumbent.best.schedule))
        for cooled in self._slices(SETTLING_FROM):
            annealer.heat_to(ANNEALING.warm + (1 - ANNEALING.warm) * cooled, 1)
            yield
        roles["waits"] = waits

    def _offer(self, urgent: bool) -> None:
        if not self.state["best_violation"]:
            self.pacer.offer(float(self.state["best"]), self.annealer.best_schedule, urgent, may_fail=True)
