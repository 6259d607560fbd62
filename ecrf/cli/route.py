"""`ecrf route`"""

import json
import time
from typing import Any

import click

from ecrf.cli.common import configured, data_options, json_option, loaded
from ecrf.lost.messages import Errors, FindService, FindServiceResponse, Place
from ecrf.model.services import PUBLIC, service_named, urn_of
from ecrf.model.shapes import Point
from ecrf.model.text import one_line
from ecrf.routing.explain import steps
from ecrf.routing.responder import Outcome, Referral


def _point(_context: click.Context, _option: click.Parameter, text: str | None) -> Point | None:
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


def _described(outcome: Outcome) -> dict[str, Any]:
    response, position = outcome.response, outcome.answer.position
    result: dict[str, Any] = dict.fromkeys(
        ("uri", "display_name", "service", "match_type", "error", "message")
    )
    result |= {"mappings": [], "warnings": []}
    if isinstance(response, FindServiceResponse):
        first = response.mappings[0]
        result |= {
            "uri": first.uris[0],
            "display_name": first.display_name,
            "service": first.service,
            "match_type": first.match_type,
            "mappings": [
                {"uri": m.uris[0], "display_name": m.display_name} for m in response.mappings
            ],
            "warnings": [{"name": w.name, "message": w.message} for w in response.warnings],
        }
    elif isinstance(response, Errors):
        result |= {"error": response.errors[0].name, "message": response.errors[0].message}
    elif isinstance(response, Referral):
        result |= {"error": "redirect", "message": f"The location is for {response.server.name}"}
    longitude, latitude = position or (None, None)
    return result | {"latitude": latitude, "longitude": longitude, "steps": steps(outcome.answer)}


def _lines(result: dict[str, Any]) -> list[str]:
    lines = [f"{mapping['uri']}  ({mapping['display_name']})" for mapping in result["mappings"]]
    if result["error"]:
        lines.append(f"No route ({result['error']}): {result['message']}")
    lines += [
        f"Warning ({warning['name']}): {warning['message']}" for warning in result["warnings"]
    ]
    return [*map(one_line, lines), *(f"  {one_line(step)}" for step in result["steps"])]


@click.command()
@data_options
@click.option("--point", metavar="LAT,LON", callback=_point, help="A position in WGS 84 degrees.")
@click.option("--address", metavar="TEXT", help="An address on one line.")
@click.option(
    "--service", metavar="URN", default="urn:service:sos", help="A URN, or police, fire or ems."
)
@json_option
def route(
    point: Point | None, address: str | None, service: str, as_json: bool, **data: Any
) -> int:
    """Say where one call would go, and why."""
    if (point is None) == (not address):
        raise click.UsageError("Give either --point or --address.")
    if ":" not in service and (named := service_named(service)):
        service = urn_of(named, PUBLIC)
    responder = loaded(configured(**data, server={"role": "both"}))
    place: Place = point or responder.router.snapshot.addresses.parse(address or "")
    result = _described(responder.find_service(FindService(place, service), time.time()))
    click.echo(json.dumps(result, indent=2) if as_json else "\n".join(_lines(result)))
    return 0 if result["uri"] else 1
