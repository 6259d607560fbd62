"""Reading the console's map in the browser."""

from tests.support.county import degrees
from tests.support.servers import eventually


def on_screen(page, east, north):
    """Return the window's pixel for a position in the test county."""
    script = """async (position) => {
        const { map } = await import("./console/map.js");
        const box = map.getContainer().getBoundingClientRect();
        const { x, y } = map.latLngToContainerPoint(position);
        return [box.x + x, box.y + y];
    }"""
    return page.evaluate(script, degrees(east, north))


def drawn_colour(page, east, north):
    """Return the red, green, blue and alpha that the map's tiles have at a position."""
    script = """([x, y]) => {
        if (document.querySelector("canvas.leaflet-tile:not(.leaflet-tile-loaded)")) return null;
        for (const tile of document.querySelectorAll("canvas.leaflet-tile")) {
            const box = tile.getBoundingClientRect();
            if (box.left <= x && x < box.right && box.top <= y && y < box.bottom) {
                return [...tile.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data];
            }
        }
    }"""
    # `wait_for_function` would need `eval`, which the content security policy forbids.
    return eventually(lambda: page.evaluate(script, on_screen(page, east, north)))


def map_link(east, north, zoom):
    """Return the part of a link that centres the map on a position in the test county."""
    return "map={}/{:.6f}/{:.6f}".format(zoom, *degrees(east, north))
