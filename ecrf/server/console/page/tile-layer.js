// The map's base layer: it fetches the server's GeoJSON tiles, and gives each one a canvas.
//
// The console reads GeoJSON rather than the .pbf vector tiles, because the browser can parse that
// itself. Drawing on a plain canvas needs no WebGL, which remote desktops often lack.
import { findTopAreas } from "./area-grid.js";
import { darkTheme } from "./map-colours.js";
import { drawTile, TILE_SIZE } from "./tile-drawing.js";

// A busy server refuses tiles to answer calls. They are asked for again after these waits.
const RETRY_WAITS_MS = [1000, 3000, 10000];

export const DataTileLayer = L.GridLayer.extend({
  options: { tileSize: TILE_SIZE, updateWhenZooming: false, noWrap: true, zIndex: 1 },

  initialize() {
    this.canvases = new Set();
    this.on("tileunload", ({ tile }) => {
      tile.download.abort();
      this.canvases.delete(tile);
    });
    darkTheme.addEventListener("change", () => this.redraw());
  },

  /** The server ignores `version`. It is in the URL so that a new version's tiles are new URLs. */
  setSource({ service, version, isOverBasemap, hasText }) {
    const query = new URLSearchParams({ service, version }).toString();
    const wanted = { query, isOverBasemap, hasText };
    if (Object.entries(wanted).every(([name, value]) => this[name] === value)) return;
    Object.assign(this, wanted);
    this.redraw();
  },

  /** Return the tiles that are drawn at a zoom level, with `coords`, `topAreas` and `textBoxes`. */
  drawnTiles(zoom) {
    return [...this.canvases].filter(({ coords, topAreas }) => topAreas && coords.z === zoom);
  },

  /** Leaflet calls this for each tile that comes into view. */
  createTile(coords, done) {
    const canvas = document.createElement("canvas");
    canvas.width = TILE_SIZE * devicePixelRatio;
    canvas.height = TILE_SIZE * devicePixelRatio;
    Object.assign(canvas, { coords, download: new AbortController() });
    this.canvases.add(canvas);
    loadTile(canvas, this).then(
      () => done(null, canvas),
      // Leaflet would take an abandoned tile for the one that has replaced it.
      (error) => canvas.download.signal.aborted || done(error, canvas),
    );
    return canvas;
  },
});

async function fetchFeatures(url, signal) {
  let response = await fetch(url, { signal });
  for (const wait of RETRY_WAITS_MS) {
    if (response.status !== 429 && response.status !== 503) break;
    await new Promise((resolve) => setTimeout(resolve, wait));
    response = await fetch(url, { signal });
  }
  return response.ok ? (await response.json()).features : [];
}

async function loadTile(canvas, { query, isOverBasemap, hasText }) {
  const { coords, download } = canvas;
  // Tiles are drawn at twice the usual size, so each comes from one zoom level further out.
  const url = `tiles/${coords.z - 1}/${coords.x}/${coords.y}.geojson?${query}`;
  const features = (await fetchFeatures(url, download.signal)).map(({ properties, geometry }) => ({
    ...properties,
    paths: projectPaths(geometry, coords),
  }));
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  canvas.textBoxes = drawTile(context, features, { zoom: coords.z, isOverBasemap, hasText });
  canvas.topAreas = findTopAreas(features.filter(({ agency }) => agency));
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
