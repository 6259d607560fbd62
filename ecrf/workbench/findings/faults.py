"""Dividing a finding into faults, and what identifies a fault from one upload to the next.

Row numbers and OBJECTIDs change with every export, and are then given to other features, so no id
is part of a fault's identity. A fault is known by its `key` and its `place`. The key is a hash of
the check, of what the message says is wrong, and of what the features are: their addresses, ranges
or names. `matching` compares places with a tolerance, which a hash could not do.
"""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import shapely

from ecrf.model.geodesy import Geometry
from ecrf.model.problems import Finding
from ecrf.quality.reports.report import lists_faults
from ecrf.workbench.findings.subjects import Feature
from ecrf.workbench.findings.table import NO_KEY, Place

# The parts of a message that name ids or rows, or that an unrelated edit changes. An area and a
# position are compared as the fault's place.
_UNSTEADY_TEXT = re.compile(
    r"\. It could also mean .*|\brows? \d[\d,. ]*|^and [\d,]+ more$"
    r"|^all \d+ |[\d,]+ m²|-?\d+\.\d+,-?\d+\.\d+"
)
# A finding that lists features quotes the value of whichever comes first.
_EXAMPLE = re.compile(r"""(?<!\w)(?:'.*'|".*")(?!\w)""")
_NOWHERE = Place(*[math.nan] * len(Place._fields))


class Fault(NamedTuple):
    """One thing to fix, or one to mark as an exception."""

    key: int  # NO_KEY for the features that a finding counts, but does not list
    place: Place = _NOWHERE
    weight: int = 1  # how many faults it counts as
    feature_id: str = ""  # empty unless the finding lists its faults
    label: str = ""
    is_lasting: bool = True  # whether it can be recognized in another upload


def hash_texts(*texts: str) -> int:
    """Return a positive number of 63 bits, which is the same on every machine."""
    content = "\0".join(texts).encode(errors="replace")
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest()) >> 1 or 1


def _key(finding: Finding, message: str, identities: list[str]) -> int:
    steady = _UNSTEADY_TEXT.sub("", message).lower()
    return hash_texts(finding.check, finding.severity, steady, *sorted(identities))


def _place(shapes: list[Geometry]) -> Place:
    shapes = [shape for shape in shapes if shape is not None and not shape.is_empty]
    if not shapes:
        return _NOWHERE
    first = shapes[0]
    west, south, east, north = first.bounds if len(shapes) == 1 else shapely.total_bounds(shapes)
    point = first.point_on_surface()
    return Place(west, south, east, north, area=0, longitude=point.x, latitude=point.y)


def faults_of(finding: Finding, features: list[Feature], content: str) -> Iterator[Fault]:
    """Yield the faults of a finding. `content` is a hash of all that its sources hold."""
    if not lists_faults(finding):
        yield _whole_fault(finding, features)
        return
    if not finding.ids:
        identity = f"{finding.layer} {finding.count}"
        yield Fault(_key(finding, finding.message, [identity]), weight=finding.count)
        return
    by_id = defaultdict(list)
    for feature in features:
        by_id[feature.id].append(feature)
    message = _EXAMPLE.sub("", finding.message)
    for feature_id in finding.ids:
        own = by_id[feature_id]
        # With nothing stored of a feature, only an id that is no row number can stand for it.
        is_lasting = bool(own) or not feature_id.isdigit()
        stand_in = f"{finding.layer} {feature_id} {'' if is_lasting else content}"
        yield Fault(
            key=_key(finding, message, [feature.identity for feature in own] or [stand_in]),
            place=_place([feature.shape for feature in own]),
            feature_id=feature_id,
            label=_label(own),
            is_lasting=is_lasting,
        )
    if finding.count > len(finding.ids):
        yield Fault(NO_KEY, weight=finding.count - len(finding.ids))


def _whole_fault(finding: Finding, features: list[Feature]) -> Fault:
    shape = shapely.from_wkt(finding.shape) if finding.shape else None
    message = finding.message
    if shape is not None and shape.area:
        place = _place([shape])._replace(area=shape.area)
    else:
        place = _place([feature.shape for feature in features] or [shape])
        # Which of several points or lines the message names depends on the order of the rows.
        if shape is not None and len(features) > 1:
            message = ""
    key = _key(finding, message, [feature.identity for feature in features])
    return Fault(key, place, label=_label(features))


def _label(features: list[Feature]) -> str:
    return ", ".join(dict.fromkeys(feature.label for feature in features if feature.label))
