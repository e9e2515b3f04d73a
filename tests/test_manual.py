"""Runs the manual's snippets, in order, in a folder that holds the examples.

A `sched` block must load. One that begins `# name.sched` is also saved under that name, and `# name.sched: optimal 7`
is solved. In a `console` block each `$ sched` line is run, and what follows it has to be part of what it prints.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import schedlang

ROOT = Path(__file__).parent.parent
MANUAL = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("runtime/*/README.md")),
    *sorted(ROOT.glob("runtime/engines/*/README.md")),
]
PAGES = [page for page in MANUAL if re.search(r"```(sched|python|console)", page.read_text(encoding="utf-8"))]


def run_model(text):
    problem = schedlang.loads(text)
    if heading := re.match(r"# (\S+\.sched)(?:: (\w+)(?: (\S+))?)?", text):
        Path(heading[1]).write_text(text, encoding="utf-8")
        if heading[2]:
            result = schedlang.solve(problem, 120)
            assert (result.status, result.objective) == (heading[2], heading[3] and float(heading[3]))


def run_commands(text, sched):
    for command, shown in re.findall(r"^\$ sched (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        status, output, errors = sched(*shlex.split(command, comments=True))
        printed = " ".join((output + errors).split())
        assert status == 0 or (status in (2, 3) and shown), printed
        for line in shown.splitlines():
            assert " ".join(line.split()).removesuffix("...").strip() in printed


LONG_PAGES = ("tutorial.md", "language.md")


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in LONG_PAGES)) for page in PAGES]
)
def test_the_snippets_run(page, examples, tmp_path, monkeypatch, sched):
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if kind == "sched":
            run_model(text)
        elif kind == "python":
            exec(text, names)
        elif kind == "console":
            run_commands(text, sched)


def test_links_lead_somewhere():
    for page in MANUAL:
        targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
        assert [target for target in targets if not (page.parent / target).exists()] == []
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
            titles = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], page.name
