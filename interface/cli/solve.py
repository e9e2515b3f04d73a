"""`sched solve`."""

from __future__ import annotations

import shlex
import shutil
import sys
import time
from argparse import Namespace
from typing import Any

from schedlang.api.loader import read_json
from schedlang.api.solver import most_schedules, replan_from, solve_from
from schedlang.cli.common import on_interrupt, read_model, tell, told, write_each
from schedlang.cli.progress import LiveLine
from schedlang.cli.status import OF_RESULT
from schedlang.compiler.problem import Problem
from schedlang.reports import check_output, save
from schedlang.reports.text import report, summary
from schedlang.runtime.errors import UsageError
from schedlang.runtime.options import Options
from schedlang.runtime.pipeline import Listeners
from schedlang.runtime.progress import Cancellation
from schedlang.runtime.rescheduling.warm_start import Start, steps_in
from schedlang.runtime.result import Result
from schedlang.storage.files import same_file
from schedlang.storage.plans import check_work_kept, would_leave_no_plan

TREE_STATES = 300


def search_options(arguments: Namespace) -> dict[str, Any]:
    names = ("time_limit", "engine", "solver", "workers", "seed", "iterations", "rule")
    return {name: getattr(arguments, name) for name in names} | {"settings": dict(arguments.settings)}


def solve(arguments: Namespace) -> int:
    modes = {"first": arguments.first, "all_schedules": most_schedules(arguments.all), "labelling": arguments.labelling}
    if any(path.lower().endswith(".dot") for path in arguments.output):
        if arguments.engine != "multistage":
            raise UsageError("a .dot file shows the search tree of `--engine multistage`")
        arguments.settings.insert(0, ("tree", TREE_STATES))
    options = Options(**search_options(arguments), **modes)
    for path in arguments.output:
        check_output(path)
    problem, cancellation = read_model(arguments), Cancellation()
    if arguments.pick is not None and not (problem.goal.pareto or arguments.all):
        raise UsageError("--pick goes with a `pareto` goal, or with --all")
    problem, start = from_earlier_plan(problem, arguments)
    for path in arguments.output:
        check_work_kept(problem, steps_in(start.data) if start else None, path)
    with on_interrupt(cancellation.cancel):
        with LiveLine(arguments.began, not arguments.quiet, problem.clock) as line:
            # Reading the model counts against the limit, but a large one still gets half of it for the search.
            spent = min(time.monotonic() - arguments.began, options.time_limit / 2)
            listeners = Listeners(None, line.update, line.note)
            result = solve_from(start, problem, options, listeners, cancellation, spent)
        faults = present(result, arguments)
    if result.status == "infeasible":
        flags = [f"-D{name}={value}" for name, value in arguments.params]
        times = [word for name in ("now", "freeze") if (own := vars(arguments)[name]) for word in (f"--{name}", own)]
        flags += ["--start-from", arguments.start_from, *times] if times else []
        tell(f"to see which statements conflict, run: {shlex.join(['sched', 'explain', arguments.file, *flags])}")
    return told(faults, OF_RESULT[result.status])


def from_earlier_plan(problem: Problem, arguments: Namespace) -> tuple[Problem, Start | None]:
    if arguments.start_from is None:
        if arguments.now is not None:
            raise UsageError("--now needs the earlier plan: add --start-from RESULT.json")
        if arguments.freeze is not None:
            raise UsageError("--freeze needs the earlier plan: add --start-from RESULT.json")
        return problem, None
    earlier, known = read_json(arguments.start_from), len(problem.warnings)
    if arguments.now is not None or arguments.freeze is not None:
        problem = replan_from(problem, earlier, arguments.start_from, arguments.now, arguments.freeze)
        for warning in problem.warnings[known:]:
            print(warning, file=sys.stderr)
    return problem, Start(problem, earlier, arguments.start_from, problem.now)


def present(result: Result, arguments: Namespace) -> list[UsageError]:
    """Prints and saves. If a point cannot be picked or a file not written, the rest is still delivered."""
    faults: list[UsageError] = []
    try:
        result = result.pick(arguments.pick) if arguments.pick is not None and result.operations else result
    except UsageError as fault:
        faults.append(fault)

    def write(path: str) -> None:
        is_start = arguments.start_from is not None and same_file(path, arguments.start_from)
        if (is_start and result.status in ("infeasible", "unknown")) or would_leave_no_plan(result, path):
            tell(f"{path} is left as it was: it holds the plan that this run started from, and there is no new one")
        else:
            save(result, path)

    faults += write_each(arguments.output, write)
    if arguments.json:
        print(result.to_json(), end="")
    elif arguments.quiet:
        print(*summary(result), sep="\n")
    else:
        brief = sys.stdout.isatty() or (bool(arguments.output) and not faults)
        print(report(result, shutil.get_terminal_size((100, 24)).columns, brief))
    return faults
