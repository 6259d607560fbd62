"""`ecrf route`: route one point or address as the server would, and explain the answer."""

import time
from typing import Any

import click

from ecrf.cli.common.loading import load_responder
from ecrf.cli.common.options import (
    DATA_HELP,
    build_config,
    data_options,
    json_option,
    service_option,
)
from ecrf.cli.common.output import print_json, warn
from ecrf.cli.common.services import describe_unknown_service, list_known_services
from ecrf.lost.messages import FindService
from ecrf.model.shapes import Point
from ecrf.model.text import one_line
from ecrf.responder.explain import explain, explain_intersection
from ecrf.routing.router import Router
from lvf.validation.result import Validation


def _parse_point(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> Point | None:
    if text is None:
        return None
    try:
        latitude, longitude = map(float, text.replace(",", " ").split())
    except ValueError:
        raise click.BadParameter(
            "give a latitude and a longitude, such as 41.281,-99.839"
        ) from None
    if not (-90 <= latitude <= 90 and -180 <= longitude <= 180):
        raise click.BadParameter("out of range; latitude comes first")
    return Point(latitude, longitude)


@click.command(epilog=DATA_HELP)
@data_options
@click.option(
    "--point",
    metavar="LAT,LON",
    callback=_parse_point,
    help="Route this position, given in WGS 84 degrees.",
)
@click.option(
    "--address", metavar="TEXT", help="Route this address or intersection, written on one line."
)
@service_option
@json_option
def route(
    point: Point | None, address: str | None, service_urn: str, as_json: bool, **data_arguments: Any
) -> int:
    """Say where one call would go, and why.

    Exits with 1 if the call has no route.
    """
    if (point and address) or not (point or address):
        raise click.UsageError("Give either --point or --address.")
    # The role is overridden because a config for an LVF would refuse to route.
    responder = load_responder(build_config(**data_arguments, server={"role": "both"}))
    now = time.time()
    validation = None
    if point:
        explanation = explain(responder, FindService(point, service_urn), now)
    else:
        book = responder.validator.book
        match = book.search_typed({}, address or "", now)
        if intersection := book.search_intersection(address or "", match):
            explanation = explain_intersection(responder, intersection, service_urn, match)
        else:
            validation = book.validate_search(match)
            request = FindService(validation.address, service_urn)
            explanation = explain(responder, request, now, match)
    _warn_if_service_is_unknown(explanation, service_urn, responder.router)

    if as_json:
        print_json(explanation)
    else:
        _print_explanation(explanation, validation)
    return 0 if explanation["uri"] else 1


def _warn_if_service_is_unknown(explanation: dict[str, Any], urn: str, router: Router) -> None:
    """Tell the user which services the data has, if `urn` is not one of them.

    If another service answered instead, the list is added to the answer's warning about that.
    Otherwise it is printed as a warning of its own.
    """
    message = describe_unknown_service(urn, router)
    if message is None:
        return
    for warning in explanation["warnings"]:
        if warning["name"] == "serviceSubstitution":
            warning["message"] += f", which is not in the data. {list_known_services(router)}"
            return
    warn(message)


def _print_explanation(explanation: dict[str, Any], validation: Validation | None) -> None:
    """Print the answer first, then its warnings, the steps that led to it, and the ids."""
    lines = [f"{mapping['uri']} ({mapping['display_name']})" for mapping in explanation["mappings"]]
    if explanation["error"]:
        lines.append(f"No route ({explanation['error']}): {explanation['message']}")
    for warning in explanation["warnings"]:
        lines.append(f"Warning ({warning['name']}): {warning['message']}")
    if validation is not None and validation.lacks_route:
        # LoST blames HNO for this, but the person who typed the number has nothing to fix.
        lines.append("The address is in the data. It is invalid only because no PSAP serves it")
    elif validation is not None and (invalid_elements := explanation["invalid"]):
        lines.append(f"The address is {explanation['status']}: check {', '.join(invalid_elements)}")
        lines += [f"Did you mean {suggestion}?" for suggestion in explanation["suggestions"]]
    for line in lines:
        click.echo(one_line(line))
    for step in explanation["steps"]:
        click.echo(f"  {one_line(step)}")
    if features := explanation["features"]:
        ids = (f"{feature['layer'] or feature['kind']} {feature['id']}" for feature in features)
        click.echo(f"  Feature ids: {one_line(', '.join(ids))}")
