"""Findings about the layers that a profile names and the data does not have.

Each source is read on its own, and reports every such layer. One profile often covers a zip for
each layer, though, so a layer is really missing only if no source of the version has it.
"""

from collections.abc import Iterable, Iterator

from ecrf.model.layers import UNRECOGNIZED, Kind, LayerSummary
from ecrf.model.problems import Finding
from ecrf.sources.schema.layer_names import NameMatch, match_pattern
from ecrf.sources.schema.profile import LayerRule, Profile

_CHECK = "missing-layer"


def report_missing_layers(
    profile: Profile | None, applied: list[LayerRule], source_name: str
) -> Iterator[Finding]:
    """Report each rule that a user wrote and that applied to no layer of one source."""
    # A table of local aliases is read under any profile, and is often a source by itself.
    if profile is None or {rule.kind for rule in applied} <= {Kind.LOCAL_ALIASES, Kind.UNUSED}:
        return
    for rule in profile.layer:
        if not rule.is_standard and rule.kind != Kind.UNUSED and rule not in applied:
            message = f"the profile names this layer, but {source_name} does not have it"
            yield Finding(_CHECK, "warning", rule.name[0], message)


def without_layers_found_elsewhere(
    findings: Iterable[Finding], layers: Iterable[LayerSummary]
) -> Iterator[Finding]:
    """Take the findings and layers of all sources, and keep one finding for each missing layer."""
    read_names = {layer.name for layer in layers if layer.kind not in (UNRECOGNIZED, Kind.UNUSED)}
    seen = set()
    for finding in findings:
        if finding.check != _CHECK:
            yield finding
        elif finding.layer not in seen:
            seen.add(finding.layer)
            if all(match_pattern(name, finding.layer) == NameMatch.NONE for name in read_names):
                yield finding
