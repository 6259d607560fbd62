"""Workbooks in and out: every sheet of addresses is read, and cells come out as they went in."""

import csv
import datetime
import io
import zipfile

import pytest
import python_calamine
import xlsxwriter
from lxml import etree

from tests.support.county import DEMO
from tests.support.data.formats import write_table
from tests.support.servers import ecrf

SHEETS = {
    "Read me": [
        ["Column", "Meaning", "Example"],
        ["Address", "The number and the street", "100 N Main St"],
        ["City", "The town", "Fairview"],
        ["State", "Two letters", "NE"],
    ],
    "East": [
        ["Account", "Address", "City"],
        ["e1", "100 N Main St", "Fairview"],
        ["e2", "100 N Mian St", "Fairview"],
    ],
    "Blank": [],
    "Subnets": [["Address", "Mask"], ["192.0.2.0", 24]],
    "Summary": [
        ["Western offices"],
        ["City", "House No", "Street", "Account"],
        ["Milton", 100, "N Main St", "w1"],
    ],
}


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)


def read_workbook(path):
    book = python_calamine.CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def validate(folder, *arguments, name="in.xlsx"):
    result = ecrf("validate", DEMO, "--input", name, *arguments, cwd=folder)
    return result, list(csv.DictReader(io.StringIO(result.stdout)))


def test_sheets_become_one_csv_table_and_the_skipped_are_named(tmp_path):
    write_workbook(tmp_path / "in.xlsx", SHEETS)
    result, rows = validate(tmp_path)
    names = ("sheet", "Account", "Address", "Street", "City", "status")
    assert [tuple(map(row.get, names)) for row in rows] == [
        ("East", "e1", "100 N Main St", "", "Fairview", "valid"),
        ("East", "e2", "100 N Mian St", "", "Fairview", "invalid"),
        ("Summary", "w1", "", "N Main St", "Milton", "valid"),
    ]
    assert list(rows[0])[-1] == "sheet"
    for name in ("Read me", "Blank", "Subnets"):
        assert f"Warning: in.xlsx, sheet {name} is not read: " in result.stderr


def test_sheet_option(tmp_path):
    write_workbook(tmp_path / "in.xlsx", SHEETS)
    result, rows = validate(tmp_path, "--sheet", "summary")
    assert (result.returncode, [row["Account"] for row in rows]) == (0, ["w1"])
    result, _ = validate(tmp_path, "--sheet", "West")
    assert result.returncode == 2
    assert "no sheet West; its sheets are Read me, East, Blank" in result.stderr


def test_unclear_sheet_is_refused_and_not_skipped(tmp_path):
    unclear = [["Home Address", "Work Address"], ["9 Oak Ave", "100 N Main St, Milton"]]
    write_workbook(tmp_path / "in.xlsx", {"East": SHEETS["East"], "Staff": unclear})
    result, _ = validate(tmp_path)
    assert (result.returncode, "sheet Staff: both Home Address" in result.stderr) == (2, True)
    _, rows = validate(tmp_path, "--column", "address=Work Address")
    assert [row["status"] for row in rows] == ["valid", "invalid", "valid"]


def test_output_keeps_the_sheets_and_can_be_validated_again(tmp_path):
    write_workbook(tmp_path / "in.xlsx", SHEETS)
    validate(tmp_path, "--output", "out.xlsx")
    sheets = read_workbook(tmp_path / "out.xlsx")
    assert list(sheets) == ["East", "Summary", "Summary 2"]
    assert sheets["Summary"][1][:5] == ["Milton", 100, "N Main St", "w1", "valid"]
    assert sheets["Summary 2"][:4] == [
        ["Sheet", "Rows", "Valid", "Ambiguous", "Invalid"],
        ["East", 2, 1, 0, 1],
        ["Summary", 1, 1, 0, 0],
        ["All sheets", 3, 2, 0, 1],
    ]
    assert ["the street name is not in the data", 1, "", "", ""] in sheets["Summary 2"]
    east = etree.fromstring(zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml"))
    last_column = xlsxwriter.utility.xl_col_to_name(len(sheets["East"][0]) - 1)
    assert east.find("{*}autoFilter").get("ref") == f"A1:{last_column}3"

    result, rows = validate(tmp_path, name="out.xlsx")
    assert [row["status"] for row in rows] == ["valid", "invalid", "valid"]
    assert result.stderr.count("Warning") == 1  # The summary is not read.


def number_formats(path, row):
    """Return the format of each cell in a row of the first sheet, by the cell's column."""
    with zipfile.ZipFile(path) as zipped:
        styles = etree.fromstring(zipped.read("xl/styles.xml"))
        sheet = etree.fromstring(zipped.read("xl/worksheets/sheet1.xml"))
    codes = {each.get("numFmtId"): each.get("formatCode") for each in styles.iter("{*}numFmt")}
    numbers = [each.get("numFmtId") for each in styles.find("{*}cellXfs")]
    formats = [codes.get(number, number) for number in numbers]
    cells = sheet.find(f".//{{*}}row[@r='{row}']")
    return {cell.get("r")[0]: formats[int(cell.get("s", 0))] for cell in cells}


@pytest.mark.parametrize("date_1904", [False, True])
def test_numbers_and_dates_keep_their_types_and_formats(tmp_path, date_1904):
    cells = {
        "Address": ("100 N Main St, Fairview", "@"),
        "Account": (7, "000000"),
        "Phone": (3085550100, r"\(000\) 000\-0000"),
        "Fee": (12.5, '"$"#,##0.00'),
        "Share": (0.25, 9),
        "Since": (datetime.date(2024, 3, 1), 14),
        "Seen": (datetime.datetime.fromisoformat("2024-03-01 13:45:10"), "d mmm yyyy h:mm"),
        "Opens": (datetime.time(8, 30), "h:mm AM/PM"),
        "Active": (True, 0),
        "Code": ("007", 0),
        "Formula": ("=1+1", 0),
    }
    with xlsxwriter.Workbook(
        tmp_path / "in.xlsx", {"strings_to_formulas": False, "date_1904": date_1904}
    ) as book:
        sheet = book.add_worksheet()
        sheet.write_row("B3", list(cells))
        for column, (value, code) in enumerate(cells.values(), start=1):
            sheet.write(4, column, value, book.add_format({"num_format": code}))
    result, _ = validate(tmp_path, "--output", "out.xlsx")
    assert result.returncode == 0, result.stderr

    header, row = read_workbook(tmp_path / "out.xlsx")["Sheet1"]
    written = dict(zip(header, row, strict=True))
    assert [written[name] for name in cells] == [value for value, _ in cells.values()]
    assert written["Active"] is True
    assert written["latitude"] == 41.281217
    formats_in = number_formats(tmp_path / "in.xlsx", 5)
    assert formats_in.items() <= number_formats(tmp_path / "out.xlsx", 2).items()


def test_text_stays_text_in_a_workbook(tmp_path):
    notes = [
        "=1+1",
        "{=1+1}",
        "@SUM(1)",
        "http://example.com",
        "<r><t>a</t></r>",
        "<r>&</r>",
        "007",
    ]
    rows = [["Note", "Address"], *([note, "100 N Main St, Milton"] for note in notes)]
    write_table(tmp_path / "in.csv", rows)
    validate(tmp_path, "--output", "out.xlsx", name="in.csv")
    assert [row[0] for row in read_workbook(tmp_path / "out.xlsx")["Addresses"][1:]] == notes
    sheet = zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml")
    assert b"</f>" not in sheet
    assert b"<hyperlink" not in sheet


def test_state_that_is_merged_down_counts_for_every_row(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["Address", *["100 N Main St, Milton"] * 3])
        sheet.write("B1", "State")
        sheet.merge_range("B2:B3", "TX")
    _, rows = validate(tmp_path)
    assert [row["status"] for row in rows] == ["invalid", "invalid", "valid"]


def test_format_is_known_by_content_and_not_by_suffix(tmp_path):
    rows = SHEETS["East"]
    write_table(tmp_path / "a.xlsx", rows).rename(tmp_path / "workbook.csv")
    write_table(tmp_path / "a.csv", rows).rename(tmp_path / "text.xlsx")
    for name in ("workbook.csv", "text.xlsx"):
        assert [row["status"] for row in validate(tmp_path, name=name)[1]] == ["valid", "invalid"]
