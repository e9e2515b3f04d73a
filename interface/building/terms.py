"""The keyword arguments that several of the Builder's methods share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypedDict

from schedlang.building.values import Named, Number, Table, Time, Work

Window = tuple[Time, Time]
Lag = Time | Window


class Dated(TypedDict, total=False):
    release: Time
    deadline: Time
    due: Time
    weight: Number
    family: str
    optional: bool


class Order(Dated, total=False):
    value: Number
    budget: Number
    pausable: bool


class RouteTerms(Order, total=False):
    via: Named
    loaded: Table
    origin: Named
    destination: Named
    no_wait: bool
    blocking: bool


class StepTerms(Dated, total=False):
    at: Named
    after: Sequence[Work]
    pausable: bool
    blocking: bool


class TaskTerms(Order, total=False):
    at: Named
    after: Sequence[Work]


class BatchTerms(Dated, total=False):
    value: Number
    after: Sequence[Work]


class Calendar(TypedDict, total=False):
    unavailable: Sequence[Window]
    works: Sequence[Named]
    rate: Number
    rates: Mapping[Window, Number]
