"""The arrays for all that is judged on a whole schedule."""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np

from schedlang.compiler.problem.formulas import MEASURES
from schedlang.runtime.engines.general.arrays import Rules
from schedlang.runtime.engines.general.objective.prices import Objective
from schedlang.runtime.engines.general.problem_data.instance import Instance
from schedlang.runtime.engines.general.problem_data.stack_program import Program
from schedlang.runtime.engines.kernels.records import NONE, Array, Rows, records

MOST_SUSPECTS = 2_000


def new_rules(instance: Instance, objective: Objective, program: Program, ideal_ends: Array) -> Rules:
    problem, equipment, activities = instance.problem, instance.equipment, instance.data.activities
    roles = records(
        instance.count,
        waits=np.int64,
        ideal_end=np.int64,
        in_profiles=np.int64,
        in_levels=np.int64,
        first_partner=np.int64,
        partner_stop=np.int64,
    )
    waits_for_plan = (activities["planned"] != NONE) * (
        "displacement" in program.measures or objective.weights[:, -1].any()
    )
    roles["waits"] = waits_for_plan | objective.rewards_waiting | bool(program.measures - {"makespan"})
    roles["waits"][[*program.timed, *program.profiles.timed_activities(), *objective.waiting]] = True
    roles["in_profiles"][program.profiles.booked_activities(False)] = roles["in_levels"][
        program.profiles.booked_activities(True)
    ] = True
    roles["waits"][list(problem.batches)] = False
    roles["waits"] &= activities["pinned"] == NONE
    roles["ideal_end"] = ideal_ends * (activities["pinned"] == NONE)
    roles["waits"] |= roles["ideal_end"] > 0
    for activity, (first, stop) in program.partners.items():
        roles[activity]["first_partner"], roles[activity]["partner_stop"] = first, stop
    takes, stocks = instance.modes.takes.array(), Rows("amount used", "usual")
    for number, stock in enumerate(problem.stocks if len(takes) else ()):
        stocks.add(amount=stock.amount, usual=max(1, takes["amount"][takes["stock"] == number].max(initial=0)))
    pairs = Rows("first second")
    for rule in problem.same_orders:
        cells = [equipment.machines[machine].cell for machine in rule.machines]
        # If every job passes every machine, the first machine's order settles all.
        is_complete = all(
            set(rule.machines)
            <= {
                s.modes[0].on
                for s in map(problem.steps.__getitem__, problem.steps_of(job))
                if len(s.modes) == 1 and not problem.may_be_absent(s)
            }
            for job in problem.jobs
        )
        for first, second in (
            ((cells[0], cell) for cell in cells[1:]) if is_complete else combinations_with_replacement(cells, 2)
        ):
            pairs.add(first=first, second=second)
    return Rules(
        program.code.array(),
        np.array(program.members, np.int64),
        roles,
        instance.variants.array(),
        takes,
        stocks.array(),
        equipment.sequences.array(),
        pairs.array(),
        objective.weights,
        objective.caps,
        np.zeros(len(MEASURES)),
        np.zeros(len(problem.jobs)),
        np.zeros(len(problem.jobs), np.int64),
        np.zeros(len(program.code) + 1),
        records((2, MOST_SUSPECTS), activity=np.int64, amount=float),
        np.zeros(len(objective.weights)),
        *program.profiles.arrays(),
    )
