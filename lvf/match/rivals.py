"""Finding what an address could still mean, besides the candidates that were selected.

A rival is a candidate, or a part of a street, that lost but could be what the caller meant. If it
routes elsewhere, the answer has a warning (invariant 2 of docs/routing.md).

A twin is a rival that is plainly another address, and that nothing sent speaks against. One example
is the same street and number in another ZIP code, when none was sent. A twin makes the address
ambiguous, wherever it routes.
"""

from lvf.index.records import Record
from lvf.match.compare_street import StreetFit, is_same_street
from lvf.match.fallback import parts_in_scope, possible_streets
from lvf.match.grades import Grade, Naming
from lvf.match.result import StreetPart
from lvf.match.retrieve import Candidate, NumberFit, Search
from lvf.match.same_address import is_own_range, is_same_address, on_same_street
from lvf.match.scores import (
    agreement_of,
    naming_of,
    one_of_each_building,
    one_of_each_spot,
    spelling_of,
)
from lvf.text.elements import NAME_POSITION
from lvf.text.keys import key
from lvf.text.numbered_roads import numbered_roads


def find_rivals_and_twins(
    losers: list[Candidate], winners: list[Candidate]
) -> tuple[list[Candidate], list[Candidate]]:
    """Return the rivals among the candidates that lost on place, street or number, and the twins.

    Every twin is also among the rivals.
    """
    rivals, twins = [], []
    spots, buildings = one_of_each_spot(winners), one_of_each_building(winners)
    for loser in losers:
        # Positions matter only between a point and a range. Between points, one winner of each
        # building can stand for the rest.
        compared = buildings if loser.record.is_point and buildings[0].record.is_point else spots
        if _is_replaced_range(loser, compared):
            continue
        if all(_is_township_twin(loser, winner) for winner in compared):
            rivals.append(loser)
            twins.append(loser)
        elif all(_could_be_meant(loser, winner) for winner in compared):
            rivals.append(loser)
            if all(_is_twin(loser, winner) for winner in compared):
                twins.append(loser)
    return rivals, twins


def _is_point_along_range(one: Record, other: Record) -> bool:
    """Whether either record is a point that lies along the other, a range of its street."""
    point, side = (one, other) if one.is_point else (other, one)
    is_pair = point.is_point and not side.is_point
    return is_pair and on_same_street(point, side) and side.runs_past(point)


def _is_replaced_range(loser: Candidate, winners: list[Candidate]) -> bool:
    """Whether a range belongs to a winning point that is too far from the road to lie along it."""
    side = loser.record
    return not side.is_point and any(
        winner.record.is_point
        and not winner.has_own_range
        and on_same_street(winner.record, side)
        and is_own_range(winner.record, side)
        for winner in winners
    )


def _is_township_twin(loser: Candidate, winner: Candidate) -> bool:
    """Whether a town was sent with no title, and could be the loser's township too.

    "Orwell" matches City of Orwell, but may just as well mean Orwell Township.
    """
    return (
        loser.place.is_township_of_sent_name
        and winner.place.grades.get("A3") == Grade.EQUIVALENT
        and "A3" in winner.record.place.titles
        and loser.likeness >= winner.likeness
        and loser.number_fit > NumberFit.NEAR
        and loser.is_current
    )


def _is_twin(loser: Candidate, winner: Candidate) -> bool:
    """Whether the loser fits just as well as the winner, but is in another place or street."""
    return (
        agreement_of(loser) == agreement_of(winner)
        and spelling_of(loser) == spelling_of(winner)
        and not _is_point_along_range(loser.record, winner.record)
        and (
            loser.record.place.conflicts_with(winner.record.place)
            or not on_same_street(loser.record, winner.record)
        )
    )


def _could_be_meant(loser: Candidate, winner: Candidate) -> bool:
    """Whether the loser could be the address that was meant, although the winner fits better."""
    if loser.likeness < winner.likeness:
        return False
    if loser.place.has_conflict:
        # A few real points disagree with their own range on the town or the ZIP code.
        is_the_house = loser.record.is_point and _is_point_along_range(loser.record, winner.record)
        return is_the_house or not winner.place.settles_a_conflict_of(loser.place)
    if loser.number_fit <= NumberFit.NEAR or not loser.is_current:
        # The point for 12A, or a retired 12, may be nearer the house than a range's estimate is.
        return loser.record.is_point and not winner.record.is_point
    if agreement_of(loser) == agreement_of(winner) and spelling_of(loser) != spelling_of(winner):
        return _could_be_meant_despite_spelling(loser, winner)
    return True


def _could_be_meant_despite_spelling(loser: Candidate, winner: Candidate) -> bool:
    """Decide for a loser that agrees as well as the winner, but is spelled less closely."""
    reading = loser.search.reading
    if loser.place.is_by_other_name and not winner.place.is_by_other_name:
        # People outside a town give its name too, when it is their post office.
        return reading.is_standardized and not _is_point_along_range(loser.record, winner.record)
    if loser.street and loser.street.is_loose and naming_of(loser) != Naming.ALIAS:
        return True  # Highway 9 may mean US 9, even where a road is named plain Highway 9.
    if naming_of(loser) < min(Naming.SAME_WORDS, naming_of(winner)):
        return False  # An alias, or Oakridge for Oak Ridge, is no rival to a closer name.
    if loser.record.is_point and not winner.record.is_point:
        return True
    if reading.is_standardized and loser.street and winner.street:
        # "N Shore Dr" could be on Shore Drive or on North Shore Drive.
        loser_name, winner_name = loser.street.own[NAME_POSITION], winner.street.own[NAME_POSITION]
        return key("RD", loser_name) != key("RD", winner_name)
    return False


def rival_street_parts(searches: list[Search], winner: Candidate) -> tuple[StreetPart, ...]:
    """Return the parts of other streets that could be meant, though they may lack the number.

    Such a street fits another reading in full, or fits the winner's reading by a closer name.
    """
    parts = []
    for search in searches:
        if search.reading.guessed:
            continue
        streets = [
            street
            for street in search.streets_with_same_words
            # It must not be the winner's own street.
            if (
                winner.street is None
                or street.fit.own != winner.street.own
                or winner.street.naming == Naming.ALIAS
            )
            and (search is not winner.search or street.fit.naming > naming_of(winner))
        ]
        for graded in parts_in_scope(search, streets):
            if not graded.place.has_conflict:
                parts.append(graded.part._replace(includes_aliases=False))
    return tuple(parts)


def _fits_as_well(other: StreetFit, winner: StreetFit) -> bool:
    """Whether another street fits as well. Another system's road does, whatever its direction."""
    if other.likeness >= winner.likeness:
        return True
    if not (winner.road and numbered_roads(other.own)):
        return False
    road, winning_road = numbered_roads(other.own)[0], numbered_roads(winner.own)[0]
    return road.system != winning_road.system and road.variants == winning_road.variants


def other_roads_that_fit(winner: Candidate) -> tuple[StreetPart, ...]:
    """Return the parts of the other roads that fit, if the winner's fits only loosely.

    A bare Highway 9 matches only if it fits one road, whichever of them has the house number.
    """
    search, street = winner.search, winner.street
    if street is None or not street.is_loose:
        return ()
    streets = possible_streets(search)
    # Where two routes share a road, the data gives the winner both names, one of them as an alias.
    own_names = {street.own, winner.record.street_texts}
    for name in {other.fit.own for other in streets} - own_names:
        found = search.by_number([other for other in streets if other.fit.own == name])
        if any(is_same_address(each.record, winner.record) for each in found):
            own_names.add(name)
    others = [
        other
        for other in streets
        if _fits_as_well(other.fit, street)
        and not any(is_same_street(other.fit.own, name) for name in own_names)
    ]
    return tuple(
        graded.part
        for graded in parts_in_scope(search, others)
        if not winner.place.settles_a_conflict_of(graded.place)
        # A rural road with the winner's ZIP code competes, though it gives no postal city.
        or graded.part.place.is_surely_same_as(winner.record.place)
    )
