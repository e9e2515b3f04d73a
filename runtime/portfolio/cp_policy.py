"""When the complete search is worth a core. Heuristics find schedules; CP is there to prove them."""

from __future__ import annotations

from schedlang.compiler.memo import memoised
from schedlang.compiler.problem import Problem
from schedlang.runtime.engines.incumbent import Incumbent

# Sizes are those of `cp_size`, in which a step of a job shop counts 1.
# A mode beyond a step's first costs CP about half as much as a step, and fuzzy times half as much again.
FUZZY_SIZE_FACTOR = 1.5
# Each direct succession on a machine with setups is a Boolean; this many of them weigh as much as a step.
SUCCESSIONS_PER_STEP = 8
# CP closes a model of this size before the heuristics have loaded, so it starts at once.
TINY = 45
# The size that CP closes grows with the cube root of the time: ft10, of size 100, takes three seconds and more.
SIZE_PER_CUBE_ROOT_SECOND = 70
# Past an hour, more time brings no larger model within reach.
LONGEST_USEFUL_SECONDS = 3600
# Within this gap a proof needs little search, so CP is tried on models up to this larger size.
NEARLY_PROVED, NEARLY_PROVED_SIZE = 0.01, 400
# A heuristic stands still once it has run this many times as long as it needed for its best schedule,
STALL_FACTOR = 1.5
# but no sooner than the embedded solver takes to start.
LEAST_STALL_SECONDS = 0.7
# A lone worker gives the heuristic this share of the time first, but no more than these seconds.
LONE_HEURISTIC_SHARE, LONE_HEURISTIC_SECONDS = 0.5, 20
# On a tiny model, a lone worker interrupts CP for this part of the time, in case CP is stuck.
LONE_INTERLUDE = 0.5, 0.7
# If the heuristic has no schedule after this share of the time, or these seconds, there may be none, which only CP can prove.
FRUITLESS_SHARE, FRUITLESS_SECONDS = 0.25, 2.0
# The general search needs about this long for each step and each mode before it has a first schedule.
SECONDS_PER_STEP, SECONDS_PER_MODE = 2e-4, 1e-5
# On a tiny model CP has this long before kernels are compiled, which it usually makes needless.
CP_HEAD_START_SECONDS = 5.0
# On a tiny model, CP in neighbourhoods would take the core from the complete search for this share of the time.
NEIGHBOURHOODS_WAIT = 0.2
# After this share of the time, a new heuristic would not catch up with the last.
LATEST_NEW_START = 0.9


def cp_size(problem: Problem) -> float:
    """A rough measure of how hard the model is for CP."""
    members = [0] * len(problem.resources)
    modes = 0
    for step in problem.steps:
        modes += len(step.modes)
        for on in problem.sequenced & {mode.on for mode in step.modes} if problem.sequenced else ():
            members[on] += 1
    chains = [*members, len(problem.transports), *(len(line.batches) for line in problem.lines)]
    size = (len(problem.steps) + modes) / 2 + sum(count**2 for count in chains) / SUCCESSIONS_PER_STEP
    return size * (FUZZY_SIZE_FACTOR if problem.fuzziness else 1)


@memoised
def starting_seconds(problem: Problem) -> float:
    return sum(SECONDS_PER_STEP + SECONDS_PER_MODE * len(step.modes) for step in problem.steps)


class CpPolicy:
    """For one search. A worker that is `alone` has to divide its time between the heuristic and CP."""

    def __init__(self, incumbent: Incumbent, alone: bool) -> None:
        self.incumbent = incumbent
        self.alone = alone
        self.size = incumbent.run.shared("cp size", lambda: cp_size(incumbent.problem))
        self.is_tiny = self.size <= TINY
        self.starting_seconds = starting_seconds(incumbent.problem)

    @property
    def _length(self) -> float:
        return self.incumbent.closes - self.incumbent.opened

    @property
    def in_reach(self) -> bool:
        """Whether CP has a chance to close the model in the time that it has."""
        return bool(self.size <= SIZE_PER_CUBE_ROOT_SECOND * min(self._length, LONGEST_USEFUL_SECONDS) ** (1 / 3))

    def wants_core(self, has_heuristic: bool, cp_leads: bool) -> bool:
        """`cp_leads` if the best schedule so far is its own."""
        incumbent, seconds = self.incumbent, self.incumbent.run.elapsed - self.incumbent.opened
        if self.is_tiny:
            return not (self.alone and LONE_INTERLUDE[0] <= incumbent.progress <= LONE_INTERLUDE[1])
        if not has_heuristic and not self.alone:
            return self.in_reach
        if incumbent.value is None:
            patience = min(FRUITLESS_SECONDS, FRUITLESS_SHARE * self._length) + self.starting_seconds
            return seconds > (LONE_HEURISTIC_SHARE * self._length if self.alone else patience)
        return (cp_leads or self.stands_still) and (self.in_reach or self._is_nearly_proved())

    @property
    def stands_still(self) -> bool:
        seconds = self.incumbent.run.elapsed - self.incumbent.opened
        owed = min(LONE_HEURISTIC_SHARE * self._length, LONE_HEURISTIC_SECONDS) * self.alone
        return seconds > max(
            LEAST_STALL_SECONDS, STALL_FACTOR * (self.incumbent.improved - self.incumbent.opened), owed
        )

    def _is_nearly_proved(self) -> bool:
        value, bound = self.incumbent.value, self.incumbent.bound
        if value is None or bound is None or self.size > NEARLY_PROVED_SIZE:
            return False
        return (value - bound) / max(abs(value), self.incumbent.whole.unit) <= NEARLY_PROVED
