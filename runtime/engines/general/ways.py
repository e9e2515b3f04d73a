"""The ways to do each task: its modes or vehicles, and its absence."""

from __future__ import annotations

from functools import cache, cached_property
from typing import Any

import numpy as np

from schedlang.compiler.network import Network
from schedlang.compiler.problem import Mode, Step
from schedlang.compiler.validation import exceeded_by, is_too_large
from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.equipment import Lane, segments
from schedlang.runtime.engines.general.fittings import Fittings
from schedlang.runtime.engines.general.tables import ALWAYS_FREE, NO_GAP, UNREAD, UNTIL_END, UNTIL_LEAVING
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Rows

Fields = dict[str, Any]
_NO_MACHINE = {"reads": ALWAYS_FREE, "writes": UNREAD, "last_row": NO_GAP, "machine": NONE}
_NO_EXTRAS = {"on": NONE, "place": NONE, "lane": NONE, "spec": NONE}
_OWN_FIELDS = ("task", "choice", "moved", "limit", "spec")


def _on_lane(lane: Lane, label: int) -> tuple[Fields, Fields]:
    cells = {"reads": lane.cell, "writes": lane.cell, "machine": lane.cell, "last_row": lane.cell + 1}
    way = cells | {"row": lane.offset + label * lane.width, "column": label}
    return way, {"lane": lane.number, "costs_at": lane.costs_at, "cost_unit": lane.cost_unit}


class Ways:
    """A way's `machine` is the cell of what it has to itself. Its `load` is for how long it holds resources.

    Its prices are left at 0, since they depend on the goal. `ways` and `extras` are templates, which many ways share.
    """

    def __init__(self, network: Network, fittings: Fittings) -> None:
        self.problem = network.problem
        self.fittings = fittings
        self.equipment = fittings.equipment
        # Unsigned fields make the fastest indices.
        indices = dict.fromkeys(("previous", "following", "reads", "writes", "last_row", "calendar"), np.uint32)
        small = dict.fromkeys(("flags", "row", "column", "machine", "first_hold", "hold_stop"), np.int32)
        self.ways = Rows(
            "length release deadline due urgent_from", "tardy_price urgency price gap_price load", **indices, **small
        )
        self.extras = Rows(
            "task choice on place lane drives costs_at limit moved first_take take_stop first_charge charge_stop"
            " cycle filling running_on spec first_claim claim_stop",
            "mean cost cost_unit cost_price late_price early_price start_price end_price move_price job_price",
        )
        self.holds = Rows("first_unit unit_stop amount begin until calendar resource")
        self.takes = Rows("stock amount")
        self.charges = Rows("first_window window_stop amount begin until")
        self._template_for = cache(self._add_mode_template)
        self._absence = self._add_template({}, {})
        self._of_tasks = Rows("previous following release deadline")
        # For each way: its template, what that is scaled by, and the fields in _OWN_FIELDS.
        self._ways: list[tuple[int, ...]] = []

    def add(self, task: int, flags: int, common: Fields) -> tuple[int, int, int]:
        """The range of the task's ways, and its way of being absent. `common` holds fields of all of them."""
        problem, first = self.problem, len(self._ways)
        step = problem.steps[task] if problem.is_step(task) else None
        self._of_tasks.add(**common)
        if step is None:
            self._add_rides(task, flags)
        elif task in problem.batches:
            self._add_batch(task, flags)
        else:
            self._add_modes(task, step, flags)
        stop = len(self._ways)
        if step is None or (first < stop and not problem.may_be_absent(step)):
            return first, stop, NONE
        self._ways.append(
            (self._absence, 1, flags | the.ABSENT, task, NONE, problem.displacement_by_choice(step, None), 0, NONE)
        )
        return first, stop, stop

    def arrays(self) -> tuple[Array, Array]:
        """The ways and their extras."""
        templates, scales, flags, *own = np.array(self._ways, np.int64).reshape(-1, 3 + len(_OWN_FIELDS)).T
        ways, extras, of_tasks = self.ways.array()[templates], self.extras.array()[templates], self._of_tasks.array()
        for name, column in zip(_OWN_FIELDS, own):
            extras[name] = column
        for name in self._of_tasks.fields:
            ways[name] = of_tasks[name][extras["task"]]
        ways["flags"] |= flags.astype(np.int32)
        # A fitted way's cost is worked out as it is timed.
        ways["flags"][flags & the.FITTED != 0] &= ~the.CHARGED
        for array, name in ((ways, "length"), (ways, "load"), (extras, "mean"), (extras, "cost")):
            array[name] *= scales
        return ways, extras

    @cached_property
    def lengths(self) -> list[tuple[int, ...]]:
        """Each way's bounds, in a fuzzy model."""
        problem, nothing = self.problem, (0,) * len(self.problem.bound_weights)
        chosen = ((task, choice) for _, _, _, task, choice, *_ in self._ways)
        return [
            problem.steps[task].modes[k].lengths if problem.is_step(task) and k != NONE else nothing
            for task, k in chosen
        ]

    def _add_template(self, way: Fields, extras: Fields) -> int:
        self.ways.add(**_NO_MACHINE | way)
        return self.extras.add(**_NO_EXTRAS | extras)

    def _add_rides(self, task: int, flags: int) -> None:
        pinned = self.problem.transport(task).pinned_vehicle
        for number, lane in enumerate(self.equipment.vehicles[self.problem.job_of(task).fleet or 0]):
            if pinned in (None, number):
                way, extras = _on_lane(lane, 0)
                template = self._add_template(way, extras | {"drives": 1})
                self._ways.append((template, 1, flags | the.RIDE, task, number, 0, 0, NONE))

    def _add_batch(self, task: int, flags: int) -> None:
        """`running_on` is the time from when the line is filled with the batch until the next may enter."""
        line, batch = self.problem.batches[task]
        way, extras = _on_lane(
            self.equipment.lines[line.name], line.setup_cost.index[batch.label] if line.setup_cost else 0
        )
        running_on = NONE if batch is line.running else (batch.size - line.stations) * batch.cycle
        timing = {"cycle": batch.cycle, "filling": line.stations, "running_on": running_on}
        template = self._add_template(way | {"length": batch.size * batch.cycle}, extras | timing)
        self._ways.append((template, 1, flags | the.BATCH | the.TRACKED, task, 0, 0, 0, NONE))

    def _add_modes(self, task: int, step: Step, of_task: int) -> None:
        """Modes that differ only in their length share a template of length 1."""
        problem, fittings, lanes = self.problem, self.fittings, self.equipment.machines
        for choice, mode in enumerate(step.modes):
            lengths, scale = mode.lengths, 1
            if len(lengths) == 1 == len(mode.uses) and mode.on is not None and lengths[0] and not mode.crews:
                lengths, scale = (1,), lengths[0]
            template = self._template_for(lengths, mode[1:], step.blocking, step.family, step.place)
            if template is None or is_too_large(problem, step, mode):
                continue
            fitted, limit = fittings.flags_for(task, step, mode), 0
            flags = of_task | fitted | the.PAUSES * (step.pausable and lengths[-1] > 0)
            if problem.now and mode.on in lanes:
                flags, limit = flags | the.FROM_NOW, problem.earliest_after_gap(step, mode.on, INFINITE)
            spec = fittings.add_spec(task, step, mode) if fitted else NONE
            self._ways.append(
                (template, scale, flags, task, choice, problem.displacement_by_choice(step, mode), limit, spec)
            )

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
        way: Fields = {"length": mode.duration, "calendar": equipment.calendar(whole), "flags": the.BLOCKS * blocks}
        extras: Fields = {"on": NONE if mode.on is None else mode.on}
        machine = None if mode.on is None else problem.resources[mode.on]
        here = place or (machine.name if machine and machine.kind == "machine" else "")
        extras["place"] = equipment.place_number.get(here, NONE)
        if machine and mode.on in equipment.machines:
            table = machine.travel or machine.setup or machine.setup_cost
            cells, lane = _on_lane(
                equipment.machines[mode.on], table.index[(place if machine.travel else family) or ""] if table else 0
            )
            way |= cells
            way["flags"] |= the.TRACKED * (mode.on in equipment.tracked) | the.NO_IDLE * machine.no_idle
            extras |= lane | {"drives": machine.travel is not None}
        way["first_hold"] = len(self.holds)
        for use in uses:
            pool, is_whole = equipment.pools.get(use.resource), not use.begin and use.until is None
            stays = blocks and use.resource == mode.on and use.until is None
            calendar = 0 if is_whole else equipment.calendar([use.resource])
            is_simple = is_whole and not problem.resources[use.resource].reductions
            if pool and pool.units == 1 and is_simple and "machine" not in way and stays == blocks:
                way |= dict.fromkeys(("reads", "writes", "machine"), pool.cell)
            elif pool or calendar:
                units = (
                    (pool.cell, pool.cell + pool.units, min(pool.units, pool.units_for(use.amount)))
                    if pool
                    else (ALWAYS_FREE, ALWAYS_FREE, 1)
                )
                until = UNTIL_LEAVING if stays else UNTIL_END if use.until is None else use.until
                self.holds.add(
                    **dict(zip(("first_unit", "unit_stop", "amount"), units)),
                    begin=use.begin,
                    until=until,
                    calendar=calendar,
                    resource=use.resource,
                )
        way["hold_stop"] = len(self.holds)
        way["load"] = sum(((mode.duration if use.until is None else use.until) - use.begin) for use in uses)
        way["load"] *= not (machine and machine.loads)
        extras |= self._costs(mode) | dict(zip(("first_claim", "claim_stop"), self.fittings.claims_for(mode.uses)))
        extras["mean"] = mode.duration
        if problem.fuzziness:
            extras["mean"] = float(sum(share * length for share, length in zip(problem.bound_weights, mode.lengths)))
        way["flags"] |= the.CHARGED * (extras["first_charge"] < extras["charge_stop"])
        return way, extras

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
