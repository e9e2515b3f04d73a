from support.cases import WASH, assert_best, each_of

CASES = {
    "balance": (
        "machine mill1, mill2 in mills; task a on mills takes 5; task b on mills takes 4; task c, d, rush on mills takes 3\n"
        "minimize max(busy(m) for m in mills) then end(rush)",
        (9, 3),
    ),
    "work side by side counts once": (
        "resource r capacity 2 unavailable 2..4; task x takes 3 uses r pausable; task y takes 2 uses r; minimize busy(r)",
        3,
    ),
    "neither a setup nor closed time is idle": (
        WASH + "machine m setup wash unavailable 1..4; task x on m takes 1 family w deadline 1\n"
        "task y on m takes 1 family k release 9; minimize idle(m)",
        3,
    ),
    "a peak counts holds": (
        "resource r capacity 9; task x, y takes 2 uses r 2 deadline 4; holds r 3 from x to x; minimize peak(r)",
        5,
    ),
    "a stock's peak": ("stock s amount 1; task x takes 1 gives s 5; task y takes 1 uses s 3; minimize peak(s)", 3),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
