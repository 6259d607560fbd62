"""`Record`: one address point, or one number on one side of a centerline."""

from typing import TYPE_CHECKING

from lvf.index.codes import NO_NUMBER
from lvf.index.interpolate import (
    Floats,
    beside_road,
    fraction_of_range,
    lies_along,
    likely_positions,
    metres_apart,
)
from lvf.index.places import Place
from lvf.index.tables import Elements
from lvf.text.elements import StreetTexts

if TYPE_CHECKING:
    from lvf.index.addresses import AddressIndex


class Record:
    """A view of one row of an index, made for one request.

    `row` is a row of the index's points if `is_point`, and otherwise of its sides. For a side,
    `number` is the number that was looked up in its range.

    `place` starts as the row's own. The matcher may replace it with one whose blanks are filled
    from the range that a point lies along, or from the town limits.
    """

    __slots__ = ("_columns", "_position", "index", "is_point", "number", "place", "row")

    def __init__(self, index: "AddressIndex", is_point: bool, row: int, number: int) -> None:
        columns = self._columns = index.points if is_point else index.sides
        self.index = index
        self.is_point = is_point
        self.row = row
        self.number = number
        self.place: Place = index.places[columns.place[row]]
        self._position: tuple[float, float] | None = None

    @property
    def street_row(self) -> int:
        """The street's row in the index's table of distinct streets."""
        row: int = self._columns.street[self.row]
        return row

    @property
    def street(self) -> Elements:
        return self.index.streets.get(self.street_row)

    @property
    def street_texts(self) -> StreetTexts:
        return self.index.streets.texts(self.street_row)

    @property
    def detail(self) -> Elements:
        """The number's prefix and suffix, the subaddress, and any landmark or milepost."""
        return self.index.details.get(self._columns.detail[self.row])

    @property
    def has_affixes(self) -> bool:
        """Whether the number has a prefix or a suffix. This is quicker than reading `detail`."""
        return bool(self._columns.has_affixes[self.row])

    @property
    def replaces_its_ranges(self) -> bool:
        """Whether this point is known to replace its street's ranges. See `own_ranges`."""
        return bool(self.index.replaces_its_ranges[self.row])

    @property
    def id(self) -> str:
        """The id of the feature in its source."""
        return self._columns.ids[self.row]

    @property
    def status(self) -> int:
        """The record's `RecordStatus`, as a plain integer."""
        status: int = self.index.statuses[self._columns.term[self.row]]
        return status

    @property
    def side(self) -> str | None:
        """ "left" or "right" for a range, looking from the start of its line. None for a point."""
        if self.is_point:
            return None
        return "left" if self.index.arrays["side.is_left"][self.row] else "right"

    @property
    def written(self) -> dict[str, str]:
        """Every element, as the data has it."""
        number = {} if self.number == NO_NUMBER else {"HNO": str(self.number)}
        return {**self.place.written, **self.street.written, **number, **self.detail.written}

    @property
    def position(self) -> tuple[float, float]:
        """The longitude and latitude. For a range, they are interpolated from the number."""
        if self.is_point:
            return self.index.point_x[self.row], self.index.point_y[self.row]
        if self._position is None:
            x, y = beside_road(self.index.arrays, self.row, self._fraction(), self.index.offsets)
            self._position = float(x), float(y)
        return self._position

    def _fraction(self) -> float:
        """Return how far along this range's line the number lies, from 0 to 1."""
        index, row = self.index, self.row
        low, high = index.sides.number[row], index.side_high[row]
        return float(fraction_of_range(self.number, low, high, index.arrays["side.descends"][row]))

    def likely_positions(self) -> tuple[Floats, Floats]:
        """Return the longitudes and latitudes at which the house on this range may well be."""
        return likely_positions(self.index.arrays, self.row, self._fraction(), self.index.offsets)

    def runs_past(self, point: "Record") -> bool:
        """Whether the point lies along this range's segment."""
        vertices = self.index.vertices_of(self.row)
        return lies_along(
            point.position, self.index.vertex_x[vertices], self.index.vertex_y[vertices]
        )

    def is_within(self, metres: float, point: "Record") -> bool:
        """Whether any vertex of this range's segment is within `metres` of the point."""
        vertices = self.index.vertices_of(self.row)
        line = zip(self.index.vertex_x[vertices], self.index.vertex_y[vertices], strict=True)
        return any(metres_apart(point.position, vertex) <= metres for vertex in line)
