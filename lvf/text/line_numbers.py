"""Dividing a street address, with nothing else beside it, into its number and its street."""

import re
from collections.abc import Iterator

from lvf.text import vocabulary
from lvf.text.keys import numbers_as_digits, tokens
from lvf.text.partial_line import PartialLine, Rank
from lvf.text.words import FRACTION, NUMBER_WORD, is_plain_letter, is_type_or_direction, word_key

_MILE_LABEL = r"(?:mp|mm|mile ?post|mile marker|mile)\.? ?"
# The milepost may come last or first: "I-35 MP 214" or "Mile 214 I-35".
_MILEPOST = re.compile(
    rf"(?P<road_first>.+) {_MILE_LABEL}(?P<mile_last>[\d.]+)"
    rf"|{_MILE_LABEL}(?P<mile_first>[\d.]+) (?P<road_last>.+)",
    re.IGNORECASE,
)
# Wisconsin's numbers begin with a place on a grid: "W156 N8480" or "N 5678".
_GRID_NUMBER = re.compile(
    r"(?P<number>[NSEW] ?\d+ ?[NSEW] ?\d+|[NSEW] \d{3,}) (?P<street>\D.*)", re.I
)
# These numbers have a prefix, and were typed with spaces: 120-55 in Queens, and 0N530 in Illinois.
_SPACED_PREFIX = re.compile(
    r"(?:(?P<block>\d{1,3}) (?=\d\d )|(?P<grid>\d\d? ?[NSEW]) (?=\d{3} \D))(?P<number>\d+)"
    r" (?P<street>.+)",
    re.IGNORECASE,
)
# In "8st" and "12rd", the letters are the street's type, since they are not the ordinal's ending.
_NUMBER_AND_TYPE = re.compile(
    r"\b(\d*(?:[02-9]|11)(?=st)|\d*(?:[0-24-9]|13)(?=rd))(st|rd)\.?$", re.I
)
_MAX_WORDS_IN_NUMBER = 4
_SPANISH_TYPES = frozenset(("Avenida", "Calle", "Camino", "Paseo"))
_NUMBER_AND_NAME = re.compile(r"(\d+)([A-Za-z]{3,}\.?)")
# An ordinal whose ending stands apart or is cut short: "5 th Ave", "22d St".
_BROKEN_ORDINAL = re.compile(r"\b(\d+) (st|nd|rd|th)\.?(?= )|\b(\d*[23])d\b", re.IGNORECASE)


def take_number_and_street(line: PartialLine) -> Iterator[PartialLine]:
    """Yield the parses of the remaining words, which hold no comma and no place."""
    words = line.words
    text = " ".join(words)

    def parse_as(**elements: str) -> PartialLine:
        return line.take(len(words), elements)

    if milepost := _MILEPOST.fullmatch(text):
        yield parse_as(
            RD=milepost["road_first"] or milepost["road_last"],
            MP=milepost["mile_last"] or milepost["mile_first"],
        )
    if grid := _GRID_NUMBER.fullmatch(text):
        yield parse_as(HNO=grid["number"].replace(" ", ""), RD=grid["street"])
    if len(words) < 2 or not NUMBER_WORD.fullmatch(words[0]):
        yield parse_as(RD=text)
        if "LMK" not in line.taken:
            yield parse_as(LMK=text)
        if _has_direction_before_number(words):
            yield parse_as(HNO=words[1], RD=" ".join([words[0], *words[2:]]))
        if respelled := _with_number_respelled(words):
            yield from take_number_and_street(line.with_words(respelled).at_rank(Rank.UNLABELLED))
        return

    number, second, *rest = words
    street = _NUMBER_AND_TYPE.sub(r"\1 \2", " ".join(words[1:]))
    without_suffix = parse_as(HNO=number, RD=street)
    if second in ("&", "@"):
        without_suffix = without_suffix.with_problem("HNO", f"{number} may be another street")
    if rest and FRACTION.fullmatch(second):
        yield parse_as(HNO=number, HNS=second, RD=" ".join(rest))
        yield without_suffix
    elif rest and len(second) == 1:
        # 151 N Elm St is on North Elm Street, unless there is an address point for 151N.
        yield without_suffix
        with_suffix = parse_as(HNO=number, HNS=second, RD=" ".join(rest))
        yield with_suffix if is_plain_letter(second) else with_suffix.mark_guessed("HNS")
    else:
        yield without_suffix
    spaced = _SPACED_PREFIX.fullmatch(text)
    if spaced and _has_a_name(spaced["street"].split()):
        prefix = f"{spaced['block']}-" if spaced["block"] else spaced["grid"].replace(" ", "")
        yield parse_as(HNP=prefix, HNO=spaced["number"], RD=spaced["street"]).mark_guessed("HNP")
    if (mended := _BROKEN_ORDINAL.sub(_mend_ordinal, street)) != street:
        yield parse_as(HNO=number, RD=mended).at_rank(Rank.UNLABELLED)
    if parts := _NUMBER_AND_NAME.fullmatch(number):
        yield parse_as(HNO=parts[1], RD=f"{parts[2]} {street}").at_rank(Rank.UNLABELLED)


def _has_a_name(street: list[str]) -> bool:
    """Whether the words are more than a type and directions. "E 12 St" is not 12 E Street."""
    return not all(map(is_type_or_direction, street))


def _has_direction_before_number(words: list[str]) -> bool:
    """Whether the words are like "W 221 Main St", as people in Spokane write 221 W Main St."""
    return (
        len(words) > 2
        and word_key(words[0]) in vocabulary.DIRECTIONS
        and words[1].isdigit()
        and _has_a_name(words[2:])
    )


def _mend_ordinal(found: re.Match[str]) -> str:
    # The ending need not be the right one, since keys put it right.
    return f"{found[1] or found[3]}{found[2] or 'nd'}"


def _with_number_respelled(words: list[str]) -> list[str] | None:
    """Return the words with a plain house number, if they have one such as "One" or "No. 12"."""
    first = word_key(words[0])
    if len(words) > 2 and first in ("#", "no", "number") and NUMBER_WORD.fullmatch(words[1]):
        return words[1:]
    if (
        len(words) > 2
        and vocabulary.STREET_TYPES.get(first) in _SPANISH_TYPES
        and words[-1].isdigit()
    ):
        return [words[-1], *(word for word in words[:-1] if word != "#")]  # Calle Fortaleza 255
    # The longest run of words that is one number: "Twenty One Broadway" is not 20 One Broadway.
    for end in range(min(len(words) - 1, _MAX_WORDS_IN_NUMBER), 0, -1):
        number = numbers_as_digits(tokens(" ".join(words[:end])))
        if len(number) == 1 and number[0].isdigit() and not NUMBER_WORD.fullmatch(words[0]):
            return [*number, *words[end:]]
    return None
