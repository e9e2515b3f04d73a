"""Steps that start together on a machine with `batches`. The layout has them hold the machine once."""

from __future__ import annotations

from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_loads(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for number, loads in layout.loads.items():
        machine = problem.resources[number]
        assert machine.loads is not None
        for load in (load for load in loads if load[0] not in layout.facts):
            steps = [problem.steps[at] for at in load]
            name = f"the load on {machine.name} at {judge.shown(layout.starts[load[0]])}"
            size, (least, most) = sum(step.size for step in steps), machine.loads
            if len({step.family for step in steps}) > 1:
                judge.fail("load", f"{name} mixes families")
            if len({layout.ends[at] for at in load}) > 1:
                judge.fail("load", f"the steps of {name} do not end together")
            if not least <= size <= most:
                judge.fail("load", f"{name} has size {float(size):g}, outside {float(least):g}..{float(most):g}")
