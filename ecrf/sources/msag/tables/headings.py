"""What the heading of an MSAG or ALI table's column suggests that it holds.

The parts of an address are recognized as `ecrf validate` recognizes them. This adds the fields that
only telephone companies have, and the names that a dBASE file has cut short.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from ecrf.sources.address_tables.headings import Role, read_heading
from ecrf.sources.msag.layouts import HEADINGS
from ecrf.sources.msag.tables.parts import ADDRESS, AREA_CODE, PART_OF_ELEMENT, RANGE
from ecrf.sources.table_reader import simplified

# How much a heading counts for a part. Values add up to about 2.
SURE = 3.0
_LIKELY = 2.3
_POSSIBLE = 1.6
_UNLIKELY = 0.8

_NUMBER = r"(?:house|hse|hs|h|address|addr?|street|st|range|rng|rge|number|num|nbr|no|nr|n)"
_LOW = r"(?:low|lo|lw|from|frm|fr|begin|beginning|beg|start|starting|min|first)"
_HIGH = r"(?:high|hi|hgh|to|thru|through|end|ending|max|last)"
_SIDE = r"(?:l|r|left|right|odd|even)"
_CODE = r"(?:indicator|ind|code|cd|flag|type|number|num|nbr|no|id)?"
_STREET = r"(?:street|str|st|road|rd)"
_DIRECTION = r"(?:directional|direction|dir)"
# The first pattern of a part that fits the whole simplified heading gives its score.
_PATTERNS = [
    ("LOR", SURE, rf"{_NUMBER}{{0,3}}{_LOW}{_NUMBER}{{0,3}}|lhn"),
    ("HIR", SURE, rf"{_NUMBER}{{0,3}}{_HIGH}{_NUMBER}{{0,3}}|hhn"),
    ("LOR", _POSSIBLE, rf"(?:{_NUMBER}|{_SIDE}){{0,3}}(?:{_LOW}|f)(?:{_NUMBER}|{_SIDE}){{1,3}}"),
    ("HIR", _POSSIBLE, rf"(?:{_NUMBER}|{_SIDE}){{0,3}}(?:{_HIGH}|t)(?:{_NUMBER}|{_SIDE}){{1,3}}"),
    ("LOR", _POSSIBLE, rf"{_SIDE}{_NUMBER}?{_LOW}|range1"),
    ("HIR", _POSSIBLE, rf"{_SIDE}{_NUMBER}?{_HIGH}|range2"),
    (RANGE, SURE, rf"{_NUMBER}{{0,2}}(?:ranges?|numbers)|{_LOW}{_HIGH}{_NUMBER}?"),
    ("OEN", SURE, rf"(?:(?:odd|o)(?:or)?(?:even|evn|e)|(?:even|e)(?:odd|o))(?:both|b)?{_CODE}"),
    ("OEN", SURE, rf"(?:range)?parity{_CODE}|b(?:oe|eo)"),
    ("OEN", _POSSIBLE, rf"{_STREET}?sides?(?:ofstreet)?|par|odd|even"),
    ("ESN", SURE, rf"es[nz]{_CODE}|emer(?:gency|g)?(?:service|svc|serv)s?(?:zone)?{_CODE}"),
    ("ESN", _POSSIBLE, rf".*es[nz]{_CODE}|esn[lr]|zone{_CODE}"),
    ("MCN", SURE, r"(?:community|communit|comm|com|cmty|cmnty|cmmty)(?:name|nam|nm)?"),
    ("MCN", _POSSIBLE, r"(?:muni|municipality|place|(?:postal|post)(?:community|comm))(?:name)?"),
    ("HNO", SURE, r"h(?:n|num|nbr)|hs(?:no|num|nbr)"),
    ("HNO", _POSSIBLE, r"address|addr|no|nbr"),
    ("HNS", SURE, rf"{_NUMBER}{{0,2}}(?:house|hse|hn|num|number|no)(?:suffix|suff?|sfx)"),
    ("PRD", SURE, rf"{_STREET}?(?:pre|prefix){_DIRECTION}"),
    ("POD", SURE, rf"{_STREET}?(?:post|pos|pst|suffix|suf){_DIRECTION}"),
    ("PRD", _POSSIBLE, rf"{_STREET}?(?:{_DIRECTION}1?|pre|pfx|pd)"),
    ("POD", _POSSIBLE, rf"{_STREET}?(?:{_DIRECTION}2|post|quad|quadrant|sd)"),
    ("POD", _UNLIKELY, rf"{_STREET}?(?:{_DIRECTION}|suf|sfx)"),
    ("STS", _POSSIBLE, rf"{_STREET}?(?:suff?|sfx|typ|posttype|postyp)|thoroughfare(?:type)?|thfr"),
    ("STN", SURE, rf"{_STREET}(?:name|nam|nme|nm)"),
    ("STN", _POSSIBLE, r"name|address|addr|st|sn|fullname|label"),
    (ADDRESS, _POSSIBLE, rf"{_STREET}(?:name)?"),
    ("FOC", SURE, r"(?:function|func|fn)(?:code|cd|ofchange)|foc"),
    ("FOC", _POSSIBLE, r"fc|fx|(?:function|func|action|transaction|trans|change)(?:code|cd|type)?"),
    ("CPN", SURE, rf"(?:tn|ani|wtn|telephone|phone|tel|calling|callingparty){_CODE}"),
    ("CPN", _POSSIBLE, r"number|.*(?:tn|phone|phonenumber)"),
    (AREA_CODE, SURE, r"npa|areacode"),
    ("NAM", SURE, r"(?:customer|cust|subscriber|sub|listed|listing|enduser)(?:name|nam|nm)?"),
    ("NAM", _LIKELY, r"name|fullname"),
]
_COMPILED_PATTERNS = [(part, score, re.compile(pattern)) for part, score, pattern in _PATTERNS]
# These say whose field it is, and not which.
_QUALIFIER = re.compile(r"^(?:msag|ali|e?911|legacy|lgcy)(?=..)|(?<=..)msag$")
_OPAQUE = re.compile(r"(?:f|c|v|x|n|col|column|fld|field|var|attr|unnamed)?\d*|[a-z]")
# These columns of an extract have names, letters or numbers that could pass for a part's.
_OTHER_SUBJECT = re.compile(
    r"exch|county|cnty|entity|psap|telco|company|carrier|provider|zip|postcode|postalcode|fips"
    r"|date|time|modif|updat|creat|comment|remark|note|status|class|region|district|agency|source"
    r"|alias|billing|mailing|pilot|order|police|fire|wirecenter|ratecenter|switch|tandem|router"
    r"|^(?:old|prev|prior|alt|main|tar|ems|law|lat|lon|loc|mtn|btn|cos|tos)"
    r"|^(?:object|record|rec|row|seq|f|o|u)?(?:id|no|num)?$"
)
# A dBASE file cuts a name to ten characters, of which some may be underscores or a serial number.
_MIN_CUT_LENGTH = 7
_MAX_CUT_LENGTH = 10


class Suggestion(NamedTuple):
    """What a heading says about its column."""

    scores: dict[str, float]  # for each part that it may name
    is_opaque: bool = False  # It is like F1, or is missing.
    has_other_subject: bool = False


def _scores_as_address_part(heading: str) -> dict[str, float]:
    read = read_heading(heading)
    if read.has_other_subject or read.has_unknown_words or read.role is Role.ELSEWHERE:
        return {}
    scores = dict.fromkeys(read.parts_by_values, _POSSIBLE)
    if read.part:
        # A town may differ from the MSAG community, so a column that says Community is preferred.
        scores[read.part] = _LIKELY if read.part == "A3" or read.parts_by_values else SURE
    if read.part == "PCN":
        scores["A3"] = _POSSIBLE
    return {PART_OF_ELEMENT[each]: scores[each] for each in scores if each in PART_OF_ELEMENT}


def _scores_as_standard_field(heading: str) -> dict[str, float]:
    name = simplified(heading)
    headings = {part: simplified(text) for part, text in HEADINGS.items()}
    if whole := [part for part in HEADINGS if name in (part.lower(), headings[part])]:
        return dict.fromkeys(whole, SURE)
    start = simplified(heading.rstrip("0123456789"))
    if len(heading) != _MAX_CUT_LENGTH or len(start) < _MIN_CUT_LENGTH:
        return {}
    return {part: _LIKELY for part in HEADINGS if headings[part].startswith(start)}


@lru_cache(maxsize=1024)
def read_suggestion(heading: str) -> Suggestion:
    name = simplified(heading.replace("#", "no"))
    if _OPAQUE.fullmatch(name):
        return Suggestion({}, is_opaque=True)
    plain = _QUALIFIER.sub("", name)
    has_other_subject = bool(_OTHER_SUBJECT.search(plain))
    scores: dict[str, float] = {}
    for part, score, pattern in _COMPILED_PATTERNS:
        if pattern.fullmatch(plain) and not (has_other_subject and ".*" in pattern.pattern):
            scores.setdefault(part, score)
    # To `ecrf validate`, "Low House Number" would be a house number.
    if scores.keys().isdisjoint(("LOR", "HIR", RANGE)) or len(scores) > 1:
        for more in (_scores_as_address_part(heading), _scores_as_address_part(plain)):
            scores |= {part: max(score, scores.get(part, 0)) for part, score in more.items()}
    for part, score in _scores_as_standard_field(heading).items():
        scores[part] = max(score, scores.get(part, 0))
    return Suggestion(scores, has_other_subject=has_other_subject and not scores)
