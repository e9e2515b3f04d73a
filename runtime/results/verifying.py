"""Reads a schedule in the result's JSON form, whoever made it, and has it checked."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import islice, product
from typing import Any

from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import ModelError, did_you_mean, fault, whole_file
from schedlang.runtime.checker import Verdict, Violation, check
from schedlang.runtime.result import FORMAT
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule, Time, bounds_of

# Alternatives that look the same in a result are tried in turn, up to this many combinations.
MOST_GUESSES = 256


def violations_in(problem: Problem, data: Any, origin: str = "result") -> list[Violation]:
    """Of the top-level schedule, and of each one in `front` or `solutions`. Raises ModelError for malformed data."""
    return Reading(problem, data, origin).violations + inner_violations(problem, data, origin)


def inner_violations(problem: Problem, data: Any, origin: str) -> list[Violation]:
    violations = []
    for key in ("front", "solutions"):
        for number, inner in enumerate(Reading.items(data, key, origin), 1):
            found = Reading(problem, {"levels": data.get("levels"), **inner}, origin).violations
            violations += [Violation(v.rule, f"{key} {number}: {v.message}") for v in found]
    return violations


class Reading:
    """`verdict` is None if the data does not even name the model's work rightly."""

    def __init__(self, problem: Problem, data: Any, origin: str = "result", judged: bool = True) -> None:
        self.problem = problem
        self.origin = origin
        self.violations: list[Violation] = []
        self.verdict: Verdict | None = None
        check_form(data, origin)
        count = problem.activity_count
        zero = Fuzzy((0,) * len(problem.bound_weights)) if problem.fuzziness else 0
        self.options: list[list[int]] = [[ABSENT] for _ in range(count)]
        self.starts: list[Time] = [zero] * count
        self.ends: list[Time] = [zero] * count
        self.ranks = [0] * count
        self.step_named = {step.name: number for number, step in enumerate(problem.steps)}
        levels = data.get("levels")
        if problem.fuzziness and levels is not None and levels != [float(level) for level in problem.fuzziness.levels]:
            self._fail("levels", "the schedule's levels are not those of the model")
            return
        self._read_operations(data)
        self._read_transports(data)
        if judged and not self.violations:
            self.verdict = self._best_verdict()
            self.violations += self.verdict.violations
        if self.verdict and not self.violations:
            self.violations += self._false_claims(data, self.verdict)

    @property
    def schedule(self) -> Schedule:
        """As far as the data fits the model."""
        return Schedule([options[0] for options in self.options], self.starts, self.ends, self.ranks)

    def valid(self) -> Verdict:
        """Raises ModelError unless the schedule is valid."""
        if self.verdict is None or self.violations:
            advice = "`sched verify` lists every violation; were the params the same?"
            raise fault(whole_file(self.origin), f"this schedule does not fit the model: {self.violations[0]}", advice)
        return self.verdict

    @staticmethod
    def items(data: Mapping[str, Any], key: str, origin: str) -> list[dict[str, Any]]:
        items = data.get(key) or []
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise fault(whole_file(origin), f"`{key}` must be a list of objects")
        return items

    def _malformed(self, message: str) -> ModelError:
        return fault(whole_file(self.origin), message)

    def _fail(self, rule: str, message: str) -> None:
        self.violations.append(Violation(rule, message))

    def _text(self, item: Mapping[str, Any], key: str, where: str) -> str:
        text = item.get(key)
        if not isinstance(text, str):
            raise self._malformed(f"{where} needs `{key}`, a text")
        return text

    def _number(self, value: Any, where: str) -> Fraction | int:
        if type(value) not in (int, float) or not abs(value) < 1e30:
            raise self._malformed(f"{where} must be a number")
        return value if type(value) is int else Fraction(repr(value))

    def _ticks(self, value: Any, where: str) -> int:
        number, resolution = self._number(value, where), self.problem.resolution
        if type(number) is int and resolution.numerator == resolution.denominator:
            return number
        ticks = round(number / resolution)
        if not math.isclose(ticks, number / resolution, rel_tol=1e-14, abs_tol=1e-9):
            self._fail("grid", f"{where} is {value}, which is not on the time grid of {float(resolution):g}")
        return ticks

    def _time(self, value: Any, where: str) -> Time:
        fuzziness = self.problem.fuzziness
        if fuzziness is None:
            return self._ticks(value, where)
        cuts = value if isinstance(value, list) else [[value, value]] * len(fuzziness.levels)
        if len(cuts) != len(fuzziness.levels) or not all(isinstance(cut, list) and len(cut) == 2 for cut in cuts):
            raise self._malformed(f"{where} must be a list of {len(fuzziness.levels)} cuts, each [low, high]")
        return Fuzzy(
            self._ticks(bound, where) for bound in (*(cut[0] for cut in cuts), *(cut[1] for cut in cuts[::-1]))
        )

    def _take(self, activity: int, item: Mapping[str, Any], name: str, rank: int) -> None:
        if self.options[activity] != [ABSENT]:
            self._fail("presence", f"{name} is in the schedule twice")
        self.starts[activity] = self._time(item.get("start"), f"the start of {name}")
        self.ends[activity] = self._time(item.get("end"), f"the end of {name}")
        self.ranks[activity] = rank

    def _read_operations(self, data: Mapping[str, Any]) -> None:
        toured: dict[str, tuple[str, int]] = {}
        for tour in self.items(data, "tours", self.origin):
            names = tour.get("operations")
            if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
                raise self._malformed("a tour needs `operations`, a list of ids")
            toured |= {name: (self._text(tour, "executor", "a tour"), at) for at, name in enumerate(names)}
        for at, item in enumerate(self.items(data, "operations", self.origin)):
            name = self._text(item, "id", f"operation {at + 1}")
            if (step := self.step_named.get(name)) is None:
                hint = did_you_mean(name, self.step_named) if len(self.violations) < 20 else ""
                self._fail("presence", f"the model has no step {name}" + (f"; {hint}" if hint else ""))
                continue
            executor, rank = toured.get(name, (None, item["position"] if type(item.get("position")) is int else at))
            self._take(step, item, name, rank)
            self.options[step] = self._fitting_modes(step, item.get("on") or executor, item.get("uses")) or [0]

    def _fitting_modes(self, number: int, on: Any, uses: Any) -> list[int]:
        problem, step = self.problem, self.problem.steps[number]
        if number in problem.batches:
            return [0]
        if uses is not None and not isinstance(uses, dict):
            raise self._malformed(f"`uses` of {step.name} must be an object")
        stated = {name: self._number(amount, f"a use of {step.name}") for name, amount in (uses or {}).items()}
        machines = [None if mode.on is None else problem.resources[mode.on].name for mode in step.modes]
        fitting = [k for k, machine in enumerate(machines) if on is None or machine == on]
        if not fitting:
            self._fail("alternative", f"{step.name} cannot run on {on}")
        matching = [k for k in fitting if self._uses_match(number, k, stated)] if uses is not None else fitting
        if stated and fitting and not matching:
            self._fail("alternative", f"no alternative of {step.name} uses just what is stated")
        fitting = matching or fitting
        lengths = tuple(end - start for start, end in zip(bounds_of(self.starts[number]), bounds_of(self.ends[number])))
        return [k for k in fitting if step.pausable or step.modes[k].lengths == lengths] or fitting[:1]

    def _uses_match(self, step: int, choice: int, stated: Mapping[str, Fraction | int]) -> bool:
        """The machine itself, and stocks, may go unmentioned."""
        problem, mode = self.problem, self.problem.steps[step].modes[choice]
        true = {problem.stocks[stock].name: amount * problem.stocks[stock].unit for stock, amount in mode.consumes}
        for use in sorted(mode.uses, key=lambda use: use.amount):
            true[problem.resources[use.resource].name] = use.amount * problem.resources[use.resource].unit
        needed = (problem.resources[use.resource].name for use in mode.uses if use.resource != mode.on)
        return all(name in stated for name in needed) and all(
            math.isclose(n, true.get(name, 0)) for name, n in stated.items()
        )

    def _read_transports(self, data: Mapping[str, Any]) -> None:
        problem = self.problem
        rides = {problem.fed_name(a): a for a in range(len(problem.steps), problem.activity_count)}
        for at, item in enumerate(self.items(data, "transports", self.origin)):
            name, vehicle = (self._text(item, key, f"transport {at + 1}") for key in ("before", "vehicle"))
            if (activity := rides.get(name)) is None:
                self._fail("transport", f"the model has no transport to {name}")
                continue
            fleet, _, number = vehicle.rpartition(".")
            self._take(activity, item, f"the transport to {name}", at)
            is_numbered = number.isascii() and number.isdigit() and len(number) < 9 and int(number) > 0
            if fleet != problem.fleets[problem.job_of(activity).fleet or 0].name or not is_numbered:
                self._fail("transport", f"{vehicle} is no vehicle of the fleet that carries {name}")
            self.options[activity] = [int(number) - 1 if is_numbered else 0]

    def _best_verdict(self) -> Verdict:
        doubtful = [activity for activity, options in enumerate(self.options) if len(options) > 1]
        verdicts = []
        for guess in islice(product(*(self.options[activity] for activity in doubtful)), MOST_GUESSES):
            choices = list(self.schedule.choices)
            for activity, choice in zip(doubtful, guess):
                choices[activity] = choice
            verdicts.append(check(self.problem, Schedule(choices, self.starts, self.ends, self.ranks)))
            if not verdicts[-1].violations:
                return verdicts[-1]
            verdicts = [min(verdicts, key=lambda verdict: len(verdict.violations))]
        if math.prod(len(self.options[activity]) for activity in doubtful[:20]) > MOST_GUESSES:
            name = self.problem.activity_name(doubtful[0])
            self._fail("alternative", f"it is not clear which alternative {name} takes; state `on` and `uses`")
        return verdicts[0]

    def _false_claims(self, data: Mapping[str, Any], verdict: Verdict) -> Iterator[Violation]:
        """What the result says about a valid schedule has to be true as well."""
        problem, layout = self.problem, verdict.layout
        rides = {problem.fed_name(activity): ride for activity, ride in layout.rides.items()}
        for item in self.items(data, "transports", self.origin):
            origin, target = rides[item["before"]]
            if (item.get("from", origin), item.get("to", target)) != (origin, target):
                yield Violation("transport", f"the transport to {item['before']} must go from {origin} to {target}")
        executors = {problem.resources[n].name: n for n in layout.sequences if problem.resources[n].travel}
        for tour in self.items(data, "tours", self.origin):
            number = executors.get(tour["executor"])
            if number is None or tour["operations"] != [problem.steps[step].name for step in layout.sequences[number]]:
                yield Violation("tour", f"the tour of {tour['executor']} does not list its operations in their order")
            elif "back" in tour and self._time(tour["back"], "`back`") != layout.returns.get(number, self._time(0, "")):
                yield Violation("tour", f"{tour['executor']} is not back at the time stated")
        done = {job.name for job, path in zip(problem.jobs, layout.paths) if path}
        for name in data.get("rejected") or () if isinstance(data.get("rejected"), list) else ():
            if isinstance(name, str) and name in done:
                yield Violation("presence", f"{name} is said to be rejected, but is in the schedule")
        criteria = {criterion.name: criterion for criterion in problem.goal.criteria}
        for objective in self.items(data, "objectives", self.origin):
            if (criterion := criteria.get(str(objective.get("name")))) and objective.get("value") is not None:
                true = verdict.measures.total(criterion.cost) * (-1 if criterion.maximized else 1)
                if not math.isclose(self._number(objective["value"], "an objective's value"), true, rel_tol=1e-12):
                    yield Violation("objective", f"{criterion.name} is {float(true):g}, not {objective['value']}")


def check_form(data: Any, origin: str) -> None:
    if not isinstance(data, dict) or not isinstance(data.get("operations"), list):
        raise fault(whole_file(origin), "a result is a JSON object with a list `operations`")
    if data.get("format", FORMAT) != FORMAT:
        message = f"this result has format {str(data['format'])[:20]}, and this release reads format {FORMAT}"
        raise fault(whole_file(origin), message, "a newer schedlang may have written it")
