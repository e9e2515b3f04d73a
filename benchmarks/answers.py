"""What a solver answered, and the file of JSON lines that keeps answers between runs."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple


class Answer(NamedTuple):
    value: float | None
    proved: bool
    seconds: float
    bound: float | None = None


class Record(NamedTuple):
    suite: str
    instance: str
    who: str
    value: float | None
    proved: bool
    seconds: float
    limit: float
    seed: int
    workers: int
    reference: float | None
    bound: float | None = None


def append(path: Path, record: Record) -> None:
    with path.open("a") as file:
        file.write(json.dumps(record._asdict()) + "\n")


def read(path: Path) -> list[Record]:
    if not path.is_file():
        raise SystemExit(f"{path} is missing; --record writes it")
    records = []
    for number, line in enumerate(path.read_text().splitlines(), 1):
        try:
            records += [Record(**json.loads(line))] if line.strip() else []
        except (ValueError, TypeError):
            raise SystemExit(f"{path}:{number}: this is no recorded answer") from None
    return records
