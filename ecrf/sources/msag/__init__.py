"""The legacy MSAG and ALI files of NENA 02-010.

The MSAG (master street address guide) lists the valid ranges of numbers on each street. The ALI
(automatic location identification) database has an address for each telephone number.

Start at `layouts.py`, which names the fields and says where each format keeps them. `reader.py`
reads both kinds of file, with `tables/` for those that are ordinary tables. `writer.py` derives
an MSAG from canonical layers.
"""
