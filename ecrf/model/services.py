"""Service URNs (RFC 5031), and the one table that says which of them mean the same service.

Several URNs can name one service. These all ask for the police:

    urn:service:sos.police                    as a caller's device asks (RFC 5031)
    urn:emergency:service:responder.police    as an element inside the ESInet asks (NENA i3)
    urn:nena:service:responder.police         as data built to NENA-STA-006.1.1 has it

Inside the program, a *service* is therefore a dotted name with no prefix: `sos` for the PSAP,
`police`, `police.sheriff`, `coast_guard`. Its first label names the layer that holds its
boundaries. This module converts between URNs and services (rule 6 in docs/routing.md).
"""

import re
from functools import lru_cache

SOS = "sos"
ADDITIONAL_DATA = "additionaldata"
# The PSAP and the three main responders.
CORE = (SOS, "police", "fire", "ems")
# These two have boundaries of their own in some data. Otherwise they mean the PSAP.
PSAP = "psap"
RESPONDER = "responder"

# A boundary with this URI gives the error serviceNotImplemented (i3 section 4.3.4).
NOT_IMPLEMENTED_URI = "urn:emergency:servicenotimplemented"

# The prefixes of service URNs.
PUBLIC = "urn:service:"
EMERGENCY_PREFIX = "urn:emergency:service:"
_LEGACY_PREFIX = "urn:nena:service:"

# What may follow the prefix: up to nine labels, joined by dots.
_LABELS = re.compile(r"[a-z0-9][a-z0-9_\-]*(?:\.[a-z0-9][a-z0-9_\-]*){0,8}")

# RFC 5031 and NENA have different names for these responders. The program uses NENA's.
_NENA_NAME_OF = {
    "ambulance": "ems",
    "marine": "coast_guard",
    "mountain": "mountain_rescue",
    "poison": "poison_control",
}
_PUBLIC_NAME_OF = {nena_name: public_name for public_name, nena_name in _NENA_NAME_OF.items()}

# These are steps on a call's way through the ESInet, which a caller never asks for.
_ESINET_HOPS = ("level_2_esrp", "level_3_esrp", "call_taker")
# The URNs of these have `sos.` where those of other responders have `responder.`.
_FILED_UNDER_SOS = (*_ESINET_HOPS, "animal-control", "gas", "physician")
# NENA's top-level services that are not emergency services, each with its spelling in a URN.
_NON_EMERGENCY = {ADDITIONAL_DATA: "additionalData", "serviceagencylocator": "serviceAgencyLocator"}
# Any other top-level service gets this mark: urn:service:counseling is `service:counseling`.
# Without it, the service could not be told from a responder of the same name.
_OTHER_MARK = "service:"
# These answer only some of the calls for their service, unlike police.sheriff or fire.airport.
_SPECIALITY = re.compile(r"ems\.air|fire\.(?:forest|hazmat)|police\.federal\.[^.]+")


def _known_prefix(urn: str) -> str | None:
    """Return the prefix of a well-formed service URN, or None for any other text."""
    urn = urn.lower()
    for prefix in (PUBLIC, EMERGENCY_PREFIX, _LEGACY_PREFIX):
        if urn.startswith(prefix) and _LABELS.fullmatch(urn, len(prefix)):
            return prefix
    return None


def _without_test_label(labels: list[str]) -> list[str]:
    """Read a test call as the real one: `test.sos.fire` and `test.fire` are both `sos.fire`."""
    first, *rest = labels
    if first != "test":
        return labels
    if rest and rest[0] in (SOS, RESPONDER):
        return rest
    return [SOS, *rest]


@lru_cache(maxsize=1024)
def service_of(urn: str) -> str | None:
    """Return the service that a URN means, or None if it is not a service URN.

    Case is ignored (RFC 5031 section 3).
    """
    prefix = _known_prefix(urn)
    if prefix is None:
        return None
    labels = _without_test_label(urn.lower().removeprefix(prefix).split("."))
    top, *below = labels
    if top == PSAP or top in _NON_EMERGENCY:
        return ".".join(labels)
    if top not in (SOS, RESPONDER):
        return _OTHER_MARK + ".".join(labels)
    if not below:
        return top

    layer, *subservices = below
    if top == SOS and layer == PSAP:
        layer = SOS
    elif layer == "federal":
        # NENA-STA-006.2a files the federal police directly under `responder`.
        layer, subservices = "police", below
    return ".".join([_NENA_NAME_OF.get(layer, layer), *subservices])


def service_named(name: str) -> str | None:
    """Read a service as people write it in settings: a URN, or a short name such as `fire`.

    Return None if the text is neither.
    """
    name = name.strip().lower()
    if name.startswith("urn:"):
        return service_of(name)
    if name in (SOS, PSAP):
        return SOS
    if name.startswith(_OTHER_MARK):
        # Settings are read again when they pass between processes, with the mark already added.
        return service_of(PUBLIC + name.removeprefix(_OTHER_MARK))
    if layer_of(name) in (SOS, RESPONDER, *_NON_EMERGENCY):
        return service_of(EMERGENCY_PREFIX + name)
    return service_of(f"{EMERGENCY_PREFIX}{RESPONDER}.{name}")


def layer_of(service: str) -> str:
    """Return the layer that holds a service's boundaries: `police` for `police.sheriff`."""
    return service.partition(".")[0]


def service_label(service: str) -> str:
    """Return a service's name for use in a sentence, such as "PSAP" or "coast guard"."""
    return {SOS: "PSAP", "ems": "EMS"}.get(service, service.replace("_", " "))


def is_within(service: str, ancestor: str) -> bool:
    """Return whether `service` is `ancestor` or one of its subservices."""
    return service == ancestor or service.startswith(ancestor + ".")


def is_speciality(service: str) -> bool:
    """Return whether a service, or its parent, takes only some calls, as `ems.air` does."""
    parent = service.rpartition(".")[0]
    return bool(_SPECIALITY.fullmatch(service) or _SPECIALITY.fullmatch(parent))


def is_emergency(service: str) -> bool:
    """Return whether this is an emergency service, for which the PSAP can stand in."""
    return layer_of(service) not in _NON_EMERGENCY and not service.startswith(_OTHER_MARK)


def parent_of(service: str) -> str | None:
    """Return the service that stands in when `service` has no boundaries of its own, if any.

    Dropping the last label gives a more general service (RFC 5031 section 3). The PSAP is the
    most general emergency service.
    """
    if "." in service:
        return service.rpartition(".")[0]
    if service != SOS and is_emergency(service):
        return SOS
    return None


def prefix_of(urn: str) -> str:
    """Return the prefix of a service URN. Any other text gets the public prefix."""
    return _known_prefix(urn) or PUBLIC


def urn_of(service: str, prefix: str = EMERGENCY_PREFIX) -> str:
    """Return the usual URN of a service, among those that start with `prefix`."""
    layer, dot, subservices = service.partition(".")
    if layer.startswith(_OTHER_MARK):
        return prefix + service.removeprefix(_OTHER_MARK)
    if layer in _NON_EMERGENCY:
        return prefix + _NON_EMERGENCY[layer] + dot + subservices
    if layer in (SOS, PSAP, RESPONDER):
        return prefix + service
    if prefix == PUBLIC:
        return f"{prefix}{SOS}.{_PUBLIC_NAME_OF.get(layer, layer)}{dot}{subservices}"
    top = SOS if layer in _FILED_UNDER_SOS else RESPONDER
    return f"{prefix}{top}.{service}"


def _listed_urn(service: str, prefix: str) -> str | None:
    """Return the URN by which a list shows a service, or None if it has none under `prefix`."""
    if prefix == PUBLIC:
        if layer_of(service) in (PSAP, RESPONDER, *_NON_EMERGENCY, *_ESINET_HOPS):
            return None
    elif service == SOS:
        return f"{prefix}sos.psap"
    return urn_of(service, prefix)


def _top_level_urns(services: set[str]) -> set[str]:
    return {
        listed.partition(".")[0]
        for service in services
        for prefix in (PUBLIC, EMERGENCY_PREFIX)
        if (listed := _listed_urn(service, prefix))
    }


def _urns_just_below(services: set[str], parent_urn: str) -> set[str]:
    stem = parent_urn.lower() + "."
    prefix = prefix_of(parent_urn)
    parent = service_of(parent_urn)
    urns = set()
    for service in services:
        listed = _listed_urn(service, prefix)
        if listed is None:
            continue
        if listed.lower().startswith(stem):
            next_label = listed[len(stem) :].partition(".")[0]
            urns.add(listed[: len(stem)] + next_label)
        elif parent and service.startswith(parent + "."):
            # The client named the parent by a synonym, so the child is named by it too.
            next_label = service.removeprefix(parent + ".").partition(".")[0]
            urns.add(stem + next_label)
    return urns


def children(services: set[str], urn: str | None) -> list[str]:
    """Return the URNs one level below `urn` that lead to any of `services`, sorted.

    With no `urn`, return the top-level ones. This is the answer to listServices and to
    listServicesByLocation (RFC 5222 sections 10 and 11).
    """
    if urn is None:
        return sorted(_top_level_urns(services))
    return sorted(_urns_just_below(services, urn))
