"""The commands that solve nothing."""

from __future__ import annotations

import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from schedlang.api.loader import read_json, to_minizinc
from schedlang.cli.common import print_json, read_model, standard_input, tell
from schedlang.cli.status import OK, REFUTED
from schedlang.compiler.lowering.files import read_bytes
from schedlang.grammar.diagnostics import ModelError, Source, printable
from schedlang.grammar.text import as_saved, tidied
from schedlang.storage.files import protect, replace_file


def _emit(text: str, output: str | None) -> int:
    if output:
        replace_file(output, text)
    else:
        print(text, end="")
    return OK


def check(arguments: Namespace) -> int:
    problem = read_model(arguments)
    if problem.stocks or any(own.works or own.service or own.campaigns for own in problem.resources):
        from schedlang.runtime.analyses.impossible_work import errors_of

        if errors := errors_of(problem):
            raise ModelError(errors)
    if arguments.json:
        print_json({"diagnostics": [warning.to_dict() for warning in problem.warnings]})
        return OK
    counts = {
        "job": len(problem.jobs) - len(problem.hidden_jobs),
        "step": len(problem.steps) - len(problem.hidden_steps),
        "resource": len(problem.stated_resources),
    }
    print(
        f"{arguments.file}: ok; " + ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    )
    return OK


def compile_model(arguments: Namespace) -> int:
    problem = read_model(arguments)
    if len(problem.goal.criteria) > 1:
        tell("one MiniZinc run has one objective: this model minimizes the first criterion, and declares the others")
    return _emit(to_minizinc(problem), arguments.output)


def verify(arguments: Namespace) -> int:
    from schedlang.runtime.results.description import describe
    from schedlang.runtime.results.verification import Reading, inner_violations

    problem, data = read_model(arguments), read_json(arguments.result)
    reading = Reading(problem, data, arguments.result)
    violations = reading.violations + inner_violations(problem, data, arguments.result)
    solution = describe(reading.verdict) if reading.verdict and not violations else None
    facts = {objective.name: objective.value for objective in solution.objectives} if solution else {}
    if solution and solution.certainty is not None:
        facts["certainty"] = solution.certainty
    if arguments.json:
        print_json({"valid": not violations, "violations": list(map(asdict, violations)), "values": facts}, problem)
    elif violations:
        print(f"invalid: {len(violations)} violation{'s' * (len(violations) > 1)}")
        print(*(f"  {violation.rule}: {printable(violation.message)}" for violation in violations), sep="\n")
    else:
        print("valid" + "".join(f"; {name} {value:.12g}" for name, value in facts.items()))
    return REFUTED if violations else OK


def import_file(arguments: Namespace) -> int:
    from schedlang.importers import import_model

    if arguments.output:
        protect([arguments.file], arguments.output)
    return _emit(import_model(arguments.file, arguments.form, arguments.executors), arguments.output)


def format_files(arguments: Namespace) -> int:
    from schedlang.grammar.formatter import formatted

    status = OK
    for file in arguments.files:
        piped = file == "-"
        name, content = ("<stdin>", standard_input()) if piped else (file, read_bytes(Path(file)))
        saved = as_saved(content, name, arguments.encoding)
        source = Source(name, tidied(saved.text))
        text = formatted(source)
        is_tidy = text == source.text
        if piped and not arguments.check:
            sys.stdout.buffer.write(content if is_tidy else saved.rewritten(text))
        if is_tidy:
            continue
        if arguments.check:
            status = REFUTED
        elif not piped:
            replace_file(file, saved.rewritten(text))
        tell(f"{name} {'is not formatted' if arguments.check else 'was reformatted'}")
    return status


def serve_language(arguments: Namespace) -> int:
    from schedlang.language_server.server import server

    server.start_io()
    return OK
