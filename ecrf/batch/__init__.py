"""Validating a whole table of addresses, as `ecrf validate` does.

Start with `sheets`, which opens the input. Text is read by `csv_records`, in the encoding that
`code_pages` chooses. The rest is read by `workbooks`, with `xlsx_cells` and `markup_tables`.

`header_row` finds each sheet's header. `candidates` judges its columns by their `headings` and by
the `shapes` of their values, `mapping` chooses among them, and `columns` then reads each row's
address. `states` knows the ways in which a state is written.

The rows are validated in `chunks`. `local` validates them against GIS data, and `processes` shares
a long table among several processes. `remote` asks a running LVF instead. Either way, each row gets
a `Result`, from `result`. `output` writes the rows out again, and `summary` counts them.
"""
