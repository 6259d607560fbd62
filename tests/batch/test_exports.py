"""Old encodings, pages that are called workbooks, and cells that have no value."""

import pytest
import xlsxwriter

from ecrf.batch.sheets import InputOptions, open_input
from ecrf.model.problems import InputError


def read(path, content=None):
    """Return the rows' cells, the causes of those that are refused, and the warnings."""
    if content is not None:
        path.write_bytes(content)
    source = open_input(path, InputOptions())
    (chunk,) = source.chunks()
    causes = {position: result.cause for position, result in chunk.work.refusals.items()}
    return chunk.work.rows, causes, source.sheets[0].mapping.warnings


@pytest.mark.parametrize(
    ("encoding", "newline", "name"),
    [
        *(
            (encoding, newline, name)
            for encoding, newline in [("mac_roman", "\r"), ("cp437", "\r\n"), ("cp1252", "\r\n")]
            for name in ("Peña", "José Muñoz", "CAÑON", "Müller", "Renée")
        ),
        ("mac_roman", "\n", "José Peña"),
        ("cp1252", "\r", "José Peña"),
        *(
            ("cp1252", "\r\n", name)
            for name in ("Joe\u2019s", "Acme™", "pre\u2013paid", "a \u2013 b", "“Al”", "Šimek")
        ),
        ("cp1252", "\r\n", "Main\xa0street 12½"),
    ],
)
def test_encodings_that_excel_writes(tmp_path, encoding, newline, name):
    text = f"Name,Address,City{newline}{name},1 Elm St,Ash{newline}"
    rows, _, warnings = read(tmp_path / "in.csv", text.encode(encoding))
    assert rows == [[name, "1 Elm St", "Ash"]]
    assert len(warnings) == (encoding != "cp1252")


@pytest.mark.parametrize("name", ["José", "Joe\u2019s"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_windows_row_in_a_utf8_file(tmp_path, name, encoding):
    content = f"Name,Address\n{name},1 Elm St\n".encode(encoding) + "Zoë,2 Elm St".encode("cp1252")
    assert [row[0] for row in read(tmp_path / "in.csv", content)[0]] == [name, "Zoë"]


def test_errors_and_uncalculated_formulas_are_not_blanks(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("B2", ["Address", "State", "Share"])
        sheet.write_column("B3", ["1 Elm St"] * 4)
        sheet.write_formula("C3", '="FL"', None, "")
        sheet.write_formula("C4", '="NE"', None, "NE")
        sheet.write_formula("D5", "=1/0", None, "#DIV/0!")
        sheet.write_formula("D6", "=1+1", None, "")
        sheet.write_formula("B8", "=B3", None, "")
    rows, causes, _ = read(tmp_path / "in.xlsx")
    assert [row[1:] for row in rows] == [
        ["1 Elm St", '="FL"', ""],
        ["1 Elm St", "NE", ""],
        ["1 Elm St", "", "#DIV/0!"],
        ["1 Elm St", "", "=1+1"],
        ["=B3", "", ""],
    ]
    assert causes == dict.fromkeys((0, 4), "a formula in the address has no saved value")


PAGE = """<html><style>td {color: red}</style><table><tr><td><table>
<tr><th>State<th>Name<th>Note<th>Address
<tr><td rowspan=2>FL<td colspan=2><b>Pe&ntilde;a</b> &amp; Zoë<td>1 Elm St<br>Ash
<tr><td>Bo<td>&nbsp;<td>2 Elm St
</table></table></html>"""
SPREADSHEET = """<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
 xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="A"><Table>
<Row><Cell><Data>State</Data></Cell><Cell><Data>Name</Data></Cell><Cell><Data>Note</Data></Cell>
<Cell><Data>Address</Data></Cell></Row>
<Row><Cell ss:MergeDown="1"><Data>FL</Data></Cell>
<Cell ss:MergeAcross="1"><Data>Peña &amp; Zoë</Data></Cell>
<Cell><Data>1 Elm St&#10;Ash</Data></Cell></Row>
<Row><Cell ss:Index="2"><Data>Bo</Data></Cell><Cell ss:Index="4"><Data>2 Elm St</Data></Cell></Row>
</Table></Worksheet></Workbook>"""


@pytest.mark.parametrize(
    "content",
    [PAGE.encode(), PAGE.encode("cp1252"), PAGE.encode("utf-16"), SPREADSHEET.encode()],
    ids=["page", "Windows page", "UTF-16 page", "spreadsheet"],
)
def test_page_or_xml_spreadsheet_called_xls(tmp_path, content):
    assert read(tmp_path / "in.xls", content)[0] == [
        ["FL", "Peña & Zoë", "", "1 Elm St\nAsh"],
        ["FL", "Bo", "", "2 Elm St"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [("<html><p>Sign in", "no table in it"), (SPREADSHEET[:-40], "cannot be read whole")],
    ids=["no table", "cut short"],
)
def test_unusable_markup_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "in.xls", text.encode())
