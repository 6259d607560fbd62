"""Matching the names that a rule gives against a layer's name and its file's."""

import re
from enum import IntEnum
from fnmatch import fnmatchcase
from unicodedata import normalize

from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.profile import LayerRule
from ecrf.sources.table_reader import simplified

# A word of a name such as PSAPBoundary or fire_districts.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_LITERAL_STAR = "[*]"
_WILDCARD = re.compile(r"(?<!\[)\*|\*(?!\])")


class NameMatch(IntEnum):
    """How well a rule's names fit a layer's name, from worst to best."""

    NONE = 0
    ANY = 1  # The rule takes a layer of any name: `*`.
    PATTERN = 2  # A name with `*` in it fits, or one of the rule's `words` does.
    EXACT = 3


def escape_name(name: str) -> str:
    """Return what a rule must give as `name` or `file` to mean this name, even if it has a `*`."""
    return name.replace("*", _LITERAL_STAR)


def _split_at_wildcards(pattern: str) -> list[str]:
    # macOS writes the accents in file names as separate characters.
    parts = _WILDCARD.split(normalize("NFC", pattern))
    return [part.replace(_LITERAL_STAR, "*") for part in parts]


def match_pattern(layer_name: str, pattern: str) -> NameMatch:
    """Compare a layer's name with one of the names that a rule gives."""
    name = simplified(normalize("NFC", layer_name))
    parts = _split_at_wildcards(pattern)
    if len(parts) == 1:
        # A name that is all punctuation has nothing else to tell it from another such name.
        is_same = simplified(parts[0]) == name and (name or parts[0] == layer_name)
        return NameMatch.EXACT if is_same else NameMatch.NONE
    if not fnmatchcase(name, "*".join(map(simplified, parts))):
        return NameMatch.NONE
    return NameMatch.ANY if pattern == "*" else NameMatch.PATTERN


def match_name(layer: RawLayer, rule: LayerRule) -> NameMatch:
    words = {word.lower() for word in _WORD.findall(layer.name)}
    by_word = NameMatch.PATTERN if words.intersection(rule.words) else NameMatch.NONE
    return max([by_word, *(match_pattern(layer.name, pattern) for pattern in rule.name)])


def spells_name(layer: RawLayer, rule: LayerRule, in_any_case: bool = False) -> bool:
    """Whether the rule gives the layer's name with its very punctuation."""
    name = escape_name(normalize("NFC", layer.name))
    names = [normalize("NFC", each) for each in rule.name]
    return name.casefold() in map(str.casefold, names) if in_any_case else name in names


def matches_file(path: str, rule: LayerRule) -> bool:
    """Whether one of the rule's `file` names is the path, or some of its folders and files."""

    def in_slashes(text: str) -> str:
        return "/" + normalize("NFC", text).replace("\\", "/").strip("/").casefold() + "/"

    def as_glob(pattern: str) -> str:
        parts = _split_at_wildcards(in_slashes(pattern))
        return "*".join(["", *(re.sub(r"([*?\[])", r"[\1]", part) for part in parts), ""])

    return not rule.file or any(fnmatchcase(in_slashes(path), as_glob(each)) for each in rule.file)
