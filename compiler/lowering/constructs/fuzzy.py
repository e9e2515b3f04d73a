"""Fuzzy durations, with `levels`, `certainty` and `spread`."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.expressions.scope import TOP
from schedlang.compiler.lowering.limits import MOST_LEVELS
from schedlang.compiler.lowering.settings import Settings
from schedlang.compiler.lowering.values import Cuts, Trapezoid, written
from schedlang.compiler.problem import Fuzziness, Step
from schedlang.compiler.problem.formulas import Greatest, Sum, is_time, terms_in
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Statement


def read_fuzziness(draft: Draft, settings: Settings) -> Fuzziness:
    levels, certainty = draft.fuzziness.levels, Fraction(1)
    with draft.report.within():
        if "levels" in settings.stated:
            levels = _levels(draft, settings.stated["levels"])
    with draft.report.within():
        if stated := settings.value("certainty"):
            certainty = Fraction(draft.evaluator.number(stated, TOP))
            if not Fraction(1, 2) < certainty <= 1:
                raise fault(stated.span, f"certainty is {written(certainty)}, but lies above 0.5 and is at most 1")
    spread = None
    with draft.report.within():
        if stated := settings.value("spread"):
            spread = draft.time(stated, TOP)
    return Fuzziness(levels, certainty, spread)


def _levels(draft: Draft, statement: Statement) -> tuple[Fraction, ...]:
    levels = tuple(Fraction(draft.evaluator.number(level, TOP)) for level in statement.subjects)
    if levels[0] < 0 or levels[-1] != 1 or list(levels) != sorted(set(levels)):
        raise fault(statement.span, "levels rise from 0 or more, and end at 1", "write `levels 0, 0.5, 1`")
    if len(levels) > MOST_LEVELS:
        raise fault(statement.span, f"a model has at most {MOST_LEVELS} levels")
    return levels


def read_lengths(draft: Draft, value: Trapezoid | Cuts, span: Span) -> tuple[int, ...]:
    draft.is_fuzzy = True
    if value[0][0] < 0:
        raise fault(span, "a duration cannot be negative")
    ticks = tuple(draft.grid.ticks(point, span) for point in value[0])
    if isinstance(value, Trapezoid):
        return draft.fuzziness.cuts((ticks[0], ticks[3]), (ticks[1], ticks[2]))
    levels = draft.fuzziness.levels
    if len(ticks) != 2 * len(levels):
        advice = f"give one for each of the levels {', '.join(map(written, levels))}"
        raise fault(span, f"this time has {len(ticks) // 2} cuts, but needs {len(levels)}", advice)
    return ticks


def check_comparison(draft: Draft, difference: Sum, span: Span) -> None:
    if any(isinstance(term, Greatest) and term.of_present and is_time(term) for _, term in difference.terms):
        raise fault(
            span, "fuzzy times do not combine with a loop over the times of optional work", "use `all` or `any`"
        )
    if any(isinstance(term, Greatest) and is_time(term) for term in terms_in(difference)):
        raise fault(span, "`min`, `max` and `abs` do not combine with fuzzy times", "use `and` or `or` instead")
    timed = [is_time(term) and factor.denominator == 1 for factor, term in difference.terms]
    if difference.has_times:
        if not all(timed):
            raise fault(span, "with fuzzy times, `require` compares whole multiples of times, and nothing else")
        draft.grid.ticks(difference.constant, span)


def warn_of_idle_settings(draft: Draft, settings: Settings) -> None:
    for keyword in ("certainty", "spread") if not draft.is_fuzzy else ():
        if keyword in settings.stated:
            draft.report.warn(settings.stated[keyword].span, f"no duration is fuzzy, so `{keyword}` changes nothing")


def with_bounds(step: Step, count: int) -> Step:
    """In a fuzzy model a crisp duration has one point in every cut."""
    modes = (mode._replace(lengths=mode.lengths * (count // len(mode.lengths))) for mode in step.modes)
    return replace(step, modes=tuple(dict.fromkeys(modes)))
