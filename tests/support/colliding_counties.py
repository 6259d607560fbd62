"""Small counties that are built to collide, and addresses to ask of them.

They have few names, twin towns and post offices, blank fields, points with and without ranges,
units, aliases and dates. The border between the PSAPs West and East runs between the twins.
"""

import hashlib
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import shapely
from hypothesis import strategies as st

from ecrf.config import Config
from ecrf.model.layers import ELEMENT_OF_FIELD, Kind, Layer, LayerSummary
from ecrf.snapshot.store import Store
from ecrf.sources.load import LoadedSource
from tests.support.county import degrees, in_degrees
from tests.support.reference_matcher import BORDER, EAST_EDGE, PLACE, STREET, is_point

NOW = time.time()
YEAR = 365 * 86400
NUMBERS = (1, 3, 5)
FIELD_OF_ELEMENT = {element: field for field, element in ELEMENT_OF_FIELD.items()}

STREETS = (
    {"RD": "Main", "STS": "Street"},
    {"RD": "MAIN", "STS": "ST"},
    {"PRD": "North", "RD": "Main", "STS": "Street"},
    {"RD": "Main", "STS": "Avenue"},
    {"RD": "Oak Ridge", "STS": "Street"},
    {"RD": "Oakridge", "STS": "Street"},
)
PLACES = (
    {"A2": "Alder", "A3": "Ashby", "PCN": "Ashby", "PC": "74601"},
    {"A2": "Alder", "A3": "Brill", "PCN": "Brill", "PC": "74602"},
    {"A2": "Alder", "A3": "Unincorporated", "PCN": "Ashby", "PC": "74601"},
    {"A2": "Alder", "A3": "Unincorporated", "PCN": "Ashby", "PC": "74609"},
    {"A2": "Alder", "A3": "Town of Corin", "PCN": "Corin", "PC": "74603"},
    {"A2": "Alder", "A3": "Village of Corin", "PCN": "Corin", "PC": "74603"},
    {"A2": "Birch", "A3": "Ashby", "PCN": "Ashby", "PC": "74701"},
)
OTHER_VALUES = {
    "A2": ("Alder", "Birch", "Cedar"),
    "A3": (
        "Ashby",
        "Brill",
        "Corin",
        "Town of Corin",
        "Village of Corin",
        "Unincorporated",
        "Omaha",
    ),
    "PCN": ("Ashby", "Brill", "Omaha"),
    "PC": ("74601", "74602", "74609", "10001"),
    "PRD": ("North", "N"),
    "RD": ("Main", "Oak Ridge", "Oakridge", "Mian"),
    "STS": ("Street", "St", "Ave"),
    "HNS": ("A",),
    "UNIT": ("Apartment 5", "Apt 5", "Lot 5", "5", "Apartment 6", "9"),
    "BLD": ("A", "B"),
}
# No point lies at a distance from a road or a border where rounding could decide.
ROAD_ENDS = ((200, 700), (620, 940), (820, 1340), (1060, 1380), (1300, 1800))
POINT_X = (260, 680, 900, 985, 1020, 1100, 1330, 1700, 2400)
ROAD_Y, POINT_Y = (200, 700), (230, 330, 730)


@dataclass
class Case:
    records: list  # as the reference matcher takes them
    queries: list
    chance: object  # for dividing the layers among sources, and for shuffling

    def __repr__(self):
        return "\n".join(["records:", *map(str, self.records)])


def _dates(chance):
    if chance.random() > 0.12:
        return {}
    return {chance.choice(("effective", "expires")): NOW + chance.choice((-YEAR, YEAR))}


def _record(chance, number, streets, places, blank_shares):
    kind = "point" if chance.random() < 0.6 else "range"
    record = {"id": f"{kind}-{number}@example.org", **chance.choice(streets), **_dates(chance)}
    for element, text in chance.choice(places).items():
        if chance.random() >= blank_shares[kind, element]:
            record[element] = text
    if kind == "point":
        record |= {"HNO": chance.choice(NUMBERS[:2]), "x": chance.choice(POINT_X)}
        record["y"] = chance.choice(POINT_Y)
        for element, share in (("HNS", 0.08), ("UNIT", 0.25), ("BLD", 0.1)):
            if chance.random() < share:
                choices = ("Apartment 5", "Lot 5", "Apartment 6", "5")
                record[element] = chance.choice(
                    choices if element == "UNIT" else OTHER_VALUES[element]
                )
    else:
        record["first"], record["last"] = chance.sample(NUMBERS, 2)
        record["west"], record["east"] = chance.choice(ROAD_ENDS)
        record["y"] = chance.choice(ROAD_Y)
        if chance.random() < 0.2:
            record["aliases"] = [chance.choice(STREETS) | _dates(chance)]
    return record


def _query(chance, records):
    """A record's own address, with some elements left out or changed."""
    record = chance.choice(records)
    sent = {e: record[e] for e in OTHER_VALUES if e in record}
    sent["HNO"] = str(record.get("HNO") or chance.choice(NUMBERS))
    for element, text in chance.choice(PLACES).items() if chance.random() < 0.3 else ():
        sent.setdefault(element, text)
    for element, values in OTHER_VALUES.items():
        draw = chance.random()
        if draw < 0.06:
            sent[element] = chance.choice(values)
        elif element != "RD" and draw < (
            0.6 if element == "PCN" else 0.3 if element in PLACE else 0.15
        ):
            sent.pop(element, None)
    return sent


@st.composite
def cases(draw):
    chance = draw(st.randoms(use_true_random=True))
    streets = draw(st.lists(st.sampled_from(STREETS), min_size=1, max_size=3))
    places = draw(st.lists(st.sampled_from(PLACES), min_size=2, max_size=3))
    # A layer has a field always, mostly, or not at all.
    blank_shares = {
        (kind, element): chance.choice((0, 0, 0, 0.3, 1))
        for kind in ("point", "range")
        for element in PLACE
    }
    count = draw(st.integers(2, 12))
    records = [_record(chance, number, streets, places, blank_shares) for number in range(count)]
    return Case(records, [_query(chance, records) for _ in range(25)], chance)


def _fields(feature, elements, suffix=""):
    own = {FIELD_OF_ELEMENT[e] + suffix: feature[e] for e in elements if e in feature}
    return own | {name: feature[name] for name in ("id", "effective", "expires") if name in feature}


def _rows(record):
    """The record as rows of canonical layers, each with its kind."""
    if is_point(record):
        latitude, longitude = degrees(record["x"], record["y"])
        fields = _fields(record, (*PLACE, *STREET, "HNO", "HNS", "UNIT", "BLD"))
        yield Kind.ADDRESS_POINTS, fields | {"x": longitude, "y": latitude}
        return
    line = shapely.LineString([(record["west"], record["y"]), (record["east"], record["y"])])
    numbers = {"from_number_left": record["first"], "to_number_left": record["last"]}
    fields = _fields(record, STREET) | _fields(record, PLACE, "_left") | numbers
    yield Kind.CENTERLINES, fields | {"parity_left": "O", "geometry": in_degrees(line).wkb}
    for alias in record.get("aliases", ()):
        ids = {"id": f"alias-of-{record['id']}", "centerline_id": record["id"]}
        yield Kind.STREET_ALIASES, _fields(alias, STREET) | ids


def _psaps():
    for name, west, east in (("West", 0, BORDER), ("East", BORDER, EAST_EDGE)):
        area = in_degrees(shapely.box(west, 0, east, 1000))
        own = {"id": name, "display_name": name, "uri": f"sip:{name}@example.org"}
        yield Kind.BOUNDARIES, own | {"service": "sos", "geometry": area.wkb}


def _source(rows):
    layers = []
    for kind in dict.fromkeys(kind for kind, _ in rows):
        own = [row for its_kind, row in rows if its_kind == kind]
        names = dict.fromkeys(name for row in own for name in row)
        table = pa.table({name: [row.get(name) for row in own] for name in names})
        summary = LayerSummary(str(kind), "made", str(kind), "made", len(own), len(own), 0)
        layers.append(Layer(summary, table))
    return LoadedSource(layers, [], NOW)


def compiled(records, chance=None, **sections):
    """A responder for the records. With `chance`, they are shuffled and divided among sources."""
    rows = [*_psaps(), *(row for record in records for row in _rows(record))]
    sources = [rows]
    if chance:
        chance.shuffle(rows)
        sources = [[] for _ in range(4)]
        for kind, row in rows:  # the last source is an alias table by itself
            sources[chance.randrange(4 if kind == Kind.STREET_ALIASES else 3)].append((kind, row))
    config = Config(**sections)
    with TemporaryDirectory() as folder:  # mapped files outlive their names
        store, ids = Store(Path(folder), config.routing.join), {}
        for number, own in enumerate(filter(None, sources)):
            # A real id is a hash of the content, and a diff takes equal ids for equal sources.
            ids[str(number)] = hashlib.sha256(repr(own).encode()).hexdigest()[:16]
            store.add_source(ids[str(number)], _source(own))
        store.compile(ids)
        return config.responder(store.open(ids, {}, []))
