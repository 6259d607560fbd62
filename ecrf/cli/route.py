"""`ecrf route`"""

import json
import time
from typing import Any

import click

from ecrf.cli.common import configured, data_options, json_option, loaded, service_option
from ecrf.lost.messages import FindService
from ecrf.model.shapes import Point
from ecrf.model.text import one_line
from ecrf.routing.explain import explain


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


def _lines(result: dict[str, Any]) -> list[str]:
    lines = [f"{mapping['uri']} ({mapping['display_name']})" for mapping in result["mappings"]]
    if result["error"]:
        lines.append(f"No route ({result['error']}): {result['message']}")
    lines += [
        f"Warning ({warning['name']}): {warning['message']}" for warning in result["warnings"]
    ]
    if result.get("invalid"):
        lines.append(f"The address is {result['status']}: check {', '.join(result['invalid'])}")
        lines += [f"Did you mean {suggestion}?" for suggestion in result["suggestions"]]
    return [*map(one_line, lines), *(f"  {one_line(step)}" for step in result["steps"])]


@click.command()
@data_options
@click.option("--point", metavar="LAT,LON", callback=_point, help="A position in WGS 84 degrees.")
@click.option("--address", metavar="TEXT", help="An address on one line.")
@service_option
@json_option
def route(
    point: Point | None, address: str | None, service: str, as_json: bool, **data: Any
) -> int:
    """Say where one call would go, and why."""
    if (point is None) == (not address):
        raise click.UsageError("Give either --point or --address.")
    responder = loaded(configured(**data, server={"role": "both"}))
    book, now = responder.validator.book, time.time()
    if point:
        result = explain(responder, FindService(point, service), now)
    else:
        match = book.search_typed({}, address or "", now)
        elements = book.validate_search(match).address
        result = explain(responder, FindService(elements, service), now, match)
    click.echo(json.dumps(result, indent=2) if as_json else "\n".join(_lines(result)))
    return 0 if result["uri"] else 1
