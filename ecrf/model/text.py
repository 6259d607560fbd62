"""Text from outside: decoding it, and making it safe to repeat."""

import codecs
import re

# Control characters and the rest of what XML 1.0 cannot carry.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SERVER_NAME = re.compile(r"(?:[a-zA-Z0-9\-]+\.)+[a-zA-Z0-9]+")  # RFC 5222 section 15
_URI_CHARACTERS = r"(?:[A-Za-z0-9\-._~:/?@!$&'()*+,;=\[\]]|%[0-9A-Fa-f]{2})"
_URI = re.compile(rf"[A-Za-z][A-Za-z0-9+.\-]*:{_URI_CHARACTERS}+(?:#{_URI_CHARACTERS}*)?")

# UTF-32's marks come first, since one of them starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def one_line(text: str) -> str:
    """`text` with single spaces and no control characters: fit for XML, a log or a terminal."""
    return " ".join(_UNPRINTABLE.sub(" ", text).split())


def is_server_name(name: str) -> bool:
    return bool(_SERVER_NAME.fullmatch(name))


def is_uri(uri: str) -> bool:
    return bool(_URI.fullmatch(uri))


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or UTF-16's zeros."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:64:2], start[1:64:2]
    if odd and odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if odd and even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def has_utf8_accents(content: bytes) -> bool:
    """Then a stray byte is damage: read as a code page, every accented letter would be garbled."""
    return bool(re.search(rb"\xc3[\x80-\xbf]", content))


def decode(content: bytes) -> str:
    """Text as it is usually saved: marked, else UTF-8, else the Windows Western code page."""
    if encoding := marked_encoding(content):
        return content.decode(encoding).lstrip("\ufeff")
    try:
        return content.decode()
    except UnicodeDecodeError:
        if has_utf8_accents(content):
            raise
        return content.decode("cp1252")
