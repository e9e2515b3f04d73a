"""Long runs of plain alternatives are read as one token, and have to mean what they do word by word."""

from random import Random

import pytest

import schedlang

PLANT = "machine m[1..3] in mills; machine oven batches 2; worker w[1..2] in hands; resource crane capacity 2; stock s amount 99\n"


def ways(count):
    random = Random(count)
    machines, needs = (
        ["m1", "m2", "m3", "mills", "oven"],
        ["", " uses w1", " uses w2", " uses hands", " uses crane", " uses s"],
    )
    drawn = (f"on {random.choice(machines)}{random.choice(needs)} takes {random.randint(0, 4)}" for _ in range(count))
    return [way.replace("takes 0", "takes 9") if "oven" in way else way for way in drawn]


@pytest.mark.parametrize(
    "frame",
    [
        "route j {{ a {}; b on m1 takes 1 }}",
        "task t {} due 5",
        "task t {} each 2 quantity 3",
        "machine slow efficiency 0.5; task t {} or on slow takes 2",
        "for i in 1..2 {{ task t[i] {} }}",
        "task half takes 0.5; task t {}",
    ],
)
@pytest.mark.parametrize("between", [" or ", "\n  or "])
def test_a_run_means_what_its_words_do(frame, between):
    # A capital letter keeps the scanner from taking a run as one token.
    fast, slow = (schedlang.loads(PLANT + frame.format(word.join(ways(120)))) for word in (between, " OR "))
    assert len(fast.steps[0].modes + fast.steps[-1].modes) > 60
    assert [step.modes for step in fast.steps] == [step.modes for step in slow.steps]


def test_a_fault_within_a_run_is_located():
    own = ways(30)
    own[17] = "on m1 uses w9 takes 2"
    with pytest.raises(schedlang.ModelError, match=r":19:17\b.*`w9`"):
        schedlang.loads(PLANT + "task t " + "\n  or ".join(own))
