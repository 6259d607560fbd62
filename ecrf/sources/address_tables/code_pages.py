"""Choosing the encoding of a table of addresses, which may be an old one or a mixture.

Excel writes Windows-1252, Mac Roman or an MS-DOS code page, and nothing in the file says which.
Any bytes can be read in each, so the choice is the one that gives the fewest misspelt words.
"""

import codecs
import re
from functools import partial
from pathlib import Path

from ecrf.sources.table_reader import detect_encoding

# With this error handler, bytes that are not UTF-8 are read as Windows-1252. That suits a file
# to which another program has added rows.
OR_WINDOWS_1252 = "ecrf-windows-1252"
# These encodings are inferred from spelling alone, so the user is told of them.
INFERRED_ENCODINGS = {"mac_roman": "Macintosh", "cp850": "MS-DOS"}

_BLOCK_BYTES = 1 << 20
_ENOUGH_WORDS = 1000
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,40}")
_UTF8_PUNCTUATION = re.compile(rb"\xe2\x80[\x90-\xa6]|\xc2\xa0")
_LOWER = "a-zàáâãäåçèéêëíîïñóôõöøùúüß"
_UPPER = "ÀÁÂÃÄÅÇÈÉÊËÍÎÏÑÓÔÕÖØÙÚÜŠŽ"
_SIGNS = "\xa0\u2018\u2019\u201c\u201d\u2013\u2014\xb4…•·°ºª®©™§£€¢¼½¾"
_MISSPELLING = re.compile(
    rf"[^A-Z{_LOWER}{_UPPER}{_SIGNS}]|[{_LOWER}][{_UPPER}]|[ñÑ][^aeiouyAEIOUYáéíóúÁÉÍÓÚ]|^[ñÑ]"
    r"|[a-z][\u2013\u2014\u201c\u201d…•°™§£¢][a-z]|[A-Z][•¢£][A-Z]"
    r"|^[^\x00-\x7f]$(?<=[^\W\d_ºª¼½¾])|[A-Z]{2}[à-ü]|[a-z][à-ü][A-Z]"
)


def _read_as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(OR_WINDOWS_1252, _read_as_windows_1252)


def choose_encoding(path: Path) -> str:
    encoding = detect_encoding(path)
    if encoding != "cp1252":
        return encoding
    words: set[bytes] = set()
    has_line_feeds = False
    with path.open("rb") as file:
        for block in iter(partial(file.read, _BLOCK_BYTES), b""):
            if b"\0" in block:
                return encoding  # It is not text.
            has_line_feeds |= block.count(b"\n") * 2 > block.count(b"\r")
            lines = (line for line in block.splitlines() if not line.isascii())
            words.update(
                word for line in lines for word in _WORD.findall(line) if not word.isascii()
            )
            if len(words) > _ENOUGH_WORDS:
                break
    if any(map(_UTF8_PUNCTUATION.search, words)):
        return "utf-8"

    faults = {
        name: sum(bool(_MISSPELLING.search(word.decode(name, "replace"))) for word in words)
        for name in ("cp1252", "cp850", "mac_roman")
    }
    # The first wins a tie. Excel's Macintosh format ends its lines with a carriage return alone.
    if has_line_feeds:
        faults["mac_roman"] += 1
        return min(faults, key=faults.__getitem__)
    return min(("mac_roman", "cp1252", "cp850"), key=faults.__getitem__)
