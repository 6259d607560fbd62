"""Real address points: as published, respelled, and with mistakes put in."""

import csv
import io
import random
import string
from collections import Counter, defaultdict
from functools import cache

import pytest

from lvf import AddressBook
from tests.support.county import read_features
from tests.support.data import real
from tests.support.data.real_sets import SETS, RealSet
from tests.support.outside import shared
from tests.support.servers import ecrf

# USPS Publication 28, for the words that these sets use most.
PAIRS = """N:North S:South E:East W:West ST:Street AVE:Avenue RD:Road DR:Drive LN:Lane CT:Court
PL:Place CIR:Circle BLVD:Boulevard TRL:Trail HWY:Highway TER:Terrace PKWY:Parkway SQ:Square"""
WORDS = dict(pair.split(":") for pair in PAIRS.split())
SHORT = {word.upper(): short for short, word in WORDS.items()}
# One typo can make a spelling that USPS Publication 28 lists.
POSTAL_SPELLINGS = {"PRK", "RNCH", "SPRNG", "MOUNTIN", "FRT", "CIRCL"}
MAX_MISTAKEN = 2500  # Mistakes are put into at most this many addresses of each set.


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    return cache(lambda name: RealSet(name, tmp_path_factory.mktemp(name)))


def respelled(address, words):
    return address | {
        e: words.get(address[e].upper(), address[e]) for e in ("PRD", "STS", "POD") if e in address
    }


@pytest.mark.parametrize("name", SETS)
def test_every_unique_address_validates_and_is_located(sets, name, figure):
    county, unserved = sets(name), 0
    for address, position in county.unique:
        if not county.has_psap_at(position):
            assert county.book.validate(address).invalid == ("HNO",), address
            unserved += 1
            continue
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
        assert county.outcome(short, position) in ("right", "right with a warning"), short
    # One of Gallatin's response zones names no PSAP, and four structures lie in it.
    assert unserved == (4 if name == "gallatin" else 0)
    figure(f"Unique addresses of {name}, valid and located", len(county.unique) - unserved)


def mistyped(name, rng):
    """Return the name with one letter left out, put in, changed, or swapped with the next."""
    at = rng.choice([at for at, char in enumerate(name) if char.isalpha()])
    letter = rng.choice(string.ascii_uppercase)
    before, original, after = name[:at], name[at], name[at + 1 :]
    endings = (after, original + letter + after, letter + after, after[:1] + original + after[1:])
    return before + rng.choice(endings)


def sample(county):
    return random.Random(7).sample(county.unique, min(MAX_MISTAKEN, len(county.unique)))


def mistyped_sample(county):
    """Yield each address with a typo in its street name, with the right name and its position."""
    rng = random.Random(8)
    for address, position in sample(county):
        if any(map(str.isalpha, address["RD"])):
            wrong = address | {"RD": mistyped(address["RD"], rng)}
            # The result may be another real street, the same letters, or a postal abbreviation.
            text = wrong["RD"].upper()
            if not (
                text.replace(" ", "") in county.names
                or text.replace("'", "") == address["RD"].upper().replace("'", "")
                or POSTAL_SPELLINGS & set(text.split())
                or text.startswith("ST ROUTE")
            ):
                yield wrong, address["RD"], position


def assert_never_misrouted_or_certain(outcomes):
    """A mistaken address may have no route. One that routes must be right, and must warn."""
    assert set(outcomes) <= {"no route", "right with a warning"}, outcomes


@pytest.mark.parametrize("name", SETS)
def test_one_typing_mistake(sets, name, figure):
    county, outcomes, first = sets(name), Counter(), []
    for wrong, _, position in mistyped_sample(county):
        assert not county.book.validate(wrong), wrong
        outcomes[county.outcome(wrong, position)] += 1
        suggested = [county.book.validate(form).position for form in county.book.suggest(wrong, 1)]
        first.append(suggested == [pytest.approx(position[::-1], abs=1e-9)])
    figure(f"Mistyped streets of {name}, routes", dict(outcomes))
    figure(
        f"Mistyped streets of {name} whose first suggestion is right, helped by the number",
        f"{sum(first) / len(first):.1%} of {len(first)}",
    )
    assert_never_misrouted_or_certain(outcomes)
    assert sum(first) / len(first) >= 0.95


@pytest.mark.parametrize("name", SETS)
def test_one_typing_mistake_when_the_number_is_no_help(sets, name, figure):
    """Here every street has the same number, town and type, so only its name can find it."""
    county, same = sets(name), {"A3": "Town", "HNO": "1", "STS": "Street"}
    names = sorted({address["RD"] for address, _ in county.unique})
    book = AddressBook.of([same | {"RD": each, "latitude": 0, "longitude": 0} for each in names])
    first = [
        [form["RD"] for form in book.suggest(same | {"RD": wrong["RD"]}, 1)] == [meant]
        for wrong, meant, _ in mistyped_sample(county)
    ]
    figure(
        f"Mistyped streets of {name} whose first suggestion is right, by the name alone",
        f"{sum(first) / len(first):.1%} of {len(first)}",
    )
    assert sum(first) / len(first) >= 0.9


@pytest.mark.parametrize("name", SETS)
def test_address_that_does_not_exist_is_invalid(sets, name, figure):
    county, outcomes = sets(name), Counter()
    for address, position in sample(county)[:800]:
        for element, text in (
            ("HNO", "987654"),
            ("PRD", "Northwest"),
            ("STS", "Viaduct"),
            ("A3", "Nowhere"),
        ):
            wrong = address | {element: text}
            assert element in county.book.validate(wrong).invalid, wrong
            outcomes[county.outcome(wrong, position)] += 1
    figure(f"Addresses of {name} with one wrong element, routes", dict(outcomes))
    assert_never_misrouted_or_certain(outcomes)
    assert outcomes["right with a warning"] > 0


def test_cambridge_list_against_ranges_alone(figure):
    folder = shared("real/cambridge-ma")
    columns = (f"--column={part}" for part in ("HNO=2", "HNS=3", "RD=4", "STS=5", "POD=6"))
    result = ecrf(
        "validate",
        folder,
        f"--profile={real.TEST_PROFILES / 'cambridge.toml'}",
        "--no-header",
        *columns,
        f"--input={folder / 'Master_Address_Database_with_MapLot_and_BldgID.csv'}",
        "--service=fire",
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
            on_street = numbers[(fields.get("Street") or "").upper()]
            if low > 0:
                step = 1 if (high - low) % 2 else 2
                on_street.update(range(low, high + 1, step))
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
