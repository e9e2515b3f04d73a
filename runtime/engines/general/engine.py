"""The `general` engine, phase by phase.

Dispatching makes first solutions. On a plant of several days a rolling horizon makes better ones. If there is time for
many short coolings, their results are recombined. One long cooling ends the search.
"""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from schedlang.compiler.problem.formulas import Usage
from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.arrays import BEST
from schedlang.runtime.engines.general.construction.crossover import offspring
from schedlang.runtime.engines.general.construction.from_schedule import from_schedule
from schedlang.runtime.engines.general.construction.one_machine import Sequencer, is_one_machine
from schedlang.runtime.engines.general.construction.order_acceptance import OrderAcceptance, has_more_than_due_dates
from schedlang.runtime.engines.general.construction.priority_rules import Dispatcher, Setting
from schedlang.runtime.engines.general.construction.rolling_horizon import RollingHorizon, pays
from schedlang.runtime.engines.general.elite_pool import ElitePool, Member
from schedlang.runtime.engines.general.parameters import ANNEALING, ONE_MACHINE, PHASES, RECOMBINATION
from schedlang.runtime.engines.general.problem_data.instance import instance_for
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.jit import random_state

NAME = "general"
# The first slice of trials times no more activities than this.
FIRST_SLICE_ACTIVITIES = 50_000


def search(incumbent: Incumbent, worker: int) -> Search:
    if instance_for(incumbent.run).is_hopeless:
        return iter(())
    return _Worker(incumbent, worker).search()


class _Worker:
    def __init__(self, incumbent: Incumbent, number: int) -> None:
        self.incumbent = incumbent
        self.problem = problem = incumbent.problem
        self.count = problem.activity_count
        self.annealer = Annealer(incumbent, random_state(incumbent.run.options.seed, number))
        self.dispatcher, self.state = Dispatcher(self.annealer), self.annealer.state
        self.random = np.random.default_rng(self.annealer.random)
        self.pacer = Pacer(incumbent, NAME, first_slice=max(1, min(50, FIRST_SLICE_ACTIVITIES // self.count)))
        self.phases = self.annealer.phases
        # The checker has the last word on degrees, and on a pinned transport that takes no time.
        self.may_fail = problem.fuzziness is not None or any(own.pinned is not None for own in problem.transports)
        # Also on costs and usage where a part of a step, a load or a setup pauses, and on arrivals that wait for a job.
        self.may_fail |= any(duty.begin or duty.until is not None for duty in problem.duties)
        watched = (problem.resources[term.resource] for term in problem.terms() if isinstance(term, Usage))
        self.may_fail |= any(own.loads or own.setup_outages for own in watched)
        self.may_fail |= any(own.on_arrival for own in problem.resources) and bool(
            problem.precedences or problem.working_lags
        )
        self.elite = incumbent.run.shared(("elite", incumbent), ElitePool)
        # The last meeting that it attended, its energy there, and its mean energy now.
        self.met, self.met_with, self.mean = 0, -np.inf, np.inf

    def search(self) -> Search:
        annealer, pacer = self.annealer, self.pacer
        # A draft's order has been searched with crisp times already.
        if self.problem.fuzziness and (
            self.count <= PHASES.exact_up_to or (self.incumbent.draft and not annealer.is_slight)
        ):
            annealer.time_exactly()
        starts, is_warm = yield from self._find_starts()
        heat = 1.0
        construct = (
            self._sequence if is_one_machine(annealer) else self._roll if pays(annealer, starts[0].snapshot) else None
        )
        if construct and not is_warm:
            self.annealer.start_from(starts[0].snapshot)
            starts.insert(0, (yield from self._repair()))
            built = yield from construct(starts[0])
            self.pacer.forget_pace()
            starts = sorted([*built, *starts], key=lambda start: start.energy)
            if is_warm := any(start is starts[0] for start in built):
                heat = ANNEALING.polishing
        self.annealer.start_from(starts[0].snapshot)
        affordable = yield from self._probe(ANNEALING.warm * is_warm, heat)
        length = max(RECOMBINATION.fewest_trials, int(self.phases.short_cooling * self.count**2))
        if affordable >= self.phases.fewest_coolings * length * (1 - pacer.progress):
            self.elite.add(starts[0])
            yield from self._recombine(starts, max(length, int(affordable / RECOMBINATION.most_coolings)))
            self.annealer.start_from(self.elite.pool[0].snapshot)
            is_warm, heat = False, 1.0
        if not pacer.exhausted:
            hurried = min(ANNEALING.coolest, 1 - affordable / self.count / ANNEALING.full_cooling) * annealer.is_slow
            yield from self._cool_to_the_end(max(ANNEALING.warm * is_warm, hurried), heat)
        self._offer(True)

    def _find_starts(self) -> Generator[None, None, tuple[list[Member], bool]]:
        """The best first, and whether that is the work of a search."""
        incumbent, run, annealer = self.incumbent, self.incumbent.run, self.annealer
        if incumbent.draft is not None:
            return [self._rated(from_schedule(annealer, incumbent.draft))], True
        known = [found for found in ([incumbent.best] if incumbent.best else run.archive[:2]) if found.engine != "list"]
        searched = [self._rated(from_schedule(annealer, found.schedule)) for found in known]
        searched += [self._rated(from_schedule(annealer, run.hint, is_whole=False))] if run.hint else []
        dispatched = yield from self._dispatch(vary=not searched)
        starts = sorted([*searched, *dispatched], key=lambda start: start.energy)
        return starts, any(start is starts[0] for start in searched)

    def _dispatch(self, vary: bool) -> Generator[None, None, list[Member]]:
        """Tries the rule's usual settings, and then varies those that did best."""
        dispatcher, pacer, until = self.dispatcher, self.pacer, self.pacer.progress + self.phases.dispatching
        usual, found = dispatcher.usual_settings(), list[tuple[Member, Setting]]()
        for trial in range(
            len(usual) + PHASES.dispatches_per_job * len(self.problem.jobs) * (vary and not pacer.limit)
        ):
            if trial < len(usual):
                found.append((self._rated(dispatcher.dispatch(usual[trial])), usual[trial]))
                found = sorted(found, key=lambda entry: entry[0].energy)[: PHASES.starts]
            else:
                start, setting = found[place := self._place_among(found)]
                varied = self._rated(
                    dispatcher.dispatch(setting := dispatcher.varied(setting, start.snapshot, self.random))
                )
                found[place] = (varied, setting) if varied.energy <= start.energy else found[place]
            # The second setting goes job by job, which meets the most rules.
            is_owed = trial < 2 and self.incumbent.best is None and self.incumbent.run.remaining > 0
            if (self.incumbent.done or pacer.progress > until) and not is_owed:
                break
            yield
        return [start for start, _ in found]

    def _repair(self) -> Generator[None, None, Member]:
        """So that there is a schedule while a longer construction runs."""
        pacer, until = self.pacer, self.pacer.progress + PHASES.first_repair
        while self.state["best_violation"] and not pacer.exhausted and pacer.progress < until:
            self._slice(ANNEALING.warm, 1, pacer.start_slice())
            yield
        return self._rated(self.annealer.snapshot(BEST), urgent=True)

    def _roll(self, reference: Member) -> Generator[None, None, list[Member]]:
        """Passes are repeated while there is time for another."""
        pacer, found, length, outline = self.pacer, list[Member](), 0.0, reference.snapshot
        if self.annealer.data.activities["tied_stop"].any():
            outline = min(outline, self.dispatcher.without_pushing(), key=lambda own: own.steps["end"].max())
        while not pacer.exhausted and (began := pacer.progress) < (
            min(PHASES.last_pass, PHASES.rolling - length) if found else PHASES.first_pass
        ):
            horizon = RollingHorizon(self.incumbent, pacer, self.random, outline, varies=bool(found))
            if (snapshot := (yield from horizon.roll(PHASES.rolling))) is None:
                break
            found.append(self._rated(snapshot, urgent=True))
            length = max(pacer.progress - began, PHASES.probing)
        return found

    def _sequence(self, reference: Member) -> Generator[None, None, list[Member]]:
        """Each search on one machine has a first look. The better goes on, if that beats dispatching."""
        annealer, pacer, found = self.annealer, self.pacer, list[Member]()
        searches: list[Sequencer | OrderAcceptance] = []
        if len(annealer.data.modes) == self.count:
            searches.append(Sequencer(annealer, reference.snapshot))
        if has_more_than_due_dates(annealer):
            searches.append(OrderAcceptance(annealer, reference.snapshot))
        for own in searches:
            yield from own.search(pacer, pacer.progress + ONE_MACHINE.first_look)
            found.append(self._rated(own.best, urgent=True))
        for energy, own in sorted(zip((start.energy for start in found), searches), key=lambda pair: pair[0])[:1]:
            if energy < reference.energy:
                yield from own.search(pacer, ONE_MACHINE.share)
                found.append(self._rated(own.best, urgent=True))
        return found

    def _place_among(self, found: list[tuple[Member, Setting]]) -> int:
        """Where dispatching is slow, its few tries go to the better settings."""
        places = self.random.integers(len(found), size=self.phases.rivals)
        return int(min(places, key=lambda place: found[place][0].energy))

    def _rated(self, snapshot: Snapshot, urgent: bool = False) -> Member:
        self.annealer.start_from(snapshot)
        self._offer(urgent or self.incumbent.best is None)
        return Member(self.annealer.energy, self.annealer.snapshot())

    def _probe(self, cooled: float, heat: float) -> Generator[None, None, float]:
        """Returns how many trials there is time for. Between two slices the worker may be called away to other work."""
        pacer, used, spent = self.pacer, 0.0, self.pacer.spent
        while not pacer.exhausted and used < PHASES.probing:
            began = pacer.progress
            self._slice(cooled, heat, pacer.start_slice())
            used += pacer.progress - began
            yield
        return (pacer.spent - spent) / max(1e-9, used) * (1 - pacer.progress)

    def _recombine(self, starts: list[Member], length: int) -> Search:
        pacer, elite, random = self.pacer, self.elite, self.random
        founders = [
            start.snapshot for start in starts[: -(-RECOMBINATION.pool_size // self.incumbent.run.options.worker_count)]
        ]
        is_blunt = self.problem.fuzziness and not self.state["is_fuzzy"] and not self.annealer.is_slight
        until = pacer.progress + self.phases.recombining * (1 - pacer.progress)
        while not pacer.exhausted and pacer.progress < (PHASES.exact_from if is_blunt else until):
            is_reheated = not founders and random.random() < RECOMBINATION.reheated
            if founders or is_reheated:
                self.annealer.start_from(founders.pop(0) if founders else elite.parents(random)[0])
            else:
                self.annealer.start_from(offspring(self.dispatcher, *elite.parents(random), random))
            heat, spent = (
                float(np.exp(random.uniform(*np.log(RECOMBINATION.reheats if is_reheated else RECOMBINATION.heats)))),
                pacer.spent,
            )
            cooled = 0.0
            while not pacer.exhausted and cooled < 1:
                trials = min(length // RECOMBINATION.slices, pacer.start_slice())
                cooled = min(1.0, (pacer.spent - spent + trials) / length)
                self._slice(cooled, heat, trials)
                yield
            self._offer(True)
            elite.add(Member(self.annealer.best_energy, self.annealer.snapshot(BEST)))

    def _cool_to_the_end(self, begun: float, heat: float) -> Search:
        pacer, annealer, began, is_quenching = self.pacer, self.annealer, self.pacer.progress, False
        while not pacer.exhausted:
            cooled = begun + (1 - begun) * (pacer.progress - began) / max(1e-9, 1 - began)
            if self.problem.fuzziness and not self.state["is_fuzzy"] and pacer.progress >= PHASES.exact_from:
                self._time_exactly()
            if (
                self.state["best_violation"]
                and self.incumbent.best
                and pacer.progress > PHASES.repairing
                and self.incumbent.draft
            ):
                annealer.start_from(from_schedule(annealer, self.incumbent.best.schedule))
            if cooled < 1 - ANNEALING.quenching:
                self._meet()
            elif not is_quenching:
                is_quenching = True
                annealer.put(annealer.snapshot(BEST))
            self._slice(cooled, heat, pacer.start_slice())
            yield

    def _slice(self, cooled: float, heat: float, trials: int) -> None:
        annealer, state = self.annealer, self.state
        annealer.heat_to(cooled, heat)
        state["goal"] = self._goal()
        annealer.advance(trials)
        annealer.adapt_penalty(ANNEALING.least_penalty if self.count <= ANNEALING.small else ANNEALING.safe_penalty)
        self.pacer.end_slice(trials)
        self._offer(state["best"] <= state["goal"] or self.incumbent.best is None)

    def _time_exactly(self) -> None:
        """Slight fuzziness is not worth the slower timing, as long as the longest times leave a schedule."""
        if not (self.annealer.is_slight and self.incumbent.best):
            self.annealer.time_exactly()
            self.annealer.start_from(self.annealer.snapshot())
            self.pacer.forget_offers()
            self.elite = self.incumbent.run.shared(("exact elite", self.incumbent), ElitePool)
            self.met_with, self.mean = -np.inf, np.inf

    def _meet(self) -> None:
        energy, meeting = self.annealer.energy, int(ANNEALING.meetings * self.pacer.progress)
        self.mean = energy if self.mean == np.inf else ANNEALING.memory * self.mean + (1 - ANNEALING.memory) * energy
        if meeting > self.met:
            self.met, self.met_with = meeting, self.mean
            self.elite.attend(meeting, Member(self.mean, self.annealer.snapshot()))
        if better := self.elite.better_than(self.met, self.met_with):
            self.met_with = self.mean = better.energy
            self.annealer.put(better.snapshot)

    def _goal(self) -> float:
        """The rating that meets the bound."""
        incumbent = self.incumbent
        if incumbent.bound is None or (self.problem.fuzziness and not self.state["is_fuzzy"]):
            return -np.inf
        return float(incumbent.bound - incumbent.whole.constant) + 1e-9

    def _offer(self, urgent: bool) -> None:
        if not self.state["best_violation"]:
            self.pacer.offer(float(self.state["best"]), self.annealer.best_schedule, urgent, self.may_fail)
