"""Every published example request gets the right kind of answer, on data made to fit."""

from typing import NamedTuple

import pytest
import shapely
from lxml import etree

from tests.support.county import County
from tests.support.lost import find_service
from tests.support.outside import shared
from tests.support.servers import Server

# The longitude and latitude of each place that the examples name.
PLACES = {
    "Bangor": (-68.78, 44.8),
    "Las Cruces": (-106.8, 32.3),
    "Pittsburgh": (-80.0, 40.44),
    "Wollongong": (150.88, -34.41),
    "Sacramento": (-121.5, 38.6),
    "San Francisco": (-122.42, 37.77),
    "Munich": (11.6, 48.1),
    "Leets": (-122.4, 47.7),
    "Pimpana": (153.3, -27.8),
    "Berkshires": (-73.3, 42.6),
    "Glens Falls": (-73.3, 43.3),
    "Tasman Sea": (153.22, -43.57),
    "Simi Valley": (-118.7, 34.26),
    "Aurora": (-88.35, 41.77),
    "New York": (-74.0, 40.8),
    "Monkokehampton": (-4.0, 50.8),
}


class Address(NamedTuple):
    place: str
    country: str
    state: str
    county: str | None
    number: int | None
    street: str
    street_type: str | None
    other_fields: dict[str, str]


ADDRESSES = [
    Address("Bangor", "US", "ME", "Penobscot", 12, "Main", "Street", {"Post_Code": "04401"}),
    Address("Las Cruces", "US", "NM", "Doña Ana", 12, "Cañón & Peña", None, {}),
    Address(
        "Pittsburgh",
        "US",
        "PA",
        "Allegheny County",
        100,
        "Allies",
        None,
        {"St_PreTyp": "Boulevard", "St_PreSep": "of the", "Unit": "Suite 210"},
    ),
    Address(
        "Wollongong",
        "AU",
        "NSW",
        None,
        None,
        "Flinders",
        "Street",
        {"LandmkName": "Gilligan's Island"},
    ),
    Address("Sacramento", "US", "CA", "Sacramento", None, "I5", None, {"Milepost": "248"}),
    Address(
        "Sacramento",
        "US",
        "CA",
        "Sacramento",
        223,
        "Colorado",
        None,
        {"St_PreTyp": "Boulevard", "AddNum_Pre": "A"},
    ),
    Address("Munich", "DE", "Bavaria", None, 6, "Otto-Hahn-Ring", None, {"Post_Code": "81675"}),
    Address("Leets", "US", "WA", "Showak", 6000, "15th", "Avenue", {"St_PosDir": "Northwest"}),
    Address(
        "Pimpana",
        "AU",
        "QLD",
        None,
        98,
        "Shirley",
        "Street",
        {"Post_Code": "4209", "Post_Comm": "Pimpana"},
    ),
    Address("Simi Valley", "US", "CA", "Ventura", 311, "Stonebrook", "Street", {}),
    Address("Simi Valley", "US", "CA", "Ventura", 1657, "Kay", "Avenue", {}),
    Address("Aurora", "US", "IL", "Kane", 2106, "New York", "Street", {"St_PreDir": "East"}),
    Address("New York", "US", "NY", "New York", 123, "Broadway", None, {}),
    Address("Monkokehampton", "UK", "Devon", None, 1, "Deckport", "Cross", {}),
]
# Each key is a piece of text. The first that occurs in a request gives the expected answer: an
# agency, an error, or the kind of response.
EXPECTED = {
    'geodetic-2d">95<': "locationInvalid",
    "<getServiceBoundary": "notFound",
    "<listServicesByLocation": "listServicesByLocationResponse",
    "<listServices": "listServicesResponse",
    "LAX": "notFound",  # a whole state has more than one answer
    ">278<": "locationInvalid",  # a speed and heading, but no place
    **dict.fromkeys(("44.801", "44:48:04N"), "Bangor"),
    "40.4376": "Pittsburgh",
    "-34.407": "Wollongong",
    **dict.fromkeys(("37.775", "37:46:30N"), "San Francisco"),
    **dict.fromkeys(("42.5463", "42.656844"), "Berkshires"),
    "43.311": "Glens Falls",
    "-43.5723": "Tasman Sea",
    "PIMPANA": "Pimpana",
    **dict.fromkeys(("-118.", "Simi Valley"), "Simi Valley"),
    **dict.fromkeys(("-88.", "AURORA"), "Aurora"),
    **{place: place for place in PLACES},
}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    county = County(folder / "data", to_degrees=lambda shape: shape)
    for name, position in PLACES.items():
        for service in ("sos", "police"):
            county.boundary(name, shapely.Point(position).buffer(0.25), service)
    for address in ADDRESSES:
        county.address(
            address.number,
            address.street,
            PLACES[address.place],
            address.street_type,
            Country=address.country,
            State=address.state,
            County=address.county,
            Inc_Muni=address.place,
            **address.other_fields,
        )
    with Server(folder, county.write()) as server:
        yield server


def assert_answered(world, body, label, **options):
    reply, text = world.post(body, **options), body.decode()
    expected = next(answer for clue, answer in EXPECTED.items() if clue in text)
    assert (label, reply.name or reply.error or reply.kind) == (label, expected)


def test_lost_examples(world):
    paths = sorted(shared("protocol/examples").rglob("*.xml"))
    names = ("findService", "listServices", "listServicesByLocation", "getServiceBoundary")
    requests = [
        path for path in paths if etree.QName(etree.parse(path).getroot()).localname in names
    ]
    assert len(requests) == 32
    for path in requests:
        assert_answered(world, path.read_bytes(), path.name)


def test_locations_of_pidf_lo_examples(world):
    paths = [
        *shared("protocol/examples/rfc5491-pidflo").iterdir(),
        *shared("clients/ng911lib-pidf").glob("*.xml"),
    ]
    assert len(paths) == 32
    for path in paths:
        for holder in etree.parse(path).iter("{*}location-info"):
            content = "".join(etree.tostring(child, encoding="unicode") for child in holder)
            assert_answered(world, find_service(content), path.name)


def test_requests_saved_from_kamailio(world):
    paths = list(shared("clients/kamailio/requests").iterdir())
    assert len(paths) == 17
    for path in paths:
        head, _, body = path.read_bytes().partition(b"\r\n\r\n")
        headers = dict(line.split(": ", 1) for line in head.decode().splitlines()[1:])
        assert_answered(world, body, path.name, headers=headers)
