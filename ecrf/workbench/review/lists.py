"""The lists of a review, and what a row of one holds."""

from typing import NamedTuple

from ecrf.model.geodesy import Geometry

# The title of each list, by its name, in the order in which they are offered.
LIST_TITLES = {
    "addresses_unrouted": "Addresses that lose their route",
    "addresses_moved": "Addresses that change agency",
    "ranges_unrouted": "Ranges that lose their route",
    "ranges_moved": "Ranges that change agency",
    "areas": "Areas that change hands",
    "uris": "Changed URIs",
    "addresses_removed": "Addresses removed",
    "ranges_removed": "Ranges removed",
    "addresses_renamed": "Addresses renamed",
    "ranges_renamed": "Ranges renamed",
    "addresses_added": "Addresses added",
    "ranges_added": "Ranges added",
    "modified": "Records edited",
    "aliases_removed": "Local aliases removed",
    "aliases_added": "Local aliases added",
}
# The map draws a mark for each row of these lists. The rest have areas, or have no place.
LISTS_WITH_MARKS = tuple(
    name for name in LIST_TITLES if name.startswith(("addresses", "ranges", "modified"))
)


class Section(NamedTuple):
    """The rows of one list that no filter tells apart. A filter chooses whole sections."""

    list_name: str
    service: str | None = None
    move: int | None = None  # The place of its pair of agencies in the summary's `moves`.
    # The source of its records. Areas and URIs have none, since all sources decide them together.
    source: str | None = None


class Row(NamedTuple):
    """One change. `before` and `after` are agencies, URIs or addresses, as suits its list."""

    section: Section
    name: str
    feature_id: str = ""
    before: str = ""
    after: str = ""
    note: str = ""
    longitude: float | None = None
    latitude: float | None = None
    shape: Geometry | None = None  # A line or an area. A point has only its position.


def row_with_shape(row: Row, shape: Geometry | None) -> Row:
    """Return the row with a line or an area, and with a position that lies on it."""
    if shape is None or shape.is_empty:
        return row
    point = shape.point_on_surface() if shape.area else shape.interpolate(0.5, normalized=True)
    return row._replace(longitude=point.x, latitude=point.y, shape=shape)
