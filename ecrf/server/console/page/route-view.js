// Asking where a call would go, and showing why.
import { button, byId, element, fill, getJson, table } from "./dom.js";
import { clearMarks, map, markCircle, markPoint } from "./map.js";

const POSITION = /^\s*(-?[\d.]+)[\s,]+(-?[\d.]+)(?:[\s,]+([\d.]+)\s*m?)?\s*$/;
let asked = null, service = "", turn = 0;

function routeRow({ label, urn, route }) {
  const row = button(".row.service", () => explain(asked, urn), element("span.label", label), element("span",
    route.uri ? element("strong", route.mappings.map((each) => each.display_name).join(", ")) : element("strong.bad", "No route"),
    element("small", route.uri ?? route.message),
    route.warnings.map((warning) => element("small.warning", `${warning.name}: ${warning.message}`))));
  row.ariaPressed = urn === service;
  return row;
}

function validation({ address, status, suggestions, ...verdicts }) {
  const rows = ["invalid", "valid", "unchecked"].flatMap((verdict) =>
    verdicts[verdict].map((name) => [name, address[name] ?? "(missing)", element(`span.${verdict}`, verdict)]));
  return [
    element("h2", "Address: ", element(status === "valid" ? "span.valid" : "span.invalid", status)),
    suggestions.map((line) => button(".row.suggestion", () => ask(line), element("small", "Did you mean"), line)),
    table(["Element", "Value", "Verdict"], rows),
  ];
}

function messages({ request, response }) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const command = element("pre", `curl ${quoted(new URL("lost", location).href)} -H 'Content-Type: application/lost+xml' -d ${quoted(request)}`);
  const copy = () => (getSelection().selectAllChildren(command), document.execCommand("copy")); // works without HTTPS too
  const folded = (title, ...content) => element("details", element("summary", title), content);
  const xml = (text) => element("pre", text.replaceAll("><", ">\n<"));
  return [element("h2", "LoST"), folded("Request", xml(request)), folded("Response", xml(response)), folded("curl", command, button("", copy, "Copy"))];
}

function mark(query, route, moves) {
  const positions = query.point ? [query.point.split(",").map(Number)] : route.matches.map((match) => [match.latitude, match.longitude]);
  clearMarks();
  if (query.radius) markCircle(positions[0], Number(query.radius));
  positions.forEach((position) => markPoint(position));
  if (moves && positions.length) map.fitBounds(positions, { maxZoom: query.point ? map.getZoom() : 16, padding: [60, 60], animate: false });
}

async function explain(query, urn = service, moves = false) {
  const mine = ++turn, hadFocus = document.activeElement.matches(".service");
  asked = query;
  try {
    const answer = await getJson("api/explain", { ...query, service: urn });
    if (mine !== turn) return;
    const chosen = answer.routes.find((each) => each.urn === urn) ?? answer.routes[0], { route } = chosen;
    service = chosen.urn;
    fill("answer", element("h2", "Routes"), answer.routes.map(routeRow),
      route.steps.length && [element("h2", `Why, for ${chosen.label}`), element("ol", route.steps.map((step) => element("li", step)))],
      route.address && validation(route), messages(answer));
    mark(query, route, moves);
    if (hadFocus) document.querySelector(".service[aria-pressed=true]").focus();
  } catch (error) {
    if (mine === turn) fill("answer", element("p.bad", error.message));
  }
}

export function ask(line, moves = true) {
  const [, latitude, longitude, radius = ""] = line.match(POSITION) ?? [];
  byId("address").value = line;
  fill("completions");
  explain(latitude ? { point: `${latitude},${longitude}`, radius } : { address: line }, service, moves);
}

export const askAgain = () => asked && explain(asked);

byId("ask").onsubmit = (event) => {
  event.preventDefault();
  ask(byId("address").value);
};

byId("address").oninput = async ({ target }) => {
  const typed = target.value, before = turn, isCurrent = () => typed === target.value && before === turn;
  await new Promise((resolve) => setTimeout(resolve, 120));
  const lines = isCurrent() ? await getJson("api/complete", { text: typed }).catch(() => []) : [];
  if (isCurrent()) fill("completions", lines.map((line) => button(".row", () => (ask(line), target.focus()), line)));
};

byId("ask").onkeydown = (event) => {
  const stops = [byId("address"), ...byId("completions").children], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Escape") fill("completions"), stops[0].focus();
  if (step) event.preventDefault(), stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
};
