"""Saying why a match is not certain. These reasons become the message of the answer's warning."""

from collections.abc import Iterator

from lvf.match.compare_place import PlaceFit
from lvf.match.grades import Grade, Likeness
from lvf.match.retrieve import Candidate, NumberFit, Search
from lvf.match.select import Selection
from lvf.text.elements import COMMUNITY, LANDMARK, one_line, street_text
from lvf.text.readings import Reading


def left_over_name_reasons(reading: Reading, place: PlaceFit) -> Iterator[str]:
    """Yield a reason for each name left over in a line, unless the place has that name."""
    for element in reading.guessed:
        if element in COMMUNITY and not place.confirms(element):
            name = reading.sent[element]
            yield f"{name} may be a place, which the data does not give for this address"


def candidate_reasons(candidate: Candidate) -> list[str]:
    """Return why an answer that rests on this candidate's place, street and number is uncertain."""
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
    reasons += reading.problems.values()
    if reading.guessed:
        reasons += left_over_name_reasons(reading, candidate.place)
    for alias in reading.aliases:
        gazetteer = candidate.search.scope.gazetteer
        if alias.element in (*COMMUNITY, "A2") and gazetteer.has_name(alias.element, alias.local):
            reasons.append(f"{alias.local} was taken to be {alias.own}, but it is a real place too")
    return reasons


def detail_reasons(selection: Selection) -> Iterator[str]:
    """Yield a reason for each detail that conflicts, and for a landmark that is somewhere else."""
    unconfirmed_landmarks: dict[Search, set[str]] = {}
    for candidate in selection.selected:
        details = candidate.search.reading.details
        for element, grade in selection.details[candidate].items():
            if grade == Grade.CONFLICT:
                yield f"the data does not give {element} as {details[element]}"
            elif grade == Grade.NOT_IN_DATA and element in LANDMARK:
                unconfirmed_landmarks.setdefault(candidate.search, set()).add(details[element])
    for search, names in unconfirmed_landmarks.items():
        if any(not other.place.has_conflict for other in search.by_landmark()):
            yield f"the data has {min(names)} at another address"
