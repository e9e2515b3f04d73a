"""The board's search, which enters each better plan into the history, and what it has to tell the planner."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from schedlang.processes.limits import Json, Refusal
from schedlang.service.board import admission, model_queries
from schedlang.service.board.edited_model import BoardTask
from schedlang.service.board.edits import Downtime
from schedlang.service.board.history import BoardHistory, BoardState, Plan, new_id
from schedlang.service.solves import Solve, Solves


@dataclass(eq=False)
class Search:
    """One that is `on_trial` takes the last edit back if it ends without a plan."""

    afresh: bool = False
    on_trial: bool = False
    stopped: bool = False
    solve: Solve | None = None


class Searcher:
    """`turn` is held by whoever changes the history. `failure` says why the last search gave no plan."""

    def __init__(self, task: BoardTask, solves: Solves, history: BoardHistory) -> None:
        self._task, self._solves, self._history = task, solves, history
        self.premises: model_queries.Premises | None = None
        self.search: Search | None = None
        self.failure = ""
        self.news: Json | None = None
        self._following: set[asyncio.Task[None]] = set()
        # Conflicts are explained one at a time, which leaves a worker free for the next drag.
        self.turn, self._explaining = asyncio.Lock(), asyncio.Lock()

    @property
    def task(self) -> BoardTask:
        return replace(self._task, entries=self._history.state.entries)

    def tell(self, text: str, bad: bool = True) -> None:
        self.news = {"id": new_id(), "text": text, "bad": bad} if text else None

    def tell_of_pins(self, gone: Sequence[str]) -> None:
        self.tell("\n".join(f"`{statement}` gave way to the breakdown." for statement in gone))

    def begin(self, search: Search | None) -> None:
        """Whatever the search before it still finds is ignored."""
        if self.search and self.search.solve:
            self._solves.stop(self.search.solve)
        self.search, self.failure = search, ""
        if search:
            following = asyncio.create_task(self._follow(search, self.task, self._history.state))
            self._following.add(following)
            following.add_done_callback(self._following.discard)

    def resume(self) -> None:
        """Searches if the edits have no plan yet."""
        *earlier, state = self._history.version.states
        is_new = bool(earlier and state.plan and state.entries) and state.entries[-1] not in earlier[-1].entries
        self.begin(None if state.is_current else Search(on_trial=is_new))

    def stop(self) -> None:
        if search := self.search:
            search.stopped = True
            if search.solve:
                self._solves.stop(search.solve)

    def close(self) -> None:
        for following in self._following:
            following.cancel()

    async def _follow(self, search: Search, task: BoardTask, state: BoardState) -> None:
        premises, shown, history = self.premises, None, self._history
        assert premises is not None
        task = replace(task, view=partial(model_queries.drawing, state.baseline.result if state.baseline else None))
        if state.plan and not search.afresh and premises.follows(state.plan.premises):
            task = replace(task, earlier=state.plan.result, replan=premises.can_replan)
        solve = search.solve = self._solves.queue(task, task.time_limit, [])
        if search.stopped or self.search is not search:
            self._solves.stop(solve)
        async for _ in solve.changes():
            if self.search is not search:
                return
            if solve.result and solve.view and solve.view is not shown:
                shown = solve.view
                history.amend(plan=Plan(solve.result, premises, shown), is_current=True)
        if solve.state == "done" and not history.state.is_current and not search.stopped:
            await self._give_up(search, task, json.loads(solve.result or b"{}").get("status") == "infeasible")
        else:
            self.search = None
            self.failure = "\n".join(own["message"] for own in solve.diagnostics if own["severity"] == "error")

    async def _lets_pins_go(self) -> bool:
        """Which pins are in the way of a breakdown only a search could tell, so all of them go."""
        with suppress(Refusal):
            *others, breakdown = self._history.state.entries
            if isinstance(breakdown.edit, Downtime):
                entries, gone = await self._solves.call(
                    admission.without_pins, replace(self.task, entries=tuple(others))
                )
                if gone:
                    self._history.amend(entries=(*entries, breakdown))
                    self.tell_of_pins(gone)
                    self.begin(Search(on_trial=True))
                return bool(gone)
        return False

    async def _give_up(self, search: Search, task: BoardTask, is_proved: bool) -> None:
        """Says so at once, and then why."""
        reason = "No plan exists" if is_proved else f"No plan was found in {task.time_limit:g} s"
        async with self.turn:
            if self.search is not search or (search.on_trial and await self._lets_pins_go()):
                return
            if search.on_trial:
                reason += f" with `{task.entries[-1].statement}`, so that is taken back."
                self._history.go_back()
                self.resume()
                self.tell(reason)
            else:
                reason += f" for the model{' with the edits below' * bool(task.entries)}."
                self.search, self.failure = None, reason
        with suppress(Refusal):
            async with self._explaining:
                rules = await self._solves.call(model_queries.conflict, task) if is_proved else ""
            if rules and self.failure is reason:
                self.failure = f"{reason}\n{rules}"
            elif rules and self.news and self.news["text"] is reason:
                self.tell(f"{reason}\n{rules}")
