"""What a rule of the gate reports, and the wording that the rules share."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from ecrf.model.services import service_label
from ecrf.quality.arrays import Integers
from ecrf.routing.bulk import NO_ROUTE, RouteNumbers


class Rule(IntEnum):
    """The gate's rules, the most serious first. Reasons are given in this order."""

    URI_CHANGED = auto()
    SHIFTED = auto()
    FLIPPED = auto()
    DISPLACED = auto()
    SOURCE_LOST = auto()
    COVERAGE_LOST = auto()
    AGENCY_REMOVED = auto()
    ADDRESSES_UNROUTED = auto()
    GAP = auto()
    GROUND_UNROUTED = auto()
    OVERLAP = auto()
    LAYER_LOST = auto()
    FIELD_DAMAGED = auto()
    AGENCY_LOST = auto()
    SOURCE_REROUTED = auto()
    AGENCY_REROUTED = auto()
    AGENCY_AREA = auto()
    CALLS_TAKEN = auto()
    ALIAS_REROUTED = auto()
    CALLS_FAILED = auto()


class Harm(NamedTuple):
    """One reason to hold a version."""

    rule: Rule
    # What is harmed. The same rule and subject at a later date are the same harm.
    subject: str
    # A clause that calls the new version "it".
    reason: str


def name_agency(name: str, service: str) -> str:
    """Name an agency with its service, since a town's police and its PSAP may share a name."""
    return f"the {service_label(service)} agency {name}"


def name_most_affected(numbers: RouteNumbers, service: str, routes: Integers) -> str:
    """Return a clause that names the commonest agency in `routes`, or "" if none has a route."""
    counts = np.bincount(routes[routes != NO_ROUTE])
    if not len(counts):
        return ""
    route = int(counts.argmax())
    return f"; {name_agency(numbers.names[route], service)} has {counts[route]:,} of them"


def describe_share(count: float, total: float, whole: str, limit: float, amounts: str = "") -> str:
    """Return words such as "3.0% of the addresses of alder (3 of 100; the limit is 2%)"."""
    amounts = amounts or f"{count:,} of {total:,}"
    return f"{count / total:.1%} of {whole} ({amounts}; the limit is {limit * 100:g}%)"


# Added to a reason whose figures include the moves of earlier uploads.
SINCE_ACCEPTED = ", counting from the data that was last accepted"
