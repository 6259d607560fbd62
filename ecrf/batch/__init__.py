"""Validating a whole table of addresses, as `ecrf validate` does.

Start with `columns`, which finds the address in each row. `local` validates the rows against GIS
data, and `processes` shares a long table among several processes. `remote` asks a running LVF
instead. Either way, each row gets a `Result`, from `result`.
"""
