"""MSAG and ALI tables are read by their values as well as their headings, and say how."""

import json
import random
import warnings

import pyarrow as pa
import pytest
import xlsxwriter

from ecrf.model.problems import InputError
from ecrf.sources.msag.reader import current_records
from ecrf.sources.msag.tables.table import open_tables
from ecrf.sources.readers.gdal import pyogrio
from tests.support.data.clean import CleanCounty
from tests.support.data.formats import write_table
from tests.support.data.legacy_extracts import (
    ALI_LAYOUTS,
    MSAG_LAYOUTS,
    SURNAMES,
    ali_records,
    extract,
    join,
    msag_records,
)
from tests.support.servers import ecrf

LAYOUTS = {
    **{f"MSAG {name}": ("MSAG", layout) for name, layout in MSAG_LAYOUTS.items()},
    **{f"ALI {name}": ("ALI", layout) for name, layout in ALI_LAYOUTS.items()},
}
every_layout = pytest.mark.parametrize(("kind", "layout"), LAYOUTS.values(), ids=LAYOUTS)
MAKE_RECORDS = {"MSAG": msag_records, "ALI": ali_records}
GIS_DRIVERS = {".dbf": "ESRI Shapefile", ".gpkg": "GPKG", ".gdb": "OpenFileGDB"}


def compared(records):
    """Return what the checks compare of each record."""
    return [
        {
            "street": join(record, "PRD", "STN", "STS", "POD"),
            "numbers": join(record, "LOR", "HIR", "HNO", "HNS"),
            "parity": record.get("OEN", "")[:1],
            "community": record.get("MCN"),
            "esn": record.get("ESN", "").lstrip("0"),
        }
        for record in records
    ]


def write(path, rows):
    if path.suffix not in GIS_DRIVERS:
        return write_table(path, rows)
    header, *body = rows
    names = [name + "_" * header[:at].count(name) for at, name in enumerate(header)]
    table = pa.table(list(map(list, zip(*body, strict=True))), names=names)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about names that are cut short
        pyogrio().write_arrow(table, path, layer="extract", driver=GIS_DRIVERS[path.suffix])
    return path


def read(path, kind, *options):
    table = open_tables({kind: path}, options)[kind]
    return [line.record for line in current_records(path, kind, table)], table


def read_text(tmp_path, kind, text, *options):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    return read(tmp_path / "a.csv", kind, *options)


def with_opaque_header(rows):
    return [[f"F{number}" for number in range(1, len(rows[0]) + 1)], *rows[1:]]


@every_layout
@pytest.mark.parametrize("count", [1, 120])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".dbf"])
def test_named_columns(tmp_path, kind, layout, count, suffix):
    records = MAKE_RECORDS[kind](count)
    found, table = read(write(tmp_path / f"a{suffix}", extract(layout, records)), kind)
    assert compared(found) == compared(records)
    if suffix != ".dbf":
        assert not table.warnings
        assert [each.get("CPN") for each in found] == [each.get("CPN") for each in records]


@every_layout
@pytest.mark.parametrize("has_header", [True, False])
def test_unnamed_columns(tmp_path, kind, layout, has_header):
    records = MAKE_RECORDS[kind](120)
    rows = with_opaque_header(extract(layout, records))
    found, table = read(write(tmp_path / "a.csv", rows if has_header else rows[1:]), kind)
    assert compared(found) == compared(records)
    assert "rests on the values" in table.warnings[0]
    assert ("there is no header" in table.notes[0]) != has_header


@every_layout
def test_unnamed_columns_in_any_order_are_right_or_doubted(tmp_path, kind, layout):
    for seed in range(3):
        records = MAKE_RECORDS[kind](120, seed)
        columns = list(zip(*extract(layout, records), strict=True))
        random.Random(seed).shuffle(columns)
        rows = with_opaque_header(list(zip(*columns, strict=True)))
        found, table = read(write(tmp_path / "a.csv", rows), kind)
        if compared(found) != compared(records):
            assert table.warnings[1:], "a doubt about a certain column follows the general one"
        shown = " ".join(join(record, "STN", "MCN") for record in found) + str(table.warnings)
        assert SURNAMES[0] not in shown


@pytest.mark.parametrize("suffix", [".gpkg", ".gdb"])
def test_table_in_a_database(tmp_path, suffix):
    records = msag_records(20)
    path = write(tmp_path / f"a{suffix}", extract(MSAG_LAYOUTS["mainframe"], records))
    assert compared(read(path, "MSAG")[0]) == compared(records)


def test_validate_reads_a_dbase_file_too(tmp_path):
    rows = [["HSE_NBR", "STR_NM", "MSAG_COMM"], ["151", "MAIN ST", "ASH"]]
    data = CleanCounty(tmp_path / "county").write()
    result = ecrf("validate", data, "--input", write(tmp_path / "ali.dbf", rows))
    assert result.stdout.splitlines()[1].startswith("151,MAIN ST,ASH,valid,")
    assert "city = MSAG_COMM" in result.stderr


def test_printed_report(tmp_path):
    records = msag_records(30)
    header, *rows = extract(MSAG_LAYOUTS["web export"], records)
    top = [header, ["-" * len(name) for name in header]]
    titles = [["Master Street Address Guide"], ["Run date", "2026-03-01"], []]
    lines = [*titles, *top, *rows[:20], ["Page 2"], *top, *rows[20:], ["Total records:", "30"]]
    found, table = read(write(tmp_path / "a.csv", lines), "MSAG")
    assert compared(found) == compared(records)
    assert "the header is on line 4" in table.notes[0]
    assert "left out 2 rows that can only be a title or a total (line 26, 39)" in table.warnings[0]


@pytest.mark.parametrize(
    "top",
    [
        "Low,High,Odd/,Street,Community,\nRange,Range,Even,Name,Name,ESN\n",
        ",,,Street,,\nLow,High,O/E,Name,Community,ESN\n",
        "MSAG of Alder County\n\n",
        "1,2,3,4,5,6\n",
        "Inicio,Fin,Lado,Calle,Pueblo,Zona\n",
        "",
    ],
)
def test_header_of_another_form(tmp_path, top):
    body = ",,B,BROADWAY,ASH,\n100,199,B,ELM ST,ASH,7\n1,99,O,OAK AVE,BAY,8\n200,299,B,A ST,ASH,7\n"
    found, _ = read_text(tmp_path, "MSAG", top + body)
    assert [join(record, "LOR", "HIR", "STN", "MCN", "ESN") for record in found] == [
        "BROADWAY ASH",
        "100 199 ELM ST ASH 7",
        "1 99 OAK AVE BAY 8",
        "200 299 A ST ASH 7",
    ]


def test_heading_that_is_also_a_value_of_its_column(tmp_path):
    text = "SEGMENT,LO,HI,SN,ST,TOWNNAME,MCODE,SPAN\n71,1,9,ELM,ST,ASH,500,3\n"
    (record,), _ = read_text(tmp_path, "MSAG", text)
    assert join(record, "LOR", "HIR", "STN", "STS", "MCN") == "1 9 ELM ST ASH"


def test_id_and_zip_code_are_not_taken_for_number_and_esn(tmp_path):
    records = ali_records(300)
    ids = random.Random(0).sample(range(1, 9000), len(records))
    _, *rows = extract("a=HNO,b=PRD,c=STN,d=STS,e=MCN,f=zip", records)
    rows = [[number, *row] for number, row in zip(ids, rows, strict=True)]
    found, _ = read(write(tmp_path / "a.csv", rows), "ALI")
    assert [(each["HNO"], each.get("ESN")) for each in found] == [(r["HNO"], None) for r in records]


def test_workbook_with_several_sheets(tmp_path):
    ranges, customers = msag_records(20), ali_records(10)
    sheets = {
        "Cover": [["Street and range extract"], ["Prepared for", "Alder County"]],
        "A-M": extract(MSAG_LAYOUTS["state"], ranges[:12]),
        "N-Z": extract(MSAG_LAYOUTS["state"], ranges[12:]),
        "Customers": extract(ALI_LAYOUTS["web export"], customers),
    }
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    found, table = read(path, "MSAG")
    assert compared(found) == compared(ranges)
    assert "sheet Cover is not read" in str(table.notes)
    assert current_records(path, "MSAG")[-1].place == "N-Z!9"
    assert compared(read(path, "ALI")[0]) == compared(customers)


@pytest.mark.parametrize(
    ("header", "row", "warning"),
    [
        (
            "Low,High,Street,Dir",
            "1,9,ELM ST,N",
            "Dir is read as pre_directional, but could be post",
        ),
        ("Low,High,Street,Street Suffix", "1,9,ELM,7", "Street Suffix is not read, since its"),
        ("Low,High,Street,Burg", "1,9,ELM ST,ASH", "if Burg does, give --column community=Burg"),
        ("Low,High,Street,Area", "1,9,ELM ST,101", "if Area does, give --column esn=Area"),
        ("Street,Low,High,City,ESN,Sector", "ELM ST,1,9,ASH,1,N", "Sector looks like pre_direc"),
        ("Street,From,To,Low,High", "ELM ST,1,99,2,98", "could be that instead"),
    ],
)
def test_doubt_is_said(tmp_path, header, row, warning):
    _, table = read_text(tmp_path, "MSAG", f"{header}\n{row}\n")
    assert warning in str(table.warnings)


@pytest.mark.parametrize("numbers", [["3.08556E+09"] * 2, ["308555XXXX"] * 2, ["0000000000"] * 2])
def test_telephone_numbers_that_are_rounded_or_masked_merge_no_records(tmp_path, numbers):
    text = f"TN,House,Street\n{numbers[0]},1,ELM ST\n{numbers[1]},2,ELM ST\n"
    assert len(read_text(tmp_path, "ALI", text)[0]) == 2


def test_area_code_tells_customers_apart_and_actions_are_carried_out(tmp_path):
    text = """Action,NPA,TN,House,Street
        Insert,308,5550142,1,ELM ST
        Insert,402,5550142,2,ELM ST
        Insert,402,5550143,3,ELM ST
        Delete,402,5550143,3,ELM ST"""
    assert [record["HNO"] for record in read_text(tmp_path, "ALI", text)[0]] == ["1", "2"]


def test_row_of_totals(tmp_path):
    text = "Street,Low,High,Community\nELM ST,1,1 200,ASH\nOAK ST,1,9,ASH\nTotal,2,1209,\n"
    assert [record["HIR"] for record in read_text(tmp_path, "MSAG", text)[0]] == ["1200", "9"]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("Low,High,ESN,Vendor\n1,9,7,ACME\n2,8,7,ACME\n", "needs a column for street_name"),
        ("Low,High,Street\nfirst,9,ELM ST\n", "most values of Low are not house numbers"),
        ("Low,High,Street\n1,9,ELM ST, EAST\n", "line 2: 4 cells under a header of 3"),
        ("A letter\nto the county\n", "has no columns"),
        ("", "is empty"),
    ],
)
def test_table_that_cannot_be_read(tmp_path, text, error):
    with pytest.raises(InputError, match=error):
        read_text(tmp_path, "MSAG", text)


TWO_TOWNS = "Low,High,Street,Community,Burg,ESN\n1,9,ELM ST,ASH,MILTON,7\n"


@pytest.mark.parametrize(
    ("option", "community"),
    [
        *(
            (f"{part}=Burg", "MILTON")
            for part in ("community", "city", "A3", "MCN", "msag.community")
        ),
        ("COMMUNITY_NAME=5", "MILTON"),
        ("community=", None),
    ],
)
def test_column_option(tmp_path, option, community):
    (record,), table = read_text(tmp_path, "MSAG", TWO_TOWNS, option)
    assert record.get("MCN") == community
    assert not table.warnings


@pytest.mark.parametrize(
    ("options", "error"),
    [
        (["comunity=Burg"], "not part of an MSAG or ALI record; did you mean community"),
        (["Burg=community"], "did you mean community=Burg"),
        (["community=Brug"], "has no column Brug; did you mean Burg"),
        (["community"], "give the column too"),
        (["number=Low"], "no table given to --msag or --ali has this part"),
        (["ali.community=Burg"], "no table given"),
        (["low=1", "high=1"], "one column for two parts"),
        (["street_name="], "needs a column for street_name"),
    ],
)
def test_wrong_column_option(tmp_path, options, error):
    with pytest.raises(InputError, match=error):
        read_text(tmp_path, "MSAG", TWO_TOWNS, *options)


def test_column_number_must_say_which_table(tmp_path):
    paths = {
        kind: write(tmp_path / f"{kind}.csv", extract(layout, MAKE_RECORDS[kind](5)))
        for kind, layout in (LAYOUTS["MSAG state"], LAYOUTS["ALI mainframe"])
    }
    with pytest.raises(InputError, match=r"as in msag\.esn=4 or ali\.esn=4"):
        open_tables(paths, ["esn=4"])
    tables = open_tables(paths, ["community=City", "ali.esn=1"])
    assert "community = City" in tables["MSAG"].notes[0]
    assert "esn = MAIN_TN" in tables["ALI"].notes[0]


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize("layout", ALI_LAYOUTS.values(), ids=ALI_LAYOUTS)
def test_ali_table_is_no_msag_and_the_error_names_no_customer(tmp_path, layout, has_header):
    rows = extract(layout, ali_records(120))
    with pytest.raises(InputError, match="an MSAG table needs a column for") as error:
        read(write(tmp_path / "a.csv", rows if has_header else rows[1:]), "MSAG")
    assert not any(name in str(error.value) for name in SURNAMES)


def test_check_shows_its_mapping_and_keeps_json_apart(tmp_path):
    data = CleanCounty(tmp_path / "county").write()
    (tmp_path / "msag.csv").write_text(
        "LOW_HOUSE_NUMBER,HIGH_HOUSE_NUMBER,ODD_EVEN_INDICATOR,STREET_NAME,COMMUNITY_NAME,ESN,TYPE\n"
        "100,199,B,MAIN ST,ASH,101,Legacy MSAG\n",
        encoding="utf-8",
    )
    (tmp_path / "ali.csv").write_text("House,Street,Burg\n151,MAIN ST,BAY\n", encoding="utf-8")
    files = ("--msag", tmp_path / "msag.csv", "--ali", tmp_path / "ali.csv")
    result = ecrf("check", data, *files, "--column", "community=Burg", "--json")
    rates = json.loads(result.stdout)["match_rates"]
    assert (rates["MSAG to centerlines"]["matched"], rates["ALI to centerlines"]["matched"]) == (
        1,
        0,
    )
    assert "msag.csv: reading low = LOW_HOUSE_NUMBER, high = HIGH_HOUSE_NUMBER," in result.stderr
    assert (
        "ali.csv: reading number = House, street_name = Street, community = Burg" in result.stderr
    )
