// The Leaflet map: the server's data as its base layer, and marks for what is being looked at.
import { byId, setContent } from "./dom.js";
import { getJson } from "./server.js";
import { DataTileLayer } from "./tile-layer.js";

const MARK_COLOUR = "#f59f00";

// Shift and drag draws a circle, so Leaflet's own use of that gesture is turned off.
export const map = L.map("map", {
  attributionControl: false,
  boxZoom: false,
  minZoom: 2,
  maxZoom: 20,
});
// The map shows the United States until the bounds of the data are known.
map.setView([39, -98], 4);
L.control.scale().addTo(map);

const dataLayer = new DataTileLayer();
const marks = L.featureGroup().addTo(map);

let shownVersion = null;

/** Draw one service's boundaries, such as those of "fire", with the roads and address points. */
export function showService(service) {
  const chooser = byId("service");
  if ([...chooser.options].some((option) => option.value === service)) chooser.value = service;
  dataLayer.setSource(chooser.value, shownVersion);
  if (!map.hasLayer(dataLayer)) dataLayer.addTo(map);
}

/** List the live version's services and draw its data. Only the first version moves the map. */
export async function showVersion({ version, has_data: hasData }) {
  if (version === shownVersion || !hasData) return;
  const { bounds, vector_layers: layers } = await getJson("tiles.json");
  // Only the layers of service boundaries have a description.
  const services = layers.filter((layer) => layer.description);
  const chosen = byId("service").value || "sos";
  setContent("service", services.map((layer) => new Option(layer.description, layer.id)));
  if (!shownVersion) {
    const [west, south, east, north] = bounds;
    map.fitBounds([[south, west], [north, east]], { animate: false });
  }
  shownVersion = version;
  showService(chosen);
}

byId("service").onchange = (event) => showService(event.target.value);

export function clearMarks() {
  marks.clearLayers();
}

export function markPoint(position, colour = MARK_COLOUR) {
  L.circleMarker(position, {
    radius: 7,
    color: "#0e151d",
    weight: 2,
    fillColor: colour,
    fillOpacity: 1,
    interactive: false,
  }).addTo(marks);
}

export function markCircle(centre, radius) {
  const style = { color: MARK_COLOUR, weight: 2, interactive: false };
  return L.circle(centre, { radius, ...style }).addTo(marks);
}

/** Mark points, lines or polygons that are given as WKT. */
export function markShape(wkt, colour = MARK_COLOUR) {
  const paths = readWktPaths(wkt);
  const style = { color: colour, fillOpacity: 0.06, interactive: false };
  if (wkt.includes("POINT")) {
    for (const position of paths.flat()) markPoint(position, colour);
  } else if (wkt.includes("POLYGON")) {
    L.polygon(paths, style).addTo(marks);
  } else {
    L.polyline(paths, style).addTo(marks);
  }
}

/** Return each list of coordinates in the WKT as an array of [latitude, longitude]. */
function readWktPaths(wkt) {
  const coordinateLists = wkt.match(/[^()]*\d[^()]*/g) ?? [];
  return coordinateLists.map((coordinates) =>
    coordinates.split(",").map((pair) => {
      const [longitude, latitude] = pair.trim().split(" ").map(Number);
      return [latitude, longitude];
    }),
  );
}

/**
 * Call `onChoice` with the position of a click, or with the map's centre when Enter is pressed.
 * After a drag with Shift held, it also gets a radius in metres.
 */
export function onLocationChosen(onChoice) {
  map.on("click", ({ latlng, originalEvent }) => {
    if (!originalEvent.shiftKey) onChoice(latlng.wrap());
  });
  map.on("keypress", ({ originalEvent }) => {
    if (originalEvent.key === "Enter" && originalEvent.target === map.getContainer()) {
      onChoice(map.getCenter().wrap());
    }
  });

  let draggedCircle = null;
  map.on("mousedown", ({ latlng, originalEvent }) => {
    if (originalEvent.shiftKey) draggedCircle = markCircle(latlng, 0);
  });
  map.on("mousemove", ({ latlng }) => {
    if (draggedCircle) draggedCircle.setRadius(draggedCircle.getLatLng().distanceTo(latlng));
  });
  // The window listens, because a drag may end outside the map.
  window.addEventListener("mouseup", () => {
    if (!draggedCircle) return;
    onChoice(draggedCircle.getLatLng().wrap(), Math.round(draggedCircle.getRadius()));
    draggedCircle = null;
  });
}
