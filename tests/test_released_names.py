"""The names that the manual shows. The modules behind them are free to move."""

from importlib import import_module

import pytest

NAMES = {
    "schedlang": "Builder Cancellation Diagnostic Difference EngineError Explanation Hold Load ModelError Move Objective "
    "Operation Problem Progress Promise Result Solution Tour Transport UsageError Violation diff explain import_model "
    "load load_result loads promise replan save simulate solve solve_async to_minizinc to_text verify",
    "schedlang.building": "Builder Condition Formula Fuzzy Table Use Way all_of any_of busy cuts fuzzy greatest idle least "
    "measure overtime peak total working_time",
}


@pytest.mark.parametrize("package", NAMES)
def test_a_package_exports_its_released_names(package):
    module = import_module(package)
    assert {name for name in module.__all__ if getattr(module, name)} == set(NAMES[package].split())
