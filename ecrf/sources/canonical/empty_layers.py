"""Findings about a source whose address points or centerlines are all gone.

A standard's template has optional layers that are rightly empty, so a layer is reported only if no
other of its kind in the source has features.
"""

from collections.abc import Iterator

from ecrf.model.layers import Kind, LayerSummary
from ecrf.model.problems import Finding

_FEATURES_OF_KIND = {Kind.ADDRESS_POINTS: "address points", Kind.CENTERLINES: "centerlines"}


def report_empty_layers(layers: list[LayerSummary], source_name: str) -> Iterator[Finding]:
    for kind, features in _FEATURES_OF_KIND.items():
        of_kind = [layer for layer in layers if layer.kind == kind]
        if not any(layer.read for layer in of_kind):
            message = f"it has no features, so {source_name} has no {features}"
            yield from (Finding("empty-layer", "warning", each.name, message) for each in of_kind)
