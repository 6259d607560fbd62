"""Opening files, databases and feeds as `RawLayer`s, whatever their schema.

Start at `staging.py`, which copies and unzips a source's files. `gdal.py` then opens the GIS
formats, once `integrity.py` has shown them to be whole, and `table_layers.py` opens CSV and XLSX.
`arcgis.py` downloads a feature service to files, which take the same path. `postgis.py` reads its
tables straight into memory.

Every reader raises InputError rather than return part of a layer, so damaged data never replaces
good data.
"""
