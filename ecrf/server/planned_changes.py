"""The polling routes of the planned-changes extension."""

from aiohttp import web

from ecrf.lost.names import CIVIC_PREFIXES, PREFIX_OF_ELEMENT
from ecrf.model.times import format_time
from ecrf.server.node import Node
from ecrf.snapshot.change_sets import ChangeSet

# The draft's own base, then those that Texas A&M's tests use.
_BASES = ("/LoST/v1", "/LoST", "")


def planned_change_routes(node: Node) -> list[web.RouteDef]:
    def change_sets() -> dict[str, ChangeSet]:
        return node.desk.snapshot.change_sets

    async def poll(request: web.Request) -> web.Response:
        """After an id that we do not know, the client gets all: too many is the safe side."""
        ids, last = list(change_sets()), request.query.get("changeSetId")
        return web.json_response(ids[ids.index(last) + 1 :] if last in ids else ids)

    async def get_change_set(request: web.Request) -> web.Response:
        found = change_sets().get(request.query.get("changeSetId", ""))
        if found is None:
            return web.json_response({"error": "no change set has this changeSetId"}, status=404)
        elements = [
            {"namespace": CIVIC_PREFIXES[PREFIX_OF_ELEMENT[name]], "caType": name, "value": text}
            for name, text in found["location"].items()
        ]
        return web.json_response(
            {
                "changeSetId": found["id"],
                "changeSetEffective": format_time(found["effective"]),
                "partialLocationList": elements,
            }
        )

    return [
        *(web.get(f"{base}/PlannedChangePoll", poll) for base in _BASES),
        *(web.get(f"{base}/GetChangeSet", get_change_set) for base in _BASES),
    ]
