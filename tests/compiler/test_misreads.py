"""Data that could be read wrong is read right, or refused at its cell."""

import zipfile
from datetime import timedelta

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

import schedlang

TAKES = "for r in ROWS { task r.id takes r.x }"
WHERE = "for r in ROWS where r.x { task r.id takes 1 }"


@pytest.fixture
def load(write, tmp_path):
    """Cells are the column `x` of rows a, b, c and so on, or whole rows. A separator of None makes a workbook."""

    def read(cells, text=TAKES, separator=";", edits=(), shown=None):
        rows = cells if isinstance(cells[0], list) else [["id", "x"], *map(list, zip("abcdefgh", cells))]
        if separator:
            write("\n".join(separator.join(f'"{cell}"' for cell in row) for row in rows), "rows.csv")
            return schedlang.load(write(text.replace("ROWS", 'csv("rows.csv")')))
        book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
        for row in rows:
            book.active.append(row)
        book.active.row_dimensions[2].hidden = True
        for cell in book.active["B"][1:] if shown else ():
            cell.number_format = shown
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                content = content.replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
                for old, new in edits:
                    content = content.replace(old.encode(), new.encode())
                archive.writestr(name, content)
        return schedlang.load(write(text.replace("ROWS", 'xlsx("book.xlsx")')))

    return read


def durations(problem):
    return [float(step.modes[0].duration * problem.resolution) for step in problem.steps]


def names(problem):
    return "".join(step.name for step in problem.steps)


def warned(problem):
    return " ".join(warning.message for warning in problem.warnings)


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", None])
@pytest.mark.parametrize(
    ("cells", "minutes"),
    [
        (["1.500", "2,5"], [1500, 2.5]),
        (["1,500", "2,5"], [1.5, 2.5]),
        (["1,500", "2.5"], [1500, 2.5]),
        (["1.500", "2.5"], [1.5, 2.5]),
        (["1.500", "+0,125"], [1500, 0.125]),
        (["1.500", "1 200,5"], [1500, 1200.5]),
        (["1.500", "1.000.000"], [1500, 10**6]),
        (["1.500 min", "2,5 h"], [1500, 150]),
        (["1,500 min", "2.5"], [1500, 2.5]),
    ],
)
def test_the_column_decides_what_a_point_or_comma_means(cells, minutes, separator, load):
    problem = load(cells, separator=separator)
    assert (durations(problem), warned(problem)) == (minutes, "")


@pytest.mark.parametrize("separator", [",", ";", "\t", None])
@pytest.mark.parametrize("cells", [["1,500", "2"], ["1,500 min"], ["1.500", "2,5", "2.5"], ["1.500", "1,500"]])
def test_a_column_that_does_not_decide_is_an_error(cells, separator, load):
    with pytest.raises(schedlang.ModelError, match=r"row 2, column `x`.*may mean 1500 or 1.500"):
        load(cells, separator=separator)


@pytest.mark.parametrize("cells", [["1.250", "800"], ["1.250"]])
def test_the_point_is_the_decimal_mark_between_commas_and_elsewhere_has_to_be_stated(cells, load):
    problem = load(cells, separator=",")
    assert (durations(problem)[0], warned(problem)) == (1.25, "")
    for separator in (";", "\t", "|", None):
        with pytest.raises(
            schedlang.ModelError, match=r"may mean 1250 or 1.250; state `decimal point` or `decimal comma`"
        ):
            load(cells, separator=separator)
        stated = [durations(load(cells, f"decimal {mark}; {TAKES}", separator))[0] for mark in ("point", "comma")]
        assert stated == [1.25, 1250]


def test_other_columns_may_show_that_the_point_is_the_decimal_mark(load):
    assert durations(load([["id", "x", "y"], ["a", "1.125", "2.5"]], separator="\t")) == [1.125]
    with pytest.raises(schedlang.ModelError, match="may mean 1500"):
        load([["id", "x", "y"], ["a", "1.500", "2,5"]], separator="\t")


def test_a_comma_among_number_cells_has_to_be_stated(load):
    with pytest.raises(schedlang.ModelError, match="may mean 1500"):
        load(["1,500", 2.5], separator=None)
    assert durations(load(["1,500", 2.5], f"decimal point; {TAKES}", None)) == [1500, 2.5]


def test_number_cells_are_never_in_doubt_and_decide_nothing(load):
    assert durations(load([1.125, "1.200", "2,5", 3.5], separator=None)) == [1.125, 1200, 2.5, 3.5]


@pytest.mark.parametrize("separator", [",", "\t", None])
def test_a_table_is_one_column(separator, load):
    text = "table t = ROWS; machine m setup t"
    problem = load([["", "a", "b"], ["a", "0", "1.500"], ["b", "2,5", "0"]], text, separator)
    assert problem == schedlang.loads("table t { a b; a 0 1500; b 2.5 0 }; machine m setup t")
    with pytest.raises(schedlang.ModelError, match="`#REF!` is a spreadsheet's error"):
        load([["", "a", "#REF!"], ["a", "0", "1"], ["#REF!", "2", "0"]], text, separator)
    with pytest.raises(schedlang.ModelError, match="looks like a total"):
        load([["", "a", "b"], ["a", "0", "1"], ["b", "2", "0"], ["Total", "2", "1"]], text, separator)


PAIRS = """
    WAHR/FALSCH VRAI/FAUX VERDADERO/FALSO WAAR/ONWAAR ИСТИНА/ЛОЖЬ PRAWDA/FAŁSZ ja/Nein oui/non Sim/NÃO sim/nao
    EVET/HAYIR ano/ne kyllä/ei 是/否 はい/いいえ Yes/No. T/F E/H K/E x/- on/off
"""


@pytest.mark.parametrize("pair", PAIRS.split())
def test_yes_and_no(pair, load):
    for condition in ("r.x", "(r.x)", "r.x = 1", "r.x != 0"):
        problem = load(pair.split("/"), WHERE.replace("r.x", condition))
        assert (names(problem), warned(problem)) == ("a", "")


@pytest.mark.parametrize(
    "cells", [["NE", "SW", "NÖ"], ["M", "F", "T"], ["no rush", "#3", "#URGENT!"], ["Ei", "Mehl", "=> ask"]]
)
def test_free_text_is_true(cells, load):
    problem = load([*cells, ""], WHERE)
    assert (names(problem), warned(problem)) == ("abc", "")


@pytest.mark.parametrize(
    "cells", [["ja", "nien"], ["1", "later"], ["n/a"], [*["yes", "no"] * 2, "hold", "ask", "soon"]]
)
def test_a_stray_word_among_answers_is_an_error(cells, load):
    with pytest.raises(schedlang.ModelError, match=f"`{cells[-1]}` is no known word"):
        load(cells, WHERE)
    assert len(load(cells, WHERE.replace("r.x", 'r.x != ""')).steps) == len(cells)


@pytest.mark.parametrize("cell", ["46461", "20270315", "202703151400", "15032027", "1805068800", "99991231"])
@pytest.mark.parametrize(
    "loop",
    [
        "{ unavailable m during 0 .. r.x }",
        "where r.x < 2027-03-20 { task r.id on m takes 1 }",
        "where r.x = 2027-03-15 { task r.id on m takes 1 }",
        "where r.x - 1d < 2027-03-20 { task r.id on m takes 1 }",
        "{ task r.id on m takes 1 due r.x - 1d }",
        "{ task r.id on m takes 1 release max(0, r.x - 60) }",
        "{ task r.id on m takes 1 deadline min(s.x for s in ROWS) }",
        "{ route r.id makes p(r.x - 1d) }",
        "{ task r.id on m takes 1; require end(r.id) <= r.x + 2h }",
    ],
)
def test_a_date_that_lost_its_format_is_an_error(cell, loop, load):
    with pytest.raises(schedlang.ModelError, match="number for a date"):
        load([cell], f"begins 2027-03-01; machine m; product p(d) due d {{ s takes 1 }}; for r in ROWS {loop}")


def test_such_a_number_may_be_given_a_unit(load):
    problem = load(["46461"], "begins 2027-03-01; for r in ROWS { task r.id takes r.x due r.x * 1m - 1 }")
    assert (durations(problem), problem.jobs[0].dates.due) == ([46461], 46460)


@pytest.mark.parametrize("error", ["#N/A", "#NV", "#WERT!", "#DIV/0!", "#¿NOMBRE?", "#Н/Д", "Err:502", "#####"])
@pytest.mark.parametrize(
    "text",
    [
        TAKES,
        WHERE,
        WHERE.replace("r.x", 'r.x != ""'),
        WHERE.replace("r.x", "r.x = 1"),
        "for r in ROWS { task r.x takes 1 }",
        "for r in ROWS { task t[r.x] takes 1 }",
        "product p(f) { s takes 1 family f }; for r in ROWS { route r.id makes p(r.x) }",
    ],
)
def test_an_error_cell_that_is_used_is_an_error(error, text, load):
    with pytest.raises(schedlang.ModelError, match=r"row 3, column `x`.*is a spreadsheet's error"):
        load(["1", error], text)


@pytest.mark.parametrize("separator", [";", None])
def test_an_error_cell_may_be_unused_or_asked_for(separator, load):
    assert names(load([1, "#N/A"], TAKES.replace("r.x", "1"), separator)) == "ab"
    assert names(load([1, "#N/A"], TAKES.replace("{", 'where r.x != "#N/A" {'), separator)) == "a"


def test_a_workbook_marks_its_own_errors(load):
    with pytest.raises(schedlang.ModelError, match="`#NEW!` is a spreadsheet's error"):
        load(["#N/A"], WHERE, None, [("#N/A", "#NEW!")])


@pytest.mark.parametrize("text", [TAKES, WHERE, "for r in ROWS { task r.x takes 1 }"])
@pytest.mark.parametrize("saved", ["<v/>", "<v>0</v>"])
@pytest.mark.parametrize("formula", ["=2*3", ArrayFormula("B2:B3", "=2*3")])
def test_a_formula_that_was_never_calculated_is_an_error(text, saved, formula, load):
    with pytest.raises(schedlang.ModelError, match=r"row 2, column `x`.*`=2\*3`.*never calculated"):
        load([formula], text, None, [("<v/>", saved)])


def test_calculated_formulas_count(load):
    results = [("2*3</f><v/>", "2*3</f><v>6</v>"), ("<v/>", "<v>0</v>")]
    with pytest.raises(schedlang.ModelError, match=r"may be out of date.*state `formulas as saved`"):
        load(["=2*3", "=2*0"], separator=None, edits=results)
    problem = load(["=2*3", "=2*0"], f"formulas as saved; {TAKES}", None, results)
    assert (durations(problem), warned(problem)) == ([6, 0], "")
    problem = load(["=2*0"], separator=None, edits=[*results, ('fullCalcOnLoad="1"', "")])
    assert (durations(problem), warned(problem)) == ([0], "")


def test_a_computed_time_is_rounded_to_the_second(load):
    days = [1 / 3 - 2e-7, 1 / 3 + 2e-7, 1 - 1e-12, 1, 1.25, -1e-17]
    for shown in ("h:mm", "[h]:mm"):
        assert durations(load(days, separator=None, shown=shown)) == [480, 480, 1440, 1440, 1800, 0]
    assert durations(load([timedelta(days=5), 89.9999999965075, 1e-16 / 3], separator=None)) == [7200, 90, 0]
    assert durations(load(["07:59:59.999", "2:00 PM", "120:00", "89,9999999999999"])) == [480, 840, 7200, 90]
    text = "begins 2027-03-01; for r in ROWS { task r.id takes 1 due r.x }"
    assert load(["2027-03-01 13:59:59.999997"], text).jobs[0].dates.due == 840


ORDERS = [["id", "on", "x"], ["a", "m", "10"], ["b", "m", "2,5"]]
ON = "machine m; for r in ROWS { task r.id on r.on takes r.x }"


@pytest.mark.parametrize("text", [TAKES, ON])
@pytest.mark.parametrize(
    "last", [["Total", "", "12,5"], ["", "Summe:", "12,5"], ["Total week 9", "", "12,5"], ["", "", "12,5"], ["Total"]]
)
def test_a_row_of_totals_is_named(last, text, load):
    with pytest.raises(schedlang.ModelError, match=r"row 4.*row of totals"):
        load([*ORDERS, last], text)


def test_a_row_of_totals_can_be_left_out_and_a_name_proves_none(load):
    rows = [*ORDERS, ["Total", "", "12,5"]]
    assert names(load(rows, TAKES.replace("{", 'where r.id != "Total" {'))) == "ab"
    assert names(load(rows, "for r in ROWS { for k in 1 where r.on { task r.id takes r.x } }")) == "ab"
    problem = load([*ORDERS, ["Total overhaul", "m", "12,5"], ["Total", "m", "7"], ["c", "m", "1"]], ON)
    assert (len(problem.steps), warned(problem)) == (5, "")


@pytest.mark.parametrize("separator", [",", None])
@pytest.mark.parametrize(
    "total",
    [
        *(f"{label},,5" for label in ("Total", "Subtotal saw", "saw Total", "Sum of saw", "saw Ergebnis", "**")),
        *("Total for cutting,,5", "Result,,5", "saw Count,,1", "Total,saw,5", ",saw Total,5", "Sub-total:,,4"),
    ],
)
def test_the_subtotal_of_one_row_is_named(total, separator, load):
    rows = [row.split(",") for row in ("id,on,x", "a,saw,5", total, "b,mill,3", "c,mill,4")]
    text = "task t takes sum(r.x for r in ROWS)"
    with pytest.raises(schedlang.ModelError, match=r"row 3.*row of totals"):
        load(rows, text, separator)
    assert durations(load(rows, text.replace("ROWS", 'ROWS where r.id = "a" or r.on = "mill"'), separator)) == [12]


@pytest.mark.parametrize(
    ("rows", "number"),
    [
        ("id,x a,5 Total,5 b,3 c,4", 3),
        ("id,x a,10 b,20 Cutting_total,30 c,4", 4),
        ("id,x Total,8 a,5 b,3", 2),
        ("on,id,x saw,a,5 ,b,3 saw,Total,8 mill,c,4", 4),
        ("id,x a,5 b,3 Result,8 c,4", 4),
        ("id,x a,5 b,3 Total,7", 4),
        ("id,on,x a,saw,5 b,saw,3 saw,,8 c,mill,4", 4),
        ("id,on,x a,saw,5 b,saw,3 ,,8 c,mill,4", 4),
        ("on,id,x saw,a,5 saw,Total,5 mill,b,3", 3),
        ("id,on,x saw_(2),,8 a,saw,5 b,saw,3", 2),
    ],
)
def test_other_rows_of_totals_are_named(rows, number, load):
    with pytest.raises(schedlang.ModelError, match=rf"row {number},.*row of totals"):
        load([row.replace("_", " ").split(",") for row in rows.split()], "task t takes sum(r.x for r in ROWS)")


@pytest.mark.parametrize(
    "rows",
    [
        "no,customer,x 1000,Shell,5 1001,Total,5",
        "item,seq,step,x P,10,cut,2 P,20,weld,3 P,30,count,5",
        "id,x cut,4 count,5 result,1",
        "id,x Test,3 Test_result,3 Write_summary,4",
        "from,x,lag 1,2,1 1,3,1 3,5,",
        "order,part,x A,100,4 ,101,1 ,102,5",
    ],
)
def test_rows_that_only_resemble_totals_are_data(rows, load):
    assert durations(
        load([row.replace("_", " ").split(",") for row in rows.split()], "task t takes sum(r.x for r in ROWS)")
    ) == [10]


def test_a_row_that_is_called_total_can_be_kept(load):
    text = TAKES.replace("{", 'where r.id != "" or r.id = "Total" {')
    assert durations(load([["id", "x"], ["a", "5"], ["Total", "5"]], text)) == [5, 5]


@pytest.mark.parametrize(
    ("shown", "value", "minutes"),
    [
        ('0.0" h"', 2.5, 150),
        ("0.000\\ \\h", 2.125, 127.5),
        ('0 "Std.";-0 "Std."', 2, 120),
        ('0 "days"', 1, 1440),
        ('#,##0" min"', 1500, 1500),
        ('0.0" kg"', 2.5, 2.5),
    ],
)
def test_a_unit_in_a_cells_format_counts(shown, value, minutes, load):
    assert durations(load([value], separator=None, shown=shown)) == [minutes]


def test_zeros_in_a_cells_format_belong_to_a_name(load):
    assert names(load([7], "for r in ROWS { task r.x takes 1 }", None, shown="000")) == "007"


@pytest.mark.parametrize("status", ["open_x000D_\n", "open_x000d_", "_x0009_open"])
def test_a_workbooks_escapes_are_characters(status, load):
    assert names(load(["open", status], WHERE.replace("r.x", 'r.x = "open"'), None)) == "ab"
