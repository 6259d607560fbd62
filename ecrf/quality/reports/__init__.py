"""Reports as files: a table, a GeoPackage, a web page."""
