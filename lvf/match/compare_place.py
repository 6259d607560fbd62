"""Grading a place in the data against the country, state, county, town and ZIP code sent."""

from lvf.index.places import Gazetteer, Place
from lvf.match.grades import Grade, Verdicts, beats, grade_text, is_valid_text
from lvf.text.elements import COMMUNITY, JURISDICTION, LOCALITY, TOWN_NAMES
from lvf.text.keys import UNINCORPORATED, key, qualifier
from lvf.text.legacy import msag_community

# The elements that choose between records. A wrong country or state rules a record out instead.
_RANKED = ("A2", *LOCALITY, "MSAG", "ESN")
_CONFLICTS, _SAYS_NOTHING, _AGREES = range(3)


class SentPlace:
    """The place elements of a reading."""

    def __init__(self, texts: dict[str, str], is_standardized: bool) -> None:
        self.texts = texts
        self.is_standardized = is_standardized
        self.keys = {e: folded for e, text in texts.items() if (folded := key(e, text))}
        # The towns and postal codes that say where the address is. "Unincorporated" does not.
        self.localities = [
            element
            for element in (*LOCALITY, "MSAG")
            if self.keys.get(element, UNINCORPORATED) != UNINCORPORATED
        ]

    def element_named_by(self, element: str, place: Place) -> str | None:
        """The element of the place that agrees with this one, which may be another town name."""
        if element in place.keys:
            if grade_text(element, self.texts[element], place.written[element]) != Grade.CONFLICT:
                return element
            if place.keys[element] == self.keys[element]:
                return None  # Village of Ash is not Town of Ash, even if its post office is Ash
        if element == "MSAG":
            return None if element in place.keys else self._stand_in_for_msag_community(place)
        for other in ("PCN", "A3", "A4", "A5", "MSAG") if element in COMMUNITY else ():
            own = place.written.get(other)
            if own and grade_text(other, self.texts[element], own) != Grade.CONFLICT:
                return other
        return None

    def _stand_in_for_msag_community(self, place: Place) -> str | None:
        """Data with no MSAG community has its town, post office or county written in its place."""
        for element in ("A3", "PCN", "A4") if place.town else ("PCN", "A4", "A2"):
            own = place.written.get(element)
            if own and grade_text("MSAG", self.texts["MSAG"], own) != Grade.CONFLICT:
                return element
        return None

    def is_locality_of(self, place: Place) -> bool:
        return any(self.element_named_by(element, place) for element in self.localities)


class PlaceFit:
    """How one place compares with the place that was sent.

    `agreement` and `spelling` are the scores by which records are selected. `degraded_reasons`
    says why an answer that rests on this place is not certain.
    """

    def __init__(self, sent: SentPlace, place: Place, gazetteer: Gazetteer) -> None:
        self._sent = sent
        self._place = place
        self._gazetteer = gazetteer
        self._carried = gazetteer.carried_around(place)
        self.grades: dict[str, Grade] = {}
        for element in sent.texts:  # A3 comes before the elements whose grade depends on it
            if element in sent.keys or element == "A3":
                self.grades[element] = self._grade(element)
        grades = [self.grades.get(element, Grade.NOT_SENT) for element in _RANKED]
        self.agreement = tuple(map(_agreement, grades))
        self.spelling = tuple(
            self.grades[element] if self.confirms(element) else Grade.EXACT
            for element in TOWN_NAMES
        )
        self.has_conflict = Grade.CONFLICT in grades
        self.confirms_a_locality = any(map(self.confirms, sent.localities))
        self.is_faultless = min(self.grades.values(), default=Grade.EXACT) > Grade.UNCONFIRMED and (
            self.confirms_a_locality or not sent.localities
        )
        self.is_by_other_name = Grade.OTHER_NAME in grades
        self.degraded_reasons = self._degraded_reasons()
        self._verdicts: dict[bool, Verdicts] = {}

    def confirms(self, element: str) -> bool:
        return self.grades.get(element, Grade.CONFLICT) >= Grade.OTHER_NAME

    def settles_a_conflict_of(self, other: "PlaceFit") -> bool:
        """Whether this place fits better, and confirms an element that the other contradicts."""
        pairs = zip(self.agreement, other.agreement, strict=True)
        return (_AGREES, _CONFLICTS) in pairs and beats(self.agreement, other.agreement)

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
        return self._sent.element_named_by("A3", self._place) if "A3" in self._sent.keys else None

    def _grade(self, element: str) -> Grade:
        sent, place = self._sent, self._place
        if element == "A3" and "A3" not in sent.localities:
            return self._grade_no_town()
        named = sent.element_named_by(element, place)
        if named == element:
            return grade_text(element, sent.texts[element], place.written[element])
        if named:
            is_derived = (
                element == "MSAG" and msag_community(place.written) == place.written[named].upper()
            )
            return Grade.EXACT if is_derived else Grade.OTHER_NAME
        if element in place.keys or element == "MSAG":
            return Grade.CONFLICT
        return self._grade_blank(element)

    def _grade_no_town(self) -> Grade:
        """For an A3 that is "Unincorporated" or empty. Data often leaves such places blank."""
        place = self._place
        if place.town:
            # Clients also send an empty A3 when they do not know the town.
            return Grade.CONFLICT if "A3" in self._sent.keys else Grade.NOT_IN_DATA
        if "A3" in place.keys and "A3" in self._sent.keys:
            return grade_text("A3", self._sent.texts["A3"], place.written["A3"])
        return Grade.EXACT if "A3" in self._carried or "A3" in place.keys else Grade.NOT_IN_DATA

    def _grade_blank(self, element: str) -> Grade:
        name = self._sent.keys[element]
        if element in JURISDICTION:
            nearby = self._gazetteer.values_in_postal_code(element, self._place)
            return Grade.UNCONFIRMED if nearby and name not in nearby else Grade.NOT_IN_DATA
        if element not in LOCALITY:
            return Grade.NOT_IN_DATA
        if element != "PC" and element in self._carried and name not in self._gazetteer.by_town:
            return Grade.CONFLICT
        if "A3" in self._sent.localities and self.confirms("A3"):
            return Grade.NOT_IN_DATA
        carriers = TOWN_NAMES if element in ("A3", "PCN") else (element,)
        return Grade.NOT_IN_DATA if self._carried.isdisjoint(carriers) else Grade.UNCONFIRMED

    def _is_in_wrong_element(self, element: str) -> bool:
        """Whether a town was sent under another of its names, where the data has its own for it."""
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
        if is_lenient not in self._verdicts:
            found = {element: self._verdict(element, is_lenient) for element in self._sent.texts}
            self._verdicts[is_lenient] = {e: v for e, v in found.items() if v is not None}
        return self._verdicts[is_lenient]

    def _verdict(self, element: str, is_lenient: bool) -> bool | None:
        sent, place = self._sent, self._place
        if element not in sent.keys:  # it says that the element is blank (INF-027 section 2.5.7)
            if element in place.keys:
                return element == "A3" and not place.town
            return element not in JURISDICTION if element in self._carried else None
        grade = self.grades[element]
        if grade == Grade.OTHER_NAME:
            if sent.is_standardized:
                return True
            return False if self._is_in_wrong_element(element) else None
        if grade == Grade.CONFLICT:
            # People use town names that the data does not list, and the ZIP code settles it.
            is_excused = sent.is_standardized and element in ("A3", "PCN") and self.confirms("PC")
            return None if is_excused else False
        if element in place.keys:
            return is_valid_text(element, sent.texts[element], place.written[element], is_lenient)
        return True if grade == Grade.EXACT else None


def _agreement(grade: Grade) -> int:
    if grade == Grade.CONFLICT:
        return _CONFLICTS
    return _AGREES if grade >= Grade.OTHER_NAME else _SAYS_NOTHING
