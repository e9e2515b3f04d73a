import json
import re
from pathlib import Path
from random import Random

import pytest

import schedlang
from schedlang.grammar.diagnostics import Source
from schedlang.grammar.formatter import formatted
from schedlang.grammar.parser import terminals
from support.random_models import sound_model

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").rglob("*.sched"))
CLEAN = (
    'machine "Säge 2", b\nroute r due 9 {\n  x on "Säge 2" takes 2\n  y on b takes 3\n    or on "Säge 2" takes 4\n}\n'
)


def test_keywords_may_be_names():
    problem = schedlang.loads(
        "machine machine, on; resource after\nparam takes = 2\n"
        "route line { cost on machine takes takes; load on on takes 1 uses after; for takes 1; 10 takes 1 }\n"
        "task route takes 1\nline.10 before route"
    )
    assert [step.name for step in problem.steps] == ["line.cost", "line.load", "line.for", "line.10", "route"]
    assert len(schedlang.loads("task route, line takes 1\nroute before line").precedences) == 1


def test_what_follows_tells_a_keyword_from_a_name():
    problem = schedlang.loads(
        "param size = 2; resource before capacity 3; task a takes .5 uses before size release size"
    )
    assert (problem.steps[0].modes[0].uses[0].amount, problem.jobs[0].dates.release) == (2, 20)


def test_names_of_any_script():
    assert [r.name for r in schedlang.loads('machine 旋盤, खराद, tokarka_ż, "Saw #2"').resources] == [
        "旋盤",
        "खराद",
        "tokarka_ż",
        "Saw #2",
    ]


def test_a_line_continues_after_a_comma_or_around_or():
    problem = schedlang.loads(
        "machine a,\n b\nroute r {\nx on a takes 1 or\n on b takes 2\ny on a takes 3\n # why\n or on b takes 4 }"
    )
    assert [len(step.modes) for step in problem.steps] == [2, 2]


def test_declarations_and_clauses_may_come_in_any_order():
    ordered = schedlang.loads("param n = 2\nmachine a\ntask x on a takes n due 3 release 1")
    assert schedlang.loads("task x release 1 takes n due 3 on a\nmachine a\nparam n = 2") == ordered


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" ", "\xa0").encode(),
        CLEAN.replace('"Säge 2"', "“Säge 2”").encode(),
        CLEAN.replace("ä", "a\u0308").encode(),
        re.sub(r"\b(machine|route|due|on|takes|or)\b", lambda word: word[0].upper(), CLEAN).encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(saved, write):
    assert schedlang.load(write(saved)) == schedlang.loads(CLEAN)


def test_a_legacy_code_page_has_to_be_named(write):
    path = write(CLEAN.encode("cp1252"))
    with pytest.raises(schedlang.ModelError, match=r":1:11: error: this file is not in UTF-8.*--encoding"):
        schedlang.load(path)
    assert schedlang.load(path, encoding="cp1252") == schedlang.loads(CLEAN)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_formatting_keeps_comments_and_meaning_and_is_idempotent(path):
    text = path.read_text(encoding="utf-8")
    tidy = formatted(Source("before", text))
    assert formatted(Source("after", tidy)) == tidy
    assert re.findall("#.*", tidy) == re.findall("#.*", text)
    assert schedlang.loads(tidy, files=path.parent) == schedlang.load(path)


def test_the_layout():
    messy = "MACHINE a,b  unavailable 4 .. 5#late\n\n\n\ntable t{ a b # to\na 0 10;b 2 - }\nroute r{\nx on a takes -( -1 )\nlonger on b|a takes ~( 1,2,3 )\nor takes 2;z takes 1}"
    assert formatted(Source("", messy)) == (
        "machine a, b unavailable 4..5  #late\n\ntable t {\n     a  b  # to\n  a  0  10\n  b  2  -\n}\n"
        "route r {\n  x      on a takes -(-1)\n  longer on b | a takes ~(1, 2, 3)\n      or takes 2; z takes 1 }\n"
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_models_survive_formatting_and_printing(seed):
    for number in range(40):
        model, problem = sound_model(f"{seed}-{number}")
        tidy = formatted(Source("", model.text))
        assert formatted(Source("", tidy)) == tidy
        assert schedlang.loads(tidy) == problem
        assert schedlang.loads(schedlang.to_text(problem)) == problem, model.text


@pytest.mark.parametrize("seed", range(4))
def test_damaged_text_gives_only_diagnostics(seed):
    random, refused = Random(seed), 0
    pieces = [
        *terminals(),
        "0",
        "-1",
        "1e9",
        "0.001",
        '""',
        "\n",
        "x",
        "2027-03-01",
        "1h",
        "\0",
        "csv",
        "start",
        "j0",
        "road",
    ]
    texts = [path.read_text(encoding="utf-8") for path in EXAMPLES] + [
        sound_model(number)[0].text for number in range(20)
    ]
    for _ in range(400):
        words = re.findall(r"\w+|\s+|.", random.choice(texts))
        for at in random.sample(range(len(words)), random.randint(1, 3)):
            words[at] = random.choice(["", random.choice(words), f" {random.choice(pieces)} "])
        try:
            schedlang.to_text(schedlang.loads("".join(words), files=ROOT / "examples"))
        except schedlang.ModelError as error:
            refused += "error: " in str(error)
    assert 100 < refused < 400


def test_the_textmate_grammar_colours_every_keyword():
    grammar = json.loads((ROOT / "editors/vscode/sched.tmLanguage.json").read_text(encoding="utf-8"))
    patterns = [re.compile(pattern["match"]) for pattern in grammar["patterns"]]
    assert [
        word for word in terminals() if word[:1].isalpha() and not any(pattern.match(word) for pattern in patterns)
    ] == []
