"""Text from files and requests: decoding it, checking its form, and making it safe to repeat."""

import codecs
import re

# Control characters and the rest of what XML 1.0 cannot carry.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SERVER_NAME = re.compile(r"(?:[a-zA-Z0-9\-]+\.)+[a-zA-Z0-9]+")  # RFC 5222 section 15
_URI_CHARACTERS = r"(?:[A-Za-z0-9\-._~:/?@!$&'()*+,;=\[\]]|%[0-9A-Fa-f]{2})"
_URI = re.compile(rf"[A-Za-z][A-Za-z0-9+.\-]*:{_URI_CHARACTERS}+(?:#{_URI_CHARACTERS}*)?")

# UTF-32's marks are tried first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# This much of a text is enough to recognize UTF-16 that has no byte-order mark.
_SAMPLE_BYTES = 64


def one_line(text: str) -> str:
    """Return `text` with single spaces and no control characters, for XML, a log or a terminal."""
    return " ".join(_UNPRINTABLE.sub(" ", text).split())


def is_server_name(name: str) -> bool:
    """Return whether `name` can name a LoST server: a DNS name with a dot in it, and no port."""
    return bool(_SERVER_NAME.fullmatch(name))


def is_uri(uri: str) -> bool:
    """Return whether `uri` has a scheme, and only the characters that a URI may have."""
    return bool(_URI.fullmatch(uri))


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that the first bytes of a text reveal, or None if they reveal none.

    A byte-order mark reveals it. So do zeros in every other byte, which is how UTF-16 writes ASCII.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even_bytes = start[0:_SAMPLE_BYTES:2]
    odd_bytes = start[1:_SAMPLE_BYTES:2]
    if not odd_bytes:
        return None
    even_zeros, odd_zeros = even_bytes.count(0), odd_bytes.count(0)
    if even_zeros < len(odd_bytes) / 2 < odd_zeros:
        return "utf-16-le"
    if odd_zeros < len(even_bytes) / 2 < even_zeros:
        return "utf-16-be"
    return None


def has_utf8_accents(content: bytes) -> bool:
    """Return whether `content` holds an accented Latin letter that is encoded as UTF-8.

    If such content is not valid UTF-8, it is damaged. Reading it as a Windows code page instead
    would garble every accented letter.
    """
    return bool(re.search(rb"\xc3[\x80-\xbf]", content))


def decode(content: bytes) -> str:
    """Decode text whose encoding is not stated, or raise UnicodeDecodeError.

    The encoding is the one that the first bytes reveal, or else UTF-8, or else Windows-1252.
    """
    if encoding := marked_encoding(content):
        return content.decode(encoding).lstrip("\ufeff")
    try:
        return content.decode()
    except UnicodeDecodeError:
        if has_utf8_accents(content):
            raise
        return content.decode("cp1252")


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 address" or "2,000 addresses"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}es" if noun.endswith("s") else f"{count:,} {noun}s"


def list_some(names: list[str], limit: int = 8) -> str:
    """Join the first few names with commas, and say how many more there are."""
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
