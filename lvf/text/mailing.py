"""Recognizing what mail needs and a location does not: a box, a mail stop and an addressee."""

from lvf.text import vocabulary
from lvf.text.phrases import LineWords, Phrase
from lvf.text.subaddresses import (
    is_number_in_a_name,
    is_unambiguous_label,
    looks_like_value,
    subaddresses_at,
)
from lvf.text.words import FRACTION, ZIP_CODE, is_common_type, word_key

# Each label is its words run together, so "P. O. Box" and "POBox" are both "pobox".
_BOXES = """
    pobox pobx pob pbox postofficebox postbox postalbox box bx podrawer postofficedrawer drawer pmb
    privatemailbox mailbox lockbox callerbox campusbox pobin cn
"""
_MAIL_STOPS = "mailstop mailcode maildrop mailstation ms mc msc"
_ELEMENT_OF_LABEL = dict.fromkeys(_BOXES.split(), "POBOX") | dict.fromkeys(
    _MAIL_STOPS.split(), "LOC"
)
_MAX_WORDS_IN_LABEL = 3
# A rural route or a highway contract route comes before its box: RR 2 Box 152.
_POSTAL_ROUTES = frozenset(("rr", "hc", "hcr", "rfd"))
_ADDRESSEE_LABELS = frozenset(("careof", "incareof", "attn", "attention", "att", "dba", "fbo"))
# A name that has one of these is a business, and not a town.
_BUSINESS_WORDS = """
    inc incorporated llc llp lp ltd pllc corp corporation company associates assoc group partners
    services enterprises bank church school clinic hospital store restaurant insurance dept
    department mr mrs ms
"""
BUSINESS_WORDS = frozenset(_BUSINESS_WORDS.split())
# People put a comma before these, though they are part of a name: "King, Jr. Blvd", "Acme, Inc.".
NAME_ENDINGS = frozenset(("jr", "sr", "junior", "senior", "inc", "llc", "llp", "ltd", "esq"))

# A line that has one of these phrases has one of these words.
KEYWORDS = frozenset((*_ELEMENT_OF_LABEL, *_ADDRESSEE_LABELS, "mail", "care", "co", "%", "c"))


def is_post_office_box(text: str) -> bool:
    """Whether a box is at a post office. A private or rural one shares its street's ZIP code."""
    return word_key(text).startswith(("pob", "pod", "post"))


def box_at(line: LineWords, start: int) -> list[Phrase]:
    """Return the box or mail stop that begins here, if one does."""
    if line.key(start) in _POSTAL_ROUTES and line.is_number(start + 1):
        boxes = box_at(line, start + 3 if line.key(start + 2) == "," else start + 2)
        return [box._replace(start=start, text=line.text(start, box.end)) for box in boxes]
    for value in range(min(start + _MAX_WORDS_IN_LABEL, len(line.words) - 1), start, -1):
        label = "".join(line.keys[start:value])
        if element := _ELEMENT_OF_LABEL.get(label):
            if line.key(value) in ("#", "no", "number"):
                value += 1
            is_state_and_zip = label == "ms" and ZIP_CODE.fullmatch(line.word(value))
            # The two letters of "Mc Coy" and "Ms Jo" are no label.
            is_value = line.is_number(value) or (
                len(label) > 2 and looks_like_value(line.word(value))
            )
            if is_value and not is_state_and_zip:
                return [Phrase(start, value + 1, element, line.text(start, value + 1))]
    return []


def _end_of_addressee_label(line: LineWords, start: int) -> int | None:
    word = line.word(start).lower()
    if word.rstrip(":.") in ("c/o", "c\\o", "c.o", "%"):
        return start + 1
    for end in range(start + 1, min(start + _MAX_WORDS_IN_LABEL, len(line.words)) + 1):
        if "".join(line.keys[start:end]) in _ADDRESSEE_LABELS:
            return end
    return None


def addressee_at(line: LineWords, start: int, has_town: bool) -> list[Phrase]:
    """Return the "c/o" or "Attn" phrase that begins here, if one does.

    It runs to the next comma, label or number, but leaves the town and state that may follow it.
    `has_town` says that the town came separately.
    """
    first = _end_of_addressee_label(line, start)
    # 100 Attention Lane is a street address.
    if first is None or (line.is_number(start - 1) and is_common_type(line.word(first))):
        return []
    if line.key(first) == ",":
        first += 1
    end = first
    while line.key(end) != "," and not _ends_a_name(line, end, is_first=end == first):
        end += 1
    if line.key(end) == "," and line.key(end + 1) in NAME_ENDINGS:
        end += 2
    follows_street = any(map(is_common_type, line.words[:start])) or line.is_number(0)
    if follows_street and not _has_place_before(line, start):
        end = _start_of_places(line, first, end, has_town)
    ends = [end] if end > first else []
    # A last number or direction may instead begin the address, as in "c/o Al 120 55 Queens Blvd".
    may_begin_address = line.is_number(end - 1) or line.key(end - 1) in vocabulary.DIRECTIONS
    if end > first + 1 and may_begin_address and line.is_number(end) and not follows_street:
        ends.append(end - 1)
    return [Phrase(start, each, "NAM", line.text(start, each)) for each in ends]


def _ends_a_name(line: LineWords, position: int, is_first: bool) -> bool:
    if not is_first and is_number_in_a_name(line, position):
        return False
    if line.is_number(position):
        # The name may begin with a number, as in "c/o 7-Eleven", but "c/o 100 Elm St" has no name.
        # In "c/o Station 2 100 Elm St" and "c/o Store #2, 100 Elm St", it ends with one.
        is_in_name = line.is_number(position + 1) or line.word(position + 1) == ","
        if (
            is_in_name
            and not FRACTION.fullmatch(line.word(position + 1))
            and not line.has_number_before(position)
        ):
            return False
        return not is_first or line.key(position).isdigit()
    if (
        line.key(position) == "one"
        and not is_first
        and not line.has_number_before(len(line.words) - 1)
    ):
        return True
    subaddresses = subaddresses_at(line, position)
    is_labelled = bool(subaddresses) and subaddresses[0].end > position + 1
    # "Billing Dept 100 Elm St" ends with Dept, unless the street has come already.
    is_surely_a_unit = is_unambiguous_label(line.word(position)) or line.is_number(0)
    return bool(box_at(line, position)) or (is_labelled and is_surely_a_unit)


def _has_place_before(line: LineWords, position: int) -> bool:
    """Whether the line's ZIP code, or its town and state, have come already."""
    last = position - 2 if line.key(position - 1) == "," else position - 1
    if last > 2 and ZIP_CODE.fullmatch(line.word(last)) and not box_at(line, last - 1):
        return True
    return last > 2 and line.is_state(last, last + 1) and not is_common_type(line.word(last))


def _start_of_places(line: LineWords, first: int, end: int, has_town: bool) -> int:
    """Return where the town and state begin, among words that may end with them."""
    following = end + 1 if line.key(end) == "," else end
    is_last = following >= len(line.words)
    is_before_zip = bool(ZIP_CODE.fullmatch(line.word(following)))
    state_follows = any(line.is_state(following, following + count) for count in (1, 2))
    state_follows &= not is_last and not line.begins_a_town(following)
    if not (is_last or is_before_zip or state_follows):
        return end
    for start in range(max(first + 1, end - 2), end):
        # "Co" more often ends the name of a company than means Colorado.
        if line.is_state(start, end) and (is_before_zip or line.key(start) != "co"):
            end, state_follows = start, True
            break
    # With nothing after it, the last word of "c/o John Ashby" is a surname and not the town.
    shortest_name = 1 if state_follows or is_before_zip else 2
    for start in range(first + shortest_name, end):
        if line.is_town(start, end):
            return start
    # A town comes before the state. If the data does not have it, it must still be checked.
    return end - 1 if state_follows and not has_town and end - first > 1 else end


def is_business(words: list[str]) -> bool:
    keys = list(map(word_key, words))
    is_county = keys[-1] in vocabulary.COUNTY_WORDS
    return not is_county and len(keys) > 1 and not BUSINESS_WORDS.isdisjoint(keys)
