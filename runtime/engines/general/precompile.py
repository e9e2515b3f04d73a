"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.contract import Pacer
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.construction.one_machine import Sequencer
from schedlang.runtime.engines.general.construction.order_acceptance import OrderAcceptance
from schedlang.runtime.engines.general.construction.priority_rules import Dispatcher
from schedlang.runtime.engines.general.construction.rolling_horizon import RollingHorizon
from schedlang.runtime.engines.general.engine import NAME, search
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.sample_model import sample_incumbent


def precompile() -> None:
    incumbent = sample_incumbent("machine m; task a, b on m takes 1 due 1; minimize tardiness")
    annealer = Annealer(incumbent, random_state(0))
    dispatcher, random = Dispatcher(annealer), np.random.default_rng(0)
    reference = dispatcher.dispatch(dispatcher.usual_settings()[0])
    list(RollingHorizon(incumbent, Pacer(incumbent, NAME), random, reference, varies=False).roll(1))
    list(Sequencer(annealer, reference).search(Pacer(incumbent, NAME), 0))
    OrderAcceptance(annealer, reference)
    list(search(sample_incumbent("machine m; task a, b on m takes ~(1, 2, 3)"), 0))
