"""The fields of service boundaries: which service, and where to send its calls."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.problems import InputError
from ecrf.model.services import CORE, SOS, layer_of, service_named, service_of
from ecrf.model.settings import is_http_url
from ecrf.model.text import is_server_name, is_uri, one_line
from ecrf.sources.sheet import Sheet
from ecrf.sources.tables import Table, simplified
from ecrf.sources.values import blanked, each_distinct, present, whole_number

_DIALLED = re.compile(r"[0-9*#]+")
_AGENCY_COLUMNS = ("agency", "agencyid", "displayname", "dsplayname", "name")
_URI_COLUMNS = ("uri", "serviceuri")


@dataclass(frozen=True)
class UriTable:
    """URIs by agency, for data in which they are still empty."""

    uris: dict[tuple[str | None, str], str] = field(default_factory=dict)

    def find(self, service: str | None, *names: str | None) -> str | None:
        keys = ((s, name.casefold()) for name in names if name for s in (service, None))
        return next((self.uris[key] for key in keys if key in self.uris), None)


def read_uri_table(path: Path) -> UriTable:
    table = Table(path, str(path))
    header = [simplified(name) for name in table.header]
    agency, uri, service = (
        next((header.index(name) for name in names if name in header), None)
        for names in (_AGENCY_COLUMNS, _URI_COLUMNS, ("service", "serviceurn"))
    )
    if agency is None or uri is None:
        raise InputError(f"{path}: needs the columns agency and uri, and may have service")
    uris: dict[tuple[str | None, str], str] = {}
    for line, row in table.rows():
        cells = [one_line(cell) for cell in row]
        named = "" if service is None else cells[service]
        if named and not service_named(named):
            raise InputError(f"{path}, line {line}: {named} is not a service")
        if not usable_uris(cells[uri]):
            raise InputError(f"{path}, line {line}: '{cells[uri]}' is not a URI")
        key = (service_named(named) if named else None, cells[agency].casefold())
        if uris.setdefault(key, cells[uri]) != cells[uri]:
            raise InputError(f"{path}, line {line}: {cells[agency]} already has another URI")
    return UriTable(uris)


def usable_uris(text: str) -> str | None:
    """One URI for each scheme (RFC 5222 section 5.8), separated by spaces."""
    uris = [uri.strip("<>,") for uri in text.split()]
    schemes = {uri.partition(":")[0].lower() for uri in uris}
    return " ".join(uris) if uris and len(schemes) == len(uris) and all(map(is_uri, uris)) else None


def _service_in(text: str) -> str | None:
    """A URN; or one of the four core services by name, as some zone layers have it."""
    if text.lower().startswith("urn:"):
        return service_of(text.replace("urn:service.", "urn:service:"))  # STA-006.1.1's misprint
    service = service_named(text)
    return service if service in CORE else None


def settle_services(sheet: Sheet, layer_service: str | None, is_firm: bool) -> None:
    """`layer_service` is what the layer's name says, and `is_firm` whether that is beyond doubt."""
    stated = each_distinct(sheet["service"], _service_in)
    unreadable = sheet.has("service") & ~present(stated)
    example = sheet.example("service", unreadable)
    if layer_service is None:
        message = f"the service {example or 'is blank, so it'} is not a service URN"
        sheet.drop(~present(stated), "bad-service-urn", message, "critical")
        sheet["service"] = stated
        return
    message = f"{example} is not a service URN; the layer's own service is used"
    sheet.note(unreadable, "bad-service-urn", message, "critical")
    cores = {layer_of(service) for service in stated.drop_null().to_pylist()} & set(CORE)
    if is_firm or cores == {SOS}:  # responders' layers often carry the PSAP's URN throughout
        others = set(CORE) - {layer_of(layer_service)}
        astray = each_distinct(stated, lambda s: layer_of(s) in others, pa.bool_()).fill_null(False)
        message = "the service URN is that of another layer; the layer's own service is used"
        sheet.note(astray.to_numpy(False), "bad-service-urn", message)
        stated = blanked(stated, astray)
    sheet["service"] = stated.fill_null(layer_service)


def uris_from_table(sheet: Sheet, table: UriTable) -> pa.Array:
    columns = (sheet[name].to_pylist() for name in ("service", "agency_id", "display_name"))
    return pa.array([table.find(*row) for row in zip(*columns, strict=True)], pa.string())


def _dialled(text: str) -> str | None:
    number = re.sub(r"[ ()\-.]", "", str(whole_number(text) or text) if "." in text else text)
    return number if _DIALLED.fullmatch(number) else None


def finish_boundaries(sheet: Sheet) -> None:
    """A boundary with no usable URI is kept, so that its calls do not go to a neighbour."""
    uris = each_distinct(sheet["uri"], usable_uris)
    bad = sheet.has("uri") & ~present(uris)
    sheet.note(
        bad,
        "bad-uri",
        f"{sheet.example('uri', bad)} is not a URI; calls here cannot route",
        "critical",
    )
    message = (
        "there is no URI, so calls here cannot route; set uri_template or uri_table in the config"
    )
    sheet.note(~sheet.has("uri"), "no-uri", message, "critical")
    sheet["uri"] = uris
    sheet["display_name"] = pc.coalesce(sheet["display_name"], sheet["agency_id"], uris)

    numbers = each_distinct(sheet["service_number"], _dialled)
    undialable = sheet.has("service_number") & ~present(numbers)
    sheet.note(
        undialable, "bad-service-number", "the service number cannot be dialled, and is left out"
    )
    sheet["service_number"] = numbers


def finish_coverage(sheet: Sheet) -> None:
    named = each_distinct(sheet["peer"], is_server_name, pa.bool_()).fill_null(False)
    sheet.drop(~named.to_numpy(False), "bad-peer", "the peer is not a DNS name", "critical")
    reachable = each_distinct(sheet["url"], is_http_url, pa.bool_()).fill_null(True)
    sheet.drop(~reachable.to_numpy(False), "bad-peer", "the URL is not HTTP or HTTPS", "critical")
