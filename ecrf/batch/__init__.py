"""Validating a whole table of addresses, as `ecrf validate` does.

Start with `sheets`, which opens the input with the help of `ecrf.sources.address_tables`.

`header_row` finds each sheet's header. `candidates` judges its columns by their headings and by the
shapes of their values, `mapping` chooses among them, and `columns` then reads each row's address.

The rows are validated in `chunks`. `local` validates them against GIS data, and `processes` shares
a long table among several processes. `remote` asks a running LVF instead. Either way, each row gets
a `Result`, from `result`. `output` writes the rows out again, and `summary` counts them.

The console's Check a list uses the same modules, from `ecrf.workbench.address_lists`.
"""
