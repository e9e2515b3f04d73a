"""The names of work, conditions and sums as .sched text."""

from __future__ import annotations

from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Number, Problem
from schedlang.compiler.problem import formulas as f
from schedlang.grammar.formatter import spelled


class FormulaPrinter:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def work(self, work: f.Work) -> str:
        problem, name = self.problem, self.problem.name_of(work)
        if work.whole_job or problem.job_of(work.number).kind == "task":
            return spelled(name)
        owner = (
            problem.batches[work.number][0].name if work.number in problem.batches else problem.job_of(work.number).name
        )
        return f"{spelled(owner)}.{spelled(name[len(owner) + 1 :])}"

    def term(self, term: f.Term) -> str:
        problem = self.problem
        match term:
            case f.Event():
                return f"{'end' if term.at_end else 'start'}({self.work(term.work)})"
            case f.Measure():
                return term.name if term.job is None else f"cost({spelled(problem.jobs[term.job].name)})"
            case f.Greatest():
                options = ", ".join(map(self.sum, term.options))
                return f"max([{options}])" if term.of_present else f"max({options})"
            case f.Lateness():
                return f"{'earliness' if term.early else 'tardiness'}({self.work(term.work)})"
            case f.Usage():
                own, tick = problem.resources[term.resource], problem.resolution
                if term.windows and term.windows == own.overtime:
                    return f"overtime({spelled(own.name)})"
                windows = "".join(f", {written(start * tick)}..{written(end * tick)}" for start, end in term.windows)
                return f"{term.name}({spelled(own.name)}{windows})"
            case f.HighestLevel():
                return f"peak({spelled(problem.stocks[term.stock].name)})"
            case f.Done():
                return f"done({self.work(term.work)})"
            case f.RunsOn():
                return f"({self.work(f.Work(term.step))} on {spelled(problem.resources[term.resource].name)})"
            case f.SameMachine():
                return f"(machine({self.work(f.Work(term.first))}) = machine({self.work(f.Work(term.second))}))"
            case f.Comparison():
                return (
                    f"({self.sum(f.Sum(term.difference.terms))} {term.relation} {written(-term.difference.constant)})"
                )
        parts = list(map(self.term, term.parts))
        return f"(not {parts[0]})" if term.operator == "not" else f"({f' {term.operator} '.join(parts)})"

    def sum(self, total: f.Sum) -> str:
        parts: list[tuple[Number, str]] = [
            (n, self.term(t) if abs(n) == 1 else f"{written(abs(n))} * {self.term(t)}") for n, t in total.terms
        ]
        parts += [(total.constant, written(abs(total.constant)))] * (bool(total.constant) or not parts)
        return " ".join(f"{'-' if factor < 0 else '+'} {text}" for factor, text in parts).removeprefix("+ ")
