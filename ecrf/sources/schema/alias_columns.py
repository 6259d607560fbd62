"""Recognizing an operator's table of local aliases by its columns, whatever the profile.

People make this table by hand, so each column goes by several headings. docs/aliases.md lists them.
"""

from ecrf.sources.raw_layer import RawLayer
from ecrf.sources.schema.source_fields import find_coordinate_columns
from ecrf.sources.table_reader import simplified

# For each canonical field, the headings that it may have, the one that is preferred first.
HEADINGS = {
    "element": (
        "element", "address element", "element name", "component", "field", "part", "kind", "type",
    ),
    "alias": (
        "alias", "local alias", "alias name", "alias value", "local", "local spelling",
        "local name", "local value", "variant", "misspelling", "also known as", "aka",
    ),
    "standard_name": (
        "standard name", "standard", "standard value", "standard spelling", "official",
        "official name", "data spelling", "data's spelling", "data's own", "data value", "data",
        "own", "means", "maps to", "correct", "correct name", "correct spelling", "canonical",
        "replacement", "replace with", "target",
    ),
    "state": ("state", "A1"),
    "county": ("county", "parish", "A2"),
    "municipality": ("town", "city", "municipality", "Inc_Muni", "A3"),
    "postal_code": ("zip", "zip code", "postal code", "post code", "PC"),
    "effective": ("effective", "effective date", "start", "start date", "valid from"),
    "expires": (
        "expires", "expire", "expiry", "expiry date", "expiration", "expiration date", "end",
        "end date", "valid until",
    ),
    "reviewed": ("reviewed", "approved"),
}  # fmt: skip
# Many tables have such headings, so they count only beside a column of elements.
_VAGUE_HEADINGS = {
    "alias": ("from", "spelling", "sent"),
    "standard_name": ("to", "name", "value"),
}
# These columns are for people, so it is no surprise that they are not read.
_REMARK_HEADINGS = (
    "note", "notes", "comment", "comments", "remarks", "reason", "queries", "count", "id",
    "added by", "author", "source",
)  # fmt: skip


def _find(layer: RawLayer, headings: tuple[str, ...]) -> str | None:
    fields = {simplified(field): field for field in layer.fields}
    return next((fields[name] for name in map(simplified, headings) if name in fields), None)


def find_alias_columns(layer: RawLayer) -> dict[str, str] | None:
    """Return the layer's column for each canonical field, or None if it is another kind of data."""
    if layer.dimension is not None or find_coordinate_columns(layer):
        return None
    has_elements = _find(layer, HEADINGS["element"]) is not None
    columns = {}
    for field, headings in HEADINGS.items():
        vague = _VAGUE_HEADINGS.get(field, ()) if has_elements else ()
        if column := _find(layer, headings + vague):
            columns[field] = column
    return columns if "alias" in columns and "standard_name" in columns else None


def is_remark(heading: str) -> bool:
    return simplified(heading) in map(simplified, _REMARK_HEADINGS)
