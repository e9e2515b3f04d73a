"""Problems from Python, with no text to write. They pass through the same checks as text does."""

from schedlang.building.builder import Builder
from schedlang.building.values import (
    Condition,
    Formula,
    Fuzzy,
    Table,
    Use,
    Way,
    all_of,
    any_of,
    busy,
    cuts,
    fuzzy,
    greatest,
    idle,
    least,
    measure,
    peak,
    total,
)

__all__ = [
    "Builder",
    "Condition",
    "Formula",
    "Fuzzy",
    "Table",
    "Use",
    "Way",
    "all_of",
    "any_of",
    "busy",
    "cuts",
    "fuzzy",
    "greatest",
    "idle",
    "least",
    "measure",
    "peak",
    "total",
]
