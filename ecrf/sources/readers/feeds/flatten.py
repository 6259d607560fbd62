"""Taking heights (Z) and measures (M) out of a feed's coordinates, before GDAL reads them.

Routing uses neither. GDAL gives no shape at all where one of them is null, and cannot pass on a
page of GML that has them.
"""

from typing import Any

from ecrf.lost.parsing import Element

# GML 3.0 has the second name.
_DIMENSION_ATTRIBUTES = ("srsDimension", "dimension")


def flatten_json(coordinates: Any) -> Any:
    """Return nested lists of positions with only x and y. What is malformed is left as it is."""
    if not isinstance(coordinates, list):
        return coordinates
    if coordinates and isinstance(coordinates[0], int | float):
        return coordinates[:2]
    return [flatten_json(each) for each in coordinates]


def flatten_gml(geometry: Element) -> None:
    """Leave two numbers in each position. Raises ValueError if they do not fit the dimension."""
    for element in geometry.iter("{*}pos", "{*}posList", "{*}coordinates"):
        text = element.text or ""
        if element.tag.endswith("pos"):
            element.text = " ".join(text.split()[:2])
        elif element.tag.endswith("coordinates"):
            comma, space = element.get("cs", ","), element.get("ts", " ")
            positions = [each.split(comma) for each in text.split(space.strip() or None)]
            if any(len(each) > 2 for each in positions):
                element.text = space.join(comma.join(each[:2]) for each in positions)
        elif (dimension := _dimension_of(element)) > 2:
            numbers = text.split()
            if len(numbers) % dimension:
                raise ValueError(f"a list of {len(numbers)} numbers has srsDimension {dimension}")
            starts = range(0, len(numbers), dimension)
            element.text = " ".join(f"{numbers[at]} {numbers[at + 1]}" for at in starts)


def _dimension_of(position_list: Element) -> int:
    """A list that does not state its dimension has that of the nearest geometry that does."""
    for element in (position_list, *position_list.iterancestors()):
        for name in _DIMENSION_ATTRIBUTES:
            if stated := element.get(name):
                return int(stated)
    return 2
