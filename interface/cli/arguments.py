"""The commands and their flags."""

from __future__ import annotations

import math
import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence

from schedlang import __version__
from schedlang.processes.limits import Limits
from schedlang.runtime.options import ENGINES, LABELLINGS, RULES


def assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign or not name.strip():
        raise ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < (value := kind(text)) < math.inf:
            raise ArgumentTypeError(f"write a number above 0, not {text!r}")
        return value

    return number


def parse(argv: Sequence[str]) -> Namespace:
    """The count after `--all` is optional, so in `--all FILE` the flag moves behind the file."""
    words = list(argv)
    for at in range(len(words) - 1):
        if argv[at] == "--all" and not re.match(r"[-+0-9.]+$|-", argv[at + 1]):
            words[at : at + 2] = argv[at + 1], argv[at]
    return parser().parse_args(words)


def parser() -> ArgumentParser:
    top = ArgumentParser(prog="sched", description="Production scheduling from .sched files.", allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"schedlang {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str, model: bool = True) -> ArgumentParser:
        own = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        own.set_defaults(handler=handler)
        if model:
            own.add_argument("file", metavar="FILE", help="the model; - reads standard input")
            _add_reading(own)
        return own

    solve = command("solve", "solve:solve", "find a schedule")
    _add_search(solve)
    solve.add_argument("--first", action="store_true", help="stop at the first schedule")
    solve.add_argument(
        "--all", nargs="?", type=int, const=True, default=False, metavar="N", help="list all schedules, or N"
    )
    solve.add_argument("--labelling", metavar="|".join(LABELLINGS), help="what CP fixes first")
    solve.add_argument("--pick", type=int, metavar="N", help="show point N of a front, or schedule N of --all")
    _add_replanning(solve)
    solve.add_argument("-q", "--quiet", action="store_true", help="show no progress, and only a summary")
    _add_json(solve)
    _add_outputs(solve)

    _add_json(command("check", "utilities:check", "report errors and warnings, without solving"))
    compile_ = command("compile", "utilities:compile_model", "write a MiniZinc model")
    compile_.add_argument("-o", "--output", metavar="OUT.mzn", help="default: standard output")
    verify = command("verify", "utilities:verify", "check a schedule, whoever made it")
    verify.add_argument("result", metavar="RESULT.json")
    _add_json(verify)

    report = command("report", "planner:report", "write a stored plan as files, without solving")
    report.add_argument("plan", nargs="?", metavar="PLAN.json", help="default: the plan of the model's board")
    _add_outputs(report)

    diff = command("diff", "planner:diff", "say what changed between two results", model=False)
    diff.add_argument("old", metavar="OLD.json")
    diff.add_argument("new", metavar="NEW.json")
    diff.add_argument(
        "-o", "--output", action="append", default=[], metavar="OUT", help="draw both plans in one .html or .svg"
    )
    _add_json(diff)
    promise = command("promise", "planner:promise", "find the earliest end of a new job that makes no other late")
    promise.add_argument("plan", metavar="PLAN.json")
    promise.add_argument("job", metavar="JOB", help="one that is in the model and not in the plan")
    _add_present(promise)
    _add_time_limit(promise)
    _add_workers(promise)
    promise.add_argument("-q", "--quiet", action="store_true", help="show no progress, and no list of moves")
    _add_json(promise)
    _add_outputs(promise)

    rules = command("rules", "studies:rules", "set the list rules beside the optimiser")
    _add_time_limit(rules)
    _add_workers(rules)
    _add_json(rules)
    explain = command("explain", "studies:explain", "say why there is no schedule, or what holds the schedule back")
    explain.add_argument("result", nargs="?", metavar="RESULT.json", help="default: solve first")
    explain.add_argument("--job", metavar="JOB", help="say what would get this late job on time")
    _add_time_limit(explain, 60)
    _add_replanning(explain)
    _add_json(explain)
    simulate = command("simulate", "studies:simulate", "replay a schedule with durations drawn from their fuzzy shapes")
    simulate.add_argument("result", metavar="RESULT.json")
    simulate.add_argument("-n", "--replays", type=int, default=10_000, metavar="N", help="default 10000")
    simulate.add_argument("--seed", type=int, default=0, metavar="N")
    _add_json(simulate)
    _add_outputs(simulate)

    sweep = command("sweep", "studies:sweep", "solve a grid of params, or several files, into one table", model=False)
    sweep.add_argument("files", nargs="+", metavar="FILE")
    _add_reading(sweep, "A,B,C..F")
    _add_search(sweep)
    sweep.add_argument(
        "--results",
        default="sweep-results",
        metavar="FOLDER",
        help="holds each result; what is there is not solved again",
    )
    sweep.add_argument("--jobs", type=int, metavar="N", help="local processes; default: the cores over --workers")
    sweep.add_argument("--dask", metavar="ADDRESS", help="of a Dask scheduler to run on")
    sweep.add_argument(
        "-o", "--output", action="append", default=[], metavar="OUT", help="write the table as .csv, .xlsx or .json"
    )
    _add_json(sweep)

    _add_serving(command("serve", "serve:serve", "run the HTTP service, and a board for a model", model=False))

    fmt = command("fmt", "utilities:format_files", "lay out model files in one style", model=False)
    fmt.add_argument(
        "files", nargs="+", metavar="FILE", help="rewritten in place; - goes from standard input to output"
    )
    fmt.add_argument("--check", action="store_true", help="change nothing, and fail if a file would change")
    _add_reading(fmt)
    lsp = command(
        "lsp", "utilities:serve_language", "run the language server on standard input and output", model=False
    )
    lsp.add_argument("--stdio", action="store_true", help="accepted because editors pass it")

    import_ = command("import", "utilities:import_file", "turn a benchmark file into a model", model=False)
    import_.add_argument("file", metavar="FILE")
    import_.add_argument(
        "--from",
        dest="form",
        required=True,
        metavar="FORMAT",
        help="jsplib, fjsp, blocking, flowshop, nowait_flowshop, hybrid_flowshop, unrelated_setups, wt, wtsds, jit, "
        "psplib, patterson, rcpsp_max, stocks, multiskill, oven, sop or tsp",
    )
    import_.add_argument("--executors", type=int, metavar="N", help="for tsp: how many share the tour (default 1)")
    import_.add_argument("-o", "--output", metavar="OUT.sched", help="default: standard output")
    command("doctor", "doctor:doctor", "show what is installed, and compile the kernels", model=False)
    return top


def _add_reading(command: ArgumentParser, values: str = "VALUE") -> None:
    command.add_argument(
        "-D",
        dest="params",
        type=assignment,
        action="append",
        default=[],
        metavar=f"NAME={values}",
        help="override a param",
    )
    command.add_argument("--encoding", metavar="CODEPAGE", help="of files that are not Unicode, such as cp1252")


def _add_serving(command: ArgumentParser) -> None:
    command.add_argument("model", nargs="?", metavar="MODEL", help="the model to show on a board at /")
    _add_reading(command)
    command.add_argument("--start-from", metavar="RESULT.json", help="the plan that the board begins with")
    command.add_argument("--port", type=int, default=8765, metavar="N", help="default 8765; 0 picks a free one")
    command.add_argument("--host", default="127.0.0.1", metavar="ADDRESS", help="beyond loopback, it needs a token")
    command.add_argument("--token", help="what every request has to give; default: SCHEDLANG_TOKEN")
    command.add_argument(
        "--allow-host", action="append", default=[], metavar="NAME", help="a further name that the server goes by"
    )
    for flag, limit, unit, meaning in (
        ("--jobs", "jobs", "N", "solves that run at once"),
        ("--max-queue", "queue", "N", "solves that may wait"),
        ("--max-kept", "kept", "N", "ended solves that are kept"),
        ("--max-body", "body_megabytes", "MB", "the size of a request"),
        ("--max-memory", "memory_megabytes", "MB", "the resident memory for reading or solving one model"),
        ("--max-reading", "reading_seconds", "SECONDS", "the time for reading one model"),
        ("--max-time", "solving_seconds", "SECONDS", "the longest time limit"),
    ):
        kind, usual = positive(int if unit == "N" else float), getattr(Limits, limit)
        command.add_argument(
            flag, dest=limit, type=kind, default=SUPPRESS, metavar=unit, help=f"{meaning}; default {usual}"
        )


def _add_replanning(command: ArgumentParser) -> None:
    command.add_argument("--start-from", metavar="RESULT.json", help="an earlier result to start from")
    _add_present(command)


def _add_present(command: ArgumentParser) -> None:
    command.add_argument("--now", metavar="TIME", help="replan: keep what began before this time in the earlier result")
    command.add_argument(
        "--freeze", metavar="DURATION", help="steps planned to start this soon after now keep their machine and start"
    )


def _add_json(command: ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON, for errors too")


def _add_outputs(command: ArgumentParser) -> None:
    command.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help="write .json, .csv, .xlsx, .svg or .html; may be repeated",
    )


def _add_time_limit(command: ArgumentParser, default: float = 10.0) -> None:
    command.add_argument(
        "-t", "--time-limit", type=float, default=default, metavar="SECONDS", help=f"default {default:g}"
    )


def _add_workers(command: ArgumentParser) -> None:
    command.add_argument("--workers", type=int, metavar="N", help="default: the cores, up to 8")
    command.add_argument("--seed", type=int, default=0, metavar="N")


def _add_search(command: ArgumentParser) -> None:
    _add_time_limit(command)
    command.add_argument("--engine", default="auto", metavar="NAME", help=", ".join(ENGINES))
    command.add_argument("--solver", metavar="NAME", help="chuffed (default), gecode, or any of an installed MiniZinc")
    _add_workers(command)
    command.add_argument("--iterations", type=int, metavar="N", help="per worker; with one worker, runs repeat exactly")
    command.add_argument("--rule", metavar="NAME", help=f"of the list engine: {', '.join(RULES)}")
    command.add_argument(
        "--set",
        dest="settings",
        type=assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the engine",
    )
