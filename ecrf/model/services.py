"""Service URNs, and the one table of which of them mean the same.

Inside the program a service is a dotted name with no prefix: `sos` for the PSAP, `police`,
`police.sheriff`, `coast_guard`. Its first label names the layer that holds its boundaries.
"""

import re
from functools import lru_cache

SOS = "sos"
ADDITIONAL_DATA = "additionaldata"
CORE = (SOS, "police", "fire", "ems")
NOT_IMPLEMENTED_URI = "urn:emergency:servicenotimplemented"  # i3 section 4.3.4

PUBLIC, EMERGENCY, LEGACY = "urn:service:", "urn:emergency:service:", "urn:nena:service:"

_LABELS = re.compile(r"[a-z0-9][a-z0-9_\-]*(?:\.[a-z0-9][a-z0-9_\-]*){0,8}")
# RFC 5031's names for the responders that NENA names otherwise.
_SYNONYMS = {
    "ambulance": "ems",
    "marine": "coast_guard",
    "mountain": "mountain_rescue",
    "poison": "poison_control",
}
_PUBLIC_NAMES = {ours: theirs for theirs, ours in _SYNONYMS.items()}
# Filed under sos, not responder.
_UNDER_SOS = ("level_2_esrp", "level_3_esrp", "call_taker", "animal-control", "gas", "physician")
# Top-level services, which are not emergency services: nothing can stand in for them.
_TOP_LEVEL = {ADDITIONAL_DATA: "additionalData", "serviceagencylocator": "serviceAgencyLocator"}
_OTHER = "service:"  # marks any other top-level service, such as urn:service:counseling
# These have boundaries of their own in some data, and otherwise mean the PSAP.
PSAP = "psap"
RESPONDER = "responder"
# These answer only some of the calls for their service, unlike police.sheriff or fire.airport.
_SPECIALITY = re.compile(r"ems\.air|fire\.(?:forest|hazmat)|police\.federal\.[^.]+")


def _split(urn: str) -> tuple[str, str] | None:
    urn = urn.lower()
    for prefix in (PUBLIC, EMERGENCY, LEGACY):
        if urn.startswith(prefix) and _LABELS.fullmatch(urn, len(prefix)):
            return prefix, urn[len(prefix) :]
    return None


@lru_cache(maxsize=1024)
def service_of(urn: str) -> str | None:
    """The service that a URN means, or None if it is not a service URN."""
    parts = _split(urn)
    if parts is None:
        return None
    labels = parts[1].split(".")
    if labels[0] == "test":
        labels = labels[1:] if labels[1:2] in ([SOS], [RESPONDER]) else [SOS, *labels[1:]]
    top, *below = labels
    if top not in (SOS, RESPONDER):
        return ".".join(labels) if top in (PSAP, *_TOP_LEVEL) else _OTHER + ".".join(labels)
    if not below:
        return top
    if below[0] == PSAP and top == SOS:
        below[0] = SOS
    elif below[0] == "federal":  # as NENA-STA-006.2a files the federal police
        below.insert(0, "police")
    return ".".join([_SYNONYMS.get(below[0], below[0]), *below[1:]])


def service_named(name: str) -> str | None:
    """Read a service as people write it in settings: a URN, or a short name such as `fire`."""
    name = name.strip().lower()
    if name.startswith("urn:"):
        return service_of(name)
    if name in (SOS, PSAP):
        return SOS
    if name.startswith(_OTHER):  # our own name for it, as settings pass between processes
        return service_of(PUBLIC + name.removeprefix(_OTHER))
    is_top_level = name.partition(".")[0] in (SOS, RESPONDER, *_TOP_LEVEL)
    return service_of(EMERGENCY + (name if is_top_level else f"{RESPONDER}.{name}"))


def layer_of(service: str) -> str:
    return service.partition(".")[0]


def service_label(service: str) -> str:
    return {SOS: "PSAP", "ems": "EMS"}.get(service, service.replace("_", " "))


def is_within(service: str, ancestor: str) -> bool:
    return service == ancestor or service.startswith(ancestor + ".")


def is_speciality(service: str) -> bool:
    return any(_SPECIALITY.fullmatch(each) for each in (service, service.rpartition(".")[0]))


def is_emergency(service: str) -> bool:
    return layer_of(service) not in _TOP_LEVEL and not service.startswith(_OTHER)


def parent_of(service: str) -> str | None:
    """The service that stands in when `service` has no boundaries of its own."""
    if "." in service:
        return service.rpartition(".")[0]
    return SOS if service != SOS and is_emergency(service) else None


def prefix_of(urn: str) -> str:
    parts = _split(urn)
    return parts[0] if parts else PUBLIC


def urn_of(service: str, prefix: str = EMERGENCY) -> str:
    """The usual URN of a service among those that start with `prefix`."""
    layer, dot, below = service.partition(".")
    if layer.startswith(_OTHER):
        return prefix + service.removeprefix(_OTHER)
    if layer in _TOP_LEVEL:
        return prefix + _TOP_LEVEL[layer] + dot + below
    if layer in (SOS, PSAP, RESPONDER):
        return prefix + service
    if prefix == PUBLIC:
        return f"{prefix}{SOS}.{_PUBLIC_NAMES.get(layer, layer)}{dot}{below}"
    return f"{prefix}{SOS if layer in _UNDER_SOS else RESPONDER}.{service}"


def _urns_of(service: str, prefix: str) -> list[str]:
    if prefix == PUBLIC:
        for_callers = layer_of(service) not in (PSAP, RESPONDER, *_TOP_LEVEL, *_UNDER_SOS[:3])
        return [urn_of(service, prefix)] if for_callers else []
    return [f"{prefix}sos.psap"] if service == SOS else [urn_of(service, prefix)]


def children(services: set[str], urn: str | None) -> list[str]:
    """The URNs one level below `urn`, or the top-level ones, that lead to any of `services`."""
    if urn is None:
        urns = (urn for s in services for p in (PUBLIC, EMERGENCY) for urn in _urns_of(s, p))
        return sorted({urn.partition(".")[0] for urn in urns})
    stem = urn.lower() + "."
    asked = service_of(urn)
    found = set()
    for service in services:
        for whole in _urns_of(service, prefix_of(urn)):
            if whole.lower().startswith(stem):
                found.add(whole[: len(stem)] + whole[len(stem) :].partition(".")[0])
            elif asked and service.startswith(asked + "."):  # asked by a synonym
                found.add(stem + service[len(asked) + 1 :].partition(".")[0])
    return sorted(found)
