"""Comparing a typed name with a street's, where letters or words were left out on purpose.

Weights are on the scale of `typos`. Each function returns infinity if the two are unrelated.
"""

import re
from collections.abc import Iterator
from math import inf

from rapidfuzz.distance import OSA, LCSseq

from lvf.text import vocabulary
from lvf.validation.typos import misspelling_weight, typos_allowed, weight_allowed

# These short forms are so well known that they are likelier than any typo: Mass is not Moss.
_CUSTOMARY = """
    ala:alabama ariz:arizona ark:arkansas cal:california calif:california colo:colorado
    conn:connecticut del:delaware fla:florida ill:illinois ind:indiana kan:kansas kans:kansas
    mass:massachusetts mich:michigan minn:minnesota miss:mississippi mont:montana neb:nebraska
    nebr:nebraska nev:nevada okla:oklahoma ore:oregon penn:pennsylvania penna:pennsylvania
    tenn:tennessee tex:texas wash:washington wis:wisconsin wisc:wisconsin wyo:wyoming
    alex:alexander ben:benjamin benj:benjamin chas:charles chris:christopher edw:edward
    eliz:elizabeth geo:george jas:james jeff:jefferson jno:john jos:joseph robt:robert
    saml:samuel theo:theodore thos:thomas wm:william wms:williams
    adm:admiral capt:captain col:colonel cpl:corporal gen:general gov:governor lt:lieutenant
    msgr:monsignor pres:president rev:reverend sen:senator sgt:sergeant
    bway:broadway comm:commonwealth ind:industrial intl:international mem:memorial natl:national
    rr:railroad univ:university
    1:one 2:two 3:three 4:four 5:five 6:six 7:seven 8:eight 9:nine 10:ten 11:eleven 12:twelve
"""
_CUSTOMARY_PAIRS = {tuple(entry.split(":")) for entry in _CUSTOMARY.split()} | {
    (code.lower(), name.lower().replace(" ", "")) for name, code in vocabulary.STATE_CODES.items()
}
# Either form may be the one that the data has.
CUSTOMARY_FORMS: dict[str, set[str]] = {}
for _short, _whole in _CUSTOMARY_PAIRS:
    CUSTOMARY_FORMS.setdefault(_short, set()).add(_whole)
    CUSTOMARY_FORMS.setdefault(_whole, set()).add(_short)
CUSTOMARY_WEIGHT = 0.3

# People freely add or drop these words, and also initials.
_MINOR = """
    the of and de del la le el van von old new mount saint sainte fort junior jr senior sr ii iii
    doctor dr reverend rev general gen colonel col captain capt corporal cpl sergeant sgt president
    pres governor gov senator bishop cardinal monsignor msgr father memorial
"""
_MINOR_WORDS = frozenset(_MINOR.split()) | frozenset(vocabulary.DIRECTIONS)

_TRUNCATED = 1.1
_CONTRACTED = 1.2
_EACH_LETTER_DROPPED = 0.04
_ALSO_MISSPELT = 0.7
# From this length, a name may have a typo as well as being cut off.
LENGTH_FOR_A_TYPO = 7
_INITIAL = 0.35
_MINOR_WORD = 0.5
# A person's first name is dropped more often than the last, and so weighs less.
_FIRST_WORD_LEFT_OUT = 0.8
_LATER_WORD_LEFT_OUT = 0.9
_WORD_PUT_IN = 1.3
_WORDS_SWAPPED = 0.7
_MAX_WEIGHT = 2.3
# Longer names are not compared word by word, which bounds the work.
_MAX_WORDS = 7

# A start, then consonants alone, as in Roosvlt and Wshngtn.
_SKELETON_END = re.compile(r"[^aeiou\d]+$")


def is_minor(word: str) -> bool:
    return word in _MINOR_WORDS or (len(word) == 1 and word.isalpha())


def is_distinctive(word: str) -> bool:
    """Whether the word could identify a street. Many streets share Old, Park or Creek."""
    return len(word) > 2 and not is_minor(word) and word not in vocabulary.STREET_TYPES


def shortening_weight(typed: str, meant: str) -> float:
    """Return the weight of cutting `meant` off, or of contracting it, to give `typed`."""
    dropped = len(meant) - len(typed)
    if dropped < 1 or len(typed) < 3 or typed[0] != meant[0]:
        return inf
    # Three letters fit too many names to be good evidence.
    for_length = dropped * _EACH_LETTER_DROPPED + (0.5 if len(typed) == 3 else 0)
    if meant.startswith(typed):
        return _TRUNCATED + for_length
    if LCSseq.similarity(typed, meant) == len(typed) and _is_contraction(typed, meant):
        return _CONTRACTED + for_length
    if len(typed) >= LENGTH_FOR_A_TYPO and dropped > 2:
        starts = (meant[: len(typed) + extra] for extra in (-1, 0, 1))
        if any(OSA.distance(typed, start) == 1 for start in starts):
            return _TRUNCATED + for_length + _ALSO_MISSPELT
    return inf


def _is_contraction(typed: str, meant: str) -> bool:
    """Whether the letters of `meant` that `typed` keeps are those that a person would keep."""
    ending = _SKELETON_END.search(typed)
    if ending:
        keeps_start, keeps_end = meant.startswith(typed[: ending.start()]), meant[-1] == typed[-1]
        if len(ending[0]) >= 3 and (keeps_end or (keeps_start and len(typed) > 3)):
            return True
        # Meml keeps only the last letter of the rest.
        if len(ending[0]) == 2 and len(typed) > 3 and keeps_end and meant.startswith(typed[:-1]):
            return True
    # Otherwise one run of letters is missing from the middle, as in Gtown and Sacto.
    return len(typed) >= max(5, len(meant) * 0.45) and any(
        meant.startswith(typed[:cut]) and meant.endswith(typed[cut:])
        for cut in range(1, len(typed))
    )


def _word_weight(typed: str, meant: str) -> float:
    """Return the weight of typing one word for another, within a longer name."""
    if typed == meant:
        return 0
    if meant in CUSTOMARY_FORMS.get(typed, ()):
        return CUSTOMARY_WEIGHT
    if typed[0].isdigit() or meant[0].isdigit():
        return inf
    if len(typed) == 1 or len(meant) == 1:
        return _INITIAL if typed[0] == meant[0] else inf
    # The other words bear out a short form, so it weighs less than it does alone.
    weight = shortening_weight(typed, meant) * 0.6
    if len(typed) == 2 and meant.startswith(typed):
        weight = 1.0
    if len(typed) > 3 and OSA.distance(typed, meant) <= typos_allowed(meant):
        misspelt = misspelling_weight(typed, meant)
        if misspelt <= weight_allowed(typed) * 0.7:
            weight = min(weight, misspelt)
    return weight


def _with_initials_apart(words: list[str], others: list[str]) -> list[str]:
    """Divide each word that is the initials of a run of the others: MLK becomes M, L and K."""
    initials = "".join(other[0] for other in others)
    result: list[str] = []
    for word in words:
        # The initials may be run together with the last name, as in Mlking.
        last = next((other for other in others if len(other) > 2 and word.endswith(other)), "")
        start = word.removesuffix(last)
        if word not in others and start + last[:1] in initials:
            result += [*start, last] if last else start
        else:
            result.append(word)
    return result


def _respaced(words: list[str], others: list[str]) -> list[str]:
    """Join each two words that the others have as one, or nearly: Red Tail becomes Redtail."""
    result: list[str] = []
    for word in words:
        joined = result[-1] + word if result else ""
        is_apart = not joined or word in others or result[-1] in others
        slack = 1 if len(joined) > 6 else 0
        if not is_apart and any(OSA.distance(joined, other) <= slack for other in others):
            result[-1] = joined
        else:
            result.append(word)
    return result


def _weight_within(shorter: list[str], longer: list[str], is_typed_shorter: bool) -> float:
    """Return the least weight at which each word of `shorter` stands for one of `longer`, in order.

    The rest of `longer` was left out, or put in. Unless those words are minor, the two names must
    share a distinctive word: Creek is not Dry Creek.
    """

    def align(at: int, longer_at: int, is_borne_out: bool, needs_bearing_out: bool) -> float:
        if longer_at == len(longer):
            return 0 if at == len(shorter) and (is_borne_out or not needs_bearing_out) else inf
        other, best = longer[longer_at], inf
        if at < len(shorter):
            word = shorter[at]
            weight = _word_weight(word, other) if is_typed_shorter else _word_weight(other, word)
            if weight < inf:
                # A misspelt word bears out less, the shorter it is.
                limit = (min(len(word), len(other)) - 3) * (0.3 if is_typed_shorter else 0.15)
                bears_out = weight <= limit and is_distinctive(word) and is_distinctive(other)
                rest = align(at + 1, longer_at + 1, is_borne_out or bears_out, needs_bearing_out)
                best = weight + rest
        if len(longer) - longer_at > len(shorter) - at:
            if is_minor(other):
                weight = _MINOR_WORD / 2 if len(other) == 1 or at else _MINOR_WORD
            elif not is_typed_shorter:
                weight = _WORD_PUT_IN
            else:
                weight = _LATER_WORD_LEFT_OUT if at else _FIRST_WORD_LEFT_OUT
                weight /= 2 if needs_bearing_out else 1  # A second word adds less than the first.
            needs = needs_bearing_out or not is_minor(other)
            best = min(best, weight + align(at, longer_at + 1, is_borne_out, needs))
        return best

    return align(0, 0, False, False)


def _weight_in_order(typed: list[str], meant: list[str]) -> float:
    if len(typed) <= len(meant):
        return _weight_within(typed, meant, is_typed_shorter=True)
    return _weight_within(meant, typed, is_typed_shorter=False)


def _rearrangements(typed: list[str], meant: list[str]) -> Iterator[tuple[list[str], float]]:
    """Yield the typed words in each arrangement that is worth comparing, with its weight."""
    yield typed, 0
    if len(typed) == 1 or len(meant) == 1:
        return
    # Each name may have a minor word that the other lacks, as in Dr M L King for M L King Jr.
    kept = [word for word in typed if len(word) == 1 or word in meant or not is_minor(word)]
    if 1 < len(kept) < len(typed):
        yield kept, _MINOR_WORD
    if any(word in meant for word in typed if len(word) > 1):
        yield typed[-1:] + typed[:-1], _WORDS_SWAPPED
        if len(typed) > 2:
            yield typed[1:] + typed[:1], _WORDS_SWAPPED


def _numbers(words: list[str]) -> list[str]:
    return [word for word in words if word[0].isdigit()]


def words_weight(typed: list[str], meant: list[str]) -> float:
    """Return the weight of the words that were shortened, left out, put in or swapped."""
    if len(typed) == 1 and (len(meant) == 1 or is_minor(typed[0])):
        return inf
    if len(meant) == 1 and is_minor(meant[0]):
        return inf
    # A number is never the word that was left out or put in.
    if len(typed) != len(meant) and _numbers(typed) != _numbers(meant):
        return inf
    typed, meant = _respaced(typed, meant), _respaced(meant, typed)
    typed, meant = _with_initials_apart(typed, meant), _with_initials_apart(meant, typed)
    if max(len(typed), len(meant)) > _MAX_WORDS:
        return inf
    weight = min(
        extra + _weight_in_order(words, meant) for words, extra in _rearrangements(typed, meant)
    )
    return weight if weight <= _MAX_WEIGHT else inf
