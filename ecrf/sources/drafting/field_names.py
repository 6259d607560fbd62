"""What the name of a field or a layer suggests that it holds.

The patterns are loose, because names are shortened and restyled in every way, and because a name
only chooses among the roles that a column's values allow. They are matched against the whole name
in lower case, without punctuation.
"""

import re
from collections import Counter
from functools import cache
from typing import Literal, NamedTuple

from ecrf.sources.table_reader import simplified

STRONG = 1.0
WEAK = 0.5
_MIN_FIELDS_WITH_PREFIX = 6

Side = Literal["left", "right"]
End = Literal["from", "to"]


class _Patterns(NamedTuple):
    strong: str
    weak: str = ""


# Words that say only that the field belongs to the feature's own address.
_OWN = "(site|situs|prop(erty)?|phys?(ical)?|loc(ation)?|e?911|prim(ary)?|addr?(ess)?|adr|ad)?"
_STREET = "(street|stree|strt|str|st|road|rd|fea?|feat|s|r)"
_NAME = "(name|nam|nme|nm|na|n)"
_NUMBER = "(number|numbe|numb|num|nbr|nmbr|nu|no|nr|n)"
_ADDRESS = "(address|addres|addre|addr|adds|add|adrs|adr)"
_WHOLE = "(full|ful|whole|complete|compl?|concat|conc|combined|comb|label|lbl|display)"
_PRE = "(pre|pfx|prfx|lead|pr(?=[dtm]))"
_POST = "(pos|pst|suf|sfx|trail)"
_TYPE = "(typ|tp)"

_PATTERNS = {
    "street": _Patterns(
        strong=f"{_OWN}{_WHOLE}?{_STREET}{_WHOLE}?{_NAME}({_WHOLE}|c|1|base|body)?"
        f"|{_OWN}{_WHOLE}?(street|stree|road|str|rd){_WHOLE}?|{_WHOLE}(st|{_NAME})"
        f"|(base|prim|primary|main){_NAME}",
        weak=f"{_OWN}{_NAME}|{_WHOLE}|.*(street|road|stn|strn).*",
    ),
    "full_address": _Patterns(
        strong=f"{_OWN}{_WHOLE}?{_ADDRESS}{_WHOLE}?(line)?1?|(street|str|st){_ADDRESS}|situs",
        weak=f".*({_ADDRESS}|situs).*|{_OWN}loc(ation)?|{_WHOLE}",
    ),
    "pre_modifier": _Patterns(f".*{_PRE}(fix)?(mod|mo$|qual).*|prm"),
    "post_modifier": _Patterns(f".*{_POST}(t|fix)?(mod|mo$|qual).*|pom"),
    "pre_type_separator": _Patterns(".*sep(arator|ar)?|stps"),
    "pre_directional": _Patterns(
        f".*{_PRE}.*|{_OWN}{_STREET}?(pd|prd|pdir|dirp)", weak=".*dir.*|.*compass.*"
    ),
    "post_directional": _Patterns(f".*({_POST}|quad).*|{_OWN}{_STREET}?(sd|pod|sdir|dirs|qd)"),
    "pre_type": _Patterns(f".*{_PRE}(fix)?t.*|.*{_TYPE}e?{_PRE}.*|pt|stp|ptype"),
    "post_type": _Patterns(
        f"(?!.*{_PRE})((.*(street|road)|{_OWN}{_STREET})|.*{_POST}t?(fix)?){_TYPE}.*"
        "|(?!.*(dir|mod|num)).*(suf|sfx).*"
        f"|{_OWN}(type?|mode)|st|sts|{_STREET}(ty?|mode)",
        weak=f"(?!.*{_PRE}).*({_TYPE}|{_POST}|abbr|desig).*",
    ),
    "number": _Patterns(
        f"{_OWN}({_WHOLE}|{_ADDRESS}|house|hous|hse|hs|h|{_STREET}|civic|stru?c?t?(ure)?)?{_NUMBER}"
        f"({_WHOLE}|1)?|{_OWN}({_ADDRESS}|house|hse)|san|{_NUMBER}{_ADDRESS}",
        weak=f"(?!.*(id|key)$).*({_ADDRESS}|house|hse).*|bldg{_NUMBER}",
    ),
    "number_prefix": _Patterns(
        f".*(num|nbr|house|hse|hn).*{_PRE}.*|{_PRE}.*(num|nbr).*|hnp|grid",
        weak=f"{_ADDRESS}{_PRE}.*",
    ),
    "number_suffix": _Patterns(
        f".*(num|nbr|house|hse|hno?)(ber)?(suf|sfx|su$|s$|ext).*|.*(frac|half|alpha).*|hns"
        f"|{_ADDRESS}(suf|sfx).*",
        weak=".*(suf|sfx).*",
    ),
    "unit_type": _Patterns(f".*(unit|apt|sub|occ).*({_TYPE}|ty$|t$|desig|desc|pre).*"),
    "unit": _Patterns(
        f"(?!.*({_TYPE}|count|cnt|units|total)).*(unit|apt|apart|suite|subadd).*|ste",
        weak=f".*(space|unt|sub|occ|ext).*|lot{_NUMBER}?",
    ),
    "building": _Patterns(f"{_OWN}(buildi(ng)?|bldn?g|bld)", weak=f"(building|bldg){_NUMBER}"),
    "floor": _Patterns(f"{_OWN}(floor|flr)({_NUMBER}|id)?"),
    "room": _Patterns(f"{_OWN}room({_NUMBER}|id)?"),
    "landmark": _Patterns(f"(landm|lndm|lmk).*|(common|poi|facility|fac){_NAME}"),
    "alias": _Patterns(f".*alias.*|(alt|alternate|aka)({_WHOLE}|{_STREET})*{_NAME}?\\d?"),
    "stage": _Patterns(f"{_OWN}(status|stage|lifecycle(status)?)"),
    "is_current": _Patterns("(is)?(active|current)(yn|flag)?"),
    "is_retired": _Patterns("(is)?(inactive|retired|deleted)(yn|flag)?"),
    "effective": _Patterns("eff(ective)?(date|dat|dt)?|dateeff(ective)?"),
    "expires": _Patterns("exp(ire|ires|iry|iration)?(date|dat|dt)|expire[s]?|dateexp.*"),
    "country": _Patterns("country"),
    "state": _Patterns(f"{_OWN}(state|stat|sta)({_NAME}|abb.*|code|cd)?|stabb.*|a1", weak="st"),
    "county": _Patterns(
        f"{_OWN}(county|count|coun|cnty|parish)({_NAME}|id|code|cd|fips)?|co{_NAME}|a2", weak="co"
    ),
    "municipality": _Patterns(
        f"{_OWN}(inc(orp(orated)?)?)?(city|cit|town|muni?|munic.*|village|borough)"
        f"({_NAME}|code|cd)?|a3|incmu",
        weak=f"(?!.*(msag|post|zip|usps)).*(city|town|muni|communi|juris|locality|twp).*"
        f"|{_OWN}(comm?|cty|place){_NAME}?",
    ),
    "postal_community": _Patterns(
        f"{_OWN}(post(al)?|zip|usps|po|pstl|mail(ing)?)(comm?.*|city|cit|town|office|place.*|{_NAME})|pcn",
        weak=f".*(communi|city|town|postal).*|comm?{_NAME}?",
    ),
    "postal_code": _Patterns(f"(?!.*(4|plus|ext)).*zip.*|{_OWN}post(al)?(code|cod|co|cd)?|pc"),
    "msag_community": _Patterns("msag(?!.*(esn|id|st|zip)).*"),
    "esn": _Patterns(f"(msag)?esn({_NUMBER}|id)?", weak="esz"),
    "x": _Patterns("(.*(point|gps|coord|geo|cent))?x(c(oo?rd.*)?)?|.*(lon|long|longitude)|east.*"),
    "y": _Patterns("(.*(point|gps|coord|geo|cent))?y(c(oo?rd.*)?)?|.*(lat|latitude)|north.*"),
    "display_name": _Patterns(
        f"(dsplay|display|disp){_NAME}?|(agency|agcy|dept|department|provider|responder){_NAME}?"
        "|(first|1st)due.*",
        weak=f".*(name|dist|agenc|dept|label|zone|sector|beat|station|descr|engine).*|.*{_NAME}",
    ),
    "agency": _Patterns(".*(name|agency|agcy|dept|department|provider|dist|district)"),
    "agency_id": _Patterns("agency(id|code)"),
    "place_name": _Patterns(f"{_NAME}\\d*|label|.*name"),
}

# These mark another address than the feature's own, or an earlier form of it.
_SECONDARY = re.compile(
    r"^(old|prev|former|alt|aka|alias|orig|hist|legacy|lst(?!at)|lgcy|mail|own|bill|cross|xst|near)"
    r"|^(from|to|low|high|beg|end)(st|road|rd|cross|name)|(old|alt|prev|alias|owner|mail)\d*$"
    r"|alias|owner|mail|cross|taxpayer"
)
# A field with one of these in its name often holds places' names or directions, but is neither.
_OTHER_MEANING = re.compile(
    r"fire|law|police|ems|medic|psap|school|maint|source|src|agency|subdiv|edit|user|creat|comment"
    r"|note|oneway|flow|travel|traffic|facing|side$|class|surface|parity|steward|quadname|util"
    r"|directionali"
)
_OPAQUE = re.compile(r"(f|field|fld|c|col|column|v|var|attr|a0)?\d+|[a-z]")

# Such as gis_ in gis_Street, or gis in gisStreet.
_PREFIX = re.compile(r"[a-z]+(?=[A-Z])|[^_]*_")
_NAME_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_LEFT = "left|lef|lft|lt|lf|le|l"
_RIGHT = "right|righ|rght|rgt|rig|rt|ri|r"
_SIDE = f"(?:(?P<left>{_LEFT})|(?P<right>{_RIGHT}))"
_END = (
    "(?:(?P<start>from|frm|fro|fr|fm|f|low|lo|minimum|min|begin|beg|start|l)"
    "|(?P<end>to|t|high|hig|hi|maximum|max|end|h))"
)
_FILLER = f"(?:{_ADDRESS}|ad|a|house|hse|hn|{_NUMBER}|range|rng|block|blk|side)*"
_RANGE_NAMES = (
    re.compile(f"{_FILLER}{_SIDE}{_FILLER}{_END}{_FILLER}"),
    re.compile(f"{_FILLER}{_END}{_FILLER}{_SIDE}{_FILLER}"),
)
_RANGE_END_ALONE = re.compile(f"{_FILLER}(?:odd|even)?{_END}(?:odd|even)?{_FILLER}")


def field_labels(names: tuple[str, ...]) -> dict[str, str]:
    """Take off each field's name what a database or a join has put before nearly all of them."""
    labels = {name: re.sub(r"^(\w+\.)+(?=\w+$)", "", name) for name in names}
    while len(labels) >= _MIN_FIELDS_WITH_PREFIX:
        prefixes = Counter(match[0] for each in labels.values() if (match := _PREFIX.match(each)))
        prefix = max(prefixes, key=lambda each: prefixes[each], default="")
        if prefixes[prefix] < 0.8 * len(labels):
            break
        labels = {name: label.removeprefix(prefix) for name, label in labels.items()}
    return labels


@cache
def hint(role: str, name: str) -> float:
    """Return how strongly a field's name suggests a role: STRONG, WEAK or 0."""
    patterns, text = _PATTERNS[role], simplified(name)
    if re.fullmatch(patterns.strong, text):
        return STRONG
    return WEAK if patterns.weak and re.fullmatch(patterns.weak, text) else 0.0


def is_secondary(name: str) -> bool:
    return bool(_SECONDARY.search(simplified(name)))


def is_of_site(name: str) -> bool:
    """Whether a name says that the field is about the site itself, as SITUS_CITY does."""
    return bool(re.match("site|situs|prop|phys|loc|e?911", simplified(name)))


def has_other_meaning(name: str) -> bool:
    return bool(_OTHER_MEANING.search(simplified(name)))


def is_opaque(name: str) -> bool:
    """Whether a name says nothing at all, as F7 does."""
    return bool(_OPAQUE.fullmatch(simplified(name)))


def name_words(name: str) -> list[str]:
    """Split a name such as PSAPBoundary or fire_districts into words in lower case."""
    return [word.lower() for word in _NAME_WORD.findall(name)]


class RangeName(NamedTuple):
    """What a name says of a range's field. `rest` tells sets apart: Potential_L_From, L_From."""

    side: Side | None
    end: End
    rest: str


@cache
def read_range_name(name: str) -> RangeName | None:
    """Read the side and the end from a name, leaving over as little of it as possible."""
    text = simplified(name)
    word_starts = [len("".join(name_words(name)[:count])) for count in range(len(name) + 1)]
    # A word that is left over may be run together with the others, but it is not a letter or two.
    cuts = {*word_starts, *range(3, len(text) - 2), len(text)}
    spans = sorted(
        ((start, stop) for start in cuts for stop in cuts if start < stop),
        key=lambda span: span[0] - span[1],
    )
    for patterns in (_RANGE_NAMES, (_RANGE_END_ALONE,)):
        for start, stop in spans:
            is_whole_words = start in word_starts and stop in word_starts
            if not is_whole_words and stop - start < 3:
                continue
            for pattern in patterns:
                if match := pattern.fullmatch(text[start:stop]):
                    return RangeName(
                        side=_side_of(match),
                        end="from" if match["start"] else "to",
                        rest=text[:start] + text[stop:],
                    )
    return None


def _side_of(match: re.Match[str]) -> Side | None:
    groups = match.groupdict()
    return "left" if groups.get("left") else "right" if groups.get("right") else None


class SidedName(NamedTuple):
    stem: str
    side: Side


def sided_names(name: str) -> list[SidedName]:
    """Return each way in which a name could be a stem with a side, as ZIPL and L_CITY are."""
    text = simplified(name)
    marks: dict[Side, str] = {"left": _LEFT, "right": _RIGHT}
    return [
        SidedName(stem, side)
        for side in marks
        for mark in marks[side].split("|")
        for stem in (text.removeprefix(mark), text.removesuffix(mark))
        if stem not in ("", text)
    ]


_LAYER_TOPICS = {
    # Layers on these topics often have addresses or agencies' names, but must not route calls.
    "unrelated": r"hydrant|hazard|stations?\b(?!.*(area|dist|zone|bound|resp))|school|hospital"
    r"|tower|siren|camera|incident|crime|call|permit|\bsigns?\b|meter|pole|trail|rail|stream|river"
    r"|hydro|water|sewer|pipe|contour|driveway|sidewalk|bike|transit|flood|zoning|precinct|voting"
    r"|\bwards?\b|council|commission|census|wildfire|\bburn|perimeter|risk|evacu|intersection"
    r"|\bmile|bridge|subdivision|anno|\bold\b|backup|archive|retired|propos",
    "psap": r"psap|dispatch|\becc\b|answering",
    "police": r"police|sheriff|constable|\blaw|\b(pd|le)\b",
    "fire": r"fire|\b(fd|vfd|rfd|fpd)\b",
    "ems": r"\bems|ems\b|ambul|medic|\bmed\b|^rescue",
    "zones": r"\bes[nz]|emergency ?service",
    "county": r"count(y|ies)|parish|\bcnty",
    "municipality": r"\bcit(y|ies)|munic|\bmuni|\btown|incorp|village|corporate",
    "addresses": r"addr|\badd\b|ssap|\bsite|struct|situs|parcel|building|footprint|\btax ?lot",
    "roads": r"road|street|center ?line|centre ?line|\b(rcl|cl)\b|addrfeat|edges",
}


def layer_topics(name: str) -> frozenset[str]:
    """Return what a layer's name suggests that it is about, as keys of `_LAYER_TOPICS`."""
    text = " ".join(name_words(name))
    # "Systems" and "items" end as "ems" does.
    text = re.sub(r"\w*(syst|it|probl)ems\b", "", text)
    # A precinct is for voting, unless it is the police's.
    if re.search(_LAYER_TOPICS["police"], text):
        text = text.replace("precinct", "")
    return frozenset(topic for topic, pattern in _LAYER_TOPICS.items() if re.search(pattern, text))
