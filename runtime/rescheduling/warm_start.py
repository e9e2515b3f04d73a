"""An earlier result as the start of a run. Someone may have edited it, and no edit may pass unnoticed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from schedlang.compiler.problem import Mode, Problem
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.wall_clock import WallClock
from schedlang.compiler.problem.windows import gaps, total_length
from schedlang.grammar.diagnostics import Diagnostic, ModelError, fault, listed, whole_file
from schedlang.runtime.checker import Layout
from schedlang.runtime.results.clock_times import moment
from schedlang.runtime.results.crew_members import staffed
from schedlang.runtime.results.verification import Reading, check_form
from schedlang.runtime.results.working_time import allows
from schedlang.runtime.schedule import ABSENT

Item = Mapping[str, Any]
_NEVER = -(10**18)


def holds_schedule(data: Item) -> bool:
    """A schedule that rejects all work is still one."""
    return bool(data["operations"]) or data.get("status") in ("optimal", "feasible")


class Start:
    """What began before `now` is fact. `lengths` has the work, in grid steps, of begun steps that differ from the model.

    A length can differ because the plan was edited or because the model was. The plan's `takes` tells which.
    """

    def __init__(self, problem: Problem, data: Any, origin: str, now: int) -> None:
        check_form(data, origin)
        # Once a model has facts, no other work has begun.
        self.problem, self.data, self.origin, self.now = problem, data, origin, _NEVER if problem.actuals else now
        self.facts = {actual.step for actual in problem.actuals}
        if not holds_schedule(data):
            raise self._refusal("this result holds no schedule to start from", "use the last result that has one")
        self.reading = Reading(problem, data, origin, judged=False)
        self.data, self.plan = self.reading.data, self.reading.schedule
        self.lengths: dict[int, int] = {}
        # The work that the plan gives the steps that have a range, where it lies within that.
        self.ranged: dict[int, int] = {}
        self.warnings: list[Diagnostic] = []

    def read_edits(self) -> None:
        """Raises ModelError for one that cannot be honoured."""
        self._check_names()
        # A fuzzy time cannot begin, and a time off the grid has been rounded; the checker speaks of both.
        if self.problem.fuzziness or any(violation.rule in ("grid", "levels") for violation in self.reading.violations):
            return
        for item in self.data["operations"]:
            if (step := self.reading.step_named.get(item["id"])) is None or step in self.facts or item.get("actual"):
                continue
            if step in self.problem.batches:
                self._check_batch(item)
            else:
                self._read_step(step, item)
        rides = {self.problem.fed_name(a): a for a in range(len(self.problem.steps), self.problem.activity_count)}
        for item in self._items("transports"):
            if item["before"] in rides:
                self._check_ride(rides[item["before"]], item)
        if not self.facts:
            self._check_loads()
            self._check_holds()
            self._check_jobs()

    def mode_of(self, step: int) -> Mode:
        """With its members, if the plan names them."""
        return staffed(
            self.problem, self.problem.steps[step].modes[self.plan.choices[step]], self.plan.crews.get(step, ())
        )

    def began(self, item: Item) -> bool:
        """Of an operation, which the model need not have."""
        start = self._ticks(item.get("start"))
        return start is not None and start < self.now

    def begun_loads(self) -> list[list[int]]:
        loads = (load for own in Layout(self.problem, self.plan).loads.values() for load in own)
        return [load for load in loads if self.plan.starts[load[0]] < self.now]

    def _items(self, key: str) -> list[dict[str, Any]]:
        return Reading.items(self.data, key, self.origin)

    def _refusal(self, message: str, advice: str) -> ModelError:
        return fault(whole_file(self.origin), message, advice)

    def _warn(self, message: str, advice: str) -> None:
        self.warnings.append(Diagnostic(whole_file(self.origin), message, advice, "warning"))

    def _ticks(self, time: Any) -> int | None:
        is_number = type(time) in (int, float) and abs(time) < 1e30
        return round(time / self.problem.resolution) if is_number else None

    def _shown(self, ticks: int) -> Any:
        return moment(self.problem, ticks)

    def _check_names(self) -> None:
        seen: set[str] = set()
        for item in self.data["operations"]:
            if item["id"] in seen:
                raise self._refusal(f"`{item['id']}` is in this plan twice", "keep one of the two")
            seen.add(item["id"])
        done = {name.partition(".")[0] for name in seen}
        rejected = self.data.get("rejected")
        for name in rejected if isinstance(rejected, list) else ():
            if isinstance(name, str) and name in done and any(job.name == name for job in self.problem.jobs):
                raise self._refusal(f"`{name}` is both rejected and planned", "to drop it, take it out of the model")
        if unfit := [v.message for v in self.reading.violations if v.rule != "grid"]:
            more = f", and {len(unfit) - 3} more" * (len(unfit) > 3)
            self._warn(f"not all of this plan fits the model: {'; '.join(unfit[:3])}{more}", "the model counts there")

    def _paused(self, item: Item) -> int:
        pauses = item.get("pauses") or []
        if not isinstance(pauses, list) or not all(isinstance(pause, list) and len(pause) == 2 for pause in pauses):
            raise self._refusal(f"the `pauses` of `{item['id']}` must be pairs of times", "")
        return sum((self._ticks(resumes) or 0) - (self._ticks(stops) or 0) for stops, resumes in pauses)

    def _read_step(self, step: int, item: Item) -> None:
        name, start, end = item["id"], self.plan.starts[step], self.plan.ends[step]
        if end < start:
            raise self._refusal(f"`{name}` ends before it starts", "correct its `start` and `end` together")
        mode, paused = self.mode_of(step), self._paused(item)
        if mode.crews and start < self.now:
            self._check_members(mode, item)
        took, stated = self._ticks(item.get("takes")), end - start - paused
        usual = stated if allows(mode, stated) else mode.duration
        self._check_dates(item, f"`{name}`", end - start, (usual if took is None else took) + paused)
        stretches = gaps(pauses_of(self.problem, step, mode, start), start, end)
        work, edited = total_length(stretches), took not in (None, stated)
        fitting = stated if allows(mode, stated) and not edited else work if allows(mode, work) else None
        if fitting is not None and not (edited and mode.stretch != 0 and start < self.now):
            self.ranged[step] = fitting
            return
        differs = f"`{name}` takes {self._shown(stated)} in this plan, but {self._takes(mode)} in the model"
        if start >= self.now:
            if edited:
                advice = "change its `takes` in the model, or move `start` and `end` together; only what began before"
                raise self._refusal(f"{differs}, and has not begun", f"{advice} `now` takes its length from the plan")
            if took is None:
                self._warn(differs, "it has not begun, so the model's time counts")
        elif edited or stated > mode.duration or (start < (self._ticks(self.data.get("now")) or 0) and end <= self.now):
            if end > start and (not stretches or stretches[-1][1] != end):
                raise self._refusal(f"`{name}` cannot end at {item['end']}, during a break", "correct one of the two")
            self.lengths[step] = work
            if fitting is None:
                self._warn(differs, f"it has begun, so it ends at {item['end']} as the plan says")
        else:
            self._warn(differs, "the model's time counts; if it did end sooner, change its `takes` in the model")

    def _takes(self, mode: Mode) -> str:
        least, most = self._shown(mode.duration), self._shown(mode.duration + (mode.stretch or 0))
        return f"at least {least}" if mode.stretch is None else f"{least}..{most}" if mode.stretch else str(least)

    def _check_members(self, mode: Mode, item: Item) -> None:
        """Those who did a step are fact. If the plan names no one, the solver picks."""
        named = {self.problem.resources[use.resource].name for use in mode.uses} | {s.name for s in self.problem.stocks}
        if others := [f"`{name}`" for name in item.get("uses") or () if name not in named]:
            needs = " and ".join(f"{crew.size} of `{self.problem.groups[crew.group].name}`" for crew in mode.crews)
            message = f"`{item['id']}` has begun with {listed(others, 'and')}, but the model asks for {needs}"
            raise self._refusal(message, "correct its `uses`, or the groups in the model")

    def _check_loads(self) -> None:
        for first, *others in self.begun_loads():
            for other in (other for other in others if self.plan.ends[other] != self.plan.ends[first]):
                names = " and ".join(f"`{self.problem.steps[step].name}`" for step in (first, other))
                raise self._refusal(
                    f"{names} have begun as one load, but end apart", "give all of a load the same `end`"
                )

    def _check_holds(self) -> None:
        for number, entries in self.reading.holds.items():
            holding = self.problem.holdings[number]
            events = holding.begin, holding.end
            true = [(self.plan.ends if own.at_end else self.plan.starts)[own.work.number] for own in events]
            if any(own.work.number in self.lengths or self.plan.choices[own.work.number] == ABSENT for own in events):
                continue
            for entry in entries:
                if any(time is not None and self._ticks(time) != own for time, own in zip(_times(entry), true)):
                    message = f"the hold of `{entry['resource']}` from `{entry['from']}` lacks the times of its steps"
                    self._warn(message, "a hold follows its steps, so the times under `operations` count")

    def _check_batch(self, item: Item) -> None:
        self._check_dates(item, f"`{item['id']}`", 0, 0)
        for line in self._items("lines"):
            for batch in Reading.items(line, "batches", self.origin):
                if batch.get("id") == item["id"] and (batch.get("entry"), batch.get("exit")) != _times(item):
                    advice = "a line's times follow from its order; change a `release` or `cycle` in the model"
                    raise self._refusal(f"the times of the batch `{item['id']}` were changed", advice)

    def _check_ride(self, ride: int, item: Item) -> None:
        name, start = f"the transport to `{item['before']}`", self.plan.starts[ride]
        length, took = self.plan.ends[ride] - start, self._ticks(item.get("takes"))
        job = self.problem.job_of(ride)
        if took is None and start < self.now and job.loaded and "from" in item and "to" in item:
            try:
                took = job.loaded.between(str(item["from"]), str(item["to"]))
            except (KeyError, ValueError):
                took = None
        if took is not None and took != length:
            message = f"{name} takes {self._shown(length)} in this plan, not {self._shown(took)}"
            raise self._refusal(message, "its length comes from the model; move `start` and `end` together")
        self._check_dates(item, name, length, length)
        fleet = self.problem.fleets[job.fleet or 0]
        if start < self.now and item["vehicle"] != f"{fleet.name}.{self.plan.choices[ride] + 1}":
            raise self._refusal(f"{name} has begun on `{item['vehicle']}`", f"name a vehicle of `{fleet.name}`")

    def _check_dates(self, item: Item, name: str, length: int, unedited: int) -> None:
        """The numbers count. Dates may lag behind them only where it is plain that the numbers were edited."""
        keys, clock = [key for key in ("start", "end") if f"{key}_date" in item], self.data.get("clock")
        if not keys or not isinstance(clock, dict) or not clock.get("begins"):
            return
        try:
            wall, unit = WallClock(datetime.fromisoformat(clock["begins"]), clock.get("zone")), clock["unit_seconds"]
            dates = {key: datetime.fromisoformat(item[f"{key}_date"]) for key in keys}
            # An hour that the clocks repeat has one date for two times.
            same = {key for key in keys if wall.date_at(round(item[key] * unit)) == dates[key]}
            dated = {key: item[key] if key in same else wall.seconds_at(dates[key]) / unit for key in keys}
        except (ArithmeticError, KeyError, TypeError, ValueError):
            raise self._refusal(f"the dates of {name} cannot be read", "write them as 2027-03-01 14:00") from None
        if length != unedited and len(keys) == 2 and self._ticks(dated["end"] - dated["start"]) == unedited:
            return
        for key in keys:
            if not math.isclose(dated[key], item[key], abs_tol=1 / unit):
                message = f"{name} has `{key}` {item[key]}, but its `{key}_date` means {dated[key]:.12g}"
                raise self._refusal(message, f"put the right time in `{key}`, and correct or delete `{key}_date`")

    def _check_jobs(self) -> None:
        stated = {str(item.get("name")): item for item in self._items("jobs")}
        for job in self.problem.jobs:
            done = [activity for activity in job.activities if self.plan.choices[activity] != ABSENT]
            if job.name in stated and done and not any(activity in self.lengths for activity in done):
                hull = min(self.plan.starts[a] for a in done), max(self.plan.ends[a] for a in done)
                if tuple(map(self._ticks, _times(stated[job.name]))) != hull:
                    message = f"the times of `{job.name}` under `jobs` are not those of its operations"
                    self._warn(message, "`jobs` is only a summary, so the times under `operations` count")


def _times(item: Item) -> tuple[Any, Any]:
    return item.get("start"), item.get("end")


def steps_in(data: Item) -> list[str]:
    return [item["id"] for item in data["operations"]]


def carried_over(problem: Problem) -> list[str]:
    """The steps that a replanned problem has from its earlier plan; none for any other problem."""
    goal = problem.goal
    if not problem.now or not (goal.pareto or any("displacement" in own.cost.weights for own in goal.criteria)):
        return []
    steps = ((at, step) for at, step in enumerate(problem.steps) if at not in problem.hidden_steps)
    return [step.name for at, step in steps if problem.has_begun(at) or step.planned is not None]
