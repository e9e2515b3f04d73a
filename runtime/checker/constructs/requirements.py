"""`require`, and the rules that stand for one."""

from __future__ import annotations

from schedlang.compiler.problem.formulas import work_named
from schedlang.runtime.checker.constructs.measures import Measures
from schedlang.runtime.checker.expressions import Reader
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_requirements(layout: Layout, measures: Measures, judge: Judge) -> None:
    problem = layout.problem
    reader = Reader(layout, measures, judge)
    for requirement in problem.requirements:
        if all(map(layout.activities, work_named(requirement.condition))):
            claim = f"`{' '.join(requirement.span.text.split())}` (line {requirement.span.line})"
            judge.rely_on(reader.degree(requirement.condition), "require", claim)
