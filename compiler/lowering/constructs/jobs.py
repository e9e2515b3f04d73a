"""The clauses that every kind of job takes."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering import columns
from schedlang.compiler.lowering.constructs import acceptance, costs, quantities
from schedlang.compiler.lowering.constructs.dates import DATE_CLAUSES, read_dates
from schedlang.compiler.lowering.draft import Clauses
from schedlang.compiler.problem import Job

ORDER_CLAUSES = (*DATE_CLAUSES, "optional", "value", "budget", "carries", "quantity")


def with_order_terms(job: Job, clauses: Clauses) -> Job:
    """The job with its dates, and what decides whether it is taken."""
    return replace(
        job,
        dates=read_dates(clauses),
        optional="optional" in clauses,
        value=acceptance.read_value(clauses),
        budget=costs.read_budget(clauses),
        quantity=quantities.read_quantity(clauses),
        columns=columns.read_columns(clauses),
    )
