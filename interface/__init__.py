"""A language for production scheduling, with its solvers included.

    problem = schedlang.load("shop.sched")
    result = schedlang.solve(problem, time_limit=10)

The names in `__init__.pyi` are imported when first used, which keeps `import schedlang` and `sched check` quick.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
