"""Parsing XML from the network, safely, and small helpers for reading it."""

from lxml import etree

from ecrf.lost.messages import LostError
from ecrf.lost.names import LOST
from ecrf.model.text import is_server_name, marked_encoding

Element = etree._Element

IN_LOST = f"{{{LOST}}}"
XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"


def _parser(encoding: str | None = None) -> etree.XMLParser:
    # A comment would split text: 12<!---->3 must read as 123.
    return etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
        encoding=encoding,
    )


_PARSER = _parser()
_UTF8_PARSER = _parser("utf-8")


def _parse_tolerantly(body: bytes) -> Element:
    try:
        return etree.fromstring(body, _PARSER)
    except etree.XMLSyntaxError:
        # Templates put a line before the declaration; .NET declares UTF-16 and sends UTF-8.
        encoding = marked_encoding(body)
        text = body.decode(encoding).encode() if encoding else body
        return etree.fromstring(text.lstrip(), _UTF8_PARSER)


def parse_xml(body: bytes) -> Element:
    """Raises badRequest."""
    try:
        root = _parse_tolerantly(body)
    except (etree.XMLSyntaxError, UnicodeError) as error:
        raise LostError("badRequest", f"Not well-formed XML: {error}") from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise LostError("badRequest", "A DTD is not allowed")
    return root


def parse_document(body: bytes) -> Element:
    """The root of a LoST message. Raises badRequest."""
    root = parse_xml(body)
    if not root.tag.startswith(IN_LOST):
        raise LostError("badRequest", f"The root element is not in the namespace {LOST}")
    return root


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def namespace(element: Element) -> str:
    return element.tag.rpartition("}")[0][1:]


def children(element: Element) -> list[Element]:
    """Quicker than iterating."""
    return element[:]  # type: ignore[index,return-value]


def token(text: str | None) -> str:
    return " ".join(text.split()) if text else ""


def path_of(path: Element | None) -> tuple[str, ...]:
    """A via that is not a server name is passed over: repeating it would spoil our answer."""
    sources = (token(via.get("source")) for via in (() if path is None else path))
    return tuple(source for source in sources if is_server_name(source))
