"""Groups of machines, workers and executors, and the crews that are picked from them."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from itertools import combinations, islice

from schedlang.compiler.lowering.data.cells import is_slip
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.rosters import GroupSpellings, group_names
from schedlang.compiler.problem import Crew, Group, Mode, Number, Use
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import Expression

MOST_COMPARISONS, MOST_TEAMS = 20_000, 1_000


def declare(draft: Draft, members: Iterable[tuple[int, Clauses]]) -> None:
    found: dict[str, tuple[Span, dict[int, None]]] = {}
    spellings = GroupSpellings()
    for number, clauses in members:
        for item, scope in clauses.values("in"):
            with draft.report.within(scope):
                for name in group_names(draft.evaluator, item, scope):
                    span = draft.evaluator.span(item, scope)
                    found.setdefault(spellings.first(name, bool(span.source.cell)), (span, {}))[1][number] = None
    for name, (span, numbers) in found.items():
        if len(numbers) == 1 and draft.resources[next(iter(numbers))].name == name:
            # A work centre of one machine often has that machine's name, and then means the same.
            continue
        with draft.report.within():
            if name in draft.equipment.entries:
                message = f"`{name}` is the name of a {draft.equipment.entries[name][0]}, so it cannot be a group too"
                raise fault(span, message, "a group needs no declaration")
            draft.equipment.add(name, "group", len(draft.groups), span)
            draft.groups.append(Group(name, tuple(numbers)))
    for name, first in spellings.meant.items():
        if name not in draft.equipment.entries and first in draft.equipment.entries:
            draft.equipment.add(name, *draft.equipment.entries[first])


def warn_of_strays(draft: Draft) -> None:
    """A slip in a cell makes a group of its own, whose members then stand idle."""
    named = draft.equipment.groups_found
    unused = [group for at, group in enumerate(draft.groups) if at not in named]
    used = [draft.groups[at] for at in sorted(named)]
    for group in unused[: MOST_COMPARISONS // max(1, len(used))]:
        span = draft.equipment.entries[group.name][2]
        near = (other for other in used if span.source.cell and is_slip(group.name, other.name))
        if (meant := next(near, None)) and (strays := [at for at in group.members if at not in meant.members]):
            name = draft.resources[strays[0]].name
            is_idle = not any(mode.involves(strays[0]) for step in draft.steps for mode in step.modes)
            is_idle = is_idle and not any(strays[0] in other.members for other in used)
            work = "no work" if is_idle else f"no work for `{meant.name}`"
            message = f"{work} can use `{name}`, whose group `{group.name}` is nearly `{meant.name}`"
            draft.report.warn(span, message, "spell them alike if they are one")


def find(draft: Draft, expression: Expression, scope: Scope) -> int:
    name, span = draft.evaluator.name(expression, scope), draft.evaluator.span(expression, scope)
    if draft.equipment.as_declared(name, ("group",), span) not in draft.equipment.entries:
        advice = f"put members into it, as in `worker ann in {name}`"
        raise fault(span, f"no group `{name}`", did_you_mean(name, (group.name for group in draft.groups), advice))
    return draft.equipment.find(name, ("group",), "group", span)[1]


def crew_of(draft: Draft, group: int, amount: Number, span: Span) -> tuple[int, Number]:
    """How many members it takes, and which share of each."""
    if isinstance(amount, int):
        return amount, 1
    if amount > 1:
        raise fault(span, "a group's members are counted in whole numbers", "a number below 1 is a share of one person")
    for member in (draft.resources[at] for at in draft.groups[group].members):
        if member.kind != "worker":
            raise fault(span, f"`{member.name}` does one step at a time", "only a `worker` can be shared")
        draft.counted(member.name, amount, span)
    return 1, amount


def use_of(draft: Draft, member: int, crew: Crew) -> Use:
    return Use(member, draft.resources[member].parts(crew.share), crew.begin, crew.until)


def named_in(draft: Draft, mode: Mode, crews: Container[Crew], span: Span) -> list[Mode]:
    """The mode, once for each way to fill these of its crews."""
    modes = [mode._replace(crews=tuple(crew for crew in mode.crews if crew not in crews))]
    for crew in (crew for crew in mode.crews if crew in crews):
        teams = (
            own._replace(uses=(*own.uses, *(use_of(draft, member, crew) for member in team)))
            for own in modes
            for team in combinations([at for at in draft.groups[crew.group].members if not own.involves(at)], crew.size)
        )
        modes = list(islice(teams, MOST_TEAMS + 1))
        if len(modes) > MOST_TEAMS:
            message = f"there are more than {MOST_TEAMS:,} ways to pick these crews, and each has hours of its own"
            raise fault(span, message, "make them `relieved`, or pick from smaller groups")
    return modes


def with_member(draft: Draft, mode: Mode, member: int) -> Iterator[Mode]:
    """The mode, once for each place in its crews that the member can fill, with the member named."""
    for at, crew in enumerate(mode.crews if not mode.involves(member) else ()):
        if member in draft.groups[crew.group].members:
            smaller = (crew._replace(size=crew.size - 1),) * (crew.size > 1)
            yield mode._replace(
                uses=(*mode.uses, use_of(draft, member, crew)),
                crews=(*mode.crews[:at], *smaller, *mode.crews[at + 1 :]),
            )
