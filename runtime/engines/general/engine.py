"""The `general` engine.

Annealing orders the steps well, but seldom moves a whole job to another day: that stays much as the start had it. So
starts are searched first. If there is time for many short coolings, their results are bred. One long cooling ends it.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.general.annealer import LEAST_PENALTY, QUENCHING, SAFE_PENALTY, Annealer
from schedlang.runtime.engines.general.factory import factory_for
from schedlang.runtime.engines.general.sharing import POOL_SIZE, Commons, Rated
from schedlang.runtime.engines.general.starts import Dispatcher, Setting, from_schedule
from schedlang.runtime.engines.general.tables import BEST
from schedlang.runtime.engines.general.transcribing import Snapshot
from schedlang.runtime.engines.kernels.jit import random_state

NAME = "general"


class Course(NamedTuple):
    """Looking for starts takes a share of the time, and varies the best of so many `rivals` each time.

    A short cooling takes so many trials per task squared. Breeding needs time for the `fewest_coolings`, and takes its share.
    """

    starting_share: float
    rivals: int
    short_cooling: float
    fewest_coolings: int
    breeding_share: float


# Many fitted tasks are slow to anneal, so good starts and breeding are worth more of the time.
USUAL, SLOW = Course(0.05, 1, 0.15, 300, 0.5), Course(0.22, 6, 0.07, 60, 0.7)
# Looking for starts takes at most this many dispatches for each job. So many are kept.
DISPATCHES_PER_JOB, STARTS = 20, 32
# With time for fewer trials per task than this, a cooling begins further along, but no further than the second number.
FULL_COOLING, COOLEST = 1500, 0.7
# The first slice of trials times no more tasks than this.
FIRST_SLICE_TASKS = 50_000
# The pace is measured in this share of the time.
PROBING_SHARE = 0.01
# A short cooling takes at least this many trials, in so many slices. With time for more than the last number, they are longer.
FEWEST_TRIALS, SLICES, MOST_COOLINGS = 60, 3, 6000
# A child's cooling is colder by a factor from this range, so that it keeps what it has from its parents.
HEATS = (0.2, 0.4)
# This share of the children are only a parent, heated by a factor from the range.
REHEATED, REHEATS = 0.05, (0.2, 10)
# A start that a search has made is worth keeping, so its cooling begins this far along.
WARM = 0.3
# A draft that is not mended within this share of the time is given up for the best schedule there is.
MENDING_SHARE = 0.4
# Workers meet this often in a long cooling. They compare a mean energy that keeps this share of itself at each slice,
# since at any moment much of it is only heat.
MEETINGS, MEMORY = 30, 0.7
# Up to this many tasks, the search may cross schedules that break a rule; on more it would seldom come back.
CROSSING_UP_TO = 150
# Up to this many tasks fuzzy times are timed exactly from the start, and on more from this share of the time on.
EXACT_UP_TO, EXACT_FROM = 40, 0.55


def search(board: Board, worker: int) -> Search:
    if factory_for(board.run).is_hopeless:
        return iter(())
    return _Worker(board, worker).search()


class _Worker:
    def __init__(self, board: Board, number: int) -> None:
        self.board = board
        self.problem = problem = board.problem
        self.count = problem.activity_count
        self.annealer = Annealer(factory_for(board.run), board, random_state(board.run.options.seed, number))
        self.dispatcher, self.state = Dispatcher(self.annealer), self.annealer.state
        self.random = np.random.default_rng(self.annealer.random)
        self.pacer = Pacer(board, NAME, first_slice=max(1, min(50, FIRST_SLICE_TASKS // self.count)))
        is_slow = self.state["has_notes"] and self.count > CROSSING_UP_TO
        self.course = SLOW if is_slow else USUAL
        # The checker has the last word on degrees, and on a pinned ride that takes no time.
        self.may_fail = problem.fuzziness is not None or any(ride.pinned is not None for ride in problem.transports)
        self.commons = board.run.shared(("commons", board), Commons)
        # The last meeting that it attended, its energy there, and its mean energy now.
        self.met, self.met_with, self.mean = 0, -np.inf, np.inf

    def search(self) -> Search:
        annealer, pacer = self.annealer, self.pacer
        # A draft's order has been searched with crisp times already.
        if self.problem.fuzziness and (self.count <= EXACT_UP_TO or (self.board.draft and not annealer.is_slight)):
            annealer.sharpen()
        starts, is_warm = yield from self._find_starts()
        self.annealer.start_from(starts[0].snapshot)
        affordable = yield from self._probe(WARM * is_warm)
        length = max(FEWEST_TRIALS, int(self.course.short_cooling * self.count**2))
        if affordable >= self.course.fewest_coolings * length:
            self.commons.add(starts[0])
            yield from self._breed(starts, max(length, int(affordable / MOST_COOLINGS)))
            self.annealer.start_from(self.commons.pool[0].snapshot)
            is_warm = False
        if not pacer.exhausted:
            hurried = min(COOLEST, 1 - affordable / self.count / FULL_COOLING) * self.state["has_notes"]
            yield from self._cool_to_the_end(max(WARM * is_warm, hurried))
        self._offer(True)

    def _find_starts(self) -> Generator[None, None, tuple[list[Rated], bool]]:
        """The best first, and whether that is the work of a search."""
        board, run, annealer = self.board, self.board.run, self.annealer
        if board.draft is not None:
            return [self._rated(from_schedule(annealer, board.draft))], True
        known = [found for found in ([board.best] if board.best else run.archive[:2]) if found.engine != "list"]
        searched = [self._rated(from_schedule(annealer, found.schedule)) for found in known]
        searched += [self._rated(from_schedule(annealer, run.hint, is_whole=False))] if run.hint else []
        dispatched = yield from self._dispatch(vary=not searched)
        starts = sorted([*searched, *dispatched], key=lambda start: start.energy)
        return starts, any(start is starts[0] for start in searched)

    def _dispatch(self, vary: bool) -> Generator[None, None, list[Rated]]:
        """Tries the rule's usual settings, and then varies those that did best."""
        dispatcher, pacer, until = self.dispatcher, self.pacer, self.pacer.progress + self.course.starting_share
        usual, found = dispatcher.usual_settings(), list[tuple[Rated, Setting]]()
        for tried in range(len(usual) + DISPATCHES_PER_JOB * len(self.problem.jobs) * (vary and not pacer.limit)):
            if tried < len(usual):
                found.append((self._rated(dispatcher.dispatch(usual[tried])), usual[tried]))
                found = sorted(found, key=lambda entry: entry[0].energy)[:STARTS]
            else:
                start, setting = found[place := self._place_among(found)]
                varied = self._rated(
                    dispatcher.dispatch(setting := dispatcher.varied(setting, start.snapshot, self.random))
                )
                found[place] = (varied, setting) if varied.energy <= start.energy else found[place]
            # The second setting goes job by job, which meets the most rules.
            is_owed = tried < 2 and self.board.best is None and self.board.run.remaining > 0
            if (self.board.done or pacer.progress > until) and not is_owed:
                break
            yield
        return [start for start, _ in found]

    def _place_among(self, found: list[tuple[Rated, Setting]]) -> int:
        """Where dispatching is slow, its few tries go to the better settings."""
        places = self.random.integers(len(found), size=self.course.rivals)
        return int(min(places, key=lambda place: found[place][0].energy))

    def _rated(self, snapshot: Snapshot) -> Rated:
        self.annealer.start_from(snapshot)
        self._offer(self.board.best is None)
        return Rated(self.annealer.energy, self.annealer.snapshot())

    def _probe(self, cooled: float) -> Generator[None, None, float]:
        """Returns how many trials there is time for. Between two slices the worker may be called away to other work."""
        pacer, used, spent = self.pacer, 0.0, self.pacer.spent
        while not pacer.exhausted and used < PROBING_SHARE:
            began = pacer.progress
            self._slice(cooled, 1, pacer.start_slice())
            used += pacer.progress - began
            yield
        return (pacer.spent - spent) / max(1e-9, used) * (1 - pacer.progress)

    def _breed(self, starts: list[Rated], length: int) -> Search:
        pacer, commons, random = self.pacer, self.commons, self.random
        founders = [start.snapshot for start in starts[: -(-POOL_SIZE // self.board.run.options.worker_count)]]
        is_blunt = self.problem.fuzziness and not self.state["is_fuzzy"] and not self.annealer.is_slight
        while not pacer.exhausted and pacer.progress < (EXACT_FROM if is_blunt else self.course.breeding_share):
            is_reheated = not founders and random.random() < REHEATED
            if founders or is_reheated:
                self.annealer.start_from(founders.pop(0) if founders else commons.parents(random)[0])
            else:
                self.annealer.start_from(self.dispatcher.child_of(*commons.parents(random), random))
            heat, spent = float(np.exp(random.uniform(*np.log(REHEATS if is_reheated else HEATS)))), pacer.spent
            cooled = 0.0
            while not pacer.exhausted and cooled < 1:
                trials = min(length // SLICES, pacer.start_slice())
                cooled = min(1.0, (pacer.spent - spent + trials) / length)
                self._slice(cooled, heat, trials)
                yield
            self._offer(True)
            commons.add(Rated(self.annealer.best_energy, self.annealer.snapshot(BEST)))

    def _cool_to_the_end(self, begun: float) -> Search:
        pacer, annealer, began, is_quenching = self.pacer, self.annealer, self.pacer.progress, False
        while not pacer.exhausted:
            cooled = begun + (1 - begun) * (pacer.progress - began) / max(1e-9, 1 - began)
            if self.problem.fuzziness and not self.state["is_fuzzy"] and pacer.progress >= EXACT_FROM:
                self._sharpen()
            if self.state["best_fault"] and self.board.best and pacer.progress > MENDING_SHARE and self.board.draft:
                annealer.start_from(from_schedule(annealer, self.board.best.schedule))
            if cooled < 1 - QUENCHING:
                self._meet()
            elif not is_quenching:
                is_quenching = True
                annealer.put(annealer.snapshot(BEST))
            self._slice(cooled, 1, pacer.start_slice())
            yield

    def _slice(self, cooled: float, heat: float, trials: int) -> None:
        annealer, state = self.annealer, self.state
        annealer.heat_to(cooled, heat)
        state["goal"] = self._goal()
        annealer.advance(trials)
        annealer.adapt_penalty(LEAST_PENALTY if self.count <= CROSSING_UP_TO else SAFE_PENALTY)
        self.pacer.end_slice(trials)
        self._offer(state["best"] <= state["goal"] or self.board.best is None)

    def _sharpen(self) -> None:
        """Slight fuzziness is not worth the slower timing, as long as the longest times leave a schedule."""
        if not (self.annealer.is_slight and self.board.best):
            self.annealer.sharpen()
            self.annealer.start_from(self.annealer.snapshot())
            self.pacer.forget_offers()
            self.commons = self.board.run.shared(("exact commons", self.board), Commons)
            self.met_with, self.mean = -np.inf, np.inf

    def _meet(self) -> None:
        energy, meeting = self.annealer.energy, int(MEETINGS * self.pacer.progress)
        self.mean = energy if self.mean == np.inf else MEMORY * self.mean + (1 - MEMORY) * energy
        if meeting > self.met:
            self.met, self.met_with = meeting, self.mean
            self.commons.attend(meeting, Rated(self.mean, self.annealer.snapshot()))
        if better := self.commons.better_than(self.met, self.met_with):
            self.met_with = self.mean = better.energy
            self.annealer.put(better.snapshot)

    def _goal(self) -> float:
        """The rating that meets the bound."""
        board = self.board
        if board.bound is None or (self.problem.fuzziness and not self.state["is_fuzzy"]):
            return -np.inf
        return float(board.bound - board.whole.constant) + 1e-9

    def _offer(self, urgent: bool) -> None:
        if not self.state["best_fault"]:
            self.pacer.offer(float(self.state["best"]), self.annealer.best_schedule, urgent, self.may_fail)
