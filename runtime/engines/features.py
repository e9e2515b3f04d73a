"""What a problem asks of an engine. An engine lists what it serves, so it declines whatever it has not heard of."""

from __future__ import annotations

from enum import Enum

from schedlang.compiler.passes.validation import exceeded_by
from schedlang.compiler.problem import Problem
from schedlang.compiler.structure.network import Network


class Feature(Enum):
    ALTERNATIVES = "alternative machines"
    CAPACITIES = "resources with a capacity above 1"
    SEVERAL_RESOURCES = "steps that use several resources"
    PARTIAL_USES = "uses with `from` or `to`"
    STOCKS = "stocks"
    WINDOWS = "unavailable windows"
    PAUSES = "steps that pause"
    ROUTES = "routes of several steps"
    PRECEDENCES = "precedences"
    JUNCTIONS = "precedences between large projects"
    START_LAGS = "precedences other than from an end to a start"
    MAXIMUM_LAGS = "maximum lags"
    WORKING_LAGS = "lags in working time"
    SETUP_OUTAGES = "breakdowns of machines with setups"
    RELEASES = "release times"
    DEADLINES = "deadlines"
    HORIZON = "a horizon"
    SETUPS = "setups"
    FORBIDDEN = "forbidden successions"
    VEHICLES = "vehicles"
    MOVABLE_RIDES = "transports between alternative machines"
    EXECUTORS = "executors"
    FIXED_WORK = "steps that are neither on a line nor on an executor"
    LINES = "lines"
    SEVERAL_LINES = "more than one line"
    FUZZY = "fuzzy times"
    SPREAD = "a `spread`"
    OPTIONAL_JOBS = "optional jobs"
    OPTIONAL_STEPS = "optional steps"
    VARIANTS = "alternative routes"
    BUDGETS = "budgets"
    PINS = "pinned work"
    REQUIREMENTS = "`require` and the rules built on it"
    NO_WAIT = "no-wait routes"
    BLOCKING = "blocking"
    NO_IDLE = "no-idle machines"
    SUCCESSIONS = "direct succession"
    SAME_ORDER = "the same order on several machines"
    CREWS = "members picked from a group"
    HOLDS = "`holds`"
    CHANGING_CAPACITY = "capacity that changes"
    FLOWS = "stocks that are filled"
    LOADS = "machines that work in loads"
    RANGES = "ranges of durations"
    FIRST_STATES = "a machine's first state"
    ATTENDED_SETUPS = "attended setups"
    LOTS = "transfer lots"
    DUTIES = "relieved crews, or `from` and `to` on steps that pause"
    SPLITS = "`split`"
    STAYS = "holds on machines with setups"
    UNMIXED = "unmixed resources"
    SERVICES = "services"
    CAMPAIGNS = "campaigns"
    ARRIVALS = "setups on arrival"
    IMPOSSIBLE_MODES = "alternatives that need more than there is"


def features_of(network: Network) -> frozenset[Feature]:
    problem = network.problem
    tables = [t for r in problem.resources for t in (r.setup, r.setup_cost, r.travel)]
    tables += [*(fleet.empty for fleet in problem.fleets), *(job.loaded for job in problem.jobs)]
    tables += [line.setup_cost for line in problem.lines]
    present = {
        Feature.PRECEDENCES: any(rule.end_to_start for rule in problem.precedences),
        Feature.JUNCTIONS: network.junctions,
        Feature.START_LAGS: not all(rule.end_to_start for rule in problem.precedences),
        Feature.MAXIMUM_LAGS: any(rule.most is not None for rule in problem.precedences)
        or not all(rule.is_forward for rule in problem.working_lags),
        Feature.WORKING_LAGS: problem.working_lags,
        Feature.RELEASES: problem.now or any(dates.release for _, dates in problem.dated_work),
        Feature.DEADLINES: network.deadlines,
        Feature.HORIZON: problem.horizon is not None,
        Feature.FORBIDDEN: any(table.forbids for table in tables if table),
        Feature.VEHICLES: problem.transports,
        Feature.MOVABLE_RIDES: any(len(rides) > 1 for rides in network.rides.values()),
        Feature.LINES: problem.batches,
        Feature.SEVERAL_LINES: len(problem.lines) > 1,
        Feature.FUZZY: problem.fuzziness,
        Feature.SPREAD: problem.fuzziness and problem.fuzziness.spread is not None,
        Feature.ROUTES: any(job.kind == "route" and len(job.activities) > 1 for job in problem.jobs),
        Feature.OPTIONAL_JOBS: any(job.optional for job in problem.jobs),
        Feature.VARIANTS: any(job.variants > 1 for job in problem.jobs),
        Feature.BUDGETS: any(job.budget is not None for job in problem.jobs),
        Feature.NO_WAIT: any(job.no_wait for job in problem.jobs),
        Feature.PINS: problem.has_pins,
        Feature.REQUIREMENTS: problem.requirements,
        Feature.SUCCESSIONS: problem.successions,
        Feature.SAME_ORDER: problem.same_orders,
        Feature.ALTERNATIVES: any(len(step.modes) > 1 for step in problem.steps),
        Feature.OPTIONAL_STEPS: any(step.optional for step in problem.steps),
        Feature.HOLDS: problem.holdings,
        Feature.SPLITS: problem.splits,
        Feature.STAYS: problem.stays,
        Feature.UNMIXED: any(resource.unmixed for resource in problem.resources),
        Feature.FLOWS: problem.flowing,
        Feature.LOTS: any(job.lots > 1 for job in problem.jobs),
        Feature.PAUSES: any(step.pausable for step in problem.steps),
        Feature.BLOCKING: any(step.blocking for step in problem.steps),
    }
    return frozenset(feature for feature, there in present.items() if there) | _mode_features(problem)


def _mode_features(problem: Problem) -> set[Feature]:
    batches = problem.batches
    modes = {mode for number, step in enumerate(problem.steps) if number not in batches for mode in step.modes}
    uses = {use for mode in modes for use in mode.uses}
    machines = {mode.on for mode in modes if mode.on is not None}
    used = [problem.resources[number] for number in {*(use.resource for use in uses), *machines}]
    present = {
        Feature.SEVERAL_RESOURCES: any(len(mode.uses) > 1 for mode in modes),
        Feature.STOCKS: any(mode.consumes for mode in modes),
        Feature.IMPOSSIBLE_MODES: any(exceeded_by(problem, mode) for mode in modes),
        Feature.FIXED_WORK: any(mode.on is None or not problem.resources[mode.on].travel for mode in modes),
        Feature.PARTIAL_USES: any(use.begin or use.until is not None for use in uses),
        Feature.CAPACITIES: any(2 * use.amount <= problem.resources[use.resource].capacity for use in uses),
        Feature.WINDOWS: any(resource.unavailable for resource in used),
        Feature.SETUPS: any(resource.setup or resource.setup_cost for resource in used),
        Feature.SETUP_OUTAGES: any(resource.setup_outages for resource in used),
        Feature.EXECUTORS: any(resource.travel for resource in used),
        Feature.CREWS: any(mode.crews for mode in modes),
        Feature.RANGES: any(mode.stretch for mode in modes),
        Feature.CHANGING_CAPACITY: any(resource.reductions for resource in used),
        Feature.LOADS: any(resource.loads for resource in used),
        Feature.FIRST_STATES: any(resource.first_family is not None for resource in used),
        Feature.ATTENDED_SETUPS: any(r.attended or r.setup_uses or r.setup_crews for r in used),
        Feature.DUTIES: any(mode.duties for mode in modes),
        Feature.SERVICES: any(resource.service for resource in used),
        Feature.CAMPAIGNS: any(resource.campaigns for resource in used),
        Feature.ARRIVALS: any(resource.on_arrival for resource in used),
        Feature.NO_IDLE: any(resource.no_idle for resource in used),
    }
    return {feature for feature, there in present.items() if there}
