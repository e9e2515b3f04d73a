"""What only some modes need: crews, duties, holds, stocks that fill, loads, attended setups, ranges, shares and lots.

Such a mode is CONSTRAINED, and has a row of `specs` that points into the table of each construct.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from schedlang.compiler.problem import Mode, Step
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import NEVER
from schedlang.runtime.engines.general.constraints.campaigns import campaign_table
from schedlang.runtime.engines.general.constraints.duties import DutyTable
from schedlang.runtime.engines.general.constraints.equipment import Equipment
from schedlang.runtime.engines.general.constraints.groups import CrewTable, count_places
from schedlang.runtime.engines.general.constraints.holds import HoldTable
from schedlang.runtime.engines.general.constraints.resources import ResourceTable
from schedlang.runtime.engines.general.constraints.services import service_table
from schedlang.runtime.engines.general.constraints.splits import SplitTable
from schedlang.runtime.engines.general.constraints.stocks import StockTable
from schedlang.runtime.engines.kernels.records import Array, Rows


class SideConstraints:
    def __init__(self, equipment: Equipment) -> None:
        self.equipment = equipment
        self.problem = problem = equipment.problem
        self.resources, self.crews = ResourceTable(equipment), CrewTable(problem)
        self.stocks, self.holds = StockTable(self.resources), HoldTable(self.resources, self.crews)
        self.duties, self.splits = DutyTable(self.resources, self.crews), SplitTable(problem)
        self.specs = Rows(
            "first_crew crew_stop places first_flow flow_stop first_hold hold_stop lends most lots family size least_load"
            " most_load no_gap attended setup_calendar first_setup_claim setup_claim_stop first_setup_crew setup_crew_stop"
            " setup_slot setup_places first_phase phase_stop first_duty duty_stop turn_slot most_turns split fixed each parts"
        )
        self._size_parts = math.lcm(
            *{Fraction(step.size).denominator for step in problem.steps if step.size != 1},
            *(Fraction(limit).denominator for machine in problem.resources for limit in machine.loads or ()),
        )
        self._delicate = {at for holding in problem.holdings for at in problem.candidates_for(holding)}
        self._delicate |= {
            at for at, resource in enumerate(problem.resources) if resource.reductions or resource.unmixed
        }
        self._machines = {"services": service_table(equipment), "campaigns": campaign_table(equipment)}
        # For each activity that is constrained in some mode: how many notes it has.
        self.note_counts = dict(self.holds.note_counts)
        self.turn_slots: dict[int, int] = {}

    def arrays(self) -> dict[str, Array]:
        rows = {"specs": self.specs, "claims": self.resources.claims, "changes": self.resources.changes}
        rows |= {"crews": self.crews.rows, "holds": self.holds.rows}
        rows |= {"flows": self.stocks.flows, "channels": self.stocks.channels}
        rows |= {"phases": self.duties.phases, "duties": self.duties.rows, "candidates": self.duties.candidates}
        rows["splits"] = self.splits.rows
        others = self._machines | {"resources": self.resources.rows, "rosters": np.array(self.crews.rosters, np.int64)}
        return others | {name: own.array() for name, own in rows.items()}

    def flags_for(self, activity: int, step: Step, mode: Mode) -> int:
        problem = self.problem
        machine = None if mode.on is None else problem.resources[mode.on]
        flags = the.STRETCHES * (mode.stretch != 0) | the.LOTS * (problem.jobs[step.job].lots > 1)
        flags |= the.LOAD * bool(machine and machine.loads) | self.splits.flags_for(activity)
        is_constrained = (
            flags
            or mode.crews
            or mode.duties
            or activity in self.holds.ranges
            or (machine and machine.attended)
            or (problem.flowing and any(stock in problem.flowing for stock, _ in (*mode.consumes, *mode.gives)))
            or (self._delicate and any(use.resource in self._delicate for use in mode.uses))
        )
        return flags | the.CONSTRAINED * bool(is_constrained)

    def add_spec(self, activity: int, step: Step, mode: Mode) -> int:
        if activity not in self.turn_slots:
            self.turn_slots[activity] = self.note_counts.get(activity) or self.crews.note_count(activity)
            self.note_counts[activity] = self.turn_slots[activity] + self.duties.note_count(step)
        ranges = (
            *self.crews.crews_for(mode.crews),
            *self.stocks.flows_for(mode.consumes, mode.gives, not mode.duration),
            *self.holds.ranges.get(activity, (0, 0)),
        )
        fields = dict(zip(("first_crew", "crew_stop", "first_flow", "flow_stop", "first_hold", "hold_stop"), ranges))
        return self.specs.add(
            **fields,
            **({} if mode.on is None else self._machine_fields(mode.on, step)),
            **(self.duties.fields_for(mode, step.pausable) if mode.duties else {}),
            **(self.splits.fields_for(activity, mode) if activity in self.splits.numbers else {}),
            turn_slot=self.turn_slots[activity],
            places=count_places(mode.crews),
            lends=any(self.holds.rows.field(at, "lends") for at in range(*ranges[4:])),
            most=NEVER if mode.stretch is None else mode.duration + mode.stretch,
            lots=self.problem.jobs[step.job].lots,
            setup_slot=self.crews.setup_slot(activity),
        )

    def _machine_fields(self, number: int, step: Step) -> dict[str, int]:
        machine, fields = self.problem.resources[number], {}
        if machine.loads:
            sequence = self.equipment.machines[number]
            least, most, size = (int(amount * self._size_parts) for amount in (*machine.loads, step.size))
            family = self.equipment.family_number(step.family)
            fields = {"least_load": least, "most_load": most, "size": size, "family": family}
            fields["no_gap"] = sequence.offset + sequence.width - 1
        if machine.attended:
            names = "first_setup_claim", "setup_claim_stop", "first_setup_crew", "setup_crew_stop"
            fields |= dict(
                zip(names, (*self.resources.claims_for(machine.setup_uses), *self.crews.crews_for(machine.setup_crews)))
            )
            fields["setup_calendar"] = self.equipment.calendar([number, *(use.resource for use in machine.setup_uses)])
            fields |= {"attended": True, "setup_places": count_places(machine.setup_crews)}
        return fields
