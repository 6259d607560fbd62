"""An address as an MSAG or ALI record has it: four street fields, abbreviated, in capitals."""

from lvf.text import vocabulary as words
from lvf.text.elements import Address
from lvf.text.keys import UNINCORPORATED, fold, key
from lvf.text.spelling import standard_form

_LONGEST_TYPE = 4


def _abbreviations(spellings: dict[str, str]) -> dict[str, str]:
    """The first abbreviation listed for each word is the Postal Service's."""
    short: dict[str, str] = {}
    for spelling, word in spellings.items():
        if spelling != fold(word):
            short.setdefault(word, spelling.upper())
    return short


_DIRECTIONS, _TYPES = _abbreviations(words.DIRECTIONS), _abbreviations(words.STREET_TYPES)


def legacy_street(address: Address) -> dict[str, str]:
    """Whatever has no field of its own joins the name, in the order in which it is spoken."""
    whole = {element: standard_form(element, text) for element, text in address.items()}
    kind = _TYPES.get(whole.get("STS", ""), whole.get("STS", "")).upper()
    before = (
        ["PRM", "PRD"] if "PRM" in whole or whole.get("PRD", "North") not in _DIRECTIONS else []
    )
    is_odd_ending = "POM" in whole or whole.get("POD", "North") not in _DIRECTIONS
    after = ["STS", "POD", "POM"] if is_odd_ending else ["STS"] if len(kind) > _LONGEST_TYPE else []
    inner = (*before, "STP", "STPS", "RD", *after)
    street = {
        "PRD": _DIRECTIONS.get(whole.get("PRD", ""), ""),
        "STS": kind,
        "POD": _DIRECTIONS.get(whole.get("POD", ""), ""),
    }
    street = {element: text for element, text in street.items() if text and element not in inner}
    return street | {
        "RD": " ".join(whole[element] for element in inner if element in whole).upper()
    }


def msag_community(address: Address) -> str:
    """The data's own, or else the town, the post office or the county."""
    names = (address.get(element, "") for element in ("MSAG", "A3", "PCN", "A4", "A2"))
    return next((name for name in names if key("A3", name) not in ("", UNINCORPORATED)), "").upper()
