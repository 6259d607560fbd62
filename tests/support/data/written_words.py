"""The words that people write in an address. None is taken from the parser's vocabulary."""

# The lists are written as text, which is shorter and easier to read.
# ruff: noqa: SIM905

from typing import NamedTuple


class Spellings(NamedTuple):
    full: str
    standard: str  # The abbreviation that USPS Publication 28 recommends.
    others: list[str]


def _by_any_spelling(table):
    rows = [entry.split() for entry in table.split(",")]
    return {word.upper(): Spellings(row[0], row[1], row[2:]) for row in rows for word in row}


DIRECTIONS = _by_any_spelling("North N No, South S So, East E, West W")

# Appendix C1 of Publication 28, with the other spellings that it lists as common.
TYPES = _by_any_spelling("""
    Alley Aly Ally, Avenue Ave Av Aven Avn, Boulevard Blvd Boul Boulv, Center Ctr Cntr,
    Circle Cir Circ Crcl, Commons Cmns, Court Ct, Drive Dr Drv Driv, Extension Ext Extn,
    Gardens Gdns Grdns, Heights Hts, Highway Hwy Hiway Hway, Hill Hl, Landing Lndg, Lane Ln,
    Loop Loop, Manor Mnr, Mews Mews, Park Park Prk, Parkway Pkwy Pky Pkway, Passage Psge,
    Pike Pike, Place Pl, Plaza Plz Plza, Point Pt, Quay Quay, Road Rd, Square Sq Sqr,
    Street St Str Strt, Terrace Ter Terr, Trail Trl, Turnpike Tpke Turnpk, Walk Walk, Way Way Wy
""")

# Alexandria stores two-letter codes for types. Its residents write the usual words.
ALEXANDRIA_TYPES = {
    code: TYPES[word.upper()]
    for code, word in map(
        str.split,
        """AL Alley, BV Boulevard, CR Circle, HY Highway, LA Lane, MW Mews, PG Passage,
        PY Parkway, PZ Plaza, QY Quay, TR Terrace, WK Walk""".split(","),
    )
}

# Words that are abbreviated inside a street's name.
NAME_WORDS = _by_any_spelling("""
    Mount Mt, Saint St, Fort Ft, Mountain Mtn, Creek Crk, Point Pt, Center Ctr, Ridge Rdg,
    Crossing Xing, Springs Spgs, Valley Vly, Station Sta, Hill Hl, Square Sq, Landing Lndg,
    Harbor Hbr, Branch Br, Canyon Cyn, Village Vlg, Meadow Mdw, Lake Lk, Estates Ests
""")

ORDINALS = dict(
    map(
        str.split,
        """1ST First, 2ND Second, 3RD Third, 4TH Fourth, 5TH Fifth, 6TH Sixth, 7TH Seventh,
        8TH Eighth, 9TH Ninth, 28TH Twenty-Eighth, 29TH Twenty-Ninth, 30TH Thirtieth""".split(","),
    )
)


class State(NamedTuple):
    code: str
    name: str
    traditional: str


STATES = {
    "gallatin": State("MT", "Montana", "Mont."),
    "eminence": State("KY", "Kentucky", "Ky."),
    "vermont": State("VT", "Vermont", "Vt."),
    "alexandria": State("VA", "Virginia", "Va."),
    "cambridge": State("MA", "Massachusetts", "Mass."),
}

# People who live outside any town write the name of their post office.
POST_OFFICES = {
    "59714": "Belgrade",
    "59741": "Manhattan",
    "59752": "Three Forks",
    "40019": "Eminence",
    "40050": "New Castle",
    "40057": "Pleasureville",
    "40065": "Shelbyville",
    "40068": "Smithfield",
}

STATE_ROUTES = """VT Route {}|VT-{}|VT {}|VT{}|Vt. Rte. {}|VT Rt {}|Vermont Route {}|Vermont {}\
|Route {}|Rte {}|Rt. {}|Rt{}|State Route {}|State Rte {}|SR {}|SR-{}|State Highway {}|State Hwy {}\
|Highway {}|Hwy {}|VT Hwy {}|Route #{}""".split("|")

COUNTRIES = ("USA", "US", "U.S.A.", "United States", "United States of America")

# The names are invented. Many hold a number, a direction, a street type or a unit word.
BUSINESSES = """Acme Corp|Hartwell & Sons, Inc.|First National Bank|Blue Heron Dental LLC\
|Joe's Pizza|Main Street Cafe|7-Eleven|Studio 54 Salon|North Star Insurance Agency\
|St. Mary's Church|Law Offices of Dana R. Whitfield, P.C.|Park Place Realty|A-1 Plumbing\
|Department of Public Works|Walgreens #4471|Fire Station 2|The UPS Store|Comfort Suites\
|21st Century Roofing|Lincoln Elementary School|Riverside Medical Center|3M Company\
|Tri-County Electric Co-op|Oak Court Apartments|B&B Auto Repair|Front Porch Books""".split("|")
PEOPLE = """John Smith|Maria Garcia-Lopez|Dr. Alan Wu|Mr. and Mrs. Robert Lane|J. R. Patel\
|Mary O'Neil|Tom West Jr.|Virginia Hill|Ms Keisha Brown|The Nguyen Family""".split("|")
OFFICES = ("Accounts Payable", "Receiving", "Human Resources", "Billing Dept", "Office Manager")
