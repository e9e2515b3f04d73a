"""Problems from Python, with no text to write. They pass through the same checks as text does."""

from schedlang.building.builder import Builder
from schedlang.building.values import Condition, Formula, Fuzzy, Table, Use, Way, cuts, fuzzy, greatest, least, measure

__all__ = [
    "Builder",
    "Condition",
    "Formula",
    "Fuzzy",
    "Table",
    "Use",
    "Way",
    "cuts",
    "fuzzy",
    "greatest",
    "least",
    "measure",
]
