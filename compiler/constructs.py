"""The constructs of the language. tests/test_declaration.py holds every stage and every list of them to this one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

# Where a construct lives, from the top of the repository.
STAGES = {
    "lowering": "compiler/lowering/constructs/{}.py",
    "cp": "compiler/cp/constructs/{}.py",
    "template": "models/{}.mzn.j2",
    "checker": "runtime/checker/constructs/{}.py",
    "tests": "tests/constructs/test_{}.py",
}


@dataclass(frozen=True)
class Construct:
    """`keywords` and `fields` are separated by spaces. A keyword may serve several constructs, but a field only one.

    `Stock.*` is every field of that record. `needs_no` says why a stage has no file for the construct.
    """

    name: str
    keywords: str
    fields: str
    needs_no: Mapping[str, str] = field(default_factory=dict)


# What all constructs stand on: settings, loops, tables, names and carried columns. It has no stages of its own.
FRAME = Construct(
    "frame",
    "model include param table precision resolution unit begins zone workday for in where by default carries "
    "dates decimal formulas",
    "Problem.name Problem.resolution Problem.clock Problem.files Problem.warnings Clock.* Job.columns "
    "Resource.history History.*",
)

CONSTRUCTS = (
    Construct(
        "steps",
        "task on takes or",
        "Problem.steps Step.name Step.job Step.modes Step.span Mode.lengths Mode.on Mode.stretch",
    ),
    Construct(
        "dates",
        "release deadline due weight horizon",
        "Problem.horizon Problem.horizon_span Job.dates Step.dates Dates.*",
    ),
    Construct(
        "pins",
        "pin prefer now at on lapsing",
        "Problem.now Step.pinned Step.planned Step.planned_on Transport.pinned Transport.pinned_vehicle",
    ),
    Construct(
        "actuals",
        "actual started ended stopped remaining made scrapped finished unbooked on uses",
        "Problem.actuals Actual.* Job.shortfall",
        needs_no=dict.fromkeys(("cp", "template"), "runtime/actuals puts what it means into the other constructs"),
    ),
    Construct(
        "routes",
        "route project product makes no_wait blocking",
        "Problem.jobs Job.name Job.kind Job.activities Job.span Job.no_wait Step.blocking",
    ),
    Construct(
        "precedences",
        "before after at lag",
        "Problem.precedences Precedence.*",
        needs_no={"cp": "its template reads the Problem, and the data of the steps"},
    ),
    Construct("lags", "of waits then", "Problem.working_lags Problem.calendars WorkingLag.* Lag.* Calendar.*"),
    Construct(
        "quantities",
        "quantity each efficiency",
        "Job.quantity Step.quantity",
        needs_no=dict.fromkeys(("cp", "template", "checker"), "they become the lengths of alternatives"),
    ),
    Construct(
        "resources",
        "machine resource capacity uses from to",
        "Problem.resources Resource.name Resource.kind Resource.span Resource.capacity Resource.unit Mode.uses Use.*",
    ),
    Construct(
        "calendars",
        "unavailable available down during shift on every since from to works holiday pausable",
        "Resource.unavailable Resource.breakdowns Resource.works Resource.rests Shift.* Step.pausable",
    ),
    Construct(
        "stocks",
        "stock amount counted lead capacity uses gives delivery at",
        "Problem.stocks Mode.consumes Mode.gives Stock.* Purchase.*",
    ),
    Construct(
        "materials",
        "consumes produces at just_in_time buffer",
        "Problem.just_in_time",
        needs_no=dict.fromkeys(("cp", "template", "checker"), "a bill becomes stocks' flows, and a wish is no rule"),
    ),
    Construct("groups", "worker in of", "Problem.groups Mode.crews Group.* Crew.*"),
    Construct("holds", "holds from to", "Problem.holdings Holding.*"),
    Construct("capacities", "capacity during", "Resource.reductions Reduction.*"),
    Construct("loads", "batches size family", "Resource.loads Step.size LoadLimits.*"),
    Construct(
        "changeovers",
        "starts attended setup_uses",
        "Resource.first_family Resource.attended Resource.setup_uses Resource.setup_crews",
    ),
    Construct("lots", "lots", "Job.lots"),
    Construct("usage", "", ""),
    Construct("duties", "relieved from to", "Mode.duties Duty.*"),
    Construct(
        "overtime",
        "overtime",
        "Resource.overtime Resource.hours_of",
        needs_no=dict.fromkeys(("cp", "template", "checker"), "it becomes a choice of modes, and `busy` in windows"),
    ),
    Construct("splits", "split least", "Problem.splits Split.* Mode.pace Pace.*"),
    Construct(
        "stays",
        "holds",
        "Problem.stays Stay.*",
        needs_no=dict.fromkeys(("cp", "template", "checker"), "such a hold becomes a step with two ties"),
    ),
    Construct("unmixed", "unmixed", "Resource.unmixed", needs_no={"lowering": "it is a flag of a resource"}),
    Construct("services", "service every worked", "Resource.service Service.*"),
    Construct("campaigns", "campaigns", "Resource.campaigns Campaigns.*"),
    Construct("arrivals", "on_arrival", "Resource.on_arrival"),
    Construct(
        "sequences",
        "setup setup_cost family executor base travel at no_idle",
        "Resource.setup Resource.setup_cost Resource.base Resource.travel Resource.no_idle Step.family",
    ),
    Construct(
        "orders",
        "directly before same order on",
        "Problem.successions Problem.same_orders Succession.* SameOrder.*",
    ),
    Construct(
        "transports",
        "place at fleet count empty loaded via from to",
        "Problem.places Problem.coordinates Problem.fleets Problem.transports Step.place "
        "Job.fleet Job.loaded Job.origin Job.destination Transport.job Transport.feeds Fleet.*",
    ),
    Construct(
        "lines",
        "line stations setup_cost batch running size cycle",
        "Problem.lines Line.* Batch.*",
    ),
    Construct(
        "acceptance",
        "optional value or exactly at least most one all none of",
        "Job.optional Job.value Job.variants Step.optional Step.variant",
        needs_no={"cp": "its template reads the Problem, and the data of the steps"},
    ),
    Construct(
        "costs",
        "rate during budget",
        "Resource.rate Resource.special_rates Job.budget",
    ),
    Construct(
        "requirements",
        "require and or not implies on same machine different machines",
        "Problem.requirements Requirement.*",
    ),
    Construct(
        "measures",
        "minimize maximize satisfy then tolerance",
        "Problem.goal",
    ),
    Construct(
        "fuzzy",
        "levels certainty spread",
        "Problem.fuzziness Fuzziness.*",
    ),
)
