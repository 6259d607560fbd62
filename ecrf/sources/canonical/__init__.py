"""Converting a recognized layer into a canonical one (see `ecrf.model.layers`).

Start at `convert.py`. It fills a `LayerBuilder` with the columns that the profile names
(`origins.py`), brings the geometry to WGS 84 (`geometry.py`, `projection.py`), reads the dates
(`dates.py`), and hands the builder to the module for its kind of layer: `addresses.py`,
`centerlines.py`, `boundaries.py` or `named_features.py`. A feature that cannot be used is left out
and reported in a finding.

`field_rules.py` stands apart: it checks a layer's own fields against its standard's field table.
"""
