"""Machines. A load is its longest step, which others join, and a circuit orders the steps or loads that have setups."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations, permutations
from typing import Any

from benchmarks.cpsat.plant.calendars import Closed
from benchmarks.cpsat.plant.shop import Shop
from schedlang.compiler.problem import Mode, Resource
from schedlang.compiler.problem.units import common_unit
from schedlang.compiler.problem.windows import merged


class Machines:
    """`leads` says, for each machine and step, whether the step runs there alone or stands for its load."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.model, self.problem = shop, shop.model, shop.problem
        self.runs: dict[int, dict[int, Any]] = defaultdict(dict)
        for step, modes in enumerate(shop.modes):
            for machine in sorted({mode.on for mode, _ in modes if mode.on is not None}):
                self.runs[machine][step] = shop.any_of([flag for mode, flag in modes if mode.on == machine])
        self.leads = {machine: dict(own) for machine, own in self.runs.items()}
        self._form_loads()
        self.setup_costs: list[tuple[Any, Any]] = []
        # For each step: when its setup begins, and by machine and length whether it has that setup.
        self.begins: dict[int, Any] = {}
        self.setups: dict[int, dict[int, dict[int, Any]]] = defaultdict(dict)
        for machine, leads in self.leads.items():
            for step, flag in leads.items():
                shop.claims[machine].append((self.model.new_optional_interval_var(*shop.span(step), flag, ""), 1))
            if self.problem.resources[machine].setup or self.problem.resources[machine].setup_cost:
                self._order(machine, leads)
        for step in self.setups:
            self._set_up(step)

    def busy(self, machine: int) -> Any:
        total = 0
        for step, flag in self.leads.get(machine, {}).items():
            modes = [(mode, own) for mode, own in self.shop.modes[step] if mode.on == machine]
            if all(mode.stretch == 0 for mode, _ in modes) and not self.problem.resources[machine].loads:
                total += sum(mode.duration * own for mode, own in modes)
                continue
            total += (time := self.shop.time())
            self.model.add(time == self.shop.lengths[step]).only_enforce_if(flag)
            self.model.add(time == 0).only_enforce_if(~flag)
            self.model.add(time >= min(mode.duration for mode, _ in modes) * flag)
        return total

    def _form_loads(self) -> None:
        model, shop, steps = self.model, self.shop, self.problem.steps
        limits = {at: room for at in self.runs if (room := self.problem.resources[at].loads)}
        ovens = {step: [at for at in limits if step in self.runs[at]] for at in limits for step in self.runs[at]}
        unit = common_unit([*(steps[step].size for step in ovens), *(n for own in limits.values() for n in own)])
        hosts: dict[int, list[Any]] = defaultdict(list)
        guests: dict[int, list[tuple[int, Any]]] = defaultdict(list)
        for host, guest in combinations(sorted(ovens, key=lambda step: -steps[step].modes[0].duration), 2):
            pairs = ((a, b) for a in steps[host].modes for b in steps[guest].modes if a.on == b.on)
            size = steps[host].size + steps[guest].size
            fits = any(a.on in limits and size <= limits[a.on].most and _may_end_together(a, b) for a, b in pairs)
            if fits and steps[host].family == steps[guest].family:
                hosts[guest].append(joins := model.new_bool_var(""))
                guests[host].append((int(steps[guest].size / unit), joins))
                model.add(shop.starts[guest] == shop.starts[host]).only_enforce_if(joins)
                model.add(shop.ends[guest] == shop.ends[host]).only_enforce_if(joins)
                for oven in sorted({*ovens[host], *ovens[guest]}):
                    model.add(self.runs[oven].get(host, 0) == self.runs[oven].get(guest, 0)).only_enforce_if(joins)
        for step, own in ovens.items():
            for oven in own:
                self.leads[oven][step] = model.new_bool_var("")
                model.add_implication(self.leads[oven][step], self.runs[oven][step])
            leads = {oven: self.leads[oven][step] for oven in own}
            model.add(sum(leads.values()) + sum(hosts[step]) == sum(self.runs[oven][step] for oven in own))
            for _, joins in guests[step]:
                model.add(joins <= sum(leads.values()))
            size = sum(own * joins for own, joins in guests[step]) + int(steps[step].size / unit) * sum(leads.values())
            model.add(size <= sum(int(limits[oven].most / unit) * flag for oven, flag in leads.items()))
            model.add(size >= sum(int(limits[oven].least / unit) * flag for oven, flag in leads.items()))

    def _order(self, number: int, leads: dict[int, Any]) -> None:
        model, shop, machine = self.model, self.shop, self.problem.resources[number]
        # Node 0 is the machine's first state, and a step is the node after its number.
        families = {0: machine.first_family} | {step + 1: self.problem.steps[step].family for step in leads}
        arcs = [(0, 0, model.new_bool_var(""))]
        by_length: dict[int, dict[int, list[Any]]] = {step: defaultdict(list) for step in leads}
        for step, flag in leads.items():
            arcs += [(step + 1, step + 1, ~flag), (step + 1, 0, model.new_bool_var(""))]
            model.add_implication(flag, ~arcs[0][2])
            if step not in self.begins:
                self.begins[step] = shop.time()
        for earlier, later in (pair for pair in permutations(families, 2) if pair[1]):
            time, cost = (
                table.between(families[earlier], families[later]) if table else 0
                for table in (machine.setup, machine.setup_cost)
            )
            if min(time, cost) < 0:
                continue
            arcs.append((earlier, later, arc := model.new_bool_var("")))
            if earlier:
                model.add(shop.ends[earlier - 1] <= self.begins[later - 1]).only_enforce_if(arc)
            if time:
                by_length[later - 1][time].append(arc)
            if cost and machine.setup_cost:
                self.setup_costs.append((cost * machine.setup_cost.unit, arc))
        model.add_circuit(arcs)
        for step, own in by_length.items():
            self.setups[step][number] = {length: shop.any_of(flags) for length, flags in own.items()}

    def setup_time(self, step: int) -> Any:
        return sum(length * flag for own in self.setups[step].values() for length, flag in own.items())

    def _set_up(self, step: int) -> None:
        model, shop, resources = self.model, self.shop, self.problem.resources
        pauses = self.problem.steps[step].pausable
        span = self.begins[step], shop.time(), shop.starts[step]
        model.new_interval_var(*span, "")
        model.add(span[1] >= self.setup_time(step) if pauses else span[1] == self.setup_time(step))
        alike: dict[tuple[Closed, object], tuple[Resource, dict[int, list[Any]]]] = {}
        for number, lengths in self.setups[step].items():
            if (machine := resources[number]).attended and lengths:
                used = (number, *(use.resource for use in machine.setup_uses))
                closed = merged(window for at in used for window in resources[at].unavailable)
                own = alike.setdefault((closed, (machine.setup_uses, machine.setup_crews)), (machine, {}))[1]
                for length, flag in lengths.items():
                    own.setdefault(length, []).append(flag)
        for (closed, _), (machine, own) in alike.items():
            flags = {length: shop.any_of(flags) for length, flags in own.items()}
            when = shop.any_of(list(flags.values()))
            for length, flag in flags.items():
                keep = shop.calendars.let_setup_pause if pauses else shop.calendars.keep_open
                keep(closed, span[0], length, span[2], flag)
            for use in machine.setup_uses:
                shop.claims[use.resource].append((model.new_optional_interval_var(*span, when, ""), use.amount))
            if machine.setup_crews:
                picked = shop.crews.call(("setup_crews", step), machine.setup_crews, when, span, shop.claims)
                for theirs, flag in picked.items():
                    shop.calendars.keep_open(theirs, *span, flag)


def _may_end_together(first: Mode, second: Mode) -> bool:
    shorter, longer = sorted((first, second), key=lambda mode: mode.duration)
    return shorter.stretch is None or longer.duration <= shorter.duration + shorter.stretch
