"""The routes through which a client learns which addresses it should validate again.

They are those of draft-ietf-ecrit-lost-planned-changes-17, section 3.
"""

from aiohttp import web
from typing_extensions import TypedDict

from ecrf.lost.namespaces import CIVIC_PREFIXES, PREFIX_OF_ELEMENT
from ecrf.model.times import format_time
from ecrf.server.runtime.live_snapshot import LiveSnapshot
from ecrf.snapshot.change_sets import ChangeSet

# The first is the draft's own. Texas A&M's conformance tests use the others.
_BASE_PATHS = ("/LoST/v1", "/LoST", "")


class CivicElementJson(TypedDict):
    """One element of a civic address."""

    namespace: str
    caType: str
    value: str


class ChangeSetJson(TypedDict):
    """A change to the addresses that have all of these elements, and when it takes effect."""

    changeSetId: str
    changeSetEffective: str
    partialLocationList: list[CivicElementJson]


def _describe_change_set(change_set: ChangeSet) -> ChangeSetJson:
    return ChangeSetJson(
        changeSetId=change_set["id"],
        changeSetEffective=format_time(change_set["effective"]),
        partialLocationList=[
            CivicElementJson(
                namespace=CIVIC_PREFIXES[PREFIX_OF_ELEMENT[element]], caType=element, value=text
            )
            for element, text in change_set["location"].items()
        ],
    )


def planned_change_routes(live_snapshot: LiveSnapshot) -> list[web.RouteDef]:
    async def poll(request: web.Request) -> web.Response:
        """List the ids of the change sets that follow the last one that the client has seen.

        A client that names an unknown id gets all of them, since missing one would do more harm.
        """
        ids = list(live_snapshot.context.snapshot.change_sets)
        last_seen = request.query.get("changeSetId")
        if last_seen in ids:
            ids = ids[ids.index(last_seen) + 1 :]
        return web.json_response(ids)

    async def get_change_set(request: web.Request) -> web.Response:
        change_sets = live_snapshot.context.snapshot.change_sets
        change_set = change_sets.get(request.query.get("changeSetId", ""))
        if change_set is None:
            return web.json_response({"error": "no change set has this changeSetId"}, status=404)
        return web.json_response(_describe_change_set(change_set))

    return [
        *(web.get(f"{base}/PlannedChangePoll", poll) for base in _BASE_PATHS),
        *(web.get(f"{base}/GetChangeSet", get_change_set) for base in _BASE_PATHS),
    ]
