"""Every schedule of a tiny problem, by trying all choices and all starts. Only the checker says what is valid."""

from dataclasses import replace
from functools import lru_cache
from itertools import chain, combinations, combinations_with_replacement, pairwise, permutations, product, takewhile
from math import floor
from operator import le

from schedlang.compiler.problem import Crew, Problem
from schedlang.compiler.problem.duties import changes_of_shift
from schedlang.compiler.problem.windows import within
from schedlang.runtime.checker import Layout, Measures, check
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule, Turn, bounds_of, core_of


def all_costs(problem, horizon):
    """The goal's costs of every valid schedule. If the problem has no horizon, its steps end by this one."""
    verdicts = (check(problem, schedule) for schedule in candidates(problem, horizon))
    return {costs_by(problem, verdict.measures) for verdict in verdicts if not verdict.violations}


def best_costs(problem, horizon):
    """Those of `all_costs` that no other beats. It is faster, as what is beaten already need not be checked."""
    best = set()
    for schedule in candidates(problem, horizon):
        costs = costs_by(problem, Measures(Layout(problem, schedule)))
        if not any(all(map(le, known, costs)) for known in best) and not check(problem, schedule).violations:
            best = {known for known in best if not all(map(le, costs, known))} | {costs}
    return best


def costs_by(problem, measures):
    return tuple(measures.total(criterion.cost) for criterion in problem.goal.criteria)


def expected_answer(problem, costs):
    """The sorted front, or the one point that the ranked criteria pick."""
    if problem.goal.pareto:
        return sorted(a for a in costs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in costs))
    for rank, criterion in enumerate(problem.goal.criteria if costs else ()):
        most = min(point[rank] for point in costs) + criterion.tolerance
        costs = {point for point in costs if point[rank] <= most}
    return sorted(costs)[:1]


def candidates(problem, horizon, on_try=lambda: None, random=None):
    """`on_try` is called for each start that is tried. With `random` they come in any order."""
    count, zero = problem.activity_count, Fuzzy((0,) * len(problem.bound_weights)) if problem.fuzziness else 0
    options = [[*range(len(step.modes)), *[ABSENT] * problem.may_be_absent(step)] for step in problem.steps]
    options = [random.sample(own, len(own)) for own in options] if random else options
    # Vehicles are alike, so unless a transport is pinned the first ride may as well take the first vehicle.
    alike = all(transport.pinned is None for transport in problem.transports)
    for modes in product(*options):
        # Overtime and shares multiply the modes, many of which have no start to try.
        for _ in range(4 * bool(problem.splits or any(own.overtime for own in problem.resources))):
            on_try()
        blank = Schedule([*modes, *[ABSENT] * len(problem.transports)], [zero] * count, [zero] * count, [0] * count)
        layout = Layout(problem, blank)
        if ABSENT in modes and any(v.rule == "presence" for v in check(problem, blank).violations):
            continue
        fleets = (range(problem.fleets[problem.job_of(a).fleet].count) for a in layout.rides)
        for vehicles in (chosen for chosen in product(*fleets) if not (alike and any(chosen[:1]))):
            choices = list(blank.choices)
            for activity, vehicle in zip(layout.rides, vehicles):
                choices[activity] = vehicle
            needs = {step: (mode.crews, mode.uses) for step, mode in layout.stated_modes.items() if mode.crews}
            for crews in staffings(problem, needs):
                schedule = Schedule(choices, [zero] * count, [zero] * count, [0] * count, crews)
                timer = _Timer(Layout(problem, schedule), horizon, on_try)
                for spans in timer.spans if random else ():
                    spans.sort(key=lambda span: core_of(span[0]) + 4 * random.random())
                for timed in timer.timed(0):
                    for staffed in with_other_crews(problem, timed, on_try) if problem.groups else [timed]:
                        yield from (
                            with_turns_and_pieces(problem, staffed, on_try)
                            if problem.duties or problem.splits
                            else [staffed]
                        )


def staffings(problem, needs):
    """Each way to pick members for all who need crews. Beside its crews, a need has the uses that it names itself."""

    def teams(crews, named):
        picks = product(*(combinations(problem.groups[crew.group].members, crew.size) for crew in crews))
        members = (sum(pick, ()) for pick in picks)
        return [team for team in members if len({*team} - {use.resource for use in named}) == len(team)]

    return (dict(zip(needs, picked)) for picked in product(*(teams(*need) for need in needs.values())))


def with_other_crews(problem, schedule, on_try):
    """Only the times tell which holds and setups there are."""
    layout = Layout(problem, schedule)
    holdings = {kept.holding: problem.holdings[kept.holding] for kept in layout.kept}
    holds = {at: ([Crew(own.group, own.amount)], ()) for at, own in holdings.items() if own.group is not None}
    has_setters = any(machine.setup_crews for machine in problem.resources)
    machines = {s.step: problem.resources[s.machine] for s in (layout.setups if has_setters else ()) if s.length}
    setups = {step: (own.setup_crews, own.setup_uses) for step, own in machines.items() if own.setup_crews}
    for hold_crews, setup_crews in product(staffings(problem, holds), staffings(problem, setups)):
        if holds or setups:
            on_try()
        yield replace(schedule, hold_crews=hold_crews, setup_crews=setup_crews)


def with_turns_and_pieces(problem, schedule, on_try):
    layout, slots, shares = Layout(problem, schedule), [], []
    for step, mode in layout.modes.items():
        for number, duty in (own for own in enumerate(mode.duties) if own[1].group is not None):
            members, changes = problem.groups[duty.group].members, sorted(changes_of_shift(problem, duty))
            for start, end in layout.on_duty(step, duty):
                for window in pairwise([start, *(time for time in changes if start < time < end), end]):
                    there = (at for at in members if not within(problem.resources[at].unavailable, *window))
                    slots.append(
                        [[(step, Turn(number, at, *window)) for at in crew] for crew in combinations(there, duty.size)]
                    )
    for split in (own for own in problem.splits if own.join in layout.modes):
        present = [at for at in split.shares if at in layout.modes]
        counts = product(range(split.least, split.quantity + 1), repeat=len(present))
        shares.append([list(zip(present, own)) for own in counts if sum(own) == split.quantity])
    for crews, pieces in product(product(*slots), product(*shares)):
        on_try()
        turns = {}
        for step, turn in chain(*crews):
            turns[step] = (*turns.get(step, ()), turn)
        yield replace(schedule, turns=turns, pieces=dict(chain(*pieces)))


@lru_cache(maxsize=4096)
def fuzzy_spans(fuzziness, lengths, horizon, is_stated):
    """Each start and end of work this long that keeps the horizon."""
    judge, last = Judge(Problem(fuzziness=fuzziness)), horizon
    if is_stated:
        # Each point of an end past the horizon lowers the degree, and only the points up to it make up for that.
        last += floor((1 / fuzziness.certainty - 1) * len(fuzziness.levels) * (horizon + 2))
    latest = last - lengths[-1]
    if fuzziness.spread is None:
        starts = combinations_with_replacement(range(latest + 1), len(lengths))
    else:
        shapes = triangles(fuzziness)
        starts = (
            tuple(core + b for b in shape) for shape in shapes for core in range(-shape[0], latest - shape[-1] + 1)
        )
    spans = ((Fuzzy(start), Fuzzy(start) + lengths) for start in sorted(starts))
    return [(start, end) for start, end in spans if judge.accepts(judge.degree(end, horizon))]


@lru_cache
def triangles(fuzziness):
    """The cuts of each triangle around 0 that the spread allows. Its feet may lie before time 0 or past any horizon."""
    sides = {}
    for foot in range(fuzziness.spread + 1):
        sides.setdefault(tuple(floor((1 - level) * foot) for level in fuzziness.levels), foot)
    pairs = (
        (left, right) for left, right in product(sides, repeat=2) if sides[left] + sides[right] <= fuzziness.spread
    )
    return [(*(-bound for bound in left), *reversed(right)) for left, right in pairs]


@lru_cache(maxsize=4096)
def stretched_spans(least, stretch, pauses, horizon):
    """Each start and end of a step whose length the solver picks."""
    moments = [time for time in range(horizon) if not any(closes <= time < opens for closes, opens in pauses)]
    most = horizon if stretch is None else least + stretch
    return [(start, last + 1) for at, start in enumerate(moments) for last in moments[at + least - 1 : at + most]]


class _Timer:
    """Tries every start. It skips only what is plainly out: past a date, out of order, or two on one carrier or worker."""

    def __init__(self, layout, horizon, on_try):
        self.layout, self.problem, self.on_try = layout, layout.problem, on_try
        self.horizon = horizon if self.problem.horizon is None else self.problem.horizon
        self.starts, self.ends = layout.starts, layout.ends
        self.order = [a for path in layout.paths for a in path if a not in self.problem.batches]
        self.judge = Judge(self.problem)
        self.carriers = {activity: self.carrier(activity) for activity in self.order}
        self.spans = [[span for span in self.spans_of(a) if self.keeps_dates(a, *span)] for a in self.order]
        own = {activity: {self.carriers[activity], *self.workers(activity)} for activity in self.order}
        self.rivals = [[b for b in self.order[:at] if own[a] & own[b]] for at, a in enumerate(self.order)]
        self.ovens = {("machine", at) for at, machine in enumerate(self.problem.resources) if machine.loads}
        routes = (path for job, path in zip(self.problem.jobs, layout.paths) if job.kind == "route")
        self.previous = {second: first for path in routes for first, second in pairwise(path)}

    def carrier(self, activity):
        """The vehicle or machine that the activity has to itself."""
        if activity in self.layout.rides:
            return "vehicle", self.problem.job_of(activity).fleet, self.layout.schedule.choices[activity]
        on = self.layout.modes[activity].on
        return ("machine", on) if on is not None and self.problem.resources[on].capacity == 1 else ("none", activity)

    def workers(self, activity):
        """Those whom it has from its start to its end."""
        uses = self.layout.modes[activity].uses if activity in self.layout.modes else ()
        whole = (use.resource for use in uses if not use.begin and use.until is None)
        return {
            ("worker", at)
            for at in whole
            if self.problem.resources[at].kind == "worker" and self.problem.resources[at].is_single
        }

    def spans_of(self, activity):
        problem, layout = self.problem, self.layout
        if activity in layout.rides:
            lengths = (max(0, problem.job_of(activity).loaded.between(*layout.rides[activity])),) * len(
                problem.bound_weights
            )
        else:
            lengths = layout.modes[activity].lengths
        if problem.fuzziness:
            yield from fuzzy_spans(problem.fuzziness, lengths, self.horizon, problem.horizon is not None)
            return
        if activity in layout.modes and (mode := layout.modes[activity]).stretch != 0:
            breaks = takewhile(lambda window: window[0] < self.horizon, layout.breaks(mode))
            pauses = tuple(breaks) if problem.steps[activity].pausable else ()
            yield from stretched_spans(mode.duration, mode.stretch, pauses, self.horizon)
            return
        for start in range(self.horizon - lengths[0] + 1):
            self.starts[activity], end = start, start + lengths[0]
            if activity in layout.modes and problem.steps[activity].pausable:
                end = max((end for _, end in layout.worked(activity)), default=start)
            if end <= self.horizon:
                yield start, end

    def no_later(self, first, second):
        return self.judge.accepts(self.judge.degree(first, second)) if self.problem.fuzziness else first <= second

    def keeps_dates(self, activity, start, end):
        problem, pinned = self.problem, self.problem.pinned_start(activity)
        if pinned is not None:
            return set(bounds_of(start)) == {pinned}
        dates = problem.job_of(activity).dates
        in_time = dates.deadline is None or self.no_later(end, dates.deadline)
        return in_time and all(self.no_later(soonest, start) for soonest in (problem.now, dates.release) if soonest)

    def timed(self, depth):
        if depth == len(self.order):
            yield from self.with_lines()
            return
        activity = self.order[depth]
        for span in self.spans[depth] if all(self.spans) else ():
            self.starts[activity], self.ends[activity] = span
            self.on_try()
            if not self.plainly_out(depth):
                yield from self.timed(depth + 1)

    def plainly_out(self, depth):
        activity, starts, ends = self.order[depth], self.starts, self.ends
        start, end = starts[activity], ends[activity]
        if (previous := self.previous.get(activity)) is not None:
            if self.problem.job_of(activity).lots > 1:
                if start < starts[previous] or end < ends[previous]:
                    return True
            elif not self.no_later(ends[previous], start):
                return True
        if self.problem.fuzziness and activity in self.layout.rides:
            # A degree is not transitive, and on a vehicle only direct successors count.
            return False
        return start != end and any(
            starts[other] != ends[other]
            and not (self.no_later(ends[other], start) or self.no_later(end, starts[other]))
            and not (self.carriers[activity] in self.ovens and (starts[other], ends[other]) == (start, end))
            for other in self.rivals[depth]
        )

    def with_lines(self):
        layout, lines = self.layout, self.problem.lines
        ordered = (a for a in self.order if a in layout.rides or layout.modes[a].on in self.problem.sequenced)
        # The steps of a load have no order among them.
        ordered = (a for a in ordered if self.carriers[a] not in self.ovens)
        moments = {a: (self.carriers[a], core_of(self.starts[a]), core_of(self.ends[a])) for a in ordered}
        tied = [a for a, moment in moments.items() if list(moments.values()).count(moment) > 1]
        batches = ([b for b in line.batches if b.step in layout.modes] for line in lines)
        for orders in product(*map(permutations, batches)):
            ranks = [0] * self.problem.activity_count
            # A line may wait for one that is declared after it.
            for line, order in [*zip(lines, orders)] * len(lines):
                self.run_line(line, order, ranks)
            for ordering in permutations(tied):
                for rank, activity in enumerate(ordering):
                    ranks[activity] = rank
                self.on_try()
                yield replace(layout.schedule, starts=list(self.starts), ends=list(self.ends), ranks=list(ranks))

    def run_line(self, line, order, ranks):
        problem, previous, gate = self.problem, line.running, 0
        for rank, batch in enumerate(order, 1):
            outside = [
                self.layout.time_of(rule.earlier) + rule.least
                for rule in problem.precedences
                if rule.later.work == (batch.step, False)
                and not rule.later.at_end
                and self.layout.activities(rule.earlier.work)
            ]
            pinned, release = problem.steps[batch.step].pinned, problem.job_of(batch.step).dates.release
            start = self.starts[batch.step] = max(gate, release, problem.now if pinned is None else pinned, *outside)
            filled = start + line.stations * max(batch.cycle, previous.cycle if previous else 0)
            if previous:
                self.ends[previous.step] = filled
            previous, gate, ranks[batch.step] = batch, filled + (batch.size - line.stations) * batch.cycle, rank
        if previous:
            self.ends[previous.step] = gate + line.stations * previous.cycle
