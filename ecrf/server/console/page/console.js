// Switches between the views, and keeps them in step with the live version.
import { views } from "./data-views.js";
import { byId, element, fill, getJson } from "./dom.js";
import { map, showLayers, whenChosen } from "./map.js";
import { ask, askAgain } from "./route-view.js";

const POLL_MS = 2000, tabs = document.querySelectorAll("nav button");
let view = "route", version = null, seen = null;

function select(name) {
  view = name;
  for (const tab of tabs) byId(tab.dataset.view).hidden = !(tab.ariaPressed = tab.dataset.view === name);
}

const refresh = () => (view === "route" ? askAgain() : views[view]().catch((error) => fill(view, element("p.bad", error.message))));

async function drawVersion(latest) {
  const { bounds: [west, south, east, north], vector_layers: layers } = await getJson("tiles.json");
  const services = layers.filter((layer) => layer.description), chosen = byId("service").value || "sos";
  fill("service", services.map((layer) => new Option(layer.description, layer.id, false, layer.id === chosen)));
  if (!version) map.fitBounds([[south, west], [north, east]], { animate: false });
  showLayers(byId("service").value, (version = latest));
}

async function poll() {
  try {
    const history = await getJson("api/versions"), state = JSON.stringify([history.version, history.reloads[0], history.held?.version]);
    if (history.version !== version) await drawVersion(history.version);
    fill("server", history.name);
    fill("live", element("span.good", "● "), `Data ${version}`,
      history.held && element("span.held", " · a version is held"),
      history.reloads[0]?.error && element("span.bad", " · the last reload failed"));
    if (seen && state !== seen) refresh();
    seen = state;
  } catch {
    fill("live", element("span.bad", "● The server is not answering"));
  }
  setTimeout(poll, POLL_MS);
}

for (const tab of tabs) tab.onclick = () => (select(tab.dataset.view), refresh());
byId("service").onchange = ({ target }) => showLayers(target.value, version);
whenChosen(({ lat, lng }, radius) => {
  select("route");
  ask(`${lat.toFixed(6)}, ${lng.toFixed(6)}${radius ? `, ${radius} m` : ""}`, false);
});
poll();
