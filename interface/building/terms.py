"""The keyword arguments that several of the Builder's methods share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypedDict

from schedlang.building.values import Named, Number, Table, Thing, Time, Work, WorkingTime

Window = tuple[Time, Time]
Lag = Time | Window | WorkingTime
# The most shares, or that and the least pieces in one.
Split = int | tuple[int, int]
# By window, or by shift.
ByTime = Mapping[Window, Number] | Mapping[Thing, Number] | Mapping[str, Number] | Mapping[Window | Named, Number]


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
    carries: Mapping[str, object]
    pausable: bool
    quantity: Number


class RouteTerms(Order, total=False):
    via: Named
    loaded: Table
    origin: Named
    destination: Named
    no_wait: bool
    lots: int
    blocking: bool


class StepTerms(Dated, total=False):
    at: Named
    after: Sequence[Work]
    size: Number
    pausable: bool
    blocking: bool
    quantity: Number
    waits: Time | WorkingTime
    split: Split


class TaskTerms(Order, total=False):
    waits: Time | WorkingTime
    split: Split
    size: Number
    at: Named
    after: Sequence[Work]


class BatchTerms(Dated, total=False):
    carries: Mapping[str, object]
    value: Number
    after: Sequence[Work]


class Calendar(TypedDict, total=False):
    unavailable: Sequence[Window | Named]
    available: Sequence[Window | Named]
    works: Sequence[Named]
    overtime: Sequence[Window | Named]
    rate: Number
    rates: ByTime


class Member(Calendar, total=False):
    groups: Named | Sequence[Named]
    efficiency: Number
