"""Reporting a layer of addresses in which nothing can be used as one fault, not one for each row.

The cause is then nearly always in the profile, so the finding says which fields were read.
"""

from ecrf.model.layers import SIDES, Kind
from ecrf.model.problems import DROPPED_PREFIX, Finding
from ecrf.model.text import counted
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.schema.recognize import Reading

# In a smaller layer, each row may well have a fault of its own.
_MIN_FEATURES = 10
_RANGE_ENDS = tuple(f"{end}_number_{side}" for side in SIDES for end in ("from", "to"))
# The canonical fields that could be the cause of each kind of finding.
_FIELDS_OF_CHECK = {
    "no-street": ("street_name", "full_street", "full_address"),
    "no-number": ("number", "full_address"),
    "bad-address": ("full_address",),
    "bad-range": _RANGE_ENDS,
    "zero-in-range": _RANGE_ENDS,
}


def merge_findings_if_unusable(builder: LayerBuilder, reading: Reading) -> list[Finding]:
    """Return the layer's findings, with one in place of those that leave it no address at all."""
    kind = reading.rule.kind
    has_ranges = (builder.has("from_number_left", "from_number_right") & builder.used).any()
    if kind in (Kind.ADDRESS_POINTS, Kind.CENTERLINES) and not builder.used.any():
        checks, prefix = ("no-street", "no-number", "bad-address"), DROPPED_PREFIX
    elif kind == Kind.CENTERLINES and not has_ranges:
        checks, prefix = ("bad-range", "zero-in-range", "no-range"), ""
    else:
        return builder.findings
    merged = [finding for finding in builder.findings if finding.check in checks]
    causes = [finding for finding in merged if finding.check in _FIELDS_OF_CHECK]
    cause = max(causes, key=lambda finding: finding.count, default=None)
    if cause is None or cause.count < _MIN_FEATURES:
        return builder.findings
    message = (
        f"{prefix}none of its {counted(len(builder), 'feature')} gives an address:"
        f" {cause.message.removeprefix(DROPPED_PREFIX)}."
        f" {reading.profile.name} {_describe_fields(reading, _FIELDS_OF_CHECK[cause.check])}."
        " `ecrf inspect` shows how the layer is read"
    )
    others = [finding for finding in builder.findings if finding.check not in checks]
    return [Finding("unusable-layer", "critical", builder.layer_name, message), *others]


def _describe_fields(reading: Reading, names: tuple[str, ...]) -> str:
    sources = [
        f"{name} from {origin.field or origin.template or repr(origin.value)}"
        for name in names
        for origin in reading.origins.get(name, ())[:1]
    ]
    return f"reads {', '.join(sources)}" if sources else f"gives no field for {' or '.join(names)}"
