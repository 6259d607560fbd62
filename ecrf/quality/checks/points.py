"""Missouri section 13.4, with the checks that points share with other layers."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import ELEMENT_OF_FIELD, POINT_FIELDS, STREET_FIELDS, Kind, merged
from ecrf.model.problems import Finding
from ecrf.quality.features import Features, hashed, repeated, text_hash, town_key
from ecrf.quality.subject import Outlines, Subject
from lvf.index.fingerprints import combined
from lvf.index.interpolate import Offsets
from lvf.text.keys import key, qualifier, spoken_key

_NOT_IDENTIFYING = ("number", "landmark", "site", "postal_code_extension", "place_type")
_NUMBER = ("number_prefix", "number", "number_suffix")


def duplicate_ids(subject: Subject) -> Iterator[Finding]:
    # A zone layer is read once for each service, and counts once.
    once = {
        (source.folder, layer.summary.file, layer.summary.name): merged([layer], kind)
        for source in subject.sources
        for kind in Kind
        for layer in source.layers(kind, ["id"])
        if len(layer.table)
    }
    tables = list(once.values())
    table = pa.concat_tables(tables) if tables else pa.table({"id": pa.array([], pa.string())})
    table = table.filter(pc.invert(pc.utf8_is_digit(table["id"])))
    for rows in repeated(table["id"].combine_chunks().dictionary_encode().indices.to_numpy()):
        shared, names = table["id"][rows[0]].as_py(), table["layer"].take(rows).to_pylist()
        message = f"{len(rows)} features of {' and '.join(dict.fromkeys(names))} have this id"
        yield Finding("duplicate-id", "critical", names[0], message, (shared,))


def _kind(points: Features, row: int, element: str) -> str:
    """The title of a point's town, or the type of its unit."""
    fields = ("municipality",) if element == "A3" else ("unit_type", "unit_value", "unit")
    return qualifier(element, " ".join(filter(None, (points.value(name, row) for name in fields))))


def _divided_by_kind(points: Features, element: str, rows: list[int]) -> list[list[int]]:
    """Keys leave out what makes Town of Ash and Village of Ash, or Lot 5 and Apt 5, two things."""
    by_kind = defaultdict(list)
    for row in rows:
        by_kind[_kind(points, row, element)].append(row)
    # A point that gives no kind could be any of them.
    unsaid = by_kind.pop("", []) + by_kind.pop("unit", [])
    parts = [sorted(own + unsaid) for own in by_kind.values()] or [rows]
    return [part for part in parts if len(part) > 1]


def duplicate_addresses(subject: Subject) -> Iterator[Finding]:
    points = subject.points
    details = points.keys(*(name for name in POINT_FIELDS if name not in _NOT_IDENTIFYING))
    numbers = points.numbers("number")
    names = np.where(numbers < 0, points.keys("landmark", "site"), 0)
    groups = repeated(combined(points.street, points.zone, numbers, details, names))
    for element in ("A3", "UNIT"):
        groups = [part for group in groups for part in _divided_by_kind(points, element, group)]
    yield from points.findings(
        "duplicate-address",
        "critical",
        groups,
        lambda *rows: f"{points.describe(rows[0])} occurs {len(rows)} times",
    )


def _differing(
    features: Features, whole: str, parts: tuple[str, ...], is_start: bool
) -> Iterator[Finding]:
    if not features.carries(whole):
        return
    written, built = features[whole], features.names(parts)
    rows = np.flatnonzero(
        pc.not_equal(pc.utf8_lower(written), pc.utf8_lower(built)).fill_null(False)
    )
    pairs = zip(
        rows.tolist(),
        *(map(spoken_key, texts.take(rows).to_pylist()) for texts in (written, built)),
        strict=True,
    )
    # A full address may go on with the unit and the town.
    wrong = [
        row for row, own, made in pairs if not (own.startswith(made) if is_start else own == made)
    ]
    yield from features.findings(
        "full-name",
        "warning",
        wrong,
        lambda row: f"'{written[row]}' is not its parts, '{built[row]}'",
    )


def full_names(subject: Subject) -> Iterator[Finding]:
    street = tuple(STREET_FIELDS)
    yield from _differing(subject.points, "full_address", (*_NUMBER, *street), is_start=True)
    for features in (subject.points, subject.roads):
        yield from _differing(features, "full_street", street, is_start=False)


def _wrong_places(
    subject: Subject, features: Features, x: Any, y: Any, outlines: Outlines
) -> Iterator[Finding]:
    field, layer = outlines.field, outlines.layer
    normal = town_key if field == "municipality" else partial(key, ELEMENT_OF_FIELD[field])
    normal = (lambda text: text.lstrip("0")) if field == "esn" else normal
    own = hashed(features[field], normal)
    drawn = np.array([text_hash(normal(b.display_name)) for b in layer.boundaries], np.uint64)

    def agrees(rows: Any, x: Any, y: Any) -> Any:
        zones, covers = layer.covers_at(x, y)
        names = [drawn[list(cover)] if cover else np.zeros(1, np.uint64) for cover in covers]
        pairs = np.concatenate([combined(np.full(len(n), zone), n) for zone, n in enumerate(names)])
        # Outside every polygon, only a name that some polygon has can be wrong.
        return np.isin(combined(zones, own[rows]), pairs) | (
            (zones == 0) & ~np.isin(own[rows], drawn)
        )

    rows = np.flatnonzero((own != 0) | (field == "municipality"))
    rows = rows[~agrees(rows, x[rows], y[rows])]
    rows = rows[
        ~np.any([agrees(rows, *moved) for moved in subject.around(x[rows], y[rows])], axis=0)
    ]

    def say(row: int) -> str:
        names = [layer.boundaries[at].display_name for at in layer.cover_at(x[row], y[row])]
        stated = features.value(field, row) or "blank"
        return (
            f"{features.describe(row)}: its {field} is {stated}, but"
            f" it lies in {names[0] if names else 'none'}"
        )

    yield from features.findings("wrong-place", "warning", rows, say)


def wrong_places(subject: Subject) -> Iterator[Finding]:
    sides = subject.roads.sides
    for field in subject.outlines.keys() & {"county", "municipality", "esn"}:
        if subject.points.carries(field):
            yield from _wrong_places(
                subject, subject.points, subject.x, subject.y, subject.outlines[field]
            )
        if sides.carries(field):
            middles = subject.roads.along(np.arange(len(sides)), 0.5, Offsets())
            yield from _wrong_places(subject, sides, *middles, subject.outlines[field])


def outside_the_state(subject: Subject) -> Iterator[Finding]:
    points = subject.points
    for name, rules in subject.rules.items():
        if rules.extent and len(points):
            west, south, east, north = rules.extent
            outside = (
                (subject.x < west) | (subject.x > east) | (subject.y < south) | (subject.y > north)
            )
            rows = np.flatnonzero(outside & pc.equal(points["layer"], name).to_numpy(False))
            yield from points.findings(
                "bad-coordinates",
                "warning",
                rows,
                lambda row: f"{points.describe(row)} is outside the state",
            )
