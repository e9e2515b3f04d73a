"""What a server and its worker processes allow, and how they say no."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from schedlang.grammar.diagnostics import fault, whole_file

Json = dict[str, Any]
MEGABYTE = 2**20


@dataclass(frozen=True)
class Limits:
    """docs/service.md says what each means."""

    body_megabytes: float = 16
    upload_seconds: float = 30
    reading_seconds: float = 30
    solving_seconds: float = 300
    memory_megabytes: float = 2048
    jobs: int = 2
    queue: int = 32
    kept: int = 100
    kept_megabytes: float = 256
    connections: int = 500


class Refusal(Exception):
    """An HTTP status, with diagnostics in the form of `sched check --json`."""

    def __init__(self, status: int, diagnostics: list[Json]) -> None:
        super().__init__(status, diagnostics)
        self.status, self.diagnostics = status, diagnostics

    def __str__(self) -> str:
        return "; ".join(diagnostic["message"] for diagnostic in self.diagnostics)


def refusal(status: int, message: str, advice: str = "") -> Refusal:
    return Refusal(status, fault(whole_file("request"), message, advice).to_dict()["diagnostics"])
