"""Generating small counties whose addresses are easily confused, and addresses to ask of them.

They have few names, towns and post offices that share a name, blank fields, points with and without
ranges, units, numbered roads, aliases and dates. The border between the PSAPs West and East runs
through each county, so choosing the wrong record often gives the wrong PSAP.
"""

import hashlib
import time
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pyarrow as pa
import shapely

from ecrf.config import Config
from ecrf.model.layers import ELEMENT_OF_FIELD, Kind, Layer, LayerSummary
from ecrf.snapshot.store import Store
from ecrf.sources.load import LoadedSource
from tests.support.county import degrees, in_degrees
from tests.support.reference_matcher import BORDER, EAST_EDGE, PLACE, STREET, is_point, road_name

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
NUMBERED_ROADS = (
    {"STP": "State Highway", "RD": "9"},
    {"PRD": "North", "STP": "State Highway", "RD": "9"},
    {"RD": "OK-9"},
    {"STP": "US Highway", "RD": "9"},
    {"RD": "County Road 9"},
    {"RD": "Route 9"},
)
# A query may also write them in ways that no record does.
SENT_ROADS = (*NUMBERED_ROADS, {"RD": "Highway 9"}, {"RD": "State Road 9"}, {"RD": "US Route 9"})
PLACES = (
    {"A2": "Alder", "A3": "Ashby", "PCN": "Ashby", "PC": "74601"},
    {"A2": "Alder", "A3": "Brill", "PCN": "Brill", "PC": "74602"},
    {"A2": "Alder", "A3": "Unincorporated", "PCN": "Ashby", "PC": "74601"},
    {"A2": "Alder", "A3": "Unincorporated", "PCN": "Ashby", "PC": "74609"},
    {"A2": "Alder", "A3": "Town of Corin", "PCN": "Corin", "PC": "74603"},
    {"A2": "Alder", "A3": "Village of Corin", "PCN": "Corin", "PC": "74603"},
    {"A2": "Birch", "A3": "Ashby", "PCN": "Ashby", "PC": "74701"},
)
# The values that a query may have in place of its record's.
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
    """One county, and the addresses to ask of it."""

    records: list  # They are in the form that the reference matcher takes.
    queries: list
    rng: object  # Tests use it to shuffle the rows and to divide them among sources.

    def __repr__(self):
        return "\n".join(["records:", *map(str, self.records)])


def _dates(rng):
    """Now and then, return an effective or expiry time that is a year before or after now."""
    if rng.random() > 0.12:
        return {}
    return {rng.choice(("effective", "expires")): NOW + rng.choice((-YEAR, YEAR))}


def _record(rng, number, streets, places, blank_shares):
    """Return a random point or range. `blank_shares` says how often each place element is blank."""
    kind = "point" if rng.random() < 0.6 else "range"
    record = {"id": f"{kind}-{number}@example.org", **rng.choice(streets), **_dates(rng)}
    for element, text in rng.choice(places).items():
        if rng.random() >= blank_shares[kind, element]:
            record[element] = text
    if kind == "point":
        record |= {"HNO": rng.choice(NUMBERS[:2]), "x": rng.choice(POINT_X)}
        record["y"] = rng.choice(POINT_Y)
        for element, share in (("HNS", 0.08), ("UNIT", 0.25), ("BLD", 0.1)):
            if rng.random() < share:
                choices = ("Apartment 5", "Lot 5", "Apartment 6", "5")
                record[element] = rng.choice(
                    choices if element == "UNIT" else OTHER_VALUES[element]
                )
    else:
        record["first"], record["last"] = rng.sample(NUMBERS, 2)
        record["west"], record["east"] = rng.choice(ROAD_ENDS)
        record["y"] = rng.choice(ROAD_Y)
        if rng.random() < 0.2:
            record["aliases"] = [
                rng.choice(NUMBERED_ROADS if road_name(record) else STREETS) | _dates(rng)
            ]
    return record


def _share_left_out(element):
    if element == "PCN":
        return 0.6
    return 0.3 if element in PLACE else 0.15


def _query(rng, records):
    """Return a record's own address, with some elements added, left out or changed."""
    record = rng.choice(records)
    sent = {element: record[element] for element in OTHER_VALUES if element in record}
    sent["HNO"] = str(record.get("HNO") or rng.choice(NUMBERS))
    if rng.random() < 0.3:
        for element, text in rng.choice(PLACES).items():
            sent.setdefault(element, text)
    for element, values in OTHER_VALUES.items():
        draw = rng.random()
        if draw < 0.06:
            sent[element] = rng.choice(values)
        elif element != "RD" and draw < _share_left_out(element):
            sent.pop(element, None)
    if road_name(record):
        street = record if rng.random() < 0.4 else rng.choice(SENT_ROADS)
        sent = {element: text for element, text in sent.items() if element not in STREET}
        sent |= {element: street[element] for element in STREET if element in street}
    return sent


def generate_case(seed):
    """Return the `Case` for a seed.

    Hypothesis is not used here. It mixes in constants from whichever modules have been imported,
    so a county that failed in the whole suite could not be made again by itself.
    """
    rng = Random(seed)
    streets = rng.choices(rng.choice((STREETS, STREETS, NUMBERED_ROADS)), k=rng.randint(1, 3))
    places = rng.choices(PLACES, k=rng.randint(2, 3))
    # A layer has a field always, mostly, or not at all.
    blank_shares = {
        (kind, element): rng.choice((0, 0, 0, 0.3, 1))
        for kind in ("point", "range")
        for element in PLACE
    }
    count = rng.randint(2, 12)
    records = [_record(rng, number, streets, places, blank_shares) for number in range(count)]
    return Case(records, [_query(rng, records) for _ in range(25)], rng)


def _fields(feature, elements, suffix=""):
    """Return the feature's elements, id and dates under the field names of the canonical layers."""
    fields = {FIELD_OF_ELEMENT[e] + suffix: feature[e] for e in elements if e in feature}
    return fields | {
        name: feature[name] for name in ("id", "effective", "expires") if name in feature
    }


def _rows(record):
    """Yield the record as rows of canonical layers, each with its layer's kind."""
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
        fields = {"id": name, "display_name": name, "uri": f"sip:{name}@example.org"}
        yield Kind.BOUNDARIES, fields | {"service": "sos", "geometry": area.wkb}


def _source(rows):
    layers = []
    for kind in dict.fromkeys(kind for kind, _ in rows):
        of_kind = [row for row_kind, row in rows if row_kind == kind]
        names = dict.fromkeys(name for row in of_kind for name in row)
        table = pa.table({name: [row.get(name) for row in of_kind] for name in names})
        summary = LayerSummary(str(kind), "made", str(kind), "made", len(of_kind), len(of_kind), 0)
        layers.append(Layer(summary, table))
    return LoadedSource(layers, [], NOW)


def compiled(records, rng=None, **sections):
    """Return a responder for the records. With `rng`, shuffle them into several sources."""
    rows = [*_psaps(), *(row for record in records for row in _rows(record))]
    sources = [rows]
    if rng:
        rng.shuffle(rows)
        sources = [[] for _ in range(4)]
        for kind, row in rows:  # The last source has nothing but aliases.
            sources[rng.randrange(4 if kind == Kind.STREET_ALIASES else 3)].append((kind, row))
    config = Config(**sections)
    with TemporaryDirectory() as folder:  # The files stay mapped after they are deleted.
        store, ids = Store(Path(folder), config.routing.compile_settings), {}
        for number, source_rows in enumerate(filter(None, sources)):
            # A real id is a hash of the content, and a diff takes equal ids for equal sources.
            ids[str(number)] = hashlib.sha256(repr(source_rows).encode()).hexdigest()[:16]
            store.add_source(ids[str(number)], _source(source_rows))
        store.compile(ids)
        return config.responder(store.open(ids, {}, []))
