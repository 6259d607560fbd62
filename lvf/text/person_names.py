"""Street names that are a person's, which people shorten: Martin L King, Cesar Chavez."""

from functools import lru_cache
from typing import NamedTuple

from lvf.text.keys import tokens

_TITLES = frozenset(("dr", "doctor", "rev", "reverend"))
_SUFFIXES = {"jr": "junior", "junior": "junior", "sr": "senior", "senior": "senior"}
# Only these are known by their initials alone. Any others could be anyone's.
_FAMOUS_INITIALS = {
    "mlk": "martin luther king",
    "jfk": "john f kennedy",
    "fdr": "franklin d roosevelt",
    "lbj": "lyndon b johnson",
}


class _PersonName(NamedTuple):
    given: list[str]
    surname: str
    suffix: str


@lru_cache(maxsize=4096)
def _person_name(name: str) -> _PersonName | None:
    """Read the name as a person's, without its titles. It needs a given name and a surname."""
    words = tokens(name)
    while words and words[0] in _TITLES:
        words.pop(0)
    suffix = _SUFFIXES[words.pop()] if words and words[-1] in _SUFFIXES else ""
    if whole_name := _FAMOUS_INITIALS.get("".join(words)):
        words = whole_name.split()
    if len(words) < 2 or len(words[-1]) < 3 or not "".join(words).isalpha():
        return None
    return _PersonName(words[:-1], words[-1], suffix)


def person_key(name: str) -> str:
    """Return a key that all the ways to shorten this name share, or "" if it cannot be one."""
    person = _person_name(name)
    return f"@{person.given[0][0]} {person.surname}" if person else ""


def is_same_person(one: str, other: str) -> bool:
    """Whether two names differ only in a title, a Jr, an initial for a name or a middle initial."""
    first, second = _person_name(one), _person_name(other)
    if not first or not second or first.surname != second.surname:
        return False
    if len({first.suffix, second.suffix} - {""}) > 1:
        return False
    shorter, longer = sorted((first.given, second.given), key=len)
    if len(shorter) < len(longer):
        return (
            len(shorter) == 1
            and len(longer) == 2
            and shorter[0] == longer[0]
            and len(longer[1]) == 1
        )
    # One initial and a surname say too little. "N Fork" is not New Fork.
    return shorter == longer or (
        len(shorter) > 1 and all(map(_is_same_given_name, shorter, longer))
    )


def _is_same_given_name(one: str, other: str) -> bool:
    return one == other or (one[0] == other[0] and 1 in (len(one), len(other)))
