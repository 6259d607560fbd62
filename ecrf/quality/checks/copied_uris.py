"""The check for a PSAP boundary that has another PSAP's URI."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ecrf.model.layers import Kind
from ecrf.model.problems import Finding
from ecrf.model.services import SOS
from ecrf.quality.checks.context import CheckContext

_WORD = re.compile(r"[a-z0-9]+")


def find_copied_uris(context: CheckContext) -> Iterator[Finding]:
    """Find PSAP boundaries with their own name and agency id, and a URI that names another PSAP.

    Sharing a URI is no fault in itself. One centre dispatches for many responders, and many PSAPs
    may be reached through one regional centre or proxy. So a URI is reported only if just two PSAPs
    have it, and it spells out the agency id of one of them.
    """
    table = context.read_current(Kind.BOUNDARIES)
    fields = ["id", "layer", "service", "uri", "display_name", "agency_id"]
    if not set(fields) <= set(table.column_names):
        return
    by_uri: dict[str, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for row in table.select(fields).drop_null().to_pylist():
        if row["service"] == SOS:
            by_uri[row["uri"].lower()][row["agency_id"].lower()].append(row)

    for uri, by_agency in by_uri.items():
        if len(by_agency) != 2:
            continue
        first, second = by_agency
        for owner, other in ((first, second), (second, first)):
            if not _names(uri, owner, other) or _names(uri, other, owner):
                continue
            owner_name = by_agency[owner][0]["display_name"]
            for row in by_agency[other]:
                if row["display_name"].casefold() != owner_name.casefold():
                    message = f"{row['display_name']} has {row['uri']}, the URI of {owner_name}"
                    yield Finding("copied-uri", "warning", row["layer"], message, (row["id"],))


def _names(uri: str, agency_id: str, other_id: str) -> bool:
    """Say whether a URI has all the words that tell one agency's id from the other's."""
    own_words = set(_WORD.findall(agency_id)) - set(_WORD.findall(other_id))
    return bool(own_words) and own_words <= set(_WORD.findall(uri))
