"""One row for each alternative: rounds that tie in a loop's `by`, and name the same step, are its ways."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.expressions.scope import LoopRound, Scope
from schedlang.compiler.problem import Step
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Statement


@dataclass
class _Named:
    number: int
    statement: Statement
    tie: object
    # Each round's step as read, with its scope.
    rounds: list[tuple[Step, Scope]] = field(default_factory=list)


class Alternatives:
    """For one block of steps, or for all tasks. `outer` is the turn of a loop that stands around the block."""

    def __init__(self, draft: Draft, outer: LoopRound | None = None, in_sequence: bool = False) -> None:
        self.draft, self.outer, self.in_sequence = draft, outer, in_sequence
        self._named: dict[str, _Named] = {}
        self._first_of_tie: dict[object, tuple[LoopRound, str, Span]] = {}

    def known(self, name: str, statement: Statement, scope: Scope) -> int | None:
        """The number of the step to which this round adds a way, if it is not its first."""
        named = self._named.get(name)
        if named and scope.turn and named.statement is statement and named.tie is scope.turn.tie:
            return named.number
        return None

    def begin(self, number: int, statement: Statement, scope: Scope) -> None:
        turn, step = scope.turn, self.draft.steps[number]
        if turn is None or turn is self.outer:
            return
        self._named[step.name] = _Named(number, statement, turn.tie)
        first, name, span = self._first_of_tie.setdefault(turn.tie, (turn, step.name, step.span))
        if self.in_sequence and first is not turn:
            message = f"`{step.name}` and `{name}` have the same `{turn.key.span.text}`, so neither comes first"
            raise fault(self.draft.evaluator.span(turn.key, scope), message, f"the other is in {_place(span)}")

    def joined(self, step: Step, scope: Scope) -> Step:
        """The step with the ways of its earlier rounds."""
        named = self._named.get(step.name)
        if named is None:
            return step
        for earlier, earlier_scope in named.rounds:
            if replace(step, modes=earlier.modes) != earlier:
                message = f"the rows of `{step.name}` may differ only in `on`, `takes`, `uses` and `gives`"
            elif self._means(named, step, scope) == self._means(named, earlier, earlier_scope):
                message = f"this alternative of `{step.name}` is listed twice"
            else:
                continue
            here, there = (self.draft.evaluator.span(named.statement.subjects[0], s) for s in (scope, earlier_scope))
            raise fault(here, message, f"the other is in {_place(there)}" if there != here else "")
        named.rounds.append((step, scope))
        if len(named.rounds) == 1:
            return step
        return replace(step, modes=tuple(dict.fromkeys(mode for own, _ in named.rounds for mode in own.modes)))

    def _means(self, named: _Named, step: Step, scope: Scope) -> object:
        """All but the time. A machine and a group that it is in count as different."""
        evaluator = self.draft.evaluator
        machines = (value for clause in named.statement.clauses if clause.keyword == "on" for value in clause.values)
        spelled = [cell.text for value in machines if (cell := evaluator.cell(value, scope))]
        return spelled, [(mode[1:6], mode.duties) for mode in step.modes]


def _place(span: Span) -> str:
    return f"{span.source.name}:{span.line}"
