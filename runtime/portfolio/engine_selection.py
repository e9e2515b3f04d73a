"""Which heuristics a search runs, in which order, and on which form of its problem.

The first specialist that fits has the whole time. One that would fit but for a few rules drafts a schedule without them,
and the general search repairs it, or `insertion` if they tie jobs. If dates can then stand in for those rules, the two take
turns. All else is the general search's alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

from schedlang.compiler.problem import Problem
from schedlang.runtime.engines.contract import Engine
from schedlang.runtime.engines.features import Feature as F
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.run import Run
from schedlang.runtime.errors import UsageError
from schedlang.runtime.portfolio.engine_catalogue import FLOW, GENERAL, INSERTION, MULTISTAGE, PROJECTS, TABU, TOURS
from schedlang.runtime.portfolio.milestones import with_milestone_times, with_milestones
from schedlang.runtime.portfolio.presolve import simplified
from schedlang.runtime.portfolio.relaxation import relaxed
from schedlang.runtime.portfolio.restriction import can_restrict, restricted
from schedlang.runtime.portfolio.side_incumbent import SideIncumbent
from schedlang.runtime.portfolio.tour_reductions import Disguise, machines_as_executors, no_wait_jobs_as_stops
from schedlang.runtime.schedule import Schedule

# Points in a search's time. A specialist that sees only part of all schedules, such as one order of jobs, stops at the
# first. A draft has until the second; with turns to come, each of these ends at one of the last.
OPENING, DRAFTING = 0.5, 0.6
# Moving single steps gains little where a stage has several machines, so the order of jobs gets more time.
LONG_OPENING = 0.9
FIRST_LOOK = 0.03
TURNS = (0.2, 0.3, 0.62, 0.7, 1.0)
# A smaller model is searched well enough without a draft, and CP is likely to close it.
LEAST_STEPS_FOR_DRAFTS = 40
# A specialist has all but finished a draft of this many steps in a second, and of twice as many in four.
STEPS_DRAFTED_IN_A_SECOND = 100


class Specialist(NamedTuple):
    """With a `disguise`, the engine serves a problem that has the feature `needs`, and none but those in `serves`."""

    engine: Engine
    serves: frozenset[F]
    needs: F | None = None
    disguise: Callable[[Problem], Disguise | None] | None = None


_UNTIMED = frozenset({F.FIXED_WORK, F.HORIZON, F.SETUPS})
SPECIALISTS = (
    Specialist(TOURS, _UNTIMED | {F.ROUTES, F.NO_WAIT, F.BLOCKING, F.SAME_ORDER}, F.NO_WAIT, no_wait_jobs_as_stops),
    Specialist(TOURS, _UNTIMED | {F.ALTERNATIVES}, F.SETUPS, machines_as_executors),
    Specialist(FLOW, FLOW.serves, FLOW.needs),
    # Its moves on one resource are far quicker, so a few steps with a second are left to the repair.
    Specialist(TABU, TABU.serves - {F.SEVERAL_RESOURCES}),
    Specialist(TABU, TABU.serves, F.SEVERAL_RESOURCES),
    *(Specialist(engine, engine.serves, engine.needs) for engine in (MULTISTAGE, TOURS, INSERTION, PROJECTS)),
)


@dataclass(eq=False)
class Stage:
    """Its incumbent is made when the first worker gets there, from what has been found by then. None skips the stage."""

    engine: Engine
    make: Callable[[], Incumbent | None]


class _Form(NamedTuple):
    run: Run
    back: Callable[[Schedule], Schedule] | None = None


def _simplest(run: Run) -> Run:
    simple = run.derived(simplified(run.network))
    if not simple.network.junctions:
        return simple
    linked = simple.derived(with_milestones(simple.network))
    linked.hint = run.hint and with_milestone_times(run.problem, linked.problem, run.hint)
    return linked


class EngineSelection:
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.last_draft: SideIncumbent | None = None

    @cached_property
    def base(self) -> Run:
        return self.incumbent.run.shared("simplified", partial(_simplest, self.incumbent.run))

    def stages(self) -> list[Stage]:
        stages = next(self._by_specialists(), None) or self.general()
        if any(stage.engine in (GENERAL, INSERTION) for stage in stages[1:]):
            # A draft may break a rule, and a user should not wait long for a first schedule.
            stages.insert(
                0, Stage(GENERAL, lambda: None if self.incumbent.best else self._open(_Form(self.base), FIRST_LOOK))
            )
        return stages

    def named(self, engine: Engine) -> list[Stage]:
        """Raises UsageError if the engine does not serve the problem."""
        run = self.base if engine is GENERAL or self.incumbent.run.network.junctions else self.incumbent.run
        if lacking := engine.lacks(self.incumbent if run is self.incumbent.run else SideIncumbent(self.incumbent, run)):
            raise UsageError(f"the engine `{engine.name}` does not support {lacking}; use `auto`")
        return [self._stage(engine, _Form(run))]

    def general(self) -> list[Stage]:
        return [self._stage(GENERAL, _Form(self.base))] if self._fits(GENERAL, self.base) else []

    def _fits(self, engine: Engine, run: Run) -> bool:
        return engine.name not in run.failures and not engine.lacks(SideIncumbent(self.incumbent, run))

    def _by_specialists(self) -> Iterator[list[Stage]]:
        base, problem = self.base, self.base.problem
        for number, specialist in enumerate(SPECIALISTS):
            engine, missing = specialist.engine, base.features - specialist.serves
            if (specialist.needs and specialist.needs not in base.features) or engine.lacks_goal(self.incumbent):
                continue
            form = base.shared(("form", number), partial(self._form, specialist, missing))
            if form is None or not self._fits(engine, form.run):
                continue
            if missing or (problem.fuzziness and form.run is not base):
                if not engine.whole_goal and self._fits(GENERAL, base):
                    yield self._from_draft(engine, form, missing)
            elif follower := self._follower(engine):
                yield [
                    self._stage(
                        engine, form, LONG_OPENING if engine is FLOW and F.ALTERNATIVES in base.features else OPENING
                    ),
                    self._stage(follower, _Form(base)),
                ]
            else:
                yield [self._stage(engine, form)]

    def _from_draft(self, engine: Engine, form: _Form, missing: frozenset[F]) -> list[Stage]:
        has_tied_jobs = missing & {F.NO_WAIT, F.BLOCKING} and self._fits(INSERTION, self.base)
        repairer = INSERTION if has_tied_jobs else GENERAL
        if not (missing and engine.serves >= {F.DEADLINES, F.RELEASES} and can_restrict(self.base.problem, missing)):
            seconds = (len(self.base.problem.steps) / STEPS_DRAFTED_IN_A_SECOND) ** 2
            until = min(DRAFTING, FIRST_LOOK + seconds / max(1e-9, self.incumbent.closes - self.incumbent.opened))
            return [self._stage(engine, form, until), Stage(repairer, partial(self._mending, 1.0))]
        stages = [self._stage(engine, form, TURNS[0])]
        for mended, restricted_until in zip(TURNS[1::2], TURNS[2::2]):
            stages.append(Stage(repairer, partial(self._mending, mended)))
            stages.append(Stage(engine, partial(self._restricted, engine, form, missing, restricted_until)))
        return stages

    def _form(self, specialist: Specialist, missing: frozenset[F]) -> _Form | None:
        problem: Problem | None = self.base.problem
        assert problem is not None
        if missing:
            problem = relaxed(problem, missing) if len(problem.steps) >= LEAST_STEPS_FOR_DRAFTS else None
        # The specialists know fuzzy times only at full certainty.
        if problem and (fuzziness := problem.fuzziness) and (fuzziness.certainty < 1 or fuzziness.spread is not None):
            problem = replace(problem, fuzziness=replace(fuzziness, certainty=Fraction(1), spread=None), horizon=None)
        if problem is None or specialist.disguise is None:
            return None if problem is None else _Form(self.base.derived(problem))
        disguise = specialist.disguise(problem)
        return disguise and _Form(self.base.derived(disguise[0]), disguise[1])

    def _follower(self, engine: Engine) -> Engine | None:
        """Who can reach the schedules that this specialist cannot, or reaches them sooner."""
        problem = self.base.problem
        ordered = {machine for rule in problem.same_orders for machine in rule.machines}
        if engine is FLOW and not all(mode.on in ordered for step in problem.steps for mode in step.modes):
            return TABU if self._fits(TABU, self.base) else GENERAL
        if engine is PROJECTS and 2 * sum(step.modes[0].on is not None for step in problem.steps) > len(problem.steps):
            return GENERAL
        return None

    def _stage(self, engine: Engine, form: _Form, until: float = 1.0) -> Stage:
        return Stage(engine, partial(self._open, form, until))

    def _open(self, form: _Form, until: float) -> Incumbent:
        main = self.incumbent
        if form.run is main.run and until == 1:
            return main
        side = SideIncumbent(main, form.run, form.back, until)
        side.find_bound()
        if form.run is not self.base:
            self.last_draft = side
        elif main.best and form.run is not main.run:
            side.offer(self._in_base(main.best.schedule), main.best.engine, may_fail=True)
        return side

    def _in_base(self, schedule: Schedule) -> Schedule:
        return with_milestone_times(self.incumbent.problem, self.base.problem, schedule)

    def _mending(self, until: float) -> Incumbent:
        drafted, self.last_draft = self.last_draft, None
        incumbent = self._open(_Form(self.base), until)
        incumbent.draft = self._in_base(drafted.in_main(drafted.best.schedule)) if drafted and drafted.best else None
        return incumbent

    def _restricted(self, engine: Engine, loose: _Form, dropped: frozenset[F], until: float) -> Incumbent | None:
        """Without a schedule to take dates from, the time goes to the general search's next turn."""
        best = self.incumbent.best
        if best is None:
            return None
        problem, start, back = restricted(self.base.network, loose.run.problem, dropped, self._in_base(best.schedule))
        side = SideIncumbent(self.incumbent, self.base.derived(problem), back, until)
        if engine.lacks(side):
            return None
        side.find_bound()
        side.offer(start, best.engine, may_fail=True)
        return side
