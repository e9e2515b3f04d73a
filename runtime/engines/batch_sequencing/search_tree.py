"""The top of a multistage search as a Graphviz drawing."""

from __future__ import annotations

from schedlang.grammar.diagnostics import printable
from schedlang.runtime.engines.batch_sequencing.arrays import LineInstance
from schedlang.runtime.engines.batch_sequencing.dynamic_programming import (
    BOUNDED,
    DOMINATED,
    EXHAUSTED,
    FINAL,
    KEPT,
    Stages,
)

_FATES = {
    KEPT: ("", "white"),
    EXHAUSTED: ("exhausted", "lightpink"),
    DOMINATED: ("dominated", "lightgrey"),
    BOUNDED: ("bounded", "moccasin"),
    FINAL: ("final", "palegreen"),
}


def _label(*lines: str) -> str:
    escaped = (
        printable(line).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines if line
    )
    return '"' + "\\n".join(escaped) + '"'


def as_dot(instance: LineInstance, stages: Stages) -> str:
    line, criteria = instance.line, instance.problem.goal.criteria
    made, room = int(stages.counts[KEPT]), len(stages.log) - 2
    caption = _label(
        f"lower bounds of: {', '.join(c.name for c in criteria)}", f"the first {room} of {made} states" * (made > room)
    )
    lines = ["digraph search {", f"  label={caption}; rankdir=LR; node [shape=box, style=filled];"]
    lines.append(f"  s0 [label={_label(line.running.label if line.running else 'empty line')}, fillcolor=white];")
    for number, entry in enumerate(stages.log[1 : min(made, room) + 1], 1):
        fate, colour = _FATES[entry["fate"]]
        bounds = [whole.value(int(entry[name])) for whole, name in zip(instance.wholes, ("first", "second"))]
        figures = ", ".join(f"{float(-b if c.maximized else b):g}" for c, b in zip(criteria, bounds))
        lines.append(
            f"  s{number} [label={_label(line.batches[entry['batch']].label, figures, fate)}, fillcolor={colour}];"
        )
        lines.append(f"  s{entry['parent']} -> s{number};")
    return "\n".join([*lines, "}", ""])
