"""Where the map library's files are. They come from a package, so that no page needs a network."""

from importlib.resources import files

LEAFLET = files("js_lib_leaflet") / "static" / "js_lib_leaflet"
