"""The two servers that we are measured beside: `floor`, and `postgis DSN`."""

import sys
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import asyncpg
import uvloop
from aiohttp import web
from lxml import etree

_HEADERS = {"Content-Type": "application/lost+xml;charset=utf-8"}
_PARSER = etree.XMLParser(resolve_entities=False)
_BY_POINT = "SELECT name, uri FROM psaps WHERE ST_Intersects(shape, ST_Point($1, $2, 4326)) LIMIT 1"
_BY_ADDRESS = """SELECT name, uri FROM points JOIN psaps ON ST_Intersects(psaps.shape, points.shape)
WHERE county = upper($1) AND town = upper($2) AND street = upper($3) AND number = $4
AND kind = upper($5) AND direction = upper($6) AND unit = upper($7) AND code = $8 LIMIT 1"""


def _response(name: str, uri: str, location_id: str, validation: str = "") -> bytes:
    expires = (datetime.now(UTC) + timedelta(minutes=15)).isoformat(timespec="seconds")
    return (
        '<?xml version="1.0" encoding="UTF-8"?><findServiceResponse'
        ' xmlns="urn:ietf:params:xml:ns:lost1">'
        f'<mapping expires="{expires}" lastUpdated="2026-01-15T00:00:00Z"'
        ' source="a.example" sourceId="1">'
        f'<displayName xml:lang="en">{escape(name)}</displayName><service>urn:service:sos</service>'
        f"<uri>{escape(uri)}</uri><serviceNumber>911</serviceNumber></mapping>{validation}"
        '<path><via source="a.example"/></path><locationUsed'
        f" id={quoteattr(location_id)}/></findServiceResponse>"
    ).encode()


_FIXED = _response("Psap 1", "sip:sos@psap1.example", "psap1.-0")


async def floor(request: web.Request) -> web.Response:
    await request.read()
    return web.Response(body=_FIXED, headers=_HEADERS)


class Postgis:
    """asyncpg prepares each statement once for each connection."""

    async def pool(self, _: web.Application) -> AsyncIterator[None]:
        async def no_reset(_: Any) -> None:
            """The default would cost a second round trip for each query."""

        async with asyncpg.create_pool(
            sys.argv[2], min_size=4, max_size=4, reset=no_reset
        ) as self._pool:
            yield

    async def handle(self, request: web.Request) -> web.Response:
        location, validation = etree.fromstring(await request.read(), _PARSER)[0], ""
        if location.get("profile") == "civic":
            sent = {child.tag.rpartition("}")[2]: child.text or "" for child in location[0]}
            rest = (sent.get(element, "") for element in ("STS", "PRD", "UNIT", "PC"))
            row = await self._pool.fetchrow(
                _BY_ADDRESS, sent["A2"], sent["A3"], sent["RD"], int(sent["HNO"]), *rest
            )
            validation = f"<locationValidation><valid>{' '.join(sent)}</valid></locationValidation>"
        else:
            latitude, longitude = map(float, (location[0][0].text or "").split())
            row = await self._pool.fetchrow(_BY_POINT, longitude, latitude)
        return web.Response(
            body=_response(row[0], row[1], location.get("id", ""), validation), headers=_HEADERS
        )


if __name__ == "__main__":
    app, postgis = web.Application(), Postgis()
    if sys.argv[1] == "postgis":
        app.cleanup_ctx.append(postgis.pool)
    app.router.add_post("/lost", floor if sys.argv[1] == "floor" else postgis.handle)
    web.run_app(
        app, host="127.0.0.1", port=int(sys.argv[-1]), access_log=None, loop=uvloop.new_event_loop()
    )
