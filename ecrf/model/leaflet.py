"""The folder of Leaflet, the map library that the console and the HTML reports use.

Its files come from a Python package, so that no page has to fetch them from the internet.
"""

from importlib.resources import files

LEAFLET = files("js_lib_leaflet") / "static" / "js_lib_leaflet"
