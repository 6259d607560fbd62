"""Writing an address as an MSAG or ALI record has it: four street fields, short and in capitals."""

from lvf.text import vocabulary
from lvf.text.elements import Address
from lvf.text.keys import UNINCORPORATED, fold, key
from lvf.text.spelling import standard_form

# The legacy field for a street's type holds this many characters.
_MAX_TYPE_LENGTH = 4


def _abbreviations(spellings: dict[str, str]) -> dict[str, str]:
    """Map each whole word to its first listed abbreviation, which is the Postal Service's."""
    short: dict[str, str] = {}
    for spelling, word in spellings.items():
        if spelling != fold(word):
            short.setdefault(word, spelling.upper())
    return short


_SHORT_DIRECTIONS = _abbreviations(vocabulary.DIRECTIONS)
_SHORT_TYPES = _abbreviations(vocabulary.STREET_TYPES)


def _has_unknown_direction(address: Address, element: str) -> bool:
    return element in address and address[element] not in _SHORT_DIRECTIONS


def legacy_street(address: Address) -> dict[str, str]:
    """Return the street in the legacy fields PRD, RD, STS and POD.

    An element that has no legacy field, or does not fit its field, becomes part of the name. So
    does everything between it and the name, which keeps the words in their spoken order.
    """
    spelled = {element: standard_form(element, text) for element, text in address.items()}
    street_type = spelled.get("STS", "")
    short_type = _SHORT_TYPES.get(street_type, street_type).upper()

    in_name = ["STP", "STPS", "RD"]
    if "PRM" in spelled or _has_unknown_direction(spelled, "PRD"):
        in_name = ["PRM", "PRD", *in_name]
    if "POM" in spelled or _has_unknown_direction(spelled, "POD"):
        in_name += ["STS", "POD", "POM"]
    elif len(short_type) > _MAX_TYPE_LENGTH:
        in_name.append("STS")

    fields = {
        "PRD": _SHORT_DIRECTIONS.get(spelled.get("PRD", ""), ""),
        "STS": short_type,
        "POD": _SHORT_DIRECTIONS.get(spelled.get("POD", ""), ""),
    }
    street = {element: text for element, text in fields.items() if text and element not in in_name}
    street["RD"] = " ".join(spelled[element] for element in in_name if element in spelled).upper()
    return street


def msag_community(address: Address) -> str:
    """Return the MSAG community, in capitals.

    Where the data gives none, it is the town, the post office, the unincorporated community or the
    county: the first of these that has a name.
    """
    for element in ("MSAG", "A3", "PCN", "A4", "A2"):
        name = address.get(element, "")
        if key("A3", name) not in ("", UNINCORPORATED):
            return name.upper()
    return ""
