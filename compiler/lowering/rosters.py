"""The members of groups and the names of jobs, read ahead of all else because loops run over them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from schedlang.compiler.lowering.data.cells import folded, listed_names
from schedlang.compiler.lowering.expansion import Placed, Unroller, statements_in
from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.loops import JOBS
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.report import Report
from schedlang.grammar.syntax import Expression, Statement, bare_word

# A loop over one group may declare the members of the next.
MOST_GROUP_DEPTH = 8
_JOBS = ("route", "project", "task", "line")


def read_rosters(statements: Sequence[Statement], evaluator: Evaluator) -> None:
    """Faults are passed over here. They are reported when the same statements are read in earnest."""
    loops = evaluator.loops
    grouped = _only(statements, lambda statement: any(clause.keyword == "in" for clause in statement.clauses))
    for _ in range(MOST_GROUP_DEPTH if grouped else 0):
        known, loops.groups = loops.groups, _groups(grouped, evaluator)
        if loops.groups == known:
            break

    @cache
    def job_names() -> list[str]:
        loops.job_names, loops.seeks_jobs = tuple, True
        names = list(_job_names(_only(statements, lambda statement: statement.keyword in _JOBS), evaluator))
        loops.job_names, loops.seeks_jobs = job_names, False
        return names

    loops.job_names = job_names
    loops.names_part_jobs = cache(lambda: any(map(_names_part_jobs, statements_in(statements))))


def _names_part_jobs(statement: Statement) -> bool:
    """Whether it declares a step, a batch or a line that is called `jobs`."""
    if statement.keyword == "for" and JOBS in map(bare_word, statement.clauses[0].values):
        name, inner = statement.subjects[0].span.text, list(statements_in(statement.blocks[0]))
    else:
        name, inner = JOBS, [statement]
    parts = (own for own in inner if own.keyword in ("step", "batch", "running", "line"))
    return any(subject.span.text.strip('"“„”') == name for own in parts for subject in own.subjects)


def group_names(evaluator: Evaluator, item: Expression, scope: Scope) -> list[str]:
    """A cell may list several, or none."""
    if cell := evaluator.cell(item, scope):
        return listed_names(cell.text, lambda name: False)
    return list(evaluator.names(item, scope))


class GroupSpellings:
    """A cell that spells a group in another letter case means that group."""

    def __init__(self) -> None:
        self.meant: dict[str, str] = {}
        self._firsts: dict[str, tuple[str, bool]] = {}

    def first(self, name: str, is_cell: bool) -> str:
        other, other_is_cell = self._firsts.setdefault(folded(name), (name, is_cell))
        return self.meant.setdefault(name, other if is_cell or other_is_cell else name)


def _only(statements: Iterable[Statement], is_wanted: Callable[[Statement], bool]) -> tuple[Statement, ...]:
    kept = []
    for statement in statements:
        if statement.keyword != "for":
            kept += [statement] * is_wanted(statement)
        elif body := _only(statement.blocks[0], is_wanted):
            kept.append(replace(statement, blocks=(body,)))
    return tuple(kept)


def _declared(statements: Iterable[Statement], scope: Scope, evaluator: Evaluator) -> Iterator[tuple[str, Placed]]:
    report = Report()
    for statement, inner in Unroller(evaluator, report).unrolled(statements, scope):
        names: list[str] = []
        with report.within(inner):
            names = [name for subject in statement.subjects for name in evaluator.names(subject, inner)]
        yield from ((name, (statement, inner)) for name in names)


def _groups(statements: Iterable[Statement], evaluator: Evaluator) -> dict[str, list[str]]:
    groups: dict[str, dict[str, None]] = {}
    spellings = GroupSpellings()
    for name, (statement, scope) in _declared(statements, TOP, evaluator):
        with Report().within(scope):
            for item in (item for clause in statement.clauses if clause.keyword == "in" for item in clause.values):
                for group in group_names(evaluator, item, scope):
                    groups.setdefault(spellings.first(group, bool(evaluator.cell(item, scope))), {})[name] = None
    return {group: list(groups[first]) for group, first in spellings.meant.items()}


def _job_names(statements: Iterable[Statement], evaluator: Evaluator) -> Iterator[str]:
    for name, (statement, scope) in _declared(statements, TOP, evaluator):
        if statement.keyword != "line":
            yield name
            continue
        batches = _only(statement.blocks[0], lambda inner: inner.keyword == "batch")
        yield from (f"{name}.{batch}" for batch, _ in _declared(batches, scope, evaluator))
