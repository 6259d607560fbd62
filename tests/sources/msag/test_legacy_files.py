"""MSAG and ALI files, written here from the tables of NENA 02-010, and the checks against them."""

import csv
import io
import json

import pytest

from ecrf.model.problems import InputError
from tests.support.county import DEMO
from tests.support.data.clean import CleanCounty
from tests.support.data.formats import write_table
from tests.support.servers import checked_data, ecrf

# Each field's label and width, in order. A blank label is a run of fields that do not matter here.
WIDTHS = {
    "MSAG": {
        "1": "PRD:2 STN:40 STS:4 POD:2 LOR:10 HIR:10 MCN:32 STA:2 OEN:1 ESN:5 :51",
        "2.1": "PRD:2 STN:60 STS:4 POD:2 LOR:10 HIR:10 MCN:32 STA:2 OEN:1 ESN:5 :44 FOC:1 :26",
    },
    "ALI": {
        "1": "FOC:1 CPN:10 HNO:10 HNS:4 PRD:2 STN:40 STS:4 POD:2 MCN:32 STA:2"
        " :20 NAM:32 :6 ESN:5 :69",
        "2.1": "FOC:1 CPN:10 HNO:10 HNS:4 PRD:2 STN:60 STS:4 POD:2 MCN:32 STA:2"
        " :60 NAM:32 :6 ESN:5 :281",
    },
}
MAIN = {"FOC": "I", "STN": "MAIN", "STS": "ST", "MCN": "ASH", "STA": "NE", "ESN": "00101"}
RANGE = MAIN | {"LOR": "100", "HIR": "399", "OEN": "B"}
CUSTOMER = MAIN | {"CPN": "3085550142", "NAM": "PRIVATE, PAT", "HNO": "151"}
VERSIONS = ("1", "2.1", "3.1")


def exchange_file(folder, kind, version, records, count=None, end="\r\n"):
    count = str(len(records) if count is None else count)
    if version == "3.1":
        label = "MSG" if kind == "MSAG" else "DAT"
        lines = ["|".join([label, *(k + v for k, v in record.items()), ""]) for record in records]
        lines = [f"HDR|EXD2026-03-01|REC{count}|", *lines, f"TLR|REC{count}|"]
    else:
        fields = [field.split(":") for field in WIDTHS[kind][version].split()]
        lines = [
            "".join(record.get(label, "").ljust(int(width)) for label, width in fields)
            for record in records
        ]
        lines = ['"UHL"030126', *lines, '"UTL"030126'.ljust(61) + count.rjust(9)]
        lines = [line.ljust(len(lines[1])) + "*" for line in lines]
    (folder / kind).write_bytes((end.join(lines) + end).encode())
    return folder / kind


def failures(tmp_path, **files):
    """Check the files against a clean county, and return each finding's line and check."""
    report = checked_data(CleanCounty(tmp_path / "county").write(), **files)
    return sorted((int(finding.ids[0]), finding.check) for finding in report.findings)


@pytest.mark.parametrize("version", VERSIONS)
def test_msag(tmp_path, version):
    changes = (
        {},
        {"STS": "AVE"},
        {"ESN": "102"},
        {"MCN": "BAY"},
        {"HIR": "401"},
        {"OEN": "O", "HIR": "400"},
    )
    path = exchange_file(tmp_path, "MSAG", version, [RANGE | change for change in changes])
    assert failures(tmp_path, msag=path) == [
        (3, "msag-street"),
        (4, "msag-zone"),
        (5, "msag-zone"),
        (6, "msag-range"),
    ]


@pytest.mark.parametrize("version", VERSIONS)
def test_ali(tmp_path, version):
    changes = ({}, {"STN": "MANE"}, {"ESN": "102"}, {"HNO": "401"}, {"HNO": "153"}, {"HNS": "B"})
    records = [CUSTOMER | {"CPN": f"308555014{n}"} | change for n, change in enumerate(changes)]
    assert failures(tmp_path, ali=exchange_file(tmp_path, "ALI", version, records)) == [
        (3, "ali-point-street"),
        (3, "ali-road-street"),
        (4, "ali-point-zone"),
        (4, "ali-road-zone"),
        (5, "ali-point-number"),
        (5, "ali-road-range"),
        (6, "ali-point-number"),
        (7, "ali-point-suffix"),
    ]


def test_function_codes_and_a_file_with_no_line_breaks(tmp_path):
    wrong, other = {"STN": "MANE"}, {"CPN": "3085550143"}
    ranges = [RANGE | wrong, RANGE | wrong | {"FOC": "D"}, RANGE]
    customers = [
        CUSTOMER | wrong,
        CUSTOMER | {"FOC": "C"},
        CUSTOMER | other | wrong,
        CUSTOMER | other | {"FOC": "D"},
    ]
    files = {
        kind.lower(): exchange_file(tmp_path, kind, "2.1", records, end="")
        for kind, records in (("MSAG", ranges), ("ALI", customers))
    }
    assert failures(tmp_path, **files) == []


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_telephone_companys_extract(tmp_path, form):
    header = (
        "LOW_HOUSE_NUMBER HIGH_HOUSE_NUMBER ODD_EVEN_INDICATOR"
        " STREET_PREFIX_DIRECTIONAL STREET_NAME COMMUNITY_NAME STATE ESN"
    )
    rows = [
        header.split(),
        [101, 399, "O", "", "MAIN ST", "ASH", "NE", 101],
        ["", "", "B", "", "OAK ST", "ASH", "NE", 101],
        ["", "", "B", "N", "OAK ST", "ASH", "NE", 101],
    ]
    assert failures(tmp_path, msag=write_table(tmp_path / f"msag.{form}", rows)) == [
        (4, "msag-street")
    ]


@pytest.mark.parametrize("version", VERSIONS)
def test_file_that_is_not_whole_is_refused_without_naming_its_customers(tmp_path, version):
    path = exchange_file(tmp_path, "ALI", version, [CUSTOMER] * 3)
    lines = path.read_bytes().splitlines(keepends=True)
    for content, message in [
        (lines[:2] + lines[3:], "counts 3 records, but has 2"),
        (lines[:-1], "no trailer"),
        ([lines[0], lines[1][5:], *lines[2:]], "line 2: a line of"),
        ([b'<?xml version="1.0"?><ALI/>'], "version 4, is not read"),
    ]:
        path.write_bytes(b"".join(content))
        with pytest.raises(InputError, match=message) as error:
            failures(tmp_path, ali=path)
        assert "PRIVATE" not in str(error.value)
    with pytest.raises(InputError, match="an ALI record, not an MSAG record"):
        failures(tmp_path, msag=exchange_file(tmp_path, "ALI", version, [CUSTOMER]))


def test_customers_reach_a_report_only_on_request(tmp_path):
    data = CleanCounty(tmp_path / "county").write()
    ali = exchange_file(tmp_path, "ALI", "2.1", [CUSTOMER | {"HNO": "401"}])
    for command in (("check", data, "--ali", ali, "--json"), ("validate", data, "--input", ali)):
        for asked in ((), ("--with-customers",)):
            result = ecrf(*command, *asked)
            shown = result.stdout + result.stderr
            assert "401" in shown
            assert ("PRIVATE" in shown) == bool(asked)
            assert ("5550142" in shown) == bool(asked)


@pytest.mark.parametrize("version", VERSIONS)
def test_validate_takes_an_ali_file(tmp_path, version):
    ali = exchange_file(
        tmp_path, "ALI", version, [CUSTOMER, CUSTOMER | {"FOC": "D"}, CUSTOMER | {"STN": "MIAN"}]
    )
    rows = csv.DictReader(
        io.StringIO(
            ecrf("validate", CleanCounty(tmp_path / "county").write(), "--input", ali).stdout
        )
    )
    assert [(row["LINE"], row["status"], row["corrected_address"]) for row in rows] == [
        ("2", "valid", "151 Main Street, Ash, NE"),
        ("4", "invalid", "151 Main Street, Ash, NE"),
    ]


@pytest.mark.parametrize(
    ("version", "name"), [("3.1", "msag.txt"), ("2.1", "msag.dat"), ("table", "msag.xlsx")]
)
def test_derived_msag_agrees_with_its_own_data(tmp_path, version, name):
    assert ecrf("convert", DEMO, "--output", tmp_path / name, "--msag", version).returncode == 0
    report = json.loads(ecrf("check", DEMO, "--msag", tmp_path / name, "--json").stdout)
    rate = report["match_rates"]["MSAG to centerlines"]
    assert rate["matched"] == rate["of"] > 80
    if version == "3.1":
        assert (
            "MSG|FOCI|PRDN|STSST|STNMAIN|MCNFAIRVIEW|STANE|LOR100|HIR398|OENE|"
            in (tmp_path / name).read_text()
        )
