"""Real address points: as published, respelled, and with mistakes put in."""

import csv
import io
import random
import string
import time
from collections import Counter, defaultdict
from functools import cache
from statistics import median

import pytest
import shapely

from ecrf.lost.messages import FindService, FindServiceResponse
from ecrf.model.shapes import Point
from tests.support import real
from tests.support.county import County, read_features
from tests.support.lost import POLICE, SOS
from tests.support.outside import shared
from tests.support.servers import InProcess, ecrf

SETS = ("gallatin", "eminence", "vermont", "alexandria")
# USPS Publication 28, for the words that these sets use most.
PAIRS = """N:North S:South E:East W:West ST:Street AVE:Avenue RD:Road DR:Drive LN:Lane CT:Court
PL:Place CIR:Circle BLVD:Boulevard TRL:Trail HWY:Highway TER:Terrace PKWY:Parkway SQ:Square"""
WORDS = dict(pair.split(":") for pair in PAIRS.split())
SHORT = {word.upper(): short for short, word in WORDS.items()}
STREET = ("PRD", "STP", "RD", "STS", "POD")
MISTAKEN = 2500  # addresses of each set at most


def published(name):
    """The files, and each point's address and position."""
    if name == "alexandria":
        path = shared("real/formats/alexandria-va-Address_Points.csv")
        names = {
            "HNO": "STNUM",
            "HNS": "STALPHA",
            "PRD": "STPFX",
            "RD": "STNAME",
            "STS": "STTYPE",
            "PC": "ZIP",
        }
        rows = csv.DictReader(io.StringIO(path.read_text("utf-8-sig")))
        return [path], [
            (real.elements_from(r, **names) | {"A3": "Alexandria"}, (float(r["X"]), float(r["Y"])))
            for r in rows
        ]
    if name == "eminence":
        paths = [shared("real/eminence-ky/addresses.geojson")]
        names = {
            "HNO": "Add_Number",
            "PRD": "St_PreDir",
            "RD": "St_Name",
            "STS": "St_PosTyp",
            "A3": "Inc_Muni",
            "PC": "Post_Code",
        }
    else:
        paths = list(shared("real/vermont-e911").iterdir())
        names = {"HNO": "HOUSE_NUMBER", "HNS": "HOUSE_NUMBERSUFFIX", "A3": "TOWNNAME", "PC": "ZIP"}
        names |= dict(zip(STREET, ("PD", "PT", "SN", "ST", "SD"), strict=True))
    return paths, [
        (real.elements_from(f, **names), (p.x, p.y))
        for path in paths
        for f, p in read_features(path)
    ]


class RealSet:
    """Where a set has no boundaries, four PSAPs meet in the middle of it."""

    def __init__(self, name, folder):
        if name == "gallatin":
            self.ecrf, self.service, points = real.gallatin(), POLICE, real.gallatin_structures()
        else:
            paths, points = published(name)
            x, y = (
                median(axis) + 1e-8
                for axis in zip(*(position for _, position in points), strict=True)
            )
            county = County(folder, to_degrees=lambda shape: shape)
            for at, (east, north) in enumerate(((1, 1), (1, -1), (-1, 1), (-1, -1))):
                county.boundary(f"Quarter {at}", shapely.box(x, y, x + east, y + north))
            profile = str(real.TEST_PROFILES / "address-points.toml")
            self.ecrf, self.service = (
                InProcess(*paths, county.write(), data={"profile": profile}),
                SOS,
            )
        self.book = self.ecrf.responder.validator.book
        self.names = {address.get("RD", "").upper().replace(" ", "") for address, _ in points}
        counts = Counter(line_of(address) for address, _ in points)
        self.unique = [
            (a, p) for a, p in points if counts[line_of(a)] == 1 and "RD" in a and (a.get("HNO", "0") != "0" or "HNS" in a)
        ]

    def routed(self, place):
        """The agency, and whether the answer has a warning."""
        response = self.ecrf.responder.respond(FindService(place, self.service), time.time())
        if not isinstance(response, FindServiceResponse):
            return None, True
        return response.mappings[0].display_name, bool(response.warnings)

    def assert_not_misrouted(self, address, position):
        agency, is_warned = self.routed(address)
        assert is_warned or agency == self.routed(Point(*position[::-1]))[0], address


def line_of(address):
    return tuple(address.get(element, "").upper() for element in ("HNO", "HNS", *STREET, "UNIT"))


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    return cache(lambda name: RealSet(name, tmp_path_factory.mktemp(name)))


def respelled(address, words):
    return address | {
        e: words.get(address[e].upper(), address[e]) for e in ("PRD", "STS", "POD") if e in address
    }


@pytest.mark.parametrize("name", SETS)
def test_every_unique_address_validates_and_is_located(sets, name, figure):
    county = sets(name)
    for address, position in county.unique:
        for form in (
            address,
            respelled(address, WORDS),
            {e: text.lower() for e, text in address.items()},
        ):
            assert county.book.validate(form).position == pytest.approx(position[::-1], abs=1e-9), (
                form
            )
        short = respelled(address, SHORT)
        assert [r.position for r in county.book.locate(short).records] == [
            pytest.approx(position, abs=1e-9)
        ], short
        county.assert_not_misrouted(short, position)
    figure(f"Unique addresses of {name}, all valid and located", len(county.unique))


def mistyped(name, rng):
    """One letter left out, put in, changed, or swapped with the next."""
    at, letter = (
        rng.choice([at for at, char in enumerate(name) if char.isalpha()]),
        rng.choice(string.ascii_uppercase),
    )
    before, own, after = name[:at], name[at], name[at + 1 :]
    endings = (after, own + letter + after, letter + after, after[:1] + own + after[1:])
    return before + rng.choice(endings)


def sample(county):
    return random.Random(7).sample(county.unique, min(MISTAKEN, len(county.unique)))


@pytest.mark.parametrize("name", SETS)
def test_one_typing_mistake(sets, name, figure):
    county, rng, first = sets(name), random.Random(8), []
    for address, position in sample(county):
        if not any(map(str.isalpha, address["RD"])):
            continue
        wrong = address | {"RD": mistyped(address["RD"], rng)}
        if wrong["RD"].upper().replace(" ", "") in county.names:
            continue  # no mistake, or another real street
        assert not county.book.validate(wrong), wrong
        county.assert_not_misrouted(wrong, position)
        suggested = [county.book.validate(form).position for form in county.book.suggest(wrong, 1)]
        first.append(suggested == [pytest.approx(position[::-1], abs=1e-9)])
    figure(
        f"Mistyped streets of {name} whose first suggestion is right",
        f"{sum(first) / len(first):.1%} of {len(first)}",
    )
    assert sum(first) / len(first) >= 0.95


@pytest.mark.parametrize("name", SETS)
def test_address_that_does_not_exist_is_invalid(sets, name):
    county = sets(name)
    for address, position in sample(county)[:800]:
        for element, text in (
            ("HNO", "987654"),
            ("PRD", "Northwest"),
            ("STS", "Viaduct"),
            ("A3", "Nowhere"),
        ):
            wrong = address | {element: text}
            assert element in county.book.validate(wrong).invalid, wrong
            county.assert_not_misrouted(wrong, position)


def test_cambridge_list_against_ranges_alone(figure):
    folder = shared("real/cambridge-ma")
    columns = (f"--column={part}" for part in ("HNO=2", "HNS=3", "RD=4", "STS=5", "POD=6"))
    result = ecrf(
        *(
            "validate",
            folder,
            "--profile",
            real.TEST_PROFILES / "cambridge.toml",
            "--no-header",
            *columns,
        ),
        *(
            "--input",
            folder / "Master_Address_Database_with_MapLot_and_BldgID.csv",
            "--service",
            "fire",
        ),
    )
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    share = sum(row["status"] == "valid" for row in rows) / len(rows)
    figure(
        "Cambridge's list against its ranges",
        f"{share:.1%} valid; {Counter(row['cause'] for row in rows).most_common()[1:]}",
    )
    assert (len(rows), share >= 0.92) == (24_099, True)

    numbers = defaultdict(set)
    for fields, _ in read_features(folder / "TRANS_Centerlines.geojson"):
        for side in "LR":
            low, high = sorted(int(fields.get(f"{side}_{end}") or 0) for end in ("From", "To"))
            numbers[(fields.get("Street") or "").upper()].update(
                range(low, high + 1, 1 if (high - low) % 2 else 2) if low > 0 else ()
            )
    for row in rows:
        street = " ".join(filter(None, (row["4"], row["5"], row["6"])))
        if row["2"].isdigit() and int(row["2"]) in numbers.get(street, ()):
            assert row["status"] != "invalid", row
        elif street in numbers and row["status"] == "invalid":
            assert row["invalid_elements"] == "HNO" or row["corrected_address"].startswith(
                row["2"]
            ), row
        elif row["invalid_elements"] == "HNO":
            assert any(known[:3] == street[:3] for known in numbers), row
