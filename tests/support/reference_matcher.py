"""A reference address matcher, written from the rules in docs/routing.md.

It loops over every record and shares no code with `lvf`. It knows only the words that
tests/support/colliding_counties.py uses. Positions are metres, and every road runs west to east.

A record is a dictionary of civic elements. A point also has `x` and `y`. A range also has `first`,
`last`, `west`, `east` and `y`, and lies on the north side of its road.
"""

import math
from dataclasses import dataclass, field

BORDER, EAST_EDGE = 1000, 2000
SETBACK = INSET = 15
BESIDE, PAST_AN_END, ONE_SITE, TOO_FAR = 200, 75, 200, 3000

STREET = ("PRD", "RD", "STS")
PLACE = ("A2", "A3", "PCN", "PC")
SUBADDRESS = ("BLD", "UNIT")
WORDS = {"n": "north", "st": "street", "ave": "avenue", "apt": "apartment", "bldg": "building"}
TITLES = ("town of ", "village of ")
CONFLICT, BLANK, AGREES = range(3)


def agency_at(x):
    return "West" if x < BORDER else "East" if x < EAST_EDGE else None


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


def squeezed(text):
    return "".join(words(text))


def title_and_name(town):
    title = next((title for title in TITLES if town.lower().startswith(title)), "")
    return title, town.lower().removeprefix(title)


def same_town(one, other):
    (title, name), (other_title, other_name) = title_and_name(one), title_and_name(other)
    return name == other_name and (title == other_title or not title or not other_title)


def town_of(record):
    town = record.get("A3", "")
    return "" if town.lower() == "unincorporated" else town


def same_value(element, one, other):
    return same_town(one, other) if element in ("A3", "PCN") else one.lower() == other.lower()


def places_conflict(one, other):
    return any(e in one and e in other and not same_value(e, one[e], other[e]) for e in PLACE)


def surely_one_place(one, other):
    """Both name the same town, or both lie outside any town and have the same ZIP code."""
    if places_conflict(one, other) or town_of(one) != town_of(other):
        return False
    if town_of(one) or ("PC" in one and "PC" in other):
        return True
    return all(one.get(element) == other.get(element) for element in ("A2", "PCN", "PC"))


def lies_along(point, road):
    past = max(road["west"] - point["x"], point["x"] - road["east"], 0)
    across = abs(point["y"] - road["y"])
    return math.hypot(past, across) <= (PAST_AN_END if past else BESIDE)


def same_street(one, other):
    return all(squeezed(one.get(e, "")) == squeezed(other.get(e, "")) for e in STREET)


def street_fit(sent, street):
    """None for another street. Otherwise whether it is complete, and how closely it is spelled."""
    for element in STREET:
        if element in sent and squeezed(sent[element]) != squeezed(street.get(element, "")):
            return None
    is_complete = all(element in sent for element in STREET if element in street)
    return is_complete, 2 if sent["RD"].lower() == street["RD"].lower() else 1


def unit_fit(sent, own):
    """0 for another unit, 1 for the same value with no type to compare, 2 for the same unit."""
    (*sent_type, sent_value), (*own_type, own_value) = words(sent), words(own)
    if sent_value != own_value or (sent_type and own_type and sent_type != own_type):
        return 0
    return 2 if sent_type == own_type else 1


def unbeaten(candidates, scores):
    def beats(one, other):
        return one != other and all(a >= b for a, b in zip(one, other, strict=True))

    return [c for c in candidates if not any(beats(scores(o), scores(c)) for o in candidates)]


@dataclass(eq=False)
class Candidate:
    record: dict
    place: dict  # the record's own place, with whatever it takes from a range
    is_complete: bool
    spelling: int  # 0 for an alias
    number: int  # 2 if the suffix is as sent, 1 for a range asked with a suffix, 0 otherwise
    grades: dict = field(default_factory=dict)

    def scores(self):
        return (*self.grades.values(), self.is_complete, self.number > 0)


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
        named = [e for e in PLACE[1:] if e in sent and sent[e].lower() != "unincorporated"]
        return any(self.grade(element, sent[element], place) == AGREES for element in named)

    def is_in_county(self, sent, place):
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
        """Without a county that we have, the town or ZIP code chooses the county."""
        if not self.is_in_county(sent, place):
            return False
        named = [e for e in PLACE[1:] if e in sent and sent[e].lower() != "unincorporated"]
        ours = [record for record in self.all_records if self.is_in_county(sent, record)]
        if not named or ("A2" in sent and any("A2" in record for record in ours)):
            return True
        kinds = {kind for e in named for kind in (["PC"] if e == "PC" else ["A3", "PCN"])}
        counties = {record.get("A2") for record in ours if self.confirms_a_locality(sent, record)}
        if "A2" not in place:
            return bool(counties) or not any(self.county_has(r, kinds) for r in self.all_records)
        if place["A2"] in counties or not self.county_has(place, kinds):
            return True
        grades = [self.grade(e, sent[e], place) for e in PLACE if e in sent]
        return None in counties and CONFLICT not in grades

    def by_name(self, sent, record):
        """The best way in which the street that was sent names the record, if it does."""
        aliases = [alias for alias in record.get("aliases", ()) if in_force(alias, self.now)]
        fits = [street_fit(sent, record)]
        fits += [(fit[0], 0) for alias in aliases if (fit := street_fit(sent, alias))]
        return max(filter(None, fits), default=None)

    def candidates(self, sent):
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
                if not places_conflict(point, road) and abs(point["x"] - road["west"]) < TOO_FAR
            ]
            place = {element: point[element] for element in PLACE if element in point}
            for element in PLACE:
                values = {road[element] for road in along if element in road}
                if len(values) == 1:
                    place.setdefault(element, values.pop())
            fits = [self.by_name(sent, record) for record in (point, *along)]
            for road in near:  # the aliases of its road are its own too
                fit = self.by_name(sent, road)
                fits.append(fit if fit and fit[1] == 0 else None)
            if fit := max(filter(None, fits), default=None):
                has_suffix = point.get("HNS", "").lower() == suffix
                found.append(Candidate(point, place, *fit, 2 if has_suffix else 0))
                if has_suffix and self.is_in_scope(sent, place):
                    replaced += along
        for road in roads:
            if (fit := self.by_name(sent, road)) and not any(road is r for r in replaced):
                place = {element: road[element] for element in PLACE if element in road}
                found.append(Candidate(road, place, *fit, 1 if suffix else 2))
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
            and candidate.number > 0
            and CONFLICT not in candidate.grades.values()
            and not self.is_unconfirmed(sent, candidate)
            and (self.confirms_a_locality(sent, candidate.place) or not names_a_locality)
        )

    def spelling_scores(self, sent, candidate):
        towns = []
        for element in ("A3", "PCN"):
            own = candidate.place.get(element, "")
            if element not in sent or candidate.grades[element] != AGREES:
                towns.append(0)
            elif sent[element].lower() in (own.lower(), "unincorporated"):
                towns.append(3)
            else:
                towns.append(2 if same_town(sent[element], own) else 1)
        return (*towns, candidate.spelling, candidate.number)

    def subaddress_scores(self, sent, candidate, candidates):
        """A blank conflicts if another point of the building has the element, unless the unit
        that was sent is this point's."""
        record, scores = candidate.record, []
        building = [other.record for other in candidates if same_building(other, candidate)]
        has_the_unit = (
            "UNIT" in sent and "UNIT" in record and unit_fit(sent["UNIT"], record["UNIT"])
        )
        for element in (element for element in SUBADDRESS if element in sent):
            if element in record:
                scores.append([0, 2, 3][unit_fit(sent[element], record[element])])
            elif not has_the_unit and any(element in other for other in building):
                scores.append(0)
            else:
                scores.append(1)
        return tuple(scores)

    def named_parts(self, sent, everything, best):
        """Other points of the best ones' sites, which fit the unit or building that was sent."""
        others = [c for c in everything if c not in best and CONFLICT not in c.grades.values()]
        compared = [*best, *(c for c in others if is_point(c.record))]

        def scores(candidate):
            return self.subaddress_scores(sent, candidate, compared)

        return [
            other
            for other in others
            if any(same_site(other, candidate) for candidate in best)
            and max(scores(other), default=0) >= 2
            and all(unbeaten([other, candidate], scores) == [other] for candidate in best)
        ]

    def select(self, sent):
        """The candidates that the address means. With none, only its street or town is known."""
        everything = self.candidates(sent)
        found = [c for c in everything if self.is_faultless(sent, c)] or everything
        found = unbeaten(found, Candidate.scores)
        found = [
            candidate
            for candidate in found
            if candidate
            in unbeaten(
                [other for other in found if other.scores() == candidate.scores()],
                lambda other: self.spelling_scores(sent, other),
            )
        ]

        def rank(candidate):
            return candidate.scores(), self.spelling_scores(sent, candidate)

        point_ranks = [rank(c) for c in found if is_point(c.record)]
        found = [c for c in found if is_point(c.record) or rank(c) not in point_ranks]
        found += self.named_parts(sent, everything, found)
        scores = {id(c): self.subaddress_scores(sent, c, found) for c in found}
        found = unbeaten(found, lambda candidate: scores[id(candidate)])

        def is_plain(record):
            return all(element in sent for element in SUBADDRESS if element in record)

        def has_a_plainer_point(candidate):
            return any(
                is_point(other.record)
                and is_plain(other.record)
                and same_building(other, candidate)
                for other in found
            )

        return [c for c in found if is_plain(c.record) or not has_a_plainer_point(c)]

    def agency(self, sent, candidate):
        return agency_at(position(candidate.record, int(sent["HNO"]))[0])
