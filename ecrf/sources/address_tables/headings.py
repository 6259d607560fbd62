"""What a column's heading says: which part of an address it holds, and of which address.

A heading is read as words. Some of them name a part, as "Zip Code" does in "Billing Zip Code". The
rest are its qualifiers, which tell one of a row's addresses from another.
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ecrf.model.layers import ELEMENT_OF_FIELD
from ecrf.sources.schema.profile import built_in
from ecrf.sources.table_reader import simplified
from lvf.text.elements import REPORT_ORDER

# The parts that are not elements. The last line is the town, state and ZIP code in one cell.
LINE = "address"
SECOND_LINE = "address2"
THIRD_LINE = "address3"
LAST_LINE = "city_state_zip"
PARTS = (LINE, SECOND_LINE, THIRD_LINE, LAST_LINE, *REPORT_ORDER)


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


# What carriers and enterprises usually call each part, beside its formal names. Those such as
# "sano" and "sasn" are the fields of a service address in a Local Service Request.
USUAL_COLUMN_NAMES = {
    LINE: _names(
        """full address, street address, address 1, address line 1, address line, addr, addr 1,
        address full, full addr, street 1, one line, street address 1, line 1, addresses"""
    ),
    SECOND_LINE: _names(
        """address line 2, addr 2, street 2, street address 2, line 2, secondary address,
        street secondary, subaddress"""
    ),
    THIRD_LINE: _names(
        "address line 3, street 3, street address 3, line 3, address 4, address line 4"
    ),
    LAST_LINE: _names("city state, csz, last line"),
    "HNP": _names("house prefix, house number prefix, address number prefix, street number prefix"),
    "HNO": _names(
        """house number, house no, house num, house, address number, street number, street no,
        st num, add num, addr num, civic number, primary number, house num 1, sano"""
    ),
    "HNS": _names(
        """house number suffix, address number suffix, street number suffix, house suffix, add suf,
        fraction, sasf"""
    ),
    "PRD": _names(
        """pre dir, pre direction, prefix directional, street prefix directional, dir pre,
        directional prefix, leading direction, sasd"""
    ),
    "RD": _names("street, road, road name, full street, full street name, thoroughfare, sasn"),
    "STS": _names("street type, street suffix, street name suffix, road type, st type, sath"),
    "POD": _names(
        """post dir, post direction, suf dir, dir suf, suffix directional,
        street suffix directional, trailing direction, sass"""
    ),
    "BLD": _names("building number"),
    "FLR": _names("floor number"),
    "ROOM": _names("room number"),
    "UNIT": _names(
        """apt, apartment, suite, unit number, apt number, suite number, lot number, unit id,
        bldg unit, secondary unit, secondary number, apto, spc, space number,
        subpremise"""
    ),
    "UNIT_PRETYPE": _names("unit designator, secondary designator"),
    "A3": _names(
        """city, town, city name, community name, community, msag community, msag comm, locality,
        township"""
    ),
    "A1": _names(
        """st, province, prov, state or province, state province, state or region, state region,
        state or territory, state territory"""
    ),
    "A2": _names("county name, county or district, parish"),
    "country": _names("country or region, country region"),
    "PCN": _names("postal city, post office"),
    "PC": _names("zip, zip code, zip 5, post code, postal, postal or zip code"),
    "PCE": _names("plus 4, zip ext, zip code ext, zip extension, zip code extension, zip suffix"),
}

# These names mean several things. Each is read as the first of its parts that its values look like.
# If they look like none, it is read only if it is also one of the usual or formal names.
PARTS_BY_VALUES = {
    "number": ("HNO",),
    "num": ("HNO",),
    "building number": ("BLD", "HNO"),
    "direction": ("PRD",),
    "dir": ("PRD",),
    "street direction": ("PRD",),
    "prefix": ("PRD",),
    "street prefix": ("PRD", "STP"),
    "suffix": ("STS", "POD", "HNS"),
    "street suffix": ("STS", "POD"),
    "type": ("STS",),
    "st": ("A1", "STS"),
    "region": ("A1",),
    "city": (LAST_LINE,),
    "location": (SECOND_LINE, LINE, LAST_LINE),
    "zip 4": ("PCE", "PC"),
    "zip plus 4": ("PCE", "PC"),
    "zip code 4": ("PCE", "PC"),
    "zip code plus 4": ("PCE", "PC"),
}

# Alone, each of these may be a unit or something else, such as the lot of a parcel.
_UNIT_WORDS = frozenset(_names("lot, space, trailer, condo, flat, door, lv"))

# A column called Section, Row or Site is seldom part of the address, so these parts are read
# only when `--column` names them.
UNDETECTED_PARTS = ("SECTION", "ROW", "SITE", "PN", "DT", "NAM")


class Role(IntEnum):
    """Whose address a column is part of. Of a row's addresses, the highest is validated."""

    ELSEWHERE = 0
    UNNAMED = 1  # Only its values show that the column is part of an address.
    UNKNOWN = 2
    PLAIN = 3
    SERVICE = 4
    EMERGENCY = 5


ROLE_WORDS = {
    Role.EMERGENCY: _names("e911, 911, emergency, dispatchable, registered, erl, ali"),
    Role.SERVICE: _names(
        """service, svc, serv, srv, site, premise, premises, prem, physical, phys, install,
        installation, location, loc, civic, situs, property"""
    ),
    Role.ELSEWHERE: _names(
        """billing, bill, mailing, mail, shipping, ship, invoice, remit, owner, contact, corporate,
        hq, headquarters, old, previous, prior, former, alias, alternate, alt, sales, tax"""
    ),
}
_ROLE_OF_WORD = {word: role for role, words in ROLE_WORDS.items() for word in words}
# A heading with one of these qualifiers is about something else: "Email Address", "County ID".
_OTHER_SUBJECTS = frozenset(
    _names(
        """email, e, ip, ipv, mac, web, url, sip, subnet, network, id, key, guid, uuid, fips,
        status, result, valid, validated, verified, flag, type, date, count, price, cost, amount,
        rate, account, acct, order, phone, telephone, extension, ext, number, match, score,
        esn, esz, psap, npa, nxx, population"""
    )
)
_FILLERS = frozenset(
    _names(
        """address, street, line, name, code, text, value, abbr, abbrev, abbreviation, full,
        complete, required, optional, digit, digits, letter, of, the, or, and, to, if, any"""
    )
)
_WHOLE_WORD = {
    short: word
    for word, shorts in {
        "address": "addr adr addrs adress addres add",
        "number": "no num nbr nr #",
        "street": "st str",
        "directional": "dir direction",
        "suffix": "suf suff sfx",
        "prefix": "pfx",
        "house": "hse",
        "name": "nm",
        "code": "cd",
        "line": "ln",
        "city": "cty",
        "county": "cnty",
        "building": "bldg",
        "suite": "ste",
        "room": "rm",
        "1": "one",
        "2": "two",
        "4": "four",
    }.items()
    for short in shorts.split()
}
_WORD = re.compile(r"[Ee]-?9-?1-?1|9-1-1|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|#|[^\W\d_]+")
_STATE_FIPS = re.compile(
    r"(?P<whose>.*?)(?:(?:state|st)(?:fips|fp|ansi)|(?:fips|ansi)(?:state|st))(?:code|cd)?\d*"
)
_NUMBERED_ADDRESS = re.compile(r"address[ _]?(?P<number>[23])[\W_]*(?P<rest>[a-z].*)", re.I)
# Anything longer is a sentence.
_MAX_WORDS = 8
_MAX_LENGTH = 100
_MAX_WORD_LENGTH = 30
_TOWN_STATE_ZIP = frozenset(("A3", "A1", "PC"))

# Each part goes by its own name (RD), and by that of its canonical field (street_name).
_PART_OF_FORMAL_NAME = {simplified(part): part for part in PARTS} | {
    simplified(field): element
    for field, element in ELEMENT_OF_FIELD.items()
    if element in REPORT_ORDER
}
# In a longer heading these are seldom elements: "PC Name", "Acct Sts".
_ELEMENT_CODES = frozenset(("pc", "mp", "rd", "sts", "pod", "plc", "stp", "prd", "st"))


class Heading(NamedTuple):
    """What a heading says about its column."""

    part: str | None = None
    # Parts that take the place of `part` if the column's values look like them.
    parts_by_values: tuple[str, ...] = ()
    qualifiers: frozenset[str] = frozenset()
    # Whether it says that states are given by their FIPS codes.
    is_fips: bool = False

    @property
    def role(self) -> Role:
        roles = {_ROLE_OF_WORD.get(word, Role.UNKNOWN) for word in self.qualifiers}
        return Role.ELSEWHERE if Role.ELSEWHERE in roles else max(roles, default=Role.PLAIN)

    @property
    def has_unknown_words(self) -> bool:
        return not self.qualifiers <= _ROLE_OF_WORD.keys()

    @property
    def may_name_a_unit(self) -> bool:
        words = {word for word in self.qualifiers if not word.isdigit()} - {"number"}
        return bool(words) and words <= _UNIT_WORDS

    @property
    def has_other_subject(self) -> bool:
        return not self.qualifiers.isdisjoint(_OTHER_SUBJECTS)


class _Name(NamedTuple):
    """A run of a heading's words that names a part."""

    words: range
    length: int
    part: str | None
    parts_by_values: tuple[str, ...]


@lru_cache(maxsize=1)
def _part_of_sure_name() -> dict[str, str]:
    """Where NENA's fields, the formal names and the usual names agree, the later one decides."""
    nena_names = {
        simplified(origins[0].field or ""): ELEMENT_OF_FIELD[field]
        for edition in ("nena-006.2", "nena-006.3")
        for field, origins in built_in(edition).layer[0].fields.items()
        if ELEMENT_OF_FIELD.get(field) in REPORT_ORDER
    }
    usual_names = {
        simplified(name): part for part, names in USUAL_COLUMN_NAMES.items() for name in names
    }
    all_names = nena_names | _PART_OF_FORMAL_NAME | usual_names
    del all_names["number"]  # It is as often a telephone number.
    return {name: part for name, part in all_names.items() if part not in UNDETECTED_PARTS}


_PARTS_OF_DOUBTFUL_NAME = {simplified(name): parts for name, parts in PARTS_BY_VALUES.items()}
_PARTS_OF_DOUBTFUL_NAME |= {"directional": ("PRD",), "streetdirectional": ("PRD",)}


def recognized_columns() -> dict[str, str]:
    """Return the usual part for every simplified name that is recognized without `--column`."""
    doubtful = {simplified(name): parts[0] for name, parts in PARTS_BY_VALUES.items()}
    return doubtful | _part_of_sure_name()


def part_names() -> dict[str, str]:
    """Return the part for every simplified name that `--column` takes."""
    earlier_names = {"serviceaddress": LINE, "siteaddress": LINE}
    return _PART_OF_FORMAL_NAME | recognized_columns() | earlier_names


@lru_cache(maxsize=1)
def _known_words() -> frozenset[str]:
    names = (*_part_of_sure_name(), *_PARTS_OF_DOUBTFUL_NAME, "name", "code", "line", "pre", "post")
    return frozenset((*names, *_WHOLE_WORD, *_ROLE_OF_WORD)) - (_ELEMENT_CODES - {"st"})


def _divide(word: str) -> list[str] | None:
    """Return the known words that run together in one such as BILLINGZIP or STPFX."""
    if word in _known_words():
        return [word]
    for cut in range(len(word) - 2, 1, -1):
        if word[:cut] in _known_words() and (rest := _divide(word[cut:])):
            return [word[:cut], *rest]
    return None


def _split(heading: str) -> Iterator[str]:
    for found in _WORD.findall(heading):
        word = found.casefold().replace("-", "")
        yield from (len(word) <= _MAX_WORD_LENGTH and _divide(word)) or [word]


def _find_names(words: list[str]) -> list[_Name]:
    """Return the names among the words, longest first. No two of them share a word."""
    whole_words = [_WHOLE_WORD.get(word, word) for word in words]
    found = []
    for start in range(len(words)):
        for stop in range(start + 1, len(words) + 1):
            for text in ("".join(words[start:stop]), "".join(whole_words[start:stop])):
                part = _part_of_sure_name().get(text)
                parts_by_values = _PARTS_OF_DOUBTFUL_NAME.get(text, ())
                if part or parts_by_values:
                    length = len("".join(whole_words[start:stop]))
                    found.append(_Name(range(start, stop), length, part, parts_by_values))
                    break
    names: list[_Name] = []
    for name in sorted(found, key=lambda name: (len(name.words), name.length), reverse=True):
        if all(set(name.words).isdisjoint(longer.words) for longer in names):
            names.append(name)
    return names


@lru_cache(maxsize=4096)
def read_heading(heading: str) -> Heading:
    """Return what a heading says. One that names no part has only qualifiers."""
    whole = simplified(heading[: _MAX_LENGTH + 1].replace("#", " number "))
    if whole in _part_of_sure_name() or whole in _PARTS_OF_DOUBTFUL_NAME:
        return Heading(_part_of_sure_name().get(whole), _PARTS_OF_DOUBTFUL_NAME.get(whole, ()))
    if fips := _STATE_FIPS.fullmatch(whole):
        return Heading("A1", (), _qualifiers(list(_split(fips["whose"])), []), is_fips=True)
    words = list(_split(heading[:_MAX_LENGTH]))
    if len(words) > _MAX_WORDS or len(heading) > _MAX_LENGTH:
        return Heading()
    if of_another_address := _read_part_of_numbered_address(heading):
        return of_another_address
    names = _find_names(words)

    def specificity(name: _Name) -> tuple[bool, bool, bool]:
        """In "Loc Street Address City", the words before City only say whose city it is."""
        is_role_word = words[name.words.start] in _ROLE_OF_WORD and len(name.words) == 1
        is_general = name.part == LINE or (name.part == "RD" and len(name.words) == 1)
        return not is_role_word, name.part is not None, not is_general

    best = max(names, key=specificity, default=None)
    if best is None:
        return Heading(qualifiers=_qualifiers(words, []))
    parts = {name.part for name in names}
    if LAST_LINE in parts or len(parts & _TOWN_STATE_ZIP) > 1:
        # "Address (street, city, state)" is a whole line, and its values show that.
        return Heading(LAST_LINE, (LINE,), _qualifiers(words, names))
    # "Apt/Suite" names one part twice, and "Bldg/Floor/Room" is a line of subaddresses.
    if len(parts & {"BLD", "FLR", "UNIT", "ROOM"}) > 1:
        return Heading(SECOND_LINE, (), _qualifiers(words, names))
    synonyms = [name for name in names if name is best or (name.part and name.part == best.part)]
    read = Heading(best.part, best.parts_by_values, _qualifiers(words, synonyms))
    if read.part == "UNIT":  # As in "Unit/Lot".
        read = read._replace(qualifiers=read.qualifiers - _UNIT_WORDS)
    is_code = "".join(words[position] for position in best.words) in _ELEMENT_CODES
    if is_code and read.has_unknown_words and best.part != "A1":
        return Heading(qualifiers=_qualifiers(words, []))
    return read


def _read_part_of_numbered_address(heading: str) -> Heading | None:
    """Read a heading such as "Address 2: City", in which Address 2 is not a second line."""
    found = _NUMBERED_ADDRESS.fullmatch(heading)
    if not found:
        return None
    rest = read_heading(found["rest"])
    is_line = rest.part in (LINE, SECOND_LINE, THIRD_LINE) and found["rest"][-1].isdigit()
    if rest.qualifiers or not (is_line or rest.part in (*_TOWN_STATE_ZIP, "A2", "country")):
        return None
    return rest._replace(qualifiers=frozenset(("alternate", found["number"])))


def _qualifiers(words: list[str], names: list[_Name]) -> frozenset[str]:
    used = {position for name in names for position in name.words}
    rest = (_WHOLE_WORD.get(word, word) for at, word in enumerate(words) if at not in used)
    return frozenset(rest) - _FILLERS
