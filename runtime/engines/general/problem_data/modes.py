"""The modes of each activity: its alternatives or vehicles, and its absence."""

from __future__ import annotations

from functools import cache, cached_property
from typing import Any

import numpy as np

from schedlang.compiler.passes.validation import exceeded_by, is_too_large
from schedlang.compiler.problem import Mode, Resource, Step
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import ALWAYS_FREE, NO_GAP, UNREAD, UNTIL_END, UNTIL_LEAVING
from schedlang.runtime.engines.general.constraints.equipment import MachineSequence, segments
from schedlang.runtime.engines.general.problem_data.side_constraints import SideConstraints
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Rows

Fields = dict[str, Any]
_NO_MACHINE = {"reads": ALWAYS_FREE, "writes": UNREAD, "last_row": NO_GAP, "machine": NONE}
_NO_EXTRAS = {"on": NONE, "place": NONE, "sequence": NONE, "spec": NONE}
_OWN_FIELDS = ("activity", "choice", "moved", "limit", "spec")


def _on_sequence(sequence: MachineSequence, label: int) -> tuple[Fields, Fields]:
    cells = {"reads": sequence.cell, "writes": sequence.cell, "machine": sequence.cell, "last_row": sequence.cell + 1}
    fields = cells | {"row": sequence.offset + label * sequence.width, "column": label}
    return fields, {"sequence": sequence.number, "costs_at": sequence.costs_at, "cost_unit": sequence.cost_unit}


class ModeTable:
    """A mode's `machine` is the cell of what it has to itself. Its `load` is for how long it holds resources.

    Its prices are left at 0, since they depend on the goal. `modes` and `extras` are templates, which many modes share.
    """

    def __init__(self, network: Network, constraints: SideConstraints) -> None:
        self.problem = network.problem
        self.constraints = constraints
        self.equipment = constraints.equipment
        # Unsigned fields make the fastest indices.
        indices = dict.fromkeys(("previous", "following", "reads", "writes", "last_row", "calendar"), np.uint32)
        small = dict.fromkeys(("flags", "row", "column", "machine", "first_use", "use_stop"), np.int32)
        self.modes = Rows(
            "length release deadline due urgent_from",
            "tardy_price urgency price gap_price load rent",
            **indices,
            **small,
        )
        self.extras = Rows(
            "activity choice on place sequence drives costs_at limit moved first_take take_stop first_charge charge_stop"
            " cycle filling running_on spec first_claim claim_stop outages family",
            "mean cost cost_unit cost_price late_price early_price start_price end_price move_price job_price deferral",
        )
        self.uses = Rows("first_unit unit_stop amount begin until calendar resource")
        self.takes = Rows("stock amount")
        self.charges = Rows("first_window window_stop amount begin until")
        machines = enumerate(self.problem.resources)
        self._prepared = {at for at, own in machines if own.service or own.campaigns or own.on_arrival}
        self._template_for = cache(self._add_mode_template)
        self._known: dict[object, dict[object, tuple[int | None, int]]] = {}
        self._absence = self._add_template({}, {})
        self._of_activities = Rows("previous following release deadline")
        # For each mode: its template, what that is scaled by, and the fields in _OWN_FIELDS.
        self._modes: list[tuple[int, ...]] = []

    def add(self, activity: int, flags: int, common: Fields) -> tuple[int, int, int]:
        """The range of the activity's modes, and its mode of being absent. `common` holds fields of all of them."""
        problem, first = self.problem, len(self._modes)
        step = problem.steps[activity] if problem.is_step(activity) else None
        self._of_activities.add(**common)
        if step is None:
            self._add_transports(activity, flags)
        elif activity in problem.batches:
            self._add_batch(activity, flags)
        else:
            self._add_modes(activity, step, flags)
        stop = len(self._modes)
        if step is None or (first < stop and not problem.may_be_absent(step)):
            return first, stop, NONE
        self._modes.append(
            (self._absence, 1, flags | the.ABSENT, activity, NONE, problem.displacement_by_choice(step, None), 0, NONE)
        )
        return first, stop, stop

    def arrays(self) -> tuple[Array, Array]:
        """The modes and their extras."""
        templates, scales, flags, *own = np.array(self._modes, np.int64).reshape(-1, 3 + len(_OWN_FIELDS)).T
        modes, extras, of_activities = (
            self.modes.array()[templates],
            self.extras.array()[templates],
            self._of_activities.array(),
        )
        for name, column in zip(_OWN_FIELDS, own):
            extras[name] = column
        for name in self._of_activities.fields:
            modes[name] = of_activities[name][extras["activity"]]
        modes["flags"] |= flags.astype(np.int32)
        # A constrained mode's cost is worked out as it is timed.
        modes["flags"][flags & the.CONSTRAINED != 0] &= ~the.CHARGED
        for array, name in ((modes, "length"), (modes, "load"), (extras, "mean"), (extras, "cost")):
            array[name] *= scales
        return modes, extras

    @cached_property
    def lengths(self) -> list[tuple[int, ...]]:
        """Each mode's bounds, in a fuzzy model."""
        problem, nothing = self.problem, (0,) * len(self.problem.bound_weights)
        chosen = ((activity, choice) for _, _, _, activity, choice, *_ in self._modes)
        return [
            problem.steps[activity].modes[k].lengths if problem.is_step(activity) and k != NONE else nothing
            for activity, k in chosen
        ]

    def _add_template(self, fields: Fields, extras: Fields) -> int:
        self.modes.add(**_NO_MACHINE | fields)
        return self.extras.add(**_NO_EXTRAS | extras)

    def _add_transports(self, activity: int, flags: int) -> None:
        pinned = self.problem.transport(activity).pinned_vehicle
        for number, sequence in enumerate(self.equipment.vehicles[self.problem.job_of(activity).fleet or 0]):
            if pinned in (None, number):
                fields, extras = _on_sequence(sequence, 0)
                template = self._add_template(fields, extras | {"drives": 1})
                self._modes.append((template, 1, flags | the.TRANSPORT, activity, number, 0, 0, NONE))

    def _add_batch(self, activity: int, flags: int) -> None:
        """`running_on` is the time from when the line is filled with the batch until the next may enter."""
        line, batch = self.problem.batches[activity]
        fields, extras = _on_sequence(
            self.equipment.lines[line.name], line.setup_cost.index[batch.label] if line.setup_cost else 0
        )
        running_on = NONE if batch is line.running else (batch.size - line.stations) * batch.cycle
        timing = {"cycle": batch.cycle, "filling": line.stations, "running_on": running_on}
        template = self._add_template(fields | {"length": batch.size * batch.cycle}, extras | timing)
        self._modes.append((template, 1, flags | the.BATCH | the.TRACKED, activity, 0, 0, 0, NONE))

    def _add_modes(self, activity: int, step: Step, of_activity: int) -> None:
        """Modes that differ only in their length share a template of length 1."""
        problem, sequences = self.problem, self.equipment.machines
        # All else that a mode's template and flags depend on.
        kind = step.blocking, step.family, step.place, step.size, problem.jobs[step.job].lots > 1
        splits = self.constraints.splits
        known = self._known.setdefault(
            (*kind, activity in self.constraints.holds.ranges, splits.flags_for(activity)), {}
        )
        limit = problem.earliest_after_gap(step, None, INFINITE) if step.planned is None else None
        modes = [splits.as_usual(activity, mode) for mode in step.modes] if activity in splits.numbers else step.modes
        for choice, mode in enumerate(modes):
            lengths, scale = mode.lengths, 1
            if len(lengths) == 1 == len(mode.uses) and mode.on is not None and lengths[0] and not mode.crews:
                lengths, scale = (1,), lengths[0]
            if (key := (lengths, mode[1:])) not in known:
                template = None if is_too_large(problem, step, mode) else self._template_for(*key, *kind[:3])
                known[key] = template, self.constraints.flags_for(activity, step, mode)
            template, special = known[key]
            if template is None:
                continue
            flags, own_limit, moved = of_activity | special | the.PAUSES * (step.pausable and lengths[-1] > 0), 0, 0
            if problem.now and mode.on in sequences:
                flags |= the.FROM_NOW
                own_limit = problem.earliest_after_gap(step, mode.on, INFINITE) if limit is None else limit
            if mode.on in self._prepared:
                flags |= self._preparation(activity, problem.resources[mode.on or 0])
            if step.planned is not None:
                moved = problem.displacement_by_choice(step, mode)
            spec = self.constraints.add_spec(activity, step, mode) if special else NONE
            self._modes.append((template, scale, flags, activity, choice, moved, own_limit, spec))

    def _preparation(self, activity: int, machine: Resource) -> int:
        wears = the.SERVICED * bool(machine.service) | the.IN_CAMPAIGN * bool(machine.campaigns)
        return wears * (not self.problem.is_history(activity, machine)) | the.ARRIVES * machine.on_arrival

    def _add_mode_template(
        self, lengths: tuple[int, ...], rest: tuple[Any, ...], blocking: bool, family: str | None, place: str | None
    ) -> int | None:
        """None for a mode that needs more than there is."""
        mode = Mode(lengths, *rest)
        return (
            None
            if exceeded_by(self.problem, mode)
            else self._add_template(*self._equipped_for(mode, blocking, family, place))
        )

    def _equipped_for(self, mode: Mode, blocking: bool, family: str | None, place: str | None) -> tuple[Fields, Fields]:
        """All that does not depend on the step, which large models repeat many times."""
        problem, equipment = self.problem, self.equipment
        blocks = blocking and mode.on is not None
        uses = [use for use in segments(mode) if mode.duration or (blocks and use.resource == mode.on)]
        whole = [use.resource for use in uses if mode.duration and not use.begin and use.until is None]
        fields: Fields = {
            "length": mode.duration,
            "calendar": equipment.calendar_with(whole, mode.duties),
            "flags": the.BLOCKS * blocks,
        }
        extras: Fields = {"on": NONE if mode.on is None else mode.on, "family": equipment.family_number(family)}
        machine = None if mode.on is None else problem.resources[mode.on]
        here = place or (machine.name if machine and machine.kind == "machine" else "")
        extras["place"] = equipment.place_number.get(here, NONE)
        if machine and mode.on in equipment.machines:
            table = machine.travel or machine.setup or machine.setup_cost
            cells, sequence = _on_sequence(
                equipment.machines[mode.on], table.index[(place if machine.travel else family) or ""] if table else 0
            )
            fields |= cells
            fields["flags"] |= the.TRACKED * (mode.on in equipment.tracked) | the.NO_IDLE * machine.no_idle
            fields["flags"] |= the.OUTAGES * bool(machine.setup_outages)
            extras |= sequence | {
                "drives": machine.travel is not None,
                "outages": equipment.calendar_of(machine.setup_outages),
            }
        fields["first_use"] = len(self.uses)
        for use in uses:
            pool, is_whole = equipment.pools.get(use.resource), not use.begin and use.until is None
            stays = blocks and use.resource == mode.on and use.until is None
            calendar = 0 if is_whole else equipment.calendar([use.resource])
            is_simple = is_whole and not problem.resources[use.resource].reductions
            if pool and pool.units == 1 and is_simple and "machine" not in fields and stays == blocks:
                fields |= dict.fromkeys(("reads", "writes", "machine"), pool.cell)
            elif pool or calendar:
                units = (
                    (pool.cell, pool.cell + pool.units, min(pool.units, pool.units_for(use.amount)))
                    if pool
                    else (ALWAYS_FREE, ALWAYS_FREE, 1)
                )
                until = UNTIL_LEAVING if stays else UNTIL_END if use.until is None else use.until
                self.uses.add(
                    **dict(zip(("first_unit", "unit_stop", "amount"), units)),
                    begin=use.begin,
                    until=until,
                    calendar=calendar,
                    resource=use.resource,
                )
        fields["use_stop"] = len(self.uses)
        fields["load"] = sum(((mode.duration if use.until is None else use.until) - use.begin) for use in uses)
        fields["load"] *= not (machine and machine.loads)
        extras |= self._costs(mode) | dict(
            zip(("first_claim", "claim_stop"), self.constraints.resources.claims_for(mode.uses))
        )
        extras["mean"] = mode.duration
        if problem.fuzziness:
            extras["mean"] = float(sum(share * length for share, length in zip(problem.bound_weights, mode.lengths)))
        fields["flags"] |= the.CHARGED * (extras["first_charge"] < extras["charge_stop"])
        return fields, extras

    def _costs(self, mode: Mode) -> Fields:
        """What the mode takes from stocks, what it costs at the usual rates, and the windows with other rates."""
        problem, cost = self.problem, 0.0
        firsts = {"first_take": len(self.takes), "first_charge": len(self.charges)}
        for stock, amount in mode.consumes:
            if stock not in problem.flowing:
                self.takes.add(stock=stock, amount=amount)
        for use in mode.uses if mode.duration else ():
            resource, (first, stop) = problem.resources[use.resource], self.equipment.special_rates[use.resource]
            if resource.rate:
                until = (
                    sum(w * n for w, n in zip(problem.bound_weights, mode.lengths)) if use.until is None else use.until
                )
                cost += float(resource.rate * resource.unit * use.amount * (until - use.begin))
            if first < stop:
                until = UNTIL_END if use.until is None else use.until
                self.charges.add(first_window=first, window_stop=stop, amount=use.amount, begin=use.begin, until=until)
        return firsts | {"take_stop": len(self.takes), "charge_stop": len(self.charges), "cost": cost}
