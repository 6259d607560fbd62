"""Reading web feeds: ArcGIS services, OGC API Features and WFS 2.0.

Start at `consistent.py`, which reads a feed until it has a version that no edit has torn.
`arcgis.py`, `ogc_api.py` and `wfs.py` each speak one protocol over a `connection.py`, and turn each
page into Arrow as it arrives (`download.py`), so memory follows the data and not its JSON or XML.
"""
