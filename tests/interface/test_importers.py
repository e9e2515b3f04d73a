import re
import zipfile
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
# The second activity starts at most 1 after the first, and the third cannot overlap either.
PROGEN = """3 1 0 0
0 1 2 1 3 [0] [0]
1 1 2 2 4 [1] [3]
2 1 2 1 4 [-1] [4]
3 1 1 4 [2]
4 1 0
0 1 0 0
1 1 3 1
2 1 4 1
3 1 2 2
4 1 0 0
2
"""
UNRELATED = "3 2 1\n2\n0 2 1 9\n0 3 1 9\n0 9 1 4\nSSD\nM0\n0 5 9\n1 0 9\n9 9 0\nM1\n0 9 9\n9 0 9\n9 9 0\n"
# Both jobs fit one load of 3. With its setup of 2 it can neither end by 4 nor lie across 4, so both are late.
OVEN = """l = 20; a = 1; m = 1; n = 2; s = 3; % one oven
setup_costs = [| 5 | 0 |];
setup_times = [| 2, | 0 |];
min_cap = [ 0 ]; max_cap = [ 9 ]; initState = [ 1 ];
m_a_s = [| 0, 0, 4 |];
m_a_e = [| 0, 4, 20 |];
eligible_machine = [ {1}, 1..1 ];
earliest_start = [ 0, 0 ]; latest_end = [ 8, 8 ];
min_time = [ 3, 3 ]; max_time = [ 3, 4 ];
size = [ 4, 5 ]; attribute = [ 1, 1 ];
mult_factor_total_runtime = 1; mult_factor_finished_toolate = 100;
mult_factor_total_setuptimes = 1000; mult_factor_total_setupcosts = 10;
max_duration = 4;
"""
# The first worker cannot fill both places of the first activity, and the second one waits for that.
SKILLS = """nActs = 3; dur = [ 4, 3, 1 ];
nSkills = 2; sreq = [| 1, 1, | 0, 1, | 0, 0, |];
nResources = 3; mastery = [| true, true | false, true | false, false |];
nPrecs = 1; pred = [ 1 ]; succ = [ 3 ];
mint = 5;
"""
SETUPS = "Process Times:\n2\n3\nWeights:\n1\n4\nDuedates:\n3\n4\nSetup Times:\n-1 0 1\n-1 1 1\n0 1 2\n1 0 1\n"
# Making the first costs 1, with 2 for a unit late. Refusing the second costs 10, and making it 20.
MASCLIB = """RESOURCE|NAMES,RESOURCE_ID
RESOURCE,0
ACTIVITY|NAMES,ACTIVITY_ID,PERFORMED_STATUS
ACTIVITY,0,PerformedOrUnperformed
ACTIVITY,1,PerformedOrUnperformed
DUE_DATE|NAMES,ACTIVITY_ID,DUE_TIME,TARDINESS_VARIABLE_COST
DUE_DATE,0,2,2
MODE|NAMES,ACTIVITY_ID,MODE_COST,PROCESSING_TIME,START_MIN,START_MAX,END_MIN,END_MAX,UNPERFORMED_COST
MODE,0,1,3,0,9,0,9,50
MODE,1,20,3,0,9,0,9,10
"""
SAMPLES = {
    "oven": (OVEN, 2253),
    "multiskill": (SKILLS, 7),
    # The third activity needs what the second gives. The pairs of the first and the last do not count.
    "stocks": ("4 1 1\n2 1\n0 0 0 9 2 2 3\n3 1 1 2 1 4\n4 1 2 0 1 4\n0 0 9 0 0\n", 7),
    # It would take 12 if one job could pass the other.
    "flowshop": ("2 4\n0 1 1 4 2 4 3 1\n0 4 1 1 2 1 3 4\n", 14),
    # These two would take 10 and 8 if a job could wait between machines.
    "nowait_flowshop": ("3\n2\n1 4\n1 4\n6 1\n", 12),
    "blocking": ("3 2\n0 1 1 3\n0 1 1 3\n0 6\n", 10),
    "hybrid_flowshop": ("3\n2\n2 1\n4 1\n4 1\n4 1\n", 9),
    "unrelated_setups": (UNRELATED, 6),
    "wt": ("3 2 4\n1 5 2\n3 2 6\n", 6),
    "wtsds": (SETUPS, 4),
    "dacol": ("2 2\n0 3 1 2 -1 -1\n1 4 0 1 1 1\n", 7),
    "workers": ("2 2 1\n1 1 1 1 1 3\n1 2 1 1 1 5 2 1 1 4\n", 7),
    # The first order ends at 1 + 2 + 3, which is 1 late. The second cannot be done beside it.
    "acceptance": ("0,1,0,0\n0,3,4,0\n0,5,5,9\n0,6,6,9\n0,9,7,0\n0,1,7,0\n" + "0,2,1,0\n" * 4, 8),
    "masclib": (MASCLIB, 13),
    "jit": ("2 1\n0 2 5 1 3\n0 3 5 0.5 3\n", 1),
    "rcpsp_max": (PROGEN, 7),
    "jsplib": ("# two jobs\n2 2\n0 3 1 2 -1 -1\n1 4 0 1 1 1\n", 7),
    "fjsp": ("2 2 1.5\n1 2 1 3 2 5\n2 1 1 4 1 2 1\n", 6),
    "patterson": ("4 1\n2\n0 0 2 2 3\n3 2 1 4\n4 1 1 4\n0 0 0\n", 7),
    "psplib": (PSPLIB, 5),
    "sop": ("DIMENSION: 4\nEDGE_WEIGHT_SECTION\n4\n0 1 5 99\n-1 0 -1 2\n-1 3 0 1\n-1 -1 -1 0\nEOF\n", 10),
    "tsp": ("DIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3e0 4\n3 -1 1.0\nEOF\n", 11.414),
}


@pytest.mark.parametrize("form", SAMPLES)
@pytest.mark.slow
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


def test_an_archive_is_read_like_its_one_file(write, tmp_path):
    with zipfile.ZipFile(tmp_path / "sample.zip", "w") as archive:
        archive.writestr("shop.txt", SAMPLES["dacol"][0])
    plain = schedlang.import_model(write(SAMPLES["dacol"][0], "sample.txt"), "dacol")
    assert schedlang.import_model(tmp_path / "sample.zip", "dacol") == plain
    with pytest.raises(schedlang.ModelError, match="no readable archive"):
        schedlang.import_model(write("2 2", "broken.zip"), "dacol")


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


HEADER = """projects : 1
jobs (incl. supersource/sink ):  4
horizon : 99
RESOURCES
  - renewable : 1 R
  - nonrenewable : 1 N
  - doubly constrained : 0 D
****
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
  1  2  10  12  3  3
"""
DATED, TSP, SOP = HEADER + PSPLIB, SAMPLES["tsp"][0], SAMPLES["sop"][0]
MMLIB = PSPLIB.replace("DURATIONS:", "DURATIONS").replace("RESOURCEAVAILABILITIES:", "\n RESOURCE AVAILABILITIES ")


@pytest.mark.parametrize(
    ("form", "text", "best"),
    [
        ("psplib", MMLIB.replace("duration  R 1  N 1", "dur\tR1\tN1\t"), 5),
        ("psplib", DATED, 15),
        ("psplib", DATED.replace(": 99", ": 14"), None),
        ("psplib", PSPLIB.replace("  R 1  N 1\n    2    3", "  N 1  R 1\n    3    2"), 5),
        ("psplib", PSPLIB.replace("4       2    0", "4       9    0"), 5),
        ("rcpsp_max", PROGEN.replace("2 1 4 1", "2 1 4 2"), None),
        ("rcpsp_max", PROGEN.replace("4 1 0\n", "4 1 1 0 [-6]\n"), None),
        ("oven", OVEN.replace("0, 0, 4 |", "0, 0, 0 |").replace("0, 4, 20", "0, 0, 20"), 2053),
        ("oven", OVEN.replace("[ 8, 8 ]", "[ 9, 8 ]"), 2153),
        ("oven", OVEN.replace("0, 0, 4 |", "0, 0, 2 |").replace("0, 4, 20", "0, 2, 20").replace("8, 8", "6, 7"), 2153),
        ("oven", OVEN.replace("0, 0, 4 |", "0, 0, 5 |").replace("0, 4, 20", "0, 5, 20"), 2053),
        ("oven", OVEN.replace("initState = [ 1 ]", "initState = [ 2 ]"), 3),
        ("oven", OVEN.replace("max_cap = [ 9 ]", "max_cap = [ 8 ]"), 4306),
        ("oven", OVEN.replace("[ 0 ]; max_cap = [ 9 ]", "[ 5 ]; max_cap = [ 8 ]"), None),
        ("nowait_flowshop", "2 3\n1 0 1\n0 5 0\n", 6),
        ("tsp", "SALESMEN: 2\n" + TSP, 10),
        ("tsp", "SALESMEN: 2\n" + TSP.replace("1 0 0\n2 3e0 4\n3 -1 1.0", "3 -1 1\n1 0 0\n2 9 0"), 18),
        ("tsp", "VEHICLES: 2\n" + TSP.replace("3e0 4", "9 1").replace("EOF", "DEPOT_SECTION\n3\n-1"), 20),
        ("tsp", "COMMENT: no EOF or DEMAND_SECTION\n" + TSP.replace("\nEOF", "\nFIXED_EDGES_SECTION\n-1 EOF"), 11.414),
    ],
)
@pytest.mark.slow
def test_what_changes_the_problem_is_carried_over(form, text, best, write):
    result = schedlang.solve(schedlang.loads(schedlang.import_model(write(text), form)), 60, engine="cp")
    assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best)


def test_a_project_keeps_its_due_date_and_its_cost(write):
    assert "project p release 10 due 12 weight 3 {" in schedlang.import_model(write(DATED), "psplib")


@pytest.mark.parametrize(
    ("form", "text", "reason"),
    [
        ("tsp", TSP.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1"), ":7:1: error: FIXED_EDGES_SECTION is not"),
        ("tsp", TSP.replace("EOF", "FIXED_EDGES :\n1 2\n-1"), "FIXED_EDGES is not"),
        ("tsp", TSP.replace("EOF", "DEMAND_SECTION\n1 0\n2 1\n3 1"), "DEMAND_SECTION is not"),
        ("tsp", TSP.replace("EOF", "TIME_WINDOW_SECTION\n1 0 9"), "TIME_WINDOW_SECTION is not"),
        ("tsp", TSP.replace("EOF", "DEPOT_SECTION\n1\n2\n-1"), "only one depot"),
        ("tsp", TSP.replace("EOF", "EDGE_WEIGHT_SECTION\n1 2 3"), "should be EXPLICIT"),
        ("tsp", "CAPACITY: 5\n" + TSP, "CAPACITY is not"),
        ("tsp", "TYPE: CVRP\n" + TSP, "TYPE `CVRP`"),
        ("tsp", "TYPE: SOP\n" + SOP, "its format is `sop`"),
        ("tsp", "DIMENSION: 2\n" + TSP, "stated twice"),
        ("tsp", TSP.replace("3 -1", "2 -1"), "listed twice"),
        ("tsp", TSP + TSP, "belongs to no section"),
        ("sop", "TYPE: ATSP\n" + SOP, "its format is `tsp`"),
        ("sop", "EDGE_WEIGHT_FORMAT: UPPER_ROW\n" + SOP, "UPPER_ROW"),
        ("sop", SOP.replace("0 1 5", "0 -1 5"), "from the first node"),
        ("sop", SOP.replace("EOF", "DEPOT_SECTION\n2\n-1"), "DEPOT_SECTION is not"),
        ("psplib", DATED.replace("projects : 1", "projects : 2"), "one project"),
        ("psplib", DATED.replace("):  4", "):  5"), "announces 5"),
        ("psplib", DATED.replace("0 D", "1 D"), "doubly constrained"),
        ("psplib", PSPLIB.replace("N 1", "D 1"), "doubly constrained"),
        ("psplib", PSPLIB.replace("duration  R 1  N 1", "duration  R 1  R 2"), "these columns"),
        ("psplib", PSPLIB.replace("    2    3\n", "    2    3\n 1 3\n"), "change over time"),
        ("psplib", PSPLIB + "TIME LAGS:\n2 3 4\n", "`TIME LAGS:` is not"),
        ("psplib", "deadline : 4\n" + PSPLIB, "`deadline` is not"),
        ("psplib", PSPLIB + PSPLIB, "second section"),
        ("flowshop", "2 2\n0 1 1 2\n1 3 0 4\n", ":3:1: error: machine 0 should come here"),
        ("nowait_flowshop", "3 2\n1 2 3\n4 5 6\n", "announces 3 jobs, but 2 lines"),
        ("hybrid_flowshop", "1\n2\n2 0\n4 1\n", ":3:3: error: a stage's number of machines"),
        ("wt", "3 2\n1 5 2\n3 2\n", ":2:5: error: the line should have ended"),
        ("wtsds", SETUPS.replace("0 1 2\n", ""), "expected 4 setups"),
        ("wtsds", SETUPS.replace("Weights", "Wait"), "the section `Weights:` is missing"),
        ("unrelated_setups", UNRELATED.replace("3 2 1", "3 2 2"), "only one stage"),
        ("unrelated_setups", UNRELATED.replace("M1", "M2"), ":11:1: error: expected `M1`"),
        ("unrelated_setups", UNRELATED.partition("M1")[0], "ends where `M1` should follow"),
        ("rcpsp_max", PROGEN.replace("3 1 0 0", "3 1 1 0"), "non-renewable resources are not"),
        ("rcpsp_max", PROGEN.replace("3 1 1 4", "3 2 1 4"), "only one mode"),
        ("rcpsp_max", PROGEN.replace("[-1]", "-1"), ":4:11: error: expected a lag in brackets"),
        ("oven", OVEN.replace("n = 2", "n = 3"), ":7:32: error: `eligible_machine` needs 3 values here, and has 2"),
        ("oven", OVEN.replace("{1}", "{2}"), ":7:23: error: a machine must be a whole number from 1 to 1"),
        ("oven", OVEN.replace("{1}", "{}"), "job 1 has no machine"),
        ("oven", OVEN.replace("0, 4, 20", "0, 5, 20"), ":6:1: error: the intervals of machine 1 overlap"),
        ("oven", OVEN.replace("| 5 | 0 |", "| 5 | 1 |"), "must be all 0"),
        ("oven", OVEN.replace("[ 3, 4 ]", "[ 3, 2 ]"), "job 2 has a `max_time` below"),
        ("oven", OVEN.replace("l = 20;", "l = 20"), ":1:10: error: a `;` is missing"),
        ("oven", OVEN + "size = [ 1, 1 ];", "`size` is stated twice"),
        ("oven", OVEN + "deadline = [ 1, 1 ];", ":14:1: error: `deadline` is not supported"),
        ("oven", SKILLS, "does not state `l`"),
        ("multiskill", SKILLS.replace("| true, true", "| false, true"), "needs skill 1, which nobody has"),
        ("multiskill", SKILLS.replace("| true, true", "| 1, true"), "expected `true` or `false`"),
        ("multiskill", SKILLS.replace("| 0, 0, |", "|"), "`sreq` needs 3 rows, and has 2"),
        ("stocks", "3 0 1\n5\n0 0 0 1 2\n2 1", ":4:3: error: the file ends where what is given to S1"),
        ("fjsp", "2 2\n1 1 1 3 1\n1 2 4\n", "line should have ended"),
        *((form, text + "7 7\n", "error") for form, (text, _) in SAMPLES.items()),
    ],
)
def test_what_cannot_be_carried_over_is_refused(form, text, reason, write):
    with pytest.raises(schedlang.ModelError, match=reason):
        schedlang.import_model(write(text), form)
