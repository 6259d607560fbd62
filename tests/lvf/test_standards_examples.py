"""The addresses that the Missouri, Oklahoma and Oregon standards give as examples."""

import pytest

from lvf import AddressBook, Policy

STREET = ("PRM", "PRD", "STP", "STPS", "RD", "STS", "POD", "POM")
# Missouri's table 13-2, with its scanning errors fixed. The columns are in the order of STREET.
STREETS = """
    ||||Prospect|Avenue||
    |North|||Lane|Avenue||
    |Northwest|||North Ridge|Drive||
    |West|||North Main|Street||
    |East|||11th|Street Court|North|
    |South|||Lynn Court|Drive||
    |East|||10th Terrace|Court|North|
    |East|||14th Terrace|Drive|North|
    |East|||24 Highway|Circle||
    ||||Blue Ridge|Extension||
    |East|||29th|Street Court|South|
    |East|State Route||58|||
    ||||Alley|Street||
    ||||Golf Club|Drive|South|
    |East|||Lone Jack Lee's Summit|Road||
    |South|||Fox's Den|Road||
    |Northwest|||D'Mons|Drive||
    ||||Bi-State|Drive||
    ||||Hi-View Ridge|Drive||
    |Northwest|||Sni-A-Bar|Terrace||
    ||||Tam-O-Shanter|Drive||
    ||||Blue Ridge Cut Off|||
    ||||Street of Dreams|||
    ||||Worlds Of Fun|Avenue||
    ||||Burlington Northern|Road||
    ||||Saint Catherines|Lane||
    Old|North|Highway||63|||
    ||Highway||63|Connector||
    Business||Highway||63|||
    ||Interstate||35|||northbound
    |North|Highway||291|||
    |East|United States Highway||60|||
    Old||Route||A|||
    Old||United States Highway||40|||
    ||Route||O|||
    ||Interstate||35/29|||northbound
    |South|State Highway||ZZ|||
    |West|||Farm Road 84|||
    ||||Buttonwood|||Access
    Old|North|||Number 7|||
    ||||Old Number 7|||
    Old||||Number 7|||
    ||Rue||Orleans|||
    ||Rue|de|Renard|||
    ||Avenue|of the|Columns|||
    |North|||Lake of the Woods|Road||
    West|South|||4th|Street||
    |West|||South 4th|Street||
    |West|||Business Loop 70|||
    ||||Old Hawthorne|Drive|East|
"""
# These are from Missouri's table 13-1, and from the Oklahoma and Oregon standards. Each entry has
# the address on one line, then its number and street elements, and then its other elements.
ADDRESSES = [
    ("123A Highridge Drive", "123|||||Highridge|Drive", {"HNS": "A"}),
    ("1209 D Northwest North Ridge Drive", "1209||Northwest|||North Ridge|Drive", {"HNS": "D"}),
    ("123 1/2 Prospect Avenue", "123|||||Prospect|Avenue", {"HNS": "1/2"}),
    ("123½ Prospect Avenue", "123|||||Prospect|Avenue", {"HNS": "1/2"}),
    ("4032A South Lynn Court Drive", "4032||South|||Lynn Court|Drive", {"HNS": "A"}),
    (
        "16423 1/2 East 29th Street Court South",
        "16423||East|||29th|Street Court|South",
        {"HNS": "1/2"},
    ),
    ("11408 East 272nd Street L11", "11408||East|||272nd|Street", {"UNIT": "L11"}),
    ("110 East Canada Street Lot 1", "110||East|||Canada|Street", {"UNIT": "Lot 1"}),
    ("N6W23001 Bluemound Road", "23001|||||Bluemound|Road", {"HNP": "N6W"}),
    ("101 N Main ST NE APT 3 Guthrie OK 73044", "101||N|||Main|ST|NE", {"UNIT": "APT 3"}),
    ("7 14th Avenue Northeast", "7|||||14th|Avenue|Northeast", {}),
    ("7 State Highway 199", "7|||State Highway||199", {}),
    ("7 Sunset Place Drive", "7|||||Sunset Place|Drive", {}),
    ("7 South Ridge", "7|||||South Ridge", {}),
    ("7 Hickory Wood View Manor", "7|||||Hickory Wood View|Manor", {}),
    (
        "123 Maple Street Northeast Apartment 101, Salem, OR 97301",
        "123|||||Maple|Street|Northeast",
        {"UNIT": "Apartment 101"},
    ),
    ("7700 Avenue of the Sun, White City, OR, 97503", "7700|||Avenue|of the|Sun", {}),
    ("15980 Camino de Oro, La Pine, OR, 97739", "15980|||Camino|de|Oro", {}),
    (
        "2500 Southeast 157th Avenue Apartment 19, Portland, OR, 97236",
        "2500||Southeast|||157th|Avenue",
        {"UNIT": "Apartment 19"},
    ),
    (
        "3407 S Hemlock Street Unit C-2, Cannon Beach, OR, 97110",
        "3407||South|||Hemlock|Street",
        {"UNIT": "Unit C-2"},
    ),
    ("1210 1/2 River Road, Eugene, OR, 97404", "1210|||||River|Road", {"HNS": "1/2"}),
    ("21255 Highway 20 # 20, Bend, OR, 97701", "21255|||Highway||20", {"UNIT": "Apartment 20"}),
    (
        "510 1/2 East 12th Avenue Apartment B, Eugene, OR 97401",
        "510||East|||12th|Avenue",
        {"HNS": "1/2", "UNIT": "Apartment B"},
    ),
    *(
        (
            f"2560{s} Columbia Boulevard, Saint Helens, OR 97051",
            "2560|||||Columbia|Boulevard",
            {"HNS": s},
        )
        for s in "ABCD"
    ),
    *(
        (f"415 Toliver Road Building {b}, Molalla, OR 97038", "415|||||Toliver|Road", {"BLD": b})
        for b in ("F1", "F2")
    ),
    (
        "1605 Oak Street Southeast Apartment A101, Albany, OR 97322",
        "1605|||||Oak|Street|Southeast",
        {"UNIT": "Apartment A101"},
    ),
    *(
        (
            f"1300 Southwest 5th Avenue Floor {f}, Portland, OR 97201",
            "1300||Southwest|||5th|Avenue",
            {"FLR": f},
        )
        for f in ("10", "11", "12")
    ),
    (
        "Oregon State Capitol, 900 Court Street Northeast, Salem, OR 97301",
        "900|||||Court|Street|Northeast",
        {"LMK": "Oregon State Capitol"},
    ),
    ("10 North Main Street, Lebanon, OR, 97355", "10||North|||Main|Street", {}),
    ("10 North Main Street, Falls City, OR, 97344", "10||North|||Main|Street", {}),
    ("500 Summer Street Northeast, Salem, OR 97301", "500|||||Summer|Street|Northeast", {}),
    ("800 Northeast Oregon Street, Portland, OR 97232", "800||Northeast|||Oregon|Street", {}),
    ("2701 Northwest Highway 101, Lincoln City, OR 97367", "2701||Northwest|Highway||101", {}),
    ("1125 Avenue A, Seaside, OR 97138", "1125|||Avenue||A", {}),
    *(
        (
            f"1705 Main Street Suite {s}, Baker City, OR 97814",
            "1705|||||Main|Street",
            {"UNIT": f"Suite {s}"},
        )
        for s in (101, 200)
    ),
    ("7 Highway 95 Spur", "7|||Highway||95|||Spur", {}),
    ("7 Highway 101 Business", "7|||Highway||101|||Business", {}),
    ("7 Old Highway 99", "7|Old||Highway||99", {}),
]


def elements(row, names):
    return {name: text for name, text in zip(names, row.strip().split("|"), strict=False) if text}


def place_in(line):
    if line.endswith("73044"):
        return {"A3": "Guthrie", "A1": "OK", "PC": "73044"}
    town = line.partition(", OR")[0].rpartition(", ")[2]
    return {"A3": town, "A1": "OR", "PC": line[-5:]} if ", OR" in line else {}


EXAMPLES = [
    (line, elements(row, ("HNO", *STREET)) | more | place_in(line)) for line, row, more in ADDRESSES
] + [
    (" ".join(address.values()), address)
    for number, row in enumerate(STREETS.strip().splitlines(), start=3001)
    for address in [{"HNO": str(number)} | elements(row, STREET)]
]
POSITIONS = {str(address): (40 + at / 50, -95.0) for at, (_, address) in enumerate(EXAMPLES)}


@pytest.fixture(scope="module")
def book():
    addresses = {str(address): address for _, address in EXAMPLES}
    return AddressBook.of(
        {**address, "latitude": POSITIONS[name][0], "longitude": -95}
        for name, address in addresses.items()
    )


@pytest.mark.parametrize(("line", "address"), EXAMPLES, ids=[line for line, _ in EXAMPLES])
def test_as_elements_and_as_one_line(book, line, address):
    for sent in (address, line, line.upper()):
        result = book.validate(sent)
        assert (result.status, result.unchecked, result.position) == (
            "valid",
            (),
            POSITIONS[str(address)],
        )


@pytest.mark.parametrize(
    ("line", "street"),
    [
        ("3032 E US Hwy 60", "60"),
        ("3030 I-35 northbound", "35"),
        ("3026 St Catherines Ln", "Saint Catherines"),
        ("3037 S St Hwy ZZ", "ZZ"),
        ("3005 E Eleventh St Ct N", "11th"),
    ],
)
def test_abbreviated_lines(book, line, street):
    assert book.validate(line).complete["RD"] == street


@pytest.mark.parametrize(
    "own", [{"PRM": "West", "PRD": "South", "RD": "4th"}, {"PRD": "West", "RD": "South 4th"}]
)
def test_line_is_divided_as_the_county_means_it(own):
    book = AddressBook.of([own | {"STS": "Street", "HNO": 5, "latitude": 39, "longitude": -94}])
    assert book.parse("5 West South 4th Street") == own | {"STS": "Street", "HNO": "5"}


def test_library_alone():
    oak = {"RD": "Oak", "STS": "Avenue", "A3": "Milton"}
    road = oak | {"first": 100, "last": 198, "side": "right", "line": [(41, -99), (41.01, -99)]}
    book = AddressBook.of(ranges=[road])
    result = book.validate("150 oak ave milton")
    assert (bool(result), result.unchecked, result.complete) == (
        True,
        ("HNO",),
        oak | {"HNO": "150"},
    )
    assert result.position == pytest.approx((41.0051, -98.99982), abs=1e-4)
    assert book.suggest("150 Oka Ave") == [oak | {"HNO": "150"}]
    assert not AddressBook.of(ranges=[road], policy=Policy(range_validates=False)).validate(
        "150 Oak Ave"
    )
    with pytest.raises(ValueError, match="street is not a civic element"):
        AddressBook.of([{"street": "Oak", "latitude": 0, "longitude": 0}])
