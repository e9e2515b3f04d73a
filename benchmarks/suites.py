"""The named suites: where their instances come from, and who they are measured against."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import generators
from schedlang.importers import import_model


class Case(NamedTuple):
    name: str
    text: Callable[[], str]
    reference: float | None = None


class Suite(NamedTuple):
    cases: Callable[[Path], Iterator[Case]]
    usual: list[str]
    peer: str = "cp-sat"
    time_limit: float = 10


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        raise SystemExit(f"{path} is missing; docs/benchmarks.md describes the data folder")
    return list(csv.DictReader(path.read_text().splitlines()))


def _files(folder: str, read: Callable[[Path], str], column: str = "best_known") -> Callable[[Path], Iterator[Case]]:
    def cases(data: Path) -> Iterator[Case]:
        for row in _rows(data / folder / "reference.csv"):
            (path,) = (path for path in (data / folder).iterdir() if path.stem == row["instance"])
            yield Case(row["instance"], partial(read, path), float(row[column]) if row[column] else None)

    return cases


def _project(path: Path) -> str:
    return import_model(path, "patterson" if path.suffix == ".rcp" else "psplib")


def _transport(data: Path) -> Iterator[Case]:
    """All 480 TR instances. The 180 with a published value are the usual ones."""
    published = {
        (
            row["jobshop"],
            int(row["vehicles"]),
            row["layout"],
            int(row["empty_factor"]),
            int(row["loaded_factor"]),
        ): float(row["published"])
        for row in _rows(data / "agv" / "tr_table1.csv")
    }
    for number, vehicles, layout, empty, loaded in generators.TR_INSTANCES:
        name = f"TR{number}/{vehicles}/{1 if layout == 'straight' else 2}/{empty}/{loaded}"
        text = partial(
            generators.tr_instance, data / "jobshop" / f"la{number:02d}.txt", vehicles, layout, empty, loaded
        )
        yield Case(name, text, published.get((f"la{number:02d}", vehicles, layout, empty, loaded)))


def _tours(data: Path) -> Iterator[Case]:
    for row in _rows(data / "mtsp" / "reference.csv"):
        text = partial(import_model, data / "mtsp" / f"{row['instance']}.tsp", "tsp", int(row["executors"]))
        yield Case(f"{row['instance']}-{row['executors']}", text, float(row["best_known"]))
    yield Case("unrelated200-10", partial(generators.moving_executors, 200, 10, 1))


def _plants(data: Path) -> Iterator[Case]:
    for steps in (200, 500, 1000, 2000):
        yield from (Case(f"plant{steps}-{seed}", partial(generators.mixed_plant, steps, seed)) for seed in range(1, 6))


def _scale(data: Path) -> Iterator[Case]:
    text, machine_load = generators.large_job_shop(1000, 100, 1)
    yield Case("1000x100", lambda: text, machine_load)


def _lines(data: Path) -> Iterator[Case]:
    for seed in (1, 2, 3):
        yield Case(f"front18-{seed}", partial(generators.assembly_line, 18, seed, "pareto(setup_cost, makespan)"))
    yield Case("line200", partial(generators.assembly_line, 200, 1, "setup_cost + makespan"))


SUITES = {
    "jobshop": Suite(
        _files("jobshop", partial(import_model, form="jsplib")),
        ["la29", "abz7", "ta21", "ta41", "ta51", "ta71", "dmu46", "bel00"],
    ),
    "flexible": Suite(
        _files("flexible", partial(import_model, form="fjsp")), ["mk06", "mk10", "mk15", "dp10a", "dp18a"]
    ),
    "bilge-ulusoy": Suite(_files("agv", generators.bilge_ulusoy), ["*"], time_limit=3),
    "transport": Suite(_transport, ["TR1[6-9]/*", "TR2[0-5]/*", "TR3[6-9]/*", "TR40/*"]),
    "fuzzy": Suite(_files("fuzzy", generators.fuzzy_job_shop, "lower_bound"), ["LA21_F", "LA38_F", "ABZ7_F", "Ta21_F"]),
    "sop": Suite(_files("sop", partial(import_model, form="sop")), ["ESC47", "ft53.2", "p43.4", "ry48p.3"]),
    "lines": Suite(_lines, ["*"], "none"),
    "tours": Suite(_tours, ["eil51-3", "rand100-5", "kroA200-5", "lin318-3"], "routing"),
    "rcpsp": Suite(_files("rcpsp", _project), [f"j90_{group}_1" for group in (9, 13, 25, 29, 41, 45)]),
    "plants": Suite(_plants, ["plant*-1"], "pyjobshop"),
    "scale": Suite(_scale, ["*"], "none", 30),
}
