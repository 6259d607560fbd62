// The map's base layer: it fetches the server's GeoJSON tiles, and gives each one a canvas.
//
// The console reads GeoJSON rather than the .pbf vector tiles, because the browser can parse that
// itself. Drawing on a plain canvas needs no WebGL, which remote desktops often lack.
import { darkTheme } from "./map-colours.js";
import { drawTile, TILE_SIZE } from "./tile-drawing.js";

export const DataTileLayer = L.GridLayer.extend({
  options: { tileSize: TILE_SIZE, updateWhenZooming: false, noWrap: true },

  initialize() {
    this.on("tileunload", ({ tile }) => tile.download.abort());
    darkTheme.addEventListener("change", () => this.redraw());
  },

  /** The server ignores `version`. It is in the URL so that a new version's tiles are new URLs. */
  setSource(service, version) {
    const query = new URLSearchParams({ service, version }).toString();
    if (query === this.query) return;
    this.query = query;
    this.redraw();
  },

  /** Leaflet calls this for each tile that comes into view. */
  createTile(coords, done) {
    const canvas = document.createElement("canvas");
    canvas.width = TILE_SIZE * devicePixelRatio;
    canvas.height = TILE_SIZE * devicePixelRatio;
    canvas.download = new AbortController();
    loadTile(canvas, coords, this.query).then(
      () => done(null, canvas),
      (error) => done(error, canvas),
    );
    return canvas;
  },
});

async function loadTile(canvas, coords, query) {
  // Tiles are drawn at twice the usual size, so each comes from one zoom level further out.
  const url = `tiles/${coords.z - 1}/${coords.x}/${coords.y}.geojson?${query}`;
  const response = await fetch(url, { signal: canvas.download.signal });
  if (!response.ok) return;
  const collection = await response.json();
  const features = collection.features.map(({ properties, geometry }) => ({
    layer: properties.layer,
    label: properties.label,
    paths: projectPaths(geometry, coords),
  }));
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  drawTile(context, features, coords);
}

/** Return a geometry's rings or lines, each as an array of points in the tile's own pixels. */
function projectPaths(geometry, coords) {
  const corner = coords.multiplyBy(TILE_SIZE);
  const project = (position) =>
    L.CRS.EPSG3857.latLngToPoint(L.GeoJSON.coordsToLatLng(position), coords.z).subtract(corner);
  return listPaths(geometry).map((path) => path.map(project));
}

function listPaths({ type, coordinates }) {
  switch (type) {
    case "Point":
      return [[coordinates]];
    case "LineString":
      return [coordinates];
    case "MultiLineString":
    case "Polygon":
      return coordinates;
    case "MultiPolygon":
      return coordinates.flat();
    default:
      throw new Error(`A tile has a ${type}, which the console cannot draw`);
  }
}
