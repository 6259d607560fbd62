"""The rows of a review for records that kept their id and were edited."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import shapely

from ecrf.model.layers import ELEMENT_OF_FIELD, TIME_FIELDS
from ecrf.model.services import service_label
from ecrf.model.times import format_time
from ecrf.quality.diff.modified import Edits, ModifiedRecord
from ecrf.workbench.review.lists import Row, Section, row_with_shape
from lvf.text.elements import one_line

# A record as Python values takes kilobytes, so only this many are converted at a time.
_BATCH_RECORDS = 5000

_Fields = dict[str, Any]


def edit_rows(edits: Edits, source: str) -> Iterator[Row]:
    section = Section("modified", source=source)
    for start in range(0, len(edits.records), _BATCH_RECORDS):
        batch = slice(start, start + _BATCH_RECORDS)
        rows = pa.array([row for own_rows in edits.rows[batch] for row in own_rows])
        before, after = (table.take(rows).to_pylist() for table in (edits.before, edits.after))
        pairs = zip(before, after, strict=True)
        for record, own_rows in zip(edits.records[batch], edits.rows[batch], strict=True):
            yield _make_row(section, record, [next(pairs) for _ in own_rows])


def _make_row(
    section: Section, record: ModifiedRecord, pairs: list[tuple[_Fields, _Fields]]
) -> Row:
    notes = [
        f"{field.replace('_', ' ')}: {_show(field, old)} → {_show(field, new)}"
        for field in record.fields
        if field != "geometry"
        for old, new in pairs
        if old.get(field) != new.get(field)
    ]
    if "geometry" in record.fields:
        notes.append("moved" if record.kind == "point" else "shape changed")
    where = f"{record.kind.capitalize()} {record.id} of {record.layer}"
    row = Row(
        section=section,
        name=", ".join(dict.fromkeys(_name_of(new) for _, new in pairs)) or record.kind,
        feature_id=record.id,
        note="; ".join([where, *dict.fromkeys(notes)]),
    )
    _, new = pairs[0]
    if record.kind == "point":
        return row._replace(longitude=new["x"], latitude=new["y"])
    return row_with_shape(row, shapely.from_wkb(new["geometry"]))


def _show(field: str, fields: _Fields) -> str:
    value = fields.get(field)
    if value is None:
        return "(blank)"
    return format_time(value) if field in TIME_FIELDS else str(value)


def _name_of(fields: _Fields) -> str:
    if fields.get("service"):
        return f"{fields.get('display_name') or 'Boundary'} ({service_label(fields['service'])})"
    address = {
        ELEMENT_OF_FIELD[field]: str(value)
        for field, value in fields.items()
        if value is not None and field in ELEMENT_OF_FIELD
    }
    return one_line(address)
