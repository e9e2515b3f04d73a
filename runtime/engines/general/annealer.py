"""One worker's list, as Python sees it."""

from __future__ import annotations

from dataclasses import asdict, replace

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.annealing import anneal
from schedlang.runtime.engines.general.arrays import BEST, CURRENT, NEVER, TRIAL
from schedlang.runtime.engines.general.fuzzy.arrays import crisp_lengths, new_fuzzy_times
from schedlang.runtime.engines.general.fuzzy.timing import time_best_fuzzily
from schedlang.runtime.engines.general.objective.prices import Objective
from schedlang.runtime.engines.general.objective.surrogate import Urgencies
from schedlang.runtime.engines.general.parameters import (
    ANNEALING,
    JUST_IN_TIME_ANNEALING,
    JUST_IN_TIME_MOVES,
    JUST_IN_TIME_PHASES,
    MOVES,
    PHASES,
    SLOW_MOVES,
    SLOW_PHASES,
    SURROGATE,
    Annealing,
    Moves,
    Phases,
)
from schedlang.runtime.engines.general.problem_data.instance import Instance, instance_for, link_arrays
from schedlang.runtime.engines.general.problem_data.stack_program import Program
from schedlang.runtime.engines.general.solution import (
    Snapshot,
    blank_notes,
    new_activity_list,
    picks_in,
    turns_and_pieces_in,
)
from schedlang.runtime.engines.general.whole_schedule_rules import new_rules
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.records import NONE, Array
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule

_ACTIVITY_MEASURES = [the.SETUP_TIME, the.SETUP_COST, the.COST, the.TRAVEL, the.DISPLACEMENT]


def urgencies_for(incumbent: Incumbent) -> Urgencies:
    """All workers share them."""

    def made() -> Urgencies:
        instance = instance_for(incumbent.run)
        # Whether work fits before a window goes by its longest time.
        is_longest = _is_slight(instance) or len(instance.data.calendars) > 1
        return Urgencies(Objective(instance, incumbent, crisp_lengths(instance, is_longest)))

    return incumbent.run.shared(("urgencies", incumbent), made)


def _is_slight(instance: Instance) -> bool:
    return bool(crisp_lengths(instance, True).sum() <= (1 + ANNEALING.slight) * crisp_lengths(instance, False).sum())


class Annealer:
    """A fuzzy model is first searched with crisp stand-ins for its times, until `time_exactly` is called."""

    def __init__(self, incumbent: Incumbent, random: Array) -> None:
        self.urgencies, self.random = urgencies_for(incumbent), random
        self.objective = objective = self.urgencies.objective
        self.instance = instance = objective.instance
        self.problem, self.is_slight = instance.problem, _is_slight(instance)
        pairs = [(at, later) for at, own in enumerate(self.urgencies.needs.successors) for later, _ in own]
        links, linked = incumbent.run.shared(("links", incumbent), lambda: link_arrays(instance.count, pairs))
        self.data = replace(objective.data(), links=links, linked=linked)
        self.solution, self.fuzzy = new_activity_list(instance), new_fuzzy_times(instance)
        program = Program(instance, objective.usual_length, False, objective.totals)
        self.adds_up = objective.adds_up and not program.measures
        if self.adds_up and objective.totals[0].terms:
            program = Program(instance, objective.usual_length, False, ())
        self.program, ideal_ends = program, self.urgencies.ideal_ends(self.data)
        self.rules = self.exact_rules = new_rules(instance, objective, program, ideal_ends)
        if self.problem.fuzziness:
            exact = Program(instance, objective.usual_length, True, objective.totals)
            self.exact_rules = new_rules(instance, objective, exact, ideal_ends)
        self.state = self.solution.states[0]
        self.traits, self.energies = self.state["traits"], self.state["energy"]
        self.penalty = ANNEALING.safe_penalty
        # The makespan that the surrogate aims below.
        self.span: int | None = None
        self.is_slow = len(instance.constraints.note_counts) > ANNEALING.slow_share * instance.count
        self._set_traits(program)
        self._set_side_traits(program)
        self.phases, self.cooling, self.moves = self._parameters()
        self.state["goal"], self.energies["leeway"] = -np.inf, self.cooling.leeway * self.urgencies.usual_loss
        self._set_shares()

    def _set_traits(self, program: Program) -> None:
        traits, objective, rules, problem = self.traits, self.objective, self.rules, self.problem
        activities, jobs, flags = self.data.activities, self.data.jobs, self.data.modes["flags"]
        traits["step_count"], traits["now"] = len(problem.steps), problem.now
        traits["usual_length"], traits["cost_weight"] = objective.usual_length, objective.goal[the.COST]
        traits["adds_up"], traits["has_projects"] = self.adds_up, self.adds_up and (flags & the.ENDS_PROJECT).any()
        traits["has_rules"] = any(map(len, (rules.program, rules.stocks, rules.profiles, rules.machine_pairs)))
        traits["has_notes"], traits["has_loads"] = self.solution.notes.size > 0, (flags & the.LOAD).any()
        by_activities = objective.weights[:, _ACTIVITY_MEASURES], activities["due"] != NEVER, jobs["budget"] < np.inf
        traits["measures_activities"] = any(
            map(np.any, (bool(program.measures), rules.sequences["returns"], *by_activities))
        )
        traits["measures_jobs"] = bool(program.measures) or objective.weights[:, the.MAKESPAN + 1 :].any()
        is_tied = activities["first_tied"] < activities["tied_stop"]
        traits["by_jobs"] = self._goes_job_by_job(is_tied)
        # Shifts in time would reach batches, whose order alone decides their times.
        traits["is_just_in_time"] = rules.roles["ideal_end"].any() and not problem.lines
        special = is_tied, activities["absent"] != NONE, rules.roles["waits"], traits["has_rules"], traits["has_notes"]
        traits["is_plain"] = not (problem.transports or problem.fuzziness or any(map(np.any, special)))
        traits["is_plain"] &= not (flags & the.SERVICED).any()
        traits["is_plain"] &= not (activities["deadline"] < (problem.horizon or NEVER)).any()
        traits["stir"] = min(12, 3 + len(np.unique(self.data.modes["machine"])) // 2)
        traits["far_moves"] = 8 if len(jobs) > len(activities) / 2 else 1
        self.trials_per_round = ANNEALING.rounds[2 if is_tied.mean() > 0.1 else self.is_slow]
        self.state["round_length"] = 20 + len(activities) * self.trials_per_round
        if fuzziness := problem.fuzziness:
            own = self.state["fuzzy"]
            own["doubt"], own["out_of"] = (1 - fuzziness.certainty).as_integer_ratio()
            own["guarded"], own["keeps_floors"] = fuzziness.spread is None, self.is_slight
            own["leans"] = len(self.fuzzy.shapes) if fuzziness.spread is not None else 2 * (fuzziness.certainty < 1)

    def _set_side_traits(self, program: Program) -> None:
        traits, data, weights, problem = self.traits, self.data, self.objective.weights, self.problem
        has_cost = weights[:, the.COST].any() or "cost" in program.measures or (data.jobs["budget"] < np.inf).any()
        traits["pays"] = has_cost or data.resources["busy_price"].any() or bool(self.objective.own.tolls)
        members = data.resources[data.rosters]
        have_rates = members["rate"].any() or (members["first_rate"] < members["rate_stop"]).any()
        are_named = program.asks_for_members or (self.rules.profile_of[data.rosters] != NONE).any()
        are_priced = members["busy_price"].any() or members["toll_stop"].any()
        traits["members_matter"] = are_priced or (has_cost and have_rates) or are_named
        is_timed = self.rules.roles["waits"].any() or problem.holdings or len(self.rules.profiles) or len(data.arcs)
        gains = (weights < 0).any() or (data.resources["busy_price"] < 0).any() or not self.adds_up
        traits["stretching"] = bool(is_timed or gains or any(r.no_idle for r in problem.resources))

    def _parameters(self) -> tuple[Phases, Annealing, Moves]:
        if self.is_slow and self.instance.count > ANNEALING.small:
            return SLOW_PHASES, ANNEALING, SLOW_MOVES
        if self.traits["is_just_in_time"]:
            return JUST_IN_TIME_PHASES, JUST_IN_TIME_ANNEALING, JUST_IN_TIME_MOVES
        return PHASES, ANNEALING, MOVES

    def _set_shares(self) -> None:
        shares, gaps = self.state["shares"], self.data.gaps
        for name, share in asdict(self.moves).items():
            shares[name] = share
        shares["crew"] = 2 * MOVES.crew if self.traits["members_matter"] else shares["crew"]
        shares["block"] *= (gaps > 0).any() and not self.traits["has_loads"] and not self.problem.lines
        shares["setup_noise"] *= gaps[gaps > 0].mean() if shares["block"] else 0

    def _goes_job_by_job(self, is_tied: Array) -> bool:
        """If jobs can hardly overtake each other, the list keeps each job's activities together, and moves whole jobs."""
        problem = self.problem
        if self.instance.constraints.note_counts and not problem.same_orders:
            return False
        ordered = {machine for rule in problem.same_orders for machine in rule.machines}
        if ordered and 2 * sum(step.modes[0].on in ordered for step in problem.steps) > len(problem.steps):
            return True
        routes = {tuple(problem.steps[at].modes[0].on for at in problem.steps_of(job)) for job in problem.jobs}
        is_flow = len(routes) == 1 and not problem.lines and all(len(step.modes) == 1 for step in problem.steps)
        return bool(is_flow and is_tied.mean() > 0.8 and not any(r.no_idle for r in problem.resources))

    def time_exactly(self) -> None:
        """From now on, every list that is kept is timed with its fuzzy times."""
        state, self.rules = self.state, self.exact_rules
        state["is_fuzzy"], state["traits"]["adds_up"], state["fuzzy"]["doubted"] = (
            True,
            False,
            self.urgencies.usual_loss,
        )
        self.data.modes["deadline"], self.traits["has_projects"] = NEVER, False

    def snapshot(self, version: int = CURRENT) -> Snapshot:
        return Snapshot(
            self.solution.order[version].copy(),
            self.solution.steps[version].copy(),
            self.solution.notes[version].copy(),
        )

    def put(self, snapshot: Snapshot) -> None:
        """Its times are worked out at the next `advance`."""
        self.solution.order[:BEST], self.solution.steps[:BEST], self.solution.notes[:BEST] = snapshot
        self.solution.steps["position"][:BEST, snapshot.order] = np.arange(len(snapshot.order))

    def start_from(self, snapshot: Snapshot) -> None:
        """Times it, and forgets the best so far."""
        self.put(snapshot)
        self.solution.steps["violation"][CURRENT] = 0
        self.state["best"] = self.state["best_violation"] = np.inf
        self.anneal(1)
        if self.traits["is_just_in_time"]:
            self.anneal(3)

    def heat_to(self, cooled: float, heat: float) -> None:
        """`cooled` is the share of a cooling that has gone, and `heat` a factor on its temperatures."""
        own, energies, urgencies = self.cooling, self.energies, self.urgencies
        quenched = own.quenched ** max(0.0, 1 - (1 - cooled) / own.quenching)
        temperature = own.hot * heat * (own.cold / own.hot / max(1, heat)) ** cooled
        energies["temperature"] = urgencies.usual_loss * temperature * quenched
        energies["surrogate_weight"] = own.guided * (own.unguided / own.guided) ** cooled * quenched
        energies["utilisation_penalty"] = SURROGATE.utilisation_penalty * urgencies.slope * energies["surrogate_weight"]
        energies["pressure"] = SURROGATE.pressure * urgencies.slope * quenched

    def adapt_penalty(self, least: float) -> None:
        self.penalty = (
            self.penalty * ANNEALING.penalty_rise
            if self.violation
            else max(least, self.penalty * ANNEALING.penalty_fall)
        )
        if self.penalty > ANNEALING.most_penalty:
            self.penalty = ANNEALING.least_penalty

    def advance(self, trials: int) -> None:
        """Two timings of the whole list come first."""
        span = int(self.solution.steps["end"][BEST].max())
        if self.span is None or (span < self.span and self.urgencies.has_span):
            self.span = span
            self.urgencies.set_surrogate(self.data, span)
        self.anneal(2 + trials)

    def anneal(self, trials: int) -> None:
        self.state["energy"]["penalty"] = self.penalty * self.urgencies.usual_loss
        anneal(self.data, self.rules, self.fuzzy, self.solution, self.random, trials)

    @property
    def violation(self) -> float:
        return float(self.state["own_violation"] + self.state["shared_violation"])

    @property
    def energy(self) -> float:
        return float(self.state["rating"]) + ANNEALING.safe_penalty * self.urgencies.usual_loss * self.violation

    @property
    def best_energy(self) -> float:
        return float(
            self.state["best"] + ANNEALING.safe_penalty * self.urgencies.usual_loss * self.state["best_violation"]
        )

    def best_schedule(self) -> Schedule:
        steps = self.solution.steps[BEST, :-1]
        is_present = steps["start"] != NONE
        choices = np.where(is_present, self.data.extras["choice"][steps["mode"]], ABSENT).tolist()
        picks = picks_in(self.instance, self.solution.steps[BEST], self.solution.notes[BEST])
        if not self.problem.fuzziness:
            starts, ends = ((steps[side] * is_present).tolist() for side in ("start", "end"))
            turns, pieces = turns_and_pieces_in(self.instance, self.solution.steps[BEST], self.solution.notes[BEST])
            return Schedule(choices, starts, ends, steps["position"].tolist(), *picks, turns=turns, pieces=pieces)
        time_best_fuzzily(self.data, self.fuzzy, self.solution)
        starts, ends = (list(map(Fuzzy, (self.fuzzy.times[:, side] * is_present[:, None]).tolist())) for side in (0, 1))
        return Schedule(choices, starts, ends, steps["position"].tolist(), *picks)

    def blank(self) -> Snapshot:
        blank = self.snapshot(TRIAL)
        for name, value in (
            ("floor", 0),
            ("not_before", 0),
            ("lean", 0),
            ("decisions", 0),
            ("violation", 0),
            ("leave", NONE),
        ):
            blank.steps[name] = value
        blank.notes[:] = blank_notes(self.instance)
        return blank
