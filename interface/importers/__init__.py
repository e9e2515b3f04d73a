"""Benchmark formats to .sched text. The text then passes through the same checks as any model."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from schedlang.api.loader import FilePath
from schedlang.compiler.lowering.files import read_source
from schedlang.grammar.diagnostics import Source, fault, whole_file
from schedlang.importers import (
    flow_shops,
    one_stage,
    optional_orders,
    ovens,
    progen,
    projects,
    psplib,
    shops,
    skills,
    tsplib,
)
from schedlang.importers.numbers import quoted
from schedlang.runtime.errors import UsageError
from schedlang.runtime.options import one_of

READERS: dict[str, Callable[[Source], Iterator[str]]] = {
    "jsplib": shops.from_jsplib,
    "fjsp": shops.from_fjsp,
    "dacol": shops.from_jsplib,
    "workers": shops.from_workers,
    "blocking": shops.from_blocking,
    "flowshop": flow_shops.from_flowshop,
    "nowait_flowshop": flow_shops.from_nowait_flowshop,
    "hybrid_flowshop": flow_shops.from_hybrid_flowshop,
    "unrelated_setups": one_stage.from_unrelated_setups,
    "wt": one_stage.from_wt,
    "wtsds": one_stage.from_wtsds,
    "acceptance": optional_orders.from_acceptance,
    "masclib": optional_orders.from_masclib,
    "jit": shops.from_jit,
    "rcpsp_max": progen.from_rcpsp_max,
    "psplib": psplib.from_psplib,
    "patterson": projects.from_patterson,
    "stocks": projects.from_stocks,
    "multiskill": skills.from_multiskill,
    "oven": ovens.from_oven,
    "sop": tsplib.from_sop,
}
FORMATS = (*READERS, "tsp")
MOST_UNZIPPED_BYTES = 50_000_000


def import_model(path: FilePath, form: str, executors: int | None = None, encoding: str | None = None) -> str:
    one_of(form, FORMATS, "format")
    if executors is not None and (form != "tsp" or not 1 <= executors <= tsplib.MOST_EXECUTORS):
        raise UsageError("`executors` is from 1 to 10,000, and goes with the format `tsp`")
    # Only comments can hold anything but ASCII, so any code page will do.
    source = (
        _unzipped(Path(path))
        if Path(path).suffix == ".zip"
        else read_source(Path(path), encoding=encoding or "latin-1")
    )
    lines = tsplib.from_tsp(source, executors) if form == "tsp" else READERS[form](source)
    return "\n".join([f"model {quoted(Path(path).stem)}", "", *lines, ""])


def _unzipped(path: Path) -> Source:
    try:
        with zipfile.ZipFile(path) as archive:
            (member,) = archive.infolist()
            if member.file_size > MOST_UNZIPPED_BYTES:
                raise fault(whole_file(str(path)), f"this archive holds more than {MOST_UNZIPPED_BYTES:,} bytes")
            return Source(str(path), archive.read(member).decode("latin-1"))
    except (OSError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise fault(whole_file(str(path)), f"this is no readable archive of one file: {error}") from None
