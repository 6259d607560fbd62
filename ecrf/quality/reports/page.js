// The script of the HTML report. page.py puts it in page.html, after `data` and `drawContext`.

const HARM_COLOURS = { "wrong agency": "--bad", "no route": "--warn", none: "--harmless" };
// The changes in a diff have no harm, and take the colour of their severity.
const SEVERITY_COLOURS = { critical: "--bad", warning: "--warn" };
// Stepping round the colour wheel by the golden angle keeps any number of hues well apart.
const HUE_STEP_DEGREES = 137.5;
const CENTRE_OF_THE_US = [39, -98];
const PROMPT = "Choose a finding in the list or on the map, to see it with what is around it.";

const byId = id => document.getElementById(id);
const map = L.map("map", {
  preferCanvas: true, attributionControl: false, maxZoom: 22, zoomSnap: 0.25,
});
// The overview has the boundaries and all the findings. A chosen finding's context replaces it.
const overview = { findings: L.featureGroup(), services: {}, service: null, control: null };
// The worst come last, so that they are drawn on top.
const findingLayers = [];
// The layers whose colours depend on the theme, by the CSS variable of their colour.
const themedLayers = new Map();
let roadsLayer, contextLayer;

// Text from the data goes in only through textContent, so it can never be read as HTML.
function makeElement(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function capitalized(text) {
  return text[0].toUpperCase() + text.slice(1);
}

function counted(count, one, many) {
  return `${count.toLocaleString("en")} ${count == 1 ? one : many}`;
}

function colourOf(group) {
  return HARM_COLOURS[group.harm] ?? SEVERITY_COLOURS[group.severity];
}

// Themes

const prefersDark = matchMedia("(prefers-color-scheme: dark)");

function isDark() {
  const chosen = document.documentElement.dataset.theme;
  return chosen ? chosen === "dark" : prefersDark.matches;
}

// A canvas cannot use CSS variables, so its layers are given the variables' present values.
function applyTheme() {
  const button = byId("theme");
  button.textContent = isDark() ? "Light theme" : "Dark theme";
  for (const [variable, layers] of themedLayers) {
    button.style.color = `var(${variable})`;
    const { color } = getComputedStyle(button);
    for (const layer of layers) layer.setStyle({ color });
  }
  button.style.color = "";
}

function switchTheme() {
  document.documentElement.dataset.theme = isDark() ? "light" : "dark";
  applyTheme();
}

// The map

function makeShapeLayer(shape, colour, style, tooltip) {
  const pointToLayer = (_, position) => L.circleMarker(position, { radius: 4 });
  const layer = L.geoJSON(shape, { style, pointToLayer });
  if (tooltip) layer.bindTooltip(() => makeElement("span", tooltip), { sticky: true });
  if (!themedLayers.has(colour)) themedLayers.set(colour, []);
  themedLayers.get(colour).push(layer);
  return layer;
}

function makeServiceLayer(boundaries) {
  const layer = L.featureGroup(boundaries.map((boundary, index) => {
    const fillColor = `hsl(${index * HUE_STEP_DEGREES} 45% 60%)`;
    const style = { weight: 1, fillColor, fillOpacity: 0.16 };
    return makeShapeLayer(boundary.shape, "--harmless", style, boundary.name);
  }));
  return layer.on("add", () => layer.bringToBack());
}

function makeMap() {
  for (const layer of findingLayers) overview.findings.addLayer(layer);
  // Leaflet takes the labels of its layer control as HTML, so they are escaped.
  const labelOf = service => makeElement("span", service).outerHTML;
  for (const [service, boundaries] of Object.entries(data.boundaries)) {
    overview.services[labelOf(service)] = makeServiceLayer(boundaries);
  }
  overview.service = overview.services[labelOf("PSAP")] ?? Object.values(overview.services)[0];
  overview.control = L.control.layers(overview.services, {}, { collapsed: false });
  map.on("baselayerchange", event => (overview.service = event.layer));
  roadsLayer = L.featureGroup(
    data.roads.map(road => makeShapeLayer(road.shape, "--road", { weight: 1 }, road.name)));
  L.control.scale().addTo(map);
}

function clearChoice() {
  document.querySelector("[aria-current]")?.removeAttribute("aria-current");
  contextLayer?.remove();
  contextLayer = null;
}

function showOverview() {
  clearChoice();
  const layers = [roadsLayer, overview.findings, overview.service];
  const layerToFit = layers.find(layer => layer?.getBounds().isValid());
  if (layerToFit) {
    map.fitBounds(layerToFit.getBounds(), { animate: false });
  } else {
    map.setView(CENTRE_OF_THE_US, 4);
  }
  for (const layer of layers) layer?.addTo(map);
  if (overview.service) overview.control.addTo(map);
  byId("chosen").textContent = data.groups.length ? PROMPT : "There are no findings to show.";
  byId("overview").hidden = true;
}

// A context lists its features by their positions in `data.features`, which all contexts share.
function collectionOf({ context, shape }) {
  const makeFeature = ([geometry, properties]) => ({ type: "Feature", geometry, properties });
  const type = "FeatureCollection";
  if (context) {
    return { ...context, type, features: context.features.map(n => makeFeature(data.features[n])) };
  }
  const properties = { role: "subject", caption: "This finding" };
  const features = shape ? [makeFeature([shape, properties])] : [];
  return { type, features, note: "The report has no room for what is around this finding." };
}

function showFinding(finding, button) {
  const collection = collectionOf(finding);
  const hasPlace = collection.features.length > 0;
  if (hasPlace) {
    clearChoice();
    for (const each of [overview.findings, overview.service, overview.control]) each?.remove();
    contextLayer = drawContext(map, collection);
  } else {
    showOverview();
  }
  byId("chosen").textContent = capitalized(finding.message);
  if (!hasPlace) byId("chosen").append(makeElement("small", "It has no place on the map."));
  byId("overview").hidden = false;
  button.setAttribute("aria-current", "true");
  button.closest("details").open = true;
  button.scrollIntoView({ block: "nearest" });
}

// The list

// Put a finding in its section of the list, and on the map if it has a shape.
function addFinding(finding, group, section) {
  const button = makeElement("button", finding.message, "finding");
  const origin = [finding.layer, finding.ids.join(", ")].filter(Boolean).join(": ");
  if (finding.effect) button.append(makeElement("small", capitalized(finding.effect) + "."));
  button.append(makeElement("small", origin));
  button.onclick = () => showFinding(finding, button);
  section.append(button);
  if (finding.shape) {
    const style = { weight: 2, fillOpacity: finding.shape.type == "Point" ? 0.6 : 0.12 };
    const layer = makeShapeLayer(finding.shape, colourOf(group), style, finding.message);
    findingLayers.unshift(layer.on("click", button.onclick));
  }
}

// A cause gets a heading only if it has several findings, and the group has other causes.
function addCause(cause, group, section) {
  if (cause.label && cause.count > 1 && group.causes.length > 1) {
    const heading = makeElement("h3", capitalized(cause.label));
    const totals = [counted(cause.count, "finding", "findings")];
    if (cause.addresses) totals.push(counted(cause.addresses, "address", "addresses"));
    heading.append(makeElement("small", totals.join(", ")));
    section.append(heading);
  } else if (section.querySelector("h3") && section.lastChild.dataset.isAlone === undefined) {
    section.append(makeElement("hr", ""));
  }
  for (const finding of cause.findings) addFinding(finding, group, section);
  if (cause.count == 1) section.lastChild.dataset.isAlone = "";
}

function addGroup(group, position) {
  const colour = `var(${colourOf(group)})`;
  if (group.harm && group.harm != data.groups[position - 1]?.harm) {
    const harmHeading = makeElement("h2", data.headings[group.harm]);
    harmHeading.style.setProperty("--colour", colour);
    byId("groups").append(harmHeading);
  }
  const section = makeElement("details", "", group.severity);
  section.style.setProperty("--colour", colour);
  const heading = makeElement("summary", group.title);
  if (group.addresses) {
    heading.append(makeElement("small", counted(group.addresses, "address", "addresses")));
  }
  // The count floats right. It comes first so that a long title wraps around it.
  const plural = group.severity === "warning" ? "warnings" : group.severity;
  heading.prepend(makeElement("span", counted(group.count, group.severity, plural), "count"));
  section.append(heading, makeElement("p", group.advice, "advice"));
  for (const cause of group.causes) addCause(cause, group, section);
  if (group.unlistedCount) {
    const count = group.unlistedCount.toLocaleString("en");
    section.append(makeElement("p", `${count} more are in the .xlsx and .gpkg reports.`, "advice"));
  }
  byId("groups").append(section);
}

function showSummary() {
  const lines = data.groups.length ? data.summary : ["Nothing to report.", ...data.summary];
  byId("summary").append(...lines.map(line => makeElement("p", line)));
}

data.groups.forEach(addGroup);
showSummary();
makeMap();
applyTheme();
showOverview();
byId("theme").onclick = switchTheme;
byId("overview").onclick = showOverview;
prefersDark.addEventListener("change", applyTheme);
