"""Reading a steward's data into canonical layers, and reading and writing users' tables.

Start at `load.py`, which takes one source through these steps:

1. `discover.py` groups the files under the configured paths into sources.
2. `readers/` opens files, databases and feeds as `RawLayer`s, and refuses any that are damaged.
3. `schema/` decides which profile describes each layer.
4. `canonical/` converts the layer, and reports the features that cannot be used.

`export.py` goes the other way, to the NENA model. `msag/` reads and writes the legacy MSAG and ALI
files. `table_reader.py` and `table_writer.py` handle CSV and XLSX for the whole program, and
`address_tables/` reads the lists of addresses that people and telephone companies keep.
"""
