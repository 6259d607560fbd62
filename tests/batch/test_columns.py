"""Which columns of a table are read, and what is said of the others."""

import csv
import io

import pytest

from ecrf.batch.result import Result
from ecrf.batch.sheets import InputOptions, open_input
from ecrf.model.problems import InputError

PLACE = {"A3": "Ash", "A1": "TX", "PC": "75201"}
ON_A_LINE = PLACE | {"line": "100 N Main St"}
IN_PARTS = PLACE | {"HNO": "100", "PRD": "N", "RD": "Main", "STS": "St"}


@pytest.fixture
def read(tmp_path):
    """Return the mapping of a CSV text, and each row's elements together with its line."""

    def read(text, *columns):
        (tmp_path / "in.csv").write_text(text)
        source = open_input(tmp_path / "in.csv", InputOptions(columns=columns))
        addresses = [
            chunk.work.read_address(row.cells) for chunk in source.chunks() for row in chunk.rows
        ]
        rows = [elements | ({"line": line} if line else {}) for elements, line in addresses]
        return source.sheets[0].mapping, rows

    return read


@pytest.mark.parametrize(
    "header",
    [
        "Service Address,Service City,Service State,Service Zip",
        "Street Address 1,City,StateOrProvince,PostalCode",
        "E911 Address,E911 City,E911 State,E911 ZIP",
        "911 Address,City,State,Zip",
        "9-1-1 Street Address,City/Town,State/Province,Zip/Postal Code",
        "SVC_ADDR1,SVC_CITY,SVC_ST,SVC_ZIP_CD",
        "SERVICEADDRESS,SERVICECITY,SERVICESTATE,SERVICEZIPCODE",
        "premiseAddressLine1,premiseCity,premiseStateCode,premisePostalCode",
        "address.street,address.city,address.state,address.zip",
        "address1_line1,address1_city,address1_stateorprovince,address1_postalcode",
        "Address (required),City *,State (2 letter),ZIP (5 digit)",
        "Cust Addr,Cust City Nm,Cust St Cd,Cust Zip",
        "Loc Addr,Loc City,Loc St,Loc Zip",
        "Physical Street,Municipality,Region,Post Code",
        "Dispatchable Location,City,State Abbr,ZIP+4",
        "Mailing Address,Mailing City,Mailing State,Mailing Zip",
        "Dirección,Ciudad,Estado,CP",
        "F1,F2,F3,F4",
        ",,,\nCustomers,,,\nWhere,Exchange,Territory,Code",
        "Acme Telephone\n9 Elm St\nService Address\nAddress,City,State,Zip",
        "",
    ],
)
def test_line_town_state_and_zip_under_many_headers(read, header):
    mapping, rows = read(f"{header}\n100 N Main St,Ash,TX,75201\n")
    assert rows == [ON_A_LINE]
    assert not [warning for warning in mapping.warnings if "is not read" in warning]


@pytest.mark.parametrize(
    "header",
    [
        "HouseNumber,PreDirectional,StreetName,StreetSuffix,CityOrTown,StateOrProvince,PostalOrZipCode",
        "House #,Dir,Street,Suffix,Town,ST,Zip",
        "Hse Nbr,Prefix,St Nm,Type,Community,State,Zip5",
        "STNUM,STPFX,STNAME,STTYPE,CITY,STATE,ZIP",
        "Service House No,Service Pre Dir,Service Street Name,Service Street Type,City,State,Zip",
        "Number,Quad,Street Name,Kind,City,State,Zip",
        "Address,PreDir,Street,StreetType,City,State,Zip",
        "House No,Dir,Street,St,City,St,Zip",
        "SANO,SASD,SASN,SATH,CITY,STATE,ZIP",
        "",
    ],
)
def test_street_in_parts_under_many_headers(read, header):
    assert read(f"{header}\n100,N,Main,St,Ash,TX,75201\n")[1] == [IN_PARTS]


@pytest.mark.parametrize(
    ("name", "value", "is_warned_of"),
    [
        ("Region", "Southwest", False),
        ("Region", "NE", True),
        ("Sales Region", "West", False),
        ("Email Address", "a@example.com", False),
        ("IP Address", "192.0.2.1", False),
        ("Address ID", "12345", False),
        ("Number", "3085550100", False),
        ("Number", "1", True),
        ("Account Number", "68801", False),
        ("Location ID", "7", False),
        ("Country Code", "1", True),
        ("Suffix", "Jr", False),
        ("Direction", "Inbound", False),
        ("Business Unit", "Retail", False),
        ("County ID", "041", False),
        ("Status", "OK", False),
        ("Order State", "Active", False),
        ("Location", "Head office", False),
        ("corrected_state", "NE", False),
        ("Billing Address", "9 Elm St", True),
        ("Bill To State", "NE", True),
        ("Previous City", "Brill", True),
        ("MSAG Community", "BRILL", True),
        ("Notes", "9 Elm St", True),
        ("Other", "68801-1234", True),
        ("Lot", "12", True),
        ("Trailer No", "4B", True),
        ("Unit", "Finance", True),
        ("statecode", "0", False),
        ("address2_city", "Brill", True),
        ("Address 2: State/Province", "NE", True),
        ("address2_line1", "9 Elm St", True),
    ],
)
@pytest.mark.parametrize("is_first", [True, False])
def test_another_column_changes_nothing(read, name, value, is_warned_of, is_first):
    header, row = "Address,City,State,Zip", "100 N Main St,Ash,TX,75201"
    text = f"{name},{header}\n{value},{row}" if is_first else f"{header},{name}\n{row},{value}"
    mapping, rows = read(text)
    assert rows == [ON_A_LINE]
    assert [warning.startswith(name) for warning in mapping.warnings] == [True] * is_warned_of


@pytest.mark.parametrize(
    "header",
    [
        "Billing Address,Billing City,Billing State,Service Address,Service City,Service State,Zip",
        "Mail Street,Mail City,Mail State,Address,City,State,Zip",
        "Address,City,State,E911 Address,E911 City,E911 State,E911 Zip",
        "Service Address,Service City,Service State,911 Address,911 City,911 State,911 Zip",
        "Billing,,,Service,,,\nAddress,City,State,Address,City,State,Zip",
    ],
)
def test_the_address_that_help_goes_to_is_chosen(read, header):
    mapping, rows = read(f"{header}\n9 Elm St,Brill,NE,100 N Main St,Ash,TX,75201")
    assert rows == [ON_A_LINE]
    assert len(mapping.warnings) == 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('Address,"City, State Zip"\n100 N Main St,"Ash, TX 75201"', ON_A_LINE),
        ("Address,CSZ\n100 N Main St,Ash TX 75201 USA", ON_A_LINE),
        ('Address,City,Zip\n100 N Main St,"Ash, TX",75201', ON_A_LINE),
        ('Address 1,Address 2\n100 N Main St,"Ash, TX 75201"', ON_A_LINE),
        ("Address,City,State/Zip\n100 N Main St,Ash,TX 75201", ON_A_LINE),
        ("Address,City,State,Prov,Zip\n100 N Main St,Ash,Active,TX,75201", ON_A_LINE),
        ("Address,City,State,Zip,911 Address\n9 Elm St,Ash,TX,75201,100 N Main St", ON_A_LINE),
        ("Address,Region\n1 Elm St,Ontario", {"line": "1 Elm St", "A1": "Ontario"}),
        ("Address,State\n1 Elm St,Bavaria", {"line": "1 Elm St", "A1": "Bavaria"}),
        ("Address,City\n1 Elm St,Port Washington", {"line": "1 Elm St", "A3": "Port Washington"}),
        ('House,Street,Address\n1,Elm St,"1 Elm St, Ash, TX"', {"line": "1 Elm St, Ash, TX"}),
        ('Address,Full Address\n1 Elm St,"1 Elm St, Ash, TX"', {"line": "1 Elm St, Ash, TX"}),
        ("Account,Address\n7,1 Elm St, Ash, TX", {"line": "1 Elm St, Ash, TX"}),
        ("1 Elm St, Apt 2, Ash, TX", {"line": "1 Elm St, Apt 2, Ash, TX"}),
        ('Site ID,Address\n7,"1 Elm St\nAsh, TX"', {"line": "1 Elm St, Ash, TX"}),
        ("Number,Street\n12,8 Mile Road", {"HNO": "12", "RD": "8 Mile Road"}),
        ("House,Street\n0000000001,Elm St", {"HNO": "1", "RD": "Elm St"}),
        ('Address,Full Address\n1 Elm Street,"1 Elm St, Ash, TX"', {"line": "1 Elm St, Ash, TX"}),
        ("Number,Street\n1,8 Elm St", {"line": "8 Elm St"}),
        ("House Number,Address\n1,Elm St", {"HNO": "1", "RD": "Elm St"}),
        ("House Number,Street Name\n,1 Elm St", {"line": "1 Elm St"}),
        ("Number,Suffix,Street\n1,A,Elm St", {"HNO": "1", "HNS": "A", "RD": "Elm St"}),
        ("No,Dir,Street,Dir\n1,N,Elm,SW", {"HNO": "1", "PRD": "N", "RD": "Elm", "POD": "SW"}),
        ("House,Street,Line 2\n1,Elm,Unit AB", {"HNO": "1", "RD": "Elm", "UNIT": "Unit AB"}),
        ("Address,Unit/Lot\n1 Elm St,5", {"line": "1 Elm St", "UNIT": "5"}),
        ("Street,StreetSecondary\n1 Elm St,5", {"line": "1 Elm St", "UNIT": "5"}),
        ("Address,Address 2 (Apt/Suite)\n1 Elm St,5", {"line": "1 Elm St", "UNIT": "5"}),
        ("Address,Apt\n1 Elm St,9 Oak Ave", {"line": "1 Elm St, 9 Oak Ave"}),
        ("Address~City\n1 Elm St~Ash", {"line": "1 Elm St", "A3": "Ash"}),
        ("Address,Apt,Suite\n1 Elm St,,200", {"line": "1 Elm St", "UNIT": "200"}),
        (
            "Address,Unit Type,Unit Number\n1 Elm St,Lot,5",
            {"line": "1 Elm St", "UNIT_PRETYPE": "Lot", "UNIT_VALUE": "5"},
        ),
    ],
)
def test_parts_that_share_a_column_or_are_spread_over_several(read, text, expected):
    assert read(text)[1] == [expected]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("1 Elm St,4B", {"line": "1 Elm St", "UNIT": "4B"}),
        ("1 Elm St,Apartmnt 9", {"line": "1 Elm St", "UNIT": "Apartmnt 9"}),
        ("1 Elm St,N/A", {"line": "1 Elm St"}),
        (",1 Elm St", {"line": "1 Elm St"}),
        ("Acme Inc,1 Elm St", {"line": "Acme Inc, 1 Elm St"}),
        ("1 Stop Shop,1 Elm St", {"line": "1 Stop Shop, 1 Elm St"}),
        ("Suite 200,1 Elm St", {"line": "1 Elm St", "UNIT": "Suite 200"}),
        ("1 Elm St,PO Box 5", {"line": "PO Box 5, 1 Elm St"}),
        ("1 Elm St,Office Depot", {"line": "Office Depot, 1 Elm St"}),
        ("1 Elm St,9 Oak Ave", {"line": "1 Elm St, 9 Oak Ave"}),
    ],
)
def test_two_address_lines(read, lines, expected):
    assert read(f"Address 1,Address 2,City\n{lines},Ash")[1] == [expected | {"A3": "Ash"}]


def test_second_line_that_may_be_the_town_stays_in_the_line(read):
    assert read("Address 1,Address 2\n1 Elm St,Dallas")[1] == [{"line": "1 Elm St, Dallas"}]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        *((code, {"PC": "02139"}) for code in ("2139", "2139.0", "2,139", '="02139"', "'02139")),
        *((code, {"PC": "02139"}) for code in ("02139-", "02139-0000")),
        *(
            (code, {"PC": "02139", "PCE": "0042"})
            for code in ("02139-0042", "2139-0042", "02139 0042", "21390042", "21390042.0")
        ),
        ("0", {}),
    ],
)
def test_zip_codes_as_spreadsheets_leave_them(read, written, expected):
    text = io.StringIO()
    csv.writer(text).writerows([["Address", "Zip"], ["1 Elm St", written]])
    assert read(text.getvalue())[1] == [{"line": "1 Elm St"} | expected]


@pytest.mark.parametrize(
    ("header", "hint", "option"),
    [
        ("Home Address,Work Address", "--column 'address=Work Address'", "address=Work Address"),
        ("Site Address,Service Address", "'address=Service Address'", "address=Service Address"),
        ("Address,Address", "--column address=1 or --column address=2", "address=2"),
    ],
)
def test_equally_good_columns_are_refused_with_a_hint_that_works(read, header, hint, option):
    text = f"{header}\n9 Oak Ave,1 Elm St"
    with pytest.raises(InputError, match="could hold address") as refusal:
        read(text)
    assert hint in str(refusal.value)
    assert read(text, option)[1] == [{"line": "1 Elm St"}]


def test_the_only_state_is_never_left_unread_without_leave(read):
    text = "Service Address,Billing State\n1 Elm St,TX"
    with pytest.raises(InputError, match=r"--column 'state=Billing State'.* --column state=$"):
        read(text)
    assert read(text, "state=Billing State")[1] == [{"line": "1 Elm St", "A1": "TX"}]
    assert read(text, "state=")[1] == [{"line": "1 Elm St"}]


def test_column_that_stands_where_a_town_would_is_warned_of(read):
    mapping, rows = read("Address,Exchange,Zip\n1 Elm St,Dallas,75201")
    assert rows == [{"line": "1 Elm St", "PC": "75201"}]
    assert mapping.warnings[0].endswith("give --column city=Exchange")


def test_table_with_no_places_gets_a_warning(read):
    mapping, _ = read("Address,Exchange\n1 Elm St,Dallas")
    assert mapping.warnings == [
        "no town or ZIP code is read, so an address from elsewhere can be valid"
    ]


@pytest.mark.parametrize("first", ["PO Box 5,Ash", "12 Broadway,Ash", "7,Ash"])
def test_odd_first_row_is_not_taken_for_a_header(read, first):
    assert len(read(f"{first}\n" + "1 Elm St,Ash\n" * 4)[1]) == 5


@pytest.mark.parametrize("heading", ["State", "State/Region", "Region", "Territory"])
@pytest.mark.parametrize(
    "written", ["FL - Florida", "FL (Florida)", "US-FL", "FL/Florida", "US_FL", "FL Florida"]
)
def test_state_with_its_name_or_country(read, heading, written):
    assert read(f"Address,{heading}\n1 Elm St,{written}")[1] == [{"line": "1 Elm St", "A1": "FL"}]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("State\n1 Elm St,Florida (FL)", {"A1": "Florida"}),
        ("State\n1 Elm St,12 - Florida", {"A1": "Florida"}),
        ("State\n1 Elm St,NE/FL", {"A1": "NE/FL"}),
        ("State\n1 Elm St,31", {"A1": "31"}),
        ("StateFIPS\n1 Elm St,12", {"A1": "FL"}),
        ("STATEFP\n1 Elm St,6", {"A1": "CA"}),
        ("State,FIPS State Code\n1 Elm St,,48", {"A1": "TX"}),
        ("State,State FIPS\n1 Elm St,Texas,48", {"A1": "Texas"}),
        ("State,Billing State FIPS\n1 Elm St,TX,12", {"A1": "TX"}),
        ("Address 2,Address 3\n1 Elm St,Ash,FL", {"line": "1 Elm St, Ash, FL"}),
        ("Address 2,Address 3\n1 Elm St,Ash,32570", {"line": "1 Elm St, Ash, 32570"}),
        ("Address 2\n1 Elm St,Ash Fl", {"line": "1 Elm St, Ash Fl"}),
        ("Address 2,City\n1 Elm St,TN,Ash", {"A3": "Ash", "A1": "TN"}),
        ("Address 2,City\n1 Elm St,Fl 12,Ash", {"A3": "Ash", "FLR": "12"}),
        ("Name\n1 Elm St,Al", {}),
    ],
)
def test_state_is_read_wherever_it_is_and_only_there(read, text, expected):
    assert read(f"Address,{text}")[1] == [{"line": "1 Elm St"} | expected]


def test_states_that_cannot_be_read_are_warned_of_and_a_name_is_not(read):
    mapping, _ = read("Name,Address,City,State ID\nAl,1 Elm St,Ash,9\nBo,2 Elm St,Ash,9")
    assert [warning.partition(" looks")[0] for warning in mapping.warnings] == ["State ID"]


def test_one_city_cell_that_has_a_state(read):
    _, rows = read('Address,City\n1 Elm St,"Ash, FL"\n1 Elm St,ALDER CO\n' + "1 Elm St,Ash\n" * 3)
    assert rows[0] == {"line": "1 Elm St", "A3": "Ash", "A1": "FL"}
    assert rows[1] == {"line": "1 Elm St", "A3": "ALDER CO"}


@pytest.mark.parametrize(
    ("city", "state", "line", "expected"),
    [
        ("Ash", "", "1 Elm St, Ash, TN", {"line": "1 Elm St, Ash, TN", "A3": "Ash"}),
        ("", "NE", "1 Elm St Brill", {"line": "1 Elm St Brill", "A1": "NE"}),
        ("Ash", "NE", "1 Elm St, Ash, TN", {"A1": "NE TN"}),
        (
            "Ash",
            "NE",
            "1 Elm St Apt 2 Ash TN 37062",
            {"A1": "NE TN", "PC": "37062", "UNIT": "Apt 2"},
        ),
        ("Ash", "NE", "1 Elm St, 2nd Fl", {"A1": "NE", "FLR": "2"}),
        ("Ash", "NE", "1 Elm Street", {"A1": "NE"}),
        ("Ash", "NE", "1 N Elm St", {"line": "1 N Elm St", "A3": "Ash", "A1": "NE"}),
        ("Ash", "NE", "1 Elm St, ALDER CO", {"A1": "NE"}),
    ],
)
def test_whatever_a_line_adds_to_the_columns_of_its_street(read, city, state, line, expected):
    text = "House,Street,City,State,Full Address\n" + '2,Elm St,Ash,NE,"2 Elm St, Ash, NE"\n' * 3
    street = {} if "line" in expected else {"HNO": "1", "RD": "Elm St", "A3": "Ash"}
    assert read(f'{text}1,Elm St,{city},{state},"{line}"')[1][-1] == street | expected


@pytest.mark.parametrize(
    ("name", "value"),
    [("Region", "North"), ("Zone", "W"), ("Sales Team", "East"), ("Venue", "Park"), ("Tier", "A")],
)
@pytest.mark.parametrize("position", [1, 2])
def test_values_do_not_overrule_a_heading_beside_the_street(read, name, value, position):
    header, row = ["House", "Street", "City"], ["1", "Elm St", "Ash"]
    header.insert(position, name)
    row.insert(position, value)
    _, rows = read(f"{','.join(header)}\n{','.join(row)}")
    assert rows == [{"HNO": "1", "RD": "Elm St", "A3": "Ash"}]


@pytest.mark.parametrize(
    ("first", "other"),
    [
        ("Main St,Brill,TX", "1 Elm St,Ash,NE"),
        ("Acme,,Brill", "Bo,1 Elm St,Ash"),
        ("unknown,Ash", "1 Elm St,Ash"),
        ("Main St & 5th Ave", "1 Elm St"),
        ("Main St & 5th Ave, Brill, NE", "1 Elm St, Ash, NE"),
        ("N/A,Brill", "1 Elm St,Ash"),
    ],
)
def test_first_row_with_a_faulty_address_is_kept(read, first, other):
    assert len(read(f"{first}\n" + f"{other}\n" * 4)[1]) == 5


def test_header_that_may_be_a_row_is_noted(tmp_path):
    (tmp_path / "in.csv").write_text("Broadway\n1 Elm St")
    (sheet,) = open_input(tmp_path / "in.csv", InputOptions()).sheets
    assert "--no-header" in str(sheet.header_note)


def test_lone_heading_above_a_faulty_line_is_the_header(read):
    _, rows = read("address\nTwenty One Broadway, Ash, NY\n1 Elm St, Ash, NY")
    assert rows == [{"line": "Twenty One Broadway, Ash, NY"}, {"line": "1 Elm St, Ash, NY"}]


def test_addresses_that_were_sorted_above_the_header_are_kept(read):
    _, rows = read("Customers\nAl,1 Elm St,Ash,NE\nName,Address,City,State\nZoe,2 Elm St,Ash,NE")
    assert [row["line"] for row in rows] == ["1 Elm St", "2 Elm St"]


def test_empty_emergency_address_gives_way_to_the_service_address(read):
    mapping, rows = read("E911 Address,E911 City,Service Address,Service City\n,,1 Elm St,Ash")
    assert rows == [{"line": "1 Elm St", "A3": "Ash"}]
    assert mapping.warnings[0].startswith("E911 Address looks like")


def test_advice_for_an_unread_column_of_units_helps(read):
    text = "Address,Address,City\n1 Elm St,Apt 2,Ash"
    assert read(text)[0].warnings[0].endswith("--column address2=2")
    assert read(text, "address2=2")[1] == [{"line": "1 Elm St", "UNIT": "Apt 2", "A3": "Ash"}]


def test_results_of_an_earlier_run_are_renamed_and_not_read(tmp_path):
    results = ["status", "cause", "invalid_elements", "corrected_address", "corrected_city"]
    (tmp_path / "in.csv").write_text(
        f"status,Address,City,{','.join(results)}\nactive,1 Elm St,Ash,valid,,,9 Oak Ave,Brill"
    )
    (sheet,) = open_input(tmp_path / "in.csv", InputOptions()).sheets
    assert sheet.header == ["status", "Address", "City", *(f"previous_{name}" for name in results)]
    assert sheet.mapping.description == "address = Address, city = City"
    assert not sheet.mapping.warnings


@pytest.mark.parametrize(
    ("line", "number", "street", "is_refused"),
    [
        ("9 Elm St", "1", "Elm St", True),
        ("1 Oak St", "1", "Elm St", True),
        ("1 Elm Ave", "1", "Elm St", True),
        ("1 N Elm St", "1", "S Elm St", True),
        ("1 Elm St NW", "1", "Elm St SW", True),
        ("1 Oak St", "", "Elm St", True),
        ("1 North Elm Street", "1", "N ELM ST", False),
        ("1 Elm St", "1", "N Elm St", False),
        ("1 Fifth Ave", "001", "5th Avenue", False),
        ("1 St James Pl", "1", "Saint James Place", False),
        ("1 State Road 9", "1", "State Highway 9", False),
        ("1 S Elm St North Bend", "1", "S Elm St", False),
        ("1 1/2 N Elm St", "1", "N Elm St", False),
    ],
)
def test_row_that_gives_two_addresses_is_refused(tmp_path, line, number, street, is_refused):
    (tmp_path / "in.csv").write_text(f"Address,House,Street,City\n{line},{number},{street},Ash")
    (chunk,) = open_input(tmp_path / "in.csv", InputOptions()).chunks()
    (result,) = chunk.work.results(lambda addresses: [Result("valid")] * len(addresses))
    assert ("different addresses" in result.cause) == is_refused


def test_whole_address_and_street_line_must_agree(tmp_path):
    rows = ['"1 Elm St, Ash, TX",1 Elm Street'] * 4 + ['"1 Elm St, Ash, TX",9 Elm St']
    (tmp_path / "in.csv").write_text("\n".join(["Full Address,Address 1", *rows]))
    (chunk,) = open_input(tmp_path / "in.csv", InputOptions()).chunks()
    results = chunk.work.results(lambda addresses: [Result("valid")] * len(addresses))
    assert [result.status for result in results] == ["valid"] * 4 + ["invalid"]


def test_record_numbers_beside_whole_street_addresses_are_not_house_numbers(read):
    _, rows = read("Number,Street\n1001,1 Elm St\n1002,9 Oak Ave")
    assert rows == [{"line": "1 Elm St"}, {"line": "9 Oak Ave"}]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Service Address,Mailing Address,City\n1 Elm St,Box 1,Ash", "it follows Mailing Address"),
        ("7,1,N,Elm,St,4,Ash,TX,75201", "--column unit=6"),
        (
            "Address,City,State\n1 Elm St,Ash,TX\nName,Address,City,State\nAl,2 Elm St,Ash,TX",
            "line 1 is the header of a list with other columns",
        ),
    ],
)
def test_layout_that_may_be_misread_gets_a_warning(read, text, warning):
    assert warning in " ".join(read(text)[0].warnings)


@pytest.mark.parametrize(
    ("header", "value", "is_warned_of"),
    [
        ("Address,City,State,ESN", "101", False),
        ("Address,City,State,ESN", "10101", False),
        ("Address,City,State,Parcel", "75201", True),
        ("F1,F2,F3,ESN", "10101", False),
        ("F1,F2,F3,F4", "601", False),
        ("F1,F2,F3,F4", "00101", True),
    ],
)
def test_number_after_the_state_is_not_always_a_zip_code(read, header, value, is_warned_of):
    mapping, (row,) = read(f"{header}\n100 N Main St,Ash,TX,{value}\n")
    assert "PC" not in row
    assert any("--column zip=" in warning for warning in mapping.warnings) == is_warned_of
