"""Parsing XML from the network safely, and small helpers for reading the tree.

lxml writes the tag of an element as `{namespace}name`. In a search, `{*}name` matches that name
in any namespace.
"""

import contextlib
from typing import Any, cast

from lxml import etree

from ecrf.lost.messages import LostError
from ecrf.lost.namespaces import LOST
from ecrf.model.text import is_server_name, marked_encoding

Element = etree._Element

# The tag of a LoST element is this, followed by its name.
IN_LOST = f"{{{LOST}}}"
XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"


_PARSER_OPTIONS: dict[str, Any] = {
    # A document must not make us read a file or contact a host.
    "resolve_entities": False,
    "load_dtd": False,
    "no_network": True,
    # lxml's `text` stops at a comment or a processing instruction, but 12<!---->3 means 123.
    "remove_comments": True,
    "remove_pis": True,
    "collect_ids": False,
}
_PARSER = etree.XMLParser(**_PARSER_OPTIONS)
# This one overrides the encoding that a document declares.
_UTF8_PARSER = etree.XMLParser(encoding="utf-8", **_PARSER_OPTIONS)
# The root's start tag is nearly always within the first piece of this size.
_START_BYTES = 2048


def _as_utf8(body: bytes) -> bytes:
    """Allow for two common mistakes, in a document that could not be parsed as it is.

    Some clients send white space before the XML declaration. Others, often written in .NET,
    declare UTF-16 but send UTF-8. True UTF-16 must be read as well (RFC 5222 section 16).
    """
    encoding = marked_encoding(body)
    return (body.decode(encoding).encode() if encoding else body).lstrip()


def _parse_tolerantly(body: bytes) -> Element:
    try:
        return etree.fromstring(body, _PARSER)
    except etree.XMLSyntaxError:
        return etree.fromstring(_as_utf8(body), _UTF8_PARSER)


def _parse_until_root(body: bytes, encoding: str | None) -> Element | None:
    parser = etree.XMLPullParser(events=("start",), encoding=encoding, **_PARSER_OPTIONS)
    with contextlib.suppress(etree.XMLSyntaxError):
        for start in range(0, len(body), _START_BYTES):
            parser.feed(body[start : start + _START_BYTES])
            for _, root in parser.read_events():
                return cast(Element, root)
    return None


def parse_start_tag(body: bytes) -> Element | None:
    """Return a document's root with its attributes, and leave most of the content unparsed.

    Return None if the document is malformed that far, or has a DTD.
    """
    root = _parse_until_root(body, encoding=None)
    if root is None:
        with contextlib.suppress(UnicodeError):
            root = _parse_until_root(_as_utf8(body), encoding="utf-8")
    if root is None or root.getroottree().docinfo.internalDTD is not None:
        return None
    return root


def parse_xml(body: bytes) -> Element:
    """Return the root of any XML document. Raise badRequest if it is malformed or has a DTD."""
    try:
        root = _parse_tolerantly(body)
    except (etree.XMLSyntaxError, UnicodeError) as error:
        raise LostError("badRequest", f"Not well-formed XML: {error}") from None
    # LoST has no use for a DTD, and its entities are a way to attack a parser.
    if root.getroottree().docinfo.internalDTD is not None:
        raise LostError("badRequest", "A DTD is not allowed")
    return root


def parse_document(body: bytes) -> Element:
    """Return the root of a LoST message. Raise badRequest if `body` is anything else."""
    root = parse_xml(body)
    if not root.tag.startswith(IN_LOST):
        raise LostError("badRequest", f"The root element is not in the namespace {LOST}")
    return root


def local_name(element: Element) -> str:
    """Return an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def namespace(element: Element) -> str:
    """Return an element's namespace, or "" if it has none."""
    return element.tag.rpartition("}")[0][1:]


def children(element: Element) -> list[Element]:
    """Return an element's children. In lxml, slicing is faster than iterating."""
    return element[:]  # type: ignore[index,return-value]


def token(text: str | None) -> str:
    """Read text as an xsd:token: trimmed, with single spaces. Missing text is ""."""
    return " ".join(text.split()) if text else ""


def read_path(path: Element | None) -> tuple[str, ...]:
    """Return the servers that a `<path>` lists (RFC 5222 section 6).

    A `<via>` that has no proper server name is skipped. The path is repeated in our response,
    which such a name would make invalid.
    """
    if path is None:
        return ()
    sources = (token(via.get("source")) for via in path)
    return tuple(source for source in sources if is_server_name(source))
