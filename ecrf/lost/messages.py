"""The messages of LoST, as plain objects. Section numbers are those of RFC 5222.

Section 15 has the schema. The fields here also cover four extensions:

- draft-ietf-ecrit-similar-location adds complete and similar addresses to a validation.
- draft-ietf-ecrit-lost-planned-changes adds `asOf` and `revalidateAfter`.
- NENA i3 (section 3.4.10) adds call and incident ids, and `matchType`.
- Our own adds a `TypedAddress` to a request for validation, and a `Verdict` to its answer.

Times are seconds since 1970. A `source` or `target` is the DNS name of a server, not its URL
(section 4). A `path` names the servers that a request has passed through, in order (section 6).
"""

import math
from collections.abc import Mapping as MappingType
from dataclasses import dataclass
from typing import NamedTuple

from ecrf.model.shapes import Shape

# A civic address: the text of each element, as in {"RD": "Main", "HNO": "100"} (RFC 5139). An
# extension element that we do not know has the key `{namespace}name`.
Civic = MappingType[str, str]
# A location in either baseline profile: geodetic-2d (section 12.2) or civic (section 12.3).
Place = Shape | Civic

# The two values of `expires` that are not times (section 5.2). As infinities, they compare with
# real times as they should: the first has always expired, and the second never does.
NO_CACHE = -math.inf
NO_EXPIRATION = math.inf

# The names that RFC 5222 gives to errors and warnings. Any other name is an extension.
STANDARD_NOTICES = frozenset(
    {
        # Errors (section 13.1)
        "badRequest",
        "forbidden",
        "internalError",
        "locationProfileUnrecognized",
        "locationInvalid",
        "SRSInvalid",
        "loop",
        "notFound",
        "serverError",
        "serverTimeout",
        "serviceNotImplemented",
        # Warnings (section 13.2)
        "serviceSubstitution",
        "defaultMappingReturned",
        "locationValidationUnavailable",
    }
)

# LoST has no error for "slow down", so our client knows these two messages by their words. Released
# servers send them too, and they must never be reworded.
TOO_FAST = "This client is over its rate; only calls are not limited"
OVERLOADED = "The server is overloaded, and is answering only calls"


class LostError(Exception):
    """A LoST error (RFC 5222 section 13.1). `name` is the RFC's, such as `notFound`.

    A server that catches one answers with `<errors>`, and the client raises one on receiving that.
    """

    def __init__(self, name: str, message: str) -> None:
        super().__init__(name, message)
        self.name = name
        self.message = message

    def __str__(self) -> str:
        return f"{self.name}: {self.message}"


@dataclass(frozen=True, slots=True)
class Notice:
    """An error or a warning in a response (section 13)."""

    name: str
    message: str = ""
    source: str = ""  # the server that raised it; empty for this server


@dataclass(frozen=True, slots=True)
class CallIds:
    """The ids of the call and the incident that a request is for (i3 section 3.4.10.4)."""

    call: str
    incident: str


@dataclass(frozen=True, slots=True)
class TypedAddress:
    """An address as a person typed or stored it: in elements, on a line, or partly in each."""

    elements: Civic
    line: str = ""


class Verdict(NamedTuple):
    """What `ecrf validate` reports about a typed address. docs/validation.md explains each part."""

    status: str  # valid, ambiguous or invalid
    cause: str = ""
    invalid: tuple[str, ...] = ()
    # The form to store of a valid address, the correction of an invalid one if it has one, or the
    # choices for an ambiguous one.
    corrections: tuple[Civic, ...] = ()
    match_type: str = ""
    # The route that the data gives. It is never a default route.
    uri: str = ""
    display_name: str = ""
    warnings: str = ""


@dataclass(slots=True)
class FindService:
    """Asks which agency provides a service at a location (section 8).

    `read_request` passes these fields by position, for speed, so their order matters.
    """

    place: Place
    service: str  # a URN, as the client spelt it
    location_id: str | None = "location"  # repeated in the response (section 7)
    validate: bool = False  # section 8.3.5
    boundary_by_value: bool = False  # the boundary itself, not a reference to it (section 8.3.4)
    recursive: bool = False  # whether this server may ask others (section 8.3.3)
    path: tuple[str, ...] = ()
    as_of: float | None = None  # asks for the answer that will hold at this time
    call_ids: CallIds | None = None
    wants_complete: bool = False  # asks for the complete form of a valid address
    wants_similar: bool = False  # asks for valid addresses that are like an invalid one
    typed: TypedAddress | None = None  # asks for a verdict on this, and is set only with `validate`


@dataclass(slots=True)
class ListServicesByLocation:
    """Asks for the services just below `service` that a location has (section 11)."""

    place: Place
    service: str | None = None  # None asks for the top-level services
    location_id: str | None = "location"
    recursive: bool = True
    path: tuple[str, ...] = ()
    call_ids: CallIds | None = None


@dataclass(slots=True)
class ListServices:
    """Asks for the services just below `service` that the server knows (section 10)."""

    service: str | None = None  # None asks for the top-level services
    path: tuple[str, ...] = ()
    call_ids: CallIds | None = None


@dataclass(slots=True)
class GetServiceBoundary:
    """Asks for the service boundary that a `BoundaryReference` stands for (section 9)."""

    key: str
    call_ids: CallIds | None = None


Request = FindService | ListServicesByLocation | ListServices | GetServiceBoundary


@dataclass(frozen=True, slots=True)
class BoundaryReference:
    """Stands for a service boundary, which `source` gives in return for `key` (section 5.6)."""

    source: str
    key: str


@dataclass(slots=True)
class Mapping:
    """One agency's answer: where calls go, and how long and where that holds (RFC 5222 section 5).

    Times are seconds since 1970. `expires` is minus infinity for NO-CACHE, and infinity for
    NO-EXPIRATION.
    """

    display_name: str
    service: str
    uris: tuple[str, ...]
    # These three together identify the mapping (section 5.1).
    source: str
    source_id: str
    last_updated: float
    expires: float
    service_number: str | None = None  # the number that a person dials, such as 911
    # The region in which the answer stays the same, by value (section 5.5) or by reference.
    boundary: tuple[Place, ...] = ()
    boundary_reference: BoundaryReference | None = None
    match_type: str | None = None  # what an address matched, such as Address or RoadCenterline
    language: str = "en"  # of `display_name`
    extensions: tuple[str, ...] = ()  # another server's unknown elements, as XML to pass on


@dataclass(slots=True)
class LocationValidation:
    """The verdict on each element of a civic address (RFC 5222 section 8.4.2).

    The address is valid if `invalid` is empty (NENA-INF-027 section 2.2).
    """

    valid: tuple[str, ...] = ()
    invalid: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    complete: Civic | None = None  # the complete form of a valid address
    similar: tuple[Civic, ...] = ()  # valid addresses that are like an invalid one
    similar_omitted: int = 0  # at least this many more similar addresses were left out
    revalidate_after: float | None = None
    extensions: tuple[str, ...] = ()  # another server's unknown elements, as XML to pass on


@dataclass(slots=True)
class FindServiceResponse:
    """The answer to findService (RFC 5222 section 8). It has at least one mapping."""

    mappings: tuple[Mapping, ...]
    path: tuple[str, ...]
    location_id: str | None = None  # of the location that was used (section 7)
    validation: LocationValidation | None = None
    warnings: tuple[Notice, ...] = ()
    as_of: float | None = None  # the time for which it answers, if that is not now
    verdict: Verdict | None = None


@dataclass(slots=True)
class ServiceList:
    """The answer to listServices or, if `by_location`, to listServicesByLocation."""

    services: tuple[str, ...]  # URNs
    path: tuple[str, ...]
    by_location: bool = False
    location_id: str | None = None
    warnings: tuple[Notice, ...] = ()


@dataclass(slots=True)
class ServiceBoundaryResponse:
    """The answer to getServiceBoundary (section 9)."""

    boundary: tuple[Place, ...]
    path: tuple[str, ...]


@dataclass(slots=True)
class Errors:
    """The answer to any request for which there is no usable result (section 13.1)."""

    source: str  # the server that first raised the errors
    errors: tuple[Notice, ...]
    verdict: Verdict | None = None


@dataclass(slots=True)
class Redirect:
    """The answer in which `source` tells the client to ask `target` instead (section 13.3)."""

    source: str
    target: str
    message: str = ""
    verdict: Verdict | None = None


Response = FindServiceResponse | ServiceList | ServiceBoundaryResponse | Errors | Redirect
