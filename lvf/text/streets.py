"""Dividing a street that came in one piece, such as "N Main St", among the street elements."""

from collections.abc import Iterator
from typing import NamedTuple

from lvf.text import vocabulary
from lvf.text.elements import Address
from lvf.text.keys import fold, tokens, type_of
from lvf.text.words import is_common_type

# Real names are far shorter. The limit keeps the number of divisions small.
_MAX_WORDS = 12
# The longest leading type is "United States Highway".
_MAX_WORDS_IN_TYPE = 3


class _Division(NamedTuple):
    """The elements that have been taken off a street so far, and the words left for its name."""

    taken: dict[str, str]
    name: list[str]


class _Affix(NamedTuple):
    """An element that can be the first or last word of a street."""

    element: str
    is_leading: bool
    spellings: dict[str, str]


# They are taken off in this order, from the ends of the street towards its name.
_AFFIXES = (
    _Affix("PRM", is_leading=True, spellings=vocabulary.PRE_MODIFIERS),
    _Affix("PRD", is_leading=True, spellings=vocabulary.DIRECTIONS),
    _Affix("POM", is_leading=False, spellings=vocabulary.POST_MODIFIERS),
    _Affix("POD", is_leading=False, spellings=vocabulary.DIRECTIONS),
    _Affix("STS", is_leading=False, spellings=vocabulary.STREET_TYPES),
)


def _take_affix(division: _Division, affix: _Affix) -> Iterator[_Division]:
    """Yield the division with the affix taken off its name, if it has one, and then as it is."""
    taken, name = division
    if len(name) > 1 and affix.element not in taken:
        word = name[0] if affix.is_leading else name[-1]
        if fold(word) in affix.spellings:
            rest = name[1:] if affix.is_leading else name[:-1]
            yield _Division({**taken, affix.element: word}, rest)
    yield division


def _take_leading_type(division: _Division) -> Iterator[_Division]:
    """Yield the division with each leading type taken off, longest first, and then as it is."""
    taken, name = division
    if "STP" not in taken:
        for length in range(min(_MAX_WORDS_IN_TYPE, len(name) - 1), 0, -1):
            leading, rest = " ".join(name[:length]), name[length:]
            if not type_of(tokens(leading)):
                continue
            for separator in vocabulary.SEPARATORS:
                count = separator.count(" ") + 1
                following = " ".join(rest[:count])
                if len(rest) > count and following.lower() == separator:
                    yield _Division({**taken, "STP": leading, "STPS": following}, rest[count:])
                    break
            yield _Division({**taken, "STP": leading}, rest)
    yield division


def street_divisions(street: Address) -> list[dict[str, str]]:
    """Return every way to move words out of RD into street elements that are blank.

    Those that move the outermost words come first, and the street as it was given comes last. Only
    the data can say which is right: West South 4th Street may be named "4th" or "South 4th".
    """
    given = {element: text for element, text in street.items() if text and element != "RD"}
    words = street.get("RD", "").split()
    divisions = [_Division(given, words)]
    if len(words) <= _MAX_WORDS:
        for affix in _AFFIXES:
            divisions = [new for old in divisions for new in _take_affix(old, affix)]
        divisions = [new for old in divisions for new in _take_leading_type(old)]
    return [{**taken, "RD": " ".join(name)} for taken, name in divisions]


def _is_designation(name: str) -> bool:
    """Whether `name` is a road's number or letters, like 83, 22A or B."""
    return " " not in name and (name[0].isdigit() or len(name) <= 2)


def _is_likely_leading_type(street: dict[str, str]) -> bool:
    """Whether STP is a type, as in Highway 83 and Camino Real but not in Highway View."""
    street_type = vocabulary.STREET_TYPES[fold(street["STP"])]
    if street_type not in vocabulary.LEADING_TYPES:
        return False
    if _is_designation(street["RD"]):
        return True
    return "STS" not in street and street_type not in ("Road", "Highway")


def _plausibility(street: dict[str, str]) -> float:
    """Score a division: one for each element that it fills, less for each unusual choice."""
    score = float(len(street))
    for element in ("STP", "STS"):
        if fold(street.get(element, "")) in vocabulary.RARE_TYPES:
            score -= 3
    if "STP" in street:
        if _is_likely_leading_type(street):
            score += len(street["STP"].split()) / 4  # Of two leading types, the longer wins.
        else:
            score -= 3
    if "PRM" in street and "STP" not in street and "PRD" not in street:
        score -= 2  # Old Mill Road is named "Old Mill".
    if "POM" in street and street.keys().isdisjoint(("STS", "STP", "POD")):
        score -= 2  # In Manhattan Bypass, "Bypass" is the type.
    ends_with_letter = "STS" in street and len(street.get("POD", "")) == 1
    if ends_with_letter and type_of(tokens(f"{street['RD']} {street['STS']}")):
        score -= 1  # County Road N is named "N".
    name_as_type = type_of(tokens(street["RD"]))
    if name_as_type and "STS" not in street and fold(street["RD"]) not in vocabulary.RARE_TYPES:
        if "STP" not in street:
            score -= 0.5  # North Street is named "North".
        if name_as_type in ("Avenue", "Highway", "Road"):
            score -= 0.25
    return score


def split_street(name: str, given: Address | None = None) -> dict[str, str]:
    """Return the likeliest CLDXF elements of a whole street name, with no data to consult.

    `given` has elements that came separately, which the name may or may not repeat. A word that
    differs from a given element stays in RD: with the direction N, "West End Ave" is named
    "West End". The result has only the elements that were in the name.
    """
    if not name.strip():
        return {}
    divisions = street_divisions({"RD": name})
    known = {element: text for element, text in (given or {}).items() if text}
    if not known:
        return max(divisions, key=_plausibility)

    def score(street: dict[str, str]) -> float:
        repeated = street.keys() & known.keys()
        # "North St" with the direction N is N North St, since "St" alone is no name.
        has_name = "STS" in street or not is_common_type(street["RD"])
        return _plausibility(street) + (1.5 if has_name else -1) * len(repeated)

    agreeing = [
        street
        for street in divisions
        if all(
            _spelled_out(street.get(each, text)) == _spelled_out(text)
            for each, text in known.items()
        )
    ]
    return max(agreeing, key=score)


def _spelled_out(text: str) -> str:
    folded = fold(text)
    spellings = (affix.spellings[folded] for affix in _AFFIXES if folded in affix.spellings)
    return next(spellings, folded)
