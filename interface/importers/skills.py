"""Projects whose workers have several skills, as Young, Feydy and Schutt state them."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.grammar.diagnostics import Source, fault
from schedlang.importers.dzn import Data, Value
from schedlang.importers.projects import Mode, project

_DERIVED = ("mint", "maxt", "nunrels", "unpred", "unsucc", "useful_res", "potential_act", "sumofsreq")


def from_multiskill(source: Source) -> Iterator[str]:
    data = Data(source)
    count, skills, workers = (data.whole(name, 1) for name in ("nActs", "nSkills", "nResources"))
    mastery = data.rows("mastery", workers, skills, Value.truth)
    for number, own in enumerate(mastery, 1):
        groups = ", ".join(f"skill{skill}" for skill, has in enumerate(own, 1) if has)
        yield f"worker w{number}" + f" in {groups}" * any(own)
    modes: list[list[Mode]] = []
    for duration, needs in zip(data.wholes("dur", count), data.table("sreq", count, skills)):
        crews = {skill: need for skill, need in enumerate(needs, 1) if need}
        for skill in (skill for skill in crews if not any(own[skill - 1] for own in mastery)):
            raise fault(data.place("mastery"), f"activity {len(modes) + 1} needs skill {skill}, which nobody has")
        uses = ", ".join(f"{need} of skill{skill}" for skill, need in crews.items())
        modes.append([Mode(duration, f"takes {duration}" + f" uses {uses}" * bool(crews))])
    arcs = data.whole("nPrecs")
    successors: list[list[int]] = [[] for _ in modes]
    for earlier, later in zip(data.wholes("pred", arcs, 1, count), data.wholes("succ", arcs, 1, count)):
        successors[earlier - 1].append(later)
    data.finish(_DERIVED)
    yield from project(modes, successors)
