"""The address matcher, which turns the readings of an address into a `Match`."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache, partial
from itertools import combinations
from operator import attrgetter

from lvf.index.places import Gazetteer
from lvf.index.records import Record
from lvf.match.compare_details import grade_details
from lvf.match.fallback import GradedPart, fall_back, parts_in_scope, possible_streets
from lvf.match.grades import Grade, Likeness, Naming, beats
from lvf.match.local_aliases import AliasTable
from lvf.match.reasons import candidate_reasons, detail_reasons
from lvf.match.result import Match, StreetPart
from lvf.match.retrieve import Candidate, NumberFit, Search
from lvf.match.rivals import other_roads_that_fit, rival_street_parts
from lvf.match.same_address import is_same_address
from lvf.match.scope import Scope
from lvf.match.scores import agreement_of, naming_of, one_of_each_building
from lvf.match.select import Selection, select
from lvf.text.keys import key
from lvf.text.local_aliases import LocalAlias
from lvf.text.partial_line import Rank
from lvf.text.readings import Reading, with_direction_from_number, with_unit_from_number

# Requests name the same places again and again, so their scopes are cached. This bounds the cache.
_CACHED_SCOPES = 8192
_record_of = attrgetter("record")


class Matcher:
    """Matches addresses against all the sources of a gazetteer."""

    def __init__(self, gazetteer: Gazetteer, aliases: Iterable[LocalAlias] = ()) -> None:
        self.gazetteer = gazetteer
        self.aliases = AliasTable(aliases)
        self._scope = lru_cache(_CACHED_SCOPES)(partial(Scope, gazetteer))

    def is_known_place(self, element: str, text: str) -> bool:
        """Whether the data or an alias has this name for a place. See `IsKnownPlace`."""
        if element == "PC":
            zip_codes = self.gazetteer.by_postal_code
            return not zip_codes or key("PC", text) in zip_codes
        is_in_data = element != "A1" and self.gazetteer.has_name(element, text)
        return is_in_data or self.aliases.has_name(element, text)

    def search(self, reading: Reading, at: float) -> Search:
        """Begin the search for one reading, in the scope of the place that it names."""
        return Search(reading, self._scope(reading.place, reading.is_standardized), at)

    def match(self, readings: Sequence[Reading], at: float) -> Match:
        """Match the readings of one address, which come likeliest first, at the time `at`."""
        match = self._match(readings, at)
        if not match.degraded_reasons or not self.aliases:
            return match
        by_alias = self.aliases.readings(readings, at)
        return self._match([*readings, *by_alias], at) if by_alias else match

    def _match(self, readings: Sequence[Reading], at: float) -> Match:
        """Search rank by rank, until the readings of one find a record or a street."""
        if len(readings) == 1:
            searches = [self.search(readings[0], at)]
            candidates = self._find_with_suffix_readings(searches)
            return _match_of_candidates(searches, candidates) if candidates else fall_back(searches)
        tried: dict[Reading, Search] = {}
        for rank in sorted({reading.rank for reading in readings}):
            searches = [self.search(reading, at) for reading in readings if reading.rank == rank]
            tried.update((search.reading, search) for search in searches)
            candidates = self._find_with_suffix_readings(searches)
            if rank != Rank.PLAIN:
                candidates = _confirmed(candidates, rank)
            if candidates:
                return _match_of_candidates(searches, candidates)
            if any(map(_names_a_street, searches)):
                break
        return fall_back([tried[reading] for reading in readings if reading in tried])

    def _find_with_suffix_readings(self, searches: list[Search]) -> list[Candidate]:
        """Return the candidates. If they need further searches, add those to `searches`."""
        candidates = _find_candidates(searches)
        if not candidates or not candidates[0].is_faultless:
            # Unless a point has the suffix, the E of 151E Aspen Street may be a direction or unit.
            others = [
                other
                for each in searches
                for reread in (with_direction_from_number, with_unit_from_number)
                if (other := reread(each.reading))
            ]
            if others and not any(candidate.is_faultless for candidate in candidates):
                searches += [self.search(reading, searches[0].at) for reading in others]
                candidates = _find_candidates(searches)
        return candidates


def _confirmed(candidates: list[Candidate], rank: Rank) -> list[Candidate]:
    """Keep the candidates that are good enough for readings that are not plain ones.

    A relabelled reading is tried first, so it must not hide a better record from the plain ones.
    A reading that sets words aside must not also leave out words of the street: "12 Lake Front" is
    not the front of 12 Lake Street.
    """
    if rank == Rank.RELABELLED:
        return [candidate for candidate in candidates if candidate.is_faultless]
    return [
        candidate
        for candidate in candidates
        if candidate.likeness != Likeness.INCOMPLETE or _street_surely_ends(candidate)
    ]


def _street_surely_ends(candidate: Candidate) -> bool:
    """Whether the words that were set aside are a name before the number, or a numbered unit."""
    sent = candidate.search.reading.sent
    return any(map(str.isdigit, sent["UNIT"])) if "UNIT" in sent else "LMK" in sent


def _names_a_street(search: Search) -> bool:
    """Whether the reading is a number on a real street, so that no words need be set aside."""
    reading = search.reading
    if reading.guessed or not reading.numbers:
        return False
    return any(parts_in_scope(search, search.streets_with_same_words))


def _drop_unconfirmed_guesses(search: Search, candidates: list[Candidate]) -> list[Candidate]:
    """Drop the candidates that do not confirm a unit or floor that the parser only guessed at."""
    guessed = [element for element in search.reading.guessed if element in search.reading.details]
    if not guessed or not candidates:
        return candidates
    grades = grade_details(candidates)
    return [
        candidate
        for candidate in candidates
        if all(grades[candidate][element] >= Grade.OTHER_NAME for element in guessed)
    ]


def _find_candidates(searches: list[Search]) -> list[Candidate]:
    """Return the candidates of all readings, widening the search only as far as is needed."""
    # First, look for the number on the streets with exactly the words that were sent.
    found: list[Candidate] = []
    for search in searches:
        numbered = search.by_number(search.streets_with_same_words)
        if search.reading.guessed:
            numbered = _drop_unconfirmed_guesses(search, numbered)
        found += numbered
    for candidate in found:
        if candidate.is_faultless:
            return found

    # Then start again, and include the streets that have a direction or type that was not sent.
    found = []
    for search in searches:
        found += _drop_unconfirmed_guesses(search, search.by_number(possible_streets(search)))
    if found:
        return found

    # Last, look for a milepost or a landmark.
    for search in searches:
        named = search.by_milepost(possible_streets(search)) or search.by_landmark()
        found += _drop_unconfirmed_guesses(search, named)
    return found


def _mileposts_elsewhere(selection: Selection) -> list[Candidate]:
    """Return the points with the milepost that was sent, if the selected record has no milepost."""
    first = selection.selected[0]
    if selection.details[first].get("MP") != Grade.NOT_IN_DATA:
        return []
    found = first.search.by_milepost(possible_streets(first.search))
    return [candidate for candidate in found if not candidate.place.has_conflict]


def _is_placed_by_its_zip_code(candidate: Candidate) -> bool:
    """Whether an address point has the very number, street and ZIP code that were sent.

    The name of a post office, or a blank town elsewhere on the street, does not speak against it.
    """
    return (
        candidate.record.is_point
        and candidate.place.confirms("PC")
        and candidate.likeness == Likeness.SAME
        and candidate.number_fit == NumberFit.SAME
    )


def _parts_if_number_is_wrong(
    searches: list[Search], selected: list[Candidate]
) -> tuple[StreetPart, ...]:
    """Return the parts of streets that fit the place or street better than every selected record.

    A record with the number in another town is one explanation of the address. The other is that
    the town is right and the number is wrong, which puts the address on one of these parts.
    """

    def fits_better(graded: GradedPart, candidate: Candidate) -> bool:
        part_agreement = graded.place.agreement
        if candidate.place.has_conflict and beats(part_agreement, candidate.place.agreement):
            return not _is_placed_by_its_zip_code(candidate) or graded.place.is_the_town_itself
        is_closer_street = graded.street.fit.likeness > candidate.likeness
        return is_closer_street and not beats(candidate.place.agreement, part_agreement)

    return tuple(
        graded.part
        for search in searches
        if not search.reading.guessed
        for graded in parts_in_scope(search, possible_streets(search))
        if all(fits_better(graded, candidate) for candidate in selected)
    )


def _distinct_addresses(candidates: list[Candidate]) -> list[Record]:
    """Return the first record, and one for each building that is another address.

    More than one record comes back only if the candidates are not all one address. After the
    second, a record may be the same address as an earlier one.
    """
    distinct, buildings = candidates[:1], one_of_each_building(candidates)
    for candidate in buildings:
        # Two readings may find one record, and agree with it in different ways.
        if any(
            (candidate.search is other.search and agreement_of(candidate) != agreement_of(other))
            or not is_same_address(candidate.record, other.record)
            for other in distinct
        ):
            distinct.append(candidate)
    if len(distinct) == 1:
        # The first record may give no county, and so agree with two that give different ones.
        for one, other in combinations(buildings, 2):
            if one.record.place.conflicts_with(other.record.place):
                return [one.record, other.record]
    return [candidate.record for candidate in distinct]


def _one_of_each_kind(candidates: list[Candidate]) -> list[Candidate]:
    """Keep only the first of the candidates that would give the same reasons for a warning.

    Stacked points differ only in their units, and a building may have thousands of them.
    """
    kinds: dict[Hashable, Candidate] = {}
    for candidate in candidates:
        # Places are compared by value, since each source has its own objects for them.
        place = candidate.record.place.identity, candidate.place.agreement
        kind = candidate.search, place, candidate.street, candidate.number_fit, candidate.is_current
        kinds.setdefault(kind, candidate)
    return list(kinds.values())


def _distinct_records(candidates: list[Candidate]) -> tuple[Record, ...]:
    """Return each record once, though several readings may have found it."""
    records = map(_record_of, candidates)
    return tuple({(each.index, each.is_point, each.row): each for each in records}.values())


def _match_of_candidates(searches: list[Search], candidates: list[Candidate]) -> Match:
    """Select among the candidates, and describe the result and whatever is uncertain about it."""
    selection = select(candidates)
    selected = selection.selected
    first = selected[0]
    representatives = selected
    distinct: list[Record] = []
    if len(selected) > 1 or selection.twins:
        representatives = _one_of_each_kind(selected)
        distinct = _distinct_addresses([*selected, *selection.twins])

    reasons: list[str] = []
    for candidate in representatives:
        reasons += candidate_reasons(candidate)
    street_parts: tuple[StreetPart, ...] = ()
    if reasons and any(
        candidate.place.has_conflict or candidate.likeness != Likeness.SAME
        for candidate in representatives
    ):
        street_parts = _parts_if_number_is_wrong(searches, representatives)
    other_roads = other_roads_that_fit(first)
    if other_roads:
        reasons.append("more than one road fits the name")
    rivals = selection.rivals
    if selection.details:
        reasons += detail_reasons(selection)
        rivals = [*rivals, *_mileposts_elsewhere(selection)]
    if len(distinct) > 1:
        reasons.append("the address fits more than one place")

    may_be_other_street = len(searches) > 1 or naming_of(first) != Naming.LITERAL
    return Match(
        # Points come first, so the last record is a point only if they all are.
        precision="point" if selected[-1].record.is_point else "range",
        search=first.search,
        degraded_reasons=tuple(dict.fromkeys(reasons)) if reasons else (),
        records=_distinct_records(selected)
        if len(searches) > 1
        else tuple(map(_record_of, selected)),
        street_parts=street_parts + other_roads,
        rivals=tuple(map(_record_of, rivals)),
        rival_street_parts=rival_street_parts(searches, first) if may_be_other_street else (),
        building=tuple(map(_record_of, selection.building)),
        distinct_addresses=tuple(distinct) if len(distinct) > 1 else (),
        selected=tuple(selected),
        detail_grades=selection.details,
        candidates=candidates,
        fits_several_roads=bool(other_roads) and not street_parts,
    )
