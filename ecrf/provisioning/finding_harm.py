"""Storing the harm of a version's findings, which must never stand in the way of the version."""

import logging

from ecrf.model.problems import InputError
from ecrf.routing.settings import RoutingSettings
from ecrf.snapshot.checksums import DamagedFile
from ecrf.snapshot.store import SourceIds, Store

log = logging.getLogger("ecrf")


def judge_findings(store: Store, sources: SourceIds, routing: RoutingSettings) -> None:
    """If this fails, the version's findings are shown without their harm."""
    # Every worker imports this module, and has no use for the judges.
    from ecrf.quality.harm.stored import store_judged_findings

    try:
        if sources:
            store_judged_findings(store, sources, routing)
    except (DamagedFile, InputError, OSError):
        pass  # Damage and a full disk are reported by the steps that they stop.
    except Exception:  # Whatever went wrong, the data is still good to serve.
        log.exception("The harm of the findings could not be judged")
