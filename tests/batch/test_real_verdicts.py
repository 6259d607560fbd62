"""Verdicts on real addresses: through a server, in each layout of table, and fed back in."""

import csv
import io
import random
from collections import Counter

import pytest

from tests.support.data import real
from tests.support.data.real_sets import SETS, RealSet
from tests.support.data.table_layouts import LAYOUTS, write_layout
from tests.support.outside import PROFILES, shared
from tests.support.servers import Server, ecrf
from tests.support.tables import local_results, remote_results

ROWS = 300
# LoST gives out no positions.
POSITION = ("latitude", "longitude")


def misspelt(name):
    return name[:2] + "q" + name[3:]


def with_mistakes(addresses):
    """Spoil a third of the addresses, in six ways."""
    mistakes = [
        lambda address: {"RD": misspelt(address["RD"])},
        lambda address: {"HNO": address["HNO"] + "77"},
        lambda _: {"A3": "Tulsa", "A1": "OK", "PC": "74103"},
        lambda _: {"A3": "Belgrade", "PC": ""},
        lambda _: {"UNIT": "Apt 99"},
        lambda _: {"PRD": "", "STS": "", "A3": "", "PC": ""},
    ]
    return [
        address | mistakes[row // 3 % len(mistakes)](address) if row % 3 == 0 else address
        for row, address in enumerate(addresses)
    ]


@pytest.fixture(scope="module")
def gallatin_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gallatin")
    data = (shared("real/gallatin-county-mt"), "--profile", PROFILES / "gallatin-county.toml")
    with Server(folder, *data, "--state", folder / "state") as server:
        yield server


@pytest.mark.parametrize("layout", LAYOUTS)
def test_server_and_local_data_agree_on_every_row(gallatin_server, tmp_path, layout):
    published = [a for a, _ in real.gallatin_structures() if "HNO" in a and "RD" in a]
    addresses = with_mistakes(random.Random(layout).sample(published, ROWS))
    # The points outside the towns have no city, and people there give their post office.
    post_offices = {"59741": "Manhattan", "59714": "Belgrade"}
    addresses = [{"PCN": post_offices.get(a.get("PC"), "")} | a for a in addresses]
    table = write_layout(tmp_path, layout, addresses)

    def validate(*data):
        result = ecrf("validate", "--input", table, *data)
        assert (result.returncode, "may differ" in result.stderr) == (1, False), result.stderr
        rows = csv.DictReader(io.StringIO(result.stdout))
        return [{name: row[name] for name in row if name not in POSITION} for row in rows]

    local = validate("--state", gallatin_server.folder / "state")
    assert validate("--url", gallatin_server.url) == local
    assert len(local) == ROWS
    unspoilt = Counter(row["status"] for number, row in enumerate(local) if number % 3)
    # The county gives some rural roads another postal community than their ZIP code's.
    assert unspoilt["valid"] >= 0.9 * unspoilt.total()
    assert sum(row["cause"].startswith("outside our coverage") for row in local) >= ROWS // 18


@pytest.fixture(scope="module", params=SETS)
def real_set(request, tmp_path_factory):
    chosen = RealSet(request.param, tmp_path_factory.mktemp(request.param))
    chosen.sample = [address for address, _ in random.Random(1).sample(chosen.unique, 600)]
    return chosen


def test_corrected_address_is_valid_as_the_same_record(real_set):
    results = [r for r in local_results(real_set.ecrf, *real_set.sample) if r.status == "valid"]
    assert len(results) > 0.99 * len(real_set.sample)
    lines = [result.corrected_address for result in results]
    names = {"HNO": "number", "RD": "street", "UNIT": "unit", "A3": "city", "PC": "zip"}
    columns = [
        {e: text for e, name in names.items() if (text := getattr(result, f"corrected_{name}"))}
        for result in results
    ]
    for fed_back in (lines, columns):
        for first, again in zip(results, local_results(real_set.ecrf, *fed_back), strict=True):
            assert (again.status, again.latitude, again.longitude, again.corrected_address) == (
                "valid",
                first.latitude,
                first.longitude,
                first.corrected_address,
            )


def test_wrong_number_is_never_corrected_to_another_house(real_set):
    """Each number is borrowed from another address, so other streets have it."""
    numbers = [address.get("HNO", "1") for address in reversed(real_set.sample)]
    sent = [a | {"HNO": number} for a, number in zip(real_set.sample, numbers, strict=True)]
    results = local_results(real_set.ecrf, *sent)
    invalid = [(a, r) for a, r in zip(sent, results, strict=True) if r.status == "invalid"]
    assert len(invalid) > len(sent) / 2
    # A long street has several ZIP codes, so the town's one house with that number may be meant.
    for address, result in invalid:
        if result.corrected_address:
            assert result.corrected_zip != address["PC"]
            assert (result.corrected_number, result.corrected_city) == (
                address["HNO"] + address.get("HNS", ""),
                address["A3"],
            )
            assert address["RD"] in result.corrected_street


def test_misspelt_street_is_corrected_to_its_own_house(real_set, figure, request):
    sample = [a for a in real_set.sample if len(a["RD"]) > 4 and a["RD"].isalpha()]
    own = local_results(real_set.ecrf, *sample)
    results = local_results(real_set.ecrf, *(a | {"RD": misspelt(a["RD"])} for a in sample))
    outcomes = Counter(
        "own" if result.corrected_address == right.corrected_address else "other"
        for result, right in zip(results, own, strict=True)
        if result.corrected_address
    )
    figure(f"corrections of {len(sample)} typos, {request.node.callspec.id}", dict(outcomes))
    assert outcomes["own"] >= 0.97 * len(sample)
    assert outcomes["other"] <= 0.005 * len(sample)


def test_a_range_does_not_correct_a_unit_that_the_building_lacks(gallatin_server):
    """The building has units A to C. Its range, which gives a postal city too, holds any unit."""
    line = "205 Manhattan South Rd Apt Z9, Manhattan, MT 59741"
    (result,) = remote_results(gallatin_server.url, line)
    assert (result.status, result.corrected_address) == ("invalid", "")
