"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.compiler.network import Network
from schedlang.runtime.engines.general.arrays import ORDER, Factory
from schedlang.runtime.engines.general.builder import build
from schedlang.runtime.engines.general.evolution import evolve, new_population
from schedlang.runtime.engines.general.queue_engine import Cooling
from schedlang.runtime.engines.kernels.compiling import sample_problem
from schedlang.runtime.engines.kernels.jit import random_state


def warm_up() -> None:
    factory = Factory(Network(sample_problem("machine m; task a, b on m takes 1")))
    sheet, population = factory.new_sheet(), new_population(1, 2, 0)
    population.genomes[0, ORDER] = 0, 1
    build(factory.plant, sheet, population.genomes[0])
    evolve(factory.plant, sheet, population, random_state(0), 0)
    cooling = Cooling(factory, sheet, population.genomes[0, ORDER], population.weights, population.caps)
    cooling.advance(0, 0, random_state(0), 1)
    cooling.best_schedule()
