"""The one address matcher: from the readings of an address to a `Match`."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache, partial
from operator import attrgetter

from lvf.index.places import Gazetteer
from lvf.index.records import Record
from lvf.match.compare_details import grade_details
from lvf.match.compare_street import Likeness, Naming
from lvf.match.fallback import FittedPart, fall_back, parts_of, possible_streets
from lvf.match.grades import Grade, beats
from lvf.match.result import Match, StreetPart
from lvf.match.retrieve import Candidate, NumberFit, Search
from lvf.match.same_address import is_same_address
from lvf.match.scope import Scope
from lvf.match.select import Selection, agreement_of, naming_of, one_of_each_building, select
from lvf.text.elements import COMMUNITY, LANDMARK, one_line, street_text
from lvf.text.readings import Reading, with_direction_from_number

_REMEMBERED_SCOPES = 8192
_record_of = attrgetter("record")


class Matcher:
    def __init__(self, gazetteer: Gazetteer) -> None:
        self.gazetteer = gazetteer
        self._scope = lru_cache(_REMEMBERED_SCOPES)(partial(Scope, gazetteer))

    def search(self, reading: Reading, at: float) -> Search:
        return Search(reading, self._scope(reading.place, reading.is_standardized), at)

    def match(self, readings: Sequence[Reading], at: float) -> Match:
        """The readings are those of one address, likeliest first."""
        searches = [self.search(reading, at) for reading in readings]
        candidates = _candidates(searches)
        if not candidates or not candidates[0].is_faultless:
            # These readings come second to an address point that has the direction as its suffix.
            others = [other for each in readings if (other := with_direction_from_number(each))]
            if others and not any(candidate.is_faultless for candidate in candidates):
                searches += [self.search(reading, at) for reading in others]
                candidates = _candidates(searches)
        if not candidates:
            return fall_back(searches)
        return _at_records(searches, candidates)


def _confirmed(search: Search, candidates: list[Candidate]) -> list[Candidate]:
    """Drop the candidates that do not confirm a unit or floor that the parser only guessed at."""
    guessed = [element for element in search.reading.guessed if element in search.reading.details]
    if not guessed or not candidates:
        return candidates
    grades = grade_details(candidates)
    return [c for c in candidates if all(grades[c][e] >= Grade.OTHER_NAME for e in guessed)]


def _candidates(searches: list[Search]) -> list[Candidate]:
    """Each kind of search is tried only if the kinds before it leave the address open."""
    found: list[Candidate] = []
    for search in searches:
        own = search.by_number(search.spoken_alike)
        found += _confirmed(search, own) if search.reading.guessed else own
    for candidate in found:
        if candidate.is_faultless:
            return found
    found = []
    for search in searches:
        found += _confirmed(search, search.by_number(possible_streets(search)))
    for search in searches if not found else ():
        named = search.by_milepost(possible_streets(search)) or search.by_landmark()
        found += _confirmed(search, named)
    return found


def _reasons(candidate: Candidate) -> list[str]:
    """Why an answer that rests on this candidate is not certain."""
    record, reading = candidate.record, candidate.search.reading
    reasons = list(candidate.place.degraded_reasons)
    if not candidate.is_faultless:
        if candidate.likeness == Likeness.DIFFERENT:
            reasons.append("the landmark was found, but not on that street")
        elif candidate.likeness == Likeness.INCOMPLETE:
            reasons.append(f"the street was taken to be {street_text(record.street.written)}")
        if candidate.number_fit == NumberFit.OTHER:
            reasons.append("the landmark or milepost was found, but not the street address")
        elif candidate.number_fit == NumberFit.NEAR:
            reasons.append(f"the number was taken to be that of {one_line(record.written)}")
        if not candidate.is_current:
            reasons.append("the address is planned or retired")
    reasons += reading.notes.values()
    for element in reading.guessed:
        if element in COMMUNITY and not candidate.place.confirms(element):
            reasons.append(f"the data does not give {element} as {reading.sent[element]}")
    return reasons


def _detail_reasons(selection: Selection) -> Iterator[str]:
    missing: dict[Search, set[str]] = {}
    for candidate in selection.selected:
        details = candidate.search.reading.details
        for element, grade in selection.details[candidate].items():
            if grade == Grade.CONFLICT:
                yield f"the data does not give {element} as {details[element]}"
            elif grade == Grade.NOT_IN_DATA and element in LANDMARK:
                missing.setdefault(candidate.search, set()).add(details[element])
    for search, names in missing.items():
        if any(not other.place.has_conflict for other in search.by_landmark()):
            yield f"the data has {min(names)} at another address"


def _mileposts_elsewhere(selection: Selection) -> list[Candidate]:
    """The points with the milepost that was sent, where the number led to a record without one."""
    first = selection.selected[0]
    if selection.details[first].get("MP") != Grade.NOT_IN_DATA:
        return []
    found = first.search.by_milepost(possible_streets(first.search))
    return [candidate for candidate in found if not candidate.place.has_conflict]


def _other_street_parts(searches: list[Search], selected: list[Candidate]) -> list[FittedPart]:
    """The parts of streets on which the address would be if its number were the mistake."""

    def fits_better(other: FittedPart, ours: Candidate) -> bool:
        theirs = other.place.agreement
        if ours.place.has_conflict and beats(theirs, ours.place.agreement):
            return True
        is_closer = other.street.fit.likeness > ours.likeness
        return is_closer and not beats(ours.place.agreement, theirs)

    return [
        other
        for search in searches
        if not search.reading.guessed
        for other in parts_of(search, possible_streets(search))
        if all(fits_better(other, ours) for ours in selected)
    ]


def _rival_street_parts(searches: list[Search], ours: Candidate) -> tuple[StreetPart, ...]:
    """A street that is named at least as well as the one that has the number."""
    parts = []
    for search in searches:
        streets = [
            street
            for street in search.spoken_alike
            if street.fit.likeness == Likeness.SAME
            and not search.reading.guessed
            and (
                ours.street is None
                or street.fit.own != ours.street.own
                or ours.street.naming == Naming.ALIAS
            )
            and (search is not ours.search or street.fit.naming > naming_of(ours))
        ]
        for other in parts_of(search, streets):
            if not other.place.has_conflict:
                parts.append(other.part._replace(includes_aliases=False))
    return tuple(parts)


def _distinct_addresses(candidates: list[Candidate]) -> list[Record]:
    """One record for each address. Candidates are in an order that does not depend on the files."""
    distinct = candidates[:1]
    for candidate in one_of_each_building(candidates):
        if any(
            agreement_of(candidate) != agreement_of(other)
            or not is_same_address(candidate.record, other.record)
            for other in distinct
        ):
            distinct.append(candidate)
    return [candidate.record for candidate in distinct]


def _one_of_each_kind(candidates: list[Candidate]) -> list[Candidate]:
    """Stacked points differ only in their units, so the first of each kind gives all the reasons.

    Places are compared by value, since each source has its own objects for them.
    """
    kinds: dict[Hashable, Candidate] = {}
    for each in candidates:
        place = each.record.place.identity, each.place.agreement
        kinds.setdefault((each.search, place, each.street, each.number_fit, each.is_current), each)
    return list(kinds.values())


def _at_records(searches: list[Search], candidates: list[Candidate]) -> Match:
    selection = select(candidates)
    selected = selection.selected
    first = selected[0]
    kinds = selected
    distinct: list[Record] = []
    if len(selected) > 1 or selection.twins:
        kinds = _one_of_each_kind(selected)
        distinct = _distinct_addresses([*selected, *selection.twins])
    reasons: list[str] = []
    for candidate in kinds:
        reasons += _reasons(candidate)
    street_parts: tuple[StreetPart, ...] = ()
    if reasons and any(c.place.has_conflict or c.likeness != Likeness.SAME for c in kinds):
        street_parts = tuple(other.part for other in _other_street_parts(searches, kinds))
    if selection.details:
        reasons += _detail_reasons(selection)
    if len(distinct) > 1:
        reasons.append("the address fits more than one place")
    may_be_other_street = len(searches) > 1 or naming_of(first) != Naming.LITERAL
    rivals = selection.rivals
    if selection.details:
        rivals = [*rivals, *_mileposts_elsewhere(selection)]
    return Match(
        precision="point" if selected[-1].record.is_point else "range",
        search=first.search,
        degraded_reasons=tuple(dict.fromkeys(reasons)) if reasons else (),
        records=tuple(map(_record_of, selected)),
        street_parts=street_parts,
        rivals=tuple(map(_record_of, rivals)),
        rival_street_parts=_rival_street_parts(searches, first) if may_be_other_street else (),
        building=tuple(map(_record_of, selection.building)),
        distinct_addresses=tuple(distinct) if len(distinct) > 1 else (),
        selected=tuple(selected),
        detail_grades=selection.details,
        candidates=candidates,
    )
