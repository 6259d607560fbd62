"""Every address and range of an extract is checked, or else the user is told that it is not."""

import pytest

from ecrf.model.problems import InputError
from ecrf.sources.msag.reader import current_records
from ecrf.sources.msag.tables.table import open_tables
from tests.support.data.clean import CleanCounty
from tests.support.data.legacy_extracts import ali_records, join
from tests.support.servers import ecrf


@pytest.fixture
def read(tmp_path):
    """Return each record's numbers, parity, street and zone, and all that is said of the table."""

    def read(kind, text, *options):
        path = tmp_path / "a.csv"
        path.write_text(text, encoding="utf-8")
        table = open_tables({kind: path}, options)[kind]
        lines = current_records(path, kind, table, table.notes)
        labels = ("HNO", "LOR", "HIR", "OEN", "PRD", "STN", "MCN", "ESN")
        return [join(line.record, *labels) for line in lines], "\n".join(
            table.notes + table.warnings
        )

    return read


@pytest.fixture
def check(tmp_path):
    def check(option, text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        data = CleanCounty(tmp_path / "county").write()
        return ecrf("check", data, option, tmp_path / "a.csv")

    return check


@pytest.mark.parametrize(("heading", "code"), [("", ""), ("FOC,", "I,")])
def test_addresses_that_share_a_telephone_number_are_all_checked(check, heading, code):
    rows = "".join(f"{code}3085550142,{number},MAIN ST\n" for number in (901, 151, 151))
    result = check("--ali", f"{heading}TN,House,Street\n{rows}")
    assert "ALI to centerlines: 50.00% (1 of 2)" in result.stdout
    assert "left out 1 of 3 records: 1 with the telephone number and address of" in result.stderr


def test_what_function_codes_leave_out_is_counted(read):
    text = """FOC,TN,House,Street
        I,3085550141,1,ELM ST
        C,3085550141,2,ELM ST
        I,3085550142,3,ELM ST
        I,3085550142,4,ELM ST
        D,3085550142,3,ELM ST
        D,3085550149,5,ELM ST
        U,3085550141,2,ELM ST
        I,3085550142,3,ELM ST"""
    records, said = read("ALI", text)
    assert records == ["2 ELM ST", "4 ELM ST", "3 ELM ST"]
    assert (
        "left out 5 of 8 records: 1 replaced by a later change to the same telephone number, 2 with"
        " the function code for a deletion, 1 deleted by a later record, 1 with a function code"
    ) in said


@pytest.mark.parametrize(
    "ranges",
    [
        "Odd Low,Odd High,Even Low,Even High",
        "LOW_ODD,HIGH_ODD,LOW_EVEN,HIGH_EVEN",
        "O_LO,O_HI,E_LO,E_HI",
        "Left From,Left To,Right From,Right To",
        "FromAddr_L,ToAddr_L,FromAddr_R,ToAddr_R",
        "L_F_ADD,L_T_ADD,R_F_ADD,R_T_ADD",
        "FRADDL,TOADDL,FRADDR,TOADDR",
    ],
)
def test_range_for_each_side(read, ranges):
    rows = "ELM ST,1,99,98,0,ASH,7\nOAK ST,0,0,2,8,ASH,7\nFIR ST,,,,,ASH,7\n"
    records, said = read("MSAG", f"Street,{ranges},Community,ESN\n{rows}")
    assert records == [
        "1 99 O ELM ST ASH 7",
        "0 98 E ELM ST ASH 7",
        "2 8 E OAK ST ASH 7",
        "FIR ST ASH 7",
    ]
    assert len(said.splitlines()) == 1


def test_each_side_has_its_own_zone(read):
    header = "Street,Left Range,Right Range,MSAGComm_L,MSAGComm_R,ESN_L,ESN_R"
    records, _ = read("MSAG", f"{header}\nELM ST,1-99,2-98,ASH,BAY,7,8\n")
    assert records == ["1 99 O ELM ST ASH 7", "2 98 E ELM ST BAY 8"]


@pytest.mark.parametrize(
    ("ranges", "options"),
    [
        ("Low,High,Low,High", ()),
        ("F2,F3,F4,F5", ()),
        ("Odd Low,Odd High,Even Low,Even High", ("low=Odd Low", "high=Odd High")),
    ],
)
def test_second_range_that_is_not_read_is_warned_of(read, ranges, options):
    rows = "ELM ST,101,199,100,198,ASH\nOAK ST,201,299,200,298,ASH\n"
    records, said = read("MSAG", f"Street,{ranges},Community\n{rows}", *options)
    assert len(records) == 2
    assert "look like a second range, which is not read" in said


@pytest.mark.parametrize("options", [(), ("parity=SIDE",)])
def test_parities_that_are_not_known_are_named(read, options):
    text = "Street,Low,High,SIDE\nELM ST,1,9,1\nELM ST,2,8,2\nOAK ST,1,8,Either\n"
    records, said = read("MSAG", text, *options)
    assert records == ["1 9 ELM ST", "2 8 ELM ST", "1 8 OAK ST"]
    assert "not known as a parity (1, 2, Either)" in said
    assert "esn=SIDE" not in said


def test_odd_and_even_together_is_both(read):
    records, _ = read("MSAG", "Street,Low,High,Parity\nELM ST,1,8,OE\nOAK ST,1,8,Even/Odd\n")
    assert records == ["1 8 B ELM ST", "1 8 B OAK ST"]


def test_blank_street_is_called_blank(check):
    text = "Community,Street,Low,High,ESN\nASH,MAIN ST,100,199,101\n,,200,299,101\n"
    result = check("--msag", text)
    assert "the street is blank in 1 row (line 3)" in result.stderr
    assert "200 299 ESN 101: its street is blank" in result.stdout
    assert "has this street name" not in result.stdout


@pytest.mark.parametrize(
    ("header", "cells", "community"),
    [
        ("Comm,Community Name", "ASH,ASHBY", "ASHBY"),
        ("Community,Community Name", "C0017,ASHBY", "ASHBY"),
        ("Comm,City", "ABY,ASHBY", "ASHBY"),
        ("Community,City", "ASH,GRAND ISLAND", "ASH"),
        ("Community,Municipality", "ASH,ASH TOWNSHIP", "ASH"),
    ],
)
def test_name_of_the_community_is_preferred_to_its_code(read, header, cells, community):
    records, _ = read("MSAG", f"Street,Low,High,OE,{header},ESN\nELM ST,1,9,O,{cells},7\n")
    assert records == [f"1 9 O ELM ST {community} 7"]


@pytest.mark.parametrize("start", ["402,555,", "555,"])
def test_pieces_of_a_telephone_number_are_no_house_number(read, start):
    customers = [
        (f"{1000 + 137 * at}", str(100 + at % 7), join(each, "STN", "STS"), each["MCN"])
        for at, each in enumerate(ali_records(40))
    ]
    records, _ = read("ALI", "".join(f"{start}{','.join(each)}\n" for each in customers))
    assert records == [" ".join(each[1:]) for each in customers]


REPORT = """\
ALDER COUNTY, NE     MASTER STREET ADDRESS GUIDE      PAGE 1

DIR  STREET NAME        LOW    HIGH  O/E  COMMUNITY   ESN
---  ---------------  -----  ------  ---  ----------  ---
N    ELM ST               1    1199  O    ASH         7
     OLD MILL RD        200     298       BAY CITY    8
\fPAGE 2
DIR  STREET NAME        LOW    HIGH  O/E  COMMUNITY   ESN
     OAK ST               2       8  E    ASH         7
"""


def test_report_that_is_lined_up_with_spaces(read):
    records, said = read("MSAG", REPORT)
    assert records == [
        "1 1199 O N ELM ST ASH 7",
        "200 298 OLD MILL RD BAY CITY 8",
        "2 8 E OAK ST ASH 7",
    ]
    assert "a title or a total (line 7)" in said


@pytest.mark.parametrize(
    "line",
    [
        "     VERY LONG STREET RD 10      20  E    ASH         7",
        "     FIR ST         1             9  O    ASH         7",
    ],
)
def test_line_of_a_report_that_does_not_line_up(read, line):
    with pytest.raises(InputError, match="line 10: the values do not line up"):
        read("MSAG", f"{REPORT}{line}\n")
