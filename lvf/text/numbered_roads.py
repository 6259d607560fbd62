"""A grammar for numbered roads, such as "N US Hwy 70 Business", "OK-760" and "FM 1960 Rd W".

A numbered road is a designator and a route number, in either order, with directions and variants
around them. The designator gives the road's system (State), its kind (Highway) or both. The grammar
reads the words of the whole street, so it does not matter which elements they came in.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

from lvf.text import vocabulary
from lvf.text.elements import StreetTexts
from lvf.text.keys import numbers_as_digits, spoken_key, tokens
from lvf.text.vocabulary import spellings
from lvf.text.words import is_common_type, word_key

INTERSTATE, UNITED_STATES, STATE = "Interstate", "United States", "State"

_KINDS = spellings("""
    Highway:hwy,hiway,hiwy,highwy,hway,hw,hy Route:rte,rt Road:rd Freeway:fwy,frwy
""")
_SYSTEMS = spellings("""
    Interstate:i,ih,int,intst,usinterstate
    United_States:us,ush,usr,federal,fed,usfederal
    State:st,sth,trunk,statetrunk,sttrunk,statesecondary,secondary
    County:co,cnty,cty,parish,countytrunk,cotrunk,ctytrunk,ctytk,countystateaid,csah
    Township:twp,twsp,tshp,town,twn
    Farm_to_Market:fm,farm,farmmarket,farmtomkt,farm2market
    Ranch_to_Market:rm,ranch,ranchtomkt
    Forest:frst,forestservice,forestsvc,nationalforest,natlforest,nationalforestservice,fs,nf,nfs
    Forest:usfs,usforestservice,nationalforestsystem,forestdevelopment
    Tribal:bia,indian,indianservice,indiansvc,bureauofindianaffairs,biaindian
    Private:pvt,priv Park
""")
# Each of these is a system and a kind in one word. Some have two meanings, the usual one first.
_ABBREVIATIONS = {
    "sh": ("state highway",),
    "sr": ("state route",),
    "cr": ("county road",),
    "ch": ("county highway",),
    "cth": ("county highway",),
    "tr": ("township road",),
    "th": ("township highway", "state highway"),
    "rr": ("ranch road",),
    "fr": ("forest road", "farm road"),
    "fsr": ("forest road",),
    "nfsr": ("forest road",),
    "fdr": ("forest road",),
    "isr": ("tribal route",),
    "pr": ("private road", "park road"),
    "co": ("colorado", "county"),
    # Kansas and Michigan sign their highways K-10 and M-28.
    "k": ("kansas",),
    "m": ("michigan",),
}
# These name a system only together with a kind: "Park Road 4" is numbered, but "Park 4" is not.
_NEEDS_A_KIND = frozenset(
    ("st", "park", "town", "farm", "ranch", "indian", "private", "federal", "fed", "trunk")
)
# Business 70, Old 70 and the frontage road of 70 are other roads than 70 itself.
_VARIANTS = spellings("""
    Business:bus,bsns,busn,biz Bypass:byp,byps,bypa,bypas Alternate:alt Spur:spr Loop:lp Truck:trk
    Old Scenic Connector:conn Extension:ext,extn,extended,exd Historic:hist Access:accs,acc
    Frontage:frtg,frntg,frontg Service:svc,svrd,serv
""")
# These can stand for the designator, as in Loop 410.
_DESIGNATING_VARIANTS = frozenset(("Business", "Bypass", "Alternate", "Spur", "Loop", "Old"))
_NUMBER_LABELS = frozenset(("no", "num", "number", "nbr"))
_ROUTE_NUMBER = re.compile(r"0*(\d{1,6}(?:\.\d+)?)")
_ATTACHED_DIRECTION = re.compile(r"\d[nsew]\b", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
# No numbered road has more words, and the limit bounds the work.
_MAX_WORDS = 10
_MAX_LETTERS = 3
_CACHE_SIZE = 1 << 16


class _Designator(NamedTuple):
    system: str = ""
    kind: str = ""
    # The state that it names, spelled out, as "OK" names Oklahoma in OK-760.
    state: str = ""


class NumberedRoad(NamedTuple):
    """The parts of a numbered road, spelled out. A part that was not given is empty."""

    system: str
    kind: str
    state: str
    # It is in lower case, without spaces or leading zeros: "70", "22a", "kk".
    number: str
    # The directions before and after the number.
    leading: str
    trailing: str
    # Route 9N may be a road of its own, and not the north part of Route 9.
    is_trailing_attached: bool
    variants: frozenset[str]
    # The direction of travel, such as "North" for northbound.
    travel: str


class _Qualifiers(NamedTuple):
    """What some words beside the designator or the number say."""

    direction: str = ""
    variants: frozenset[str] = frozenset()
    travel: str = ""
    kind: str = ""


def _system(text: str, kind: str) -> _Designator | None:
    if text in _SYSTEMS:
        return _Designator(_SYSTEMS[text], kind) if kind or text not in _NEEDS_A_KIND else None
    for name in (text, text.removesuffix("state"), text.removesuffix("st")):
        if name in vocabulary.STATES:
            return _Designator(STATE, kind, vocabulary.STATES[name])
    if text[-2:] in ("sh", "sr") and text[:-2] in vocabulary.STATES:  # As in "OK SH 9".
        return _Designator(STATE, kind, vocabulary.STATES[text[:-2]])
    return None


@lru_cache(maxsize=4096)
def _designators(text: str) -> tuple[_Designator, ...]:
    """Return the meanings of a designator whose words are run together, the usual one first."""
    if text in _ABBREVIATIONS:
        parts = [meaning.partition(" ") for meaning in _ABBREVIATIONS[text]]
        found = [_system(name, _KINDS.get(kind, "")) for name, _, kind in parts]
        return tuple(filter(None, found))
    if text in _KINDS:
        return (_Designator(kind=_KINDS[text]),)
    if designator := _system(text, ""):
        return (designator,)
    for spelling, kind in _KINDS.items():
        if (start := text.removesuffix(spelling)) == text:
            continue
        if start == "co":
            county, colorado = _Designator("County", kind), _Designator(STATE, kind, "Colorado")
            return (county,) if kind == "Road" else (county, colorado)
        if designator := _system(start, kind):
            # "Virginia Road 5" is more likely a street and a unit than one of Virginia's roads.
            is_named_street = kind == "Road" and start in vocabulary.STATES and len(start) > 2
            return () if is_named_street else (designator,)
        if meanings := _designators(start):  # The kind is given twice, as in "SR Hwy 9".
            return meanings
    return ()


def _qualifiers(words: list[str], allows_kind: bool) -> _Qualifiers | None:
    """Read words that may only be a direction, variants, a direction of travel and a kind."""
    direction = travel = kind = ""
    variants = set()
    for word in words:
        if word in vocabulary.DIRECTIONS:
            direction += vocabulary.DIRECTIONS[word].lower()
        elif word in _VARIANTS:
            variants.add(_VARIANTS[word])
        elif word in vocabulary.TRAVEL_DIRECTIONS and not travel:
            travel = vocabulary.TRAVEL_DIRECTIONS[word].removesuffix("bound")
        elif word in _KINDS and allows_kind:
            kind = kind or _KINDS[word]
        else:
            return None
    if direction and direction not in vocabulary.DIRECTIONS:
        return None
    return _Qualifiers(direction.title(), frozenset(variants), travel, kind)


def _is_letters(word: str) -> bool:
    """Whether the word can be a route's letters, as in County Road K and Highway AA."""
    is_other_word = word in vocabulary.STREET_TYPES or word in _NUMBER_LABELS
    is_short = len(word) < _MAX_LETTERS or (len(word) == _MAX_LETTERS and len(set(word)) == 1)
    return word.isalpha() and is_short and not is_other_word


class _Number(NamedTuple):
    """A route number, and the range of words that it takes up."""

    text: str
    start: int
    end: int


def _numbers(words: list[str]) -> Iterator[_Number]:
    """Yield each run of the words that could be the route number, the likeliest first."""
    for start, word in enumerate(words):
        if digits := _ROUTE_NUMBER.fullmatch(word):
            text, end = digits[1], start + 1
            following = "".join(words[end : end + 1])
            is_suffix = _is_letters(following) and not _qualifiers([following], allows_kind=True)
            if "/" in following:
                text, end = f"{text} {following}", end + 1
            elif is_suffix and not _designators("".join(words[end:])):
                text, end = text + following, end + 1
            yield _Number(text, start, end)
            previous = words[start - 1] if start else ""
            if len(previous) == 1 and previous.isalpha() and previous not in vocabulary.DIRECTIONS:
                yield _Number(previous + text, start - 1, end)  # County Road J40
            return
    for start, word in enumerate(words):
        if start and _is_letters(word):
            yield _Number(word, start, start + 1)


class _Head(NamedTuple):
    """The words on the designator's side of the number."""

    designator: _Designator
    qualifiers: _Qualifiers


def _heads(words: list[str]) -> list[_Head]:
    """Return the meanings of words that are a designator with qualifiers on either side of it."""
    if words[-1:] and words[-1] in _NUMBER_LABELS:
        words = words[:-1]
    # The shortest designator is tried first, so that "W I 35" is not Wisconsin's 35. A kind stands
    # apart from its system only as a last resort, as in "US Business Highway 70".
    spans = sorted(combinations(range(len(words) + 1), 2), key=lambda span: span[1] - span[0])
    for allows_kind, (start, end) in product((False, True), spans):
        meanings = _designators("".join(words[start:end]))
        qualifiers = _qualifiers(words[:start] + words[end:], allows_kind) if meanings else None
        if qualifiers:
            heads = [_Head(meaning, qualifiers) for meaning in meanings]
            if words[0] == "ne" and not meanings[0].system:
                # It is a direction or Nebraska. Only the state of a record can say which.
                nebraska = _Designator(STATE, meanings[0].kind, "Nebraska")
                heads.append(_Head(nebraska, qualifiers._replace(direction="")))
            return heads
    qualifiers = _qualifiers(words, allows_kind=False)
    if qualifiers and not qualifiers.variants.isdisjoint(_DESIGNATING_VARIANTS):
        return [_Head(_Designator(kind="Highway"), qualifiers)]
    return []


def _road(
    number: str, designator: _Designator, before: _Qualifiers, after: _Qualifiers, text: str
) -> NumberedRoad:
    return NumberedRoad(
        system=designator.system,
        kind=designator.kind or before.kind or after.kind,
        state=designator.state,
        number=number,
        leading=before.direction,
        trailing=after.direction,
        is_trailing_attached=bool(after.direction and _ATTACHED_DIRECTION.search(text)),
        variants=before.variants | after.variants,
        travel=before.travel or after.travel,
    )


def _parse(words: list[str], number: _Number, text: str) -> list[NumberedRoad]:
    first, last = words[: number.start], words[number.end :]
    has_digits = bool(_DIGIT.search(number.text))
    if after := _qualifiers(last, allows_kind=True):
        roads = [
            _road(number.text, head.designator, head.qualifiers, after, text)
            for head in _heads(first)
            # Letters count only after a real designator: "Washington Dc" and "Old K" are no roads.
            if has_digits or _takes_letters(head, first)
        ]
        if roads:
            return roads
    before = _qualifiers(first, allows_kind=False)
    if before is None or not has_digits:
        return []
    # The designator follows the number, as in "70 Highway" and "E 1020 Rd". There it needs a kind,
    # because "5 Ct" is a court and not one of Connecticut's highways.
    return [
        _road(number.text, head.designator, before, head.qualifiers, text)
        for head in _heads(last)
        if any(word in _KINDS for word in last)
    ]


def _takes_letters(head: _Head, words: list[str]) -> bool:
    has_kind_word = any(word in _KINDS for word in words) or words[-1] in ("cr", "cth", "sh", "sr")
    return has_kind_word or head.designator.system == "County"


def _joined_qualifiers(words: list[str]) -> list[str]:
    """Write "north bound", "N/B" and "by pass" as one word each."""
    joined: list[str] = []
    for word in words:
        whole = joined[-1] + word if joined else ""
        if whole == "bypass" or (word in ("bound", "b") and whole in vocabulary.TRAVEL_DIRECTIONS):
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def numbered_roads(street: StreetTexts) -> tuple[NumberedRoad, ...]:
    """Return the ways to read a street as a numbered road, the usual one first. Most have none."""
    # Every request comes here. There are far fewer names and types than whole streets, so testing
    # each of those on its own rules out most streets from a cache.
    for text in street:
        if text and _may_hold_a_route_number(text):
            return _numbered_roads(" ".join(street))
    return ()


@lru_cache(maxsize=_CACHE_SIZE)
def _may_hold_a_route_number(text: str) -> bool:
    words = numbers_as_digits(tokens(text))
    return any(_ROUTE_NUMBER.fullmatch(word) or _is_letters(word) for word in words)


@lru_cache(maxsize=_CACHE_SIZE)
def _numbered_roads(text: str) -> tuple[NumberedRoad, ...]:
    words = numbers_as_digits(tokens(text))
    if not 2 <= len(words) <= _MAX_WORDS:
        return ()
    words = _joined_qualifiers(words)
    for number in _numbers(words):
        if roads := _parse(words, number, text):
            return tuple(roads)
    return ()


def is_numbered_road(words: list[str]) -> bool:
    return bool(numbered_roads((" ".join(words),)))


def is_whole_street(street: list[str]) -> bool:
    """Whether a street's name is complete with these words, and could not well go on."""
    if word_key(street[-1]) in vocabulary.DIRECTIONS:
        street = street[:-1]
    if len(street) < 2:
        return False
    if is_numbered_road(street):
        return True
    # County Road and State Highway wait for their numbers.
    return is_common_type(street[-1]) and not is_numbered_road([*street, "1"])


def route_key(road: NumberedRoad) -> str:
    """Return the key that finds all the roads with this one's number, in any system."""
    return f"#{road.number}"


def search_key(street: StreetTexts) -> str:
    """Return a key that is equal for two streets of the data if one address can fit both."""
    roads = numbered_roads(street)
    return route_key(roads[0]) if roads else spoken_key(*street)
