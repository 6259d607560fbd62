// What the Findings view draws on the map: where the listed findings are, or one finding's context.
import { drawContext } from "../context-drawing.js";
import { element } from "../dom.js";
import { goTo } from "../links.js";
import { map, setMapText, showService } from "../map.js";
import { getJson } from "../server.js";
import { counted } from "../widgets.js";
import { filterOf } from "./filters.js";
import { TONE_OF_HARM } from "./wording.js";

const CELL_PIXELS = 72;
const CLOSE_UP_ZOOM = 17;
const ZOOM_STEP = 2;

let drawn = null;
let onMove = null;
// This counts the requests, so that only the answer to the latest is drawn.
let asked = 0;
// The map is moved only when there is something new to show, and not at every refresh.
let fittedTo = "";

function replaceDrawing(layer, isContext = false) {
  drawn?.remove();
  drawn = layer;
  map.getContainer().classList.toggle("with-context", isContext);
  setMapText(!isContext);
}

function stopFollowing() {
  if (onMove) map.off("moveend", onMove);
  onMove = null;
  return ++asked;
}

export function clearMap() {
  stopFollowing();
  replaceDrawing(null);
  fittedTo = "";
}

/** Draw the findings that pass the filter in `parameters`, and again whenever the map moves. */
export function showPlaces(parameters) {
  const filter = filterOf(parameters);
  const subject = JSON.stringify(filter);
  stopFollowing();
  onMove = async () => {
    const turn = ++asked;
    const cell = (CELL_PIXELS * 360) / 256 / 2 ** map.getZoom();
    const window = `${map.getBounds().pad(0.1).toBBoxString()},${cell}`;
    const places = await getJson("findings/places", { ...filter, window }).catch(() => null);
    if (turn !== asked || !places) return;
    const markers = places.clusters.map((cluster) => makeMarker(cluster, parameters));
    replaceDrawing(L.layerGroup(markers).addTo(map));
    if (subject !== fittedTo && places.bounds) {
      fittedTo = subject;
      const [west, south, east, north] = places.bounds;
      const options = { animate: false, maxZoom: CLOSE_UP_ZOOM, padding: [30, 30] };
      map.fitBounds([[south, west], [north, east]], options);
    }
  };
  map.on("moveend", onMove);
  onMove();
}

function makeMarker(cluster, parameters) {
  const { latitude, longitude, count, harm, finding, feature } = cluster;
  const text = count.toLocaleString([], { notation: "compact" });
  const tone = harm === "none" && cluster.is_critical ? "critical" : TONE_OF_HARM[harm];
  const size = count > 1 ? 20 + 4 * text.length : 16;
  const icon = L.divIcon({
    html: element("span", count > 1 && text),
    className: `finding-place ${tone}`,
    iconSize: [size, size],
  });
  const options = { icon, title: counted(count, "finding"), keyboard: false };
  return L.marker([latitude, longitude], options).on("click", ({ latlng }) => {
    const zoom = map.getZoom();
    if (count > 1 && zoom < map.getMaxZoom()) map.setView(latlng, zoom + ZOOM_STEP);
    else goTo("findings", { ...parameters, finding, feature });
  });
}

/** Draw a finding with its context, or failing that, only where it is. */
export async function showContext(path, query, finding) {
  const turn = stopFollowing();
  const context = await getJson(`${path}/context`, query).catch(() => null);
  if (turn !== asked) return;
  fittedTo = "";
  replaceDrawing(null);
  if (context?.features.length) {
    if (context.service) showService(context.service);
    replaceDrawing(drawContext(map, context), true);
  } else if (finding.latitude !== null) {
    const position = [finding.latitude, finding.longitude];
    replaceDrawing(L.circleMarker(position, { radius: 9, interactive: false }).addTo(map));
    map.setView(position, CLOSE_UP_ZOOM, { animate: false });
  }
}
