"""Our own extension of findService, which validates an address as a person typed or stored it.

A civic address must already be divided into elements, but only the server's data can say how to
divide a line. So a request for validation may also carry `<typedAddress>`, and the answer, even an
error or a redirect, then carries `<verdict>`. docs/lost.md describes both. They are always in our
own namespace, whatever `extension_namespace` is, since no one else defines them.
"""

from ecrf.lost.messages import LostError, TypedAddress, Verdict
from ecrf.lost.namespaces import OWN_EXTENSIONS, PREFIX_OF_ELEMENT
from ecrf.lost.parsing import Element, token
from ecrf.lost.read_location import MAX_ELEMENTS, MAX_TEXT_LENGTH, read_civic
from ecrf.lost.write_location import civic_xml, escape, writable

_IN_OWN = f"{{{OWN_EXTENSIONS}}}"
TYPED_ADDRESS_TAG = _IN_OWN + "typedAddress"
VERDICT_TAG = _IN_OWN + "verdict"

_STATUSES = ("valid", "ambiguous", "invalid")


def typed_address_xml(typed: TypedAddress | None) -> str:
    """Write a `<typedAddress>`, or "" for None.

    Its parts are not a `<civicAddress>`, whose schema would refuse a country such as "USA".
    """
    if typed is None:
        return ""
    content = f"<line>{escape(typed.line)}</line>" if typed.line else ""
    for element, text in typed.elements.items():
        content += f'<part name="{escape(element)}">{escape(text)}</part>'
    return f'<typedAddress xmlns="{OWN_EXTENSIONS}">{content}</typedAddress>'


def _read_text(element: Element, name: str) -> str:
    text = token(element.text)
    if len(text) > MAX_TEXT_LENGTH or len(element):
        limit = f"plain text of at most {MAX_TEXT_LENGTH} characters"
        raise LostError("locationInvalid", f"{name} must be {limit}")
    return text


def read_typed_address(typed: Element) -> TypedAddress:
    """Read a `<typedAddress>`, within the limits of a civic address, or raise locationInvalid."""
    if len(typed) > MAX_ELEMENTS:
        raise LostError("locationInvalid", f"An address may have {MAX_ELEMENTS} elements at most")
    elements: dict[str, str] = {}
    for part in typed.iterchildren(_IN_OWN + "part"):
        name = token(part.get("name"))
        if name not in PREFIX_OF_ELEMENT or name in elements:
            raise LostError("locationInvalid", "Each part must name a different civic element")
        elements[name] = _read_text(part, name)
    lines = [_read_text(line, "The line") for line in typed.iterchildren(_IN_OWN + "line")]
    if len(lines) > 1:
        raise LostError("locationInvalid", "A typed address may have only one line")
    return TypedAddress(elements, line="".join(lines))


def verdict_xml(verdict: Verdict | None) -> str:
    """Write a `<verdict>`, or "" for None."""
    if verdict is None:
        return ""
    texts = {
        "status": verdict.status,
        "cause": verdict.cause,
        "invalid": " ".join(verdict.invalid),
        "matchType": verdict.match_type,
        "uri": verdict.uri,
        "displayName": verdict.display_name,
        "warnings": verdict.warnings,
    }
    attributes = "".join(f' {name}="{escape(text)}"' for name, text in texts.items() if text)
    content = "".join(civic_xml(writable(address)) for address in verdict.corrections)
    return f'<verdict xmlns="{OWN_EXTENSIONS}"{attributes}>{content}</verdict>'


def read_verdict(response: Element) -> Verdict | None:
    """Return the verdict in a response, if it has one. Raise ValueError if that is malformed."""
    verdict = response.find(VERDICT_TAG)
    if verdict is None:
        return None
    status = token(verdict.get("status"))
    if status not in _STATUSES:
        raise ValueError("its verdict has no known status")
    return Verdict(
        status=status,
        cause=token(verdict.get("cause")),
        invalid=tuple(token(verdict.get("invalid")).split()),
        corrections=tuple(map(read_civic, verdict.iterchildren("{*}civicAddress"))),
        match_type=token(verdict.get("matchType")),
        uri=token(verdict.get("uri")),
        display_name=token(verdict.get("displayName")),
        warnings=token(verdict.get("warnings")),
    )
