"""Reads a schedule in the result's JSON form, whoever made it, and has it checked."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

from schedlang.compiler.problem import Crew, Mode, Problem, Use
from schedlang.compiler.problem.duties import in_any_hours
from schedlang.grammar.diagnostics import did_you_mean, fault, whole_file
from schedlang.runtime.checker import Layout, Verdict, Violation, check
from schedlang.runtime.checker.timeline import picked
from schedlang.runtime.checker.waived_constraints import waivers_of
from schedlang.runtime.current_state import present_of
from schedlang.runtime.result import FORMAT
from schedlang.runtime.results.crew_members import (
    Members,
    held,
    hold_entries,
    left_over,
    named_in,
    seatings,
    staffed,
    stocked,
)
from schedlang.runtime.results.hidden_steps import with_hidden_steps
from schedlang.runtime.results.json_fields import Amounts, Fields
from schedlang.runtime.results.regular_hours import keeps_regular_hours
from schedlang.runtime.results.stated_figures import false_claims, false_objectives
from schedlang.runtime.results.working_time import allows
from schedlang.runtime.schedule import ABSENT, Schedule, Time, Turn, as_time

# Alternatives that look the same in a result are tried in turn, up to this many combinations.
MOST_GUESSES = 256


def violations_in(problem: Problem, data: Any) -> list[Violation]:
    """Of the top-level schedule, and of each one in `front` or `solutions`. Raises ModelError for malformed data."""
    return Reading(problem, data).violations + inner_violations(problem, data, "result")


def inner_violations(problem: Problem, data: Any, origin: str) -> list[Violation]:
    violations = []
    for key in ("front", "solutions"):
        for number, inner in enumerate(Reading.items(data, key, origin), 1):
            found = Reading(problem, {"levels": data.get("levels"), **inner}, origin).violations
            violations += [Violation(v.rule, f"{key} {number}: {v.message}") for v in found]
    return violations


class Alternative(NamedTuple):
    """A mode or a vehicle, and the members of that mode's crews."""

    choice: int
    members: Members = ()
    is_untold: bool = False


class Reading(Fields):
    """`verdict` is None if the data does not even name the model's work rightly.

    What neither an `actual` nor the data tells of a step that has begun is filled in as for a search.
    """

    def __init__(self, problem: Problem, data: Any, origin: str = "result", judged: bool = True) -> None:
        self.facts = present.facts if (present := present_of(problem)) else {}
        self.judged = judged
        super().__init__(problem, origin)
        self.verdict: Verdict | None = None
        check_form(data, origin)
        self.data = data = with_hidden_steps(self, data)
        count = problem.activity_count
        zero = as_time(problem, 0)
        self.options: list[list[Alternative]] = [[Alternative(ABSENT)] for _ in range(count)]
        self.starts: list[Time] = [zero] * count
        self.ends: list[Time] = [zero] * count
        self.ranks = [0] * count
        self.step_named = {step.name: number for number, step in enumerate(problem.steps)}
        self.resource_named = {resource.name: number for number, resource in enumerate(problem.resources)}
        self._counted = {stock.name for stock in problem.stocks if stock.counted is not None}
        self.setup_crews: dict[int, Members] = {}
        self.hold_crews: dict[int, Members] = {}
        self.turns: dict[int, tuple[Turn, ...]] = {}
        self.pieces: dict[int, int] = {}
        self._shares = {share for split in problem.splits for share in split.shares}
        self._has_overtime = any(own.overtime for own in problem.resources)
        self.holds: dict[int, list[Mapping[str, Any]]] = {}
        levels = data.get("levels")
        if problem.fuzziness and levels is not None and levels != [float(level) for level in problem.fuzziness.levels]:
            self.fail("levels", "the schedule's levels are not those of the model")
            return
        self._read_turns(data)
        self._read_operations(data)
        self._put_in_facts()
        self._read_transports(data)
        self._read_holds(data)
        if judged and not self.violations:
            self.verdict = self._best_verdict(data)
            self.violations += self.verdict.violations
        if self.verdict and not self.violations:
            self.violations += false_claims(data, self.verdict, self)

    @property
    def schedule(self) -> Schedule:
        """As far as the data fits the model."""
        return self._schedule({})

    def _schedule(self, guess: Mapping[int, Alternative]) -> Schedule:
        chosen = [guess.get(activity, options[0]) for activity, options in enumerate(self.options)]
        crews = {step: option.members for step, option in enumerate(chosen) if option.members}
        choices = [option.choice for option in chosen]
        untold = frozenset(step for step in self.facts if chosen[step].is_untold)
        return Schedule(
            choices,
            self.starts,
            self.ends,
            self.ranks,
            crews,
            self.setup_crews,
            self.hold_crews,
            untold=untold,
            turns=self.turns,
            pieces=self.pieces,
        )

    def valid(self) -> Verdict:
        """Raises ModelError unless the schedule is valid."""
        if self.verdict is None or self.violations:
            advice = "`sched verify` lists every violation; were the params the same?"
            raise fault(whole_file(self.origin), f"this schedule does not fit the model: {self.violations[0]}", advice)
        return self.verdict

    def _take(self, activity: int, item: Mapping[str, Any], name: str, rank: int) -> None:
        if self.options[activity] != [Alternative(ABSENT)]:
            self.fail("presence", f"{name} is in the schedule twice")
        self.starts[activity] = self.time(item.get("start"), f"the start of {name}")
        self.ends[activity] = self.time(item.get("end"), f"the end of {name}")
        self.ranks[activity] = rank

    def _read_turns(self, data: Mapping[str, Any]) -> None:
        """Those of relieved crews. The turn of someone whom a step names follows from that step's times."""
        problem = self.problem
        for at, item in enumerate(self.items(data, "turns", self.origin), 1):
            name, who = (self.text(item, key, f"turn {at}") for key in ("operation", "who"))
            step, member = self.step_named.get(name), self.resource_named.get(who)
            if step in self.facts:
                continue
            modes = () if step is None else problem.steps[step].modes
            needs = {
                n: own for mode in modes for n, own in enumerate(mode.duties) if member in problem.candidates_for(own)
            }
            if step is None or member is None or not needs:
                self.fail("crew", f"{name} has no place in which {who} could take a turn")
                continue
            number = next((n for n in needs if n + 1 == item.get("need")), min(needs))
            times = (self.ticks(item.get(key), f"the {key} of turn {at}") for key in ("start", "end"))
            self.turns[step] = (*self.turns.get(step, ()), Turn(number, member, *times))

    def _read_operations(self, data: Mapping[str, Any]) -> None:
        toured: dict[str, tuple[str, int]] = {}
        for tour in self.items(data, "tours", self.origin):
            names = self.ids(tour, "a tour")
            toured |= {name: (self.text(tour, "executor", "a tour"), at) for at, name in enumerate(names)}
        for at, item in enumerate(self.items(data, "operations", self.origin)):
            name = self.text(item, "id", f"operation {at + 1}")
            if (step := self.step_named.get(name)) is None:
                hint = did_you_mean(name, self.step_named) if len(self.violations) < 20 else ""
                self.fail("presence", f"the model has no step {name}" + (f"; {hint}" if hint else ""))
                continue
            executor, rank = toured.get(name, (None, item["position"] if type(item.get("position")) is int else at))
            self._take(step, item, name, rank)
            if step in self._shares and type(item.get("quantity")) in (int, float) and item["quantity"] % 1 == 0:
                self.pieces[step] = int(item["quantity"])
            if step in self.facts:
                self._read_fact(step, item)
                continue
            self.options[step] = self._fitting_options(step, item.get("on") or executor, item) or [Alternative(0)]
            self._read_setup(step, item)

    def _read_fact(self, step: int, item: Mapping[str, Any]) -> None:
        """The plan may fill in otherwise what the `actual` leaves open."""
        fact, on, known = self.facts[step], item.get("on"), len(self.violations)
        self.options[step], mode = [Alternative(*fact.way)], fact.mode
        if not self.judged:
            return
        uses, gives = self._flows(step, item)
        is_there = on is None or (mode.on is not None and on == self.problem.resources[mode.on].name)
        named = named_in(self.problem, mode._replace(duties=self.problem.steps[step].modes[fact.way.choice].duties))
        true = stocked(self.problem, mode.consumes) | held(self.problem, named)
        has_those = all(math.isclose(amount, true.get(name, 0)) for name, amount in (uses or {}).items())
        is_alike = is_there and has_those and (gives is None or _same(gives, stocked(self.problem, mode.gives)))
        if not is_alike or (self.starts[step], self.ends[step]) != self._times_of(step):
            options = self._fitting_options(step, on, item)
            if len(self.violations) == known:
                self.options[step] = options
            elif has_those and options and fact.way.is_untold:
                self.options[step] = [
                    Alternative(*fact.way[:2]) if own.choice == fact.way.choice else own for own in options
                ]
            elif not is_alike:
                self.violations[known:] = [Violation("actual", f"{item['id']} is not done as its `actual` says")]
                return
        self._read_setup(step, item)
        del self.violations[known:]

    def _flows(self, step: int, item: Mapping[str, Any]) -> tuple[Amounts | None, Amounts | None]:
        """Its `uses` and `gives`, less what a plan from before a count says of the stocks that have it in their level."""
        uses, gives = self.amounts(item, "uses"), self.amounts(item, "gives")
        if not self._counted or not (step in self.facts or self.problem.has_begun(step)):
            return uses, gives
        modes = self.problem.steps[step].modes
        taken = self._counted - {name for mode in modes for name in stocked(self.problem, mode.consumes)}
        given = self._counted - {name for mode in modes for name in stocked(self.problem, mode.gives)}
        return (
            uses and {name: amount for name, amount in uses.items() if name not in taken},
            gives and {name: amount for name, amount in gives.items() if name not in given},
        )

    def _times_of(self, step: int) -> tuple[Time, Time]:
        return as_time(self.problem, self.facts[step].start), as_time(self.problem, self.facts[step].ends)

    def _put_in_facts(self) -> None:
        """A plan that only guides may be older than they are."""
        for step, fact in self.facts.items():
            if self.judged and self.options[step] == [Alternative(ABSENT)]:
                self.fail("presence", f"{self.problem.steps[step].name} is missing")
            if not self.judged or self.options[step] == [Alternative(ABSENT)]:
                self.options[step], (self.starts[step], self.ends[step]) = (
                    [Alternative(*fact.way)],
                    self._times_of(step),
                )

    def _fitting_options(self, number: int, on: Any, item: Mapping[str, Any]) -> list[Alternative]:
        problem, step = self.problem, self.problem.steps[number]
        if number in problem.batches:
            return [Alternative(0)]
        uses, gives = self._flows(number, item)
        machines = [None if mode.on is None else problem.resources[mode.on].name for mode in step.modes]
        fitting = [k for k, machine in enumerate(machines) if on is None or machine == on]
        if not fitting:
            self.fail("alternative", f"{step.name} cannot run on {on}")
        matching = [
            Alternative(k, members)
            for k in fitting
            for members in self._seatings(step.modes[k].crews, step.modes[k].uses, uses or {})
            if uses is None or self._uses_match(staffed(problem, step.modes[k], members), uses)
        ]
        if fitting and not matching and (crews := step.modes[fitting[0]].crews):
            self._fail_crews(step.name, crews, "uses", uses)
        elif uses and fitting and not matching:
            self.fail("alternative", f"no alternative of {step.name} uses just what is stated")
        options = matching or [Alternative(k) for k in fitting]
        giving = [
            own for own in options if gives is None or _same(gives, stocked(problem, step.modes[own.choice].gives))
        ]
        if options and not giving:
            self.fail("alternative", f"no alternative of {step.name} gives just what is stated")
        options = giving or options
        options = self._by_their_hours(number, options, item) if self._has_overtime else options
        return [
            own for own in options if self._may_last(number, staffed(problem, step.modes[own.choice], own.members))
        ] or options[:1]

    def _by_their_hours(self, step: int, options: list[Alternative], item: Mapping[str, Any]) -> list[Alternative]:
        """One of each two twins."""
        problem, times, chosen = self.problem, (self.starts[step], self.ends[step]), dict[object, Alternative]()
        takes = self.ticks(item["takes"], "`takes`") if type(item.get("takes")) in (int, float) else None
        for option in reversed(options):
            mode = problem.steps[step].modes[option.choice]
            work = (
                mode.pace.length(self.pieces[step])
                if mode.pace and step in self.pieces
                else takes
                if mode.stretch != 0
                else None
            )
            turns = [
                own for own in self.turns.get(step, ()) if any(d.group is not None for d in mode.duties[own.duty :][:1])
            ]
            key = in_any_hours(problem, mode), option.members
            if key not in chosen or keeps_regular_hours(
                problem, step, staffed(problem, mode, option.members), times, work, turns
            ):
                chosen[key] = option
        return sorted(chosen.values())

    def _may_last(self, step: int, mode: Mode) -> bool:
        start, end = self.starts[step], self.ends[step]
        if self.problem.fuzziness:
            return mode.lengths == tuple(high - low for low, high in zip(start, end))
        return (start == end) == (not mode.duration) if self.problem.steps[step].pausable else allows(mode, end - start)

    def _seatings(self, crews: Sequence[Crew], named: Sequence[Use], stated: Amounts) -> list[Members]:
        if not crews:
            return [()]
        known = (self.resource_named[name] for name in stated if name in self.resource_named)
        return seatings(self.problem, crews, left_over(named, known))

    def _fail_crews(self, owner: str, crews: Sequence[Crew], key: str, stated: Amounts | None) -> None:
        needs = " and ".join(f"{crew.size} of {self.problem.groups[crew.group].name}" for crew in crews)
        has = ", ".join(f"{name} {float(amount):g}" for name, amount in (stated or {}).items())
        self.fail("crew", f"{owner} needs {needs}, but its `{key}` has {has or 'no one'}")

    def _uses_match(self, mode: Mode, stated: Amounts) -> bool:
        """The machine itself, and stocks, may go unmentioned."""
        uses = named_in(self.problem, mode)
        true = stocked(self.problem, mode.consumes) | held(self.problem, uses)
        needed = (self.problem.resources[use.resource].name for use in uses if use.resource != mode.on)
        return all(name in stated for name in needed) and all(
            math.isclose(n, true.get(name, 0)) for name, n in stated.items()
        )

    def _read_setup(self, step: int, item: Mapping[str, Any]) -> None:
        if not (stated := self.amounts(item, "setup_uses")):
            return
        on, name = self.problem.steps[step].modes[self.options[step][0].choice].on, f"the setup for {item['id']}"
        machine = None if on is None else self.problem.resources[on]
        named, crews = (machine.setup_uses, machine.setup_crews) if machine else ((), ())
        members = next(iter(self._seatings(crews, named, stated)), ())
        if crews and not members:
            self._fail_crews(name, crews, "setup_uses", stated)
        elif not _same(stated, held(self.problem, (*named, *picked(self.problem, crews, members)))):
            self.fail("setup", f"{name} does not use just what its `setup_uses` states")
        elif members:
            self.setup_crews[step] = members

    def _read_holds(self, data: Mapping[str, Any]) -> None:
        problem, entries = self.problem, self.items(data, "holds", self.origin)
        for at, entry in enumerate(entries):
            for key in ("resource", "from", "to"):
                self.text(entry, key, f"hold {at + 1}")
        lasting = [kept.holding for kept in Layout(problem, self.schedule).kept] if entries else []
        self.holds = hold_entries(problem, entries, lasting)
        for number, own in self.holds.items():
            if own and problem.holdings[number].group is not None:
                self.hold_crews[number] = tuple(self.resource_named[entry["resource"]] for entry in own)
        dealt = {id(entry) for own in self.holds.values() for entry in own}
        for entry in (entry for entry in entries if id(entry) not in dealt):
            self.fail("hold", f"the model has no hold of {entry['resource']} from {entry['from']} to {entry['to']}")

    def _bygone_rides(self) -> set[int]:
        """A plan from before the facts lists transports to them, of which the model knows only the pinned ones."""
        problem, present = self.problem, present_of(self.problem)
        assert present is not None
        schedule = present.with_facts(self.schedule)
        layout, in_force = Layout(problem, schedule), waivers_of(problem, schedule).in_force
        rides = range(len(problem.steps), problem.activity_count)
        return {at for at in rides if layout.is_past(at) and in_force.pinned_start(at) is None}

    def _read_transports(self, data: Mapping[str, Any]) -> None:
        problem = self.problem
        rides = {problem.fed_name(a): a for a in range(len(problem.steps), problem.activity_count)}
        bygone = self._bygone_rides() if self.facts and rides else set()
        for at, item in enumerate(self.items(data, "transports", self.origin)):
            name, vehicle = (self.text(item, key, f"transport {at + 1}") for key in ("before", "vehicle"))
            if (activity := rides.get(name)) is None:
                self.fail("transport", f"the model has no transport to {name}")
                continue
            if activity in bygone:
                continue
            fleet, _, number = vehicle.rpartition(".")
            self._take(activity, item, f"the transport to {name}", at)
            is_numbered = number.isascii() and number.isdigit() and len(number) < 9 and int(number) > 0
            if fleet != problem.fleets[problem.job_of(activity).fleet or 0].name or not is_numbered:
                self.fail("transport", f"{vehicle} is no vehicle of the fleet that carries {name}")
            self.options[activity] = [Alternative(int(number) - 1 if is_numbered else 0)]

    def _best_verdict(self, data: Mapping[str, Any]) -> Verdict:
        doubtful = [activity for activity, options in enumerate(self.options) if len(options) > 1]
        verdicts = []
        for guess in islice(product(*(self.options[activity] for activity in doubtful)), MOST_GUESSES):
            verdicts.append(check(self.problem, self._schedule(dict(zip(doubtful, guess)))))
            if not verdicts[-1].violations and not (doubtful and any(false_objectives(data, verdicts[-1], self))):
                return verdicts[-1]
            verdicts = [min(verdicts, key=lambda verdict: len(verdict.violations))]
        if not verdicts[0].violations:
            return verdicts[0]
        if math.prod(len(self.options[activity]) for activity in doubtful[:20]) > MOST_GUESSES:
            name = self.problem.activity_name(doubtful[0])
            self.fail("alternative", f"it is not clear which alternative {name} takes; state `on` and `uses`")
        return verdicts[0]


def _same(stated: Amounts, true: Amounts) -> bool:
    return stated.keys() == true.keys() and all(math.isclose(amount, true[name]) for name, amount in stated.items())


def check_form(data: Any, origin: str) -> None:
    if not isinstance(data, dict) or not isinstance(data.get("operations"), list):
        raise fault(whole_file(origin), "a result is a JSON object with a list `operations`")
    if data.get("format", FORMAT) != FORMAT:
        message = f"this result has format {str(data['format'])[:20]}, and this release reads format {FORMAT}"
        raise fault(whole_file(origin), message, "a newer schedlang may have written it")
