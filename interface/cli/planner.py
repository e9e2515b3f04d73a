"""`sched report`, `sched diff` and `sched promise`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from schedlang.api.capable_to_promise import Promise
from schedlang.api.loader import read_json
from schedlang.api.planner import as_plan, compared, promise_from, stored_plan
from schedlang.cli.common import on_interrupt, print_json, read_model, tell, told, write_each
from schedlang.cli.progress import LiveLine
from schedlang.cli.status import OF_RESULT, OK
from schedlang.grammar.diagnostics import printable
from schedlang.reports import check_output, save, text
from schedlang.reports.durations import spoken
from schedlang.reports.formats import columns, time_text
from schedlang.runtime.analyses.differences import Difference, Move
from schedlang.runtime.options import Options
from schedlang.runtime.pipeline import Listeners
from schedlang.runtime.progress import Cancellation
from schedlang.runtime.result import Result
from schedlang.storage.boards import SUFFIX, BoardFile
from schedlang.storage.files import protect, replace_file

# A terminal shows so many moves, the longest first, and so many names in a line.
MOST_MOVES, MOST_NAMES = 20, 12


def report(arguments: Namespace) -> int:
    model, params = Path(arguments.file), dict(arguments.params)
    board = BoardFile(Path(arguments.plan), params) if arguments.plan else BoardFile.beside(model, params)
    for path in arguments.output:
        check_output(path)
        protect([board.path], path)
    data = board.plan() if board.path.suffix == SUFFIX else read_json(board.path)
    result = stored_plan(read_model(arguments), data, str(board.path))
    if result.is_outdated:
        tell(result.notes[-1])
    faults = write_each(arguments.output, lambda path: save(result, path))
    print("\n".join(text.summary(result)) if arguments.output else text.report(result, 100, sys.stdout.isatty()))
    return told(faults, OK)


def diff(arguments: Namespace) -> int:
    for path in arguments.output:
        check_output(path, (".html", ".svg"))
    old, new = (as_plan(read_json(path), path) for path in (arguments.old, arguments.new))
    for path in arguments.output:
        protect([arguments.old, arguments.new], path, [*old.data_files, *new.data_files])
    difference = compared(old, new)

    def write(path: str) -> None:
        from schedlang.reports.comparison import comparison

        replace_file(path, comparison(old, new, Path(path).suffix.lower()))

    faults = write_each(arguments.output, write)
    if arguments.json:
        print_json(difference.to_dict())
    else:
        print(*_changes(difference, new, sys.stdout.isatty() or bool(arguments.output)), sep="\n")
    return told(faults, OK)


def _changes(difference: Difference, new: Result, brief: bool) -> Iterator[str]:
    yield _count(difference.moved, new)
    lists = {name.replace("_", " "): names for name, names in vars(difference).items() if name != "moved" and names}
    for title, names in lists.items():
        shown = names[:MOST_NAMES] if brief else names
        more = f" and {len(names) - len(shown):,} more" * (len(shown) < len(names))
        yield printable(f"{title}: {', '.join(shown)}{more}")
    yield from _moves(difference.moved, new, brief)


def _count(moved: list[Move], new: Result) -> str:
    elsewhere = sum(move.origin != move.destination for move in moved)
    return f"moved: {len(moved):,} of {len(new.operations):,} steps" + f", {elsewhere:,} to another machine" * bool(
        elsewhere
    )


def _moves(moved: list[Move], new: Result, brief: bool) -> Iterator[str]:
    rows = [
        (
            move.id,
            f"{spoken(new, abs(move.by))} {'later' if move.by > 0 else 'sooner'}" if move.by else "",
            f"{move.origin or 'none'} -> {move.destination or 'none'}" if move.origin != move.destination else "",
        )
        for move in sorted(moved, key=lambda move: -abs(move.by))
    ]
    if rows:
        yield ""
        yield from columns(("step", "starts", "machine"), rows, MOST_MOVES if brief else None)


def promise(arguments: Namespace) -> int:
    options = Options(arguments.time_limit, workers=arguments.workers, seed=arguments.seed)
    for path in arguments.output:
        check_output(path)
    problem, plan, stop = read_model(arguments), read_json(arguments.plan), Cancellation()
    asked = arguments.plan, arguments.job, arguments.now, arguments.freeze
    with on_interrupt(stop.cancel):
        with LiveLine(arguments.began, not arguments.quiet, problem.clock) as line:
            listeners = Listeners(None, line.update, line.note)
            answer = promise_from(problem, plan, *asked, options, listeners, stop, arguments.began)

        def write(path: str) -> None:
            if answer.end is None:
                tell(f"{path} is not written, since there is no new plan")
            else:
                save(answer.result, path)

        faults = write_each(arguments.output, write)
    if arguments.json:
        print_json(answer.to_dict())
    else:
        print(*_answer(answer, arguments.quiet, sys.stdout.isatty() or bool(arguments.output)), sep="\n")
    return told(faults, OF_RESULT[answer.result.status])


def _answer(answer: Promise, quiet: bool, brief: bool) -> Iterator[str]:
    job = printable(answer.job)
    if answer.end is None:
        reason = "no plan has room for it" if answer.result.status == "infeasible" else "no plan was found in time"
        yield f"{job} cannot be promised: {reason}"
        return
    verdict = "proved the earliest" if answer.proved else "the earliest found"
    yield f"{job} can end at {answer.end_date or time_text(answer.end)} ({verdict})"
    yield _count(answer.moved, answer.result)
    yield from () if quiet else _moves(answer.moved, answer.result, brief)
