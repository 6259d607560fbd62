"""Small layers on which a field's name misleads, or says nothing, and its values must decide."""

import csv

import pytest
import shapely

from tests.support.county import in_degrees, write_features
from tests.support.drafts import Drafted

RANGE_ROLES = ("from_number_left", "to_number_left", "from_number_right", "to_number_right")


def points(folder, header, *rows, name="addresses"):
    """Rows are written as "12,ELM,ST", and lie along a line in that order."""
    features = [
        (
            dict(zip(header.split(","), row.split(","), strict=True)),
            in_degrees(shapely.Point(20 * i, 0)),
        )
        for i, row in enumerate(rows)
    ]
    write_features(folder / f"{name}.geojson", features)
    return folder / f"{name}.geojson"


def elm_street(folder, fields_of_block, blocks=12):
    """Blocks of 100 m that run east, so that the left side is to the north."""
    features = [
        (
            fields_of_block(100 * block),
            in_degrees(shapely.LineString([(100 * block, 0), (100 * block + 100, 0)])),
        )
        for block in range(1, blocks + 1)
    ]
    write_features(folder / "centerlines.geojson", features)
    return folder / "centerlines.geojson"


def odd_left(hundreds):
    return hundreds + 1, hundreds + 99, hundreds, hundreds + 98


@pytest.mark.parametrize("blocks", [1, 12])
@pytest.mark.parametrize(
    "names",
    [
        "L_ADD_F L_ADD_T R_ADD_F R_ADD_T",
        "LF_ADDR LT_ADDR RF_ADDR RT_ADDR",
        "FRADDL TOADDL FRADDR TOADDR",
        "LEFT_LOW LEFT_HIGH RIGHT_LOW RIGHT_HIGH",
        "AddrFromLeft AddrToLeft AddrFromRight AddrToRight",
        "LLO LHI RLO RHI",
        "LEFTADD1 LEFTADD2 RGTADD1 RGTADD2",
        "LEFT_FROM_ LEFT_TO_AD RIGHT_FROM RIGHT_TO_A",
        "FL TL FR TR",
        "A B C D",
    ],
)
def test_ranges_are_found_under_any_names(tmp_path, names, blocks):
    def fields(hundreds):
        ranges = dict(zip(names.split(), odd_left(hundreds), strict=True))
        return {"STNAME": "ELM", "SUFTYPE": "ST", "SPEED": 25, "LANES": 3} | ranges

    draft = Drafted(elm_street(tmp_path, fields, blocks))
    assert [draft.columns()[role] for role in RANGE_ROLES] == names.split()
    assert draft.status_of(tmp_path, "151 Elm St", "5151 Elm St") == ["valid", "invalid"]


def test_points_show_which_side_is_left_and_neighbours_which_end_is_from(tmp_path):
    def fields(hundreds):
        from_left, to_left, from_right, to_right = odd_left(hundreds)
        return {"F1": to_right, "F2": from_right, "F3": "Elm St", "F4": to_left, "F5": from_left}

    roads = elm_street(tmp_path, fields, blocks=14)
    alone = Drafted(roads).mapped()
    assert all(alone[role].is_doubted for role in RANGE_ROLES)

    houses = [
        (
            {"NUMBER": number, "STREET": "Elm St"},
            in_degrees(shapely.Point(number, 20 if number % 2 else -20)),
        )
        for number in range(120, 1400, 33)
    ]
    write_features(tmp_path / "houses.geojson", houses)
    with_points = Drafted(tmp_path).mapped("centerlines")
    assert [with_points[role] for role in RANGE_ROLES] == [
        (column, False) for column in ("F5", "F4", "F2", "F1")
    ]


def test_one_range_for_both_sides_holds_odd_and_even_numbers(tmp_path):
    roads = elm_street(tmp_path, lambda low: {"STREET": "Elm St", "LOW": low, "HIGH": low + 98})
    draft = Drafted(roads)
    assert draft.mapped()["from_number_left"] == ("LOW", True)
    assert draft.status_of(tmp_path, "150 Elm St", "151 Elm St") == ["valid", "valid"]


def test_filled_columns_are_preferred_to_a_standards_empty_ones(tmp_path):
    empty = ("St_Name", "St_PosTyp", "FromAddr_L", "ToAddr_L", "FromAddr_R", "ToAddr_R")
    filled = ("street_nam", "street_typ", "left_from", "left_to", "right_from", "right_to")

    def fields(hundreds):
        values = ("ELM", "ST", *odd_left(hundreds))
        return dict.fromkeys(empty) | dict(zip(filled, values, strict=True))

    draft = Drafted(elm_street(tmp_path, fields))
    assert sorted(draft.columns().values()) == sorted(filled)
    assert draft.status_of(tmp_path, "151 Elm St") == ["valid"]


@pytest.mark.parametrize("more_rows", [(), ("R,14,ELM,ST,NE", "C,20,OAK,AVE,SW", "P,7,ASH,RD,")])
def test_a_class_of_road_is_not_a_type_and_a_suffix_can_be_a_direction(tmp_path, more_rows):
    path = points(
        tmp_path, "ROADTYPE,HOUSENUM,ST_NAME,ST_TYPE,ST_SUFFIX", "C,12,ELM,ST,NE", *more_rows
    )
    draft = Drafted(path)
    assert draft.columns() == {
        "number": "HOUSENUM",
        "street_name": "ST_NAME",
        "post_type": "ST_TYPE",
        "post_directional": "ST_SUFFIX",
    }
    assert draft.status_of(tmp_path, "12 Elm St NE") == ["valid"]


@pytest.mark.parametrize(
    ("field", "code"), [("COUNTY", "ALD"), ("COUNTY", "031"), ("CITY", "MLTN")]
)
def test_a_code_is_flagged_and_not_used_as_a_name(tmp_path, field, code):
    draft = Drafted(points(tmp_path, f"HOUSENUM,STREET,{field}", f"12,ELM ST,{code}"))
    assert field not in draft.columns().values()
    assert f"{field} holds codes ({code})" in draft.comments()
    assert draft.status_of(tmp_path, "12 Elm St, Milton, Alder County") == ["valid"]


@pytest.mark.parametrize("header", ["NUM,PREFIX,NAME,TYPE,STREET", "NUM,DIR,STREET,SUF,LABEL"])
def test_the_parts_are_preferred_to_the_whole_street(tmp_path, header):
    rows = ("12,N,ELM,ST,N ELM ST", "12,S,ELM,ST,S ELM ST", "5,,OAK PARK,DR,OAK PARK DR")
    roles = ("number", "pre_directional", "street_name", "post_type")
    draft = Drafted(points(tmp_path, header, *rows))
    assert draft.mapped() == {
        role: (column, False) for role, column in zip(roles, header.split(","), strict=False)
    }


def test_the_whole_street_is_used_if_the_parts_lack_some_of_it(tmp_path):
    rows = ("12,ELM,ST,N ELM ST", "12,ELM,ST,S ELM ST", "5,OAK,DR,OAK DR")
    draft = Drafted(points(tmp_path, "NUM,ST_NAME,ST_TYPE,LABEL", *rows))
    assert draft.columns() == {"number": "NUM", "full_street": "LABEL"}
    assert draft.status_of(tmp_path, "12 N Elm St", "12 Elm St") == ["valid", "ambiguous"]


@pytest.mark.parametrize("street", ["ST_NAME,ST_TYPE", "STREET"])
def test_a_direction_is_read_whatever_its_field_is_called(tmp_path, street):
    elm = "ELM,ST" if "," in street else "ELM ST"
    rows = (f"12,W,{elm},N", f"14,W,{elm},Y", f"12,E,{elm},N")
    draft = Drafted(points(tmp_path, f"HOUSENUM,CARD,{street},CONDO", *rows))
    assert draft.mapped()["pre_directional"] == ("CARD", True)
    assert "CONDO" not in draft.columns().values()
    lines = ("12 W Elm St", "12 E Elm St", "14 E Elm St")
    assert draft.status_of(tmp_path, *lines) == ["valid", "valid", "invalid"]


def test_the_side_of_the_street_is_not_a_direction(tmp_path):
    streets = ("ELM,ST", "OAK,AVE", "MAIN,ST", "PINE,RD")
    rows = (f"{n},{'NS'[n % 2]},{street}" for street in streets for n in range(1, 40))
    assert "F2" not in Drafted(points(tmp_path, "F1,F2,F3,F4", *rows)).columns().values()


def test_an_esn_at_the_end_of_a_label_is_not_a_unit(tmp_path):
    rows = (f"{n},ELM,ST,{n // 20 + 5},{n} ELM ST {n // 20 + 5}" for n in range(1, 60))
    draft = Drafted(points(tmp_path, "STNUM,NAME,TYPE,ZONE,ADDR_ZONE", *rows))
    assert draft.columns() == {"number": "STNUM", "street_name": "NAME", "post_type": "TYPE"}


def test_names_that_start_with_a_type_do_not_make_a_column_of_whole_streets(tmp_path):
    rows = ("1,CAMINO REAL,", "2,CALLE LUNA,", "3,HIGHWAY 78,", "4,ELM,ST", "4,ELM,AVE")
    draft = Drafted(points(tmp_path, "ADDRNMBR,ADDRNAME,ADDRSFX", *rows))
    assert draft.columns()["post_type"] == "ADDRSFX"
    assert draft.status_of(tmp_path, "1 Camino Real", "4 Elm Ave") == ["valid", "valid"]


def test_a_whole_address_alone_is_split(tmp_path):
    rows = ("1,12 N ELM ST APT 1", "2,12 N ELM ST APT 2", "3,5 OAK PARK DR")
    draft = Drafted(points(tmp_path, "OBJECTID,SITUS", *rows))
    assert draft.columns() == {"full_address": "SITUS"}
    lines = ("12 N Elm St Apt 2", "5 Oak Park Dr", "7 Oak Park Dr")
    assert draft.status_of(tmp_path, *lines) == ["valid", "valid", "invalid"]


def test_a_parcels_own_address_is_preferred_to_its_owners(tmp_path):
    def parcel(number):
        own = f"{number} {('ELM ST', 'OAK AVE', 'ASH RD')[number // 50]}"
        mail = own if number % 4 else f"PO BOX {number}"
        return {"F1": mail, "F2": own}, in_degrees(
            shapely.box(number * 20, 0, number * 20 + 20, 30)
        )

    write_features(tmp_path / "parcels.geojson", map(parcel, range(1, 150)))
    draft = Drafted(tmp_path / "parcels.geojson")
    assert draft.columns() == {"full_address": "F2"}
    assert draft.status_of(tmp_path, "8 Elm St") == ["valid"]


def test_an_owners_address_in_the_same_town_is_known_by_its_neighbours(tmp_path):
    streets = ("ELM ST", "OAK AVE", "PINE RD", "ASH LN", "MILL RD")
    rows = []
    for i in range(100):
        site = f"{100 + 2 * i} {streets[i // 20]}"
        owner = site if i % 2 else f"{900 - i} {streets[i % 5]}"
        rows.append(f"{owner},MILTON,NE,68801,{site}")
    draft = Drafted(points(tmp_path, "ADDRESS,CITY,STATE,ZIP,LOCATION", *rows))
    assert draft.columns() == {"full_address": "LOCATION"}
    assert "ADDRESS seems to be the owner's address" in draft.comments()


def test_an_address_that_disagrees_with_the_numbers_beside_it_is_doubted(tmp_path):
    streets = ("ELM ST", "OAK AVE")
    numbers = [(100 + 4 * (i % 20), streets[i // 20]) for i in range(40)]
    rows = (f"{1000 + number} {street},{number},{street}" for number, street in numbers)
    draft = Drafted(points(tmp_path, "F1,F2,F3", *rows))
    assert "F2 seems to hold other house numbers" in draft.comments()


def test_a_direction_that_the_whole_street_leaves_out_is_read(tmp_path):
    streets = [("E", 100, "S"), ("W", 100, "S"), ("N", 300, "E"), ("S", 300, "W")]
    rows = [
        f"{10 + 2 * i},{before},{name},{after},{name} {after}"
        for before, name, after in streets
        for i in range(10)
    ]
    draft = Drafted(points(tmp_path, "NUMBER,F2,STREETNAME,F4,FULLNAME", *rows))
    assert draft.mapped()["pre_directional"] == ("F2", True)
    assert draft.mapped()["post_directional"] == ("F4", False)


@pytest.mark.parametrize("field", ["State", "F3"])
def test_nebraska_is_not_a_direction(tmp_path, field):
    draft = Drafted(points(tmp_path, f"NUMBER,STREET,{field}", "12,ELM ST,NE", "7,OAK AVE,NE"))
    assert draft.columns()["state"] == field
    assert draft.status_of(tmp_path, "12 Elm St") == ["valid"]


@pytest.mark.parametrize("flags", ["ACTIVE Y N", "RETIRED no yes", "IsActive 1 0"])
def test_an_address_that_is_flagged_as_retired_is_not_valid(tmp_path, flags):
    field, current, past = flags.split()
    rows = (f"12,ELM ST,{current}", f"14,ELM ST,{current}", f"16,ELM ST,{past}")
    draft = Drafted(points(tmp_path, f"NUMBER,STREET,{field}", *rows))
    assert draft.status_of(tmp_path, "12 Elm St", "16 Elm St") == ["valid", "invalid"]


def test_hyphenated_ranges_are_found_by_their_values(tmp_path):
    def fields(hundreds):
        block = 30 + hundreds // 100
        ends = [f"{block}-{end:03}" for end in (1, 99, 0, 98)]
        return dict(zip(("F1", "F2", "F3", "F4", "F5"), ("ELM ST", *ends), strict=True))

    draft = Drafted(elm_street(tmp_path, fields))
    assert [draft.columns()[role] for role in RANGE_ROLES] == ["F2", "F3", "F4", "F5"]


@pytest.mark.parametrize("remark", [" (Local)", "\\nStreet Designation: Local", " - Collector"])
def test_a_maps_label_is_not_taken_for_the_street(tmp_path, remark):
    streets = [("N", "ELM", "ST"), ("S", "OAK", "AVE"), ("", "PINE", "RD")]
    rows = [f"12,{','.join(parts)},{' '.join(parts).strip()}{remark}" for parts in streets]
    draft = Drafted(points(tmp_path, "NUMBER,TDIR,STNAME,STSFX,TOOLTIP", *rows))
    assert "TOOLTIP" not in draft.columns().values()
    assert draft.status_of(tmp_path, "12 N Elm St", "12 S Elm St") == ["valid", "invalid"]


def test_a_label_that_is_the_only_street_is_doubted(tmp_path):
    draft = Drafted(points(tmp_path, "NUMBER,STREET", "12,ELM ST (Local)", "7,OAK AVE (Local)"))
    assert draft.mapped()["full_street"].is_doubted


def test_a_direction_is_read_among_the_marks_of_carriageways(tmp_path):
    rows = ("12,ELM,PARK,W", "14,OAK,ST,", "1,KENNEDY,EXPY,IB", "2,KENNEDY,EXPY,OB")
    draft = Drafted(points(tmp_path, "NUMBER,STREET_NAM,STREET_TYP,SUF_DIR", *rows))
    assert draft.columns()["post_directional"] == "SUF_DIR"


@pytest.mark.parametrize("prefix", ["", "gis", "gis_"])
def test_the_places_of_the_two_sides_are_paired_by_their_names(tmp_path, prefix):
    def fields(hundreds):
        row = dict(zip(("LFrom", "LTo", "RFrom", "RTo"), odd_left(hundreds), strict=True))
        row |= {
            "Street": "Elm St",
            "Rzip": "68801",
            "Lzip": "68803",
            "Lstate": "NE",
            "Rstate": "NE",
        }
        return {prefix + name: value for name, value in row.items()}

    mapped = Drafted(elm_street(tmp_path, fields)).mapped()
    assert mapped["postal_code_left"] == (f"{prefix}Lzip", False)
    assert mapped["state_left"] == (f"{prefix}Lstate", False)


def test_a_placeholder_number_is_left_out_but_a_real_one_like_it_is_not(tmp_path):
    rows = ("12,ELM ST", "99999,ELM ST", "9997,OAK RD", "9999,OAK RD", "4,UNKNOWN")
    draft = Drafted(points(tmp_path, "ADDRESS,STREET", *rows))
    assert draft.section()["exclude"] == {"ADDRESS": ["99999"], "STREET": ["UNKNOWN"]}
    lines = ("12 Elm St", "99999 Elm St", "9999 Oak Rd")
    assert draft.status_of(tmp_path, *lines) == ["valid", "invalid", "valid"]


def test_a_table_in_feet_gets_the_projection_that_fits_its_zip_codes(tmp_path):
    # In North Carolina's state plane, central Raleigh is at 2,107,100 east and 739,200 north.
    with (tmp_path / "points.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [(n, "Edenton St", 27601, 2_107_100 + 50 * n, 739_200) for n in range(1, 9)]
        csv.writer(file).writerows([("NUM", "STREET", "ZIP", "X_COORD", "Y_COORD"), *rows])
    draft = Drafted(tmp_path / "points.csv")
    assert draft.section()["crs"] == "EPSG:2264"
    assert "names no projection" in draft.comments()
    assert draft.status_of(tmp_path, "3 Edenton St") == ["valid"]


def test_latitudes_given_as_x_are_swapped_back(tmp_path):
    row = {"NUMBER": 12, "STREET": "Elm St"}
    write_features(tmp_path / "points.geojson", [(row, shapely.Point(41.2, -99.9))])
    book = Drafted(tmp_path / "points.geojson").load(tmp_path).responder.validator.book
    assert book.search_typed({}, "12 Elm St").records[0].position == pytest.approx((-99.9, 41.2))


def test_names_and_values_stay_text_in_the_draft(tmp_path):
    row = {'HOUSE "NO"': 12, "STREET\nNAME": "ELM ST", "COUNTY": 'A\n"'}
    write_features(tmp_path / "a ] b.geojson", [(row, in_degrees(shapely.Point(0, 0)))])
    draft = Drafted(tmp_path / "a ] b.geojson")
    assert draft.columns() == {"number": 'HOUSE "NO"', "full_street": "STREET\nNAME"}
    assert draft.status_of(tmp_path, "12 Elm St") == ["valid"]


@pytest.mark.parametrize("parities", [{}, {"PAR_L": "O", "PAR_R": "E"}])
def test_the_direction_east_is_not_also_the_parity_even(tmp_path, parities):
    def block(hundreds):
        ranges = dict(zip(("L_LO", "L_HI", "R_LO", "R_HI"), odd_left(hundreds), strict=True))
        return {"PDIR": "E", "RDNAME": "ELM", "RDTYPE": "ST"} | ranges | parities

    fields = Drafted(elm_street(tmp_path, block)).section()["fields"]
    assert fields["pre_directional"] == "PDIR"
    assert [column for role, column in fields.items() if "parity" in role] == list(parities)
