// The Leaflet map: the server's data as its base layer, and marks for what is being looked at.
//
// The map fires "servicechosen", with `service`, when the user picks one in its chooser.
import { AgencyLabels } from "./agency-labels.js";
import { createBasemap } from "./basemap.js";
import { byId, fill } from "./dom.js";
import { getJson, session } from "./server.js";
import { DataTileLayer } from "./tile-layer.js";
import { sentence } from "./widgets.js";

const MARK_COLOUR = "#f59f00";
const MARK_RADIUS = 7;
// Labels keep clear of the marked points, unless there are more than this.
const MAX_AVOIDED_MARKS = 20;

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

const chooser = byId("service");
const dataLayer = new DataTileLayer();
const labels = new AgencyLabels(dataLayer, listLabelObstacles);
const marks = L.featureGroup().addTo(map);
marks.on("layeradd layerremove", labels.update, labels);

let basemap = null;
let shownVersion = null;
let wantedService = "sos";
let isShown = false;
let hasText = true;

/** Add or remove the layers. A map that is not shown fetches no tiles. */
function updateLayers() {
  const setLayer = (layer, isOn) => (isOn ? layer.addTo(map) : layer.remove());
  const isOverBasemap = Boolean(basemap?.checkbox.checked);
  const hasData = isShown && shownVersion !== null;
  if (!hasData) dataLayer.remove();
  dataLayer.setSource({ service: chooser.value, version: shownVersion, isOverBasemap, hasText });
  setLayer(dataLayer, hasData);
  setLayer(labels, hasData && hasText);
  if (basemap) setLayer(basemap.layer, isShown && isOverBasemap);
  byId("showing").hidden = !chooser.options.length;
}

/** Say whether the view has a map. Tiles are fetched only once the view has had time to move it. */
export function setMapShown(hasMap) {
  isShown = hasMap;
  map.invalidateSize({ animate: false });
  queueMicrotask(updateLayers);
}

/** A view with labels of its own turns off the map's agencies, street names and numbers. */
export function setMapText(isOn) {
  hasText = isOn;
  queueMicrotask(updateLayers);
}

/** Return the layer of boundaries that is drawn, such as "fire", or "" if there is none. */
export function shownService() {
  return chooser.value;
}

/** Draw one service's boundaries, such as those of "fire", with the roads and address points. */
export function showService(service) {
  wantedService = service;
  if ([...chooser.options].some((option) => option.value === service)) chooser.value = service;
  queueMicrotask(updateLayers);
}

/** List the live version's services and draw its data. Only the first version moves the map. */
export async function showVersion({ version, has_data: hasData }) {
  if (session.basemap && !basemap) addBasemap(session.basemap);
  byId("map-area").classList.toggle("no-data", !hasData);
  if (version === shownVersion || (!hasData && !shownVersion)) return;
  const { bounds, vector_layers: layers } = await getJson("tiles.json");
  // Only the layers of service boundaries have a description.
  const services = layers.filter((layer) => layer.description);
  fill(chooser, services.map(({ id, description }) => new Option(sentence(description), id)));
  if (!shownVersion) {
    const [west, south, east, north] = bounds;
    map.fitBounds([[south, west], [north, east]], { animate: false });
  }
  shownVersion = version;
  showService(wantedService);
}

function addBasemap(settings) {
  basemap = createBasemap(settings, updateLayers);
  byId("map-controls").append(basemap.toggle);
  byId("map-area").append(basemap.credit);
  updateLayers();
}

/** Return the boxes of the controls and the marked points, in the map's own pixels. */
function listLabelObstacles() {
  const corner = map.getContainer().getBoundingClientRect();
  const controls = document.querySelectorAll("#map-area > :not(#map), .leaflet-control");
  const boxes = [...controls].map((control) => {
    const { x, y, width, height } = control.getBoundingClientRect();
    const min = L.point(x - corner.x, y - corner.y);
    return L.bounds(min, min.add([width, height]));
  });
  const points = marks.getLayers().filter((mark) => mark.getLatLng);
  const reach = [2 * MARK_RADIUS, 2 * MARK_RADIUS];
  for (const point of points.length > MAX_AVOIDED_MARKS ? [] : points) {
    const centre = map.latLngToContainerPoint(point.getLatLng());
    boxes.push(L.bounds(centre.subtract(reach), centre.add(reach)));
  }
  return boxes;
}

// Leaflet notices only the window's size, but the map is also put away and brought back.
new ResizeObserver(() => map.invalidateSize({ animate: false })).observe(map.getContainer());

// Leaflet's controls in the same corner, such as a legend, go below ours.
new ResizeObserver(([{ target }]) => {
  const corner = map.getContainer().querySelector(".leaflet-top.leaflet-right");
  corner.style.top = `${target.offsetTop + target.offsetHeight}px`;
}).observe(byId("map-controls"));

chooser.onchange = () => {
  showService(chooser.value);
  map.fire("servicechosen", { service: chooser.value });
};

// On a phone, the map can be put away to give the panel the whole screen.
byId("map-toggle").onclick = ({ target }) => {
  const isPutAway = document.body.classList.toggle("map-put-away");
  target.textContent = isPutAway ? "Show map" : "Hide map";
};

export function clearMarks() {
  marks.clearLayers();
}

export function markPoint(position, colour = MARK_COLOUR) {
  L.circleMarker(position, {
    radius: MARK_RADIUS,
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
