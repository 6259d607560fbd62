"""The messages of LoST (RFC 5222 section 15), as plain objects."""

import math
from collections.abc import Mapping as MappingType
from dataclasses import dataclass

from ecrf.model.shapes import Shape

# Civic element to text. An unknown extension is named `{namespace}name`.
Civic = MappingType[str, str]
Place = Shape | Civic

NO_CACHE = -math.inf
NO_EXPIRATION = math.inf

# The errors and warnings of RFC 5222 section 13. Any other name is an extension.
STANDARD_NOTICES = frozenset(
    {"badRequest", "forbidden", "internalError", "locationProfileUnrecognized", "locationInvalid"}
    | {"SRSInvalid", "loop", "notFound", "serverError", "serverTimeout", "serviceNotImplemented"}
    | {"serviceSubstitution", "defaultMappingReturned", "locationValidationUnavailable"}
)


class LostError(Exception):
    """A request that is answered with `<errors>`. `name` is the RFC's, such as `notFound`."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(name, message)
        self.name = name
        self.message = message

    def __str__(self) -> str:
        return f"{self.name}: {self.message}"


@dataclass(frozen=True, slots=True)
class Notice:
    """An error or a warning. `source` is the server that raised it, if not this one."""

    name: str
    message: str = ""
    source: str = ""


@dataclass(frozen=True, slots=True)
class CallIds:
    call: str
    incident: str


@dataclass(slots=True)
class FindService:
    place: Place
    service: str
    location_id: str | None = "location"
    validate: bool = False
    boundary_by_value: bool = False
    recursive: bool = False
    path: tuple[str, ...] = ()
    as_of: float | None = None
    call_ids: CallIds | None = None
    wants_complete: bool = False
    wants_similar: bool = False


@dataclass(slots=True)
class ListServicesByLocation:
    place: Place
    service: str | None = None
    location_id: str | None = "location"
    recursive: bool = True
    path: tuple[str, ...] = ()
    call_ids: CallIds | None = None


@dataclass(slots=True)
class ListServices:
    service: str | None = None
    path: tuple[str, ...] = ()
    call_ids: CallIds | None = None


@dataclass(slots=True)
class GetServiceBoundary:
    key: str
    call_ids: CallIds | None = None


Request = FindService | ListServicesByLocation | ListServices | GetServiceBoundary


@dataclass(frozen=True, slots=True)
class BoundaryReference:
    source: str
    key: str


@dataclass(slots=True)
class Mapping:
    """Times are seconds since 1970. `expires` is infinite for NO-CACHE (-) and NO-EXPIRATION."""

    display_name: str
    service: str
    uris: tuple[str, ...]
    source: str
    source_id: str
    last_updated: float
    expires: float
    service_number: str | None = None
    boundary: tuple[Place, ...] = ()
    boundary_reference: BoundaryReference | None = None
    match_type: str | None = None
    language: str = "en"
    extensions: tuple[str, ...] = ()  # another server's, as XML


@dataclass(slots=True)
class LocationValidation:
    valid: tuple[str, ...] = ()
    invalid: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    complete: Civic | None = None
    similar: tuple[Civic, ...] = ()
    similar_omitted: int = 0
    revalidate_after: float | None = None
    extensions: tuple[str, ...] = ()


@dataclass(slots=True)
class FindServiceResponse:
    mappings: tuple[Mapping, ...]
    path: tuple[str, ...]
    location_id: str | None = None
    validation: LocationValidation | None = None
    warnings: tuple[Notice, ...] = ()
    as_of: float | None = None


@dataclass(slots=True)
class ServiceList:
    """The answer to listServices, or to listServicesByLocation."""

    services: tuple[str, ...]
    path: tuple[str, ...]
    by_location: bool = False
    location_id: str | None = None
    warnings: tuple[Notice, ...] = ()


@dataclass(slots=True)
class ServiceBoundaryResponse:
    boundary: tuple[Place, ...]
    path: tuple[str, ...]


@dataclass(slots=True)
class Errors:
    source: str
    errors: tuple[Notice, ...]


@dataclass(slots=True)
class Redirect:
    source: str
    target: str
    message: str = ""


Response = FindServiceResponse | ServiceList | ServiceBoundaryResponse | Errors | Redirect
