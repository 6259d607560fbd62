"""Searching findings by words. A word may be the start of one, but a number must be whole."""

import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.workbench.findings.table import FindingTable, Flags
from lvf.text.keys import key

_WORD = re.compile(r"[^\W_]+")


def _words(text: str) -> list[str]:
    return list(dict.fromkeys(_WORD.findall(text.casefold())))


def _standard_forms(word: str) -> set[str]:
    """Return the forms that let "road" find "RD", and "n" find "North"."""
    return (
        {key(element, word).casefold() for element in ("STS", "PRD")} if word.isalpha() else set()
    )


def searchable(text: str, address: str = "") -> str:
    """Return the text that is stored for searching: each word once, with a space on each side."""
    forms = (form for word in _words(address) for form in sorted(_standard_forms(word)))
    return f" {' '.join(dict.fromkeys([*_words(f'{text} {address}'), *forms]))} "


def _has_word(texts: pa.Array, word: str) -> Flags:
    patterns = [f" {word} " if word.isdigit() else f" {word}"]
    patterns += [f" {form} " for form in _standard_forms(word) - {word, ""}]
    found = pc.match_substring_regex(texts, "|".join(map(re.escape, patterns)))
    has_word: Flags = found.to_numpy(zero_copy_only=False)
    return has_word


def faults_with_words(table: FindingTable, query: str) -> Iterator[Flags]:
    """For each word of a query, yield the faults that have it, or whose finding does."""
    for word in _words(query):
        in_finding = _has_word(table.finding_words, word)
        yield in_finding[table.finding_of_fault] | _has_word(table.fault_words, word)
