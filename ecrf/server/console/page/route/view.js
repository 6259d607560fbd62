// The Route view: asking where a call would go, and showing why.
import { button, byId, element, fill, list, setContent, table } from "../dom.js";
import { clearMarks, map, markCircle, markPoint, onLocationChosen } from "../map.js";
import { getJson } from "../server.js";

// A latitude, a longitude and perhaps a radius: "41.28, -99.84, 50 m".
const POSITION = /^\s*(-?[\d.]+)[\s,]+(-?[\d.]+)(?:[\s,]+([\d.]+)\s*m?)?\s*$/;
const ADDRESS_ZOOM = 16;
// Completions are fetched only once typing has paused for this long.
const TYPING_PAUSE_MS = 120;

const input = Object.assign(element("input"), { id: "address", ariaLabel: "Address" });
const completions = Object.assign(element("div"), { id: "completions" });
const form = element("form", input, element("button", "Route"), completions);
Object.assign(form, { id: "ask", autocomplete: "off" });
const answer = Object.assign(element("div"), { id: "answer", ariaLive: "polite" });

export const routeView = {
  title: "Route",
  hasMap: true,
  show: (section) => fill(section, form, answer),
  refresh: repeatLastQuery,
};

// The parameters of the last query: either { address } or { point, radius }.
let lastQuery = null;
// The URN of the service whose route is explained.
let selectedService = "";
// Counts the queries, so that a late answer to an earlier one can be ignored.
let queryCount = 0;

/** Route a line of text, which is an address or a position, and show it in the input. */
export function routeText(text, { moveMap = true } = {}) {
  input.value = text;
  setContent("completions");
  showRoutes(parseQuery(text), selectedService, { moveMap });
}

export function repeatLastQuery() {
  if (lastQuery) showRoutes(lastQuery, selectedService);
}

function parseQuery(text) {
  const position = text.match(POSITION);
  if (!position) return { address: text };
  const [, latitude, longitude, radius = ""] = position;
  return { point: `${latitude},${longitude}`, radius };
}

/** Show the route for every service, and explain the one for `urn`, or else the first. */
async function showRoutes(query, urn, { moveMap = false } = {}) {
  queryCount += 1;
  const queryNumber = queryCount;
  const serviceHadFocus = document.activeElement.matches(".service");
  lastQuery = query;
  try {
    const answer = await getJson("api/explain", { ...query, service: urn });
    if (queryNumber !== queryCount) return;
    const selected = answer.routes.find((service) => service.urn === urn) ?? answer.routes[0];
    const { label, route } = selected;
    selectedService = selected.urn;
    setContent(
      "answer",
      element("h2", "Routes"),
      answer.routes.map(renderService),
      route.steps.length > 0 && [element("h2", `Why, for ${label}`), list("ol", route.steps)],
      route.address && !route.is_intersection && renderValidation(route),
      answer.request && renderLostMessages(answer),
    );
    markLocation(query, route, moveMap);
    // The button that had the focus has just been replaced.
    if (serviceHadFocus) document.querySelector(".service[aria-pressed=true]").focus();
  } catch (error) {
    if (queryNumber === queryCount) setContent("answer", element("p.bad", error.message));
  }
}

function renderService({ label, urn, route }) {
  const agencies = route.mappings.map((mapping) => mapping.display_name).join(", ");
  const details = element(
    "span",
    route.uri ? element("strong", agencies) : element("strong.bad", "No route"),
    element("small", route.uri ?? route.message),
    route.warnings.map(({ name, message }) => element("small.warning", `${name}: ${message}`)),
  );
  const select = () => showRoutes(lastQuery, urn);
  const row = button(".row.service", select, element("span.label", label), details);
  row.ariaPressed = urn === selectedService;
  return row;
}

function renderValidation(route) {
  const rows = [];
  for (const verdict of ["invalid", "valid", "unchecked"]) {
    for (const name of route[verdict]) {
      rows.push([name, route.address[name] ?? "(missing)", element(`span.${verdict}`, verdict)]);
    }
  }
  const status = element(route.status === "valid" ? "span.valid" : "span.invalid", route.status);
  const suggestions = route.suggestions.map((line) =>
    button(".row.suggestion", () => routeText(line), element("small", "Did you mean"), line),
  );
  return [
    element("h2", "Address: ", status),
    suggestions,
    table(["Element", "Value", "Verdict"], rows),
  ];
}

function renderLostMessages({ request, response }) {
  const url = quoteForShell(new URL("lost", location).href);
  const command = element(
    "pre",
    `curl ${url} -H 'Content-Type: application/lost+xml' -d ${quoteForShell(request)}`,
  );
  return [
    element("h2", "LoST"),
    renderCollapsed("Request", renderXml(request)),
    renderCollapsed("Response", renderXml(response)),
    renderCollapsed("curl", command, button("", () => copyText(command), "Copy")),
  ];
}

function renderCollapsed(title, ...content) {
  return element("details", element("summary", title), content);
}

function renderXml(xml) {
  return element("pre", xml.replaceAll("><", ">\n<"));
}

function quoteForShell(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** This does without navigator.clipboard, which a page served over plain HTTP lacks. */
function copyText(node) {
  getSelection().selectAllChildren(node);
  document.execCommand("copy");
}

/** Mark the position that was asked about, or the records that the address matched. */
function markLocation(query, route, moveMap) {
  const positions = query.point
    ? [query.point.split(",").map(Number)]
    : route.matches.map((match) => [match.latitude, match.longitude]);
  clearMarks();
  if (query.radius) markCircle(positions[0], Number(query.radius));
  for (const position of positions) markPoint(position);
  if (moveMap && positions.length > 0) {
    const maxZoom = query.point ? map.getZoom() : ADDRESS_ZOOM;
    map.fitBounds(positions, { maxZoom, padding: [60, 60], animate: false });
  }
}

async function showCompletions() {
  const typed = input.value;
  const queryNumber = queryCount;
  const isOutdated = () => typed !== input.value || queryNumber !== queryCount;
  await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
  if (isOutdated()) return;
  const lines = await getJson("api/complete", { text: typed }).catch(() => []);
  if (isOutdated()) return;
  setContent("completions", lines.map(renderCompletion));
}

function renderCompletion(line) {
  const choose = () => {
    routeText(line);
    input.focus();
  };
  return button(".row", choose, line);
}

/** The arrow keys cycle through the input and its completions, and Escape closes those. */
function handleFormKey(event) {
  if (event.key === "Escape") {
    setContent("completions");
    input.focus();
  } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
    event.preventDefault();
    const focusable = [input, ...byId("completions").children];
    const step = event.key === "ArrowDown" ? 1 : -1;
    focusable.at((focusable.indexOf(event.target) + step) % focusable.length).focus();
  }
}

form.onsubmit = (event) => {
  event.preventDefault();
  routeText(input.value);
};
form.onkeydown = handleFormKey;
input.oninput = showCompletions;

onLocationChosen((position, radius) => {
  if (!form.isConnected) return;
  const text = `${position.lat.toFixed(6)}, ${position.lng.toFixed(6)}`;
  routeText(radius ? `${text}, ${radius} m` : text, { moveMap: false });
});
