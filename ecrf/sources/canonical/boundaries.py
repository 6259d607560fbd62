"""The fields of service boundaries and peers' coverage: which service, and where its calls go."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.services import CORE, SOS, layer_of, service_named, service_of
from ecrf.model.settings import is_http_url
from ecrf.model.text import is_server_name
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.canonical.uri_table import UriTable, clean_uris
from ecrf.sources.column_values import as_mask, blanked, each_distinct, present, whole_number

_DIAL_STRING = re.compile(r"[0-9*#]+")
_PHONE_PUNCTUATION = re.compile(r"[ ()\-.]")


def _parse_service(text: str) -> str | None:
    """Read a service URN, or the name of one of the four core services, as zone layers have it."""
    if text.lower().startswith("urn:"):
        # NENA-STA-006.1.1 misprints the colon as a dot.
        return service_of(text.replace("urn:service.", "urn:service:"))
    service = service_named(text)
    return service if service in CORE else None


def set_services(
    builder: LayerBuilder, layer_service: str | None, layer_service_is_certain: bool
) -> None:
    """Decide each boundary's service, from its own service field and from its layer.

    `layer_service` is the service that the profile gives the whole layer, or None for a layer that
    combines services. It fills in wherever a feature's own service is blank or unreadable. If it
    is certain, it also overrules a feature that claims to belong in another core service's layer.
    """
    stated = each_distinct(builder["service"], _parse_service)
    unreadable = builder.has("service") & ~present(stated)
    example = builder.example("service", unreadable)
    if layer_service is None:
        message = f"the service {example or 'is blank, so it'} is not a service URN"
        builder.drop(~present(stated), "bad-service-urn", message, "critical")
        builder["service"] = stated
        return

    message = f"{example} is not a service URN; the layer's own service is used"
    builder.report(unreadable, "bad-service-urn", message, "critical")
    stated_layers = {layer_of(service) for service in stated.drop_null().to_pylist()} & set(CORE)
    # Police, fire and EMS layers often carry the PSAP's URN on every feature.
    if layer_service_is_certain or stated_layers == {SOS}:
        other_layers = set(CORE) - {layer_of(layer_service)}
        belongs_elsewhere = as_mask(
            each_distinct(stated, lambda service: layer_of(service) in other_layers, pa.bool_())
        )
        message = "the service URN is that of another layer; the layer's own service is used"
        builder.report(belongs_elsewhere, "bad-service-urn", message)
        stated = blanked(stated, belongs_elsewhere)
    builder["service"] = stated.fill_null(layer_service)


def look_up_uris(builder: LayerBuilder, table: UriTable) -> pa.Array:
    """Return the URI that `table` lists for each boundary, or null."""
    rows = zip(
        builder["service"].to_pylist(),
        builder["agency_id"].to_pylist(),
        builder["display_name"].to_pylist(),
        strict=True,
    )
    uris = [table.find(service, agency_id, name) for service, agency_id, name in rows]
    return pa.array(uris, pa.string())


def _parse_dial_string(text: str) -> str | None:
    """Read 911, 9-1-1 or a spreadsheet's 911.0 as 911."""
    if "." in text:
        text = str(whole_number(text) or text)
    digits = _PHONE_PUNCTUATION.sub("", text)
    return digits if _DIAL_STRING.fullmatch(digits) else None


def finish_boundaries(builder: LayerBuilder) -> None:
    """Check URIs and service numbers, and give each boundary a display name if it can have one.

    A boundary with no usable URI is kept, so that its calls do not go to a neighbour.
    """
    uris = each_distinct(builder["uri"], clean_uris)
    malformed = builder.has("uri") & ~present(uris)
    message = f"{builder.example('uri', malformed)} is not a URI; calls here cannot route"
    builder.report(malformed, "bad-uri", message, "critical")
    message = "there is no URI, so calls here cannot route"
    if not builder.has("uri").any():
        message += "; set uri_template or uri_table in the config"
    builder.report(~builder.has("uri"), "no-uri", message, "critical")
    builder["uri"] = uris
    builder["display_name"] = pc.coalesce(builder["display_name"], builder["agency_id"], uris)

    numbers = each_distinct(builder["service_number"], _parse_dial_string)
    undialable = builder.has("service_number") & ~present(numbers)
    message = "the service number cannot be dialled, and is left out"
    builder.report(undialable, "bad-service-number", message)
    builder["service_number"] = numbers


def finish_coverage(builder: LayerBuilder) -> None:
    """Drop the areas whose peer has no valid name, or has a URL that is not HTTP or HTTPS."""
    has_name = as_mask(each_distinct(builder["peer"], is_server_name, pa.bool_()))
    builder.drop(~has_name, "bad-peer", "the peer is not a DNS name", "critical")
    is_http = as_mask(each_distinct(builder["url"], is_http_url, pa.bool_()))
    has_bad_url = builder.has("url") & ~is_http
    builder.drop(has_bad_url, "bad-peer", "the URL is not HTTP or HTTPS", "critical")
