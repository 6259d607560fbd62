"""Noticing a `--service` that the data does not have, which is often a typing mistake.

Such a service still falls back to its parent or to the PSAP, as it would for a call (rule 6 of
docs/routing.md). The warning lists the services that could have been meant.
"""

import asyncio

from ecrf.client.lost_client import LostClient
from ecrf.lost.messages import LostError
from ecrf.model.services import (
    ADDITIONAL_DATA,
    PSAP,
    PUBLIC,
    SOS,
    is_emergency,
    layer_of,
    service_of,
)
from ecrf.routing.additional_data import has_additional_data
from ecrf.routing.router import Router


def is_psap(urn: str) -> bool:
    """Whether a URN means the PSAP. It is the default service, so it is never called unknown."""
    return service_of(urn) in (SOS, PSAP)


def describe_unknown_service(urn: str, router: Router) -> str | None:
    """Return a warning if the data has no such service, and otherwise None."""
    if is_psap(urn) or service_of(urn) in _services_in_data(router):
        return None
    return f"--service {urn} is not in the data. {list_known_services(router)}"


def list_known_services(router: Router) -> str:
    """Return a sentence that names the data's services."""
    return _list_known(_services_in_data(router))


def _services_in_data(router: Router) -> set[str]:
    services = {service for decider in router.deciders.values() for service in decider.offered}
    if has_additional_data(router.snapshot):
        services.add(ADDITIONAL_DATA)
    return services


def describe_unknown_remote_service(urn: str, url: str) -> str | None:
    """Return a warning if the LoST server at `url` lists no such emergency service."""
    service = service_of(urn)
    if is_psap(urn) or (service and not is_emergency(service)):
        return None
    try:
        listed_urns = asyncio.run(_list_emergency_services(url))
    except LostError:
        return None  # A server that cannot list its services may still validate.
    known = {SOS} | set(filter(None, map(service_of, listed_urns)))
    # The list goes only one level deep, so it names police but not police.sheriff.
    if service and layer_of(service) in known:
        return None
    return f"--service {urn} is not listed by {url}. {_list_known(known)}"


async def _list_emergency_services(url: str) -> tuple[str, ...]:
    async with LostClient(url) as client:
        return await client.list_services(PUBLIC + SOS)


def _list_known(services: set[str]) -> str:
    """The names are those that --service accepts."""
    names = sorted({PSAP if service == SOS else service for service in services})
    return f"Known services: {', '.join(names) or 'none'}"
