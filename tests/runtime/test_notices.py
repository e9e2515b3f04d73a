"""What the bundled build holds is named, and its licences are shipped."""

import re
from pathlib import Path

import pytest

from schedlang.runtime.engines import minizinc

FOLDER = Path(minizinc.__file__).parent
NOTICE = (FOLDER / "NOTICE.md").read_text(encoding="utf-8")


def test_each_licence_text_is_there_and_named():
    named = set(re.findall(r"`((?:licences|embedded)/[^`]+)`", NOTICE))
    assert named == {"embedded/LICENSE", *(f"licences/{file.name}" for file in (FOLDER / "licences").iterdir())}
    assert all((FOLDER / name).stat().st_size > 500 for name in named)
    assert '"licences/*"' in (Path(__file__).parents[2] / "setup.py").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def build():
    return (FOLDER / "embedded" / "minizinc.wasm").read_bytes()


def test_each_project_that_the_build_was_compiled_from_is_named(build):
    projects = {name.decode().lower() for name in re.findall(rb"/minizinc-vendor/(\w+)/", build)}
    assert "cbc" in projects
    assert [name for name in projects if name not in NOTICE.lower()] == []


@pytest.mark.parametrize("part", ["Cbc", "Clp", "HiGHS", "MiniZinc"])
def test_the_versions_are_those_of_the_build(part, build):
    assert re.search(rf"{part} (\d+\.\d+\.\d+)", NOTICE)[1].encode() in build
