"""Hands each route, project, task and line to its construct, in the order written."""

from __future__ import annotations

from schedlang.compiler.lowering.alternatives import Alternatives
from schedlang.compiler.lowering.constructs import lines, routes, steps
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.grid import TooCoarse
from schedlang.compiler.lowering.products import Products

CLAUSES = routes.CLAUSES | steps.CLAUSES


def read_work(draft: Draft) -> None:
    products, ways = Products(draft), Alternatives(draft)
    for statement, scope in draft.statements("route", "project", "task", "line"):
        if draft.grid.wanted != draft.grid.resolution and not draft.report.error_count:
            raise TooCoarse
        if draft.unroller.has_lost_data:
            return
        with draft.report.within(scope):
            for name, span in draft.declared(statement, scope):
                if statement.keyword == "line":
                    lines.read_line(draft, name, span, statement, scope)
                elif statement.keyword == "task":
                    steps.read_task(draft, name, span, statement, scope, ways)
                else:
                    routes.read_job(draft, name, span, statement, scope, products)
