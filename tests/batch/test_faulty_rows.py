"""A row that is too long or badly quoted is refused by itself, and no row is lost."""

import csv
import io

import pytest
import python_calamine
from hypothesis import given
from hypothesis import strategies as st

from ecrf.sources.address_tables.csv_records import read_csv_records
from tests.support.county import DEMO
from tests.support.data.formats import write_table
from tests.support.servers import ecrf

STREET = "100 N Main St"
EXCEL_CELL_LENGTH = 32_767
LONG_LINE = "the address is longer than 500 characters"
LONG_CELL = "a cell is longer than 32,767 characters"
ROWS_AND_CAUSES = [
    (["x" * EXCEL_CELL_LENGTH, STREET, "", "Fairview"], ""),
    (["x" * (EXCEL_CELL_LENGTH + 1), STREET, "", "Fairview"], LONG_CELL),
    (["line\n" * 100_000, STREET, "", "Fairview"], LONG_CELL),
    (["", "9" * 5_000_000, "", "Fairview"], LONG_CELL),
    (["", STREET, "", "F" * 501], LONG_LINE),
    (["", "Acme " * 60, f"{STREET} " * 20, "Fairview"], LONG_LINE),
    (["", STREET, "Apt 2", "Rear", "Fairview"], "the row has more cells than the header"),
    (
        ["", STREET + " a" * 40, "", "Fairview"],
        "the line is longer than 40 words or 500 characters",
    ),
    (["", STREET + " " * 600, "", "Fairview"], ""),
]


@pytest.mark.parametrize(("is_remote", "name"), [(False, "out.xlsx"), (True, "out.csv")])
def test_only_the_faulty_rows_are_refused(demo_server, tmp_path, is_remote, name):
    header = ["Notes", "Address 1", "Address 2", "City"]
    table = write_table(tmp_path / "in.csv", [header, *(row for row, _ in ROWS_AND_CAUSES)])
    data = ("--url", demo_server.url) if is_remote else (DEMO,)
    result = ecrf("validate", *data, "--input", table, "--output", tmp_path / name)
    assert result.returncode == 1, result.stderr

    if name == "out.csv":
        _, *rows = csv.reader(io.StringIO((tmp_path / name).read_text()))
    else:
        book = python_calamine.CalamineWorkbook.from_path(tmp_path / name)
        _, *rows = book.get_sheet_by_index(0).to_python()
    assert [row[4:6] for row in rows] == [
        ["invalid" if cause else "valid", cause] for _, cause in ROWS_AND_CAUSES
    ]
    assert rows[0][0] == rows[1][0] == "x" * EXCEL_CELL_LENGTH
    assert rows[6][3] == "Rear,Fairview"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"Joe,1 Elm\nAnn,2 Elm\n', [['"Joe', "1 Elm"], ["Ann", "2 Elm"]]),
        ('Ann,2 Elm\n"Joe,1 Elm', [["Ann", "2 Elm"], ['"Joe', "1 Elm"]]),
        (
            '"Joe,1 Elm\nAnn,2 Elm\n"Lee\nJr",3 Elm\nMo,4 Elm',
            [['"Joe', "1 Elm"], ["Ann", "2 Elm"], ["Lee\nJr", "3 Elm"], ["Mo", "4 Elm"]],
        ),
        ('"Joe,1 Elm\n"Ann,2 Elm\n', [['"Joe', "1 Elm"], ['"Ann', "2 Elm"]]),
    ],
)
def test_quote_that_is_never_closed_swallows_no_rows(tmp_path, text, expected):
    (tmp_path / "in.csv").write_text(text)
    assert [row.cells for row in read_csv_records(tmp_path / "in.csv", "in.csv")] == expected


def test_open_quote_at_the_top_of_a_long_file(tmp_path):
    (tmp_path / "in.csv").write_text('"Joe,1 Elm\n' + f"{'Ann' * 100},2 Elm\n" * 20_000)
    lines = [row.line for row in read_csv_records(tmp_path / "in.csv", "in.csv")]
    assert lines == list(range(1, 20_002))


@given(st.lists(st.lists(st.text('a,"\r\n').map("x{}".format), min_size=2, max_size=2)))
def test_well_quoted_rows_are_read_as_written(tmp_path_factory, rows):
    rows = [["Name", "Address"], *rows]
    path = write_table(tmp_path_factory.getbasetemp() / "quoted.csv", rows)
    assert [row.cells for row in read_csv_records(path, "quoted.csv")] == rows


@pytest.mark.parametrize(
    "rows",
    [
        ['Al,1 Elm St,Ash,"big dog', "Bo,2 Elm St,Ash,", 'Cy,3 Elm St,Ash,pipe 6"'],
        ["Al,1 Elm St,Ash,x", 'Bo,2 Elm St,",x', 'Cy,3 Elm St,",x', 'Di,4 Elm St,",x'],
        ['"Al,1 Broadway,Ash,x', "Bo,2 Broadway", 'Cy",3 Broadway,Ash,x'],
    ],
)
def test_two_stray_quotes_swallow_no_rows(tmp_path, rows):
    lines = ["Name,Address,City,Note", *rows]
    (tmp_path / "in.csv").write_text("\n".join(lines))
    records = read_csv_records(tmp_path / "in.csv", "in.csv")
    assert [row.cells for row in records] == [line.split(",") for line in lines]


@pytest.mark.parametrize(
    "row",
    [
        ["Al", "1 Elm St, Apt 2\nAsh, NE"],
        ["Al", "Acme\n1 Elm St, Ash"],
        ["Al", "1 Elm St", "big dog\nred, white, blue"],
        ["Al", "Acme, Inc\n1 Elm St, Ash, NE", "x"],
        ["Al", "1 Elm St", "moved from\n9 Oak St, Ash, NE"],
    ],
)
def test_cell_of_several_lines_stays_whole(tmp_path, row):
    rows = [["Bo", "2 Elm St", "x"][: len(row)], row]
    path = write_table(tmp_path / "in.csv", rows)
    assert [row.cells for row in read_csv_records(path, "in.csv")] == rows
