"""Validating a whole table of addresses, as `ecrf validate` does.

Start with `sheets`, which opens the input through `csv_records` or `workbooks`, and finds each
sheet's header with `header_row`. `candidates` judges its columns by their `headings` and by the
`shapes` of their values, `mapping` chooses among them, and `columns` then reads each row's address.

The rows are validated in `chunks`. `local` validates them against GIS data, and `processes` shares
a long table among several processes. `remote` asks a running LVF instead. Either way, each row gets
a `Result`, from `result`. `output` writes the rows out again, and `summary` counts them.
"""
