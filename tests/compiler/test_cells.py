"""Cells as planners fill them in."""

import re
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

import schedlang


@pytest.fixture
def with_rows(write):
    def load(rows, text):
        write(rows, "rows.csv")
        return schedlang.load(write(text.replace("ROWS", 'csv("rows.csv")')))

    return load


@pytest.mark.parametrize(
    ("condition", "names"),
    [
        ('r.id != "1001"', ["1.1", "1.10"]),
        ("r.id = 1001", ["1001"]),
        ("r.id = r.parent", ["1001", "1.10"]),
        ('r.line != ""', ["1001", "1.10"]),
        ("r.line", ["1.10"]),
    ],
)
def test_where_tells_names_from_numbers(condition, names, with_rows):
    rows = "id,parent,line\n1001,1001.0,N\n1.1,1.10,\n1.10,1.10,S\n"
    problem = with_rows(rows, f"for r in ROWS where {condition} {{ task r.id takes 1 }}")
    assert [step.name for step in problem.steps] == names


def test_an_alternative_whose_cells_are_empty_is_left_out(with_rows):
    text = "machine a, b; for r in ROWS { task r.id on a takes r.first or on r.other takes r.second }"
    problem = with_rows("id,first,other,second\nx,1,,\ny,,b,2\nz,1,b,2\n", text)
    assert [[mode.on for mode in step.modes] for step in problem.steps] == [[0], [1], [0, 1]]
    for rows in ("x,,,", "x,1,b,"):
        with pytest.raises(schedlang.ModelError, match="this cell is empty"):
            with_rows(f"id,first,other,second\n{rows}\n", text)


def test_a_cell_may_list_predecessors_or_days(with_rows):
    problem = with_rows('id,needs\na,\nb,\nc,"a, b"\n', "for r in ROWS { task r.id takes 1 after r.needs }")
    assert problem == schedlang.loads("task a, b takes 1; task c takes 1 after a, b")
    text = "begins 2027-03-01; horizon 1w; machine m works s; for r in ROWS { shift s on DAYS from 06:00 to 14:00 }"
    listed, written = (
        with_rows('id,days\n1,"Mon-Wed, Fri"\n', text.replace("DAYS", days)) for days in ("r.days", "mon..wed, fri")
    )
    assert listed == written


def test_breakdowns_come_from_rows_with_the_day_and_the_hour_apart(with_rows):
    text = "unit hour; begins 2027-03-01; machine m, n; for r in ROWS { unavailable r.name during r.day + r.off .. r.day + r.back }"
    problem = with_rows("name,day,off,back\nm,2027-03-01,08:00,10:00\nm | n,2027-03-02,09:00,11:00\nn,,,\n", text)
    assert [machine.unavailable for machine in problem.resources] == [((8, 10), (33, 35)), ((33, 35),)]


def test_a_date_without_its_hyphens_is_no_number_of_minutes(with_rows):
    with pytest.raises(schedlang.ModelError, match="number for a date"):
        with_rows("id,due\na,20270305\n", "begins 2027-03-01; for r in ROWS { task r.id takes 1 due r.due }")


@pytest.fixture
def deadlines(write, tmp_path):
    def read(cells, merged=None, edit=lambda xml: xml):
        book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
        for row in (("id", "deadline"), *zip("abc", cells)):
            book.active.append(row)
        if merged:
            book.active.merge_cells(merged)
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, edit(content))
        text = 'unit hour; begins 2027-03-01; for r in xlsx("book.xlsx") { task r.id takes 1 deadline r.deadline }'
        return [job.dates.deadline for job in schedlang.load(write(text)).jobs]

    return read


def test_midnight_is_a_moment_among_other_times_of_day_or_plain_dates(deadlines):
    assert deadlines([datetime(2027, 3, 2), date(2027, 3, 2), datetime(2027, 3, 2, 1)]) == [24, 48, 25]
    assert deadlines([datetime(2027, 3, 2), date(2027, 3, 2)]) == [24, 48]
    assert deadlines([date(2027, 3, 2), date(2027, 3, 3)]) == [48, 72]


def test_a_merged_cell_belongs_to_all_its_rows(deadlines):
    assert deadlines([5, None, None], merged="B2:B3") == [5, 5, None]


def test_a_formula_is_empty_only_if_it_was_saved_so(deadlines):
    formula = ['=IF(A2="a","",5)']
    assert deadlines(formula, edit=lambda xml: xml.replace(b'<c r="B2"', b'<c r="B2" t="str"')) == [None]
    with pytest.raises(schedlang.ModelError, match="is not a number"):
        deadlines(formula)


@pytest.mark.parametrize(
    "items",
    [
        ("100-20-1", "100-20-2"),
        ("10-11-12", "11-10-12"),
        ("2010-11-12", "2010-13-45"),
        ("01/02/2003", "02/01/2003"),
        ("4012345678901", "4012345678902"),
        ("100.200", "100.201"),
    ],
)
def test_part_numbers_are_keys(items, with_rows, write):
    write("item;time\n{};3\n{};4\n".format(*items), "routings.csv")
    text = (
        'for o in ROWS where o.item { for r in csv("routings.csv") where r.item = o.item { task o.id takes r.time } }'
    )
    assert with_rows("id,item\na,{}\nb,{}\n".format(*items), text) == schedlang.loads("task a takes 3; task b takes 4")


def test_part_numbers_can_be_sorted_and_asked_for(with_rows):
    problem = with_rows("id\n100-20-1\n10-11-12\n", "for r in ROWS by r.id { task r.id takes 1 }")
    assert [step.name for step in problem.steps] == ["10-11-12", "100-20-1"]
    rows = "id\n4012345678902\n401234567890\n"
    problem = with_rows(rows, "for r in ROWS where r.id != 4012345678902 by r.id { task r.id takes 1 }")
    assert [step.name for step in problem.steps] == ["401234567890"]
    with pytest.raises(schedlang.ModelError, match="too large"):
        with_rows(rows, "for r in ROWS { task r.id takes 1 weight r.id }")
    with pytest.raises(schedlang.ModelError, match="cut short"):
        with_rows("id\n4.01235E+12\n", "for r in ROWS { task r.id takes 1 }")


def test_keys_that_may_or_may_not_be_equal_are_refused(with_rows):
    text = "begins 2027-03-01; for r in ROWS where r.a = r.b { task t takes 1 }"
    for row, said in (("04/03/2027;2027-03-04", "day or the month"), ("1.250;1250", "may mean"), ("P1;p1", "may not")):
        with pytest.raises(schedlang.ModelError, match=said):
            with_rows(f"a;b\n{row}\n", text)


def test_a_text_that_nearly_meets_a_where_has_to_be_named(with_rows):
    rows, text = "id,status\na,open\nb,Open\nc,done\n", 'for r in ROWS where r.status = "open" { task r.id takes 1 }'
    with pytest.raises(schedlang.ModelError, match=r"row 3.*`Open` may or may not mean `open`"):
        with_rows(rows, text)
    for further, count in (('or r.status = "Open"', 2), ('and r.status != "Open"', 1)):
        assert len(with_rows(rows, text.replace("{", further + " {")).steps) == count


@pytest.mark.parametrize("null", ["NULL", "null", "\\N", "NaN", "0000-00-00 00:00:00", "00.00.0000"])
def test_a_databases_null_is_an_empty_cell(null, with_rows):
    rows = f"id,x\na,1\nb,{null}\n"
    for condition in ("r.x", 'r.x != ""', "r.x = 1", f'r.x != "{null}"'):
        assert len(with_rows(rows, f"for r in ROWS where {condition} {{ task r.id takes 1 }}").steps) == 1
    assert with_rows(rows, "for r in ROWS { task r.id takes 1 due r.x }").jobs[1].dates.due is None


@pytest.mark.parametrize("never", ["31/12/9999", "9999-12-31 23:59:59", "31.12.2099", "4712-12-31", "01/01/1900"])
def test_a_placeholder_is_no_date(never, with_rows):
    head, rows = "begins 2027-03-01; now 9; machine m; ", f"id,x\na,{never}\n"
    text = head + "for r in ROWS { task r.id takes 5 due r.x - 1d deadline r.x; actual r.id started 7 ended r.x }"
    assert with_rows(rows, text) == schedlang.loads(head + "task a takes 5; actual a started 7")
    assert not with_rows(rows, head + 'for r in ROWS where r.x or r.x != "" { task r.id takes 1 }').steps
    with pytest.raises(schedlang.ModelError, match="stands for no date"):
        with_rows(rows, head + "stock s; for r in ROWS { delivery s 5 at r.x }")


def test_the_year_9999_is_later_than_any_other(with_rows):
    head, rows = "begins 2027-03-01; horizon 100; machine m; ", "id,x\na,9999-12-31\n"
    problem = with_rows(rows, head + "for r in ROWS where r.x > 2027-04-01 { unavailable m during 50..r.x }")
    assert problem.resources[0].unavailable == ((50, 101),)
    with pytest.raises(schedlang.ModelError, match="stands for no date"):
        with_rows(rows, head + "for r in ROWS { task r.id takes 1 release r.x }")


def test_iso_8601_gives_moments_and_durations(with_rows):
    text = "unit hour; begins 2027-03-01; for r in ROWS { task a takes r.time release r.start deadline r.finish }"
    problem = with_rows("start,finish,time\n2027-03-02T00:00:00,2027-03-03T00:00:00,PT24H0M0S\n", text)
    assert problem == schedlang.loads("unit hour; begins 2027-03-01; task a takes 24 release 24 deadline 48")


def test_a_column_keeps_its_name_beside_a_variable(with_rows):
    text = 'product p(parent) { for b in ROWS where b.parent = parent { b.part takes b.qty } }; route x makes p("box")'
    assert with_rows("Parent,Part,Qty\nbox,gear,2\nlid,pin,1\n", text) == schedlang.loads("route x { gear takes 2 }")


def test_an_index_picks_a_column_or_else_extends_a_name(with_rows):
    text = "machine m, n; for r in ROWS { for k in 1..2 { task r.id[k] on r.on[k] takes r.time[k] } }"
    problem = with_rows("id,on1,time1,on2,time2\nD,m,3,n,4\n", text)
    assert problem == schedlang.loads("machine m, n; task D1 on m takes 3; task D2 on n takes 4")
    assert with_rows("id\nD\n", "for r in ROWS { task r.id[1..2] takes 1 }") == schedlang.loads("task D1, D2 takes 1")


@pytest.mark.parametrize("cell", ["ann, bob", "ann; bob;", "ANN|Bob", "ann\nbob", "ann, bob, Ann"])
def test_a_cell_may_list_what_a_step_uses(cell, with_rows):
    problem = with_rows(f'id,who\na,"{cell}"\n', "worker ann, bob; for r in ROWS { task r.id takes 4 uses r.who }")
    assert problem == schedlang.loads("worker ann, bob; task a takes 4 uses ann, bob")


def test_listed_names_may_hold_commas_and_name_shifts_and_groups(with_rows):
    head = "begins 2027-03-01; horizon 1w; shift a from 06:00 to 09:00; shift b from 10:00 to 11:00; worker bob; "
    text = head + 'for r in ROWS { worker "Lee, Ann" works r.shifts in r.skills; task t takes 1 uses r.who }'
    meant = head + 'worker "Lee, Ann" works a, b in x, y; task t takes 1 uses "Lee, Ann", bob'
    assert with_rows('who,shifts,skills\n"Lee, Ann; bob",a; B,x;y\n', text) == schedlang.loads(meant)


def test_a_cell_may_name_a_resource_in_another_case(with_rows):
    head = "machine saw; worker ann in welders; stock steel amount 9; place dock; "
    text = head + "for r in ROWS { task t on r.a takes 1 at r.d uses 1 of r.b, r.c 0.5 }"
    meant = schedlang.loads(head + "task t on saw takes 1 at dock uses 1 of welders, steel 0.5")
    assert with_rows("a,b,c,d\nSAW,Welders,Steel,Dock\n", text) == meant
    with pytest.raises(schedlang.ModelError, match="`SAW` may be `Saw` or `saw`"):
        with_rows("a,b,c,d\nSAW,Welders,Steel,Dock\n", "machine Saw; " + text)
    with pytest.raises(schedlang.ModelError, match="no machine `SAW`"):
        schedlang.loads("machine saw; task t on SAW takes 1")


@pytest.mark.parametrize(("group", "count"), [("cutting.", 1), ("cuting", 1), ("cutting 2", 0), ("milling", 0)])
def test_a_group_that_is_nearly_one_in_use_gets_a_warning(group, count, with_rows):
    text = "for m in ROWS { machine m.name in m.centre }; task a on cutting takes 5"
    said = [warning.message for warning in with_rows(f"name;centre\nsaw1;cutting\nsaw2;{group}\n", text).warnings]
    assert said == [f"no work can use `saw2`, whose group `{group}` is nearly `cutting`"] * count


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("1FS-1 day", "a before c lag -24"),
        ("1SS+2 days,2FF", "start(a) before start(c) lag 48; end(b) before end(c)"),
        ("1sf + 1,5 hrs; 2", "start(a) before end(c) lag 1.5; b before c"),
        ("1EA+1 Tag;2AA", "a before c lag 24; start(b) before start(c)"),
        ("1+3h,2-1ed", "a before c lag 3; b before c lag -24"),
        ("1FS+1,2", "a before c lag 1; b before c"),
    ],
)
def test_predecessors_may_have_a_type_and_a_lag(cell, meant, with_rows):
    head = 'unit hour; workday 8h; task "1", "2" takes 5; '
    problem = with_rows(f'id,needs\nc,"{cell}"\n', head + "for r in ROWS { task r.id takes 1 after r.needs }")
    for letter, name in (("a", '"1"'), ("b", '"2"')):
        meant = re.sub(rf"\b{letter}\b", name, meant)
    assert problem == schedlang.loads(f"{head}task c takes 1; {meant}")


@pytest.mark.parametrize(("cell", "said"), [("1FS+50%", "is no lag"), ("1-2", "no step"), ("9FS", "no step")])
def test_a_link_that_cannot_be_read_is_refused(cell, said, with_rows):
    with pytest.raises(schedlang.ModelError, match=said):
        with_rows(f"id,needs\n1,\nc,{cell}\n", "for r in ROWS { task r.id takes 1 after r.needs }")


def test_blanks_are_filled_from_above_on_request(with_rows):
    rows = "order,due,step,time\nA,9,cut,60\n,,drill,30\n,,pack,20\nB,,cut,10\n,,pack,20\n"
    text = """for o in ROWS where o.order != "" { route o.order {
        for r in fill_down(ROWS, order, due) where r.order = o.order { r.step takes r.time due r.due } } }"""
    meant = """route A { cut takes 60 due 9; drill takes 30 due 9; pack takes 20 due 9 }
        route B { cut takes 10; pack takes 20 }"""
    assert with_rows(rows, text) == schedlang.loads(meant)
    for old, new, said in ((", order, due", "", "the columns to fill"), (", due)", ", deu)", "no column `deu`")):
        with pytest.raises(schedlang.ModelError, match=said):
            with_rows(rows, text.replace(old, new))


def test_an_empty_cell_may_have_a_default(with_rows):
    rows, head = (
        "id,setup,run,colour\na,,3,\nb,2,,red\nc,0,4,\n",
        "resource crew capacity 9; for r in ROWS { task r.id ",
    )
    text = head + "takes r.setup default 1 + r.run default 0 family r.colour default grey uses crew r.run default 2 }"
    meant = """resource crew capacity 9; task a takes 4 family grey uses crew 3
        task b takes 2 family red uses crew 2; task c takes 4 family grey uses crew 4"""
    assert with_rows(rows, text) == schedlang.loads(meant)
    for time in ("r.setup + r.run", "(r.setup or 0) + 1"):
        with pytest.raises(schedlang.ModelError, match=r"`row.setup default 0`"):
            with_rows(rows, f"{head}takes {time} }}")


def test_a_shift_that_ends_as_it_begins_is_refused(with_rows):
    text = """begins 2027-02-28; horizon 2d; machine saw works mo, su
        for s in ROWS { shift s.name on s.day from s.from to s.to }"""
    rows = "name,day,from,to\nmo,mon,08:00,16:00\nsu,sun,{}\n"
    for times, end in (("00:00,00:00", "24:00"), ("06:00,06:00", "30:00")):
        with pytest.raises(schedlang.ModelError, match=f"row 3.*empty both cells; for 24 hours, end it at `{end}`"):
            with_rows(rows.format(times), text)
    closed = [with_rows(rows.format(times), text).resources[0].unavailable[0] for times in (",", "00:00,24:00")]
    assert closed == [(0, 1920), (1440, 1920)]
    assert with_rows(rows.format("06:00,30:00"), text).resources[0].unavailable[:2] == ((0, 360), (1800, 1920))


def test_a_loop_finds_a_group_in_another_case(with_rows):
    text = "machine a, b in saws; for r in ROWS { for m in r.group { task t[m] on m takes 1 } }"
    assert [step.name for step in with_rows("group\nＳａｗｓ\n", text).steps] == ["ta", "tb"]


def test_a_placeholder_does_not_settle_midnights(with_rows):
    rows = "id,due\na,15/03/2027 00:00:00\nb,31/12/9999 23:59:59\n"
    with pytest.raises(schedlang.ModelError, match="state `dates as days`"):
        with_rows(rows, "begins 2027-03-01; for r in ROWS { task r.id takes 1 due r.due }")


def test_a_products_argument_may_have_a_default(with_rows):
    text = "product p(t) { s takes t default 2 }; route x makes p(5); for r in ROWS { route r.id makes p(r.t) }"
    assert [step.modes[0].duration for step in with_rows("id,t\na,\nb,3\n", text).steps] == [5, 2, 3]
