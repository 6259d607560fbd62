"""Lenient matching: every place that an address could mean.

Nothing here picks between candidates that the address does not tell apart. The caller routes
only if they all have the same answer, and passes on the doubts.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from lvf.build import Standing
from lvf.elements import SUBADDRESS, one_line, street_text
from lvf.index import AddressIndex, Record
from lvf.places import AGREES, CONFLICTS, UNKNOWN, Fit, beats, fit, same_address, unbeaten
from lvf.query import Number
from lvf.search import DIFFERENT, SAME, Search, StreetMatch
from lvf.spelling import UNINCORPORATED
from lvf.tables import Elements

Precision = Literal["point", "range", "street", "place", "none"]

_NARROWING = tuple(element for element in SUBADDRESS if element not in ("UNIT", "UNIT_PRETYPE"))


@dataclass(slots=True)
class Stretch:
    """The part of a street that lies in one place."""

    index: AddressIndex
    street: Elements
    place: Elements


@dataclass(slots=True)
class Located:
    precision: Precision
    records: list[Record] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    places: list[tuple[AddressIndex, Elements]] = field(default_factory=list)
    # Why the match is degraded, or why there is none. Empty for a clean match.
    doubts: list[str] = field(default_factory=list)
    # Every point with the matched number, whatever its unit.
    building: list[Record] = field(default_factory=list)


class _Candidate(NamedTuple):
    record: Record
    place_fit: Fit
    whole_street: bool
    whole_number: bool
    has_range: bool = False  # a point, such as 12A for 12, whose own range holds the number sent


def _number_fits(record: Record, number: Number) -> bool | None:
    """True if prefix and suffix are the record's, False if they may be, None if they are not."""
    prefix, suffix = record.detail.keys.get("HNP", ""), record.detail.keys.get("HNS", "")
    if number.prefix and number.prefix != prefix:
        return None
    # A range has no suffixes, so it holds 12A as it holds 12.
    return number.prefix == prefix and (number.suffix == suffix or not record.is_point)


def _candidates(search: Search) -> list[_Candidate]:
    localities = search.query.localities
    return [
        _Candidate(record, fit(localities, record.place), match.likeness == SAME, whole_number)
        for match in search.streets
        if match.likeness != DIFFERENT
        for number in search.query.numbers
        for record in search.records(match, number.value)
        if (whole_number := _number_fits(record, number)) is not None
    ]


def _is_exact(search: Search, candidate: _Candidate) -> bool:
    """Whether it is in the town that was named, and nothing about it disagrees."""
    record = candidate.record
    return (
        record.place.keys.get("A3", "") == search.query.keys.get("A3")
        and record.street.keys == search.query.streets[0].keys
        and record.standing != Standing.NOT_CURRENT
        and candidate.whole_number
        and CONFLICTS not in candidate.place_fit
    )


def _points_before_ranges(search: Search, candidates: list[_Candidate]) -> list[_Candidate]:
    """Drop each range that an address point stands for; the point takes on what the range fits."""
    points = [candidate for candidate in candidates if candidate.record.is_point]
    if exact := [point for point in points if _is_exact(search, point)]:
        return exact
    if not points or len(points) == len(candidates):
        return candidates
    ranges = []
    for side in (candidate for candidate in candidates if not candidate.record.is_point):
        own = [
            at
            for at, point in enumerate(points)
            if point.record.street.keys == side.record.street.keys
            and point.record.number == side.record.number
            and point.record.standing != Standing.NOT_CURRENT
            and same_address(point.record, side.record)
        ]
        has_range = side.whole_number and not any(points[at].whole_number for at in own)
        for at in own:
            better = tuple(map(max, points[at].place_fit, side.place_fit))
            points[at] = points[at]._replace(place_fit=better, has_range=has_range)
        if not own:
            ranges.append(side)
    return points + ranges


def _rank(candidate: _Candidate) -> Fit:
    record = candidate.record
    current = record.standing != Standing.NOT_CURRENT
    naming = candidate.whole_street * (1 if record.alias else 2)
    return (*candidate.place_fit, naming, candidate.whole_number or candidate.has_range, current)


def _by_subaddress(search: Search, records: list[Record]) -> list[Record]:
    """Of one building's points: those with the unit, floor and so on that were sent.

    With none sent, the building's own point stands for its units. Twins in other towns stay.
    """
    sent = {name: search.query.keys[name] for name in _NARROWING if name in search.query.keys}
    chosen = records
    for element, value in sent.items():
        chosen = [record for record in chosen if record.detail.keys.get(element) == value] or chosen
    if not sent:
        chosen = [r for r in records if not any(name in r.detail.keys for name in _NARROWING)]
    if not chosen or len(chosen) == len(records):
        return records
    return [
        record
        for record in records
        if record in chosen
        or not any(
            record.street.keys == kept.street.keys and same_address(record, kept) for kept in chosen
        )
    ]


def _stretches(search: Search, matches: list[StreetMatch]) -> list[Stretch]:
    return [
        Stretch(match.index, match.street, place)
        for match in matches
        for place in search.places_along(match)
    ]


def _rival_stretches(search: Search, best: list[_Candidate]) -> list[Stretch]:
    """Where the address would be if its number were the mistake, not its town or street."""
    matches = [match for match in search.streets if match.likeness != DIFFERENT]
    localities = search.query.localities

    def is_rival(stretch: Stretch, whole_street: bool) -> bool:
        theirs = fit(localities, stretch.place)
        return all(
            (CONFLICTS in ours.place_fit and beats(theirs, ours.place_fit))
            or (whole_street and not ours.whole_street and not beats(ours.place_fit, theirs))
            for ours in best
        )

    return [
        stretch
        for match in matches
        for stretch in _stretches(search, [match])
        if is_rival(stretch, match.likeness == SAME)
    ]


def _place_doubts(search: Search, index: AddressIndex, place_fit: Fit) -> list[str]:
    doubts = []
    for (element, name), how in zip(search.query.localities, place_fit, strict=True):
        if how == AGREES or element not in index.known:
            continue
        unheard_of = element != "PC" and name not in index.communities
        if how != UNKNOWN or (name != UNINCORPORATED and (element == "A3" or unheard_of)):
            doubts.append(f"the data does not give {element} as {search.query.sent[element]}")
    return doubts


def _doubts(search: Search, best: list[_Candidate]) -> list[str]:
    doubts = [] if search.scope.confirmed else ["no county, town or postal code was confirmed"]
    for record, place_fit, whole_street, whole_number, _ in best:
        doubts += _place_doubts(search, record.index, place_fit)
        if not whole_street:
            doubts.append(f"the street was taken to be {street_text(record.street.written)}")
        if not whole_number:
            doubts.append(f"the number was taken to be that of {one_line(record.written)}")
        if record.standing == Standing.NOT_CURRENT:
            doubts.append("the address is planned or retired")
    return list(dict.fromkeys(doubts))


def _at_records(search: Search, candidates: list[_Candidate]) -> Located:
    best = unbeaten(candidates, _rank)
    building = [candidate.record for candidate in best]
    records = _by_subaddress(search, building) if len(best) > 1 else building
    best = [candidate for candidate in best if candidate.record in records]
    doubts = _doubts(search, best)
    first = records[0]
    if any(
        other.street.keys != first.street.keys or not same_address(first, other)
        for other in records[1:]
    ):
        doubts.append("the address fits more than one place")
    in_doubt = any(CONFLICTS in c.place_fit or not c.whole_street for c in best)
    return Located(
        "point" if all(record.is_point for record in records) else "range",
        records=records,
        stretches=_rival_stretches(search, best) if in_doubt else [],
        doubts=doubts,
        building=building,
    )


def _along_streets(search: Search) -> Located | None:
    localities = search.query.localities
    matches = [match for match in search.streets if match.likeness != DIFFERENT]
    stretches = _stretches(search, matches)
    if not stretches:
        return None
    whole = {match.street for match in matches if match.likeness == SAME}
    stretches = unbeaten(
        stretches, lambda s: (*_coarse(fit(localities, s.place)), s.street in whole)
    )
    doubt = "the number is not on the street" if search.query.numbers else "there is no number"
    located = Located("street", stretches=stretches, doubts=[doubt])
    if all(CONFLICTS in fit(localities, stretch.place) for stretch in stretches):
        located.places = _best_places(search)  # both number and town are off: the street may be
    return located


def _coarse(place_fit: Fit) -> Fit:
    """A blank town may be the one that was named, so it is not ruled out for a whole area."""
    return tuple(how != CONFLICTS for how in place_fit)


def _best_places(search: Search) -> list[tuple[AddressIndex, Elements]]:
    localities = search.query.localities

    def place_fit(pair: tuple[AddressIndex, Elements]) -> Fit:
        # Data that names its towns leaves the countryside blank; a blank ZIP code means nothing.
        is_area = "AREA" in pair[1].keys
        hows = zip(localities, fit(localities, pair[1]), strict=True)
        return tuple(
            2
            if how == AGREES
            and element == "A3"  # the town itself, not the farms of its post office
            else how > UNKNOWN
            or (how == UNKNOWN and not is_area and (element != "A3" or name == UNINCORPORATED))
            for (element, name), how in hows
        )

    places = [(index, place) for index, place in search.places() if index.is_home[place.row]]
    return unbeaten(places, place_fit)


def locate(search: Search) -> Located:
    query, scope = search.query, search.scope
    if scope.foreign:
        sent = query.sent[scope.foreign]
        return Located("none", doubts=[f"{scope.foreign} {sent} is not in the data"])

    candidates = _points_before_ranges(search, _candidates(search)) or [
        _Candidate(record, fit(query.localities, record.place), True, True)
        for record in search.landmarks()
    ]
    if candidates:
        located = _at_records(search, candidates)
        if query.numbers and all(
            record.number != number.value for record in located.records for number in query.numbers
        ):
            located.doubts.append("the landmark was found, but not the street address")
        return located
    if on_streets := _along_streets(search):
        if not scope.confirmed:
            on_streets.doubts.append("no county, town or postal code was confirmed")
        return on_streets
    doubt = "the street is not in the data" if query.streets else "there is no street"
    if not scope.is_ours:
        return Located("none", doubts=[f"{doubt}, and no place of ours is named"])
    return Located("place", places=_best_places(search), doubts=[doubt])
