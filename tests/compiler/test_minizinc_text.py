"""A compiled file reads as if written by hand."""

import re
from pathlib import Path
from random import Random

import pytest

import schedlang
from support.random_models import RandomModel, sound_model
from support.random_plants import RandomPlant

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.sched"))


def assert_tidy(problem):
    text = schedlang.to_minizinc(problem)
    assert "% Compiled by schedlang" in text
    code = re.sub(r"(?m)^%.*", "", text)
    for name in ("cumulative", "disjunctive"):
        assert (f'include "{name}.mzn";' in code) == bool(re.search(rf"\b{name}\(", code)), name
    for name in re.findall(r"(?m)^(?:array|set|int|bool|function)[^:]*: (\w+)", code) + re.findall(
        r"predicate (\w+)", code
    ):
        assert len(re.findall(rf"\b{name}\b", code)) > 1, f"{name} is unused"
    assert not re.search(r"(?m)^%\W*$", text), "a comment is empty"
    for section in text.split("% ----")[1:]:
        assert re.search(r"(?m)^[a-z]", section), f"a section is empty: {section}"
        for paragraph in section.strip().split("\n\n")[1:]:
            assert not paragraph.splitlines()[-1].startswith("%"), f"a comment is about nothing: {paragraph}"
    assert "\n\n\n" not in text


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_compile_to_tidy_text(path):
    assert_tidy(schedlang.load(path))


def test_random_models_compile_to_tidy_text():
    for number in range(150):
        assert_tidy(sound_model(f"tidy {number}", RandomModel.draw_features(Random(number)))[1])


def test_random_plants_compile_to_tidy_text():
    for number in range(40):
        assert_tidy(sound_model(f"tidy {number}", RandomPlant.draw_features(Random(number)), 4, RandomPlant)[1])


def test_a_name_does_not_count_as_a_use():
    text = schedlang.to_minizinc(schedlang.loads('model "cumulative(x)"; task disjunctive takes 1'))
    assert "include" not in text


def test_a_stock_that_cannot_run_out_leaves_no_trace():
    assert "Stocks" not in schedlang.to_minizinc(schedlang.loads("stock s amount 5; task x takes 1 uses s 3"))
