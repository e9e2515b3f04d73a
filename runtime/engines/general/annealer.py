"""One worker's queue, as Python sees it."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.allocation import blank_notes, crisp_lengths, new_blur, new_queue, new_rules
from schedlang.runtime.engines.general.annealing import anneal
from schedlang.runtime.engines.general.factory import Factory
from schedlang.runtime.engines.general.prices import Prices
from schedlang.runtime.engines.general.program import Program
from schedlang.runtime.engines.general.rating import time_best_fuzzily
from schedlang.runtime.engines.general.tables import BEST, KEPT, NEVER, TRIED
from schedlang.runtime.engines.general.transcribing import Snapshot, picks_in
from schedlang.runtime.engines.kernels.records import NONE, Array
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule

# Temperatures, in usual losses, and the guide's share of a job's price. Each from the start of a cooling to its end.
HOT, COLD = 1.2, 0.25
GUIDED, UNGUIDED = 1.0, 0.3
# In this last part of a cooling the temperature and the guide fall much further, so that only the goal counts.
QUENCHING, QUENCHED = 0.06, 0.03
# Every step's end has a price of this share of the slope, which rewards any saving of time.
PRESSURE = 0.0035
# The time for which resources are held, or set up, has a price of this share of the slope, since others could use it.
THRIFT = 0.35
# Within the changed positions a trial is given up once it has lost this many usual losses more than it may.
LEEWAY = 0.8
# The penalty on a fault, in usual losses. It rises while the queue has faults, and begins again when it is stuck.
LEAST_PENALTY, SAFE_PENALTY, MOST_PENALTY, RISE, FALL = 2, 200, 20_000, 1.3, 0.9
# Trials for each task between two sortings of the queue; fewer if many tasks push each other.
ROUND, ROUND_WITH_NOTES, ROUND_WITH_TIES = 8, 3, 1
# The sweep of moves advances one position after this many trials.
DWELLING = 8
# Fuzzy times count as slight if their longest add up to no more than this share above their expected values.
SLIGHT = 0.02
# This share of a fitted task's moves change its members and the like. With more tasks than this, they seldom pay.
WHIMSY, WHIMS_UP_TO, FEWER_WHIMS = 0.2, 150, 0.25
# Where trials are slow, this share of them goes to costly jobs. The other numbers are the shares that shift a job.
FOCUS, SHIFTING, SLOW_SHIFTING = 0.5, 0.02, 0.04
_TASK_MEASURES = [the.SETUP_TIME, the.SETUP_COST, the.COST, the.TRAVEL, the.DISPLACEMENT]


class Annealer:
    """A fuzzy model is first searched with crisp stand-ins for its times, until `sharpen` is called."""

    def __init__(self, factory: Factory, board: Board, random: Array) -> None:
        self.factory, self.random = factory, random
        self.problem = problem = factory.problem
        longest, expected = crisp_lengths(factory, True), crisp_lengths(factory, False)
        self.is_slight = longest.sum() <= (1 + SLIGHT) * expected.sum()
        # Whether work fits before a window goes by its longest time.
        self.prices = prices = Prices(
            factory, board, longest if self.is_slight or len(factory.plant.calendars) > 1 else expected
        )
        self.plant, self.queue, self.blur = prices.plant(), new_queue(factory), new_blur(factory)
        program = Program(factory, prices.usual_length, False, prices.totals)
        self.adds_up = prices.adds_up and not program.measures
        if self.adds_up and prices.totals[0].terms:
            program = Program(factory, prices.usual_length, False, ())
        self.rules = new_rules(factory, prices, program)
        self.exact_rules = (
            new_rules(factory, prices, Program(factory, prices.usual_length, True, prices.totals))
            if problem.fuzziness
            else self.rules
        )
        self.state = self.queue.states[0]
        self.penalty = float(SAFE_PENALTY)
        # The makespan that the guide aims below.
        self.span: int | None = None
        self._configure(program)

    def _configure(self, program: Program) -> None:
        state, prices, rules, tasks, jobs = self.state, self.prices, self.rules, self.plant.tasks, self.plant.jobs
        state["usual_length"], state["cost_weight"] = prices.usual_length, prices.goal[the.COST]
        state["leeway"], state["goal"] = LEEWAY * prices.usual_loss, -np.inf
        state["adds_up"] = self.adds_up
        state["has_rules"] = any(map(len, (rules.program, rules.stocks, rules.ledgers, rules.machine_pairs)))
        by_tasks = (
            prices.weights[:, _TASK_MEASURES],
            tasks["due"] != NEVER,
            jobs["budget"] < np.inf,
            rules.lanes["returns"],
        )
        state["measures_tasks"] = bool(program.measures) or any(map(np.any, by_tasks))
        state["measures_jobs"] = bool(program.measures) or prices.weights[:, the.MAKESPAN + 1 :].any()
        is_tied = tasks["first_tied"] < tasks["tied_stop"]
        state["by_jobs"] = self._goes_job_by_job(is_tied)
        special = (
            is_tied,
            tasks["absent"] != NONE,
            rules.roles["waits"],
            tasks["deadline"] < (self.problem.horizon or NEVER),
        )
        self._configure_fittings(program)
        state["is_plain"] = not (
            state["has_rules"]
            or state["has_notes"]
            or self.problem.transports
            or self.problem.fuzziness
            or any(map(np.any, special))
        )
        state["round_length"] = 20 + len(tasks) * (
            ROUND_WITH_TIES if is_tied.mean() > 0.1 else ROUND_WITH_NOTES if state["has_notes"] else ROUND
        )
        state["dwelling"] = DWELLING
        machines = len(np.unique(self.plant.ways["machine"]))
        state["stir"], state["far_moves"] = min(12, 3 + machines // 2), 8 if len(jobs) > len(tasks) / 2 else 1
        if fuzziness := self.problem.fuzziness:
            state["doubt"], state["out_of"] = (1 - fuzziness.certainty).as_integer_ratio()
            state["guarded"], state["keeps_floors"] = fuzziness.spread is None, self.is_slight
            state["leans"] = len(self.blur.shapes) if fuzziness.spread is not None else 2 * (fuzziness.certainty < 1)

    def _configure_fittings(self, program: Program) -> None:
        state, plant, prices, problem = self.state, self.plant, self.prices, self.problem
        state["has_notes"], state["has_loads"] = self.queue.notes.size > 0, (plant.ways["flags"] & the.LOAD).any()
        has_cost = (
            prices.weights[:, the.COST].any() or "cost" in program.measures or (plant.jobs["budget"] < np.inf).any()
        )
        state["pays"] = has_cost or plant.gear["busy_price"].any()
        members = plant.gear[plant.rosters]
        are_priced = members["busy_price"].any() or (
            has_cost and (members["rate"].any() or (members["first_rate"] < members["rate_stop"]).any())
        )
        state["members_matter"] = (
            are_priced or program.asks_for_members or (self.rules.ledger_of[plant.rosters] != NONE).any()
        )
        state["whimsy"] = WHIMSY * (
            2 if state["members_matter"] else 1 if len(plant.tasks) <= WHIMS_UP_TO else FEWER_WHIMS
        )
        is_slow = state["has_notes"] and len(plant.tasks) > WHIMS_UP_TO
        state["focus"], state["shifting"] = FOCUS * is_slow, SLOW_SHIFTING if is_slow else SHIFTING
        is_timed = self.rules.roles["waits"].any() or problem.holdings or len(self.rules.ledgers) or len(plant.arcs)
        state["stretching"] = bool(
            is_timed
            or (prices.weights < 0).any()
            or (plant.gear["busy_price"] < 0).any()
            or not self.adds_up
            or any(r.no_idle for r in problem.resources)
        )

    def _goes_job_by_job(self, is_tied: Array) -> bool:
        """If jobs can hardly overtake each other, the queue keeps each job's tasks together, and moves whole jobs."""
        problem = self.problem
        if self.factory.fittings.note_counts and not problem.same_orders:
            return False
        ordered = {machine for rule in problem.same_orders for machine in rule.machines}
        if ordered and 2 * sum(step.modes[0].on in ordered for step in problem.steps) > len(problem.steps):
            return True
        routes = {tuple(problem.steps[at].modes[0].on for at in problem.steps_of(job)) for job in problem.jobs}
        is_flow = len(routes) == 1 and not problem.lines and all(len(step.modes) == 1 for step in problem.steps)
        return bool(is_flow and is_tied.mean() > 0.8 and not any(r.no_idle for r in problem.resources))

    def sharpen(self) -> None:
        """From now on, every queue that is kept is timed with its fuzzy times."""
        state, self.rules = self.state, self.exact_rules
        state["is_fuzzy"], state["adds_up"], state["doubted"] = True, False, self.prices.usual_loss
        self.plant.ways["deadline"] = NEVER

    def snapshot(self, version: int = KEPT) -> Snapshot:
        return Snapshot(
            self.queue.order[version].copy(), self.queue.steps[version].copy(), self.queue.notes[version].copy()
        )

    def put(self, snapshot: Snapshot) -> None:
        """Its times are worked out at the next `advance`."""
        self.queue.order[:BEST], self.queue.steps[:BEST], self.queue.notes[:BEST] = snapshot
        self.queue.steps["position"][:BEST, snapshot.order] = np.arange(len(snapshot.order))

    def start_from(self, snapshot: Snapshot) -> None:
        """Times it, and forgets the best so far."""
        self.put(snapshot)
        self.queue.steps["fault"][KEPT] = 0
        self.state["best"] = self.state["best_fault"] = np.inf
        self._anneal(1)

    def heat_to(self, cooled: float, heat: float) -> None:
        state, prices = self.state, self.prices
        quenched = QUENCHED ** max(0.0, 1 - (1 - cooled) / QUENCHING)
        state["temperature"] = prices.usual_loss * HOT * heat * (COLD / HOT / max(1, heat)) ** cooled * quenched
        state["guidance"] = GUIDED * (UNGUIDED / GUIDED) ** cooled * quenched
        state["thrift"] = THRIFT * prices.slope * state["guidance"]
        state["pressure"] = PRESSURE * prices.slope * quenched

    def adapt_penalty(self, least: float) -> None:
        self.penalty = max(least, self.penalty * FALL) if not self.fault else self.penalty * RISE
        if self.penalty > MOST_PENALTY:
            self.penalty = LEAST_PENALTY

    def advance(self, trials: int) -> None:
        """Two timings of the whole queue come first."""
        span = int(self.queue.steps["end"][BEST].max())
        if self.span is None or (span < self.span and self.prices.has_span):
            self.span = span
            self.prices.guide(self.plant, span)
        self._anneal(2 + trials)

    def _anneal(self, trials: int) -> None:
        self.state["penalty"] = self.penalty * self.prices.usual_loss
        anneal(self.plant, self.rules, self.blur, self.queue, self.random, trials)

    @property
    def fault(self) -> float:
        return float(self.state["own_fault"] + self.state["shared_fault"])

    @property
    def energy(self) -> float:
        return float(self.state["rating"]) + SAFE_PENALTY * self.prices.usual_loss * self.fault

    @property
    def best_energy(self) -> float:
        return float(self.state["best"] + SAFE_PENALTY * self.prices.usual_loss * self.state["best_fault"])

    def best_schedule(self) -> Schedule:
        steps = self.queue.steps[BEST, :-1]
        is_present = steps["start"] != NONE
        choices = np.where(is_present, self.plant.extras["choice"][steps["way"]], ABSENT).tolist()
        picks = picks_in(self.factory, self.queue.steps[BEST], self.queue.notes[BEST])
        if not self.problem.fuzziness:
            starts, ends = ((steps[side] * is_present).tolist() for side in ("start", "end"))
            return Schedule(choices, starts, ends, steps["position"].tolist(), *picks)
        time_best_fuzzily(self.plant, self.blur, self.queue)
        starts, ends = (list(map(Fuzzy, (self.blur.times[:, side] * is_present[:, None]).tolist())) for side in (0, 1))
        return Schedule(choices, starts, ends, steps["position"].tolist(), *picks)

    def blank(self) -> Snapshot:
        blank = self.snapshot(TRIED)
        for name, value in (("floor", 0), ("not_before", 0), ("lean", 0), ("whims", 0), ("fault", 0), ("leave", NONE)):
            blank.steps[name] = value
        blank.notes[:] = blank_notes(self.factory)
        return blank
