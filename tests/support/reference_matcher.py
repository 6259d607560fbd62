"""A reference address matcher, written from the rules in docs/routing.md.

It loops over every record and shares no code with `lvf`. It knows only the words that
tests/support/data/colliding_counties.py uses. Positions are in metres, and every road runs from
west to east. Start with `ReferenceMatcher.select`.

A record is a dictionary of civic elements. A point also has `x` and `y`. A range also has `first`,
`last`, `west`, `east` and `y`, and lies on the north side of its road.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

# The PSAP West serves everything up to the border, and East serves from there to the east edge.
BORDER, EAST_EDGE = 1000, 2000
# These are the distances of rule 2.
SETBACK = INSET = 15
BESIDE = 200
PAST_AN_END = 75
ONE_SITE = 200
LONGEST_DRIVEWAY = 3000

STREET = ("PRD", "STP", "RD", "STS")
PLACE = ("A2", "A3", "PCN", "PC")
SUBADDRESS = ("BLD", "UNIT")
WORDS = {"n": "north", "st": "street", "ave": "avenue", "apt": "apartment", "bldg": "building"}
# The system of each way to write a road with the number 9. A bare highway or route has none.
ROAD_SYSTEMS = {
    "state highway 9": "state",
    "ok-9": "state",
    "state road 9": "state",
    "us highway 9": "us",
    "us route 9": "us",
    "county road 9": "county",
    "highway 9": "",
    "route 9": "",
}
TITLES = ("town of ", "village of ")

# Each scale runs from worst to best.
# How a place element compares with the one that was sent.
CONFLICT, BLANK, AGREES = range(3)
# How closely a street's name is spelled, and how closely a town's is.
ALIAS, RESPELLED, SAME_ROAD, AS_WRITTEN = range(4)
TOWN_NOT_CONFIRMED, TOWN_BY_OTHER_NAME, TOWN_WITHOUT_TITLE, TOWN_AS_WRITTEN = range(4)
# How a number's suffix compares. A range holds 12A as it holds 12.
OTHER_SUFFIX, SUFFIX_ON_RANGE, SAME_SUFFIX = range(3)
# How a unit or building compares. SAME_VALUE means that only one of the two gives a type.
OTHER_UNIT, NO_UNIT, SAME_VALUE, SAME_UNIT = range(4)


def agency_at(x):
    if x < BORDER:
        return "West"
    return "East" if x < EAST_EDGE else None


def is_point(record):
    return "x" in record


def position(record, number):
    if is_point(record):
        return record["x"], record["y"]
    fraction = (number - record["first"]) / (record["last"] - record["first"])
    length = record["east"] - record["west"] - 2 * INSET
    return record["west"] + INSET + fraction * length, record["y"] + SETBACK


def holds(record, number):
    if is_point(record):
        return record["HNO"] == number
    low, high = sorted((record["first"], record["last"]))
    return low <= number <= high and number % 2 == low % 2


def in_force(feature, now):
    return feature.get("effective", -math.inf) <= now < feature.get("expires", math.inf)


def words(text):
    return [WORDS.get(word, word) for word in text.lower().split()]


def without_spaces(text):
    return "".join(words(text))


def title_and_name(town):
    title = next((title for title in TITLES if town.lower().startswith(title)), "")
    return title, town.lower().removeprefix(title)


def same_town(one, other):
    """Whether the names agree, and so do the titles if both have one."""
    (title, name), (other_title, other_name) = title_and_name(one), title_and_name(other)
    return name == other_name and (title == other_title or not title or not other_title)


def town_of(record):
    """Return the record's town, or "" if it is unincorporated or gives none."""
    town = record.get("A3", "")
    return "" if town.lower() == "unincorporated" else town


def same_value(element, one, other):
    return same_town(one, other) if element in ("A3", "PCN") else one.lower() == other.lower()


def places_conflict(one, other):
    return any(e in one and e in other and not same_value(e, one[e], other[e]) for e in PLACE)


def surely_one_place(one, other):
    """Whether both name the same town, or both lie outside any town and share a ZIP code."""
    if places_conflict(one, other) or town_of(one) != town_of(other):
        return False
    if town_of(one) or ("PC" in one and "PC" in other):
        return True
    return all(one.get(element) == other.get(element) for element in ("A2", "PCN", "PC"))


def lies_along(point, road):
    past = max(road["west"] - point["x"], point["x"] - road["east"], 0)
    across = abs(point["y"] - road["y"])
    return math.hypot(past, across) <= (PAST_AN_END if past else BESIDE)


def road_name(street):
    """Return the designator and number of a numbered road, or None for any other street."""
    name = " ".join(street[e] for e in ("STP", "RD", "STS") if e in street).lower()
    return name if name in ROAD_SYSTEMS else None


def road_spelling(sent, stored):
    """Return how closely one name of a numbered road fits another, or None if it does not."""
    systems = ROAD_SYSTEMS[sent], ROAD_SYSTEMS[stored]
    if sent == stored:
        return AS_WRITTEN
    if systems[0] == systems[1]:
        return SAME_ROAD if systems[0] else RESPELLED
    if "county" in systems:  # It is called a route, but never a highway.
        return RESPELLED if sent == "route 9" else None
    return RESPELLED if "" in systems else None


def same_street(one, other):
    if road_name(one) and road_name(other):
        spelling = road_spelling(road_name(one), road_name(other))
        return spelling in (SAME_ROAD, AS_WRITTEN) and one.get("PRD") == other.get("PRD")
    return all(without_spaces(one.get(e, "")) == without_spaces(other.get(e, "")) for e in STREET)


def localities_in(sent):
    """Return the elements that name a town or a ZIP code."""
    return [e for e in ("A3", "PCN", "PC") if e in sent and sent[e].lower() != "unincorporated"]


class StreetFit(NamedTuple):
    is_complete: bool  # It is false if the street has a direction or type that was not sent.
    spelling: int


def street_fit(sent, street):
    """Return how the street fits the one that was sent, or None if it is another street."""
    if road_name(sent) and road_name(street):
        spelling = road_spelling(road_name(sent), road_name(street))
        if spelling is None or ("PRD" in sent and "PRD" not in street):
            return None
        return StreetFit("PRD" in sent or "PRD" not in street, spelling)
    for element in STREET:
        stored = street.get(element, "")
        if element in sent and without_spaces(sent[element]) != without_spaces(stored):
            return None
    return StreetFit(
        is_complete=all(element in sent for element in STREET if element in street),
        spelling=AS_WRITTEN if sent["RD"].lower() == street["RD"].lower() else RESPELLED,
    )


def unit_fit(sent, stored):
    """Return OTHER_UNIT, SAME_VALUE or SAME_UNIT. Only the first of them is false."""
    *sent_type, sent_value = words(sent)
    *stored_type, stored_value = words(stored)
    if sent_value != stored_value or (sent_type and stored_type and sent_type != stored_type):
        return OTHER_UNIT
    return SAME_UNIT if sent_type == stored_type else SAME_VALUE


def pareto_best(candidates, scores):
    """Return the candidates that no other equals in every score and betters in some."""

    def beats(one, other):
        return one != other and all(a >= b for a, b in zip(one, other, strict=True))

    return [c for c in candidates if not any(beats(scores(o), scores(c)) for o in candidates)]


@dataclass(eq=False)
class Candidate:
    """A record that has the street and number that were sent, and how well it fits."""

    record: dict
    place: dict  # This is the record's own place, with whatever it takes from a range.
    is_complete: bool
    spelling: int
    suffix: int
    grades: dict = field(default_factory=dict)

    def scores(self):
        return (*self.grades.values(), self.is_complete, self.suffix > OTHER_SUFFIX)


def same_street_address(one, other):
    return same_street(one, other) and one.get("HNS") == other.get("HNS")


def same_building(one, other):
    is_one_place = surely_one_place(one.place, other.place)
    return is_one_place and same_street_address(one.record, other.record)


def same_site(one, other):
    return (
        is_point(one.record)
        and is_point(other.record)
        and math.dist(position(one.record, None), position(other.record, None)) <= ONE_SITE
        and not places_conflict(one.place, other.place)
        and same_street_address(one.record, other.record)
    )


class ReferenceMatcher:
    """Matches addresses against the records that are in force at the time `now`."""

    def __init__(self, records, now):
        self.all_records = records
        self.records = [record for record in records if in_force(record, now)]
        self.now = now

    def county_has(self, place, elements):
        """Whether any address in the place's county gives one of the elements."""
        for other in self.all_records:
            one_has_no_county = "A2" not in place or "A2" not in other
            shares_zip = "PC" in place and place["PC"] == other.get("PC")
            is_near = other.get("A2") == place.get("A2") or (one_has_no_county and shares_zip)
            if is_near and any(town_of(other) if e == "A3" else e in other for e in elements):
                return True
        return False

    def grade(self, element, text, place):
        """Return CONFLICT, BLANK or AGREES for one place element that was sent."""
        if element in place and same_value(element, text, place[element]):
            return AGREES
        if element == "A3" and text.lower() == "unincorporated":
            if element in place:
                return CONFLICT
            return AGREES if self.county_has(place, ["A3"]) else BLANK
        if element in ("A3", "PCN"):
            other_name = place.get("PCN" if element == "A3" else "A3", "")
            has_another_title = title_and_name(text)[1] == title_and_name(place.get(element, ""))[1]
            if same_town(text, other_name) and not has_another_title:
                return AGREES
            names = [record.get(e, "") for record in self.all_records for e in ("A3", "PCN")]
            is_unheard_of = title_and_name(text)[1] not in [title_and_name(n)[1] for n in names]
            if is_unheard_of and self.county_has(place, [element]):
                return CONFLICT
        return CONFLICT if element in place else BLANK

    def confirms_a_locality(self, sent, place):
        return any(self.grade(e, sent[e], place) == AGREES for e in localities_in(sent))

    def is_in_county(self, sent, place):
        """Whether the place can be in the county that was sent, though it may give none."""
        counties = {record["A2"].lower() for record in self.all_records if "A2" in record}
        if "A2" not in sent or not counties:
            return True
        county = sent["A2"].lower()
        if "A2" in place:
            return place["A2"].lower() == county
        implied = {
            other["A2"].lower()
            for other in self.all_records
            if "A2" in other and town_of(place) and town_of(other)
            if not places_conflict(place, other)
        }
        if implied:
            return county in implied
        return county in counties or self.confirms_a_locality(sent, place)

    def is_in_scope(self, sent, place):
        """Whether the place is in the county that was sent, or in one that the locality implies."""
        if not self.is_in_county(sent, place):
            return False
        named = localities_in(sent)
        in_county = [record for record in self.all_records if self.is_in_county(sent, record)]
        if not named or ("A2" in sent and any("A2" in record for record in in_county)):
            return True
        kinds = {kind for e in named for kind in (["PC"] if e == "PC" else ["A3", "PCN"])}
        counties = {
            record.get("A2") for record in in_county if self.confirms_a_locality(sent, record)
        }
        if "A2" not in place:
            return bool(counties) or not any(self.county_has(r, kinds) for r in self.all_records)
        if place["A2"] in counties or not self.county_has(place, kinds):
            return True
        grades = [self.grade(e, sent[e], place) for e in PLACE if e in sent]
        return None in counties and CONFLICT not in grades

    def best_street_fit(self, sent, record):
        """Return the best fit of the record's street or any of its aliases, or None."""
        fits = [street_fit(sent, record)]
        for alias in record.get("aliases", ()):
            if in_force(alias, self.now) and (fit := street_fit(sent, alias)):
                fits.append(fit._replace(spelling=ALIAS))
        return max(filter(None, fits), default=None)

    def candidates(self, sent):
        """Return the points in scope with the street and number, and the ranges not replaced."""
        number, suffix = int(sent["HNO"]), sent.get("HNS", "").lower()
        holding = [record for record in self.records if holds(record, number)]
        roads = [record for record in holding if not is_point(record)]
        found, replaced = [], []
        for point in filter(is_point, holding):
            own_roads = [road for road in roads if same_street(point, road)]
            along = [r for r in own_roads if lies_along(point, r) and not places_conflict(point, r)]
            near = [
                road
                for road in own_roads
                if not places_conflict(point, road)
                and abs(point["x"] - road["west"]) < LONGEST_DRIVEWAY
            ]
            place = {element: point[element] for element in PLACE if element in point}
            for element in PLACE:
                values = {road[element] for road in along if element in road}
                if len(values) == 1:
                    place.setdefault(element, values.pop())
            fits = [self.best_street_fit(sent, record) for record in (point, *along)]
            for road in near:  # A point shares the aliases of its road.
                fit = self.best_street_fit(sent, road)
                if fit and fit.spelling == ALIAS:
                    fits.append(fit)
            if fit := max(filter(None, fits), default=None):
                has_suffix = point.get("HNS", "").lower() == suffix
                suffix_fit = SAME_SUFFIX if has_suffix else OTHER_SUFFIX
                found.append(Candidate(point, place, fit.is_complete, fit.spelling, suffix_fit))
                if has_suffix and self.is_in_scope(sent, place):
                    replaced += along
        for road in roads:
            if (fit := self.best_street_fit(sent, road)) and not any(road is r for r in replaced):
                place = {element: road[element] for element in PLACE if element in road}
                suffix_fit = SUFFIX_ON_RANGE if suffix else SAME_SUFFIX
                found.append(Candidate(road, place, fit.is_complete, fit.spelling, suffix_fit))
        for candidate in found:
            candidate.grades = {
                e: self.grade(e, sent[e], candidate.place) for e in PLACE if e in sent
            }
        return [candidate for candidate in found if self.is_in_scope(sent, candidate.place)]

    def is_unconfirmed(self, sent, candidate):
        """Whether the record leaves blank something that was sent and that its county gives."""
        in_its_town = town_of(sent) and candidate.grades["A3"] == AGREES
        for element in ("A3", "PCN", "PC"):
            if candidate.grades.get(element) == BLANK and not in_its_town:
                carriers = ["PC"] if element == "PC" else ["A3", "PCN"]
                is_named = sent[element].lower() != "unincorporated"
                if is_named and self.county_has(candidate.place, carriers):
                    return True
        if candidate.grades.get("A2") == BLANK and "PC" in candidate.place:
            counties = [
                r.get("A2") for r in self.all_records if r.get("PC") == candidate.place["PC"]
            ]
            return any(counties) and sent["A2"].lower() not in [c.lower() for c in counties if c]
        return False

    def is_faultless(self, sent, candidate):
        names_a_locality = town_of(sent) or "PCN" in sent or "PC" in sent
        return (
            candidate.is_complete
            and candidate.suffix > OTHER_SUFFIX
            and CONFLICT not in candidate.grades.values()
            and not self.is_unconfirmed(sent, candidate)
            and (self.confirms_a_locality(sent, candidate.place) or not names_a_locality)
        )

    def spelling_scores(self, sent, candidate):
        """Score the spelling of the town, the postal city and the street, and then the suffix."""
        towns = []
        for element in ("A3", "PCN"):
            stored = candidate.place.get(element, "")
            if element not in sent or candidate.grades[element] != AGREES:
                towns.append(TOWN_NOT_CONFIRMED)
            elif sent[element].lower() in (stored.lower(), "unincorporated"):
                towns.append(TOWN_AS_WRITTEN)
            elif same_town(sent[element], stored):
                towns.append(TOWN_WITHOUT_TITLE)
            else:
                towns.append(TOWN_BY_OTHER_NAME)
        return (*towns, candidate.spelling, candidate.suffix)

    def subaddress_scores(self, sent, candidate, candidates):
        """Score the building and the unit that were sent.

        A blank conflicts if another point of the building has the element, unless this point has
        the unit that was sent.
        """
        record, scores = candidate.record, []
        building = [other.record for other in candidates if same_building(other, candidate)]
        has_the_unit = (
            "UNIT" in sent and "UNIT" in record and unit_fit(sent["UNIT"], record["UNIT"])
        )
        for element in (element for element in SUBADDRESS if element in sent):
            if element in record:
                scores.append(unit_fit(sent[element], record[element]))
            elif not has_the_unit and any(element in other for other in building):
                scores.append(OTHER_UNIT)
            else:
                scores.append(NO_UNIT)
        return tuple(scores)

    def points_with_the_subaddress(self, sent, everything, best):
        """Return the other points on the sites of `best` that fit the unit or building better."""
        others = [c for c in everything if c not in best and CONFLICT not in c.grades.values()]
        compared = [*best, *(c for c in others if is_point(c.record))]

        def scores(candidate):
            return self.subaddress_scores(sent, candidate, compared)

        return [
            other
            for other in others
            if any(same_site(other, candidate) for candidate in best)
            and max(scores(other), default=OTHER_UNIT) >= SAME_VALUE
            and all(pareto_best([other, candidate], scores) == [other] for candidate in best)
        ]

    def select(self, sent):
        """Return the candidates that the address means. There are none if no record has it."""
        everything = self.candidates(sent)
        found = [c for c in everything if self.is_faultless(sent, c)] or everything
        found = pareto_best(found, Candidate.scores)

        def is_best_spelled(candidate, candidates):
            equals = [other for other in candidates if other.scores() == candidate.scores()]
            return candidate in pareto_best(equals, lambda c: self.spelling_scores(sent, c))

        found = [candidate for candidate in found if is_best_spelled(candidate, found)]

        def rank(candidate):
            return candidate.scores(), self.spelling_scores(sent, candidate)

        # A point comes before a range that fits just as well.
        point_ranks = [rank(c) for c in found if is_point(c.record)]
        found = [c for c in found if is_point(c.record) or rank(c) not in point_ranks]
        found += self.points_with_the_subaddress(sent, everything, found)
        scores = {id(c): self.subaddress_scores(sent, c, found) for c in found}
        found = pareto_best(found, lambda candidate: scores[id(candidate)])

        def is_plain(record):
            return all(element in sent for element in SUBADDRESS if element in record)

        def has_a_plainer_point(candidate):
            return any(
                is_point(other.record)
                and is_plain(other.record)
                and same_building(other, candidate)
                for other in found
            )

        # A building's own point stands for its units, where none was sent.
        return [c for c in found if is_plain(c.record) or not has_a_plainer_point(c)]

    def other_roads_that_fit(self, sent, candidate):
        """Return the records of other roads that a loosely named numbered road could mean."""
        if not road_name(sent) or candidate.spelling not in (ALIAS, RESPELLED):
            return []
        return [
            record
            for record in self.records
            for street in (record, *record.get("aliases", ()))
            if (fit := street_fit(sent, street)) and not same_street(street, candidate.record)
            if fit.is_complete
            or not candidate.is_complete
            or ROAD_SYSTEMS[road_name(street)] != ROAD_SYSTEMS[road_name(candidate.record)]
        ]

    def agency(self, sent, candidate):
        return agency_at(position(candidate.record, int(sent["HNO"]))[0])
