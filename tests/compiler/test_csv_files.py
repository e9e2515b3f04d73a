"""How a CSV file is cut into rows and cells."""

import pytest

import schedlang

TASKS = 'for o in csv("rows.csv") { task o.id takes o.time }'


@pytest.fixture
def times(write):
    def read(rows, text=TASKS):
        write(rows, "rows.csv")
        problem = schedlang.load(write(text))
        assert not problem.warnings
        return {step.name: step.modes[0].duration * problem.resolution for step in problem.steps}

    return read


@pytest.mark.parametrize("character", "\u2028\u2029\x85\v\f\x1c")
def test_only_a_line_end_ends_a_row(character, times):
    assert times(f"id,note,time\r\na,x,4\r\nb,call{character}first,3\r\n") == {"a": 4, "b": 3}


@pytest.mark.parametrize(
    "rows",
    [
        'id,time,note\r\na,4,"gate 1; dock 2\r\ngate 3; dock 4\r\ngate 5; dock 6"\r\nb,3,y\r\n',
        'id;time;note\na;4;"' + "gate 1, dock 2\n" * 50 + '"\nb;3;y\n',
        'id,time,note\na,4,"Call first\nSmith, John, Leeds"\nb,3,pipe 2" long\n',
        "Orders; week 9; plant 2\nid,time,skills\na,4,x;y;z\nb,3,x;y;z\n",
        "id;time;Qty, pcs\na;4;2,5\nb;3;1,5\n",
        "id,time\ra,4\rb,3\r\x1a",
        "id,time\na,4,\nb,3,\n",
        "```csv\nid,time\n--,----\na,4\nb,3\n```\n",
        "id,time,note\na,4\nb,3,x\n",
    ],
)
def test_notes_and_titles_do_not_change_the_rows(rows, times):
    assert times(rows) == {"a": 4, "b": 3}


@pytest.mark.parametrize(
    "rows",
    [
        'a,1,"rush\nb,2,\nc,3,pipe 2" long\nd,4,\n',
        'a,1,"rush\nb,2,\nc,3,pipe 2"\nd,4,\n',
        'a,1,"rush\nb,2,pipe 2"\n',
        'a,1,"rush\nb,2,\n',
        'a,1,"rush" order\n',
    ],
)
def test_a_stray_quote_is_an_error_at_its_row(rows, times):
    with pytest.raises(schedlang.ModelError, match=r"rows.csv:2:5: error: a quote in this row is never closed"):
        times("id,time,note\n" + rows)


@pytest.mark.parametrize("rows", ["a,2,5,\nb,3,\n", "a,2,5,\n", "a,2,5,\nb,3,5,\n", "a,2,5,x\n"])
def test_a_row_with_more_cells_than_the_header_is_an_error(rows, times):
    with pytest.raises(schedlang.ModelError, match=r"row 2.*this row has 4 cells, but the header has 3"):
        times("id,time,note\n" + rows)


@pytest.mark.parametrize("text", [TASKS, 'task t takes sum(1 for o in csv("rows.csv"))'])
@pytest.mark.parametrize("rows", ["", " \r\n\t\n", "\ufeff", ",,\n,,\n", "sep=;\n"])
def test_an_empty_file_is_an_error(rows, text, times):
    with pytest.raises(schedlang.ModelError, match=r"rows.csv: error: this file is empty"):
        times(rows, text)


@pytest.mark.parametrize("rows", ["a,4\n", "Export failed: timeout\n"])
def test_one_line_that_names_no_column_is_no_header(rows, times):
    with pytest.raises(schedlang.ModelError, match=r"rows.csv: error: this file has no header"):
        times(rows)


@pytest.mark.parametrize("line_break", ["\n", " \r\n", "\u2028"])
def test_a_line_break_in_a_name_is_a_space(line_break, write):
    write(f'id,on\n"a{line_break}b","big{line_break}saw"\n', "rows.csv")
    problem = schedlang.load(write('for o in csv("rows.csv") { machine o.on; task o.id on o.on takes 1 }'))
    assert problem == schedlang.loads('machine "big saw"; task "a b" on "big saw" takes 1')
    assert schedlang.loads(schedlang.to_text(problem)) == problem
