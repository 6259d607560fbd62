"""Matching an intersection: the places where the centerlines of two streets meet.

Each street is found as that of an address is, in the scope of the place that was sent. The meetings
are then selected as records are: one is kept unless another fits the place and both streets better.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from lvf.index.interpolate import metres_apart
from lvf.index.meetings import MAX_GAP_M, Contact, Segment, find_contacts
from lvf.index.places import Place
from lvf.index.records import Record
from lvf.match.compare_place import PlaceFit
from lvf.match.compare_street import StreetFit
from lvf.match.fallback import possible_streets
from lvf.match.grades import Likeness, Naming, Scores, pareto_best
from lvf.match.matcher import Matcher
from lvf.match.reasons import left_over_name_reasons
from lvf.match.result import Match
from lvf.match.retrieve import Search
from lvf.text.elements import PLACE, one_line, street_elements, street_text
from lvf.text.intersections import StreetPair, has_separator, intersection_readings
from lvf.text.readings import Reading


class Meeting(NamedTuple):
    """One longitude and latitude at which the streets meet, with a side of each one's segment."""

    position: tuple[float, float]
    first: Record
    second: Record
    place: Place

    @property
    def name(self) -> str:
        """The two streets and their place on one line, as the data has them."""
        streets = (street_text(side.street.written) for side in (self.first, self.second))
        return one_line({**self.place.written, "RD": " & ".join(streets)})


class Intersection(NamedTuple):
    """Everything that two streets' names could mean. It routes only if all `meetings` route alike.

    The answer has a warning if there are `degraded_reasons`, or if one of `rivals` has another.
    """

    meetings: tuple[Meeting, ...] = ()
    # Why the match is not certain, or why there are no meetings.
    degraded_reasons: tuple[str, ...] = ()
    # Meetings that fit less well, but could still be meant.
    rivals: tuple[Meeting, ...] = ()


class _Road(NamedTuple):
    """A segment of a street that was sent: how its name fits, and its sides that are in scope."""

    search: Search
    fit: StreetFit
    sides: list[Record]


class _GradedSide(NamedTuple):
    side: Record
    place: Place
    fit: PlaceFit


class _GradedMeeting(NamedTuple):
    meeting: Meeting
    gap_m: float
    reading: Reading
    place: PlaceFit
    streets: tuple[StreetFit, StreetFit]


def _is_address_or_street(match: Match) -> bool:
    """Whether a line found an address, or a street such as Lewis and Clark Trail."""
    street = street_text(match.search.reading.as_written)
    if street.startswith(("&", "@", "/")):
        return False  # In "I-90 & Elm Street", the first word only looks like a house number.
    return bool(match.records or (has_separator(street) and possible_streets(match.search)))


def match_intersection(matcher: Matcher, line: str, as_address: Match) -> Intersection | None:
    """Match a line as two streets, or return None if its match `as_address` is to stand."""
    if _is_address_or_street(as_address):
        return None
    graded: list[_GradedMeeting] = []
    failure = unknown_street = ""
    for pair in intersection_readings(line, matcher.is_known_place):
        names = [street_text(reading.sent) for reading in pair]
        for first, second in _searches_of(matcher, pair, as_address.at):
            has_first, has_second = bool(possible_streets(first)), bool(possible_streets(second))
            if has_first != has_second:
                unknown_street = unknown_street or f"{names[has_first]} is not in the data"
            if not has_first or not has_second:
                continue
            our_roads, their_roads = _roads_of(first), _roads_of(second)
            graded += _grade_meetings(our_roads, their_roads)
            if our_roads and their_roads:
                failure = failure or f"the centerlines of {' and '.join(names)} do not meet"
            else:
                failure = failure or f"{names[bool(our_roads)]} has no centerline in this place"
    if graded:
        return _select(graded)
    # An unknown street falls back to its town, as in any address (rule 4). With no town to fall
    # back to, it is more use to say which of the two is unknown.
    if as_address.precision == "none":
        failure = failure or unknown_street
    return Intersection(degraded_reasons=(failure,)) if failure else None


def _searches_of(matcher: Matcher, pair: StreetPair, at: float) -> Iterator[tuple[Search, Search]]:
    """Yield the searches for the two streets as they were sent, and then with local aliases."""
    firsts, seconds = ([reading, *matcher.aliases.readings([reading], at)] for reading in pair)
    for first, second in product(firsts, seconds):
        if first.place == second.place:
            yield matcher.search(first, at), matcher.search(second, at)


def _roads_of(search: Search) -> dict[Segment, _Road]:
    """Return the segments in scope that have the street as their name or alias, ranges or not."""
    roads: dict[Segment, _Road] = {}
    is_respelled = any(alias.element not in PLACE for alias in search.reading.aliases)
    for index, row, fit in possible_streets(search):
        for side in index.sides_on(row, search.at):
            if search.scope.fit(side.place) is None:
                continue
            is_alias = is_respelled or side.street_row != row
            side_fit = fit._replace(naming=Naming.ALIAS) if is_alias else fit
            segment = Segment(index, index.segment_of(side.row))
            earlier = roads.get(segment, _Road(search, side_fit, []))
            best = max(earlier.fit, side_fit, key=lambda each: (each.likeness, each.naming))
            roads[segment] = _Road(search, best, [*earlier.sides, side])
    return roads


def _grade_meetings(
    ours: dict[Segment, _Road], theirs: dict[Segment, _Road]
) -> Iterator[_GradedMeeting]:
    for contact in find_contacts(list(ours), list(theirs)):
        # Where one road has both names, it does not meet itself at the end of each segment.
        if contact.first in theirs and contact.second in ours:
            continue
        roads = ours[contact.first], theirs[contact.second]
        first, second = (_best_side(road, contact) for road in roads)
        if first is None or second is None:
            continue
        # A junction on a town line is in both towns. But a street that gives no town does not make
        # up for one that gives another.
        better, worse = sorted((first, second), key=_place_rank, reverse=True)
        chosen = worse if worse.fit.has_conflict and not better.fit.confirms_a_locality else better
        yield _GradedMeeting(
            meeting=Meeting(contact.position, first.side, second.side, chosen.place),
            gap_m=contact.gap_m,
            reading=roads[0].search.reading,
            place=chosen.fit,
            streets=(roads[0].fit, roads[1].fit),
        )


def _place_rank(graded: _GradedSide) -> tuple[object, ...]:
    """Return a key that is greatest for the best place. The order of the rows never decides."""
    fit, written = graded.fit, graded.place.written
    evidence = fit.confirms_a_locality, not fit.has_conflict, fit.agreement
    return *evidence, len(written), sorted(written.items())


def _best_side(road: _Road, contact: Contact) -> _GradedSide | None:
    search, graded = road.search, []
    for side in road.sides:
        place = search.scope.gazetteer.place_with_town_at(side.place, contact.position, search.at)
        if fit := search.fit(place, road.fit):
            graded.append(_GradedSide(side, place, fit))
    return max(graded, key=_place_rank, default=None)


def _scores(graded: _GradedMeeting) -> Scores:
    return (*graded.place.agreement, *(street.likeness for street in graded.streets))


def _naming_scores(graded: _GradedMeeting) -> Scores:
    return tuple(street.naming for street in graded.streets)


def _distinct(graded: list[_GradedMeeting], known: Sequence[Meeting] = ()) -> tuple[Meeting, ...]:
    """Return one meeting for each junction that is not among `known`, where its gap is least."""
    kept = list(known)
    for each in sorted(graded, key=lambda each: (round(each.gap_m, 2), each.meeting.position)):
        position = each.meeting.position
        if all(metres_apart(position, other.position) > MAX_GAP_M for other in kept):
            kept.append(each.meeting)
    return tuple(kept[len(known) :])


def _incomplete_streets(graded: list[_GradedMeeting]) -> Iterator[str]:
    """Yield a reason for each street that was sent without its direction or type."""
    taken_for: dict[str, set[str]] = defaultdict(set)
    for each in graded:
        for fit, side in zip(each.streets, (each.meeting.first, each.meeting.second), strict=True):
            if fit.likeness == Likeness.INCOMPLETE:
                sent = street_text(street_elements(fit.divided))
                taken_for[sent].add(street_text(side.street.written))
    for sent, streets in taken_for.items():
        yield f"{sent} was taken to be {' or '.join(sorted(streets))}"


def _select(graded: list[_GradedMeeting]) -> Intersection:
    plausible = [
        each for each in graded if each.place.confirms_a_locality or not each.place.has_conflict
    ]
    if not plausible:
        # The town may be the mistake, but so may either street, and no number can tell which.
        elsewhere = min(each.meeting.name for each in graded)
        reason = f"the streets do not meet in that place, but the data has {elsewhere}"
        return Intersection(degraded_reasons=(reason,))

    best = pareto_best(pareto_best(plausible, _scores), _naming_scores)
    reasons: list[str] = []
    for each in best:
        reasons += each.place.degraded_reasons
        reasons += left_over_name_reasons(each.reading, each.place)
    reasons += _incomplete_streets(best)
    meetings = _distinct(best)
    rivals = [each for each in plausible if not each.place.has_conflict]
    return Intersection(meetings, tuple(sorted(set(reasons))), _distinct(rivals, known=meetings))
