"""Lateness in words that do not mislead: measures are weighted, and a due date may mean the end of a day."""

from __future__ import annotations

from schedlang.runtime.result import Solution, late_work


def weighted(solution: Solution) -> list[str]:
    """The measures in which weights other than 1 count."""
    count = len(late_work(solution))
    differs = not solution.levels and solution.measures.get("late_jobs", count) != count
    return solution.weighted or ["late_jobs", "tardiness"] * differs


def label(solution: Solution, name: str) -> str:
    """`late_jobs` reads as a count, which with weights it is not."""
    return f"{name} (weighted)" if name == "late_jobs" and name in weighted(solution) else name


def late_text(solution: Solution) -> str:
    """Such as `2 jobs and 1 step: a, b, c.cut`."""
    names, jobs = late_work(solution), {job.name for job in solution.jobs}
    counts = {"job": sum(name in jobs for name in names), "step": sum(name not in jobs for name in names)}
    said = " and ".join(f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count)
    return said and f"{said}{' at worst' * bool(solution.levels)}: {', '.join(names[:5])}{', ...' * (len(names) > 5)}"
