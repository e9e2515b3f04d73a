"""The shares of a split step."""

from __future__ import annotations

from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_splits(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for split in (own for own in problem.splits if own.join in layout.modes):
        name, shares = problem.steps[split.join].name, [at for at in split.shares if at in layout.modes]
        pieces = [layout.schedule.pieces.get(share, 0) for share in shares]
        if sum(pieces) != split.quantity:
            judge.fail("split", f"the shares of {name} have {sum(pieces)} pieces, not {split.quantity}")
        if len({layout.modes[share].on for share in shares}) < len(shares):
            judge.fail("split", f"two shares of {name} are on one machine")
        if layout.ends[split.join] != max(layout.ends[share] for share in shares):
            judge.fail("split", f"{name} does not end with its last share")
        for share, count in zip(shares, pieces):
            step, pace = problem.steps[share], layout.modes[share].pace
            if count < split.least or step.quantity not in (None, count):
                judge.fail("split", f"{step.name} cannot have {count} pieces")
            elif step.quantity is None and pace and layout.working_time(share) != pace.length(count):
                judge.fail("duration", f"{step.name} has {count} pieces, which take {judge.shown(pace.length(count))}")
