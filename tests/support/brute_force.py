"""Every schedule of a tiny problem, by trying all choices and all starts. Only the checker says what is valid."""

from itertools import combinations_with_replacement, permutations, product

from schedlang.compiler.network import Network
from schedlang.runtime.checker import Layout, check
from schedlang.runtime.checker.judge import Judge
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule, bounds_of, core_of


def all_costs(problem, horizon):
    """The goal's costs of every valid schedule that ends by `horizon`, in grid steps."""
    verdicts = (check(problem, schedule) for schedule in candidates(problem, horizon))
    return {tuple(v.measures.total(c.cost) for c in problem.goal.criteria) for v in verdicts if not v.violations}


def expected_answer(problem, costs):
    """The sorted front, or the one point that the ranked criteria pick."""
    if problem.goal.pareto:
        return sorted(a for a in costs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in costs))
    for rank, criterion in enumerate(problem.goal.criteria if costs else ()):
        most = min(point[rank] for point in costs) + criterion.tolerance
        costs = {point for point in costs if point[rank] <= most}
    return sorted(costs)[:1]


def candidates(problem, horizon):
    count, zero = problem.activity_count, Fuzzy((0,) * len(problem.bound_weights)) if problem.fuzziness else 0
    options = [[*range(len(step.modes)), *[ABSENT] * problem.may_be_absent(step)] for step in problem.steps]
    for modes in product(*options):
        blank = Schedule([*modes, *[ABSENT] * len(problem.transports)], [zero] * count, [zero] * count, [0] * count)
        layout = Layout(problem, blank)
        if any(v.rule == "presence" for v in check(problem, blank).violations):
            continue
        fleets = (range(problem.fleets[problem.job_of(a).fleet].count) for a in layout.rides)
        # The vehicles are alike and no transport is pinned, so the first ride may as well take the first vehicle.
        for vehicles in (chosen for chosen in product(*fleets) if not any(chosen[:1])):
            choices = list(blank.choices)
            for activity, vehicle in zip(layout.rides, vehicles):
                choices[activity] = vehicle
            schedule = Schedule(choices, [zero] * count, [zero] * count, [0] * count)
            yield from _Timer(Layout(problem, schedule), horizon).timed(0)


class _Timer:
    """Tries every start. It skips only what is plainly out: past the horizon, out of order, or two on one carrier."""

    def __init__(self, layout, horizon):
        self.layout, self.problem, self.horizon = layout, layout.problem, horizon
        self.starts, self.ends = layout.starts, layout.ends
        self.order = [a for path in layout.paths for a in path if a not in self.problem.batches]
        self.judge = Judge(self.problem)
        self.releases = Network(self.problem).releases
        self.carriers = {activity: self.carrier(activity) for activity in self.order}

    def carrier(self, activity):
        """The vehicle or machine that the activity has to itself."""
        if activity in self.layout.rides:
            return "vehicle", self.problem.job_of(activity).fleet, self.layout.schedule.choices[activity]
        on = self.layout.modes[activity].on
        return ("machine", on) if on is not None and self.problem.resources[on].capacity == 1 else ("none", activity)

    def timed(self, depth):
        if depth == len(self.order):
            yield from self.with_lines()
            return
        activity, width = self.order[depth], len(self.problem.bound_weights)
        times = range(self.horizon + 1)
        for start in map(Fuzzy, combinations_with_replacement(times, width)) if self.problem.fuzziness else times:
            self.starts[activity] = start
            self.ends[activity] = self.end_of(activity, start)
            if bounds_of(self.ends[activity])[-1] <= self.horizon and not self.plainly_out(depth):
                yield from self.timed(depth + 1)

    def end_of(self, activity, start):
        if activity in self.layout.rides:
            return start + max(0, self.problem.job_of(activity).loaded.between(*self.layout.rides[activity]))
        if self.problem.steps[activity].pausable:
            return max((end for _, end in self.layout.worked(activity)), default=start)
        lengths = self.layout.modes[activity].lengths
        return start + (lengths if self.problem.fuzziness else lengths[0])

    def plainly_out(self, depth):
        problem, activity = self.problem, self.order[depth]
        if problem.fuzziness and not self.judge.accepts(self.judge.degree(self.ends[activity], problem.horizon)):
            return True
        if problem.fuzziness and problem.fuzziness.spread is not None:
            return self.starts[activity][-1] - self.starts[activity][0] > problem.fuzziness.spread
        start, end = core_of(self.starts[activity]), core_of(self.ends[activity])
        for other in self.order[:depth]:
            other_start, other_end = core_of(self.starts[other]), core_of(self.ends[other])
            job = problem.job_of(activity)
            if job.kind == "route" and job is problem.job_of(other):
                if start < other_end or bounds_of(self.starts[activity])[0] < bounds_of(self.ends[other])[0]:
                    return True
            elif self.carriers[activity] == self.carriers[other] and max(start, other_start) < min(end, other_end):
                return True
        return False

    def with_lines(self):
        layout = self.layout
        batches = ([b for b in line.batches if b.step in layout.modes] for line in self.problem.lines)
        for orders in product(*map(permutations, batches)):
            ranks = [0] * self.problem.activity_count
            for line, order in zip(self.problem.lines, orders):
                self.run_line(line, order, ranks)
            instants = [a for a in self.order if core_of(self.starts[a]) == core_of(self.ends[a])]
            moments = [(self.carriers[a], core_of(self.starts[a])) for a in instants]
            tied = [a for a, moment in zip(instants, moments) if moments.count(moment) > 1]
            for ordering in permutations(tied):
                for rank, activity in enumerate(ordering):
                    ranks[activity] = rank
                yield Schedule(layout.schedule.choices, list(self.starts), list(self.ends), list(ranks))

    def run_line(self, line, order, ranks):
        previous, gate = line.running, 0
        for rank, batch in enumerate(order, 1):
            outside = [
                self.layout.time_of(rule.earlier) + rule.least
                for rule in self.problem.precedences
                if rule.later.work == (batch.step, False)
                and not rule.later.at_end
                and self.layout.activities(rule.earlier.work)
            ]
            start = self.starts[batch.step] = max(gate, self.releases[batch.step], *outside)
            filled = start + line.stations * max(batch.cycle, previous.cycle if previous else 0)
            if previous:
                self.ends[previous.step] = filled
            previous, gate, ranks[batch.step] = batch, filled + (batch.size - line.stations) * batch.cycle, rank
        if previous:
            self.ends[previous.step] = gate + line.stations * previous.cycle
