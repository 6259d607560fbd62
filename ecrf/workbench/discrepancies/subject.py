"""What a report is about, as far as its members can be read."""

import contextlib
import re
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ecrf.conversion.msag import fields_to_address
from ecrf.lost.messages import (
    FindService,
    ListServicesByLocation,
    LostError,
    Place,
    TypedAddress,
)
from ecrf.lost.parsing import IN_LOST, parse_document, token
from ecrf.lost.pidflo import read_pidflo
from ecrf.lost.read_request import read_request
from ecrf.model.services import PUBLIC, SOS
from ecrf.model.shapes import Polygon
from ecrf.model.text import one_line
from ecrf.sources.msag.reader import parse_tagged
from lvf.text.lines import MAX_LINE_LENGTH

# These problems are with an address itself, and not with the boundaries that route it.
_PROBLEMS_OF_VALIDATION = ("BelievedValid", "BelievedInvalid", "NoSuchLocation")
# These bound the work that one report can cause.
_MAX_SEARCHED_CHARACTERS = 2000
_MAX_FEATURE_IDS = 20
_MAX_LOCATION_CHARACTERS = 16_000
# RFC 5491 section 5.2.2 advises at most 15. One with thousands can take many seconds to route.
_MAX_VERTICES = 50
_WORD = re.compile(r"""[^\s,;()"']+""")
# An id has a digit or an @. One of digits alone is a row number, which every source has.
_FEATURE_ID = re.compile(r"(?!\d+$).*[\d@].*")


@dataclass
class Subject:
    """The things that a report names. Any of them may be missing."""

    place: Place | None = None
    # The address as it was typed, if that and not `place` is what was asked about.
    typed: TypedAddress | None = None
    service: str = PUBLIC + SOS
    is_about_boundaries: bool = False
    mapping_ids: tuple[str, ...] = ()  # the sourceId of each mapping in the response
    layers: tuple[str, ...] = ()
    # Words that may be the ids of features. Only an id that a source really has counts.
    feature_ids: tuple[str, ...] = ()


def text_of(report: dict[str, Any], member: str) -> str:
    """Return a member if it is text, or its items if it is a list of texts."""
    value = report.get(member)
    if isinstance(value, list):
        return ", ".join(item for item in value if isinstance(item, str))
    return value if isinstance(value, str) else ""


def read_subject(report: dict[str, Any]) -> Subject:
    match report.get("reportType"):
        case "LostDiscrepancyReport":
            subject = _subject_of_lost_report(report)
        case "McsDiscrepancyReport":
            subject = _subject_of_mcs_report(report)
        case _:
            subject = _subject_of_gis_report(report)
    if isinstance(subject.place, Polygon) and len(subject.place.vertices) > _MAX_VERTICES:
        subject.place = None
    return subject


def _subject_of_lost_report(report: dict[str, Any]) -> Subject:
    subject = Subject(is_about_boundaries=report.get("problem") not in _PROBLEMS_OF_VALIDATION)
    with contextlib.suppress(LostError):
        # A longer request is cut short, and so fails to parse.
        text = text_of(report, "request")[:_MAX_LOCATION_CHARACTERS]
        request = read_request(text.encode(errors="replace"))
        if isinstance(request, FindService | ListServicesByLocation):
            subject.place, subject.service = request.place, request.service or subject.service
        if isinstance(request, FindService):
            subject.typed = request.typed
    with contextlib.suppress(LostError):
        # `read_response` would also check each service boundary, which can be made slow.
        response = parse_document(text_of(report, "response").encode(errors="replace"))
        mappings = response.iterchildren(IN_LOST + "mapping")
        subject.mapping_ids = tuple(token(mapping.get("sourceId")) for mapping in mappings)
    return subject


def _first_place(pidflo: str) -> Place | None:
    try:
        return next(iter(read_pidflo(pidflo[:_MAX_LOCATION_CHARACTERS])), None)
    except LostError:
        return None


def _subject_of_mcs_report(report: dict[str, Any]) -> Subject:
    subject = Subject(place=_first_place(text_of(report, "pidfLo")))
    if not subject.place:
        with contextlib.suppress(ValueError):
            record = text_of(report, "msag").strip()[:_MAX_SEARCHED_CHARACTERS]
            address = fields_to_address(parse_tagged(record))
            subject.typed = TypedAddress(address) if address["RD"] else None
    return subject


def _subject_of_gis_report(report: dict[str, Any]) -> Subject:
    layer_ids = text_of(report, "layerIds")[:_MAX_SEARCHED_CHARACTERS]
    texts = (layer_ids, text_of(report, "detail"), text_of(report, "problemComments"))
    words = (
        word.rstrip(".:")
        for text in texts
        for word in _WORD.findall(one_line(text[:_MAX_SEARCHED_CHARACTERS]))
    )
    location = text_of(report, "location").strip()
    subject = Subject(
        place=_first_place(location),
        is_about_boundaries=True,
        layers=tuple(filter(None, map(str.strip, re.split("[,;]", layer_ids)))),
        feature_ids=tuple(islice(filter(_FEATURE_ID.fullmatch, words), _MAX_FEATURE_IDS)),
    )
    # NENA's schema says only that the location is text, so it may be an address and not XML.
    if location and "<" not in location and len(location) <= MAX_LINE_LENGTH:
        subject.typed = TypedAddress({}, one_line(location))
    return subject
