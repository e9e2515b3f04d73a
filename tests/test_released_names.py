"""Released programs and their pickles name these modules, so each name stays in its package and in its first home."""

from importlib import import_module

import pytest

HOMES = {
    "schedlang": {
        "building.builder": "Builder",
        "compiler.problem": "Problem",
        "explaining": "Explanation explain",
        "grammar.diagnostics": "Diagnostic ModelError",
        "importers": "import_model",
        "loading": "load load_result loads to_minizinc to_text",
        "planning": "diff promise",
        "reports": "save",
        "runtime.analyses.differences": "Difference Move",
        "promising": "Promise",
        "runtime.checker": "Violation",
        "runtime.checker.judge": "Violation",
        "runtime.errors": "EngineError UsageError",
        "runtime.result": "Hold Load Objective Operation Result Solution Tour Transport",
        "runtime.run": "Cancellation Progress",
        "solving": "replan simulate solve solve_async verify",
    },
    "schedlang.building": {
        "building.builder": "Builder",
        "building.values": "Condition Formula Fuzzy Table Use Way cuts fuzzy greatest least measure "
        "all_of any_of busy idle peak total",
    },
}


@pytest.mark.parametrize("package", HOMES)
def test_a_released_name_is_the_same_in_its_package_and_in_its_home(package):
    for home, names in HOMES[package].items():
        for name in names.split():
            assert getattr(import_module(package), name) is getattr(import_module(f"schedlang.{home}"), name)


@pytest.mark.parametrize("package", HOMES)
def test_the_released_names_are_those_that_a_package_exports(package):
    assert set(import_module(package).__all__) == set(" ".join(HOMES[package].values()).split())
