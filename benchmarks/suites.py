"""The named suites: where their instances come from, and who they are measured against."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from benchmarks import builders, erp, generators, plants, rules
from schedlang.importers import import_model


class Case(NamedTuple):
    name: str
    text: Callable[[], str]
    reference: float | None = None
    time_limit: float | None = None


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
            name, value = row.get("instance") or Path(row["file"]).stem, row.get(column) or row.get("best")
            (path,) = (path for path in (data / folder).iterdir() if path.stem == name)
            yield Case(name, partial(read, path), float(value) if value else None)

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
    for steps in (200, 1000):
        yield from (Case(f"plant{steps}_{seed}", partial(plants.foundry, steps, seed)) for seed in range(1, 6))


def _exports(data: Path) -> Iterator[Case]:
    for orders in (60, 500, 2000):
        yield from (Case(f"erp{orders}-{seed}", partial(erp.as_text, orders, seed)) for seed in range(1, 4))


def _mixed(data: Path) -> Iterator[Case]:
    for steps in (200, 500, 1000, 2000):
        yield from (Case(f"plant{steps}-{seed}", partial(generators.mixed_plant, steps, seed)) for seed in range(1, 6))


def _builders(data: Path) -> Iterator[Case]:
    for orders, seed, way in product((30, 150), range(1, 4), builders.WAYS):
        yield Case(f"builder{orders}-{seed}-{way}", partial(builders.builder, orders, seed, way))
        yield Case(f"tight{orders}-{seed}-{way}", partial(builders.builder, orders, seed, way, 0.8))


def _factories(data: Path) -> Iterator[Case]:
    """Every model of the folder `plants`, with the data files beside it."""
    for path in sorted((data / "plants").rglob("*.sched")):
        name = path.relative_to(data / "plants").with_suffix("").as_posix()
        yield Case(name, f'include "{path.resolve()}"'.strip)


def _scale(data: Path) -> Iterator[Case]:
    text, machine_load = generators.large_job_shop(1000, 100, 1)
    yield Case("1000x100", lambda: text, machine_load)


def _lines(data: Path) -> Iterator[Case]:
    for seed in (1, 2, 3):
        yield Case(f"front18-{seed}", partial(generators.assembly_line, 18, seed, "pareto(setup_cost, makespan)"))
    yield Case("line200", partial(generators.assembly_line, 200, 1, "setup_cost + makespan"))


def _changed(case: Case, kind: str, change: Callable[..., str], *details: str) -> Case:
    """The reference stays that of the instance without the rule."""
    return Case(f"{case.name}-{kind}", lambda: change(case.text(), *details), case.reference)


def _rules(data: Path) -> Iterator[Case]:
    for week in SUITES["weeks"].cases(data):
        yield from (_changed(week, kind, rules.week, kind) for kind in (*rules.WEEK_KINDS, "mix"))
    (shop,) = (case for case in SUITES["jobshop"].cases(data) if case.name == "ta21")
    yield from (_changed(shop, kind, rules.job_shop, kind) for kind in rules.SHOP_KINDS)
    (flow,) = (case for case in SUITES["flowshop"].cases(data) if case.name == "ta051")
    yield _changed(flow, "break", rules.with_line, "unavailable m10 during 1800..1860")
    yield _changed(flow, "release", rules.with_clause, "j1", "release 1500")


def _cells(data: Path) -> Iterator[Case]:
    yield Case("robots", (Path(__file__).parents[1] / "examples" / "robots.sched").read_text, 17.625, 2)
    yield Case("cell200", partial(generators.fuzzy_cell, 200, 1, spread=False))
    yield Case("cell200-spread", partial(generators.fuzzy_cell, 200, 1, spread=True))


def _uncertain(data: Path) -> Iterator[Case]:
    for size, seed in product(range(3, 11), (1, 2)):
        yield Case(f"fuzzy{size}x{size}-{seed}", partial(generators.uncertain_job_shop, size, seed))


def _folder(folder: str, form: str) -> Suite:
    return Suite(_files(folder, partial(import_model, form=form)), ["*"])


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
    "jobshop_more": _folder("jobshop_more", "jsplib"),
    "flexible_more": _folder("flexible_more", "fjsp"),
    "j120": _folder("j120", "psplib"),
    "flowshop": _folder("flowshop", "flowshop"),
    "nowait_flowshop": _folder("nowait_flowshop", "nowait_flowshop"),
    "hybrid_flowshop": _folder("hybrid_flowshop", "hybrid_flowshop"),
    "blocking": _folder("blocking", "blocking"),
    "multimode": _folder("multimode", "psplib"),
    "unrelated_setups": _folder("unrelated_setups", "unrelated_setups"),
    "wt100": _folder("wt100", "wt"),
    "wtsds": _folder("wtsds", "wtsds"),
    "jit": _folder("jit", "jit"),
    "dacol": _folder("dacol", "dacol"),
    "masclib": _folder("masclib", "masclib"),
    "workers": _folder("workers", "workers"),
    "acceptance": _folder("acceptance", "acceptance"),
    "rcpsp_max": _folder("rcpsp_max", "rcpsp_max"),
    "oven": _folder("oven", "oven"),
    "multiskill": _folder("multiskill", "multiskill"),
    "stocks": _folder("stocks", "stocks"),
    "weeks": Suite(_files("weeks", Path.read_text), ["*"]),
    "rules": Suite(_rules, ["*"]),
    "cells": Suite(_cells, ["*"], "none"),
    "uncertain": Suite(_uncertain, ["*"], "none"),
    "mixed": Suite(_mixed, ["plant*-1"]),
    "plants": Suite(_plants, ["plant*_[12]"]),
    "builders": Suite(_builders, ["*30-1-*", "*150-1-before", "*150-1-stocks"], "none"),
    "factories": Suite(_factories, ["*"], "none"),
    "erp": Suite(_exports, ["erp*-1"], "none"),
    "scale": Suite(_scale, ["*"], "none", 30),
}
