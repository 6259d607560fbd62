"""Grading a place in the data against the country, state, county, town and ZIP code sent."""

from lvf.index.places import Gazetteer, Place
from lvf.match.grades import Grade, Verdicts, beats, grade_text, is_valid_text
from lvf.text.elements import COMMUNITY, JURISDICTION, LOCALITY, TOWN_NAMES, Address
from lvf.text.keys import UNINCORPORATED, key, qualifier
from lvf.text.legacy import msag_community

# These choose between records. A wrong country or state puts a record out of scope instead.
_SCORED_ELEMENTS = ("A2", *LOCALITY, "MSAG", "ESN")
# The three scores of `PlaceFit.agreement`.
CONFLICTS, SAYS_NOTHING, AGREES = range(3)


class SentPlace:
    """The place elements of a reading. `texts` includes any that are empty, and `keys` does not."""

    def __init__(self, texts: dict[str, str], is_standardized: bool) -> None:
        self.texts = texts
        self.is_standardized = is_standardized
        self.keys = {
            element: folded for element, text in texts.items() if (folded := key(element, text))
        }
        # The elements that name a town or a postal code. "Unincorporated" names neither.
        self.localities = [
            element
            for element in (*LOCALITY, "MSAG")
            if self.keys.get(element, UNINCORPORATED) != UNINCORPORATED
        ]

    def agreeing_element(self, element: str, place: Place) -> str | None:
        """Return the element of the place that holds what was sent as `element`, if one does.

        It is usually the same element, but a town may agree with the postal city, for example.
        """
        text = self.texts[element]
        if element in place.keys:
            if grade_text(element, text, place.written[element]) != Grade.CONFLICT:
                return element
            if place.keys[element] == self.keys[element]:
                return None  # Village of Ash is not Town of Ash, even if its post office is Ash.
        if element == "MSAG":
            return None if element in place.keys else self._stand_in_for_msag_community(place)
        if element in COMMUNITY:
            for other in ("PCN", "A3", "A4", "A5", "MSAG"):
                stored = place.written.get(other)
                if stored and grade_text(other, text, stored) != Grade.CONFLICT:
                    return other
        return None

    def _stand_in_for_msag_community(self, place: Place) -> str | None:
        """Return the element that holds the MSAG community sent, in a place that gives none.

        We write the town, post office or county in MSAG records of such a place (see
        `msag_community`), so those records must match when they come back.
        """
        for element in ("A3", "PCN", "A4") if place.town else ("PCN", "A4", "A2"):
            stored = place.written.get(element)
            if stored and grade_text("MSAG", self.texts["MSAG"], stored) != Grade.CONFLICT:
                return element
        return None

    def is_locality_of(self, place: Place) -> bool:
        """Whether the place has any of the towns or postal codes that were sent."""
        return any(self.agreeing_element(element, place) for element in self.localities)

    def is_within(self, limits: Address, place: Place) -> bool:
        """Whether an address in `place` is within the limits, such as a county and a town.

        Where the place leaves an element blank, what was sent stands in for it. If neither gives
        it, a state or county is taken on trust, but a town or ZIP code is not.
        """
        wanted = SentPlace(dict(limits), is_standardized=True)
        for element, name in wanted.keys.items():
            if wanted.agreeing_element(element, place):
                continue
            trusted = name if element in JURISDICTION else None
            if element in place.keys or self.keys.get(element, trusted) != name:
                return False
        return True


class PlaceFit:
    """How one place in the data compares with the place that was sent. A scope caches these."""

    def __init__(self, sent: SentPlace, place: Place, gazetteer: Gazetteer) -> None:
        self._sent = sent
        self._place = place
        self._gazetteer = gazetteer
        self._carried = gazetteer.elements_carried_near(place)
        self._verdicts: dict[bool, Verdicts] = {}

        # The grade of each element that was sent with a value, and of an empty A3.
        self.grades: dict[str, Grade] = {}
        for element in sent.texts:  # A3 comes before the elements whose grades depend on its own.
            if element in sent.keys or element == "A3":
                self.grades[element] = self._grade(element)
        scored = [self.grades.get(element, Grade.NOT_SENT) for element in _SCORED_ELEMENTS]

        # Records are selected first by whether each element agrees, and only then by how closely
        # the town names that agree are spelled.
        self.agreement = tuple(map(_agreement, scored))
        self.spelling = tuple(
            self.grades[element] if self.confirms(element) else Grade.EXACT
            for element in TOWN_NAMES
        )
        self.has_conflict = Grade.CONFLICT in scored
        self.is_by_other_name = Grade.OTHER_NAME in scored
        self.confirms_a_locality = any(map(self.confirms, sent.localities))
        # Whether nothing conflicts or is unconfirmed, and a locality is confirmed if any was sent.
        worst = min(self.grades.values(), default=Grade.EXACT)
        self.is_faultless = worst > Grade.UNCONFIRMED and (
            self.confirms_a_locality or not sent.localities
        )
        # Why an answer that rests on this place is not certain.
        self.degraded_reasons = self._degraded_reasons()

    def confirms(self, element: str) -> bool:
        """Whether the element was sent and the place has its value, if only as another name."""
        return self.grades.get(element, Grade.CONFLICT) >= Grade.OTHER_NAME

    def settles_a_conflict_of(self, other: "PlaceFit") -> bool:
        """Whether this place fits better, and confirms an element that the other contradicts."""
        pairs = zip(self.agreement, other.agreement, strict=True)
        return (AGREES, CONFLICTS) in pairs and beats(self.agreement, other.agreement)

    @property
    def is_the_town_itself(self) -> bool:
        """Whether the place is in the town that was sent, and not only in its postal area."""
        return "A3" in self._sent.localities and self.grades["A3"] >= Grade.EQUIVALENT

    @property
    def is_township_of_sent_name(self) -> bool:
        """Whether the place would fit if the town that was sent had "Township" after it."""
        sent = self._sent
        if "A3" not in sent.keys or qualifier("A3", sent.texts["A3"]):
            return False
        others = [grade for element, grade in self.grades.items() if element != "A3"]
        return self._place.town == f"{sent.keys['A3']}township" and Grade.CONFLICT not in others

    @property
    def town_element(self) -> str | None:
        """The element of the place that holds the name that was sent as A3."""
        return self._sent.agreeing_element("A3", self._place) if "A3" in self._sent.keys else None

    def _grade(self, element: str) -> Grade:
        sent, place = self._sent, self._place
        if element == "A3" and "A3" not in sent.localities:
            return self._grade_no_town()
        agreeing = sent.agreeing_element(element, place)
        if agreeing == element:
            return grade_text(element, sent.texts[element], place.written[element])
        if agreeing:
            is_the_community_that_we_write = (
                element == "MSAG"
                and msag_community(place.written) == place.written[agreeing].upper()
            )
            return Grade.EXACT if is_the_community_that_we_write else Grade.OTHER_NAME
        if element in place.keys or element == "MSAG":
            return Grade.CONFLICT
        return self._grade_blank(element)

    def _grade_no_town(self) -> Grade:
        """Grade an A3 that was sent as "Unincorporated" or empty.

        Data that names its towns often leaves the countryside blank, so a blank agrees there.
        """
        place = self._place
        if place.town:
            # Clients also send an empty A3 when they do not know the town.
            return Grade.CONFLICT if "A3" in self._sent.keys else Grade.NOT_IN_DATA
        if "A3" in place.keys and "A3" in self._sent.keys:
            return grade_text("A3", self._sent.texts["A3"], place.written["A3"])
        return Grade.EXACT if "A3" in self._carried or "A3" in place.keys else Grade.NOT_IN_DATA

    def _grade_blank(self, element: str) -> Grade:
        """Grade an element that was sent with a value, and that the place leaves blank."""
        name = self._sent.keys[element]
        if element in JURISDICTION:
            # Other places with the same postal code may show that it is in another county or state.
            nearby = self._gazetteer.values_in_postal_code(element, self._place)
            return Grade.UNCONFIRMED if nearby and name not in nearby else Grade.NOT_IN_DATA
        if element not in LOCALITY:
            return Grade.NOT_IN_DATA
        if element != "PC" and element in self._carried and name not in self._gazetteer.by_town:
            return Grade.CONFLICT  # The county's data names its towns, and no data has this one.
        if "A3" in self._sent.localities and self.confirms("A3"):
            return Grade.NOT_IN_DATA  # The town is confirmed, so another blank does no harm.
        confirming = TOWN_NAMES if element in ("A3", "PCN") else (element,)
        return Grade.NOT_IN_DATA if self._carried.isdisjoint(confirming) else Grade.UNCONFIRMED

    def _is_in_wrong_element(self, element: str) -> bool:
        """Whether LoST sent another of the place's names in an element that the data uses.

        An example is the postal city sent as A3, where the data gives towns.
        """
        if self._sent.is_standardized or self.grades[element] != Grade.OTHER_NAME:
            return False
        return element in self._place.keys or (element == "A3" and "A3" in self._carried)

    def _degraded_reasons(self) -> tuple[str, ...]:
        reasons = [
            f"the data does not give {element} as {self._sent.texts[element]}"
            for element, grade in self.grades.items()
            if element != "ADDCODE"
            and (grade <= Grade.UNCONFIRMED or self._is_in_wrong_element(element))
        ]
        if not self.confirms_a_locality and not self.confirms("A2"):
            reasons.append("no county, town or postal code was confirmed")
        return tuple(reasons)

    def verdicts(self, is_lenient: bool) -> Verdicts:
        """Return whether each place element is valid. The result is shared: do not change it.

        This is here, and not in `lvf.validation`, so that it is cached along with the scope.
        """
        if is_lenient not in self._verdicts:
            self._verdicts[is_lenient] = {
                element: verdict
                for element in self._sent.texts
                if (verdict := self._verdict(element, is_lenient)) is not None
            }
        return self._verdicts[is_lenient]

    def _verdict(self, element: str, is_lenient: bool) -> bool | None:
        """Return whether the element is valid, or None if it is unchecked."""
        sent, place = self._sent, self._place
        if element not in sent.keys:
            # An empty element asserts that the record's is blank (NENA-INF-027 section 2.5.7).
            # "Unincorporated" counts as a blank town, and no address has a blank jurisdiction.
            if element in place.keys:
                return element == "A3" and not place.town
            if element not in self._carried:
                return None
            return element not in JURISDICTION
        grade = self.grades[element]
        if grade == Grade.OTHER_NAME:
            if sent.is_standardized:
                return True
            return False if self._is_in_wrong_element(element) else None
        if grade == Grade.CONFLICT:
            # People use town names that the data does not list, so the right ZIP code excuses one.
            is_excused = sent.is_standardized and element in ("A3", "PCN") and self.confirms("PC")
            return None if is_excused else False
        if element in place.keys:
            return is_valid_text(element, sent.texts[element], place.written[element], is_lenient)
        return True if grade == Grade.EXACT else None


def _agreement(grade: Grade) -> int:
    if grade == Grade.CONFLICT:
        return CONFLICTS
    return AGREES if grade >= Grade.OTHER_NAME else SAYS_NOTHING
