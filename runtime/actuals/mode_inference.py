"""The alternative and the members of each step whose `actual` leaves them open."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum

from schedlang.compiler.problem import Actual, Crew, Group, Mode, Problem, Use, Window
from schedlang.compiler.problem.windows import first_gap, merged, total_length
from schedlang.compiler.structure.matching import filled, seated
from schedlang.runtime.actuals.facts import Execution, Fact, Recorder, places_of
from schedlang.runtime.schedule import ABSENT

# So many steps in a row may give way to each other.
LONGEST_CHAIN = 200


class Fit(IntEnum):
    """How well a guess agrees with the model and the other facts, from the best to the worst."""

    USUAL_LENGTH = 0
    FREE_ALL_ALONG = 1
    OPEN_FROM_NOW = 2
    FREE_FROM_NOW = 3


class Guesses:
    """Work under way gets what is free, and a note says which. Of work that is over, only what is sure is taken."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.recorder = problem, Recorder(problem)
        self._actuals = {actual.step: actual for actual in problem.actuals}
        self._options = {step: self._options_of(actual) for step, actual in self._actuals.items()}
        # Of the work that reaches `now`: what each step is taken to be, and what it holds of each resource.
        self._taken: dict[int, Fact] = {}
        self._holders: list[dict[int, list[tuple[int, int, int]]]] = [{} for _ in problem.resources]
        self._held = Counter[int]()
        self.ways: dict[int, Execution] = {}
        self.notes: list[str] = []
        going = [step for step, actual in self._actuals.items() if actual.end is None and self._is_open(step)]
        history: list[list[Window]] = [[] for _ in problem.resources]
        for step, options in self._options.items():
            if len(options) == 1 and (self._actuals[step].end is not None or not self._is_open(step)):
                self._record(options[0][1], history)
        self._history = list(map(merged, history))
        for step in [
            step for step, actual in self._actuals.items() if step not in self.ways and actual.end is not None
        ]:
            self._record(self._as_far_as_known(step), history)
        self._history = list(map(merged, history))
        self._movable = set(going)
        self._settle_all(sorted(going, key=lambda step: len(self._options[step])))
        for step in going:
            self.ways[step] = self._taken[step].way
            self._note(self._taken[step])

    def _is_open(self, step: int) -> bool:
        return len(self._options[step]) > 1 or ABSENT in self._options[step][0][1].way.members

    def _options_of(self, actual: Actual) -> list[tuple[tuple[int, int], Fact]]:
        """The alternatives that are nearest to what is stated, the likeliest first, each with how unusual it is."""
        step = self.problem.steps[actual.step]
        distances = [self._distance(actual, mode) for mode in step.modes]
        nearest, options = min(distances), []
        for choice, mode in enumerate(step.modes):
            if distances[choice] == nearest:
                fact = self.recorder.fact(actual, Execution(choice, self._seated(actual, mode)))
                options.append(((self._unexplained(actual, mode, fact), self._off_length(actual, mode, fact)), fact))
        return sorted(options, key=lambda option: (option[0], option[1].mode.on != step.planned_on))

    def _distance(self, actual: Actual, mode: Mode) -> tuple[int, int]:
        on, may_involve = actual.on, self.problem.may_involve
        machine = 0 if on is None or mode.on == on else 1 if mode.involves(on) else 2 if may_involve(mode, on) else 3
        return machine, sum(not may_involve(mode, member) for member in actual.members)

    def _unexplained(self, actual: Actual, mode: Mode, fact: Fact) -> int:
        """Where a fact names members: how many more the alternative needs, and for how many it has no place."""
        if not actual.members:
            return 0
        people = {use.resource for use in mode.uses if self.problem.resources[use.resource].kind != "resource"}
        unplaced = (at for at in actual.members if not mode.involves(at) and at not in fact.way.members)
        return len(people - {mode.on, *actual.members}) + fact.way.members.count(ABSENT) + len(list(unplaced))

    def _off_length(self, actual: Actual, mode: Mode, fact: Fact) -> int:
        if actual.start is None:
            return 0
        work = total_length(fact.work)
        return max(0, mode.lengths[0] - work, 0 if mode.stretch is None else work - mode.duration - mode.stretch)

    def _seated(self, actual: Actual, mode: Mode) -> tuple[int, ...]:
        """The named members take the places in their order, as far as their groups let them."""
        groups = [self.problem.groups[place.group].members for place in places_of(mode)]
        named = dict.fromkeys((actual.on, *actual.members)) if groups else ()
        seats = seated(groups, (member for member in named if member is not None and not mode.involves(member)))
        return tuple(seats.get(place, ABSENT) for place in range(len(groups)))

    def _record(self, fact: Fact, history: list[list[Window]]) -> None:
        self.ways[fact.step] = fact.way
        if self._actuals[fact.step].end is None or any(ends[-1] > self.problem.now for *_, ends in fact.spans()):
            self._take(fact)
            return
        for use, begin, ends in fact.spans():
            resource = self.problem.resources[use.resource]
            history[use.resource] += [(begin, ends[-1])] * (use.amount >= resource.capacity and not resource.loads)

    def _as_far_as_known(self, step: int) -> Fact:
        """Its machine is known if only one fits its length, or only one was free."""
        options = self._options[step]
        usual = [fact for (unnamed, off), fact in options if (unnamed, off) == (options[0][0][0], 0)]
        facts = usual or [fact for _, fact in options]
        facts = [fact for fact in facts if self._fits(fact, Fit.FREE_ALL_ALONG)] or facts
        if len({fact.mode.on for fact in facts}) == 1 or self._actuals[step].on is not None:
            return facts[0]
        return self.recorder.fact(self._actuals[step], facts[0].way._replace(is_untold=True))

    def _take(self, fact: Fact) -> None:
        self._taken[fact.step] = fact
        for use, begin, end in self._spans(fact):
            self._holders[use.resource].setdefault(fact.step, []).append((begin, end, use.amount))
            self._held[use.resource] += use.amount

    def _release(self, step: int) -> Fact:
        fact = self._taken.pop(step)
        for use, *_ in self._spans(fact):
            self._holders[use.resource].pop(step, None)
            self._held[use.resource] -= use.amount
        return fact

    def _spans(self, fact: Fact) -> Iterator[tuple[Use, int, int]]:
        """A step whose usual length is past may still wait for the rest of its load."""
        on = fact.mode.on
        waits = on is not None and self.problem.resources[on].loads and self._actuals[fact.step].end is None
        for use, begin, ends in fact.spans():
            yield use, begin, max(ends[-1], self.problem.now + 1) if waits and use.until is None else ends[-1]

    def _is_free(self, fact: Fact, use: Use, begin: int, end: int, fit: Fit) -> bool:
        resource = self.problem.resources[use.resource]
        begin = begin if fit <= Fit.FREE_ALL_ALONG else max(begin, self.problem.now)
        if begin >= end:
            return True
        if first_gap(self._history[use.resource], begin, end - begin) != begin:
            return False
        needs = end - begin if not self.problem.steps[fact.step].pausable else int(begin == fact.start)
        if fit <= Fit.OPEN_FROM_NOW and needs and first_gap(resource.unavailable, begin, needs) != begin:
            return False
        if fit <= Fit.OPEN_FROM_NOW and first_gap(resource.breakdowns, begin, end - begin) != begin:
            return False
        if self._held[use.resource] + use.amount <= resource.capacity:
            return True
        holders = self._holders[use.resource].items()
        others = [(step, n) for step, spans in holders for since, until, n in spans if since < end and begin < until]
        if resource.loads and others:
            steps = [self.problem.steps[at] for at in (fact.step, *(step for step, _ in others))]
            starts = {self._actuals[at].start for at in (fact.step, *(step for step, _ in others))} - {None}
            is_alike = len(starts) <= 1 and len({step.family for step in steps}) == 1
            return is_alike and sum(step.size for step in steps) <= resource.loads.most
        return not others or sum(amount for _, amount in others) + use.amount <= resource.capacity

    def _fits(self, fact: Fact, fit: Fit) -> bool:
        """What all its alternatives use cannot be helped."""
        options = self._options[fact.step]
        spans = (span for span in self._spans(fact) if not all(span[0] in own.mode.uses for _, own in options))
        return all(self._is_free(fact, *span, fit) for span in spans)

    def _staffed(self, fact: Fact, fit: Fit | None) -> Fact | None:
        """With no `fit`, anyone will do where nobody is free."""
        problem, members = self.problem, list(fact.way.members)
        mode = problem.steps[fact.step].modes[fact.way.choice]
        places = places_of(mode)
        vacant = [at for at, member in enumerate(members) if member == ABSENT]
        if not vacant:
            return fact
        groups = []
        for place in (places[at] for at in vacant):
            until = max(fact.end, problem.now + 1) if place.until is None else fact.start + place.until
            others = [
                at for at in problem.groups[place.group].members if not (fact.mode.involves(at) or mode.involves(at))
            ]
            span, level = (fact.start + place.begin, until), Fit.FREE_FROM_NOW if fit is None else fit
            free = [at for at in others if self._is_free(fact, problem.use_of(at, place), *span, level)]
            groups.append(Group("", tuple(dict.fromkeys([*free, *others * (fit is None)]))))
        picks = filled(replace(problem, groups=tuple(groups)), [Crew(at, 1) for at in range(len(groups))])
        if picks is None and fit is not None:
            return None
        for number, at in enumerate(vacant):
            spare = (member for member in groups[number].members if member not in members)
            members[at] = picks[number] if picks else next(spare, ABSENT)
        return self.recorder.fact(self._actuals[fact.step], fact.way._replace(members=tuple(members)))

    def _first_free(self, step: int, worst: Fit) -> Fact | None:
        options = self._options[step]
        for fit in (fit for fit in Fit if fit <= worst):
            for unusual, fact in options:
                if (fit > Fit.USUAL_LENGTH or unusual == options[0][0]) and self._fits(fact, fit):
                    if staffed := self._staffed(fact, fit):
                        return staffed
        return None

    def _rivals(self, step: int) -> list[int]:
        modes = [self.problem.steps[step].modes[fact.way.choice] for _, fact in self._options[step]]
        members = (
            member for mode in modes for crew in mode.crews for member in self.problem.groups[crew.group].members
        )
        wanted = dict.fromkeys((*(use.resource for mode in modes for use in mode.uses), *members))
        full = (at for at in wanted if self._held[at] >= self.problem.resources[at].capacity)
        return [holder for at in full for holder in self._holders[at] if holder in self._movable]

    def _settle(self, step: int, worst: Fit, asked: set[int], depth: int = 0) -> bool:
        """If nothing is free, a step that has something else to go to gives way."""
        if fact := self._first_free(step, worst):
            self._take(fact)
            return True
        for rival in self._rivals(step) if depth < LONGEST_CHAIN else ():
            if rival in asked:
                continue
            before = self._release(rival)
            if fact := self._first_free(step, worst):
                asked |= {step, rival}
                self._take(fact)
                if self._settle(rival, worst, asked, depth + 1):
                    return True
                self._release(step)
            self._take(before)
        return False

    def _settle_all(self, steps: list[int]) -> None:
        for fit in Fit:
            asked: set[int] = set()
            for step in (step for step in steps if step not in self._taken):
                # Those who could not give way still cannot, as long as nothing has changed.
                asked = set() if self._settle(step, fit, asked) else asked
        crowded = [step for step in steps if step not in self._taken]
        for step in crowded:
            self._take(self._staffed(self._options[step][0][1], None) or self._options[step][0][1])
        while crowded:
            crowded = [step for step in steps if self._moves_out(step)]

    def _moves_out(self, step: int) -> bool:
        """Of the way of work that had nowhere else to go."""
        fact = self._release(step)
        better = None if self._fits(fact, Fit.FREE_FROM_NOW) else self._first_free(step, Fit.FREE_FROM_NOW)
        has_moved = better is not None and self._fits(better, Fit.FREE_FROM_NOW)
        self._take(better if better and has_moved else fact)
        return has_moved

    def _note(self, fact: Fact) -> None:
        options, name = [own for _, own in self._options[fact.step]], self.problem.steps[fact.step].name
        used = dict.fromkeys(use.resource for use in fact.mode.uses)
        guessed = [self.problem.resources[at].name for at in used if not all(own.mode.involves(at) for own in options)]
        if guessed and fact.end > self.problem.now:
            names = ", ".join(guessed)
            self.notes.append(f"{name} is taken to go on with {names}; its `actual` can say so with `on` and `uses`")
        elif any(own.ends != fact.ends for own in options):
            self.notes.append(
                f"{name} is taken to have had its alternative {fact.way.choice + 1}; `remaining` can say how long it goes on"
            )
