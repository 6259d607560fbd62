"""A table of local aliases is a source like any other: read, checked, judged and reloaded."""

import csv
import io
import json
import time

import pytest
import xlsxwriter

from tests.support.county import HOME, County, iso_time
from tests.support.gate import GateBench
from tests.support.intersections import ask
from tests.support.lost import civic
from tests.support.outside import PROFILES
from tests.support.servers import QUICK_RELOAD, InProcess, checked_data, ecrf, eventually

HEADER = "element,alias,standard_name,town"
MASS_AVE = "street,Mass Ave,Massachusetts Avenue,Ash"
CALL = {**HOME, "A3": "Ash", "HNO": 100, "RD": "Mass", "STS": "Ave"}
DAY = 86_400


def ash(folder):
    """The town lies in both West and East, so only its street gives an address a route."""
    county = County(folder).halves()
    place = {"Inc_Muni": "Ash", "Post_Code": "02139"}
    for number in (100, 102):
        county.address(number, "Massachusetts", (number, 500), kind="Avenue", **place)
        county.address(number, "Maple", (number, 700), **place)
        county.address(number, "Elm", (1400 + number, 500), **place)
    county.address(7, "Elm", (1900, 900), Inc_Muni="Brill", LandmkName="Brill High School")
    return county


def write_table(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_name(".draft").write_text("\n".join(lines) + "\n")
    path.with_name(".draft").replace(path)
    return path


def load(tmp_path, *lines):
    """The table is a source of its own, apart from the addresses."""
    ash(tmp_path / "county").write()
    write_table(tmp_path / "aliases.csv", *lines)
    return InProcess(tmp_path)


def alias_findings(findings):
    return [(each.check, each.message) for each in findings if "alias" in each.check]


@pytest.mark.parametrize(
    "lines",
    [
        (HEADER, MASS_AVE),
        ("Alias,Official Name", "Mass Ave,Massachusetts Ave"),
        ("Field;Local spelling;Data's own;ZIP Code;Notes", "RD;Mass;Massachusetts;2139;a note"),
        (
            "Our aliases",
            "Type\tFrom\tTo\tState\tCounty",
            "Street name\tMASS\tMassachusetts\tNebraska\tAlder",
        ),
        (f"{HEADER},Effective,Expiry Date,Approved", f"{MASS_AVE},1/2/2020,2099-01-01,Y"),
    ],
)
def test_ways_to_write_the_table(tmp_path, lines):
    data = load(tmp_path, *lines)
    reply = data.find(civic(**CALL))
    assert (reply.name, reply.warnings) == ("West", [])
    assert alias_findings(data.snapshot.findings) == []


def test_a_workbook_is_read_beside_a_profile(tmp_path):
    folder = ash(tmp_path / "county").write()
    (folder / "profile.toml").write_text('extends = "nena-006.2"\n[constants]\ncounty = "Birch"\n')
    with xlsxwriter.Workbook(folder / "spellings.xlsx") as book:
        sheet = book.add_worksheet()
        for row, line in enumerate((HEADER, MASS_AVE)):
            sheet.write_row(row, 0, line.split(","))
    assert InProcess(folder).find(civic(**CALL)).name == "West"
    layers = json.loads(ecrf("inspect", folder, "--json").stdout)["layers"]
    (table,) = (layer for layer in layers if layer["kind"] == "local_aliases")
    assert table["fields"]["municipality"] == "town"


def test_a_source_of_aliases_alone_lacks_none_of_a_profiles_layers(tmp_path):
    write_table(tmp_path / "data" / "aliases.csv", HEADER, MASS_AVE)
    profile = PROFILES / "gallatin-county.toml"
    result = ecrf("check", tmp_path / "data", "--profile", profile, "--json")
    assert "alias-target" in result.stdout
    assert "the profile names this layer" not in result.stdout


def test_aliases_of_every_kind_of_element_are_checked_and_used(tmp_path):
    rows = ("city,Ashe,Ash,", "zip,2138,2139,", "suffix,Avnu,Avenue,Ash", "county,Aldr,Alder,")
    data = load(tmp_path, HEADER, *rows, "landmark,The High,Brill High School,Brill")
    assert alias_findings(data.snapshot.findings) == []
    call = CALL | {"A2": "Aldr", "A3": "Ashe", "PC": "02138", "RD": "Massachusetts", "STS": "Avnu"}
    for address, agency in ((call, "West"), (HOME | {"LMK": "The High"}, "East")):
        reply = data.find(civic(**address))
        assert (reply.name, reply.warnings) == (agency, [])


def test_faults_are_reported_by_file_row_and_reason(tmp_path):
    rows_and_faults = [
        (f"{MASS_AVE},,", None, None),
        ("colour,Red,Elm Street,,,", "bad-alias", "'colour' is not an element"),
        ("number,1,100,,,", "bad-alias", "'number' is not an element"),
        (",Red,Elm Street,,,", "bad-alias", "does not say which element"),
        ("street,,Elm Street,,,", "bad-alias", "the alias is blank"),
        ("street,Red; Blue,Elm Street,,,", "bad-alias", "the alias is a list"),
        ("street,Red,,,,", "bad-alias", "the standard name is blank"),
        ("street,Red,Elm Street,?,,", "bad-alias", "the municipality is not a name"),
        (f"street,{'x' * 300},Elm Street,,,", "bad-alias", "more than 254 characters"),
        ("street,Soon St,Elm Street,,next week,", "bad-alias", "effective date cannot be read"),
        ("street,Red,Elm Street,,2031-01-01,2030-01-01", "bad-alias", "expires before"),
        ("street,Red,Oak Street,,,", "alias-target", "'Oak Street', which the data does not have"),
        ("street,Tree,Maple Street,Brill,,", "alias-target", "does not have in Brill"),
        ("town,Ceder,Cedar,,,", "alias-target", "'Cedar', which the data does not have"),
        ("type,Bv,Boulevard,,,", "alias-target", "'Boulevard', which the data does not have"),
        ("street,Maple St,Elm Street,Ash,,", "alias-conflict", "already has 'Maple St' in Ash"),
        ("street,Maple St,Elm Street,Brill,,", None, None),
        ("town,Brill,Ash,,,", "alias-conflict", "already has 'Brill'"),
        ("street,MASS AVE,Elm St,,,", "alias-conflict", "also means 'Massachusetts Avenue'"),
        ("street,Old,Oak Street,,,2020-01-01", None, None),
    ]
    data = load(tmp_path, f"{HEADER},effective,expires", *(row for row, *_ in rows_and_faults))
    found = alias_findings(checked_data(tmp_path).findings)
    assert sorted(found) == sorted(alias_findings(data.snapshot.findings))
    for number, (row, check, reason) in enumerate(rows_and_faults, start=2):
        own = [finding for finding in found if f"aliases.csv, row {number}:" in finding[1]]
        assert [(each, reason in message) for each, message in own] == [(check, True)] * bool(
            check
        ), row
    assert data.find(civic(**CALL | {"RD": "Soon", "STS": "St"})).error == "notFound"


def test_a_column_that_is_not_read_is_reported(tmp_path):
    data = load(tmp_path, "element,alias,standard_name,Twp,notes", f"{MASS_AVE},from the clerk")
    assert [each.message.rpartition(": ")[2] for each in data.findings("bad-alias")] == ["Twp"]


def test_an_answer_expires_with_its_alias_and_promises_no_boundary(tmp_path):
    start = int(time.time()) + DAY
    data = load(
        tmp_path, f"{HEADER},start,end", f"{MASS_AVE},{iso_time(start)},{iso_time(start + 60)}"
    )
    data.now = start - 1
    assert data.find(civic(**CALL)).error == "notFound"
    data.now = start
    body = data.find(civic(**CALL)).body
    assert f'expires="{iso_time(start + 60)}"'.encode() in body and b"serviceBoundary" not in body
    data.now = start + 60
    assert data.find(civic(**CALL)).error == "notFound"


def test_intersections_use_aliases_in_their_place(tmp_path):
    county = County(tmp_path).halves()
    for town, x in (("Ash", 500), ("Brill", 1500)):
        place = {"IncMuni_L": town, "IncMuni_R": town}
        county.road("Massachusetts", [(x - 50, 500), (x + 50, 500)], kind="Avenue", **place)
        county.road("Elm", [(x, 400), (x, 600)], **place)
    write_table(tmp_path / "aliases.csv", HEADER, MASS_AVE, "town,Ashe,Ash,")
    data = county.load()
    assert ask(data, "Elm St & Mass Ave Ashe")["display_name"] == "West"
    assert ask(data, "Elm St & Mass Ave, Brill")["uri"] is None


class AliasSource:
    """A table that `GateBench` can store, as it does a county."""

    def __init__(self, rows):
        self.rows, self.folder = rows, None

    def write(self):
        return write_table(
            self.folder / "aliases.csv", f"{HEADER},effective,expires", *self.rows
        ).parent


LIVE = [MASS_AVE, "street,Mapel St,Maple Street,", "landmark,The High,Brill High School,"]
TO_ELM = "street,Mass Ave,Elm Street,Ash"
TO_EAST = "its local aliases send calls that say 'Mass Ave' from the PSAP agency West to East"


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([*LIVE, "street,Elme St,Elm Street,"], None),
        (LIVE[::-1], None),
        (LIVE[1:], None),
        ([*LIVE[1:], "street,Mass Ave,Maple Street,Ash"], None),
        ([f"{row},,2040-01-01" for row in LIVE], None),
        ([*LIVE[1:], TO_ELM], TO_EAST),
        (
            [*LIVE[1:], f"{MASS_AVE},,2040-01-01", f"{TO_ELM},2040-01-01"],
            f"from 2040-01-01T00:00:00Z, {TO_EAST}",
        ),
        (
            [*LIVE, "name,Mass,Elm,Ash", "street,Mass Ave,Elm St,"],
            "from the PSAP agency West to no agency",
        ),
        ([*LIVE, "name,Mapel,Elm,"], "say 'Mapel St' from the PSAP agency West to no agency"),
        ([], "it loses 100.0% of the local aliases of table (3 of 3; the limit is 30%)"),
        ([row.replace("Massachusetts", "x").replace("Maple", "y") for row in LIVE], "(2 of 3;"),
        (None, "(3 of 3;"),
    ],
)
def test_the_gate_judges_an_edit_by_its_calls(tmp_path, rows, reason):
    after = {"alder": ash(None)} | ({} if rows is None else {"table": AliasSource(rows)})
    reasons = GateBench(tmp_path).reasons({"alder": ash(None), "table": AliasSource(LIVE)}, after)
    assert [reason in each for each in reasons] == [True] * bool(reason), reasons


def test_from_failed_query_to_route_on_a_live_server(serve, tmp_path):
    data, state = tmp_path / "data", tmp_path / "state"
    ash(data / "county").write()
    server = serve(data, "--state", state, config=QUICK_RELOAD)
    misspelt = CALL | {"RD": "Masachusets", "STS": "Avenue"}
    real = CALL | {"RD": "Maple", "STS": "Street"}
    for address in (misspelt, misspelt | {"HNO": 102}, CALL, real | {"HNO": 9999}):
        server.validate(**address)
    for town in ("Ashe", "Omaha"):
        server.validate(**real | {"A3": town})
    server.validate(**CALL | {"RD": '=HYPERLINK("x")', "STS": ""})
    server.validate(**real | {"A1": "KS", "RD": "Prairie"})

    def download():
        response = server.http("GET", "/api/failures/aliases.csv")
        assert response.headers["Content-Type"].startswith("text/csv")
        return list(csv.reader(io.StringIO(response.body.decode("utf-8-sig"))))

    def upload(rows):
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        with server.reloading() as reload:
            write_table(data / "aliases.csv", *text.getvalue().splitlines())
        return reload["outcome"]

    header, *rows = download()
    by_alias = {row[1]: row for row in rows}
    place = ["NE", "Alder County", "Ash", ""]
    assert rows[0] == ["street", "Masachusets Avenue", "Massachusetts Avenue", *place, "no", "2"]
    assert by_alias["Ashe"][:3] == ["town", "Ashe", "Ash"]
    assert by_alias.pop("Omaha")[:3] == ["town", "Omaha", ""]
    assert by_alias.keys() == {"Masachusets Avenue", "Mass Ave", "Ashe", "KS", '\'=HYPERLINK("x")'}

    live = upload([header, *rows])
    assert server.find(civic(**misspelt)).error == "notFound"
    assert "unreviewed-alias" in {finding["check"] for finding in server.status()["findings"]}

    by_alias["Mass Ave"][2] = "Massachusetts Avenue"
    by_alias["Mass Ave"][7] = "yes"
    assert upload([header, *rows]) == live
    assert server.find(civic(**CALL)).name == "West"
    assert server.validate(**CALL).invalid == {"RD"}
    assert server.find(civic(**misspelt)).error == "notFound"
    assert "Mass Ave" not in [row[1] for row in download()]

    by_alias["Mass Ave"][2] = "Elm Street"
    assert upload([header, *rows]) == "held"
    assert server.status()["held"]["diff"]["summary"] == [
        "1 local alias added",
        "1 local alias removed",
    ]
    assert server.find(civic(**CALL)).name == "West"
    for command, agency in (("accept", "East"), ("rollback", "West")):
        assert ecrf(command, "--state", state).returncode == 0
        eventually(lambda agency=agency: server.find(civic(**CALL)).name == agency)
