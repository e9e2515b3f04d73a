"""From text to Problem, in order."""

from __future__ import annotations

import gc
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from schedlang.compiler.cp.implied_horizon import with_an_end
from schedlang.compiler.lowering.constructs import (
    dates,
    fuzzy,
    groups,
    lags,
    materials,
    measures,
    overtime,
    pins,
    requirements,
    splits,
    stays,
)
from schedlang.compiler.lowering.data.given import GivenTables
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.equipment import read_equipment
from schedlang.compiler.lowering.expansion import Param, define, with_includes
from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.forecast import loop_past_limit
from schedlang.compiler.lowering.feedback.continuations import continue_work
from schedlang.compiler.lowering.feedback.facts import read_feedback
from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.lowering.grid import TooCoarse
from schedlang.compiler.lowering.named_files import named_files
from schedlang.compiler.lowering.open_tables import with_closed_tables
from schedlang.compiler.lowering.relations import read_relations
from schedlang.compiler.lowering.report import Report
from schedlang.compiler.lowering.rosters import read_rosters
from schedlang.compiler.lowering.settings import SETTINGS, Settings
from schedlang.compiler.lowering.work import read_work
from schedlang.compiler.passes.built_in_measures import in_measures
from schedlang.compiler.passes.combinations import refusals
from schedlang.compiler.passes.redundant_rules import idle_rules
from schedlang.compiler.passes.unbounded_goals import may_fall_for_ever
from schedlang.compiler.passes.validation import findings
from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.supplies import with_supplies
from schedlang.grammar.diagnostics import ModelError, Source, fault, whole_file


def read_problem(
    source: Source, params: Mapping[str, Param], files: FileAccess, data: Mapping[Any, Any] | None = None
) -> Problem:
    """Raises ModelError with every fault found. `data` has rows that stand in for the files of those names."""
    folder = source.path.parent if source.path else files.allowed if isinstance(files.allowed, Path) else Path()
    given = GivenTables(data, folder)
    # Nearly all that is made here stays, so looking for garbage would only take a quarter of the time.
    collects = gc.isenabled()
    gc.disable()
    try:
        return _read(source, params, files, given)
    except RecursionError:
        raise fault(whole_file(source.name), "this model's expressions are nested too deeply") from None
    finally:
        if collects:
            gc.enable()


def _read(source: Source, params: Mapping[str, Param], files: FileAccess, given: GivenTables) -> Problem:
    report, evaluator = Report(), Evaluator(files)
    evaluator.functions.given = given
    statements = with_includes(source, evaluator, report)
    report.raise_errors()
    define(statements, params, evaluator, report)
    settings = Settings(statements, evaluator, report)
    evaluator.read_clock, evaluator.reader.conventions = cache(settings.clock), settings.conventions
    evaluator.loops.forecast = partial(loop_past_limit, evaluator.loops, statements)
    grid, parts = settings.grid(), dict[str, int]()
    while True:
        read_rosters(statements, evaluator)
        evaluator.loops.round_count = 0
        draft = Draft(evaluator, grid, report, statements)
        draft.parts = dict(parts)
        try:
            problem = _lowered(draft, settings)
        except TooCoarse:
            grid = grid.finer()
            continue
        report.raise_errors()
        finest = {name: count for name, count in draft.parts.items() if count > 1}
        if grid.wanted == grid.resolution and finest == parts:
            break
        grid, parts = grid.finer(), finest
    evaluator.functions.check_unused_pairs()
    given.check_names(statements, report.warn)
    groups.warn_of_strays(draft)
    materials.check_parents(draft, statements)
    problem = with_supplies(with_closed_tables(problem))
    for finding in (*findings(problem), *refusals(problem)):
        if finding.severity == "warning":
            report.warn(finding.span, finding.message, finding.advice)
            continue
        with report.within():
            raise ModelError([finding])
    report.raise_errors()
    problem = in_measures(problem)
    for criterion, span in zip(problem.goal.criteria, draft.criterion_spans):
        if may_fall_for_ever(problem, criterion.cost):
            is_sure = not criterion.cost.own_part.terms
            message = f"this goal {'improves' if is_sure else 'may improve'} without end as work is put off"
            raise fault(span, message, "state a `horizon`")
    problem = with_an_end(problem)
    for span, reason, advice in idle_rules(problem):
        report.warn(span, f"this rule changes nothing: {reason}", advice)
    if not problem.steps:
        report.warn(whole_file(source.name), "the model has no work to schedule", "add a `route`, `project` or `task`")
    # Taken first, since looking for the names of files may read data that the model does not use.
    warnings = report.of_severity("warning")
    named = named_files(statements, evaluator) if source.path or files.allowed else set()
    inputs = named | files.located | ({source.path.resolve()} if source.path else set())
    return replace(problem, files=tuple(sorted(inputs)), warnings=warnings)


def _lowered(draft: Draft, settings: Settings) -> Problem:
    evaluator, report = draft.evaluator, draft.report
    draft.horizon, draft.now = dates.read_horizon(draft, settings), pins.read_now(draft, settings)
    draft.fuzziness = fuzzy.read_fuzziness(draft, settings)
    read_equipment(draft)
    read_work(draft)
    if draft.unroller.has_lost_data:
        report.raise_errors()
    read_feedback(draft, settings.unbooked())
    evaluator.loops.job_names = lambda: [job.name for job in draft.jobs if job.kind != "running"]
    read_relations(draft)
    requirements.read_requirements(draft)
    goal, name = measures.read_goal(draft), ""
    for defined, statement in evaluator.definitions.items():
        with report.within():
            evaluator.definition(defined, statement.span)
    for statement, scope in draft.statements(*SETTINGS):
        with report.within():
            if scope.variables:
                raise fault(statement.span, f"`{statement.keyword}` cannot stand in a loop")
    with report.within():
        name = settings.name()
        if settings.has_clock:
            evaluator.clock_in_use = settings.clock()
    fuzzy.warn_of_idle_settings(draft, settings)
    continue_work(draft)
    splits.open_routes(draft)
    stays.add_stays(draft)
    overtime.add_twins(draft)
    bounds = 2 * len(draft.fuzziness.levels)
    return Problem(
        name=name,
        resolution=draft.grid.resolution,
        horizon=draft.horizon,
        now=draft.now,
        clock=evaluator.clock_in_use,
        fuzziness=draft.fuzziness if draft.is_fuzzy else None,
        resources=tuple(draft.resources),
        stocks=tuple(draft.stocks),
        places=tuple(place for place, (kind, _, _) in draft.equipment.entries.items() if kind == "place"),
        coordinates=tuple((place, *point) for place, point in sorted(evaluator.coordinates.items())),
        fleets=tuple(draft.fleets),
        lines=tuple(draft.lines),
        jobs=tuple(draft.jobs),
        steps=tuple(fuzzy.with_bounds(step, bounds) for step in draft.steps) if draft.is_fuzzy else tuple(draft.steps),
        transports=tuple(draft.transports),
        precedences=lags.all_precedences(draft),
        requirements=tuple(draft.requirements),
        successions=tuple(draft.successions),
        same_orders=tuple(draft.same_orders),
        goal=goal,
        groups=tuple(draft.groups),
        actuals=tuple(draft.actuals.values()),
        holdings=tuple(draft.holdings),
        working_lags=tuple(draft.working_lags),
        calendars=tuple(draft.working_times),
        splits=tuple(draft.splits.values()),
        stays=tuple(draft.stays),
        just_in_time=settings.buffer(draft),
        horizon_span=settings.stated["horizon"].span if "horizon" in settings.stated else None,
    )
