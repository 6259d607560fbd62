"""Rolling back one of two neighbours that moved their border leaves a strip with no route."""

import time

from ecrf.model.services import CORE, service_label
from ecrf.provisioning.state.choices import Choice
from ecrf.quality.diff.areas import AreaDiff
from ecrf.quality.diff.output import describe_area
from ecrf.routing.bulk import RouteNumbers
from ecrf.routing.router import Router
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.store import Store


def may_have_lost_ground(rollback: Choice) -> bool:
    """If every source went back together, the neighbours' borders still match."""
    return rollback.changed != sorted(rollback.version.sources)


def warnings_of_lost_ground(store: Store, rollback: Choice, routing: RoutingSettings) -> list[str]:
    """This comes after the rollback, which must not wait for it."""
    try:
        old, new = (
            Router(store.open(sources, updated={}, change_sets=[]), routing)
            for sources in (rollback.replaced, rollback.version.sources)
        )
    except (DamagedFile, FileNotFoundError):
        return []  # The data that was replaced is damaged, or was compiled with other settings.
    warnings = []
    for service in CORE:
        lost_m2 = AreaDiff(old, new, service, RouteNumbers(), time.time()).lost_m2
        if lost_m2 > routing.overlap_threshold_m2:
            warnings.append(
                f"{describe_area(lost_m2)} of the {service_label(service)} coverage now has no"
                " boundary. If a neighbour moved its border to match, roll that source back too."
            )
    return warnings
