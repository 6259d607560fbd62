"""The vocabulary that every other package shares. It imports nothing else from `ecrf`.

Start with `layers`, which defines the tables that all GIS data is converted to, and `services`,
which defines how a service URN is named inside the program. The other modules are independent:

- `shapes`: the points and areas that a caller's location can be.
- `geodesy`: those shapes as shapely geometry, and measuring on the WGS 84 ellipsoid.
- `problems`: `InputError` for unusable input, and `Finding` for a fault in the data.
- `settings`: the base class and field types of configuration files and profiles.
- `text` and `times`: decoding and checking text, and reading and writing times.
- `leaflet`: where the map library's files are.
"""
