"""The URL template of a raster tile service, as in https://example.org/{z}/{x}/{y}.png."""

import re
from typing import Annotated

from pydantic import AfterValidator

from ecrf.model.settings import HttpUrl

# This is what a content security policy can name. It has no form for an IPv6 address.
_HOST_AND_PORT = re.compile(r"[A-Za-z0-9-]+(?:\.[A-Za-z0-9-]+)*(?::([0-9]{1,5}))?")
_MAX_PORT = 65535
# {-y} counts rows from the south, as TMS does.
_PLACEHOLDERS = (["{x}", "{y}", "{z}"], ["{-y}", "{x}", "{z}"])


def origin_of(url: str) -> str:
    """Return the scheme, host and port of an http or https URL."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{re.split('[/?#]', rest)[0]}"


def _check_tile_url(url: str) -> str:
    host_and_port = origin_of(url).partition("://")[2]
    if "{" in host_and_port:
        raise ValueError("must name one host: replace a placeholder such as {s} with a subdomain")
    if "@" in host_and_port:
        raise ValueError("must have no user name or password, which browsers refuse to send")
    parts = _HOST_AND_PORT.fullmatch(host_and_port)
    if not parts or int(parts[1] or 0) > _MAX_PORT:
        raise ValueError("must have a host name in ASCII or an IPv4 address, and perhaps a port")
    placeholders = sorted(set(re.findall(r"\{[^{}]*\}", url.partition("#")[0])))
    if placeholders not in _PLACEHOLDERS:
        raise ValueError(
            "must have {z}, {x} and {y} (or {-y}) and no other placeholder,"
            " as in https://example.org/tiles/{z}/{x}/{y}.png"
        )
    return url


TileUrl = Annotated[HttpUrl, AfterValidator(_check_tile_url)]
