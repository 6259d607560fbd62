// The console starts here. It switches between the views, and polls the server to keep them and
// the map in step with the live version of the data.
import { dataViews } from "./data-views.js";
import { byId, element, getJson, setContent } from "./dom.js";
import { map, onLocationChosen, showBoundaries } from "./map.js";
import { repeatLastQuery, routeText } from "./route-view.js";

const POLL_INTERVAL_MS = 2000;
const tabs = document.querySelectorAll("nav button");

let currentView = "route";
// The version of the data that the map shows.
let shownVersion = null;
// The version, the last reload and the held version at the last poll, as text to compare.
let lastServerState = null;

function selectView(name) {
  currentView = name;
  for (const tab of tabs) {
    const isSelected = tab.dataset.view === name;
    tab.ariaPressed = isSelected;
    byId(tab.dataset.view).hidden = !isSelected;
  }
}

async function refreshView() {
  const view = currentView;
  if (view === "route") {
    repeatLastQuery();
    return;
  }
  try {
    await dataViews[view]();
  } catch (error) {
    setContent(view, element("p.bad", error.message));
  }
}

/** List a version's services and draw its data. Only the first version moves the map. */
async function showVersion(version) {
  const { bounds, vector_layers: layers } = await getJson("tiles.json");
  // Only the layers of service boundaries have a description.
  const services = layers.filter((layer) => layer.description);
  const chosen = byId("service").value || "sos";
  setContent(
    "service",
    services.map((layer) => new Option(layer.description, layer.id, false, layer.id === chosen)),
  );
  if (!shownVersion) {
    const [west, south, east, north] = bounds;
    map.fitBounds([[south, west], [north, east]], { animate: false });
  }
  shownVersion = version;
  showBoundaries(byId("service").value, version);
}

function showServerStatus(history) {
  setContent("server", history.name);
  setContent(
    "live",
    element("span.good", "● "),
    `Data ${shownVersion}`,
    history.held && element("span.held", " · a version is held"),
    history.reloads[0]?.error && element("span.bad", " · the last reload failed"),
  );
}

async function poll() {
  try {
    const history = await getJson("api/versions");
    if (history.version !== shownVersion) await showVersion(history.version);
    showServerStatus(history);
    const state = JSON.stringify([history.version, history.reloads[0], history.held?.version]);
    if (lastServerState && state !== lastServerState) refreshView();
    lastServerState = state;
  } catch {
    setContent("live", element("span.bad", "● The server is not answering"));
  }
  setTimeout(poll, POLL_INTERVAL_MS);
}

for (const tab of tabs) {
  tab.onclick = () => {
    selectView(tab.dataset.view);
    refreshView();
  };
}

byId("service").onchange = (event) => showBoundaries(event.target.value, shownVersion);

onLocationChosen((position, radius) => {
  let text = `${position.lat.toFixed(6)}, ${position.lng.toFixed(6)}`;
  if (radius) text += `, ${radius} m`;
  selectView("route");
  routeText(text, { moveMap: false });
});

poll();
