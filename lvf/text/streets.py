"""Reading a street name that came in one piece."""

from collections.abc import Iterator

from lvf.text import vocabulary as words
from lvf.text.elements import Address
from lvf.text.keys import fold

# Real names are far shorter; the bound keeps the number of readings small.
_MAX_WORDS = 12

_Partial = tuple[dict[str, str], list[str]]  # the elements taken so far, and the words left

# Peeled from the outside in: element, end of the name, the words that it can be.
_AFFIXES = (
    ("PRM", 0, words.PRE_MODIFIERS),
    ("PRD", 0, words.DIRECTIONS),
    ("POM", -1, words.POST_MODIFIERS),
    ("POD", -1, words.DIRECTIONS),
    ("STS", -1, words.STREET_TYPES),
)


def _peeled(reading: _Partial, element: str, end: int, known: dict[str, str]) -> Iterator[_Partial]:
    taken, name = reading
    if len(name) > 1 and element not in taken and fold(name[end]) in known:
        yield {**taken, element: name[end]}, name[1:] if end == 0 else name[:-1]
    yield reading


def _with_leading_type(reading: _Partial) -> Iterator[_Partial]:
    taken, name = reading
    for length in range(min(3, len(name) - 1), 0, -1) if "STP" not in taken else ():
        leading, rest = " ".join(name[:length]), name[length:]
        if fold(leading) not in words.STREET_TYPES:
            continue
        for separator in words.SEPARATORS:
            count = separator.count(" ") + 1
            if len(rest) > count and " ".join(rest[:count]).lower() == separator:
                yield {**taken, "STP": leading, "STPS": " ".join(rest[:count])}, rest[count:]
                break
        yield {**taken, "STP": leading}, rest
    yield reading


def street_divisions(street: Address) -> list[dict[str, str]]:
    """Every way to move words out of RD into elements that are blank, most words moved first.

    Which is right depends on the data: West South 4th Street may be on "South 4th" or not.
    """
    taken = {element: text for element, text in street.items() if text and element != "RD"}
    name = street.get("RD", "").split()
    found: list[_Partial] = [(taken, name)]
    if len(name) <= _MAX_WORDS:
        for affix in _AFFIXES:
            found = [peeled for reading in found for peeled in _peeled(reading, *affix)]
        found = [typed for reading in found for typed in _with_leading_type(reading)]
    return [{**taken, "RD": " ".join(name)} for taken, name in found]


def _is_designation(name: str) -> bool:
    """Whether `name` is a road's number or letters, like 83, 22A or B."""
    return " " not in name and (name[0].isdigit() or len(name) <= 2)


def _plausibility(street: dict[str, str]) -> float:
    name = street["RD"]
    score = float(len(street))
    if leading := street.get("STP"):
        whole = words.STREET_TYPES[fold(leading)]
        fits = whole in words.LEADING_TYPES and (
            _is_designation(name) or ("STS" not in street and whole not in ("Road", "Highway"))
        )
        score += len(leading.split()) / 4 if fits else -3
    if "PRM" in street and "STP" not in street and not {"PRD"} & street.keys():
        score -= 2  # Old Mill Road is on "Old Mill"
    if "POM" in street and not {"STS", "STP", "POD"} & street.keys():
        score -= 2  # Manhattan Bypass is a bypass
    if "STS" not in street and "STP" not in street and fold(name) in words.STREET_TYPES:
        score -= 0.5  # North Street is on "North"
    if "STS" not in street and words.STREET_TYPES.get(fold(name)) in ("Avenue", "Highway", "Road"):
        score -= 0.25
    return score


def split_street(name: str) -> dict[str, str]:
    """The likeliest CLDXF elements of a whole street name, with no data to consult."""
    return max(street_divisions({"RD": name}), key=_plausibility) if name.strip() else {}
