import re
from random import Random

import pytest

import schedlang

PSPLIB = """****
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        2          1           4
   3        2          1           4
   4        1          0
****
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  N 1
------
  1      1     0       0    0
  2      1     2       1    3
         2     5       1    0
  3      1     3       1    3
         2     4       2    0
  4      1     0       0    0
****
RESOURCEAVAILABILITIES:
  R 1  N 1
    2    3
****
"""
SAMPLES = {
    "jsplib": ("# two jobs\n2 2\n0 3 1 2 -1 -1\n1 4 0 1 1 1\n", 7),
    "fjsp": ("2 2 1.5\n1 2 1 3 2 5\n2 1 1 4 1 2 1\n", 6),
    "patterson": ("4 1\n2\n0 0 2 2 3\n3 2 1 4\n4 1 1 4\n0 0 0\n", 7),
    "psplib": (PSPLIB, 5),
    "sop": ("DIMENSION: 4\nEDGE_WEIGHT_SECTION\n4\n0 1 5 99\n-1 0 -1 2\n-1 3 0 1\n-1 -1 -1 0\nEOF\n", 10),
    "tsp": ("DIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3e0 4\n3 -1 1.0\nEOF\n", 11.414),
}


@pytest.mark.parametrize("form", SAMPLES)
def test_an_import_has_the_known_optimum_however_it_was_saved(form, sched, write):
    text, best = SAMPLES[form]
    status, model, _ = sched("import", write(text, "sample.txt"), "--from", form)
    result = schedlang.solve(schedlang.loads(model), 60)
    assert (status, result.status, result.objective) == (0, "optimal", best)
    for saved in (
        text.replace("\n", "\r\n\r\n").encode("utf-16"),
        text.replace(" ", "\xa0").encode("cp1252"),
        text.lower().replace(" ", "\t"),
    ):
        assert schedlang.import_model(write(saved, "sample.txt"), form) == model


def test_executors_share_a_tour(sched, write):
    model = sched("import", write(SAMPLES["tsp"][0]), "--from", "tsp", "--executors", 2)[1]
    assert schedlang.solve(schedlang.loads(model), 60).objective == 10


def test_a_fault_is_located(write):
    with pytest.raises(schedlang.ModelError, match=":3:5: error: a machine must be a whole number from 0 to 1"):
        schedlang.import_model(write("2 2\n0 3 1 2\n1 4 7 1\n"), "jsplib")


@pytest.mark.parametrize("form", SAMPLES)
def test_damaged_files_give_only_diagnostics(form, write):
    random, refused = Random(form), 0
    for _ in range(200):
        words = re.split(r"(\s+)", SAMPLES[form][0])
        for at in random.sample(range(len(words)), 2):
            words[at] = random.choice(["", "-1", "0", "x", "1e99", "99999999999", "2.5", "\n", "EOF", "*", "nan"])
        try:
            schedlang.loads(schedlang.import_model(write("".join(words)), form))
        except schedlang.ModelError:
            refused += 1
    assert refused > 50
