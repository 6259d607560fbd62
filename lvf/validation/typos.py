"""How likely it is that one run of letters was typed for another.

A typo is a character that is left out, put in, changed, or swapped with the next. Counting typos
ranks names badly, because some are far more common than others: Holis is likelier to be Hollis than
Holts. So each has a weight, on a scale where a stray letter weighs 1. All texts here are folded.
"""

import re
from functools import lru_cache
from itertools import pairwise, permutations

VOWELS = frozenset("aeiouy")

_SWAPPED = 0.6
_OTHER_LETTER = 1.2
_NEIGHBOURING_KEY = 0.85
_SIMILAR_LETTER = 0.65
# People seldom get the first letter wrong, so this is added.
_AT_THE_START = 0.35
# Two spellings of the same sounds weigh this much, however many letters differ.
_RESPELLED = 0.6

_KEYBOARD = ("qwertyuiop", "asdfghjkl", "zxcvbnm")
# The characters of each group sound alike, or look alike.
_SIMILAR_GROUPS = "aeiouy ckq cs sz mn dt gj fv bp bv uw o0 il1 s5"

# Each sound has one spelling once these are applied, in order.
_SOUNDS = [
    (re.compile(pattern), sound)
    for pattern, sound in (
        (r"^mac", "mc"),
        (r"^[kg]n", "n"),
        (r"^wr", "r"),
        (r"ph", "f"),
        (r"(?:ough|eaux?|ow|oe)$|eau|oa", "o"),
        (r"eigh|a[iy]", "a"),
        (r"(?<=[aeiou])gh", ""),
        (r"sch(?=[aeiouy])", "sk"),
        (r"t?ch|sch", "sh"),
        (r"(?<=[^cst])h", ""),
        (r"dg(?=[eiy])|g(?=e$)", "j"),
        (r"c(?=[eiy])|z", "s"),
        (r"qu", "kw"),
        (r"[cq]", "k"),
        (r"x", "ks"),
        (r"(?<=..[^aeiou])le$", "el"),
        (r"(?<=..[^aeiou])e$", ""),
        (r"ee|ea|ie|ei|ey|y", "i"),
        (r"oo|ew|ou|ue|eu", "u"),
        (r"a[uw]", "o"),
        (r"(\D)\1+", r"\1"),
    )
]


def _change_weights() -> dict[tuple[str, str], float]:
    neighbours = [pair for row in _KEYBOARD for pair in pairwise(row)]
    for upper, lower in pairwise(_KEYBOARD):
        # Each key lies under two of the row above.
        neighbours += [*zip(upper, lower, strict=False), *zip(upper[1:], lower, strict=False)]
    weights = {pair: _NEIGHBOURING_KEY for keys in neighbours for pair in (keys, keys[::-1])}
    for group in _SIMILAR_GROUPS.split():
        weights |= dict.fromkeys(permutations(group, 2), _SIMILAR_LETTER)
    return weights


_CHANGE_WEIGHTS = _change_weights()


def typos_allowed(text: str) -> int:
    """Return how many typos of any kind a similar text may have. A longer text is allowed more."""
    if len(text) < 5:
        return 1
    if len(text) < 10:
        return 2
    return 3


@lru_cache(maxsize=4096)
def by_sound(text: str) -> str:
    """Respell the text as it sounds in English, so that Wright and Rite are both "rit"."""
    for pattern, sound in _SOUNDS:
        text = pattern.sub(sound, text)
    return text


def _is_doubled(text: str, at: int) -> bool:
    return text[at] in (text[at - 1 : at], text[at + 1 : at + 2])


def _weight_left_out(meant: str, at: int) -> float:
    if _is_doubled(meant, at):
        return 0.35
    if at == 0:
        return 0.75 + _AT_THE_START
    is_final_s = meant[at:] == "s"
    return 0.55 if meant[at] in VOWELS or meant[at] == "h" or is_final_s else 0.75


def _weight_put_in(typed: str, at: int) -> float:
    if _is_doubled(typed, at) or typed[at:] in ("s", "e"):
        return 0.45
    if at == 0:
        return 1 + _AT_THE_START
    return 0.7 if typed[at] in VOWELS or typed[at] == "h" else 1.0


def typo_weight(typed: str, meant: str) -> float:
    """Return the least weight of typos that turn `meant` into `typed`.

    This is the optimal string alignment distance, with weights. rapidfuzz has no weights by letter.
    """
    # Only the part between the common start and the common end needs aligning.
    start, typed_end, meant_end = 0, len(typed), len(meant)
    while start < min(typed_end, meant_end) and typed[start] == meant[start]:
        start += 1
    while start < min(typed_end, meant_end) and typed[typed_end - 1] == meant[meant_end - 1]:
        typed_end, meant_end = typed_end - 1, meant_end - 1

    left_out = [_weight_left_out(meant, at) for at in range(start, meant_end)]
    above = [0.0]
    for weight in left_out:
        above.append(above[-1] + weight)
    two_above = above
    for typed_at in range(start, typed_end):
        letter, put_in = typed[typed_at], _weight_put_in(typed, typed_at)
        before = typed[typed_at - 1] if typed_at > start else ""
        row = [above[0] + put_in]
        for column, other in enumerate(meant[start:meant_end]):
            weight = above[column]
            if letter != other:
                weight += _CHANGE_WEIGHTS.get((letter, other), _OTHER_LETTER)
                if typed_at == 0 or start + column == 0:
                    weight += _AT_THE_START
                if before == other and column and letter == meant[start + column - 1]:
                    weight = min(weight, two_above[column - 1] + _SWAPPED)
            row.append(min(weight, above[column + 1] + put_in, row[column] + left_out[column]))
        two_above, above = above, row
    return above[-1]


def misspelling_weight(typed: str, meant: str) -> float:
    """Return the weight of the typos, or of the difference in sound if that is less."""
    weight = typo_weight(typed, meant)
    if weight <= _RESPELLED:
        return weight
    # A little of the first weight is kept, to choose between names that sound the same.
    return min(weight, _RESPELLED + typo_weight(by_sound(typed), by_sound(meant)) + weight / 10)


def weight_allowed(typed: str) -> float:
    """Return the weight past which a text is another word, and not a misspelling."""
    return min(0.6 + 0.21 * len(typed), 3.2)
