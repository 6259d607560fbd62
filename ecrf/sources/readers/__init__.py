"""Opening files, databases and feeds as `RawLayer`s, whatever their schema.

Start at `staging.py`, which copies and unzips a source's files. `gdal.py` then opens the GIS
formats, once `integrity.py` has shown them to be whole, and `table_layers.py` opens CSV and XLSX.
`polled.py` reads a database (`postgis.py`) or a web feed (`feeds`) straight into memory.

Every reader raises InputError rather than return part of a layer, so damaged data never replaces
good data.
"""
