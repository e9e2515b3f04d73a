"""Recorded answers as a Markdown table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from statistics import mean

from benchmarks.answers import Record
from benchmarks.peers import PEERS


def _value(record: Record) -> float:
    return math.inf if record.value is None else record.value


def _gap(record: Record) -> float | None:
    return (
        None
        if record.value is None or not record.reference
        else 100 * (record.value - record.reference) / abs(record.reference)
    )


def cells(record: Record | None) -> list[str]:
    if record is None:
        return ["", "", ""]
    value = "none" if record.value is None else f"{record.value:.10g}{'*' * record.proved}"
    return [value, "" if (gap := _gap(record)) is None else f"{gap:.2f}%", f"{record.seconds:.1f}"]


def _columns(records: Sequence[Record]) -> dict[str, dict[str, Record]]:
    """A repeated run replaces the earlier one. A peer counts with its best number of workers."""
    latest = {(r.who, r.limit, r.seed, r.workers, r.instance): r for r in records}.values()
    own_workers = {r.workers for r in latest if r.who not in PEERS}
    columns: dict[str, dict[str, Record]] = {}
    for record in sorted(latest, key=lambda r: r.who in PEERS):
        title = record.who + f", {record.limit:g} s" * any(r.limit != record.limit for r in latest)
        title += f", seed {record.seed}" * any(r.seed != record.seed for r in latest)
        title += f", {record.workers} workers" * (record.who not in PEERS and len(own_workers) > 1)
        column = columns.setdefault(title, {})
        rivals = (column.get(record.instance, record), record)
        column[record.instance] = min(rivals, key=lambda r: (_value(r), not r.proved, r.seconds))
    return columns


def table(records: Sequence[Record]) -> Iterator[str]:
    """Of one suite."""
    columns = _columns(records)
    yield "| instance | reference |" + "".join(f" {title} | gap | s |" for title in columns)
    yield "|---|--:|" + "--:|" * 3 * len(columns)
    for name, reference in {r.instance: r.reference for r in records}.items():
        row = [cell for column in columns.values() for cell in cells(column.get(name))]
        yield f"| {' | '.join([name, f'{reference:.10g}' if reference else '', *row])} |"
    yield "\n* proved optimal"
    for title, column in columns.items():
        if gaps := [gap for record in column.values() if (gap := _gap(record)) is not None]:
            reached = f"{sum(gap < 1e-3 for gap in gaps)} at or below the reference"
            yield f"{title}: mean gap {mean(gaps):.2f}% over {len(gaps)} of {len(column)}; {reached}"
        yield f"{title}: {sum(record.proved for record in column.values())} of {len(column)} proved"
        if shares := [100 * r.bound / r.value for r in column.values() if r.bound is not None and r.value]:
            yield f"{title}: the bound is {mean(shares):.1f}% of the value on average"
    peers = [r for column in columns.values() for r in column.values() if r.who in PEERS]
    for title, column in columns.items():
        pairs = [(own, peer) for peer in peers if (own := column.get(peer.instance)) and own.who not in PEERS]
        if pairs:
            behind = dict.fromkeys(own.instance for own, peer in pairs if _value(own) > _value(peer) + 1e-6)
            yield f"{title} is behind the peer on: {', '.join(behind) or 'none'}"
