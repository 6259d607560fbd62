"""Servers of web feeds on loopback: a mock of ArcGIS, and the real pygeoapi and MapServer."""
