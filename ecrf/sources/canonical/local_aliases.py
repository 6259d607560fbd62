"""Finishing a table of local aliases: naming each row's element, and leaving out the bad rows.

A row that is in doubt is left out, since an alias that applies too widely or too soon sends calls
to another street.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecrf.model.layers import ALIAS_PLACE_FIELDS, ELEMENT_OF_FIELD
from ecrf.model.problems import Finding
from ecrf.model.settings import did_you_mean
from ecrf.sources.canonical.layer_builder import LayerBuilder
from ecrf.sources.column_values import digits_of, each_distinct, truth
from ecrf.sources.schema.alias_columns import is_remark
from ecrf.sources.schema.recognize import Reading
from ecrf.sources.table_reader import simplified
from ecrf.sources.table_writer import as_written
from lvf.text.keys import fold
from lvf.text.local_aliases import ALIAS_ELEMENTS, WHOLE_STREET

# An element goes by its PIDF-LO name, by its canonical field, and by these everyday words.
_WORDS_FOR_ELEMENT = {
    WHOLE_STREET: ("street", "road", "full street", "whole street", "full street name"),
    "RD": ("name", "road name", "St_Name"),
    "STS": ("type", "street type", "suffix", "street suffix", "St_PosTyp"),
    "PRD": ("direction", "directional", "St_PreDir"),
    "POD": ("St_PosDir",),
    "STP": ("St_PreTyp",),
    "A2": ("parish",),
    "A3": ("town", "city", "village", "Inc_Muni"),
    "A5": ("neighbourhood",),
    "PCN": ("postal city", "post office", "Post_Comm"),
    "PC": ("zip", "zip code", "Post_Code"),
}
_ELEMENT_OF_NAME = {
    simplified(name): element
    for name, element in (
        *((element, element) for element in ALIAS_ELEMENTS),
        *ELEMENT_OF_FIELD.items(),
        *((word, element) for element, words in _WORDS_FOR_ELEMENT.items() for word in words),
    )
    if element == WHOLE_STREET or element in ALIAS_ELEMENTS
}
# No name in NENA's data model is longer.
_MAX_CHARACTERS = 254
_MAX_ROWS_NAMED = 5
_MAX_CHARACTERS_QUOTED = 40
_ZIP_DIGITS = 5
_NOT_REVIEWED = "it is not marked as reviewed"


def name_rows(file: str, rows: Sequence[str]) -> str:
    """Return words such as "aliases.csv, rows 3, 7", with which a finding begins."""
    listed = ", ".join(rows[:_MAX_ROWS_NAMED]) + (", ..." if len(rows) > _MAX_ROWS_NAMED else "")
    return f"{file}, {'row' if len(rows) == 1 else 'rows'} {listed}"


def finish_local_aliases(builder: LayerBuilder, reading: Reading) -> None:
    """Leave `element` with the names that `lvf` uses. An unreadable date must be NaN until now."""
    for name in ("alias", "standard_name", *ALIAS_PLACE_FIELDS):
        builder[name] = each_distinct(builder[name], as_written)
    if "element" not in reading.origins:
        builder["element"] = pa.repeat(WHOLE_STREET, len(builder))
    _drop_bad_rows(builder, reading)

    builder["element"] = each_distinct(
        builder["element"], lambda name: _ELEMENT_OF_NAME.get(simplified(name))
    )
    # A spreadsheet drops the leading zero of a ZIP code.
    is_zip = pa.array([element == "PC" for element in builder["element"].to_pylist()], pa.bool_())
    for name in ("alias", "standard_name"):
        padded = each_distinct(builder[name], digits_of(_ZIP_DIGITS))
        builder[name] = pc.if_else(is_zip, pc.coalesce(padded, builder[name]), builder[name])
    _report_unread_columns(builder, reading)


def _drop_bad_rows(builder: LayerBuilder, reading: Reading) -> None:
    positions_by_fault = defaultdict(list)
    for position, row in enumerate(pa.table(builder.columns).to_pylist()):
        if "reviewed" in reading.origins and not _is_yes(row["reviewed"]):
            positions_by_fault[_NOT_REVIEWED].append(position)
        elif fault := _fault_of(row):
            positions_by_fault[fault].append(position)
    for fault, positions in positions_by_fault.items():
        is_faulty = np.zeros(len(builder), bool)
        is_faulty[positions] = True
        rows = name_rows(reading.layer.file, builder["id"].take(positions).to_pylist())
        if fault == _NOT_REVIEWED:
            builder.drop(is_faulty, "unreviewed-alias", f"{rows}: {fault}")
        else:
            builder.drop(is_faulty, "bad-alias", f"{rows}: {fault}")


def _is_yes(text: str | None) -> bool:
    return text is not None and (bool(truth(text)) or text.casefold() in ("x", "ok"))


def _fault_of(row: dict[str, Any]) -> str | None:
    """Return why a row cannot be used, or None if it can."""
    element = row["element"]
    if element is None:
        return "it does not say which element it is for, such as street or town"
    if simplified(element) not in _ELEMENT_OF_NAME:
        hint = did_you_mean(simplified(element), _ELEMENT_OF_NAME)
        return f"{element[:_MAX_CHARACTERS_QUOTED]!r} is not an element that can have aliases{hint}"
    for field, label in (("alias", "alias"), ("standard_name", "standard name")):
        if not fold(row[field] or ""):
            return f"the {label} is blank"
    texts = (row[field] or "" for field in ("alias", "standard_name", *ALIAS_PLACE_FIELDS))
    if max(map(len, texts)) > _MAX_CHARACTERS:
        return f"a cell has more than {_MAX_CHARACTERS} characters"
    if ";" in row["alias"]:
        return "the alias is a list; give each alias a row of its own"
    if row["alias"].casefold() == row["standard_name"].casefold():
        return "the alias is the same as the standard name"
    for field in ALIAS_PLACE_FIELDS:
        if row[field] and not fold(row[field]):
            return f"the {field} is not a name; leave it blank to mean anywhere"
    effective, expires = row.get("effective"), row.get("expires")
    for label, time in (("effective", effective), ("expiry", expires)):
        if time is not None and np.isnan(time):
            return f"the {label} date cannot be read; write it like 2027-03-01"
    if effective is not None and expires is not None and expires <= effective:
        return "it expires before it takes effect"
    return None


def _report_unread_columns(builder: LayerBuilder, reading: Reading) -> None:
    """A column of places under an unknown heading would let its aliases apply everywhere."""
    layer, read = reading.layer, reading.fields()
    if unread := [field for field in layer.fields if field not in read and not is_remark(field)]:
        message = (
            f"{layer.file}: these columns are not read, so they limit no alias: {', '.join(unread)}"
        )
        builder.findings.append(Finding("bad-alias", "warning", layer.name, message))
