"""The commands that look at a model from several sides: rules, explain, simulate and sweep."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from schedlang.api import solver
from schedlang.api.explanation import explain as explain_problem
from schedlang.api.loader import read_json
from schedlang.cli.common import on_interrupt, print_json, read_model, tell, told, write_each
from schedlang.cli.solve import from_earlier_plan, search_options
from schedlang.cli.status import ENGINE_FAILED, INTERRUPTED, OF_RESULT, OK
from schedlang.reports import check_output, save
from schedlang.reports.formats import columns, warning_text
from schedlang.reports.lateness import weighted
from schedlang.reports.spreadsheets import as_csv
from schedlang.reports.text import simulation_report
from schedlang.reports.workbook import as_xlsx
from schedlang.runtime.errors import UsageError
from schedlang.runtime.options import RULES
from schedlang.runtime.progress import Cancellation
from schedlang.runtime.result import Json, Result, late_work
from schedlang.runtime.results.verification import check_form
from schedlang.storage.files import protect, replace_file
from schedlang.sweeps.comparison import difference, noise_of
from schedlang.sweeps.sweep import Case, Sweep, cases_of

MOST_LABELS = 5


def _stored(path: str) -> Json:
    data: Json = read_json(path)
    check_form(data, path)
    return data


def _figures(result: Result) -> Json:
    values = result.measures | {objective.name: objective.value for objective in result.objectives}
    named = dict.fromkeys([*(objective.name for objective in result.objectives), *values])
    figures: Json = {"status": result.status, **{name: values[name] for name in named}}
    if "late_jobs" in weighted(result):
        figures["number_late"] = len(late_work(result))
    return figures | {"seconds": round(result.seconds, 2)}


def _as_table(rows: list[Json]) -> tuple[list[str], list[list[object]]]:
    header = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    return header, [[row.get(key) for key in header] for row in rows]


def _show_table(rows: list[Json], as_json: bool) -> None:
    if as_json:
        print_json(rows)
    else:
        header, cells = _as_table(rows)
        if "number_late" in header:
            header[header.index("late_jobs")] += " (weighted)"
        print(*columns(header, cells), sep="\n")


def rules(arguments: Namespace) -> int:
    problem, stop = read_model(arguments), Cancellation()
    with on_interrupt(stop.cancel):
        results = {rule: solver.solve(problem, arguments.time_limit, rule=rule, cancellation=stop) for rule in RULES}
        results["optimiser"] = solver.solve(
            problem,
            arguments.time_limit,
            workers=arguments.workers,
            seed=arguments.seed,
            cancellation=stop,
            on_note=tell,
        )
    _show_table([{"rule": name, **_figures(result)} for name, result in results.items()], arguments.json)
    return OF_RESULT[results["optimiser"].status]


def explain(arguments: Namespace) -> int:
    (problem, _), stop = from_earlier_plan(read_model(arguments), arguments), Cancellation()
    stored = _stored(arguments.result) if arguments.result else None
    with on_interrupt(stop.cancel):
        explanation = explain_problem(
            problem, stored, job=arguments.job, time_limit=arguments.time_limit, cancellation=stop
        )
    if arguments.json:
        print_json(explanation.to_dict(), problem)
    else:
        print(explanation)
    return OF_RESULT[explanation.status]


def simulate(arguments: Namespace) -> int:
    for path in arguments.output:
        check_output(path)
    problem = read_model(arguments)
    result = solver.simulate(problem, _stored(arguments.result), arguments.replays, arguments.seed)
    if not problem.fuzziness:
        tell("no duration is fuzzy, so every replay is the same")
    faults = write_each(arguments.output, lambda path: save(result, path))
    if arguments.json:
        print_json(result.simulation, problem)
    else:
        print(simulation_report(result))
    return told(faults, OK)


def _tell_warnings(cases: list[Case]) -> None:
    """Each once, with its cases unless all of them have it."""
    labels: dict[str, list[str]] = {}
    for case in cases:
        for warning in case.problem.warnings:
            labels.setdefault(str(warning), []).append(case.label)
    for text, own in labels.items():
        if len(own) < len(cases):
            tell(
                f"for {', '.join(own[:MOST_LABELS])}{f' and {len(own) - MOST_LABELS} more' * (len(own) > MOST_LABELS)}:"
            )
        print(text, file=sys.stderr)


def _with_warnings_as(rows: list[Json], cell: Callable[[list[Json]], object]) -> list[Json]:
    return [row | {"warnings": cell(row["warnings"])} if "warnings" in row else row for row in rows]


def _write_table(rows: list[Json], path: str) -> None:
    ending = Path(path).suffix.lower()
    if ending == ".json":
        replace_file(path, json.dumps(rows, indent=2))
    else:
        table = _as_table(_with_warnings_as(rows, lambda warnings: "\n".join(map(warning_text, warnings))))
        replace_file(path, as_csv(*table) if ending == ".csv" else as_xlsx({"Sweep": table}))


def sweep(arguments: Namespace) -> int:
    for path in arguments.output:
        check_output(path, (".csv", ".xlsx", ".json"))
    if arguments.jobs is not None and arguments.jobs < 1:
        raise UsageError("--jobs is at least 1")
    cases = cases_of(arguments.files, arguments.params, arguments.encoding)
    _tell_warnings(cases)
    study, stop = Sweep(cases, search_options(arguments), Path(arguments.results)), Cancellation()
    for path in arguments.output:
        protect({*study.paths.values(), *(file for case in cases for file in case.problem.files)}, path)
    if study.outcomes:
        tell(f"{len(study.outcomes)} of {len(cases)} results are already in {arguments.results}")

    def on_done(case: Case, outcome: Result | str) -> None:
        tell(
            f"[{len(study.outcomes)}/{len(cases)}] {case.label}: {outcome if isinstance(outcome, str) else outcome.status}"
        )

    with on_interrupt(stop.cancel):
        study.run(arguments.jobs, arguments.dask, stop, on_done)
    rows, results = [], study.results
    noise = noise_of(list(results.values()))
    for case in cases:
        outcome = study.outcomes.get(case, "not run")
        figures: Json = (
            {"status": outcome} if isinstance(outcome, str) else _figures(outcome) | {"result": study.paths[case].name}
        )
        if case is not cases[0] and case in results and cases[0] in results:
            figures["against_first"] = difference(results[cases[0]], results[case], noise)
        if warnings := [warning.to_dict() for warning in case.problem.warnings]:
            figures["warnings"] = warnings
        rows.append({"file": case.file, **{f"param {name}": value for name, value in case.params.items()}, **figures})
    faults = write_each(arguments.output, lambda path: _write_table(rows, path))
    brief = [{key: cell for key, cell in row.items() if key != "result"} for row in _with_warnings_as(rows, len)]
    _show_table(rows if arguments.json else brief, arguments.json)
    has_failed = any(isinstance(outcome, str) for outcome in study.outcomes.values())
    return told([*study.faults, *faults], INTERRUPTED if stop.cancelled else ENGINE_FAILED if has_failed else OK)
