"""Groups of machines, workers and executors, and the crews that are picked from them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.rosters import group_names
from schedlang.compiler.problem import Group, Mode, Number, Use
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import Expression


def declare(draft: Draft, members: Iterable[tuple[int, Clauses]]) -> None:
    found: dict[str, tuple[Span, dict[int, None]]] = {}
    for number, clauses in members:
        for item, scope in clauses.values("in"):
            with draft.report.within(scope):
                for name in group_names(draft.evaluator, item, scope):
                    found.setdefault(name, (draft.evaluator.span(item, scope), {}))[1][number] = None
    spellings: dict[str, str] = {}
    for name, (span, numbers) in found.items():
        if (other := spellings.setdefault(name.casefold(), name)) != name and span.source.cell:
            draft.report.warn(span, f"`{name}` and `{other}` are two groups", "spell them alike if they are one")
        if len(numbers) == 1 and draft.resources[next(iter(numbers))].name == name:
            # A work centre of one machine often has that machine's name, and then means the same.
            continue
        with draft.report.within():
            if name in draft.equipment.entries:
                message = f"`{name}` is the name of a {draft.equipment.entries[name][0]}, so it cannot be a group too"
                raise fault(span, message, "a group needs no declaration")
            draft.equipment.add(name, "group", len(draft.groups), span)
            draft.groups.append(Group(name, tuple(numbers)))


def find(draft: Draft, expression: Expression, scope: Scope) -> int:
    name, span = draft.evaluator.name(expression, scope), draft.evaluator.span(expression, scope)
    if name not in draft.equipment.entries:
        advice = f"put members into it, as in `worker ann in {name}`"
        raise fault(span, f"no group `{name}`", did_you_mean(name, (group.name for group in draft.groups), advice))
    return draft.equipment.find(name, ("group",), "group", span)[1]


def crew_size(amount: Number, span: Span) -> int:
    if not isinstance(amount, int):
        raise fault(span, "a group's members are counted in whole numbers")
    return amount


def with_member(draft: Draft, mode: Mode, member: int) -> Iterator[Mode]:
    """The mode, once for each place in its crews that the member can fill, with the member named."""
    for at, crew in enumerate(mode.crews if not mode.involves(member) else ()):
        if member in draft.groups[crew.group].members:
            smaller = (crew._replace(size=crew.size - 1),) * (crew.size > 1)
            yield mode._replace(
                uses=(*mode.uses, Use(member, 1, crew.begin, crew.until)),
                crews=(*mode.crews[:at], *smaller, *mode.crews[at + 1 :]),
            )
