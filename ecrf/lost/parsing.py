"""Parsing XML from the network safely, and small helpers for reading the tree.

lxml writes the tag of an element as `{namespace}name`. In a search, `{*}name` matches that name
in any namespace.
"""

from lxml import etree

from ecrf.lost.messages import LostError
from ecrf.lost.namespaces import LOST
from ecrf.model.text import is_server_name, marked_encoding

Element = etree._Element

# The tag of a LoST element is this, followed by its name.
IN_LOST = f"{{{LOST}}}"
XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"


def _make_parser(encoding: str | None = None) -> etree.XMLParser:
    """Make a parser for untrusted XML. An `encoding` overrides the one that a document declares."""
    return etree.XMLParser(
        # A document must not make us read a file or contact a host.
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        # lxml's `text` stops at a comment or a processing instruction, but 12<!---->3 means 123.
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
        encoding=encoding,
    )


_PARSER = _make_parser()
_UTF8_PARSER = _make_parser("utf-8")


def _parse_tolerantly(body: bytes) -> Element:
    """Parse `body`, and try again if it fails, allowing for two common mistakes.

    Some clients send white space before the XML declaration. Others, often written in .NET,
    declare UTF-16 but send UTF-8. True UTF-16 must be read as well (RFC 5222 section 16).
    """
    try:
        return etree.fromstring(body, _PARSER)
    except etree.XMLSyntaxError:
        encoding = marked_encoding(body)
        utf8 = body.decode(encoding).encode() if encoding else body
        return etree.fromstring(utf8.lstrip(), _UTF8_PARSER)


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
