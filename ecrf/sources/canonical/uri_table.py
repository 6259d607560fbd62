"""The config's `uri_table`: a user's table of agencies and URIs, for data that has no URIs yet."""

from dataclasses import dataclass, field
from pathlib import Path

from ecrf.model.problems import InputError
from ecrf.model.services import service_named
from ecrf.model.text import is_uri, one_line
from ecrf.sources.table_reader import Table, simplified

# The headings that each column may have, in order of preference, as `simplified` writes them.
_AGENCY_COLUMNS = ("agency", "agencyid", "displayname", "dsplayname", "name")
_URI_COLUMNS = ("uri", "serviceuri")
_SERVICE_COLUMNS = ("service", "serviceurn")


@dataclass(frozen=True)
class UriTable:
    """URIs by service (None for every service) and case-folded agency.

    Its `repr` goes into the id of every source, so its name, field and plain keys must stay.
    """

    uris: dict[tuple[str | None, str], str] = field(default_factory=dict)

    def find(
        self, service: str | None, agency_id: str | None, display_name: str | None
    ) -> str | None:
        """Look an agency up by id and then by name. A row for its service beats a general one."""
        for agency in (agency_id, display_name):
            if not agency:
                continue
            for key in ((service, agency.casefold()), (None, agency.casefold())):
                if key in self.uris:
                    return self.uris[key]
        return None


def clean_uris(text: str) -> str | None:
    """Return the URIs in `text` separated by single spaces, or None if they cannot be used.

    They cannot if there are none, if one is not a URI, or if two have the same scheme, which
    RFC 5222 section 5.8 forbids.
    """
    uris = [uri.strip("<>,") for uri in text.split()]
    schemes = {uri.partition(":")[0].lower() for uri in uris}
    if uris and len(schemes) == len(uris) and all(map(is_uri, uris)):
        return " ".join(uris)
    return None


def _find_column(header: list[str], names: tuple[str, ...]) -> int | None:
    return next((header.index(name) for name in names if name in header), None)


def read_uri_table(path: Path) -> UriTable:
    """Read a CSV or XLSX file. Raises InputError, naming the line, for any row that is wrong."""
    table = Table(path, label=str(path))
    header = [simplified(name) for name in table.header]
    agency_column = _find_column(header, _AGENCY_COLUMNS)
    uri_column = _find_column(header, _URI_COLUMNS)
    service_column = _find_column(header, _SERVICE_COLUMNS)
    if agency_column is None or uri_column is None:
        raise InputError(f"{path}: needs the columns agency and uri, and may have service")

    uris: dict[tuple[str | None, str], str] = {}
    for line, cells in table.rows():
        agency, uri = one_line(cells[agency_column]), one_line(cells[uri_column])
        service_name = "" if service_column is None else one_line(cells[service_column])
        service = service_named(service_name) if service_name else None
        if service_name and not service:
            raise InputError(f"{path}, line {line}: {service_name} is not a service")
        if not clean_uris(uri):
            raise InputError(f"{path}, line {line}: '{uri}' is not a URI")
        if uris.setdefault((service, agency.casefold()), uri) != uri:
            raise InputError(f"{path}, line {line}: {agency} already has another URI")
    return UriTable(uris)
