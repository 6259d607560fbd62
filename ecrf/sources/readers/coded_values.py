"""The one rule for fields with a coded-value domain, whether they come from a file or a service.

Such a field holds codes, and its domain gives each code a name, which is what a desktop GIS shows.
A code that only stands for its name is replaced by it: 3 by "Avenue", or FV by "Fairview". A code
that is itself the value is kept, since its name is then only a description. Those are:

- the codes of a standard's own field, such as NENA's Parity_L;
- numbers in a field of ESNs, ZIP codes and the like;
- the usual abbreviations of directions, street types, states, parity and so on, if they have their
  usual names: N is kept for "North", but not for "Northfield";
- words, URNs and host names, but not a shortened name such as FAIRVW.

The choice depends on the field and its domain alone, and never on which codes are in use. Whichever
is read, a profile's filters and maps may give either the code or the name.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cache
from itertools import starmap
from typing import Any

from ecrf.sources.column_values import as_text, each_distinct, real_number
from ecrf.sources.raw_layer import CodedColumn
from ecrf.sources.schema.profile import Domain, built_in, built_in_names
from ecrf.sources.table_reader import format_cell, simplified
from lvf.text import vocabulary
from lvf.text.keys import fold

# Counties add a few codes of their own to the usual ones.
_MOST = 0.75
_MAX_ABBREVIATION_LENGTH = 5
# This is searched for in the simplified name of a field or of its domain.
_NAME_OF_NUMBERS = re.compile(
    r"es[nz](?!ame)|emergencyservice(?:number|zone)|zip(?!name|city|comm)|post(?:al)?code|fips|gnis"
    r"|speed|floor|level"
)
_MAX_NAME_WORDS = 4
# The codes of parity, yes or no, one-way, side of the road, and whether a marker is posted.
_FLAG_CODES = frozenset("o e b z n m u y t f yes no ft tf l r p".split())  # noqa: SIM905
# The first word of such a code's name.
_FLAG_WORDS = frozenset(
    """odd even both zero none neither mixed unknown yes no not true false from to one two left
    right posted logical""".split()  # noqa: SIM905
)
_LETTERS_AND_NUMBER = re.compile(r"[A-Za-z]+[_-]?\d+")


def decode(field_name: str, values: Any, names: Mapping[Any, str], domain_name: str = "") -> Any:
    """Return a column with names in place of its codes, or as it is if the codes are the values.

    `names` has the name of each code. A code that it lacks is kept, as text.
    """
    name_of_code = _as_texts(names)
    if not name_of_code or _are_codes_the_values(field_name, domain_name, name_of_code):
        return values
    plain_names = {code: _without_code(code, name) for code, name in name_of_code.items()}
    return each_distinct(as_text(values, is_name=True), lambda code: plain_names.get(code, code))


def spell_out(values: Any, names: Mapping[Any, str]) -> CodedColumn:
    """Return the code and the name of each row. A text that is both stands for the code."""
    name_of_code = _as_texts(names)
    codes = as_text(values, is_name=True)
    folded_codes = set(map(str.casefold, name_of_code))

    def look_up(texts: dict[str, str]) -> Any:
        usable = {code: text for code, text in texts.items() if text.casefold() not in folded_codes}
        return each_distinct(codes, usable.get)

    plain_names = {code: _without_code(code, name) for code, name in name_of_code.items()}
    return CodedColumn(
        codes=codes, names=look_up(name_of_code), plain_names=look_up(plain_names), in_uris=codes
    )


def _as_texts(names: Mapping[Any, str]) -> dict[str, str]:
    name_of_code = {
        format_cell(code).strip(): name.strip() for code, name in names.items() if name is not None
    }
    name_of_code.pop("", None)
    return name_of_code


def _without_code(code: str, name: str) -> str:
    """Some domains repeat the code in its name, as in "3 - Avenue"."""
    return re.sub(rf"^{re.escape(code)}(?: - |: | = )(?=\S)", "", name)


def _mostly_in(codes: Collection[str], known: Collection[str]) -> bool:
    return sum(fold(code) in known for code in codes) >= _MOST * len(codes)


def _are_numbers(texts: Collection[str]) -> bool:
    return sum(real_number(text) is not None for text in texts) >= _MOST * len(texts)


def _are_codes_the_values(field_name: str, domain_name: str, names: dict[str, str]) -> bool:
    codes = names.keys()
    if all(code == name for code, name in names.items()):
        return True
    if _are_numbers(codes) and _are_numbers(names.values()):
        return False  # Code 1 may stand for ESN 101.
    for domain in _standard_domains().get(simplified(field_name), ()):
        if _are_numbers(codes) if domain.range else _mostly_in(codes, {*map(fold, domain.values)}):
            return True
    if _are_numbers(codes):
        return any(_NAME_OF_NUMBERS.search(simplified(name)) for name in (field_name, domain_name))
    if max(map(len, codes)) > _MAX_ABBREVIATION_LENGTH:
        return sum(starmap(_stands_for, names.items())) < len(names) / 2
    return sum(starmap(_has_usual_meaning, names.items())) >= _MOST * len(names)


def _stands_for(code: str, name: str) -> bool:
    """Whether a code is a serial number, or a short name with letters left out."""
    if _LETTERS_AND_NUMBER.fullmatch(code):
        return True
    short, whole, words = fold(code), fold(name), name.split()
    if len(words) > _MAX_NAME_WORDS or short[:1] != whole[:1] or short in map(fold, words):
        return False
    letters = iter(whole)
    return all(letter in letters for letter in short)


def _has_usual_meaning(code: str, name: str) -> bool:
    """A name may say more than the code does, as "North/Nord" and "Avenue (AVE)" do."""
    words = re.findall(r"[^\W\d_]+", _without_code(code, name))
    starts = [fold("".join(words[:count])) for count in range(1, len(words) + 1)]
    short = fold(code)
    if short in _FLAG_CODES and not _FLAG_WORDS.isdisjoint(starts):
        return True
    tables = (
        vocabulary.DIRECTIONS,
        vocabulary.STREET_TYPES,
        vocabulary.STATES,
        vocabulary.COUNTRIES,
    )
    return any(table[short] in map(table.get, starts) for table in tables if short in table)


@cache
def _standard_domains() -> dict[str, list[Domain]]:
    """Return the domains that the built-in standards give to each simplified field name."""
    domains = defaultdict(list)
    for profile in map(built_in, built_in_names()):
        for rule in profile.layer:
            for name, field in rule.table.items():
                if field.domain in profile.domains:
                    domains[simplified(name)].append(profile.domains[field.domain])
    return dict(domains)
