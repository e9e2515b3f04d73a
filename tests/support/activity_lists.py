"""An activity list of the general search, set up by hand."""

import sys
from dataclasses import replace
from inspect import signature

import numpy as np
import pytest

from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.arrays import TRIAL
from schedlang.runtime.engines.general.construction.priority_rules import Dispatcher
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.sample_model import sample_incumbent


class _Record:
    """Its fields are attributes, as in a kernel. NumPy's own records hide those named `size` and `flags`."""

    def __init__(self, row):
        vars(self)["_row"] = row

    def __getattr__(self, name):
        value = self._row[name]
        return _Record(value) if value.dtype.names else value.item()

    def __setattr__(self, name, value):
        self._row[name] = value


class _Records(np.ndarray):
    def __getitem__(self, index):
        found = super().__getitem__(index)
        return _Record(found) if isinstance(found, np.void) else found

    def __iter__(self):
        return map(self.__getitem__, range(len(self)))


class Listed:
    """The model's steps in the order given, each in its first mode, and timed."""

    def __init__(self, text, order):
        self.annealer = annealer = Annealer(sample_incumbent(text), random_state(1))
        self.names = [step.name for step in annealer.problem.steps]
        dispatcher = Dispatcher(annealer)
        snapshot = dispatcher.dispatch(dispatcher.usual_settings()[0])
        snapshot.steps["mode"][:-1] = annealer.data.activities["first_mode"]
        snapshot.steps["floor"] = snapshot.steps["not_before"] = 0
        annealer.put(snapshot._replace(order=np.array([self[name] for name in order.split()], np.uint32)))
        annealer.anneal(1)

    def apply(self, operator, *arguments, seed=1):
        """Runs it as plain Python, which spares compiling each operator on its own."""
        own = {"random": random_state(seed)}
        for name in ("data", "rules", "solution"):
            bundle = getattr(self.annealer, name)
            own[name] = replace(bundle, **{k: v.view(_Records) for k, v in bundle.arrays.items() if v.dtype.names})
        with pytest.MonkeyPatch.context() as patch, np.errstate(over="ignore"):
            for module in [
                module for name, module in sys.modules.items() if name.startswith("schedlang.runtime.engines")
            ]:
                for name, value in list(vars(module).items()):
                    if hasattr(value, "py_func"):
                        patch.setattr(module, name, value.py_func)
            function = operator.py_func
            return function(*(own[name] for name in signature(function).parameters if name in own), *arguments)

    def __getitem__(self, name):
        return self.names.index(name)

    def mode(self, name, number):
        return int(self.annealer.data.activities["first_mode"][self[name]]) + number

    @property
    def order(self):
        return " ".join(self.names[at] for at in self.annealer.solution.order[TRIAL])

    def starts(self):
        """Of the trial list, once it is timed."""
        self.annealer.put(self.annealer.snapshot(TRIAL))
        self.annealer.anneal(1)
        return dict(zip(self.names, self.annealer.snapshot().steps["start"].tolist()))
