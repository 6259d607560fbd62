"""`ecrf validate`, against data and against a running server."""

import csv
import io
import json
import zipfile

import pytest
import python_calamine

from tests.support.county import DEMO, demo_addresses
from tests.support.data.formats import write_table
from tests.support.data.table_layouts import LAYOUTS, write_layout
from tests.support.servers import ecrf

COURTHOUSE = "100 North Main Street, Fairview, NE 68801"
ROWS = [
    ["Account", "Service Address", "City", "ST", "Zip"],
    ["007", "100 n. main st", "Fairview", "NE", "68801"],
    [" padded ", "100 N Mian St", "Fairview", "NE", ""],
    ["=1+1", "9999 N Main St", "Milton", "NE", ""],
    ["4", "10500 CR 12", "Fairview", "NE", "68801"],
    ["5", "", "", "", ""],
]


def validate(path, *arguments):
    result = ecrf("validate", "--input", path, *arguments)
    assert result.returncode in (0, 1), result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.mark.parametrize("is_remote", [False, True])
def test_rows_come_out_in_order_with_what_is_wrong(demo_server, tmp_path, is_remote):
    data = ("--url", demo_server.url) if is_remote else (DEMO,)
    rows = validate(write_table(tmp_path / "in.csv", ROWS), *data)
    assert [row["Account"] for row in rows] == ["007", " padded ", "'=1+1", "4", "5"]
    assert [(row["status"], row["invalid_elements"], row["display_name"]) for row in rows] == [
        ("valid", "", "Fairview 911"),
        ("invalid", "RD", "Fairview 911"),
        ("invalid", "HNO", "Alder County 911"),
        ("valid", "", "Alder County 911"),
        ("invalid", "", ""),
    ]
    assert rows[0]["corrected_address"] == rows[1]["corrected_address"] == COURTHOUSE
    assert (rows[0]["match_type"], rows[0]["uri"]) == ("Address", "sip:psap@fairview-911.example")
    assert rows[0]["latitude"] == ("" if is_remote else "41.281217")


@pytest.mark.parametrize("is_remote", [False, True])
def test_unknown_service_falls_back_and_lists_the_known_ones(demo_server, tmp_path, is_remote):
    data = ("--url", demo_server.url) if is_remote else (DEMO,)
    table = write_table(tmp_path / "in.csv", [["address"], [COURTHOUSE]])

    unknown = ecrf("validate", *data, "--input", table, "--service", "polce")
    (row,) = csv.DictReader(io.StringIO(unknown.stdout))
    assert (unknown.returncode, row["display_name"]) == (0, "Fairview 911")
    warning = unknown.stderr.splitlines()[0]
    assert warning.startswith("Warning: --service urn:service:sos.polce is not ")
    assert warning.endswith(" ems, fire, police, psap")

    known = ecrf("validate", *data, "--input", table, "--service", "ems")
    assert (known.returncode, "Warning" in known.stderr) == (0, False)


def test_workbook_in_and_out(tmp_path):
    rows = [
        ["Customers, March"],
        [],
        ROWS[0],
        [7, "100 N Main St", "Fairview", "NE", 68801],
        [],
        ["@x", "100 N Main St"],
    ]
    result = ecrf(
        "validate",
        DEMO,
        "--input",
        write_table(tmp_path / "in.xlsx", rows),
        "--output",
        tmp_path / "out.xlsx",
        "--json",
    )
    summary = {
        "rows": 2,
        "valid": 1,
        "ambiguous": 1,
        "invalid": 0,
        "causes": {"several addresses fit: check the town": 1},
    }
    assert (result.returncode, json.loads(result.stdout)) == (1, summary)
    _, first, second = (
        python_calamine.CalamineWorkbook.from_path(tmp_path / "out.xlsx")
        .get_sheet_by_index(0)
        .to_python()
    )
    assert (first[:6], second[0]) == (
        [7, "100 N Main St", "Fairview", "NE", 68801, "valid"],
        "@x",
    )
    assert second[8].startswith(f"{COURTHOUSE} or 100 North Main Street, Milton")
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([["address"], [COURTHOUSE]], ()),
        ([["Street", "Town"], ["100 N Main St", "Fairview"]], ()),
        ([["House Number", "Street Name", "City"], ["100.0", "N Main St", "FAIRVIEW"]], ()),
        ([["HNO", "PRD", "RD", "STS", "A3"], ["100", "N", "Main", "St", "Fairview"]], ()),
        (
            [
                ["Add_Number", "St_PreDir", "St_Name", "St_PosTyp", "Post_Code"],
                ["100", "N", "Main", "<Null>", "68801-1234"],
            ],
            (),
        ),
        (
            [
                ["Address", "PreDir", "Street", "StreetType", "City"],
                ["100", "N", "Main", "St", "Fairview"],
            ],
            (),
        ),
        (
            [["Premise", "Exchange"], ["100 N Main St", "Fairview"]],
            ("--column", "address=Premise", "--column", "city=Exchange"),
        ),
        ([["x", COURTHOUSE]], ("--no-header", "--column", "address=2")),
    ],
)
def test_columns(tmp_path, rows, options):
    (row,) = validate(write_table(tmp_path / "in.csv", rows), DEMO, *options)
    assert (row["status"], row["corrected_address"]) == ("valid", COURTHOUSE)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([["Name"], ["Acme"]], (), "none of its columns (Name) is known"),
        ([], (), "in.csv is empty"),
        (ROWS, ("--sheet", "East"), "is not a workbook"),
        ([["Address", "City", "Town"], ["1", "2", "3"]], (), "both City and Town could hold city"),
        ([["Premise"], ["1 Main"]], ("--column", "address=Premis"), "did you mean Premise?"),
        (ROWS, ("--as-of", "soon"), "soon is not a date"),
    ],
)
def test_table_that_cannot_be_used_leaves_no_output(tmp_path, rows, options, message):
    result = ecrf(
        "validate",
        DEMO,
        "--input",
        write_table(tmp_path / "in.csv", rows),
        "--output",
        tmp_path / "out.csv",
        *options,
    )
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_as_of_and_a_zip_code_that_lost_its_zero(county, tmp_path):
    county.halves().address(
        5, "Peña", (500, 500), Post_Code="01234", Effective="2060-01-01"
    ).write()
    (tmp_path / "in.csv").write_bytes("Address;ZIP\r\n5 Peña St;1234\r\n".encode("cp1252"))
    (today,) = validate(tmp_path / "in.csv", county.folder)
    (later,) = validate(tmp_path / "in.csv", county.folder, "--as-of", "2060-01-01")
    assert (today["status"], later["status"]) == ("invalid", "valid")


def test_long_table_keeps_its_order_across_processes(serve, tmp_path):
    serve(DEMO, "--state", tmp_path / "state")
    names = ["HNO", "HNS", "PRD", "STP", "RD", "STS", "A3"]
    points = [(address, position) for address, position in demo_addresses() if position] * 80
    numbered = [[n, *map(address.get, names)] for n, (address, _) in enumerate(points)]
    write_table(tmp_path / "in.csv", [["n", *names], *numbered])
    rows = validate(tmp_path / "in.csv", "--state", tmp_path / "state")
    assert [(row["n"], row["status"]) for row in rows] == [
        (str(n), "valid") for n in range(len(points))
    ]
    assert all(
        float(row["latitude"]) == pytest.approx(y, abs=1e-6)
        for row, (_, (_, y)) in zip(rows, points, strict=True)
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_valid_here_and_invalid_in_another_state(tmp_path, layout):
    points = [(address, position) for address, position in demo_addresses() if position][:300]
    here = [address for address, _ in points]
    elsewhere = [address | {"A1": "TX"} for address in here]
    rows = validate(write_layout(tmp_path, layout, here + elsewhere), DEMO)
    assert [row["status"] for row in rows] == ["valid"] * 300 + ["invalid"] * 300
    assert [float(row["latitude"]) for row in rows[:300]] == pytest.approx(
        [y for _, (_, y) in points], abs=1e-6
    )


def test_mapping_is_printed_apart_from_the_json(tmp_path):
    header = ["Service Address", "Service City", "Service State", "Billing Zip"]
    write_table(tmp_path / "in.csv", [header, ["100 N Main St", "Fairview", "TX", "68801"]])
    result = ecrf("validate", DEMO, "--input", "in.csv", "--json", cwd=tmp_path)
    assert (result.returncode, json.loads(result.stdout)["invalid"]) == (1, 1)
    assert result.stderr.splitlines() == [
        "in.csv: reading address = Service Address, city = Service City, state = Service State",
        "Warning: in.csv: Billing Zip looks like part of an address, but is not read;"
        " to read it, give --column 'zip=Billing Zip'",
    ]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ((DEMO, "--column", "Where=address"), "did you mean address=Where?"),
        ((DEMO, "--column", "adress=Town"), "did you mean address?"),
        ((DEMO, "--no-header"), "--column address=1"),
        (("--url", "127.0.0.1/lost"), "--url must start with http://"),
    ],
)
def test_usual_mistakes_get_advice(tmp_path, arguments, advice):
    (tmp_path / "in.csv").write_text("Where\nCounty Courthouse\n")
    result = ecrf("validate", "--input", tmp_path / "in.csv", *arguments)
    assert result.returncode == 2
    assert advice in result.stderr
