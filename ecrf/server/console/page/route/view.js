// The Route view: asking where a call would go, and showing why.
//
// Its link is "#route?q=TEXT&service=fire&map=ZOOM/LAT/LON". Each action only goes to a new link,
// and `show` does what that link says, so Back and a link that was sent need no code of their own.
import { element, fill, link, list } from "../dom.js";
import { currentLink, goTo, linkTo } from "../links.js";
import { linkMap, mapParameters, unlinkMap, updateMapLink } from "../map-link.js";
import { clearMarks, map, markCircle, markPoint, shownService } from "../map.js";
import { getJson, session } from "../server.js";
import { notice, sentence } from "../widgets.js";
import { addressForm } from "./address-form.js";
import { renderAnswer } from "./answer.js";
import { chooseLocations } from "./choose-location.js";

// A latitude, a longitude and perhaps a radius: "41.28, -99.84, 50 m".
const POSITION = /^\s*(-?[\d.]+)[\s,]+(-?[\d.]+)(?:[\s,]+([\d.]+)\s*m?)?\s*$/;
const ADDRESS_ZOOM = 16;
const HELP = [
  "Type an address or an intersection.",
  "Or type a latitude and longitude. A third number is a radius in metres.",
  "Or click the map, or hold Shift and drag a circle.",
  "On the map, the arrow keys pan and Enter routes its centre.",
];

const form = addressForm(routeText);
const answer = Object.assign(element("div"), { id: "answer", ariaLive: "polite" });

export const routeView = { title: "Route", hasMap: true, show, refresh, leave };

// Counts the queries, so that a late answer to an earlier one can be ignored.
let queryCount = 0;
let stopChoosing = null;

function show(section, parameters) {
  if (!section.contains(form)) {
    fill(answer);
    fill(section, form, answer);
    stopChoosing = chooseLocations(routePosition);
    map.on("servicechosen", chooseService);
  }
  form.setText(parameters.q ?? "");
  const hasPosition = linkMap("route", parameters);
  return showAnswer(parameters.q, { moveMap: !hasPosition });
}

function refresh(_, parameters) {
  return showAnswer(parameters.q, { moveMap: !parameters.map });
}

function leave() {
  queryCount += 1;
  stopChoosing();
  map.off("servicechosen", chooseService);
  unlinkMap();
}

function goToQuery(parameters) {
  // A link that is already in the address bar would not be shown again.
  if (linkTo("route", parameters) === location.hash) showAnswer(parameters.q, { moveMap: false });
  else goTo("route", parameters);
}

function routeText(text) {
  goToQuery({ q: text, service: shownService() });
}

function routePosition({ lat, lng }, radius) {
  const text = `${lat.toFixed(6)}, ${lng.toFixed(6)}`;
  goToQuery({ q: radius ? `${text}, ${radius} m` : text, ...mapParameters() });
}

function chooseService({ service }) {
  goToQuery({ q: currentLink().parameters.q, ...mapParameters(), service });
}

function parseQuery(text) {
  const position = text.match(POSITION);
  if (!position) return { address: text };
  const [, latitude, longitude, radius = ""] = position;
  return { point: `${latitude},${longitude}`, radius };
}

/** Show the route for every service, and explain the one that the map shows. */
async function showAnswer(text, { moveMap }) {
  queryCount += 1;
  const queryNumber = queryCount;
  if (!text?.trim()) {
    showWithoutRoutes(session.data.has_data ? renderHelp() : renderNoData());
    return;
  }
  const query = parseQuery(text);
  answer.ariaBusy = true;
  try {
    const explanation = await getJson("api/explain", { ...query, layer: shownService() });
    if (queryNumber === queryCount) showExplanation(explanation, query, moveMap);
  } catch (error) {
    if (queryNumber === queryCount) showWithoutRoutes(notice("bad", sentence(error.message)));
  }
}

function showWithoutRoutes(content) {
  answer.ariaBusy = false;
  fill(answer, content);
  clearMarks();
  updateMapLink();
}

function showExplanation(explanation, query, moveMap) {
  const { routes } = explanation;
  const selected = routes.find(({ layer }) => layer === shownService()) ?? routes[0];
  const hadFocus = answer.contains(document.activeElement);
  const actions = { onAddress: routeText, onService: (service) => chooseService({ service }) };
  answer.ariaBusy = false;
  // A server with no data can still say to which other server it refers a call.
  const noData = !session.data.has_data && renderNoData();
  fill(answer, noData, renderAnswer(explanation, selected, actions));
  // The button that had the focus has just been replaced.
  if (hadFocus) answer.querySelector(".service[aria-pressed=true]").focus();
  markLocation(query, selected.route, moveMap);
  updateMapLink();
}

function renderHelp() {
  return [element("h2", "Where would a call go?"), element("div.help", list("ul", HELP))];
}

function renderNoData() {
  const advice = session.is_workbench
    ? ["Upload a county's files under ", link("", linkTo("sources"), "Sources"), "."]
    : "The map appears here as soon as it has some.";
  return notice("quiet", "This server has no data yet. ", advice);
}

/** Mark the position that was asked about, or the records that the address matched. */
function markLocation(query, route, moveMap) {
  const positions = query.point
    ? [query.point.split(",").map(Number)]
    : route.matches.map((match) => [match.latitude, match.longitude]);
  clearMarks();
  const circle = Number(query.radius) > 0 && markCircle(positions[0], Number(query.radius));
  for (const position of positions) markPoint(position);
  if (moveMap && positions.length > 0) {
    const maxZoom = query.point && !circle ? map.getZoom() : ADDRESS_ZOOM;
    const bounds = circle ? circle.getBounds() : positions;
    map.fitBounds(bounds, { maxZoom, padding: [60, 60], animate: false });
  }
}
