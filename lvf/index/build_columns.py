"""Reading the columns of the Arrow tables that `build` is given, and storing each value once.

To intern a value is to store it in a table of distinct values, and refer to it by its row there.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lvf.index.codes import RecordStatus
from lvf.index.tables import SEPARATOR, Arrays, text_arrays
from lvf.text.elements import NUMBER_AFFIXES

# An array of rows for each input table, under that table's name.
RowsByTable = dict[str, NDArray[Any]]


def number_column(
    table: pa.Table, name: str, dtype: type[np.generic], default: float
) -> NDArray[Any]:
    """Return a column as numbers. A null, or a whole column that is absent, has the default."""
    if name not in table.column_names:
        return np.full(len(table), default, dtype)
    column = table[name].cast(pa.from_numpy_dtype(dtype))
    return np.asarray(column.fill_null(dtype(default)).to_numpy(), dtype)


def text_column(table: pa.Table, name: str) -> pa.Array:
    """Return a column as text. One that is absent is all nulls."""
    if name not in table.column_names:
        return pa.nulls(len(table), pa.string())
    return table[name].cast(pa.string()).combine_chunks()


def has_affixes(table: pa.Table) -> NDArray[np.int8]:
    """Return 1 for each row whose number has a prefix or a suffix."""
    found = np.zeros(len(table), bool)
    for element in NUMBER_AFFIXES:
        has_text = pc.not_equal(text_column(table, element).fill_null(""), "")
        found |= has_text.to_numpy(zero_copy_only=False)
    return np.asarray(found, np.int8)


def run_starts(sorted_rows: NDArray[Any], count: int) -> NDArray[np.int64]:
    """Return where the run of each value below `count` starts, and then where the last one ends."""
    return np.searchsorted(sorted_rows, np.arange(count + 1)).astype(np.int64)


def _split_by_table(rows: NDArray[Any], tables: Mapping[str, pa.Table]) -> RowsByTable:
    """Divide an array that covers the tables one after another."""
    ends = np.cumsum([len(table) for table in tables.values()])[:-1]
    return dict(zip(tables, np.split(rows, ends), strict=True))


def intern_elements(
    name: str, elements: tuple[str, ...], tables: Mapping[str, pa.Table]
) -> tuple[Arrays, RowsByTable]:
    """Intern the combinations of `elements` that the tables have.

    Return the arrays of an `ElementTable` called `name`, and its row for each row of each table.
    """
    # Joining only the columns that exist is quicker. Arrow needs at least one to join.
    column_names = {column for table in tables.values() for column in table.column_names}
    present = [element for element in elements if element in column_names] or [elements[0]]
    joined = []
    for table in tables.values():
        columns = [text_column(table, element) for element in present]
        texts = pc.binary_join_element_wise(*columns, SEPARATOR, null_handling="replace")
        joined.append(texts.cast(pa.large_string()))
    encoded = pa.concat_arrays(joined).dictionary_encode()

    # Each distinct value is then split, and joined again with a blank for each absent element.
    parts = pc.split_pattern(encoded.dictionary.cast(pa.string()), SEPARATOR)
    all_columns = [
        pc.list_element(parts, present.index(element)) if element in present else ""
        for element in elements
    ]
    arrays = text_arrays(name, pc.binary_join_element_wise(*all_columns, SEPARATOR))
    return arrays, _split_by_table(encoded.indices.to_numpy(), tables)


def intern_terms(tables: Mapping[str, pa.Table]) -> tuple[Arrays, RowsByTable]:
    """Intern the terms: the combinations of effective time, expiry time and status.

    Most data has only a few. Return their arrays, and the term of each row of each table.
    """

    def column_of_all(name: str, default: float) -> NDArray[Any]:
        return np.concatenate(
            [number_column(table, name, np.float64, default) for table in tables.values()]
        )

    effective = column_of_all("effective", default=-np.inf)
    expires = column_of_all("expires", default=np.inf)
    status = column_of_all("status", default=RecordStatus.VALID)

    # Pack the ranks of a row's three values into one integer, which is equal for equal terms.
    codes = np.zeros(len(effective), np.int64)
    for column in (effective, expires, status):
        values, ranks = np.unique(column, return_inverse=True)
        codes = codes * len(values) + ranks
    _, first_rows, terms = np.unique(codes, return_index=True, return_inverse=True)
    arrays = {
        "term.effective": effective[first_rows],
        "term.expires": expires[first_rows],
        "term.status": status[first_rows].astype(np.int8),
    }
    return arrays, _split_by_table(terms.astype(np.int32), tables)
