"""`overtime`. Each alternative that could use it gets a twin that keeps to regular hours, so the choice is one of modes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from schedlang.compiler.lowering.constructs import groups
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.problem import Actual, Duty, Mode, Resource, Use
from schedlang.compiler.problem.formulas import Sum, Usage
from schedlang.compiler.problem.windows import within
from schedlang.grammar.diagnostics import Span, fault

MEASURE = "overtime"
# Regular hours are never short.
AMPLE = 10**8


def time_worked(draft: Draft, resources: range) -> Sum:
    terms = (Usage("busy", at, windows) for at in resources if (windows := draft.resources[at].overtime))
    return Sum.total(tuple(map(Sum.of, terms)))


def is_in_overtime(draft: Draft, actual: Actual, resources: Iterable[int]) -> bool:
    """A fact is taken to have had overtime if it starts, ends or is running in such hours."""
    end = draft.now if actual.end is None else actual.end
    moments = [end - 1] * (actual.end is not None) + [end if actual.start is None else actual.start]
    moments += [end] * (actual.end is None)
    return any(within(draft.resources[at].overtime, time, time + 1) for at in resources for time in moments)


def add_twins(draft: Draft) -> None:
    """Nothing that names a resource or looks at a step's modes is read after this."""
    if any(own.overtime for own in draft.resources):
        _Twins(draft).add()


class _Twins:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.hours = draft, dict[int, int]()
        for number, own in [pair for pair in enumerate(draft.resources) if pair[1].overtime]:
            self.hours[number] = len(draft.resources)
            name = f"the regular hours of {own.name}"
            draft.resources.append(
                Resource(name, "resource", own.span, AMPLE, unavailable=own.overtime, hours_of=number)
            )
        self.groups = {at for at, group in enumerate(draft.groups) if not self.hours.keys().isdisjoint(group.members)}
        self.twins = cache(self._twins)

    def add(self) -> None:
        draft = self.draft
        for number, machine in enumerate(draft.resources):
            with draft.report.within():
                draft.resources[number] = self._with_regular_setups(number, machine)
        for number, step in enumerate(draft.steps):
            with draft.report.within():
                pairs = [pair for mode in step.modes for pair in self.twins(mode, step.span)]
                if actual := draft.actuals.get(number):
                    used = ((pair, (use.resource for use in pair[-1].uses)) for pair in pairs)
                    modes = [pair[-is_in_overtime(draft, actual, own)] for pair, own in used] * step.pausable
                else:
                    modes = [mode for pair in pairs for mode in pair]
                draft.steps[number] = replace(step, modes=tuple(dict.fromkeys(modes)) or step.modes)

    def _with_regular_setups(self, number: int, machine: Resource) -> Resource:
        """No measure would count a setup in overtime."""
        if any(crew.group in self.groups for crew in machine.setup_crews):
            message = "`setup_uses` of a group does not combine with the `overtime` of its members"
            raise fault(machine.span, message, "name the setter")
        needed = (number, *(use.resource for use in machine.setup_uses)) if machine.attended else ()
        regular = (Use(self.hours[at], 1) for at in needed if at in self.hours)
        return replace(machine, setup_uses=(*machine.setup_uses, *regular))

    def _twins(self, mode: Mode, span: Span) -> list[tuple[Mode, ...]]:
        """The regular one first."""
        crews = [crew for crew in mode.crews if crew.group in self.groups]
        named = groups.named_in(self.draft, mode, crews, span) if crews and mode.duration else [mode]
        return [tuple(dict.fromkeys((self._regular(own), own))) for own in named]

    def _regular(self, mode: Mode) -> Mode:
        uses = (use for use in mode.uses if use.resource in self.hours and mode.duration)
        hours = dict.fromkeys(use._replace(resource=self.hours[use.resource], amount=1) for use in uses)
        return mode._replace(uses=(*mode.uses, *hours), duties=tuple(map(self._in_regular_hours, mode.duties)))

    def _in_regular_hours(self, duty: Duty) -> Duty:
        return duty._replace(regular=duty.group in self.groups or duty.resource in self.hours)
