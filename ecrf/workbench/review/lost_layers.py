"""The layers that are in use in the live data, and would not be after an upload."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from ecrf.model.layers import UNRECOGNIZED, Kind, LayerSummary
from ecrf.snapshot.store import SourceIds, Store

Cause = Literal["missing", "unused", "empty"]


class LostLayer(NamedTuple):
    source: str
    name: str
    # A layer is "unused" if nothing reads it, and "empty" if it is read and has no usable feature.
    cause: Cause
    successors: list[str]  # the upload's new layers that are of the same kind and service


def find_lost_layers(store: Store, live: SourceIds, proposed: SourceIds) -> Iterator[LostLayer]:
    """A source that is removed as a whole is left out, since the review says that already."""
    for source in sorted(live.keys() & proposed.keys()):
        old, new = (store.source(version[source]).summaries for version in (live, proposed))
        old_names, new_names = ({each.name for each in side if each.used} for side in (old, new))
        added = [each for each in new if each.used and each.name not in old_names]
        for name in sorted(old_names - new_names):
            uses = {(each.kind, each.service) for each in old if each.name == name}
            successors = {each.name for each in added if (each.kind, each.service) in uses}
            yield LostLayer(source, name, _cause(name, new), sorted(successors))


def _cause(name: str, new: list[LayerSummary]) -> Cause:
    kinds = {each.kind for each in new if each.name == name}
    if not kinds:
        return "missing"
    return "unused" if kinds <= {Kind.UNUSED, UNRECOGNIZED} else "empty"
