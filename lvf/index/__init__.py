"""Address points and centerlines in sorted arrays, which can be mapped from disk.

`build` makes the arrays of one source, and `addresses` reads them. `places` lists the counties,
towns and postal codes of all sources together.
"""
